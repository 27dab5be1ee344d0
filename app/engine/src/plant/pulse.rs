//! Lets another thread see that the plant is stuck in a plugin, and in which.

use crate::clock::Stopwatch;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

const IDLE: u64 = u64::MAX;

pub(crate) struct Pulse {
    origin: Stopwatch,
    /// When the present call of a plugin began, in nanoseconds since `origin`.
    began: AtomicU64,
    device: AtomicUsize,
    /// How messages name each device.
    labels: Mutex<Vec<String>>,
}

/// A call of a plugin that has not returned.
#[derive(Clone, Debug, PartialEq)]
pub struct Stall {
    /// Such as "the device plc (plugin modbus)".
    pub culprit: String,
    pub lasted: Duration,
}

impl Pulse {
    pub(super) fn new() -> Self {
        let (device, labels) = Default::default();
        Self { origin: Stopwatch::start(), began: IDLE.into(), device, labels }
    }

    pub(super) fn set_labels(&self, labels: Vec<String>) {
        *self.labels.lock().unwrap_or_else(PoisonError::into_inner) = labels;
    }

    /// Makes a call of a device's plugin, and says how long it took.
    #[inline]
    pub(super) fn time<T>(&self, device: usize, call: impl FnOnce() -> T) -> (T, Duration) {
        let began = self.origin.elapsed();
        self.device.store(device, Relaxed);
        self.began.store(began.as_nanos() as u64, Relaxed);
        let result = call();
        self.began.store(IDLE, Relaxed);
        (result, self.origin.elapsed().saturating_sub(began))
    }

    /// The present call, if it has lasted `at_least` so long.
    pub(crate) fn stall(&self, at_least: Duration) -> Option<Stall> {
        let lasted =
            self.origin.elapsed().checked_sub(Duration::from_nanos(self.began.load(Relaxed)))?;
        let labels = self.labels.lock().unwrap_or_else(PoisonError::into_inner);
        let culprit = labels.get(self.device.load(Relaxed)).filter(|_| lasted >= at_least)?;
        Some(Stall { culprit: culprit.clone(), lasted })
    }
}

impl std::fmt::Display for Stall {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} has been in one step for {} s", self.culprit, self.lasted.as_secs())
    }
}
