//! Does what the user has asked for in one of the windows.

use super::window::viewport;
use super::{Prompt, Session};
use crate::command::Command;
use crate::dock::{Dock, MAIN, Place};
use crate::faceplate::Faceplate;
use crate::format::sentence;
use crate::screen::Screen;
use crate::travel;
use crate::views::{HandlingDialog, Page, Request, View};
use egui::{Ui, ViewportCommand};
use leitstand_engine::access::Role;
use leitstand_plugin_api::Action;

impl Session {
    /// `key` is the window in which it was asked. A command that is not about this plant alone is returned.
    pub(super) fn obey(&mut self, ui: &Ui, key: u32, request: Request) -> Option<Command> {
        ui.ctx().request_repaint();
        // A choice by the keyboard leaves its menu open.
        egui::Popup::close_all(ui.ctx());
        // Seeing to the horn interrupts nothing.
        if !matches!(request, Request::Command(Command::Acknowledge | Command::Silence)) {
            (self.faceplate, self.prompt, self.mishap, self.overlaid) = (None, None, None, key);
        }
        self.prompt.take_if(|prompt| matches!(prompt, Prompt::Search(_)));
        if let Request::Command(command) = request {
            return self.obey_command(ui, key, command);
        }
        if let Some(view) = self.prepare(ui, key, request) {
            self.overlaid = self.dock.show(view, key);
            if self.overlaid != key {
                ui.ctx().send_viewport_cmd_to(viewport(self.overlaid), ViewportCommand::Focus);
            }
        }
        None
    }

    /// Returns the view that is then to be shown.
    fn prepare(&mut self, ui: &Ui, key: u32, request: Request) -> Option<View> {
        let (views, link) = (&mut self.views, &mut self.link);
        match request {
            Request::View(view) => return Some(view),
            Request::Screen(name) => {
                return views.screens.iter().position(|it| it.name == name).map(View::Screen);
            }
            Request::Device(name) => {
                return views.plugins.show(&name, &link.project).then_some(View::Plugins);
            }
            Request::Report(name) => return views.reports.show(&name).then_some(View::Reports),
            Request::SavedTrend(name) => {
                return views.trend.open(&name, link).then_some(View::Trend);
            }
            Request::Trend(signals, span) => {
                views.trend.show(signals, span);
                return Some(View::Trend);
            }
            Request::Moment(signal, time) => {
                views.trend.show_moment(signal, time, link.mirror.now);
                return Some(View::Trend);
            }
            Request::Detail(name) => {
                views.detail.show(name);
                return Some(View::Detail);
            }
            Request::Overridden => {
                views.signals.only_overridden = true;
                return Some(View::Signals);
            }
            Request::Travel(moment, source) => {
                link.travel_to(Some(moment));
                return Some(
                    Screen::best_for(&views.screens, &source)
                        .map_or(View::first(&views.screens), View::Screen),
                );
            }
            Request::Locate(name) => {
                let screen = Screen::best_for(&views.screens, &name);
                self.faceplate = Some(Faceplate::new(name, None, link));
                return screen.map(View::Screen);
            }
            Request::Add(view, place) => self.add(view, place, key),
            Request::Handle(subject) => {
                self.prompt = Some(Prompt::Handling(HandlingDialog::new(subject, link)))
            }
            Request::Faceplate { name, near, write } => {
                let faceplate = self.faceplate.insert(Faceplate::new(name, near, link));
                if let Some((signal, value)) = write {
                    faceplate.choose(ui, Action::Write { signal, value });
                }
            }
            Request::Show(faceplate) => self.faceplate = Some(*faceplate),
            Request::Dialog(name) => match link.desk.may(Role::Operator) {
                Ok(()) => self.forms.counter.open(&name, link),
                Err(cause) => self.mishap = Some(format!("The dialog does not open: {cause}")),
            },
            Request::Command(_) | Request::CloseFaceplate => {}
        }
        None
    }

    fn obey_command(&mut self, ui: &Ui, key: u32, command: Command) -> Option<Command> {
        let (current, count) = (self.dock.window(key).current, self.views.screens.len());
        let screen = if let View::Screen(index) = current { Some(index) } else { None };
        match command {
            Command::LogIn if !self.link.desk.gate().accounts().are_in_use() => {
                self.mishap =
                    Some("This plant has no accounts; `leitstand user add` makes one".into())
            }
            Command::LogIn => self.ask(ui, Prompt::LogIn(Default::default())),
            Command::LogOut => {
                self.link.desk.gate().log_out();
                self.link.desk.follow_gate();
            }
            Command::Silence => self.link.one_click(Action::Silence),
            Command::Acknowledge => {
                let first = self.link.live().alarms.first().filter(|it| !it.acknowledged).cloned();
                self.link.acknowledge(first.as_slice());
            }
            Command::FullScreen => {
                let is_full = self.dock.window(key).geometry.is_full_screen;
                ui.ctx().send_viewport_cmd_to(viewport(key), ViewportCommand::Fullscreen(!is_full));
            }
            Command::Browse
            | Command::BrowseTable
            | Command::Open(_)
            | Command::Restart
            | Command::Quit => {
                ui.ctx().send_viewport_cmd_to(viewport(MAIN), ViewportCommand::Focus);
                return Some(command);
            }
            Command::ToggleTheme | Command::ToggleSound => return Some(command),
            _ if !self.may_look() => {}
            Command::Search => self.ask(ui, Prompt::Search(Default::default())),
            Command::Masks if self.shows_forms() => self.forms.counter.open("G", &mut self.link),
            Command::Masks => {
                self.mishap = Some("The masks do not open while the window shows the past".into())
            }
            Command::Edit => match screen {
                Some(index) => self.views.studio.toggle(&self.views.screens[index], &self.link),
                None => {
                    self.mishap = Some(
                        "Only a screen can be edited. Go to one, or make one with Ctrl+N".into(),
                    )
                }
            },
            Command::NewScreen => self.views.studio.ask_for_new_screen(),
            Command::Travel => travel::toggle(&mut self.link),
            Command::Speed(speed) => self.pacing = Some(self.link.desk.set_speed(speed)),
            Command::Back => self.dock.go_back(key),
            Command::NextScreen | Command::PreviousScreen if count == 0 => {}
            Command::NextScreen => {
                _ = self.dock.show(View::Screen(screen.map_or(0, |it| (it + 1) % count)), key)
            }
            Command::PreviousScreen => {
                _ = self.dock.show(View::Screen((screen.unwrap_or(0) + count - 1) % count), key)
            }
            Command::NextPane => self.dock.next_pane(key),
            Command::SplitRight => self.add_any(Place::Right, key),
            Command::SplitDown => self.add_any(Place::Below, key),
            Command::NewWindow => self.add_any(Place::Window, key),
            Command::ClosePane => {
                self.dock.remove(current);
                self.keep_layout();
            }
            Command::SaveLayout => self.ask(ui, Prompt::SaveLayout(String::new())),
            Command::Layout(name) => {
                self.layouts.apply(&name, &mut self.dock, &self.views.screens);
                self.place_main_window(ui.ctx());
                self.keep_layout();
            }
            Command::DeleteLayout(name) => {
                self.mishap = self.layouts.delete(&name).err().map(|it| sentence(&it))
            }
            Command::ResetLayout => {
                self.dock = Dock::new(current);
                self.keep_layout();
            }
        }
        None
    }

    fn ask(&mut self, ui: &Ui, prompt: Prompt) {
        crate::focus::release(ui);
        self.prompt = Some(prompt);
    }

    fn add(&mut self, view: View, place: Place, key: u32) {
        // A view that is alone in its window leaves another behind.
        if let Some(other) = self.free_view().filter(|_| self.dock.is_alone(view, key)) {
            let window = self.dock.show(view, key);
            self.dock.show(other, window);
        }
        self.dock.add(view, place, key);
        self.keep_layout();
    }

    /// The first that is most useful beside a screen, and is not on show yet.
    fn free_view(&self) -> Option<View> {
        let others =
            [View::Trend, View::Alarms(Page::List), View::Journal, View::Signals, View::Values];
        let screens = (0..self.views.screens.len()).map(View::Screen);
        others
            .into_iter()
            .chain(screens)
            .chain([View::Reports, View::Plugins])
            .find(|view| !self.dock.has(*view))
    }

    fn add_any(&mut self, place: Place, key: u32) {
        match self.free_view() {
            Some(view) => self.add(view, place, key),
            None => self.mishap = Some("Every view has a pane already".into()),
        }
    }

    /// So that a crash does not lose it. A file that cannot be read has been reported at the start.
    fn keep_layout(&mut self) {
        if self.layouts.failure().is_none() {
            self.mishap =
                self.layouts.keep(&self.dock, &self.views.screens).err().map(|it| sentence(&it));
        }
    }
}
