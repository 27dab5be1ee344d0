//! Values that an engineer has put in the place of what a device or a formula gives.

use super::Plant;
use crate::access::{Person, Role};
use crate::project::Origin;
use leitstand_plugin_api::{CommandId, Event, Outcome, Reading, SignalId, Time, Value};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

const CONDITION: &str = "override";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Override {
    pub value: Value,
    pub user: String,
    pub reason: String,
    pub since: Time,
}

/// By the names of their signals.
pub type Overrides = Arc<BTreeMap<String, Override>>;

/// What lies behind a signal's reading.
#[derive(Clone, PartialEq)]
pub struct Inspection {
    pub signal: SignalId,
    /// The device's number, if the signal is scaled.
    pub raw: Option<f64>,
    /// The reading as it would be without an override.
    pub source: Reading,
}

impl Plant {
    pub(crate) fn overrides(&self) -> &Overrides {
        self.store.overrides()
    }

    pub(crate) fn inspect(&self, name: &str) -> Option<Inspection> {
        let signal = self.project.catalog.find(name)?.id;
        let source = self.bus.source_reading(signal).clone();
        Some(Inspection { signal, raw: self.bus.raw(signal), source })
    }

    /// Overrides a signal with a value, for a reason, or else releases it.
    pub(crate) fn request_override(
        &mut self,
        id: CommandId,
        name: &str,
        wanted: Option<(Value, String)>,
        person: &Person,
    ) {
        let done = person.require(Role::Engineer).and_then(|()| match wanted {
            Some((value, reason)) => self.begin_override(name, value, reason.trim(), &person.name),
            None => self.release(name, &person.name, "is no longer overridden"),
        });
        match done {
            Ok(()) => self.receipts.withhold(id),
            Err(cause) => {
                let event = Event::new(self.now, name, CONDITION, "refused").user(&person.name);
                self.emit(event.text(format!("The override of {name} is not changed: {cause}")));
                self.news.outcomes.push((id, Outcome::Refused(cause)));
            }
        }
        self.settle();
        self.await_disk();
    }

    fn check_override(&self, name: &str, value: Value) -> Result<(SignalId, Value), String> {
        let signal = self.project.catalog.find(name).ok_or("the project has no such signal")?;
        if matches!(self.project.origins[signal.id.index()], Origin::SetPoint { .. }) {
            return Err("a set point is written, not overridden".into());
        }
        Ok((signal.id, signal.check(value)?))
    }

    fn begin_override(
        &mut self,
        name: &str,
        value: Value,
        reason: &str,
        user: &str,
    ) -> Result<(), String> {
        let (id, value) = self.check_override(name, value)?;
        if reason.is_empty() {
            return Err("an override needs a reason".into());
        }
        let signal = &self.project.catalog[id.index()];
        let change = super::commands::change(signal, &value, &self.readings()[id.index()]);
        let event = Event::new(self.now, name, CONDITION, "overridden").value(&value).user(user);
        self.emit(event.text(format!("{} overridden with {change}: {reason}", signal.label())));
        self.bus.set_override(id, self.now, Some(&value));
        let (user, reason) = (user.into(), reason.into());
        self.store.set_override(name, Some(Override { value, user, reason, since: self.now }));
        Ok(())
    }

    fn release(&mut self, name: &str, user: &str, why: &str) -> Result<(), String> {
        let old = self.overrides().get(name).ok_or("the signal is not overridden")?.value.clone();
        self.store.set_override(name, None);
        let project = self.project.clone();
        let signal = project.catalog.find(name);
        let mut event = Event::new(self.now, name, CONDITION, "released").user(user);
        event.text = format!("{} {why}", signal.map_or(name, |it| it.label()));
        if let Some(signal) = signal.filter(|it| self.bus.is_overridden(it.id)) {
            let (was, source) =
                (self.readings()[signal.id.index()].clone(), self.bus.source_reading(signal.id));
            if let Some(value) = source.value.as_ref().filter(|_| !source.quality.is_bad()) {
                event.text += &format!(": {}", super::commands::change(signal, value, &was));
                event.value = value.to_string();
            } else {
                event.text += &format!(": {}, was {old}", source.quality);
            }
            self.bus.set_override(signal.id, self.now, None);
        }
        self.emit(event);
        Ok(())
    }

    /// After a start or an edit, puts the stored overrides in force, and ends those that no longer fit.
    pub(super) fn apply_overrides(&mut self) {
        for (name, stored) in self.overrides().clone().iter() {
            match self.check_override(name, stored.value.clone()) {
                Ok((signal, _)) if self.bus.is_overridden(signal) => {}
                Ok((signal, value)) => {
                    let event = Event::new(self.now, name, CONDITION, "kept")
                        .value(&value)
                        .user(&stored.user);
                    let label = self.project.catalog[signal.index()].label();
                    self.emit(
                        event.text(format!("{label} is still overridden: {}", stored.reason)),
                    );
                    self.bus.set_override(signal, self.now, Some(&value));
                }
                Err(cause) => _ = self.release(name, "", &format!("loses its override ({cause})")),
            }
        }
    }
}
