//! One open plant: its link, its screens, and what the operator is looking at.

use crate::faceplate::Faceplate;
use crate::link::Link;
use crate::screen::{Figure, Screen};
use crate::theme::{self, palette};
use crate::views::{self, JournalView, Request, SignalsView, TrendView, View};
use crate::widgets::empty_ui;
use crate::{Environment, mimic};
use anyhow::{Result, bail};
use egui::{CentralPanel, Frame, Margin, Panel, Ui};
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::{Files, Location, Project, Report};
use leitstand_engine::station::Settings;
use leitstand_plugin_api::Action;
use leitstand_plugin_api::config::Problems;
use std::sync::Arc;

/// A project with its screens, checked and ready to run in the window.
pub struct Blueprint {
    pub location: Location,
    pub warnings: Report,
    project: Arc<Project>,
    screens: Vec<Screen>,
}

impl Blueprint {
    pub fn read(location: Location, plugins: &Plugins) -> Result<Self, Report> {
        let mut files = Files::new(&location);
        let read = Project::read(&mut files, plugins)
            .map(|project| (Screen::read_all(&mut files, &project), project));
        match (read, files.report()) {
            (Some((screens, project)), warnings @ Report { errors: 0, .. }) => {
                Ok(Self { location, warnings, project: project.into(), screens })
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
    /// It also keeps an example's unpacked files.
    pub(crate) location: Location,
    pub(crate) settings: Settings,
    screens: Vec<Screen>,
    notices: String,
    view: View,
    faceplate: Option<Faceplate>,
    trend: TrendView,
    journal: JournalView,
    signals: SignalsView,
}

impl Session {
    pub(crate) fn start(
        ctx: &egui::Context,
        blueprint: Blueprint,
        environment: &Environment,
        settings: Settings,
    ) -> Result<Self> {
        let Blueprint { location, warnings, project, screens } = blueprint;
        // The trend view starts with the project's first trend, so that it is not empty.
        let mut trend = TrendView::new();
        let mut figures =
            screens.iter().flat_map(|screen| &screen.elements).map(|element| &element.figure);
        if let Some(Figure::Trend { signals, span, .. }) =
            figures.find(|figure| matches!(figure, Figure::Trend { .. }))
        {
            trend.show(signals.clone(), Some(*span));
        }
        Ok(Self {
            link: Link::start(ctx, project, &environment.plugins, settings.clone())?,
            location,
            settings,
            view: if screens.is_empty() { View::Signals } else { View::Screen(0) },
            screens,
            notices: environment
                .rejected
                .iter()
                .map(|line| format!("{line}\n\n"))
                .chain([warnings.text])
                .collect(),
            faceplate: None,
            trend,
            journal: JournalView::default(),
            signals: SignalsView::default(),
        })
    }

    /// Switches to a screen by its name or title, or to one of the other views.
    pub(crate) fn show(&mut self, name: &str) -> Result<()> {
        let screens = self.screens.iter().zip((0..).map(View::Screen));
        let names =
            screens.clone().map(|(screen, view)| (view, screen.name.as_str())).chain(View::FIXED);
        let titles = screens.map(|(screen, view)| (view, screen.title.as_str()));
        let Some((view, _)) =
            names.clone().chain(titles).find(|(_, own)| own.eq_ignore_ascii_case(name))
        else {
            bail!(
                "there is no screen `{name}`; {}",
                Problems::suggest(name, names.map(|(_, name)| name)).unwrap_or_default()
            );
        };
        self.view = view;
        Ok(())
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

        let frame = match self.view {
            View::Screen(_) => Frame::new().fill(palette.ground),
            _ => Frame::new().fill(palette.panel).inner_margin(14),
        };
        let view = CentralPanel::default().frame(frame).show(ui, |ui| self.view_ui(ui));
        let faceplate = self
            .faceplate
            .as_mut()
            .and_then(|faceplate| faceplate.ui(ui, view.response.rect, &mut self.link));
        if let Some(request) = banner.inner.or(view.inner).or(faceplate) {
            self.obey(ui, request);
        }
        self.link.end_frame();
    }

    fn view_ui(&mut self, ui: &mut Ui) -> Option<Request> {
        let link = &mut self.link;
        match self.view {
            View::Screen(index) if self.screens[index].elements.is_empty() => {
                empty_ui(
                    ui,
                    "This screen is empty",
                    &format!("Add an [[element]] to screens/{}.toml.", self.screens[index].name),
                );
            }
            View::Screen(index) => return mimic::screen_ui(ui, &self.screens[index], link),
            View::Alarms => return ui.push_id("alarms", |ui| views::alarms_ui(ui, link)).inner,
            View::Journal => return ui.push_id("journal", |ui| self.journal.ui(ui, link)).inner,
            View::Signals => return ui.push_id("signals", |ui| self.signals.ui(ui, link)).inner,
            View::Trend => self.trend.ui(ui, link),
            View::Plugins => views::plugins_ui(ui, link, &self.notices),
        }
        None
    }

    fn obey(&mut self, ui: &Ui, request: Request) {
        ui.ctx().request_repaint();
        self.faceplate = None;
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
            Request::Faceplate { name, near, write } => {
                let faceplate = self.faceplate.insert(Faceplate::new(name, near, &self.link));
                if let Some((signal, value)) = write {
                    faceplate.choose(ui, Action::Write { signal, value });
                }
            }
            Request::CloseFaceplate => {}
        }
    }
}
