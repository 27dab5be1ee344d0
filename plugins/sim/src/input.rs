//! The inputs of blocks, which are expressions over the plant's signals.

use leitstand_plugin_api::expr::Expr;
use leitstand_plugin_api::{Reading, Time};

/// What a block sees when it is advanced.
pub(crate) struct Tick<'a> {
    pub(crate) time: Time,
    /// Seconds since the last tick; zero in the first.
    pub(crate) dt: f64,
    /// The signals as the bus has them.
    pub(crate) published: &'a [Reading],
    /// The same, but this device's own are free of noise and sensor faults.
    pub(crate) truth: &'a [Reading],
}

/// A physical influence: it reads true values.
pub(crate) struct Process(pub(crate) Expr);

/// What a controller or a drive is told: it reads published values.
pub(crate) struct Control(pub(crate) Expr);

impl Process {
    /// `None` while the input is bad or not finite.
    pub(crate) fn get(&self, tick: &Tick<'_>) -> Option<f64> {
        usable(&self.0, tick.truth)
    }
}

impl Control {
    /// `None` while the input is bad or not finite.
    pub(crate) fn get(&self, tick: &Tick<'_>) -> Option<f64> {
        usable(&self.0, tick.published)
    }

    pub(crate) fn is_on(&self, tick: &Tick<'_>) -> Option<bool> {
        self.get(tick).map(|number| number != 0.0)
    }
}

fn usable(expr: &Expr, readings: &[Reading]) -> Option<f64> {
    expr.eval(readings).number().filter(|number| number.is_finite())
}
