//! A time in which the plant did not run, since the machine slept or its clock jumped.

use super::{PLANT, Plant};
use crate::project::Origin;
use leitstand_plugin_api::{Event, Interval, Quality, Reason, SignalId, Time};
use std::ops::Range;
use std::time::Duration;

const LINE: [&str; 3] = [PLANT, "run", "skipped"];

/// The time, to a second, that this line of the journal says was skipped.
pub fn skipped_by(event: &Event) -> Option<Range<Time>> {
    let value = ([&event.source, &event.condition, &event.kind] == LINE).then_some(&event.value)?;
    let Interval(skipped) = value.parse().ok()?;
    Some(event.time - skipped..event.time)
}

impl Plant {
    /// Jumps over a time in which the plant did not run. Its signals are bad for that time, so
    /// that history shows a gap, and then go on from their last values.
    pub(crate) fn skip_to(&mut self, time: Time) {
        let is_source = |signal: &SignalId| {
            !matches!(self.project.origins[signal.index()], Origin::Formula { .. })
        };
        let signals = (0..self.readings().len() as u32).map(SignalId);
        let known = signals.map(|signal| (signal, self.bus.source_reading(signal).clone()));
        let known: Vec<_> = known
            .filter(|(signal, reading)| is_source(signal) && !reading.quality.is_bad())
            .collect();
        for (signal, _) in &known {
            self.bus.publish_own(*signal, self.now, None, Quality::bad(Reason::SUSPENDED));
        }
        let skipped = Interval(Duration::from_secs(time.since(self.now).as_secs()));
        self.now = time;
        for (signal, reading) in known {
            self.bus.publish_own(signal, time, reading.value.as_ref(), reading.quality);
        }
        let [source, condition, kind] = LINE;
        self.emit(
            Event::new(time, source, condition, kind)
                .value(skipped)
                .text(format!("The plant stood still for {skipped}")),
        );
        self.settle();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_gives_back_a_skip_of_any_length() {
        for skipped in [6, 90_061, 1_798_171_199].map(Duration::from_secs) {
            let (start, [source, condition, kind]) = (Time::default(), LINE);
            let line =
                Event::new(start + skipped, source, condition, kind).value(Interval(skipped));
            assert_eq!(skipped_by(&line), Some(start..start + skipped));
        }
    }
}
