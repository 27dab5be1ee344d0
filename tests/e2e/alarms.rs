//! Alarms in the real program and in the window: what is stored when, and floods.

use crate::operator::Window;
use crate::support::{Scratch, assert_has, wait_for};
use egui_kittest::kittest::{NodeT, Queryable};

const HOT: &str = "signal.hot = { type = 'float', initial = 9, limits = { hi = 5, hihi = 8 } }";

/// What the console says of the alarms in a new run.
fn listed(scratch: &Scratch) -> String {
    let mut running = scratch.spawn("run p --console");
    running.type_line("prokon alarms");
    wait_for("the list", || scratch.stdout().ends_with('\n'));
    running.end("TERM");
    scratch.stdout()
}

#[test]
fn what_is_confirmed_is_on_the_disk() {
    let scratch = Scratch::with_plant(HOT);
    let mut window = Window::start(&scratch, &scratch.path("p"), false);
    window.await_text("2 unacknowledged", true);
    wait_for("the alarm to be old enough", || {
        window.harness.step();
        !window.harness.get_by_label("Acknowledge").accesskit_node().is_disabled()
    });
    window.press("Acknowledge");
    window.await_text("1 unacknowledged", true);
    // The files as a crash at this moment would leave them.
    let crashed = Scratch::with_plant(HOT);
    for file in ["devices.state", "archive.sqlite", "archive.sqlite-wal"] {
        crashed.write(
            &format!("p/data/{file}"),
            std::fs::read(scratch.path("p/data").join(file)).unwrap(),
        );
    }
    let about_it: Vec<_> =
        crashed.journal().into_iter().filter(|line| line.starts_with("hot")).collect();
    assert_has(&listed(&crashed), &["hot above 5 (unacknowledged)", "hot above 8 (acknowledged)"]);
    assert_eq!(about_it, ["hot hi raised", "hot hihi raised", "hot hihi acknowledged"]);
}

#[test]
fn a_command_that_cannot_be_stored_says_so() {
    let scratch = Scratch::with_plant(HOT);
    let (mut running, file) =
        (scratch.spawn("run p --console"), scratch.path("p/data/devices.state"));
    // A folder takes the file's place.
    wait_for("the file", || {
        std::fs::remove_file(&file).is_ok() && std::fs::create_dir(&file).is_ok()
    });
    running.type_line("prokon acknowledge hot hi");
    wait_for("the outcome", || scratch.stderr().contains("done, but not stored: cannot write"));
    scratch.await_events("plant storage raised", 1);
    std::fs::remove_dir(&file).unwrap();
    scratch.await_events("plant storage cleared", 1);
    running.end("KILL");
    assert_has(&listed(&scratch), &["hot above 5 (acknowledged)"]);
}

#[test]
fn a_damaged_state_is_refused_and_left_alone() {
    let scratch = Scratch::with_plant(HOT);
    scratch.ok("run p --virtual --for 1s");
    let mut bytes = std::fs::read(scratch.path("p/data/devices.state")).unwrap();
    bytes[40] ^= 1;
    scratch.write("p/data/devices.state", &bytes);
    assert_has(&scratch.fails(1, "run p --virtual --for 1s"), &["devices.state", "it is damaged"]);
    assert_eq!(std::fs::read(scratch.path("p/data/devices.state")).unwrap(), bytes);
}

#[test]
fn a_failed_plugin_is_one_alarm_whatever_its_signals_check() {
    let signals = (0..50).map(|n| format!("signal.n{n} = {{ type = 'int', source = {{ device = 'd', role = 'count' }}, limits.lo = 0, sensor = {{ stale = '2s', frozen = '2s' }} }}\n"));
    let scratch = Scratch::with_fixture(&format!(
        "device.d = {{ plugin = 'fixture', every = '1s', panic_at = 3 }}\n{}",
        signals.collect::<String>()
    ));
    scratch.fails(1, "run p --virtual --for 5m");
    let raised: Vec<_> =
        scratch.journal().into_iter().filter(|line| line.ends_with("raised")).collect();
    assert_eq!(raised, ["d plugin raised"]);
}

#[test]
fn an_interlock_refuses_programs_too_and_when_it_cannot_be_checked() {
    let scratch = Scratch::with_fixture(
        "device.d = { plugin = 'fixture', write = 'order' }
         signal.dry = { type = 'int', source = { device = 'd', role = 'count' } }
         signal.order = { type = 'int', interlock = { when = 'dry > 0', reason = 'the sump is dry' } }",
    );
    scratch.ok("run p --virtual --for 1s");
    assert_has(
        &scratch.ok("journal p"),
        &["order not set to 1: interlocked: cannot check whether the sump is dry (no value yet)"],
    );
    assert_eq!(scratch.values("order"), ["0"]);

    scratch.write(
        "p/plant.toml",
        "format = 1\nsignal.a = { type = 'bool', formula = true, interlock.when = true }",
    );
    assert_has(&scratch.fails(1, "check p"), &["`a` is read-only"]);
}

#[test]
fn a_flood_of_ten_thousand_is_listed_acknowledged_and_journalled_whole() {
    let signals = (0..10_000).map(|n| format!("n{n} = {{ type = 'int', source = {{ device = 'd', role = 'count' }}, limits.hi = {} }}\n", 1 + n % 3));
    let scratch = Scratch::with_plant(&format!(
        "device.d = {{ plugin = 'fixture', every = '1s' }}\n[signal]\n{}",
        signals.collect::<String>()
    ));
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.run_for(5);
    window.click("Alarms");
    assert!(window.shows("10000 active, 10000 unacknowledged"));
    window.type_into("Search alarms", "n999");
    window.click("Acknowledge these");
    assert!(window.shows("10000 active, 9989 unacknowledged"));
    window.click("Statistics");
    assert!(window.shows("10000 alarms."));
    window.close();

    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.click("Journal");
    window.type_into("Search the journal", "n0 raised");
    assert!(window.shows("n0 above 1"), "the search reaches back through the archive");
    window.click("Alarms");
    window.click("Acknowledge all");
    assert!(window.shows(" 0 unacknowledged") || window.shows("No alarms"));
    window.close();
    let journal = scratch.journal();
    let count = |end: &str| journal.iter().filter(|line| line.ends_with(end)).count();
    assert_eq!((count("hi raised"), count("hi acknowledged")), (10_000, 10_000));
}

#[test]
fn an_operator_follows_an_alarm_shelves_it_and_signs_maintenance_off() {
    let scratch = Scratch::new();
    let mut window = Window::open(&scratch, "waterworks".as_ref());
    window.run_for(600);
    window.click("Silence");
    for (jump, there) in
        [("Trend at that moment", "Trend of Basin 1 oxygen"), ("Go to screen", "Standby blower")]
    {
        ["Alarms", "Basin 1 oxygen below 1.5 mg/l", jump]
            .into_iter()
            .for_each(|label| window.click(label));
        assert!(window.shows(there), "{jump}");
        window.click("Values");
    }
    ["Alarms", "Handle…", "Shelve it"].into_iter().for_each(|label| window.click(label));
    window.type_into("For", "9h");
    window.click("Confirm");
    assert!(window.shows("can be shelved for up to 8h"));
    window.type_into("For", "2h");
    window.type_into("Comment", "Blower 1 is being repaired");
    ["Confirm", "Close", "1 put aside"].into_iter().for_each(|label| window.click(label));
    assert!(window.shows("Shelved, 2h 0m left"));

    ["Maintenance", "Sign off…", "Confirm"].into_iter().for_each(|label| window.click(label));
    assert!(window.shows("It is done, and stored.") && window.shows("0.0 of 2000 h"));
    ["Journal", "Actions"].into_iter().for_each(|label| window.click(label));
    assert!(window.shows("(Blower 1 is being repaired)") && !window.shows("Blower 1 off"));
    window.click("Messages");
    assert!(window.shows("Blower 1 off") && !window.shows("Horn silenced"));
}

#[test]
fn a_value_page_is_put_together_and_is_there_again() {
    let scratch = Scratch::new();
    let mut window = Window::open(&scratch, "tank".as_ref());
    ["Values", "New page", "Demand"].into_iter().for_each(|label| window.click(label));
    window.type_into("Name", "Night shift");
    window.close();

    let mut window = Window::open(&scratch, "tank".as_ref());
    ["Values", "Night shift"].into_iter().for_each(|label| window.click(label));
    assert!(window.shows("Demand") && !window.shows("Tank level"));
    window.close();

    scratch.write("p/data/pages.toml", "format = 1\npage = 5");
    let mut window = Window::open(&scratch, "tank".as_ref());
    window.click("Values");
    assert!(window.shows("pages.toml") && window.shows("line 2"));
}
