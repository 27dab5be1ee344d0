//! What a signal's value was between its samples: each holds until the next, or until the
//! plant stopped. Manual entries lie on top.

use super::merge::Merge;
use crate::file::entries::Patch;
use crate::file::runs::Period;
use anyhow::Result;
use leitstand_plugin_api::{Reading, Time};
use std::collections::VecDeque;
use std::ops::Range;

/// The periods in which a signal was recorded; sorted, and apart from each other.
pub(crate) struct Coverage(pub(crate) Vec<Period>);

impl Coverage {
    pub(crate) fn new(mut periods: Vec<Period>) -> Self {
        periods.sort();
        periods.dedup_by(|(start, end), (_, earlier_end)| {
            let joins = start <= earlier_end;
            if joins {
                *earlier_end = *end.max(earlier_end);
            }
            joins
        });
        Self(periods)
    }

    /// The place of the first period that has not ended before `time`.
    pub(crate) fn place(&self, time: Time) -> usize {
        self.0.partition_point(|(_, end)| *end < time)
    }

    fn contains(&self, time: Time) -> bool {
        self.0.get(self.place(time)).is_some_and(|(start, _)| *start <= time)
    }
}

/// A change in a signal's course.
pub(crate) enum Turn {
    Sample(Reading),
    /// From here on, nothing holds.
    Gap(Time),
}

impl Turn {
    #[inline]
    pub(crate) fn time(&self) -> Time {
        match self {
            Self::Sample(reading) => reading.time,
            Self::Gap(time) => *time,
        }
    }
}

/// A signal as it was recorded: its samples, and a gap at the end of each period.
struct Record<'a> {
    merge: Merge<'a>,
    coverage: Coverage,
    /// The period whose end comes next.
    place: usize,
    /// What must wait for a gap, or has been put back; the next is last.
    ahead: Vec<Turn>,
    /// Whether that period has begun.
    is_within: bool,
}

impl Record<'_> {
    fn next(&mut self) -> Result<Option<Turn>> {
        let turn = match self.ahead.pop() {
            Some(gap @ Turn::Gap(_)) => return Ok(Some(gap)),
            None => self.merge.next()?,
            sample => sample,
        };
        let period = self.coverage.0.get(self.place).copied();
        match (turn.as_ref().map(Turn::time), period) {
            (Some(time), Some((start, end))) if start <= time && time <= end => {
                self.is_within = true;
                Ok(turn)
            }
            (time, Some((_, end))) if time.is_none_or(|time| time > end) => {
                self.ahead.extend(turn);
                (self.place, self.is_within) = (self.place + 1, false);
                Ok(Some(Turn::Gap(end)))
            }
            // A sample outside all periods says nothing of the time after it.
            (time, _) => {
                self.ahead.extend(time.map(Turn::Gap));
                Ok(turn)
            }
        }
    }
}

pub(crate) struct Course<'a> {
    record: Record<'a>,
    end: Time,
    patches: VecDeque<Patch>,
    /// Read from the record, and not yet dealt with.
    peeked: Option<Turn>,
    /// The sample of the record that holds, for as long as there are patches to come.
    held: Option<Reading>,
    /// What follows the patch that has just begun.
    sequel: Option<Turn>,
}

impl<'a> Course<'a> {
    pub(super) fn new(
        merge: Merge<'a>,
        coverage: Coverage,
        patches: Vec<Patch>,
        period: &Range<Time>,
    ) -> Self {
        // One gap before the period is enough to end whatever is older.
        let place = coverage.place(period.start).saturating_sub(1);
        let record = Record { merge, coverage, place, ahead: Vec::new(), is_within: false };
        Self {
            record,
            end: period.end,
            patches: patches.into(),
            peeked: None,
            held: None,
            sequel: None,
        }
    }

    /// The end of the last period in which the signal was recorded.
    pub(crate) fn recorded_until(&self) -> Option<Time> {
        self.record.coverage.0.last().map(|(_, end)| *end)
    }

    /// Whether a period in which the signal was recorded ends at this very time.
    pub(crate) fn has_end_at(&self, time: Time) -> bool {
        let coverage = &self.record.coverage;
        coverage.0.get(coverage.place(time)).is_some_and(|(_, end)| *end == time)
    }

    /// Takes the samples that come next in one piece, if there are any, with no gap or patch among
    /// them. This is only quicker than [`Self::next`].
    pub(crate) fn run(&mut self) -> &[Reading] {
        let Record { merge, coverage, place, ahead, is_within } = &mut self.record;
        let is_plain = self.patches.is_empty() && self.peeked.is_none() && self.sequel.is_none();
        match coverage.0.get(*place) {
            Some((_, end)) if is_plain && *is_within && ahead.is_empty() => {
                merge.run(*end, usize::MAX)
            }
            _ => &[],
        }
    }

    pub(crate) fn next(&mut self) -> Result<Option<Turn>> {
        let is_plain = self.patches.is_empty() && self.peeked.is_none() && self.sequel.is_none();
        let turn = if is_plain { self.record.next()? } else { self.next_patched()? };
        Ok(turn.filter(|turn| turn.time() < self.end))
    }

    fn next_patched(&mut self) -> Result<Option<Turn>> {
        if let Some(sequel) = self.sequel.take() {
            return Ok(Some(sequel));
        }
        let patch_at = self.patches.front().map_or(Time::MAX, |patch| patch.reading.time);
        if let Some(turn) = self.take_before(patch_at)? {
            return Ok(Some(turn));
        }
        let Some(Patch { reading, until, is_point }) = self.patches.pop_front() else {
            return Ok(None);
        };
        while self.take_before(until)?.is_some() {}

        let is_followed = self.patches.front().is_some_and(|next| next.reading.time == until)
            || matches!(&self.peeked, Some(Turn::Sample(next)) if next.time == until);
        self.sequel = match &self.held {
            _ if is_followed => None,
            _ if is_point => {
                (!self.record.coverage.contains(until)).then_some(Turn::Gap(reading.time))
            }
            Some(held) => Some(Turn::Sample(Reading { time: until, ..held.clone() })),
            None => Some(Turn::Gap(until)),
        };
        Ok(Some(Turn::Sample(reading)))
    }

    /// The record's next turn, if it is before `time`.
    fn take_before(&mut self, time: Time) -> Result<Option<Turn>> {
        if self.peeked.is_none() {
            self.peeked = self.record.next()?;
        }
        let turn = self.peeked.take_if(|turn| turn.time() < time);
        match &turn {
            Some(Turn::Sample(reading)) => self.held = Some(reading.clone()),
            Some(Turn::Gap(_)) => self.held = None,
            None => {}
        }
        Ok(turn)
    }
}
