//! `camac`: drives CAMAC crates, real or simulated.
//!
//! A [`dataway`] holds modules. A [`highway`] is a way to crates: the [`pdv`] bus with its NE 365
//! controllers, or a [`c111c`]. A [`call`] runs on any highway, and the driver turns signals,
//! commands and the console into calls.

pub mod c111c;
pub mod call;
mod channel;
mod config;
mod console;
pub mod dataway;
mod driver;
pub mod highway;
mod job;
mod link;
mod panel;
pub mod pdv;
pub mod port;
mod random;
mod simulation;
mod tools;

use driver::Driver;
use leitstand_kit::{Offers, run_tool};
use leitstand_plugin_api::panel::Panel;
use leitstand_plugin_api::{ConsoleCall, Gesture, Manifest, Plugin, Result, Setup};
use leitstand_plugin_api::{Start, Step, Stop, ToolCall, export_plugin};

const SNAPSHOT: u32 = 1;

struct Camac {
    driver: Driver,
    view: panel::View,
}

impl Plugin for Camac {
    fn manifest() -> Manifest {
        let manifest =
            Manifest::new("camac", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
                .schema(include_str!("schema.json"))
                .with_tools::<tools::Tool>();
        call::CALLS
            .iter()
            .fold(manifest, |it, (name, usage, summary)| {
                it.console_command(&format!("{name} {usage}"), summary)
            })
            .with_commands(&console::COMMANDS)
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        let settings = config::load(setup)?;
        if settings.remote.is_none() {
            setup.self_contained();
        }
        let driver = Driver::new(settings);
        panel::NAMES.iter().for_each(|name| setup.offer_panel(name));
        Some(Self { driver, view: panel::View::default() })
    }

    fn start(&mut self, start: &Start) -> Result {
        self.driver.start(start, start.restore(SNAPSHOT)?)
    }

    fn step(&mut self, step: &mut Step) -> Result {
        self.driver.step(step);
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        stop.save(SNAPSHOT, &self.driver.hand_over())
    }

    fn panel(&self, panel: &mut Panel) {
        self.view.describe(&self.driver, panel);
    }

    fn operate(&mut self, gesture: &Gesture, step: &mut Step) -> Result {
        Ok(self.view.operate(&mut self.driver, gesture, step)?)
    }

    fn console(&mut self, call: &ConsoleCall, step: &mut Step) -> Result {
        Ok(console::run(
            &mut self.driver,
            &format!("{} {}", call.name, call.arguments.join(" ")),
            step,
        )?)
    }

    fn tool(call: &ToolCall) -> Result<u8> {
        run_tool(call, tools::Tool::run)
    }
}

export_plugin!(Camac);
