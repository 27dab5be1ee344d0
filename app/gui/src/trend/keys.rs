//! The keys of charts, cursors and the time line.

use super::Ruler;
use egui::{Event, EventFilter, Key, Response, Ui};
use std::time::Duration;

/// The keys that were pressed on a focused widget, each with whether Shift was held. The arrows
/// stay with it, and Tab moves on.
pub(crate) fn pressed(ui: &Ui, response: &Response) -> Vec<(Key, bool)> {
    if !response.has_focus() {
        return Vec::new();
    }
    let arrows =
        EventFilter { horizontal_arrows: true, vertical_arrows: true, ..Default::default() };
    ui.memory_mut(|memory| memory.set_focus_lock_filter(response.id, arrows));
    let plain = |event: &Event| match event {
        Event::Key { key, pressed: true, modifiers, .. } => {
            (!modifiers.command && !modifiers.alt).then_some((*key, modifiers.shift))
        }
        _ => None,
    };
    ui.input(|input| input.events.iter().filter_map(plain).collect())
}

/// By how much a key magnifies, if it does.
pub(crate) fn zoom(key: Key) -> Option<f64> {
    match key {
        Key::ArrowUp | Key::Plus | Key::Equals => Some(2.0),
        Key::ArrowDown | Key::Minus => Some(0.5),
        _ => None,
    }
}

/// How far an arrow moves a cursor.
pub(crate) fn step(ruler: &Ruler, is_large: bool) -> Duration {
    ruler.grain() * if is_large { 20 } else { 1 }
}
