//! One open plant: its link, its views, and where the operator has put them.

mod bar;
mod blueprint;
mod login;
mod requests;
mod search;
mod window;

pub use blueprint::Blueprint;

use crate::Environment;
use crate::dock::{Dock, Layouts, MAIN};
use crate::faceplate::Faceplate;
use crate::forms::Forms;
use crate::link::Link;
use crate::views::{HandlingDialog, View, Views};
use anyhow::{Result, bail};
use blueprint::Extra;
use leitstand_engine::project::unknown;
use leitstand_engine::station::{Edition, Settings};
use leitstand_faces::{Counter, Premises};
use leitstand_plugin_api::CommandId;
use std::time::Duration;

/// A plant that stands still sends no update, so the window looks by itself after so long.
const STALL_CHECK: Duration = Duration::from_secs(3);

pub(crate) struct Session {
    pub(crate) link: Link,
    views: Views,
    dock: Dock,
    layouts: Layouts,
    /// What lies over the views, and in which window.
    faceplate: Option<Faceplate>,
    prompt: Option<Prompt>,
    forms: Forms,
    overlaid: u32,
    /// The last command for the clock, until it has ended.
    pacing: Option<CommandId>,
    /// Why the last command to the window has failed, until the next.
    pub(crate) mishap: Option<String>,
}

enum Prompt {
    Handling(HandlingDialog),
    Search(search::Search),
    LogIn(login::LogIn),
    /// With the name that is being typed.
    SaveLayout(String),
}

impl Session {
    pub(crate) fn start(
        ctx: &egui::Context,
        blueprint: Blueprint,
        environment: &Environment,
        settings: Settings,
    ) -> Result<Self> {
        let Blueprint { location, warnings, project, sources, extra } = blueprint;
        let Extra { screens, reports } = extra;
        let link = Link::start(
            ctx,
            (location, project, sources),
            reports.clone(),
            &environment.plugins,
            settings,
        )?;
        let premises = Premises {
            location: link.location.clone(),
            plugins: environment.plugins.clone(),
            data: link.data().into(),
            gate: link.desk.gate().clone(),
            read_rest: |files, project| drop(Extra::read(files, project)),
        };
        let (mut dock, repaint) = (Dock::new(View::first(&screens)), ctx.clone());
        let layouts = Layouts::restore(link.data(), &mut dock, &screens);
        Ok(Self {
            forms: Forms::new(Counter::new(premises, move || repaint.request_repaint())?),
            views: Views::new(screens, reports, &environment.rejected, warnings.text),
            mishap: layouts.failure().map(|cause| crate::format::sentence(cause)),
            link,
            dock,
            layouts,
            faceplate: None,
            prompt: None,
            overlaid: MAIN,
            pacing: None,
        })
    }

    pub(crate) fn stop(&mut self) -> Result<()> {
        // Losing it costs nothing but convenience, and there is no window left to say so.
        let _ = self.layouts.keep(&self.dock, &self.views.screens);
        self.link.desk.stop()
    }

    pub(crate) fn entitle(&self, ctx: &egui::Context) {
        let title = format!("{} - Leitstand", self.link.project.name);
        ctx.send_viewport_cmd_to(egui::ViewportId::ROOT, egui::ViewportCommand::Title(title));
    }

    /// Shows the first of these warnings, and adds all to those of the project.
    pub(crate) fn warn(&mut self, warnings: Vec<String>) {
        self.mishap =
            warnings.first().map(|first| crate::format::sentence(first)).or(self.mishap.take());
        self.views
            .plugins
            .warnings
            .extend(warnings.iter().map(|warning| format!("warning: {warning}\n\n")));
    }

    /// The titles of what has edits that are not saved.
    pub(crate) fn unsaved(&self) -> Vec<String> {
        self.views.studio.unsaved()
    }

    /// Takes what the plant has sent. After an edit of the project, the operator goes on
    /// looking at the same things, as far as they are still there.
    pub(crate) fn receive(&mut self, ctx: &egui::Context) {
        let old = self.link.project.clone();
        let edition = self.link.receive();
        if self.link.breakdown.is_none()
            && !(self.link.live().is_paused && self.link.desk.is_settled())
        {
            ctx.request_repaint_after(STALL_CHECK);
        }
        let Some(Edition { project, warnings, extra }) = edition else { return };
        let Extra { screens, reports } = extra.downcast().map(|extra| *extra).unwrap_or_default();
        let same = |view| match view {
            View::Screen(index) => screens
                .iter()
                .position(|it| it.name == self.views.screens[index].name)
                .map(View::Screen),
            other => Some(other),
        };
        self.dock.follow(same, View::first(&screens));
        self.views.screens = screens;
        self.views.follow(&old.catalog, &self.link);
        self.link.schedule.follow(project, reports.clone());
        self.views.reports.follow(reports);
        self.views.plugins.warnings = warnings.text;
        self.faceplate = self.faceplate.take().and_then(|faceplate| faceplate.follow(&self.link));
        if let Some(Prompt::Search(search)) = &mut self.prompt {
            search.forget();
        }
        self.entitle(ctx);
    }

    /// Whether the plant is paused, and all that the views have asked for has come.
    pub(crate) fn is_settled(&self) -> bool {
        let mut on_show = self.dock.windows().iter().flat_map(|window| window.on_show());
        let is_busy = on_show.any(|view| self.views.is_busy(view))
            || self.views.studio.is_busy()
            || matches!(&self.prompt, Some(Prompt::LogIn(login)) if login.is_busy());
        self.link.is_settled()
            && !is_busy
            && (self.forms.counter.is_idle() || self.link.desk.is_travelling)
    }

    /// Switches to a screen by its name or title, to another view, a device's page, a report, a
    /// dialog, or the details of a signal.
    pub(crate) fn show(&mut self, name: &str) -> Result<()> {
        let (views, project) = (&mut self.views, self.link.project.clone());
        let screens = views.screens.iter().zip((0..).map(View::Screen));
        let names =
            screens.clone().map(|(screen, view)| (view, screen.name.as_str())).chain(View::names());
        let titles = screens.map(|(screen, view)| (view, screen.title.as_str()));
        let view = match names.clone().chain(titles).find(|(_, own)| own.eq_ignore_ascii_case(name))
        {
            Some((view, _)) => view,
            None if views.plugins.show(name, &project) => View::Plugins,
            None if views.reports.show(name) => View::Reports,
            None if name == "masks" || project.forms().any(|it| it.name == name) => {
                self.forms.counter.open(name, &mut self.link);
                return Ok(());
            }
            None if project.catalog.find(name).is_some() => {
                views.detail.show(name.into());
                View::Detail
            }
            None => {
                let names = names.map(|(_, name)| name).chain(project.device_names());
                bail!(unknown("screen", name, names.chain(views.reports.names())));
            }
        };
        self.dock.show(view, MAIN);
        Ok(())
    }
}
