//! One instance of a plugin, with what the SDK keeps for it.

use super::Module;
use super::widgets::Widget;
use super::wire::{Create, Input, Output, Run, Snapshot, Wiring};
use crate::panel::Panel;
use crate::worker::Crew;
use crate::{Action, Batch, Command, ConsoleCall, Gesture, Outcome, Plugin, Reading, Result};
use crate::{Samples, Setup, Start, Step, Stop, Time, Waker};
use std::cell::{Cell, RefCell};

pub(super) struct Device<P> {
    /// Dropped before the crew, so that a thread that waits for the plugin's channels ends.
    plugin: P,
    crew: Crew,
    /// Indexed by signal, up to the last that the plugin reads by a handle or an expression.
    readings: Vec<Reading>,
    pub(super) published: Batch,
    pub(super) wake: Time,
}

impl<P: Plugin> Device<P> {
    pub(super) fn create(create: Create) -> (Option<Self>, Wiring) {
        let mut setup = Setup::new(create);
        let plugin = P::new(&mut setup);
        let (wiring, readings) = setup.finish();
        let device = plugin.map(|plugin| Self {
            plugin,
            crew: Crew::default(),
            readings: vec![Reading::WAITING; readings],
            published: Batch::default(),
            wake: Time::MAX,
        });
        (device, wiring)
    }

    /// Says whether the plugin took the snapshot.
    pub(super) fn start(
        &mut self,
        (now, latest): (Time, Samples<'_>),
        run: Run,
        snapshot: Option<Snapshot>,
        waker: Waker,
        history: Option<Module>,
    ) -> Result<bool> {
        self.observe(latest.clone());
        let (crew, restored) = (RefCell::new(&mut self.crew), Cell::new(false));
        let start = Start { now, run, snapshot, waker, history, latest, crew, restored };
        self.plugin.start(&start)?;
        Ok(start.restored.get())
    }

    fn observe(&mut self, samples: Samples<'_>) {
        if self.readings.is_empty() {
            return;
        }
        for sample in samples {
            if let Some(reading) = self.readings.get_mut(sample.signal().index()) {
                reading.update(sample);
            }
        }
    }

    pub(super) fn step(
        &mut self,
        now: Time,
        samples: Samples<'_>,
        mut input: Input,
    ) -> Result<Output> {
        self.crew.check()?;
        self.observe(samples.clone());
        self.published.clear();
        if self.wake <= now {
            self.wake = Time::MAX;
        }
        let is_by_hand = |command: &mut Command| {
            matches!(command.action, Action::Operate { .. } | Action::Console { .. })
        };
        let by_hand: Vec<_> = input.commands.extract_if(.., is_by_hand).collect();
        let mut step = Step {
            now,
            samples,
            readings: &self.readings,
            input: &input,
            published: &mut self.published,
            output: Output::default(),
            wake: &mut self.wake,
        };
        for Command { id, action, user } in by_hand {
            let result = match action {
                Action::Operate { widget, value, .. } => {
                    self.plugin.operate(&Gesture { widget, value, user }, &mut step)
                }
                Action::Console { name, arguments, .. } => {
                    self.plugin.console(&ConsoleCall { name, arguments, user }, &mut step)
                }
                _ => continue,
            };
            let refused = |error: crate::Error| Outcome::Refused(error.to_string());
            step.answer(id, result.map_or_else(refused, |()| Outcome::Done));
        }
        self.plugin.step(&mut step)?;
        Ok(step.output)
    }

    pub(super) fn panel(&self, name: &str) -> Vec<Widget> {
        Panel::describe(name, |panel| self.plugin.panel(panel))
    }

    /// Ends the threads, and says whether there were any.
    pub(super) fn halt(&mut self) -> bool {
        self.crew.dismiss()
    }

    pub(super) fn stop(&mut self, now: Time, reload: bool) -> Result<Option<Snapshot>> {
        let mut stop = Stop { now, reload, snapshot: None };
        self.plugin.stop(&mut stop)?;
        Ok(stop.snapshot)
    }
}
