//! Checks of the sensor itself, and of its device.

use crate::support::{Story, start};
use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::{Batch, Level, Quality, Reason};
use leitstand_plugin_api::{Event, Priority};

#[test]
fn a_broken_loop_is_neither_implausible_nor_low() {
    let mut prokon = start(
        "signal.p = { type = 'float', limits.lo = 1, sensor = { wire_break = [0, 16], plausible = [0.5, 12] } }",
    );
    assert_eq!(prokon.give("p", 5.0), "");
    // The host has turned these bad; they stand for 17, 0, 3.6, 3.7 and 21 mA.
    for (value, events) in [
        (13.0, "implausible raised"),
        (-4.0, "wire_break raised"),
        (-0.4, ""),
        (-0.3, "wire_break cleared"),
        (17.0, "wire_break raised"),
    ] {
        assert_eq!(prokon.spoil("p", Some(value), Reason::IMPLAUSIBLE), events, "at {value}");
    }
    assert_eq!(prokon.spoil("p", None, Reason::SENSOR), "failed raised");
    assert_eq!(prokon.give("p", 5.0), "implausible cleared, wire_break cleared, failed cleared");
}

#[test]
fn a_value_is_stale_without_samples_and_frozen_without_changes() {
    let mut prokon =
        start("signal.p = { type = 'float', sensor = { stale = '10s', frozen = '1m' } }");
    assert_eq!(
        [prokon.wait(9), prokon.wait(1), prokon.give("p", 1.0)],
        ["", "stale raised", "stale cleared"]
    );
    for _ in 0..11 {
        assert_eq!([prokon.wait(5), prokon.give("p", 1.0)], [""; 2]);
    }
    assert_eq!(
        [prokon.wait(5), prokon.give("p", 1.0), prokon.give("p", 1.1)],
        ["frozen raised", "", "frozen cleared"]
    );
    // A bad value has another alarm.
    assert_eq!([prokon.spoil("p", None, Reason::PLUGIN_FAILED), prokon.wait(600)], [""; 2]);
}

#[test]
fn an_overridden_value_is_neither_stale_nor_frozen() {
    let mut prokon =
        start("signal.p = { type = 'float', sensor = { stale = '10s', frozen = '1m' } }");
    assert_eq!([prokon.give("p", 1.0), prokon.wait(10)], ["", "stale raised"]);
    let (mut batch, overridden) =
        (Batch::default(), Quality::new(Level::Manual, Reason::OVERRIDDEN));
    batch.push(prokon.id("p"), prokon.now(), Some(&2.0.into()), overridden);
    prokon.feed_batch(&batch);
    assert_eq!([prokon.news(), prokon.wait(600)], ["stale cleared", ""]);
    assert_eq!([prokon.give("p", 1.0), prokon.wait(10)], ["", "stale raised"]);
}

/// The harness's one device owns these, and the test gives their values.
fn plant() -> String {
    (0..3).map(|n| format!("signal.p{n} = {{ type = 'float', source.laboratory = true, sensor.stale = '10s' }}\n")).collect()
}

#[test]
fn a_device_that_falls_silent_gives_one_alarm() {
    let mut prokon = start(&plant());
    for name in ["p0", "p1", "p2"] {
        assert_eq!([prokon.give(name, 1.0), prokon.wait(1)], [""; 2]);
    }
    assert_eq!([prokon.wait(605), prokon.give("p0", 1.0)], ["silent raised", "silent cleared"]);
    // Only the one that does not come back with its device has an alarm of its own.
    assert_eq!(
        [prokon.wait(6), prokon.give("p0", 1.0), prokon.give("p1", 1.0), prokon.wait(4)],
        ["", "", "", "stale raised"]
    );
}

#[test]
fn a_device_that_is_offline_gives_one_alarm() {
    let mut prokon = start(&plant());
    let names = ["p0", "p1", "p2"];
    assert_eq!(
        names.map(|name| prokon.spoil(name, None, Reason::OFFLINE)),
        ["silent raised", "", ""]
    );
    assert_eq!(prokon.wait(600), "");
    assert_eq!(names.map(|name| prokon.give(name, 1.0)), ["", "", "silent cleared"]);
}

#[test]
fn a_link_that_comes_back_before_its_values_gives_no_second_alarm() {
    for (lag, journal) in [(9, ["", ""]), (10, ["silent raised", "silent cleared"])] {
        let mut prokon =
            start("signal.p = { type = 'float', source.laboratory = true, limits.hi = 9 }");
        let link = |prokon: &mut Harness, kind| {
            prokon.feed_event(
                Event::new(prokon.now(), "device", "link", kind).priority(Priority::High),
            );
        };
        link(&mut prokon, Event::RAISED);
        assert_eq!([prokon.spoil("p", None, Reason::OFFLINE), prokon.wait(60)], [""; 2]);
        link(&mut prokon, Event::CLEARED);
        assert_eq!([prokon.wait(lag), prokon.give("p", 1.0)], journal);
    }
}

#[test]
fn a_delay_does_not_run_out_while_the_device_has_failed() {
    let mut prokon = start("signal.p = { type = 'float', limits = { hi = 1, on_delay = '5s' } }");
    assert_eq!(
        [prokon.give("p", 2.0), prokon.spoil("p", None, Reason::PLUGIN_FAILED), prokon.wait(60)],
        [""; 3]
    );
}

#[test]
fn one_signal_that_is_offline_excuses_no_other() {
    let mut prokon = start(&plant());
    prokon.spoil("p0", None, Reason::OFFLINE);
    assert_eq!([prokon.wait(6), prokon.give("p1", 1.0), prokon.wait(4)], ["", "", "stale raised"]);
}
