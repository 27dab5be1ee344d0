//! The PR 320 through the real program.

use crate::support::{Scratch, assert_has, wait_for};

const TOTAL: &str = "\
' IA '  R 1 : = 27 ; so many values
        R 2 : = Ø
        R 6 : = Tafel
'F' Weiter/ R 2 : = R 2 + (R 6’)
        R 1 : DS WEITER
        (Ergebnis) : = R2
'VF' TAFEL/ = 9 < 432 > 18,7,6,5
        = 4,1Ø < - 35 > 3,2,1
     ERGEBNIS/ =
";

#[test]
fn a_program_is_listed_and_run() {
    let scratch = Scratch::new();
    let utf16 = format!("\u{feff}{}", TOTAL.replace('\n', "\r\n"));
    scratch.write("a.a320", Vec::from_iter(utf16.encode_utf16().flat_map(u16::to_le_bytes)));
    assert_eq!(
        scratch.ok("pr320 run a.a320 --print ERGEBNIS --print tafel"),
        "ERGEBNIS = 3584\ntafel = 432\n"
    );
    assert_has(&scratch.ok("pr320 asm a.a320"), &["4  F ADD     R2, (R6')", "283  ERGEBNIS, data"]);
    assert_has(&scratch.fails(1, "pr320 run a.a320 --print TAFL"), &["did you mean `TAFEL`?"]);
    assert_has(
        &scratch.fails(1, "pr320 run a.a320 --limit 20"),
        &["within 20 instructions", "a.a320:"],
    );
    assert_has(&scratch.fails(2, "pr320 asm a.a320 --print TAFEL"), &["Usage"]);
}

const PLANT: &str = "
    device.logic = { plugin = 'pr320', files = ['a.a320'], bind.LEVEL = 'level', start = [{ program = 'MAIN', on = ['level'] }] }
    signal.level = { type = 'int', initial = 4 }
    signal.share = { type = 'int', source = { device = 'logic', name = 'SHARE' } }";
const SHARE: &str = "DEVICE LEVEL\nDEVICE SHARE\nREAD LEVEL, R1 ELSE DONE\nR2 := (WHOLE) / R1\nWRITE SHARE, R2\nDONE/\nWHOLE/ = 100\n";

#[test]
fn check_reports_every_error_with_its_place() {
    let scratch = Scratch::with_plant(PLANT);
    scratch.write("p/a.a320", SHARE.replace("/ R1", "/ R16").replace("SHARE, R2", "SHAPE, R2"));
    assert_has(
        &scratch.fails(1, "check p"),
        &["a.a320:4:17", "R0 to R15", "a.a320:5:7", "did you mean `SHARE`?"],
    );
    scratch.write("p/a.a320", format!("{SHARE}PROGRAM OTHER\nWRITE LEVEL, 1"));
    scratch.ok("check p");
    scratch.write(
        "p/plant.toml",
        format!("format = 1\n{}", PLANT.replace("initial = 4", "formula = '4'")),
    );
    assert_has(&scratch.fails(1, "check p"), &["a.a320:9:1", "level"]);
}

#[test]
fn a_saved_source_and_a_fault_show_in_the_running_plant() {
    let scratch = Scratch::with_plant(PLANT);
    scratch.write("p/a.a320", SHARE);
    let mut plant = scratch.spawn("run p --console");
    scratch.await_sample("share", "25");
    scratch.write("p/a.a320", SHARE.replace("/ R1", "/ R1 + 1"));
    scratch.await_sample("share", "26");
    plant.type_line("level = 0");
    wait_for("the fault", || {
        scratch.run("journal p").out.contains("MAIN has faulted at a.a320:4: division by zero")
    });
    plant.end("TERM");
    assert_eq!(
        scratch.columns("history p --signal share", &[3]).last().map(|it| &it[..3]),
        Some("bad")
    );
}
