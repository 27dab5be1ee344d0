//! Takes each command to the one who can carry it out, and sees that it ends.

use super::Plant;
use crate::access::{Gate, Person};
use crate::project::{Origin, Project, spell_value, unknown};
use leitstand_plugin_api::abi::match_command;
use leitstand_plugin_api::{
    Action, Command, CommandId, Event, Outcome, Quality, Reading, SignalId, SignalInfo, Time, Value,
};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(5);

/// The commands that wait for an answer. Their numbers rise with their deadlines.
#[derive(Default)]
pub(super) struct Commands {
    pending: BTreeMap<CommandId, (Request, Waiting)>,
    issued: u64,
}

struct Waiting {
    device: String,
    deadline: Time,
}

/// A command as it was given.
struct Request {
    /// The number under which the sender wants the outcome.
    id: CommandId,
    /// `None` for the plant's owner.
    sender: Option<String>,
    action: Action,
    /// Whose numbers the action uses.
    project: Arc<Project>,
    user: String,
    /// The reading of a signal that is written, as it was before.
    before: Option<Reading>,
}

impl Commands {
    pub(super) fn new_id(&mut self) -> CommandId {
        self.issued += 1;
        CommandId(self.issued)
    }

    pub(super) fn next_deadline(&self) -> Time {
        self.pending.values().next().map_or(Time::MAX, |(_, waiting)| waiting.deadline)
    }
}

impl Plant {
    /// Issues a command of the plant's owner. Its outcome comes in the news, under `id`.
    pub(crate) fn request(&mut self, id: CommandId, action: Action, person: &Person) {
        self.issue(id, None, action, person);
        self.settle();
        self.await_disk();
    }

    /// A device has no role of its own, but one that acts for a `user` has theirs.
    pub(super) fn request_for(
        &mut self,
        device: usize,
        id: CommandId,
        action: Action,
        user: Option<&str>,
    ) {
        let name = self.devices[device].name().to_string();
        let accounts =
            user.and(self.gate.as_ref()).map(Gate::accounts).filter(|it| it.are_in_use());
        let user = user.unwrap_or(&name);
        let person = accounts.map_or_else(|| Person::trusted(user), |it| it.person(user));
        self.issue(id, Some(name), action, &person);
    }

    fn issue(&mut self, id: CommandId, sender: Option<String>, action: Action, person: &Person) {
        let (project, user) = (self.project.clone(), person.name.clone());
        let is_allowed = project.role_for(&action).map_or(Ok(()), |role| person.require(role));
        let before = match &action {
            Action::Write { signal, .. } => self.readings().get(signal.index()).cloned(),
            _ => None,
        };
        let mut request = Request { id, sender, action, project, user, before };
        // Its device would have journalled it, and now never sees it.
        if let Err(cause) = &is_allowed
            && matches!(
                request.action,
                Action::Handle { .. } | Action::Open { .. } | Action::Fill { .. }
            )
        {
            let what = if matches!(request.action, Action::Handle { .. }) {
                "An alarm is not handled"
            } else {
                "A dialog is not used"
            };
            let event = Event::new(self.now, super::PLANT, "user", "refused").user(&person.name);
            self.emit(event.text(format!("{what}: {cause}")));
        }
        match is_allowed.and_then(|()| self.dispatch(&mut request.action)) {
            Ok(Some((device, action))) => {
                let id = self.commands.new_id();
                self.devices[device].input.commands.push(Command::new(id, action, &request.user));
                let waiting = Waiting {
                    device: self.devices[device].name().into(),
                    deadline: self.now + PATIENCE,
                };
                self.commands.pending.insert(id, (request, waiting));
            }
            Ok(None) => self.finish(request, Outcome::Done),
            Err(reason) => self.finish(request, Outcome::Refused(reason)),
        }
    }

    /// Checks an action, and says which device is to get what; none if it is done already.
    fn dispatch(&mut self, action: &mut Action) -> Result<Option<(usize, Action)>, String> {
        let project = self.project.clone();
        let find = |signal: SignalId| {
            project
                .catalog
                .get(signal.index())
                .zip(project.origins.get(signal.index()))
                .ok_or("there is no such signal")
        };
        let (device, action) = match action {
            Action::Write { signal, value } => {
                let (info, origin) = find(*signal)?;
                if !self.abilities.is_writable(*signal) {
                    return Err(format!(
                        "the signal is read-only; it comes from {}",
                        describe(origin, project.source_of(*signal))
                    ));
                }
                *value = info.check(value.clone())?;
                project
                    .interlocks
                    .objection(*signal, value, self.readings())
                    .map_or(Ok(()), Err)?;
                let Origin::Device { device, scale } = origin else {
                    self.set(info, value);
                    return Ok(None);
                };
                let raw =
                    scale.zip(value.number()).map(|(scale, number)| scale.raw_of(number).into());
                (
                    *device,
                    Action::Write { signal: *signal, value: raw.unwrap_or_else(|| value.clone()) },
                )
            }
            Action::Inject { signal, .. } | Action::Repair { signal } => match find(*signal)? {
                (_, Origin::Device { device, .. })
                    if !self.abilities.faults(*signal).is_empty() =>
                {
                    (*device, action.clone())
                }
                _ => return Err("the signal is not simulated".into()),
            },
            Action::Handle { .. } | Action::Silence => {
                let service = self.devices.iter().position(|it| it.plan.plugin.manifest.alarms);
                (service.ok_or("no plugin keeps the alarms")?, action.clone())
            }
            Action::Operate { device, .. }
            | Action::Open { device, .. }
            | Action::Fill { device, .. } => (self.device_named(device)?, action.clone()),
            Action::Console { device, name, arguments } => {
                let place = self.device_named(device)?;
                let usages = self.devices[place].commands();
                let names = usages.filter_map(|(usage, _)| usage.split_whitespace().next());
                let (name, arguments) =
                    match_command(&Vec::from_iter(names.clone()), name, arguments)
                        .map_err(|name| unknown("command", name, names))?;
                (place, Action::Console { device: device.clone(), name, arguments })
            }
            _ => return Err("this command is not known".into()),
        };
        if self.run.is_read_only && !self.devices[device].is_harmless() {
            return Err("the plant runs with --read-only".into());
        } else if self.devices[device].is_down() {
            return Err(format!("the device {} has failed", self.devices[device].name()));
        }
        Ok(Some((device, action)))
    }

    fn device_named(&self, name: &str) -> Result<usize, String> {
        self.index_of(name)
            .ok_or_else(|| unknown("device", name, self.devices.iter().map(|it| it.name())))
    }

    fn set(&mut self, signal: &SignalInfo, value: &Value) {
        self.store.set(&signal.name, value.clone());
        self.bus.publish_own(signal.id, self.now, Some(value), Quality::GOOD);
    }

    /// An answer that comes after the time-out changes nothing.
    pub(super) fn answer(&mut self, device: usize, id: CommandId, outcome: Outcome) {
        if self.devices[device].is_history() {
            self.receipts.note_history(id, &outcome);
        }
        let device = self.devices[device].name();
        let answered = self
            .commands
            .pending
            .extract_if(id..=id, |_, (_, waiting)| waiting.device == device)
            .next();
        if let Some((_, (request, _))) = answered {
            self.finish(request, outcome);
        }
    }

    pub(super) fn expire_commands(&mut self) {
        while self.commands.next_deadline() <= self.now
            && let Some((id, (request, waiting))) = self.commands.pending.pop_first()
        {
            self.give_up(id, request, &waiting.device);
        }
    }

    /// Ends the commands that a failed or removed device will never answer.
    pub(super) fn abandon_commands(&mut self, device: &str) {
        let abandoned =
            self.commands.pending.extract_if(.., |_, (_, waiting)| waiting.device == device);
        for (id, (request, _)) in abandoned.collect::<Vec<_>>() {
            self.give_up(id, request, device);
        }
    }

    /// Ends the commands for signals that no device has seen yet, because their numbers and
    /// scales are about to change.
    pub(super) fn refuse_undelivered(&mut self) {
        let waiting = self.devices.iter().flat_map(|device| &device.input.commands);
        let ids: Vec<_> = waiting.filter(|it| names_signal(&it.action)).map(|it| it.id).collect();
        for id in ids {
            if let Some((request, waiting)) = self.commands.pending.remove(&id) {
                self.give_up(id, request, &waiting.device);
            }
        }
    }

    /// A command that has reached its device may have been carried out. Any other never will be.
    fn give_up(&mut self, id: CommandId, request: Request, device: &str) {
        let taken_back = self.index_of(device).and_then(|index| {
            self.devices[index].input.commands.extract_if(.., |command| command.id == id).next()
        });
        let refused = |_| Outcome::Refused(format!("the device {device} was restarting"));
        self.finish(request, taken_back.map_or(Outcome::TimedOut, refused));
    }

    fn finish(&mut self, request: Request, outcome: Outcome) {
        if let Some(event) = self.journal_line(&request, &outcome) {
            self.emit(event);
        }
        let Some(sender) = request.sender else {
            return match outcome {
                // A key in a form changes nothing that is stored.
                Outcome::Done
                    if !matches!(request.action, Action::Open { .. } | Action::Fill { .. }) =>
                {
                    self.receipts.withhold(request.id)
                }
                _ => self.news.outcomes.push((request.id, outcome)),
            };
        };
        if let Some(device) =
            self.devices.iter_mut().find(|it| it.name() == sender && !it.is_down())
        {
            device.input.outcomes.push((request.id, outcome));
        }
    }

    /// The alarm service journals what it is told itself.
    fn journal_line(&self, request: &Request, outcome: &Outcome) -> Option<Event> {
        let find = |signal: &SignalId| {
            request
                .project
                .catalog
                .get(signal.index())
                .map(|it| (it, (it.name.as_str(), it.label())))
        };
        let ((source, label), condition, done, value, deed) = match &request.action {
            Action::Write { signal, value } => {
                let (signal, subject) = find(signal)?;
                let before = request.before.as_ref().filter(|_| *outcome == Outcome::Done);
                let shown = change(signal, value, before.unwrap_or(&Reading::WAITING));
                (subject, "command", "written", value.to_string(), format!("set to {shown}"))
            }
            Action::Inject { signal, fault } => (
                find(signal)?.1,
                "simulation",
                "injected",
                fault.clone(),
                format!("given the fault {fault}"),
            ),
            Action::Repair { signal } => {
                (find(signal)?.1, "simulation", "repaired", String::new(), "repaired".into())
            }
            Action::Operate { device, widget, value } => {
                let deed = format!("operated at `{widget}`");
                ((device.as_str(), device.as_str()), "panel", "operated", value.to_string(), deed)
            }
            Action::Console { device, name, arguments } => {
                let line = [std::slice::from_ref(name), arguments].concat().join(" ");
                let deed = format!("given `{line}`");
                ((device.as_str(), device.as_str()), "console", "entered", line, deed)
            }
            _ => return None,
        };
        let (kind, text) = match outcome {
            Outcome::Done => (done, format!("{label} {deed}")),
            Outcome::Refused(reason) => ("refused", format!("{label} not {deed}: {reason}")),
            Outcome::Unknown(cause) => {
                ("outcome unknown", format!("{label} may not have been {deed}: {cause}"))
            }
            _ => (
                "timed out",
                format!("{label} may not have been {deed}: the device did not answer"),
            ),
        };
        Some(
            Event::new(self.now, source, condition, kind)
                .value(value)
                .user(&request.user)
                .text(text),
        )
    }
}

/// A new value as the journal has it, with the old one if there was one.
pub(super) fn change(signal: &SignalInfo, new: &Value, old: &Reading) -> String {
    let show = |value| spell_value(signal, value);
    match &old.value {
        Some(value) if old.quality.is_bad() => format!("{}, was {} (bad)", show(new), show(value)),
        Some(value) => format!("{}, was {}", show(new), show(value)),
        None => show(new),
    }
}

fn describe(origin: &Origin, source: &str) -> String {
    if matches!(origin, Origin::Device { .. }) {
        format!("the device {source}")
    } else {
        format!("a {source}")
    }
}

pub(crate) fn names_signal(action: &Action) -> bool {
    matches!(action, Action::Write { .. } | Action::Inject { .. } | Action::Repair { .. })
}
