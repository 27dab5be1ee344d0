//! What outlasts an instance: everything at a reload, and at a restart what keeps equipment still.

use crate::component::{self, Lock};
use crate::link::{Link, Simulation};
use crate::sequence::Run;
use crate::stand::{self, Stand};
use leitstand_plugin_api::{Priority, Quality, Reason, Result, Start, Value};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// On the disk, so it stays readable.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Kept {
    is_stopped: bool,
    locks: BTreeMap<String, Lock>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Handover {
    memory: stand::Memory,
    flags: BTreeSet<String>,
    components: BTreeMap<String, Part>,
    published: BTreeMap<String, Result<Value, Quality>>,
}

#[derive(Serialize, Deserialize)]
struct Part {
    memory: component::Memory,
    run: Run,
    /// Its simulation, or else where its line leads.
    far_end: Result<Simulation, String>,
}

impl Kept {
    pub(crate) const VERSION: u32 = 1;
}

impl Handover {
    /// Counts up from here, apart from that of [`Kept`].
    pub(crate) const VERSION: u32 = 1000;
}

impl Stand {
    pub(crate) fn kept(&self) -> Kept {
        let components = self.settings.names.components.iter().zip(&self.components);
        let locks =
            components.filter_map(|(spec, it)| Some((spec.name.clone(), it.memory.lock.clone()?)));
        Kept { is_stopped: self.memory.is_stopped, locks: locks.collect() }
    }

    pub(crate) fn hand_over(&mut self) -> Handover {
        let names = &self.settings.names;
        let parts = names.components.iter().zip(self.components.drain(..)).zip(self.runs.drain(..));
        let parts = parts.map(|((spec, component), run)| {
            let far_end = match component.link {
                Link::Simulated(simulation) => Ok(simulation),
                Link::Real(_) => Err(spec.port.iter().map(ToString::to_string).collect()),
            };
            (spec.name.clone(), Part { memory: component.memory, run, far_end })
        });
        let signals = self.settings.channels.iter().map(|it| it.name.clone());
        Handover {
            components: parts.collect(),
            flags: names
                .flags
                .iter()
                .zip(&self.flags)
                .filter(|it| *it.1)
                .map(|it| it.0.clone())
                .collect(),
            published: signals
                .zip(self.published.drain(..).map(|it| it.map_err(Quality::bad)))
                .collect(),
            memory: std::mem::take(&mut self.memory),
        }
    }

    /// On the virtual clock, simulations stand in for real components.
    pub(crate) fn start(&mut self, start: &Start) -> Result {
        (self.is_read_only, self.live_from) = (start.is_read_only(), start.live_from());
        for (spec, component) in self.settings.names.components.iter().zip(&mut self.components) {
            if let Some(port) = spec.port.clone().filter(|_| !start.is_virtual()) {
                component.link = Link::connect(start, spec, port)?;
            }
        }
        if let Some(Kept { is_stopped, mut locks }) = start.restore(Kept::VERSION)? {
            self.memory.is_stopped = is_stopped;
            for (spec, component) in self.settings.names.components.iter().zip(&mut self.components)
            {
                component.memory.lock = locks.remove(&spec.name);
            }
        }
        if let Some(handover) = start.restore(Handover::VERSION)? {
            self.take_over(handover, start);
        }
        Ok(())
    }

    fn take_over(&mut self, mut old: Handover, start: &Start) {
        let (names, sequences) = (&self.settings.names, &self.settings.sequences);
        self.memory = old.memory;
        self.flags = names.flags.iter().map(|name| old.flags.contains(name)).collect();
        let on_bus = BTreeSet::from_iter(start.latest().map(|sample| sample.signal()));
        for (channel, published) in self.settings.channels.iter().zip(&mut self.published) {
            let known = old.published.remove(&channel.name).map(|it| it.map_err(Quality::reason));
            *published = known
                .filter(|it| it.is_err() || on_bus.contains(&channel.signal))
                .unwrap_or(Err(Reason::WAITING));
        }
        let mut unbroken = BTreeSet::new();
        for (place, (spec, component)) in
            names.components.iter().zip(&mut self.components).enumerate()
        {
            let Some(Part { memory, mut run, far_end }) = old.components.remove(&spec.name) else {
                continue;
            };
            component.memory = memory;
            match (&mut component.link, far_end) {
                (Link::Simulated(new), Ok(simulation)) => *new = simulation,
                (Link::Real(_), Err(port))
                    if spec.port.as_ref().is_some_and(|it| it.to_string() == port) =>
                {
                    // Nobody has listened in between.
                    component.memory.running.iter_mut().for_each(|it| it.may_have_called = true)
                }
                _ => component.memory.change_line(),
            }
            if run.resume(&sequences[place]) {
                unbroken.insert(spec.name.as_str());
            } else if !sequences[place].lines.is_empty() {
                let cause =
                    "an edit has changed the line at which its sequence stood; it begins anew"
                        .into();
                component.memory.lock(Lock {
                    cause,
                    priority: Priority::Medium,
                    user: String::new(),
                });
            }
            self.runs[place] = run;
        }
        self.components
            .iter_mut()
            .for_each(|it| it.memory.withdraw(|name| !unbroken.contains(name)));
    }
}
