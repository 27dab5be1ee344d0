//! What the user writes for the device and its signals.

use leitstand_plugin_api::config::Spanned;
use leitstand_plugin_api::{Interval, Output, Setup};
use serde::Deserialize;
use std::time::Duration;

#[derive(Deserialize)]
struct Device {
    every: Option<Spanned<Interval>>,
}

#[derive(Deserialize)]
pub(crate) struct Source {
    pub(crate) value: Quantity,
    /// One device instead of all.
    pub(crate) of: Option<Spanned<String>>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Quantity {
    Lag,
    Lead,
    Queue,
    Failed,
    Disk,
    Memory,
    Handles,
}

pub(crate) struct Settings {
    pub(crate) every: Duration,
    pub(crate) signals: Vec<(Output<f64>, Source)>,
}

pub(crate) fn load(setup: &mut Setup) -> Option<Settings> {
    let (device, signals) = (setup.config::<Device>(), setup.outputs::<f64, Source>());
    for (_, source) in &signals {
        if let Some(of) = source
            .of
            .as_ref()
            .filter(|_| !matches!(source.value, Quantity::Queue | Quantity::Failed))
        {
            setup.error(of.span, "this goes with `queue` and `failed`");
        }
    }
    let periods = Interval(Duration::from_millis(100))..=Interval(Duration::from_hours(1));
    let every =
        setup.within(device?.every.as_ref(), periods).map_or(Duration::from_secs(10), |it| it.0);
    Some(Settings { every, signals })
}
