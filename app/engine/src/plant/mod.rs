//! The running plant: a discrete-event scheduler over devices, joined by the bus.
//!
//! It has no clock and no thread. Whoever owns it says what time it is, so that real and
//! virtual runs take the same path.

mod bus;
mod commands;
mod device;
mod formulas;
mod reload;
mod store;

pub use device::DeviceStatus;
pub(crate) use reload::Replacement;
pub(crate) use store::Store;

use crate::project::{Abilities, Origin, Project};
use anyhow::{Context, Result};
use bus::Bus;
use commands::Commands;
use crossbeam_channel::{Receiver, Sender};
use device::Device;
use leitstand_plugin_api::abi::wire::{Output, Run};
use leitstand_plugin_api::{
    Alarm, Batch, CommandId, Event, Interval, Outcome, Priority, Quality, Reading, Reason,
    SignalId, Time,
};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

/// The source of the events that are about the plant as a whole.
const PLANT: &str = "plant";

/// Devices that still trigger each other after so many rounds at one instant never will stop.
const MOST_ROUNDS: usize = 1000;

pub(crate) struct Plant {
    project: Arc<Project>,
    run: Run,
    now: Time,
    bus: Bus,
    devices: Vec<Device>,
    abilities: Arc<Abilities>,
    commands: Commands,
    alarms: BTreeMap<(String, String), Alarm>,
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
    /// The first failure of a device.
    pub(crate) failure: Option<String>,
}

impl Plant {
    /// Starts all devices, and runs the first instant.
    pub(crate) fn start(project: Arc<Project>, store: Store, run: Run, now: Time) -> Result<Self> {
        let doorbell = crossbeam_channel::bounded(1);
        let mut devices = Vec::new();
        for plan in &project.devices {
            let mut device = Device::new(plan, doorbell.0.clone());
            let started = plan
                .instance()
                .and_then(|(instance, wiring)| device.start(instance, wiring, now, &run, None));
            started.with_context(|| format!("the device `{}` cannot start", plan.name()))?;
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
            alarms: BTreeMap::new(),
            store,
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
        plant.publish_set_points();
        plant.settle();
        // Only now, so that `good(x)` is not false for the moment before x's first sample.
        plant.bus.evaluate_remaining_formulas(now);
        plant.settle();
        Ok(plant)
    }

    fn publish_set_points(&mut self) {
        let project = self.project.clone();
        for (signal, origin) in project.catalog.iter().zip(&project.origins) {
            let Origin::SetPoint { initial } = origin else { continue };
            let stored = self
                .store
                .set_point(&signal.name)
                .map(|value| crate::project::check_value(signal, value));
            if let Some(Err(cause)) = &stored {
                let event = Event::new(self.now, &signal.name, "set point", "reset").value(initial);
                self.emit(event.text(format!("The stored value no longer fits: {cause}")));
            }
            let value = stored.and_then(Result::ok).unwrap_or_else(|| initial.clone());
            self.bus.publish_own(signal.id, self.now, Some(&value), Quality::GOOD);
        }
    }

    /// Makes the bus and the abilities follow what the devices have declared.
    fn rewire(&mut self) {
        self.bus.subscribe(self.devices.iter().map(|device| match device.is_running() {
            true => device.wiring.subscriptions.as_slice(),
            false => &[],
        }));
        self.abilities = Arc::new(Abilities::gather(
            &self.project,
            self.devices.iter().map(|device| &device.wiring),
        ));
    }

    /// When something is next due; `Time::MAX` if nothing ever is.
    pub(crate) fn next_due(&self) -> Time {
        self.devices.iter().map(|device| device.wake).fold(self.commands.next_deadline(), Time::min)
    }

    /// Moves the clock to `time`, which must not be past [`Self::next_due`], and does all that
    /// is due then.
    pub(crate) fn advance_to(&mut self, time: Time) {
        self.now = self.now.max(time);
        self.settle();
    }

    /// Jumps over a time in which the plant did not run. Its signals are bad for that time, so
    /// that history shows a gap, and then go on from their last values.
    pub(crate) fn skip_to(&mut self, time: Time) {
        let is_source = |signal: &SignalId| {
            !matches!(self.project.origins[signal.index()], Origin::Formula { .. })
        };
        let known = (0..).map(SignalId).zip(self.readings().iter().cloned());
        let known: Vec<_> = known
            .filter(|(signal, reading)| is_source(signal) && !reading.quality.is_bad())
            .collect();
        for (signal, _) in &known {
            self.bus.publish_own(*signal, self.now, None, Quality::bad(Reason::SUSPENDED));
        }
        let skipped = Interval(Duration::from_secs(time.since(self.now).as_secs()));
        self.now = time;
        for (signal, reading) in known {
            self.bus.publish_own(signal, time, reading.value.as_ref(), reading.quality);
        }
        self.emit(
            Event::new(time, PLANT, "run", "skipped")
                .value(skipped)
                .text(format!("The plant stood still for {skipped}")),
        );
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

    /// Steps devices until none has anything left to do at this instant.
    fn settle(&mut self) {
        self.expire_commands();
        self.watch_store();
        for round in 0.. {
            // Between rounds, so that a formula over two devices sees both of their new values.
            self.bus.evaluate_formulas();
            let mut is_quiet = true;
            for index in 0..self.devices.len() {
                if self.devices[index].is_due(self.now, !self.bus.inbox(index).is_empty()) {
                    is_quiet = false;
                    self.step(index, round >= MOST_ROUNDS);
                }
            }
            if is_quiet {
                return;
            }
        }
    }

    fn step(&mut self, index: usize, is_overdue: bool) {
        let mut published = std::mem::take(&mut self.published);
        published.clear();
        let device = &mut self.devices[index];
        let output =
            device.step(self.now, self.bus.inbox(index), &mut published).and_then(|output| {
                let goes_on = !published.is_empty()
                    || !output.events.is_empty()
                    || !output.requests.is_empty()
                    || device.wake <= self.now;
                anyhow::ensure!(
                    !(is_overdue && goes_on),
                    "it is in an endless loop: {MOST_ROUNDS} steps at one instant"
                );
                Ok(output)
            });
        self.bus.clear_inbox(index);
        let routed =
            output.and_then(|output| self.bus.publish(index, published.iter()).map(|()| output));
        match routed {
            Ok(output) => self.distribute(index, output),
            Err(error) => self.fail(index, &error),
        }
        self.published = published;
    }

    fn distribute(&mut self, index: usize, output: Output) {
        for event in output.events {
            self.emit(event);
        }
        if self.devices[index].plugin.manifest.alarms {
            for alarm in output.alarms {
                let key = (alarm.source.clone(), alarm.condition.clone());
                if alarm.is_listed() {
                    self.alarms.insert(key, alarm)
                } else {
                    self.alarms.remove(&key)
                };
                self.news.alarms_changed = true;
            }
        }
        for (id, outcome) in output.answers {
            self.answer(index, id, outcome);
        }
        for (id, action) in output.requests {
            self.request_for(index, id, action);
        }
    }

    pub(crate) fn emit(&mut self, event: Event) {
        for device in &mut self.devices {
            if device.wiring.events && device.is_running() {
                device.input.events.push(event.clone());
            }
        }
        self.news.events.push(event);
    }

    pub(crate) fn warn(&mut self, text: String) {
        self.emit(Event::new(self.now, PLANT, "run", "warned").text(text));
        self.settle();
    }

    /// Takes a device out of service: its signals turn bad, and an alarm is raised.
    fn fail(&mut self, index: usize, error: &anyhow::Error) {
        self.devices[index].fail(format!("{error:#}"));
        self.rewire();
        self.abandon_commands(index);
        for signal in self.bus.owned_by(index) {
            self.bus.publish_own(signal, self.now, None, Quality::bad(Reason::PLUGIN_FAILED));
        }
        let name = &self.devices[index].name;
        self.news.failure.get_or_insert_with(|| format!("the device `{name}` failed: {error:#}"));
        let event = Event::new(self.now, name, "plugin", Event::RAISED).priority(Priority::High);
        self.emit(event.text(format!("The device {name} has failed: {error:#}")));
    }

    fn watch_store(&mut self) {
        let Some(result) = self.store.take_result() else { return };
        if std::mem::replace(&mut self.store_is_failing, result.is_err()) != result.is_err() {
            let kind = if result.is_err() { Event::RAISED } else { Event::CLEARED };
            let cause = result.err().map(|error| format!(": {error:#}")).unwrap_or_default();
            let event = Event::new(self.now, PLANT, "storage", kind).priority(Priority::High);
            self.emit(event.text(format!("Set points cannot be stored{cause}")));
        }
    }

    /// Stops all devices, and stores the plant's state.
    pub(crate) fn stop(&mut self) -> Result<()> {
        self.emit(
            Event::new(self.now, PLANT, "run", "stopped")
                .text(format!("{} stopped", self.project.name)),
        );
        self.settle();
        let now = self.now;
        let stop = |device: &mut Device| {
            device
                .stop(now, false)
                .with_context(|| format!("the device `{}` did not stop cleanly", device.name))
        };
        let results: Vec<_> = self.devices.iter_mut().map(stop).collect();
        let stored = self.store.close();
        results.into_iter().try_for_each(|result| result.map(drop)).and(stored)
    }

    pub(crate) fn now(&self) -> Time {
        self.now
    }

    pub(crate) fn readings(&self) -> &[Reading] {
        self.bus.readings()
    }

    pub(crate) fn alarms(&self) -> &BTreeMap<(String, String), Alarm> {
        &self.alarms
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

    pub(crate) fn has_news(&self) -> bool {
        self.bus.has_changed()
            || self.news.alarms_changed
            || !self.news.events.is_empty()
            || !self.news.outcomes.is_empty()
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
