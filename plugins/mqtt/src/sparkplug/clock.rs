//! The plant's time, for a thread.

use super::lock;
use leitstand_plugin_api::Time;
use std::sync::{Arc, Mutex};
use tokio::time::Instant;

/// It runs on from the time of the device's last step.
#[derive(Clone)]
pub(crate) struct Clock(Arc<Mutex<(Time, Instant)>>);

impl Clock {
    pub(crate) fn new(now: Time) -> Self {
        Self(Arc::new(Mutex::new((now, Instant::now()))))
    }

    pub(crate) fn set(&self, now: Time) {
        *lock(&self.0) = (now, Instant::now());
    }

    pub(super) fn now(&self) -> Time {
        let (then, since) = *lock(&self.0);
        then + since.elapsed()
    }
}
