//! What a host's archive lacks of one node, and how far it has got with fetching that.
//!
//! A node cannot know which of its messages have arrived, so the host keeps the mark. It asks for
//! one piece, stores it, moves the mark, and asks for the next. Asking for too much does no harm,
//! since an import leaves out what is stored already.

use crate::sparkplug::control::{MOST_HELD, Request};
use crate::sparkplug::portion::Portion;
use leitstand_plugin_api::Time;
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// How much older than its message a live sample may be, and still be filled in if it is lost.
const LATENESS: Duration = Duration::from_mins(1);
/// A request without an answer is repeated after this time.
const PATIENCE: Duration = Duration::from_secs(30);

/// What outlasts a restart.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::sparkplug) struct Mark {
    /// On the node's clock. The archive has all that is older.
    complete: Time,
    /// Where the host's own record breaks off, so that it needs the values that held.
    held: Vec<Time>,
}

impl Mark {
    pub(in crate::sparkplug) fn new(complete: Time) -> Self {
        Self { complete, held: Vec::new() }
    }
}

pub(super) struct Fill {
    pub(super) mark: Mark,
    /// The end of what is lacking.
    until: Option<Time>,
    stage: Stage,
    portion: Portion,
}

enum Stage {
    Idle,
    /// With the time at which it was sent, and the link's time-out.
    Asked(Request, Time, Duration),
    Storing,
}

impl Fill {
    pub(super) fn new(mark: Mark) -> Self {
        Self { mark, until: None, stage: Stage::Idle, portion: Portion::FULL }
    }

    pub(super) fn hold(&mut self, time: Time) {
        if self.mark.held.len() < MOST_HELD && !self.mark.held.contains(&time) {
            self.mark.held.push(time);
        }
    }

    /// Everything before a birth is in doubt.
    pub(super) fn note_birth(&mut self, time: Time) {
        // The node's clock may have been set back.
        if self.mark.complete >= time {
            self.mark.complete = time - LATENESS;
        }
        // A message's time is cut to the millisecond.
        self.until = Some(time + Duration::from_millis(1));
        if let Stage::Asked(..) = self.stage {
            self.stage = Stage::Idle;
            self.portion.note_loss();
        }
    }

    /// A node that was born with a stale clock could not be asked for the time that it now skips.
    pub(super) fn note_clock(&mut self, expected: Time, time: Time) {
        if time > expected + LATENESS {
            self.note_birth(time);
        }
    }

    /// All messages from the birth up to one of this time have arrived.
    pub(super) fn note_unbroken(&mut self, time: Time) {
        if self.until.is_none() {
            self.mark.complete = time - LATENESS;
        }
    }

    /// Whether a sample of this time may also come in a piece.
    pub(super) fn covers(&self, time: Time) -> bool {
        self.until.is_some_and(|until| time < until)
    }

    pub(super) fn request(&mut self, host: &str, timeout: Duration, now: Time) -> Option<Request> {
        let until = self.until?;
        match self.stage {
            Stage::Asked(_, then, _) if (then..then + PATIENCE).contains(&now) => return None,
            Stage::Storing => return None,
            Stage::Asked(..) => self.portion.note_loss(),
            Stage::Idle => {}
        }
        let Mark { complete: from, held } = self.mark.clone();
        let request = Request { host: host.into(), from, until, held, bytes: self.portion.bytes() };
        self.stage = Stage::Asked(request.clone(), now, timeout);
        Some(request)
    }

    pub(super) fn awaits(&self, request: &Request) -> bool {
        matches!(&self.stage, Stage::Asked(asked, ..) if asked == request)
    }

    pub(super) fn note_whole_piece(&mut self, now: Time) {
        if let Stage::Asked(_, then, timeout) = std::mem::replace(&mut self.stage, Stage::Storing) {
            self.portion.note_arrival(now.since(then), timeout);
        }
    }

    /// Says whether that was the last piece.
    pub(super) fn note_stored(&mut self, next: Time) -> bool {
        self.stage = Stage::Idle;
        self.mark.held.retain(|time| *time >= next);
        self.mark.complete = next;
        let is_last = self.until.take_if(|until| *until <= next).is_some();
        if is_last {
            self.mark.complete = next - LATENESS;
        }
        is_last
    }
}
