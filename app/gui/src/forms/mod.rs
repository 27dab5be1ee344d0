//! The form that is on show, over any view: with the window's own widgets, or as a character screen.

mod characters;
mod native;

use crate::link::Link;
use crate::widgets::close_button_ui;
use egui::{Align2, Event, Key, Ui};
use leitstand_engine::station::DeviceStatus;
use leitstand_faces::{Counter, Plant, Snapshot, Stroke};
use leitstand_plugin_api::{Action, CommandId, Outcome};

pub(crate) struct Forms {
    pub(crate) counter: Counter,
    has_characters: bool,
}

impl Plant for Link {
    fn devices(&self) -> &[DeviceStatus] {
        &self.mirror.devices
    }

    fn snapshot(&self) -> Snapshot {
        Snapshot {
            project: self.project.clone(),
            now: self.mirror.now,
            readings: self.mirror.readings.clone(),
            alarms: self.mirror.alarms.clone(),
        }
    }

    fn command(&mut self, action: Action) -> CommandId {
        self.command(action)
    }

    fn outcome(&self, command: CommandId) -> Option<Outcome> {
        self.outcome(command).cloned()
    }

    fn note(&mut self, event: leitstand_plugin_api::Event) {
        self.desk.note(event);
    }

    fn forget_past(&mut self) {
        self.note_entry(Vec::new());
    }
}

fn strokes(event: &Event) -> Vec<Stroke> {
    let (key, modifiers) = match event {
        Event::Text(text) | Event::Paste(text) => return text.chars().map(Stroke::Char).collect(),
        Event::Key { key, pressed: true, modifiers, .. } => (*key, modifiers),
        _ => return Vec::new(),
    };
    vec![match key {
        Key::Enter if modifiers.command => Stroke::Function(12),
        Key::Tab if modifiers.shift => Stroke::BackTab,
        Key::Enter => Stroke::Enter,
        Key::Tab => Stroke::Tab,
        Key::Escape => Stroke::Escape,
        Key::Backspace => Stroke::Backspace,
        Key::Delete => Stroke::Delete,
        Key::ArrowLeft => Stroke::Left,
        Key::ArrowRight => Stroke::Right,
        Key::ArrowUp => Stroke::Up,
        Key::ArrowDown => Stroke::Down,
        Key::Home => Stroke::Home,
        Key::End => Stroke::End,
        Key::PageUp => Stroke::PageUp,
        Key::PageDown => Stroke::PageDown,
        _ => {
            return Vec::from_iter(
                key.name().strip_prefix('F').and_then(|it| it.parse().ok()).map(Stroke::Function),
            );
        }
    }]
}

impl Forms {
    pub(crate) fn new(counter: Counter) -> Self {
        Self { counter, has_characters: false }
    }

    /// Call it before any view is drawn. A form has the keyboard, unless the operator is typing elsewhere.
    pub(crate) fn take_keys(&mut self, ui: &Ui, link: &mut Link) {
        let is_open = |counter: &Counter| counter.editor().is_some() || !counter.is_idle();
        let has_keyboard = |counter: &Counter| is_open(counter) && !ui.ctx().text_edit_focused();
        self.has_characters ^=
            ui.input_mut(|input| input.consume_key(egui::Modifiers::SHIFT, Key::F1));
        let mut events = ui.input_mut(|input| std::mem::take(&mut input.events));
        // One by one, for a key may open the form that the next is meant for.
        events.retain(|event| {
            let mut own = strokes(event);
            // Ctrl+Enter stands for F12 only within a form.
            let is_enter = matches!(event, Event::Key { key: Key::Enter, .. });
            own.retain(|it| {
                has_keyboard(&self.counter) || (matches!(it, Stroke::Function(_)) && !is_enter)
            });
            own.iter().for_each(|stroke| self.counter.press(*stroke, link));
            // A faceplate's field must not get what is typed for the form that this key has opened.
            if !own.is_empty() && is_open(&self.counter) {
                crate::focus::release(ui);
            }
            own.is_empty()
        });
        ui.input_mut(|input| input.events = events);
        if has_keyboard(&self.counter) {
            // Or else Tab would go on to the widgets behind it.
            ui.memory_mut(|memory| memory.move_focus(egui::FocusDirection::None));
        }
        self.counter.work(link);
    }

    pub(crate) fn ui(&mut self, ui: &Ui, link: &mut Link) {
        let Some(editor) = self.counter.editor() else { return };
        let mut strokes = Vec::new();
        let window = egui::Window::new("Form")
            .title_bar(false)
            .resizable(false)
            .order(egui::Order::Foreground);
        window.anchor(Align2::CENTER_TOP, [0.0, 92.0]).show(ui.ctx(), |ui| {
            let room = ui.ctx().content_rect().size() - egui::vec2(40.0, 170.0);
            let grid = self.has_characters.then(|| leitstand_faces::Grid::of(editor));
            ui.set_width(grid.as_ref().map_or(560.0, |grid| characters::size(grid, room).x));
            let title =
                |ui: &mut Ui| ui.heading(if grid.is_some() { "" } else { &editor.form.title });
            egui::Sides::new().shrink_left().truncate().show(ui, title, |ui| {
                strokes.extend(close_button_ui(ui, "Close").clicked().then_some(Stroke::Escape));
                ui.toggle_value(&mut self.has_characters, "Character screen")
                    .on_hover_text("Shift-F1");
            });
            match &grid {
                Some(grid) => strokes.extend(characters::ui(ui, grid, room)),
                None => native::ui(ui, editor, room.y, &mut strokes),
            }
            self.counter
                .mishap
                .iter()
                .for_each(|it| _ = ui.colored_label(crate::theme::palette(ui).error, it));
        });
        self.counter.set_block_mode(self.has_characters);
        for stroke in strokes {
            self.counter.press(stroke, link);
            ui.ctx().request_repaint();
        }
    }
}
