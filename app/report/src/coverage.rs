//! Which periods have data to report on.

use crate::{Length, Period};
use anyhow::{Error, Result};
use leitstand_engine::calendar::Calendar;
use leitstand_engine::station::skipped_by;
use leitstand_plugin_api::Time;
use leitstand_plugin_api::history::History;
use std::ops::ControlFlow;
use std::time::Duration;

/// The periods that have ended by `until` and have something `recorded` in them, latest first.
pub(crate) fn with_data(
    recorded: &[(Time, Time)],
    until: Time,
    length: Length,
    calendar: &Calendar,
) -> impl Iterator<Item = Period> {
    let before = move |period: &Period| {
        let start = period.times(calendar).start;
        let (first, last) = *recorded.iter().rfind(|(first, _)| *first < start)?;
        // A run that stopped at midnight has nothing of the next day.
        let latest = (last.min(start) - Duration::from_nanos(1)).max(first);
        let earlier = Period::around(length, latest, calendar)?;
        // Where the clock goes back across midnight, the date and the instant disagree for a while.
        if earlier.times(calendar).start < start { Some(earlier) } else { period.previous() }
    };
    std::iter::successors(Period::around(length, until, calendar), before).skip(1)
}

/// What is left of `recorded` without the times that the plant has skipped `since` then. A run goes
/// on through a sleep or a jump of the clock, though it has no data for that time.
pub(crate) fn without_skips(
    mut recorded: Vec<(Time, Time)>,
    history: &mut dyn History,
    since: Time,
) -> Result<Vec<(Time, Time)>> {
    let read = history.events(since..Time::MAX, None, &mut |event| {
        if let Some(skipped) = skipped_by(event)
            && let Some(place) = recorded.iter().position(|it| (it.0..=it.1).contains(&event.time))
        {
            let (first, last) = recorded[place];
            recorded[place].1 = skipped.start.max(first);
            recorded.insert(place + 1, (skipped.end, last));
        }
        ControlFlow::Continue(())
    });
    read.map(|()| recorded).map_err(Error::from_boxed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_periods_that_have_ended_and_have_data_are_owed() {
        let calendar = Calendar(jiff::tz::TimeZone::UTC);
        let at = |text| calendar.parse(text).unwrap();
        let recorded = [
            (at("2020-01-01 00:00"), at("2020-01-01 00:00")),
            (at("2024-01-01 22:00"), at("2024-01-03 00:00")),
            (at("2024-03-01 23:00"), at("2024-03-02 08:00")),
        ];
        let owed = with_data(&recorded, at("2024-03-02 08:00"), Length::Day, &calendar);
        assert_eq!(
            owed.map(Period::key).collect::<Vec<_>>(),
            ["2024-03-01", "2024-01-02", "2024-01-01", "2020-01-01"]
        );
    }
}
