//! Orders, locks and faults.

use crate::*;
use leitstand_plugin_api::{Priority, Quality, Reason};

const HEATS: [&str; 2] = ["again: WC heat", "goto again"];

#[test]
fn data_orders_run_beside_a_control_order_and_a_second_one_is_refused() {
    let mut stand = stand(&["WC turn"], &[]);
    assert_eq!((stand.number("turn"), stand.number("ready")), (1.0, 0.0));
    assert_eq!(stand.write("stride", 3), None);
    pass(&mut stand, 0.1);
    assert_eq!((stand.outcomes().last(), stand.number("stride")), (Some(&Outcome::Done), 3.0));
    assert_eq!(stand.write("turn", true), Some(refused("changer has a control order")));
    assert_eq!(stand.write("stride", 70_000), Some(refused("70000 does not fit a word")));
    pass(&mut stand, 10.0);
    assert_eq!(["place", "turn", "status"].map(|it| stand.number(it)), [3.0, 0.0, 136.0]);
}

#[test]
fn a_failed_control_order_locks_its_component_alone_and_goes_again_after_the_unlock() {
    for (fault, priority, cause) in [
        ("worn", Priority::Low, "warning 1, worn"),
        ("jam", Priority::Medium, "reparable error 17, the table is jammed"),
        ("burnt", Priority::High, "irreparable error 2, burnt"),
    ] {
        let mut stand = stand(&["WC turn", "set loaded"], &HEATS);
        inject(&mut stand, fault);
        pass(&mut stand, 61.0);
        assert_eq!(journal(&stand), [format!("changer is locked: WC turn failed: {cause}")]);
        assert_eq!(stand.events[0].priority, Some(priority));
        assert_eq!(
            ["locked", "place", "loaded", "runs"].map(|it| stand.number(it)),
            [1.0, 0.0, 0.0, 12.0]
        );
        assert_eq!(
            stand.samples("waits").pop().unwrap().value,
            Some("WC turn: changer is locked".into())
        );
        assert_eq!(stand.write("turn", true), Some(refused("changer is locked")));
        assert!(matches!(stand.write("locked", false), Some(Outcome::Refused(_))));

        repair(&mut stand);
        enter(&mut stand, "unlock changer");
        pass(&mut stand, 60.0);
        assert_eq!(["locked", "place", "loaded"].map(|it| stand.number(it)), [0.0, 1.0, 1.0]);
        assert_eq!(
            (journal(&stand)[1], stand.events[1].user.as_str()),
            ("changer is unlocked", "test")
        );
    }
}

#[test]
fn an_operator_can_give_the_failed_order_at_the_console_and_then_skip_it() {
    let mut stand = stand(&["WC turn", "set loaded"], &[]);
    stand.feed("door", true);
    pass(&mut stand, 1.0);
    assert_eq!(journal(&stand), ["changer is locked: WC turn failed: reparable error 3, open"]);
    stand.feed("door", false);
    enter(&mut stand, "wc changer turn");
    pass(&mut stand, 11.0);
    assert_eq!(stand.operate("unlock changer skip", true), Outcome::Done);
    pass(&mut stand, 30.0);
    assert_eq!(["place", "loaded"].map(|it| stand.number(it)), [1.0, 1.0]);
    assert_eq!(stand.console("unlock changer skip"), refused("nothing of changer has failed"));
}

#[test]
fn an_overdue_function_locks_and_is_not_run_twice() {
    let mut stand = stand(&["WC turn"], &[]);
    inject(&mut stand, "hang");
    pass(&mut stand, 59.0);
    assert_eq!(stand.number("locked"), 0.0);
    pass(&mut stand, 2.0);
    assert_eq!(journal(&stand), ["changer is locked: WC turn has not ended within 1m"]);
    enter(&mut stand, "unlock changer");
    pass(&mut stand, 30.0);
    repair(&mut stand);
    pass(&mut stand, 30.0);
    assert_eq!(["place", "locked", "running"].map(|it| stand.number(it)), [1.0, 0.0, 0.0]);
}

#[test]
fn a_dead_line_is_a_transmit_error_and_a_sequence_waits_for_it() {
    let mut stand = stand(&["wait 10s", "WP stride 2", "WC turn"], &HEATS);
    inject(&mut stand, "mute");
    pass(&mut stand, 30.0);
    assert_eq!(journal(&stand), ["Transmit error at changer: no echo of `R`"]);
    assert_eq!(stand.samples("place").pop().unwrap().quality, Quality::bad(Reason::OFFLINE));
    assert_eq!(stand.write("stride", 3), Some(refused("changer does not answer")));
    assert_eq!(stand.number("runs"), 6.0);
    repair(&mut stand);
    pass(&mut stand, 20.0);
    assert_eq!((journal(&stand)[1], stand.number("place")), ("changer answers again", 2.0));
}

#[test]
fn a_function_that_ends_while_the_line_is_dead_is_not_taken_for_done() {
    let mut stand = stand(&["WC turn", "set loaded"], &[]);
    inject(&mut stand, "mute");
    pass(&mut stand, 30.0);
    repair(&mut stand);
    pass(&mut stand, 10.0);
    let doubt = "changer is locked: WC turn failed: it is not known whether it was carried out (the line was down)";
    assert!(journal(&stand).contains(&doubt), "{:?}", journal(&stand));
    assert_eq!(["place", "loaded"].map(|it| stand.number(it)), [1.0, 0.0]);
}

/// Whenever it locks, the operator looks at the table, and repeats or skips accordingly.
#[test]
fn on_a_garbling_line_no_function_runs_twice_or_is_left_out_unnoticed() {
    let mut stand =
        stand(&["again: wait set loaded", "WC turn", "clear loaded", "goto again"], &[]);
    inject(&mut stand, "garble");
    let mut locks = 0;
    for turn in 1..=300 {
        stand.write("loaded", true);
        while stand.number("loaded") == 1.0 {
            pass(&mut stand, 15.0);
            let place = stand.samples("place").pop().unwrap().number();
            if stand.number("locked") == 1.0 && place.is_some() {
                locks += 1;
                enter(
                    &mut stand,
                    if place == Some(turn.into()) { "unlock K1 skip" } else { "unlock K1" },
                );
            }
        }
        let places = stand.samples("place");
        assert_eq!(places.iter().rev().find_map(|it| it.number()), Some(turn.into()));
    }
    assert!((1..30).contains(&locks), "{locks} locks");
    assert!(stand.panel("Lines").contains("Last error"));
}

#[test]
fn a_lock_and_a_stop_outlast_a_crash() {
    let mut stand = stand(&["WC turn"], &[]);
    enter(&mut stand, "lock changer");
    stand.restart(Duration::from_secs(5));
    pass(&mut stand, 30.0);
    assert_eq!(["locked", "place", "running"].map(|it| stand.number(it)), [1.0, 0.0, 1.0]);
    enter(&mut stand, "stop");
    enter(&mut stand, "unlock changer");
    stand.restart(Duration::from_secs(5));
    pass(&mut stand, 30.0);
    assert_eq!(["locked", "place", "running"].map(|it| stand.number(it)), [0.0; 3]);
}

#[test]
fn a_reload_changes_nothing() {
    let changer =
        ["again: WP stride (place + 1)", "WC turn", "set loaded", "wait 3s", "goto again"];
    Harness::prove_reload(&PLUGIN, &plant(&changer, &HEATS), "", |stand| {
        pass(stand, 15.0);
        inject(stand, "jam");
        inject(stand, "garble");
        enter(stand, "listp");
        pass(stand, 15.0);
        repair(stand);
        enter(stand, "unlock changer");
        stand.write("stride", 4);
        pass(stand, 15.0);
        stand.panel("Stand")
    });
}
