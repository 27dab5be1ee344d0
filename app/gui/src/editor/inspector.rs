//! The panel in which the selection's keys are typed, with completion and a live result.

use super::commands::Command;
use super::completion::{self, Offer, spelling};
use super::properties::{self, Entry, Property};
use super::work::Work;
use crate::link::Link;
use crate::screen::{Arguments, Reader, Tint, in_one_line};
use crate::theme::inks::Ink;
use crate::theme::{self, palette};
use crate::widgets::{DraggedSignal, quality_style};
use crate::{format, mimic};
use egui::text::{CCursor, CCursorRange};
use egui::{
    Button, ComboBox, EventFilter, Id, Key, Label, Modifiers, RichText, Sense, TextEdit, Ui, vec2,
};
use leitstand_plugin_api::Value;
use leitstand_plugin_api::config::Problems;
use leitstand_plugin_api::expr::{Expr, Source};

const LABEL_WIDTH: f32 = 74.0;

#[derive(Default)]
pub(super) struct Inspector {
    typing: Option<Typing>,
    /// Gives the first field the keyboard.
    pub(super) wants_focus: bool,
}

/// A field that has the keyboard. It remembers whom it is for, as a click may select others.
struct Typing {
    id: Id,
    property: Property,
    places: Vec<usize>,
    text: String,
    is_changed: bool,
    /// In bytes.
    cursor: usize,
    /// The offer that the arrow keys have reached.
    chosen: Option<usize>,
}

impl Inspector {
    pub(super) fn has_typed(&self) -> bool {
        self.typing.as_ref().is_some_and(|it| it.is_changed)
    }

    /// Puts what has been typed into the draft.
    pub(super) fn commit(&mut self, work: &mut Work) {
        if let Some(Typing { property, places, text, is_changed: true, .. }) = self.typing.take() {
            let selection = work.focus.selection.clone();
            set(work, &property, &places, &text);
            work.focus.selection = selection;
        }
    }

    pub(super) fn ui(&mut self, ui: &mut Ui, work: &mut Work, link: &Link) -> Option<Command> {
        ui.spacing_mut().item_spacing = vec2(6.0, 4.0);
        ui.spacing_mut().interact_size.y = 22.0;
        ui.add(Label::new(RichText::new(super::describe(work)).font(theme::bold(14.0))).truncate());
        let flaw = match work.focus.selection[..] {
            [] => work
                .drawing
                .flaw
                .as_ref()
                .filter(|_| work.elements().iter().all(|it| it.flaw.is_none())),
            _ => work.selected().find_map(|it| it.flaw.as_ref()),
        };
        let flaw = flaw.cloned();
        let (mut is_done, command) = (false, shortcuts_ui(ui, work));
        for (title, properties) in
            properties::sections(work).into_iter().filter(|it| !it.1.is_empty())
        {
            if !title.is_empty() {
                ui.add_space(6.0);
                ui.label(RichText::new(title).font(theme::bold(12.0)).color(palette(ui).weak));
            }
            for property in properties {
                let id = ui.scope_id().with(&property.keys);
                ui.push_id(id, |ui| is_done |= self.property_ui(ui, id, property, work, link));
            }
            if let Some(flaw) = flaw.as_ref().filter(|_| title.is_empty()) {
                ui.add(
                    Label::new(
                        RichText::new(format::sentence(flaw)).small().color(palette(ui).error),
                    )
                    .wrap(),
                );
            }
        }
        command.or(is_done.then_some(Command::Return))
    }

    /// Says whether the keyboard is to go back to the drawing.
    fn property_ui(
        &mut self,
        ui: &mut Ui,
        id: Id,
        property: Property,
        work: &mut Work,
        link: &Link,
    ) -> bool {
        let (stored, places) = (property.text(work), work.focus.selection.clone());
        let line = ui.horizontal_top(|ui| {
            let (rect, _) = ui.allocate_exact_size(vec2(LABEL_WIDTH, 22.0), Sense::hover());
            let color = palette(ui).text;
            ui.painter_at(rect).text(
                rect.left_center(),
                egui::Align2::LEFT_CENTER,
                &property.label,
                theme::regular(13.0),
                color,
            );
            let stored = stored.as_deref();
            let new = match &property.entry {
                Entry::Choice(names) => choice_ui(ui, &property, stored, names),
                Entry::Flag => {
                    let mut is_on = stored == Some("true");
                    let tick = ui.checkbox(&mut is_on, "").accessible_name(&property.label);
                    tick.changed().then(|| if is_on { "true" } else { "" }.into())
                }
                _ => return self.field_ui(ui, id, &property, stored, work),
            };
            if let Some(text) = new {
                self.commit(work);
                set(work, &property, &places, &text);
            }
            false
        });
        let text = match self.typing.as_mut().filter(|it| it.id == id) {
            Some(typing) => {
                // While a name is being completed, it is no error yet.
                if typing.offers_ui(ui, work) { String::new() } else { typing.text.clone() }
            }
            None => stored.unwrap_or_default(),
        };
        result_ui(ui, &text, &property.entry, work, link);
        line.inner
    }

    fn field_ui(
        &mut self,
        ui: &mut Ui,
        id: Id,
        property: &Property,
        stored: Option<&str>,
        work: &mut Work,
    ) -> bool {
        let mut has_offers = false;
        if let Some(typing) =
            self.typing.as_mut().filter(|it| it.id == id && ui.memory(|it| it.has_focus(id)))
        {
            has_offers = typing.take_keys(ui, work);
        }
        let typed = self.typing.as_ref().filter(|it| it.id == id).map(|it| it.text.as_str());
        // It wraps, so that all of a long expression shows; but Enter still ends it.
        if ui.memory(|it| it.has_focus(id)) && ui.input(|it| it.key_pressed(Key::Enter)) {
            ui.memory_mut(|it| it.surrender_focus(id));
        }
        let mut text = typed.or(stored).unwrap_or_default().to_string();
        let hint = if stored.is_some() { &property.hint } else { "several" };
        let field = TextEdit::multiline(&mut text)
            .id(id)
            .desired_rows(1)
            .return_key(None)
            .font(theme::regular(13.0))
            .hint_text(RichText::new(hint).font(theme::regular(13.0)).italics())
            .event_filter(EventFilter {
                tab: has_offers,
                horizontal_arrows: true,
                vertical_arrows: true,
                escape: false,
            });
        let output = field.desired_width(ui.available_width()).margin(vec2(5.0, 2.0)).show(ui);
        let response = output.response.response.clone().accessible_name(&property.label);
        if std::mem::take(&mut self.wants_focus) {
            response.request_focus();
        }
        if response.gained_focus() {
            response.scroll_to_me(None);
        }
        if let Some(signal) = response.dnd_release_payload::<DraggedSignal>() {
            self.commit(work);
            let dropped = match property.entry {
                Entry::Expression(_) | Entry::Color => format!("{text} {}", spelling(&signal.0)),
                Entry::Signals => format!("{text}, {}", signal.0),
                _ => signal.0.clone(),
            };
            set(work, property, &work.focus.selection.clone(), &dropped);
        } else if response.has_focus() || response.changed() {
            if self.typing.as_ref().is_none_or(|it| it.id != id) {
                self.commit(work);
            }
            let (property, places) = (property.clone(), work.focus.selection.clone());
            let fresh = Typing {
                id,
                property,
                places,
                text: String::new(),
                is_changed: false,
                cursor: 0,
                chosen: None,
            };
            let typing = self.typing.get_or_insert(fresh);
            let place =
                output.cursor_range.and_then(|it| text.char_indices().nth(it.primary.index.0));
            (typing.cursor, typing.text) = (place.map_or(text.len(), |it| it.0), text);
            if response.changed() {
                (typing.is_changed, typing.chosen) = (true, None);
            }
        }
        if self.typing.as_ref().is_none_or(|it| it.id != id) || ui.memory(|it| it.has_focus(id)) {
            return false;
        }
        let [is_entered, is_escaped] = [Key::Enter, Key::Escape]
            .map(|key| ui.input_mut(|it| it.consume_key(Modifiers::NONE, key)));
        self.typing.take_if(|_| is_escaped);
        self.commit(work);
        is_entered || is_escaped
    }
}

impl Typing {
    fn offers(&self, work: &Work) -> (std::ops::Range<usize>, Vec<Offer>) {
        let (range, offers) =
            completion::offers(&self.text, self.cursor, &self.property.entry, work);
        (range, if self.is_changed { offers } else { Vec::new() })
    }

    /// The arrows choose an offer; Tab takes it or the first, and Enter only a chosen one.
    /// Says whether there are offers.
    fn take_keys(&mut self, ui: &Ui, work: &Work) -> bool {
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
    fn offers_ui(&mut self, ui: &mut Ui, work: &Work) -> bool {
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

/// The commands that one is most likely to look for.
fn shortcuts_ui(ui: &mut Ui, work: &Work) -> Option<Command> {
    let is_several = work.focus.selection.len() > 1;
    let all = [
        ("Edit the symbol", Command::EditSymbol),
        ("Connect", Command::Connect),
        ("Make a symbol…", Command::MakeSymbol),
    ];
    let fitting = all
        .into_iter()
        .filter(|(_, it)| it.is_possible(work) && (is_several || *it == Command::EditSymbol));
    let fitting = Vec::from_iter(fitting);
    let buttons = |ui: &mut Ui| {
        fitting
            .iter()
            .filter(|(title, _)| ui.button(*title).clicked())
            .last()
            .map(|it| it.1.clone())
    };
    (!fitting.is_empty()).then(|| ui.horizontal_wrapped(buttons).inner)?
}

fn set(work: &mut Work, property: &Property, places: &[usize], text: &str) {
    let paths = property.paths(work, places);
    work.edit(|change| match places {
        [place] if property.keys == ["id"] => change.rename(*place, text.trim()),
        _ => property.set(change, &paths, text),
    });
}

/// Returns the name that is chosen; it is empty for the default.
fn choice_ui(
    ui: &mut Ui,
    Property { label, hint, .. }: &Property,
    stored: Option<&str>,
    names: &[String],
) -> Option<String> {
    let shown = |name: &str| match name {
        "" => RichText::new(hint).size(13.0).weak().italics(),
        name => RichText::new(name).size(13.0),
    };
    ui.spacing_mut().button_padding = vec2(5.0, 1.0);
    let menu = ComboBox::from_id_salt(label).width(ui.available_width()).truncate().height(320.0);
    let menu = menu.selected_text(shown(stored.unwrap_or("several"))).show_ui(ui, |ui| {
        let all = [""].into_iter().chain(names.iter().map(String::as_str));
        let clicked =
            all.filter(|name| ui.selectable_label(stored == Some(name), shown(name)).clicked());
        clicked.last().inspect(|_| ui.close())
    });
    menu.response.accessible_name(label);
    menu.inner.flatten().map(String::from)
}

/// What an expression gives now, or what is wrong with it.
fn result_ui(ui: &mut Ui, text: &str, entry: &Entry, work: &Work, link: &Link) {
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
