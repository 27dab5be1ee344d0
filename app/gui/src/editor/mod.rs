//! The screen editor.
//!
//! A [`draft`] is a file's text. Each edit is a [`change`] of as few of its values as it takes,
//! after which the [`work`] is read again by the same reader as any screen. So the editor shows
//! just what the file will, and undoing is going back to an earlier text.

mod bench;
mod change;
mod commands;
mod completion;
mod draft;
mod gesture;
mod grips;
mod inspector;
mod merge;
mod obeying;
mod overlay;
mod properties;
mod questions;
mod shelf;
mod stage;
mod stock;
mod typing;
mod work;

use crate::link::Link;
use crate::screen::{Element, Screen};
use crate::theme::palette;
use crate::views::Request;
use crate::widgets::dialog_ui;
use crate::{format, mimic};
use bench::Bench;
use egui::{Context, Frame, Panel, Ui};
use leitstand_engine::access::Role;
use questions::{Answer, Form};
use std::collections::BTreeMap;
use work::Work;

/// Draws screens, running or being edited, and keeps the edits.
#[derive(Default)]
pub(crate) struct Studio {
    /// By the name of the screen.
    benches: BTreeMap<String, Bench>,
    /// The screen whose editor was last clicked or begun.
    has_keys: Option<String>,
    new_screen: Option<Form>,
    /// A new screen, which is opened once the plant has read its file.
    awaited: Option<String>,
    /// Why editing has not begun.
    refusal: Option<String>,
    ctx: Option<Context>,
}

impl Studio {
    pub(crate) fn ui(&mut self, ui: &mut Ui, screen: &Screen, link: &mut Link) -> Option<Request> {
        self.ctx.get_or_insert_with(|| ui.ctx().clone());
        let Some(bench) = self.benches.get_mut(&screen.name) else {
            return mimic::screen_ui(ui, screen, link);
        };
        let room = ui.available_rect_before_wrap();
        let own = ui.push_id(("editor", &screen.name), |ui| {
            if let Err(reason) = link.desk.may(Role::Engineer) {
                let bar = Panel::top("on hold")
                    .frame(Frame::new().fill(palette(ui).panel).inner_margin(8));
                bar.resizable(false).show(ui, |ui| {
                    ui.label(format!("Editing is on hold, and the edits are kept: {reason}"))
                });
                return mimic::screen_ui(ui, screen, link);
            }
            let click = ui.input(|input| {
                input.pointer.press_origin().filter(|_| input.pointer.any_pressed())
            });
            let focus =
                ui.memory(|memory| memory.focused()).and_then(|id| ui.ctx().read_response(id));
            let is_own = |(at, layer)| room.contains(at) && layer == Some(ui.layer_id());
            let click = click.map(|at| (at, ui.ctx().layer_id_at(at).or(Some(ui.layer_id()))));
            match click.or(focus.map(|it| (it.rect.center(), Some(it.layer_id)))).map(is_own) {
                Some(true) => self.has_keys = Some(screen.name.clone()),
                Some(false) => _ = self.has_keys.take_if(|name| *name == screen.name),
                None => {}
            }
            bench.ui(ui, self.has_keys.as_ref() == Some(&screen.name), link);
            None
        });
        self.benches.retain(|_, bench| !bench.is_left);
        own.inner
    }

    /// What lies over any view, once in each frame.
    pub(crate) fn dialogs_ui(
        &mut self,
        ui: &Ui,
        screens: &[Screen],
        link: &mut Link,
    ) -> Option<Request> {
        self.refusal.take_if(|reason| {
            !dialog_ui(ui, "This screen cannot be edited", |ui| {
                _ = ui.label(format::sentence(reason))
            })
        });
        match self.new_screen.as_mut().map(|form| form.new_screen_ui(ui, link)) {
            Some(Answer::Given(name)) => (self.new_screen, self.awaited) = (None, Some(name)),
            Some(Answer::Cancelled) => self.new_screen = None,
            Some(Answer::Open) | None => {}
        }
        self.orphan_ui(ui, screens, link);
        let screen = screens.iter().find(|it| Some(&it.name) == self.awaited.as_ref())?;
        self.toggle(screen, link);
        self.awaited.take().map(Request::Screen)
    }

    /// Rescues the edits of a screen whose file has been removed.
    fn orphan_ui(&mut self, ui: &Ui, screens: &[Screen], link: &mut Link) {
        let is_gone = |name: &String| screens.iter().all(|screen| screen.name != *name);
        self.benches.retain(|name, bench| !is_gone(name) || bench.chain().any(Bench::is_changed));
        let is_lost = |bench: &Bench| !bench.work.draft.document.path.exists();
        let Some((name, bench)) =
            self.benches.iter_mut().find(|(name, it)| is_gone(name) && is_lost(it))
        else {
            return;
        };
        dialog_ui(ui, "A screen has been removed", |ui| {
            ui.label(format!("screens/{name}.toml is gone, and there are unsaved edits."));
            if let Some(Err(reason)) = &bench.work.notice {
                ui.colored_label(palette(ui).error, format::sentence(reason));
            }
            ui.horizontal(|ui| {
                if ui
                    .add_enabled(
                        link.desk.may(Role::Engineer).is_ok(),
                        egui::Button::new("Write it again"),
                    )
                    .clicked()
                {
                    bench.work.give_way(true, link);
                }
                bench.is_left = ui
                    .add_enabled(
                        link.desk.person().require(Role::Engineer).is_ok(),
                        egui::Button::new("Discard the edits"),
                    )
                    .clicked();
            });
        });
        self.benches.retain(|_, bench| !bench.is_left);
    }

    /// Begins or ends the editing of a screen.
    pub(crate) fn toggle(&mut self, screen: &Screen, link: &Link) {
        if let Some(bench) = self.benches.get_mut(&screen.name) {
            bench.leave();
            return self.benches.retain(|_, bench| !bench.is_left);
        }
        match link.desk.may(Role::Engineer).and_then(|()| Work::open(&screen.name, false, link)) {
            Ok(work) => {
                self.benches.insert(screen.name.clone(), Bench::new(work));
                self.has_keys = Some(screen.name.clone());
            }
            Err(reason) => self.refusal = Some(reason),
        }
    }

    pub(crate) fn ask_for_new_screen(&mut self) {
        self.new_screen.get_or_insert_default();
    }

    pub(crate) fn is_editing(&self, screen: &str) -> bool {
        self.benches.contains_key(screen)
    }

    /// The titles of the screens and symbols that have unsaved edits.
    pub(crate) fn unsaved(&self) -> Vec<String> {
        let all = self.benches.values().flat_map(Bench::chain);
        all.filter(|bench| bench.is_changed()).map(|bench| bench.work.title()).collect()
    }

    /// After the project has been read again.
    pub(crate) fn follow(&mut self, link: &Link) {
        self.benches.values_mut().for_each(|bench| bench.follow(link));
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.ctx.as_ref().is_some_and(mimic::is_rendering)
    }
}

/// Its kind and its name.
fn title(element: &Element) -> String {
    let names = [&element.label, element.subject.as_ref().unwrap_or(&element.id), &element.id];
    let kind = format::sentence(&element.kind.name());
    names
        .into_iter()
        .find(|it| !it.is_empty())
        .map_or(kind.clone(), |name| format!("{kind}: {name}"))
}

/// What is selected.
fn describe(work: &Work) -> String {
    let mut groups = work.selected().map(|it| it.group.split('/').next().unwrap_or_default());
    let is_group =
        groups.next().is_some_and(|first| !first.is_empty() && groups.all(|it| it == first));
    match work.focus.selection[..] {
        [] if work.focus.is_faceplate => "The faceplate".into(),
        [] => if work.is_symbol { "The symbol" } else { "The screen" }.into(),
        [only] => title(&work.elements()[only]),
        ref all if is_group => format!("A group of {}", all.len()),
        ref all => format!("{} elements", all.len()),
    }
}
