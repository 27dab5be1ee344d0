//! The running plant: a discrete-event scheduler over devices, joined by the bus.
//!
//! It has no clock and no thread. Whoever owns it says what time it is, so that real and
//! virtual runs take the same path.

mod alarms;
mod arrival;
mod bus;
mod change;
mod commands;
mod device;
mod faults;
mod formulas;
mod handover;
mod overrides;
mod pulse;
mod receipts;
mod revision;
mod set_points;
mod skipping;
mod stepping;
mod store;
mod vitals;

pub(crate) use change::{Cause, Change};
pub(crate) use commands::names_signal;
pub use device::{DeviceState, DeviceStatus, Record};
pub use overrides::{Inspection, Override, Overrides};
pub(crate) use pulse::Pulse;
pub use pulse::Stall;
pub use revision::Edition;
pub(crate) use revision::Revision;
pub use skipping::skipped_by;
pub(crate) use store::Store;

use crate::access::Gate;
use crate::project::{Abilities, DevicePlan, Project};
use anyhow::{Context, Error, Result, anyhow, ensure};
use bus::Bus;
use commands::Commands;
use crossbeam_channel::{Receiver, Sender};
use device::Device;
use handover::Bell;
use leitstand_plugin_api::abi::Module;
use leitstand_plugin_api::abi::widgets::Widget;
use leitstand_plugin_api::abi::wire::Run;
use leitstand_plugin_api::{
    Batch, CommandId, Event, Outcome, Reading, Samples, SignalId, Task, Time,
};
use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use stepping::Turn;

/// The source of the events that are about the plant as a whole.
const PLANT: &str = "plant";

pub(crate) struct Plant {
    project: Arc<Project>,
    run: Run,
    now: Time,
    bus: Bus,
    devices: Vec<Device>,
    abilities: Arc<Abilities>,
    commands: Commands,
    receipts: receipts::Receipts,
    alarms: alarms::Alarms,
    pub(crate) tasks: Arc<[Task]>,
    changeovers: Vec<change::Changeover>,
    waiting_changes: VecDeque<Change>,
    /// Whether the clock stands still during a change, as a virtual one must.
    pub(crate) waits_for_changes: bool,
    /// How often the project has been replaced.
    pub(crate) revision: u64,
    has_stale_formulas: bool,
    /// The signals that have lost their value with an edit, and may not have got a new one.
    moved: Vec<SignalId>,
    pub(crate) pulse: Arc<Pulse>,
    /// A scenario has none, for it is held against no accounts.
    pub(crate) gate: Option<Gate>,
    store: Store,
    store_is_failing: bool,
    /// Rung by other threads when they have something for the plant.
    doorbell: (Sender<()>, Receiver<()>),
    published: Batch,
    /// For the plant's owner, who takes from it.
    pub(crate) news: News,
}

/// What has happened since the plant's owner last looked.
#[derive(Default)]
pub(crate) struct News {
    pub(crate) events: Vec<Event>,
    pub(crate) outcomes: Vec<(CommandId, Outcome)>,
    pub(crate) alarms_changed: bool,
    pub(crate) forms_changed: bool,
    /// The first failure of a device.
    pub(crate) failure: Option<String>,
    /// What devices have written to the console.
    pub(crate) printed: Vec<String>,
    pub(crate) edition: Option<Edition>,
}

fn history_service<'a>(plans: impl IntoIterator<Item = &'a Arc<DevicePlan>>) -> Option<Module> {
    plans.into_iter().find(|plan| plan.plugin.manifest.history).map(|plan| plan.plugin.module)
}

impl Plant {
    /// Starts all devices, and runs the first instant.
    pub(crate) fn start(project: Arc<Project>, store: Store, run: Run, now: Time) -> Result<Self> {
        let doorbell = store.doorbell.clone();
        let mut devices = Vec::new();
        for plan in &project.devices {
            let mut device = Device::new(plan.clone(), Bell::new(&doorbell.0));
            let started = plan.instance().and_then(|(mut instance, wiring)| {
                instance.history = history_service(&project.devices);
                let stored = store.state_of(plan);
                let (has_state, ringer) = (stored.is_some(), device.bell.ringer());
                let started =
                    instance.start((now, Samples::default()), run.clone(), stored, ringer);
                // Starting afresh would write over it.
                ensure!(
                    started.map_err(Error::from_boxed)? || !has_state,
                    "it does not take its state in {}, which a newer version may have stored",
                    store.states_file().display()
                );
                device.install(instance, wiring, &project);
                Ok(())
            });
            started.with_context(|| format!("the device `{}` cannot start", plan.name()))?;
            device.wake = now;
            devices.push(device);
        }
        let mut plant = Self {
            bus: Bus::new(&project),
            abilities: project.abilities.clone(),
            project,
            run,
            now,
            devices,
            commands: Commands::default(),
            receipts: Default::default(),
            alarms: Default::default(),
            tasks: Arc::default(),
            changeovers: Vec::new(),
            moved: Vec::new(),
            waiting_changes: VecDeque::new(),
            waits_for_changes: true,
            revision: 0,
            has_stale_formulas: true,
            pulse: Arc::new(Pulse::new()),
            store,
            gate: None,
            store_is_failing: false,
            doorbell,
            published: Batch::default(),
            news: News::default(),
        };
        plant.rewire();
        plant.emit(
            Event::new(now, PLANT, "run", "started")
                .text(format!("{} started", plant.project.name)),
        );
        plant.apply_overrides();
        plant.publish_set_points();
        plant.settle();
        Ok(plant)
    }

    fn index_of(&self, device: &str) -> Option<usize> {
        self.devices.iter().position(|own| own.name() == device)
    }

    fn place_of(&self, key: &str) -> Option<usize> {
        self.devices.iter().position(|device| device.plan.key() == key)
    }

    /// Makes the bus and the abilities follow what the devices have declared.
    fn rewire(&mut self) {
        self.bus.subscribe(self.devices.iter().map(|device| match device.listens() {
            true => device.wiring.subscriptions.as_slice(),
            false => &[],
        }));
        let bounds = self.devices.iter().flat_map(|device| device.wiring.bounds.iter().copied());
        self.bus.set_bounds(bounds, self.now);
        self.pulse.set_labels(self.devices.iter().map(Device::label).collect());
        self.abilities = Arc::new(Abilities::gather(
            &self.project,
            self.devices.iter().map(|device| &device.wiring),
        ));
    }

    /// When something is next due; `Time::MAX` if nothing ever is.
    pub(crate) fn next_due(&self) -> Time {
        let own = self.commands.next_deadline().min(self.next_health_check());
        self.devices.iter().map(|device| device.wake).fold(own, Time::min)
    }

    /// Moves the clock to `time`, which must not be past [`Self::next_due`], and does all that
    /// is due then.
    pub(crate) fn advance_to(&mut self, time: Time) {
        self.now = self.now.max(time);
        self.settle();
    }

    /// Runs the next instant on the virtual clock, or moves to `end` if none comes by then.
    /// Says whether there is more to do before `end`.
    pub(crate) fn tick(&mut self, end: Time) -> bool {
        if self.devices.iter().any(|device| device.holds_clock) {
            // Bounded, so that the caller can give up on a device that never lets go.
            let _ = self.doorbell.1.recv_timeout(Duration::from_millis(100));
            self.settle();
            return true;
        }
        let due = self.next_due();
        if due.min(end) < Time::MAX {
            self.advance_to(due.min(end));
        }
        due < end && due < Time::MAX
    }

    fn emit(&mut self, event: Event) {
        self.emit_from(None, event);
    }

    fn emit_from(&mut self, device: Option<usize>, event: Event) {
        self.note_alarm(&event, device);
        for device in self.devices.iter_mut().filter(|it| it.wiring.events && it.listens()) {
            device.input.events.push(event.clone());
        }
        self.news.events.push(event);
    }

    /// Journals something about the plant as a whole.
    pub(crate) fn report(&mut self, condition: &str, kind: &str, text: String) {
        self.emit(Event::new(self.now, PLANT, condition, kind).text(text));
        self.settle();
    }

    /// Journals what the plant's owner has done.
    pub(crate) fn note(&mut self, mut event: Event) {
        event.time = self.now;
        self.emit(event);
        self.settle();
    }

    /// Notes why the latest build of the plugin in `file` is not used, or that it is. A library
    /// that could not be loaded has no `name`.
    pub(crate) fn judge_build(
        &mut self,
        file: &Path,
        name: Option<&str>,
        rejection: Option<String>,
    ) {
        let mut source = None;
        for device in &mut self.devices {
            let plugin = &device.plan.plugin;
            if plugin.file.as_deref() == Some(file) || Some(plugin.manifest.name.as_str()) == name {
                source.get_or_insert(device.name().to_string());
                device.record.rejection.clone_from(&rejection);
            }
        }
        if let Some(cause) = rejection {
            let event =
                Event::new(self.now, source.as_deref().unwrap_or(PLANT), "plugin", "rejected");
            self.emit(event.text(format!("{} is not used: {cause}", file.display())));
            self.settle();
        }
    }

    /// What one of a device's panels shows now; `None` for the moment between two instances.
    pub(crate) fn panel(&mut self, device: &str, name: &str) -> Option<Result<Vec<Widget>>> {
        let index = self.index_of(device)?;
        let device = &mut self.devices[index];
        if device.is_down() {
            return Some(Err(anyhow!("the device has failed")));
        }
        let (instance, _) = device.instance.as_mut()?;
        Some(self.pulse.time(index, || instance.panel(name)).0.map_err(Error::from_boxed))
    }

    /// Stops all devices, and stores the plant's state.
    pub(crate) fn stop(&mut self) -> Result<()> {
        self.waits_for_changes = true;
        self.waiting_changes.clear();
        self.settle();
        self.await_disk();
        // A last chance for what has waited for it.
        if let Some(index) = self.devices.iter().position(|it| it.is_history() && it.is_down()) {
            self.renew(index, Cause::Failure);
            self.settle();
        }
        for index in 0..self.devices.len() {
            let (Some((instance, _)), mut last) =
                (&mut self.devices[index].instance, Batch::default())
            else {
                continue;
            };
            let (output, _) = self.pulse.time(index, || instance.halt(self.now, &mut last));
            self.route(index, output.map_err(Error::from_boxed), &last);
        }
        self.report("run", "stopped", format!("{} stopped", self.project.name));

        let mut result = Ok(());
        for (index, device) in self.devices.iter_mut().enumerate() {
            let (is_history, wreck) = (device.is_history(), device.wreck.take());
            let instance = device.vacate(DeviceState::Changing);
            let stop = || {
                // The ABI lets no panic through.
                let _ = wreck.map(std::thread::JoinHandle::join);
                instance.map(|it| it.stop(self.now, false))
            };
            // The history service holds unwritten data, and is waited for however long that takes.
            let stopped = if is_history { stop() } else { self.pulse.time(index, stop).0 };
            match stopped {
                Some(Ok(Some(state))) => self.store.keep(&device.plan, state),
                Some(Err(error)) => {
                    result = result.and(Err(anyhow!(
                        "the device `{}` did not stop cleanly: {error}",
                        device.name()
                    )))
                }
                _ => {}
            }
        }
        result.and(self.store.close())
    }

    pub(crate) fn is_history_down(&self) -> bool {
        self.devices.iter().any(|device| device.is_history() && device.is_down())
    }

    pub(crate) fn now(&self) -> Time {
        self.now
    }

    pub(crate) fn readings(&self) -> &[Reading] {
        self.bus.readings()
    }

    pub(crate) fn abilities(&self) -> &Arc<Abilities> {
        &self.abilities
    }

    pub(crate) fn statuses(&self) -> Vec<DeviceStatus> {
        self.devices.iter().map(Device::status).collect()
    }

    pub(crate) fn doorbell(&self) -> &Receiver<()> {
        &self.doorbell.1
    }

    /// Whether there is any but new readings.
    pub(crate) fn has_news(&self) -> bool {
        !self.bus.tap.is_empty()
            || self.news.alarms_changed
            || self.news.forms_changed
            || !self.news.events.is_empty()
            || !self.news.outcomes.is_empty()
            || !self.news.printed.is_empty()
    }

    pub(crate) fn project(&self) -> &Arc<Project> {
        &self.project
    }

    pub(crate) fn store(&self) -> &Store {
        &self.store
    }

    /// What [`Self::take_changed`] would give.
    pub(crate) fn changed(&self) -> &[SignalId] {
        self.bus.changed()
    }

    /// The signals that have had samples since the last call.
    pub(crate) fn take_changed(&mut self) -> Vec<SignalId> {
        self.bus.take_changed()
    }

    /// Has every sample of these signals, and of no others, copied to [`Self::tap`].
    pub(crate) fn set_tapped(&mut self, signals: &[SignalId]) {
        self.bus.set_tapped(signals);
    }

    pub(crate) fn tap(&mut self) -> &mut Batch {
        &mut self.bus.tap
    }
}
