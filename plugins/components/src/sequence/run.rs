//! Works a sequence off.
//!
//! A step of the device carries out one line at most, so that the next line sees on the bus what
//! this one has done.

use super::{Event, Sequence, Statement};
use crate::component::{Component, Lock, Origin};
use crate::config::Names;
use crate::protocol::{Order, WORDS};
use leitstand_plugin_api::{Action, CommandId, Outcome, Priority, Step, Time};
use serde::{Deserialize, Serialize};

/// Where a sequence stands.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Run {
    /// Beyond the last, it has ended.
    line: usize,
    phase: Phase,
    /// The lines that it was begun with, to find its place after an edit.
    lines: Vec<String>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
enum Phase {
    #[default]
    Before,
    Pausing(Time),
    Ordered,
    Writing(CommandId),
    /// An edit has taken its line away. After the unlock it begins with the first.
    Lost,
    /// The line has locked its component. After the unlock it is tried again, or else it is done.
    Held {
        repeats: bool,
    },
}

/// All that a sequence can see and move.
pub(crate) struct Surroundings<'a> {
    pub(crate) names: &'a Names,
    pub(crate) components: &'a mut [Component],
    pub(crate) flags: &'a mut [bool],
    /// The number of the last write.
    pub(crate) writes: &'a mut u64,
}

impl Event {
    /// None if it depends on a signal that is bad.
    fn has_come(&self, stand: &Surroundings, step: &Step) -> Option<bool> {
        let memory = |place: &usize| &stand.components[*place].memory;
        Some(match self {
            Self::Always => true,
            Self::Lam(place) => memory(place).has_lam,
            Self::LineFree(place) => memory(place).is_line_free(),
            Self::Allowed(place, code) => {
                memory(place).objection(*code, &Origin::Sequence(String::new())).is_none()
            }
            Self::Done(place, code) => memory(place).open().all(|it| it.order.code() != *code),
            Self::DataOrder(place) => memory(place).open().any(|it| !it.order.is_control()),
            Self::ControlOrder(place) => memory(place).open().any(|it| it.order.is_control()),
            Self::Flag(place, is_set) => stand.flags[*place] == *is_set,
            Self::Locked(place) => memory(place).lock.is_some(),
            Self::Holds(expr) => {
                let reading = expr.eval(step.readings());
                (!reading.quality.is_bad()).then(|| reading.is_true())?
            }
            Self::Not(event) => !event.has_come(stand, step)?,
        })
    }
}

impl Run {
    pub(crate) fn begin(sequence: &Sequence) -> Self {
        Self { line: 0, phase: Phase::Before, lines: sequence.lines.clone() }
    }

    /// Goes on in a sequence that may have been edited. Says whether its line is still there;
    /// if not, it stands before the first, until its component is unlocked.
    pub(crate) fn resume(&mut self, sequence: &Sequence) -> bool {
        let old = std::mem::replace(&mut self.lines, sequence.lines.clone());
        let Some(text) = old.get(self.line) else {
            // What has ended stays so, and what was empty begins.
            self.go(if old.is_empty() { 0 } else { usize::MAX });
            return true;
        };
        let (new, (before, after)) = (&self.lines, old.split_at(self.line));
        let places = |lines: &[String]| {
            Vec::from_iter((0..lines.len()).filter(|it| lines[*it].trim() == text.trim()))
        };
        let (twins, new_twins) = (places(&old), places(new));
        let found = if new.starts_with(&old[..=before.len()]) {
            Some(before.len())
        } else if new.ends_with(after) {
            Some(new.len() - after.len())
        } else {
            let mut pairs = twins.iter().zip(&new_twins).filter(|_| twins.len() == new_twins.len());
            pairs.find(|it| *it.0 == self.line).map(|it| *it.1)
        };
        match found {
            Some(line) => self.line = line,
            None => (self.line, self.phase) = (0, Phase::Lost),
        }
        found.is_some()
    }

    pub(crate) fn line(&self) -> Option<usize> {
        (self.line < self.lines.len()).then_some(self.line)
    }

    pub(crate) fn due(&self) -> Option<Time> {
        if let Phase::Pausing(end) = self.phase { Some(end) } else { None }
    }

    pub(crate) fn is_writing(&self) -> bool {
        matches!(self.phase, Phase::Writing(_))
    }

    /// Whether the present line has failed, so that an operator may repeat or skip it.
    pub(crate) fn has_failed(&self) -> bool {
        self.phase == Phase::Held { repeats: true }
    }

    /// Its component has been unlocked.
    pub(crate) fn release(&mut self, skips: bool) {
        match self.phase {
            Phase::Held { repeats: true } if !skips => self.phase = Phase::Before,
            Phase::Held { .. } => self.go(self.line + 1),
            Phase::Lost => self.go(0),
            _ => {}
        }
    }

    fn go(&mut self, line: usize) {
        (self.line, self.phase) = (line, Phase::Before);
    }

    fn hold(&mut self, own: &mut Component, cause: String, repeats: bool) {
        own.memory.lock(Lock { cause, priority: Priority::Medium, user: String::new() });
        self.phase = Phase::Held { repeats };
    }

    /// Does what the present line can do now, and says whether that was anything.
    pub(crate) fn step(
        &mut self,
        sequence: &Sequence,
        own: usize,
        stand: &mut Surroundings,
        step: &mut Step,
    ) -> bool {
        let Some(statement) = sequence.statements.get(self.line) else { return false };
        let (now, next) = (step.now(), self.line + 1);
        let origin = || Origin::Sequence(stand.names.components[own].name.clone());
        match (statement, self.phase) {
            (_, Phase::Held { .. } | Phase::Lost) => return false,
            (Statement::Nothing, _) => self.go(next),
            (Statement::End, _) => self.go(usize::MAX),
            (Statement::Wait(event), _) if event.has_come(stand, step) == Some(true) => {
                self.go(next)
            }
            (Statement::Wait(_), _) => return false,
            (Statement::Jump { when, to }, _) => match when.has_come(stand, step) {
                Some(jumps) => self.go(if jumps { *to } else { next }),
                None => return false,
            },
            (Statement::Pause(_), Phase::Pausing(end)) if end <= now => self.go(next),
            // The clock may have been set back.
            (Statement::Pause(time), Phase::Pausing(end)) if end <= now + *time => return false,
            (Statement::Pause(time), _) => self.phase = Phase::Pausing(now + *time),
            (Statement::Flag(flag, is_set), _) => {
                stand.flags[*flag] = *is_set;
                self.go(next);
            }
            (Statement::Lock(cause), _) => {
                self.hold(&mut stand.components[own], cause.clone(), false)
            }
            (Statement::Order { component, order, .. }, Phase::Ordered) => {
                let (origin, mut open) = (origin(), stand.components[*component].memory.open());
                if open.any(|it| it.origin == origin && it.order.is_control() == order.is_control())
                {
                    return false;
                }
                self.go(next);
            }
            (Statement::Order { component, order, value, awaits }, _) => {
                let (origin, mut order) = (origin(), *order);
                if stand.components[*component].memory.objection(order.code(), &origin).is_some() {
                    return false;
                }
                if let (Order::WriteParameter(_, given), Some(expr)) = (&mut order, value) {
                    let Some(value) = expr.eval(step.readings()).number() else { return false };
                    *given = value as i64;
                    if !WORDS.contains(given) {
                        let cause = format!(
                            "`{}` failed: {value} does not fit a word",
                            self.lines[self.line].trim()
                        );
                        self.hold(&mut stand.components[own], cause, true);
                        return true;
                    }
                }
                stand.components[*component].memory.give(order, origin, now);
                if *awaits { self.phase = Phase::Ordered } else { self.go(next) }
            }
            (Statement::Write { name, .. }, Phase::Writing(id)) => {
                match step.outcomes().iter().find(|it| it.0 == id).map(|it| &it.1) {
                    None => return false,
                    Some(Outcome::Done) => self.go(next),
                    Some(outcome) => self.hold(
                        &mut stand.components[own],
                        format!("the write to {name} failed, {outcome}"),
                        true,
                    ),
                }
            }
            (Statement::Write { signal, value, .. }, _) => {
                let reading = value.eval(step.readings());
                let is_possible =
                    !reading.quality.is_bad() && stand.components[own].memory.lock.is_none();
                let Some(value) = reading.value.filter(|_| is_possible) else { return false };
                *stand.writes += 1;
                step.request(CommandId(*stand.writes), Action::Write { signal: *signal, value });
                self.phase = Phase::Writing(CommandId(*stand.writes));
            }
        }
        true
    }

    /// What it waits for, in words.
    pub(crate) fn describe(
        &self,
        sequence: &Sequence,
        own: usize,
        names: &Names,
        components: &[Component],
    ) -> String {
        let Some(statement) = sequence.statements.get(self.line) else {
            return if self.lines.is_empty() { "" } else { "ended" }.into();
        };
        let text = super::read::labelled(&self.lines[self.line]).1;
        let is_locked = |place: usize| components[place].memory.lock.is_some();
        let why = match (statement, self.phase) {
            (_, Phase::Held { .. } | Phase::Lost) => Some((own, "is locked")),
            (Statement::Write { .. }, Phase::Before) if is_locked(own) => Some((own, "is locked")),
            (Statement::Order { component, order, .. }, Phase::Before) => {
                let objection = components[*component]
                    .memory
                    .objection(order.code(), &Origin::Sequence(String::new()));
                objection.map(|it| (*component, it))
            }
            (Statement::Order { component, .. }, _) => match &components[*component].memory {
                memory if memory.has_failed() => Some((*component, "is locked")),
                memory => (!memory.is_online()).then_some((*component, "does not answer")),
            },
            _ => None,
        };
        match why {
            Some((place, why)) => format!("{text}: {} {why}", names.components[place].name),
            None => text.into(),
        }
    }
}
