//! What two Leitstands tell each other beyond the specification: JSON in string metrics and in a
//! property, which other makers' programs may ignore. Times are nanoseconds since 1970.

use super::proto::{Datum, Metric};
use leitstand_field::excerpt;
use leitstand_plugin_api::{Outcome, Time};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The metric to which a host writes a [`Request`], and in which the node gives its [`Answer`].
pub(super) const HISTORY: &str = "Node Control/History";
/// The metric in which a node gives a [`Verdict`].
pub(super) const OUTCOME: &str = "Node Control/Outcome";
/// The property of a command that holds its [`Ticket`].
pub(super) const TICKET: &str = "Leitstand/Ticket";
pub(super) const MOST_HELD: usize = 64;

/// Asks for the first piece of a period.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Request {
    pub(super) host: String,
    pub(super) from: Time,
    pub(super) until: Time,
    /// Also wanted: the values that held at these times, where the host's archive has gaps begin.
    pub(super) held: Vec<Time>,
    /// About how large the piece may be.
    pub(super) bytes: usize,
}

/// It comes with each message of a piece.
#[derive(Serialize, Deserialize)]
pub(super) struct Answer {
    pub(super) request: Request,
    pub(super) progress: Progress,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Progress {
    More,
    /// The piece is whole, and the next begins then.
    Next(Time),
    Failed(String),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Ticket {
    pub(super) host: String,
    pub(super) id: u64,
    /// Of the birth whose aliases it uses.
    pub(super) bd_seq: Option<u64>,
    /// On the node's clock. A command that the network has held up for longer is refused.
    pub(super) expires: Time,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Verdict {
    pub(super) host: String,
    pub(super) id: u64,
    pub(super) outcome: Ending,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Ending {
    Done,
    Refused(String),
    Unknown(String),
}

impl From<Outcome> for Ending {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Done | Outcome::Unstored(_) => Self::Done,
            Outcome::Refused(reason) => Self::Refused(reason),
            Outcome::Unknown(cause) => Self::Unknown(cause),
            other => Self::Unknown(other.to_string()),
        }
    }
}

impl From<Ending> for Outcome {
    fn from(ending: Ending) -> Self {
        let at_node = |words: &str| format!("at the node: {}", excerpt(words));
        match ending {
            Ending::Done => Self::Done,
            Ending::Refused(reason) => Self::Refused(at_node(&reason)),
            Ending::Unknown(cause) => Self::Unknown(at_node(&cause)),
        }
    }
}

pub(super) fn json(message: &impl Serialize) -> String {
    // Only a map with keys that are not texts could fail.
    serde_json::to_string(message).unwrap_or_default()
}

pub(super) fn read<T: DeserializeOwned>(metric: &Metric) -> Option<T> {
    let Some(Datum::String(text)) = &metric.value else { return None };
    serde_json::from_str(text).ok()
}
