//! Pauses a simulated plant, or has it run faster or slower than the real clock.

use super::driver::Driver;
use crate::access::{Person, Role};
use crate::clock::{RealClock, system_time};
use leitstand_plugin_api::{Event, Outcome, Time};
use std::time::Duration;

const SPEEDS: std::ops::RangeInclusive<f64> = 0.01..=10_000.0;

impl Driver {
    pub(super) fn speed(&self) -> f64 {
        self.clock.as_ref().map_or(1.0, RealClock::speed)
    }

    /// A speed of 0 pauses it.
    pub(super) fn request_speed(&mut self, speed: f64, person: &Person) -> Outcome {
        let set = self.set_speed(speed, person);
        let (kind, text) = match &set {
            Ok(old) if speed == 0.0 => {
                ("paused", format!("The simulation is paused; its speed was {old}"))
            }
            Ok(old) => ("paced", format!("The simulation's speed set to {speed}, was {old}")),
            Err(cause) => ("refused", format!("The speed is not set to {speed}: {cause}")),
        };
        self.plant.note(
            Event::new(Time::MIN, "plant", "clock", kind)
                .value(speed)
                .user(&person.name)
                .text(text),
        );
        set.map_or_else(Outcome::Refused, |_| Outcome::Done)
    }

    /// Returns the old one.
    fn set_speed(&mut self, speed: f64, person: &Person) -> Result<f64, String> {
        person.require(Role::Operator)?;
        if !self.plant.project().is_simulated() {
            return Err("the plant has a device that reaches outside it".into());
        } else if self.clock.is_none() || self.warm_until.is_some() {
            return Err("the plant is on the virtual clock".into());
        } else if speed != 0.0 && !SPEEDS.contains(&speed) {
            return Err(format!("a speed goes from {} to {}", SPEEDS.start(), SPEEDS.end()));
        }
        if speed > 1.0 {
            self.plant.store().note_ahead();
        }
        let old = self.speed();
        self.clock = Some(RealClock::paced(self.plant.now(), speed));
        self.is_paced = true;
        // A hand-over takes real time, which would be a long absence in the plant's.
        self.plant.waits_for_changes = speed > 1.0;
        Ok(old)
    }

    /// Real equipment, which an edit has added, needs the real time.
    pub(super) fn end_pace_for_real_devices(&mut self) {
        if !self.is_paced || self.plant.project().is_simulated() {
            return;
        }
        let lead = self.plant.now().since(system_time());
        (self.is_paced, self.plant.waits_for_changes) = (false, false);
        self.clock = Some(RealClock::new((!lead.is_zero()).then(|| self.plant.now())));
        let mut text =
            String::from("The plant is no longer only simulated, so its clock runs at real speed");
        if lead > Duration::from_secs(1) {
            text += &format!(". It is {} s ahead until the plant is restarted", lead.as_secs());
        }
        self.plant.report("clock", "warned", text);
    }

    /// Says how long nothing will be due. A plant that cannot keep up skips nothing: its clock waits.
    pub(super) fn keep_pace(&mut self, now: Time) -> Duration {
        let (speed, from) = (self.speed(), self.plant.now());
        if now > from && !self.run_virtually(now) {
            self.clock = Some(RealClock::paced(self.plant.now(), speed));
            return Duration::ZERO;
        }
        // Steps that are less than a millisecond apart are taken together.
        let due = self.plant.next_due().min(self.pause_at);
        self.clock.as_mut().map_or(Duration::ZERO, |it| it.until(due).max(Duration::from_millis(1)))
    }
}
