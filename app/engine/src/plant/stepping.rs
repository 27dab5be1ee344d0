//! One instant of the plant: devices are stepped in rounds, until none has anything left to do.

use super::Plant;
use anyhow::Result;
use leitstand_plugin_api::abi::wire::Output;
use leitstand_plugin_api::{Batch, Time};

/// Devices that still trigger each other after so many rounds at one instant never will stop.
const MOST_ROUNDS: usize = 1000;
/// A thread that goes on ringing is heard at the next instant, or it would hold the clock.
const ROUNDS_FOR_THREADS: usize = 10;

/// Why a device is stepped.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Turn {
    Due,
    /// It is due, and so many rounds have passed at this instant that it must come to rest.
    Overdue,
    /// It asked for a step at this earlier time, and gets it without its input.
    Missed(Time),
}

impl Plant {
    /// Does all that is to be done at this instant.
    pub(super) fn settle(&mut self) {
        self.expire_commands();
        self.watch_store();
        self.check_health();
        loop {
            self.step_rounds();
            if self.end_suspensions() {
                continue;
            }
            // Only now, so that `good(x)` is not false for the moment before x's first sample.
            if std::mem::take(&mut self.has_stale_formulas) {
                self.void_moved_signals();
                self.bus.evaluate_stale_formulas(self.now);
            } else if !self.move_changes() && !self.ask_for_receipt() {
                return self.confirm_commands();
            }
        }
    }

    /// Steps devices until none has anything left to do.
    fn step_rounds(&mut self) {
        for round in 0.. {
            let mut is_quiet = true;
            // Services come last, and so see the devices' samples together with what follows from them.
            for is_service in [false, true] {
                // Not after each device, so that a formula over two sees both of their new values.
                self.bus.evaluate_formulas();
                for index in 0..self.devices.len() {
                    let device = &self.devices[index];
                    let has_input = !self.bus.inbox(index).is_empty()
                        || (round < ROUNDS_FOR_THREADS && device.bell.has_rung());
                    if device.plan.plugin.manifest.always == is_service
                        && device.is_due(self.now, has_input)
                    {
                        is_quiet = false;
                        self.step(
                            index,
                            if round < MOST_ROUNDS { Turn::Due } else { Turn::Overdue },
                        );
                    }
                }
            }
            if is_quiet {
                return;
            }
        }
    }

    pub(super) fn step(&mut self, index: usize, turn: Turn) {
        let mut published = std::mem::take(&mut self.published);
        published.clear();
        if self.devices[index].wiring.vitals && !matches!(turn, Turn::Missed(_)) {
            self.give_vitals(index);
        }
        let device = &mut self.devices[index];
        let (time, inputs) = match turn {
            Turn::Missed(time) => (time, Default::default()),
            _ => (self.now, (self.bus.inbox(index).iter(), std::mem::take(&mut device.input))),
        };
        let (output, took) = self.pulse.time(index, || device.step(time, inputs, &mut published));
        let output = output.and_then(|output| {
            let goes_on = !published.is_empty()
                || !output.events.is_empty()
                || !output.requests.is_empty()
                || device.wake <= self.now;
            anyhow::ensure!(
                !(turn == Turn::Overdue && goes_on),
                "it is in an endless loop: {MOST_ROUNDS} steps at one instant"
            );
            Ok(output)
        });
        if !matches!(turn, Turn::Missed(_)) {
            self.bus.inbox_mut(index).clear();
        }
        self.note_step_time(index, took);
        self.route(index, output, &published);
        self.published = published;
    }

    /// Passes on what a step has put out, or fails its device.
    pub(super) fn route(&mut self, index: usize, output: Result<Output>, published: &Batch) {
        match output
            .and_then(|output| Ok((output, self.bus.publish(index, published.iter(), self.now)?)))
        {
            Ok((output, absurd)) => {
                absurd.into_iter().for_each(|absurd| self.report_absurd(index, absurd));
                self.devices[index].record.samples += published.len() as u64;
                self.distribute(index, output);
            }
            Err(error) => self.fail(index, &error),
        }
    }

    pub(super) fn distribute(&mut self, index: usize, output: Output) {
        for event in output.events {
            self.emit_from(Some(index), event);
        }
        if self.devices[index].plan.plugin.manifest.alarms {
            output.alarms.into_iter().for_each(|alarm| self.list_alarm(alarm));
            output.tasks.into_iter().for_each(|tasks| self.tasks = tasks.into());
        }
        output.stale.into_iter().for_each(|signal| self.bus.set_stale(signal, self.now));
        if let Some(state) = output.state {
            self.store.keep(&self.devices[index].plan, state);
        }
        for (id, outcome) in output.answers {
            self.answer(index, id, outcome);
        }
        for (place, (id, action)) in output.requests.into_iter().enumerate() {
            let asker = output.askers.iter().find(|(own, _)| *own == place);
            self.request_for(index, id, action, asker.map(|(_, user)| user.as_str()));
        }
        self.news.printed.extend(output.printed);
        if let Some(mut forms) = output.form {
            (self.devices[index].record.form, self.news.forms_changed) =
                (forms.pop().map(Into::into), true);
        }
    }
}
