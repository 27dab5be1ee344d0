//! A field device as the engine sees it.

mod operator;
mod signals;
mod timeline;
mod writes;

pub use timeline::FURTHEST_AHEAD;

use crate::monitor::Monitor;
use crate::report::Report;
use crate::stand_in::StandIn;
use crate::wire::{self, Mail};
use crate::{Order, Point, Protocol};
use jiff::tz::TimeZone;
use leitstand_plugin_api::{CommandId, Event, Priority, Reading, Result, Setup, SignalId};
use leitstand_plugin_api::{Start, Step, Time, Value, Worker};
use serde::{Deserialize, Serialize};
use signals::Signals;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use writes::Asker;

/// The alarm for a device that cannot be reached.
const LINK: &str = "link";

/// The part of a plugin that is the same for every protocol. `O` is [`Protocol::Own`].
pub struct Device<O> {
    name: String,
    /// What it talks to, in words.
    peer: String,
    zone: TimeZone,
    signals: Signals,
    exports: Vec<Reading>,
    exported: HashMap<SignalId, Vec<usize>>,
    link: Link,
    worker: Worker<Vec<Report>, Mail<O>>,
    stand_in: Option<StandIn>,
    /// The device's alarms that stand, with their causes.
    alarms: BTreeMap<String, String>,
    /// Those of its predecessor that it cannot have.
    obsolete: Vec<String>,
    requests: HashMap<CommandId, Asker>,
    requested: u64,
    monitor: Monitor,
    status: String,
}

#[derive(Clone, PartialEq)]
enum Link {
    /// Nothing is connected during a warm-up.
    Until(Time),
    Connecting,
    /// With the connection's number.
    Up(u64),
    Down(String),
}

/// What a device hands to its successor.
#[derive(Default, Serialize, Deserialize)]
pub struct Saved {
    alarms: BTreeMap<String, String>,
    set: BTreeMap<String, Vec<Value>>,
    requested: u64,
}

impl<O: Send + 'static> Device<O> {
    /// The name of the panel that [`Self::panel`] fills.
    pub const PANEL: &str = "Link";

    pub fn new(setup: &mut Setup, peer: String, points: Vec<Point>) -> Self {
        setup.offer_panel(Self::PANEL);
        let zone = leitstand_kit::zone(setup);
        Self {
            name: setup.name().into(),
            peer,
            signals: Signals::new(points),
            exports: Vec::new(),
            exported: HashMap::new(),
            link: Link::Connecting,
            worker: Worker::default(),
            stand_in: None,
            alarms: BTreeMap::new(),
            obsolete: Vec::new(),
            requests: HashMap::new(),
            requested: 0,
            monitor: Monitor::new(zone.clone()),
            zone,
            status: String::new(),
        }
    }

    /// Adds a signal of the plant to those of which the protocol [hears](Order::Export).
    pub fn export(&mut self, setup: &mut Setup, signal: SignalId) {
        setup.subscribe(signal);
        self.exported.entry(signal).or_default().push(self.exports.len());
        self.exports.push(Reading::WAITING);
    }

    pub fn points(&self) -> &[Point] {
        &self.signals.points
    }

    /// The project's time zone.
    pub fn zone(&self) -> &TimeZone {
        &self.zone
    }

    pub fn is_online(&self) -> bool {
        matches!(self.link, Link::Up(_))
    }

    /// Whether it is online to real equipment.
    pub fn is_connected(&self) -> bool {
        self.is_online() && self.stand_in.is_none()
    }

    /// Starts the protocol's thread, or the stand-in. `conditions` are the protocol's own alarms.
    pub fn start(
        &mut self,
        start: &Start,
        saved: Option<Saved>,
        conditions: &BTreeSet<String>,
        protocol: impl Protocol<Own = O>,
    ) -> Result {
        let Saved { alarms, mut set, requested } = saved.unwrap_or_default();
        self.obsolete =
            alarms.keys().filter(|it| *it != LINK && !conditions.contains(*it)).cloned().collect();
        (self.alarms, self.requested) = (alarms, requested);
        self.signals.start(start);
        self.note_exports(start.latest());
        if start.is_virtual() {
            let given = |point: &Point| set.remove(&point.signal.name).map(|mut value| value.pop());
            self.stand_in = Some(StandIn::new(self.points().iter().map(given).collect()));
            self.link = self.alarms.get(LINK).cloned().map_or(Link::Up(0), Link::Down);
        } else {
            self.link = Link::Until(start.live_from());
            self.worker = start.spawn(&self.name, |thread| wire::run(thread, protocol))?;
        }
        Ok(())
    }

    pub fn save(&self) -> Saved {
        let set = self.stand_in.iter().flat_map(|it| it.set.iter().zip(self.points()));
        let named = set.filter_map(|(given, point)| {
            Some((point.signal.name.clone(), Vec::from_iter(given.clone()?)))
        });
        Saved { alarms: self.alarms.clone(), set: named.collect(), requested: self.requested }
    }

    /// Gives the protocol an order, and says whether there is one that is online to take it.
    pub fn order(&self, own: O) -> bool {
        self.is_online() && self.worker.send(Mail::Order(Order::Own(own))).is_ok()
    }

    /// Has the stand-in give these points again at the next step, as a poll would.
    pub fn repeat(&mut self, points: &[usize]) {
        if let Some(stand_in) = &mut self.stand_in {
            points.iter().for_each(|point| stand_in.repeat(*point));
        }
    }

    /// `vet` has the say on each write, on either clock: it gives the raw value as the equipment
    /// will hold it, or the reason for a refusal.
    pub fn step(
        &mut self,
        step: &mut Step,
        vet: impl Fn(&Point, usize, &Value) -> Result<Value, String>,
    ) {
        match self.link {
            Link::Until(live) if step.now() < live => step.wake_at(live),
            Link::Until(_) => {
                self.link = Link::Connecting;
                _ = self.worker.send(Mail::Connect);
            }
            _ => {}
        }
        std::mem::take(&mut self.obsolete).into_iter().for_each(|it| self.alarm(step, it, None));
        let news = self.note_exports(step.samples());
        if self.is_online() && !news.is_empty() {
            _ = self.worker.send(Mail::Order(Order::Export(news)));
        }
        self.worker.receive().into_iter().flatten().for_each(|report| self.take(step, report));
        self.pass_writes(step, vet);
        if let (Link::Up(_), Some(stand_in)) = (&self.link, &mut self.stand_in) {
            for update in stand_in.updates(&self.signals.points, step) {
                self.signals.publish(step, update);
            }
        }
        let status = self.state();
        if status != self.status {
            step.status(&status);
            self.status = status;
        }
    }

    fn note_exports(&mut self, samples: leitstand_plugin_api::Samples) -> Vec<(usize, Reading)> {
        let mut news = Vec::new();
        for sample in samples {
            for place in self.exported.get(&sample.signal()).into_iter().flatten() {
                self.exports[*place].update(sample);
                news.push((*place, self.exports[*place].clone()));
            }
        }
        news
    }

    fn take(&mut self, step: &mut Step, report: Report) {
        let now = step.now();
        match report {
            Report::Up(connection) => {
                self.link = Link::Up(connection);
                self.monitor.connections += 1;
                self.alarm(step, LINK.into(), None);
                let all = self.exports.iter().cloned().enumerate();
                _ = self.worker.send(Mail::Order(Order::Export(all.collect())));
            }
            Report::Down(cause) => {
                self.signals.turn_offline(step);
                self.monitor.error(now, cause.clone());
                self.alarm(step, LINK.into(), Some(cause.clone()));
                self.link = Link::Down(cause);
            }
            Report::Alarm(condition, cause) => self.alarm(step, condition, cause),
            Report::Updates(updates) => {
                updates.into_iter().for_each(|it| self.signals.publish(step, it))
            }
            Report::Sent(message) => self.monitor.sent(now, message),
            Report::Received(message, latency) => self.monitor.received(now, message, latency),
            Report::Error(cause) => self.monitor.error(now, cause),
            Report::Overrun => self.monitor.overruns += 1,
            Report::Answer(id, outcome) => step.answer(id, outcome),
            Report::Request(signal, value, reply) => {
                self.request(step, signal, value, Asker::Peer(reply))
            }
        }
    }

    fn alarm(&mut self, step: &mut Step, condition: String, cause: Option<String>) {
        let (name, now) = (&self.name, step.now());
        let event = |kind| Event::new(now, name, &condition, kind).priority(Priority::High);
        let subject = match condition.as_str() {
            LINK => format!("Device {name}"),
            part => format!("Device {name}, {}", part.replace('.', " ")),
        };
        match (self.alarms.contains_key(&condition), &cause) {
            (false, Some(cause)) => {
                step.emit(event(Event::RAISED).text(format!("{subject}: {cause}")))
            }
            (true, None) => {
                step.emit(event(Event::CLEARED).text(format!("{subject}: back online")))
            }
            _ => {}
        }
        match cause {
            Some(cause) => self.alarms.insert(condition, cause),
            None => self.alarms.remove(&condition),
        };
    }
}
