//! Keeps a panel that is on show up to date, at a small share of the engine's time.

use crate::clock::Stopwatch;
use crate::plant::Plant;
use leitstand_plugin_api::abi::widgets::Widget;
use std::time::Duration;

const LEAST_PAUSE: Duration = Duration::from_millis(100);
/// The pause is at least so many times as long as describing the panel took.
const REST_FACTOR: u32 = 20;

/// A device's name, and that of one of its panels.
pub type PanelName = (String, String);

/// The widgets of a panel, or why there are none.
pub type PanelContent = Result<Vec<Widget>, String>;

pub(super) struct WatchedPanel {
    pub(super) name: PanelName,
    shown: Option<PanelContent>,
    /// Since the last description, and how long that is to be.
    pause: Option<(Stopwatch, Duration)>,
}

impl WatchedPanel {
    pub(super) fn new(name: PanelName) -> Self {
        Self { name, shown: None, pause: None }
    }

    /// An operator's action shows without delay.
    pub(super) fn hurry(&mut self) {
        self.pause = None;
    }

    pub(super) fn is_resting(&self) -> bool {
        self.pause.is_some_and(|(since, pause)| since.elapsed() < pause)
    }

    /// The panel, if it has changed.
    pub(super) fn refresh(&mut self, plant: &mut Plant) -> Option<(PanelName, PanelContent)> {
        let working = Stopwatch::start();
        let content =
            plant.panel(&self.name.0, &self.name.1)?.map_err(|error| format!("{error:#}"));
        let is_new = self.shown.as_ref() != Some(&content);
        let changed = is_new.then(|| (self.name.clone(), self.shown.insert(content).clone()));
        self.pause = Some((Stopwatch::start(), LEAST_PAUSE.max(working.elapsed() * REST_FACTOR)));
        changed
    }
}
