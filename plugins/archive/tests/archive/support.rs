//! Short ways into and out of an archive.

use leitstand_archive::PLUGIN;
use leitstand_plugin_api::abi::Module;
use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::history::{Amendment, Entry, Grid, History, Selection, Summary};
use leitstand_plugin_api::{
    Batch, Catalog, Quality, Reason, Result, SignalId, SignalInfo, Time, Type, Value,
};
use rusqlite::Connection;
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::time::Duration;

pub(crate) const HOUR: i64 = 3_600;
pub(crate) const DAY: i64 = 86_400;

pub(crate) const NAMES: [&str; 5] = ["a", "b", "f", "i", "t"];
pub(crate) const PLANT: &str = "[signal]\na.type = 'array'\nb.type = 'bool'\nf.type = 'float'\ni.type = 'int'\nt.type = 'text'";
pub(crate) const F: SignalId = SignalId(2);
pub(crate) const ALWAYS: Range<Time> = Time::MIN..Time::MAX;

pub(crate) fn second(second: i64) -> Time {
    Time::from_nanos(second * 1_000_000_000)
}

pub(crate) fn history(data: &Path) -> Box<dyn History> {
    Module::new(&PLUGIN).unwrap().history(data).unwrap()
}

/// Time, signal, quality, and the value with the very bits of its floats.
pub(crate) fn exact(batch: &Batch) -> Vec<(Time, SignalId, Quality, String)> {
    let bits = |value| match value {
        Some(Value::Float(float)) => format!("{:x}", float.to_bits()),
        other => format!("{other:?}"),
    };
    batch
        .iter()
        .map(|sample| (sample.time(), sample.signal(), sample.quality(), bits(sample.value())))
        .collect()
}

pub(crate) fn stored(data: &Path, period: Range<Time>) -> Batch {
    let mut all = Batch::default();
    let mut collect = |batch: &Batch| {
        all.append(batch.iter());
        ControlFlow::Continue(())
    };
    history(data)
        .samples(&Selection::new(NAMES.map(String::from).into(), period), &mut collect)
        .unwrap();
    all
}

pub(crate) fn random_batch(rng: &mut fastrand::Rng, count: usize) -> Batch {
    let mut batch = Batch::default();
    for _ in 0..count {
        let signal = rng.u32(..5);
        let value: Value = match signal {
            0 => (0..rng.usize(..4)).map(|_| rng.f64()).collect::<Vec<_>>().into(),
            1 => rng.bool().into(),
            2 => [f64::from_bits(rng.u64(..)), f64::NAN, -0.0, f64::INFINITY, 0.1][rng.usize(..5)]
                .into(),
            3 => rng.i64(..).into(),
            _ => ["", "'; DROP TABLE log; --", "Größe\n\0"][rng.usize(..3)].into(),
        };
        let quality =
            if rng.u8(..10) == 0 { Quality::from_bits(rng.u16(..)) } else { Quality::GOOD };
        let value = Some(value).filter(|_| !quality.is_bad() || rng.bool());
        batch.push(SignalId(signal), second(rng.i64(-500..500)), value.as_ref(), quality);
    }
    batch
}

/// A run with the float `f`, where `None` is a bad sample.
pub(crate) fn record(data: &Path, samples: &[(i64, Option<f64>)], seconds: u64) {
    let mut archive = Harness::start(&PLUGIN, PLANT, data).unwrap();
    let mut batch = Batch::default();
    for (time, value) in samples {
        let quality = if value.is_some() { Quality::GOOD } else { Quality::bad(Reason::OFFLINE) };
        batch.push(F, second(*time), value.map(Value::Float).as_ref(), quality);
    }
    archive.feed_batch(&batch);
    archive.advance(Duration::from_secs(seconds));
    archive.stop();
}

pub(crate) fn import(data: &Path, samples: &[(i64, f64)]) -> u64 {
    let mut batch = Batch::default();
    for (time, value) in samples {
        batch.push(SignalId(0), second(*time), Some(&(*value).into()), Quality::GOOD);
    }
    let signals = Catalog::new(vec![SignalInfo::new(F, "f", Type::Float)]);
    history(data)
        .import(&signals, batch.iter(), Some("UTC"), &mut |_| ControlFlow::Continue(()))
        .unwrap()
}

/// Times in seconds, and values, of one signal's samples.
pub(crate) fn numbers(data: &Path, name: &str) -> Vec<(i64, Option<f64>)> {
    let mut all = Vec::new();
    let mut collect = |batch: &Batch| {
        all.extend(batch.iter().map(|it| (it.time().nanos() / 1_000_000_000, it.number())));
        ControlFlow::Continue(())
    };
    history(data).samples(&Selection::new(vec![name.into()], ALWAYS), &mut collect).unwrap();
    all
}

pub(crate) fn summaries(data: &Path, name: &str, period: Range<Time>, grid: Grid) -> Vec<Summary> {
    let (mut selection, mut all) = (Selection::new(vec![name.into()], period), Vec::new());
    selection.timezone = Some("UTC".into());
    let mut collect = |summary: &Summary| {
        all.push(summary.clone());
        ControlFlow::Continue(())
    };
    history(data).summaries(&selection, grid, &mut collect).unwrap();
    all
}

pub(crate) fn every(seconds: i64) -> Grid {
    Grid::Every(Duration::from_secs(seconds.unsigned_abs()))
}

pub(crate) fn enter(
    data: &Path,
    (time, until): (i64, Option<i64>),
    amendment: Amendment,
) -> Result {
    let mut entry =
        Entry::new(SignalInfo::new(F, "f", Type::Float), second(time), amendment, second(0));
    (entry.until, entry.user, entry.reason) = (until.map(second), "tester".into(), "a test".into());
    history(data).enter(&entry, Some("UTC"))
}

/// As another program would open it.
pub(crate) fn open(data: &Path) -> Connection {
    Connection::open(data.join("archive.sqlite")).unwrap()
}

pub(crate) fn query<T: rusqlite::types::FromSql>(data: &Path, sql: &str) -> T {
    open(data).query_row(sql, [], |row| row.get(0)).unwrap()
}
