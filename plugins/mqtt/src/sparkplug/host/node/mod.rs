//! An edge node as its host sees it: whether it lives, and whether any of its messages is missing.

mod data;

use super::fill::{Fill, Mark};
use super::part::{Mirror, Part};
use super::writes::{self, Sent, Writes};
use crate::sparkplug::INSTANT;
use crate::sparkplug::control::{self, Ticket};
use crate::sparkplug::metric::REBIRTH;
use crate::sparkplug::proto::{Datum, Metric, Payload, Property};
use crate::sparkplug::topic::{Message, NodeId, Sender, Verb};
use leitstand_field::{FURTHEST_AHEAD, Point, Stamp, Update};
use leitstand_plugin_api::{Outcome, Reading, Reason, Time, Value};
use std::collections::BTreeMap;
use std::time::Duration;

/// Between two requests for a birth.
const REBIRTH_PAUSE: Duration = Duration::from_secs(3);
/// In which a node that has waited for its primary host is born unasked.
const HEAD_START: Duration = Duration::from_millis(500);

/// What the session is to do.
#[derive(Default)]
pub(in crate::sparkplug) struct Effects {
    pub(in crate::sparkplug) updates: Vec<Update>,
    /// Conditions, each with its cause while it holds.
    pub(in crate::sparkplug) alarms: Vec<(String, Option<String>)>,
    pub(in crate::sparkplug) errors: Vec<String>,
    pub(in crate::sparkplug) messages: Vec<Message>,
    pub(in crate::sparkplug) outcomes: Vec<(u64, Outcome)>,
    pub(in crate::sparkplug) parcels: Vec<Parcel>,
}

/// History for the archive.
pub(in crate::sparkplug) struct Parcel {
    pub(in crate::sparkplug) node: NodeId,
    /// Each with its point.
    pub(in crate::sparkplug) samples: Vec<(usize, Reading)>,
    /// When the last live sample came that may be among them. That has to be stored first.
    pub(in crate::sparkplug) overlap: Time,
    /// Whether it is part of a piece, which would be asked for again.
    pub(in crate::sparkplug) is_asked: bool,
    /// If it ends a piece, what to [tell the node](Node::note_stored) once it is stored.
    pub(in crate::sparkplug) next: Option<Time>,
}

pub(in crate::sparkplug) struct Node {
    id: NodeId,
    host: String,
    /// The node itself under `None`, and those of its devices that have signals.
    parts: BTreeMap<Option<String>, Part>,
    life: Option<Life>,
    /// Whether a birth is to be asked for, and the earliest time for that.
    wants_birth: bool,
    may_ask: Time,
    /// The host's own record of the node's signals ends here, so no birth is dated earlier.
    floor: Time,
    overlap: Time,
    fill: Fill,
    writes: Writes,
}

/// From a birth to a death.
struct Life {
    bd_seq: Option<u64>,
    next_seq: u8,
    is_unbroken: bool,
    is_leitstand: bool,
    /// The time of its last message on its own clock, and on the host's.
    clocks: (Time, Time),
}

impl Node {
    pub(in crate::sparkplug) fn new(id: NodeId, host: &str, mark: Mark, now: Time) -> Self {
        Self {
            id,
            host: host.into(),
            parts: BTreeMap::from([(None, Part::default())]),
            life: None,
            wants_birth: false,
            may_ask: now,
            floor: now,
            overlap: now,
            fill: Fill::new(mark),
            writes: Writes::default(),
        }
    }

    pub(in crate::sparkplug) fn mirror(
        &mut self,
        device: Option<String>,
        metric: String,
        place: usize,
        point: Point,
    ) {
        self.parts.entry(device).or_default().mirrors.push(Mirror::new(place, point, metric));
    }

    pub(in crate::sparkplug) fn mark(&self) -> &Mark {
        &self.fill.mark
    }

    fn condition(&self, device: &Option<String>) -> String {
        format!("node.{}", Sender { node: self.id.clone(), device: device.clone() })
    }

    pub(super) fn conditions(&self) -> impl Iterator<Item = String> {
        self.parts.keys().map(|device| self.condition(device))
    }

    /// The host's plant stood still between these times.
    pub(super) fn note_standstill(&mut self, from: Time, until: Time) {
        self.fill.hold(from);
        self.fill.hold(until);
    }

    pub(in crate::sparkplug) fn note_connection(&mut self, now: Time) {
        (self.wants_birth, self.may_ask) = (true, now + HEAD_START);
        self.parts.entry(None).or_default().awaited = Some(now);
    }

    /// Turns all signals bad. Without a `cause` the fault is not the node's, and raises no alarm.
    pub(in crate::sparkplug) fn lose(
        &mut self,
        cause: Option<&str>,
        now: Time,
        effects: &mut Effects,
    ) {
        self.life = None;
        for device in Vec::from_iter(self.parts.keys().cloned()) {
            let cause = cause.filter(|_| device.is_none());
            self.lose_part(&device, cause, now, effects);
        }
    }

    fn lose_part(
        &mut self,
        device: &Option<String>,
        cause: Option<&str>,
        now: Time,
        effects: &mut Effects,
    ) {
        let condition = self.condition(device);
        let Some(part) = self.parts.get_mut(device) else { return };
        (part.birth, part.awaited) = (None, None);
        effects.alarms.extend(cause.map(|cause| (condition, Some(cause.into()))));
        effects.outcomes.extend(self.writes.note_loss(device));
        if std::mem::replace(&mut part.is_marked, true) {
            return;
        }
        // History must end with the mark, even if the node's clock is a little ahead.
        let times = part.mirrors.iter_mut().filter_map(|it| Some(it.forget()? + INSTANT));
        let time = times.filter(|it| *it < now + FURTHEST_AHEAD).fold(now, Time::max);
        let stamp = Stamp::Recorded(time);
        let bad = |it: &Mirror| Update { stamp, ..Update::bad(it.place, Reason::OFFLINE) };
        effects.updates.extend(part.mirrors.iter().map(bad));
        if device.is_none() {
            self.floor = time;
            self.fill.hold(time + INSTANT);
        }
    }

    /// Some of what the node has said is lost.
    pub(in crate::sparkplug) fn doubt(&mut self, cause: &str, effects: &mut Effects) {
        self.life.iter_mut().for_each(|life| life.is_unbroken = false);
        if !std::mem::replace(&mut self.wants_birth, true) {
            effects.errors.push(format!("node {}: {cause}", self.id));
        }
    }

    pub(in crate::sparkplug) fn hear(
        &mut self,
        (device, verb): (Option<String>, Verb),
        payload: &Payload,
        now: Time,
        effects: &mut Effects,
    ) {
        let sent = payload.time().unwrap_or(now);
        match (verb, &device, &mut self.life) {
            (Verb::Command, ..) => {}
            (Verb::Birth, None, _) => self.begin_life(payload, sent, now, effects),
            (Verb::Death, None, Some(life)) => {
                // The will of an earlier connection may come after the birth of the next.
                if life.bd_seq.zip(payload.bd_seq()).is_none_or(|(born, dead)| born == dead) {
                    self.wants_birth = false;
                    self.lose(Some("it has gone offline"), now, effects);
                }
            }
            (Verb::Death, None, None) => {}
            (_, _, None) => self.doubt("it sends data without a birth", effects),
            (_, _, Some(life)) => {
                let expected = life.next_seq;
                life.next_seq = payload.seq.map_or(expected, |seq| seq as u8).wrapping_add(1);
                let (then, heard) = std::mem::replace(&mut life.clocks, (sent, now));
                if life.is_leitstand {
                    self.fill.note_clock(then + now.since(heard), sent);
                }
                if payload.seq != Some(expected.into()) {
                    self.doubt(&format!("its message {expected} is missing"), effects);
                }
                match verb {
                    Verb::Birth => self.bind(&device, payload, (sent, now), effects),
                    Verb::Death => {
                        self.lose_part(&device, Some("it has gone offline"), now, effects)
                    }
                    _ => self.take_data(&device, payload, (sent, now), effects),
                }
                if self.life.as_ref().is_some_and(|life| life.is_unbroken && life.is_leitstand) {
                    self.fill.note_unbroken(sent);
                }
            }
        }
    }

    fn begin_life(&mut self, payload: &Payload, sent: Time, now: Time, effects: &mut Effects) {
        let has = |name| payload.metrics.iter().any(|it| it.name.as_deref() == Some(name));
        self.life = Some(Life {
            bd_seq: payload.bd_seq(),
            next_seq: (payload.seq.unwrap_or(0) as u8).wrapping_add(1),
            is_unbroken: true,
            is_leitstand: has(control::OUTCOME),
            clocks: (sent, now),
        });
        (self.wants_birth, self.overlap) = (false, now);
        // Its devices must be born again too.
        self.parts.values_mut().for_each(|part| (part.birth, part.awaited) = (None, Some(now)));
        self.bind(&None, payload, (sent, now), effects);
        if has(control::HISTORY) {
            self.fill.note_birth(sent);
        }
    }

    /// Says whether the archive now lacks nothing.
    pub(in crate::sparkplug) fn note_stored(&mut self, next: Time) -> bool {
        self.fill.note_stored(next)
    }

    /// Does what has become due. A birth is waited for as long as `patience`.
    pub(in crate::sparkplug) fn tick(
        &mut self,
        patience: Duration,
        now: Time,
        effects: &mut Effects,
    ) {
        effects.outcomes.extend(self.writes.expire(now));
        let overdue = self
            .parts
            .iter()
            .filter(|(_, it)| it.awaited.is_some_and(|since| now.since(since) >= patience));
        for device in Vec::from_iter(overdue.map(|(device, _)| device.clone())) {
            let cause = Some("it has sent no birth");
            if device.is_none() {
                self.wants_birth = false;
                self.lose(cause, now, effects);
            } else {
                self.lose_part(&device, cause, now, effects);
            }
        }
        // The second condition holds once the clock has been set back.
        if self.wants_birth && (now >= self.may_ask || now + REBIRTH_PAUSE < self.may_ask) {
            self.may_ask = now + REBIRTH_PAUSE;
            if self.life.is_some() {
                // A lost message may have had a value, so the old ones cannot stand for long.
                self.parts.entry(None).or_default().awaited.get_or_insert(now);
            }
            effects.messages.push(self.command(None, Metric::named(REBIRTH, true, now), now));
        }
        let birth = self.parts.get(&None).and_then(|part| part.birth.as_ref());
        if let Some(history) =
            birth.and_then(|it| it.named(control::HISTORY)).filter(|_| !self.wants_birth)
            && let Some(request) = self.fill.request(&self.host, patience, now)
        {
            let metric = history.command(Datum::String(control::json(&request)), now);
            effects.messages.push(self.command(None, metric, now));
        }
    }

    fn command(&self, device: Option<&str>, metric: Metric, now: Time) -> Message {
        Message::new(&self.id, Verb::Command, device, &Payload::new(now, vec![metric]))
    }

    /// The command that writes to a point, or why there is none. Its outcome comes under `id`.
    pub(in crate::sparkplug) fn write(
        &mut self,
        id: u64,
        point: usize,
        value: &Value,
        now: Time,
    ) -> Result<Message, String> {
        let found = self.parts.iter().find_map(|(device, part)| {
            let index = part.mirrors.iter().position(|it| it.place == point)?;
            Some((device, part.birth.as_ref()?, index, &part.mirrors[index].metric))
        });
        let ((device, birth, index, name), life) =
            found.zip(self.life.as_ref()).ok_or("the node is offline")?;
        let declared = birth.named(name).filter(|it| it.mirrors.contains(&index));
        let declared = declared.ok_or("the node has no such metric of this type")?;
        if declared.is_writable == Some(false) {
            return Err("the node does not allow it".into());
        }
        let datum = declared.datatype.write(value)?;
        let proof = (!life.is_leitstand).then_some((point, declared.datatype.read(&datum)?));
        let mut metric = declared.command(datum, now);
        if life.is_leitstand {
            let expires = life.clocks.0 + now.since(life.clocks.1) + writes::PATIENCE;
            let ticket = Ticket { host: self.host.clone(), id, bd_seq: life.bd_seq, expires };
            metric.set(control::TICKET, Property::String(control::json(&ticket)));
        }
        self.writes.0.push(Sent { id, device: device.clone(), time: now, proof });
        Ok(self.command(device.as_deref(), metric, now))
    }
}
