//! The codec, and both state machines, alone and facing each other.

mod codec;
mod edge;
mod host;
mod outages;

use super::config::{EdgeSettings, Offer};
use super::host::fill::Mark;
use super::host::node::{Effects, Node};
use super::proto::Payload;
use super::topic::{self, Message, NodeId};
use leitstand_field::Point;
use leitstand_plugin_api::{Quality, Reading, SignalId, SignalInfo, Time, Type, Value};
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(10);
const SIGNALS: [&str; 2] = ["pump.speed", "pump.flow"];

fn at(millis: u64) -> Time {
    Time::from_nanos(1_700_000_000_000_000_000) + Duration::from_millis(millis)
}

fn good(value: impl Into<Value>, time: Time) -> Reading {
    Reading { value: Some(value.into()), quality: Quality::GOOD, time }
}

fn id() -> NodeId {
    NodeId { group: "G".into(), node: "N".into() }
}

fn signal(place: usize) -> SignalInfo {
    SignalInfo::new(SignalId(place as u32), SIGNALS[place], Type::Float)
}

/// Only the first signal is writable.
fn settings() -> EdgeSettings {
    let offers =
        [0, 1].map(|place| Offer { signal: signal(place), is_writable: place == 0 }).into();
    EdgeSettings { device: "d".into(), id: id(), offers, primary_host: None, forwards: false }
}

fn host(mark: Mark, now: Time) -> Node {
    let mut node = Node::new(id(), "centre", mark, now);
    for (place, name) in SIGNALS.iter().enumerate() {
        node.mirror(None, name.replace('.', "/"), place, Point::new(signal(place)));
    }
    node
}

fn payload(message: &Message) -> Payload {
    Payload::read(&message.bytes).unwrap()
}

fn deliver(host: &mut Node, message: &Message, now: Time) -> Effects {
    let ((sender, verb), mut effects) = (topic::parse(&message.topic).unwrap(), Effects::default());
    host.hear((sender.device, verb), &payload(message), now, &mut effects);
    effects
}

fn tick(host: &mut Node, now: Time) -> Effects {
    let mut effects = Effects::default();
    host.tick(PATIENCE, now, &mut effects);
    effects
}
