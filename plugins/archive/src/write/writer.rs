//! Writes a running plant's data into the log, and looks after the rest of the file.

use super::expiry::Limits;
use super::rename::rename;
use super::upkeep::Upkeep;
use crate::file::log::{Draft, Fill, shard_of};
use crate::file::runs::{self, Period};
use crate::file::{Key, database, journal, outbox, signals};
use anyhow::{Context, Result, ensure};
use jiff::tz::TimeZone;
use leitstand_plugin_api::{Batch, Event, SignalInfo, Time};
use rusqlite::Connection;
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// What the plant has produced and the file does not have yet.
#[derive(Default)]
pub(crate) struct Pending {
    pub(crate) samples: Batch,
    pub(crate) events: Vec<Event>,
    /// The plant ran at least until then.
    pub(crate) alive: Time,
}

/// What a writer is to record, and how.
pub(crate) struct Plan<'a> {
    /// Indexed by the samples' numbers; `None` for a signal that has none.
    pub(crate) signals: &'a [Option<SignalInfo>],
    /// Pairs of an old name and its new one.
    pub(crate) renames: &'a [(String, String)],
    pub(crate) limits: Limits,
    pub(crate) zone: TimeZone,
    pub(crate) forwards: bool,
}

pub(crate) struct Writer {
    path: PathBuf,
    connection: Connection,
    /// Indexed by signal, each with whether it has stages.
    keys: Vec<(Key, bool)>,
    /// The time up to which the file has the run.
    alive: Option<Time>,
    /// For each signal with samples from before this run, the row of `runs` that covers them.
    backfills: HashMap<Key, i64>,
    upkeep: Upkeep,
}

impl Writer {
    /// Begins a new run at `now`, unless `run` is to be continued and the file has it.
    pub(crate) fn open(data: &Path, plan: Plan<'_>, now: Time, run: Option<i64>) -> Result<Self> {
        let (path, mut connection) = (database::path(data), database::create(data)?);
        let open = || {
            let transaction = database::write(&mut connection)?;
            outbox::switch(&transaction, plan.forwards)?;
            plan.renames.iter().try_for_each(|(old, new)| rename(&transaction, old, new, now))?;
            let register = |it: &SignalInfo| {
                Ok((signals::register(&transaction, it)?, signals::has_stages(it)))
            };
            let keys = plan.signals.iter().map(|it| it.as_ref().map_or(Ok((0, false)), register));
            let keys = keys.collect::<Result<Vec<_>>>()?;
            let is_open = |run: &i64| {
                runs::unstaged(&transaction).is_ok_and(|it| it.iter().any(|it| it.id == *run))
            };
            let run = run.filter(is_open).map_or_else(|| runs::begin(&transaction, now), Ok)?;
            let recorded: Vec<_> = keys.iter().copied().filter(|(key, _)| *key > 0).collect();
            let upkeep = Upkeep::new(&transaction, run, &recorded, plan.limits, plan.zone)?;
            transaction.commit()?;
            anyhow::Ok((keys, upkeep))
        };
        let (keys, upkeep) = open().with_context(|| format!("cannot write {}", path.display()))?;
        // Short, so that the alarm comes soon; the write is tried again.
        connection.busy_timeout(Duration::from_secs(3))?;
        Ok(Self { path, connection, keys, alive: None, backfills: HashMap::new(), upkeep })
    }

    pub(crate) fn run(&self) -> i64 {
        self.upkeep.run
    }

    /// Waits long for another writer from now on, because there will be no second try.
    pub(super) fn be_patient(&self) -> Result<()> {
        Ok(self.connection.busy_timeout(Duration::from_secs(600))?)
    }

    /// Runs `work`, and names the file in its error.
    fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let work = std::panic::AssertUnwindSafe(|| {
            // SQLite would go on writing into a file that nobody can open any more.
            ensure!(self.path.exists(), "it has been removed or renamed");
            work(self)
        });
        let result =
            std::panic::catch_unwind(work).unwrap_or_else(|_| anyhow::bail!("writing panicked"));
        let is_corrupt = result.as_ref().is_err_and(database::is_corrupt);
        let advice =
            if is_corrupt { " (`leitstand archive backup` saves what is sound)" } else { "" };
        result.with_context(|| format!("cannot write {}{advice}", self.path.display()))
    }

    /// Stores all of `pending` or, on an error, none of it.
    pub(crate) fn write(&mut self, pending: &Pending) -> Result<()> {
        if pending.samples.is_empty()
            && pending.events.is_empty()
            && self.alive == Some(pending.alive)
        {
            return Ok(());
        }
        self.attempt(|writer| writer.append(pending))
    }

    fn append(&mut self, pending: &Pending) -> Result<()> {
        let Upkeep { run, started, staged, .. } = self.upkeep;
        let transaction = database::write(&mut self.connection)?;
        let oldest = |_| pending.samples.iter().map(|sample| sample.time()).min();
        let forward_from = outbox::state(&transaction)?.and_then(oldest);
        let mut shards: Vec<(Draft, Fill)> = Vec::new();
        let (mut late, mut early) = (BTreeMap::new(), BTreeMap::new());
        let widen = |periods: &mut BTreeMap<Key, Period>, key, time: Time| {
            let (first, last) = periods.entry(key).or_insert((time, time));
            (*first, *last) = (time.min(*first), time.max(*last));
        };
        for sample in &pending.samples {
            let ((key, has_stages), time) = (self.keys[sample.signal().index()], sample.time());
            let shard = shard_of(key);
            if shard as usize >= shards.len() {
                shards.resize_with(shard as usize + 1, Default::default);
            }
            let (draft, fill) = &mut shards[shard as usize];
            if draft.push(key, sample) {
                draft.append(&transaction, shard, fill, forward_from)?;
            }
            if time < staged && has_stages {
                widen(&mut late, key, time);
            }
            if time < started {
                widen(&mut early, key, time);
            }
        }
        for ((draft, fill), shard) in shards.iter_mut().zip(0..) {
            draft.append(&transaction, shard, fill, forward_from)?;
        }
        late.iter().try_for_each(|(key, period)| runs::mark_stale(&transaction, *key, *period))?;
        // A device's own record of a time when the plant did not run counts like an import.
        let mut backfills = Vec::new();
        for (key, period) in early {
            match self.backfills.get(&key) {
                Some(row) => runs::extend(&transaction, *row, period)?,
                None => backfills.push((key, runs::cover(&transaction, key, period)?)),
            }
        }
        journal::append(&transaction, &pending.events)?;
        runs::extend(&transaction, run, (started, pending.alive))?;
        transaction.commit()?;

        for ((_, added), shard) in shards.into_iter().zip(0..) {
            let fill = self.upkeep.compactor.fills.entry(shard).or_default();
            *fill = Fill { samples: fill.samples + added.samples, bytes: fill.bytes + added.bytes };
        }
        self.backfills.extend(backfills);
        self.upkeep.stale_since =
            self.upkeep.stale_since.or((!late.is_empty()).then_some(pending.alive));
        self.alive = Some(pending.alive);
        Ok(())
    }

    /// Does one short piece of upkeep, and says whether there was any.
    pub(crate) fn work(&mut self) -> Result<bool> {
        let Some(now) = self.alive else { return Ok(false) };
        self.attempt(|writer| writer.upkeep.work(&mut writer.connection, now, false))
    }

    /// Ends the run, and leaves the file as small as it can be.
    pub(crate) fn close(&mut self) -> Result<()> {
        let now = self.alive.unwrap_or(self.upkeep.started);
        self.attempt(|writer| {
            while writer.upkeep.work(&mut writer.connection, now, true)? {}
            database::shrink(&writer.connection)
        })
    }

    /// The file's size, and whether that is over its cap for good.
    pub(super) fn state(&self) -> (u64, bool) {
        (
            database::size(&self.connection).map_or(0, |(_, all)| all),
            self.upkeep.retention.is_overfull,
        )
    }
}
