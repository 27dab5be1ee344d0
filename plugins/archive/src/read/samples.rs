//! The samples of several signals, in the order of time.

use super::{Course, Reader, Turn};
use crate::file::{Key, runs};
use anyhow::Result;
use leitstand_plugin_api::history::Sink;
use leitstand_plugin_api::{Batch, Reading, SignalId, Time};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

const BATCH_BYTES: usize = 256 << 10;

/// The next sample that is not before `from`.
pub(crate) fn next_sample(course: &mut Course<'_>, from: Time) -> Result<Option<Reading>> {
    loop {
        match course.next()? {
            Some(Turn::Sample(reading)) if reading.time >= from => return Ok(Some(reading)),
            Some(_) => {}
            None => return Ok(None),
        }
    }
}

/// `keys` has each signal with its place in the list that was asked for.
pub(crate) fn read(
    reader: &Reader<'_>,
    keys: &[(usize, Key)],
    period: &Range<Time>,
    sink: Sink<'_, Batch>,
) -> Result<()> {
    let horizon = reader.horizons.raw();
    if runs::misses_data(reader.connection, period.start, horizon)? {
        reader.warn(format!("single samples are kept only from {horizon} on"));
    }
    let (mut courses, mut turns) = (Vec::new(), BinaryHeap::new());
    for (place, key) in keys {
        let mut course = reader.course(*key, period)?;
        if let Some(first) = next_sample(&mut course, period.start)? {
            turns.push(Reverse((first.time, courses.len())));
            courses.push((SignalId(*place as u32), first, course));
        }
    }
    let mut batch = Batch::default();
    while let Some(mut turn) = turns.peek_mut() {
        let (signal, reading, course) = &mut courses[turn.0.1];
        batch.push(*signal, reading.time, reading.value.as_ref(), reading.quality);
        match next_sample(course, period.start)? {
            Some(next) => (turn.0.0, *reading) = (next.time, next),
            None => _ = PeekMut::pop(turn),
        }
        if batch.bytes() >= BATCH_BYTES {
            if sink(&batch).is_break() {
                return Ok(());
            }
            batch.clear();
        }
    }
    let _ = sink(&batch);
    Ok(())
}
