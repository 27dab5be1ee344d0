//! Plugins in the window: their panels, the console, and what a reload shows.

use crate::operator::Window;
use crate::support::{Scratch, assert_has};
use egui::{Key, Role};
use egui_kittest::kittest::Queryable;

fn open(keys: &str, view: &str) -> (Scratch, Window) {
    let scratch = Scratch::with_plant(&format!("device.d = {{ plugin = 'fixture'{keys} }}"));
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.with_app(|app| app.show(view)).unwrap();
    window.settle();
    (scratch, window)
}

fn enter(window: &mut Window, line: &str) {
    window.harness.get_by_role(Role::TextInput).click();
    window.settle();
    window.harness.get_by_role(Role::TextInput).type_text(line);
    window.harness.key_press(Key::Enter);
    window.settle();
}

#[test]
fn each_control_of_a_panel_reaches_the_plugin() {
    let (scratch, mut window) = open("", "d");
    window.click("Power");
    assert!(window.shows("Fault: on") && window.shows("Power on: done"));
    for (typed, answer) in [
        ("fast", "`fast` is not a number"),
        ("-1", "refused: it must not be negative"),
        ("2,5", "got 2.5"),
    ] {
        window.type_into("Speed", typed);
        assert!(window.shows(answer), "{answer}");
    }
    window.type_into("Batch", "007");
    for label in ["Locked", "Trip", "Cancel", "Trip", "Confirm", "Crate 1"] {
        window.click(label);
    }
    window.await_text("ADC", true);
    window.harness.run_steps(300);
    for label in ["ADC", "got 007"] {
        window.click(label);
    }
    window.harness.get_by_role(Role::ComboBox).click();
    window.settle();
    window.click("Auto");
    window.close();
    let mut operated = scratch.columns("journal p", &[2, 3, 4, 6]);
    operated.retain(|line| line.starts_with("panel operated"));
    let expected =
        ["true power", "2.5 speed", "007 batch", "true trip", "true adc", "1 row", "1 mode"];
    let expected =
        expected.map(|it| format!("panel operated {}`", it.replace(' ', " d operated at `")));
    assert_eq!(operated, expected);
}

#[test]
fn listing_and_terminal_take_input() {
    let (scratch, mut window) = open("", "d");
    window.click("Displays");
    window.click("4    CLOSE valve;");
    enter(&mut window, "run");
    assert!(window.shows("RUN"));
    window.close();
    assert_has(&scratch.ok("journal p"), &["d,panel,operated,3,", "d,panel,operated,run,"]);
}

#[test]
fn a_panic_in_a_panel_stays_there() {
    let (_scratch, window) = open(", trouble = 'panel_panics'", "d");
    assert!(window.shows("Panicked at") && window.shows("Running") && window.shows("No alarms"));
}

#[test]
fn the_console_shows_answers_and_refusals() {
    let (_scratch, mut window) = open("", "plugins");
    window.click("Console");
    assert!(window.harness.get_by_label("Console command").is_focused());
    enter(&mut window, "d echo a b");
    enter(&mut window, "d echo");
    assert!(window.shows("a|b") && window.shows("refused: there is nothing to echo"));
}

#[test]
fn a_failed_device_shows_its_error_and_its_restart() {
    let (_scratch, mut window) = open(", every = '1s', panic_at = 2", "plugins");
    window.run_for(1);
    assert!(window.shows("Failed; restarts in") && window.shows("1 active"));
    window.run_for(1);
    assert!(window.shows("Restarted") && window.shows("Last error 2024-01-01 00:00:01: panicked"));
}

#[test]
fn edits_of_plant_and_screen_show_at_once_and_mistakes_with_their_line() {
    let signal =
        |name: &str, value| format!("signal.{name} = {{ type = 'int', initial = {value} }}\n");
    let screen = |title: &str, name: &str| {
        format!(
            "title = '{title}'\nelement = [{{ kind = 'value', at = [50, 50], signal = '{name}' }}]"
        )
    };
    let scratch = Scratch::with_plant(&signal("flow", 4711));
    scratch.write("p/screens/a.toml", screen("First", "flow"));
    let mut window = Window::start(&scratch, &scratch.path("p"), false);
    window.await_text("First", true);

    scratch.write("p/screens/a.toml", screen("Second", "level"));
    window.await_text("a.toml:2:", true);
    assert!(window.shows("First") && window.shows("unknown signal `level`"));
    scratch.write(
        "p/plant.toml",
        format!("format = 1\n{}{}", signal("level", 815), signal("flow", 4711)),
    );
    window.await_text("Second", true);
    window.await_text("The edited project", false);
    window.with_app(|app| app.show("signals")).unwrap();
    window.await_text("815", true);
    assert!(window.shows("4711"));
    window.close();
}

#[test]
fn the_console_takes_a_bool_as_the_window_shows_it() {
    let scratch = Scratch::with_plant("signal.fan.type = 'bool'");
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.click("Plugins");
    window.click("Console");
    enter(&mut window, "fan = On");
    enter(&mut window, "fan = maybe");
    assert!(window.shows("done") && window.shows("is neither On nor Off"));
}

#[test]
fn a_paused_plant_shows_its_panels_as_they_stand() {
    let scratch = Scratch::with_plant(
        "device.rig.plugin = 'sim'
         signal.n = { type = 'float', source = { device = 'rig', block = 'integrator', input = 1000.25 } }",
    );
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.with_app(|app| app.show("rig")).unwrap();
    window.settle();
    window.run_for(20_000);
    window.assert_shows("20005000.0000");
}
