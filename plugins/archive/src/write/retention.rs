//! Decides when old data is given up: for its age, or to keep the file under its cap.

use super::backlog;
use super::compaction::Compactor;
use super::expiry::{self, Limits};
use crate::file::horizons::Horizons;
use crate::file::log::{Shards, by_shard, shard_of};
use crate::file::{database, journal, runs, signals};
use crate::read::Coverage;
use anyhow::Result;
use jiff::tz::TimeZone;
use leitstand_plugin_api::Time;
use rusqlite::Connection;
use std::time::Duration;

pub(super) struct Retention {
    /// Whether the file is over its cap, with nothing left to give up.
    pub(super) is_overfull: bool,
    configured: Limits,
    /// The same, with respect to what has yet to be forwarded.
    limits: Limits,
    zone: TimeZone,
    /// The horizons that are being applied, and where that is still to be done.
    expiring: (Horizons, Shards),
}

impl Retention {
    pub(super) fn new(limits: Limits, zone: TimeZone) -> Self {
        Self {
            is_overfull: false,
            configured: limits,
            limits,
            zone,
            expiring: (Horizons::NONE, Vec::new()),
        }
    }

    /// Applies the horizons to one more shard, and says whether there was one.
    pub(super) fn apply(
        &mut self,
        connection: &mut Connection,
        compactor: &mut Compactor,
        now: Time,
    ) -> Result<bool> {
        let (horizons, shards) = &mut self.expiring;
        let Some(keys) = shards.last() else { return Ok(false) };
        compactor.empty(connection, (shard_of(keys[0]), now), |transaction| {
            backlog::count_samples(transaction, (keys, now), || {
                keys.iter().try_for_each(|key| expiry::expire(transaction, *key, horizons))
            })
        })?;
        shards.pop();
        Ok(true)
    }

    /// Moves the horizons if that is due, and says whether it has. The run's stages end at `staged`.
    pub(super) fn plan(
        &mut self,
        connection: &mut Connection,
        (now, staged): (Time, Time),
        is_end: bool,
    ) -> Result<bool> {
        self.limits = backlog::respect(connection, self.configured, now)?;
        if self.limits.most_bytes.is_none() && self.limits.keep == [None; 5] {
            return Ok(false);
        }
        let staged = runs::staged_until(connection)?.min(staged);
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
        backlog::count_lines(&transaction, now, || {
            journal::expire(&transaction, horizons.journal())
        })?;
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
