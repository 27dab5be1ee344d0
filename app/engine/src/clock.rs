//! The real clock. Nothing else in the engine reads it.

#![allow(clippy::disallowed_methods)]

use leitstand_plugin_api::Time;
use std::time::{Duration, Instant, SystemTime};

/// Where a virtual run begins unless it is told otherwise: 2024-01-01T00:00:00Z. It is fixed so
/// that runs repeat exactly, and in the past so that they leave no data in the future.
pub const VIRTUAL_START: Time = Time::from_nanos(1_704_067_200_000_000_000);

/// Measures real time that is not the plant's, such as how long the user has been waiting.
#[derive(Clone, Copy)]
pub struct Stopwatch(Instant);

impl Stopwatch {
    pub fn start() -> Self {
        Self(Instant::now())
    }

    pub fn elapsed(self) -> Duration {
        self.0.elapsed()
    }
}

/// The clocks may differ by so much before that counts as a step of the system's.
const SLACK: Duration = Duration::from_secs(1);
/// The speed of a clock that is ahead. No timer or meter is the worse for it.
pub(crate) const SLOWED: f64 = 0.999;

/// Real time that never runs backwards.
pub(crate) struct RealClock {
    origin: Time,
    since: Stopwatch,
    /// False if the clock was set to a time of its own.
    follows_system: bool,
    /// How many of its seconds pass in a real one.
    speed: f64,
    /// How far it is ahead of the system's, while it is slowed for that.
    lead: Duration,
    /// Whether the system's has been set back since somebody last asked.
    is_set_back: bool,
}

impl RealClock {
    pub(crate) fn new(start: Option<Time>) -> Self {
        Self {
            origin: start.unwrap_or_else(system_time),
            since: Stopwatch::start(),
            follows_system: start.is_none(),
            speed: 1.0,
            lead: Duration::ZERO,
            is_set_back: false,
        }
    }

    /// One that goes on from `time` at a speed of its own.
    pub(crate) fn paced(time: Time, speed: f64) -> Self {
        Self { speed, ..Self::new(Some(time)) }
    }

    pub(crate) fn speed(&self) -> f64 {
        self.speed
    }

    pub(crate) fn lead(&self) -> Duration {
        self.lead
    }

    /// Its lead, once after each time that the system's clock is set back.
    pub(crate) fn take_setback(&mut self) -> Option<Duration> {
        std::mem::take(&mut self.is_set_back).then_some(self.lead)
    }

    fn rate(&self) -> f64 {
        if self.lead.is_zero() { self.speed } else { SLOWED }
    }

    /// How much real time is left until it shows `time`.
    pub(crate) fn until(&mut self, time: Time) -> Duration {
        let left = time.since(self.now()).as_secs_f64() / self.rate();
        Duration::try_from_secs_f64(left).unwrap_or(Duration::MAX)
    }

    pub(crate) fn now(&mut self) -> Time {
        // In this order, a pause between the two never looks like a step back.
        let steady = self.origin + self.since.elapsed().mul_f64(self.rate());
        if self.follows_system { self.follow(steady, system_time()) } else { steady }
    }

    fn follow(&mut self, steady: Time, system: Time) -> Time {
        let (lead, was_ahead) = (steady.since(system), !self.lead.is_zero());
        let is_set_back = lead > self.lead + SLACK;
        // The steady clock also stands still while the machine sleeps.
        let is_overtaken = system.since(steady) > SLACK || (was_ahead && lead.is_zero());
        let now = if is_overtaken { system } else { steady };
        if is_set_back || is_overtaken {
            (self.origin, self.since) = (now, Stopwatch::start());
        }
        if is_set_back || was_ahead {
            self.lead = lead;
        }
        self.is_set_back |= is_set_back;
        now
    }
}

pub fn system_time() -> Time {
    Time::default() + SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_forward_is_taken_at_once_and_a_step_back_is_waited_out() {
        let at = |seconds: u64| VIRTUAL_START + Duration::from_secs(seconds);
        let mut clock = RealClock::new(None);
        assert_eq!((clock.follow(at(10), at(11)), clock.rate()), (at(10), 1.0));
        assert_eq!((clock.follow(at(20), at(5000)), clock.take_setback()), (at(5000), None));

        assert_eq!(clock.follow(at(5010), at(4950)), at(5010));
        assert_eq!((clock.take_setback(), clock.rate()), (Some(Duration::from_secs(60)), SLOWED));
        assert_eq!(clock.follow(at(35_000), at(34_970)), at(35_000));
        assert_eq!((clock.take_setback(), clock.lead()), (None, Duration::from_secs(30)));
        assert_eq!((clock.follow(at(65_000), at(65_000)), clock.rate()), (at(65_000), 1.0));
    }
}
