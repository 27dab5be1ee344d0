//! `components`: one central computer runs an analysis stand of serial instruments.
//!
//! A `component` has the line carry the `protocol`'s orders, over a `link` to a port or to a
//! simulated `instrument`. Each `sequence`, the `console` and the `signals` give such orders, and
//! the `stand` lets them take turns.

mod component;
mod config;
mod console;
mod handover;
mod instrument;
mod link;
mod panel;
mod protocol;
mod request;
mod sequence;
mod signals;
mod stand;

use handover::{Handover, Kept};
use leitstand_kit::Offers;
use leitstand_plugin_api::panel::Panel;
use leitstand_plugin_api::{ConsoleCall, Gesture, Manifest, Plugin, Result, Setup};
use leitstand_plugin_api::{Start, Step, Stop, export_plugin};
use stand::Stand;

struct Components {
    stand: Stand,
    view: panel::View,
    /// What the host has on its disk, as far as this instance knows.
    stored: Option<Kept>,
}

impl Plugin for Components {
    fn manifest() -> Manifest {
        Manifest::new("components", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
            .keeps_state()
            .with_commands(&console::COMMANDS)
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        let settings = config::load(setup)?;
        if settings.names.components.iter().all(|it| it.port.is_none()) {
            setup.self_contained();
        }
        panel::NAMES.iter().for_each(|name| setup.offer_panel(name));
        Some(Self {
            stand: Stand::new(setup, settings),
            view: panel::View::default(),
            stored: None,
        })
    }

    fn start(&mut self, start: &Start) -> Result {
        self.stand.start(start)
    }

    fn step(&mut self, step: &mut Step) -> Result {
        self.stand.step(step);
        let kept = self.stand.kept();
        if self.stored.as_ref() != Some(&kept) {
            step.save(Kept::VERSION, self.stored.insert(kept))?;
        }
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        match stop.is_reload() {
            true => stop.save(Handover::VERSION, &self.stand.hand_over()),
            false => stop.save(Kept::VERSION, &self.stand.kept()),
        }
    }

    fn panel(&self, panel: &mut Panel) {
        self.view.describe(&self.stand, panel);
    }

    fn operate(&mut self, gesture: &Gesture, step: &mut Step) -> Result {
        Ok(self.view.operate(&mut self.stand, gesture, step)?)
    }

    fn console(&mut self, call: &ConsoleCall, step: &mut Step) -> Result {
        let line = [std::slice::from_ref(&call.name), &call.arguments].concat().join(" ");
        Ok(self.stand.enter(&line, &call.user, step)?)
    }
}

export_plugin!(Components);
