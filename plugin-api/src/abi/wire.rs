//! The messages between host and plugin, in MessagePack with named fields.
//!
//! A reader skips fields that it does not know, so a message may gain a field if that has a
//! default. No field is ever renamed, retyped or removed.

use crate::config::{Node, Problems, Span};
use crate::history::{Entry, Grid, Selection};
use crate::{Action, Alarm, Binding, Command, CommandId, Event, Mark, Outcome};
use crate::{Result, SignalId, SignalInfo, Task, Time};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

pub fn encode<T: Serialize + ?Sized>(message: &T) -> Result<Vec<u8>> {
    Ok(rmp_serde::to_vec_named(message)?)
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    Ok(rmp_serde::from_slice(bytes)?)
}

/// What a host asks. An empty message is a step with no input but samples.
#[derive(Serialize, Deserialize)]
pub enum Request {
    Describe,
    Create(Box<Create>),
    Start {
        run: Run,
        snapshot: Option<Snapshot>,
        waker: u64,
        /// The address of the history service's [`Entry`](super::Entry), if the plant has one.
        #[serde(default)]
        history: Option<usize>,
    },
    Step(Input),
    Panel {
        name: String,
    },
    Halt,
    Stop {
        reload: bool,
    },
    OpenHistory {
        data: Folder,
    },
    Query(Query),
    Tool(crate::ToolCall),
    Drop,
}

/// One variant for each method of [`History`](crate::history::History).
#[derive(Serialize, Deserialize)]
pub enum Query {
    Signals,
    Periods {
        with_imports: bool,
    },
    Samples(Selection),
    Summaries(Selection, Grid),
    Trend {
        signal: String,
        period: Range<Time>,
        columns: u32,
    },
    Events {
        period: Range<Time>,
        latest: Option<u32>,
    },
    Warnings,
    /// Replies with its progress, and last with the count.
    Import {
        signals: Vec<SignalInfo>,
        timezone: Option<String>,
    },
    Enter {
        entry: Box<Entry>,
        timezone: Option<String>,
    },
    Moment {
        signals: Vec<String>,
        time: Time,
    },
}

#[derive(Serialize, Deserialize)]
pub enum Importing {
    Progress(f32),
    Added(u64),
}

/// A path that need not be Unicode, as serde's own form of a path must.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "std::ffi::OsString", into = "std::ffi::OsString")]
pub struct Folder(pub PathBuf);

impl From<std::ffi::OsString> for Folder {
    fn from(path: std::ffi::OsString) -> Self {
        Self(path.into())
    }
}

impl From<Folder> for std::ffi::OsString {
    fn from(folder: Folder) -> Self {
        folder.0.into()
    }
}

/// The content of a [`Setup`](crate::Setup).
#[derive(Clone, Serialize, Deserialize)]
pub struct Create {
    pub name: String,
    pub config: Node,
    pub sources: Arc<[Binding]>,
    pub keyed: Arc<[Binding]>,
    /// An encoded list of [`SignalInfo`], so that the host encodes it once for all devices.
    pub catalog: Arc<serde_bytes::ByteBuf>,
    pub folder: Folder,
    pub timezone: Option<String>,
}

/// What a new instance declares.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Wiring {
    pub problems: Problems,
    pub subscriptions: Vec<SignalId>,
    pub events: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub vitals: bool,
    pub writable: Vec<SignalId>,
    pub targets: Vec<(SignalId, Span)>,
    pub faults: Vec<(SignalId, String)>,
    pub marks: Vec<(SignalId, Mark)>,
    pub conditions: Vec<(SignalId, String)>,
    pub bounds: Vec<(SignalId, [f64; 2])>,
    pub panels: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub forms: Vec<crate::form::Offer>,
    /// Console commands beyond those of its manifest, each with its usage and summary.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub commands: Vec<(String, String)>,
    /// What it has looked at besides its own settings, and so must restart for: files, single
    /// signals that it does not subscribe to, or all signals.
    pub files: Vec<Folder>,
    pub named: Vec<SignalId>,
    pub reads_catalog: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_self_contained: bool,
    /// The plugin's own files, which its spans number from [`Self::FIRST_TEXT`].
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub texts: Vec<(Folder, String)>,
}

impl Wiring {
    pub const FIRST_TEXT: u32 = 1 << 31;

    /// Has the spans in the plugin's own files use the host's numbers, which begin with `first`.
    pub fn renumber_texts(&mut self, first: u32) {
        let targets = self.targets.iter_mut().map(|(_, span)| span);
        for span in self.problems.spans_mut().chain(targets) {
            if let Some(place) = span.file.checked_sub(Self::FIRST_TEXT) {
                span.file = first + place;
            }
        }
    }
}

/// What holds for all instances throughout a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    pub data: Folder,
    pub is_virtual: bool,
    #[serde(default)]
    pub is_read_only: bool,
    pub live_from: Time,
}

/// The state that one instance hands to the next.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Snapshot {
    pub version: u32,
    #[serde(with = "serde_bytes")]
    pub state: Vec<u8>,
}

/// A step's input besides samples.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Input {
    pub events: Vec<Event>,
    pub commands: Vec<Command>,
    pub outcomes: Vec<(CommandId, Outcome)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vitals: Option<Box<crate::Vitals>>,
}

impl Input {
    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
            && self.commands.is_empty()
            && self.outcomes.is_empty()
            && self.vitals.is_none()
    }
}

/// A step's output besides samples. An empty message stands for the default.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Output {
    pub events: Vec<Event>,
    pub alarms: Vec<Alarm>,
    pub tasks: Option<Vec<Task>>,
    pub answers: Vec<(CommandId, Outcome)>,
    pub requests: Vec<(CommandId, Action)>,
    /// For some of the requests, by their places, the user on whose behalf they are made.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub askers: Vec<(usize, String)>,
    pub status: Option<String>,
    pub hold: bool,
    pub printed: Vec<String>,
    pub queue: Option<u64>,
    pub stale: Vec<SignalId>,
    pub state: Option<Snapshot>,
    /// What is to be shown from now on: one form, or none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub form: Option<Vec<crate::form::Form>>,
}
