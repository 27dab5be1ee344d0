//! The machine in a plant: its share of time, its signals and its alarms.

use crate::assembler::Listing;
use crate::config::{Port, Settings};
use crate::org::{Device, Org, Program};
use crate::triggers::Triggers;
use leitstand_plugin_api::{Action, CommandId, Event, Level, Outcome, Priority, Quality, Reason};
use leitstand_plugin_api::{Start, Step, Time, Type, Value};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

/// Instructions take no time, but there are only so many of them in each slice of the plant's clock.
const SLICE: Duration = Duration::from_millis(10);
const SLICE_INSTRUCTIONS: u64 = 10_000;
/// The least that a step with any work costs, so that a loop through the plant comes to rest too.
const STEP_INSTRUCTIONS: u64 = 100;

pub(crate) struct Computer {
    pub(crate) settings: Settings,
    pub(crate) listing: Listing,
    pub(crate) state: State,
    /// What the journal has still to be told of a reload.
    news: Option<&'static str>,
}

/// All that a reload hands over.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct State {
    pub(crate) org: Org,
    triggers: Triggers,
    slice_end: Option<Time>,
    budget: u64,
    /// The last sample of each signal of our own.
    published: BTreeMap<String, (Option<Value>, Quality)>,
    /// The programs whose alarms stand.
    alarms: BTreeSet<String>,
}

impl Computer {
    pub(crate) fn new(settings: Settings) -> Self {
        Self {
            listing: Listing::new(&settings.assembly),
            settings,
            state: State::default(),
            news: None,
        }
    }

    pub(crate) fn start(&mut self, start: &Start, old: Option<State>) {
        let is_reload = old.is_some();
        self.state = old.unwrap_or_default();
        let (org, image) = (&mut self.state.org, &self.settings.assembly.image);
        if !org.image.has_code_of(image) {
            self.restart();
            self.news = is_reload.then_some("The programs have changed, and start afresh");
        } else if org.image.data != image.data {
            let words = org.memory.iter_mut().zip(org.image.data.iter().zip(&image.data));
            words.filter(|(_, (old, new))| old != new).for_each(|(word, (_, new))| *word = *new);
            org.image.data.clone_from(&image.data);
            self.news = Some("Data have changed, and the programs go on with them");
        }
        let known = BTreeSet::from_iter(start.latest().map(|it| it.signal()));
        let ports = &self.settings.ports;
        self.state.published.retain(|name, (value, _)| {
            ports
                .iter()
                .any(|it| it.name == *name && (value.is_none() || known.contains(&it.signal)))
        });
    }

    /// Loads the programs afresh. The next step starts them as at start-up.
    pub(crate) fn restart(&mut self) {
        self.state.org.load(&self.settings.assembly.image);
        self.state.triggers = Triggers::default();
    }

    pub(crate) fn step(&mut self, step: &mut Step) {
        let now = step.now();
        if let Some(text) = self.news.take() {
            step.emit(Event::new(now, &self.settings.name, "program", "loaded").text(text));
        }
        self.take_inputs(step);
        let State { org, triggers, slice_end, budget, .. } = &mut self.state;
        triggers.fire(&self.settings.triggers, org, step);
        if slice_end.is_none_or(|end| end <= now) {
            (*slice_end, *budget) = (Some(now + SLICE), SLICE_INSTRUCTIONS);
        }
        let used = org.run(*budget);
        *budget = budget.saturating_sub(if used > 0 { used.max(STEP_INSTRUCTIONS) } else { 0 });
        let wakes = [org.running().and(*slice_end), org.next_due(), triggers.next_due()];
        step.wake_at(wakes.into_iter().flatten().min().unwrap_or(Time::MAX));
        self.send_commands(step);
        self.publish(step);
        self.raise_alarms(step);
    }

    fn take_inputs(&mut self, step: &Step) {
        let org = &mut self.state.org;
        org.limit = Some(self.settings.limit);
        for (device, port) in org.devices.iter_mut().zip(&self.settings.ports) {
            if !port.is_own {
                device.value = step.readings()[port.signal.index()].number();
            } else if device.is_remote {
                // An edit has made it our own, and no program has written that value.
                device.value = None;
            }
            device.is_remote = !port.is_own;
        }
        org.advance_to(step.now());
        for (CommandId(id), outcome) in step.outcomes() {
            let is_done = matches!(outcome, Outcome::Done | Outcome::Unstored(_));
            org.complete(*id, if is_done { Ok(()) } else { Err(outcome.to_string()) });
        }
    }

    fn send_commands(&mut self, step: &mut Step) {
        for command in self.state.org.commands.drain(..) {
            let Port { signal, ty, .. } = self.settings.ports[command.device];
            // The host refuses a number that is not of the signal's type.
            let value = convert(command.value, ty).unwrap_or(Value::Float(command.value));
            step.request(CommandId(command.id), Action::Write { signal, value });
        }
    }

    fn publish(&mut self, step: &mut Step) {
        let State { org, published, .. } = &mut self.state;
        for (port, device) in self.settings.ports.iter().zip(&org.devices).filter(|it| it.0.is_own)
        {
            let sample = output(port, device, &org.programs);
            if published.get(&port.name) != Some(&sample) {
                step.publish_at(port.signal, step.now(), sample.0.as_ref(), sample.1);
                published.insert(port.name.clone(), sample);
            }
        }
    }

    /// Where and why a program has faulted, if it has.
    pub(crate) fn fault_of(&self, program: usize) -> Option<String> {
        let (it, assembly) = (&self.state.org.programs[program], &self.settings.assembly);
        let (cause, name) = (it.fault.as_ref()?, &assembly.image.programs[program].name);
        Some(format!("{name} has faulted at {}: {cause}", assembly.place_of(it.cpu.at)))
    }

    fn raise_alarms(&mut self, step: &mut Step) {
        let (now, org) = (step.now(), &self.state.org);
        let alarm = |name: &str, kind| {
            Event::new(now, &self.settings.name, &format!("fault.{name}"), kind)
                .priority(Priority::High)
        };
        let mut standing = BTreeSet::new();
        for program in (0..org.programs.len()).filter(|it| org.programs[*it].fault.is_some()) {
            let name = &org.image.programs[program].name;
            if !self.state.alarms.contains(name) {
                step.emit(
                    alarm(name, Event::RAISED).text(self.fault_of(program).unwrap_or_default()),
                );
            }
            standing.insert(name.clone());
        }
        for name in self.state.alarms.difference(&standing) {
            step.emit(alarm(name, Event::CLEARED).text(format!("{name} has no fault any more")));
        }
        step.status(match Vec::from_iter(standing.iter().map(String::as_str)).join(", ") {
            names if names.is_empty() => "Runs".into(),
            names => format!("Faulted: {names}"),
        });
        self.state.alarms = standing;
    }
}

/// An output is no better than the worst of the programs that can write it.
pub(crate) fn output(
    port: &Port,
    device: &Device,
    programs: &[Program],
) -> (Option<Value>, Quality) {
    let any = |is: fn(&Program) -> bool| port.writers.iter().any(|it| is(&programs[*it]));
    let uncertain = |reason| Quality::new(Level::Uncertain, reason);
    match device.value.map(|it| convert(it, port.ty)) {
        _ if any(|it| it.fault.is_some()) => (None, Quality::bad(Reason::PLUGIN_FAILED)),
        None => (None, Quality::bad(Reason::WAITING)),
        Some(None) => (None, Quality::bad(Reason::WRONG_TYPE)),
        Some(value) if any(|it| it.is_held) => (value, uncertain(Reason::SUSPENDED)),
        Some(value) if any(|it| it.is_late) => (value, uncertain(Reason::STALE)),
        Some(value) => (value, Quality::GOOD),
    }
}

fn convert(number: f64, ty: Type) -> Option<Value> {
    match ty {
        _ if !number.is_finite() => None,
        Type::Bool => Some(Value::Bool(number != 0.0)),
        Type::Int => Value::Float(number.round()).convert(ty),
        _ => Some(Value::Float(number)),
    }
}
