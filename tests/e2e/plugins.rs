//! Loading plugins from their libraries, reloading them, and surviving their faults.

use crate::support::{Scratch, assert_has, counted, library, wait_for};
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;

pub(crate) fn install_standard(scratch: &Scratch) {
    for name in [
        "archive", "camac", "dialogs", "pearl", "pr320", "prokon", "replay", "s305", "sim",
        "spectrum",
    ] {
        let library = library(&format!("leitstand_{name}"));
        fs::copy(&library, scratch.path("bin").join(library.file_name().unwrap())).unwrap();
    }
}

#[test]
fn plugins_come_from_the_given_folder_then_beside_the_program_then_from_within() {
    let scratch = Scratch::new();
    let sim =
        || scratch.ok("plugins").lines().find(|line| line.starts_with("sim ")).unwrap().to_string();
    assert_eq!(
        sim().split_whitespace().collect::<Vec<_>>(),
        ["sim", env!("CARGO_PKG_VERSION"), "built-in"]
    );
    install_standard(&scratch);
    assert_has(&sim(), &["/bin/"]);
    fs::copy(library("leitstand_sim"), scratch.path(&Scratch::fixture())).unwrap();
    assert_has(&sim(), &[&Scratch::fixture()]);
}

#[test]
fn a_project_never_brings_its_own_code() {
    let scratch = Scratch::with_plant("device.d.plugin = 'fixture'");
    for folder in ["p", "p/plugins"] {
        scratch.write(
            &format!("{folder}/{DLL_PREFIX}leitstand_fixture{DLL_SUFFIX}"),
            fs::read(library("fixture_plugin")).unwrap(),
        );
    }
    assert_has(&scratch.fails(1, "check p"), &["unknown plugin `fixture`"]);
}

#[test]
fn a_library_that_cannot_be_used_is_rejected_with_the_reason() {
    let whole = fs::read(library("fixture_plugin")).unwrap();
    let mut newer = whole.clone();
    for place in
        (0..whole.len() - 12).filter(|place| whole[*place..].starts_with(b"LEITSTND\x01\0\0\0"))
    {
        newer[place + 8] = 99;
    }
    let mut damaged = whole.clone();
    damaged[whole.len() / 50..whole.len() / 2].fill(0xCC);
    for (bytes, cause) in [
        (&whole[..whole.len() / 2], "cut short"),
        (b"text", "not a library"),
        (&newer, "needs plugin API 99"),
        (&damaged, "is not used"),
    ] {
        let scratch = Scratch::new();
        scratch.write(&Scratch::fixture(), bytes);
        let ended = scratch.run("plugins");
        assert_has(&ended.err, &[&Scratch::fixture(), cause]);
        assert_eq!((ended.status, ended.out.lines().count()), (0, crate::built_in::PLUGINS.len()));
    }
}

const PLANT: &str =
    "device.d = { plugin = 'fixture', every = '10ms', panic_at = 0, thread = '1ms' }
                     signal.polled = { type = 'int', source = { device = 'd', role = 'polled' } }
                     signal.n = { type = 'int', source = { device = 'd', role = 'count' } }
                     signal.build = { type = 'text', source = { device = 'd', role = 'build' } }";

fn wait_for_build(scratch: &Scratch, build: &str) {
    wait_for(build, || scratch.values("build").last().is_some_and(|last| last == build));
}

#[test]
fn a_rebuilt_plugin_takes_over_and_no_sample_is_lost() {
    let scratch = Scratch::with_fixture(PLANT);
    install_standard(&scratch);
    let running = scratch.spawn("run p");
    wait_for_build(&scratch, "fixture-build-A");
    scratch.install_fixture(b'B');
    wait_for_build(&scratch, "fixture-build-B");

    scratch.install_fixture(b'X');
    scratch.await_events("d plugin rejected", 1);
    scratch.write(&Scratch::fixture(), "half a file");
    scratch.await_events("d plugin rejected", 2);
    scratch.install_fixture(b'P');
    scratch.await_events("d plugin rejected", 3);
    scratch.install_fixture(b'W');
    scratch.await_events("d plugin rejected", 4);
    install_standard(&scratch);
    scratch.await_events("archive plugin reloaded", 1);
    scratch.install_fixture(b'C');
    wait_for_build(&scratch, "fixture-build-C");
    assert_eq!(running.end("TERM"), Some(0));

    let (counts, mut builds) = (scratch.values("n"), scratch.values("build"));
    assert_eq!(counts, counted(counts.len()));
    let polled = scratch.values("polled");
    assert_eq!(polled, counted(polled.len()));
    builds.dedup();
    assert_eq!(builds, ["fixture-build-A", "fixture-build-B", "fixture-build-C"]);
    assert_has(
        &scratch.ok("journal p"),
        &["build X never starts", "build P never steps", "now calls itself `witness`"],
    );
}

#[test]
fn a_panic_turns_signals_bad_and_raises_an_alarm_until_the_plugin_is_rebuilt() {
    let scratch = Scratch::with_fixture(&PLANT.replace("panic_at = 0", "panic_at = 3"));
    let running = scratch.spawn("run p");
    scratch.await_events("d plugin raised", 1);
    assert_eq!(scratch.columns("history p --signal n", &[2, 3])[..3], ["1 good", "2 good", " bad"]);
    scratch.install_fixture(b'B');
    wait_for_build(&scratch, "fixture-build-B");
    scratch.await_events("d plugin cleared", 1);
    assert_eq!(running.end("TERM"), Some(0));

    scratch.install_fixture(b'A');
    assert_has(
        &scratch.fails(1, "run p --virtual --data trial"),
        &["the device `d` failed: panicked at tests/fixture/src/lib.rs:", ": as configured"],
    );
}

#[test]
fn a_new_plugin_is_named_after_its_folder() {
    let scratch = Scratch::new();
    scratch.ok("plugin new a/Flow.Meter");
    let read = |file| fs::read_to_string(scratch.path("a/Flow.Meter").join(file)).unwrap();
    assert_has(&read("Cargo.toml"), &["name = \"leitstand-flow-meter\""]);
    assert_has(&read("project/plant.toml"), &["plugin = \"flow-meter\""]);
    assert!(!read("sdk/Cargo.toml").contains("workspace"));
    for (line, cause) in [
        ("plugin new a/Flow.Meter", "not an empty folder"),
        ("plugin new sim", "called `sim`"),
        ("plugin new ÄÖ", "needs a letter"),
        ("plugin dev a", "a has no Cargo.toml"),
    ] {
        assert_has(&scratch.fails(1, line), &[cause]);
    }
}
