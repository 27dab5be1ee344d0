//! What the user sees and types: the replay's progress, pausing and seeking.

use crate::player::Player;
use leitstand_plugin_api::panel::Panel;
use leitstand_plugin_api::{ConsoleCall, Gesture, Result, Time, Value};

pub(crate) const NAME: &str = "Recording";
const PAUSED: &str = "paused";
const ROW: &str = "row";

pub(crate) fn status(player: &Player) -> String {
    let (row, rows) = (player.row, player.recording.rows());
    match (player.is_finished(), player.is_paused) {
        (true, _) => format!("finished; all {rows} rows done"),
        (_, true) => format!("paused; {row} of {rows} rows done"),
        (_, false) => format!("playing; {row} of {rows} rows done"),
    }
}

pub(crate) fn describe(player: &Player, panel: &mut Panel) {
    let recording = &player.recording;
    panel.heading(&recording.file);
    panel.progress(status(player), player.row as f64 / recording.rows() as f64);
    panel.row(|row| {
        row.switch(PAUSED, "Paused", player.is_paused);
        row.number(ROW, "Next row", player.row as f64 + 1.0).confirm();
    });
    let tracks = recording.tracks.iter().map(|track| {
        let column = &recording.table.columns()[track.column];
        [
            column.number().to_string(),
            column.name().unwrap_or_default().into(),
            track.signal.name.clone(),
        ]
    });
    panel.table(["Column", "Header", "Signal"], tracks);
}

pub(crate) fn operate(player: &mut Player, gesture: &Gesture, now: Time) -> Result {
    match gesture.widget.as_str() {
        PAUSED => player.pause(gesture.value == Value::Bool(true), now),
        ROW => player.seek(gesture.value.number(), now)?,
        other => return Err(format!("there is no widget `{other}`").into()),
    }
    Ok(())
}

pub(crate) fn console(player: &mut Player, call: &ConsoleCall, now: Time) -> Result {
    match (call.name.as_str(), call.arguments.as_slice()) {
        ("pause", []) => player.pause(true, now),
        ("play", []) => player.pause(false, now),
        ("seek", [row]) => player.seek(row.parse().ok(), now)?,
        _ => return Err("expected `pause`, `play` or `seek ROW`".into()),
    }
    Ok(())
}
