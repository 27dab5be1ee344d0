//! Puts an edited project in the place of the running one, keeping all that is still the same.

use super::bus::Bus;
use super::device::Device;
use super::handover::{Arrival, Bell};
use super::{PLANT, Plant};
use crate::project::{DevicePlan, Origin, Project, Report};
use leitstand_plugin_api::abi::Renumbering;
use leitstand_plugin_api::{Event, Quality, Reading, Reason, SignalId, Value};
use std::any::Any;
use std::sync::Arc;

/// A project as it was read again.
pub(crate) struct Revision {
    pub(crate) edition: Edition,
    /// From the running project's numbers to its own.
    pub(crate) renumbering: Renumbering,
    /// The signals of devices that had another source before, sorted. They lose their values.
    pub(super) moved: Vec<SignalId>,
}

impl Revision {
    pub(crate) fn new(running: &Project, edition: Edition) -> Self {
        let project = &edition.project;
        let renumbering = Renumbering::between(&running.catalog, &project.catalog);
        let mut moved = Vec::new();
        for plan in &project.devices {
            let old = running.devices.iter().find(|old| old.key() == plan.key());
            let is_older = |signal: &SignalId| {
                running.catalog.find(&project.catalog[signal.index()].name).is_some()
            };
            moved.extend(plan.new_sources(old.map(Arc::as_ref)).into_iter().filter(is_older));
        }
        moved.sort();
        Self { edition, renumbering, moved }
    }
}

/// What the plant's owner needs of a project that was read again.
pub struct Edition {
    pub project: Arc<Project>,
    pub warnings: Report,
    /// What the owner had read along with it, such as screens.
    pub extra: Box<dyn Any + Send>,
}

/// The part of the work that takes long for a large project, and is done beforehand.
pub(super) struct Prepared {
    bus: Bus,
    /// For each earlier project whose numbers an instance still uses.
    renumberings: Vec<(Arc<Project>, Option<Arc<Renumbering>>)>,
}

fn renumber(old: Arc<Project>, new: &Project) -> (Arc<Project>, Option<Arc<Renumbering>>) {
    let renumbering = Renumbering::between(&old.catalog, &new.catalog);
    (old, (!renumbering.is_identity()).then(|| Arc::new(renumbering)))
}

impl Plant {
    pub(super) fn preparation(&self, revision: &Revision) -> impl FnOnce() -> Prepared + use<> {
        let project = revision.edition.project.clone();
        let mut earlier: Vec<_> =
            self.devices.iter().filter_map(|it| Some(it.instance.as_ref()?.1.clone())).collect();
        earlier.sort_by_key(Arc::as_ptr);
        earlier.dedup_by(|a, b| Arc::ptr_eq(a, b));
        move || {
            let renumberings = earlier.into_iter().map(|old| renumber(old, &project));
            Prepared { renumberings: renumberings.collect(), bus: Bus::new(&project) }
        }
    }

    pub(super) fn revise(
        &mut self,
        Revision { edition, renumbering, moved }: Revision,
        Prepared { bus, mut renumberings }: Prepared,
        renewed: &[Arc<DevicePlan>],
        arrivals: &[Arrival],
    ) {
        // Formulas that wait for the next round would be forgotten with the old bus.
        self.bus.evaluate_formulas();
        self.refuse_undelivered();
        let old_bus = std::mem::replace(&mut self.bus, bus);
        let old_project = std::mem::replace(&mut self.project, edition.project.clone());
        let mut old_devices: Vec<_> = self.devices.drain(..).map(Some).collect();
        for (index, plan) in self.project.devices.iter().cloned().enumerate() {
            let place = old_project.devices.iter().position(|old| old.key() == plan.key());
            let Some((place, mut device)) =
                place.and_then(|it| Some((it, old_devices[it].take()?)))
            else {
                self.devices.push(Device::new(plan, Bell::new(&self.doorbell.0)));
                continue;
            };
            *self.bus.inbox_mut(index) = renumbering.forward.samples(old_bus.inbox(place).iter());
            if let Some((instance, own)) = &mut device.instance {
                // Only a device that has restarted meanwhile is not prepared for.
                let place = renumberings.iter().position(|(project, _)| Arc::ptr_eq(project, own));
                let place = place.unwrap_or_else(|| {
                    renumberings.push(renumber(own.clone(), &self.project));
                    renumberings.len() - 1
                });
                instance.renumbering = renumberings[place].1.clone();
            }
            let renews = renewed.iter().any(|it| it.key() == plan.key());
            device.is_outdated |= renews && !arrivals.iter().any(|it| it.key == plan.key());
            device.wiring.bounds.clone_from(&plan.wiring.bounds);
            if renews && !device.is_history() {
                let subscriptions = &mut device.wiring.subscriptions;
                *subscriptions =
                    subscriptions.iter().filter_map(|it| renumbering.forward.get(*it)).collect();
            } else {
                device.wiring = plan.wiring.clone();
            }
            device.plan = plan;
            self.devices.push(device);
        }
        for removed in old_devices.into_iter().flatten() {
            self.abandon_commands(removed.name());
            self.withdraw_alarms(removed.plan.key(), "its device has been removed");
            self.withdraw_alarm(removed.name(), "plugin", "the device has been removed");
        }

        let kept = (0..).map(SignalId).zip(old_bus.readings());
        let kept =
            kept.filter_map(|(old, reading)| Some((old, renumbering.forward.get(old)?, reading)));
        let kept: Vec<_> = kept
            .filter(|(_, new, it)| **it != Reading::WAITING && moved.binary_search(new).is_err())
            .collect();
        for (old, new, reading) in &kept {
            self.bus.carry_over(*new, reading);
            if old_bus.is_overridden(*old) {
                self.bus.carry_override(*new, old_bus.source_reading(*old).clone());
            }
        }
        // So that what is published now reaches the devices that are about to come back.
        self.bus.subscribe(
            self.devices
                .iter()
                .map(|it| if it.listens() { it.plan.wiring.subscriptions.as_slice() } else { &[] }),
        );
        let bounds = self.devices.iter().flat_map(|it| it.plan.wiring.bounds.iter().copied());
        self.bus.set_bounds(bounds, self.now);
        for (old, new, _) in kept {
            let reading = old_bus.source_reading(old);
            let scale = |project: &Project, signal: SignalId| match project.origins[signal.index()]
            {
                Origin::Device { scale, .. } => Some(scale),
                _ => None,
            };
            let raw = old_bus.raw(old);
            self.bus.set_raw(new, raw);
            let is_rescaled = scale(&old_project, old)
                .zip(scale(&self.project, new))
                .is_some_and(|(old, new)| old != new);
            // A wrong scale may be just what has made it implausible.
            let quality = if reading.quality.reason() == Reason::IMPLAUSIBLE {
                Quality::GOOD
            } else {
                reading.quality
            };
            let value = reading.value.as_ref().and_then(Value::number);
            if let Some(value) = value.filter(|_| is_rescaled && !quality.is_bad()) {
                self.bus.publish_raw(new, self.now, raw.unwrap_or(value), quality);
            }
        }
        self.apply_overrides();
        self.publish_set_points();
        (self.has_stale_formulas, self.moved) = (true, moved);

        let text = match renewed.iter().map(|plan| plan.name()).collect::<Vec<_>>().as_slice() {
            [] => "The project is reloaded; no device had to restart".into(),
            names => format!("The project is reloaded, and with it {}", names.join(", ")),
        };
        self.emit(Event::new(self.now, PLANT, "project", "reloaded").text(text));
        self.revision += 1;
        self.gate.iter().for_each(|gate| gate.follow(&self.project));
        self.news.edition = Some(edition);
    }

    /// Tells subscribers of the signals that have lost their value, and got no new one at once.
    pub(super) fn void_moved_signals(&mut self) {
        for signal in std::mem::take(&mut self.moved) {
            if self.readings()[signal.index()] == Reading::WAITING {
                self.bus.publish_own(signal, self.now, None, Quality::bad(Reason::WAITING));
            }
        }
    }
}
