//! Carries the plant's samples from the engine to an edge node's thread.

use crate::sparkplug::config::Offer;
use crate::sparkplug::lock;
use leitstand_plugin_api::{Batch, Reading, Samples, SignalId};
use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use tokio::sync::Notify;

/// Beyond it the node connects anew, and the archive has what was not sent.
const MOST_BYTES: usize = 64 << 20;

#[derive(Clone)]
pub(crate) struct Feed(Arc<Shared>);

struct Shared {
    places: HashMap<SignalId, usize>,
    state: Mutex<State>,
    news: Notify,
}

struct State {
    latest: Vec<Reading>,
    /// All that has come after the birth and is not sent. None while there is no birth.
    queue: Option<Batch>,
}

impl Feed {
    pub(super) fn new(offers: &[Offer]) -> Self {
        Self(Arc::new(Shared {
            places: offers.iter().map(|offer| offer.signal.id).zip(0..).collect(),
            state: Mutex::new(State { latest: vec![Reading::WAITING; offers.len()], queue: None }),
            news: Notify::new(),
        }))
    }

    pub(crate) fn push(&self, samples: Samples<'_>) {
        let mut state = lock(&self.0.state);
        for sample in samples {
            let Some(place) = self.0.places.get(&sample.signal()) else { continue };
            state.latest[*place] = sample.into();
            if let Some(queue) = &mut state.queue {
                queue.copy(sample);
                self.0.news.notify_one();
            }
        }
        state.queue.take_if(|queue| queue.bytes() > MOST_BYTES);
    }

    /// The readings for a birth. Every later sample is queued.
    pub(super) fn begin(&self) -> Vec<Reading> {
        let mut state = lock(&self.0.state);
        state.queue = Some(Batch::default());
        state.latest.clone()
    }

    pub(super) fn end(&self) {
        lock(&self.0.state).queue = None;
    }

    pub(super) async fn has_news(&self) {
        self.0.news.notified().await;
    }

    /// The queued samples, each with its place among the offers.
    pub(super) fn take(&self) -> Result<Vec<(usize, Reading)>, String> {
        let queue = lock(&self.0.state).queue.as_mut().map(std::mem::take);
        let queue = queue.ok_or("the samples come faster than they can be sent")?;
        Ok(queue.iter().map(|it| (self.0.places[&it.signal()], it.into())).collect())
    }
}
