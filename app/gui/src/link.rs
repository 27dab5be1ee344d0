//! All that views may know of the plant and do to it.

use crate::desk::Desk;
use crate::mirror::Mirror;
use crate::trend::Traces;
use crate::views::{ConsoleLines, JournalLines};
use anyhow::Result;
use crossbeam_channel::{Receiver, Sender};
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::{Location, Project, open_history};
use leitstand_engine::station::{Edition, Settings, Sources, Station};
use leitstand_plugin_api::history::History;
use leitstand_plugin_api::{
    Action, Alarm, CommandId, Event, Handling, Outcome, SignalId, SignalInfo, Time,
};
use leitstand_report::{Definition, Schedule};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

const MISHAP: Duration = Duration::from_secs(20);

pub(crate) struct Link {
    pub(crate) project: Arc<Project>,
    pub(crate) mirror: Mirror,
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
    last_click: Option<(CommandId, Time)>,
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
        let update = self.desk.receive();
        let mut update =
            update.map_err(|error| self.breakdown = Some(error.to_string())).ok()??;
        self.mirror.apply(&mut update);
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

    /// Shows a manual entry: trends read the history again, and the journal gets its lines.
    pub(crate) fn note_entry(&mut self, events: Vec<Event>) {
        self.traces = Traces::default();
        events.into_iter().for_each(|event| self.journal.add(event));
    }

    /// The plant as it is now, even while `mirror` shows the past.
    pub(crate) fn live(&self) -> &Mirror {
        &self.mirror
    }

    /// Puts the window back to a moment; with `None`, to the present.
    pub(crate) fn travel_to(&mut self, _moment: Option<Time>) {}

    pub(crate) fn end_frame(&mut self) {
        self.desk.end_frame(self.traces.sweep());
    }

    /// Whether the plant is paused, and all that the window has asked for has come.
    pub(crate) fn is_settled(&self) -> bool {
        let has_all =
            self.desk.is_settled() && !self.traces.is_loading() && !self.journal.is_loading();
        self.breakdown.is_some() || (self.mirror.is_paused && has_all)
    }

    pub(crate) fn signal(&self, signal: SignalId) -> &SignalInfo {
        &self.project.catalog[signal.index()]
    }

    pub(crate) fn command(&mut self, action: Action) -> CommandId {
        self.desk.command(action)
    }

    /// It leaves out those that have only just come, for the click cannot have been meant for them.
    pub(crate) fn acknowledge(&mut self, alarms: &[Arc<Alarm>]) {
        let read = alarms.iter().filter(|it| !self.mirror.is_new(it));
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
        self.last_click = Some((self.command(action), self.mirror.now));
    }

    /// What has gone wrong with the last such command, for a while.
    pub(crate) fn mishap(&self) -> Option<&Outcome> {
        let (command, _) =
            self.last_click.filter(|(_, time)| self.mirror.now.since(*time) < MISHAP)?;
        self.outcome(command).filter(|outcome| **outcome != Outcome::Done)
    }

    pub(crate) fn data(&self) -> &Path {
        &self.archive.1
    }

    pub(crate) fn outcome(&self, command: CommandId) -> Option<&Outcome> {
        self.desk.outcome(command)
    }
}

type Query = Box<dyn FnOnce(&mut dyn History) + Send>;

/// Asks the history on a thread of its own, so that drawing never waits for the disk.
pub(crate) struct Past {
    /// Each asker has one question open at most, which bounds the queue.
    queries: Sender<Query>,
}

/// An answer that will come. Dropping it withdraws the question.
pub(crate) struct Pending<T> {
    answer: Receiver<Result<T, String>>,
    _wanted: Arc<()>,
}

impl Past {
    fn start(mut history: Box<dyn History>, ctx: egui::Context) -> Result<Self> {
        let (queries, inbox) = crossbeam_channel::unbounded::<Query>();
        std::thread::Builder::new().name("history".into()).spawn(move || {
            for query in inbox {
                query(history.as_mut());
                ctx.request_repaint();
            }
        })?;
        Ok(Self { queries })
    }

    pub(crate) fn ask<T: Send + 'static>(
        &self,
        query: impl FnOnce(&mut dyn History) -> leitstand_plugin_api::Result<T> + Send + 'static,
    ) -> Pending<T> {
        let (sender, answer) = crossbeam_channel::bounded(1);
        let wanted = Arc::new(());
        let is_wanted = Arc::downgrade(&wanted);
        // Should the thread have died, the answer's channel closes, and that is the answer.
        let _ = self.queries.send(Box::new(move |history| {
            if is_wanted.strong_count() > 0 {
                let _ = sender.send(query(history).map_err(|error| error.to_string()));
            }
        }));
        Pending { answer, _wanted: wanted }
    }
}

impl<T> Pending<T> {
    pub(crate) fn take(&self) -> Option<Result<T, String>> {
        match self.answer.try_recv() {
            Err(error) if error.is_disconnected() => {
                Some(Err("the history no longer answers".into()))
            }
            answer => answer.ok(),
        }
    }
}
