//! `opcua`: a client of OPC UA servers.

mod browse;
mod config;
mod connection;
mod node;
mod panel;
mod security;
mod session;
mod tools;
mod value;

use leitstand_field::Device;
use leitstand_kit::{Offers, run_tool};
use leitstand_plugin_api::panel::{Panel, Tone};
use leitstand_plugin_api::{
    ConsoleCall, Gesture, Manifest, Plugin, Result, Setup, Start, Step, Stop, ToolCall,
    export_plugin,
};
use panel::Browser;
use session::{Browse, Client, Item};
use std::collections::BTreeSet;
use std::path::Path;

const SNAPSHOT: u32 = 1;

struct OpcUa {
    device: Device<Browse>,
    browser: Browser,
    /// Until the start, when they move to the device's thread.
    settings: Option<(connection::Server, Vec<Item>)>,
}

impl Plugin for OpcUa {
    fn manifest() -> Manifest {
        Manifest::new("opcua", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
            .with_tools::<tools::Tool>()
            .with_commands(&leitstand_field::COMMANDS)
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        let (server, points, items) = config::load(setup)?;
        let device = Device::new(setup, format!("OPC UA at {}", server.url), points);
        setup.offer_panel(panel::NAME);
        let browser = Browser::new(setup.name(), setup.folder().join("plant.toml"), &items)?;
        Some(Self { device, browser, settings: Some((server, items)) })
    }

    fn start(&mut self, start: &Start) -> Result {
        let (server, items) = self.settings.take().ok_or("it has been started before")?;
        let (saved, path) = start.restore(SNAPSHOT)?.unzip();
        self.browser.path = path.unwrap_or_default();
        self.browser.arrive()?;
        let client = Client {
            server,
            items: items.into(),
            folder: start.data().join("opcua"),
            shelf: self.browser.shelf.clone(),
        };
        self.device.start(start, saved, &BTreeSet::new(), client)
    }

    fn step(&mut self, step: &mut Step) -> Result {
        self.device.step(step, |_, _, value| Ok(value.clone()));
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        stop.save(SNAPSHOT, &(self.device.save(), &self.browser.path))
    }

    fn panel(&self, panel: &mut Panel) {
        match panel.name() {
            panel::NAME if self.device.is_connected() => self.browser.describe(panel),
            panel::NAME => _ = panel.text("Browsing needs a connection to the server. The panel Link says why there is none.").tone(Tone::Weak),
            _ => self.device.panel(panel),
        }
    }

    fn operate(&mut self, gesture: &Gesture, _: &mut Step) -> Result {
        if self.browser.operate(gesture)? {
            self.device.order(Browse);
        }
        Ok(())
    }

    fn console(&mut self, call: &ConsoleCall, step: &mut Step) -> Result {
        self.device.console(call, step)
    }

    fn tool(call: &ToolCall) -> Result<u8> {
        run_tool(call, |tool: tools::Tool| tool.run(call.data.as_ref().map(Path::new)))
    }
}

export_plugin!(OpcUa);
