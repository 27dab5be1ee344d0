//! From wall-clock readings to UTC, across clock changes.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use crate::error::Warnings;

pub(crate) const SECOND: i64 = 1_000_000_000;
pub(crate) const MINUTE: i64 = 60 * SECOND;
pub(crate) const HOUR: i64 = 60 * MINUTE;
pub(crate) const DAY: i64 = 24 * HOUR;

/// What a wall clock's reading means in UTC.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Instant {
    Once(i64),
    /// In the hour that a clock change skips; read with the offset in force before.
    Skipped(i64),
    /// In the hour that a clock change repeats: the first pass and the second.
    Twice(i64, i64),
}

/// The reading of a wall clock, in nanoseconds since it showed 1970.
pub(crate) fn wall(date: Date, clock: i64) -> Option<i64> {
    let midnight = date.duration_since(Date::constant(1970, 1, 1)).as_secs();
    midnight.checked_mul(SECOND)?.checked_add(clock)
}

/// `None` beyond the range of 64 bits. An `offset` in seconds goes before the zone.
pub(crate) fn instant(wall: i64, offset: Option<i32>, zone: &TimeZone) -> Option<Instant> {
    let utc = |seconds: i32| wall.checked_sub(i64::from(seconds) * SECOND);
    if let Some(offset) = offset {
        return utc(offset).map(Instant::Once);
    }
    let civil = Offset::UTC.to_datetime(Timestamp::from_second(wall.div_euclid(SECOND)).ok()?);
    Some(match zone.to_ambiguous_timestamp(civil).offset() {
        AmbiguousOffset::Unambiguous { offset } => Instant::Once(utc(offset.seconds())?),
        AmbiguousOffset::Gap { before, .. } => Instant::Skipped(utc(before.seconds())?),
        AmbiguousOffset::Fold { before, after } => {
            Instant::Twice(utc(before.seconds())?, utc(after.seconds())?)
        }
    })
}

/// A row in a repeated hour. Until [`settle`] has run, its time is that of the first pass.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Repeated {
    pub(crate) row: usize,
    pub(crate) second_pass: i64,
}

/// Moves the rows that come after the clock was set back to the second pass.
pub(crate) fn settle(
    times: &mut [i64],
    mut repeated: Vec<Repeated>,
    lines: &[u32],
    warnings: &mut Warnings,
) {
    let falling = times.windows(2).filter(|pair| pair[1] < pair[0]).count();
    let rising = times.windows(2).filter(|pair| pair[1] > pair[0]).count();
    if falling > rising && times.first() > times.last() {
        repeated.reverse();
    }
    let together = |a: &Repeated, b: &Repeated| {
        a.row.abs_diff(b.row) == 1 && a.second_pass.abs_diff(b.second_pass) < DAY.unsigned_abs()
    };
    for run in repeated.chunk_by(together) {
        let step_back = |at: usize| run[at - 1].second_pass - run[at].second_pass;
        // The largest step back is the clock change; smaller ones are jitter.
        let change = match (1..run.len()).max_by_key(|&at| step_back(at)) {
            Some(at) if step_back(at) > 0 => at,
            // Hourly rows show the same time twice.
            Some(_) if (1..run.len()).all(|at| step_back(at) == 0) => run.len().div_ceil(2),
            _ => {
                warnings.add("repeated hour", lines[run[0].row] as usize, || {
                    "this time occurs twice as the clocks go back, and the order of the rows \
                     does not tell which is meant; it is read as the first"
                        .to_owned()
                });
                continue;
            }
        };
        run[change..].iter().for_each(|row| times[row.row] = row.second_pass);
    }
}
