//! Controllers. They see what the sensors publish, and hold their output while that is bad.

use super::{Block, Builder};
use crate::config::Seconds;
use crate::input::{Control, Tick};
use leitstand_plugin_api::Type;
use leitstand_plugin_api::expr::Source;
use serde::Deserialize;

#[derive(Deserialize)]
struct PidConfig {
    measured: Source,
    setpoint: Source,
    /// Negative where more output lowers the measured value.
    gain: f64,
    integral: Option<Seconds>,
    derivative: Option<Seconds>,
    min: Option<f64>,
    max: Option<f64>,
    initial: Option<f64>,
    auto: Option<Source>,
    manual: Option<Source>,
}

/// The standard form, with the derivative taken of the measurement so that a new set point
/// gives no kick. The integral stops at the limits and tracks the output in manual.
struct Pid {
    measured: Control,
    setpoint: Control,
    auto: Option<Control>,
    manual: Option<Control>,
    gain: f64,
    integral: Option<Seconds>,
    derivative: f64,
    min: f64,
    max: f64,
    output: f64,
    /// The integral's part of the output.
    bias: f64,
    /// The measurement after the derivative's filter.
    filtered: Option<f64>,
}

pub(super) fn pid(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    let config: PidConfig = builder.config()?;
    let measured = builder.control(&config.measured, Type::Float);
    let setpoint = builder.control(&config.setpoint, Type::Float);
    let auto = config.auto.and_then(|auto| builder.control(&auto, Type::Bool));
    let manual = config.manual.and_then(|manual| builder.control(&manual, Type::Float));
    let (min, max) = (config.min.unwrap_or(0.0), config.max.unwrap_or(100.0));
    builder.require(min < max, "max", "`max` must be more than `min`")?;
    let output = config.initial.unwrap_or(0.0).clamp(min, max);
    Some(Box::new(Pid {
        measured: measured?,
        setpoint: setpoint?,
        auto,
        manual,
        gain: config.gain,
        integral: config.integral,
        derivative: config.derivative.map_or(0.0, |time| time.0),
        min,
        max,
        output,
        bias: output,
        filtered: None,
    }))
}

impl Block for Pid {
    fn advance(&mut self, tick: &Tick<'_>, _: Option<&str>) {
        let Some(auto) = self.auto.as_ref().map_or(Some(true), |auto| auto.is_on(tick)) else {
            return;
        };
        if !auto && let Some(manual) = self.manual.as_ref().and_then(|manual| manual.get(tick)) {
            self.output = manual.clamp(self.min, self.max);
        }
        let Some((measured, setpoint)) = self.measured.get(tick).zip(self.setpoint.get(tick))
        else {
            return;
        };

        let before = self.filtered.unwrap_or(measured);
        let lag = self.derivative / 10.0 + tick.dt;
        let slope = if lag > 0.0 { (measured - before) / lag } else { 0.0 };
        self.filtered = Some(before + slope * tick.dt);
        let error = setpoint - measured;
        let immediate = self.gain * (error - self.derivative * slope);

        match self.integral {
            Some(_) if !auto => self.bias = self.output - immediate,
            Some(time) => {
                let lowest = (self.min - immediate).min(self.bias);
                let highest = (self.max - immediate).max(self.bias);
                self.bias =
                    (self.bias + self.gain * error * tick.dt / time.0).max(lowest).min(highest);
            }
            None => {}
        }
        if auto {
            self.output = (self.bias + immediate).clamp(self.min, self.max);
        }
    }

    fn output(&self, _: &str) -> Option<f64> {
        Some(self.output)
    }

    fn memory(&self) -> Vec<f64> {
        [self.output, self.bias].into_iter().chain(self.filtered).collect()
    }

    fn recall(&mut self, memory: &[f64]) {
        if let [output, bias, filtered @ ..] = memory {
            (self.output, self.bias, self.filtered) = (*output, *bias, filtered.first().copied());
        }
    }
}

#[derive(Deserialize)]
struct SwitchConfig {
    on: Source,
    off: Source,
    #[serde(default)]
    initial: bool,
}

/// A two-point controller or latch. Where both conditions hold, off wins.
struct Switch {
    on: Control,
    off: Control,
    state: bool,
}

pub(super) fn switch(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    let SwitchConfig { on, off, initial } = builder.config()?;
    let (on, off) = (builder.control(&on, Type::Bool), builder.control(&off, Type::Bool));
    Some(Box::new(Switch { on: on?, off: off?, state: initial }))
}

impl Block for Switch {
    fn advance(&mut self, tick: &Tick<'_>, _: Option<&str>) {
        self.state =
            (self.state || self.on.is_on(tick) == Some(true)) && self.off.is_on(tick) != Some(true);
    }

    fn output(&self, _: &str) -> Option<f64> {
        Some(self.state.into())
    }

    fn memory(&self) -> Vec<f64> {
        vec![self.state.into()]
    }

    fn recall(&mut self, memory: &[f64]) {
        self.state = memory == [1.0];
    }
}
