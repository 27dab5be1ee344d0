//! Changes the running plant: for a rebuilt plugin, an edited project, or a failed device.
//!
//! The devices concerned leave between two steps, and the plant goes on without them while a
//! thread [hands over](super::handover). Their input waits, and when they are back they make up
//! for the steps that they have missed.

use super::device::{Device, DeviceState};
use super::handover::{Arrival, Bell, Candidate, Launched, Seat, hand_over};
use super::revision::{Prepared, Revision};
use super::{MOST_LAG, Plant, Turn};
use crate::clock::Stopwatch;
use crate::project::DevicePlan;
use anyhow::{Error, Result, anyhow};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use leitstand_plugin_api::{Event, SignalId, Time};
use std::sync::Arc;
use std::time::Duration;

/// How long a hand-over may take. Until then, the devices' signals look as good as they were.
const PATIENCE: Duration = Duration::from_secs(10);
/// The history service has a disk to wait for, and no signals.
const HISTORY_PATIENCE: Duration = Duration::from_secs(60);

pub(crate) struct Change {
    /// All devices as they are to be, each with whether it gets a new instance.
    pub(crate) plans: Vec<(Arc<DevicePlan>, bool)>,
    pub(crate) revision: Option<Revision>,
    pub(crate) cause: Cause,
}

pub(crate) enum Cause {
    /// Files have changed. Whoever noticed wants to know how it ends.
    Reload(Sender<Result<()>>),
    Failure,
    /// The history service is to store all that it has.
    Flush,
}

/// The change that is under way.
pub(super) struct Changeover {
    change: Change,
    result: Receiver<Returned>,
    began: Stopwatch,
    patience: Duration,
}

type Returned = (Vec<Arrival>, Result<Option<Prepared>>);

impl Plant {
    /// Begins a change, at once or after the one that is under way.
    pub(crate) fn change(&mut self, change: Change) {
        self.waiting_changes.push_back(change);
        self.settle();
    }

    /// The change that gives one device a new instance.
    pub(super) fn renewal(&self, index: usize, cause: Cause) -> Change {
        let plans =
            self.devices.iter().enumerate().map(|(own, it)| (it.plan.clone(), own == index));
        Change { plans: plans.collect(), revision: None, cause }
    }

    /// Has the history service store all that it has been given.
    pub(crate) fn flush_history(&mut self) {
        if let Some(index) = self.devices.iter().position(|it| it.is_history() && !it.is_down()) {
            self.change(self.renewal(index, Cause::Flush));
        }
    }

    /// Ends the change that is under way if it is done, and begins the next. It says whether a
    /// device has come back. The plant must be between two instants.
    pub(super) fn move_changes(&mut self) -> bool {
        if self.changeover.is_none()
            && let Some(change) = self.waiting_changes.pop_front().or_else(|| self.due_restart())
        {
            self.begin(change);
        }
        let Some(Changeover { result, began, patience, .. }) = &self.changeover else {
            return false;
        };
        let left = patience.saturating_sub(began.elapsed());
        let returned =
            match result.recv_timeout(if self.waits_for_changes { left } else { Duration::ZERO }) {
                Ok(returned) => Ok(returned),
                Err(RecvTimeoutError::Timeout) if began.elapsed() < *patience => return false,
                Err(RecvTimeoutError::Timeout) => {
                    Err(anyhow!("it did not stop and start within {} s", patience.as_secs()))
                }
                Err(RecvTimeoutError::Disconnected) => Err(anyhow!("its hand-over broke off")),
            };
        let Some(Changeover { change, .. }) = self.changeover.take() else { return false };
        let Change { plans, revision, cause } = change;
        let verdict = match returned {
            Ok(returned) => self.conclude(plans, revision, &cause, returned),
            Err(error) => Err(self.fail_absent(error)),
        };
        if let Cause::Reload(asker) = cause {
            // Nobody listens while the plant is stopping.
            let _ = asker.send(verdict);
        }
        true
    }

    fn begin(&mut self, change: Change) {
        let seats = self.take_seats(&change);
        let is_history = |it: &Candidate| it.plan.plugin.manifest.history;
        let has_history = seats.iter().filter_map(|seat| seat.coming.as_ref()).any(is_history);
        let prepare = change.revision.as_ref().map(|revision| self.preparation(revision));
        let (sender, result) = crossbeam_channel::bounded(1);
        let (now, run, doorbell) = (self.now, self.run.clone(), self.doorbell.0.clone());
        // Should no thread be had, the channel closes, and the devices fail for that.
        let _ = std::thread::Builder::new().name("hand-over".into()).spawn(move || {
            let prepared = prepare.map(|prepare| prepare());
            let (arrivals, verdict) = hand_over(seats, now, &run);
            let _ = sender.send((arrivals, verdict.map(|()| prepared)));
            let _ = doorbell.try_send(());
        });
        let patience = if has_history { HISTORY_PATIENCE } else { PATIENCE };
        self.changeover = Some(Changeover { change, result, began: Stopwatch::start(), patience });
    }

    /// Takes the devices out of service that are to be renewed or removed.
    fn take_seats(&mut self, Change { plans, revision, .. }: &Change) -> Vec<Seat> {
        let renumbering = revision.as_ref().map(|revision| &revision.renumbering);
        let coming = |plan: &Arc<DevicePlan>| {
            let wanted = plan.wiring.subscriptions.iter().copied();
            let latest = match renumbering {
                None => self.bus.latest(wanted),
                Some(it) => it
                    .forward
                    .samples(self.bus.latest(wanted.filter_map(|new| it.backward.get(new))).iter()),
            };
            Candidate { plan: plan.clone(), latest }
        };
        let renewed = plans.iter().filter(|(_, renews)| *renews).map(|(plan, _)| plan);
        let is_kept = |name: &str| plans.iter().any(|(plan, _)| plan.name() == name);
        let removed = self.devices.iter().map(Device::name).filter(|name| !is_kept(name));
        let named = renewed.map(|plan| (plan.name(), Some(coming(plan))));
        let mut seats: Vec<_> = named
            .chain(removed.map(|name| (name, None)))
            .map(|(name, coming)| {
                let bell = Bell::new(&self.doorbell.0);
                Seat { name: name.into(), bell, leaving: None, coming, snapshot: None, wreck: None }
            })
            .collect();
        for seat in &mut seats {
            let Some(device) = self.devices.iter_mut().find(|it| it.name() == seat.name) else {
                continue;
            };
            (seat.snapshot, seat.wreck) = (device.snapshot.take(), device.wreck.take());
            // One that is down stays so, and refuses commands, until it has really started.
            let absent =
                if device.is_down() { DeviceState::Down(Time::MAX) } else { DeviceState::Changing };
            seat.leaving = device.vacate(absent).map(|instance| {
                let latest = self.bus.latest(device.wiring.subscriptions.iter().copied());
                (instance, Candidate { plan: device.plan.clone(), latest })
            });
        }
        seats
    }

    fn conclude(
        &mut self,
        plans: Vec<(Arc<DevicePlan>, bool)>,
        revision: Option<Revision>,
        cause: &Cause,
        (mut arrivals, verdict): Returned,
    ) -> Result<()> {
        for arrival in &mut arrivals {
            self.see_off(arrival);
        }
        let verdict = verdict.map(|prepared| match revision.zip(prepared) {
            Some((revision, prepared)) => self.revise(revision, prepared, plans),
            None => self.devices.iter_mut().zip(plans).for_each(|(it, (plan, _))| it.plan = plan),
        });

        let mut welcomes = Vec::new();
        for Arrival { name, bell, was_running, launched, snapshot, .. } in arrivals {
            let Some(index) = self.index_of(&name) else { continue };
            let device = &mut self.devices[index];
            match launched.unwrap_or_else(|| Err(describe(&verdict))) {
                Ok(Launched { instance, wiring, has_restored, first_step }) => {
                    let known = if was_running {
                        std::mem::take(&mut device.wiring.subscriptions)
                    } else {
                        Vec::new()
                    };
                    device.bell = bell;
                    device.install(instance, wiring, &self.project);
                    welcomes.push((index, known, snapshot.is_some(), has_restored, first_step));
                }
                Err(error) => {
                    device.snapshot = snapshot;
                    self.fail(index, &error);
                }
            }
        }
        self.rewire();
        // All of them first, for one may subscribe to another.
        for (index, known, ..) in &mut welcomes {
            self.resubscribe(*index, std::mem::take(known));
        }
        for (index, _, had_state, has_restored, (published, stepped)) in welcomes {
            if verdict.is_ok() {
                self.note_renewal(index, cause);
            }
            if !has_restored {
                self.note_fresh_start(index, had_state);
            }
            let output = self.devices[index].note(stepped);
            self.route(index, Ok(output), &published);
            self.make_up_steps(index);
        }
        verdict
    }

    /// Routes what an old instance put out at its very end.
    fn see_off(&mut self, arrival: &mut Arrival) {
        let Some(index) = self.index_of(&arrival.name) else { return };
        match std::mem::replace(&mut arrival.farewell, Ok(Default::default())) {
            Ok((published, output)) => {
                // It has gone, so there is nothing left to fail.
                let _ = self.bus.publish(index, published.iter());
                self.distribute(index, output);
            }
            Err(error) => {
                let text =
                    format!("The device {} could not hand over its state: {error:#}", arrival.name);
                self.devices[index].record.last_error = Some((self.now, format!("{error:#}")));
                self.emit(Event::new(self.now, &arrival.name, "plugin", "reset").text(text));
            }
        }
    }

    /// Fits the samples that have waited to what the new instance subscribes to. It gets the
    /// latest of each signal that was not `known` to the old one.
    fn resubscribe(&mut self, index: usize, mut known: Vec<SignalId>) {
        let device = &mut self.devices[index];
        if !device.wiring.events {
            device.input.events.clear();
        }
        let mut wanted = device.wiring.subscriptions.clone();
        // History would get those samples twice.
        if wanted == known || device.is_history() {
            return;
        }
        wanted.sort();
        wanted.dedup();
        known.sort();
        let is_known = |signal: &SignalId| known.binary_search(signal).is_ok();
        let mut inbox = self.bus.latest(wanted.iter().copied().filter(|signal| !is_known(signal)));
        let waited = self.bus.inbox(index).iter();
        waited
            .filter(|it| is_known(&it.signal()) && wanted.binary_search(&it.signal()).is_ok())
            .for_each(|sample| inbox.copy(sample));
        *self.bus.inbox_mut(index) = inbox;
    }

    fn note_renewal(&mut self, index: usize, cause: &Cause) {
        let device = &mut self.devices[index];
        let (name, plugin) = (device.plan.name(), &device.plan.plugin);
        let event =
            |kind| Event::new(self.now, name, "plugin", kind).value(&plugin.manifest.version);
        match cause {
            Cause::Reload(_) => {
                let event =
                    event("reloaded").text(format!("The device {name} runs {}", plugin.describe()));
                device.record.reloads += 1;
                self.emit(event);
                self.recover(index);
            }
            Cause::Failure => {
                let event = event("restarted").text(format!("The device {name} has restarted"));
                device.record.restarts += 1;
                device.health.note_restart(self.now);
                self.emit(event);
            }
            Cause::Flush => {}
        }
    }

    fn note_fresh_start(&mut self, index: usize, had_state: bool) {
        let name = self.devices[index].name().to_string();
        if had_state {
            let text =
                format!("The device {name} starts afresh: its plugin did not take the old state");
            self.emit(Event::new(self.now, &name, "plugin", "reset").text(text));
        }
        self.withdraw_alarms(&name, "its device has started afresh");
        if self.devices[index].plan.plugin.manifest.alarms {
            self.brief_alarm_service(index);
        }
    }

    /// Gives a device the steps that it asked for while it was away, each at its own time.
    fn make_up_steps(&mut self, index: usize) {
        let mut last = self.now - MOST_LAG;
        while let time = self.devices[index].wake
            && last < time
            && time < self.now
        {
            self.step(index, Turn::Missed(time));
            last = time;
        }
    }
}

fn describe(verdict: &Result<()>) -> Error {
    verdict.as_ref().err().map_or(anyhow!("it did not start"), |error| anyhow!("{error:#}"))
}
