//! Maintenance, and the supervision of commands.

use crate::support::{Story, handle, seconds, start};
use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::{Event, Handling};

#[test]
fn maintenance_falls_due_by_its_counter_or_by_the_calendar() {
    let mut prokon = start(
        "signal.hours = { type = 'float', maintenance.oil = { every = 500, period = '10d', last = 1000 } }",
    );
    assert_eq!(
        [prokon.give("hours", 1499.0), prokon.give("hours", 1500.0)],
        ["", "maintenance.oil raised"]
    );
    assert!(!prokon.sounds());
    prokon.wait(86_400);
    prokon.command(handle("hours", "maintenance.oil", Handling::SignOff));
    assert_eq!(
        prokon.news(),
        "maintenance.oil signed off, maintenance.oil cleared, maintenance.oil acknowledged"
    );
    prokon.restart(seconds(9 * 86_400));
    let task = &prokon.tasks[0];
    assert_eq!(
        (task.base, &*task.user, &*task.comment, prokon.alarms.len()),
        (Some(1500.0), "test", "seen", 0)
    );
    assert_eq!([prokon.wait(86_399), prokon.wait(1)], ["", "maintenance.oil raised"]);
}

#[test]
fn setting_a_counter_back_does_not_put_maintenance_off() {
    let mut prokon = start("signal.hours = { type = 'float', maintenance.oil.every = 500 }");
    let story = [7000.0, 7400.0, 0.0, 99.0, 100.0].map(|hours| prokon.give("hours", hours));
    assert_eq!(story, ["", "", "", "", "maintenance.oil raised"]);
}

/// As the host journals it.
pub(crate) fn command(prokon: &mut Harness, kind: &str, value: impl ToString) -> String {
    prokon.feed_event(Event::new(prokon.now(), "order", "command", kind).value(value));
    prokon.news()
}

#[test]
fn a_command_whose_feedback_is_late_raises_an_alarm() {
    let mut prokon = start(
        "signal.runs.type = 'bool'
         signal.order = { type = 'bool', feedback = { follows = 'runs', within = '10s' } }",
    );
    prokon.give("runs", false);
    assert_eq!([command(&mut prokon, "refused", true), prokon.wait(60)], [""; 2]);
    assert_eq!(
        [
            command(&mut prokon, "written", true),
            prokon.wait(9),
            prokon.give("runs", true),
            prokon.wait(60)
        ],
        [""; 4]
    );
    // Only a command is supervised, not what the machine does later.
    assert_eq!([prokon.give("runs", false), prokon.wait(60)], [""; 2]);
    assert_eq!(
        [
            command(&mut prokon, "timed out", true),
            prokon.wait(9),
            command(&mut prokon, "written", true),
            prokon.wait(1)
        ],
        ["", "", "", "feedback raised"]
    );
    prokon.wait(1);
    prokon.restart(seconds(60));
    assert_eq!(
        [prokon.give("runs", false), prokon.give("runs", true)],
        ["feedback recalled", "feedback cleared"]
    );
}

#[test]
fn feedback_may_be_near_enough_or_differ_by_state() {
    let mut prokon = start(
        "signal.position.type = 'float'
         signal.order = { type = 'float', range = [0, 100], feedback = { follows = 'position', tolerance = '2%', within = '10s' } }",
    );
    command(&mut prokon, "written", 50);
    assert_eq!(
        [prokon.give("position", 47.9), prokon.wait(10), prokon.give("position", 48.0)],
        ["", "feedback raised", "feedback cleared"]
    );

    let mut prokon = start(
        "signal.runs.type = 'bool'
         signal.order = { type = 'int', states = ['Off', 'Auto', 'On'], feedback = { expect.On = 'runs', within = '10s' } }",
    );
    assert_eq!(
        [command(&mut prokon, "written", 2), prokon.wait(10), command(&mut prokon, "written", 1)],
        ["", "feedback raised", "feedback cleared"]
    );
}

#[test]
fn a_slip_of_the_pen_and_a_forgotten_service_can_be_put_right() {
    let plant = |keys| {
        format!("signal.hours = {{ type = 'float', maintenance.oil = {{ every = 500 {keys} }} }}")
    };
    let mut prokon = start(&plant(""));
    let story = [1200.0, 12_100.0, 1210.0].map(|hours| prokon.give("hours", hours));
    assert_eq!(story, ["", "maintenance.oil raised", "maintenance.oil cleared"]);
    prokon.edit(&plant(", last = 100"));
    assert_eq!(prokon.news(), "maintenance.oil raised");
}

#[test]
fn feedback_that_is_overdue_at_a_restart_is_still_missed() {
    let mut prokon = start("signal.runs.type = 'bool'
        signal.order = { type = 'bool', feedback = { follows = 'runs', within = '10s', on_delay = '30s' } }");
    command(&mut prokon, "written", true);
    prokon.wait(15);
    prokon.stop();
    prokon.restart(seconds(1));
    assert_eq!(prokon.wait(40), "feedback raised");
}
