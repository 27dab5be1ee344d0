//! Dates a point's samples, so that history shows its outages whatever the equipment's clock says.

use crate::Stamp;
use leitstand_plugin_api::Time;
use std::time::Duration;

/// The host marks a sample with a later time as uncertain, and dates it itself.
pub const FURTHEST_AHEAD: Duration = Duration::from_mins(5);
/// What lags further behind its predecessor comes from a clock that is slow.
const JITTER: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
pub(super) struct Timeline {
    last: Time,
    /// The last time that the equipment has given for a measurement.
    measured: Time,
}

impl Timeline {
    pub(super) fn new(last: Time) -> Self {
        Self { last, measured: Time::MIN }
    }

    pub(super) fn date(&mut self, stamp: Stamp, now: Time, was_bad: bool) -> Time {
        let (last, measured) = (self.last, self.measured);
        if let Stamp::Measured(time) = stamp {
            self.measured = time;
        }
        let time = match stamp {
            Stamp::Since(time) | Stamp::Measured(time) if time >= now + FURTHEST_AHEAD => time,
            // A value that has not changed since before a gap is known again only now.
            Stamp::Since(time) if was_bad && time <= last => now,
            Stamp::Measured(time) if was_bad && time == measured => now,
            Stamp::Since(time) if time + JITTER < last => now,
            Stamp::Since(time) | Stamp::Scheduled(time) => time.max(last).min(now),
            Stamp::Measured(time) => time.min(now),
            Stamp::Recorded(time) => time,
            Stamp::Now => now,
        };
        self.last = time.min(now);
        time
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: i64) -> Time {
        Time::from_nanos(seconds * 1_000_000_000)
    }

    #[test]
    fn no_clock_moves_a_value_across_an_outage() {
        let mut line = Timeline::new(at(1000));
        for (stamp, now, was_bad, dated, why) in [
            (Stamp::Since(at(5)), 1001, true, 1001, "unchanged for long"),
            (Stamp::Since(at(1002)), 1003, false, 1002, "a sound clock"),
            (Stamp::Since(at(1124)), 1004, false, 1004, "a fast clock"),
            (Stamp::Since(at(890)), 1010, false, 1010, "a slow clock"),
            (Stamp::Measured(at(500)), 1011, true, 500, "retained"),
            (Stamp::Now, 1012, false, 1012, "an outage"),
            (Stamp::Measured(at(500)), 1020, true, 1020, "retained, and given again"),
            (Stamp::Measured(at(1015)), 1021, true, 1015, "kept by its sender meanwhile"),
            (Stamp::Measured(at(1200)), 1022, false, 1022, "a fast clock"),
            (Stamp::Measured(at(9000)), 1023, false, 9000, "for the host to judge"),
            (Stamp::Scheduled(at(1022)), 1024, false, 1023, "never before its predecessor"),
        ] {
            assert_eq!(line.date(stamp, at(now), was_bad), at(dated), "{why}");
        }
    }
}
