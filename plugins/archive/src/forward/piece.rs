//! A piece of the archive's history, to be compared with what the server has of it.

use super::copy::Rows;
use super::position::{Comparison, Position};
use super::round::Ids;
use crate::calendar::INSTANT;
use crate::file::Key;
use crate::file::log::{keys_of, shard_of};
use crate::read::Reader;
use crate::read::samples::next_sample;
use anyhow::Result;
use leitstand_plugin_api::Time;
use rusqlite::Connection;
use std::collections::{BTreeSet, HashMap};

#[derive(Default)]
pub(super) struct Piece {
    /// Signals, each with the first and last time of a stretch whose samples are all in `rows`.
    pub(super) stretches: Vec<(i32, Time, Time)>,
    pub(super) rows: Rows,
    /// What could not be read.
    pub(super) damage: BTreeSet<String>,
}

impl Piece {
    /// Reads about `most` bytes of one shard, and moves the comparison on.
    pub(super) fn read(
        archive: &Connection,
        ids: &Ids,
        position: &mut Position,
        most: usize,
    ) -> Result<Self> {
        let mut piece = Self::default();
        let Some(begun) = position.comparison.take() else { return Ok(piece) };
        let Some((first, _)) = ids.0.range(begun.key..).next() else { return Ok(piece) };
        let last = *keys_of(shard_of(*first)).end();
        let keys: Vec<Key> = ids.0.range(*first..=last).map(|(key, _)| *key).collect();
        let reader = Reader::new(archive, keys.iter().copied(), begun.from)?;

        let mut rest = ids.0.range(last + 1..).next().map(|(key, _)| (*key, begun.from));
        for key in keys {
            let from = if key == begun.key { begun.next } else { begun.from };
            if let Some(next) = piece.add(&reader, (key, ids.of(key)?), from, most)? {
                rest = Some((key, next));
                break;
            }
        }
        position.comparison = rest.map(|(key, next)| Comparison { key, next, ..begun });
        piece.stretches.iter().for_each(|(signal, _, last)| position.witness(*signal, *last));
        piece.damage = reader.into_warnings();
        Ok(piece)
    }

    /// Adds a signal's samples, and returns the time to go on from if not all of them fit.
    fn add(
        &mut self,
        reader: &Reader<'_>,
        (key, signal): (Key, i32),
        from: Time,
        most: usize,
    ) -> Result<Option<Time>> {
        let mut course = reader.course_as(key, &(from..Time::MAX), true)?;
        let (mut ends, mut rest) = (None, None);
        while let Some(reading) = next_sample(&mut course, from)? {
            // Samples of one time are compared together.
            let next = ends.map_or(from, |(_, last)| last + INSTANT);
            if self.rows.bytes().len() >= most && reading.time >= next {
                rest = Some(next);
                break;
            }
            ends = Some((ends.map_or(reading.time, |(first, _)| first), reading.time));
            self.rows.sample(signal, &reading);
        }
        self.stretches.extend(ends.map(|(first, last)| (signal, first, last)));
        Ok(rest)
    }
}

/// Rows, less those that the server has. Each of its rows cancels one, so repeats stay repeats.
pub(super) struct Lack<'a> {
    rows: &'a Rows,
    /// How often each row is lacking; `None` while the server has shown none.
    counts: Option<HashMap<&'a [u8], usize>>,
}

impl<'a> Lack<'a> {
    pub(super) fn new(rows: &'a Rows) -> Self {
        Self { rows, counts: None }
    }

    pub(super) fn cancel(&mut self, row: &[u8]) {
        let counts = self.counts.get_or_insert_with(|| {
            let mut counts = HashMap::with_capacity(self.rows.len());
            self.rows.iter().for_each(|row| *counts.entry(row).or_default() += 1);
            counts
        });
        if let Some(count) = counts.get_mut(row) {
            *count = count.saturating_sub(1);
        }
    }

    pub(super) fn into_rows(mut self) -> Rows {
        let mut lacking = Rows::default();
        for row in self.rows.iter() {
            match self.counts.as_mut().and_then(|counts| counts.get_mut(row)) {
                Some(0) => continue,
                Some(count) => *count -= 1,
                None => {}
            }
            lacking.push(row);
        }
        lacking
    }
}
