//! The values of several signals side by side, as they held at each instant.

use leitstand_plugin_api::history::{History, Selection};
use leitstand_plugin_api::{Reading, Result, Time};
use std::ops::{ControlFlow, Range};
use std::time::Duration;

const INSTANT: Duration = Duration::from_nanos(1);

/// Takes a time, and for each signal the sample that holds from then on. It may break off.
pub type Sink<'a> = &'a mut dyn FnMut(Time, &[Option<Reading>]) -> ControlFlow<()>;

/// The number that can be plotted or averaged, if there is one.
pub fn usable(held: &Option<Reading>) -> Option<f64> {
    held.as_ref()?.number().filter(|number| number.is_finite())
}

/// Calls `sink` for the start of the selection, for each time that has samples, once all of those
/// are in, and for the first instant of each gap.
pub fn sweep(history: &mut dyn History, selection: &Selection, sink: Sink<'_>) -> Result {
    let mut held = vec![None; selection.signals.len()];
    for part in parts(history, &selection.period)? {
        let before = std::mem::replace(&mut held, at(history, &selection.signals, part.start)?);
        // The time whose samples are coming in.
        let mut open = (held != before).then_some(part.start);
        let (mut selection, mut flow) = (selection.clone(), ControlFlow::Continue(()));
        selection.period = part;
        history.samples(&selection, &mut |batch| {
            flow = batch.iter().try_for_each(|sample| {
                if let Some(time) = open.replace(sample.time()).filter(|it| *it < sample.time()) {
                    sink(time, &held)?;
                }
                if let Some(held) = held.get_mut(sample.signal().index()) {
                    *held = Some(sample.into());
                }
                ControlFlow::Continue(())
            });
            flow
        })?;
        if flow.is_break() || open.is_some_and(|time| sink(time, &held).is_break()) {
            break;
        }
    }
    Ok(())
}

/// For each signal, the sample that held at `time`.
pub(super) fn at(
    history: &mut dyn History,
    signals: &[String],
    time: Time,
) -> Result<Vec<Option<Reading>>> {
    let mut held = vec![None; signals.len()];
    for sample in &history.moment(signals, time)? {
        if let Some(held) = held.get_mut(sample.signal().index()) {
            *held = Some(sample.into());
        }
    }
    Ok(held)
}

/// Cuts `period` wherever a run or an import has ended, for no sample says so.
pub(super) fn parts(history: &mut dyn History, period: &Range<Time>) -> Result<Vec<Range<Time>>> {
    let ends = [history.periods(false)?, history.periods(true)?].concat();
    let mut cuts: Vec<_> = ends.into_iter().map(|(_, end)| end + INSTANT).collect();
    cuts.retain(|cut| period.contains(cut));
    cuts.extend([period.start, period.end]);
    cuts.sort();
    cuts.dedup();
    Ok(cuts.array_windows().map(|[start, end]| *start..*end).collect())
}
