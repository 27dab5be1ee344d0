//! A plain client's conversation with its broker.

use crate::broker::{Broker, LARGEST_MESSAGE, LAST_WORDS};
use crate::payload::{Message, Reader};
use crate::template::Template;
use jiff::tz::TimeZone;
use leitstand_field::{Order, Protocol, Reporter, Stamp, Update, Wire, Write, excerpt};
use leitstand_plugin_api::{Outcome, Quality, Reading, Reason};
use rumqttc::{AsyncClient, ConnectionError, Event, EventLoop, LastWill, Outgoing, Packet};
use rumqttc::{Publish, QoS, SubscribeFilter, SubscribeReasonCode};
use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap, VecDeque};
use tokio::time::{Instant, sleep};

/// How many messages may wait to be sent, beside one for each published signal.
const ROOM: usize = 10_000;
/// Some brokers take no more in one request.
const TOPICS_AT_ONCE: usize = 8;

pub(crate) struct Settings {
    pub(crate) will: Option<Will>,
    /// The points that listen to each topic.
    pub(crate) topics: BTreeMap<String, Vec<(usize, Reader)>>,
    /// For each point, where its writes go, and whether it has no other value than theirs.
    pub(crate) commands: Vec<Option<(Outlet, bool)>>,
    pub(crate) publications: Vec<Outlet>,
    pub(crate) zone: TimeZone,
}

pub(crate) struct Will {
    pub(crate) topic: String,
    pub(crate) payload: String,
    pub(crate) online: String,
    pub(crate) retain: bool,
}

pub(crate) struct Outlet {
    pub(crate) topic: String,
    pub(crate) template: Template,
    pub(crate) qos: QoS,
    pub(crate) retain: bool,
}

pub(crate) struct Client {
    broker: Broker,
    settings: Settings,
    has_failed: bool,
}

impl Client {
    pub(crate) fn new(broker: Broker, settings: Settings) -> Self {
        Self { broker, settings, has_failed: false }
    }
}

impl Protocol for Client {
    type Own = ();

    async fn session(&mut self, wire: &mut Wire<()>) -> Result<(), String> {
        let has_failed = std::mem::replace(&mut self.has_failed, true);
        let settings = &self.settings;
        let room = ROOM + settings.publications.len() + settings.topics.len();
        let will = settings.will.as_ref().map(|Will { topic, payload, retain, .. }| {
            LastWill::new(topic, payload.as_str(), QoS::AtLeastOnce, *retain)
        });
        let (client, mut events) = self.broker.connect(will, room).await?;
        wire.up();
        if has_failed {
            wire.report.update(
                (0..settings.commands.len()).map(|point| Update::bad(point, Reason::WAITING)),
            );
        }
        let talk = Talk { settings, client, report: wire.report.clone(), open: RefCell::default() };
        talk.greet();
        let obey = async {
            while let Some(order) = wire.next().await {
                talk.obey(order);
            }
            // Without a farewell, the broker publishes the will.
            if settings.will.is_none() {
                _ = talk.client.try_disconnect();
            }
            sleep(LAST_WORDS).await;
        };
        tokio::select! {
            () = obey => Ok(()),
            ended = talk.listen(&mut events) => ended.map_err(|error| self.broker.explain(error)),
        }
    }
}

struct Talk<'a> {
    settings: &'a Settings,
    client: AsyncClient,
    report: Reporter,
    open: RefCell<Open<'a>>,
}

/// What waits for the broker.
#[derive(Default)]
struct Open<'a> {
    /// One for each message that is queued. They get their numbers in this order.
    unnumbered: VecDeque<Option<Write>>,
    unconfirmed: HashMap<u16, (Option<Write>, Instant)>,
    /// Brokers answer these in order.
    subscriptions: VecDeque<Vec<&'a str>>,
    ping: Option<Instant>,
}

impl Talk<'_> {
    fn greet(&self) {
        let topics: Vec<_> = self.settings.topics.keys().map(String::as_str).collect();
        for some in topics.chunks(TOPICS_AT_ONCE) {
            _ = self.client.try_subscribe_many(
                some.iter().map(|it| SubscribeFilter::new((*it).into(), QoS::AtLeastOnce)),
            );
            self.report.sent(format!("subscribe {}", excerpt(&some.join(", "))));
            self.open.borrow_mut().subscriptions.push_back(some.into());
        }
        if let Some(Will { topic, online, retain, .. }) = &self.settings.will {
            self.send(topic, (QoS::AtLeastOnce, *retain), online.clone(), None);
        }
    }

    fn obey(&self, order: Order<()>) {
        let send = |outlet: &Outlet, payload, write| {
            self.send(&outlet.topic, (outlet.qos, outlet.retain), payload, write)
        };
        match order {
            Order::Write(write) => {
                let Some((outlet, _)) = &self.settings.commands[write.point] else { return };
                // Behind a long queue it might leave when nobody waits for it any more.
                if self.open.borrow().unnumbered.len() > ROOM / 10 {
                    return write.refuse("the broker does not keep up");
                }
                let reading = Reading {
                    value: Some(write.value.clone()),
                    quality: Quality::GOOD,
                    time: write.time,
                };
                write
                    .begin()
                    .into_iter()
                    .for_each(|it| send(outlet, outlet.template.fill(&reading), Some(it)));
            }
            Order::Export(news) => {
                for (place, reading) in
                    news.iter().filter(|(_, it)| it.time > Reading::WAITING.time)
                {
                    let outlet = self
                        .settings
                        .publications
                        .get(*place)
                        .filter(|it| it.template.suits(reading));
                    outlet.into_iter().for_each(|it| send(it, it.template.fill(reading), None));
                }
            }
            Order::Own(()) => {}
        }
    }

    fn send(&self, topic: &str, (qos, retain): (QoS, bool), payload: String, write: Option<Write>) {
        let words = format!("{topic} {}", excerpt(&payload));
        if topic.len() + payload.len() + 16 > LARGEST_MESSAGE
            || self.client.try_publish(topic, qos, retain, payload).is_err()
        {
            self.report.error(format!(
                "{topic}: not sent, for it is too large or the broker does not keep up"
            ));
            write.into_iter().for_each(|write| write.refuse("it cannot be sent"));
        } else {
            self.report.sent(words);
            self.open.borrow_mut().unnumbered.push_back(write);
        }
    }

    async fn listen(&self, events: &mut EventLoop) -> Result<(), ConnectionError> {
        loop {
            let event = events.poll().await?;
            let mut open = self.open.borrow_mut();
            match event {
                Event::Incoming(Packet::Publish(message)) => self.take(&message),
                Event::Outgoing(Outgoing::Publish(number)) => {
                    let write = open.unnumbered.pop_front().flatten();
                    open.unconfirmed.insert(number, (write, Instant::now()));
                }
                Event::Incoming(Packet::PubAck(ack))
                    if let Some((Some(write), sent)) = open.unconfirmed.remove(&ack.pkid) =>
                {
                    self.confirm(write, sent)
                }
                Event::Incoming(Packet::SubAck(ack)) => {
                    let answers =
                        open.subscriptions.pop_front().into_iter().flatten().zip(ack.return_codes);
                    answers
                        .filter(|(_, code)| *code == SubscribeReasonCode::Failure)
                        .for_each(|(topic, _)| self.note_refusal(topic));
                }
                Event::Outgoing(Outgoing::PingReq) => {
                    open.ping = Some(Instant::now());
                    self.report.sent("ping");
                }
                Event::Incoming(Packet::PingResp) => {
                    self.report.received("ping answered", open.ping.map(|it| it.elapsed()))
                }
                Event::Outgoing(Outgoing::Disconnect) => return Ok(()),
                _ => {}
            }
        }
    }

    fn take(&self, Publish { topic, payload, retain, .. }: &Publish) {
        let start = String::from_utf8_lossy(&payload[..payload.len().min(400)]);
        self.report.received(
            format!(
                "{}{} {}",
                excerpt(topic),
                if *retain { " (retained)" } else { "" },
                excerpt(&start)
            ),
            None,
        );
        let (message, readers) =
            (Message::new(payload), self.settings.topics.get(topic).into_iter().flatten());
        let readers = readers.filter(|(_, reader)| reader.takes_retained || !retain);
        let updates: Vec<_> = readers
            .filter_map(|(point, it)| it.read(*point, &message, &self.settings.zone))
            .collect();
        if let Some(cause) = updates.iter().find_map(|update| update.fault.as_ref()) {
            self.report.error(format!("{topic}: {cause}"));
        }
        self.report.update(updates);
    }

    fn confirm(&self, write: Write, sent: Instant) {
        if let Some((outlet, is_its_value)) = &self.settings.commands[write.point] {
            self.report.received(format!("{} confirmed", outlet.topic), Some(sent.elapsed()));
            self.report.update(
                is_its_value.then(|| Update::good(write.point, Stamp::Now, write.value.clone())),
            );
        }
        write.end(Outcome::Done);
    }

    fn note_refusal(&self, topic: &str) {
        let cause = format!("the broker does not allow subscribing to {topic}");
        let points = self.settings.topics.get(topic).into_iter().flatten();
        self.report.update(
            points.map(|(point, _)| Update::fault(*point, Reason::OFFLINE, cause.as_str())),
        );
        self.report.error(cause);
    }
}
