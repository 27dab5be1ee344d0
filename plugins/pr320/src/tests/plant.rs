use super::assert_has;
use crate::PLUGIN;
use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::{Action, Batch, Level, Outcome, Quality, Reason, Value};
use std::time::Duration;
use tempfile::TempDir;

const PLANT: &str = "[device]
    files = ['a']
    bind = { Door = 'door', HEAT = 'heat', DIVISOR = 'divisor', MOTOR = 'motor' }
    start = [{ program = 'guard', on = ['door', 'heat', 'divisor'] }, { program = 'CLOCK', every = '1s' }]
    limit = 30000
    [signal]
    door.type = 'bool'
    heat.type = 'float'
    divisor.type = 'int'
    motor.type = 'int'
    permit = { type = 'bool', source.name = 'PERMIT' }
    share = { type = 'float', source.name = 'SHARE' }
    ticks = { type = 'int', source.name = 'TICKS' }";

const SOURCE: &str = "DEVICE DOOR\nDEVICE HEAT\nDEVICE DIVISOR\nDEVICE MOTOR\nDEVICE PERMIT\nDEVICE SHARE\nDEVICE TICKS
COUNTER FREE FROM 0 TO 1
PROGRAM GUARD PRIORITY 5
'B' READ DOOR, R1 ELSE SAFE
'G' READ HEAT, R2 ELSE SAFE
'F' READ DIVISOR, R4 ELSE SAFE
'G' R6 := 'F' R4
    R2 / R6
    CALL TELL
    RETURN
SAFE/ 'B' WRITE PERMIT, 0
    INVALID SHARE
COMMON TELL
'G' WRITE SHARE, R2
'B' WRITE PERMIT, R1
PROGRAM CLOCK PRIORITY 2
'F' (COUNT) + (STRIDE)
    WRITE TICKS, (COUNT)
PROGRAM MOVE
    WRITE MOTOR, 7 ELSE AGAIN
    RETURN
AGAIN/ WAIT 1 S
    WRITE MOTOR, 8
PROGRAM SPIN PRIORITY 200
L/ :SP L
COUNT/ =
STRIDE/ = 1";

fn folder(source: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("a"), source).unwrap();
    folder
}

fn feed(harness: &mut Harness) {
    harness.feed("door", true);
    harness.feed("heat", 0.2);
    harness.feed("divisor", 2_i64);
}

fn started(source: &str) -> (TempDir, Harness) {
    let folder = folder(source);
    let mut harness = Harness::start(&PLUGIN, PLANT, folder.path()).unwrap();
    feed(&mut harness);
    (folder, harness)
}

fn levels(harness: &Harness) -> [Level; 3] {
    ["permit", "share", "ticks"].map(|it| harness.samples(it).last().unwrap().quality.level())
}

fn seconds(harness: &mut Harness, count: u64) {
    harness.advance(Duration::from_secs(count));
}

fn answer(harness: &mut Harness, outcome: Outcome) {
    harness.feed_outcome(harness.requests.last().unwrap().0, outcome);
}

#[test]
fn programs_start_in_cycles_and_on_changes() {
    let (_folder, mut harness) = started(SOURCE);
    seconds(&mut harness, 3);
    assert_eq!(["permit", "share", "ticks"].map(|it| harness.number(it)), [1.0, 0.1, 4.0]);
    let programs = harness.panel("Programs");
    assert_has(&programs, "3DCC CCCD");
    harness.feed("door", true);
    assert_eq!(harness.panel("Programs"), programs, "the same value again starts nothing");
    harness.feed("door", false);
    assert_eq!(harness.number("permit"), 0.0);
}

#[test]
fn a_value_that_is_bad_or_does_not_fit_takes_the_else() {
    let (_folder, mut harness) = started(SOURCE);
    let mut batch = Batch::default();
    batch.push(harness.id("heat"), harness.now(), Some(&0.2.into()), Quality::bad(Reason::SENSOR));
    let spoilers: [&dyn Fn(&mut Harness); 3] =
        [&|it| it.feed_batch(&batch), &|it| it.feed("heat", f64::NAN), &|it| {
            it.feed("divisor", 40_000_i64)
        }];
    for spoil in spoilers {
        assert_eq!(harness.number("permit"), 1.0);
        spoil(&mut harness);
        assert_eq!(
            (harness.number("permit"), levels(&harness)),
            (0.0, [Level::Good, Level::Bad, Level::Good])
        );
        feed(&mut harness);
    }
}

#[test]
fn a_fault_turns_the_programs_outputs_bad_until_it_is_started_by_hand() {
    let (_folder, mut harness) = started(SOURCE);
    harness.feed("divisor", 0_i64);
    assert_eq!(harness.events[0].text, "GUARD has faulted at a:14: division by zero");
    feed(&mut harness);
    seconds(&mut harness, 2);
    assert_eq!(
        (levels(&harness), harness.number("ticks")),
        ([Level::Bad, Level::Bad, Level::Good], 3.0)
    );
    assert_has(&harness.panel("Listing"), "division by zero");
    assert_eq!(harness.operate("start GUARD", true), Outcome::Done);
    assert_eq!(levels(&harness), [Level::Good; 3]);
    let events =
        Vec::from_iter(harness.events.iter().map(|it| format!("{} {}", it.condition, it.kind)));
    assert_eq!(events, ["fault.GUARD raised", "fault.GUARD cleared"]);
}

#[test]
fn outputs_of_a_program_that_is_held_or_late_are_uncertain() {
    let (_folder, mut harness) =
        started(&SOURCE.replace("TICKS, (COUNT)", "TICKS, (COUNT)\nLOWER FREE"));
    harness.console("hold guard");
    assert_eq!(levels(&harness), [Level::Uncertain, Level::Uncertain, Level::Good]);
    harness.console("continue 1");
    seconds(&mut harness, 2);
    assert_eq!(levels(&harness), [Level::Good, Level::Good, Level::Uncertain]);
    assert_has(&harness.panel("Programs"), "waits at the counter FREE, and is late");
}

#[test]
fn a_write_to_another_device_waits_for_its_outcome() {
    let (_folder, mut harness) = started(SOURCE);
    harness.console("start move");
    assert_eq!(
        harness.requests[0].1,
        Action::Write { signal: harness.id("motor"), value: Value::Int(7) }
    );
    assert_has(&harness.panel("Queues"), "MOVE (shared)");
    answer(&mut harness, Outcome::Done);
    seconds(&mut harness, 2);
    assert_eq!(harness.requests.len(), 1);
    harness.console("start move");
    answer(&mut harness, Outcome::TimedOut);
    seconds(&mut harness, 1);
    answer(&mut harness, Outcome::Refused("locked".into()));
    assert_has(&harness.events[0].text, "a:29: the write to MOTOR has failed (refused: locked)");
}

#[test]
fn an_endless_loop_lets_the_plant_go_on_and_ends_as_a_fault() {
    let (_folder, mut harness) = started(SOURCE);
    seconds(&mut harness, 1);
    harness.console("start spin");
    harness.advance(Duration::from_millis(10));
    harness.feed("door", false);
    harness.advance(Duration::from_millis(10));
    assert_eq!((harness.number("permit"), harness.events.len()), (0.0, 0));
    seconds(&mut harness, 1);
    assert_has(&harness.events[0].text, "SPIN has faulted at a:31: endless loop");
}

#[test]
fn a_reload_changes_nothing() {
    Harness::prove_reload(&PLUGIN, PLANT, folder(SOURCE).path(), |harness| {
        feed(harness);
        harness.console("start move");
        harness.console("start spin");
        seconds(harness, 1);
        answer(harness, Outcome::TimedOut);
        harness.feed("divisor", 0_i64);
        seconds(harness, 2);
        harness.operate("program", 2_i64);
        crate::panel::NAMES.map(|it| harness.panel(it))
    });
}

#[test]
fn new_data_go_into_the_running_machine_and_new_code_starts_afresh() {
    let (folder, mut harness) = started(SOURCE);
    let mut ticks_after = |source: &str| {
        std::fs::write(folder.path().join("a"), source).unwrap();
        harness.reload();
        seconds(&mut harness, 1);
        harness.number("ticks")
    };
    assert_eq!(ticks_after(&format!("; a remark\n{SOURCE}")), 2.0);
    assert_eq!(ticks_after(&SOURCE.replace("STRIDE/ = 1", "STRIDE/ = 10")), 12.0);
    assert_eq!(ticks_after(&SOURCE.replace("+ (STRIDE)", "+ 100")), 200.0);
    assert_eq!(levels(&harness), [Level::Good; 3]);
}

#[test]
fn the_console_shows_and_refuses() {
    let (_folder, mut harness) = started(SOURCE);
    seconds(&mut harness, 2);
    for line in ["show count", "restart", "show count", "priority spin 7", "show"] {
        assert_eq!(harness.console(line), Outcome::Done);
    }
    assert_eq!(harness.printed[..3], ["count = 3", "count = 1", "GUARD is dormant"]);
    for (line, cause) in
        [("start x", "no program `x`"), ("priority 1 0", "from 1 to 255"), ("end", "`end PROGRAM`")]
    {
        assert_has(&harness.console(line).to_string(), cause);
    }
}

#[test]
fn wrong_wiring_is_reported() {
    let folder = folder(SOURCE);
    for (right, wrong, message) in [
        (", MOTOR = 'motor'", "", "`MOTOR` is bound to no signal"),
        ("Door =", "Dor =", "unknown symbolic device `Dor`"),
        ("MOTOR = 'motor'", "MOTOR = 'door'", "bound to `Door` already"),
        ("name = 'TICKS'", "name = 'MOTOR'", "`MOTOR` is bound to a signal already"),
        ("heat.type = 'float'", "heat.type = 'text'", "`heat` is text"),
        ("'guard'", "'gard'", "unknown program `gard`"),
        ("'guard'", "'guard', task = 2", "`GUARD` has no subtask 2"),
        ("'1s'", "'0s'", "1ms or more"),
        ("['a']", "['b']", "cannot read b"),
    ] {
        let errors = Harness::start(&PLUGIN, &PLANT.replace(right, wrong), folder.path()).err();
        assert_has(&errors.unwrap().join("\n"), message);
    }
}
