//! `modbus`: a client over TCP and serial lines, and a server over TCP.

mod client;
mod config;
mod format;
mod server;
mod table;

use client::{Client, Tick};
use leitstand_field::Device;
use leitstand_kit::Offers;
use leitstand_plugin_api::panel::Panel;
use leitstand_plugin_api::{
    ConsoleCall, Manifest, Plugin, Result, Setup, Start, Step, Stop, Time, export_plugin,
};
use server::Server;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

const SNAPSHOT: u32 = 1;

struct Modbus {
    device: Device<Tick>,
    role: Role,
    classes: Vec<Class>,
}

enum Role {
    Client(Arc<client::Settings>),
    Server(Arc<server::Settings>),
}

/// Points that are polled together, at the multiples of a period.
struct Class {
    period: Duration,
    points: Vec<usize>,
    due: Time,
}

impl Plugin for Modbus {
    fn manifest() -> Manifest {
        Manifest::new("modbus", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
            .with_commands(&leitstand_field::COMMANDS)
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        if setup.config_node().get("listen").is_some() {
            let settings = config::server::load(setup)?;
            let mut device = Device::new(
                setup,
                format!("a Modbus TCP server on {}", settings.address),
                Vec::new(),
            );
            settings.offers.iter().for_each(|offer| device.export(setup, offer.signal.id));
            return Some(Self { device, role: Role::Server(settings.into()), classes: Vec::new() });
        }
        let (settings, points) = config::client::load(setup)?;
        let classes = settings.classes().into_iter().map(|(period, points)| Class {
            period,
            points,
            due: Time::MIN,
        });
        let device = Device::new(setup, settings.port.to_string(), points);
        Some(Self { device, classes: classes.collect(), role: Role::Client(settings.into()) })
    }

    fn start(&mut self, start: &Start) -> Result {
        let saved = start.restore(SNAPSHOT)?;
        match &self.role {
            Role::Client(it) => {
                self.device.start(start, saved, &it.conditions(), Client::new(it.clone()))
            }
            Role::Server(it) => {
                self.device.start(start, saved, &BTreeSet::new(), Server(it.clone()))
            }
        }
    }

    fn step(&mut self, step: &mut Step) -> Result {
        let now = step.now();
        for (index, class) in self.classes.iter_mut().enumerate().filter(|(_, it)| it.due <= now) {
            let time = now
                - Duration::from_nanos(
                    now.nanos().rem_euclid(class.period.as_nanos() as i64) as u64
                );
            class.due = time + class.period;
            self.device.order(Tick { class: index, time });
            self.device.repeat(&class.points);
        }
        self.device.step(step, |_, point, value| match &self.role {
            Role::Client(settings) => settings.items[point].vet(value),
            Role::Server(_) => Err("a server has no signals of its own".into()),
        });
        if let Some(due) =
            self.classes.iter().map(|it| it.due).min().filter(|_| self.device.is_online())
        {
            step.wake_at(due);
        }
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        stop.save(SNAPSHOT, &self.device.save())
    }

    fn panel(&self, panel: &mut Panel) {
        self.device.panel(panel);
    }

    fn console(&mut self, call: &ConsoleCall, step: &mut Step) -> Result {
        self.device.console(call, step)
    }
}

export_plugin!(Modbus);
