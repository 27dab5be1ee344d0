//! Writes reports into the data folder after each period, on a thread of its own.
//!
//! It keeps no state between runs: a report is owed if the archive has data for its period and
//! its file is not there.

use crate::coverage::{with_data, without_skips};
use crate::{Definition, Format, Length, Period};
use anyhow::{Context, Error, Result};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use leitstand_engine::calendar::Calendar;
use leitstand_engine::clock::Stopwatch;
use leitstand_engine::disk;
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::{Project, open_history};
use leitstand_engine::station::Update;
use leitstand_plugin_api::Time;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

/// On the plant's clock, so that samples which are a little late get into the report.
const GRACE: Duration = Duration::from_mins(1);
const POLL: Duration = Duration::from_millis(250);
const RETRY: Duration = Duration::from_secs(10);
/// How many periods from before its start a run makes up, for each report.
const MOST_MADE_UP: usize = 31;
const FOLDER: &str = "reports";
const PANICKED: &str = "the writing of reports has panicked";

/// The handle to the thread. Dropping it waits for the one report that is being written.
pub struct Schedule {
    shared: Arc<Mutex<Shared>>,
    folder: PathBuf,
    /// A message asks for a last round; closing it stops the thread without one.
    finish: Option<Sender<()>>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Clone)]
struct Shared {
    project: Arc<Project>,
    definitions: Arc<[Definition]>,
    /// From the run's start to the present, once the plant is live.
    run: Option<(Time, Time)>,
    failure: Option<String>,
    is_dropped: bool,
}

fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Schedule {
    pub fn start(
        project: Arc<Project>,
        definitions: Arc<[Definition]>,
        plugins: &Plugins,
        data: &Path,
    ) -> Result<Self> {
        let shared = Shared { project, definitions, run: None, failure: None, is_dropped: false };
        let shared = Arc::new(Mutex::new(shared));
        let (finish, finished) = crossbeam_channel::bounded(1);
        let clerk = Clerk {
            shared: shared.clone(),
            plugins: plugins.clone(),
            data: data.into(),
            written_until: HashMap::new(),
            earlier_round: None,
        };
        let thread = std::thread::Builder::new()
            .name("reports".into())
            .spawn(move || clerk.run(&finished))?;
        Ok(Self { shared, folder: data.join(FOLDER), finish: Some(finish), thread: Some(thread) })
    }

    /// Where the reports go.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Tells it the plant's time.
    pub fn advance(&self, update: &Update) {
        if update.warming_up.is_none() {
            lock(&self.shared).run = Some((update.started, update.now));
        }
    }

    /// Tells it of an edited project.
    pub fn follow(&self, project: Arc<Project>, definitions: Arc<[Definition]>) {
        let mut shared = lock(&self.shared);
        (shared.project, shared.definitions) = (project, definitions);
    }

    /// Why a report that is due has not been written, for as long as that is so.
    pub fn failure(&self) -> Option<String> {
        match self.thread.as_ref().is_some_and(JoinHandle::is_finished) {
            true => Some(PANICKED.into()),
            false => lock(&self.shared).failure.clone(),
        }
    }

    /// Writes all that a plant which has stopped still owes, and returns the failure if that fails.
    pub fn finish(mut self) -> Option<String> {
        // The thread ends no sooner, unless it has panicked.
        let _ = self.finish.as_ref().map(|finish| finish.send(()));
        match self.thread.take().map(JoinHandle::join) {
            Some(Err(_)) => Some(PANICKED.into()),
            _ => self.failure(),
        }
    }
}

impl Drop for Schedule {
    fn drop(&mut self) {
        lock(&self.shared).is_dropped = true;
        self.finish = None;
        // A panic has been printed, and there is nobody left to tell.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

struct Clerk {
    shared: Arc<Mutex<Shared>>,
    plugins: Plugins,
    data: PathBuf,
    /// For each schedule, the time by which all periods that have ended are dealt with.
    written_until: HashMap<(String, Length, Vec<Format>), Time>,
    /// The plant's time in the last round. A report that is new since then begins there.
    earlier_round: Option<Time>,
}

impl Clerk {
    fn run(mut self, finish: &Receiver<()>) {
        let mut failed: Option<Stopwatch> = None;
        loop {
            match finish.recv_timeout(POLL) {
                Ok(()) => break,
                Err(RecvTimeoutError::Disconnected) => return,
                Err(_) if failed.is_some_and(|failed| failed.elapsed() < RETRY) => {}
                Err(_) => failed = (!self.round(GRACE)).then(Stopwatch::start),
            }
        }
        self.round(Duration::ZERO);
    }

    /// Writes what has ended at least `grace` ago, and says whether all went well.
    fn round(&mut self, grace: Duration) -> bool {
        let Shared { project, definitions, run, .. } = lock(&self.shared).clone();
        let Some((started, now)) = run else { return true };
        let since = self.earlier_round.replace(now).unwrap_or(started);
        let mut failure = None;
        for definition in definitions.iter().filter(|it| !it.schedule.is_empty()) {
            if let Err(error) = self.catch_up(definition, &project, (since, now), grace) {
                let name = &definition.name;
                failure.get_or_insert(format!("the report `{name}` was not written: {error:#}"));
            }
        }
        lock(&self.shared).failure.clone_from(&failure);
        failure.is_none()
    }

    fn catch_up(
        &mut self,
        definition: &Definition,
        project: &Project,
        (since, now): (Time, Time),
        grace: Duration,
    ) -> Result<()> {
        let (calendar, length) = (&project.calendar, definition.length);
        let key = (definition.name.clone(), length, definition.schedule.clone());
        let from = self.written_until.get(&key).copied();
        let around = |time| Period::around(length, time, calendar);
        if from.is_some_and(|from| around(from) == around(now - grace)) {
            return Ok(());
        }
        let mut history = open_history(&self.plugins, &self.data)?;
        // In this order, so that `recorded` has all that `runs` has while the archive grows.
        let runs = history.periods(false).map_err(Error::from_boxed)?;
        let recorded = history.periods(true).map_err(Error::from_boxed)?;
        let from = from.unwrap_or_else(|| make_up_from(&recorded, since, length, calendar));
        self.written_until.insert(key.clone(), from);

        // The archive can be far behind a virtual clock.
        let stored = runs.iter().rfind(|(start, _)| *start <= now);
        let until = stored.map_or(from, |(_, end)| now.min(*end) - grace).max(from);
        let folder = self.data.join(FOLDER);
        let missing = |period| {
            let stem = definition.stem(period);
            let file = |it: &Format| (*it, folder.join(format!("{stem}.{}", it.extension())));
            Vec::from_iter(definition.schedule.iter().map(file).filter(|it| !it.1.is_file()))
        };
        let owed = |recorded: &[(Time, Time)]| {
            let ended = with_data(recorded, until, length, calendar);
            let new = ended.take_while(|period| period.times(calendar).end > from);
            Vec::from_iter(new.filter(|period| !missing(*period).is_empty()))
        };
        // The journal may be long, so it is read only for what is owed.
        let periods = match owed(&recorded).last().map(|oldest| oldest.times(calendar).start) {
            Some(start) => owed(&without_skips(recorded, history.as_mut(), start)?),
            None => Vec::new(),
        };
        let mut outcome = Ok(());
        for period in periods.into_iter().take_while(|_| !lock(&self.shared).is_dropped) {
            let mut write = || {
                std::fs::create_dir_all(&folder)
                    .with_context(|| format!("cannot create {}", folder.display()))?;
                let document = definition.compute(project, history.as_mut(), period, now)?;
                let save = |(format, file): (Format, PathBuf)| {
                    disk::replace(&file, &format.render(&document)?)
                };
                missing(period).into_iter().try_for_each(save)
            };
            // One period that fails must not hold up the others.
            outcome = outcome.and(write());
        }
        outcome.map(|()| _ = self.written_until.insert(key, until))
    }
}

/// Where a schedule that is known `since` some time begins.
fn make_up_from(
    recorded: &[(Time, Time)],
    since: Time,
    length: Length,
    calendar: &Calendar,
) -> Time {
    let oldest = with_data(recorded, since, length, calendar).take(MOST_MADE_UP).last();
    oldest.map_or(since, |period| period.times(calendar).start)
}
