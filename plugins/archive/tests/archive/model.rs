//! Random runs, late samples, imports and manual entries, against a model that looks at each
//! minute by itself.

use crate::support::*;
use leitstand_archive::PLUGIN;
use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::history::{Amendment, Grid};
use leitstand_plugin_api::{Batch, Quality, Reading, Reason, Value};
use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

/// All times are minutes, which begin two days before the end of a month.
const ORIGIN: i64 = 29 * DAY;
const MINUTES: i64 = 4 * 24 * 60;

#[derive(Default)]
struct Model {
    /// The last to arrive for each minute. NaN stands for a bad one.
    samples: BTreeMap<i64, f64>,
    is_covered: Vec<bool>,
    /// What corrections have put in each minute's place.
    corrected: BTreeMap<i64, f64>,
}

impl Model {
    fn cover(&mut self, from: i64, to: i64) {
        self.is_covered.resize(MINUTES as usize, false);
        self.is_covered[from as usize..to as usize].fill(true);
    }

    /// The mean and the minutes with a value, for each interval of so many minutes.
    fn means(&self, length: i64) -> Vec<(i64, f64, f64)> {
        let (mut held, mut sums) = (f64::NAN, BTreeMap::<i64, (f64, f64)>::new());
        for (minute, is_covered) in (0..).zip(&self.is_covered) {
            held = if *is_covered {
                self.samples.get(&minute).copied().unwrap_or(held)
            } else {
                f64::NAN
            };
            let value = self.corrected.get(&minute).copied().unwrap_or(held);
            if !value.is_nan() {
                let (sum, minutes) = sums.entry(minute - minute % length).or_default();
                (*sum, *minutes) = (*sum + value, *minutes + 1.0);
            }
        }
        sums.into_iter()
            .map(|(start, (sum, minutes))| (at(start), sum / minutes, minutes * 60.0))
            .collect()
    }
}

fn at(minute: i64) -> i64 {
    ORIGIN + minute * 60
}

fn run(data: &Path, model: &mut Model, rng: &mut fastrand::Rng, (start, end): (i64, i64)) {
    let mut archive = Harness::start_at(&PLUGIN, PLANT, data, second(at(start))).unwrap();
    let mut now = start;
    while now < end {
        let time = if rng.u8(..5) == 0 { rng.i64(start..=now) } else { now };
        let value = if rng.u8(..8) == 0 { f64::NAN } else { rng.i32(-50..50).into() };
        let quality = if value.is_nan() && rng.bool() {
            Quality::bad(Reason::OFFLINE)
        } else {
            Quality::GOOD
        };
        let mut batch = Batch::default();
        batch.push(
            F,
            second(at(time)),
            Some(&Value::Float(if quality.is_bad() { 1e9 } else { value })),
            quality,
        );
        archive.feed_batch(&batch);
        model.samples.insert(time, value);
        // The new instance catches up with the stages, so that the next late sample is late for them.
        if rng.u8(..6) == 0 {
            archive.reload();
        }
        let step = rng.i64(0..200).min(end - now);
        archive.advance(Duration::from_secs(step.unsigned_abs() * 60));
        now += step;
    }
    model.cover(start, end);
    if rng.bool() {
        archive.stop();
    } else {
        // As after a crash, the next run must make up for what the stages lack.
        archive.feed_batch(&Batch::default());
        drop(archive);
        Harness::start_at(&PLUGIN, PLANT, data, second(at(end))).unwrap().stop();
    }
}

fn amend(data: &Path, model: &mut Model, rng: &mut fastrand::Rng) {
    let from = rng.i64(0..MINUTES - 600);
    let (to, value) = (from + rng.i64(1..600), f64::from(rng.i32(100..200)));
    let span = (at(from), Some(at(to)));
    match rng.u8(..4) {
        0 => {
            // With a usual step of nothing, it joins no other import.
            let samples = [(from, 0.5), (from, 1.5), (from, value), (to, -value)];
            assert!(import(data, &samples.map(|(minute, value)| (at(minute), value))) >= 2);
            model.samples.extend(samples);
            model.cover(from, to);
        }
        1 => {
            let had = model.corrected.extract_if(from..to, |_, _| true).count();
            assert_eq!(enter(data, span, Amendment::Original).is_ok(), had > 0);
        }
        kind => {
            enter(
                data,
                span,
                if kind == 2 { Amendment::Bad } else { Amendment::Value(value.into()) },
            )
            .unwrap();
            model.corrected.extend(
                (from..to).map(|minute| (minute, if kind == 2 { f64::NAN } else { value })),
            );
        }
    }
}

#[track_caller]
fn assert_near(mut seen: Vec<(i64, f64, f64)>, expected: &[(i64, f64, f64)], what: &str) {
    // A sample that never held has a row, but no weight.
    seen.retain(|(.., seconds)| *seconds > 0.0);
    let is_near = |(a, b): (&(i64, f64, f64), &(i64, f64, f64))| {
        a.0 == b.0 && (a.1 - b.1).abs() + (a.2 - b.2).abs() < 1e-6
    };
    let first = seen.iter().zip(expected).find(|pair| !is_near(*pair));
    assert_eq!((first, seen.len()), (None, expected.len()), "{what}");
}

#[test]
fn moments_stages_and_summaries_agree_with_the_model() {
    for seed in 0..40 {
        let (folder, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(seed));
        let (data, mut model, mut start) = (folder.path(), Model::default(), 0);
        while start < MINUTES - 2_000 {
            let end = start + rng.i64(1..2_000);
            run(data, &mut model, &mut rng, (start, end));
            (0..rng.u8(..3)).for_each(|_| amend(data, &mut model, &mut rng));
            start = end + [0, 1, 7, 500][rng.usize(..4)];
        }

        let (mut history, held) = (history(data), model.means(1));
        for minute in std::iter::repeat_with(|| rng.i64(0..MINUTES)).take(200) {
            let expected = held.iter().find(|it| it.0 == at(minute)).map(|it| it.1);
            // A period's last instant belongs to it, which the model does not know.
            for time in [30, 0].into_iter().take(1 + usize::from(expected.is_some())) {
                let seen = history.moment(&["f".into()], second(at(minute) + time)).unwrap();
                let seen =
                    seen.iter().find_map(|it| Reading::from(it).number()).filter(|it| !it.is_nan());
                assert_eq!(seen, expected, "{time} s into minute {minute} of seed {seed}");
            }
        }

        let view = |name: &str| {
            let (connection, select) = (
                open(data),
                format!("SELECT time, mean, seconds FROM {name} WHERE signal = 'f' ORDER BY time"),
            );
            let mut select = connection.prepare(&select).unwrap();
            select
                .query_map([], |row| row.try_into())
                .unwrap()
                .map(Result::unwrap)
                .collect::<Vec<_>>()
        };
        let asked = |grid| {
            let summaries = summaries(data, "f", ALWAYS, grid).into_iter();
            summaries
                .map(|it| (it.time.nanos() / 1_000_000_000, it.mean, it.seconds))
                .collect::<Vec<_>>()
        };
        assert_near(
            view("quarter_hours"),
            &model.means(15),
            &format!("quarter-hours of seed {seed}"),
        );
        assert_near(view("days"), &model.means(1440), &format!("days of seed {seed}"));
        for minutes in [10, 60, 1440] {
            assert_near(
                asked(every(minutes * 60)),
                &model.means(minutes),
                &format!("{minutes} minutes of seed {seed}"),
            );
        }
        let mut months = model.means(2 * 1440);
        months.iter_mut().filter(|(start, ..)| *start == ORIGIN).for_each(|(start, ..)| *start = 0);
        assert_near(view("months"), &months, &format!("months of seed {seed}"));
        assert_near(asked(Grid::Months), &months, &format!("asked months of seed {seed}"));
    }
}

#[test]
fn a_laboratory_value_holds_until_the_next_sample_and_the_original_stays() {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path();
    record(data, &[(0, Some(1.0)), (600, Some(2.0)), (1200, Some(3.0))], 1800);
    for (time, value) in [(600, 20.0), (1500, 30.0), (DAY, 7.0), (DAY + HOUR, 9.0)] {
        enter(data, (time, None), Amendment::Value(value.into())).unwrap();
    }
    let values: Vec<_> = numbers(data, "f").into_iter().filter_map(|(_, value)| value).collect();
    assert_eq!(values, [1.0, 20.0, 3.0, 30.0, 7.0, 9.0]);
    let days: String = query(
        data,
        "SELECT group_concat(format('%s %g %g %d', date, mean, seconds, manual), ', ') FROM days",
    );
    assert_eq!(days, "1970-01-01 12.5 1800 1, 1970-01-02 8 0 1");
    enter(data, (0, Some(2 * DAY)), Amendment::Original).unwrap();
    assert_eq!(numbers(data, "f"), [(0, Some(1.0)), (600, Some(2.0)), (1200, Some(3.0))]);
    assert_eq!(
        query::<String>(data, "SELECT group_concat(round(mean, 9) || ' ' || manual) FROM months"),
        "2.0 0"
    );
    assert_eq!(
        query::<i64>(
            data,
            "SELECT count(*) FROM entries WHERE user = 'tester' AND reason = 'a test'"
        ),
        5
    );
}
