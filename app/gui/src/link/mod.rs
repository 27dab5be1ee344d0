//! All that views may know of the plant and do to it.

mod past;

pub(crate) use past::{Inquiry, Past, Pending, Progress};

use crate::desk::Desk;
use crate::mirror::Mirror;
use crate::travel::Travel;
use crate::trend::Traces;
use crate::views::{ConsoleLines, JournalLines};
use anyhow::Result;
use leitstand_engine::clock::Stopwatch;
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::{Location, Project, open_history};
use leitstand_engine::station::{Edition, Settings, Sources, Station};
use leitstand_plugin_api::{
    Action, Alarm, CommandId, Event, Handling, Outcome, Reading, SignalId, SignalInfo, Time,
};
use leitstand_report::{Definition, Schedule};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

const MISHAP: Duration = Duration::from_secs(20);

pub(crate) struct Link {
    pub(crate) project: Arc<Project>,
    /// What views draw: the present, or a past moment.
    pub(crate) mirror: Mirror,
    /// Set while `mirror` is the past.
    present: Option<Mirror>,
    pub(crate) travel: Travel,
    /// How many manual entries have changed the history.
    pub(crate) entries: u32,
    pub(crate) traces: Traces,
    pub(crate) journal: JournalLines,
    pub(crate) console: ConsoleLines,
    pub(crate) past: Past,
    /// Set if the engine's thread has died, after which nothing shown is live.
    pub(crate) breakdown: Option<String>,
    /// Why the horn cannot be heard, if it cannot.
    pub(crate) mute: Option<String>,
    pub(crate) desk: Desk,
    /// It also keeps an example's unpacked files.
    pub(crate) location: Location,
    pub(crate) schedule: Schedule,
    pub(crate) is_read_only: bool,
    /// For opening the history again.
    archive: (Plugins, PathBuf),
    last_click: Option<(CommandId, Stopwatch)>,
}

impl Link {
    pub(crate) fn start(
        ctx: &egui::Context,
        (location, project, sources): (Location, Arc<Project>, Sources),
        reports: Arc<[Definition]>,
        plugins: &Plugins,
        settings: Settings,
    ) -> Result<Self> {
        let history = open_history(plugins, &settings.data)?;
        let archive = (plugins.clone(), settings.data.clone());
        let repaint = ctx.clone();
        Ok(Self {
            is_read_only: settings.is_read_only,
            schedule: Schedule::start(project.clone(), reports, plugins, &settings.data)?,
            desk: Desk::new(Station::start(
                (project.clone(), sources),
                plugins,
                settings,
                move || repaint.request_repaint(),
            )?),
            location,
            mirror: Mirror::new(&project),
            present: None,
            travel: Travel::default(),
            entries: 0,
            project,
            traces: Traces::default(),
            journal: JournalLines::default(),
            past: Past::start(history, ctx.clone())?,
            breakdown: None,
            archive,
            last_click: None,
            mute: None,
            console: ConsoleLines::default(),
        })
    }

    /// Takes what the plant has sent, without waiting, and returns the project if that is new.
    pub(crate) fn receive(&mut self) -> Option<Edition> {
        let edition = self.receive_update();
        if self.present.is_some() {
            let mut travel = std::mem::take(&mut self.travel);
            travel.exchange(self);
            self.travel = travel;
        }
        edition
    }

    fn receive_update(&mut self) -> Option<Edition> {
        let update = self.desk.receive();
        let mut update =
            update.map_err(|error| self.breakdown = Some(error.to_string())).ok()??;
        self.present.as_mut().unwrap_or(&mut self.mirror).apply(&mut update);
        if let Some(present) = &self.present {
            if let Some(edition) = &update.edition {
                self.mirror.readings = vec![Reading::WAITING; edition.project.catalog.len()];
                self.travel.read_again();
            }
            self.mirror.borrow_from(present);
        }
        self.schedule.advance(&update);
        self.traces.apply(&update);
        self.journal.apply(&mut update);
        self.console.apply(&update);
        update.edition.inspect(|edition| self.project = edition.project.clone())
    }

    /// A history of its own for a long job, which would keep trends waiting.
    pub(crate) fn own_past(&self, ctx: &egui::Context) -> Result<Past> {
        Past::start(open_history(&self.archive.0, &self.archive.1)?, ctx.clone())
    }

    /// The context that is repainted when an answer has come.
    pub(crate) fn ctx(&self) -> &egui::Context {
        &self.past.ctx
    }

    /// Shows a manual entry: trends read the history again, and the journal gets its lines.
    pub(crate) fn note_entry(&mut self, events: Vec<Event>) {
        (self.traces, self.entries) = (Traces::default(), self.entries + 1);
        events.into_iter().for_each(|event| self.journal.add(event));
    }

    /// The plant as it is now, even while `mirror` shows the past.
    pub(crate) fn live(&self) -> &Mirror {
        self.present.as_ref().unwrap_or(&self.mirror)
    }

    /// Puts the window back to a moment; with `None`, to the present.
    pub(crate) fn travel_to(&mut self, moment: Option<Time>) {
        let moment = moment.filter(|_| self.live().warming_up.is_none());
        self.ctx().request_repaint();
        self.desk.is_travelling = moment.is_some();
        let Some(moment) = moment.map(|moment| moment.min(self.live().now)) else {
            self.present.take().into_iter().for_each(|present| self.mirror = present);
            return self.travel.end();
        };
        if self.present.is_none() {
            // Blank until the archive has answered, so that the present never passes for the past.
            let mut past = Mirror::new(&self.project);
            past.borrow_from(&self.mirror);
            past.now = moment;
            self.present = Some(std::mem::replace(&mut self.mirror, past));
        }
        self.travel.go_to(moment, self.live().now);
    }

    pub(crate) fn end_frame(&mut self) {
        self.desk.end_frame(self.traces.sweep());
    }

    /// Whether the plant is paused, and all that the window has asked for has come.
    pub(crate) fn is_settled(&self) -> bool {
        let is_loading =
            self.traces.is_loading() || self.journal.is_loading() || self.travel.is_loading();
        self.breakdown.is_some() || (self.live().is_paused && self.desk.is_settled() && !is_loading)
    }

    pub(crate) fn signal(&self, signal: SignalId) -> &SignalInfo {
        &self.project.catalog[signal.index()]
    }

    pub(crate) fn command(&mut self, action: Action) -> CommandId {
        self.desk.command(action)
    }

    /// It leaves out those that have only just come, for the click cannot have been meant for them.
    pub(crate) fn acknowledge(&mut self, alarms: &[Arc<Alarm>]) {
        let read = alarms.iter().filter(|it| !self.live().is_new(it));
        let alarms: Vec<_> = read.map(|it| (it.source.clone(), it.condition.clone())).collect();
        if !alarms.is_empty() {
            self.one_click(Action::Handle {
                alarms,
                handling: Handling::Acknowledge,
                comment: String::new(),
            });
        }
    }

    /// Sends a command that has no dialog in which its result would show.
    pub(crate) fn one_click(&mut self, action: Action) {
        self.last_click = Some((self.command(action), Stopwatch::start()));
    }

    /// What has gone wrong with the last such command, for a while.
    pub(crate) fn mishap(&self) -> Option<&Outcome> {
        let (command, _) = self.last_click.filter(|(_, sent)| sent.elapsed() < MISHAP)?;
        self.outcome(command).filter(|outcome| **outcome != Outcome::Done)
    }

    pub(crate) fn data(&self) -> &Path {
        &self.archive.1
    }

    pub(crate) fn outcome(&self, command: CommandId) -> Option<&Outcome> {
        self.desk.outcome(command)
    }
}
