//! The history that a node sends its primary host unasked, and how much of it that host has.
//!
//! Such a host confirms nothing. So a piece counts as delivered only when the broker has had it,
//! and the host has stayed online for longer than its death could have gone unnoticed.

use crate::sparkplug::control::Request;
use crate::sparkplug::portion::Portion;
use leitstand_plugin_api::Time;
use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

/// For how long before the broker tells of its death a primary host may have been deaf.
const DEAFNESS: Duration = Duration::from_mins(1);

pub(in crate::sparkplug) struct Replay {
    timeout: Duration,
    portion: Portion,
    /// What has not reached the broker since the birth.
    backlog: Range<Time>,
    /// The piece on its way to the broker: where it ends, and when it was sent.
    under_way: Option<(Time, Time)>,
    /// The pieces that the host may lack: where each ends, and when the broker had it.
    in_doubt: VecDeque<(Time, Time)>,
}

impl Replay {
    pub(in crate::sparkplug) fn new(timeout: Duration) -> Self {
        Self {
            timeout,
            portion: Portion::FULL,
            backlog: Range::default(),
            under_way: None,
            in_doubt: VecDeque::new(),
        }
    }

    /// All from `mark` on is sent, even if it has been before.
    pub(in crate::sparkplug) fn note_birth(&mut self, mark: &mut Time, now: Time) {
        // The clock may have been set back.
        if *mark > now {
            *mark = self.heard(now);
        }
        if self.under_way.take().is_some() {
            self.portion.note_loss();
        }
        self.in_doubt.clear();
        self.backlog = *mark..now + Duration::from_millis(1);
    }

    /// The piece to send now. One at a time is under way, so live data waits behind no more.
    pub(in crate::sparkplug) fn due(&self) -> Option<Request> {
        let Range { start: from, end: until } = self.backlog;
        let (host, held, bytes) = (String::new(), Vec::new(), self.portion.bytes());
        let is_due = from < until && self.under_way.is_none();
        is_due.then_some(Request { host, from, until, held, bytes })
    }

    pub(in crate::sparkplug) fn note_sent(&mut self, next: Time, now: Time) {
        self.under_way = Some((next, now));
    }

    pub(in crate::sparkplug) fn note_receipt(&mut self, now: Time) {
        let Some((next, sent)) = self.under_way.take() else { return };
        self.portion.note_arrival(now.since(sent), self.timeout);
        self.backlog.start = next;
        self.in_doubt.push_back((next, now));
    }

    /// Moves `mark` past all that a host which still seems online must have heard.
    pub(in crate::sparkplug) fn settle(&mut self, mark: &mut Time, now: Time) {
        let heard = self.heard(now);
        while let Some((next, _)) = self.in_doubt.pop_front_if(|(_, had)| *had <= heard) {
            *mark = next;
        }
        if self.backlog.is_empty() && self.in_doubt.is_empty() {
            *mark = heard.max(*mark);
        }
    }

    /// A message may wait for one time-out, and a dead link go unnoticed for another.
    fn heard(&self, now: Time) -> Time {
        now - self.timeout.saturating_mul(2) - DEAFNESS
    }
}
