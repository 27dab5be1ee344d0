//! What goes into the archive comes out of its history.

#![allow(clippy::unwrap_used)]

use leitstand_archive::PLUGIN;
use leitstand_plugin_api::abi::Module;
use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::history::{Grid, History, Selection};
use leitstand_plugin_api::{
    Batch, Catalog, Event, Priority, Quality, Reason, SignalId, SignalInfo, Time, Type, Value,
};
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::time::Duration;

const NAMES: [&str; 5] = ["a", "b", "f", "i", "t"];
const PLANT: &str = "[signal]\na.type = 'array'\nb.type = 'bool'\nf.type = 'float'\ni.type = 'int'\nt.type = 'text'";
const F: SignalId = SignalId(2);
const ALWAYS: Range<Time> = Time::MIN..Time::MAX;

fn second(second: i64) -> Time {
    Time::from_nanos(second * 1_000_000_000)
}

fn history(data: &Path) -> Box<dyn History> {
    Module::new(&PLUGIN).unwrap().history(data).unwrap()
}

/// Time, signal, quality, and the value with the very bits of its floats.
fn exact(batch: &Batch) -> Vec<(Time, SignalId, Quality, String)> {
    let bits = |value| match value {
        Some(Value::Float(float)) => format!("{:x}", float.to_bits()),
        other => format!("{other:?}"),
    };
    batch
        .iter()
        .map(|sample| (sample.time(), sample.signal(), sample.quality(), bits(sample.value())))
        .collect()
}

fn stored(data: &Path, period: Range<Time>) -> Batch {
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

fn random_batch(rng: &mut fastrand::Rng, count: usize) -> Batch {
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
fn record(data: &Path, samples: &[(i64, Option<f64>)], seconds: u64) {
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

fn import(data: &Path, samples: &[(i64, f64)]) -> u64 {
    let mut batch = Batch::default();
    for (time, value) in samples {
        batch.push(SignalId(0), second(*time), Some(&(*value).into()), Quality::GOOD);
    }
    let signals = Catalog::new(vec![SignalInfo::new(F, "f", Type::Float)]);
    history(data)
        .import(&signals, batch.iter(), Some("UTC"), &mut |_| ControlFlow::Continue(()))
        .unwrap()
}

#[test]
fn every_sample_comes_back_from_log_and_chunks_alike() {
    let data = tempfile::tempdir().unwrap();
    let mut rng = fastrand::Rng::with_seed(4);
    let mut expected = Vec::new();
    for count in [3, 30_000, 50, 400_000] {
        let mut archive = Harness::start(&PLUGIN, PLANT, data.path()).unwrap();
        let batch = random_batch(&mut rng, count);
        archive.feed_batch(&batch);
        expected.extend(exact(&batch));
        expected.sort_by_key(|(time, signal, ..)| (*time, *signal));

        archive.reload();
        assert!(exact(&stored(data.path(), ALWAYS)) == expected, "before compacting {count}");
        archive.stop();
        assert!(exact(&stored(data.path(), ALWAYS)) == expected, "after compacting {count}");
    }
    expected.retain(|(time, ..)| (second(7)..second(9)).contains(time));
    assert_eq!(exact(&stored(data.path(), second(7)..second(9))), expected);
}

#[test]
fn the_log_of_a_removed_signal_is_kept() {
    let data = tempfile::tempdir().unwrap();
    let mut archive = Harness::start(&PLUGIN, PLANT, data.path()).unwrap();
    archive.feed("f", 1.5);
    drop(archive);
    Harness::start(&PLUGIN, "signal.other.type = 'int'", data.path()).unwrap().stop();
    assert_eq!(
        stored(data.path(), ALWAYS).iter().map(|sample| sample.number()).collect::<Vec<_>>(),
        [Some(1.5)]
    );
}

#[test]
fn events_come_back_whole() {
    let data = tempfile::tempdir().unwrap();
    let event = |time| {
        Event::new(second(time), "f", "hi", "raised")
            .value(2)
            .user("o'x")
            .text("ü")
            .priority(Priority::Low)
    };
    let mut archive = Harness::start(&PLUGIN, PLANT, data.path()).unwrap();
    [3, 1, 2, 4].into_iter().for_each(|time| archive.feed_event(event(time)));
    archive.stop();
    let mut seen = Vec::new();
    let mut collect = |event: &Event| {
        seen.push(event.clone());
        ControlFlow::Continue(())
    };
    history(data.path()).events(second(0)..second(4), Some(2), &mut collect).unwrap();
    assert_eq!(seen, [event(2), event(3)]);
}

#[test]
fn means_are_weighted_by_time_and_leave_out_gaps() {
    let data = tempfile::tempdir().unwrap();
    record(data.path(), &[(0, Some(1.0)), (45, Some(5.0)), (70, None), (110, Some(7.0))], 150);
    import(data.path(), &[(600, 9.0)]);
    let mut seen = Vec::new();
    history(data.path())
        .summaries(
            &Selection::new(vec!["f".into()], ALWAYS),
            Grid::Every(Duration::from_secs(60)),
            &mut |summary| {
                seen.push((summary.time, summary.mean, summary.min, summary.max, summary.count));
                ControlFlow::Continue(())
            },
        )
        .unwrap();
    let expected = [
        (0, 2.0, 1.0, 5.0, 2),
        (60, 6.0, 5.0, 7.0, 1),
        (120, 7.0, 7.0, 7.0, 0),
        (600, 9.0, 9.0, 9.0, 1),
    ];
    assert_eq!(
        seen,
        expected.map(|(time, mean, min, max, count)| (second(time), mean, min, max, count))
    );
}

#[test]
fn a_trend_keeps_the_held_value_spikes_and_gaps() {
    let data = tempfile::tempdir().unwrap();
    let value = |time| match time {
        5_555 => Some(99.0),
        7_777 => None,
        _ => Some(1.0),
    };
    record(data.path(), &(0..10_000).map(|time| (time, value(time))).collect::<Vec<_>>(), 10_000);
    import(data.path(), &[(12_000, 2.0), (12_001, 3.0)]);
    let from = second(100) + Duration::from_millis(1);
    let points = history(data.path()).trend("f", from..second(20_000), 10).unwrap();
    let points: Vec<_> =
        points.iter().map(|point| (point.time.nanos() / 1_000_000_000, point.value)).collect();
    assert!(points.len() < 30);
    assert_eq!((points[0], points[points.len() - 1]), ((100, Some(1.0)), (12_001, Some(3.0))));
    for point in [(5_555, Some(99.0)), (7_777, None), (10_000, None)] {
        assert!(points.contains(&point), "{point:?} in {points:?}");
    }
}

#[test]
fn importing_again_adds_only_what_is_new() {
    let data = tempfile::tempdir().unwrap();
    assert_eq!(import(data.path(), &[(1, 1.0), (1, 1.0), (2, f64::NAN)]), 3);
    assert_eq!(import(data.path(), &[(1, 1.0), (1, 1.0), (2, f64::NAN), (2, 4.0)]), 1);
    assert_eq!(stored(data.path(), ALWAYS).len(), 4);
}

#[test]
fn refuses_files_that_it_cannot_use_and_leaves_them_alone() {
    for (sql, cause) in [
        ("CREATE TABLE other (x)", "not a Leitstand archive"),
        ("PRAGMA application_id = 0x4C454954; PRAGMA user_version = 2", "it has format 2"),
    ] {
        let data = tempfile::tempdir().unwrap();
        let path = data.path().join("archive.sqlite");
        rusqlite::Connection::open(&path).unwrap().execute_batch(sql).unwrap();
        let before = std::fs::read(&path).unwrap();
        let error = Harness::start(&PLUGIN, PLANT, data.path()).err().unwrap().concat();
        assert!(error.contains(cause) && error.contains("archive.sqlite"), "{error}");
        assert_eq!(std::fs::read(&path).unwrap(), before);
    }
}

#[test]
fn a_reload_changes_nothing() {
    Harness::prove_reload(&PLUGIN, PLANT, "", |archive| {
        let mut rng = fastrand::Rng::with_seed(9);
        for count in [1, 500, 0, 20, 3_000, 7] {
            archive.feed_batch(&random_batch(&mut rng, count));
            archive.advance(Duration::from_secs(1));
        }
        archive.stop();
        (exact(&stored(archive.data(), ALWAYS)), history(archive.data()).periods(true).unwrap())
    });
}
