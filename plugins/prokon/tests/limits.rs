//! Limits, hysteresis and acknowledgement.

#![allow(clippy::unwrap_used)]

use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::{Action, Batch, Event, Outcome, Priority, Quality, Reason, Time};
use std::path::Path;

fn try_start(keys: &str) -> Result<Harness, Vec<String>> {
    Harness::start(&leitstand_prokon::PLUGIN, &format!("[signal.p]\n{keys}"), Path::new("."))
}

fn start(limits: &str) -> Harness {
    try_start(&format!("type = 'float'\nrange = [0, 20]\nlimits = {{ {limits} }}")).unwrap()
}

/// What a value adds to the journal.
fn feed(prokon: &mut Harness, value: f64) -> String {
    prokon.events.clear();
    prokon.feed("p", value);
    prokon
        .events
        .iter()
        .map(|event| format!("{} {}", event.condition, event.kind))
        .collect::<Vec<_>>()
        .join(", ")
}

fn acknowledge(prokon: &mut Harness) -> Outcome {
    prokon.command(Action::Acknowledge { source: "p".into(), condition: "hi".into() }).unwrap()
}

fn states(prokon: &Harness) -> Vec<(bool, bool)> {
    prokon.alarms.iter().map(|alarm| (alarm.active, alarm.acknowledged)).collect()
}

#[test]
fn four_limits_are_independent_and_have_hysteresis() {
    let mut prokon = start("lolo = 0.5, lo = 2, hi = 15, hihi = 18, hysteresis = '2%'");
    for (value, events) in [
        (15.0, ""),
        (15.01, "hi raised"),
        (14.61, ""),
        (14.6, "hi cleared"),
        (19.0, "hi raised, hihi raised"),
        (f64::NAN, ""),
        (0.0, "hihi cleared, hi cleared, lo raised, lolo raised"),
        (0.9, "lolo cleared"),
        (2.39, ""),
        (2.4, "lo cleared"),
        (2.0, ""),
    ] {
        assert_eq!(feed(&mut prokon, value), events, "at {value}");
    }
}

#[test]
fn the_release_point_is_the_decimal_one() {
    for (limits, release) in
        [("hi = 0.3, hysteresis = 0.1", 0.2), ("hi = 100.1, hysteresis = 100", 0.1)]
    {
        let mut prokon = start(limits);
        feed(&mut prokon, 200.0);
        assert_eq!(feed(&mut prokon, release), "hi cleared");
    }
}

#[test]
fn a_bad_value_clears_nothing() {
    let mut prokon = start("hi = 15");
    feed(&mut prokon, 16.0);
    let mut batch = Batch::default();
    batch.push(prokon.id("p"), Time::default(), Some(&0.0.into()), Quality::bad(Reason::OFFLINE));
    prokon.feed_batch(&batch);
    assert_eq!(states(&prokon), [(true, false)]);
}

#[test]
fn an_alarm_leaves_when_it_is_both_over_and_acknowledged() {
    let mut prokon = start("hi = 15");
    feed(&mut prokon, 16.0);
    feed(&mut prokon, 1.0);
    assert_eq!(states(&prokon), [(false, false)]);
    assert_eq!(acknowledge(&mut prokon), Outcome::Done);
    assert_eq!(states(&prokon), []);

    feed(&mut prokon, 16.0);
    acknowledge(&mut prokon);
    prokon.reload();
    assert_eq!(feed(&mut prokon, 17.0), "");
    assert!(matches!(acknowledge(&mut prokon), Outcome::Refused(_)));
    assert_eq!(states(&prokon), [(true, true)]);
    feed(&mut prokon, 1.0);
    assert_eq!(states(&prokon), []);
}

#[test]
fn binary_signals_and_other_plugins_raise_alarms_too() {
    let mut prokon =
        try_start("type = 'bool'\nalarm = { when = false, priority = 'high' }").unwrap();
    prokon.feed("p", true);
    prokon.feed_event(
        Event::new(Time::default(), "disk", "full", Event::RAISED).priority(Priority::Low),
    );
    prokon.feed("p", false);
    let listed: Vec<_> =
        prokon.alarms.iter().map(|alarm| (alarm.source.as_str(), alarm.priority)).collect();
    assert_eq!(listed, [("disk", Priority::Low), ("p", Priority::High)]);
}

#[test]
fn refuses_limits_that_make_no_sense() {
    assert_eq!(
        try_start("type = 'int'\nlimits = { lo = 5, hi = 3, hysteresis = '2%' }").err().unwrap(),
        [
            "a value in percent needs the signal's `range` or `scale`",
            "`hi` is below `lo`, which is 5"
        ]
    );
}

#[test]
fn a_reload_changes_nothing() {
    let plant = "signal.other.type = 'int'
                 signal.p = { type = 'float', limits = { lo = 2, hi = 15, hihi = 18, hysteresis = 1 } }";
    Harness::prove_reload(&leitstand_prokon::PLUGIN, plant, "", |prokon| {
        for value in [16.0, 14.5, 19.0, f64::NAN, 1.0, 15.5] {
            prokon.feed("p", value);
            acknowledge(prokon);
        }
    });
}

#[test]
fn changed_limits_apply_to_the_present_value() {
    let mut prokon = start("hi = 15, hihi = 18");
    prokon.feed("p", 19.0);
    prokon.events.clear();
    prokon.edit("signal.p = { type = 'float', limits = { lo = 19.5, hi = 25 } }");
    let events: Vec<_> =
        prokon.events.iter().map(|it| format!("{} {}", it.condition, it.kind)).collect();
    assert_eq!(events, ["hihi cleared", "hi cleared", "lo raised"]);
}
