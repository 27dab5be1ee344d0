//! `pr320`: a reconstruction of the Siemens PR 320, a small computer in the place of wired logic.
//!
//! The `assembler` makes an `image`. The operating system `org` runs its programs, each on a `cpu`
//! of its own. None of these knows the plant, to which the `computer` ties them.

mod assembler;
mod computer;
mod config;
mod console;
mod cpu;
mod image;
mod org;
mod panel;
#[cfg(test)]
mod tests;
mod tools;
mod triggers;

use computer::Computer;
use leitstand_kit::{Offers, run_tool};
use leitstand_plugin_api::panel::Panel;
use leitstand_plugin_api::{ConsoleCall, Gesture, Manifest, Plugin, Result, Setup};
use leitstand_plugin_api::{Start, Step, Stop, ToolCall, export_plugin};

const SNAPSHOT: u32 = 1;

struct Pr320 {
    computer: Computer,
    view: panel::View,
}

impl Plugin for Pr320 {
    fn manifest() -> Manifest {
        Manifest::new("pr320", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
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

    fn operate(&mut self, gesture: &Gesture, _: &mut Step) -> Result {
        Ok(self.view.operate(&mut self.computer, gesture)?)
    }

    fn console(&mut self, call: &ConsoleCall, step: &mut Step) -> Result {
        let words =
            Vec::from_iter([&call.name].into_iter().chain(&call.arguments).map(String::as_str));
        console::run(&mut self.computer, &words)?.into_iter().for_each(|line| step.print(line));
        Ok(())
    }

    fn tool(call: &ToolCall) -> Result<u8> {
        run_tool(call, tools::Tool::run)
    }
}

export_plugin!(Pr320);
