//! Edits of a running plant's project.

use crate::support::{Running, Scratch, assert_has, counted, wait_for};

const PLANT: &str = "format = 1
timezone = 'UTC'
device.d = { plugin = 'fixture', every = '10ms' }
device.e = { plugin = 'fixture', listen = 'n' }
[signal]
n = { type = 'int', source = { device = 'd', role = 'count' } }
sum = { type = 'float', source = { device = 'e', role = 'sum' } }
";

fn start(plant: &str) -> (Scratch, Running) {
    let scratch = Scratch::with_fixture("");
    scratch.write("p/plant.toml", plant);
    let running = scratch.spawn("run p --console");
    scratch.await_events("plant run started", 1);
    (scratch, running)
}

/// Saves as many editors do, and returns the text of the journal's line on how that ended.
#[track_caller]
fn save(scratch: &Scratch, file: &str, content: &str) -> String {
    let verdicts = || {
        let mut lines = scratch.columns("journal p", &[2, 3, 6]);
        lines.retain(|line| line.starts_with("project "));
        lines
    };
    let before = verdicts().len();
    scratch.write("p/.draft", content);
    std::fs::rename(scratch.path("p/.draft"), scratch.path("p").join(file)).unwrap();
    wait_for("the verdict", || verdicts().len() > before);
    verdicts().remove(before)
}

/// Ends the run, and checks that both the archive and the listener have had each count once.
#[track_caller]
fn assert_nothing_lost(scratch: &Scratch, running: Running) {
    assert_eq!(running.end("TERM"), Some(0));
    let counts = scratch.values("n");
    assert_eq!(counts, counted(counts.len()));
    let sum = counts.len() * (counts.len() + 1) / 2;
    assert_eq!(scratch.values("sum").last(), Some(&sum.to_string()));
}

#[test]
fn only_what_has_changed_restarts_and_no_sample_is_lost() {
    let (scratch, running) = start(PLANT);
    let edit = |plant: &str| save(&scratch, "plant.toml", plant);
    assert_has(&edit(&format!("# A remark\n{PLANT}")), &["reloaded", "no device had to restart"]);
    assert!(edit(&PLANT.replace("10ms", "7ms")).ends_with("with it d"));

    // Every signal gets another number, and `d` runs on with the old ones.
    let grown = PLANT.replace("10ms", "7ms").replace(
        "[signal]\n",
        "[signal]\nfirst = { type = 'int', initial = 5 }\ntwice = { type = 'int', formula = '2 * first' }\n",
    );
    assert!(edit(&grown).ends_with("with it e, archive"));
    assert_has(&edit(&grown.replace("2 * first", "3 * first")), &["no device had to restart"]);
    edit(PLANT);
    assert_nothing_lost(&scratch, running);
    assert_eq!(
        scratch.columns("history p --signal twice", &[2, 3]),
        ["10 good", "15 good", " bad"]
    );
    assert_eq!(scratch.columns("history p --signal first", &[2, 3]), ["5 good", " bad"]);
}

#[test]
fn a_broken_edit_leaves_the_plant_running_and_names_its_line() {
    let (scratch, running) = start(PLANT);
    let verdict = save(&scratch, "plant.toml", &PLANT.replace("every", "evry"));
    assert_has(&verdict, &["rejected", "plant.toml:3:34: unknown key `evry`"]);
    wait_for("the report", || scratch.stderr().contains("did you mean `every`"));
    assert_has(&save(&scratch, "plant.toml", "x ="), &["rejected", "plant.toml:1"]);
    assert_has(&save(&scratch, "plant.toml", PLANT), &["reloaded"]);
    assert_nothing_lost(&scratch, running);
}

#[test]
fn an_edit_that_needs_a_new_plugin_takes_effect_when_that_comes() {
    let scratch = Scratch::with_plant("");
    let running = scratch.spawn("run p");
    scratch.await_events("plant run started", 1);
    assert_has(&save(&scratch, "plant.toml", PLANT), &["unknown plugin `fixture`"]);
    scratch.install_fixture(b'A');
    scratch.await_events("plant project reloaded", 1);
    wait_for("samples", || !scratch.values("sum").is_empty());
    assert_nothing_lost(&scratch, running);
}

#[test]
fn an_edit_with_a_device_that_cannot_start_is_undone_as_a_whole() {
    let (scratch, running) = start(PLANT);
    let plant = PLANT.replace("10ms", "5ms").replace(
        "[signal]",
        "device.f = { plugin = 'fixture', every = '1s', panic_at = 1 }\n[signal]\nnew.type = 'int'",
    );
    assert_has(
        &save(&scratch, "plant.toml", &plant),
        &["rejected", "the device `f` cannot start: panicked"],
    );
    assert_nothing_lost(&scratch, running);
    assert!(!scratch.ok("history p").contains("new"));
}

#[test]
fn alarms_follow_their_limits_and_go_with_their_devices() {
    let plant = "format = 1\ndevice.d = { plugin = 'fixture', every = '1s', raise = 'd' }
                 signal.level = { type = 'float', initial = 5, limits = { hi = 4 } }";
    let (scratch, _running) = start(plant);
    scratch.await_events("level hi raised", 1);
    save(&scratch, "plant.toml", &plant.replace("hi = 4", "hi = 4.5"));
    save(
        &scratch,
        "plant.toml",
        "format = 1\nsignal.level = { type = 'float', initial = 5, limits = { lo = 6 } }",
    );
    scratch.await_events("level lo raised", 1);
    let mut alarms = scratch.journal();
    alarms.retain(|line| line.ends_with("raised") || line.ends_with("cleared"));
    alarms.sort();
    assert_eq!(
        alarms,
        [
            "d fixture cleared",
            "d fixture raised",
            "level hi cleared",
            "level hi raised",
            "level lo raised"
        ]
    );
}

#[test]
fn included_files_recordings_and_scales_are_followed() {
    let plant = "format = 1\ninclude = ['more/*.toml']\ndevice.r = { plugin = 'replay', file = 't.csv', every = '10ms' }
                 signal.x = { type = 'float', source = { device = 'r', column = 1 } }";
    let scratch = Scratch::new();
    for (file, content) in [("plant.toml", plant), ("t.csv", "1\n2\n"), ("more/a.toml", "")] {
        scratch.write(&format!("p/{file}"), content);
    }
    let mut running = scratch.spawn("run p --console");
    scratch.await_events("r recording finished", 1);
    assert!(save(&scratch, "t.csv", "1\n2\n3\n").ends_with("with it r"));
    save(
        &scratch,
        "plant.toml",
        &plant.replace("source =", "scale = { raw = [0, 1], value = [0, 10] }, source ="),
    );
    save(&scratch, "more/b.toml", "signal.y = { type = 'float', formula = 'x + 1' }");
    running.type_line("r seek 3");
    scratch.await_events("r recording finished", 3);
    assert_eq!(scratch.values("x"), ["1", "2", "3", "30", "30"]);
    assert_eq!(scratch.values("y"), ["31", "31"]);
}

#[test]
fn a_device_learns_of_another_raw_scale() {
    let plant = PLANT.replace(
        "sum = { type = 'float',",
        "sum = { type = 'float', scale = { raw = [0, 1], value = [0, 1] },",
    );
    let (scratch, _running) = start(&plant);
    let edited = plant.replace("raw = [0, 1]", "raw = [0, 2]");
    assert_has(&save(&scratch, "plant.toml", &edited), &["with it e"]);
}

#[test]
fn the_console_reaches_devices_and_explains_itself() {
    let (scratch, mut running) = start(PLANT);
    for line in ["help", "d echo one 'two words'", "d echo", "d ecco", "x echo", "d echo last"] {
        running.type_line(line);
    }
    wait_for("the answers", || scratch.stdout().contains("last"));
    assert_eq!(running.end("TERM"), Some(0));
    assert_has(&scratch.stdout(), &["e echo WORD...  ", "\none|two words\n"]);
    assert_has(
        &scratch.stderr(),
        &["refused: there is nothing to echo", "did you mean `echo`", "no device `x`"],
    );
    assert_has(&scratch.ok("journal p"), &["d,console,entered,echo one two words"]);
}

#[test]
fn edits_do_not_wait_for_a_locked_archive_and_it_loses_nothing() {
    let (scratch, running) = start(PLANT);
    let lock = rusqlite::Connection::open(scratch.path("p/data/archive.sqlite")).unwrap();
    lock.execute_batch("BEGIN IMMEDIATE").unwrap();
    let renamed = PLANT.replace("[signal]", "device.past.plugin = 'archive'\n[signal]");
    for (plant, count) in [(PLANT, 1), (&renamed, 2)] {
        let first = format!("[signal]\nadded{count} = {{ type = 'int', initial = {count} }}");
        scratch.write("p/plant.toml", plant.replace("[signal]", &first));
        wait_for("the edit", || scratch.stderr().matches("project reloaded").count() == count);
    }
    wait_for("a word of it", || scratch.stderr().contains("plugin suspended"));
    drop(lock);
    wait_for("the archive", || scratch.stderr().contains("past plugin reloaded"));
    assert_nothing_lost(&scratch, running);
    assert_eq!(scratch.values("added2"), ["2"]);
}

#[test]
fn a_changed_source_or_scale_never_shows_a_wrong_value() {
    let plant = |scale: u32, column: &str, level: u32| {
        format!(
            "format = 1\ndevice.r = {{ plugin = 'replay', file = 't.csv' }}\ndevice.s.plugin = 'sim'
             signal.x = {{ type = 'int', scale = {{ raw = [0, {scale}], value = [0, 1] }}, source = {{ device = 'r', column = '{column}' }} }}
             signal.y = {{ type = 'float', source = {{ device = 's', block = 'lag', input = 7, time = '{level}s' }} }}"
        )
    };
    let scratch = Scratch::new();
    scratch.write("p/t.csv", "t,v,w\n0,345,9\n");
    scratch.write("p/plant.toml", plant(100, "v", 1));
    let running = scratch.spawn("run p");
    scratch.await_events("r recording finished", 1);
    save(&scratch, "plant.toml", &plant(1, "v", 1));
    save(&scratch, "plant.toml", &plant(1, "w", 2));
    assert_eq!(running.end("TERM"), Some(0));
    assert_eq!(scratch.columns("history p --signal x", &[2, 3]), ["3 good", "345 good", " bad"]);
    assert!(!scratch.ok("history p --signal y").contains("bad"));
}
