//! Publishes a device's points, in an order of time that history can rely on.

use super::timeline::Timeline;
use crate::{Point, Stamp, Update};
use leitstand_plugin_api::{Event, Quality, Reason, SignalId, Start, Step, Time};
use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

/// Between two lines in the journal about one point.
const JOURNAL_PAUSE: Duration = Duration::from_mins(1);

pub(super) struct Signals {
    pub(super) points: Vec<Point>,
    pub(super) places: HashMap<SignalId, usize>,
    /// The latest sample of each point.
    latest: Vec<(Timeline, Quality)>,
    /// What is wrong with single points, and since when.
    pub(super) faults: BTreeMap<usize, (Time, Box<str>)>,
    journalled: HashMap<usize, Time>,
}

impl Signals {
    pub(super) fn new(points: Vec<Point>) -> Self {
        let places = points.iter().map(|point| point.signal.id).zip(0..).collect();
        Self {
            points,
            places,
            latest: Vec::new(),
            faults: BTreeMap::new(),
            journalled: HashMap::new(),
        }
    }

    pub(super) fn start(&mut self, start: &Start) {
        self.latest =
            vec![(Timeline::new(start.now()), Quality::bad(Reason::WAITING)); self.points.len()];
        for sample in start.latest() {
            if let Some(point) = self.places.get(&sample.signal()) {
                self.latest[*point] = (Timeline::new(sample.time()), sample.quality());
            }
        }
    }

    pub(super) fn turn_offline(&mut self, step: &mut Step) {
        (0..self.points.len())
            .for_each(|point| self.publish(step, Update::bad(point, Reason::OFFLINE)));
    }

    pub(super) fn publish(&mut self, step: &mut Step, update: Update) {
        match update.fault {
            Some(cause) => self.note_fault(step, update.point, cause),
            None => _ = self.faults.remove(&update.point),
        }
        let (timeline, quality) = &mut self.latest[update.point];
        let was = std::mem::replace(quality, update.quality);
        let is_recorded = matches!(update.stamp, Stamp::Recorded(_));
        if update.value.is_none() && update.quality == was && !is_recorded {
            return;
        }
        let time = timeline.date(update.stamp, step.now(), was.is_bad());
        step.publish_at(
            self.points[update.point].signal.id,
            time,
            update.value.as_ref(),
            update.quality,
        );
    }

    fn note_fault(&mut self, step: &mut Step, point: usize, cause: Box<str>) {
        let (now, signal) = (step.now(), &self.points[point].signal);
        let since = self.faults.get(&point).map(|(since, _)| *since);
        let is_due =
            self.journalled.get(&point).is_none_or(|last| now.since(*last) >= JOURNAL_PAUSE);
        if since.is_none() && is_due {
            self.journalled.insert(point, now);
            let text = format!("{}: {cause}", signal.label());
            step.emit(Event::new(now, &signal.name, "source", "failed").text(text));
        }
        self.faults.insert(point, (since.unwrap_or(now), cause));
    }
}
