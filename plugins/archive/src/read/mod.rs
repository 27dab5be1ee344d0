//! Reading the past: samples from chunks and log, with gaps and manual entries, and what is
//! made of them.

mod course;
mod merge;
pub(crate) mod moment;
pub(crate) mod samples;
pub(crate) mod summaries;
pub(crate) mod tally;
pub(crate) mod trend;

pub(crate) use course::{Course, Coverage, Turn};

use crate::file::horizons::Horizons;
use crate::file::log::{self, Extract, SHARD_SIZE};
use crate::file::runs::{self, Period};
use crate::file::{Key, chunks, entries};
use anyhow::Result;
use leitstand_plugin_api::{Reading, Time};
use merge::Merge;
use rusqlite::Connection;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;
use trend::Columns;

/// The number that can be plotted or averaged, if the sample has one.
#[inline]
pub(crate) fn usable(reading: &Reading) -> Option<f64> {
    reading.number().filter(|number| number.is_finite())
}

/// Some signals in one state of the file.
pub(crate) struct Reader<'a> {
    /// It must be in a transaction, so that no compaction comes between two reads.
    pub(crate) connection: &'a Connection,
    pub(crate) horizons: Horizons,
    /// Whether manual entries are left out.
    pub(crate) is_original: bool,
    runs: Vec<Period>,
    /// Sorted by time.
    logged: HashMap<Key, Vec<Reading>>,
    warnings: RefCell<BTreeSet<String>>,
    /// The damaged chunks that have been met.
    damage: RefCell<BTreeSet<(Key, Period)>>,
}

impl<'a> Reader<'a> {
    /// It serves for periods that begin at `since` or later.
    pub(crate) fn new(
        connection: &'a Connection,
        keys: impl IntoIterator<Item = Key>,
        since: Time,
    ) -> Result<Self> {
        Self::within(connection, keys, &(since..Time::MAX))
    }

    /// It serves for any part of `period`.
    pub(crate) fn within(
        connection: &'a Connection,
        keys: impl IntoIterator<Item = Key>,
        period: &Range<Time>,
    ) -> Result<Self> {
        let mut wanted = BTreeMap::new();
        for key in keys {
            wanted.entry(log::shard_of(key)).or_insert([false; SHARD_SIZE])
                [key as usize % SHARD_SIZE] = true;
        }
        let (mut logged, mut warnings, mut extract) =
            (HashMap::new(), BTreeSet::new(), Extract::default());
        (extract.since, extract.until) = (Some(period.start), Some(period.end));
        for (shard, wanted) in wanted {
            extract.read(connection, shard, &wanted, |_| false)?;
            warnings.extend(extract.damage.drain(..));
            for (key, readings) in
                log::keys_of(shard).zip(&mut extract.readings).filter(|(_, it)| !it.is_empty())
            {
                readings.sort_by_key(|reading| reading.time);
                logged.insert(key, std::mem::take(readings));
            }
        }
        Ok(Self {
            connection,
            horizons: Horizons::read(connection)?,
            is_original: false,
            runs: Coverage::new(runs::periods(connection, None)?).0,
            logged,
            warnings: warnings.into(),
            damage: RefCell::default(),
        })
    }

    pub(crate) fn warn(&self, warning: String) {
        self.warnings.borrow_mut().insert(warning);
    }

    /// Whether samples of `period` have been found damaged.
    pub(crate) fn is_damaged(&self, key: Key, period: &Range<Time>) -> bool {
        let hits = |(own, (first, last)): &(Key, Period)| {
            *own == key && *first < period.end && *last >= period.start
        };
        self.damage.borrow().iter().any(hits)
    }

    pub(crate) fn into_warnings(self) -> BTreeSet<String> {
        self.warnings.into_inner()
    }

    /// A signal's course through `period`. It begins earlier, with what held at its start.
    pub(crate) fn course(&self, key: Key, period: &Range<Time>) -> Result<Course<'_>> {
        self.course_as(key, period, self.is_original)
    }

    pub(crate) fn course_as(
        &self,
        key: Key,
        period: &Range<Time>,
        is_original: bool,
    ) -> Result<Course<'_>> {
        self.open(key, period, is_original, None)
    }

    /// The same, but a chunk's outline may stand for it if a plot with these columns would
    /// look the same.
    pub(crate) fn sketch(
        &self,
        key: Key,
        period: &Range<Time>,
        columns: Columns,
    ) -> Result<Course<'_>> {
        self.open(key, period, self.is_original, Some(columns))
    }

    fn open(
        &self,
        key: Key,
        period: &Range<Time>,
        is_original: bool,
        columns: Option<Columns>,
    ) -> Result<Course<'_>> {
        let patches =
            if is_original { Vec::new() } else { entries::patches(self.connection, key)? };
        let logged = self.logged.get(&key).map_or(&[][..], Vec::as_slice);
        let from = logged.partition_point(|it| it.time < period.start).saturating_sub(1);
        let logged = &logged[from..logged.partition_point(|it| it.time < period.end).max(from)];
        let held = logged.first().map(|it| it.time).filter(|time| *time < period.start);

        let mut merge = Merge::new(self, period.end);
        for chunk in chunks::around(self.connection, key, period)? {
            let next_patch =
                patches.get(patches.partition_point(|patch| patch.until <= chunk.first));
            let is_plain = period.contains(&chunk.first)
                && period.contains(&chunk.last)
                && next_patch.is_none_or(|patch| patch.reading.time > chunk.last);
            if held.is_none_or(|held| chunk.last > held) {
                merge.add_chunk(chunk, columns.filter(|_| is_plain));
            }
        }
        merge.add_readings(logged);
        let coverage =
            Coverage::new([self.runs.clone(), runs::periods(self.connection, Some(key))?].concat());
        Ok(Course::new(merge, coverage, patches, period))
    }
}
