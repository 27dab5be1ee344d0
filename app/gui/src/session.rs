//! One open plant: its link, its screens, and what the operator is looking at.

use crate::editor::Studio;
use crate::faceplate::Faceplate;
use crate::forms::Forms;
use crate::link::Link;
use crate::screen::Screen;
use crate::theme::{self, palette};
use crate::views::{
    self, AlarmsView, HandlingDialog, JournalView, Page, PluginsView, ReportsView, Request,
    SignalsView, TrendView, ValuesView, View,
};
use crate::widgets::empty_ui;
use crate::{Environment, travel};
use anyhow::{Result, bail};
use egui::{CentralPanel, Frame, Margin, Panel, Ui};
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::{Files, Location, Project, Report};
use leitstand_engine::station::{Edition, Settings, Sources};
use leitstand_faces::{Counter, Premises};
use leitstand_plugin_api::Action;
use leitstand_plugin_api::config::Problems;
use leitstand_report::Definition;
use std::sync::Arc;

/// A project with its screens and reports, checked and ready to run in the window.
pub struct Blueprint {
    pub location: Location,
    pub warnings: Report,
    project: Arc<Project>,
    sources: Sources,
    extra: Extra,
}

/// What the window needs of a project besides the plant.
#[derive(Default)]
struct Extra {
    screens: Vec<Screen>,
    reports: Arc<[Definition]>,
}

impl Extra {
    fn read(files: &mut Files, project: &Project) -> Self {
        let screens = Screen::read_all(files, project);
        Self { screens, reports: Definition::read_all(files, project).into() }
    }
}

impl Blueprint {
    pub fn read(location: Location, plugins: &Plugins) -> Result<Self, Report> {
        let mut files = Files::new(&location);
        let read = Project::read(&mut files, plugins)
            .map(|project| (Extra::read(&mut files, &project), project));
        match (read, files.report()) {
            (Some((extra, project)), warnings @ Report { errors: 0, .. }) => {
                let sources =
                    Sources::new(&files, |files, project| Box::new(Extra::read(files, project)));
                Ok(Self { location, warnings, project: project.into(), sources, extra })
            }
            (_, report) => Err(report),
        }
    }

    pub fn project(&self) -> &Project {
        &self.project
    }
}

pub(crate) struct Session {
    pub(crate) link: Link,
    studio: Studio,
    screens: Vec<Screen>,
    view: View,
    faceplate: Option<Faceplate>,
    handling: Option<HandlingDialog>,
    forms: Forms,
    values: ValuesView,
    alarms: AlarmsView,
    trend: TrendView,
    journal: JournalView,
    reports: ReportsView,
    signals: SignalsView,
    plugins: PluginsView,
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
        // The trend view starts with the project's first trend, so that it is not empty.
        let mut trend = TrendView::new();
        if let Some((signals, span)) = screens.iter().find_map(Screen::first_trend) {
            trend.show(signals, Some(span));
        }
        let premises = Premises {
            location: location.clone(),
            plugins: environment.plugins.clone(),
            data: settings.data.clone(),
            user: leitstand_engine::console::user(),
            read_rest: |files, project| drop(Extra::read(files, project)),
        };
        let repaint = ctx.clone();
        Ok(Self {
            forms: Forms::new(Counter::new(premises, move || repaint.request_repaint())?),
            link: Link::start(
                ctx,
                (location, project, sources),
                reports.clone(),
                &environment.plugins,
                settings,
            )?,
            studio: Studio::default(),
            view: if screens.is_empty() { View::Signals } else { View::Screen(0) },
            screens,
            plugins: PluginsView::new(&environment.rejected, warnings.text),
            faceplate: None,
            handling: None,
            values: ValuesView::default(),
            alarms: AlarmsView::default(),
            trend,
            journal: JournalView::default(),
            reports: ReportsView::new(reports),
            signals: SignalsView::default(),
        })
    }

    pub(crate) fn entitle(&self, ctx: &egui::Context) {
        let title = format!("{} - Leitstand", self.link.project.name);
        ctx.send_viewport_cmd(egui::ViewportCommand::Title(title));
    }

    /// Takes what the plant has sent. After an edit of the project, the operator goes on
    /// looking at the same things, as far as they are still there.
    pub(crate) fn receive(&mut self, ctx: &egui::Context) {
        let old = self.link.project.clone();
        let Some(Edition { project, warnings, extra }) = self.link.receive() else { return };
        let Extra { screens, reports } = extra.downcast().map(|extra| *extra).unwrap_or_default();
        if let View::Screen(index) = self.view {
            let same = screens.iter().position(|screen| screen.name == self.screens[index].name);
            self.view =
                same.or((!screens.is_empty()).then_some(0)).map_or(View::Signals, View::Screen);
        }
        self.screens = screens;
        self.trend.follow(&old.catalog, &project.catalog);
        self.signals.follow();
        self.values.follow();
        self.studio.follow(&self.link);
        self.link.schedule.follow(project, reports.clone());
        self.reports.follow(reports);
        self.faceplate = self.faceplate.take().and_then(|faceplate| faceplate.follow(&self.link));
        self.plugins.warnings = warnings.text;
        self.entitle(ctx);
    }

    /// Whether the plant is paused, and all that the views have asked for has come.
    pub(crate) fn is_settled(&self) -> bool {
        let is_busy = match self.view {
            View::Reports => self.reports.is_busy(),
            View::Journal => self.journal.is_busy(),
            View::Alarms(Page::Statistics) => self.alarms.is_busy(),
            _ => false,
        };
        self.link.is_settled()
            && !self.studio.is_busy()
            && !self.trend.is_busy()
            && !is_busy
            && self.forms.counter.is_idle()
    }

    /// Switches to a screen by its name or title, to another view, a device's page, or a report.
    pub(crate) fn show(&mut self, name: &str) -> Result<()> {
        let screens = self.screens.iter().zip((0..).map(View::Screen));
        let names = screens
            .clone()
            .map(|(screen, view)| (view, screen.name.as_str()))
            .chain(View::FIXED)
            .chain(Page::NAMES.map(|(page, name)| (View::Alarms(page), name)));
        let titles = screens.map(|(screen, view)| (view, screen.title.as_str()));
        let Some((view, _)) =
            names.clone().chain(titles).find(|(_, own)| own.eq_ignore_ascii_case(name))
        else {
            if self.plugins.show(name, &self.link.project) {
                self.view = View::Plugins;
                return Ok(());
            }
            if self.reports.show(name) {
                self.view = View::Reports;
                return Ok(());
            }
            if name == "masks" || self.link.project.forms().any(|it| it.name == name) {
                self.forms.counter.open(name, &mut self.link);
                return Ok(());
            }
            let names = names.map(|(_, name)| name).chain(self.link.project.device_names());
            let names = names.chain(self.reports.names());
            bail!(
                "there is no screen `{name}`; {}",
                Problems::suggest(name, names).unwrap_or_default()
            );
        };
        self.view = view;
        Ok(())
    }

    /// Before anything is drawn.
    pub(crate) fn take_keys(&mut self, ui: &Ui) {
        self.forms.take_keys(ui, &mut self.link);
        if let View::Screen(index) = self.view
            && ui.input_mut(|input| input.consume_key(egui::Modifiers::COMMAND, egui::Key::E))
        {
            self.studio.toggle(&self.screens[index], &self.link);
        }
        if ui.input_mut(|input| input.consume_key(egui::Modifiers::COMMAND, egui::Key::N)) {
            self.studio.ask_for_new_screen();
        }
        if ui.input_mut(|input| input.consume_key(egui::Modifiers::COMMAND, egui::Key::T)) {
            travel::toggle(&mut self.link);
        }
    }

    /// Any name but a dialog's opens the masks.
    pub(crate) fn open_dialog(&mut self, name: &str) {
        self.forms.counter.open(name, &mut self.link);
    }

    /// The part of the top bar that belongs to the plant.
    pub(crate) fn tabs_ui(&mut self, ui: &mut Ui) {
        if let Some(view) = views::tabs_ui(ui, self.view, &self.screens, &self.link) {
            self.obey(ui, Request::View(view));
        }
    }

    /// All below the top bar.
    pub(crate) fn ui(&mut self, ui: &mut Ui) {
        if let Some(cause) = &self.link.breakdown {
            CentralPanel::default().show(ui, |ui| {
                empty_ui(
                    ui,
                    "The plant is not running",
                    &format!("{cause}. Choose Project, then Restart."),
                )
            });
            return;
        }
        // Values that look live would mislead.
        if let Some(stall) = self.link.desk.stall() {
            let advice = format!(
                "{}. If it does not return, Leitstand must be ended.",
                crate::format::sentence(&stall.to_string())
            );
            CentralPanel::default().show(ui, |ui| empty_ui(ui, "The plant stands still", &advice));
            return;
        }
        if let Some(done) = self.link.mirror.warming_up {
            CentralPanel::default().show(ui, |ui| {
                empty_ui(
                    ui,
                    "Simulating the plant's past",
                    "This happens once, so that its trends are not empty.",
                );
                ui.vertical_centered(|ui| {
                    ui.add(egui::ProgressBar::new(done).desired_width(320.0).desired_height(8.0))
                });
            });
            return;
        }

        let palette = palette(ui);
        let waiting =
            self.link.mirror.alarms.first().filter(|alarm| alarm.active && !alarm.acknowledged);
        let fill = waiting.map_or(palette.panel, |alarm| {
            palette.panel.lerp_to_gamma(theme::alarm_colors(alarm.priority).0, 0.2)
        });
        let frame = Frame::new().fill(fill).inner_margin(Margin::symmetric(14, 0));
        let banner = Panel::top("banner")
            .frame(frame)
            .exact_size(38.0)
            .resizable(false)
            .show(ui, |ui| views::banner_ui(ui, &mut self.link));

        travel::bar_ui(ui, &mut self.link);
        views::troubles_ui(ui, &self.link.mirror);
        if let Some(cause) = self.link.schedule.failure() {
            let title = "A scheduled report is overdue. It will be tried again.";
            views::trouble_ui(ui, "report", title, &cause);
        }

        let frame = match self.view {
            View::Screen(_) => Frame::new().fill(palette.ground),
            _ => Frame::new().fill(palette.panel).inner_margin(14),
        };
        let view = CentralPanel::default().frame(frame).show(ui, |ui| self.view_ui(ui));
        let faceplate = self.faceplate.as_mut().and_then(|faceplate| {
            faceplate.ui(ui, view.response.rect.intersect(ui.max_rect()), &mut self.link)
        });
        self.handling.take_if(|dialog| !dialog.ui(ui, &mut self.link));
        self.forms.ui(ui, &mut self.link);
        let created = self.studio.dialogs_ui(ui, &self.screens, &mut self.link);
        if let Some(request) = banner.inner.or(view.inner).or(faceplate).or(created) {
            self.obey(ui, request);
        }
        self.link.end_frame();
    }

    fn view_ui(&mut self, ui: &mut Ui) -> Option<Request> {
        let link = &mut self.link;
        match self.view {
            View::Screen(index) => return self.studio.ui(ui, &self.screens[index], link),
            View::Values => return ui.push_id("values", |ui| self.values.ui(ui, link)).inner,
            View::Alarms(page) => return self.alarms.ui(ui, page, link),
            View::Journal => return ui.push_id("journal", |ui| self.journal.ui(ui, link)).inner,
            View::Signals => return ui.push_id("signals", |ui| self.signals.ui(ui, link)).inner,
            View::Trend => return self.trend.ui(ui, link),
            View::Reports => self.reports.ui(ui, link),
            View::Plugins => self.plugins.ui(ui, link),
        }
        None
    }

    fn obey(&mut self, ui: &Ui, request: Request) {
        ui.ctx().request_repaint();
        (self.faceplate, self.handling) = (None, None);
        match request {
            Request::View(view) => self.view = view,
            Request::Screen(name) => {
                self.view = self
                    .screens
                    .iter()
                    .position(|screen| screen.name == name)
                    .map_or(self.view, View::Screen)
            }
            Request::Trend(signals, span) => {
                self.trend.show(signals, span);
                self.view = View::Trend;
            }
            Request::Moment(signal, time) => {
                self.trend.show_moment(signal, time, self.link.mirror.now);
                self.view = View::Trend;
            }
            Request::Locate(name) => {
                self.view = Screen::best_for(&self.screens, &name).map_or(self.view, View::Screen);
                self.faceplate = Some(Faceplate::new(name, None, &self.link));
            }
            Request::Handle(subject) => {
                self.handling = Some(HandlingDialog::new(subject, &self.link))
            }
            Request::Faceplate { name, near, write } => {
                let faceplate = self.faceplate.insert(Faceplate::new(name, near, &self.link));
                if let Some((signal, value)) = write {
                    faceplate.choose(ui, Action::Write { signal, value });
                }
            }
            Request::Dialog(name) => self.open_dialog(&name),
            Request::Show(faceplate) => self.faceplate = Some(*faceplate),
            Request::Travel(moment, source) => {
                self.link.travel_to(Some(moment));
                self.view = Screen::best_for(&self.screens, &source)
                    .or((!self.screens.is_empty()).then_some(0))
                    .map_or(View::Signals, View::Screen);
            }
            Request::Detail(_) | Request::CloseFaceplate => {}
        }
    }
}
