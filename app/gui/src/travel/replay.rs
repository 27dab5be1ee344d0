//! The alarm list of any moment, worked out from the journal.

use super::scene::INSTANT;
use crate::link::Progress;
use leitstand_plugin_api::history::History;
use leitstand_plugin_api::{Alarm, Aside, Event, Interval, Result, Time};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The least number of lines between two bookmarks.
const STRIDE: usize = 2_000;

/// Source and condition.
type Key = (String, String);

/// An alarm may have been raised at any time before, so the journal is read from its beginning.
/// That leaves bookmarks, from which later questions start.
#[derive(Default)]
pub(super) struct Replay {
    /// Each has the lines before its time.
    bookmarks: BTreeMap<Time, Book>,
}

impl Replay {
    pub(super) fn alarms_at(
        &mut self,
        history: &mut dyn History,
        moment: Time,
        progress: &Progress,
    ) -> Result<Vec<Arc<Alarm>>> {
        let bookmark = self.bookmarks.range(..=moment).next_back();
        let (from, mut book) =
            bookmark.map_or((Time::MIN, Book::default()), |(time, book)| (*time, book.clone()));
        let (mut first, mut last, mut unmarked) = (None, from, 0);
        history.events(from..moment + INSTANT, None, &mut |line| {
            let first = *first.get_or_insert(line.time);
            // A long list is copied less often, so that bookmarks never outweigh the journal.
            if line.time > last && unmarked > STRIDE + 4 * book.listed.len() {
                self.bookmarks.insert(line.time, book.clone());
                unmarked = 0;
                progress.tell(line.time.since(first).div_duration_f32(moment.since(first)))?;
            }
            (last, unmarked) = (line.time, unmarked + 1);
            book.follow(line);
            progress.goes_on()
        })?;
        Ok(book.listed.into_values().collect())
    }
}

#[derive(Clone, Default)]
struct Book {
    listed: BTreeMap<Key, Arc<Alarm>>,
    /// Those of the last run. They are gone, unless this run has recalled them.
    earlier: Arc<BTreeMap<Key, Arc<Alarm>>>,
}

impl Book {
    fn follow(&mut self, line: &Event) {
        if (&*line.condition, &*line.kind) == ("run", "started") {
            self.earlier = std::mem::take(&mut self.listed).into();
        }
        let Some(priority) = line.priority else { return };
        let key = (line.source.clone(), line.condition.clone());
        let listed = self.listed.remove(&key).map(Arc::unwrap_or_clone);
        let mut alarm = listed.clone().unwrap_or_else(|| {
            let mut alarm = Alarm::raised_by(line, priority);
            (alarm.active, alarm.acknowledged, alarm.sounds) = (false, true, false);
            alarm.area = line.source.split_once('.').map_or("", |(folder, _)| folder).into();
            alarm
        });
        match line.kind.as_str() {
            Event::RAISED => raise(&mut alarm, line),
            Event::CLEARED => {
                alarm.active = false;
                alarm.aside.take_if(|aside| *aside == Aside::Suppressed);
            }
            "recalled" => {
                let earlier = self.earlier.get(&key).map(|it| Alarm::clone(it));
                alarm = recall(earlier.unwrap_or(alarm), line);
                // Its device has been quicker than the alarm service.
                if let Some(raised) = listed.filter(|it| it.active && !alarm.active) {
                    (alarm.active, alarm.since, alarm.value) = (true, raised.since, raised.value);
                    alarm.acknowledged = false;
                }
            }
            "acknowledged" => sign(&mut alarm, line),
            "shelved" => {
                let Interval(time) = line.value.parse().unwrap_or_default();
                alarm.aside = Some(Aside::Shelved(line.time + time));
                sign(&mut alarm, line);
            }
            "disabled" => {
                alarm.aside = Some(Aside::OutOfService);
                sign(&mut alarm, line);
            }
            "suppressed" => (alarm.active, alarm.aside) = (true, Some(Aside::Suppressed)),
            "unshelved" | "enabled" => {
                alarm.aside = None;
                if alarm.active {
                    announce(&mut alarm, line);
                }
            }
            _ => {}
        }
        alarm.acknowledged |= alarm.aside.is_some();
        if alarm.is_listed() {
            self.listed.insert(key, alarm.into());
        }
    }
}

/// Raising what stands only brings its words up to date.
fn raise(alarm: &mut Alarm, line: &Event) {
    let is_back = alarm.aside.take_if(|aside| *aside == Aside::Suppressed).is_some();
    if !alarm.active || is_back {
        announce(alarm, line);
    }
    if alarm.since == line.time {
        alarm.value.clone_from(&line.value);
    }
    describe(alarm, line);
}

/// It comes into the operator's view.
fn announce(alarm: &mut Alarm, line: &Event) {
    (alarm.active, alarm.acknowledged, alarm.since) = (true, false, line.time);
    (alarm.user, alarm.comment) = Default::default();
}

fn describe(alarm: &mut Alarm, line: &Event) {
    (alarm.text, alarm.limit) = (line.text.clone(), line.limit.clone());
    alarm.priority = line.priority.unwrap_or(alarm.priority);
}

/// An operator has dealt with it. Their comment follows its text, in brackets.
fn sign(alarm: &mut Alarm, line: &Event) {
    let rest = line.text.strip_prefix(alarm.text.as_str());
    let comment = rest.and_then(|it| it.strip_prefix(" (")?.strip_suffix(')')).unwrap_or_default();
    (alarm.acknowledged, alarm.user, alarm.comment) = (true, line.user.clone(), comment.into());
}

/// The line's value is the state, in the words of [`Alarm::state`].
fn recall(mut alarm: Alarm, line: &Event) -> Alarm {
    let shelved = alarm.aside.filter(|aside| matches!(aside, Aside::Shelved(_)));
    (alarm.active, alarm.acknowledged, alarm.aside) = match line.value.as_str() {
        "unacknowledged" => (true, false, None),
        "acknowledged" => (true, true, None),
        "shelved" => (alarm.active, true, shelved.or(Some(Aside::Shelved(line.time)))),
        "suppressed" => (true, true, Some(Aside::Suppressed)),
        "out of service" => (alarm.active, true, Some(Aside::OutOfService)),
        _ => (false, false, None),
    };
    describe(&mut alarm, line);
    alarm
}

#[cfg(test)]
mod tests {
    use super::*;
    use leitstand_plugin_api::Priority;

    /// The state after some lines, and the number of the line since which it stands.
    fn after(story: &str) -> Option<(&'static str, i64)> {
        let mut book = Book::default();
        for (words, time) in story.split(", ").zip((0..).map(Time::from_nanos)) {
            let (kind, value) = words.split_once(' ').unwrap_or((words, ""));
            book.follow(&match kind {
                "started" => Event::new(time, "plant", "run", kind),
                _ => Event::new(time, "p", "hi", kind).value(value).priority(Priority::Low),
            });
        }
        book.listed.values().next().map(|alarm| (alarm.state(), alarm.since.nanos()))
    }

    #[test]
    fn states_follow_from_lines_and_a_run_keeps_only_what_it_recalls() {
        for (story, state) in [
            ("raised, cleared", Some(("returned, unacknowledged", 0))),
            ("raised, acknowledged, raised", Some(("acknowledged", 0))),
            ("raised, acknowledged, cleared", None),
            ("raised, shelved 1h, unshelved", Some(("unacknowledged", 2))),
            ("shelved 1h, raised", Some(("shelved", 1))),
            ("raised, disabled, cleared, enabled", None),
            ("raised, suppressed, cleared", None),
            ("raised, suppressed, raised", Some(("unacknowledged", 2))),
            ("raised, started", None),
            ("raised, started, recalled acknowledged", Some(("acknowledged", 0))),
            ("raised, started, raised, recalled acknowledged", Some(("acknowledged", 0))),
            ("raised, cleared, started, raised, recalled returned", Some(("unacknowledged", 3))),
            ("started, recalled out of service", Some(("out of service", 1))),
        ] {
            assert_eq!(after(story), state, "{story}");
        }
    }
}
