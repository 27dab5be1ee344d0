//! One device of the running plant, through all the instances that it has in its life.

use super::handover::Bell;
use crate::plugins::LoadedPlugin;
use crate::project::{DevicePlan, Project};
use anyhow::{Error, Result, bail};
use leitstand_plugin_api::abi::wire::{Input, Output, Snapshot, Wiring};
use leitstand_plugin_api::abi::{Instance, Stepped};
use leitstand_plugin_api::form::{Form, Offer};
use leitstand_plugin_api::{Batch, Samples, Time, Vitals};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

/// How a device is doing.
#[derive(Clone)]
pub struct DeviceStatus {
    pub name: String,
    pub plugin: LoadedPlugin,
    pub state: DeviceState,
    pub panels: Vec<String>,
    /// The usage and the summary of each of its console commands.
    pub commands: Vec<(String, String)>,
    /// Those that it offers, and the one that it shows.
    pub forms: Vec<Offer>,
    pub form: Option<Arc<Form>>,
    pub record: Record,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DeviceState {
    Running,
    /// Between two instances.
    Changing,
    /// It has failed, and will be started again at this time.
    Down(Time),
}

/// What a device has done so far.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Record {
    /// The device's own words.
    pub text: String,
    /// How many samples it has published.
    pub samples: u64,
    /// Of late, on average.
    pub step_time: Duration,
    pub longest_step: Duration,
    /// What waits in the plugin's own queues, if it says; or else how many samples its last
    /// step was given.
    pub queue: u64,
    pub reloads: u32,
    pub restarts: u32,
    /// Whether it has failed, and has not yet run for long since.
    pub is_faulty: bool,
    pub last_error: Option<(Time, String)>,
    /// Why the last build of its plugin is not used.
    pub rejection: Option<String>,
    pub(super) form: Option<Arc<Form>>,
}

pub(super) struct Device {
    pub(super) plan: Arc<DevicePlan>,
    pub(super) wiring: Wiring,
    pub(super) state: DeviceState,
    /// There while it runs, with the project whose numbers it uses.
    pub(super) instance: Option<(Instance, Arc<Project>)>,
    /// What waits for its next step, besides samples.
    pub(super) input: Input,
    pub(super) wake: Time,
    pub(super) holds_clock: bool,
    pub(super) bell: Bell,
    pub(super) record: Record,
    pub(super) health: super::faults::Health,
    /// The state that no instance has taken over yet.
    pub(super) snapshot: Option<Snapshot>,
    /// Drops a failed instance, which may take as long as its threads do.
    pub(super) wreck: Option<JoinHandle<()>>,
    /// Whether it is to get a new instance for its plan as soon as it can.
    pub(super) is_outdated: bool,
    pub(super) reports_queue: bool,
    /// What has been measured since its last step, if it asks for that.
    pub(super) vitals: Vitals,
}

impl Device {
    pub(super) fn new(plan: Arc<DevicePlan>, bell: Bell) -> Self {
        Self {
            plan,
            wiring: Wiring::default(),
            state: DeviceState::Changing,
            instance: None,
            input: Input::default(),
            wake: Time::MAX,
            holds_clock: false,
            bell,
            record: Record::default(),
            health: Default::default(),
            snapshot: None,
            wreck: None,
            is_outdated: false,
            reports_queue: false,
            vitals: Vitals::default(),
        }
    }

    pub(super) fn name(&self) -> &str {
        self.plan.name()
    }

    pub(super) fn label(&self) -> String {
        format!("the device {} (plugin {})", self.name(), self.plan.plugin.manifest.name)
    }

    pub(super) fn is_history(&self) -> bool {
        self.plan.plugin.manifest.history
    }

    /// Whether it is a service through which no command reaches equipment.
    pub(super) fn is_harmless(&self) -> bool {
        self.is_history()
            || (self.plan.plugin.manifest.always && self.plan.wiring.is_self_contained)
    }

    pub(super) fn is_down(&self) -> bool {
        matches!(self.state, DeviceState::Down(_))
    }

    /// Whether samples and events are kept for it. The history service gets them once it is back.
    pub(super) fn listens(&self) -> bool {
        !self.is_down() || self.is_history()
    }

    /// Puts a started instance to work.
    pub(super) fn install(&mut self, instance: Instance, wiring: Wiring, project: &Arc<Project>) {
        (self.instance, self.wiring) = (Some((instance, project.clone())), wiring);
        (self.state, self.reports_queue) = (DeviceState::Running, false);
    }

    /// Takes the instance out of service.
    pub(super) fn vacate(&mut self, state: DeviceState) -> Option<Instance> {
        (self.state, self.wake, self.holds_clock) = (state, Time::MAX, false);
        self.instance.take().map(|(instance, _)| instance)
    }

    pub(super) fn is_due(&self, now: Time, has_input: bool) -> bool {
        self.instance.is_some() && (has_input || self.wake <= now || !self.input.is_empty())
    }

    pub(super) fn step(
        &mut self,
        now: Time,
        (samples, input): (Samples<'_>, Input),
        published: &mut Batch,
    ) -> Result<Output> {
        let Some((instance, _)) = &mut self.instance else { bail!("it does not run") };
        // A hold lasts until the wake that was promised, whatever other steps come between.
        self.holds_clock &= !self.bell.silence();
        if !self.reports_queue {
            self.record.queue = samples.len() as u64;
        }
        let stepped = instance.step(now, samples, input, published).map_err(Error::from_boxed)?;
        Ok(self.note(stepped))
    }

    /// Takes from a step's result what is about the device itself.
    pub(super) fn note(&mut self, Stepped { wake, mut output }: Stepped) -> Output {
        self.wake = wake;
        self.holds_clock |= output.hold;
        if let Some(text) = output.status.take() {
            self.record.text = text;
        }
        if let Some(queue) = output.queue {
            (self.record.queue, self.reports_queue) = (queue, true);
        }
        output
    }

    pub(super) fn commands(&self) -> impl Iterator<Item = &(String, String)> + Clone {
        self.plan.plugin.manifest.console_commands.iter().chain(&self.wiring.commands)
    }

    pub(super) fn status(&self) -> DeviceStatus {
        DeviceStatus {
            name: self.name().into(),
            plugin: self.plan.plugin.clone(),
            state: self.state,
            panels: self.wiring.panels.clone(),
            commands: self.commands().cloned().collect(),
            forms: self.wiring.forms.clone(),
            form: self.record.form.clone().filter(|_| !self.is_down()),
            record: self.record.clone(),
        }
    }
}
