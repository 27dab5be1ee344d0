//! When alarms were raised, for marks along a time axis.

use super::period::{Ruler, floor};
use super::traces;
use crate::link::{Inquiry, Link, Progress};
use leitstand_plugin_api::history::History;
use leitstand_plugin_api::{Event, Priority, Result, Time};
use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

/// Of the alarms of so small a part of the period, only the most urgent is kept.
const SLOTS: u32 = 8_000;

#[derive(Clone)]
pub(crate) struct AlarmMark {
    pub(crate) time: Time,
    pub(crate) priority: Priority,
    pub(crate) source: String,
    pub(crate) text: String,
}

/// The sources, or `None` for all, and the period.
type Question = (Option<Vec<String>>, Range<Time>);

#[derive(Default)]
pub(crate) struct AlarmMarks(Inquiry<Question, Vec<AlarmMark>>);

impl AlarmMarks {
    pub(crate) fn is_busy(&self) -> bool {
        self.0.is_busy()
    }

    /// Those in view. Of a source's that are less than `room` apart, the most urgent stands for all.
    pub(crate) fn get(
        &mut self,
        sources: Option<Vec<String>>,
        ruler: &Ruler,
        room: f32,
        link: &Link,
    ) -> Vec<AlarmMark> {
        // Whole units, so that a view that moves a little asks nothing new.
        let unit = Duration::from_secs((ruler.span().as_secs() + 1).next_power_of_two());
        let period = floor(ruler.view.start, unit)..floor(ruler.view.end, unit) + unit;
        let version = traces::version(period.end, unit / 200, link.live());
        let is_wanted = |source: &String| sources.as_ref().is_none_or(|it| it.contains(source));
        self.0.ask(((sources.clone(), period), version), link, read);

        let archived = self.0.answer.iter().flat_map(|(_, answer)| answer.iter().flatten());
        let archived = archived.map(|it| (it.time, it.priority, &it.source, &it.text));
        // The newest may not be in the answer yet.
        let listed = link.live().alarms.iter().take(500);
        let listed = listed.map(|it| (it.since, it.priority, &it.source, &it.text));
        let mut slots = BTreeMap::new();
        for mark in archived.chain(listed) {
            if (ruler.view.start..=ruler.view.end).contains(&mark.0) && is_wanted(mark.2) {
                let slot = floor(mark.0, ruler.grain().mul_f32(room));
                let kept = slots.entry((slot, sources.is_some().then_some(mark.2))).or_insert(mark);
                *kept = std::cmp::min_by_key(*kept, mark, |it| it.1);
            }
        }
        let own = |(time, priority, source, text): (_, _, &String, &String)| AlarmMark {
            time,
            priority,
            source: source.clone(),
            text: text.clone(),
        };
        slots.into_values().map(own).collect()
    }
}

fn read(
    (sources, period): &Question,
    history: &mut dyn History,
    progress: &Progress,
) -> Result<Vec<AlarmMark>> {
    let (slot, mut slots) = (period.end.since(period.start) / SLOTS, BTreeMap::new());
    history.events(period.clone(), None, &mut |line| {
        let place = sources.as_ref().map(|all| all.iter().position(|it| *it == line.source));
        if let Some(priority) = line.priority
            && line.kind == Event::RAISED
            && place != Some(None)
        {
            let (source, text) = (line.source.clone(), line.text.clone());
            let mark = AlarmMark { time: line.time, priority, source, text };
            let kept = slots.entry((floor(line.time, slot), place)).or_insert(mark.clone());
            if priority < kept.priority {
                *kept = mark;
            }
        }
        progress.goes_on()
    })?;
    Ok(slots.into_values().collect())
}
