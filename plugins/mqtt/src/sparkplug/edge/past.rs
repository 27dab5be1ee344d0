//! Reads a node's history from its archive, a piece at a time.

use crate::sparkplug::INSTANT;
use crate::sparkplug::control::{MOST_HELD, Request};
use crate::sparkplug::portion::Portion;
use leitstand_plugin_api::history::{History, Selection};
use leitstand_plugin_api::{Quality, Reading, Reason, Result, Time, Value};
use std::ops::ControlFlow;

const LEAST_SIZE: usize = 48;

pub(in crate::sparkplug) struct Piece {
    /// In the order of time, each with its place among the signals.
    pub(in crate::sparkplug) samples: Vec<(usize, Reading)>,
    /// Where the next piece begins.
    pub(in crate::sparkplug) next: Time,
}

fn size(reading: &Reading) -> usize {
    LEAST_SIZE
        + match &reading.value {
            Some(Value::Text(text)) => text.len(),
            Some(Value::Array(floats)) => 8 * floats.len(),
            _ => 0,
        }
}

/// A piece ends with the instant in which it reaches the size that is asked for.
pub(in crate::sparkplug) fn read(
    history: &mut dyn History,
    signals: &[String],
    request: &Request,
) -> Result<Piece> {
    let Request { from, until, .. } = *request;
    let most_bytes = Portion::near(request.bytes).bytes();
    let (mut piece, mut bytes) = (Piece { samples: Vec::new(), next: until }, 0);
    if from >= until {
        return Ok(piece);
    }
    let mut runs = history.periods(false)?;
    // The present one has no end yet.
    runs.pop();
    let gaps = runs.iter().map(|(_, end)| *end + INSTANT);
    let mut marks: Vec<_> = gaps.map(|time| (time, true)).collect();
    marks.extend(request.held.iter().take(MOST_HELD).map(|time| (*time, false)));
    marks.retain(|(time, _)| (from..until).contains(time));
    marks.sort();
    marks.dedup_by_key(|(time, _)| *time);
    // Each mark gives a sample of every signal.
    let most_marks = 1 + most_bytes / (LEAST_SIZE * signals.len().max(1));
    piece.next = marks.get(most_marks).map_or(until, |(time, _)| *time);

    let mut selection = Selection::new(signals.into(), from..piece.next);
    selection.is_original = true;
    history.samples(&selection, &mut |batch| {
        for sample in batch {
            if bytes >= most_bytes
                && piece.samples.last().is_some_and(|it| it.1.time < sample.time())
            {
                piece.next = sample.time();
                return ControlFlow::Break(());
            }
            let reading = Reading::from(sample);
            bytes += size(&reading);
            piece.samples.push((sample.signal().index(), reading));
        }
        ControlFlow::Continue(())
    })?;

    for (time, is_gap) in marks.into_iter().filter(|(time, _)| *time < piece.next) {
        if is_gap {
            let gap = Reading { value: None, quality: Quality::bad(Reason::OFFLINE), time };
            piece.samples.extend((0..signals.len()).map(|place| (place, gap.clone())));
        } else {
            let held = history.moment(signals, time)?;
            let older = held.iter().filter(|it| it.time() < time);
            piece
                .samples
                .extend(older.map(|it| (it.signal().index(), Reading { time, ..it.into() })));
        }
    }
    piece.samples.sort_by_key(|(_, reading)| reading.time);
    Ok(piece)
}
