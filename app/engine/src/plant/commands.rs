//! Takes each command to the one who can carry it out, and sees that it ends.

use super::Plant;
use crate::project::{Origin, check_value};
use leitstand_plugin_api::{
    Action, Command, CommandId, Event, Outcome, Quality, SignalId, SignalInfo, Time, Value,
};
use std::collections::BTreeMap;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(5);

/// The commands that wait for an answer. Their numbers rise with their deadlines.
#[derive(Default)]
pub(super) struct Commands {
    pending: BTreeMap<CommandId, (Request, Waiting)>,
    issued: u64,
}

struct Waiting {
    device: usize,
    deadline: Time,
}

/// A command as it was given.
struct Request {
    /// The number under which the sender wants the outcome.
    id: CommandId,
    /// `None` for the plant's owner.
    sender: Option<usize>,
    action: Action,
    user: String,
}

impl Commands {
    pub(super) fn next_deadline(&self) -> Time {
        self.pending.values().next().map_or(Time::MAX, |(_, waiting)| waiting.deadline)
    }
}

impl Plant {
    /// Issues a command of the plant's owner. Its outcome comes in the news, under `id`.
    pub(crate) fn request(&mut self, id: CommandId, action: Action, user: &str) {
        self.issue(Request { id, sender: None, action, user: user.into() });
        self.settle();
    }

    pub(super) fn request_for(&mut self, device: usize, id: CommandId, action: Action) {
        self.issue(Request {
            id,
            sender: Some(device),
            action,
            user: self.devices[device].name.clone(),
        });
    }

    fn issue(&mut self, mut request: Request) {
        match self.dispatch(&mut request.action) {
            Ok(Some((device, action))) => {
                self.commands.issued += 1;
                let id = CommandId(self.commands.issued);
                self.devices[device].input.commands.push(Command::new(id, action, &request.user));
                self.commands
                    .pending
                    .insert(id, (request, Waiting { device, deadline: self.now + PATIENCE }));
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
                *value = check_value(info, value.clone())?;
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
            Action::Acknowledge { .. } => {
                let service = self.devices.iter().position(|device| device.plugin.manifest.alarms);
                (service.ok_or("no plugin keeps the alarms")?, action.clone())
            }
            _ => return Err("this command is not known".into()),
        };
        if !self.devices[device].is_running() {
            return Err(format!("the device {} has failed", self.devices[device].name));
        }
        Ok(Some((device, action)))
    }

    fn set(&mut self, signal: &SignalInfo, value: &Value) {
        self.store.set(&signal.name, value.clone());
        self.bus.publish_own(signal.id, self.now, Some(value), Quality::GOOD);
    }

    /// An answer that comes after the time-out changes nothing.
    pub(super) fn answer(&mut self, device: usize, id: CommandId, outcome: Outcome) {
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
            && let Some((_, (request, _))) = self.commands.pending.pop_first()
        {
            self.finish(request, Outcome::TimedOut);
        }
    }

    /// Ends the commands that a failed device will never answer. It may have carried them out.
    pub(super) fn abandon_commands(&mut self, device: usize) {
        let abandoned: Vec<_> = self
            .commands
            .pending
            .extract_if(.., |_, (_, waiting)| waiting.device == device)
            .collect();
        for (_, (request, _)) in abandoned {
            self.finish(request, Outcome::TimedOut);
        }
    }

    fn finish(&mut self, request: Request, outcome: Outcome) {
        if let Some(event) = self.journal_line(&request, &outcome) {
            self.emit(event);
        }
        match request.sender.map(|device| &mut self.devices[device]) {
            Some(device) if device.is_running() => {
                device.input.outcomes.push((request.id, outcome))
            }
            Some(_) => {}
            None => self.news.outcomes.push((request.id, outcome)),
        }
    }

    /// The alarm service journals acknowledgements itself.
    fn journal_line(&self, request: &Request, outcome: &Outcome) -> Option<Event> {
        let find = |signal: &SignalId| self.project.catalog.get(signal.index());
        let (signal, condition, done, value, deed) = match &request.action {
            Action::Write { signal, value } => {
                let signal = find(signal)?;
                let shown = signal
                    .state(value)
                    .map_or_else(|| format!("{value} {}", signal.unit), String::from);
                (
                    signal,
                    "command",
                    "written",
                    value.to_string(),
                    format!("set to {}", shown.trim_end()),
                )
            }
            Action::Inject { signal, fault } => (
                find(signal)?,
                "simulation",
                "injected",
                fault.clone(),
                format!("given the fault {fault}"),
            ),
            Action::Repair { signal } => {
                (find(signal)?, "simulation", "repaired", String::new(), "repaired".into())
            }
            _ => return None,
        };
        let label = signal.label();
        let (kind, text) = match outcome {
            Outcome::Done => (done, format!("{label} {deed}")),
            Outcome::Refused(reason) => ("refused", format!("{label} not {deed}: {reason}")),
            _ => (
                "timed out",
                format!("{label} may not have been {deed}: the device did not answer"),
            ),
        };
        Some(
            Event::new(self.now, &signal.name, condition, kind)
                .value(value)
                .user(&request.user)
                .text(text),
        )
    }
}

fn describe(origin: &Origin, source: &str) -> String {
    if matches!(origin, Origin::Device { .. }) {
        format!("the device {source}")
    } else {
        format!("a {source}")
    }
}
