//! Puts an edited project in the place of the running one, keeping all that is still the same.

use super::bus::Bus;
use super::device::Device;
use super::handover::Bell;
use super::{PLANT, Plant};
use crate::project::{DevicePlan, Origin, Project, Report, Scale};
use leitstand_plugin_api::abi::Renumbering;
use leitstand_plugin_api::{Event, Quality, Reading, Reason, SignalId};
use std::any::Any;
use std::sync::Arc;

/// A project as it was read again.
pub(crate) struct Revision {
    pub(crate) edition: Edition,
    /// From the running project's numbers to its own.
    pub(crate) renumbering: Renumbering,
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

impl Plant {
    pub(super) fn preparation(&self, revision: &Revision) -> impl FnOnce() -> Prepared + use<> {
        let project = revision.edition.project.clone();
        let mut earlier: Vec<_> =
            self.devices.iter().filter_map(|it| Some(it.instance.as_ref()?.1.clone())).collect();
        earlier.sort_by_key(Arc::as_ptr);
        earlier.dedup_by(|a, b| Arc::ptr_eq(a, b));
        move || {
            let renumberings = earlier.into_iter().map(|old| {
                let renumbering = Renumbering::between(&old.catalog, &project.catalog);
                (old, (!renumbering.is_identity()).then(|| Arc::new(renumbering)))
            });
            Prepared { renumberings: renumberings.collect(), bus: Bus::new(&project) }
        }
    }

    pub(super) fn revise(
        &mut self,
        Revision { edition, renumbering }: Revision,
        Prepared { bus, renumberings }: Prepared,
        plans: Vec<(Arc<DevicePlan>, bool)>,
    ) {
        // Formulas that wait for the next round would be forgotten with the old bus.
        self.bus.evaluate_formulas();
        self.refuse_undelivered();
        let old_bus = std::mem::replace(&mut self.bus, bus);
        let old_project = std::mem::replace(&mut self.project, edition.project.clone());
        let mut old_devices: Vec<_> = self.devices.drain(..).map(Some).collect();
        let mut renewed = Vec::new();
        for (index, (plan, renews)) in plans.into_iter().enumerate() {
            renewed.extend(renews.then(|| plan.name().to_string()));
            let place = old_project.devices.iter().position(|old| old.name() == plan.name());
            let Some((place, mut device)) =
                place.and_then(|it| Some((it, old_devices[it].take()?)))
            else {
                self.devices.push(Device::new(plan, Bell::new(&self.doorbell.0)));
                continue;
            };
            *self.bus.inbox_mut(index) = renumbering.forward.samples(old_bus.inbox(place).iter());
            if let Some((instance, own)) = &mut device.instance {
                let found = renumberings.iter().find(|(project, _)| Arc::ptr_eq(project, own));
                instance.renumbering = found.and_then(|(_, renumbering)| renumbering.clone());
            }
            if renews {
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
            self.withdraw_alarms(removed.name(), "its device has been removed");
            self.withdraw_alarm(removed.name(), "plugin", "the device has been removed");
        }

        let kept = (0..).map(SignalId).zip(old_bus.readings());
        let kept =
            kept.filter_map(|(old, reading)| Some((old, renumbering.forward.get(old)?, reading)));
        let kept: Vec<_> = kept.filter(|(.., reading)| **reading != Reading::WAITING).collect();
        kept.iter().for_each(|(_, new, reading)| self.bus.carry_over(*new, reading));
        // So that what is published now reaches the devices that are about to come back.
        self.bus.subscribe(
            self.devices
                .iter()
                .map(|it| if it.listens() { it.plan.wiring.subscriptions.as_slice() } else { &[] }),
        );
        for (old, new, reading) in kept {
            self.follow_source(&old_project, old, new, reading);
        }
        self.publish_set_points();
        self.has_stale_formulas = true;

        let text = match renewed.as_slice() {
            [] => "The project is reloaded; no device had to restart".into(),
            names => format!("The project is reloaded, and with it {}", names.join(", ")),
        };
        self.emit(Event::new(self.now, PLANT, "project", "reloaded").text(text));
        self.revision += 1;
        self.news.edition = Some(edition);
    }

    /// Corrects the reading of a device's signal if it had another source or another scale.
    fn follow_source(
        &mut self,
        old_project: &Project,
        old: SignalId,
        new: SignalId,
        reading: &Reading,
    ) {
        let Origin::Device { scale, .. } = self.project.origins[new.index()] else { return };
        match old_project.origins[old.index()] {
            Origin::Device { scale: old_scale, .. }
                if old_project.source_of(old) == self.project.source_of(new) =>
            {
                if let Some(value) = reading.number().filter(|_| scale != old_scale) {
                    let raw = old_scale.map_or(value, |old: Scale| old.raw_of(value));
                    self.bus.publish_raw(new, self.now, raw, reading.quality);
                }
            }
            _ => self.bus.publish_own(new, self.now, None, Quality::bad(Reason::WAITING)),
        }
    }
}
