//! The blocks that a plant is modelled from, and the table that names them.

mod control;
mod dynamics;
mod equipment;
mod generators;

use crate::config::{Device, Source};
use crate::input::{Control, Process, Tick};
use leitstand_plugin_api::Type::{self, Bool, Float};
use leitstand_plugin_api::expr;
use leitstand_plugin_api::{Binding, Setup};
use serde::de::DeserializeOwned;

pub(crate) trait Block: Send {
    /// `fault` is one of those that the block's kind lists.
    fn advance(&mut self, tick: &Tick<'_>, fault: Option<&str>);

    /// One of the outputs that the block's kind lists; `None` until its inputs have come.
    fn output(&self, name: &str) -> Option<f64>;

    /// What a new instance needs to go on from here.
    fn memory(&self) -> Vec<f64> {
        Vec::new()
    }

    fn recall(&mut self, _memory: &[f64]) {}
}

type Build = fn(&mut Builder<'_>) -> Option<Box<dyn Block>>;

pub(crate) struct Kind {
    pub(crate) name: &'static str,
    /// The first is the default.
    pub(crate) outputs: &'static [(&'static str, Type)],
    /// Whether a bool signal may take a float output, as true for all but zero.
    pub(crate) may_be_bool: bool,
    pub(crate) faults: &'static [&'static str],
    pub(crate) build: Build,
}

impl Kind {
    const fn plain(name: &'static str, build: Build) -> Self {
        Self { name, outputs: &[("value", Float)], may_be_bool: false, faults: &[], build }
    }

    pub(crate) fn fault(&self, name: &str) -> Option<&'static str> {
        self.faults.iter().copied().find(|fault| *fault == name)
    }
}

pub(crate) const KINDS: &[Kind] = &[
    Kind::plain("sine", generators::sine),
    Kind { may_be_bool: true, ..Kind::plain("square", generators::square) },
    Kind::plain("triangle", generators::triangle),
    Kind::plain("sawtooth", generators::sawtooth),
    Kind::plain("daily", generators::daily),
    Kind::plain("noise", generators::noise),
    Kind { may_be_bool: true, ..Kind::plain("value", dynamics::value) },
    Kind::plain("lag", dynamics::lag),
    Kind { may_be_bool: true, ..Kind::plain("dead_time", dynamics::dead_time) },
    Kind::plain("integrator", dynamics::integrator),
    Kind::plain("pid", control::pid),
    Kind { outputs: &[("value", Bool)], ..Kind::plain("switch", control::switch) },
    Kind {
        outputs: &[("level", Float), ("volume", Float), ("percent", Float), ("overflow", Float)],
        faults: &[equipment::LEAK],
        ..Kind::plain("tank", equipment::tank)
    },
    Kind {
        outputs: &[("flow", Float), ("speed", Float), ("running", Bool), ("fault", Bool)],
        faults: &[equipment::TRIP, equipment::CLOG],
        ..Kind::plain("pump", equipment::pump)
    },
    Kind {
        outputs: &[("position", Float), ("flow", Float), ("open", Bool), ("closed", Bool)],
        faults: &[equipment::JAM, equipment::LEAK],
        ..Kind::plain("valve", equipment::valve)
    },
];

/// What building one block needs.
pub(crate) struct Builder<'a> {
    pub(crate) setup: &'a mut Setup,
    pub(crate) binding: &'a Binding,
    pub(crate) device: &'a Device,
}

impl Builder<'_> {
    fn config<T: DeserializeOwned>(&mut self) -> Option<T> {
        self.binding.node.read_beside(Source::KEYS, self.setup.problems())
    }

    /// Reports `message` at the block's `key` unless the condition holds.
    fn require(&mut self, holds: bool, key: &str, message: &str) -> Option<()> {
        if !holds {
            let node = &self.binding.node;
            self.setup.error(node.get(key).unwrap_or(node).span, message);
        }
        holds.then_some(())
    }

    fn process(&mut self, source: &expr::Source) -> Option<Process> {
        self.setup.expression(source, Some(Float)).map(Process)
    }

    fn control(&mut self, source: &expr::Source, ty: Type) -> Option<Control> {
        self.setup.expression(source, Some(ty)).map(Control)
    }
}
