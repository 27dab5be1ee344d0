//! What the user writes for the device, and for every signal whatever its block.

use leitstand_plugin_api::config::Spanned;
use leitstand_plugin_api::{Interval, Setup};
use serde::Deserialize;
use std::time::Duration;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Device {
    step: Option<Spanned<Interval>>,
    pub(crate) seed: u64,
    pub(crate) faults: Vec<PlannedFault>,
}

impl Device {
    pub(crate) fn read(setup: &mut Setup) -> Self {
        let mut device: Self = setup.config().unwrap_or_default();
        let allowed = Duration::from_micros(100)..=Duration::from_secs(86_400);
        if let Some(step) = device.step.take_if(|step| !allowed.contains(&step.0)) {
            setup.error(step.span, "the step must be from 100us to 1d");
        }
        device
    }

    pub(crate) fn period(&self) -> Duration {
        self.step.as_ref().map_or(Duration::from_secs(1), |step| step.0)
    }
}

/// A fault that happens by itself, some time after the plant has gone live.
#[derive(Deserialize)]
pub(crate) struct PlannedFault {
    pub(crate) signal: Spanned<String>,
    pub(crate) fault: Spanned<String>,
    pub(crate) after: Interval,
    pub(crate) lasts: Option<Interval>,
}

/// The keys of a source besides those of its block.
#[derive(Deserialize)]
pub(crate) struct Source {
    pub(crate) block: Option<Spanned<String>>,
    /// The signal whose block this one is a further output of.
    pub(crate) of: Option<Spanned<String>>,
    pub(crate) output: Option<Spanned<String>>,
    /// The standard deviation of the sensor's noise.
    pub(crate) noise: Option<Positive>,
    pub(crate) resolution: Option<Positive>,
}

impl Source {
    pub(crate) const KEYS: &[&str] = &["block", "output", "noise", "resolution"];
}

/// A finite number above zero.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Positive(pub(crate) f64);

impl TryFrom<f64> for Positive {
    type Error = &'static str;

    fn try_from(number: f64) -> Result<Self, Self::Error> {
        if number > 0.0 && number.is_finite() {
            Ok(Self(number))
        } else {
            Err("this must be more than 0")
        }
    }
}

/// A duration above zero, in seconds.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Interval")]
pub(crate) struct Seconds(pub(crate) f64);

impl TryFrom<Interval> for Seconds {
    type Error = &'static str;

    fn try_from(interval: Interval) -> Result<Self, Self::Error> {
        Positive::try_from(interval.0.as_secs_f64()).map(|seconds| Self(seconds.0))
    }
}
