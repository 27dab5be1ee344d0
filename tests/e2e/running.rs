//! Runs on both clocks, and what they leave in the archive.

use crate::support::{Scratch, assert_has, counted, wait_for};

const COUNTER: &str = "device.d = { plugin = 'fixture', every = '10ms' }
                       signal.n = { type = 'int', source = { device = 'd', role = 'count' } }";

#[test]
fn two_virtual_runs_give_the_same_history_with_linked_and_loaded_plugins() {
    let scratch = Scratch::new();
    let run = |data| {
        scratch.ok(&format!("run waterworks --virtual --for 3h --data {data}"));
        (
            scratch.ok(&format!("history waterworks --data {data}")),
            scratch.ok(&format!("journal waterworks --data {data}")),
        )
    };
    let linked = run("a");
    crate::plugins::install_standard(&scratch);
    assert!(linked == run("b"));
    assert!(linked.0.lines().count() > 50_000);
    assert_has(&linked.1, &["2024-01-01T00:01:30Z,aeration.blower1.fault,alarm,raised"]);
}

#[test]
fn a_virtual_run_goes_on_where_the_last_ended_unless_told_otherwise() {
    let scratch = Scratch::with_plant("signal.a.type = 'int'");
    for flags in ["--for 1h", "--for 1h", "--for 0s --start 2020-02-03T04:05:06+01:00"] {
        scratch.ok(&format!("run p --virtual {flags}"));
    }
    assert_eq!(
        scratch.columns("history p", &[0]),
        ["2020-02-03T03:05:06Z", "2024-01-01T00:00:00Z", "2024-01-01T01:00:00Z"]
    );
}

#[test]
fn the_real_clock_stamps_samples_with_their_scheduled_times() {
    let scratch = Scratch::with_fixture(COUNTER);
    scratch.ok("run p --for 300ms --start 2024-05-01T00:00:00Z");
    let times: Vec<jiff::Timestamp> =
        scratch.columns("history p", &[0]).iter().map(|time| time.parse().unwrap()).collect();
    assert_eq!(scratch.values("n"), counted(31));
    assert!(times.windows(2).all(|pair| pair[1].duration_since(pair[0]).as_nanos() == 10_000_000));
}

#[test]
fn a_signal_ends_a_run_cleanly_and_a_second_run_is_refused() {
    for signal in ["INT", "TERM"] {
        let scratch = Scratch::with_fixture(COUNTER);
        let running = scratch.spawn("run p");
        wait_for("samples", || !scratch.values("n").is_empty());
        assert_has(&scratch.fails(1, "run p"), &["another Leitstand is running"]);
        assert_eq!(running.end(signal), Some(0));
        assert_eq!(scratch.journal(), ["plant run started", "plant run stopped"]);
        let values = scratch.values("n");
        assert_eq!(values, counted(values.len()));
    }
}

#[test]
fn an_endless_virtual_run_can_be_interrupted() {
    let scratch = Scratch::with_fixture(
        &COUNTER.replace("'10ms'", "'1s'").replace("role = 'count'", "role = 'sum'"),
    );
    let running = scratch.spawn("run p --virtual");
    wait_for("the start", || !scratch.journal().is_empty());
    assert_eq!(running.end("INT"), Some(0));
}

#[test]
fn what_was_committed_outlives_a_kill() {
    let scratch = Scratch::with_fixture(COUNTER);
    let running = scratch.spawn("run p");
    wait_for("samples", || scratch.values("n").len() > 20);
    assert_eq!(running.end("KILL"), None);
    let before = scratch.values("n");
    assert!(before.len() > 20 && before == counted(before.len()));
    scratch.ok("run p --for 20ms");
    assert_eq!(scratch.values("n"), [before, counted(3)].concat());
}

#[test]
fn a_file_that_is_no_archive_stops_the_start() {
    let scratch = Scratch::with_plant("");
    scratch.write("p/data/archive.sqlite", "a letter, not a database; ".repeat(100));
    for line in ["run p --virtual", "history p"] {
        assert_has(&scratch.fails(1, line), &["archive.sqlite", "not a database"]);
    }
}

#[test]
fn a_run_over_recorded_time_warns_and_a_killed_one_is_not_repeated() {
    let scratch = Scratch::with_fixture(COUNTER);
    let running = scratch.spawn("run p --virtual");
    wait_for("samples", || scratch.ok("history p --to 2024-01-01T00:00:01Z").lines().count() > 9);
    assert_eq!(running.end("KILL"), None);
    assert!(!scratch.fails(0, "run p --virtual --for 1s").contains("already"));
    let starts = scratch.columns("journal p", &[0]);
    assert!(starts[1] > starts[0], "{starts:?}");
    assert_has(
        &scratch.fails(0, "run p --virtual --for 1s --start 2024-01-01"),
        &["has data from 2024-01-01T00:00:00Z"],
    );
}

#[test]
fn the_time_in_which_the_process_slept_is_a_gap() {
    let scratch = Scratch::with_fixture(&format!(
        "{COUNTER}\nsignal.target = {{ type = 'int', initial = 3 }}"
    ));
    let running = scratch.spawn("run p");
    wait_for("samples", || !scratch.values("n").is_empty());
    running.send("STOP");
    std::thread::sleep(std::time::Duration::from_secs(6));
    running.send("CONT");
    wait_for("the journal line", || scratch.journal().contains(&"plant run skipped".into()));
    assert_eq!(
        scratch.columns("history p --signal target", &[2, 3])[..3],
        ["3 good", " bad", "3 good"]
    );
}

#[test]
fn removing_the_data_under_a_plant_raises_an_alarm() {
    let scratch = Scratch::with_fixture(COUNTER);
    let running = scratch.spawn("run p");
    wait_for("samples", || !scratch.values("n").is_empty());
    std::fs::rename(scratch.path("p/data"), scratch.path("gone")).unwrap();
    wait_for("the alarm", || scratch.stderr().contains("archive storage raised"));
    std::fs::rename(scratch.path("gone"), scratch.path("p/data")).unwrap();
    wait_for("its end", || scratch.journal().contains(&"archive storage cleared".into()));
    assert_eq!(running.end("TERM"), Some(0));
    let values = scratch.values("n");
    assert_eq!(values, counted(values.len()));
}

#[test]
fn history_is_readable_while_the_project_is_broken() {
    let scratch = Scratch::with_plant("signal.a = { type = 'int', initial = 4 }");
    scratch.ok("run p --virtual");
    scratch.write("p/plant.toml", "x =");
    assert_eq!(scratch.values("a"), ["4"]);
}

#[test]
fn a_virtual_run_keeps_out_of_the_data_of_real_devices_unless_it_is_given_that() {
    let scratch = Scratch::with_fixture(COUNTER);
    scratch.ok("run p --for 100ms");
    let history = scratch.ok("history p");
    assert_has(&scratch.fails(1, "run p --virtual --for 1s"), &["the real plant", "--data DIR"]);
    assert_eq!(scratch.ok("history p"), history);
    scratch.ok("run p --virtual --for 1s --data p/data");
}

#[test]
fn a_clock_that_starts_before_the_recorded_time_is_warned_of() {
    let scratch = Scratch::with_fixture(COUNTER);
    scratch.ok("run p --virtual --for 1s");
    let _running = scratch.spawn("run p --start 1970-01-02");
    wait_for("the warning", || scratch.stderr().contains("has data from 2024-01-01T00:00:00Z"));
}
