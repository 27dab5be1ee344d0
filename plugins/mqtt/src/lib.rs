//! `mqtt`: subscribes and publishes at a broker, in MQTT 3.1.1, plainly or in Sparkplug B.

mod broker;
mod config;
mod path;
mod payload;
mod session;
mod sparkplug;
mod template;

use broker::Broker;
use config::Role;
use leitstand_field::Device;
use leitstand_kit::{Offers, run_tool};
use leitstand_plugin_api::panel::Panel;
use leitstand_plugin_api::{
    ConsoleCall, Manifest, Plugin, Result, Setup, Start, Step, Stop, ToolCall, Value, export_plugin,
};
use session::Client;
use sparkplug::tools::Tool;
use sparkplug::{Clock, Edge, Feed, Host};
use std::collections::BTreeSet;

const SNAPSHOT: u32 = 1;

struct Mqtt {
    device: Device<()>,
    /// Until the start, when they move to the device's thread.
    settings: Option<(Broker, Role)>,
    /// What the thread of a Sparkplug device learns from each step.
    clock: Option<Clock>,
    feed: Option<Feed>,
}

impl Plugin for Mqtt {
    fn manifest() -> Manifest {
        Manifest::new("mqtt", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
            .with_tools::<Tool>()
            .with_commands(&leitstand_field::COMMANDS)
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        let (device, broker, role) = config::load(setup)?;
        Some(Self { device, settings: Some((broker, role)), clock: None, feed: None })
    }

    fn start(&mut self, start: &Start) -> Result {
        let (broker, role) = self.settings.take().ok_or("it has been started before")?;
        let saved = start.restore(SNAPSHOT)?;
        match role {
            Role::Client(mut settings) => {
                if start.is_read_only() {
                    // Whatever is published may be a command to someone.
                    (settings.publications, settings.will) = (Vec::new(), None);
                }
                self.device.start(start, saved, &BTreeSet::new(), Client::new(broker, settings))
            }
            Role::Edge(settings) => {
                let clock = self.clock.insert(Clock::new(start.now())).clone();
                let edge = Edge::new(start, broker, settings, clock)?;
                self.feed = Some(edge.feed());
                self.device.start(start, saved, &edge.conditions(), edge)
            }
            Role::Host(settings) => {
                let clock = self.clock.insert(Clock::new(start.now())).clone();
                let host = Host::new(start, broker, settings, clock)?;
                self.device.start(start, saved, &host.conditions(), host)
            }
        }
    }

    fn step(&mut self, step: &mut Step) -> Result {
        self.clock.iter().for_each(|clock| clock.set(step.now()));
        self.feed.iter().for_each(|feed| feed.push(step.samples()));
        self.device.step(step, |point, _, value| match value {
            // Undoing a scale leaves such as 214.99999999999997.
            Value::Float(raw) if point.is_scaled() => {
                Ok(format!("{raw:.11e}").parse().unwrap_or(*raw).into())
            }
            _ => Ok(value.clone()),
        });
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

    fn tool(call: &ToolCall) -> Result<u8> {
        run_tool(call, Tool::run)
    }
}

export_plugin!(Mqtt);
