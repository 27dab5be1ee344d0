//! The book of all conditions that are not at rest. Those whose class is listed are the alarm list.

mod entry;
mod handling;

pub(crate) use entry::{Entry, Flags};
pub(crate) use handling::Deed;

use crate::agenda::has_come;
use crate::class::{self, Classes};
use leitstand_plugin_api::{Event, Priority, Step, Time};
use std::collections::BTreeMap;
use std::time::Duration;

/// After a restart, devices have so long to give values, and to raise their alarms again.
pub(crate) const GRACE: Duration = Duration::from_secs(60);

/// Source and condition.
pub(crate) type Key = (String, String);

/// What has become of a condition or a message, for groups, counters and classes.
pub(crate) struct Change {
    pub(crate) key: Key,
    pub(crate) area: String,
    pub(crate) class: String,
    pub(crate) priority: Option<Priority>,
    pub(crate) before: Flags,
    pub(crate) after: Flags,
    /// Whether it has just come.
    pub(crate) is_new: bool,
}

pub(crate) struct Book {
    pub(crate) classes: Classes,
    longest_shelving: Duration,
    entries: BTreeMap<Key, Entry>,
    /// No entry has an earlier deadline.
    pub(crate) next_due: Time,
    /// For its owner, who takes from it.
    pub(crate) changes: Vec<Change>,
}

/// A signal's area, unless it has one of its own: its outermost folder.
pub(crate) fn area_of(source: &str) -> &str {
    source.split_once('.').map_or("", |(folder, _)| folder)
}

impl Book {
    pub(crate) fn new(classes: Classes, longest_shelving: Duration) -> Self {
        Self {
            classes,
            longest_shelving,
            entries: BTreeMap::new(),
            next_due: Time::MAX,
            changes: Vec::new(),
        }
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values()
    }

    pub(crate) fn get(&self, key: &Key) -> Option<&Entry> {
        self.entries.get(key)
    }

    /// Whether a device has said itself that something is wrong with it, in the operator's view.
    pub(crate) fn has_foreign_alarm(&self, device: &str) -> bool {
        let own = self.entries.range((device.into(), String::new())..).map(|(_, entry)| entry);
        own.take_while(|it| it.alarm.source == device).any(|it| it.is_foreign && it.flags().active)
    }

    /// Takes up an entry of an earlier instance. `described` is what the project now says of it,
    /// if it is one of our own that is still checked.
    pub(crate) fn recall(
        &mut self,
        step: &mut Step,
        mut entry: Entry,
        described: Option<Entry>,
        is_seamless: bool,
    ) {
        let (key, now) = ((entry.alarm.source.clone(), entry.alarm.condition.clone()), step.now());
        let is_orphan = described.is_none() && !entry.is_foreign;
        let is_suppressed = described.as_ref().is_some_and(|it| it.is_suppressed);
        described.into_iter().for_each(|it| entry.describe_as(it));
        if entry.is_foreign && entry.alarm.active && !is_seamless {
            entry.doubted_until = Some(now + GRACE);
        }
        // The host may still list it, under a class that it had.
        let mut gone = entry.alarm.clone();
        (gone.active, gone.acknowledged, gone.aside) = (false, true, None);
        step.alarm(gone);
        self.note(&key, &entry, Flags::default(), false);
        self.entries.insert(key.clone(), entry);
        if is_orphan {
            self.withdraw(step, &key, "no longer checked");
        }
        self.change(step, &key, now, |entry| {
            entry.is_suppressed &= is_suppressed;
            if is_orphan {
                (entry.is_disabled, entry.shelved_until) = (false, None);
            }
        });
        // A crash or a lost state parts the list from the journal. From here on they agree again.
        if let Some(entry) = self.entries.get(&key)
            && self.classes.get(&entry.class).list
            && !is_seamless
        {
            step.emit(entry.event(now, "recalled").value(entry.alarm.state()));
        }
    }

    /// `new` is the alarm at rest, with the time and the value that raise it.
    pub(crate) fn raise(&mut self, step: &mut Step, new: Entry) {
        let (key, time) =
            ((new.alarm.source.clone(), new.alarm.condition.clone()), new.alarm.since);
        let entry = self.entries.entry(key.clone()).or_insert_with(|| new.clone());
        if entry.alarm.active {
            // Raising what stands only brings its words up to date.
            entry.doubted_until = None;
            return self.change(step, &key, time, |entry| entry.alarm.text = new.alarm.text);
        }
        self.change(step, &key, time, |entry| {
            (entry.alarm.active, entry.alarm.since) = (true, time);
            entry.alarm.value.clone_from(&new.alarm.value);
            (entry.is_suppressed, entry.is_foreign) = (new.is_suppressed, new.is_foreign);
            entry.describe_as(new);
        });
    }

    /// Ends a condition. `finish` fills in the line for the journal.
    pub(crate) fn clear(
        &mut self,
        step: &mut Step,
        key: &Key,
        time: Time,
        finish: impl FnOnce(Event) -> Event,
    ) {
        if let Some(entry) = self.entries.get(key).filter(|entry| entry.is_open) {
            self.log(step, &entry.class, finish(entry.event(time, Event::CLEARED)));
        }
        self.change(step, key, time, |entry| {
            (entry.alarm.active, entry.is_open, entry.doubted_until) = (false, false, None);
        });
    }

    pub(crate) fn withdraw(&mut self, step: &mut Step, key: &Key, why: &str) {
        self.clear(step, key, step.now(), |event| {
            let text = format!("{}: {why}", event.text);
            event.text(text)
        });
    }

    /// Follows an event of another plugin, or of the host.
    pub(crate) fn follow(&mut self, step: &mut Step, event: &Event, priority: Priority) {
        if event.kind == Event::RAISED {
            let area = Some(area_of(&event.source)).filter(|it| !it.is_empty());
            let mut entry =
                Entry::at_rest(event, priority, area.unwrap_or(class::SYSTEM), class::SYSTEM);
            entry.is_foreign = true;
            self.raise(step, entry);
        } else {
            self.clear(step, &(event.source.clone(), event.condition.clone()), event.time, |it| it);
        }
    }

    pub(crate) fn suppress(&mut self, step: &mut Step, key: &Key, is_suppressed: bool) {
        let Some(entry) = self.entries.get(key).filter(|it| it.is_suppressed != is_suppressed)
        else {
            return;
        };
        if is_suppressed && entry.flags().active {
            self.log(step, &entry.class, entry.event(step.now(), "suppressed"));
        }
        self.change(step, key, step.now(), |entry| entry.is_suppressed = is_suppressed);
    }

    /// An operating message, which comes and is over.
    pub(crate) fn tell(&mut self, step: &mut Step, event: Event, area: &str, class: &str) {
        self.changes.push(Change {
            key: (event.source.clone(), event.condition.clone()),
            area: area.into(),
            class: class.into(),
            priority: None,
            before: Flags::default(),
            after: Flags::default(),
            is_new: true,
        });
        self.log(step, class, event);
    }

    /// Ends the shelvings and the doubts whose time is up.
    pub(crate) fn keep_time(&mut self, step: &mut Step) {
        let now = step.now();
        if self.next_due > now {
            return;
        }
        let due = self.entries.iter().filter(|(_, it)| it.deadline().is_some_and(|it| it <= now));
        for (key, mut entry) in due.map(|(key, it)| (key.clone(), it.clone())).collect::<Vec<_>>() {
            if has_come(&mut entry.doubted_until, now) {
                let text = format!(
                    "{}: withdrawn, for it has not come again since the restart",
                    entry.alarm.text
                );
                step.emit(entry.event(now, Event::CLEARED).text(text));
                self.clear(step, &key, now, |event| event);
            }
            if has_come(&mut entry.shelved_until, now) {
                step.emit(entry.event(now, "unshelved"));
                self.change(step, &key, now, |entry| entry.shelved_until = None);
            }
        }
        self.next_due = self.entries().filter_map(Entry::deadline).min().unwrap_or(Time::MAX);
    }

    fn log(&self, step: &mut Step, class: &str, mut event: Event) {
        let class = self.classes.get(class);
        event.priority = event.priority.filter(|_| class.list);
        if class.log {
            step.emit(event);
        }
    }

    /// The one place where states follow from causes. An alarm is announced whenever it comes into
    /// the operator's view: when it is raised, and when it is back from wherever it was put aside.
    fn change(&mut self, step: &mut Step, key: &Key, time: Time, change: impl FnOnce(&mut Entry)) {
        let Some((key, mut entry)) = self.entries.remove_entry(key) else { return };
        let before = entry.flags();
        change(&mut entry);
        let class = self.classes.get(&entry.class);
        entry.alarm.aside = entry.aside();
        let was_hidden = std::mem::replace(&mut entry.is_unlisted, !class.list) && class.list;
        let is_new = entry.flags().active && (!before.active || was_hidden);
        if is_new {
            let alarm = &mut entry.alarm;
            (alarm.acknowledged, alarm.sounds, alarm.since) = (false, true, time);
            (alarm.user, alarm.comment) = Default::default();
            if !entry.is_foreign {
                entry.is_open = true;
                self.log(
                    step,
                    &entry.class,
                    entry.event(time, Event::RAISED).value(&entry.alarm.value),
                );
            }
        }
        entry.alarm.acknowledged |= entry.alarm.aside.is_some() || !class.list;
        entry.alarm.sounds &= class.horn && !entry.alarm.acknowledged;
        if class.list {
            step.alarm(entry.alarm.clone());
        }
        self.note(&key, &entry, before, is_new);
        self.next_due = entry.deadline().map_or(self.next_due, |it| it.min(self.next_due));
        if entry.alarm.is_listed() {
            self.entries.insert(key, entry);
        }
    }

    fn note(&mut self, key: &Key, entry: &Entry, before: Flags, is_new: bool) {
        self.changes.push(Change {
            key: key.clone(),
            area: entry.alarm.area.clone(),
            class: entry.class.clone(),
            priority: Some(entry.alarm.priority),
            before,
            after: entry.flags(),
            is_new,
        });
    }
}
