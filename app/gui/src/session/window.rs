//! Draws the windows of a plant. Each has the top bar, the alarm banner, and panes.

use super::{Prompt, Session};
use crate::command::Command;
use crate::dock::{Geometry, MAIN, Occupant};
use crate::format::sentence;
use crate::link::Link;
use crate::shell::{Preferences, bar_ui};
use crate::theme::{self, palette};
use crate::travel;
use crate::views::{self, Request, View, Views};
use crate::widgets::{dialog_ui, empty_ui, field_ui};
use egui::{CentralPanel, Context, Event, Frame, Key, Margin, Panel, Rect, Ui};
use egui::{ViewportBuilder, ViewportClass, ViewportCommand, ViewportId};
use leitstand_plugin_api::Outcome;

pub(super) fn viewport(key: u32) -> ViewportId {
    if key == MAIN { ViewportId::ROOT } else { ViewportId::from_hash_of(("window", key)) }
}

struct Filling<'a> {
    views: &'a mut Views,
    link: &'a mut Link,
    preferences: &'a Preferences,
    request: Option<Request>,
}

impl Occupant for Filling<'_> {
    fn title(&self, view: View) -> String {
        view.title(&self.views.screens).into()
    }

    fn screen_name(&self, view: View) -> &str {
        if let View::Screen(index) = view {
            self.views.screens.get(index).map_or("", |it| &it.name)
        } else {
            ""
        }
    }

    fn view_ui(&mut self, ui: &mut Ui, view: View) {
        self.request = self.views.ui(ui, view, self.link, self.preferences).or(self.request.take());
    }
}

impl Session {
    /// Fills `ui`, which is the main window, and draws the others. It returns what the user asks
    /// that is not about this plant alone.
    pub(crate) fn ui(&mut self, ui: &mut Ui, preferences: &Preferences) -> Option<Command> {
        let mut command = self.window_ui(ui, MAIN, preferences);
        let others: Vec<_> =
            self.dock.windows()[1..].iter().map(|it| (it.key, it.current, it.opened)).collect();
        for (key, current, Geometry { rect, is_full_screen }) in others {
            let builder = ViewportBuilder::default()
                .with_app_id("leitstand")
                .with_title(format!(
                    "{} - {}",
                    current.title(&self.views.screens),
                    self.link.project.name
                ))
                .with_inner_size(rect.map_or([1280.0, 720.0].into(), |it| it.size()))
                .with_min_inner_size([640.0, 400.0])
                .with_fullscreen(is_full_screen);
            let builder =
                rect.into_iter().fold(builder, |builder, rect| builder.with_position(rect.min));
            ui.ctx().clone().show_viewport_immediate(viewport(key), builder, |ui, class| {
                command = self.window_ui(ui, key, preferences).or(command.take());
                if class == ViewportClass::Immediate {
                    crate::focus::ring_ui(ui);
                    ui.input(|input| input.viewport().close_requested())
                        .then(|| self.dock.close_window(key));
                }
            });
        }
        if self.dock.windows().iter().all(|window| window.key != self.overlaid) {
            self.overlaid = MAIN;
        }
        if let Some(outcome) = self.pacing.and_then(|command| self.link.outcome(command)) {
            self.mishap =
                (*outcome != Outcome::Done).then(|| format!("The change of speed was {outcome}"));
            self.pacing = None;
        }
        self.link.end_frame();
        command
    }

    /// Puts the main window where the layout has it.
    pub(crate) fn place_main_window(&mut self, ctx: &Context) {
        let Geometry { rect, is_full_screen } = self.dock.window(MAIN).opened;
        let Some(rect) = rect else { return };
        let commands = [
            ViewportCommand::OuterPosition(rect.min),
            ViewportCommand::InnerSize(rect.size()),
            ViewportCommand::Fullscreen(is_full_screen),
        ];
        commands
            .into_iter()
            .for_each(|command| ctx.send_viewport_cmd_to(ViewportId::ROOT, command));
    }

    fn window_ui(&mut self, ui: &mut Ui, key: u32, preferences: &Preferences) -> Option<Command> {
        let pressed =
            (ui.ctx().viewport_id() == viewport(key)).then(|| self.take_input(ui, key)).flatten();
        let bar = bar_ui(ui, |ui| self.bar_ui(ui, key, preferences));
        let room = ui.available_rect_before_wrap();
        let body = match self.standstill() {
            Some((title, advice)) => {
                self.standstill_ui(ui, title, &advice);
                None
            }
            None => self.body_ui(ui, key, preferences),
        };
        let overlay = (key == self.overlaid)
            .then(|| self.overlays_ui(ui, room.with_min_y(room.min.y + 38.0)))
            .flatten();
        let request = pressed.map(Request::Command).or(bar).or(body).or(overlay)?;
        self.obey(ui, key, request)
    }

    /// Before anything is drawn.
    fn take_input(&mut self, ui: &Ui, key: u32) -> Option<Command> {
        let is_input = |event: &Event| {
            matches!(
                event,
                Event::Key { .. } | Event::PointerButton { .. } | Event::MouseWheel { .. }
            )
        };
        if ui.input(|input| input.events.iter().any(is_input)) {
            self.link.desk.gate().note_input();
            if self.faceplate.is_none()
                && self.prompt.is_none()
                && self.forms.counter.editor().is_none()
            {
                self.overlaid = key;
            }
        }
        let geometry = &mut self.dock.window(key).geometry;
        ui.input(|input| {
            let window = input.viewport();
            geometry.is_full_screen = window.fullscreen.unwrap_or(false);
            let rect = window.outer_rect.zip(window.inner_rect);
            geometry.rect = rect
                .map(|(outer, inner)| Rect::from_min_size(outer.min, inner.size()))
                .or(geometry.rect);
        });
        let dialogs_have_f11 = || {
            self.forms.counter.editor().is_some()
                || self.link.project.forms().any(|it| it.key == Some(11))
        };
        let pressed = Command::take_pressed(ui, |key| key != Key::F11 || !dialogs_have_f11());
        if self.shows_forms() {
            self.forms.take_keys(ui, &mut self.link);
        }
        pressed
    }

    pub(super) fn may_look(&self) -> bool {
        self.link.desk.person().role.is_some()
    }

    /// Forms are not archived, and masks would change the present.
    pub(super) fn shows_forms(&self) -> bool {
        self.may_look()
            && !self.link.desk.is_travelling
            && !matches!(self.prompt, Some(Prompt::LogIn(_)))
    }

    /// Why no value is shown, if none is: one that looked live would mislead.
    fn standstill(&self) -> Option<(&'static str, String)> {
        if let Some(cause) = &self.link.breakdown {
            return Some((
                "The plant is not running",
                format!("{cause}. Choose Project, then Restart."),
            ));
        }
        if let Some(stall) = self.link.desk.stall() {
            let advice = format!(
                "{}. If it does not return, Leitstand must be ended.",
                sentence(&stall.to_string())
            );
            return Some(("The plant stands still", advice));
        }
        let advice = || "This happens once, so that its trends are not empty.".into();
        self.link.live().warming_up.map(|_| ("Simulating the plant's past", advice()))
    }

    fn standstill_ui(&self, ui: &mut Ui, title: &str, advice: &str) {
        CentralPanel::default().show(ui, |ui| {
            empty_ui(ui, title, advice);
            if let Some(cause) = &self.mishap {
                ui.vertical_centered(|ui| ui.colored_label(palette(ui).error, cause));
            }
            if let Some(done) = self.link.live().warming_up {
                ui.vertical_centered(|ui| {
                    ui.add(egui::ProgressBar::new(done).desired_width(320.0).desired_height(8.0))
                });
            }
        });
    }

    fn body_ui(&mut self, ui: &mut Ui, key: u32, preferences: &Preferences) -> Option<Request> {
        let palette = palette(ui);
        let waiting =
            self.link.live().alarms.first().filter(|alarm| alarm.active && !alarm.acknowledged);
        let fill = waiting.map_or(palette.panel, |alarm| {
            palette.panel.lerp_to_gamma(theme::alarm_colors(alarm.priority).0, 0.2)
        });
        let frame = Frame::new().fill(fill).inner_margin(Margin::symmetric(14, 0));
        let banner = Panel::top("banner").frame(frame).exact_size(38.0).resizable(false);
        let banner = banner.show(ui, |ui| views::banner_ui(ui, &mut self.link)).inner;
        let notice = views::notices_ui(ui, &self.link, &mut self.mishap);
        if !self.may_look() {
            let locked = CentralPanel::default().show(ui, |ui| {
                empty_ui(
                    ui,
                    "Nobody is logged in",
                    "The plant runs on, and its alarms show above.",
                );
                ui.vertical_centered(|ui| ui.button("Log in to see the plant").clicked()).inner
            });
            return locked.inner.then_some(Request::Command(Command::LogIn));
        }

        travel::bar_ui(ui, &mut self.link);
        views::troubles_ui(ui, self.link.live());
        if let Some(cause) = self.link.schedule.failure() {
            views::trouble_ui(
                ui,
                "report",
                "A scheduled report is overdue. It will be tried again.",
                &cause,
            );
        }
        let mut filling =
            Filling { views: &mut self.views, link: &mut self.link, preferences, request: None };
        CentralPanel::default()
            .frame(Frame::new().fill(palette.rule))
            .show(ui, |ui| self.dock.ui(ui, key, &mut filling));
        banner.or(notice).or(filling.request)
    }

    fn overlays_ui(&mut self, ui: &Ui, room: Rect) -> Option<Request> {
        // Logging in is all that is left, for it takes a role to stop the plant.
        let is_barred = self.standstill().is_some() || !self.may_look();
        if is_barred {
            self.faceplate = None;
            self.prompt.take_if(|prompt| !matches!(prompt, Prompt::LogIn(_)));
        }
        let faceplate = self.faceplate.as_mut().and_then(|it| it.ui(ui, room, &mut self.link));
        let created = (!is_barred)
            .then(|| self.views.studio.dialogs_ui(ui, &self.views.screens, &mut self.link))
            .flatten();
        if self.shows_forms() && !is_barred {
            self.forms.ui(ui, &mut self.link);
        }
        let (mut prompt, mut found) = (self.prompt.take(), None);
        prompt.take_if(|prompt| match prompt {
            Prompt::Handling(dialog) => !dialog.ui(ui, &mut self.link),
            Prompt::LogIn(login) => !login.ui(ui, &mut self.link),
            Prompt::Search(search) => !search.ui(ui, self, &mut found),
            Prompt::SaveLayout(name) => !self.save_layout_ui(ui, name),
        });
        self.prompt = prompt;
        faceplate.or(created).or(found)
    }

    /// Says whether it stays open.
    fn save_layout_ui(&mut self, ui: &Ui, name: &mut String) -> bool {
        let mut saves = false;
        let is_open = dialog_ui(ui, "Save the layout", |ui| {
            let field = field_ui(ui, "Name", name, "such as Night shift");
            saves = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
            crate::focus::take_if_free(ui, &field);
            let is_taken = self.layouts.names().iter().any(|it| it == name.trim());
            saves |= ui.button(if is_taken { "Replace" } else { "Save" }).clicked();
        });
        saves &= !name.trim().is_empty();
        if saves {
            self.mishap = self
                .layouts
                .save(name.trim(), &self.dock, &self.views.screens)
                .err()
                .map(|it| sentence(&it));
        }
        is_open && !saves
    }
}
