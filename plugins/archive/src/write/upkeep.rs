//! The work behind the log: compacting it, making the stages, deleting what has expired.
//!
//! Each piece of it is one short transaction on one shard. So new samples never wait long, and
//! after a crash the file says what is left to do.

use super::expiry::{self, Limits};
use super::staging::Stager;
use crate::calendar::{INSTANT, QUARTER, floor};
use crate::file::horizons::Horizons;
use crate::file::log::{self, Extract, Fill, SHARD_SIZE, Shard, shard_of};
use crate::file::{Key, chunks, database, journal, runs, signals};
use crate::read::{Coverage, Reader};
use anyhow::Result;
use jiff::tz::TimeZone;
use leitstand_plugin_api::{Event, Time};
use rusqlite::Connection;
use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

/// A shard is compacted at so many samples: enough for good chunks, few enough to be read quickly.
const SAMPLES_OF_A_SIGNAL: usize = 4096;
const SAMPLES_OF_A_SHARD: [usize; 2] = [16 << 10, 512 << 10];
const BYTES_OF_A_SHARD: usize = 8 << 20;
/// A quarter-hour is staged so long after its end, and late samples so long after they came.
const PATIENCE: Duration = Duration::from_secs(5);
/// So much time is staged in one pass at most.
const STRIDE: Duration = Duration::from_secs(32 * 86_400);

/// Moves a shard's oldest rows from the log into chunks, until it has had `enough`.
pub(super) fn compact(
    connection: &Connection,
    (shard, now): (Shard, Time),
    extract: &mut Extract,
    enough: impl Fn(Fill) -> bool,
) -> Result<()> {
    extract.read(connection, shard, &[true; SHARD_SIZE], enough)?;
    extract.delete(connection, shard)?;
    let lost =
        extract.damage.iter().map(|it| Event::new(now, "archive", "storage", "damaged").text(it));
    journal::append(connection, &lost.collect::<Vec<_>>())?;
    chunks::store(connection, *log::keys_of(shard).start(), &mut extract.readings)
}

/// The keys of each shard, the first shard last.
type Shards = Vec<Vec<Key>>;

fn by_shard(keys: impl Iterator<Item = Key>) -> Shards {
    let mut keys: Vec<_> = keys.collect();
    keys.sort();
    keys.chunk_by(|a, b| shard_of(*a) == shard_of(*b)).rev().map(Vec::from).collect()
}

/// Stages one period of a run for all signals.
struct Pass {
    run: i64,
    period: Range<Time>,
    ends_run: bool,
    shards: Shards,
}

pub(super) struct Upkeep {
    pub(super) run: i64,
    pub(super) started: Time,
    /// A sample from before this time is late for the stages.
    pub(super) staged: Time,
    /// Since when late samples have waited.
    pub(super) stale_since: Option<Time>,
    pub(super) fills: BTreeMap<Shard, Fill>,
    /// Whether the file is over its cap, with nothing left to give up.
    pub(super) is_overfull: bool,
    /// This run's signals that have stages.
    numbers: Shards,
    /// How many signals this run has in each shard.
    signals: BTreeMap<Shard, usize>,
    limits: Limits,
    zone: TimeZone,
    passes: Vec<Pass>,
    /// The horizons that are being applied, and where that is still to be done.
    expiring: (Horizons, Shards),
    extract: Extract,
}

impl Upkeep {
    /// `keys` has each signal of the run, with whether it has stages.
    pub(super) fn new(
        connection: &Connection,
        run: i64,
        keys: &[(Key, bool)],
        limits: Limits,
        zone: TimeZone,
    ) -> Result<Self> {
        let (own, broken_off): (Vec<_>, Vec<_>) =
            runs::unstaged(connection)?.into_iter().partition(|it| it.id == run);
        let (started, staged) =
            own.first().map_or_else(Default::default, |own| (own.started, own.rest.0));
        if Horizons::read(connection)?.0.iter().any(|horizon| *horizon > staged) {
            let present = Limits { keep: [Some(Duration::ZERO); 5], most_bytes: None };
            Horizons::take_back(connection, &present.horizons(staged, staged, None, &zone)?)?;
        }
        let mut passes = Vec::new();
        for runs::Unstaged { id, rest: (from, to), .. } in broken_off {
            let numbers =
                signals::all(connection)?.into_iter().filter(|(.., has_stages)| *has_stages);
            let shards = by_shard(numbers.map(|(key, ..)| key));
            passes.push(Pass { run: id, period: from..to + INSTANT, ends_run: true, shards });
        }
        let mut signals = BTreeMap::new();
        keys.iter().for_each(|(key, _)| *signals.entry(shard_of(*key)).or_default() += 1);
        Ok(Self {
            run,
            started,
            staged: floor(staged, QUARTER),
            stale_since: Some(Time::MIN),
            fills: log::fills(connection)?,

            is_overfull: false,
            numbers: by_shard(
                keys.iter().filter(|(_, has_stages)| *has_stages).map(|(key, _)| *key),
            ),
            signals,
            limits,
            zone,
            passes,
            expiring: (Horizons::NONE, Vec::new()),

            extract: Extract::default(),
        })
    }

    /// Does one piece of work, and says whether there was any. At the end of a run, all is done.
    pub(super) fn work(
        &mut self,
        connection: &mut Connection,
        now: Time,
        is_end: bool,
    ) -> Result<bool> {
        // Staging comes first, so that it finds its samples in the log and need not unpack them.
        Ok(self.stage(connection, now, is_end)?
            || self.compact_one(connection, now, is_end)?
            || self.stage_late(connection, now, is_end)?
            || self.expire(connection, now, is_end)?)
    }

    fn compact_one(
        &mut self,
        connection: &mut Connection,
        now: Time,
        is_end: bool,
    ) -> Result<bool> {
        // Under a cap, the log must leave room for the rest.
        let share = self.limits.most_bytes.map(|cap| cap as usize / 8 / self.signals.len().max(1));
        let full = |shard: &Shard| {
            let samples = self.signals.get(shard).unwrap_or(&0) * SAMPLES_OF_A_SIGNAL;
            let samples = samples.clamp(SAMPLES_OF_A_SHARD[0], SAMPLES_OF_A_SHARD[1]);
            Fill { samples, bytes: share.unwrap_or(usize::MAX).min(BYTES_OF_A_SHARD) }
        };
        let exceeds =
            |fill: Fill, full: Fill| fill.samples >= full.samples || fill.bytes >= full.bytes;
        let is_due = |(shard, fill): &(&Shard, &Fill)| {
            fill.bytes > 0 && (is_end || exceeds(**fill, full(shard)))
        };
        let Some((&shard, _)) = self.fills.iter().filter(is_due).max_by_key(|(_, fill)| fill.bytes)
        else {
            return Ok(false);
        };
        let most = Fill { samples: SAMPLES_OF_A_SHARD[1] / 4 * 5, bytes: 2 * BYTES_OF_A_SHARD };
        let transaction = database::write(connection)?;
        compact(&transaction, (shard, now), &mut self.extract, |fill| exceeds(fill, most))?;
        transaction.commit()?;
        self.note_compaction(shard, !exceeds(self.extract.fill, most));
        Ok(true)
    }

    fn note_compaction(&mut self, shard: Shard, is_empty: bool) {
        let (fill, done) = (self.fills.entry(shard).or_default(), self.extract.fill);
        let left = Fill {
            samples: fill.samples.saturating_sub(done.samples),
            bytes: fill.bytes.saturating_sub(done.bytes),
        };
        *fill = if is_empty { Fill::default() } else { left };

        // One busy signal must not leave its room reserved in every slot.
        if self.extract.readings.iter().map(Vec::capacity).sum::<usize>()
            > 4 * SAMPLES_OF_A_SHARD[1]
        {
            self.extract = Extract::default();
        }
    }

    fn stage(&mut self, connection: &mut Connection, now: Time, is_end: bool) -> Result<bool> {
        let due = if is_end { now + INSTANT } else { floor(now - PATIENCE, QUARTER) };
        if self.passes.is_empty() && self.staged < due {
            let period = self.staged..due.min(self.staged + STRIDE);
            let (ends_run, shards) = (is_end && period.end == due, self.numbers.clone());
            self.staged = period.end;
            self.passes.push(Pass { run: self.run, period, ends_run, shards });
        }
        let Some(pass) = self.passes.last() else { return Ok(false) };
        let transaction = database::write(connection)?;
        if let Some(keys) = pass.shards.last() {
            let stager = Stager::new(&self.zone, Horizons::read(&transaction)?);
            let since = stager.needed_for(&pass.period)?.start;
            let reader = Reader::new(&transaction, keys.iter().copied(), since)?;
            for key in keys {
                // A run's last value may hold on, through what has been imported.
                match pass.ends_run {
                    true => stager.restage_after(
                        &reader,
                        *key,
                        (pass.period.start, pass.period.end - INSTANT),
                    )?,
                    false => stager.restage(&reader, *key, &pass.period)?,
                }
            }
        }
        if pass.shards.len() <= 1 {
            runs::set_staged(&transaction, pass.run, (!pass.ends_run).then_some(pass.period.end))?;
        }
        transaction.commit()?;
        self.passes.pop_if(|pass| {
            pass.shards.pop();
            pass.shards.is_empty()
        });
        Ok(true)
    }

    fn stage_late(&mut self, connection: &mut Connection, now: Time, is_end: bool) -> Result<bool> {
        if !self.stale_since.is_some_and(|since| is_end || now.since(since) >= PATIENCE) {
            return Ok(false);
        }
        let transaction = database::write(connection)?;
        let stale = runs::take_stale(&transaction)?;
        let reader = Reader::new(&transaction, stale.iter().map(|(key, _)| *key), Time::MIN)?;
        let (stager, horizon) = (Stager::new(&self.zone, reader.horizons), reader.horizons.raw());
        // One sample says too little of a time whose other samples have expired.
        for (key, (first, last)) in stale.iter().filter(|(_, (_, last))| *last >= horizon) {
            stager.restage_after(&reader, *key, (*first.max(&horizon), *last))?;
        }
        drop(reader);
        transaction.commit()?;
        self.stale_since = self.stale_since.filter(|_| !stale.is_empty());
        Ok(true)
    }

    fn expire(&mut self, connection: &mut Connection, now: Time, is_end: bool) -> Result<bool> {
        let Some(keys) = self.expiring.1.last() else {
            return self.plan_expiry(connection, now, is_end);
        };
        let (transaction, shard) = (database::write(connection)?, shard_of(keys[0]));
        compact(&transaction, (shard, now), &mut self.extract, |_| false)?;
        keys.iter().try_for_each(|key| expiry::expire(&transaction, *key, &self.expiring.0))?;
        transaction.commit()?;
        self.note_compaction(shard, true);
        self.expiring.1.pop();
        Ok(true)
    }

    fn plan_expiry(
        &mut self,
        connection: &mut Connection,
        now: Time,
        is_end: bool,
    ) -> Result<bool> {
        if self.limits.most_bytes.is_none() && self.limits.keep == [None; 5] {
            return Ok(false);
        }
        let staged = runs::staged_until(connection)?.min(self.staged);
        let reach = self.next_reach(connection, now, staged)?;
        let (last, horizons) =
            (&self.expiring.0, self.limits.horizons(now, staged, reach, &self.zone)?);
        if reach.is_none()
            && !self.limits.is_due(last, &horizons)
            && !(is_end && horizons.passes(last))
        {
            return Ok(false);
        }
        let transaction = database::write(connection)?;
        horizons.write(&transaction)?;
        transaction.execute("DELETE FROM journal WHERE time < ?", [horizons.journal().nanos()])?;
        let shards = by_shard(signals::all(&transaction)?.into_iter().map(|(key, ..)| key));
        transaction.commit()?;
        self.expiring = (horizons, shards);
        Ok(true)
    }

    /// How far raw samples may reach back after the next step towards the cap, if one is needed.
    fn next_reach(
        &mut self,
        connection: &Connection,
        now: Time,
        staged: Time,
    ) -> Result<Option<Duration>> {
        let Some(cap) = self.limits.most_bytes else { return Ok(None) };
        let (used, allocated) = database::size(connection)?;
        // What is left below the cap is room for the log.
        if used <= cap / 4 * 3 {
            self.is_overfull = false;
            return (if allocated > cap { database::shrink(connection) } else { Ok(()) })
                .map(|()| None);
        }
        let (recorded, stored) =
            (Coverage::new(runs::all_periods(connection)?), Horizons::read(connection)?);
        if self.limits.horizons(now, staged, None, &self.zone)?.passes(&stored) {
            // What has expired goes first.
            return Ok(Some(Duration::MAX));
        }
        let first = ((1.0 - cap as f64 * 0.7 / used as f64) / 2.0).max(0.04);
        let shares = std::iter::successors(Some(first), |share| {
            (*share < 1.0).then(|| (share * 1.5).min(1.0))
        });
        let reaches = shares.map(|share| expiry::reach_after(&recorded, &stored, now, share));
        for reach in reaches.chain([Duration::ZERO]) {
            let horizons = self.limits.horizons(now, staged, Some(reach), &self.zone)?;
            let oldest = recorded.0.first().map_or(now, |(start, _)| *start);
            if horizons.passes(&Horizons(stored.0.map(|it| it.max(oldest)))) {
                return Ok(Some(reach));
            }
        }
        self.is_overfull = used > cap;
        Ok(None)
    }
}
