//! The control of one component, the report's *Komponentensteuerung*: it has the line carry one
//! order after the other, sees a control order through to its end, and locks if that is bad.

mod memory;

pub(crate) use memory::{Contact, Lock, Memory, Origin};

use crate::config::Spec;
use crate::link::Link;
use crate::protocol::{Class, ERROR_WORD, Failure, Note, Order, Reply, Status, Transcript};
use leitstand_field::Monitor;
use leitstand_plugin_api::{Interval, Priority, Reading, Time};
use memory::{Running, Ticket};
use std::time::Duration;

/// A write that has waited for the line for so long is refused, before the host gives up on it.
const PATIENCE: Duration = Duration::from_secs(3);
/// A line that is down is tried at least so often.
const RETRY: Duration = Duration::from_secs(1);

/// How an order has ended, for whoever gave it.
pub(crate) enum Ending {
    Replied(Reply),
    Refused(String),
    Unknown(String),
}

pub(crate) struct Component {
    pub(crate) memory: Memory,
    pub(crate) link: Link,
    pub(crate) monitor: Monitor,
    /// The reads behind signals.
    pub(crate) polls: Vec<Order>,
    /// What has ended since the stand last looked.
    pub(crate) endings: Vec<(Ticket, Ending)>,
}

impl Component {
    /// Takes what the line has brought, and gives it the next order. Returns when to look again,
    /// and whether anything has happened that a sequence may wait for.
    pub(crate) fn step(&mut self, spec: &Spec, now: Time, plant: &[Reading]) -> (Time, bool) {
        let (news, was_running) = (self.link.news(spec, now, plant), self.memory.running.is_some());
        let has_news = !news.is_empty();
        for transcript in news {
            self.hear(spec, transcript, now);
        }
        let limit = self.supervise(spec, now);
        let poll = self.poll(spec, now);
        let patience = self.refuse_overdue(spec, now);
        self.send(spec, now);
        let due = [limit, poll, patience, self.link.due()].into_iter().flatten().min();
        (due.unwrap_or(Time::MAX), has_news || was_running != self.memory.running.is_some())
    }

    fn hear(&mut self, spec: &Spec, transcript: Transcript, now: Time) {
        let sent = self.memory.on_line.take_if(|_| transcript.result.is_some());
        let (mut is_committed, mut own_lams) = (false, Vec::new());
        for note in transcript.notes {
            match note {
                Note::Sent(order) => self.monitor.sent(now, order.to_string()),
                Note::Committed => {
                    is_committed = sent.as_ref().is_some_and(|it| it.0.order.is_control())
                }
                Note::Replied(reply) => {
                    let text = if reply == Reply::Accepted {
                        "accepted".into()
                    } else {
                        reply.to_string()
                    };
                    self.monitor.received(now, text, sent.as_ref().map(|it| now.since(it.1)));
                }
                Note::Noise => {
                    self.memory.running.iter_mut().for_each(|it| it.may_have_called = true)
                }
                Note::Fault(cause) => self.monitor.error(now, cause),
                Note::Lam(status) => {
                    self.monitor.received(now, format!("L,{status}"), None);
                    if is_committed {
                        own_lams.push(status)
                    } else {
                        self.take_status(status, true, now)
                    }
                }
            }
        }
        if let Some(((ticket, _), result)) = sent.zip(transcript.result) {
            match result {
                Ok(reply) => self.take_reply(spec, ticket, reply, now),
                Err(failure) => self.take_failure(spec, ticket, failure, now),
            }
        }
        own_lams.into_iter().for_each(|status| self.take_status(status, true, now));
    }

    fn take_reply(&mut self, spec: &Spec, ticket: Ticket, reply: Reply, now: Time) {
        let memory = &mut self.memory;
        let value = match reply {
            Reply::Word(value) | Reply::Parameter { value, .. } => Some(value),
            _ => None,
        };
        match (ticket.order, reply) {
            (Order::ReadData(number), _) => _ = memory.data.insert(number, value),
            (Order::ReadParameter(number), _) => _ = memory.parameters.insert(number, value),
            (Order::WriteParameter(number, value), Reply::Accepted) => {
                memory.parameters.insert(number, Some(value));
                // The component may have rounded or limited it.
                memory.ask(Order::ReadParameter(number), now);
            }
            (Order::WriteControl(_), Reply::Accepted) => return self.begin(ticket, None, now),
            (_, Reply::Status(status)) => {
                if std::mem::replace(&mut memory.contact, Contact::Up) != Contact::Up {
                    self.monitor.connections += 1;
                    self.polls.iter().for_each(|order| memory.ask(*order, now));
                    if status.has(Status::ERROR) {
                        memory.ask(Order::ReadData(ERROR_WORD), now);
                    }
                }
                self.take_status(status, false, now);
            }
            _ => {}
        }
        match reply {
            Reply::Refused => {
                self.fail(spec, ticket, Ending::Refused("the component refuses it".into()), None)
            }
            _ => self.endings.push((ticket, Ending::Replied(reply))),
        }
    }

    fn begin(&mut self, ticket: Ticket, doubt: Option<String>, now: Time) {
        self.memory.status.0 &= !(Status::READY | Status::ERROR);
        let running = self.memory.running.insert(Running {
            ticket,
            since: now,
            doubt,
            may_have_called: false,
            owes_call: false,
            is_overdue: false,
            end: None,
        });
        match running.doubt {
            None => self.endings.extend(running.confirm()),
            Some(_) => self.memory.ask(Order::ReadStatus, now),
        }
    }

    /// A LAM ends a function. A ready status without one is what a component has that has lost its
    /// power, so it proves nothing unless the LAM may have been missed.
    fn take_status(&mut self, status: Status, is_lam: bool, now: Time) {
        let memory = &mut self.memory;
        memory.status = status;
        let (is_ready, mut has_ended) = (status.has(Status::READY), false);
        if let Some(running) = memory.running.as_mut().filter(|it| it.end.is_none()) {
            if (is_lam || !is_ready) && running.doubt.take().is_some() {
                self.endings.extend(running.confirm());
            }
            let is_unheralded =
                is_ready && !is_lam && !running.may_have_called && !status.has(Status::ERROR);
            running.may_have_called = false;
            if is_unheralded && !std::mem::replace(&mut running.owes_call, true) {
                // It may only have put the call off until this order was through.
                return memory.ask(Order::ReadStatus, now);
            } else if is_unheralded {
                running.doubt.get_or_insert("the component is ready, and has not called".into());
            }
            (running.end, has_ended) = (is_ready.then_some(status), is_ready);
        } else {
            memory.has_lam |= is_lam;
        }
        if has_ended && status.has(Status::ERROR) {
            memory.ask(Order::ReadData(ERROR_WORD), now);
        }
        if has_ended || is_lam {
            self.polls.iter().for_each(|order| memory.ask(*order, now));
        }
    }

    fn take_failure(&mut self, spec: &Spec, ticket: Ticket, failure: Failure, now: Time) {
        let (cause, may_have_arrived) = match failure {
            Failure::Interrupted => return self.memory.queue.push_front(ticket),
            Failure::Doubtful(cause) if ticket.order.is_control() => {
                return self.begin(ticket, Some(cause), now);
            }
            Failure::Cut(cause) => {
                let ending = Ending::Unknown(format!("another function may have begun ({cause})"));
                self.memory.status.0 &= !Status::READY;
                return self.fail(spec, ticket, ending, None);
            }
            Failure::Doubtful(cause) => (cause, true),
            Failure::Unsent(cause) => (cause, false),
        };
        let (memory, text) = (&mut self.memory, format!("transmit error: {cause}"));
        if !matches!(memory.contact, Contact::Down(_)) {
            memory.contact = Contact::Down(cause);
        }
        memory.polled = Some(now);
        (memory.data, memory.parameters) = Default::default();
        if let Some(running) = memory.running.as_mut().filter(|it| it.end.is_none()) {
            running.doubt.get_or_insert("the line was down".into());
        }
        let is_patient = |it: &Ticket| matches!(it.origin, Origin::Sequence(_));
        let (patient, others) = std::mem::take(&mut memory.queue).into_iter().partition(is_patient);
        memory.queue = patient;
        let refuse = |it| (it, Ending::Refused(text.clone()));
        self.endings.extend(others.into_iter().map(refuse));
        if is_patient(&ticket) && !ticket.order.is_control() {
            self.memory.queue.push_front(ticket);
        } else {
            let ending = if may_have_arrived { Ending::Unknown } else { Ending::Refused };
            self.fail(spec, ticket, ending(text), None);
        }
    }

    /// A control order locks the component, and so does any order that a sequence cannot do without.
    fn fail(&mut self, spec: &Spec, ticket: Ticket, ending: Ending, class: Option<Class>) {
        let is_needed = matches!(ticket.origin, Origin::Sequence(_));
        if let Ending::Refused(cause) | Ending::Unknown(cause) = &ending
            && (is_needed || ticket.order.is_control())
        {
            let priority = match class {
                Some(Class::Irreparable) => Priority::High,
                Some(Class::Reparable) | None => Priority::Medium,
                Some(Class::Warning) => Priority::Low,
            };
            let cause = format!("{} failed: {cause}", spec.spell(ticket.order));
            self.memory.lock(Lock { cause, priority, user: String::new() });
        }
        match is_needed {
            true => self.memory.queue.push_front(Ticket { is_held: true, ..ticket }),
            false => self.endings.push((ticket, ending)),
        }
    }

    /// Settles a control order that has ended, or else returns when it will be overdue. Then it
    /// locks, but is still awaited: to send it again would run it twice.
    fn supervise(&mut self, spec: &Spec, now: Time) -> Option<Time> {
        let memory = &mut self.memory;
        let running = memory.running.as_mut()?;
        let Some(status) = running.end else {
            let deadline = running.since + spec.limit;
            if deadline <= now && !std::mem::replace(&mut running.is_overdue, true) {
                let cause = format!(
                    "{} has not ended within {}",
                    spec.spell(running.ticket.order),
                    Interval(spec.limit)
                );
                memory.lock(Lock { cause, priority: Priority::Medium, user: String::new() });
            }
            return (now < deadline).then_some(deadline);
        };
        // Its data must be fresh for the next line of its sequence.
        if memory.is_polling() || !memory.is_online() {
            return None;
        }
        let Running { ticket, doubt, .. } = memory.running.take()?;
        match doubt {
            Some(doubt) => {
                let cause = format!("it is not known whether it was carried out ({doubt})");
                self.fail(spec, ticket, Ending::Unknown(cause), None);
            }
            None if status.has(Status::ERROR) => {
                let word = memory.data.get(&ERROR_WORD).copied().flatten();
                let cause =
                    word.map_or("an error whose word cannot be read".into(), |it| spec.explain(it));
                memory.has_lam = true;
                self.fail(
                    spec,
                    ticket,
                    Ending::Refused(cause),
                    word.and_then(|it| Class::decode(it).0),
                );
            }
            None => {
                memory.has_lam = true;
                self.endings.push((ticket, Ending::Replied(Reply::Status(status))));
            }
        }
        None
    }

    /// Returns when the next round is due.
    fn poll(&mut self, spec: &Spec, now: Time) -> Option<Time> {
        let memory = &mut self.memory;
        if memory.is_polling() {
            return None;
        }
        let period = if memory.is_online() { spec.poll } else { spec.poll.min(RETRY) };
        if let Some(last) = memory.polled.filter(|last| *last <= now && now < *last + period) {
            return Some(last + period);
        }
        memory.polled = Some(now);
        memory.ask(Order::ReadStatus, now);
        if memory.is_online() {
            self.polls.iter().for_each(|order| memory.ask(*order, now));
        }
        None
    }

    /// Refuses the writes that cannot go in time, and returns when the next would be late.
    fn refuse_overdue(&mut self, spec: &Spec, now: Time) -> Option<Time> {
        let is_locked = self.memory.lock.is_some();
        let is_write = |it: &Ticket| matches!(it.origin, Origin::Write(_));
        let is_overdue = |it: &Ticket| {
            is_write(it) && (it.given + PATIENCE <= now || (is_locked && it.order.is_control()))
        };
        while let Some(place) = self.memory.queue.iter().position(is_overdue) {
            let cause = format!("{} could not take it in time", spec.name);
            self.endings
                .extend(self.memory.queue.remove(place).map(|it| (it, Ending::Refused(cause))));
        }
        self.memory.queue.iter().filter(|it| is_write(it)).map(|it| it.given + PATIENCE).min()
    }

    fn send(&mut self, spec: &Spec, now: Time) {
        let memory = &mut self.memory;
        let may_go = |it: &Ticket| match (&it.origin, it.order.is_control()) {
            _ if it.is_held => false,
            (Origin::Poll, _) => true,
            _ if !memory.is_online() => false,
            (_, false) => true,
            (Origin::Console(_), true) => memory.running.is_none(),
            (_, true) => memory.running.is_none() && memory.is_ready() && memory.lock.is_none(),
        };
        if memory.on_line.is_none()
            && let Some(place) = memory.queue.iter().position(may_go)
            && self.link.begin(spec, memory.queue[place].order, now)
        {
            memory.on_line = memory.queue.remove(place).map(|ticket| (ticket, now));
            memory.has_lam &= !memory.on_line.as_ref().is_some_and(|it| it.0.order.is_control());
        }
    }
}
