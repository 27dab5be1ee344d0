//! The marks on a trend's axes.

use super::period::{Ruler, floor};
use super::stamp;
use jiff::civil::Date;
use leitstand_engine::calendar::Calendar;
use leitstand_plugin_api::Time;
use std::time::Duration;

const DAY: Duration = Duration::from_hours(24);

/// The shortest round duration, up to a day, that is at least `least`.
pub(super) fn round_duration(least: Duration) -> Duration {
    const SECONDS: [u64; 18] = [
        1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1_800, 3_600, 7_200, 10_800, 21_600, 43_200,
        86_400,
    ];
    let fractions = (0..9).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
    let mut steps = fractions.map(Duration::from_nanos).chain(SECONDS.map(Duration::from_secs));
    // A float may have put it a hair above.
    steps.find(|step| *step >= least.mul_f64(0.9999)).unwrap_or(DAY)
}

/// Round local times that leave room for their labels.
pub(crate) fn time_marks(calendar: &Calendar, ruler: &Ruler) -> Vec<(Time, String)> {
    let view = &ruler.view;
    let is_ambiguous = |time| !stamp::format(calendar, time, "").is_empty();
    let has_offsets = calendar.offset(view.start) > calendar.offset(view.end)
        || [view.start, view.end].into_iter().any(is_ambiguous);
    let room = match ruler.span().as_secs() {
        ..10 => 92.0,
        10..900 => 72.0,
        _ => 62.0,
    };
    let least = |room: f32| ruler.span().div_f32((ruler.across.span() / room).max(1.0));
    if least(room) > DAY / 2 {
        return date_marks(calendar, ruler, least(room).div_duration_f64(DAY));
    }
    let step = round_duration(least(if has_offsets { room + 38.0 } else { room }));
    let digits = (0..9).find(|it| step.subsec_nanos().is_multiple_of(10_u32.pow(9 - it)));
    let pattern = match step.as_secs() {
        60.. => "%H:%M".into(),
        _ => format!("%H:%M:%S{}", stamp::fraction(digits.unwrap_or(9) as usize)),
    };
    // Each offset in force has its own round times.
    let mut offsets = vec![calendar.offset(view.start), calendar.offset(view.end)];
    offsets.dedup();
    let mut times = Vec::new();
    for offset in offsets {
        let ahead = i64::from(offset) * 1_000_000_000;
        let shifted = |time: Time, by| Time::from_nanos(time.nanos().saturating_add(by));
        let first = shifted(floor(shifted(view.start, ahead), step), -ahead);
        let all = (0..200).map(|count| first + step * count).take_while(|it| *it <= view.end);
        times.extend(all.filter(|it| *it >= view.start && calendar.offset(*it) == offset));
    }
    // A short night brings two marks too near to each other.
    times.dedup_by(|later, earlier| later.since(*earlier) < step.mul_f32(0.6));
    let label = |time| match calendar.local(time).time() == jiff::civil::Time::midnight() {
        true => calendar.format(time, "%-d %b"),
        false => stamp::format(calendar, time, &pattern),
    };
    times.into_iter().map(|time| (time, label(time))).collect()
}

/// The starts of days, weeks, months or years that are at least so many days apart.
fn date_marks(calendar: &Calendar, ruler: &Ruler, least: f64) -> Vec<(Time, String)> {
    let [first, last] = [ruler.view.start, ruler.view.end].map(|it| calendar.local(it).date());
    let (dates, pattern): (Vec<Date>, _) = if least <= 14.0 {
        let every = [1, 2, 7].into_iter().find(|it| f64::from(*it) >= least).unwrap_or(14);
        let monday = Date::constant(2024, 1, 1);
        let days = first.series(jiff::Span::new().days(1)).take_while(|date| *date <= last);
        (days.filter(|date| (*date - monday).get_days() % every == 0).collect(), "%-d %b")
    } else {
        let months = [1, 2, 3, 6].into_iter().find(|it| f64::from(*it) * 30.0 >= least);
        let every = months.unwrap_or(12 * round_step((least / 365.0).max(1.0)) as i32);
        let number = |date: Date| i32::from(date.year()) * 12 + i32::from(date.month()) - 1;
        let all = first.first_of_month().series(jiff::Span::new().months(1));
        let all = all.take_while(|date| *date <= last).filter(|date| number(*date) % every == 0);
        (all.collect(), if months.is_some() { "%b %Y" } else { "%Y" })
    };
    let mark = |date: Date| {
        let time = stamp::instant(calendar, date.into())?;
        (time >= ruler.view.start).then(|| (time, date.strftime(pattern).to_string()))
    };
    dates.into_iter().filter_map(mark).collect()
}

/// The least of 1, 2, 5, 10, 20 and so on that is at least `least`.
fn round_step(least: f64) -> f64 {
    let decade = 10_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|digit| digit * decade)
        .find(|step| *step >= least)
        .unwrap_or(10.0 * decade)
}

/// About `most` round values, at least `finest` apart.
pub(super) fn value_marks([low, high]: [f64; 2], most: f32, finest: f64) -> Vec<(f64, String)> {
    let marks = |most: f32| {
        let step = round_step(((high - low) / f64::from(most)).max(finest));
        let multiples = (low / step).ceil() as i64..=(high / step).floor() as i64;
        let values = multiples.take(100).map(|multiple| multiple as f64 * step);
        values.map(|value| (value, value_label(value, step))).collect::<Vec<_>>()
    };
    // A single mark gives no scale.
    let mut tries = [1.0, 1.5, 2.5].into_iter().map(|more| marks(most.max(2.0) * more));
    tries.find(|marks| marks.len() >= 2).unwrap_or_else(|| marks(2.0))
}

fn value_label(value: f64, step: f64) -> String {
    let decimals = (-step.log10().floor()).max(0.0) as usize;
    if value != 0.0 && (decimals > 6 || value.abs() >= 1e9) {
        let digits = (value.abs().log10().floor() - step.log10().floor()).clamp(0.0, 9.0) as usize;
        return format!("{value:.digits$e}");
    }
    format!("{value:.*}", decimals.min(6))
}

/// Wide enough for all that is `seen`, and for a tenth of the signals' `range`, so that the noise
/// of a steady value does not look like trouble.
pub(super) fn fit(seen: Option<[f64; 2]>, range: Option<[f64; 2]>) -> [f64; 2] {
    let [mut low, mut high] =
        seen.or(range).unwrap_or([0.0, 1.0]).map(|it| it.clamp(-1e300, 1e300));
    if let Some([lowest, highest]) = range {
        let lack = ((highest - lowest) / 10.0 - (high - low)).max(0.0);
        let below = (lack / 2.0).min((low - lowest).max(0.0)).max(lack - (highest - high).max(0.0));
        (low, high) = (low - below, high + lack - below);
    }
    let is_flat = high - low <= high.abs() * 1e-12 + 1e-300;
    let margin = if is_flat { (high.abs() * 0.05).max(0.5) } else { (high - low) * 0.1 };
    [low - margin, high + margin]
}

/// The least range that has all of them.
pub(super) fn hull(ranges: impl IntoIterator<Item = [f64; 2]>) -> Option<[f64; 2]> {
    ranges.into_iter().reduce(|[low, high], [a, b]| [low.min(a), high.max(b)])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(from: &str, to: &str, width: f32) -> String {
        let calendar = Calendar(jiff::tz::TimeZone::get("Europe/Berlin").unwrap());
        let view = calendar.parse(from).unwrap()..calendar.parse(to).unwrap();
        let marks = time_marks(&calendar, &Ruler::new(view, (0.0..=width).into()));
        assert!(marks.is_sorted_by(|a, b| a.0 < b.0));
        marks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn marks_are_round_local_times_from_a_millisecond_to_years() {
        for (from, to, expected) in [
            ("2024-03-30 17:00", "2024-03-31 19:00", "18:00, 31 Mar, 06:00, 12:00, 18:00"),
            ("2024-03-31 00:30", "2024-03-31 05:30", "01:00, 03:00, 04:00, 05:00"),
            ("2024-10-27 00:55", "2024-10-27 03:05", "01:00, 02:00 +02:00, 02:00 +01:00, 03:00"),
            ("2024-10-25 12:00", "2024-10-29 12:00", "26 Oct, 27 Oct, 28 Oct, 29 Oct"),
            ("2024-02-10", "2025-02-10", "Apr 2024, Jul 2024, Oct 2024, Jan 2025"),
            (
                "2024-05-01 12:00:00.001",
                "2024-05-01 12:00:00.002",
                "12:00:00.0010, 12:00:00.0015, 12:00:00.0020",
            ),
        ] {
            assert_eq!(labels(from, to, 350.0), expected);
        }
    }

    #[test]
    fn value_marks_are_round() {
        let labels: Vec<_> =
            value_marks([-0.05, 0.62], 4.0, 0.0).into_iter().map(|it| it.1).collect();
        assert_eq!(labels, ["0.0", "0.2", "0.4", "0.6"]);
    }
}
