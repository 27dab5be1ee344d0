//! Starts programs as the project says: at start-up, in cycles, and when signals change.

use crate::config::Trigger;
use crate::org::{Org, Timer};
use leitstand_plugin_api::{Interval, Step, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What each trigger remembers, under all that it says. One that is missing here is new.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Triggers(BTreeMap<String, Memory>);

#[derive(Serialize, Deserialize)]
struct Memory {
    due: Option<Time>,
    /// The bits of each signal's last value, unless that was bad.
    seen: Vec<Option<u64>>,
}

impl Trigger {
    /// When it starts its program.
    pub(crate) fn describe(&self) -> String {
        let every = self.every.map(|it| format!("every {}", Interval(it)));
        let names = Vec::from_iter(self.on.iter().map(|it| it.name.as_str()));
        let on = (!names.is_empty()).then(|| format!("on a change of {}", names.join(", ")));
        Vec::from_iter(["at start-up".into()].into_iter().chain(every).chain(on)).join("; ")
    }
}

impl Triggers {
    pub(crate) fn fire(&mut self, triggers: &[Trigger], org: &mut Org, step: &Step) {
        let (now, mut old) = (step.now(), std::mem::take(&mut self.0));
        for trigger in triggers {
            let key = format!("{} {:?} {}", trigger.program, trigger.task, trigger.describe());
            if self.0.contains_key(&key) {
                continue;
            }
            let latest = trigger.on.iter().map(|it| step.readings()[it.id.index()].number());
            let seen = Vec::from_iter(latest.map(|it| it.map(f64::to_bits)));
            let old = old.remove(&key);
            // A pulse may have come and gone within one step.
            let has_changed = old.as_ref().is_none_or(|old| {
                step.samples().any(|sample| {
                    let value =
                        sample.number().filter(|_| !sample.quality().is_bad()).map(f64::to_bits);
                    trigger
                        .on
                        .iter()
                        .zip(&old.seen)
                        .any(|(it, seen)| it.id == sample.signal() && *seen != value)
                })
            });
            let due = old.and_then(|it| it.due).unwrap_or(now);
            let is_due = trigger.every.is_some() && due <= now;
            if has_changed || is_due {
                org.trigger(trigger.program, trigger.task, is_due);
            }
            let due = trigger
                .every
                .map(|every| if is_due { Timer::next_beat(due, every, now) } else { due });
            self.0.insert(key, Memory { due, seen });
        }
    }

    pub(crate) fn next_due(&self) -> Option<Time> {
        self.0.values().filter_map(|it| it.due).min()
    }
}
