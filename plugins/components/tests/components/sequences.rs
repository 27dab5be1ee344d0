//! The sequences' language, and the events that they wait for.

use crate::*;
use leitstand_plugin_api::CommandId;
use std::path::Path;

/// When the oven's sequence gets past `lines`, in whole seconds, while the changer's does this.
fn passed(changer: &[&str], lines: &[&str]) -> Option<i64> {
    let mut stand = stand(changer, &[&["wait 1500ms"], lines, &["set seen"]].concat());
    pass(&mut stand, 40.0);
    stand.samples("seen").iter().find(|it| it.is_true()).map(|it| it.time.nanos() / 1_000_000_000)
}

#[test]
fn each_of_the_eleven_events_is_waited_for() {
    let (turns, late) = (["WC turn"], ["wait 7500ms", "WC turn"]);
    assert_eq!(passed(&[], &["wait always"; 6]), Some(2));
    assert_eq!(passed(&turns, &["wait lam changer"]), Some(10));
    assert_eq!(
        passed(
            &["wait 7500ms", "RS"],
            &["wait 5600ms", "wait not line changer", "wait line changer"]
        ),
        Some(7)
    );
    assert_eq!(passed(&turns, &["wait allowed RD changer"]), Some(1));
    assert_eq!(passed(&turns, &["wait allowed WC changer"]), Some(10));
    assert_eq!(passed(&[], &["send WC changer turn", "wait done WC changer"]), Some(11));
    assert_eq!(passed(&["wait 7500ms", "RD place"], &["wait data changer"]), Some(7));
    assert_eq!(passed(&late, &["wait data changer"]), None);
    assert_eq!(passed(&late, &["wait control K1"]), Some(7));
    assert_eq!(passed(&[], &["WC heat"]), Some(6));
    assert_eq!(passed(&["wait 4s", "set loaded"], &["wait set loaded"]), Some(4));
    assert_eq!(passed(&["set 0", "wait 4s", "clear loaded"], &["wait clear loaded"]), Some(4));
    assert_eq!(passed(&["wait 9s", "lock the rack is empty"], &["wait locked changer"]), Some(9));
}

#[test]
fn a_line_sees_what_the_line_before_has_done() {
    let mut stand = stand(
        &[
            "again: WC turn",
            "if (place < 3) goto again",
            "WP oven time (place * 2)",
            "end",
            "WC home",
        ],
        &[],
    );
    pass(&mut stand, 100.0);
    enter(&mut stand, "rp time");
    pass(&mut stand, 1.0);
    assert_eq!(stand.printed, ["oven: RP time = 6, initially 5"]);
    assert_eq!(["place", "running"].map(|it| stand.number(it)), [3.0, 0.0]);
}

#[test]
fn a_bad_signal_decides_nothing() {
    let mut stand = stand(&["if not (door) goto shut", "end", "shut:", "set loaded"], &[]);
    assert_eq!(["loaded", "running"].map(|it| stand.number(it)), [0.0, 1.0]);
    stand.feed("door", false);
    assert_eq!(stand.number("loaded"), 1.0);
}

#[test]
fn a_refused_write_locks_and_goes_again() {
    let mut stand = stand(&["write wanted = place + 7", "set loaded"], &[]);
    let write = Action::Write { signal: stand.id("wanted"), value: 7.into() };
    stand.feed_outcome(CommandId(1), refused("the door is open"));
    assert_eq!(
        journal(&stand),
        ["changer is locked: the write to wanted failed, refused: the door is open"]
    );
    enter(&mut stand, "unlock changer");
    stand.feed_outcome(CommandId(2), Outcome::Done);
    assert_eq!(stand.requests, [(CommandId(1), write.clone()), (CommandId(2), write)]);
    assert_eq!(stand.number("loaded"), 1.0);
}

#[test]
fn a_loop_that_never_waits_holds_nobody_up() {
    let mut stand = stand(&["spin: goto spin"], &["WC heat"]);
    pass(&mut stand, 6.0);
    assert_eq!(stand.number("runs"), 1.0);
}

#[test]
fn an_edit_keeps_the_place_or_else_locks() {
    let mut stand = stand(&["WC turn", "set loaded"], &[]);
    stand.edit(&plant(&["WC home", "WC turn", "set seen", "wait 1h"], &[]));
    pass(&mut stand, 30.0);
    assert_eq!(
        ["place", "loaded", "seen", "locked"].map(|it| stand.number(it)),
        [1.0, 0.0, 1.0, 0.0]
    );
    stand.edit(&plant(&["WC turn", "wait 2h"], &[]));
    pass(&mut stand, 30.0);
    assert_eq!(["place", "locked"].map(|it| stand.number(it)), [1.0, 1.0]);
    enter(&mut stand, "unlock changer");
    pass(&mut stand, 30.0);
    assert_eq!(stand.number("place"), 2.0);

    stand.edit(&plant(&["WC turn", "wait 2h", "wait 2h"], &[]));
    assert_eq!(stand.number("locked"), 0.0);
    stand.edit(&plant(&["wait set loaded", "WC turn"], &[]));
    assert_eq!(stand.console("unlock changer skip"), refused("nothing of changer has failed"));
    enter(&mut stand, "unlock changer");
    stand.edit(&plant(&[], &[]));
    stand.edit(&plant(&["set loaded"], &[]));
    assert_eq!(stand.number("loaded"), 1.0);
}

fn errors(plant: &str) -> Vec<String> {
    Harness::start(&PLUGIN, plant, Path::new("")).err().unwrap_or_default()
}

#[test]
fn each_mistake_is_named() {
    for (line, message) in [
        ("wiat lam", "unknown statement `wiat`; did you mean `wait`?"),
        ("WC trun", "unknown function `trun`; did you mean `turn`?"),
        ("WP stride 1 2 3", "expected `WP COMPONENT PARAMETER VALUE`"),
        ("WP stride 70000", "`70000` is no whole number from -32768 to 65535"),
        ("goto nowhere", "unknown label `nowhere`"),
        ("set 2", "unknown flag `2`; expected one of `loaded`, `seen`"),
        ("wait lam counter", "counter has no line"),
        ("wait done", "expected `done CODE [COMPONENT]`, with RD, RP, RS, WP or WC"),
        ("wait (place)", "this gives int, and bool is needed"),
        ("if locked", "expected `if EVENT goto LABEL`"),
    ] {
        assert_eq!(errors(&plant(&[line], &[])), [message]);
    }
    for (sound, faulty, message) in [
        ("bit = 1", "bit = 0", "`turn` has this number too"),
        ("'seen']", "'seen', 'Seen']", "`Seen` is there twice; letter case makes no difference"),
        ("limit = '1m'", "tcp = 'plc'", "this needs a host and a port, as in \"127.0.0.1:4001\""),
        ("'setf loaded'", "'setf STEPS'", "unknown flag `5`; expected one of `loaded`, `seen`"),
        (
            "data = 2 ",
            "data = 2, status = 1 ",
            "a source has one of `data`, `parameter`, `status`, `function`, `state` and `flag`",
        ),
    ] {
        assert_eq!(errors(&plant(&[], &[]).replace(sound, faulty)), [message]);
    }
}

#[test]
fn no_line_makes_it_panic() {
    let words: Vec<_> = "wait if goto not set clear send write lock end WP WC RD lam done allowed ( ) = : , + - a: 1 5s 99999999999 İ é \
         changer K9 turn stride place loaded wanted"
        .split(' ')
        .collect();
    let (mut random, mut sound) = (fastrand::Rng::with_seed(3), 0);
    for _ in 0..1500 {
        let mut line = String::new();
        for _ in 0..random.usize(..5) {
            line += words[random.usize(..words.len())];
            line += ["", " ", " ", " "][random.usize(..4)];
        }
        if let Ok(mut stand) = Harness::start(&PLUGIN, &plant(&[&line], &[]), Path::new("")) {
            stand.console(&line);
            pass(&mut stand, 0.2);
            sound += 1;
        }
    }
    assert!((100..1000).contains(&sound), "{sound} lines were sound");
}
