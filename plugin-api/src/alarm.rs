//! What stands in the alarm list, and what an operator can do about it.

use crate::{Event, Priority, Time};
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// The state of one alarm, as the alarm service publishes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Alarm {
    /// The signal or device. With the condition, it identifies the alarm.
    pub source: String,
    /// What is wrong with it, such as `hi`.
    pub condition: String,
    /// The same in words for an operator.
    pub text: String,
    /// The value that raised it, or empty.
    pub value: String,
    /// The limit that it crossed, or empty.
    pub limit: String,
    /// How urgent it is.
    pub priority: Priority,
    /// The part of the plant that it belongs to, or empty.
    pub area: String,
    /// When it was last raised.
    pub since: Time,
    /// Whether the condition still holds.
    pub active: bool,
    /// Whether an operator has seen it, or need not.
    pub acknowledged: bool,
    /// Whether it sounds the horn.
    pub sounds: bool,
    /// Set while it is kept from the operator.
    pub aside: Option<Aside>,
    /// Who last dealt with it, or empty.
    pub user: String,
    /// What they noted, or empty.
    pub comment: String,
}

impl Alarm {
    /// Sorts a list so that what needs an operator most comes first.
    #[doc(hidden)]
    pub fn urgency(&self) -> impl Ord + use<> {
        (self.acknowledged, !self.active, self.priority, std::cmp::Reverse(self.since))
    }

    /// The new, unacknowledged alarm that `event` raises.
    pub fn raised_by(event: &Event, priority: Priority) -> Self {
        Self {
            source: event.source.clone(),
            condition: event.condition.clone(),
            text: event.text.clone(),
            value: event.value.clone(),
            limit: event.limit.clone(),
            priority,
            area: String::new(),
            since: event.time,
            active: true,
            acknowledged: false,
            sounds: true,
            aside: None,
            user: String::new(),
            comment: String::new(),
        }
    }

    /// Its state in words, such as `returned, unacknowledged`.
    pub fn state(&self) -> &'static str {
        match (self.aside, self.active, self.acknowledged) {
            (Some(Aside::Shelved(_)), ..) => "shelved",
            (Some(Aside::Suppressed), ..) => "suppressed",
            (Some(Aside::OutOfService), ..) => "out of service",
            (None, true, false) => "unacknowledged",
            (None, true, true) => "acknowledged",
            (None, false, false) => "returned, unacknowledged",
            (None, false, true) => "normal",
        }
    }

    /// Whether it belongs in the list: it leaves once it is over, acknowledged and in service.
    pub fn is_listed(&self) -> bool {
        self.active || !self.acknowledged || self.aside.is_some()
    }
}

/// Why an alarm is kept from the operator. The three ways are those of ISA-18.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Aside {
    /// By an operator, until this time.
    Shelved(Time),
    /// By a condition in the project.
    Suppressed,
    /// By an operator, until one puts it back.
    OutOfService,
}

/// What an operator does about an alarm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Handling {
    /// It has been seen.
    Acknowledge,
    /// It is put aside for so long.
    Shelve(Duration),
    /// It is taken out of service.
    Disable,
    /// It comes back from the shelf, or into service.
    Restore,
    /// The [`Task`] of this source and condition has been done, whether it was due or not.
    SignOff,
}

/// Maintenance that falls due by a counter, such as running hours, or by the calendar.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Task {
    /// The counter's signal.
    pub source: String,
    /// That of the alarm which stands while it is due.
    pub condition: String,
    /// What is to be done.
    pub text: String,
    /// By how much the counter may rise.
    pub interval: Option<f64>,
    /// How much time may pass.
    pub period: Option<Duration>,
    /// From which value of the counter the interval counts, once that is known.
    pub base: Option<f64>,
    /// When it was last signed off, or else first watched.
    pub since: Time,
    /// Who signed it off, or empty.
    pub user: String,
    /// What they noted, or empty.
    pub comment: String,
}
