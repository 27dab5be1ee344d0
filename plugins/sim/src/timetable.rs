//! The faults that a project plans, in the order in which they fall due.

use crate::config::PlannedFault;
use crate::model::Model;
use leitstand_plugin_api::{Action, Setup, Time};
use std::time::Duration;

pub(crate) struct Timetable {
    origin: Time,
    /// How long after the origin, on which signal, and what; the last is due first.
    entries: Vec<(Duration, String, Action)>,
}

impl Timetable {
    pub(crate) fn build(setup: &mut Setup, faults: &[PlannedFault], model: &Model) -> Self {
        let mut entries = Vec::new();
        for planned in faults {
            let name = &planned.signal;
            let Some(signal) = model.signal(name) else {
                setup.problems().unknown(name.span, "simulated signal", name, model.names());
                continue;
            };
            let offered = model.faults(signal);
            if !offered.contains(&planned.fault.as_str()) {
                setup.problems().unknown(planned.fault.span, "fault", &planned.fault, offered);
            }
            let fault = planned.fault.value.clone();
            entries.push((planned.after.0, name.value.clone(), Action::Inject { signal, fault }));
            if let Some(lasts) = planned.lasts {
                entries.push((
                    planned.after.0 + lasts.0,
                    name.value.clone(),
                    Action::Repair { signal },
                ));
            }
        }
        entries.sort_by_key(|(after, ..)| *after);
        entries.reverse();
        Self { origin: Time::MAX, entries }
    }

    /// Skips what a replaced instance did up to `done`.
    pub(crate) fn start(&mut self, origin: Time, done: Option<Time>) {
        self.origin = origin;
        self.entries.retain(|(after, ..)| Some(origin + *after) > done);
    }

    pub(crate) fn due(&mut self, now: Time) -> Option<(String, Action)> {
        let entry = self.entries.pop_if(|(after, ..)| self.origin + *after <= now);
        entry.map(|(_, signal, action)| (signal, action))
    }
}
