//! Help while a field is typed in: offers to complete a name, and an expression's live result.

use super::completion::{self, Offer};
use super::inspector::LABEL_WIDTH;
use super::properties::{Entry, Property};
use super::work::Work;
use crate::link::Link;
use crate::screen::{Arguments, Reader, Tint, in_one_line};
use crate::theme::inks::Ink;
use crate::theme::palette;
use crate::widgets::quality_style;
use crate::{format, mimic};
use egui::text::{CCursor, CCursorRange};
use egui::{Button, Id, Key, Label, Modifiers, RichText, Sense, TextEdit, Ui, vec2};
use leitstand_plugin_api::Value;
use leitstand_plugin_api::config::Problems;
use leitstand_plugin_api::expr::{Expr, Source};

/// A field that has the keyboard. It remembers whom it is for, as a click may select others.
pub(super) struct Typing {
    pub(super) id: Id,
    pub(super) property: Property,
    pub(super) places: Vec<usize>,
    pub(super) text: String,
    pub(super) is_changed: bool,
    /// In bytes.
    pub(super) cursor: usize,
    /// The offer that the arrow keys have reached.
    pub(super) chosen: Option<usize>,
}

impl Typing {
    fn offers(&self, work: &Work) -> (std::ops::Range<usize>, Vec<Offer>) {
        let (range, offers) =
            completion::offers(&self.text, self.cursor, &self.property.entry, work);
        (range, if self.is_changed { offers } else { Vec::new() })
    }

    /// The arrows choose an offer; Tab takes it or the first, and Enter only a chosen one.
    /// Says whether there are offers.
    pub(super) fn take_keys(&mut self, ui: &Ui, work: &Work) -> bool {
        let count = self.offers(work).1.len();
        let takes =
            |key| count > 0 && ui.input_mut(|input| input.consume_key(Modifiers::NONE, key));
        if takes(Key::ArrowDown) {
            self.chosen = Some(self.chosen.map_or(0, |it| (it + 1) % count));
        } else if takes(Key::ArrowUp) {
            self.chosen = Some(self.chosen.map_or(count - 1, |it| (it + count - 1) % count));
        } else if takes(Key::Tab) || (self.chosen.is_some() && takes(Key::Enter)) {
            self.accept(ui, self.chosen.unwrap_or(0), work);
        }
        count > 0
    }

    fn accept(&mut self, ui: &Ui, offer: usize, work: &Work) {
        let (range, offers) = self.offers(work);
        let Some(Offer { text, .. }) = offers.get(offer) else { return };
        (self.cursor, self.chosen) = (range.start + text.len(), None);
        self.text.replace_range(range, text);
        let mut state = TextEdit::load_state(ui.ctx(), self.id).unwrap_or_default();
        let cursor = CCursor::new(self.text[..self.cursor].chars().count());
        state.cursor.set_char_range(Some(CCursorRange::one(cursor)));
        state.store(ui.ctx(), self.id);
        ui.ctx().request_repaint();
    }

    /// Says whether there are any.
    pub(super) fn offers_ui(&mut self, ui: &mut Ui, work: &Work) -> bool {
        let (_, offers) = self.offers(work);
        for (index, Offer { text, remark }) in offers.iter().enumerate() {
            let atoms = (
                RichText::new(text).size(13.0),
                egui::Atom::grow(),
                RichText::new(remark).size(11.0).weak(),
            );
            // It takes neither clicks nor the focus, which stays in the field.
            let row = Button::selectable(self.chosen == Some(index), atoms)
                .sense(Sense::hover())
                .truncate();
            let row = ui
                .add(row.min_size(vec2(ui.available_width(), 20.0)).small())
                .accessible_name(text);
            if row.contains_pointer() && ui.input(|input| input.pointer.primary_pressed()) {
                self.accept(ui, index, work);
            }
        }
        !offers.is_empty()
    }
}

/// What an expression gives now, or what is wrong with it.
pub(super) fn result_ui(ui: &mut Ui, text: &str, entry: &Entry, work: &Work, link: &Link) {
    let (mut problems, catalog, palette) =
        (Problems::default(), &link.project.catalog, palette(ui));
    let text = Arguments::examples(&work.drawing.node).fill_text(text.trim(), 100_000, |_| {});
    let source = Source { text, span: Default::default() };
    let expr = match entry {
        _ if source.text.is_empty() || source.text.parse::<f64>().is_ok() => return,
        Entry::Expression(Some(ty)) => Expr::compile_as(&source, *ty, catalog, &mut problems),
        Entry::Expression(None) => Expr::compile(&source, catalog, &mut problems),
        Entry::Color => {
            match Reader::new(&link.project, &work.library, &mut problems).tint(&source) {
                Some(Tint::Follows(expr)) => Some(expr),
                _ => None,
            }
        }
        _ => return,
    };
    let (result, color) = match (problems.iter().next(), expr) {
        (Some(problem), _) => (format::sentence(&in_one_line(problem)), palette.error),
        (None, None) => return,
        (None, Some(expr)) => {
            let reading = expr.eval(&link.mirror.readings);
            let (color, flag) = quality_style(palette, &reading);
            let (value, ink) = match &reading.value {
                Some(Value::Bool(on)) => (on.to_string(), None),
                Some(Value::Text(text)) => {
                    (format!("'{text}'"), Ink::parse(text).filter(|_| flag.is_none()))
                }
                Some(value) => (mimic::shown(&expr, value, link), None),
                None => (format::NO_VALUE.into(), None),
            };
            let color = ink.map_or(color, |ink| {
                ink.color(ui.visuals().dark_mode).lerp_to_gamma(palette.text, 0.3)
            });
            (
                format!("= {value}{}", flag.map(|flag| format!(" ({flag})")).unwrap_or_default()),
                color,
            )
        }
    };
    ui.horizontal_top(|ui| {
        ui.add_space(LABEL_WIDTH + 11.0);
        ui.add(Label::new(RichText::new(result).small().color(color)).wrap());
    });
}
