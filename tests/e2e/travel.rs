//! The window in the past.

use crate::operator::Window;
use crate::support::{Scratch, wait_for};
use egui::{Key, Modifiers, Role};
use egui_kittest::kittest::{NodeT, Queryable};

const PLANT: &str = "device.d = { plugin = 'fixture', every = '1s' }
    signal.n = { type = 'int', source = { device = 'd', role = 'count' }, limits = { hi = 30, hihi = 100 } }
    signal.secret = { type = 'int', initial = 4711, archive = false }
    signal.speed = { type = 'int', initial = 1450 }";

/// The waterworks archives these with a deadband, or not at all.
const INEXACT: [&str; 5] = [
    "inlet.surge",
    "effluent.meter.turns",
    "effluent.meter.word",
    "gas.meter.work",
    "gas.meter.word",
];

impl Window {
    fn toggle_time_bar(&mut self) {
        self.shortcut(Modifiers::COMMAND, Key::T);
    }

    fn travel_to(&mut self, time: &str) {
        if !self.shows("Back to live") {
            self.toggle_time_bar();
        }
        self.type_into("Moment on show", time);
    }

    fn is_off(&self, button: &str) -> bool {
        self.harness.get_all_by_label(button).all(|it| it.accesskit_node().is_disabled())
    }

    /// Each row of the table on show, by all that is written in it.
    fn rows(&self) -> Vec<String> {
        let rows = self.harness.query_all_by_role(Role::Row);
        rows.filter_map(|row| row.accesskit_node().label()).collect()
    }

    /// The rows of all signals, of what is put aside, and of the alarm list.
    fn plant_in_words(&mut self) -> Vec<String> {
        self.click("Signals");
        let mut rows = self.rows();
        self.click("Alarms");
        for page in ["Put aside", "Alarm list"] {
            self.thing(page).click();
            self.settle();
            rows.extend(self.rows());
        }
        rows
    }
}

#[test]
fn the_past_shows_every_value_and_alarm_as_the_window_did_then() {
    let scratch = Scratch::new();
    let open = || {
        let mut window = Window::open(&scratch, "waterworks".as_ref());
        window.harness.set_size([1280.0, 6_000.0].into());
        window.settle();
        window
    };
    let (mut window, mut seen) = (open(), Vec::new());
    // Each stretch is noted just before its end, for what is done next has the same time.
    let mut note = |window: &mut Window, seconds| {
        window.run_for(seconds);
        window.toggle_time_bar();
        let time = window.name_of("Time line, at ").replace("Time line, at ", "");
        window.toggle_time_bar();
        seen.push((time, window.plant_in_words()));
        window.run_for(1);
    };
    window.click_through(&["Water pump 1", "Off", "Confirm"]);
    note(&mut window, 600);
    window.click("Acknowledge");
    note(&mut window, 30);
    window.click_through(&["Basin 1 oxygen below 1.5 mg/l", "Handle…", "Shelve it"]);
    window.type_into("For", "5m");
    window.click_through(&["Confirm", "Close"]);
    note(&mut window, 60);
    window.close();

    let mut window = open();
    for seconds in [20, 300, 3_600] {
        note(&mut window, seconds);
    }
    for state in [" Unacknowledged", " Acknowledged", " Over, unacknowledged", " Shelved, 3m left"]
    {
        assert!(seen.iter().flat_map(|it| &it.1).any(|row| row.contains(state)), "none is{state}");
    }
    for (time, live) in seen.iter().rev() {
        window.travel_to(time);
        let past = window.plant_in_words();
        assert!(past.len() == live.len() && past.len() > 100, "at {time}: {past:#?}");
        for (past, live) in past.iter().zip(live) {
            // On the virtual clock no time passes in a restart, so the archive's values hold across it.
            if !live.contains("no value yet") && !INEXACT.iter().any(|name| live.contains(name)) {
                assert_eq!(past, live, "at {time}");
            }
        }
    }
}

#[test]
fn one_click_on_a_journal_line_goes_back_with_commands_off_while_new_alarms_show() {
    let scratch = Scratch::with_plant(PLANT);
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.run_for(60);
    window.click("Journal");
    window.thing("raised n above 30").click();
    window.settle();
    assert!(window.shows("PAST") && window.shows("30s ago. 1 alarm was active. Commands are off."));
    assert!(window.shows("n, 31, ") && window.shows("1450"));
    assert!(!window.shows("4711") && window.shows("bad (no longer recorded)"));

    window.run_for(60);
    assert!(window.shows("n above 100") && window.shows("2 active, 2 unacknowledged"));
    assert!(window.shows("n, 31, "));
    window.click("Alarms");
    assert!(window.shows("Alarm list (1)"));
    assert!(window.is_off("Acknowledge") && window.is_off("Acknowledge all"));
    assert!(!window.is_off("Silence"));

    window.click("Back to live");
    assert!(!window.shows("PAST") && window.shows("Alarm list (2)"));
    window.click("Acknowledge all");
    assert!(window.shows("2 active, 0 unacknowledged"));
}

#[test]
fn the_time_bar_steps_and_plays_from_the_keyboard_and_stops_at_the_present() {
    let scratch = Scratch::with_plant(PLANT);
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.run_for(200);
    window.click_through(&["Alarms", "Acknowledge all", "Signals"]);
    window.travel_to("2024-01-01 00:00:10");
    window.press_keys_on("Time line", Modifiers::NONE, &[Key::ArrowRight]);
    assert!(window.shows("Time line, at 2024-01-01 00:00:15") && window.shows("n, 16, "));
    assert!(window.is_at_rest());
    window.press_keys_on("Next event", Modifiers::NONE, &[Key::Enter]);
    assert!(window.shows("Time line, at 2024-01-01 00:00:30"));
    window.type_into("Moment on show", "2031-01-01");
    assert!(window.shows("That time has not come yet"));

    let line = window.thing("Time line").rect();
    window.drag(line.center(), line.left_center());
    assert!(window.shows("The plant did not run then") && window.shows("bad (suspended)"));
    window.press_keys_on("Time line", Modifiers::NONE, &[Key::Home]);
    window.press_keys_on("Faster", Modifiers::NONE, &[Key::Enter; 4]);
    window.press_keys_on("Time line", Modifiers::NONE, &[]);
    window.harness.key_press(Key::Space);
    // A frame is a millisecond of the window's clock, so at 600 times the speed these are a minute.
    window.harness.run_steps(110);
    window.click("Pause");
    assert!(window.shows("Time line, at 2024-01-01 00:01:0"), "{}", window.name_of("Time line"));
    window.press("Play");
    window.await_text("0s ago. 2 alarms were active", true);
    window.await_text("Time line, at 2024-01-01 00:03:20", true);
    assert!(window.shows("PAST") && !window.shows("Pause"));
}

#[test]
fn the_past_follows_an_edit_that_renumbers_and_renames_signals() {
    let scratch = Scratch::with_plant(PLANT);
    let mut window = Window::start(&scratch, &scratch.path("p"), false);
    window.await_text("speed, 1450, good", true);
    window.harness.key_press_modifiers(Modifiers::COMMAND, Key::T);
    window.await_text("No alarm was active", true);
    let edited = PLANT.replace("signal.speed = {", "signal.revs = { archive.was = 'speed',");
    scratch.write(
        "p/plant.toml",
        format!("format = 1\ntimezone = 'UTC'\nsignal.a.type = 'int'\n{edited}"),
    );
    window.await_text("revs, 1450, good", true);
    assert!(window.shows("a, – –, bad") && window.shows("PAST"));
}

#[test]
fn an_old_alarm_outlasts_restarts_and_the_journal_s_expiry_but_not_a_lost_state() {
    let hot = "signal.hot = { type = 'float', initial = 9, limits.hi = 5 }";
    let keep = "device.archive = { plugin = 'archive', keep.journal = '1d' }";
    let scratch = Scratch::with_plant(&format!("{hot}\n{keep}"));
    scratch.ok("run p --virtual --start 2023-12-01 --for 1h");
    scratch.ok("run p --virtual --start 2023-12-02 --for 5d");
    assert_eq!(scratch.journal()[0], "hot hi recalled");
    std::fs::remove_file(scratch.path("p/data/devices.state")).unwrap();
    scratch.write("p/plant.toml", "format = 1\ntimezone = 'UTC'\nsignal.hot.type = 'float'");
    scratch.ok("run p --virtual --start 2023-12-08 --for 1h");

    let mut window = Window::open(&scratch, &scratch.path("p"));
    for (time, words) in [
        ("2023-12-06 23:00", "1 alarm was active"),
        ("2023-12-07 12:00", "The plant did not run then"),
        ("2023-12-08 00:30", "No alarm was active"),
        ("2023-12-01 00:30", "The journal is kept only from"),
    ] {
        window.travel_to(time);
        assert!(window.shows(words), "{time}: {}", window.name_of(" ago. "));
    }
}

#[test]
fn a_panel_does_not_pass_for_the_past_and_a_real_plant_runs_on_meanwhile() {
    let scratch = Scratch::with_plant(&PLANT.replace("'1s'", "'50ms'"));
    let mut window = Window::start(&scratch, &scratch.path("p"), false);
    window.await_text("No alarms", true);
    window.with_app(|app| app.show("d")).unwrap();
    window.harness.key_press_modifiers(Modifiers::COMMAND, Key::T);
    window.await_text("This panel has no past", true);
    window.await_text("2 active, 2 unacknowledged", true);
    wait_for("the moment to be archived", || {
        window.harness.step();
        window.shows("s ago. ") && !window.shows("did not run") && !window.shows("Reading the")
    });
    assert!(!window.shows("2 alarms were active"));
}
