//! The editor of one screen or symbol, with its bars and panels.

use super::commands::{self, Command, MENUS};
use super::gesture::Gesture;
use super::inspector::Inspector;
use super::questions::{Answer, Question};
use super::shelf::{Pick, Shelf};
use super::stage::Stage;
use super::work::Work;
use crate::link::Link;
use crate::theme::{self, palette};
use crate::{format, screen::Kind};
use egui::{Button, CentralPanel, Frame, Label, Margin, Panel, RichText, ScrollArea, Ui};

pub(super) struct Bench {
    pub(super) work: Work,
    pub(super) stage: Stage,
    pub(super) shelf: Shelf,
    pub(super) inspector: Inspector,
    pub(super) question: Option<Question>,
    /// A symbol that is being edited from here. It takes this one's place until it is left.
    pub(super) inner: Option<Box<Bench>>,
    pub(super) has_panels: bool,
    pub(super) is_left: bool,
}

impl Bench {
    pub(super) fn new(work: Work) -> Self {
        Self {
            work,
            stage: Stage::default(),
            shelf: Shelf::default(),
            inspector: Inspector::default(),
            question: None,
            inner: None,
            has_panels: true,
            is_left: false,
        }
    }

    /// It and the symbols that are open from it.
    pub(super) fn chain(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |bench| bench.inner.as_deref())
    }

    pub(super) fn is_changed(&self) -> bool {
        self.work.draft.is_changed() || self.inspector.has_typed()
    }

    pub(super) fn follow(&mut self, link: &Link) {
        // Both refer to elements by their places, which an edit made outside may change.
        if self.work.draft.is_behind() {
            self.inspector.commit(&mut self.work);
            self.stage.gesture = None;
        }
        self.stage.gesture.iter_mut().for_each(Gesture::forget_preview);
        self.work.follow(link);
        self.inner.iter_mut().for_each(|inner| inner.follow(link));
    }

    /// Asks first if there are edits.
    pub(super) fn leave(&mut self) {
        if let Some(inner) = &mut self.inner {
            return inner.leave();
        }
        self.inspector.commit(&mut self.work);
        self.is_left = !self.is_changed();
        self.question = self.is_changed().then_some(Question::Leave { has_focused: false });
    }

    /// `has_keys` if this is where the user last clicked.
    pub(super) fn ui(&mut self, ui: &mut Ui, has_keys: bool, link: &mut Link) {
        if self.inner.take_if(|inner| inner.is_left).is_some() {
            self.follow(link);
            self.stage.wants_focus = true;
        }
        if let Some(inner) = &mut self.inner {
            return ui.push_id("symbol", |ui| inner.ui(ui, has_keys, link)).inner;
        }
        let palette = palette(ui);
        let frame = |x, y| Frame::new().fill(palette.panel).inner_margin(Margin::symmetric(x, y));
        let mut commands = Vec::from_iter(
            Panel::top("tools")
                .frame(frame(10, 5))
                .resizable(false)
                .show(ui, |ui| self.tools_ui(ui))
                .inner,
        );
        Panel::bottom("status")
            .frame(frame(10, 4))
            .resizable(false)
            .show(ui, |ui| self.status_ui(ui, link));
        if self.has_panels {
            commands.extend(self.panels_ui(ui, frame(8, 8), link));
        }
        let (drawing, command) = (CentralPanel::no_frame().show(ui, |ui| {
            self.stage.ui(ui, &mut self.work, link, |work| self.inspector.commit(work))
        }))
        .inner;
        commands.extend(command);
        drawing.context_menu(|ui| commands.extend(commands::menu_ui(ui, MENUS[0].1, &self.work)));

        if let Some(question) = &mut self.question {
            match question.ui(ui, &mut self.work, link) {
                Answer::Open => return,
                Answer::Cancelled => {}
                Answer::Given(leaves) => self.is_left = leaves,
            }
            (self.question, self.stage.wants_focus) = (None, true);
            return ui.ctx().request_repaint();
        }
        // The arrows, Enter and Esc belong to whatever has the focus, and a text field needs all keys.
        let is_free = self.stage.gesture.is_none() && !egui::Popup::is_any_open(ui.ctx());
        let (is_typing, is_drawing) = (ui.ctx().text_edit_focused(), drawing.has_focus());
        commands.extend(Command::take_keys(ui, |command| match command {
            _ if !is_free => false,
            Command::Save => has_keys,
            Command::Move { .. }
            | Command::Resize { .. }
            | Command::Properties
            | Command::SelectNone => is_drawing,
            _ => is_drawing || (has_keys && !is_typing),
        }));
        for command in commands {
            self.obey(command, ui.ctx(), link);
        }
    }

    /// On either side of the drawing; in a narrow pane, one above the other.
    fn panels_ui(&mut self, ui: &mut Ui, frame: Frame, link: &mut Link) -> Option<Command> {
        let room = ui.available_size();
        let fixed = |panel: Panel, size: f32| panel.frame(frame).resizable(false).exact_size(size);
        let mut command = None;
        let mut inspector_ui = |ui: &mut Ui, work: &mut Work, link: &Link| {
            ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                // Room for the scroll bar.
                ui.set_max_width(ui.available_width() - 6.0);
                command = self.inspector.ui(ui, work, link);
            });
        };
        let is_narrow = room.x < 960.0;
        let width = if is_narrow { f32::min(260.0, room.x / 2.0) } else { 232.0 };
        let left = fixed(Panel::left("shelf"), width).show(ui, |ui| {
            if is_narrow {
                let below = fixed(Panel::bottom("inspector"), room.y / 2.0)
                    .frame(frame.inner_margin(Margin::symmetric(0, 6)));
                below.show(ui, |ui| inspector_ui(ui, &mut self.work, link));
            }
            self.shelf.ui(ui, &self.work, link)
        });
        if !is_narrow {
            fixed(Panel::right("inspector"), (room.x * 0.2).clamp(270.0, 420.0))
                .show(ui, |ui| inspector_ui(ui, &mut self.work, link));
        }
        left.inner.and_then(|pick| self.take(pick)).or(command)
    }

    fn take(&mut self, pick: Pick) -> Option<Command> {
        self.inspector.commit(&mut self.work);
        let (work, grid) = (&mut self.work, self.stage.grid());
        match pick {
            Pick::Command(command) => return Some(command),
            Pick::Element(place, is_entered) => {
                work.toggle(place);
                return is_entered.then_some(Command::Return);
            }
            Pick::Stock(stock) => {
                let at = self.stage.vacancy(stock.size, work);
                work.edit(|change| change.add(&stock.keys, at, grid));
            }
            Pick::Signal(signal) => {
                let (project, at) =
                    (work.project.clone(), self.stage.vacancy(Kind::Value.usual_size(), work));
                let signal = &project.catalog[signal.index()];
                work.edit(|change| match change.selection[..] {
                    [] => change.show(signal, at, grid),
                    _ => change.bind_selected(signal),
                });
            }
        }
        Some(Command::Return)
    }

    fn tools_ui(&mut self, ui: &mut Ui) -> Option<Command> {
        let mut chosen = None;
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            let save =
                ui.add_enabled(self.is_changed(), Button::new("Save").selected(self.is_changed()));
            chosen = save.on_hover_text("Ctrl+S").clicked().then_some(Command::Save);
            let done = ui.button("Done").on_hover_text("Ctrl+E");
            chosen = done.clicked().then_some(Command::Leave).or(chosen.take());
            ui.add_space(10.0);
            for (title, sections) in &MENUS {
                let menu = ui.menu_button(*title, |ui| commands::menu_ui(ui, sections, &self.work));
                chosen = menu.inner.flatten().or(chosen.take());
            }
            ui.add_space(10.0);
            for (title, command) in [("Undo", Command::Undo), ("Redo", Command::Redo)] {
                let button = ui.add_enabled(command.is_possible(&self.work), Button::new(title));
                chosen = button.clicked().then_some(command).or(chosen.take());
            }
            ui.add_space(10.0);
            ui.checkbox(&mut self.stage.snaps, "Snap")
                .on_hover_text("To the grid and to other elements (S). Ctrl suspends it.");
            ui.add_space(10.0);
            let what = if self.work.is_symbol { "Editing the symbol" } else { "Editing" };
            ui.label(
                RichText::new(format!("{what} {}", self.work.title())).font(theme::bold(14.0)),
            );
            for (is_faceplate, title) in [(false, "Its drawing"), (true, "Its faceplate")]
                .into_iter()
                .filter(|_| self.work.is_symbol)
            {
                let tab = ui.selectable_label(self.work.focus.is_faceplate == is_faceplate, title);
                chosen = tab.clicked().then_some(Command::Show { is_faceplate }).or(chosen.take());
            }
        });
        chosen
    }

    fn status_ui(&mut self, ui: &mut Ui, link: &mut Link) {
        let palette = palette(ui);
        ui.spacing_mut().interact_size.y = 18.0;
        if let Some(conflict) = self.work.conflict.clone() {
            ui.horizontal_wrapped(|ui| {
                ui.colored_label(palette.error, format!("{}.", format::sentence(&conflict)));
                for (keeps_copy, title) in
                    [(true, "Save mine as a copy and reload"), (false, "Discard mine and reload")]
                {
                    if ui.button(title).clicked() {
                        self.work.give_way(keeps_copy, link);
                    }
                }
            });
        }
        let errors = self.work.elements().iter().filter(|it| it.flaw.is_some()).count();
        let state = match (errors.max(self.work.drawing.flaw.iter().len()), self.is_changed()) {
            (0, false) => RichText::new("No edits").weak(),
            (0, true) => RichText::new("Unsaved edits"),
            (1, _) => RichText::new("1 error").color(palette.error),
            (errors, _) => RichText::new(format!("{errors} errors")).color(palette.error),
        };
        let line = match (&self.work.notice, self.work.focus.selection.len()) {
            (Some(Ok(notice)), _) => RichText::new(notice),
            (Some(Err(reason)), _) => RichText::new(format::sentence(reason)).color(palette.error),
            (None, 0) => RichText::new("Click an element, or press N. Drag from a port to lay a pipe. I places a symbol.").weak(),
            (None, _) => RichText::new("Arrows move, Ctrl+arrows resize, R rotates, B binds a signal, Enter goes to the properties.").weak(),
        };
        egui::Sides::new().shrink_left().wrap().show(
            ui,
            |ui| {
                let line = ui.add(Label::new(line.small()).wrap());
                ui.ctx().accesskit_node_builder(line.id, |node| {
                    node.set_live(egui::accesskit::Live::Polite)
                });
            },
            |ui| {
                ui.label(RichText::new(format!("{:.0} %", self.stage.percent())).small().weak());
                ui.label(state.small());
            },
        );
    }
}
