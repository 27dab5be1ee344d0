//! What happens when a device fails or is slow: alarm, bad signals, and a restart with back-off.

use super::Plant;
use super::device::{Device, DeviceState};
use crate::clock::Stopwatch;
use anyhow::Error;
use leitstand_plugin_api::abi::wire::{Input, Snapshot};
use leitstand_plugin_api::{Event, Interval, Priority, Quality, Reason, SignalId, Time};
use std::time::Duration;

/// The pause before a restart doubles from the first to the longest.
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// A restarted device counts as recovered after this, so one that keeps failing gives one alarm.
const PROBATION: Duration = Duration::from_secs(30);

/// The signals of a device that is away for longer turn bad.
const SHORT_ABSENCE: Duration = Duration::from_secs(1);
/// If a new instance fails within this time, the next build gets the state that it was given.
const INFANCY: Duration = Duration::from_secs(10);

/// A longer step goes into the journal, for each device once in `SLOW_REPORTS` at most.
const SLOW_STEP: Duration = Duration::from_millis(100);
const SLOW_REPORTS: Duration = Duration::from_secs(60);

/// What is kept for a device that does not run, before it is dropped and counted.
const MOST_WAITING_BYTES: usize = 256 << 20;
const MOST_WAITING_EVENTS: usize = 500_000;

#[derive(Default)]
pub(super) struct Health {
    /// Since it last recovered.
    failures: u32,
    recovers_at: Option<Time>,
    reported_slow: Option<Stopwatch>,
    reported_absurd: Option<Time>,
    /// While it is away, until its absence has become long.
    left: Option<Time>,
    /// The signals that have turned bad for that, each with the quality that it had.
    suspended: Vec<(String, Quality)>,
    /// The state that it was given at its last reload, and when.
    inheritance: Option<(Snapshot, Time)>,
}

impl Health {
    pub(super) fn note_departure(&mut self, now: Time) {
        self.left = Some(now);
    }

    /// Says when it left, unless that is too long ago to make up for.
    pub(super) fn note_arrival(&mut self, now: Time, inherited: Option<Snapshot>) -> Option<Time> {
        self.inheritance = inherited.map(|snapshot| (snapshot, now)).or(self.inheritance.take());
        self.left.take()
    }

    pub(super) fn take_inheritance(&mut self, is_wanted: bool) -> Option<Snapshot> {
        self.inheritance.take_if(|_| is_wanted).map(|(snapshot, _)| snapshot)
    }

    pub(super) fn note_restart(&mut self, now: Time) {
        self.recovers_at = Some(now + PROBATION);
    }
}

impl Plant {
    /// Takes a device out of service until its restart.
    pub(super) fn fail(&mut self, index: usize, error: &Error) {
        let device = &mut self.devices[index];
        let pause = FIRST_PAUSE
            .saturating_mul(2_u32.saturating_pow(device.health.failures))
            .min(LONGEST_PAUSE);
        let was_down = device.is_down();
        (device.health.failures, device.health.recovers_at) = (device.health.failures + 1, None);
        (device.health.left, device.health.suspended) = (None, Vec::new());
        device
            .health
            .inheritance
            .take_if(|(_, given)| !device.record.is_faulty && self.now.since(*given) > INFANCY);
        // It is dropped without being stopped, since its state cannot be trusted.
        if let Some(instance) = device.vacate(DeviceState::Down(self.now + pause)) {
            device.wreck =
                std::thread::Builder::new().name("wreck".into()).spawn(|| drop(instance)).ok();
        }
        device.record.last_error = Some((self.now, format!("{error:#}")));
        let is_new = !std::mem::replace(&mut device.record.is_faulty, true);
        let (name, label) = (device.name().to_string(), device.label());

        self.abandon_commands(&name);
        let device = &mut self.devices[index];
        if !device.listens() {
            device.input = Input::default();
            self.bus.inbox_mut(index).clear();
        }
        self.rewire();
        for signal in self.bus.owned_by(index).into_iter().filter(|_| !was_down) {
            self.bus.publish_own(signal, self.now, None, Quality::bad(Reason::PLUGIN_FAILED));
        }
        self.news.failure.get_or_insert_with(|| format!("the device `{name}` failed: {error:#}"));
        let event = match is_new {
            true => Event::new(self.now, &name, "plugin", Event::RAISED).priority(Priority::High),
            false => Event::new(self.now, &name, "plugin", "failed"),
        };
        self.emit(event.value(Interval(pause)).text(format!("Failure of {label}: {error:#}")));
    }

    /// Turns the signals of a device bad that has been away for too long.
    fn suspend(&mut self, index: usize) {
        let mut suspended = Vec::new();
        for signal in self.bus.owned_by(index) {
            let quality = self.bus.source_reading(signal).quality;
            if !quality.is_bad() {
                suspended.push((self.project.catalog[signal.index()].name.clone(), quality));
                self.bus.publish_own(signal, self.now, None, Quality::bad(Reason::SUSPENDED));
            }
        }
        let device = &mut self.devices[index];
        device.health.suspended.extend(suspended);
        let text = format!(
            "The hand-over of {} takes long; until it ends, the device does nothing",
            device.label()
        );
        let event = Event::new(self.now, device.name(), "plugin", "suspended").text(text);
        self.emit(event);
    }

    /// Gives the signals of the devices that are back their last values, unless they have new
    /// ones. It says whether there were any.
    pub(super) fn end_suspensions(&mut self) -> bool {
        let mut has_published = false;
        for device in self.devices.iter_mut().filter(|device| device.instance.is_some()) {
            for (name, quality) in std::mem::take(&mut device.health.suspended) {
                let Some(signal) = self.project.catalog.find(&name) else { continue };
                let reading = self.bus.source_reading(signal.id).clone();
                if reading.quality == Quality::bad(Reason::SUSPENDED) {
                    self.bus.publish_own(signal.id, self.now, reading.value.as_ref(), quality);
                    has_published = true;
                }
            }
        }
        has_published
    }

    pub(super) fn recover(&mut self, index: usize) {
        let device = &mut self.devices[index];
        (device.health.failures, device.health.recovers_at) = (0, None);
        if std::mem::take(&mut device.record.is_faulty) {
            device.health.inheritance = None;
            let event = Event::new(self.now, device.name(), "plugin", Event::CLEARED);
            let text = format!("The device {} runs again", device.name());
            self.emit(event.priority(Priority::High).text(text));
        }
    }

    /// When a restart or a recovery is next due.
    pub(super) fn next_health_check(&self) -> Time {
        let due = self.devices.iter().filter_map(|device| match device.state {
            // The end of a change rings the doorbell.
            DeviceState::Down(restart) => Some(restart).filter(|_| self.may_restart(device)),
            DeviceState::Changing => device.health.left.map(|left| left + SHORT_ABSENCE),
            DeviceState::Running => device.health.recovers_at,
        });
        due.min().unwrap_or(Time::MAX)
    }

    fn may_restart(&self, device: &Device) -> bool {
        !self.is_away(device.plan.key())
    }

    pub(super) fn due_restart(&self) -> Option<usize> {
        let is_due = |state| matches!(state, DeviceState::Down(restart) if restart <= self.now);
        self.devices.iter().position(|device| is_due(device.state) && self.may_restart(device))
    }

    pub(super) fn check_health(&mut self) {
        for index in 0..self.devices.len() {
            let device = &mut self.devices[index];
            if device.health.recovers_at.is_some_and(|time| time <= self.now) {
                self.recover(index);
            } else if device.health.left.take_if(|left| *left + SHORT_ABSENCE <= self.now).is_some()
            {
                if !device.is_down() {
                    self.suspend(index);
                }
            } else if device.instance.is_none() {
                let (inbox, events) = (self.bus.inbox_mut(index), &mut device.input.events);
                device.record.queue = (inbox.len() + events.len()) as u64;
                if inbox.bytes() > MOST_WAITING_BYTES || events.len() > MOST_WAITING_EVENTS {
                    (*inbox, *events) = Default::default();
                    let text = format!("Samples and events for {} were lost", device.label());
                    let event = Event::new(self.now, device.name(), "plugin", "lost");
                    let lost = device.record.queue;
                    self.emit(event.value(lost).text(text));
                }
            }
        }
    }

    #[inline]
    pub(super) fn note_step_time(&mut self, index: usize, took: Duration) {
        let record = &mut self.devices[index].record;
        let [mean, new] = [record.step_time, took].map(|time| time.as_nanos() as u64);
        record.step_time =
            Duration::from_nanos(if mean == 0 { new } else { mean - mean / 16 + new / 16 });
        record.longest_step = record.longest_step.max(took);
        // The journal of a virtual run must not depend on the machine.
        if took > SLOW_STEP && !self.run.is_virtual {
            self.report_slow(index, took);
        }
    }

    /// Once an hour for each device at most.
    pub(super) fn report_absurd(&mut self, index: usize, (signal, time): (SignalId, Time)) {
        let device = &mut self.devices[index];
        if device
            .health
            .reported_absurd
            .is_none_or(|last| self.now.since(last) >= Duration::from_hours(1))
        {
            device.health.reported_absurd = Some(self.now);
            let text = format!(
                "{} has a sample dated {time}, which gets the plant's time instead",
                self.project.catalog[signal.index()].name
            );
            let event = Event::new(self.now, device.name(), "time", "distrusted");
            self.emit(event.value(time).text(text));
        }
    }

    fn report_slow(&mut self, index: usize, took: Duration) {
        let device = &mut self.devices[index];
        if device.health.reported_slow.is_none_or(|last| last.elapsed() > SLOW_REPORTS) {
            device.health.reported_slow = Some(Stopwatch::start());
            let took = took.as_millis();
            let text = format!("A step of {} held up the plant for {took} ms", device.label());
            let event = Event::new(self.now, device.name(), "plugin", "overran");
            self.emit(event.value(format!("{took}ms")).text(text));
        }
    }
}
