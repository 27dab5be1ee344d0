//! One connection of a host.

use super::import::{HANDOVER, Importer, Job};
use super::node::{Effects, Node};
use super::{HISTORY, Host, Marks, Station};
use crate::sparkplug::finished;
use crate::sparkplug::line::Line;
use crate::sparkplug::metric::millis;
use crate::sparkplug::proto::Payload;
use crate::sparkplug::topic::{self, NodeId, State, Verb};
use leitstand_field::{Order, Reporter, Wire, Write, excerpt};
use rumqttc::Publish;
use std::collections::{BTreeMap, HashMap};
use std::time::Duration;
use tokio::time::{MissedTickBehavior, interval, sleep};

const TICK: Duration = Duration::from_millis(100);
const SAVE_PAUSE: Duration = Duration::from_secs(5);

struct Session<'a> {
    station: &'a Station,
    nodes: &'a mut BTreeMap<NodeId, Node>,
    importer: &'a mut Importer,
    line: Line<'a>,
    report: Reporter,
    /// That of its birth and its will.
    timestamp: u64,
    writes: HashMap<u64, Write>,
    last_write: u64,
    effects: Effects,
}

pub(super) async fn run(host: &mut Host, wire: &mut Wire<()>) -> Result<(), String> {
    let (station, nodes, importer) = (&host.station, &mut host.nodes, &mut host.importer);
    let began = station.clock.now();
    let timestamp = millis(began);
    let death =
        || (!station.is_read_only).then(|| State { online: false, timestamp }.message(&station.id));
    let filters = nodes.keys().map(NodeId::filter).chain([State::topic(&station.id)]).collect();
    let line = Line::open(&station.broker, death(), filters, wire.report.clone()).await?;
    wire.up();
    nodes.values_mut().for_each(|node| node.note_connection(station.clock.now()));
    let mut session = Session {
        station,
        nodes,
        importer,
        line,
        report: wire.report.clone(),
        timestamp,
        writes: HashMap::new(),
        // A late verdict on an earlier connection's write must not fit one of these.
        last_write: began.nanos() as u64,
        effects: Effects::default(),
    };
    session.announce();
    let (mut importing, mut saving, mut saved) = (None, None, Marks::new());
    let mut ticks = interval(TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        session.carry_out()?;
        importing = importing.or_else(|| session.importer.job());
        tokio::select! {
            heard = session.line.next() => session.hear(&heard?),
            _ = ticks.tick() => {
                session.tick();
                saving = saving.or_else(|| session.save(&mut saved));
            }
            stored = finished(&mut importing) => session.note_import(stored),
            result = finished(&mut saving) => if let Err(cause) = result {
                saved.clear();
                session.report.error(cause);
            },
            order = wire.next() => match order {
                Some(Order::Write(write)) => session.write(write),
                Some(_) => {}
                None => break,
            },
        }
    }
    session.line.close(death()).await;
    Ok(())
}

impl Session<'_> {
    fn announce(&mut self) {
        let state = State { online: true, timestamp: self.timestamp };
        self.effects.messages.push(state.message(&self.station.id));
    }

    fn carry_out(&mut self) -> Result<(), String> {
        let Effects { updates, alarms, errors, messages, outcomes, parcels } =
            std::mem::take(&mut self.effects);
        if !updates.is_empty() {
            self.report.update(updates);
        }
        alarms.into_iter().for_each(|(condition, cause)| self.report.alarm(condition, cause));
        for (id, outcome) in outcomes {
            self.writes.remove(&id).into_iter().for_each(|write| write.end(outcome.clone()));
        }
        let lost = parcels.into_iter().filter_map(|parcel| self.importer.push(parcel).err());
        errors.into_iter().chain(lost).for_each(|cause| self.report.error(cause));
        let mut allowed = messages.into_iter().filter(|_| !self.station.is_read_only);
        allowed.try_for_each(|message| self.line.send(message))
    }

    fn hear(&mut self, Publish { topic, payload, retain, .. }: &Publish) {
        if *topic == State::topic(&self.station.id) {
            // The will of an earlier connection has taken the place of this one's birth.
            if !retain && State::read(payload).is_ok_and(|state| !state.online) {
                self.announce();
            }
            return;
        }
        // A retained message says nothing of the present.
        let heard = topic::parse(topic).filter(|(_, verb)| *verb != Verb::Command && !retain);
        let Some((sender, verb)) = heard else { return };
        let Some(node) = self.nodes.get_mut(&sender.node) else { return };
        match Payload::read(payload) {
            Ok(payload) => {
                self.report
                    .received(format!("{} {}", excerpt(topic), topic::summary(&payload)), None);
                node.hear(
                    (sender.device, verb),
                    &payload,
                    self.station.clock.now(),
                    &mut self.effects,
                );
            }
            Err(cause) => node.doubt(&format!("{}: {cause}", excerpt(topic)), &mut self.effects),
        }
    }

    fn tick(&mut self) {
        let (patience, now) = (self.station.broker.timeout, self.station.clock.now());
        self.nodes.values_mut().for_each(|node| node.tick(patience, now, &mut self.effects));
    }

    fn write(&mut self, write: Write) {
        let Some(node) = self.nodes.get_mut(&self.station.owners[write.point]) else { return };
        let Some(write) = write.begin() else { return };
        self.last_write += 1;
        match node.write(self.last_write, write.point, &write.value, self.station.clock.now()) {
            Ok(message) => {
                self.effects.messages.push(message);
                self.writes.insert(self.last_write, write);
            }
            Err(reason) => write.refuse(reason),
        }
    }

    fn note_import(&mut self, stored: Result<(), String>) {
        let parcels = self.importer.conclude(stored.is_ok());
        self.report.alarm(HISTORY.into(), stored.err());
        for (id, next) in parcels.into_iter().filter_map(|it| Some((it.node, it.next?))) {
            if self.nodes.get_mut(&id).is_some_and(|node| node.note_stored(next)) {
                self.report.received(format!("node {id}: its history is filled in"), None);
            }
        }
        self.tick();
    }

    /// Writes the marks if they have changed, but not before the archive has what they claim.
    fn save(&self, saved: &mut Marks) -> Option<Job> {
        let marks: Marks =
            self.nodes.iter().map(|(id, it)| (id.to_string(), it.mark().clone())).collect();
        let archive = self.importer.archive.clone().filter(|_| marks != *saved)?;
        let (save, settled) = (self.station.file.save(&marks), self.station.clock.now() + HANDOVER);
        *saved = marks;
        let write = async move {
            archive.reach(settled).await?;
            save.await
        };
        Some(Box::pin(async move {
            let result = write.await;
            sleep(SAVE_PAUSE).await;
            result
        }))
    }
}
