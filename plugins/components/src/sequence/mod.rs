//! A component's sequence, the report's *Prozeßblock*: lines that give orders and wait for events.

mod read;
mod run;

pub(crate) use run::{Run, Surroundings};

use crate::protocol::{Code, Order};
use leitstand_plugin_api::SignalId;
use leitstand_plugin_api::expr::Expr;
use std::time::Duration;

pub(crate) struct Sequence {
    /// As they are written.
    pub(crate) lines: Vec<String>,
    statements: Vec<Statement>,
}

/// Components and flags are given by their places.
enum Statement {
    /// A label alone, or an empty line.
    Nothing,
    Wait(Event),
    /// The report's event 0, which always comes, but only in the next cycle, is a short one.
    Pause(Duration),
    /// With `awaits`, it is the report's event 7: the order is given, sent and has ended.
    Order {
        component: usize,
        order: Order,
        value: Option<Expr>,
        awaits: bool,
    },
    Flag(usize, bool),
    Write {
        signal: SignalId,
        name: String,
        value: Expr,
    },
    Jump {
        when: Event,
        to: usize,
    },
    Lock(String),
    End,
}

/// The report's events, by their numbers, and two of ours.
enum Event {
    /// 0
    Always,
    /// 1
    Lam(usize),
    /// 2
    LineFree(usize),
    /// 3
    Allowed(usize, Code),
    /// 4
    Done(usize, Code),
    /// 5
    DataOrder(usize),
    /// 6
    ControlOrder(usize),
    /// 8 and 9
    Flag(usize, bool),
    /// 10
    Locked(usize),
    Holds(Expr),
    Not(Box<Event>),
}
