//! The states of an alarm, the horn, and classes.

use crate::support::{Story, handle, limits, seconds, start};
use leitstand_plugin_api::Handling::{Acknowledge, Disable, Restore, Shelve};
use leitstand_plugin_api::{Action, Event, Priority, Reason, Value};

const NONE: [&str; 0] = [];

#[test]
fn an_alarm_leaves_when_it_is_both_over_and_acknowledged() {
    let mut prokon = limits("hi = 15");
    prokon.give("p", 16.0);
    prokon.give("p", 1.0);
    assert!(prokon.states() == ["hi returned, unacknowledged"] && prokon.sounds());
    prokon.command(handle("p", "hi", Acknowledge));
    assert_eq!([&prokon.events[0].text, &prokon.events[0].user], ["p above 15 (seen)", "test"]);
    assert_eq!(prokon.states(), NONE);

    prokon.give("p", 16.0);
    assert_eq!(
        [prokon.handle(Acknowledge), prokon.handle(Acknowledge)],
        ["hi acknowledged", "refused: the alarm does not wait to be acknowledged"]
    );
    assert!(prokon.states() == ["hi acknowledged"] && prokon.alarms[0].comment == "seen");
}

#[test]
fn acknowledging_and_then_clearing_sounds_no_second_horn() {
    let mut prokon = start(
        "signal.p = { type = 'float', limits.hi = 15 }
         signal.horn = { type = 'bool', source = { alarms = {}, state = 'sounding' } }",
    );
    prokon.give("p", 16.0);
    prokon.handle(Acknowledge);
    prokon.give("p", 1.0);
    let horn: Vec<_> = prokon.samples("horn").iter().map(|it| it.is_true()).collect();
    assert_eq!(horn, [false, true, false]);
}

#[test]
fn silence_lasts_until_the_next_alarm() {
    let mut prokon = limits("hi = 15, hihi = 18");
    prokon.give("p", 16.0);
    prokon.command(Action::Silence);
    assert!(
        prokon.news() == "horn silenced"
            && !prokon.sounds()
            && prokon.states() == ["hi unacknowledged"]
    );
    prokon.give("p", 19.0);
    assert!(prokon.sounds());
}

#[test]
fn shelving_expires_and_announces_what_still_holds() {
    let mut prokon = limits("hi = 15");
    prokon.give("p", 16.0);
    assert_eq!(
        prokon.handle(Shelve(seconds(90_000))),
        "refused: an alarm can be shelved for up to 1d"
    );
    assert_eq!(prokon.handle(Shelve(seconds(60))), "hi shelved");
    assert_eq!(
        [
            prokon.give("p", 1.0),
            prokon.give("p", 16.0),
            prokon.give("p", 1.0),
            prokon.give("p", 17.0)
        ],
        ["hi cleared", "", "", ""]
    );
    assert!(prokon.wait(59).is_empty() && prokon.states() == ["hi shelved"] && !prokon.sounds());
    assert!(prokon.wait(1) == "hi unshelved, hi raised" && prokon.sounds());

    prokon.handle(Shelve(seconds(60)));
    prokon.give("p", 1.0);
    assert!(prokon.wait(60) == "hi unshelved" && prokon.alarms.is_empty());
}

#[test]
fn disabling_during_the_delay_raises_nothing() {
    let mut prokon = limits("hi = 15, on_delay = '10s'");
    assert_eq!(
        [prokon.give("p", 16.0), prokon.wait(5), prokon.handle(Disable), prokon.wait(600)],
        ["", "", "hi disabled", ""]
    );
    assert!(prokon.states() == ["hi out of service"] && !prokon.sounds());
    assert_eq!(
        [prokon.handle(Restore), prokon.wait(9), prokon.wait(1)],
        ["hi enabled", "", "hi raised"]
    );
}

const PUMP: &str = "signal.run.type = 'bool'
                    signal.p = { type = 'float', limits = { hi = 15, suppress = 'not run', on_delay = '5s' } }";

#[test]
fn suppression_hides_an_alarm_and_its_end_begins_the_delay_anew() {
    let mut prokon = start(PUMP);
    assert_eq!([prokon.give("run", false), prokon.give("p", 16.0), prokon.wait(60)], [""; 3]);
    assert_eq!(prokon.states(), ["hi suppressed"]);
    assert_eq!([prokon.give("run", true), prokon.wait(4), prokon.wait(1)], ["", "", "hi raised"]);
    assert!(prokon.give("run", false) == "hi suppressed" && !prokon.sounds());
    assert!(prokon.give("p", 1.0) == "hi cleared" && prokon.alarms.is_empty());
}

#[test]
fn a_suppression_that_cannot_be_checked_ends_unless_the_value_is_lost_too() {
    for (is_lost, wanted) in [(false, "hi raised"), (true, "")] {
        let mut prokon = start(PUMP);
        prokon.give("run", false);
        prokon.give("p", 16.0);
        prokon.wait(60);
        if is_lost {
            prokon.spoil("p", None, Reason::PLUGIN_FAILED);
        }
        prokon.spoil("run", None, Reason::PLUGIN_FAILED);
        assert_eq!(prokon.wait(60), wanted);
    }
}

#[test]
fn what_an_operator_has_done_outlasts_a_crash_that_follows_at_once() {
    for (handling, state) in [
        (Acknowledge, "hi acknowledged"),
        (Shelve(seconds(600)), "hi shelved"),
        (Disable, "hi out of service"),
    ] {
        let mut prokon = limits("hi = 15");
        prokon.give("p", 16.0);
        prokon.handle(handling);
        prokon.restart(seconds(60));
        assert_eq!([prokon.wait(60), prokon.give("p", 16.0)], ["hi recalled", ""]);
        assert!(prokon.states() == [state] && !prokon.sounds());
        assert_eq!(prokon.give("p", 1.0), "hi cleared");
    }
}

#[test]
fn another_plugins_alarm_is_listed_and_must_come_again_after_a_restart() {
    let mut prokon = start("");
    let raised = |prokon: &mut leitstand_plugin_api::harness::Harness| {
        prokon
            .feed_event(Event::new(prokon.now(), "p", "hi", Event::RAISED).priority(Priority::Low))
    };
    raised(&mut prokon);
    prokon.handle(Acknowledge);
    prokon.restart(seconds(1));
    raised(&mut prokon);
    assert!(prokon.wait(600) == "hi recalled" && prokon.states() == ["hi acknowledged"]);
    prokon.restart(seconds(1));
    assert!(prokon.wait(60) == "hi recalled, hi cleared" && prokon.alarms.is_empty());
}

#[test]
fn a_class_chooses_log_horn_and_signal() {
    let mut prokon = start(
        "device.class.c = { log = false, horn = false, set = { signal = 'lamp', to = 'Red', back = 0 } }
         signal.lamp = { type = 'int', states = ['Dark', 'Red'] }
         signal.p = { type = 'float', limits = { hi = 15, hihi = 18, class = 'c' } }",
    );
    assert!(prokon.give("p", 19.0).is_empty() && prokon.alarms.len() == 2 && !prokon.sounds());
    prokon.give("p", 16.0);
    assert_eq!(prokon.requests.len(), 1);
    prokon.give("p", 1.0);
    let write = |value| Action::Write { signal: prokon.id("lamp"), value: Value::Int(value) };
    assert_eq!(
        prokon.requests.iter().map(|it| it.1.clone()).collect::<Vec<_>>(),
        [write(1), write(0)]
    );
}

#[test]
fn the_console_lists_and_handles_alarms() {
    let mut prokon = limits("hi = 15, hihi = 18");
    prokon.give("p", 19.0);
    assert_eq!(prokon.console("shelve p hi soon").to_string()[..7], *"refused");
    assert!(prokon.console("shelve p").to_string().contains("expected: shelve SOURCE"));
    ["shelve p hi 1h by the way", "acknowledge all all", "alarms"]
        .into_iter()
        .for_each(|it| _ = prokon.console(it));
    assert_eq!(prokon.states(), ["hi shelved", "hihi acknowledged"]);
    assert!(prokon.printed[0].contains("p hi: p above 15 (shelved until 1970-01-01T01:00:00Z)"));
}

#[test]
fn a_suppression_outlasts_a_restart_only_briefly_without_its_signal() {
    let mut prokon = start(PUMP);
    prokon.give("run", false);
    prokon.give("p", 16.0);
    prokon.wait(60);
    prokon.restart(seconds(1));
    assert_eq!(
        [prokon.give("p", 16.0), prokon.wait(64), prokon.wait(1)],
        ["hi recalled", "", "hi raised"]
    );
}

#[test]
fn coming_back_into_view_with_a_bad_value_clears_nothing() {
    let mut prokon = limits("hi = 15, on_delay = '5s'");
    assert_eq!(
        [prokon.give("p", 16.0), prokon.wait(5), prokon.spoil("p", None, Reason::SENSOR)],
        ["", "hi raised", ""]
    );
    assert_eq!(
        [prokon.handle(Disable), prokon.handle(Restore)],
        ["hi disabled", "hi enabled, hi raised"]
    );
}

#[test]
fn a_beacon_is_held_on_and_goes_off_even_if_its_alarm_changes_class() {
    let plant = |class| {
        format!(
            "device.class.c.set = {{ signal = 'lamp', to = true, back = false }}
         signal.lamp.type = 'bool'
         signal.p = {{ type = 'float', limits = {{ hi = 15, class = '{class}' }} }}"
        )
    };
    let mut prokon = start(&plant("c"));
    prokon.give("p", 16.0);
    prokon.wait(5);
    prokon.give("lamp", true);
    prokon.wait(600);
    prokon.edit(&plant("message"));
    prokon.give("lamp", false);
    prokon.wait(600);
    let write = |on: bool| Action::Write { signal: prokon.id("lamp"), value: on.into() };
    assert_eq!(
        prokon.requests.iter().map(|it| it.1.clone()).collect::<Vec<_>>(),
        [true, true, false].map(write)
    );
    prokon.edit(&plant("fault"));
    assert!(prokon.states() == ["hi unacknowledged"] && prokon.sounds());
}

#[test]
fn an_edit_shortens_a_running_delay_and_watches_a_resting_value() {
    let mut prokon = limits("hi = 15, on_delay = '1h'");
    prokon.give("p", 16.0);
    prokon.edit("signal.p = { type = 'float', limits = { hi = 15, on_delay = '1s' }, sensor.frozen = '2s' }");
    assert_eq!(
        [prokon.wait(1), prokon.wait(1), prokon.wait(1)],
        ["hi raised", "frozen raised", ""]
    );
    prokon.restart(seconds(1));
    assert_eq!(prokon.give("p", 17.0), "frozen recalled, hi recalled, frozen cleared");
}
