//! What a running archive hands to the instance that replaces it.

use crate::writer::Pending;
use leitstand_plugin_api::{Catalog, Event, Quality, Reading, Reason, SignalId, SignalInfo, Time};
use serde::{Deserialize, Serialize};

pub(crate) const VERSION: u32 = 1;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Handover {
    /// The row in the table `runs` that is to be continued.
    pub(crate) run: Option<i64>,
    pub(crate) alarm_raised: bool,
    /// The project's signals come first, and then those that it has lost.
    signals: Vec<SignalInfo>,
    in_project: usize,
    /// What could not be written, numbered as in `signals`.
    samples: Vec<(SignalId, Reading)>,
    events: Vec<Event>,
}

impl Handover {
    pub(crate) fn new(signals: &Catalog, in_project: usize, unwritten: Pending) -> Self {
        let samples = unwritten.samples.iter().map(|sample| (sample.signal(), sample.into()));
        let (samples, events) = (samples.collect(), unwritten.events);
        Self { signals: signals.to_vec(), in_project, samples, events, ..Self::default() }
    }

    /// The project's signals followed by those that it has lost, and what is to be written first.
    /// A lost signal ends with a bad sample, or its last value would hold for the rest of the run.
    pub(crate) fn take_over(self, project: &Catalog, now: Time) -> (Catalog, Pending) {
        let is_lost = |signal: &&SignalInfo| project.find(&signal.name).is_none();
        let lost = self.signals.iter().filter(is_lost);
        let signals = Catalog::new(project.iter().chain(lost.clone()).cloned().collect());

        let mut first = Pending { events: self.events, alive: now, ..Pending::default() };
        let ends = lost.filter(|signal| signal.id.index() < self.in_project).map(|signal| {
            (signal.id, Reading { value: None, quality: Quality::bad(Reason::REMOVED), time: now })
        });
        for (old, Reading { value, quality, time }) in self.samples.into_iter().chain(ends) {
            if let Some(signal) =
                self.signals.get(old.index()).and_then(|it| signals.find(&it.name))
            {
                first.samples.push(signal.id, time, value.as_ref(), quality);
            }
        }
        (signals, first)
    }
}
