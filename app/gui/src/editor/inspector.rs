//! The panel with the keys of the selection.

use super::commands::Command;
use super::completion::spelling;
use super::properties::{self, Entry, Property};
use super::typing::{Typing, result_ui};
use super::work::Work;
use crate::format;
use crate::link::Link;
use crate::theme::{self, palette};
use crate::widgets::DraggedSignal;
use egui::{ComboBox, EventFilter, Id, Key, Label, Modifiers, RichText, Sense, TextEdit, Ui, vec2};

pub(super) const LABEL_WIDTH: f32 = 74.0;

#[derive(Default)]
pub(super) struct Inspector {
    typing: Option<Typing>,
    /// Gives the first field the keyboard.
    pub(super) wants_focus: bool,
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
                if matches!(property.entry, Entry::Addition) { "New" } else { &property.label },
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
