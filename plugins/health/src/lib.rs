//! `health`: the station's own lag, queues, disk and memory as signals, which can have limits.

mod config;
mod system;

use config::{Quantity, Settings, Source};
use leitstand_plugin_api::{Manifest, Plugin, Reason, Result, Setup, Start, Step, Stop, Time};
use leitstand_plugin_api::{Vitals, Worker, export_plugin};
use serde::{Deserialize, Serialize};
use std::time::Duration;
use system::Usage;

const SNAPSHOT: u32 = 1;

struct Health {
    settings: Settings,
    memory: Memory,
    /// Missing on the virtual clock, whose runs must repeat exactly.
    system: Option<Worker<Usage>>,
    /// The thread has been asked, and has not answered.
    is_asked: bool,
}

#[derive(Default, Serialize, Deserialize)]
struct Memory {
    tick: Option<Time>,
    /// The worst since then.
    lag: Duration,
}

impl Plugin for Health {
    fn manifest() -> Manifest {
        Manifest::new("health", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        setup.self_contained();
        setup.subscribe_vitals();
        Some(Self {
            settings: config::load(setup)?,
            memory: Memory::default(),
            system: None,
            is_asked: false,
        })
    }

    fn start(&mut self, start: &Start) -> Result {
        self.memory = start.restore(SNAPSHOT)?.unwrap_or_default();
        let data = start.data().to_owned();
        let spawn = || {
            start.spawn("system", move |thread| {
                while thread.receive(Duration::MAX).is_some() {
                    thread.send(Usage::measure(&data));
                }
                Ok(())
            })
        };
        self.system = (!start.is_virtual()).then(spawn).transpose()?;
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        if let Some(usage) = self.system.as_ref().and_then(|it| it.receive().pop()) {
            self.is_asked = false;
            self.publish(step, |source| match source.value {
                Quantity::Disk => Some(usage.disk.ok_or(Reason::SENSOR)),
                Quantity::Memory => Some(usage.memory.ok_or(Reason::SENSOR)),
                Quantity::Handles => Some(usage.handles.ok_or(Reason::SENSOR)),
                _ => None,
            });
        }
        let unmeasured = Vitals::default();
        let vitals = step.vitals().unwrap_or(&unmeasured);
        self.memory.lag = self.memory.lag.max(vitals.lag);
        if step.tick(self.settings.every, &mut self.memory.tick) {
            let lag = std::mem::take(&mut self.memory.lag);
            self.publish(step, |source| self.measure(source, vitals, lag));
            if let Some(system) = self.system.as_ref().filter(|_| !self.is_asked) {
                self.is_asked = system.send(()).is_ok();
            }
        }
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        stop.save(SNAPSHOT, &self.memory)
    }
}

impl Health {
    fn publish(&self, step: &mut Step, value: impl Fn(&Source) -> Option<Result<f64, Reason>>) {
        for (output, source) in &self.settings.signals {
            match value(source) {
                Some(Ok(value)) => step.set(*output, value),
                Some(Err(reason)) => step.set_bad(*output, reason),
                None => {}
            }
        }
    }

    /// What is known of a signal at a tick, without the thread.
    fn measure(
        &self,
        source: &Source,
        vitals: &Vitals,
        lag: Duration,
    ) -> Option<Result<f64, Reason>> {
        let seconds = |time: Duration| time.as_micros() as f64 / 1e6;
        let devices = vitals
            .devices
            .iter()
            .filter(|it| source.of.as_ref().is_none_or(|of| it.name == of.value));
        Some(Ok(match source.value {
            _ if source.of.is_some() && devices.clone().next().is_none() => {
                return Some(Err(Reason::REMOVED));
            }
            Quantity::Lag => seconds(lag),
            Quantity::Lead => seconds(vitals.lead),
            Quantity::Failed => devices.filter(|it| it.is_faulty).count() as f64,
            Quantity::Queue if self.system.is_none() => 0.0,
            Quantity::Queue => devices.map(|it| it.queue).max().unwrap_or(0) as f64,
            // A disk that hangs must not look well.
            Quantity::Disk | Quantity::Memory | Quantity::Handles => {
                return self.is_asked.then_some(Err(Reason::STALE));
            }
        }))
    }
}

export_plugin!(Health);
