//! Puts one signal's chunks and recent samples into the order of time.

use super::trend::Columns;
use super::{Reader, Turn};
use crate::file::chunks::Chunk;
use crate::file::signals;
use anyhow::Result;
use leitstand_plugin_api::{Reading, Time};
use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Samples, and how many of them have had their turn.
type Open<'a> = (Cow<'a, [Reading]>, usize);

/// A chunk is unpacked only when its turn has come, so memory does not grow with the period.
/// A damaged one is a gap.
pub(super) struct Merge<'a> {
    reader: &'a Reader<'a>,
    end: Time,
    /// Indexed in the order of arrival.
    strands: Vec<Strand<'a>>,
    /// The next time of each strand but the current one, and its index.
    waiting: BinaryHeap<Reverse<(Time, usize)>>,
    current: (usize, Open<'a>),
}

enum Strand<'a> {
    /// With the columns of the plot for which its outline may do.
    Stored(Chunk, Option<Columns>),
    Open(Open<'a>),
}

impl<'a> Merge<'a> {
    pub(super) fn new(reader: &'a Reader<'a>, end: Time) -> Self {
        Self {
            reader,
            end,
            strands: Vec::new(),
            waiting: BinaryHeap::new(),
            current: Default::default(),
        }
    }

    pub(super) fn add_chunk(&mut self, chunk: Chunk, columns: Option<Columns>) {
        self.waiting.push(Reverse((chunk.first, self.strands.len())));
        self.strands.push(Strand::Stored(chunk, columns));
    }

    pub(super) fn add_readings(&mut self, readings: &'a [Reading]) {
        self.waiting
            .extend(readings.first().map(|first| Reverse((first.time, self.strands.len()))));
        self.strands.push(Strand::Open((readings.into(), 0)));
    }

    /// The samples that come next in one piece, `most` at most and none later than `last`.
    pub(super) fn run(&mut self, last: Time, most: usize) -> &[Reading] {
        let (index, (readings, done)) = &mut self.current;
        let other = self.waiting.peek().map(|other| other.0);
        let comes = |it: &Reading| {
            it.time <= last
                && it.time < self.end
                && other.is_none_or(|other| (it.time, *index) < other)
        };
        let rest = &readings[*done..];
        let rest = &rest[..rest.len().min(most)];
        let run = &rest[..rest.partition_point(comes)];
        *done += run.len();
        run
    }

    pub(super) fn next(&mut self) -> Result<Option<Turn>> {
        loop {
            if let [next] = self.run(Time::MAX, 1) {
                return Ok(Some(Turn::Sample(next.clone())));
            }
            if self.waiting.peek().is_none_or(|next| next.0.0 >= self.end) {
                return Ok(None);
            }
            if let Some(gap) = self.switch()? {
                return Ok(Some(Turn::Gap(gap)));
            }
        }
    }

    /// Turns to the strand that comes next. Returns its time if it is damaged.
    fn switch(&mut self) -> Result<Option<Time>> {
        let Some(Reverse((time, index))) = self.waiting.pop() else { return Ok(None) };
        let strand = std::mem::replace(&mut self.strands[index], Strand::Open(Open::default()));
        let readings = match strand {
            Strand::Open(readings) => readings,
            Strand::Stored(chunk, columns) => {
                let outline = columns.and_then(|it| it.outline_of(&chunk));
                match outline.map_or_else(|| chunk.load(self.reader.connection), Ok) {
                    Ok(readings) => (readings.into(), 0),
                    Err(error) => {
                        let name = signals::name(self.reader.connection, chunk.key)?;
                        self.reader.warn(chunk.describe_damage(&name, &error));
                        self.reader
                            .damage
                            .borrow_mut()
                            .insert((chunk.key, (chunk.first, chunk.last)));
                        return Ok(Some(time));
                    }
                }
            }
        };
        let (left, rest) = std::mem::replace(&mut self.current, (index, readings));
        if let Some(next) = rest.0.get(rest.1) {
            self.waiting.push(Reverse((next.time, left)));
            self.strands[left] = Strand::Open(rest);
        }
        Ok(None)
    }
}
