//! Changes the running plant: for a rebuilt plugin, an edited project, or a failed device.
//!
//! The devices concerned leave between two steps, and the plant goes on without them while a
//! thread [hands over](super::handover). Their input waits until they [arrive](super::arrival).

use super::Plant;
use super::device::DeviceState;
use super::handover::{Arrival, Bell, Candidate, Seat, hand_over};
use super::history_service;
use super::revision::{Prepared, Revision};
use crate::project::{DevicePlan, Project};
use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, Sender, TryRecvError};
use leitstand_plugin_api::SignalId;
use std::sync::Arc;

pub(crate) struct Change {
    /// The devices that get a new instance, as they are to be.
    pub(crate) renewed: Vec<Arc<DevicePlan>>,
    pub(crate) revision: Option<Revision>,
    pub(crate) cause: Cause,
}

pub(crate) enum Cause {
    /// Files have changed. Whoever noticed may want to know how it ends.
    Reload(Option<Sender<Result<()>>>),
    Failure,
}

/// A change that is under way.
pub(super) struct Changeover {
    change: Change,
    /// The keys of the devices that are away for it.
    absent: Vec<String>,
    /// The project when it began.
    project: Arc<Project>,
    result: Receiver<(Vec<Arrival>, Result<Option<Prepared>>)>,
}

impl Plant {
    /// Begins a change, at once or when its devices are free for it.
    pub(crate) fn change(&mut self, change: Change) {
        self.waiting_changes.push_back(change);
        self.settle();
    }

    pub(crate) fn reload_all(&mut self) {
        for plan in Vec::from_iter(self.devices.iter().map(|device| device.plan.clone())) {
            self.change(Change { renewed: vec![plan], revision: None, cause: Cause::Reload(None) });
        }
    }

    /// Gives one device a new instance of what it has.
    pub(super) fn renew(&mut self, index: usize, cause: Cause) {
        self.begin(Change {
            renewed: vec![self.devices[index].plan.clone()],
            revision: None,
            cause,
        });
    }

    pub(super) fn is_away(&self, key: &str) -> bool {
        self.changeovers.iter().any(|changeover| changeover.absent.iter().any(|it| it == key))
    }

    /// Begins the changes that are due, and ends one that is done. It says whether it has.
    /// The plant must be between two instants.
    pub(super) fn move_changes(&mut self) -> bool {
        while let Some(index) = self.due_restart() {
            self.renew(index, Cause::Failure);
        }
        // An edit waits for nobody: a device that is away follows it when it is back.
        let is_free = |change: &Change| {
            change.revision.is_some() || !change.renewed.iter().any(|plan| self.is_away(plan.key()))
        };
        if self.waiting_changes.front().is_some_and(is_free)
            && let Some(change) = self.waiting_changes.pop_front()
        {
            self.begin(change);
        }

        let done =
            self.changeovers.iter().enumerate().find_map(|(place, Changeover { result, .. })| {
                let received = match self.waits_for_changes {
                    true => result.recv().map_err(Into::into),
                    false => result.try_recv(),
                };
                (!matches!(received, Err(TryRecvError::Empty))).then_some((place, received.ok()))
            });
        let Some((place, returned)) = done else { return false };
        let Changeover { change, absent, project, .. } = self.changeovers.remove(place);
        let verdict = match returned {
            Some((arrivals, verdict)) => self.conclude(
                change.renewed,
                change.revision,
                (&change.cause, project),
                arrivals,
                verdict,
            ),
            None => {
                let error = anyhow!("its hand-over broke off");
                absent.iter().for_each(|key| {
                    self.place_of(key).into_iter().for_each(|it| self.fail(it, &error))
                });
                Err(error)
            }
        };
        if let Cause::Reload(Some(asker)) = change.cause {
            // Nobody listens while the plant is stopping.
            let _ = asker.send(verdict);
        }
        true
    }

    fn begin(&mut self, change: Change) {
        let seats = self.take_seats(&change);
        let absent = seats.iter().map(|seat| seat.key.clone()).collect();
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
        self.changeovers.push(Changeover { change, absent, project: self.project.clone(), result });
    }

    /// Takes the devices out of service that are to be renewed or removed. In an edit, the
    /// history service goes afterwards and alone, so that no other device waits for its disk.
    fn take_seats(&mut self, Change { renewed, revision, cause }: &Change) -> Vec<Seat> {
        let goes_later = |plan: &DevicePlan| {
            revision.is_some()
                && plan.plugin.manifest.history
                && self.place_of(plan.key()).is_some()
        };
        let coming = renewed.iter().filter(|plan| !goes_later(plan));
        let coming = coming.map(|plan| (plan.key(), Some(self.candidate(plan, revision.as_ref()))));
        let is_removed = |key: &&str| {
            revision
                .as_ref()
                .is_some_and(|it| !it.edition.project.devices.iter().any(|it| it.key() == *key))
        };
        let removed = self.devices.iter().map(|device| device.plan.key()).filter(is_removed);
        let seats =
            coming.chain(removed.map(|key| (key, None))).filter(|(key, _)| !self.is_away(key));
        let seats = seats.map(|(key, coming)| {
            let bell = Bell::new(&self.doorbell.0);
            Seat { key: key.into(), bell, leaving: None, coming, snapshot: None, wreck: None }
        });
        let mut seats: Vec<_> = seats.collect();
        for seat in &mut seats {
            let Some(index) = self.place_of(&seat.key) else {
                seat.snapshot = seat.coming.as_ref().and_then(|it| self.store.state_of(&it.plan));
                continue;
            };
            let old = self.candidate(&self.devices[index].plan, None);
            let device = &mut self.devices[index];
            let mended = matches!(cause, Cause::Reload(_)) && device.record.is_faulty;
            seat.snapshot = device.snapshot.take().or_else(|| {
                device.health.take_inheritance(mended && !device.plan.plugin.manifest.keeps_state)
            });
            if device.is_down() {
                seat.snapshot = seat.snapshot.take().or_else(|| self.store.state_of(&device.plan));
            }
            seat.wreck = device.wreck.take();
            // One that is down stays so, and refuses commands, until it has really started.
            let state = if device.is_down() { device.state } else { DeviceState::Changing };
            seat.leaving = device.vacate(state).map(|instance| (instance, old));
            device.health.note_departure(self.now);
        }
        seats
    }

    fn candidate(&self, plan: &Arc<DevicePlan>, revision: Option<&Revision>) -> Candidate {
        let is_kept =
            |signal: &SignalId| revision.is_none_or(|it| it.moved.binary_search(signal).is_err());
        let wanted =
            plan.wiring.subscriptions.iter().copied().chain(plan.signals()).filter(is_kept);
        let latest = match revision.map(|revision| &revision.renumbering) {
            None => self.bus.latest(wanted),
            Some(it) => it
                .forward
                .samples(self.bus.latest(wanted.filter_map(|new| it.backward.get(new))).iter()),
        };
        let history = history_service(self.devices.iter().map(|device| &device.plan));
        Candidate { plan: plan.clone(), latest, history }
    }
}
