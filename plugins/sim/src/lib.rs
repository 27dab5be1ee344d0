//! `sim`: models a plant from blocks, without any Rust.
//!
//! Each signal of the device is an output of a block, seen through a [`sensor`]. The process
//! runs on true values, and controllers on what the sensors publish, so a failed sensor misleads
//! the controller and leaves the physics alone.

mod blocks;
mod config;
mod input;
mod model;
mod noise;
mod panel;
mod sensor;
mod timetable;

use leitstand_plugin_api::panel::Panel;
use leitstand_plugin_api::{Action, Event, Manifest, Outcome, Plugin, Result, Setup};
use leitstand_plugin_api::{Interval, SignalId, Start, Step, Stop, Time, export_plugin};
use model::Model;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::time::Duration;
use timetable::Timetable;

const SNAPSHOT: u32 = 1;

struct Sim {
    name: String,
    model: Model,
    timetable: Timetable,
    period: Duration,
    /// The time of the last tick.
    ticked: Option<Time>,
    introduced: bool,
    /// The signals that had values when it started.
    known: HashSet<SignalId>,
}

#[derive(Serialize, Deserialize)]
struct Snapshot {
    model: model::Memory,
    ticked: Option<Time>,
}

impl Plugin for Sim {
    fn manifest() -> Manifest {
        Manifest::new("sim", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        setup.self_contained();
        let device = config::Device::read(setup);
        let model = Model::build(setup, &device)?;
        setup.offer_panel(panel::NAME);
        let timetable = Timetable::build(setup, &device.faults, &model);
        Some(Self {
            name: setup.name().into(),
            model,
            timetable,
            period: device.period(),
            ticked: None,
            introduced: false,
            known: HashSet::new(),
        })
    }

    fn start(&mut self, start: &Start) -> Result {
        if let Some(snapshot) = start.restore::<Snapshot>(SNAPSHOT)? {
            self.model.recall(snapshot.model);
            self.ticked = snapshot.ticked;
        }
        self.model.observe(start.latest());
        self.known = start.latest().map(|sample| sample.signal()).collect();
        self.timetable.start(start.live_from(), self.ticked);
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        self.model.observe(step.samples());
        for command in step.commands() {
            let outcome =
                self.model.apply(&command.action).map_or_else(Outcome::Refused, |()| Outcome::Done);
            step.answer(command.id, outcome);
        }

        if !std::mem::replace(&mut self.introduced, true) {
            self.model.publish_unknown(step, &std::mem::take(&mut self.known));
            let period = Interval(self.period);
            step.status(format!("{} blocks, stepped every {period}", self.model.len()));
        }
        // After a longer pause, such as a laptop's sleep, the model goes on where it stood.
        let elapsed = self.ticked.map_or(Duration::ZERO, |_| self.period);
        if step.tick(self.period, &mut self.ticked) {
            self.tick(step, step.now(), elapsed);
        }
        Ok(())
    }

    fn panel(&self, panel: &mut Panel) {
        panel::describe(&self.model, panel);
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        stop.save(SNAPSHOT, &Snapshot { model: self.model.memory(), ticked: self.ticked })
    }
}

impl Sim {
    fn tick(&mut self, step: &mut Step, time: Time, elapsed: Duration) {
        while let Some((signal, action)) = self.timetable.due(time) {
            if self.model.apply(&action).is_ok() {
                let event = match &action {
                    Action::Inject { fault, .. } => {
                        Event::new(time, &signal, "simulation", "injected").value(fault)
                    }
                    _ => Event::new(time, &signal, "simulation", "repaired"),
                };
                step.emit(event.user(&self.name).text("Planned in the simulation"));
            }
        }
        self.model.tick(step, time, elapsed);
    }
}

export_plugin!(Sim);
