//! The commands that have been sent to a node, until their outcome is known.

use crate::sparkplug::control::Verdict;
use leitstand_plugin_api::{Outcome, Reading, Time, Value};
use std::time::Duration;

/// The plant waits 5 s for an answer.
pub(super) const PATIENCE: Duration = Duration::from_secs(4);

pub(super) struct Sent {
    pub(super) id: u64,
    pub(super) device: Option<String>,
    pub(super) time: Time,
    /// The point and the value that it has to show. None if the node gives a verdict.
    pub(super) proof: Option<(usize, Value)>,
}

#[derive(Default)]
pub(super) struct Writes(pub(super) Vec<Sent>);

type Ended = Vec<(u64, Outcome)>;

impl Writes {
    fn end(&mut self, outcome: &Outcome, mut which: impl FnMut(&Sent) -> bool) -> Ended {
        self.0.extract_if(.., |it| which(it)).map(|it| (it.id, outcome.clone())).collect()
    }

    pub(super) fn note_verdict(&mut self, Verdict { id, outcome, .. }: Verdict) -> Ended {
        self.end(&outcome.into(), |it| it.id == id)
    }

    pub(super) fn note_sample(&mut self, point: usize, reading: &Reading) -> Ended {
        let shown = reading.value.as_ref().filter(|_| !reading.quality.is_bad());
        self.end(&Outcome::Done, |it| {
            it.proof.as_ref().is_some_and(|(own, value)| *own == point && Some(value) == shown)
        })
    }

    pub(super) fn note_loss(&mut self, device: &Option<String>) -> Ended {
        let outcome =
            Outcome::Unknown("it was sent, and the node was lost before it answered".into());
        self.end(&outcome, |it| it.device == *device)
    }

    pub(super) fn expire(&mut self, now: Time) -> Ended {
        let outcome = Outcome::Unknown("it was sent, and the node has not shown the value".into());
        self.end(&outcome, |it| now.since(it.time) >= PATIENCE)
    }
}
