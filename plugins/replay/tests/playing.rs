//! Tables play at their spacing, and say what is wrong with them.

#![allow(clippy::unwrap_used)]

use leitstand_plugin_api::Outcome;
use leitstand_plugin_api::harness::Harness;
use std::time::Duration;
use tempfile::TempDir;

const TABLE: &str = "Zeit;Flow [l/s]\n31.12.2024 10:00;1,5\n31.12.2024 10:03;3\n31.12.2024 10:01;#N/A\n\
                     31.12.2024 10:02;\n31.12.2024 10:03;4\n";

fn plant(keys: &str, column: &str) -> String {
    format!(
        "[device]\nfile = 't.csv'\n{keys}\n[signal.x]\ntype = 'float'\nsource.column = {column}"
    )
}

fn start(table: &str, keys: &str, column: &str) -> (TempDir, Result<Harness, Vec<String>>) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("t.csv"), table).unwrap();
    let replay = Harness::start(&leitstand_replay::PLUGIN, &plant(keys, column), folder.path());
    (folder, replay)
}

fn played(replay: &mut Harness, seconds: u64) -> Vec<(i64, Option<f64>)> {
    replay.advance(Duration::from_secs(seconds));
    replay
        .samples("x")
        .iter()
        .map(|sample| (sample.time.nanos() / 1_000_000_000, sample.number()))
        .collect()
}

#[test]
fn rows_play_in_the_order_of_time_and_none_is_dropped() {
    let (_folder, replay) = start(TABLE, "speed = 2", "'Flow'");
    let mut replay = replay.unwrap();
    assert!(replay.warnings()[0].contains("t.csv:4"), "{:?}", replay.warnings());
    assert_eq!(played(&mut replay, 40), [(0, Some(1.5)), (30, None)]);
    replay.reload();
    assert_eq!(played(&mut replay, 999)[2..], [(90, Some(3.0)), (90, Some(4.0))]);
    assert_eq!(replay.events[0].kind, "finished");
}

#[test]
fn a_table_without_times_plays_at_a_given_spacing_and_repeats() {
    let (_folder, replay) = start("1 10\n2 20\n", "every = '3m'\nrepeat = true", "2");
    assert_eq!(
        played(&mut replay.unwrap(), 400),
        [(0, Some(10.0)), (180, Some(20.0)), (360, Some(10.0))]
    );
}

#[test]
fn says_what_keeps_it_from_playing() {
    for (table, keys, column, cause) in [
        ("1 10\n2 20\n", "", "2", "no time column"),
        ("1 10\n2 20\n", "every = '1s'", "3", "unknown column `3`"),
        ("1 10\n", "every = '1s'\nrepeat = true", "1", "at least 1ms"),
        ("time,x\n01/02/2024,1\n02/02/2024,2\n", "", "'x'", "t.csv:2"),
        ("t,x\n1,red\n2,green\n", "", "'x'", "t.csv:2: \"red\" is no float"),
        (TABLE, "decimals = 'comma'", "2", "unknown key `decimals`"),
    ] {
        let errors = start(table, keys, column).1.err().unwrap();
        assert!(errors[0].contains(cause), "{errors:?}");
    }
}

#[test]
fn a_reload_changes_nothing() {
    let (folder, _) = start(TABLE, "", "2");
    for keys in ["", "repeat = true\nspeed = 7"] {
        Harness::prove_reload(&leitstand_replay::PLUGIN, &plant(keys, "2"), &folder, |replay| {
            for line in ["pause", "play", "seek 2", "seek 9"] {
                replay.advance(Duration::from_secs(50));
                replay.console(line);
            }
            replay.advance(Duration::from_secs(400));
            replay.panel("Recording")
        });
    }
}

#[test]
fn it_keeps_its_place_when_its_speed_or_its_table_changes() {
    let (folder, replay) = start("1\n2\n3\n", "every = '100s'", "1");
    let mut replay = replay.unwrap();
    replay.advance(Duration::from_secs(110));
    replay.edit(&plant("every = '5s'", "1"));
    assert_eq!(played(&mut replay, 90), [(0, Some(1.0)), (100, Some(2.0)), (115, Some(3.0))]);
    std::fs::write(folder.path().join("t.csv"), "1\n2\n3\n4\n5\n").unwrap();
    replay.reload();
    assert_eq!(played(&mut replay, 90)[3..], [(200, Some(4.0)), (205, Some(5.0))]);
}

#[test]
fn it_pauses_and_seeks() {
    let (_folder, replay) = start("1\n2\n3\n", "every = '10s'", "1");
    let mut replay = replay.unwrap();
    assert_eq!(replay.operate("paused", true), Outcome::Done);
    assert_eq!(played(&mut replay, 25).len(), 1);
    assert!(replay.panel("Recording").contains("paused; 1 of 3 rows done\nPaused: on"));
    assert_eq!(replay.console("seek 0"), Outcome::Refused("the row must be from 1 to 3".into()));
    assert_eq!([replay.console("seek 3"), replay.console("play")], [Outcome::Done, Outcome::Done]);
    assert_eq!(played(&mut replay, 99), [(0, Some(1.0)), (25, Some(3.0))]);
}
