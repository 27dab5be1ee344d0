//! One connection of an edge node.

use super::node::{Duty, Node};
use super::past::{self, Piece};
use super::replay::Replay;
use super::{Marks, Station};
use crate::broker::LARGEST_MESSAGE;
use crate::sparkplug::control::{Progress, Request, Ticket};
use crate::sparkplug::finished;
use crate::sparkplug::line::{Line, Receipt};
use crate::sparkplug::proto::Payload;
use crate::sparkplug::topic::{self, Message, State, Verb};
use leitstand_field::{Reporter, Wire};
use leitstand_plugin_api::{Outcome, Time};
use rumqttc::Publish;
use std::collections::HashMap;
use std::ops::ControlFlow;
use std::pin::Pin;
use std::time::Duration;
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{Sleep, interval, sleep};

const MOST_WRITES: usize = 1024;
/// How many hosts may wait for history at once.
const MOST_RECALLS: usize = 8;
/// Between two pieces that nobody has asked for.
const FORWARD_PAUSE: Duration = Duration::from_millis(250);
const SAVE_EVERY: Duration = Duration::from_secs(10);

/// Whom a piece of history is for: the host of that id, or the primary host unasked.
type Asker = Option<String>;

struct Session<'a> {
    station: &'a Station,
    marks: &'a mut Marks,
    node: Node<'a>,
    line: Line<'a>,
    report: Reporter,
    writes: JoinSet<(Option<Ticket>, Outcome)>,
    recalls: JoinSet<(Asker, Request, Result<Piece, String>)>,
    askers: HashMap<Asker, AbortHandle>,
    replay: &'a mut Replay,
    /// For the piece of the replay that is under way.
    receipt: Option<Receipt>,
    /// Runs until the primary host's state is known.
    patience: Option<Pin<Box<Sleep>>>,
}

pub(super) async fn run(
    station: &Station,
    marks: &mut Marks,
    replay: &mut Replay,
    wire: &mut Wire<()>,
) -> Result<(), String> {
    let Station { broker, settings, clock, .. } = station;
    let node = Node::new(settings, marks.bd_seq, station.archive.is_some());
    let mut filters = vec![settings.id.topic(Verb::Command, None)];
    filters.extend(settings.primary_host.as_deref().map(State::topic));
    let line =
        Line::open(broker, Some(node.death(clock.now())), filters, wire.report.clone()).await?;
    marks.bd_seq = marks.bd_seq.wrapping_add(1);
    wire.up();
    let mut session = Session {
        station,
        marks,
        node,
        line,
        report: wire.report.clone(),
        writes: JoinSet::new(),
        recalls: JoinSet::new(),
        askers: HashMap::new(),
        replay,
        receipt: None,
        patience: Some(Box::pin(sleep(broker.timeout))),
    };
    session.save().await;
    if settings.primary_host.is_none() {
        session.give_birth()?;
    }
    let mut saving = interval(SAVE_EVERY);
    let ended = loop {
        tokio::select! {
            heard = session.line.next() => if let ControlFlow::Break(cause) = session.hear(&heard?)? {
                break Err(cause);
            },
            () = station.feed.has_news() => session.flush()?,
            Some(Ok((ticket, outcome))) = session.writes.join_next() => session.conclude(ticket, outcome)?,
            Some(recalled) = session.recalls.join_next() => if let Ok((asker, request, piece)) = recalled {
                session.send_past(asker, request, piece)?;
            },
            () = finished(&mut session.receipt) => {
                session.replay.note_receipt(clock.now());
                session.forward();
            }
            () = finished(&mut session.patience) => {
                session.note_host(Some("the broker knows nothing of it, so nothing is published"));
            }
            _ = saving.tick(), if settings.forwards && session.node.is_born() => {
                if let Some(mark) = &mut session.marks.forwarded {
                    session.replay.settle(mark, clock.now());
                }
                session.save().await;
            }
            order = wire.next() => if order.is_none() {
                break Ok(());
            },
        }
    };
    session.flush()?;
    session.line.close(Some(session.node.death(clock.now()))).await;
    ended
}

impl Session<'_> {
    fn now(&self) -> Time {
        self.station.clock.now()
    }

    async fn save(&self) {
        if let Err(cause) = self.station.file.save(&*self.marks).await {
            self.report.error(cause);
        }
    }

    fn send(&self, messages: impl IntoIterator<Item = Message>) -> Result<(), String> {
        messages.into_iter().try_for_each(|message| {
            if message.topic.len() + message.bytes.len() + 16 > LARGEST_MESSAGE {
                return Err(format!("a message to {} would have more than 16 MiB", message.topic));
            }
            self.line.send(message)
        })
    }

    /// Sends the live samples. They go before all else, so that nothing overtakes them.
    fn flush(&mut self) -> Result<(), String> {
        if !self.node.is_born() {
            return Ok(());
        }
        let mut samples = self.station.feed.take()?;
        samples.sort_by_key(|(_, reading)| reading.time);
        let messages = self.node.data(&samples, false, self.now());
        self.send(messages)
    }

    fn give_birth(&mut self) -> Result<(), String> {
        self.flush()?;
        let (latest, now) = (self.station.feed.begin(), self.now());
        let birth = self.node.birth(latest, now);
        self.send([birth])?;
        self.note_host(None);
        if let Some(mark) = &mut self.marks.forwarded {
            self.receipt = None;
            self.replay.note_birth(mark, now);
            self.forward();
        }
        Ok(())
    }

    fn note_host(&mut self, trouble: Option<&str>) {
        self.patience = None;
        if let Some(condition) = self.station.host_condition() {
            self.report.alarm(condition, trouble.map(String::from));
        }
    }

    fn duties(
        &mut self,
        Publish { topic, payload, retain, .. }: &Publish,
    ) -> Result<Vec<Duty>, String> {
        if topic::parse(topic).is_none() {
            let state = State::read(payload)?;
            let word = if state.online { "online" } else { "offline" };
            self.report.received(format!("{topic} {word}"), None);
            return Ok(Vec::from_iter(self.node.hear_state(state)));
        }
        if *retain {
            return Err("a retained command is never carried out".into());
        }
        let payload = Payload::read(payload)?;
        self.report.received(format!("{topic} {}", topic::summary(&payload)), None);
        Ok(self.node.hear_command(&payload, self.now()))
    }

    /// Breaks with the reason to leave.
    fn hear(&mut self, message: &Publish) -> Result<ControlFlow<String>, String> {
        let duties = self.duties(message).unwrap_or_else(|cause| {
            self.report.error(format!("{}: {cause}", message.topic));
            Vec::new()
        });
        for duty in duties {
            match duty {
                Duty::Birth => self.give_birth()?,
                Duty::Leave => return Ok(ControlFlow::Break("the primary host has gone".into())),
                Duty::Wait => self.note_host(Some("it is offline, so nothing is published")),
                Duty::Write(Ok((signal, value)), ticket) if self.writes.len() < MOST_WRITES => {
                    let report = self.report.clone();
                    self.writes.spawn(async move { (ticket, report.request(signal, value).await) });
                }
                Duty::Write(write, ticket) => {
                    let reason = write.err().unwrap_or("too many commands are under way".into());
                    self.conclude(ticket, Outcome::Refused(reason))?;
                }
                Duty::Recall(request) => self.recall(Some(request.host.clone()), request),
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn conclude(&mut self, ticket: Option<Ticket>, outcome: Outcome) -> Result<(), String> {
        if outcome != Outcome::Done {
            self.report.error(format!("a command: {outcome}"));
        }
        self.flush()?;
        let now = self.now();
        let verdict = ticket.map(|ticket| self.node.verdict(ticket, outcome, now));
        self.send(verdict)
    }

    /// Begins to read a piece, in the place of any that was being read for the same asker.
    fn recall(&mut self, asker: Asker, request: Request) {
        let Some(archive) = self.station.archive.clone() else { return };
        self.askers.remove(&asker).iter().for_each(AbortHandle::abort);
        self.askers.retain(|_, task| !task.is_finished());
        if asker.is_some() && self.askers.len() >= MOST_RECALLS {
            return self.report.error("too many hosts ask for history at once");
        }
        let offers = self.station.settings.offers.iter();
        let signals: Vec<_> = offers.map(|offer| offer.signal.name.clone()).collect();
        let (key, recorded) = (asker.clone(), request.until.min(self.now()));
        let task = self.recalls.spawn(async move {
            let wanted = request.clone();
            let read = async {
                if asker.is_none() {
                    sleep(FORWARD_PAUSE).await;
                }
                archive.reach(recorded).await?;
                archive.with(move |history| past::read(history, &signals, &wanted)).await
            };
            let piece = read.await;
            (asker, request, piece)
        });
        self.askers.insert(key, task);
    }

    fn forward(&mut self) {
        if let Some(request) = self.replay.due() {
            self.recall(None, request);
        }
    }

    fn send_past(
        &mut self,
        asker: Asker,
        request: Request,
        piece: Result<Piece, String>,
    ) -> Result<(), String> {
        self.flush()?;
        let now = self.now();
        if let Err(cause) = &piece {
            self.report.error(format!("the history: {cause}"));
        }
        let messages = match (asker, piece) {
            (Some(_), Ok(it)) => {
                self.node.answer(&request, &it.samples, Progress::Next(it.next), now)
            }
            (Some(_), Err(cause)) => self.node.answer(&request, &[], Progress::Failed(cause), now),
            // A birth has begun the replay anew while this was read.
            (None, _) if self.replay.due().as_ref() != Some(&request) => Vec::new(),
            (None, Ok(piece)) => return self.send_unasked(&piece, now),
            (None, Err(_)) => {
                self.forward();
                Vec::new()
            }
        };
        self.send(messages)
    }

    fn send_unasked(&mut self, piece: &Piece, now: Time) -> Result<(), String> {
        let messages = self.node.data(&piece.samples, true, now);
        self.send(messages)?;
        self.replay.note_sent(piece.next, now);
        let commands = self.station.settings.id.topic(Verb::Command, None);
        self.receipt = Some(self.line.receipt(commands)?);
        Ok(())
    }
}
