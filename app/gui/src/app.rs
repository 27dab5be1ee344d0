//! The whole window: the top bar, the open plant, and the way to another.

use crate::session::{Blueprint, Session};
use crate::shell::{Choice, Dialog, MenuChoice, Opening, Preferences, Progress, menu_ui};
use crate::sound::Sound;
use crate::theme;
use crate::widgets::empty_ui;
use crate::workbench::Workbench;
use anyhow::{Context as _, Result};
use egui::{Context, Frame, Margin, Panel, Theme, Ui};
use leitstand_engine::plugins::Plugins;
use leitstand_engine::station::Settings;
use std::path::PathBuf;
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
            sound: None,
        };
        app.set_dark(ctx, app.preferences.dark);
        session.into_iter().for_each(|session| app.adopt(ctx, session));
        Ok(app)
    }

    pub fn set_dark(&mut self, ctx: &Context, dark: bool) {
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
        self.session.take().map_or(Ok(()), |mut session| session.link.desk.stop())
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
        let project = self.opening.take().map(|opening| opening.project).unwrap_or_default();
        match progress {
            Ok(Progress::Read(blueprint)) => {
                let is_first = blueprint.location.address() == self.first_project;
                let (old, data) =
                    (self.session.take(), is_first.then(|| self.settings.data.clone()));
                let settings = (self.settings.clone(), data);
                self.opening =
                    Some(Opening::start(ctx, *blueprint, old, &self.environment, settings));
            }
            Ok(Progress::Started(session)) => self.adopt(ctx, *session),
            Err(error) => self.dialog = Some(Dialog::about(&project, Some(format!("{error:#}")))),
        }
    }

    fn sound_horn(&mut self) {
        let Some(sound) = &mut self.sound else { return };
        let link = self.session.as_mut().map(|session| &mut session.link);
        sound.set(
            link.as_ref()
                .filter(|it| !self.preferences.mute && it.mirror.warming_up.is_none())
                .and_then(|it| it.mirror.horn()),
        );
        if let Some(link) = link {
            link.mute = self
                .preferences
                .mute
                .then(|| "It is switched off in the Project menu.".into())
                .or(sound.failure());
        }
    }

    fn adopt(&mut self, ctx: &Context, session: Session) {
        session.entitle(ctx);
        self.preferences.remember(session.link.location.address());
        self.preferences.write(self.environment.preferences.as_deref());
        (self.session, self.dialog) = (Some(session), None);
    }

    fn open(&mut self, ctx: &Context, project: PathBuf) {
        if self.opening.is_none() {
            self.dialog = Some(Dialog::about(&project, None));
            self.opening = Some(Opening::read(ctx, project, &self.environment));
        }
    }

    pub fn ui(&mut self, ui: &mut Ui) {
        let ctx = ui.ctx().clone();
        self.receive(&ctx);
        if let Some(dropped) =
            ui.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned()))
        {
            self.open(&ctx, dropped);
        }

        self.session.iter_mut().for_each(|session| session.take_keys(ui));
        let frame =
            Frame::new().fill(theme::palette(ui).panel).inner_margin(Margin::symmetric(10, 0));
        Panel::top("bar")
            .frame(frame)
            .exact_size(42.0)
            .resizable(false)
            .show(ui, |ui| ui.horizontal_centered(|ui| self.bar_ui(ui)));
        self.workbench.iter().for_each(|workbench| workbench.ui(ui, self.session.is_some()));
        if let Some(session) = &mut self.session {
            session.ui(ui);
        } else {
            let usual =
                ("No plant is running", "Open one from the Project menu, or drop its folder here.");
            let (title, advice) =
                self.workbench.as_ref().and_then(Workbench::advice).unwrap_or(usual);
            egui::CentralPanel::default().show(ui, |ui| empty_ui(ui, title, advice));
        }
        match self.dialog.as_mut().and_then(|dialog| dialog.ui(&ctx, self.opening.is_some())) {
            Some(Choice::Open(project)) => self.open(&ctx, project),
            Some(Choice::Cancel) => (self.dialog, self.opening) = (None, None),
            None => {}
        }
    }

    fn bar_ui(&mut self, ui: &mut Ui) {
        match menu_ui(ui, &self.preferences, self.session.is_some()) {
            Some(MenuChoice::Browse) => self.dialog = Some(Dialog::default()),
            Some(MenuChoice::Open(project)) => self.open(ui.ctx(), project),
            Some(MenuChoice::Restart) => {
                let address = self.session.as_ref().map(|session| session.link.location.address());
                address.into_iter().for_each(|project| self.open(ui.ctx(), project));
            }
            Some(MenuChoice::Masks) => self.session.iter_mut().for_each(|it| it.open_dialog("G")),
            Some(MenuChoice::ToggleTheme) => {
                self.set_dark(ui.ctx(), !self.preferences.dark);
                self.preferences.write(self.environment.preferences.as_deref());
            }
            Some(MenuChoice::ToggleSound) => {
                self.preferences.mute = !self.preferences.mute;
                self.preferences.write(self.environment.preferences.as_deref());
            }
            None => {}
        }
        ui.add_space(4.0);
        self.session.iter_mut().for_each(|session| session.tabs_ui(ui));
    }
}
