//! `replay`: plays a recorded table as a live device.

mod config;
mod panel;
mod player;
mod recording;
mod tools;

use leitstand_kit::{Offers, run_tool};
use leitstand_plugin_api::panel::Panel;
use leitstand_plugin_api::{ConsoleCall, Event, Gesture, Manifest, Plugin, Result, Setup};
use leitstand_plugin_api::{Start, Step, Stop, ToolCall, export_plugin};
use player::Player;

const SNAPSHOT: u32 = 1;

/// Rows between two updates of the status, so that it costs next to nothing at any speed.
const STATUS_EVERY: usize = 100;

struct Replay {
    name: String,
    player: Player,
    has_new_status: bool,
}

impl Plugin for Replay {
    fn manifest() -> Manifest {
        Manifest::new("replay", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
            .with_tools::<tools::Tool>()
            .console_command("pause", "Holds the recording")
            .console_command("play", "Lets it go on")
            .console_command("seek ROW", "Goes on from this row, counted from 1")
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        setup.self_contained();
        setup.offer_panel(panel::NAME);
        let player = Player::new(config::load(setup)?);
        Some(Self { name: setup.name().into(), player, has_new_status: true })
    }

    fn start(&mut self, start: &Start) -> Result {
        self.player.start(start.now(), start.restore(SNAPSHOT)?);
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        while let Some(time) = self.player.play(step) {
            let row = self.player.row;
            self.has_new_status |= row < STATUS_EVERY || row.is_multiple_of(STATUS_EVERY);
            if self.player.is_finished() {
                let event = Event::new(time, &self.name, "recording", "finished");
                step.emit(event.value(row).text("The recording has ended"));
                self.has_new_status = true;
            }
        }
        if std::mem::take(&mut self.has_new_status) {
            step.status(panel::status(&self.player));
        }
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        stop.save(SNAPSHOT, &self.player.bookmark())
    }

    fn panel(&self, panel: &mut Panel) {
        panel::describe(&self.player, panel);
    }

    fn operate(&mut self, gesture: &Gesture, step: &mut Step) -> Result {
        self.has_new_status = true;
        panel::operate(&mut self.player, gesture, step.now())
    }

    fn console(&mut self, call: &ConsoleCall, step: &mut Step) -> Result {
        panel::console(&mut self.player, call, step.now())?;
        self.has_new_status = true;
        step.print(panel::status(&self.player));
        Ok(())
    }

    fn tool(call: &ToolCall) -> Result<u8> {
        run_tool(call, tools::Tool::run)
    }
}

export_plugin!(Replay);
