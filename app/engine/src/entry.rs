//! Checks a laboratory value or a correction, as a person has typed it.

use crate::project::parse_value;
use leitstand_plugin_api::history::{Amendment, Entry};
use leitstand_plugin_api::{SignalInfo, Time};

pub struct Draft<'a> {
    /// Without one, the record is struck out, unless it is restored.
    pub value: Option<&'a str>,
    pub restores: bool,
    pub time: Time,
    pub until: Option<Time>,
    pub user: String,
    pub reason: &'a str,
}

impl Draft<'_> {
    pub fn check(self, signal: &SignalInfo, now: Time) -> Result<Entry, String> {
        // It would hide what is yet to be measured.
        if self.until.unwrap_or(self.time) > now {
            return Err("that time has not come yet".into());
        }
        if self.until.is_some_and(|until| until <= self.time) {
            return Err("the end must be later than the start".into());
        }
        // What really happened may lie outside the usual range.
        let mut unbounded = signal.clone();
        unbounded.range = None;
        let amendment = match self.value {
            Some(text) => Amendment::Value(parse_value(&unbounded, text)?),
            None if self.restores => Amendment::Original,
            None => Amendment::Bad,
        };
        if self.reason.trim().is_empty() {
            return Err("an entry needs a reason".into());
        }
        let mut entry = Entry::new(signal.clone(), self.time, amendment, now);
        (entry.until, entry.user, entry.reason) =
            (self.until, self.user, self.reason.trim().into());
        Ok(entry)
    }
}
