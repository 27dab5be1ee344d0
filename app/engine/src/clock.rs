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

/// Real time that never runs backwards.
pub(crate) struct RealClock {
    origin: Time,
    since: Stopwatch,
    /// False if the clock was set to a time of its own.
    follows_system: bool,
    /// How many of its seconds pass in a real one.
    speed: f64,
}

impl RealClock {
    pub(crate) fn new(start: Option<Time>) -> Self {
        Self {
            origin: start.unwrap_or_else(system_time),
            since: Stopwatch::start(),
            follows_system: start.is_none(),
            speed: 1.0,
        }
    }

    /// One that goes on from `time` at a speed of its own.
    pub(crate) fn paced(time: Time, speed: f64) -> Self {
        Self { speed, ..Self::new(Some(time)) }
    }

    pub(crate) fn speed(&self) -> f64 {
        self.speed
    }

    /// How much real time is left until it shows `time`.
    pub(crate) fn until(&mut self, time: Time) -> Duration {
        let left = time.since(self.now()).as_secs_f64() / self.speed;
        Duration::try_from_secs_f64(left).unwrap_or(Duration::MAX)
    }

    pub(crate) fn now(&mut self) -> Time {
        let steady = self.origin + self.since.elapsed().mul_f64(self.speed);
        // The steady clock stands still while the machine sleeps.
        if self.follows_system && system_time().since(steady) > Duration::from_secs(1) {
            *self = Self::new(None);
            return self.origin;
        }
        steady
    }
}

pub fn system_time() -> Time {
    Time::default() + SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default()
}
