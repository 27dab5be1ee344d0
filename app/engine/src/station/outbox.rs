//! Decides when the station's owner gets an update, so that a window at rest is not woken.

use super::panel::WatchedPanel;
use super::{Inspection, PanelContent, PanelName, Update};
use crate::clock::Stopwatch;
use crate::plant::Plant;
use crossbeam_channel::Sender;
use leitstand_plugin_api::{Reading, Time, Value};
use std::time::Duration;

/// The least time between two updates.
pub(super) const PACE: Duration = Duration::from_millis(40);
/// The longest time between two updates while the clock moves.
const IDLE: Duration = Duration::from_secs(1);
/// For so long at most, updates wait for a command to reach the disk.
const DISCRETION: Duration = Duration::from_millis(250);

pub(super) struct Outbox {
    updates: Sender<Update>,
    on_update: Box<dyn Fn() + Send>,
    /// The last update, by the real clock and by the plant's.
    last: (Stopwatch, Time),
    /// What the owner has of each signal.
    readings: Vec<Reading>,
    /// Whether the next update is due, whatever the plant has for it.
    pub(super) has_news: bool,
    /// Whether the plant has done anything since it was last looked at.
    pub(super) is_stirred: bool,
    has_gaps: bool,
    panels: Vec<WatchedPanel>,
    new_panels: Vec<(PanelName, PanelContent)>,
    /// The signal that the owner looks behind, and what it has been told of that.
    pub(super) inspected: Option<String>,
    inspection: Option<Inspection>,
}

/// Whether they differ in more than their time.
fn differ(new: &Reading, old: &Reading) -> bool {
    new.quality != old.quality
        || match (&new.value, &old.value) {
            (Some(Value::Float(new)), Some(Value::Float(old))) => new.to_bits() != old.to_bits(),
            (new, old) => new != old,
        }
}

impl Outbox {
    pub(super) fn new(updates: Sender<Update>, on_update: Box<dyn Fn() + Send>) -> Self {
        Self {
            updates,
            on_update,
            last: (Stopwatch::start(), Time::MIN),
            readings: Vec::new(),
            has_news: true,
            is_stirred: false,
            has_gaps: false,
            panels: Vec::new(),
            new_panels: Vec::new(),
            inspected: None,
            inspection: None,
        }
    }

    pub(super) fn watch(&mut self, names: Vec<PanelName>) {
        self.panels.retain(|panel| names.contains(&panel.name));
        for name in names {
            if self.panels.iter().all(|panel| panel.name != name) {
                self.panels.push(WatchedPanel::new(name));
            }
        }
    }

    /// The owner has given an order, or the plant has paused. That is to show without delay, in panels too.
    pub(super) fn hurry(&mut self) {
        self.has_news = true;
        self.panels.iter_mut().for_each(WatchedPanel::hurry);
    }

    /// For how long [`Self::is_due`] need not be asked.
    pub(super) fn rest(&self) -> Duration {
        match self.has_news || self.is_stirred {
            true => PACE,
            false => IDLE.checked_sub(self.last.0.elapsed()).unwrap_or(IDLE),
        }
    }

    pub(super) fn is_due(&mut self, plant: &mut Plant) -> bool {
        self.has_gaps |= Update::trim(plant);
        self.has_news |= plant.has_news();
        let waited = self.last.0.elapsed();
        // An acknowledgement that shows is as good as confirmed.
        let is_early =
            plant.unconfirmed_for().is_some_and(|it| it < DISCRETION) && waited < IDLE + DISCRETION;
        if !self.updates.is_empty() || waited < PACE || is_early {
            return false;
        }
        let is_tick = waited >= IDLE && plant.now() != self.last.1;
        if std::mem::take(&mut self.is_stirred) || self.has_news || is_tick {
            self.look(plant);
        }
        self.has_news || is_tick
    }

    fn look(&mut self, plant: &mut Plant) {
        for panel in &mut self.panels {
            match panel.is_resting() {
                true => self.is_stirred = true,
                false => self.new_panels.extend(panel.refresh(plant)),
            }
        }
        let inspection = self.inspected.as_ref().and_then(|name| plant.inspect(name));
        let is_new = |signal: usize| {
            self.readings.get(signal).is_none_or(|old| differ(&plant.readings()[signal], old))
        };
        self.has_news = self.has_news
            || !self.new_panels.is_empty()
            || inspection != self.inspection
            || plant.changed().iter().any(|signal| is_new(signal.index()));
        self.inspection = inspection;
    }

    /// Takes the plant's news. The fields that are about the run are left to the caller.
    pub(super) fn take(&mut self, plant: &mut Plant) -> Update {
        let update = Update {
            has_gaps: std::mem::take(&mut self.has_gaps),
            panels: std::mem::take(&mut self.new_panels),
            inspection: self.inspection.clone(),
            ..Update::take_from(plant)
        };
        if update.edition.is_some() {
            self.readings.clear();
        }
        self.readings.resize(plant.readings().len(), Reading::WAITING);
        for (signal, reading) in &update.readings {
            self.readings[signal.index()].clone_from(reading);
        }
        update
    }

    pub(super) fn send(&mut self, update: Update) {
        (self.last, self.has_news) = ((Stopwatch::start(), update.now), false);
        // The queue has room, and if its other end is gone, a stop is on its way.
        let _ = self.updates.try_send(update);
        (self.on_update)();
    }
}
