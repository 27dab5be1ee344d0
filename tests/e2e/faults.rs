//! Plugins that panic, dawdle and hang.

use crate::support::{Scratch, assert_has, counted, wait_for};

/// `d` misbehaves, and `w` is the witness that the plant goes on.
fn plant(keys: &str) -> Scratch {
    Scratch::with_fixture(&format!(
        "device.d = {{ plugin = 'fixture', {keys} }}
         device.w = {{ plugin = 'fixture', every = '50ms', raise = 'w' }}
         signal.n = {{ type = 'int', source = {{ device = 'd', role = 'count' }} }}
         signal.polled = {{ type = 'int', source = {{ device = 'd', role = 'polled' }} }}
         signal.witness = {{ type = 'int', source = {{ device = 'w', role = 'count' }} }}"
    ))
}

/// Time and event of the journal's lines about `d`.
fn story(scratch: &Scratch) -> Vec<String> {
    let lines = scratch.columns("journal p", &[1, 0, 3]);
    lines.iter().filter_map(|line| Some(line.strip_prefix("d 2024-01-01T00:")?.into())).collect()
}

#[test]
fn a_failing_device_restarts_ever_more_slowly_under_one_alarm() {
    let scratch = plant("every = '1s', panic_at = 2");
    assert_has(
        &scratch.fails(1, "run p --virtual --for 200s"),
        &["the device `d` failed: panicked at"],
    );
    let story = story(&scratch);
    assert_eq!(
        story[..4],
        ["00:01Z raised", "00:02Z restarted", "00:03Z failed", "00:05Z restarted"]
    );
    let restarts: Vec<_> =
        story.iter().filter_map(|line| line.strip_suffix("Z restarted")).collect();
    assert_eq!(restarts, ["00:02", "00:05", "00:10", "00:19", "00:36", "01:09", "02:10", "03:11"]);
    assert_eq!(
        scratch.columns("history p --signal n", &[2, 3])[..4],
        ["1 good", " bad", "1 good", " bad"]
    );
    assert_eq!(scratch.values("witness"), counted(4001));
}

#[test]
fn a_device_that_runs_for_a_while_has_recovered() {
    let scratch = plant("every = '10s', panic_at = 5");
    scratch.fails(1, "run p --virtual --for 83s");
    assert_eq!(
        story(&scratch),
        [
            "00:40Z raised",
            "00:41Z restarted",
            "01:11Z cleared",
            "01:21Z raised",
            "01:22Z restarted"
        ]
    );
}

#[test]
fn a_panic_in_a_thread_or_in_drop_is_contained() {
    for (keys, cause) in [
        ("thread = '5ms', trouble = 'thread_panics'", "its thread `counter` ended: panicked at"),
        ("every = '5ms', panic_at = 2, trouble = 'drop_panics'", "(plugin fixture): panicked at"),
    ] {
        let scratch = plant(keys);
        let running = scratch.spawn("run p");
        scratch.await_events("d plugin restarted", 1);
        assert_eq!(running.end("TERM"), Some(1));
        assert_has(&scratch.ok("journal p"), &[cause, "plant,run,stopped"]);
    }
}

#[test]
fn state_that_cannot_be_handed_over_is_reported() {
    for (keys, build, cause) in [
        (", trouble = 'stop_panics'", b'B', "d could not hand over its state: panicked"),
        ("", b'V', "d starts afresh"),
    ] {
        let scratch = plant(&format!("every = '10ms'{keys}"));
        let running = scratch.spawn("run p");
        scratch.await_events("plant run started", 1);
        scratch.install_fixture(build);
        scratch.await_events("d plugin reloaded", 1);
        assert_eq!(running.end("TERM"), Some(0));
        assert_has(&scratch.ok("journal p"), &["d,plugin,reset", cause]);
        assert_eq!(scratch.values("n").iter().filter(|count| *count == "1").count(), 2);
    }
}

#[test]
fn a_slow_hand_over_misses_no_tick() {
    let scratch = plant("every = '10ms', trouble = 'stop_is_slow'");
    let running = scratch.spawn("run p");
    scratch.await_events("plant run started", 1);
    scratch.install_fixture(b'B');
    scratch.await_events("d plugin reloaded", 1);
    assert_eq!(running.end("TERM"), Some(0));
    let times = scratch.columns("history p --signal n", &[0]);
    let times: Vec<_> =
        times.iter().map(|it| it.parse::<jiff::Timestamp>().unwrap().as_millisecond()).collect();
    assert!(times.len() > 60 && times.windows(2).all(|pair| pair[1] - pair[0] == 10), "{times:?}");
}

#[test]
fn a_hand_over_that_hangs_shows_as_bad_and_costs_only_that_state() {
    let scratch = plant("every = '10ms', trouble = 'stop_hangs'");
    let running = scratch.spawn("run p");
    scratch.await_events("plant run started", 1);
    scratch.install_fixture(b'B');
    scratch.await_events("d plugin reloaded", 1);
    assert_eq!(running.end("TERM"), Some(0));
    assert_has(&scratch.ok("journal p"), &["d,plugin,suspended", "its state: it took over 10 s"]);
    let mut witness = scratch.values("witness");
    let gap = witness.iter().position(String::is_empty).unwrap();
    witness.remove(gap);
    witness.dedup();
    assert_eq!(witness, counted(witness.len()));
}

#[test]
fn the_build_that_mends_an_early_failure_gets_the_last_good_state() {
    let scratch = plant("every = '10ms'");
    let running = scratch.spawn("run p");
    wait_for("samples", || scratch.values("n").len() > 300);
    scratch.install_fixture(b'L');
    scratch.await_events("d plugin raised", 1);
    let before = scratch.values("n").iter().position(String::is_empty).unwrap();
    scratch.install_fixture(b'B');
    scratch.await_events("d plugin cleared", 1);
    assert_eq!(running.end("TERM"), Some(0));
    assert!(scratch.values("n").last().unwrap().parse::<usize>().unwrap() > before);
}

#[test]
fn a_slow_step_and_an_endless_one_are_reported_with_the_plugin() {
    let scratch = plant("every = '10ms', trouble = 'third_tick_is_slow'");
    let warnings = scratch.fails(0, "run p --for 1s");
    assert_has(
        &warnings,
        &["d plugin overran: A step of the device d (plugin fixture) held up the plant"],
    );

    let scratch = plant("every = '10ms', trouble = 'third_tick_hangs'");
    let running = scratch.spawn("run p");
    wait_for("the warning", || {
        scratch.stderr().contains("stands still: the device d (plugin fixture)")
    });
    assert_eq!(running.end("TERM"), Some(1));
    assert_has(&scratch.stderr(), &["error: the plant did not stop: the device d"]);
    assert_eq!(scratch.values("n"), counted(2));
}

#[test]
fn a_device_whose_thread_always_has_more_is_in_no_endless_loop() {
    let scratch = plant("every = '100ms', trouble = 'rings_for_ever'");
    scratch.ok("run p --virtual --for 1s");
    assert_eq!((scratch.values("n"), story(&scratch)), (counted(11), Vec::new()));
}

#[test]
fn a_device_that_hangs_at_the_end_of_a_run_is_given_up() {
    let scratch = plant("every = '100ms', trouble = 'stop_hangs'");
    let error = scratch.fails(1, "run p --virtual --for 1s");
    assert_has(&error, &["the plant did not stop: the device d"]);
    assert_eq!(scratch.values("n"), counted(11));
}
