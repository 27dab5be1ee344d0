//! What a station tells its owner.

use super::{DeviceStatus, Edition, Inspection, Overrides, PanelContent, PanelName};
use crate::plant::Plant;
use crate::project::{Abilities, Report};
use leitstand_plugin_api::{
    Alarm, Batch, CommandId, Event, Outcome, Reading, SignalId, Task, Time,
};
use std::sync::Arc;

/// What gathers for an owner who takes no updates, such as a hidden window, before the oldest
/// is dropped. The archive has it all.
const MOST_EVENTS: usize = 50_000;
const MOST_PRINTED: usize = 10_000;
const MOST_SAMPLE_BYTES: usize = 16 << 20;

/// What has changed since the last update.
pub struct Update {
    pub now: Time,
    /// When the clock started, warm-up included.
    pub started: Time,
    /// How much of the warm-up is done, from 0 to 1, while it lasts.
    pub warming_up: Option<f32>,
    /// Whether the plant has run for as long as it was told to, or has nothing left to do,
    /// or has a `speed` of 0.
    pub is_paused: bool,
    /// How many of the plant's seconds are to pass in a real one.
    pub speed: f64,
    /// How many orders the station has dealt with.
    pub orders_done: u64,
    /// Set if the project has been read again. All else in this update uses its numbers, and no
    /// signal is tapped any more.
    pub edition: Option<Edition>,
    /// How often that has happened.
    pub(super) revision: u64,
    /// Why the project's files, as they are now, are not in use.
    pub project_errors: Option<Arc<Report>>,
    /// The latest of each signal that has had samples.
    pub readings: Vec<(SignalId, Reading)>,
    /// Every sample of the tapped signals.
    pub samples: Batch,
    pub events: Vec<Event>,
    /// Whether older samples or events than these were dropped.
    pub has_gaps: bool,
    /// The whole list, if it has changed.
    pub alarms: Option<Vec<Arc<Alarm>>>,
    pub tasks: Arc<[Task]>,
    pub outcomes: Vec<(CommandId, Outcome)>,
    /// What devices have written to the console.
    pub printed: Vec<String>,
    /// The watched panels that have changed.
    pub panels: Vec<(PanelName, PanelContent)>,
    pub inspection: Option<Inspection>,
    pub overrides: Overrides,
    pub devices: Vec<DeviceStatus>,
    pub abilities: Arc<Abilities>,
}

impl Update {
    /// Takes the plant's news. The fields that are about the run are left to the caller.
    pub(super) fn take_from(plant: &mut Plant) -> Self {
        let changed = plant.take_changed();
        let alarms_changed = std::mem::take(&mut plant.news.alarms_changed);
        plant.news.forms_changed = false;
        Self {
            now: plant.now(),
            started: plant.now(),
            warming_up: None,
            is_paused: false,
            orders_done: 0,
            edition: plant.news.edition.take(),
            revision: plant.revision,
            project_errors: None,
            printed: std::mem::take(&mut plant.news.printed),
            panels: Vec::new(),
            inspection: None,
            overrides: plant.overrides().clone(),
            speed: 1.0,
            readings: changed
                .into_iter()
                .map(|signal| (signal, plant.readings()[signal.index()].clone()))
                .collect(),
            samples: std::mem::take(plant.tap()),
            events: std::mem::take(&mut plant.news.events),
            has_gaps: false,
            alarms: alarms_changed.then(|| plant.alarms().values().cloned().collect()),
            tasks: plant.tasks.clone(),
            outcomes: std::mem::take(&mut plant.news.outcomes),
            devices: plant.statuses(),
            abilities: plant.abilities().clone(),
        }
    }

    /// Keeps the plant's news within bounds, and says whether something was dropped.
    pub(super) fn trim(plant: &mut Plant) -> bool {
        let (too_many_events, too_many_samples) =
            (plant.news.events.len() > MOST_EVENTS, plant.tap().bytes() > MOST_SAMPLE_BYTES);
        if too_many_events {
            let events = &mut plant.news.events;
            events.drain(..events.len() - MOST_EVENTS / 2);
        }
        let printed = &mut plant.news.printed;
        printed.drain(..printed.len().saturating_sub(MOST_PRINTED));
        if too_many_samples {
            plant.tap().clear();
        }
        too_many_events || too_many_samples
    }
}
