//! The window, operated through its accessible names, on a virtual clock that the test moves.

use crate::built_in::PLUGINS;
use crate::support::{Scratch, wait_for};
use egui::Key;
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::Location;
use leitstand_engine::station::Settings;
use leitstand_gui::{App, Blueprint, Environment, Subject};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub(crate) struct Window {
    pub(crate) harness: Harness<'static>,
    app: Arc<Mutex<Option<App>>>,
}

impl Window {
    pub(crate) fn open(scratch: &Scratch, project: &Path) -> Self {
        let mut window = Self::start(scratch, project, true);
        window.settle();
        window
    }

    /// On the real clock, such a window never settles.
    pub(crate) fn start(scratch: &Scratch, project: &Path, is_virtual: bool) -> Self {
        let plugins =
            Plugins::built_in(&[&PLUGINS[..], &[&fixture_plugin::PLUGIN]].concat()).unwrap();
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
            is_virtual,
            warm_up,
            duration: is_virtual.then_some(Duration::ZERO),
            ..Settings::default()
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
        Self { harness, app }
    }

    /// Draws frames until a text is shown, or no longer is.
    #[track_caller]
    pub(crate) fn await_text(&mut self, text: &str, is_shown: bool) {
        wait_for(text, || {
            self.harness.step();
            self.shows(text) == is_shown
        });
    }

    pub(crate) fn with_app<T>(&self, act: impl FnOnce(&mut App) -> T) -> T {
        act(self.app.lock().unwrap().as_mut().unwrap())
    }

    pub(crate) fn settle(&mut self) {
        let mut calm_frames = 0;
        wait_for("the window to settle", || {
            self.harness.step();
            calm_frames = if self.with_app(|app| app.is_settled()) { calm_frames + 1 } else { 0 };
            calm_frames > 3
        });
    }

    pub(crate) fn run_for(&mut self, seconds: u64) {
        self.with_app(|app| app.resume(Duration::from_secs(seconds)));
        self.settle();
    }

    /// Clicks the topmost thing with this name.
    #[track_caller]
    pub(crate) fn click(&mut self, label: &str) {
        self.press(label);
        self.settle();
    }

    /// Clicks without waiting for what follows.
    #[track_caller]
    pub(crate) fn press(&mut self, label: &str) {
        self.harness.get_all_by_label(label).last().unwrap().click();
    }

    #[track_caller]
    pub(crate) fn type_into(&mut self, label: &str, text: &str) {
        self.click(label);
        self.harness.key_press_modifiers(egui::Modifiers::COMMAND, Key::A);
        self.harness.get_by_label(label).type_text(text);
        self.harness.key_press(Key::Enter);
        self.settle();
    }

    /// Drags with the primary button, in several frames as a hand would.
    pub(crate) fn drag(&mut self, from: egui::Pos2, to: egui::Pos2) {
        let button = |pos, pressed| egui::Event::PointerButton {
            pos,
            button: egui::PointerButton::Primary,
            pressed,
            modifiers: Default::default(),
        };
        let way = (1..=4).map(|it| egui::Event::PointerMoved(from.lerp(to, it as f32 / 4.0)));
        let start = [egui::Event::PointerMoved(from), button(from, true)];
        for event in start.into_iter().chain(way).chain([button(to, false)]) {
            self.harness.event(event);
            self.harness.step();
        }
        self.settle();
    }

    pub(crate) fn shortcut(&mut self, modifiers: egui::Modifiers, key: Key) {
        self.harness.key_press_modifiers(modifiers, key);
        self.settle();
    }

    /// Chooses the first that the search box finds.
    pub(crate) fn search(&mut self, words: &str, held: egui::Modifiers) {
        self.shortcut(egui::Modifiers::COMMAND, Key::K);
        self.harness.event(egui::Event::Text(words.into()));
        self.settle();
        self.shortcut(held, Key::Enter);
    }

    pub(crate) fn shows(&self, text: &str) -> bool {
        self.harness.query_all_by_label_contains(text).next().is_some()
    }

    /// The least and greatest value of a trend's first pen, and the number of its gaps.
    #[track_caller]
    pub(crate) fn trend(&self, pen: &str) -> (f64, f64, f64) {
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

    pub(crate) fn close(self) {
        self.with_app(App::stop).unwrap();
    }
}
