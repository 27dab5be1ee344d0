//! `s305`: a reconstruction of the Siemens 305 as a process computer in the plant.
//!
//! The [`assembler`] fills the memory of the [`cpu`]. The [`machine`] puts that on a clock, with its
//! [`elements`] and its operating system [`org`]. All of these run without a plant.

pub mod assembler;
mod computer;
mod config;
mod console;
pub mod cpu;
pub mod elements;
mod inputs;
pub mod instructions;
pub mod machine;
pub mod org;
mod outputs;
mod panel;
mod tools;
pub mod word;

use computer::Computer;
use leitstand_kit::{Offers, run_tool};
use leitstand_plugin_api::panel::Panel;
use leitstand_plugin_api::{ConsoleCall, Gesture, Manifest, Plugin, Result, Setup};
use leitstand_plugin_api::{Start, Step, Stop, ToolCall, export_plugin};

const SNAPSHOT: u32 = 1;

struct S305 {
    computer: Computer,
    view: panel::View,
}

impl Plugin for S305 {
    fn manifest() -> Manifest {
        Manifest::new("s305", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
            .with_tools::<tools::Tool>()
            .with_commands(&console::COMMANDS)
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        setup.self_contained();
        panel::NAMES.iter().for_each(|name| setup.offer_panel(name));
        Some(Self { computer: Computer::new(config::load(setup)?), view: panel::View::default() })
    }

    fn start(&mut self, start: &Start) -> Result {
        let (state, view) = start.restore(SNAPSHOT)?.unzip();
        self.view = view.unwrap_or_default();
        self.computer.start(start, state);
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        self.computer.step(step);
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        stop.save(SNAPSHOT, &(&self.computer.state, &self.view))
    }

    fn panel(&self, panel: &mut Panel) {
        self.view.describe(&self.computer, panel);
    }

    fn operate(&mut self, gesture: &Gesture, step: &mut Step) -> Result {
        Ok(self.view.operate(&mut self.computer, gesture, step.now())?)
    }

    fn console(&mut self, call: &ConsoleCall, step: &mut Step) -> Result {
        let words =
            Vec::from_iter([&call.name].into_iter().chain(&call.arguments).map(String::as_str));
        console::run(&mut self.computer, &words, step.now())?
            .into_iter()
            .for_each(|answer| step.print(answer));
        Ok(())
    }

    fn tool(call: &ToolCall) -> Result<u8> {
        run_tool(call, tools::Tool::run)
    }
}

export_plugin!(S305);
