//! An edge node during one connection: what it says, and what it makes of what it hears.

use crate::sparkplug::config::EdgeSettings;
use crate::sparkplug::control::{self, Answer, Progress, Request, Ticket, Verdict};
use crate::sparkplug::datatype::Datatype;
use crate::sparkplug::metric::{BD_SEQ, REBIRTH};
use crate::sparkplug::proto::{Datum, Metric, Payload};
use crate::sparkplug::topic::{Message, State, Verb};
use leitstand_plugin_api::{Outcome, Reading, SignalId, Time, Value};
use prost::Message as _;

const HISTORY_ALIAS: u64 = 1;
const OUTCOME_ALIAS: u64 = 2;
const FIRST_ALIAS: u64 = 3;
/// More data than this is shared among several messages.
const MESSAGE_BYTES: usize = 512 << 10;

pub(in crate::sparkplug) struct Node<'a> {
    settings: &'a EdgeSettings,
    has_history: bool,
    bd_seq: u8,
    /// That of the next message. None until the birth.
    seq: Option<u8>,
    /// The latest timestamp that the primary host has been online with.
    host_since: u64,
}

/// What the node is to do.
pub(in crate::sparkplug) enum Duty {
    Birth,
    /// Its primary host has gone, so it dies and connects anew.
    Leave,
    /// Its primary host is not there yet.
    Wait,
    Write(Result<(SignalId, Value), String>, Option<Ticket>),
    Recall(Request),
}

impl<'a> Node<'a> {
    pub(in crate::sparkplug) fn new(
        settings: &'a EdgeSettings,
        bd_seq: u8,
        has_history: bool,
    ) -> Self {
        Self { settings, has_history, bd_seq, seq: None, host_since: 0 }
    }

    pub(in crate::sparkplug) fn is_born(&self) -> bool {
        self.seq.is_some()
    }

    fn bd_seq(&self, now: Time) -> Metric {
        Metric::named(BD_SEQ, i64::from(self.bd_seq), now)
    }

    pub(in crate::sparkplug) fn death(&self, now: Time) -> Message {
        Message::new(
            &self.settings.id,
            Verb::Death,
            None,
            &Payload::new(now, vec![self.bd_seq(now)]),
        )
    }

    pub(in crate::sparkplug) fn birth(&mut self, latest: Vec<Reading>, now: Time) -> Message {
        let own = |name, alias| Metric { alias: Some(alias), ..Metric::named(name, "", now) };
        let mut metrics = vec![self.bd_seq(now), Metric::named(REBIRTH, false, now)];
        metrics.extend(self.has_history.then(|| own(control::HISTORY, HISTORY_ALIAS)));
        metrics.push(own(control::OUTCOME, OUTCOME_ALIAS));
        for ((offer, mut reading), alias) in
            self.settings.offers.iter().zip(latest).zip(FIRST_ALIAS..)
        {
            if reading == Reading::WAITING {
                reading.time = now;
            }
            metrics
                .push(Metric::sample(alias, &reading).described(&offer.signal, offer.is_writable));
        }
        // The specification wants them in the order of time.
        metrics.sort_by_key(|it| it.timestamp);
        self.seq = Some(0);
        self.message(Verb::Birth, metrics, now)
    }

    fn message(&mut self, verb: Verb, metrics: Vec<Metric>, now: Time) -> Message {
        let payload = Payload { seq: self.seq.map(u64::from), ..Payload::new(now, metrics) };
        self.seq = self.seq.map(|seq| seq.wrapping_add(1));
        Message::new(&self.settings.id, verb, None, &payload)
    }

    pub(in crate::sparkplug) fn data(
        &mut self,
        samples: &[(usize, Reading)],
        is_historical: bool,
        now: Time,
    ) -> Vec<Message> {
        let parts = split(samples, is_historical).into_iter().filter(|it| !it.is_empty());
        parts.map(|metrics| self.message(Verb::Data, metrics, now)).collect()
    }

    pub(in crate::sparkplug) fn answer(
        &mut self,
        request: &Request,
        samples: &[(usize, Reading)],
        end: Progress,
        now: Time,
    ) -> Vec<Message> {
        let parts = split(samples, true);
        let progress = std::iter::repeat_n(Progress::More, parts.len() - 1).chain([end]);
        let message = |(mut metrics, progress): (Vec<_>, _)| {
            metrics.push(own(HISTORY_ALIAS, &Answer { request: request.clone(), progress }, now));
            self.message(Verb::Data, metrics, now)
        };
        parts.into_iter().zip(progress).map(message).collect()
    }

    pub(in crate::sparkplug) fn verdict(
        &mut self,
        Ticket { host, id, .. }: Ticket,
        outcome: Outcome,
        now: Time,
    ) -> Message {
        let verdict = Verdict { host, id, outcome: outcome.into() };
        self.message(Verb::Data, vec![own(OUTCOME_ALIAS, &verdict, now)], now)
    }

    pub(in crate::sparkplug) fn hear_state(
        &mut self,
        State { online, timestamp }: State,
    ) -> Option<Duty> {
        // The will of an earlier connection may come after the birth of the next.
        if timestamp < self.host_since {
            return None;
        }
        if online {
            self.host_since = timestamp;
        }
        match (online, self.is_born()) {
            (true, true) => None,
            (true, false) => Some(Duty::Birth),
            (false, true) => Some(Duty::Leave),
            (false, false) => Some(Duty::Wait),
        }
    }

    pub(in crate::sparkplug) fn hear_command(&self, payload: &Payload, now: Time) -> Vec<Duty> {
        if !self.is_born() {
            return Vec::new();
        }
        let (mut duties, mut wants_birth) = (Vec::new(), false);
        for metric in &payload.metrics {
            match (metric.alias, metric.name.as_deref()) {
                (_, Some(REBIRTH)) => wants_birth |= metric.value == Some(Datum::Boolean(true)),
                (Some(HISTORY_ALIAS), _) | (None, Some(control::HISTORY)) => {
                    let request = control::read::<Request>(metric);
                    let request = request.filter(|it| it.held.len() <= control::MOST_HELD);
                    let malformed = Duty::Write(Err("it is no request for history".into()), None);
                    duties.push(request.map_or(malformed, Duty::Recall));
                }
                _ => {
                    let ticket =
                        metric.text(control::TICKET).and_then(|it| serde_json::from_str(it).ok());
                    duties.push(Duty::Write(self.write(metric, ticket.as_ref(), now), ticket));
                }
            }
        }
        duties.extend(wants_birth.then_some(Duty::Birth));
        duties
    }

    fn write(
        &self,
        metric: &Metric,
        ticket: Option<&Ticket>,
        now: Time,
    ) -> Result<(SignalId, Value), String> {
        if ticket.is_some_and(|it| it.expires < now || it.bd_seq != Some(self.bd_seq.into())) {
            return Err("the command came too late".into());
        }
        let offers = &self.settings.offers;
        let offer = match (metric.alias, &metric.name) {
            (Some(alias), _) => {
                alias.checked_sub(FIRST_ALIAS).and_then(|it| offers.get(usize::try_from(it).ok()?))
            }
            (None, Some(name)) => {
                offers.iter().find(|it| it.signal.name.split('.').eq(name.split('/')))
            }
            (None, None) => None,
        };
        let offer = offer.ok_or("the node has no such metric")?;
        let signal = &offer.signal;
        if !offer.is_writable {
            return Err(format!("`{}` is not among the node's `writable`", signal.name));
        }
        let datum = metric.value.as_ref().filter(|_| !metric.is_null).ok_or("it has no value")?;
        Ok((signal.id, metric.datatype.map_or(Datatype::of(signal.ty), Datatype).read(datum)?))
    }
}

fn own(alias: u64, content: &impl serde::Serialize, now: Time) -> Metric {
    let metric = Metric::named("", control::json(content), now);
    Metric { name: None, alias: Some(alias), datatype: None, ..metric }
}

/// The metrics of one message or more.
fn split(samples: &[(usize, Reading)], is_historical: bool) -> Vec<Vec<Metric>> {
    let (mut parts, mut part, mut bytes) = (Vec::new(), Vec::new(), 0);
    for (place, reading) in samples {
        if bytes >= MESSAGE_BYTES {
            parts.push(std::mem::take(&mut part));
            bytes = 0;
        }
        let metric =
            Metric { is_historical, ..Metric::sample(FIRST_ALIAS + *place as u64, reading) };
        bytes += metric.encoded_len();
        part.push(metric);
    }
    parts.push(part);
    parts
}
