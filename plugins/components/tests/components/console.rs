//! The operator's commands, and the panel.

use crate::*;

#[test]
fn the_commands_of_the_report_are_taken_as_it_writes_them() {
    let mut stand = stand(&[], &[]);
    for line in [
        "TIM §",
        "DAT",
        "SETF, 1 §",
        "WP, K1, 1, 4 §",
        "WC,K1,1",
        "RD, K1, 2",
        "RP, K1, 1",
        "RS, K2",
        "LISTP",
        "LISTP, time",
        "RD K1 9",
        "LOCK, K2",
    ] {
        enter(&mut stand, line);
        pass(&mut stand, 11.0);
    }
    assert_eq!(
        stand.printed,
        [
            "00:00:00",
            "1970-01-01",
            "changer: WP stride 4 is done",
            "changer: WC turn is done",
            "changer: RD place = 4",
            "changer: RP stride = 4, initially 1",
            "oven: RS = 2,136 (automatic, ready)",
            "changer: RP stride = 4, initially 1",
            "oven: RP time = 5",
            "oven: RP time = 5",
            "changer: RD 9 failed: the component refuses it",
        ]
    );
    assert_eq!(stand.number("seen"), 1.0);
    enter(&mut stand, "CLRF seen");
    enter(&mut stand, "UNLOCK, K2");
    assert_eq!(stand.number("seen"), 0.0);
    assert_eq!(journal(&stand), ["oven is locked: test has locked it", "oven is unlocked"]);
    assert_eq!(
        stand.console("rd 2"),
        refused("this fits several components; write `RD COMPONENT WORD`")
    );
    assert_eq!(stand.console("lock"), refused("expected `lock COMPONENT`"));
}

#[test]
fn stop_lets_a_function_end_and_gives_no_further_one() {
    let mut stand = stand(&["set loaded", "WC turn", "WC turn"], &[]);
    assert_eq!(stand.console("start"), refused("the sequences run; stop them first"));
    enter(&mut stand, "stop");
    pass(&mut stand, 60.0);
    assert_eq!(["place", "running"].map(|it| stand.number(it)), [1.0, 0.0]);
    assert_eq!(stand.write("running", true), Some(Outcome::Done));
    pass(&mut stand, 60.0);
    assert_eq!(stand.number("place"), 3.0);
}

#[test]
fn a_command_of_the_project_runs_its_lines_until_one_fails() {
    let mut stand = stand(&[], &[]);
    assert_eq!(stand.console("move 6"), refused("STEPS is a whole number from 1 to 5"));
    assert_eq!(stand.console("move"), refused("expected `move STEPS`"));
    inject(&mut stand, "jam");
    enter(&mut stand, "move 3");
    pass(&mut stand, 11.0);
    assert_eq!(
        stand.printed[1..],
        [
            "changer: WC turn failed: reparable error 17, the table is jammed",
            "not run: setf loaded"
        ]
    );
    repair(&mut stand);
    enter(&mut stand, "move 3");
    pass(&mut stand, 11.0);
    assert_eq!(["place", "loaded"].map(|it| stand.number(it)), [3.0, 1.0]);
}

#[test]
fn the_panels_show_states_waits_flags_and_traffic() {
    let mut stand = stand(&["WC turn"], &["wait set loaded"]);
    let shown = stand.panel("Stand");
    for part in ["K1 changer", "WC turn for 0 s", "wait set loaded", "loaded: off"] {
        assert!(shown.contains(part), "{part} is not in {shown}");
    }
    assert!(stand.panel("Lines").contains("> WC,1"));
    assert_eq!(stand.operate("component", 1), Outcome::Done);
    assert!(stand.panel("Sequences").contains("Now: wait set loaded"));
    assert_eq!(stand.operate("flag loaded", true), Outcome::Done);
    assert!(stand.panel("Sequences").contains("Now: ended"));
}
