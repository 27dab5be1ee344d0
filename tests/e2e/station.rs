//! Docking, searching and finding one's way in the window.

use crate::operator::Window;
use crate::support::{Scratch, assert_has, wait_for};
use egui::{Key, Modifiers, Rect, Role, ViewportCommand, ViewportId, vec2};
use egui_kittest::kittest::{NodeT, Queryable};

impl Window {
    fn pane(&self, title: &str) -> Rect {
        self.harness.get_by_label(&format!("Pane {title}")).rect()
    }

    pub(crate) fn panes(&self) -> Vec<String> {
        let tabs =
            self.harness.query_all_by_role(Role::Tab).filter_map(|it| it.accesskit_node().label());
        tabs.filter_map(|it| it.strip_prefix("Pane ").map(String::from)).collect()
    }

    fn focused(&self) -> String {
        let focused = self.harness.root().children_recursive().find(|it| it.is_focused());
        focused.and_then(|it| it.accesskit_node().label()).unwrap_or_default()
    }

    /// Presses Tab until this has the keyboard, and then Enter.
    #[track_caller]
    fn tab_to(&mut self, label: &str) {
        let mut passed = Vec::new();
        while self.focused().split(", ").next() != Some(label) {
            assert!(passed.len() < 200, "Tab does not reach {label}: {passed:?}");
            passed.push(self.focused());
            self.harness.key_press(Key::Tab);
            self.harness.run_steps(2);
        }
        self.shortcut(Modifiers::NONE, Key::Enter);
    }
}

#[test]
fn panes_are_split_dragged_saved_and_there_again_after_a_restart() {
    let scratch = Scratch::new();
    let mut window = Window::open(&scratch, "tank".as_ref());
    assert_eq!(window.panes(), [""; 0]);
    window.shortcut(Modifiers::ALT, Key::R);
    window.harness.get_by_label("Journal").click_secondary();
    window.settle();
    window.click("Open below");
    let [screen, trend, journal] = ["Overview", "Trend", "Journal"].map(|it| window.pane(it));
    assert!(screen.top() == trend.top() && trend.left() > 600.0 && journal.left() == trend.left());
    assert!(journal.top() > 350.0 && window.shows("Tank started"));

    // Another view takes the place of the current one, and not that of the screen.
    window.click("Signals");
    assert_eq!(window.panes(), ["Overview", "Trend", "Signals"]);
    window.drag(window.pane("Signals").center() - vec2(10.0, 0.0), egui::pos2(320.0, 700.0));
    assert!(window.pane("Signals").left() < 100.0 && window.pane("Signals").top() > 350.0);
    window.search("save the layout", Modifiers::NONE);
    window.keys("Night shift");
    window.shortcut(Modifiers::NONE, Key::Enter);
    window.shortcut(Modifiers::ALT, Key::W);
    assert_eq!(window.panes().len(), 2);
    let last = window.panes();
    window.close();

    let mut window = Window::open(&scratch, "tank".as_ref());
    assert_eq!(window.panes(), last);
    window.search("one pane", Modifiers::NONE);
    assert_eq!(window.panes(), [""; 0]);
    window.click("View");
    window.click("Layout: Night shift");
    assert_eq!(window.panes(), ["Overview", "Signals", "Trend"]);
    window.close();

    scratch.write("p/data/layouts.toml", "format = 1\nlast = 5");
    let mut window = Window::open(&scratch, "tank".as_ref());
    window.assert_shows("layouts.toml");
    window.shortcut(Modifiers::ALT, Key::R);
    window.close();
    assert_eq!(
        std::fs::read(scratch.path("p/data/layouts.toml")).unwrap(),
        b"format = 1\nlast = 5"
    );
}

#[test]
fn a_further_window_has_its_own_banner_and_f11_asks_for_the_full_screen() {
    let scratch = Scratch::new();
    let mut window = Window::open(&scratch, "tank".as_ref());
    window.search("journal", Modifiers::COMMAND);
    assert_eq!(window.harness.query_all_by_label("No alarms").count(), 2);
    assert!(window.shows("Tank started") && window.shows("Trend of Tank level"));

    let (key, modifiers) = (Key::F11, Modifiers::NONE);
    window.harness.input_mut().events.push(egui::Event::Key {
        key,
        physical_key: None,
        pressed: true,
        repeat: false,
        modifiers,
    });
    window.harness.step();
    let commands = &window.harness.output().viewport_output[&ViewportId::ROOT].commands;
    assert!(commands.contains(&ViewportCommand::Fullscreen(true)), "{commands:?}");
}

#[test]
fn the_search_finds_screens_signals_and_commands_and_tabs_say_where_alarms_are() {
    let scratch = Scratch::new();
    let mut window = Window::open(&scratch, "waterworks".as_ref());
    window.search("sludge and", Modifiers::NONE);
    assert!(window.shows("Gas engine") && !window.shows("Water pump 1"));
    window.shortcut(Modifiers::ALT, Key::B);
    window.assert_shows("Water pump 1");
    window.search("station.level", Modifiers::COMMAND);
    assert!(window.shows("Trend of Sump level") && !window.shows("Blower 1 state"));
    window.search("dark", Modifiers::NONE);
    assert_eq!(window.harness.ctx.theme(), egui::Theme::Dark);
    window.shortcut(Modifiers::COMMAND, Key::K);
    window.keys("nothing is called so");
    window.assert_shows("Nothing fits");
    window.shortcut(Modifiers::NONE, Key::Escape);

    window.search("station.level", Modifiers::SHIFT);
    window.put_in("2,6");
    window.run_for(60);
    let alarms = |title| {
        window.harness.get_all_by_label(title).next().unwrap().accesskit_node().description()
    };
    assert_eq!(
        alarms("Pump station").as_deref(),
        Some("Alarms here: 1 active and 1 unacknowledged")
    );
    assert_eq!(alarms("Sludge and gas"), None);
}

impl Window {
    /// Overrides the signal whose details are on show.
    fn put_in(&mut self, value: &str) {
        self.type_into("Put in", value);
        self.type_into("Reason", "Probe in the workshop");
        self.click("Confirm");
    }
}

const RIG: &str = "device.rig.plugin = 'replay'
device.rig.file = 'a.csv'
[signal.level]
type = 'float'
text = 'Level'
unit = 'm'
source = { device = 'rig', column = 'raw' }
scale = { raw = [0, 1000], value = [0, 10] }
limits = { hi = 8 }
[signal.volume]
type = 'float'
formula = 'level * 2'
[signal.order]
type = 'bool'
interlock = { when = 'level > 8', reason = 'it is full' }
";

fn rig() -> Scratch {
    let scratch = Scratch::with_plant(RIG);
    let rows: String = (0..600).map(|second| format!("{second},{}\n", 100 + second)).collect();
    scratch.write("p/a.csv", format!("t,raw\n{rows}"));
    scratch.write(
        "p/screens/hall.toml",
        "title = 'Hall'\nelement = [{ kind = 'value', at = [9, 9], signal = 'level' }]",
    );
    scratch
}

#[test]
fn a_signal_s_details_show_what_lies_behind_it_and_an_override_holds_until_it_is_released() {
    let scratch = rig();
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.run_for(25);
    window.search("level", Modifiers::SHIFT);
    for text in ["1.25 m", "125", "column = \"raw\"", "hi = 8", "volume", "order", "prokon"] {
        assert!(window.harness.query_all_by_label(text).next().is_some(), "{text}");
    }
    assert_eq!(window.harness.query_all_by_label("Hall").count(), 2);
    window.put_in("9");
    window.run_for(25);
    for text in [
        "manual (overridden)",
        "1 signal is overridden",
        "1.50 m",
        "Level above 8",
        "Probe in the workshop",
    ] {
        window.assert_shows(text);
    }
    window.click("volume");
    assert!(window.shows("18.0") && window.shows("level * 2"));
    window.close();

    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.run_for(2);
    window.click("Show it");
    window.click("level");
    window.click("Release");
    window.click("Confirm");
    window.run_for(1);
    assert!(!window.shows("overridden"));
    window.close();
    let samples = scratch.columns("history p --signal level", &[2, 3]);
    assert_eq!(samples[25..], ["1.25 good", "9 manual", "9 manual", "1.02 good", "1.03 good"]);
    assert_has(
        &scratch.columns("journal p", &[6]).join("\n"),
        &[
            "Level overridden with 9 m, was 1.25 m: Probe in",
            "Level is still overridden",
            "no longer overridden: 1.02 m, was 9 m",
        ],
    );
}

#[test]
fn an_override_outlasts_an_edit_and_ends_with_its_signal() {
    let scratch = rig();
    scratch.write(
        "p/data/state.toml",
        "format = 1\noverrides.volume = { value = 7.0, user = 'a', reason = 'r', since = 0 }",
    );
    let plant = scratch.spawn("run p");
    scratch.await_events("volume override kept", 1);
    let header = "format = 1\nsignal.added = { type = 'float', formula = 'volume + 1' }\n";
    scratch.write("p/plant.toml", format!("{header}{RIG}"));
    wait_for("a formula to see it", || {
        scratch.run("history p --signal added").out.contains(",8,manual")
    });
    assert_eq!(scratch.values("volume"), ["7"]);
    scratch.write("p/plant.toml", format!("format = 1\n{}", RIG.replace("volume", "content")));
    scratch.await_events("volume override released", 1);
    assert_eq!(plant.end("TERM"), Some(0));
    assert!(
        !std::fs::read_to_string(scratch.path("p/data/state.toml")).unwrap().contains("volume")
    );
}

#[test]
fn a_simulation_is_sped_up_and_paused_and_then_the_window_rests() {
    let scratch = rig();
    let mut window = Window::start(&scratch, &scratch.path("p"), false);
    let choose = |window: &mut Window, title| {
        window.await_text("Speed of the simulation", true);
        window.press("Speed of the simulation");
        window.await_text(title, true);
        window.harness.run_steps(3);
        window.press(title);
    };
    choose(&mut window, "Simulate 600 times as fast");
    window.await_text("The simulation runs 600 times as fast", true);
    scratch.write(
        "p/plant.toml",
        format!("format = 1\ntimezone = 'UTC'\n{}", RIG.replace("hi = 8", "hi = 9")),
    );
    scratch.await_events("plant project reloaded", 1);
    wait_for("ten minutes to pass", || {
        window.harness.step();
        scratch.values("level").len() >= 600
    });
    choose(&mut window, "Pause the simulation");
    window.settle();
    window.assert_shows("The simulation is paused");

    // Neither the plant's thread nor the last frame asks for another.
    window.harness.event(egui::Event::PointerGone);
    let rests = |window: &mut Window| {
        window.harness.step();
        let delay = window.harness.output().viewport_output[&ViewportId::ROOT].repaint_delay;
        std::thread::sleep(std::time::Duration::from_millis(1200));
        delay == std::time::Duration::MAX && !window.harness.ctx.has_requested_repaint()
    };
    wait_for("the window to rest", || (0..4).all(|_| rests(&mut window)));
    window.close();
    assert!(
        !scratch.journal().iter().any(|it| it.ends_with("skipped") || it.ends_with("suspended"))
    );

    // The next run goes on from there, and does not write over those minutes.
    scratch.ok("run p --for 10ms");
    let runs: Vec<_> =
        scratch.journal().into_iter().filter(|it| it.starts_with("plant run")).collect();
    assert_eq!(
        runs,
        ["plant run started", "plant run stopped", "plant run started", "plant run stopped"]
    );

    let other = Scratch::new();
    let window = Window::open(&other, "pump-skid".as_ref());
    assert!(!window.shows("Speed of the simulation"));
}

#[test]
fn the_welcome_view_opens_a_csv_file_and_a_recent_project() {
    let scratch = Scratch::with_plant("name = 'First'");
    scratch.write("run 7.csv", "Zeit;Füllstand [m]\n0;1,5\n60;4,5\n120;2,5\n");
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.click("Project");
    window.click("Welcome");
    window.assert_shows("waterworks");
    window.click("Open a CSV file");
    window.type_into("CSV file", scratch.path("missing.csv").to_str().unwrap());
    window.assert_shows("The file cannot be opened");
    window.type_into("CSV file", scratch.path("run 7.csv").to_str().unwrap());
    assert_eq!(window.trend("Füllstand"), (1.5, 4.5, 0.0));
    assert!(scratch.path("run 7-plant/plant.toml").is_file());
    window.search("welcome", Modifiers::NONE);
    window.click("p");
    window.assert_shows("First");
}

#[test]
fn the_keyboard_alone_operates_a_pump_and_acknowledges_its_alarm() {
    let scratch = Scratch::new();
    let mut window = Window::open(&scratch, "tank".as_ref());
    ["Pump", "Off", "Confirm"].into_iter().for_each(|label| window.tab_to(label));
    window.assert_shows("Set Pump mode to Off: done");
    window.shortcut(Modifiers::NONE, Key::Escape);
    window.run_for(600);
    window.assert_shows("1 active, 1 unacknowledged");
    window.shortcut(Modifiers::ALT, Key::A);
    window.assert_shows("1 active, 0 unacknowledged");

    window.tab_to("Signals");
    window.tab_to("tank.demand");
    window.assert_shows("New Value");
}

#[test]
fn all_that_takes_the_keyboard_has_a_name() {
    let scratch = Scratch::new();
    let mut window = Window::open(&scratch, "waterworks".as_ref());
    let views = "overview values trend alarms maintenance statistics journal reports signals plugins console welcome station.level";
    let mut nameless = Vec::new();
    for view in views.split(' ').chain(["plant", "masks"]) {
        window.with_app(|app| app.show(view)).unwrap();
        window.settle();
        for node in window.harness.root().children_recursive() {
            let own = node.accesskit_node();
            let is_named = own.label().is_some_and(|it| !it.is_empty())
                || (own.role() == Role::Label && own.value().is_some());
            if own.data().supports_action(egui::accesskit::Action::Focus) && !is_named {
                nameless.push(format!("{view}: {:?} at {:?}", own.role(), node.rect()));
            }
        }
    }
    assert!(nameless.is_empty(), "{} such as\n{}", nameless.len(), nameless.join("\n"));
}
