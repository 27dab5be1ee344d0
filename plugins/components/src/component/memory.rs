//! What is known of a component, and the orders that are open: the report's *Auftragsfeld*.

use super::Ending;
use crate::protocol::{Code, Order, Reply, Status};
use leitstand_plugin_api::{CommandId, Priority, Time};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};

/// Beyond so many waiting orders, those of people and programs are refused.
const MOST_ORDERS: usize = 1000;

/// Who has given an order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Origin {
    /// The control itself, which keeps signals fresh.
    Poll,
    /// That of this component. Its orders outlast a failure, and go again after the unlock.
    Sequence(String),
    /// A write to a signal.
    Write(CommandId),
    /// An operator's command, which passes a lock.
    Console(u64),
    /// Whoever it was no longer waits.
    Nobody,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Ticket {
    pub(crate) order: Order,
    pub(crate) origin: Origin,
    pub(super) given: Time,
    /// It has failed, and waits for the unlock.
    pub(super) is_held: bool,
}

/// A control order that the component has, or may have.
#[derive(Serialize, Deserialize)]
pub(crate) struct Running {
    pub(crate) ticket: Ticket,
    pub(crate) since: Time,
    /// Why a ready status would not prove that the function has run.
    pub(super) doubt: Option<String>,
    /// Its LAM may have been missed since it was last seen busy.
    pub(crate) may_have_called: bool,
    /// The component has been found ready, and has not called.
    pub(super) owes_call: bool,
    /// It has outlasted its limit, and has locked the component for that.
    pub(super) is_overdue: bool,
    /// The status with which it has ended. The data are read once more before anyone is told.
    pub(super) end: Option<Status>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lock {
    pub(crate) cause: String,
    pub(crate) priority: Priority,
    pub(crate) user: String,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Contact {
    #[default]
    Untried,
    Up,
    Down(String),
}

/// What a reload hands over.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    pub(crate) contact: Contact,
    pub(crate) lock: Option<Lock>,
    pub(crate) status: Status,
    /// None is one that the component has refused to read.
    pub(crate) data: BTreeMap<u16, Option<i64>>,
    pub(crate) parameters: BTreeMap<u16, Option<i64>>,
    /// The component has called since it was last given a control order.
    pub(crate) has_lam: bool,
    pub(crate) running: Option<Running>,
    pub(super) queue: VecDeque<Ticket>,
    pub(super) on_line: Option<(Ticket, Time)>,
    pub(super) polled: Option<Time>,
}

impl Running {
    /// A write is done once its function has begun.
    pub(super) fn confirm(&mut self) -> Option<(Ticket, Ending)> {
        let ticket = self.ticket.clone();
        matches!(ticket.origin, Origin::Write(_)).then(|| {
            self.ticket.origin = Origin::Nobody;
            (ticket, Ending::Replied(Reply::Accepted))
        })
    }
}

impl Memory {
    pub(crate) fn is_online(&self) -> bool {
        self.contact == Contact::Up
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.status.has(Status::READY)
    }

    pub(crate) fn is_line_free(&self) -> bool {
        self.is_online() && self.on_line.is_none()
    }

    /// The orders that somebody has given, and that have not ended.
    pub(crate) fn open(&self) -> impl Iterator<Item = &Ticket> {
        let running = self.running.iter().map(|it| &it.ticket);
        let all = running.chain(self.on_line.iter().map(|it| &it.0)).chain(&self.queue);
        all.filter(|it| it.origin != Origin::Poll)
    }

    /// Why an order cannot be given now. A control order is one at a time, beside data orders.
    pub(crate) fn objection(&self, code: Code, origin: &Origin) -> Option<&'static str> {
        let is_operator = matches!(origin, Origin::Console(_));
        let mut rivals = self.open().filter(|it| it.order.is_control() == (code == Code::Wc));
        match code {
            _ if !self.is_online() => Some("does not answer"),
            Code::Wc if self.lock.is_some() && !is_operator => Some("is locked"),
            Code::Wc if rivals.any(|it| !it.is_held) => Some("has a control order"),
            Code::Wc if !self.is_ready() => Some("is not ready"),
            Code::Wc => None,
            _ if matches!(origin, Origin::Sequence(_)) => rivals.next().map(|_| "has a data order"),
            _ => (self.queue.len() >= MOST_ORDERS).then_some("has too many orders"),
        }
    }

    pub(crate) fn give(&mut self, order: Order, origin: Origin, now: Time) {
        self.has_lam &= !order.is_control();
        self.queue.push_back(Ticket { order, origin, given: now, is_held: false });
    }

    /// The gravest cause stays, and of equals the latest that is not an operator.
    pub(crate) fn lock(&mut self, lock: Lock) {
        let replaces = |old: &Lock| lock.priority <= old.priority && lock.user.is_empty();
        if self.lock.as_ref().is_none_or(replaces) {
            self.lock = Some(lock);
        }
    }

    /// What has failed goes again, or is taken for done.
    pub(crate) fn unlock(&mut self, skips: bool, now: Time) {
        self.lock = None;
        self.has_lam |= self.running.take_if(|it| skips && it.is_overdue).is_some();
        if let Some(running) = self.running.as_mut().filter(|it| it.is_overdue) {
            (running.since, running.is_overdue) = (now, false);
        }
        self.has_lam |= skips && self.queue.iter().any(|it| it.is_held && it.order.is_control());
        self.queue.retain(|it| !(skips && it.is_held));
        self.queue.iter_mut().for_each(|it| it.is_held = false);
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.queue.iter().any(|it| it.is_held)
            || self.running.as_ref().is_some_and(|it| it.is_overdue)
    }

    /// Takes back what the sequences for which `is_gone` holds have asked for. What the component
    /// has already got runs to its end, and is not repeated.
    pub(crate) fn withdraw(&mut self, is_gone: impl Fn(&str) -> bool) {
        let is_gone = |it: &Ticket| matches!(&it.origin, Origin::Sequence(name) if is_gone(name));
        self.queue.retain(|it| !is_gone(it));
        let running = self.running.iter_mut().map(|it| &mut it.ticket);
        let sent = running.chain(self.on_line.iter_mut().map(|it| &mut it.0));
        sent.filter(|it| is_gone(it)).for_each(|it| it.origin = Origin::Nobody);
    }

    /// Forgets what was known of another far end.
    pub(crate) fn change_line(&mut self) {
        if let Some((ticket, _)) = self.on_line.take() {
            self.queue.push_front(ticket);
        }
        self.running.iter_mut().for_each(|it| it.doubt = Some("its line was changed".into()));
        (self.contact, self.polled) = (Contact::Untried, None);
        (self.data, self.parameters) = Default::default();
    }

    pub(super) fn ask(&mut self, order: Order, now: Time) {
        if !self.queue.iter().any(|it| it.order == order && it.origin == Origin::Poll) {
            self.give(order, Origin::Poll, now);
        }
    }

    pub(super) fn is_polling(&self) -> bool {
        self.queue
            .iter()
            .chain(self.on_line.iter().map(|it| &it.0))
            .any(|it| it.origin == Origin::Poll)
    }
}
