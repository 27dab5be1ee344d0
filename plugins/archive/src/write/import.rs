//! Adds samples from outside, leaving out those that the archive has already.

use super::staging::Stager;
use crate::calendar::INSTANT;
use crate::file::chunks::{self, Packed};
use crate::file::runs::{self, Period};
use crate::file::{Key, database, epochs, outbox, signals};
use crate::read::samples::next_sample;
use crate::read::{Coverage, Reader};
use anyhow::{Context, Result, ensure};
use jiff::tz::TimeZone;
use leitstand_plugin_api::history::Sink;
use leitstand_plugin_api::{Batch, Catalog, Reading, Reason, Samples, Time, Value};
use rusqlite::Connection;
use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

/// Samples between two reports of progress.
const SLICE: usize = 64 * 4096;

/// What is new of one signal.
struct Addition {
    packed: Vec<Packed>,
    count: usize,
    /// From its first new sample to its last, with what joins it to earlier imports.
    period: Period,
    /// The parts of that in which its values hold.
    stretches: Vec<Period>,
}

/// Returns how many samples were added, and warnings.
pub(crate) fn import(
    connection: &mut Connection,
    catalog: &Catalog,
    samples: Samples<'_>,
    zone: &TimeZone,
    progress: Sink<'_, f32>,
) -> Result<(u64, BTreeSet<String>)> {
    let total = samples.len().max(1) as f32;
    let mut by_signal = vec![Batch::default(); catalog.len()];
    for sample in samples {
        ensure!(sample.signal().index() < catalog.len(), "a sample has no signal");
        by_signal[sample.signal().index()].copy(sample);
    }
    let mut report =
        |done: f32| progress(&done).continue_value().context("the import was broken off");
    let last_import = |it: &Connection| {
        it.query_row("SELECT max(id) FROM runs", [], |row| row.get::<_, Option<i64>>(0))
    };
    loop {
        // Most of the work needs no lock, so a running plant is hardly held up.
        let (reading, mut done) = (connection.transaction()?, 0);
        let (seen, mut additions) = (last_import(&reading)?, Vec::new());
        let keys = catalog
            .iter()
            .map(|it| signals::key(&reading, &it.name))
            .collect::<Result<Vec<_>>>()?;
        let reader = Reader::new(&reading, keys.iter().flatten().copied(), Time::MIN)?;
        for (batch, key) in by_signal.iter().zip(keys) {
            additions.push(prepare(&reader, key, batch, &mut |part| {
                report(0.7 * (done + part) as f32 / total)
            })?);
            done += batch.len();
        }
        drop(reader);
        drop(reading);
        if additions.iter().all(Option::is_none) {
            return Ok((0, BTreeSet::new()));
        }

        let transaction = database::write(connection)?;
        if last_import(&transaction)? != seen {
            continue;
        }
        epochs::begin(&transaction)?;
        let (forwards, mut added) = (outbox::state(&transaction)?.is_some(), Vec::new());
        for (signal, addition) in catalog.iter().zip(&additions) {
            let Some(addition) = addition else { continue };
            let key = signals::register(&transaction, signal)?;
            addition.packed.iter().try_for_each(|packed| packed.insert(&transaction, key))?;
            if forwards {
                addition.packed.iter().try_for_each(|packed| packed.forward(&transaction, key))?;
            }
            addition
                .stretches
                .iter()
                .try_for_each(|it| runs::cover(&transaction, key, *it).map(drop))?;
            added.push((key, addition, signals::has_stages(signal)));
        }
        let reader = Reader::new(&transaction, added.iter().map(|(key, ..)| *key), Time::MIN)?;
        let (stager, horizon) = (Stager::new(zone, reader.horizons), reader.horizons.raw());
        for (place, (key, addition, has_stages)) in added.iter().enumerate() {
            report(0.7 + 0.3 * place as f32 / added.len() as f32)?;
            if *has_stages {
                stager.restage_after(&reader, *key, addition.period)?;
            }
            if addition.period.0 < horizon {
                reader.warn(format!("samples before {horizon} are past their time: they only fill what the stages lack"));
            }
        }
        let warnings = reader.into_warnings();
        transaction.commit()?;
        return Ok((added.iter().map(|(_, addition, _)| addition.count as u64).sum(), warnings));
    }
}

fn prepare(
    reader: &Reader<'_>,
    key: Option<Key>,
    batch: &Batch,
    report: &mut dyn FnMut(usize) -> Result<()>,
) -> Result<Option<Addition>> {
    let mut readings: Vec<_> = batch.iter().map(Reading::from).collect();
    readings.sort_by_key(|reading| reading.time);
    let Some(period) = readings.first().zip(readings.last()).map(|(a, b)| (a.time, b.time)) else {
        return Ok(None);
    };
    let (mut is_new, mut imported) = (vec![true; readings.len()], Coverage(Vec::new()));
    if let Some(key) = key {
        is_new = which_are_new(reader, key, &readings, period)?;
        imported = Coverage::new(runs::periods(reader.connection, Some(key))?);
    }
    let stretches = stretches(&readings, &is_new, &imported);
    let Some(period) = stretches.first().zip(stretches.last()).map(|(a, b)| (a.0, b.1)) else {
        return Ok(None);
    };
    let mut is_new = is_new.into_iter();
    readings.retain(|_| is_new.next() == Some(true));
    let mut packed = Vec::new();
    for (place, slice) in readings.chunks(SLICE).enumerate() {
        report(place * SLICE)?;
        packed.extend(chunks::pack(slice)?);
    }
    Ok(Some(Addition { packed, count: readings.len(), period, stretches }))
}

/// From the first to the last of each series of new samples. Known ones between them cover
/// nothing, since an export does not show its gaps. A series reaches out to an earlier import
/// that ends at the row before it or within two usual steps, as the file of the day before does.
fn stretches(readings: &[Reading], is_new: &[bool], imported: &Coverage) -> Vec<Period> {
    let mut steps: Vec<_> =
        readings.windows(2).take(999).map(|it| it[1].time.since(it[0].time)).collect();
    steps.sort();
    let near = steps.get(steps.len() / 2).map_or(Duration::ZERO, |usual| usual.saturating_mul(2));
    let (mut stretches, mut place) = (Vec::new(), 0_usize);
    for series in is_new.chunk_by(|a, b| a == b) {
        let (first, last) = (readings[place].time, readings[place + series.len() - 1].time);
        let row = |place: Option<usize>| Some(readings.get(place?)?.time);
        let earliest = row(place.checked_sub(1)).unwrap_or(first - near);
        let latest = row(Some(place + series.len())).unwrap_or(last + near);
        let before = imported.0[..imported.place(first)].last().map(|(_, end)| *end);
        let after = imported.0.get(imported.place(last)).map(|(start, _)| last.max(*start));
        let (start, end) =
            (before.filter(|end| *end >= earliest), after.filter(|start| *start <= latest));
        let (start, end) = (start.unwrap_or(first), end.unwrap_or(last));
        let is_covered = imported.0.get(imported.place(end)).is_some_and(|(own, _)| *own <= start);
        // Within what is covered already, one row serves for all.
        match stretches
            .last_mut()
            .filter(|(_, until)| is_covered && imported.place(*until) == imported.place(end))
        {
            _ if !series[0] => {}
            Some((_, until)) => *until = end,
            None => stretches.push((start, end)),
        }
        place += series.len();
    }
    stretches
}

/// Each stored sample cancels one equal to it, so a sample that a file has twice stays twice.
/// Manual entries count too, for an export has them in it.
fn which_are_new(
    reader: &Reader<'_>,
    key: Key,
    readings: &[Reading],
    (first, last): Period,
) -> Result<Vec<bool>> {
    let is_known = |is_original| {
        let mut course = reader.course_as(key, &(first..last + INSTANT), is_original)?;
        let (mut next, mut stored, mut known) =
            (next_sample(&mut course, first)?, VecDeque::new(), Vec::new());
        for reading in readings {
            while let Some(old) = next.take_if(|old| old.time <= reading.time) {
                stored.push_back(old);
                next = next_sample(&mut course, first)?;
            }
            while stored.pop_front_if(|old| old.time < reading.time).is_some() {}
            known.push(
                stored
                    .iter()
                    .position(|old| is_same(old, reading))
                    .map(|it| stored.remove(it))
                    .is_some(),
            );
        }
        anyhow::Ok(known)
    };
    let known = is_known(true)?.into_iter().zip(is_known(false)?);
    Ok(known.map(|known| known == (false, false)).collect())
}

/// As far as `history` tells samples apart: any NaN equals any other, and reasons do not count.
/// A sample that the plant has found implausible is still the one that its source has as good.
fn is_same(stored: &Reading, new: &Reading) -> bool {
    let same = |a: &f64, b: &f64| a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan());
    (stored.quality.level() == new.quality.level()
        || stored.quality.reason() == Reason::IMPLAUSIBLE)
        && match (&stored.value, &new.value) {
            (Some(Value::Float(a)), Some(Value::Float(b))) => same(a, b),
            (Some(Value::Array(a)), Some(Value::Array(b))) => {
                a.len() == b.len() && a.iter().zip(b.iter()).all(|(a, b)| same(a, b))
            }
            (a, b) => a == b,
        }
}
