//! Writes a running plant's data: into the log, and from there into chunks.

use crate::database::{self, Key};
use crate::{chunk, journal, log};
use anyhow::{Context, Result, ensure};
use leitstand_plugin_api::{Batch, Catalog, Event, Reading, SignalId, Time};
use rusqlite::Connection;
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The log is compacted at about 1,000 samples a signal, within these bounds in bytes.
/// Every query reads the whole log, and the writer keeps a copy of it in memory.
const LOG_BYTES: [usize; 2] = [6 << 20, 96 << 20];

/// What the plant has produced and the file does not have yet.
#[derive(Default)]
pub(crate) struct Pending {
    pub(crate) samples: Batch,
    pub(crate) events: Vec<Event>,
    /// The plant ran at least until then.
    pub(crate) alive: Time,
}

pub(crate) struct Writer {
    path: PathBuf,
    connection: Connection,
    run: i64,
    /// Indexed by signal.
    keys: Vec<Key>,
    /// What is in the log, by signal; `None` until an earlier writer's log has been dealt with.
    logged: Option<Vec<Batch>>,
    logged_bytes: usize,
}

impl Writer {
    /// Begins a new run at `now`, unless one is to be continued.
    pub(crate) fn open(
        data: &Path,
        catalog: &Catalog,
        now: Time,
        run: Option<i64>,
    ) -> Result<Self> {
        let mut connection = database::create(data)?;
        let transaction = database::write(&mut connection)?;
        let keys = database::register(&transaction, catalog)?;
        let begin = "INSERT INTO runs (started, ended) VALUES (?1, ?1) RETURNING id";
        let run =
            run.map_or_else(|| transaction.query_row(begin, [now.nanos()], |row| row.get(0)), Ok)?;
        transaction.commit()?;
        // Short, so that the alarm comes soon; the write is tried again.
        connection.busy_timeout(Duration::from_secs(3))?;
        Ok(Self {
            path: database::path(data),
            connection,
            run,
            keys,
            logged: None,
            logged_bytes: 0,
        })
    }

    pub(crate) fn run(&self) -> i64 {
        self.run
    }

    /// Waits long for another writer from now on, because there will be no second try.
    pub(crate) fn be_patient(&self) -> Result<()> {
        Ok(self.connection.busy_timeout(Duration::from_secs(600))?)
    }

    /// Stores all of `pending` or, on an error, none of it. `compact` empties the log, and
    /// gives its room back.
    pub(crate) fn write(&mut self, pending: &Pending, compact: bool) -> Result<()> {
        self.try_write(pending, compact)
            .and_then(|()| if compact { database::shrink(&self.connection) } else { Ok(()) })
            .with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn try_write(&mut self, pending: &Pending, compact: bool) -> Result<()> {
        // SQLite would go on writing into a file that nobody can open any more.
        ensure!(self.path.exists(), "it has been removed or renamed");
        let logged = match &mut self.logged {
            Some(logged) => logged,
            None => {
                let logged = take_over_log(&mut self.connection, &self.keys)?;
                self.logged_bytes = logged.iter().map(Batch::bytes).sum();
                self.logged.insert(logged)
            }
        };
        let bytes = self.logged_bytes + pending.samples.bytes();
        let compact =
            compact || bytes >= (self.keys.len() * 24_000).clamp(LOG_BYTES[0], LOG_BYTES[1]);
        for sample in &pending.samples {
            logged[sample.signal().index()].copy(sample);
        }
        // Should the transaction fail, the copy is ahead of the log, and is read from it afresh.
        let mut logged = self.logged.take().unwrap_or_default();

        let transaction = database::write(&mut self.connection)?;
        if compact {
            for (batch, key) in logged.iter_mut().zip(&self.keys) {
                let readings = batch.iter().map(Reading::from).collect();
                chunk::store(&transaction, *key, readings)?;
                *batch = Batch::default();
            }
            transaction.execute("DELETE FROM log", [])?;
        } else {
            log::append(&transaction, &self.keys, pending.samples.iter())?;
        }
        journal::append(&transaction, &pending.events)?;
        transaction.execute(
            "UPDATE runs SET ended = max(ended, ?) WHERE id = ?",
            (pending.alive.nanos(), self.run),
        )?;
        transaction.commit()?;

        self.logged = Some(logged);
        self.logged_bytes = if compact { 0 } else { bytes };
        Ok(())
    }
}

/// Reads the log that a crash or a reload left, by signal. If it has samples of signals that
/// the project has lost since, it is compacted instead.
fn take_over_log(connection: &mut Connection, keys: &[Key]) -> Result<Vec<Batch>> {
    let transaction = database::write(connection)?;
    let mut found: BTreeMap<Key, Vec<Reading>> = BTreeMap::new();
    log::read(&transaction, |key, reading| found.entry(key).or_default().push(reading))?;

    let signals: HashMap<Key, SignalId> = keys.iter().copied().zip((0..).map(SignalId)).collect();
    let mut logged = vec![Batch::default(); keys.len()];
    if found.keys().all(|key| signals.contains_key(key)) {
        for (key, readings) in found {
            let signal = signals[&key];
            for Reading { value, quality, time } in readings {
                logged[signal.index()].push(signal, time, value.as_ref(), quality);
            }
        }
    } else {
        found
            .into_iter()
            .try_for_each(|(key, readings)| chunk::store(&transaction, key, readings))?;
        transaction.execute("DELETE FROM log", [])?;
    }
    transaction.commit()?;
    Ok(logged)
}
