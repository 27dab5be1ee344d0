//! How the station itself is doing.

use serde::{Deserialize, Serialize};
use std::time::Duration;

/// What the host measures of itself, for a plugin that [asks](crate::Setup::subscribe_vitals).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Vitals {
    /// Since the plugin's last step, the longest that an instant has ended after it was due.
    pub lag: Duration,
    /// How far the plant's clock is ahead of the system's, if it follows that.
    pub lead: Duration,
    /// Each device of the plant.
    pub devices: Vec<DeviceVitals>,
}

/// How one device is doing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct DeviceVitals {
    /// Its name.
    pub name: String,
    /// What it has last said of its [queues](crate::Step::queue_depth).
    pub queue: u64,
    /// Whether it has failed, and has not run for long since.
    pub is_faulty: bool,
}
