//! The window, operated through its accessible names, on a virtual clock that the test moves.

use crate::support::{Scratch, wait_for};
use egui::Key;
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::Location;
use leitstand_engine::station::Settings;
use leitstand_gui::{App, Blueprint, Environment, Subject};
use leitstand_plugin_api::abi::Entry;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub(crate) static PLUGINS: [&Entry; 4] = [
    &leitstand_archive::PLUGIN,
    &leitstand_prokon::PLUGIN,
    &leitstand_replay::PLUGIN,
    &leitstand_sim::PLUGIN,
];

struct Window {
    harness: Harness<'static>,
    app: Arc<Mutex<Option<App>>>,
}

impl Window {
    fn open(scratch: &Scratch, project: &Path) -> Self {
        let plugins = Plugins::built_in(&PLUGINS).unwrap();
        let blueprint = Blueprint::read(Location::find(project).unwrap(), &plugins).ok().unwrap();
        let environment = Environment {
            plugins,
            rejected: Vec::new(),
            preferences: Some(scratch.path("window.toml")),
        };
        let data = scratch.path("p/data");
        let warm_up = !data.exists();
        let settings = Settings {
            data,
            is_virtual: true,
            start: None,
            warm_up,
            duration: Some(Duration::ZERO),
        };
        let app = Arc::new(Mutex::new(None));
        let (created, drawn) = (app.clone(), app.clone());
        let harness = Harness::builder()
            .with_size([1280.0, 720.0])
            .with_step_dt(0.001)
            .with_max_steps(1000)
            .with_context_setup(move |ctx| {
                *created.lock().unwrap() =
                    Some(App::new(ctx, environment, Subject::Plant(blueprint), settings).unwrap())
            })
            .build_ui(move |ui| drawn.lock().unwrap().as_mut().unwrap().ui(ui));
        let mut window = Self { harness, app };
        window.settle();
        window
    }

    fn with_app<T>(&self, act: impl FnOnce(&mut App) -> T) -> T {
        act(self.app.lock().unwrap().as_mut().unwrap())
    }

    fn settle(&mut self) {
        let mut calm_frames = 0;
        wait_for("the window to settle", || {
            self.harness.step();
            calm_frames = if self.with_app(|app| app.is_settled()) { calm_frames + 1 } else { 0 };
            calm_frames > 3
        });
    }

    fn run_for(&mut self, seconds: u64) {
        self.with_app(|app| app.resume(Duration::from_secs(seconds)));
        self.settle();
    }

    /// Clicks the topmost thing with this name.
    #[track_caller]
    fn click(&mut self, label: &str) {
        self.harness.get_all_by_label(label).last().unwrap().click();
        self.settle();
    }

    #[track_caller]
    fn type_into(&mut self, label: &str, text: &str) {
        self.click(label);
        self.harness.key_press_modifiers(egui::Modifiers::COMMAND, Key::A);
        self.harness.get_by_label(label).type_text(text);
        self.harness.key_press(Key::Enter);
        self.settle();
    }

    fn shows(&self, text: &str) -> bool {
        self.harness.query_all_by_label_contains(text).next().is_some()
    }

    /// The least and greatest value of a trend's first pen, and the number of its gaps.
    #[track_caller]
    fn trend(&self, pen: &str) -> (f64, f64, f64) {
        let start = format!("Trend of {pen} between ");
        let label = self
            .harness
            .get_all_by_label_contains(&start)
            .next()
            .unwrap()
            .accesskit_node()
            .label()
            .unwrap();
        let numbers: Vec<f64> =
            label[start.len()..].split(' ').filter_map(|word| word.parse().ok()).collect();
        (numbers[0], numbers[1], numbers[2])
    }

    fn close(self) {
        self.with_app(App::stop).unwrap();
    }
}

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
