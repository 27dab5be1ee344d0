//! Each stage is kept for its own time, and the file under its cap.

use crate::support::*;
use leitstand_archive::PLUGIN;
use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::history::{Amendment, Grid};
use leitstand_plugin_api::{Batch, Event, Quality, SignalId};
use std::path::Path;
use std::time::Duration;

/// `f` is the day's number with a spike at noon, each five minutes. `i` never changes.
fn run_days(data: &Path, device: &str, days: i64) {
    let mut archive = Harness::start(&PLUGIN, &format!("{device}\n{PLANT}"), data).unwrap();
    archive.feed("i", 7);
    for day in 0..days {
        archive.feed_event(Event::new(second(day * DAY), "f", "day", "began"));
        let mut batch = Batch::default();
        for time in (0..DAY).step_by(300) {
            let value = day as f64 + if time == 12 * HOUR { 288.0 } else { 0.0 };
            batch.push(F, second(day * DAY + time), Some(&value.into()), Quality::GOOD);
        }
        archive.advance(Duration::from_hours(24));
        archive.feed_batch(&batch);
    }
    archive.stop();
}

#[test]
fn by_default_nothing_is_deleted_and_a_resting_value_takes_a_row_a_day() {
    let data = tempfile::tempdir().unwrap();
    run_days(data.path(), "", 40);
    assert_eq!(numbers(data.path(), "f").len(), 40 * 288);
    let count = |sql: &str| query::<i64>(data.path(), &format!("SELECT count(*) FROM {sql}"));
    assert_eq!(count("quarter_hours WHERE signal = 'i' AND mean = 7 AND seconds = 900"), 40 * 96);
    assert_eq!(count("stages WHERE stage = 0 AND mean = 7 AND count = 0"), 40);
}

#[test]
fn each_stage_outlives_the_one_below() {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path();
    run_days(
        data,
        "device.keep = { raw = '2d', quarter_hours = '7d', days = '35d', journal = '10d' }",
        100,
    );
    let oldest = |table: &str| query::<i64>(data, &format!("SELECT min(time) FROM {table}"));
    assert_eq!(numbers(data, "f")[0], (98 * DAY, Some(98.0)));
    assert_eq!(numbers(data, "i"), [(0, Some(7.0))], "a value that still holds stays");
    assert_eq!(["quarter_hours", "days", "months"].map(oldest), [93 * DAY, 59 * DAY, 0]);
    assert_eq!(oldest("journal"), second(90 * DAY).nanos());

    let seen = |grid| {
        summaries(data, "f", ALWAYS, grid)
            .iter()
            .map(|it| (it.mean * 1e6).round() / 1e6)
            .collect::<Vec<_>>()
    };
    assert_eq!(seen(Grid::Months), [16.0, 45.5, 75.0, 95.5]);
    assert_eq!(seen(every(DAY)), (60..=100).map(f64::from).collect::<Vec<_>>());
    assert_eq!([seen(every(HOUR)).len(), seen(every(600)).len()], [7 * 24, 2 * 144]);

    let points = history(data).trend("f", second(0)..second(100 * DAY), 1000).unwrap();
    assert!(points.is_sorted_by_key(|it| it.time) && points.iter().all(|it| it.value.is_some()));
    for day in [30, 58, 59, 92, 93, 97, 98, 99] {
        let spike = (second(day * DAY + 12 * HOUR), Some(day as f64 + 288.0));
        assert!(points.iter().any(|it| (it.time, it.value) == spike), "{day}");
    }

    // What comes for an expired time must not spoil its stages.
    let refusal = enter(data, (95 * DAY, None), Amendment::Bad).unwrap_err().to_string();
    assert!(refusal.contains("kept only from 1970-04-09"), "{refusal}");
    import(data, &[(-DAY, 5.0), (-DAY + 60, 5.0)]);
    import(data, &[(70 * DAY, -1.0), (75 * DAY, -1.0)]);
    assert_eq!(seen(Grid::Months), [5.0, 16.0, 45.5, 75.0, 95.5]);
}

#[test]
fn a_correction_reaches_days_whose_quarter_hours_have_expired() {
    let data = tempfile::tempdir().unwrap();
    run_days(data.path(), "device.keep.quarter_hours = '1d'", 10);
    enter(data.path(), (3 * DAY + 12 * HOUR, Some(3 * DAY + 13 * HOUR)), Amendment::Bad).unwrap();
    let day: String = query(
        data.path(),
        "SELECT max || ' ' || seconds FROM days WHERE signal = 'f' AND date = '1970-01-04'",
    );
    assert_eq!(day, "3.0 82800.0");
}

/// Noise on 20 signals from the day `start` on, and the file's size after each minute.
fn run_capped(
    data: &Path,
    start: i64,
    hours: i64,
    samples_a_second: i64,
) -> (Vec<u64>, Vec<Event>) {
    let signals: String = (0..20).map(|n| format!("signal.n{n}.type = 'float'\n")).collect();
    let plant = format!("device = {{ max_size = '2MB', keep.raw = '1y' }}\n{signals}");
    let mut archive = Harness::start_at(&PLUGIN, &plant, data, second(start * DAY)).unwrap();
    let (mut rng, mut sizes) = (fastrand::Rng::with_seed(2), Vec::new());
    for minute in 0..hours * 60 {
        let mut batch = Batch::default();
        for place in 0..60 * samples_a_second {
            let time = second(start * DAY + minute * 60 + place / samples_a_second);
            batch.push(SignalId(place as u32 % 20), time, Some(&rng.f64().into()), Quality::GOOD);
        }
        archive.advance(Duration::from_mins(1));
        archive.feed_batch(&batch);
        sizes.push(query::<i64>(
            data,
            "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size",
        ) as u64);
    }
    archive.stop();
    (sizes, std::mem::take(&mut archive.events))
}

#[test]
fn under_a_cap_the_file_levels_off_and_the_stages_stay() {
    let data = tempfile::tempdir().unwrap();
    let (sizes, events) = run_capped(data.path(), 0, 16, 20);
    assert!(
        events.is_empty() && sizes.iter().all(|size| *size <= 2_000_000),
        "{:?}",
        sizes.iter().max()
    );
    let kept = numbers(data.path(), "n3");
    assert!(
        kept.len() > HOUR as usize && kept.windows(2).all(|pair| pair[1].0 == pair[0].0 + 1),
        "{}",
        kept.len()
    );
    assert_eq!(query::<i64>(data.path(), "SELECT sum(count) FROM days"), 16 * HOUR * 20);
}

#[test]
fn a_cap_that_cannot_be_held_raises_an_alarm() {
    let data = tempfile::tempdir().unwrap();
    let (_, events) = run_capped(data.path(), 0, 1, 200);
    assert_eq!(events[0].text, "The archive is over its cap: the last quarter-hour does not fit");
}

#[test]
fn neither_a_standstill_nor_a_clock_that_was_wrong_makes_the_cap_take_more() {
    let data = tempfile::tempdir().unwrap();
    run_capped(data.path(), 9_000, 1, 1);
    run_capped(data.path(), 0, 20, 2);
    let (sizes, _) = run_capped(data.path(), 1, 12, 2);
    let kept = numbers(data.path(), "n3");
    assert!(kept[0].0 > 0 && kept[0].0 < 19 * HOUR, "{:?} in {:?}", kept[0], sizes.last());
    assert_eq!(query::<i64>(data.path(), "SELECT count(*) FROM quarter_hours WHERE time = 0"), 20);
    assert_eq!(
        summaries(data.path(), "n3", second(DAY + HOUR)..second(DAY + 2 * HOUR), every(600)).len(),
        6
    );
}
