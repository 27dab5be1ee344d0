//! Usage, exit statuses and screenshots.

use crate::support::{Scratch, assert_has};

#[test]
fn bad_usage_gives_2_and_a_failure_gives_1() {
    let scratch = Scratch::with_plant("signal.level.type = 'int'");
    for (status, line, message) in [
        (2, "chek p", "did you mean `check`?"),
        (2, "run", "<PROJECT>"),
        (2, "run p --for 10", "not a duration"),
        (2, "p --virtual", "unexpected argument `--virtual`"),
        (2, "history p --from 01/02/2024", "--from"),
        (2, "history p --every 0s", "more than 0"),
        (2, "history p --every 36h", "whole days"),
        (2, "replay", "describe <FILE>"),
        (1, "run nowhere", "no folder, file or example called nowhere"),
        (1, "check bin", "bin has no plant.toml"),
        (1, "history p --signal levle", "did you mean `level`?"),
        (1, "plugins --plugins nowhere", "cannot read the plugin folder nowhere"),
        (1, "screenshot tank --out a.png --screen overveiw", "did you mean `overview`?"),
        (1, "p --data elsewhere", "`leitstand run` works without one"),
    ] {
        assert_has(&scratch.fails(status, line), &[message]);
    }
    for line in ["--help", "p --help", "import --help", "replay describe --help"] {
        assert_has(&scratch.ok(line), &["leitstand"]);
    }
}

#[test]
fn a_plugin_has_tools_of_its_own() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "t,Flow [l/s]\n0,1.5\n60,\n90,2\n");
    assert_eq!(
        scratch.ok("replay describe a.csv --data unused"),
        "3 rows over 1m 30s\ncolumn 2 \"Flow\": 2 values, float in l/s\n"
    );
    assert_has(&scratch.fails(1, "replay describe b.csv"), &["b.csv"]);
}

#[test]
fn an_example_keeps_its_data_in_the_home_folder_and_a_project_in_its_own() {
    let scratch = Scratch::with_plant("");
    scratch.ok("run p/plant.toml --virtual");
    assert!(scratch.path("p/data/archive.sqlite").is_file());
    scratch.ok("run tank --virtual --for 1m");
    assert_has(&scratch.ok("history tank"), &["tank.level"]);
    assert!(!scratch.path("tank").exists());
}

/// How many pixels of a PNG file have a colour.
fn count_pixels(scratch: &Scratch, color: [u8; 3]) -> usize {
    let mut reader =
        png::Decoder::new(std::io::Cursor::new(std::fs::read(scratch.path("a.png")).unwrap()))
            .read_info()
            .unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut pixels).unwrap();
    assert_eq!((frame.width, frame.height), (1280, 720));
    pixels.chunks(3).filter(|pixel| *pixel == color).count()
}

#[test]
fn a_screenshot_has_strong_colour_only_when_something_is_wrong() {
    const RED: [u8; 3] = [0xDC, 0x26, 0x26];
    const WATER: [u8; 3] = [0xB2, 0xC3, 0xD1];
    let scratch = Scratch::new();
    scratch.ok("screenshot waterworks --out a.png");
    assert!(count_pixels(&scratch, RED) == 0 && count_pixels(&scratch, WATER) > 30_000);
    scratch.ok("screenshot waterworks --out a.png --for 2m --screen aeration --dark");
    assert!(count_pixels(&scratch, RED) > 300 && count_pixels(&scratch, WATER) < 100);
}

#[test]
fn read_only_is_refused_where_it_would_guard_nothing() {
    let scratch = Scratch::with_plant("signal.a.type = 'float'");
    for command in ["enter p a 1 --reason lab", "import p a.csv", "archive forward p"] {
        assert_has(
            &scratch.fails(2, &format!("{command} --read-only")),
            &["--read-only goes only with"],
        );
    }
    assert!(!scratch.path("p/data").exists());
}

#[test]
fn each_tool_explains_its_options() {
    let scratch = Scratch::new();
    for (tool, option) in [
        ("camac serve", "--bit-errors <CHANCE>"),
        ("mqtt births", "--password-env <NAME>"),
        ("opcua browse", "--trust <THUMBPRINT>"),
        ("pearl run", "--virtual"),
        ("pr320 run", "--limit <N>"),
        ("s305 run", "--cycles <N>"),
        ("spectrum peaks", "--fwhm <KEV>"),
        ("archive backup", "<PROJECT> <FILE>"),
    ] {
        assert_has(&scratch.ok(&format!("{tool} --help")), &[&format!("leitstand {tool}"), option]);
    }
}
