//! `pearl`: compiles PEARL 90 programs, and runs their tasks on the plant's clock.
//!
//! [`syntax`] reads files into trees, [`compiler`] checks those and turns them into [`code`], and
//! [`machine`] runs that. None of them knows the host: [`link`] ties a machine to a plant, and
//! [`tools`] to the command line.

mod code;
mod compiler;
mod config;
mod console;
mod disc;
mod health;
mod link;
mod machine;
mod panel;
mod syntax;
mod tools;

use leitstand_kit::{Offers, run_tool};
use leitstand_plugin_api::panel::Panel;
use leitstand_plugin_api::{ConsoleCall, Gesture, Manifest, Plugin, Result, Setup};
use leitstand_plugin_api::{Start, Step, Stop, ToolCall, Waker, export_plugin};
use link::Link;

const SNAPSHOT: u32 = 1;

struct Pearl {
    link: Link,
    view: panel::View,
    waker: Option<Waker>,
}

impl Plugin for Pearl {
    fn manifest() -> Manifest {
        Manifest::new("pearl", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
            .with_tools::<tools::Tool>()
            .with_commands(&console::COMMANDS)
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        setup.self_contained();
        panel::NAMES.iter().for_each(|name| setup.offer_panel(name));
        let link = Link::new(config::load(setup)?);
        Some(Self { view: panel::View::new(&link.sources), link, waker: None })
    }

    fn start(&mut self, start: &Start) -> Result {
        let (handover, selection) = start.restore(SNAPSHOT)?.unzip();
        self.view.selection = selection.unwrap_or_default();
        self.waker = Some(start.waker());
        self.link.start(start, handover)
    }

    fn step(&mut self, step: &mut Step) -> Result {
        self.link.step(step);
        self.view.follow(&self.link.machine);
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        let handover = self.link.stop();
        if stop.is_reload() {
            stop.save(SNAPSHOT, &(handover, &self.view.selection))
        } else {
            Ok(())
        }
    }

    fn panel(&self, panel: &mut Panel) {
        self.view.describe(&self.link, panel);
        // A program that rests is not stepped, and its timeline would stand still.
        self.waker.iter().filter(|_| panel.name() == "Tasks").for_each(Waker::wake);
    }

    fn operate(&mut self, gesture: &Gesture, step: &mut Step) -> Result {
        self.link.machine.advance_to(step.now());
        Ok(self.view.operate(&mut self.link, gesture)?)
    }

    fn console(&mut self, call: &ConsoleCall, step: &mut Step) -> Result {
        self.link.machine.advance_to(step.now());
        let arguments: Vec<_> = call.arguments.iter().map(String::as_str).collect();
        let answer = console::run(&mut self.link, &call.name, &arguments)?;
        answer.into_iter().for_each(|line| step.print(line));
        Ok(())
    }

    fn tool(call: &ToolCall) -> Result<u8> {
        run_tool(call, tools::Tool::run)
    }
}

export_plugin!(Pearl);
