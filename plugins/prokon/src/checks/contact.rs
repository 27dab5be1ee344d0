//! Whether a device is still heard, so that its failure is one alarm and not one for each signal.

use crate::book::{Book, Entry};
use crate::class::SYSTEM;
use leitstand_plugin_api::{Event, Priority, Step, Time};
use serde::{Deserialize, Serialize};
use std::time::Duration;

pub(super) const SILENT: &str = "silent";
/// After the device's own alarm has ended, its signals have so long to come back one by one.
const RECOVERY: Duration = Duration::from_secs(10);

pub(super) struct Contact {
    pub(super) device: String,
    /// How many of its signals are checked for missing values, and how many are offline.
    pub(super) expected: usize,
    pub(super) offline: usize,
    pub(super) memory: Memory,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Memory {
    /// When it last gave a usable value.
    pub(super) heard: Option<Time>,
    /// When its silence was noticed, while that lasts.
    pub(super) missed: Option<Time>,
    /// When one of its signals was found offline, until it has been heard since.
    cut_off: Option<Time>,
    /// When its last silence ended.
    returned: Option<Time>,
    /// Whether an alarm of its own stands for the silence, and when that ceased.
    is_covered: bool,
    uncovered: Option<Time>,
}

impl Contact {
    pub(super) fn new(device: String) -> Self {
        Self { device, expected: 0, offline: 0, memory: Memory::default() }
    }

    /// Until when a signal is excused that has had no new value for `patience`, if it is.
    pub(super) fn excuse(&mut self, patience: Duration, now: Time) -> Option<Time> {
        let Memory { heard, missed, returned, .. } = &mut self.memory;
        // Half, for its other signals may have been polled later.
        if self.expected > 1 && heard.is_none_or(|heard| now.since(heard) >= patience / 2) {
            missed.get_or_insert(now);
        }
        missed.map(|_| now).or(*returned).map(|since| since + patience).filter(|until| *until > now)
    }

    pub(super) fn due(&self) -> Option<Time> {
        self.memory.uncovered.map(|since| since + RECOVERY)
    }

    pub(super) fn at_rest(&self, time: Time) -> Entry {
        let event = Event::new(time, &self.device, SILENT, Event::RAISED);
        let event = event.text(format!("The device {} gives no values", self.device));
        Entry::at_rest(&event, Priority::High, SYSTEM, SYSTEM)
    }

    pub(super) fn book(&mut self, book: &mut Book, step: &mut Step) {
        let (now, memory) = (step.now(), &mut self.memory);
        let was_silent = memory.missed.or(memory.cut_off).is_some();
        if memory.missed.take_if(|missed| memory.heard >= Some(*missed)).is_some() {
            memory.returned = Some(now);
        }
        if self.offline > 0 {
            memory.cut_off.get_or_insert(now);
        } else {
            memory.cut_off.take_if(|since| memory.heard >= Some(*since));
        }
        let is_silent = memory.missed.or(memory.cut_off).is_some();
        let is_covered = is_silent && book.has_foreign_alarm(&self.device);
        if std::mem::replace(&mut memory.is_covered, is_covered) && !is_covered {
            memory.uncovered = Some(now);
        }
        memory.uncovered.take_if(|since| !is_silent || !(*since..*since + RECOVERY).contains(&now));
        let is_excused = is_covered || memory.uncovered.is_some();
        let key = || (self.device.clone(), SILENT.into());
        if was_silent && !is_silent {
            book.clear(step, &key(), now, |event| event);
        } else if is_silent && !book.get(&key()).is_some_and(|it| it.alarm.active) && !is_excused {
            book.raise(step, self.at_rest(now));
        }
    }
}
