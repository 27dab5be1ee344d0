//! Samples and events come back as they went in.

use crate::support::*;
use leitstand_archive::PLUGIN;
use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::history::{Grid, Selection};
use leitstand_plugin_api::{
    Batch, Catalog, Event, Priority, Quality, Reason, SignalId, SignalInfo, Type,
};
use std::ops::ControlFlow;
use std::time::Duration;

#[test]
fn a_panic_of_whoever_takes_the_samples_is_an_error_and_ends_no_process() {
    let data = tempfile::tempdir().unwrap();
    let mut archive = Harness::start(&PLUGIN, PLANT, data.path()).unwrap();
    archive.feed_batch(&random_batch(&mut fastrand::Rng::with_seed(4), 100));
    archive.stop();
    let all = Selection::new(NAMES.map(String::from).into(), ALWAYS);
    let error = history(data.path()).samples(&all, &mut |_| panic!("as planned")).unwrap_err();
    assert!(error.to_string().ends_with("as planned"), "{error}");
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
fn an_import_does_not_bring_an_implausible_sample_back_as_good() {
    let data = tempfile::tempdir().unwrap();
    let mut archive = Harness::start(&PLUGIN, PLANT, data.path()).unwrap();
    let mut batch = Batch::default();
    for (time, reason) in [(1, Reason::IMPLAUSIBLE), (2, Reason::IMPLAUSIBLE), (3, Reason::SENSOR)]
    {
        batch.push(F, second(time), Some(&99.0.into()), Quality::bad(reason));
    }
    archive.feed_batch(&batch);
    archive.advance(Duration::from_secs(5));
    archive.stop();
    assert_eq!(import(data.path(), &[(1, 99.0)]), 0);
    assert_eq!(import(data.path(), &[(2, 5.0), (3, 99.0)]), 2);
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

#[test]
fn an_import_that_is_broken_off_changes_nothing() {
    let data = tempfile::tempdir().unwrap();
    import(data.path(), &[(1, 1.0)]);
    let mut batch = Batch::default();
    (0..2).for_each(|signal| {
        batch.push(SignalId(signal), second(5), Some(&2.0.into()), Quality::GOOD)
    });
    let signals = Catalog::new(["f", "g"].map(|name| SignalInfo::new(F, name, Type::Float)).into());
    // By then, the first signal has been written.
    let mut progress =
        |done: &f32| if *done > 0.8 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    assert!(history(data.path()).import(&signals, batch.iter(), None, &mut progress).is_err());
    assert_eq!(numbers(data.path(), "f"), [(1, Some(1.0))]);
    assert_eq!(
        query::<i64>(
            data.path(),
            "SELECT (SELECT count(*) FROM signals) + (SELECT sum(count) FROM days)"
        ),
        2
    );
}

#[test]
fn a_wide_trend_from_outlines_has_every_spike_and_gap() {
    let data = tempfile::tempdir().unwrap();
    let value = |time: i64| match time % 30_000 {
        15_000 => Some(time as f64),
        17_000 => Some(-time as f64),
        19_000 => None,
        rest => Some((rest % 7) as f64),
    };
    record(data.path(), &(0..300_000).map(|time| (time, value(time))).collect::<Vec<_>>(), 300_000);
    // Only the first and the last chunk are unpacked, so the rest are not missed.
    open(data.path()).execute("DELETE FROM pieces WHERE id BETWEEN (SELECT min(id) FROM chunks WHERE first > 9e12) AND (SELECT max(id) FROM chunks WHERE last < 29e13)", []).unwrap();
    let mut history = history(data.path());
    let points = history.trend("f", second(0)..second(300_000), 10).unwrap();
    assert!(history.warnings().unwrap().is_empty() && points.len() <= 50);
    for time in (0..300_000).filter(|time| [15_000, 17_000, 19_000].contains(&(time % 30_000))) {
        assert!(
            points.iter().any(|it| (it.time, it.value) == (second(time), value(time))),
            "{time}"
        );
    }
}

#[test]
fn spikes_and_gaps_near_each_other_each_stay_in_their_own_column() {
    const WIDTH: usize = 1_500;
    for seed in 0..4 {
        let (data, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(seed));
        let mut samples: Vec<_> = (0..100 * WIDTH as i64).map(|time| (time, rng.f64())).collect();
        for edge in (1..100).step_by(4).map(|column| column * WIDTH) {
            for place in [edge - rng.usize(2..60), edge + rng.usize(..60), edge + 61] {
                let height = rng.f64() * 100.0 + 10.0;
                samples[place].1 = [height, -height, f64::NAN][rng.usize(..3)];
            }
        }
        import(data.path(), &samples);
        let period = second(0)..second(samples.len() as i64);
        let points = history(data.path()).trend("f", period, 100).unwrap();
        // The lowest and the highest beyond the noise, and whether there is a gap.
        let events = |values: Vec<f64>| {
            let [low, high] =
                [f64::min, f64::max].map(|pick| values.iter().copied().fold(0.5, pick));
            (low.min(0.0), high.max(1.0), values.iter().any(|value| value.is_nan()))
        };
        for column in samples.chunks(WIDTH) {
            let times = second(column[0].0)..=second(column[WIDTH - 1].0);
            let own = points.iter().filter(|point| times.contains(&point.time));
            assert_eq!(
                events(own.map(|point| point.value.unwrap_or(f64::NAN)).collect()),
                events(column.iter().map(|(_, value)| *value).collect()),
                "{times:?} of seed {seed}"
            );
        }
    }
}

#[test]
fn imports_join_each_other_and_leave_the_gaps_of_an_export_open() {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path();
    for hour in [0, 2, 1, 9] {
        import(data, &(0..6).map(|step| (hour * HOUR + step * 600, 1.0)).collect::<Vec<_>>());
    }
    let changed =
        [(0, 5.0), (600, 1.0), (2 * HOUR + 3_000, 1.0), (9 * HOUR, 1.0), (9 * HOUR + 600, 5.0)];
    assert_eq!(import(data, &changed), 2);
    let periods = [(0, 3 * HOUR - 600), (9 * HOUR, 10 * HOUR - 600)];
    assert_eq!(
        history(data).periods(true).unwrap(),
        periods.map(|(start, end)| (second(start), second(end)))
    );
}
