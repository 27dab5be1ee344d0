//! Reads the samples of several signals, from chunks and log alike, in the order of time.

use crate::database::Key;
use crate::{chunk, log};
use anyhow::Result;
use leitstand_plugin_api::{Reading, Time};
use rusqlite::Connection;
use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, HashMap};
use std::ops::Range;

/// Yields each sample with its signal's place among the keys. Samples from before the period
/// come first, and the last of them is the value that held when it began.
///
/// A chunk is decoded only when its turn has come, so memory does not grow with the period.
pub(crate) struct Merge<'a> {
    connection: &'a Connection,
    end: Time,
    strands: Vec<Strand>,
    /// The next time of each strand, its signal, and its index, which rises with arrival.
    turns: BinaryHeap<Reverse<(Time, usize, usize)>>,
}

enum Strand {
    Stored(i64),
    Open(std::vec::IntoIter<Reading>),
}

impl<'a> Merge<'a> {
    /// `connection` must be in a transaction, so that no compaction comes between its reads.
    pub(crate) fn new(
        connection: &'a Connection,
        keys: &[Option<Key>],
        period: Range<Time>,
    ) -> Result<Self> {
        let mut logged: HashMap<Key, Vec<Reading>> =
            keys.iter().flatten().map(|key| (*key, Vec::new())).collect();
        log::read(connection, |key, reading| {
            if let Some(readings) = logged.get_mut(&key) {
                readings.push(reading);
            }
        })?;

        let mut select = connection.prepare_cached(
            "SELECT id, first FROM chunks WHERE signal = ?1 AND first < ?3
             AND last >= coalesce((SELECT max(last) FROM chunks WHERE signal = ?1 AND last < ?2), ?2) ORDER BY id",
        )?;
        let mut merge =
            Self { connection, end: period.end, strands: Vec::new(), turns: BinaryHeap::new() };
        for (signal, key) in keys.iter().enumerate() {
            let Some(key) = key else { continue };
            for row in select
                .query_map((key, period.start.nanos(), period.end.nanos()), |row| row.try_into())?
            {
                let (id, first) = row?;
                merge.add(Time::from_nanos(first), signal, Strand::Stored(id));
            }
            let mut recent = logged.remove(key).unwrap_or_default();
            recent.sort_by_key(|reading| reading.time);
            if let Some(first) = recent.first() {
                merge.add(first.time, signal, Strand::Open(recent.into_iter()));
            }
        }
        Ok(merge)
    }

    fn add(&mut self, first: Time, signal: usize, strand: Strand) {
        self.turns.push(Reverse((first, signal, self.strands.len())));
        self.strands.push(strand);
    }

    pub(crate) fn next(&mut self) -> Result<Option<(usize, Reading)>> {
        while let Some(mut turn) = self.turns.peek_mut().filter(|turn| turn.0.0 < self.end) {
            let Reverse((_, signal, index)) = *turn;
            let strand = &mut self.strands[index];
            match strand {
                Strand::Stored(id) => {
                    *strand = Strand::Open(chunk::load(self.connection, *id)?.into_iter())
                }
                Strand::Open(readings) => {
                    let reading = readings.next();
                    if let Some(next) = readings.as_slice().first() {
                        turn.0.0 = next.time;
                    } else {
                        *readings = Default::default();
                        PeekMut::pop(turn);
                    }
                    if let Some(reading) = reading {
                        return Ok(Some((signal, reading)));
                    }
                }
            }
        }
        Ok(None)
    }
}
