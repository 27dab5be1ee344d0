//! Sparkplug's topics, and the messages that go to them.

use super::proto::Payload;
use prost::Message as _;
use rumqttc::{LastWill, QoS};
use serde::{Deserialize, Serialize};
use std::fmt;

const NAMESPACE: &str = "spBv1.0";
pub(super) const ALL_BIRTHS: [&str; 2] = ["spBv1.0/+/NBIRTH/+", "spBv1.0/+/DBIRTH/+/+"];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct NodeId {
    pub(super) group: String,
    pub(super) node: String,
}

/// An edge node, or one of its devices.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Sender {
    pub(super) node: NodeId,
    pub(super) device: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verb {
    Birth,
    Death,
    Data,
    Command,
}

impl Verb {
    fn word(self) -> &'static str {
        match self {
            Self::Birth => "BIRTH",
            Self::Death => "DEATH",
            Self::Data => "DATA",
            Self::Command => "CMD",
        }
    }
}

impl NodeId {
    pub(super) fn topic(&self, verb: Verb, device: Option<&str>) -> String {
        let (Self { group, node }, word) = (self, verb.word());
        match device {
            None => format!("{NAMESPACE}/{group}/N{word}/{node}"),
            Some(device) => format!("{NAMESPACE}/{group}/D{word}/{node}/{device}"),
        }
    }

    /// Matches all of its topics, and those of its devices.
    pub(super) fn filter(&self) -> String {
        format!("{NAMESPACE}/{}/+/{}/#", self.group, self.node)
    }
}

pub(super) fn parse(topic: &str) -> Option<(Sender, Verb)> {
    let levels: Vec<_> = topic.splitn(6, '/').collect();
    let (group, word, node, device) = match levels[..] {
        [NAMESPACE, group, word, node] => (group, word.strip_prefix('N')?, node, None),
        [NAMESPACE, group, word, node, device] => {
            (group, word.strip_prefix('D')?, node, Some(device.into()))
        }
        _ => return None,
    };
    let verbs = [Verb::Birth, Verb::Death, Verb::Data, Verb::Command];
    let node = NodeId { group: group.into(), node: node.into() };
    Some((Sender { node, device }, verbs.into_iter().find(|it| it.word() == word)?))
}

/// Whether it may name a group, a node, a device or a host.
pub(super) fn is_id(id: &str) -> bool {
    (1..=255).contains(&id.len()) && !id.contains(|it: char| "+/#".contains(it) || it.is_control())
}

impl Sender {
    /// From `GROUP/NODE` or `GROUP/NODE/DEVICE`.
    pub(super) fn parse(text: &str) -> Result<Self, &'static str> {
        let ids: Vec<_> = text.split('/').collect();
        match &ids[..] {
            [group, node, device @ ..] if device.len() < 2 && ids.iter().all(|it| is_id(it)) => {
                let node = NodeId { group: group.to_string(), node: node.to_string() };
                Ok(Self { node, device: device.first().map(|it| it.to_string()) })
            }
            _ => Err("expected GROUP/NODE or GROUP/NODE/DEVICE, without `+` and `#`"),
        }
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.group, self.node)
    }
}

impl fmt::Display for Sender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.node.fmt(f)?;
        self.device.iter().try_for_each(|device| write!(f, "/{device}"))
    }
}

/// What a host says of itself.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct State {
    pub(super) online: bool,
    /// That of its connection, the same in birth and will.
    pub(super) timestamp: u64,
}

impl State {
    pub(super) fn topic(host: &str) -> String {
        format!("{NAMESPACE}/STATE/{host}")
    }

    pub(super) fn read(bytes: &[u8]) -> Result<Self, String> {
        serde_json::from_slice(bytes).map_err(|_| "it is no STATE of Sparkplug 3.0".into())
    }

    pub(super) fn message(self, host: &str) -> Message {
        let words = super::control::json(&self);
        let (topic, bytes) = (Self::topic(host), words.clone().into());
        Message { topic, bytes, qos: QoS::AtLeastOnce, retain: true, words }
    }
}

/// Ready to be published.
pub(super) struct Message {
    pub(super) topic: String,
    pub(super) bytes: Vec<u8>,
    pub(super) qos: QoS,
    pub(super) retain: bool,
    /// For the panel.
    pub(super) words: String,
}

impl Message {
    pub(super) fn new(node: &NodeId, verb: Verb, device: Option<&str>, payload: &Payload) -> Self {
        Self {
            topic: node.topic(verb, device),
            bytes: payload.encode_to_vec(),
            qos: if verb == Verb::Death { QoS::AtLeastOnce } else { QoS::AtMostOnce },
            retain: false,
            words: summary(payload),
        }
    }

    pub(super) fn will(self) -> LastWill {
        LastWill::new(self.topic, self.bytes, self.qos, self.retain)
    }
}

pub(super) fn summary(payload: &Payload) -> String {
    let past = payload.metrics.iter().filter(|it| it.is_historical).count();
    let parts = [
        payload.seq.map(|seq| format!("seq {seq}")),
        payload.bd_seq().map(|it| format!("bdSeq {it}")),
        Some(format!("metrics: {}", payload.metrics.len())),
        (past > 0).then(|| format!("historical: {past}")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
