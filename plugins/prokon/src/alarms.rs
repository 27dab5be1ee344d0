//! The alarms that are active or not yet acknowledged.

use leitstand_plugin_api::{Alarm, Event, Outcome, Step};
use std::collections::BTreeMap;

/// Keyed by source and condition.
#[derive(Default)]
pub(crate) struct AlarmList(BTreeMap<(String, String), Alarm>);

impl AlarmList {
    /// Takes note of an event, and returns the alarm that it changed.
    pub(crate) fn apply(&mut self, event: &Event) -> Option<Alarm> {
        let priority = event.priority?;
        let key = (event.source.clone(), event.condition.clone());
        match event.kind.as_str() {
            Event::RAISED => Some(
                self.0.entry(key).insert_entry(Alarm::raised_by(event, priority)).get().clone(),
            ),
            Event::CLEARED => self.change(&key, |alarm| alarm.active = false),
            _ => None,
        }
    }

    pub(crate) fn acknowledge(
        &mut self,
        step: &mut Step,
        source: &str,
        condition: &str,
        user: &str,
    ) -> Outcome {
        let key = (source.into(), condition.into());
        let waiting = self.0.get(&key).is_some_and(|alarm| !alarm.acknowledged);
        let Some(alarm) = self.change(&key, |alarm| alarm.acknowledged = true).filter(|_| waiting)
        else {
            return Outcome::Refused("no such alarm waits to be acknowledged".into());
        };
        let event = Event::new(step.now(), source, condition, "acknowledged");
        step.emit(event.user(user).text(&alarm.text).priority(alarm.priority));
        step.alarm(alarm);
        Outcome::Done
    }

    fn change(&mut self, key: &(String, String), change: impl FnOnce(&mut Alarm)) -> Option<Alarm> {
        let alarm = self.0.get_mut(key)?;
        change(alarm);
        if alarm.is_listed() { Some(alarm.clone()) } else { self.0.remove(key) }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Alarm> {
        self.0.values()
    }
}

impl FromIterator<Alarm> for AlarmList {
    fn from_iter<I: IntoIterator<Item = Alarm>>(alarms: I) -> Self {
        Self(
            alarms
                .into_iter()
                .map(|alarm| ((alarm.source.clone(), alarm.condition.clone()), alarm))
                .collect(),
        )
    }
}
