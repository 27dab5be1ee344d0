//! The central computer's cycle: sequences, then the components' controls, then the signals.

use crate::component::{Component, Contact, Ending, Lock, Origin};
use crate::config::Settings;
use crate::console::Script;
use crate::link::Link;
use crate::protocol::Order;
use crate::sequence::{Run, Surroundings};
use crate::signals::Role;
use leitstand_field::Monitor;
use leitstand_plugin_api::{Event, Outcome, Priority, Reason, Setup, Step, Time, Value};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::time::Duration;

/// Sequences that have run so many lines without waiting have to rest, or the plant would stand.
const MOST_TURNS: u32 = 200;
const REST: Duration = Duration::from_millis(100);

pub(crate) struct Stand {
    pub(crate) settings: Settings,
    pub(crate) components: Vec<Component>,
    /// One for each component.
    pub(crate) runs: Vec<Run>,
    pub(crate) flags: Vec<bool>,
    /// One for each channel.
    pub(crate) published: Vec<Result<Value, Reason>>,
    pub(crate) memory: Memory,
    pub(crate) is_read_only: bool,
    /// Real lines are not used during a warm-up.
    pub(crate) live_from: Time,
}

/// What a reload hands over as it is.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    pub(crate) now: Time,
    pub(crate) is_stopped: bool,
    pub(crate) scripts: Vec<Script>,
    pub(crate) last_script: u64,
    writes: u64,
    /// How often sequences have moved at this instant, and until when they rest.
    turns: u32,
    rest: Option<Time>,
    /// The text of each alarm that has been raised, by its condition.
    alarms: BTreeMap<String, String>,
    /// Who has unlocked, for the journal.
    unlocker: String,
}

impl Stand {
    pub(crate) fn new(setup: &Setup, settings: Settings) -> Self {
        let component = |place: usize| {
            let mut polls = Vec::new();
            for channel in &settings.channels {
                match channel.role {
                    Role::Word(own, order) if own == place && !polls.contains(&order) => {
                        polls.push(order)
                    }
                    _ => {}
                }
            }
            let (link, monitor) =
                (Link::Simulated(Default::default()), Monitor::new(leitstand_kit::zone(setup)));
            Component { memory: Default::default(), link, monitor, polls, endings: Vec::new() }
        };
        Self {
            components: (0..settings.sequences.len()).map(component).collect(),
            runs: settings.sequences.iter().map(Run::begin).collect(),
            flags: vec![false; settings.names.flags.len()],
            published: vec![Err(Reason::WAITING); settings.channels.len()],
            memory: Memory::default(),
            is_read_only: false,
            live_from: Time::MIN,
            settings,
        }
    }

    pub(crate) fn step(&mut self, step: &mut Step) {
        let now = step.now();
        if std::mem::replace(&mut self.memory.now, now) != now {
            self.memory.turns = 0;
        }
        step.commands().iter().for_each(|command| self.command(command, step));
        let mut has_moved = self.run_sequences(step);
        let (mut read, mut wake) = (Vec::new(), Time::MAX);
        for place in 0..self.components.len() {
            let (spec, component) =
                (&self.settings.names.components[place], &mut self.components[place]);
            if matches!(component.link, Link::Real(_)) && now < self.live_from {
                wake = wake.min(self.live_from);
            } else if spec.has_line() {
                let (due, has_news) = component.step(spec, now, step.readings());
                (wake, has_moved) = (wake.min(due), has_moved || has_news);
            }
            for (ticket, ending) in std::mem::take(&mut component.endings) {
                read.push(Role::Word(place, ticket.order));
                has_moved = true;
                match (ticket.origin, ending) {
                    (Origin::Console(number), ending) => {
                        self.tell(number, place, ticket.order, &ending, step)
                    }
                    (Origin::Write(id), Ending::Replied(_)) => step.answer(id, Outcome::Done),
                    (Origin::Write(id), Ending::Refused(cause)) => {
                        step.answer(id, Outcome::Refused(cause))
                    }
                    (Origin::Write(id), Ending::Unknown(cause)) => {
                        step.answer(id, Outcome::Unknown(cause))
                    }
                    _ => {}
                }
            }
        }
        self.publish(&read, !has_moved, step);
        self.report(step);
        let pauses = self.runs.iter().filter_map(Run::due).filter(|_| self.may_run());
        let due = self.memory.rest.or(pauses.min()).unwrap_or(Time::MAX);
        step.wake_at(if has_moved { now } else { wake.min(due) });
    }

    fn may_run(&self) -> bool {
        !self.memory.is_stopped && !self.is_read_only
    }

    /// Whether any sequence has more to do.
    pub(crate) fn is_running(&self) -> bool {
        self.may_run() && self.runs.iter().any(|run| run.line().is_some())
    }

    /// Says whether any has moved.
    fn run_sequences(&mut self, step: &mut Step) -> bool {
        let (now, may_run) = (step.now(), self.may_run());
        let Self { settings, components, flags, memory, .. } = self;
        memory.rest.take_if(|end| *end <= now || *end > now + REST);
        let mut stand =
            Surroundings { names: &settings.names, components, flags, writes: &mut memory.writes };
        let mut has_moved = false;
        for (own, (run, sequence)) in self.runs.iter_mut().zip(&settings.sequences).enumerate() {
            // An outcome comes only once, so it is taken even at rest.
            if may_run && (memory.rest.is_none() || run.is_writing()) {
                has_moved |= run.step(sequence, own, &mut stand, step);
            }
        }
        memory.turns += u32::from(has_moved);
        if memory.turns >= MOST_TURNS {
            memory.rest = Some(now + REST);
        }
        has_moved
    }

    /// What a component's sequence waits for.
    pub(crate) fn waits(&self, place: usize) -> String {
        let (run, Settings { names, sequences, .. }) = (&self.runs[place], &self.settings);
        match run.line() {
            Some(_) if !self.may_run() => "stopped".into(),
            _ => run.describe(&sequences[place], place, names, &self.components),
        }
    }

    /// An order from outside the sequences, which is refused if it would have to wait.
    pub(crate) fn give(
        &mut self,
        place: usize,
        order: Order,
        origin: Origin,
        now: Time,
    ) -> Result<(), String> {
        let memory = &mut self.components[place].memory;
        if let Some(objection) = memory.objection(order.code(), &origin) {
            return Err(format!("{} {objection}", self.settings.names.components[place].name));
        }
        memory.give(order, origin, now);
        Ok(())
    }

    pub(crate) fn lock(&mut self, place: usize, user: &str) {
        let lock = Lock {
            cause: format!("{user} has locked it"),
            priority: Priority::Low,
            user: user.into(),
        };
        self.components[place].memory.lock(lock);
    }

    pub(crate) fn unlock(
        &mut self,
        place: usize,
        skips: bool,
        user: &str,
        now: Time,
    ) -> Result<(), String> {
        let memory = &mut self.components[place].memory;
        if skips && !memory.has_failed() && !self.runs[place].has_failed() {
            return Err(format!(
                "nothing of {} has failed",
                self.settings.names.components[place].name
            ));
        }
        memory.unlock(skips, now);
        self.runs[place].release(skips);
        self.memory.unlocker = user.into();
        Ok(())
    }

    /// Functions that are under way run to their end: the protocol has no way to stop them.
    pub(crate) fn stop_sequences(&mut self) {
        self.memory.is_stopped = true;
        self.memory.scripts.clear();
        self.components.iter_mut().for_each(|it| it.memory.withdraw(|_| true));
    }

    pub(crate) fn begin_sequences(&mut self) -> Result<(), String> {
        if self.is_running() {
            return Err("the sequences run; stop them first".into());
        }
        self.runs = self.settings.sequences.iter().map(Run::begin).collect();
        self.flags.fill(false);
        self.memory.is_stopped = false;
        Ok(())
    }

    /// Raises and clears alarms, so that they are as the components stand.
    fn report(&mut self, step: &mut Step) {
        let (now, device) = (step.now(), &self.settings.device);
        let mut ended = std::mem::take(&mut self.memory.alarms);
        for (spec, component) in self.settings.names.components.iter().zip(&self.components) {
            let (name, memory) = (&spec.name, &component.memory);
            let mut raise = |condition: String, text: String, priority, user: &str| {
                if ended.remove(&condition).as_ref() != Some(&text) {
                    let event = Event::new(now, device, &condition, Event::RAISED);
                    step.emit(event.priority(priority).text(&text).user(user));
                }
                self.memory.alarms.insert(condition, text);
            };
            if let Some(Lock { cause, priority, user }) = &memory.lock {
                raise(
                    format!("locked.{name}"),
                    format!("{name} is locked: {cause}"),
                    *priority,
                    user,
                );
            }
            if let Contact::Down(cause) = &memory.contact {
                raise(
                    format!("link.{name}"),
                    format!("Transmit error at {name}: {cause}"),
                    Priority::High,
                    "",
                );
            }
        }
        let unlocker = std::mem::take(&mut self.memory.unlocker);
        for condition in ended.keys() {
            let event =
                Event::new(now, device, condition, Event::CLEARED).priority(Priority::Medium);
            step.emit(match condition.split_once('.').unwrap_or_default() {
                ("locked", name) => event.text(format!("{name} is unlocked")).user(&unlocker),
                (_, name) => event.text(format!("{name} answers again")),
            });
        }
    }
}
