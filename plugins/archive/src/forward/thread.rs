//! Forwards beside a running plant. It reads the file like any other program, so neither the
//! plant nor the writer ever waits for the server.

use super::Target;
use super::position::Refusal;
use super::session::{self, Backlog, Session};
use crate::file::database;
use anyhow::{Context, Result};
use rusqlite::Connection;
use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;
use tokio::sync::oneshot;
use tokio::time::sleep;

/// Between rounds, once the server has everything.
const REST: Duration = Duration::from_millis(500);
/// The first and the longest pause after a failure.
const RETRY: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(5)];

#[derive(Clone, Default)]
pub(crate) struct Report {
    pub(crate) backlog: Backlog,
    /// Of the last attempt; `None` before the first has ended.
    pub(crate) outcome: Option<Result<(), Failure>>,
    /// What has been left out since the last report, because it cannot be read.
    pub(crate) damage: Vec<String>,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.outcome {
            Some(Err(failure)) => write!(f, "{} ({})", self.backlog, failure.cause),
            _ => write!(f, "{}", self.backlog),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Failure {
    pub(crate) cause: String,
    /// Whether the station's position is not of this archive, which no waiting will mend.
    pub(crate) is_refusal: bool,
}

/// Dropping it ends the thread, in the middle of whatever it waits for.
pub(crate) struct Forwarder {
    report: Arc<Mutex<Report>>,
    thread: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

fn lock(report: &Mutex<Report>) -> MutexGuard<'_, Report> {
    report.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Forwarder {
    pub(crate) fn start(data: &Path, target: Arc<Target>) -> Result<Self> {
        let archive = database::open(data)?.context("the archive has gone")?;
        // A confirmation may wait for the next round, or be lost: the server has the position.
        archive.busy_timeout(Duration::from_millis(100))?;
        archive.pragma_update(None, "synchronous", "NORMAL")?;
        let (report, runtime) = (Arc::<Mutex<Report>>::default(), session::runtime()?);
        let (stop, stopped) = oneshot::channel();
        let mut work = Work { archive, target, report: report.clone(), pause: RETRY[0] };
        let thread = std::thread::Builder::new().name("forward".into()).spawn(move || {
            runtime.block_on(async {
                tokio::select! {
                    biased;
                    _ = stopped => {}
                    () = work.run() => {}
                }
            });
            // The lookup of a name cannot be broken off, and is not waited for.
            runtime.shutdown_background();
        })?;
        Ok(Self { report, thread: Some((stop, thread)) })
    }

    pub(crate) fn report(&self) -> Report {
        let mut report = lock(&self.report);
        if self.thread.as_ref().is_some_and(|(_, thread)| thread.is_finished()) {
            let cause = "its thread panicked".into();
            report.outcome = Some(Err(Failure { cause, is_refusal: false }));
        }
        Report { damage: std::mem::take(&mut report.damage), ..report.clone() }
    }
}

impl Drop for Forwarder {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.thread.take() {
            drop(stop);
            // A panic has been reported.
            let _ = thread.join();
        }
    }
}

struct Work {
    archive: Connection,
    target: Arc<Target>,
    report: Arc<Mutex<Report>>,
    pause: Duration,
}

impl Work {
    async fn run(&mut self) {
        loop {
            let Err(error) = self.forward().await;
            let cause = format!("{}: {error:#}", self.target.address);
            self.tell(Err(Failure { cause, is_refusal: error.is::<Refusal>() }));
            sleep(self.pause).await;
            self.pause = RETRY[1].min(self.pause * 2);
        }
    }

    async fn forward(&mut self) -> Result<std::convert::Infallible> {
        let mut session = Session::open(&self.target).await?;
        loop {
            let has_all = session.round(&mut self.archive, &self.target).await?;
            self.pause = RETRY[0];
            lock(&self.report).damage.extend(session.take_damage());
            self.tell(Ok(()));
            if has_all {
                sleep(REST).await;
            }
        }
    }

    fn tell(&self, outcome: Result<(), Failure>) {
        let backlog = Backlog::read(&self.archive);
        let mut report = lock(&self.report);
        report.backlog = backlog.unwrap_or(report.backlog);
        report.outcome = Some(outcome);
    }
}
