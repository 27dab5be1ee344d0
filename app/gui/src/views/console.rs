//! The console: commands for devices, and what they print.

use crate::link::Link;
use crate::theme::palette;
use crate::widgets::well;
use egui::{Key, RichText, TextEdit, TextStyle, Ui};
use leitstand_engine::console;
use leitstand_engine::station::Update;
use leitstand_plugin_api::{Action, CommandId, Outcome};
use std::collections::VecDeque;

const MOST_LINES: usize = 5_000;

#[derive(Clone, Copy)]
enum Voice {
    Typed,
    Answer,
    Error,
}

#[derive(Default)]
pub(crate) struct ConsoleLines {
    lines: VecDeque<(Voice, String)>,
    /// The commands whose outcomes are to be shown.
    sent: Vec<Sent>,
}

struct Sent {
    id: CommandId,
    /// A device's command speaks for itself, and a write does not.
    is_write: bool,
}

impl ConsoleLines {
    pub(crate) fn apply(&mut self, update: &Update) {
        update.printed.iter().for_each(|text| self.add(Voice::Answer, text));
        for (id, outcome) in &update.outcomes {
            let sent = self.sent.extract_if(.., |sent| sent.id == *id).last();
            match (sent, outcome) {
                (Some(Sent { is_write: true, .. }), Outcome::Done) => {
                    self.add(Voice::Answer, "done")
                }
                (None, _) | (_, Outcome::Done) => {}
                (Some(_), _) => self.add(Voice::Error, &outcome.to_string()),
            }
        }
    }

    fn add(&mut self, voice: Voice, text: &str) {
        self.lines.extend(text.lines().map(|line| (voice, line.into())));
        self.lines.drain(..self.lines.len().saturating_sub(MOST_LINES));
    }
}

#[derive(Default)]
pub(super) struct ConsoleView {
    typed: String,
    earlier: Vec<String>,
    /// How far back the arrow keys have gone.
    recalled: usize,
    /// The pass in which it was last drawn.
    shown: Option<u64>,
}

impl ConsoleView {
    pub(super) fn ui(&mut self, ui: &mut Ui, link: &mut Link) {
        egui::Panel::bottom("prompt").frame(egui::Frame::NONE).show_separator_line(false).show(
            ui,
            |ui| {
                ui.add_space(8.0);
                self.prompt_ui(ui, link);
            },
        );
        let palette = palette(ui);
        well(ui).show(ui, |ui| {
            let lines = &link.console.lines;
            if lines.is_empty() {
                let help = console::read("help", &link.mirror.devices, &link.project.catalog)
                    .err()
                    .unwrap_or_default();
                ui.label(RichText::new(help).monospace().color(palette.weak));
            }
            ui.spacing_mut().item_spacing.y = 2.0;
            let height = ui.text_style_height(&TextStyle::Monospace);
            let area = egui::ScrollArea::both().auto_shrink(false).stick_to_bottom(true);
            area.show_rows(ui, height, lines.len(), |ui, rows| {
                for (voice, line) in lines.range(rows) {
                    let color = match voice {
                        Voice::Typed => palette.accent,
                        Voice::Answer => palette.text,
                        Voice::Error => palette.error,
                    };
                    ui.add(
                        egui::Label::new(RichText::new(line).monospace().color(color))
                            .extend()
                            .selectable(true),
                    );
                }
            });
        });
    }

    fn prompt_ui(&mut self, ui: &mut Ui, link: &mut Link) {
        let edit = TextEdit::singleline(&mut self.typed).code_editor().lock_focus(false).margin(6);
        let mut edit = edit
            .hint_text("DEVICE COMMAND, SIGNAL = VALUE, or help")
            .desired_width(f32::INFINITY)
            .show(ui);
        edit.response.widget_info(|| {
            egui::WidgetInfo::labeled(egui::Role::TextInput, true, "Console command")
        });
        let pass = ui.ctx().cumulative_pass_nr();
        // The click that has opened the console would take the keyboard away again.
        let is_new = self.shown.is_none_or(|last| last + 1 < pass);
        if !is_new || !ui.input(|input| input.pointer.any_click()) {
            self.shown = Some(pass);
            is_new.then(|| edit.response.request_focus());
        }
        let pressed = |key| ui.input(|input| input.key_pressed(key));
        if edit.response.has_focus() && (pressed(Key::ArrowUp) || pressed(Key::ArrowDown)) {
            let step = if pressed(Key::ArrowUp) { 1 } else { -1 };
            self.recalled = self.recalled.saturating_add_signed(step).min(self.earlier.len());
            self.typed =
                self.earlier.get(self.earlier.len() - self.recalled).cloned().unwrap_or_default();
            let end = egui::text::CCursor::new(self.typed.chars().count());
            edit.state.cursor.set_char_range(Some(egui::text::CCursorRange::one(end)));
            edit.state.store(ui.ctx(), edit.response.id);
        } else if edit.response.lost_focus() && pressed(Key::Enter) {
            edit.response.request_focus();
            let line = std::mem::take(&mut self.typed);
            link.console.add(Voice::Typed, &format!("> {line}"));
            match console::read(&line, &link.mirror.devices, &link.project.catalog) {
                Ok(action) => {
                    let is_write = matches!(action, Action::Write { .. });
                    let id = link.command(action);
                    link.console.sent.push(Sent { id, is_write });
                }
                Err(answer) => link.console.add(Voice::Answer, &answer),
            }
            self.earlier.push(line);
            self.recalled = 0;
        }
    }
}
