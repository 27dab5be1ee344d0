//! What held at a moment.

use crate::support::*;
use leitstand_archive::PLUGIN;
use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::{Batch, Quality, SignalId, Value};
use std::path::Path;
use std::time::Duration;

fn held(data: &Path, name: &str, time: i64) -> Option<Value> {
    let batch = history(data).moment(&["unknown".into(), name.into()], second(time)).unwrap();
    assert!(batch.iter().all(|sample| sample.signal() == SignalId(1)));
    batch.iter().next()?.value()
}

#[test]
fn it_is_the_last_sample_to_arrive_for_the_latest_time_in_the_log_and_in_chunks_alike() {
    for seed in 0..10 {
        let (data, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(seed));
        let mut archive = Harness::start_at(&PLUGIN, PLANT, data.path(), second(-500)).unwrap();
        let all = random_batch(&mut rng, [20, 30_000][seed as usize % 2]);
        archive.feed_batch(&all);
        archive.advance(Duration::from_secs(1_000));
        let mut check = || {
            for time in std::iter::repeat_with(|| second(rng.i64(-500..=500))).take(20) {
                let mut expected = Batch::default();
                for signal in (0..5).map(SignalId) {
                    let earlier =
                        all.iter().filter(|it| it.signal() == signal && it.time() <= time);
                    earlier.max_by_key(|it| it.time()).into_iter().for_each(|it| expected.copy(it));
                }
                let seen = history(data.path()).moment(&NAMES.map(String::from), time).unwrap();
                assert_eq!(exact(&seen), exact(&expected), "{time} of seed {seed}");
            }
        };
        // A reload writes all out, and a stop also compacts it.
        archive.reload();
        check();
        archive.stop();
        check();
    }
}

#[test]
fn a_value_holds_for_as_long_as_its_run_and_through_expiry_and_a_new_name() {
    let folder = tempfile::tempdir().unwrap();
    let (data, keep) = (folder.path(), "device.keep.raw = '2d'");
    let mut archive = Harness::start(&PLUGIN, &format!("{keep}\n{PLANT}"), data).unwrap();
    archive.feed("i", 7);
    for _ in 0..10 {
        archive.advance(Duration::from_hours(24));
        archive.feed("f", 1.0);
    }
    archive.stop();
    let renamed = "signal.j = { type = 'int', archive.was = 'i' }";
    let mut archive = Harness::start_at(&PLUGIN, renamed, data, second(11 * DAY)).unwrap();
    archive.advance(Duration::from_hours(1));
    archive.stop();

    let times = [DAY, 9 * DAY, 10 * DAY, 10 * DAY + 1, 11 * DAY + 60];
    let seven = Some(Value::Int(7));
    assert_eq!(times.map(|time| held(data, "j", time)), [None, seven.clone(), seven, None, None]);
    let mut history = history(data);
    history.moment(&["j".into()], second(DAY)).unwrap();
    assert!(history.warnings().unwrap()[0].contains("kept only from"));
}

#[test]
fn each_signal_of_many_shards_has_its_own() {
    let (data, count) = (tempfile::tempdir().unwrap(), 1_000);
    let names: Vec<_> = (0..count).map(|number| format!("n{number:04}")).collect();
    let plant: String = names.iter().map(|name| format!("signal.{name}.type = 'int'\n")).collect();
    let (mut archive, mut batch) =
        (Harness::start(&PLUGIN, &plant, data.path()).unwrap(), Batch::default());
    for (time, number) in (0..3).flat_map(|time| (0..count).map(move |number| (time, number))) {
        let value = Value::Int(i64::from(number) + 10_000 * time);
        batch.push(SignalId(number), second(time), Some(&value), Quality::GOOD);
    }
    archive.feed_batch(&batch);
    archive.advance(Duration::from_secs(3));
    archive.stop();
    let backwards: Vec<_> = names.into_iter().rev().collect();
    let held = history(data.path()).moment(&backwards, second(1)).unwrap();
    assert_eq!(held.len(), backwards.len());
    assert!(held.iter().all(|it| it.number() == Some(f64::from(10_999 - it.signal().0))));
}
