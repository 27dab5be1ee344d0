use super::{assembled, assert_has};
use crate::org::{Org, State};
use leitstand_plugin_api::Time;
use std::time::Duration;

/// `NOTE N` adds a digit to `OUT`, which so tells the order of events.
fn with_notes(source: &str) -> String {
    format!(
        "MACRO NOTE N\n'G' (OUT) x 10 + &N\n'F'\nMEND\n{}\n'G' OUT/ =",
        source.replace(" | ", "\n")
    )
}

#[track_caller]
fn run(source: &str) -> String {
    super::run(&with_notes(source))
}

fn started(source: &str) -> Org {
    let mut org = Org::default();
    org.load(&assembled(&with_notes(source)).image);
    org.devices.iter_mut().for_each(|it| it.is_remote = true);
    org.trigger(0, None, false);
    org.run(1000);
    org
}

#[test]
fn the_highest_priority_has_the_processor_whatever_the_number() {
    let others = "PROGRAM LOW NUMBER 2 PRIORITY 200 | NOTE 2 | PROGRAM HIGH NUMBER 9 PRIORITY 1 | NOTE 3 | PROGRAM SAME | NOTE 4";
    assert_eq!(run(&format!("START LOW | START SAME | START 9 | NOTE 1 | {others}")), "3142");
    assert_eq!(run(&format!("START LOW | NOTE 1 | PRIORITY 5 FOR LOW | NOTE 5 | {others}")), "125");
    assert_eq!(run(&format!("START LOW | PRIORITY 255 | NOTE 1 | {others}")), "21");
    assert_eq!(run(&format!("DEVICE D | START SAME | WRITE D, 1 | NOTE 1 | {others}")), "14");
}

#[test]
fn subtasks_run_one_after_another_by_number() {
    let tasks = "PROGRAM P | TASK 48 | NOTE 4 | TASK 7 | START P TASK 2 | NOTE 3 | TASK 2 | NOTE 2";
    assert_eq!(run(&format!("START P | {tasks}")), "2324");
    assert_eq!(run(&format!("START P TASK 48 | {tasks}")), "4");
    assert_eq!(run("NOTE 1 | END | TASK 2 | NOTE 2"), "1");
}

#[test]
fn programs_end_hold_and_continue_each_other() {
    let p = "PROGRAM P PRIORITY 1 | NOTE 2 | WAIT | NOTE 3";
    assert_eq!(run(&format!("START P | NOTE 1 | CONTINUE P | NOTE 4 | {p}")), "2134");
    assert_eq!(run(&format!("START P | START P | END P | {p}")), "2");
    assert_eq!(run(&format!("HOLD P | START P | NOTE 1 | CONTINUE P | CONTINUE P | {p}")), "123");
    assert_eq!(run("START P | START P | START P | PROGRAM P | NOTE 2 | END"), "22");
    assert_has(&run(&format!("START P | {p}")), "deadlock: P waits to be continued");
}

#[test]
fn orders_can_be_delayed_and_starts_cyclic() {
    let p = "PROGRAM P PRIORITY 1 | NOTE 2";
    assert_eq!(
        run(&format!("START P AFTER 2 S | WAIT 1999 MS | NOTE 1 | WAIT 2 MS | NOTE 3 | {p}")),
        "123"
    );
    assert_eq!(run(&format!("START P EVERY 1 MIN | WAIT 150 S | CANCEL P | NOTE 1 | {p}")), "2221");
    assert_eq!(run(&format!("START P AFTER 2 H EVERY 1 H | CANCEL P AFTER 200 MIN | {p}")), "22");
    assert_eq!(
        run(&format!("START P AFTER 1 S | START P AFTER 3 S | WAIT 2 S | NOTE 1 | {p}")),
        "12"
    );
    assert_eq!(run("END AFTER 25 MS | L/ NOTE 1 | WAIT 10 MS | :SP L"), "111");
    assert_eq!(run("CONTINUE AFTER 1 S | HOLD | NOTE 1"), "1");
}

#[test]
fn a_cycle_keeps_its_beat_when_the_clock_jumps() {
    let mut org = started("START P EVERY 1 S | PROGRAM P");
    let at = |millis| Time::default() + Duration::from_millis(millis);
    org.advance_to(at(7300));
    assert_eq!((org.programs[1].runs, org.next_due()), (2, Some(at(8000))));
}

#[test]
fn two_programs_are_in_one_common_code_at_once() {
    let source = "START P | R1 := 3 | CALL SLOW | 'G' (OUT) x 10 + R2
        PROGRAM P | 'F' R1 := 1 | CALL SLOW | 'G' (OUT) x 10 + R2
        COMMON SLOW | 'G' R2 := 'F' R1 | WAIT R1 S | R2 x 2";
    assert_eq!(run(source), "26");
}

/// Each cell of the table, and both sides of each limit: the value after the step, and what happens.
#[test]
fn the_counter_follows_its_table() {
    #[derive(Debug, PartialEq)]
    enum Effect {
        MovesOn,
        Nothing,
        Queues,
    }
    use Effect::*;
    let raising = [(1, MovesOn), (2, MovesOn), (3, Nothing), (5, Nothing), (6, Queues)];
    let lowering = [(1, Queues), (2, Nothing), (4, Nothing), (5, MovesOn), (6, MovesOn)];
    for (call, step, cells) in [("RAISE", 1, raising), ("LOWER", -1, lowering)] {
        for (after, expected) in cells {
            let mut org = started(&format!(
                "COUNTER C FROM 2 TO 5 | PROGRAM WAITER | LOWER C | PROGRAM P | {call} C"
            ));
            org.counters[0] = after - step;
            org.trigger(1, None, false);
            org.run(100);
            let effect = match org.queue(State::AtCounter(0))[..] {
                [] => MovesOn,
                [0] => Nothing,
                _ => Queues,
            };
            assert_eq!((org.counters[0], effect), (after, expected), "{call}");
        }
    }
}

#[test]
fn a_counters_queue_is_by_arrival_or_by_priority() {
    let source = |order: &str, then: &str| {
        format!(
            "COUNTER C FROM 0 TO 1 {order} | START A | START B | {then} | RAISE C
            PROGRAM A PRIORITY 9 | LOWER C | NOTE 1 | PROGRAM B PRIORITY 8 | LOWER C | NOTE 2"
        )
    };
    assert_eq!(run(&source("", "RAISE C")), "12");
    assert_eq!(run(&source("BY PRIORITY", "RAISE C")), "21");
    assert_eq!(run(&source("", "END A")), "2");
    assert_has(&run("COUNTER C FROM 0 TO 0 | RAISE C"), "deadlock: MAIN waits at the counter C");
}

#[test]
fn a_claim_waits_for_those_that_it_cannot_share_with() {
    let order = |usual: &str, first: &str, second: &str| {
        run(&format!(
            "DEVICE D {usual} | CLAIM D {first} | START P | NOTE 1 | RELEASE D | NOTE 3
            PROGRAM P PRIORITY 1 | {second} | NOTE 2"
        ))
    };
    let (at_once, later) = ("213", "123");
    for (first, expected) in [
        ("SHARED", [at_once, later, at_once]),
        ("EXCLUSIVE", [later, later, at_once]),
        ("OVERRIDING", [at_once, at_once, at_once]),
    ] {
        let modes = ["SHARED", "EXCLUSIVE", "OVERRIDING"];
        assert_eq!(modes.map(|it| order("", first, &format!("CLAIM D {it}"))), expected);
        assert_eq!(modes.map(|it| order(it, first, "CLAIM D")), expected);
        assert_eq!(modes.map(|it| order(it, first, "WRITE D, 1")), expected);
    }
}

#[test]
fn nobody_passes_in_the_claim_queue_unless_the_one_ahead_ends() {
    let source = |then: &str| {
        format!("DEVICE D | CLAIM D | START A | START B | {then} | NOTE 1
            PROGRAM A PRIORITY 2 | CLAIM D EXCLUSIVE | NOTE 2 | PROGRAM B PRIORITY 1 | CLAIM D | NOTE 3")
    };
    assert_eq!([run(&source("")), run(&source("END A"))], ["123", "31"]);
}

#[test]
fn transfers_go_one_at_a_time_by_arrival_or_by_priority() {
    for (order, expected) in [("BY ARRIVAL", [1.0, 2.0, 3.0]), ("BY PRIORITY", [1.0, 3.0, 2.0])] {
        let mut org = started(&format!("DEVICE D {order} | START A | START B | START C
            PROGRAM A PRIORITY 9 | WRITE D, 1 | PROGRAM B PRIORITY 8 | WRITE D, 2 | PROGRAM C PRIORITY 7 | WRITE D, 3"));
        let values = [(); 3].map(|()| {
            let command = org.commands.pop().unwrap();
            assert!(org.commands.is_empty());
            org.complete(command.id, Ok(()));
            org.run(100);
            command.value
        });
        assert_eq!(values, expected);
    }
}

#[test]
fn a_claim_that_closes_a_circle_is_a_fault() {
    let source = "DEVICE A EXCLUSIVE | DEVICE B EXCLUSIVE | CLAIM A | START P | CLAIM B
        PROGRAM P PRIORITY 1 | CLAIM B | CLAIM A";
    assert_has(
        &run(source),
        "deadlock: MAIN waits for B, which P holds; P waits for A, which MAIN holds",
    );
    assert!(
        started(source).programs[1].state == State::Dormant,
        "the other has gone on to its end"
    );
    assert_has(&run("DEVICE A | CLAIM A | CLAIM A"), "it has claimed A already");
}

#[test]
fn calls_cost_more_where_org_has_more_to_search() {
    let runs = |others: usize| {
        let others = String::from_iter((0..others).map(|it| format!(" | PROGRAM P{it}")));
        started(&format!("START MAIN{others}")).programs[0].runs
    };
    assert_eq!([runs(0), runs(90)], [501, 51]);
}
