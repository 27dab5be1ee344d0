//! The whole window: the top bar, the open plant, and the way to another.

use crate::command::Command;
use crate::format::sentence;
use crate::session::{Blueprint, Session};
use crate::shell::{
    Choice, Dialog, Opening, Preferences, Progress, bar_ui, project_menu_ui, welcome_ui,
};
use crate::sound::Sound;
use crate::theme;
use crate::views::Request;
use crate::widgets::{dialog_ui, empty_ui};
use crate::workbench::Workbench;
use anyhow::{Context as _, Result};
use egui::{Context, Theme, Ui, ViewportCommand, ViewportId};
use leitstand_engine::access::Role;
use leitstand_engine::plugins::Plugins;
use leitstand_engine::station::Settings;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// What all plants in a window share.
#[derive(Clone)]
pub struct Environment {
    pub plugins: Plugins,
    /// Why libraries in the plugin folders are not used.
    pub rejected: Vec<String>,
    /// Where the theme and the recent projects are kept, if anywhere.
    pub preferences: Option<PathBuf>,
}

/// What a window starts with.
pub enum Subject {
    Plant(Blueprint),
    Plugin(Workbench),
}

pub struct App {
    environment: Environment,
    /// Those of the first plant. Later ones differ in their data folder.
    settings: Settings,
    first_project: PathBuf,
    workbench: Option<Workbench>,
    preferences: Preferences,
    session: Option<Session>,
    opening: Option<Opening>,
    dialog: Option<Dialog>,
    /// What would stop the plant, and waits for the user to give up unsaved edits.
    doubted: Option<Command>,
    /// What was odd in the table that the project being opened was made of.
    table_warnings: Vec<String>,
    /// Set once nothing may keep the window from closing.
    pub(crate) is_closing: bool,
    /// Only a real window has one.
    pub(crate) sound: Option<Sound>,
}

impl App {
    /// Starts the plant. `ctx` must not have begun a frame yet, because this sets its fonts.
    pub fn new(
        ctx: &Context,
        environment: Environment,
        subject: Subject,
        settings: Settings,
    ) -> Result<Self> {
        theme::install(ctx);
        let (first_project, session, workbench) = match subject {
            Subject::Plugin(workbench) => (workbench.project.clone(), None, Some(workbench)),
            Subject::Plant(blueprint) => {
                let session = Session::start(ctx, blueprint, &environment, settings.clone())?;
                (session.link.location.address(), Some(session), None)
            }
        };
        let preferences = Preferences::read(environment.preferences.as_deref());
        let mut app = Self {
            environment,
            settings,
            first_project,
            workbench,
            preferences,
            session: None,
            opening: None,
            dialog: None,
            doubted: None,
            table_warnings: Vec::new(),
            is_closing: false,
            sound: None,
        };
        app.set_dark(ctx, app.preferences.dark);
        session.into_iter().for_each(|session| app.adopt(ctx, session));
        Ok(app)
    }

    pub(crate) fn set_dark(&mut self, ctx: &Context, dark: bool) {
        self.preferences.dark = dark;
        ctx.set_theme(if dark { Theme::Dark } else { Theme::Light });
    }

    /// Switches to a screen, or to one of the other views, by its name.
    pub fn show(&mut self, name: &str) -> Result<()> {
        self.session.as_mut().context("no plant is open")?.show(name)
    }

    /// Lets a paused plant run for so much longer.
    pub fn resume(&mut self, duration: Duration) {
        self.session.iter_mut().for_each(|session| session.link.desk.resume(duration));
    }

    /// Whether further frames would show nothing new.
    pub fn is_settled(&self) -> bool {
        self.opening.is_none() && self.session.as_ref().is_none_or(|session| session.is_settled())
    }

    /// Stops the plant cleanly.
    pub fn stop(&mut self) -> Result<()> {
        // The plants that a switch has in hand must stop cleanly too.
        let started = self.opening.take().and_then(Opening::finish);
        self.session.take().or(started).map_or(Ok(()), |mut session| session.stop())
    }

    /// Takes in what other threads have for the window. It draws nothing.
    pub(crate) fn receive(&mut self, ctx: &Context) {
        self.session.iter_mut().for_each(|session| session.receive(ctx));
        self.sound_horn();
        if self.workbench.as_mut().is_some_and(|it| it.receive(ctx))
            && self.session.is_none()
            && self.opening.is_none()
        {
            self.environment.rejected.extend(self.environment.plugins.adopt_changed());
            self.open(ctx, self.first_project.clone());
        }
        let Some(progress) = self.opening.as_ref().and_then(Opening::poll) else { return };
        self.opening = None;
        match progress {
            Ok(Progress::Written(project, warnings)) => {
                self.open(ctx, project);
                self.table_warnings = warnings;
            }
            Ok(Progress::Read(blueprint)) => {
                let is_first = blueprint.location.address() == self.first_project;
                let (old, data) =
                    (self.session.take(), is_first.then(|| self.settings.data.clone()));
                let settings = (self.settings.clone(), data);
                self.opening =
                    Some(Opening::start(ctx, *blueprint, old, &self.environment, settings));
            }
            Ok(Progress::Started(session)) => self.adopt(ctx, *session),
            Err(error) => self.dialog.get_or_insert_default().error = Some(format!("{error:#}")),
        }
    }

    fn sound_horn(&mut self) {
        let Some(sound) = &mut self.sound else { return };
        let link = self.session.as_mut().map(|session| &mut session.link);
        sound.set(
            link.as_ref()
                .filter(|it| !self.preferences.mute && it.live().warming_up.is_none())
                .and_then(|it| it.live().horn()),
        );
        if let Some(link) = link {
            link.mute = self
                .preferences
                .mute
                .then(|| "It is switched off in the Project menu.".into())
                .or(sound.failure());
        }
    }

    fn adopt(&mut self, ctx: &Context, mut session: Session) {
        session.entitle(ctx);
        session.place_main_window(ctx);
        session.warn(std::mem::take(&mut self.table_warnings));
        self.preferences.remember(session.link.location.address());
        self.preferences.write(self.environment.preferences.as_deref());
        (self.session, self.dialog) = (Some(session), None);
    }

    fn open(&mut self, ctx: &Context, project: PathBuf) {
        let is_table = project.is_file()
            && project.extension().is_none_or(|it| !it.eq_ignore_ascii_case("toml"));
        if self.opening.is_some() {
            return;
        }
        self.table_warnings.clear();
        self.dialog =
            Some(if is_table { Dialog::for_table(&project) } else { Dialog::about(&project) });
        self.opening = (!is_table).then(|| Opening::read(ctx, project, &self.environment));
    }

    pub fn ui(&mut self, ui: &mut Ui) {
        let ctx = ui.ctx().clone();
        self.receive(&ctx);
        let dropped =
            ui.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned()));
        if ui.input(|input| input.viewport().close_requested()) && !self.is_closing {
            ctx.send_viewport_cmd(ViewportCommand::CancelClose);
            self.ask(&ctx, Command::Quit);
        }

        self.workbench.iter().for_each(|workbench| workbench.ui(ui, self.session.is_some()));
        let command = match &mut self.session {
            Some(session) => session.ui(ui, &self.preferences),
            None => self.vacant_ui(ui),
        };
        let choice =
            self.dialog.as_mut().and_then(|dialog| dialog.ui(&ctx, self.opening.is_some()));
        match choice {
            // Whoever has opened the dialog may have been logged out since.
            Some(Choice::Open(_) | Choice::Table { .. }) if !self.may_stop() => self.dialog = None,
            Some(Choice::Open(project)) => self.ask(&ctx, Command::Open(project)),
            Some(Choice::Table { file, folder }) => {
                self.opening = Some(Opening::write(&ctx, file, folder))
            }
            // By now the old plant is stopping, and giving up would leave none.
            Some(Choice::Cancel) if self.is_switching() => {}
            Some(Choice::Cancel) => (self.dialog, self.opening) = (None, None),
            None => {}
        }
        command
            .or(dropped.map(Command::Open))
            .into_iter()
            .for_each(|command| self.ask(&ctx, command));
        self.doubt_ui(ui);
        crate::focus::ring_ui(ui);
    }

    /// The window without a plant.
    fn vacant_ui(&mut self, ui: &mut Ui) -> Option<Command> {
        let pressed = Command::take_pressed(ui, |_| true);
        let menu = bar_ui(ui, |ui| project_menu_ui(ui, &self.preferences, false));
        let body = egui::CentralPanel::default().show(ui, |ui| {
            let Some((title, advice)) = self.workbench.as_ref().and_then(Workbench::advice) else {
                return welcome_ui(ui, &self.preferences);
            };
            empty_ui(ui, title, advice);
            None
        });
        if let Some(Request::Command(command)) = menu {
            Some(command)
        } else {
            body.inner.or(pressed)
        }
    }

    fn is_switching(&self) -> bool {
        self.opening.as_ref().is_some_and(|opening| opening.is_switching)
    }

    /// Whether the user may stop the plant. If not, they are told why.
    fn may_stop(&mut self) -> bool {
        let Some(session) = &mut self.session else { return true };
        let refusal = session.link.desk.person().require(Role::Operator).err();
        session.mishap = refusal.as_ref().map(|cause| format!("The plant is not stopped: {cause}"));
        refusal.is_none()
    }

    fn unsaved(&self) -> Vec<String> {
        self.session.iter().flat_map(Session::unsaved).collect()
    }

    /// Obeys, unless that would stop the plant for someone who may not, or lose edits.
    fn ask(&mut self, ctx: &Context, command: Command) {
        ctx.request_repaint();
        egui::Popup::close_all(ctx);
        match command {
            Command::ToggleTheme | Command::ToggleSound => self.obey(ctx, command),
            _ if !self.may_stop() => {}
            Command::Browse => self.obey(ctx, command),
            _ if self.unsaved().is_empty() => self.obey(ctx, command),
            _ => self.doubted = Some(command),
        }
    }

    fn doubt_ui(&mut self, ui: &Ui) {
        let Some(command) = self.doubted.take() else { return };
        let (mut goes_on, mut stays) = (false, false);
        let is_open = dialog_ui(ui, "There are unsaved edits", |ui| {
            ui.label(sentence(&format!(
                "this stops the plant, and what you have drawn in {} is lost.",
                self.unsaved().join(", ")
            )));
            ui.horizontal(|ui| {
                stays = ui.button("Keep editing").clicked();
                goes_on = ui.button("Give them up").clicked();
            });
        });
        if goes_on && self.may_stop() {
            self.obey(ui.ctx(), command);
        } else if is_open && !stays {
            self.doubted = Some(command);
        }
    }

    fn obey(&mut self, ctx: &Context, command: Command) {
        match command {
            Command::Browse => self.dialog = Some(Dialog::default()),
            Command::BrowseTable => self.dialog = Some(Dialog::for_table(Path::new(""))),
            Command::Open(project) => self.open(ctx, project),
            Command::Restart => {
                let address = self.session.as_ref().map(|session| session.link.location.address());
                address.into_iter().for_each(|project| self.open(ctx, project));
            }
            Command::Quit => {
                self.is_closing = true;
                ctx.send_viewport_cmd_to(ViewportId::ROOT, ViewportCommand::Close);
            }
            Command::ToggleTheme | Command::ToggleSound => {
                self.preferences.mute ^= command == Command::ToggleSound;
                self.set_dark(ctx, self.preferences.dark ^ (command == Command::ToggleTheme));
                self.preferences.write(self.environment.preferences.as_deref());
            }
            // All others are about a plant, and there is none.
            _ => {}
        }
    }
}
