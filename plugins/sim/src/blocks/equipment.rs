//! Tanks, pumps and valves, with their travel times and faults.

use super::{Block, Builder};
use crate::config::{Positive, Seconds};
use crate::input::{Control, Process, Tick};
use leitstand_plugin_api::Type;
use leitstand_plugin_api::expr::Source;
use serde::Deserialize;

/// A tank loses a hundredth of its content a minute; a valve passes at least a tenth.
pub(super) const LEAK: &str = "leak";
/// The pump runs down and reports a fault.
pub(super) const TRIP: &str = "trip";
/// The pump looks healthy and delivers a third.
pub(super) const CLOG: &str = "clog";
/// The valve stays where it is.
pub(super) const JAM: &str = "jam";

#[derive(Clone, Copy, Default, Deserialize)]
enum FlowUnit {
    #[default]
    #[serde(rename = "l/s")]
    LitresPerSecond,
    #[serde(rename = "l/min")]
    LitresPerMinute,
    #[serde(rename = "m3/h", alias = "m³/h")]
    CubicMetresPerHour,
    #[serde(rename = "m3/s", alias = "m³/s")]
    CubicMetresPerSecond,
}

#[derive(Deserialize)]
struct TankConfig {
    inflow: Source,
    outflow: Source,
    area: Positive,
    height: Positive,
    #[serde(default)]
    initial: f64,
    #[serde(default)]
    flow_unit: FlowUnit,
}

struct Tank {
    inflow: Process,
    outflow: Process,
    area: f64,
    height: f64,
    /// One unit of flow in m³/s.
    unit: f64,
    level: f64,
    overflow: f64,
}

pub(super) fn tank(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    let TankConfig { inflow, outflow, area, height, initial, flow_unit } = builder.config()?;
    let (inflow, outflow) = (builder.process(&inflow), builder.process(&outflow));
    builder.require(
        (0.0..=height.0).contains(&initial),
        "initial",
        "the level must be from 0 to the height",
    )?;
    let unit = match flow_unit {
        FlowUnit::LitresPerSecond => 1e-3,
        FlowUnit::LitresPerMinute => 1e-3 / 60.0,
        FlowUnit::CubicMetresPerHour => 1.0 / 3600.0,
        FlowUnit::CubicMetresPerSecond => 1.0,
    };
    let (inflow, outflow) = (inflow?, outflow?);
    Some(Box::new(Tank {
        inflow,
        outflow,
        area: area.0,
        height: height.0,
        unit,
        level: initial,
        overflow: 0.0,
    }))
}

impl Block for Tank {
    fn advance(&mut self, tick: &Tick<'_>, fault: Option<&str>) {
        let Some((inflow, outflow)) = self.inflow.get(tick).zip(self.outflow.get(tick)) else {
            return;
        };
        let leak = if fault == Some(LEAK) { self.level * 0.01 / 60.0 } else { 0.0 };
        let level = self.level + ((inflow - outflow) * self.unit / self.area - leak) * tick.dt;
        self.level = level.clamp(0.0, self.height);
        self.overflow = if level > self.height {
            (level - self.height) * self.area / self.unit / tick.dt
        } else {
            0.0
        };
    }

    fn output(&self, name: &str) -> Option<f64> {
        Some(match name {
            "volume" => self.level * self.area,
            "percent" => self.level / self.height * 100.0,
            "overflow" => self.overflow,
            _ => self.level,
        })
    }

    fn memory(&self) -> Vec<f64> {
        vec![self.level]
    }

    fn recall(&mut self, memory: &[f64]) {
        self.level = memory.first().map_or(self.level, |level| level.min(self.height));
    }
}

/// A speed or a position in percent, which moves to its target at a steady rate.
struct Drive {
    /// Seconds from 0 to 100 percent.
    travel: f64,
    target: f64,
    position: f64,
}

impl Drive {
    fn new(builder: &mut Builder<'_>, travel: f64, initial: f64) -> Option<Self> {
        builder.require(
            (0.0..=100.0).contains(&initial),
            "initial",
            "this must be from 0 to 100 percent",
        )?;
        Some(Self { travel, target: initial, position: initial })
    }

    /// Without a target it keeps the last.
    fn advance(&mut self, target: Option<f64>, dt: f64) {
        self.target = target.map_or(self.target, |target| target.clamp(0.0, 100.0));
        let stride = 100.0 * dt / self.travel;
        self.position = self.target.max(self.position - stride).min(self.position + stride);
    }

    fn memory(&self) -> Vec<f64> {
        vec![self.target, self.position]
    }

    fn recall(&mut self, memory: &[f64]) {
        if let [target, position] = *memory {
            (self.target, self.position) = (target, position);
        }
    }
}

#[derive(Deserialize)]
struct PumpConfig {
    run: Source,
    speed: Option<Source>,
    capacity: Option<Positive>,
    travel: Option<Seconds>,
    #[serde(default)]
    initial: f64,
}

struct Pump {
    run: Control,
    speed: Option<Control>,
    capacity: f64,
    drive: Drive,
    tripped: bool,
    clogged: bool,
}

pub(super) fn pump(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    let PumpConfig { run, speed, capacity, travel, initial } = builder.config()?;
    let run = builder.control(&run, Type::Bool);
    let speed = speed.and_then(|speed| builder.control(&speed, Type::Float));
    let drive = Drive::new(builder, travel.map_or(5.0, |travel| travel.0), initial)?;
    let capacity = capacity.map_or(100.0, |capacity| capacity.0);
    Some(Box::new(Pump { run: run?, speed, capacity, drive, tripped: false, clogged: false }))
}

impl Block for Pump {
    fn advance(&mut self, tick: &Tick<'_>, fault: Option<&str>) {
        (self.tripped, self.clogged) = (fault == Some(TRIP), fault == Some(CLOG));
        let target = match if self.tripped { Some(false) } else { self.run.is_on(tick) } {
            Some(true) => self.speed.as_ref().map_or(Some(100.0), |speed| speed.get(tick)),
            Some(false) => Some(0.0),
            None => None,
        };
        self.drive.advance(target, tick.dt);
    }

    fn output(&self, name: &str) -> Option<f64> {
        let speed = self.drive.position;
        Some(match name {
            "speed" => speed,
            "running" => (speed > 0.0 && !self.tripped).into(),
            "fault" => self.tripped.into(),
            _ => self.capacity * speed / if self.clogged { 300.0 } else { 100.0 },
        })
    }

    fn memory(&self) -> Vec<f64> {
        self.drive.memory()
    }

    fn recall(&mut self, memory: &[f64]) {
        self.drive.recall(memory);
    }
}

#[derive(Deserialize)]
struct ValveConfig {
    /// True or false, or a position in percent.
    open: Source,
    capacity: Option<Positive>,
    travel: Option<Seconds>,
    #[serde(default)]
    initial: f64,
}

struct Valve {
    open: Control,
    /// From the input to percent.
    factor: f64,
    capacity: f64,
    drive: Drive,
    leaking: bool,
}

pub(super) fn valve(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    let ValveConfig { open, capacity, travel, initial } = builder.config()?;
    let drive = Drive::new(builder, travel.map_or(10.0, |travel| travel.0), initial);
    let open = builder.setup.expression(&open, None)?;
    let is_bool = open.ty() == Type::Bool;
    builder.require(
        is_bool || open.ty().is_number(),
        "open",
        "this must be a bool or a position in percent",
    )?;
    let capacity = capacity.map_or(100.0, |capacity| capacity.0);
    let factor = if is_bool { 100.0 } else { 1.0 };
    Some(Box::new(Valve { open: Control(open), factor, capacity, drive: drive?, leaking: false }))
}

impl Block for Valve {
    fn advance(&mut self, tick: &Tick<'_>, fault: Option<&str>) {
        self.leaking = fault == Some(LEAK);
        if fault != Some(JAM) {
            self.drive.advance(self.open.get(tick).map(|open| open * self.factor), tick.dt);
        }
    }

    fn output(&self, name: &str) -> Option<f64> {
        let position = self.drive.position;
        Some(match name {
            "flow" => self.capacity * position.max(if self.leaking { 10.0 } else { 0.0 }) / 100.0,
            "open" => (position >= 100.0).into(),
            "closed" => (position <= 0.0).into(),
            _ => position,
        })
    }

    fn memory(&self) -> Vec<f64> {
        self.drive.memory()
    }

    fn recall(&mut self, memory: &[f64]) {
        self.drive.recall(memory);
    }
}
