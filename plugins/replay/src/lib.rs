//! `replay`: plays a recorded table as a live device.

mod config;
mod describe;
mod recording;

use leitstand_plugin_api::{
    Event, Manifest, Plugin, Result, Setup, Start, Step, Stop, Time, ToolCall, export_plugin,
};
use recording::Recording;
use serde::{Deserialize, Serialize};

const SNAPSHOT: u32 = 1;

/// Rows between two updates of the status, so that it costs next to nothing at any speed.
const STATUS_EVERY: usize = 100;

struct Replay {
    name: String,
    recording: Recording,
    position: Position,
}

#[derive(Default, Serialize, Deserialize)]
struct Position {
    /// When the first row of this pass played.
    origin: Time,
    /// The next row to play.
    row: usize,
}

impl Plugin for Replay {
    fn manifest() -> Manifest {
        Manifest::new("replay", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
            .tool("describe FILE", "Shows how a table is read: its rows, times and columns")
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        let recording = config::load(setup)?;
        Some(Self { name: setup.name().into(), recording, position: Position::default() })
    }

    fn start(&mut self, start: &Start) -> Result {
        self.position =
            start.restore(SNAPSHOT)?.unwrap_or(Position { origin: start.now(), row: 0 });
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        let Position { origin, row } = &mut self.position;
        let rows = self.recording.rows();
        while *row < rows {
            let time = *origin + self.recording.offset(*row);
            if time > step.now() {
                step.wake_at(time);
                break;
            }
            self.recording.publish(step, *row, time);
            *row += 1;
            if *row < STATUS_EVERY || row.is_multiple_of(STATUS_EVERY) {
                step.status(format!("playing; {row} of {rows} rows done"));
            }
            if *row < rows {
                continue;
            }
            if let Some(period) = self.recording.period() {
                (*origin, *row) = (*origin + period, 0);
            } else {
                step.status(format!("finished; all {rows} rows done"));
                step.emit(
                    Event::new(time, &self.name, "recording", "finished")
                        .value(rows)
                        .text("The recording has ended"),
                );
            }
        }
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        stop.save(SNAPSHOT, &self.position)
    }

    fn tool(call: &ToolCall) -> Result<u8> {
        describe::run(&call.arguments)
    }
}

export_plugin!(Replay);
