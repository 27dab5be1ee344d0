//! Operating a plant in the window.

use crate::operator::Window;
use crate::support::Scratch;
use egui_kittest::kittest::Queryable;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[test]
fn stopping_a_pump_raises_the_level_and_an_alarm_and_the_history_stays() {
    let scratch = Scratch::new();
    let mut window = Window::open(&scratch, "waterworks".as_ref());
    let (low, high, gaps) = window.trend("Sump level");
    assert!(low > 1.9 && high < 2.1 && gaps == 0.0 && window.shows("No alarms"));

    window.click("Water pump 1");
    window.click("Off");
    window.click("Cancel");
    window.run_for(10);
    assert!(window.shows("Running"));
    window.click("Off");
    window.click("Confirm");
    assert!(window.shows("Set Water pump 1 mode to Off: done"));

    window.run_for(180);
    let (_, peak, gaps) = window.trend("Sump level");
    assert!(peak > 2.5 && gaps == 0.0, "{peak} {gaps}");
    window.click("Alarms");
    assert!(window.shows("Sump level above 2.5 m"));
    window.click("Acknowledge all");
    assert!(window.shows(", 0 unacknowledged"));
    window.close();

    let mut window = Window::open(&scratch, "waterworks".as_ref());
    window.run_for(1);
    assert!((window.trend("Sump level").1 - peak).abs() < 0.015);
    window.click("Journal");
    window.type_into("Search the journal", "pump1 WRITTEN");
    assert!(window.shows("Water pump 1 mode set to Off") && !window.shows("Sump level above"));
}

#[test]
fn a_set_point_is_found_typed_checked_and_confirmed() {
    let scratch = Scratch::new();
    let mut window = Window::open(&scratch, "tank".as_ref());
    window.click("Signals");
    window.type_into("Search signals", "demand");
    assert!(window.shows("1 of 7 signals"));
    window.click("tank.demand");
    assert!(window.harness.get_by_label("New Value").is_focused());
    for (typed, answer) in [
        ("much", "\"much\" is not a number"),
        ("21", "outside the range of 0 to 20 l/s"),
        ("7,25", "Set Demand to 7.25 l/s?"),
    ] {
        window.type_into("New Value", typed);
        assert!(window.shows(answer), "{answer}");
    }
    window.click("Confirm");
    assert!(window.shows("7.2 l/s"));
}

#[test]
fn a_broken_sensor_shows_as_bad_and_leaves_a_gap() {
    let scratch = Scratch::new();
    let mut window = Window::open(&scratch, "tank".as_ref());
    for (fault, is_bad) in [("Break", true), ("Repair", false)] {
        window.harness.get_by_role_and_label(egui::Role::Button, "Tank level").click();
        window.settle();
        ["Simulate a fault", fault, "Confirm"].into_iter().for_each(|label| window.click(label));
        window.run_for(60);
        assert_eq!(window.shows("bad (sensor failure)"), is_bad);
    }
    assert_eq!(window.trend("Tank level").2, 1.0);
}

#[derive(Debug)]
struct Dropped(PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        Err("a folder has no bytes".into())
    }
}

#[test]
fn a_project_opens_by_its_path_by_dropping_and_from_the_recent_ones() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "t,Feed\n0,1.5\n60,4.5\n120,2.5\n");
    scratch.ok("new p --from a.csv");
    scratch.write("q/plant.toml", "format = 1\nnmae = 'Second'");
    let mut window = Window::open(&scratch, &scratch.path("p"));
    assert_eq!(window.trend("Feed"), (1.5, 4.5, 0.0));

    window.click("Project");
    window.click("Open…");
    window.type_into("Project folder", scratch.path("q").to_str().unwrap());
    assert!(window.shows("did you mean `name`?") && window.shows("Trend of Feed"));
    scratch.write("q/plant.toml", "format = 1\nname = 'Second'");
    window.click("Try again");
    assert!(window.shows("Second") && window.shows("This plant has no signals"));

    window.harness.input_mut().dropped_files.push(Arc::new(Dropped(scratch.path("p"))));
    window.settle();
    assert!(window.shows("Trend of Feed"));

    window.click("Project");
    window.harness.get_by_label_contains("Recent").click();
    window.settle();
    window.click(scratch.path("q").canonicalize().unwrap().to_str().unwrap());
    assert!(window.shows("Second"));
}
