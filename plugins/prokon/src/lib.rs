//! `prokon`: processes measured values, and keeps the plant's alarm list.
//!
//! It is named after the Siemens system of 1981 that it follows. Samples pass the [`checks`], whose
//! verdicts go into the [`book`] beside the alarms of other plugins. What changes there moves the
//! group signals and counters among the [`outputs`], and sets off the reactions of a [`class`].

mod agenda;
mod book;
mod checks;
mod class;
mod commands;
mod config;
mod console;
mod handover;
mod listeners;
mod outlet;
mod outputs;

use book::Book;
use checks::Checks;
use handover::{State, VERSION};
use leitstand_kit::Offers;
use leitstand_plugin_api::{Batch, ConsoleCall, Event, Manifest, Outcome, Plugin, Result, Setup};
use leitstand_plugin_api::{Start, Step, Stop, Time, export_plugin};
use outputs::Outputs;
use std::time::Duration;

/// The least time between two saves that no operator has caused.
const SAVING_PAUSE: Duration = Duration::from_secs(1);
/// A long list is saved less often, so that a flood does not keep the plant busy with that.
const ALARMS_A_PAUSE: usize = 500;

struct Prokon {
    name: String,
    book: Book,
    checks: Checks,
    outputs: Outputs,
    /// An earlier instance's state and the present values, until the first step.
    inheritance: Option<(State, Batch)>,
    is_unsaved: bool,
    /// From when on the state may be saved again.
    may_save: Time,
}

impl Plugin for Prokon {
    fn manifest() -> Manifest {
        let manifest =
            Manifest::new("prokon", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
                .schema(include_str!("schema.json"))
                .always_runs()
                .serves_alarms()
                .keeps_state()
                .with_commands(&console::COMMANDS);
        config::KEYS.into_iter().fold(manifest, Manifest::signal_key)
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        setup.self_contained();
        setup.subscribe_events();
        let (book, checks, outputs) = config::read(setup);
        let name = setup.name().into();
        Some(Self {
            name,
            book,
            checks,
            outputs,
            inheritance: None,
            is_unsaved: false,
            may_save: Time::MIN,
        })
    }

    fn start(&mut self, start: &Start) -> Result {
        let mut latest = Batch::default();
        latest.append(start.latest());
        self.inheritance = Some((start.restore(VERSION)?.unwrap_or_default(), latest));
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        self.inherit(step);
        for event in step.events() {
            self.follow(event, step);
        }
        // Before the samples: an acknowledgement is for the alarm that the operator saw.
        for command in step.commands() {
            let outcome = self.carry_out(command, step);
            step.answer(command.id, outcome.map_or_else(Outcome::Refused, |()| Outcome::Done));
        }
        self.checks.step(&mut self.book, step);
        self.book.keep_time(step);
        let changes = std::mem::take(&mut self.book.changes);
        self.book.classes.react(&changes, step);
        self.outputs.step(&changes, step);

        let unsaved =
            [&mut self.checks.is_unsaved, &mut self.outputs.is_unsaved].map(std::mem::take);
        self.is_unsaved |= unsaved.contains(&true) || !changes.is_empty();
        if self.is_unsaved && step.now() >= self.may_save {
            let state = self.state(None);
            step.save(VERSION, &state)?;
            let pause = SAVING_PAUSE * (state.entries.len() / ALARMS_A_PAUSE).clamp(1, 30) as u32;
            (self.is_unsaved, self.may_save) = (false, step.now() + pause);
        }
        let saving = if self.is_unsaved { self.may_save } else { Time::MAX };
        let due = [
            self.checks.next_due(),
            self.book.next_due,
            self.book.classes.next_due(),
            self.outputs.next_due(),
        ];
        step.wake_at(due.into_iter().fold(saving, Time::min));
        Ok(())
    }

    fn console(&mut self, call: &ConsoleCall, step: &mut Step) -> Result {
        self.inherit(step);
        self.may_save = Time::MIN;
        self.obey(call, step)
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        if let Some((state, _)) = self.inheritance.take() {
            return stop.save(VERSION, &state);
        }
        if !stop.is_reload() {
            self.outputs.count_time(stop.now());
        }
        stop.save(VERSION, &self.state(stop.is_reload().then_some(stop.now())))
    }
}

impl Prokon {
    /// Its own events come back too, and are known by their conditions.
    fn follow(&mut self, event: &Event, step: &mut Step) {
        if event.condition == "command" {
            self.checks.note_command(event, &mut self.book, step);
            // It is confirmed with its supervision stored.
            self.may_save = if self.checks.is_unsaved { Time::MIN } else { self.may_save };
        }
        if let Some(priority) = event.priority
            && [Event::RAISED, Event::CLEARED].contains(&event.kind.as_str())
            && !self.checks.has(&event.source, &event.condition)
        {
            self.book.follow(step, event, priority);
        }
    }
}

export_plugin!(Prokon);
