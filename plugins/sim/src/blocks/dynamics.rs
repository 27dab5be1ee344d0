//! The elements of process dynamics. Each stands still while its input is bad.

use super::{Block, Builder};
use crate::config::Seconds;
use crate::input::{Process, Tick};
use leitstand_plugin_api::expr::Source;
use serde::Deserialize;
use std::collections::VecDeque;

/// A block whose whole state is its output, and the law by which that follows the input.
struct Follower<L> {
    input: Process,
    /// From the last output, the input and the seconds passed to the next output.
    law: L,
    value: Option<f64>,
}

impl<L: Fn(f64, f64, f64) -> f64 + Send> Block for Follower<L> {
    fn advance(&mut self, tick: &Tick<'_>, _: Option<&str>) {
        if let Some(input) = self.input.get(tick) {
            self.value = Some((self.law)(self.value.unwrap_or(input), input, tick.dt));
        }
    }

    fn output(&self, _: &str) -> Option<f64> {
        self.value
    }

    fn memory(&self) -> Vec<f64> {
        self.value.into_iter().collect()
    }

    fn recall(&mut self, memory: &[f64]) {
        self.value = memory.first().copied();
    }
}

#[derive(Deserialize)]
struct ValueConfig {
    input: Source,
}

pub(super) fn value(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    let ValueConfig { input } = builder.config()?;
    Some(Box::new(Follower {
        input: builder.process(&input)?,
        law: |_, input, _| input,
        value: None,
    }))
}

#[derive(Deserialize)]
struct TimedConfig {
    input: Source,
    time: Seconds,
    initial: Option<f64>,
}

pub(super) fn lag(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    let TimedConfig { input, time, initial } = builder.config()?;
    // The exact solution, which is stable for any step.
    let law = move |value: f64, input: f64, dt: f64| input + (value - input) * (-dt / time.0).exp();
    Some(Box::new(Follower { input: builder.process(&input)?, law, value: initial }))
}

#[derive(Deserialize)]
struct IntegratorConfig {
    input: Source,
    per: Option<Seconds>,
    #[serde(default)]
    initial: f64,
    min: Option<f64>,
    max: Option<f64>,
}

pub(super) fn integrator(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    let IntegratorConfig { input, per, initial, min, max } = builder.config()?;
    let (min, max) = (min.unwrap_or(f64::NEG_INFINITY), max.unwrap_or(f64::INFINITY));
    builder.require(min < max, "max", "`max` must be more than `min`")?;
    let per = per.map_or(1.0, |per| per.0);
    let law = move |value: f64, input: f64, dt: f64| (value + input * dt / per).clamp(min, max);
    Some(Box::new(Follower { input: builder.process(&input)?, law, value: Some(initial) }))
}

struct DeadTime {
    input: Process,
    ticks: usize,
    initial: Option<f64>,
    /// The inputs on their way; the front is the output.
    line: VecDeque<f64>,
}

pub(super) fn dead_time(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    let TimedConfig { input, time, initial } = builder.config()?;
    let ticks = (time.0 / builder.device.period().as_secs_f64()).round() as usize;
    builder.require(ticks <= 10_000_000, "time", "a dead time may be 10 million steps long")?;
    Some(Box::new(DeadTime {
        input: builder.process(&input)?,
        ticks,
        initial,
        line: VecDeque::new(),
    }))
}

impl Block for DeadTime {
    fn advance(&mut self, tick: &Tick<'_>, _: Option<&str>) {
        let Some(input) = self.input.get(tick).or(self.line.back().copied()) else { return };
        if self.line.is_empty() {
            self.line.resize(self.ticks, self.initial.unwrap_or(input));
        }
        self.line.push_back(input);
        self.line.drain(..self.line.len().saturating_sub(self.ticks + 1));
    }

    fn output(&self, _: &str) -> Option<f64> {
        self.line.front().copied().or(self.initial)
    }

    fn memory(&self) -> Vec<f64> {
        self.line.iter().copied().collect()
    }

    fn recall(&mut self, memory: &[f64]) {
        self.line = memory.iter().copied().collect();
    }
}
