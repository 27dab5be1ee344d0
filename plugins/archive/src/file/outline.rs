//! A chunk's outline: the few samples that a wide trend needs, readable without unpacking it.
//!
//! Of each block of samples it has the lowest, the highest, the first that is no usable number,
//! and the last.

use super::coding::{self, Cursor, put_number};
use crate::read::usable;
use anyhow::Result;
use leitstand_plugin_api::{Quality, Reading, Time, Value};

const BLOCK: usize = 512;
/// A shorter chunk has no outline, for it is quickly unpacked.
const FEWEST: usize = 64;

pub(super) fn encode(readings: &[Reading]) -> Vec<u8> {
    if readings.len() < FEWEST {
        return Vec::new();
    }
    let (mut points, mut longest, mut end) = (Vec::new(), 0, readings[0].time.nanos());
    for block in readings.chunks(BLOCK) {
        let (mut lowest, mut highest, mut gap) = (None, None, None);
        for (place, reading) in block.iter().enumerate() {
            let Some(number) = usable(reading) else {
                gap.get_or_insert(place);
                continue;
            };
            if lowest.is_none_or(|(_, lowest)| number < lowest) {
                lowest = Some((place, number));
            }
            if highest.is_none_or(|(_, highest)| number > highest) {
                highest = Some((place, number));
            }
        }
        let extremes = [lowest, highest].map(|it| it.map(|(place, _)| place));
        let mut places: Vec<_> =
            extremes.into_iter().chain([gap, Some(block.len() - 1)]).flatten().collect();
        places.sort_unstable();
        places.dedup();
        points.extend(places.into_iter().map(|place| &block[place]));
        let last = block[block.len() - 1].time.nanos();
        longest = last.saturating_sub(std::mem::replace(&mut end, last)).max(longest);
    }

    let first = readings[0].time.nanos();
    let offsets = || points.iter().map(|point| point.time.nanos().abs_diff(first));
    let unit = offsets().fold(0, greatest_divisor).max(1);
    let mut blob = Vec::new();
    put_number(&mut blob, longest);
    put_number(&mut blob, unit.cast_signed());
    for (point, offset) in points.iter().zip(offsets()) {
        put_number(&mut blob, (offset / unit).cast_signed());
        blob.extend(usable(point).unwrap_or(f64::NAN).to_le_bytes());
    }
    coding::seal(&mut blob);
    blob
}

fn greatest_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_divisor(b, a % b) }
}

/// The outline of a chunk that begins at `first`, if it has one and no block lasts longer than
/// `most_nanos`.
pub(super) fn decode(blob: &[u8], first: Time, most_nanos: i64) -> Result<Option<Vec<Reading>>> {
    if blob.is_empty() {
        return Ok(None);
    }
    let mut cursor = Cursor::unseal(blob)?;
    if cursor.number()? > most_nanos {
        return Ok(None);
    }
    let (unit, mut readings) = (cursor.number()?, Vec::with_capacity(blob.len() / 9));
    while !cursor.0.is_empty() {
        let time =
            Time::from_nanos(first.nanos().wrapping_add(cursor.number()?.wrapping_mul(unit)));
        let value = Some(Value::Float(f64::from_le_bytes(cursor.fixed()?)));
        readings.push(Reading { value, quality: Quality::GOOD, time });
    }
    Ok(Some(readings))
}
