//! What a protocol's thread tells its device.

use leitstand_plugin_api::{CommandId, Outcome, Quality, Reason, SignalId, Time, Value};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use tokio::sync::{Notify, oneshot};

/// When a value held.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stamp {
    /// When the engine learns of it.
    Now,
    /// When its poll was due. Such times are evenly spaced, so they cost the archive nothing.
    Scheduled(Time),
    /// Since when the equipment has had the value that it has now.
    Since(Time),
    /// When the equipment says that it was measured, which may be long ago.
    Measured(Time),
    /// As another station has recorded it. The sample is passed on as it is, even a repeated one.
    Recorded(Time),
}

/// News of one point.
#[derive(Debug, PartialEq)]
pub struct Update {
    pub point: usize,
    pub stamp: Stamp,
    pub value: Option<Value>,
    pub quality: Quality,
    /// What is wrong with this point alone, for the panel and the journal.
    pub fault: Option<Box<str>>,
}

impl Update {
    pub fn good(point: usize, stamp: Stamp, value: Value) -> Self {
        Self { point, stamp, value: Some(value), quality: Quality::GOOD, fault: None }
    }

    /// The point turns bad, along with others.
    pub fn bad(point: usize, reason: Reason) -> Self {
        Self { point, stamp: Stamp::Now, value: None, quality: Quality::bad(reason), fault: None }
    }

    /// The point turns bad for a `cause` of its own.
    pub fn fault(point: usize, reason: Reason, cause: impl Into<Box<str>>) -> Self {
        Self { fault: Some(cause.into()), ..Self::bad(point, reason) }
    }
}

pub(crate) enum Report {
    /// With the connection's number.
    Up(u64),
    Down(String),
    /// A condition, and its cause while it holds.
    Alarm(String, Option<String>),
    Updates(Vec<Update>),
    Sent(String),
    Received(String, Option<Duration>),
    Error(String),
    Overrun,
    Answer(CommandId, Outcome),
    Request(SignalId, Value, oneshot::Sender<Outcome>),
}

/// Collects reports. They reach the engine together, whenever the protocol has to wait.
#[derive(Clone, Default)]
pub struct Reporter(Arc<(Mutex<Vec<Report>>, Notify)>);

impl Reporter {
    pub(crate) fn add(&self, report: Report) {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner).push(report);
        self.0.1.notify_one();
    }

    pub(crate) fn take(&self) -> Vec<Report> {
        std::mem::take(&mut self.0.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) async fn has_news(&self) {
        self.0.1.notified().await;
    }

    pub fn update(&self, updates: impl IntoIterator<Item = Update>) {
        self.add(Report::Updates(updates.into_iter().collect()));
    }

    /// A message has gone out, in words.
    pub fn sent(&self, message: impl Into<String>) {
        self.add(Report::Sent(message.into()));
    }

    /// A message has come in, perhaps so long after it was asked for.
    pub fn received(&self, message: impl Into<String>, latency: Option<Duration>) {
        self.add(Report::Received(message.into(), latency));
    }

    /// Something has gone wrong that the link survives.
    pub fn error(&self, cause: impl Into<String>) {
        self.add(Report::Error(cause.into()));
    }

    /// A poll was due before the last had ended.
    pub fn overrun(&self) {
        self.add(Report::Overrun);
    }

    /// Raises an alarm of the device for a `cause`, or clears it. Saying so again does nothing.
    pub fn alarm(&self, condition: String, cause: Option<String>) {
        self.add(Report::Alarm(condition, cause));
    }

    /// Writes to a signal of the plant for a peer.
    pub async fn request(&self, signal: SignalId, value: Value) -> Outcome {
        let (reply, outcome) = oneshot::channel();
        self.add(Report::Request(signal, value, reply));
        outcome.await.unwrap_or(Outcome::TimedOut)
    }
}
