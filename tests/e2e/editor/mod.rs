//! The screen editor, and what screens can show.

mod arranging;
mod binding;
mod files;
mod piping;
mod saving;
mod symbols;

use crate::operator::Window;
use crate::support::Scratch;
use egui::{Event, Key, Modifiers, Pos2, Rect, Vec2, pos2, vec2};
use egui_kittest::kittest::{NodeT, Queryable};
use serde_json::Value;

const CTRL: Modifiers = Modifiers::COMMAND;
const SCREEN: &str = "p/screens/main.toml";
const SIZE: Vec2 = vec2(1280.0, 640.0);

const PLANT: &str = "
format = 1
device.rig.plugin = 'sim'
template.pump.signal.text = '${title}'
template.pump.signal.running = { type = 'bool', text = '${title} state' }
template.pump.signal.speed = { type = 'float', text = '${title} speed', range = [0, 50], precision = 1, initial = 20 }

[signal]
one = { template = 'pump', title = 'First' }
two = { template = 'pump', title = 'Second' }
level = { type = 'float', text = 'Level', unit = 'm', range = [0, 4], precision = 1, source = { device = 'rig', block = 'value', input = 3 } }
note = { type = 'text' }
";

/// A window on a plant with one screen.
struct Desk {
    window: Window,
    scratch: Scratch,
}

impl std::ops::Deref for Desk {
    type Target = Window;

    fn deref(&self) -> &Window {
        &self.window
    }
}

impl std::ops::DerefMut for Desk {
    fn deref_mut(&mut self) -> &mut Window {
        &mut self.window
    }
}

fn project(files: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("p/plant.toml", PLANT);
    files.iter().for_each(|(name, content)| scratch.write(name, content));
    scratch
}

impl Desk {
    fn running(files: &[(&str, &str)]) -> Self {
        let scratch = project(files);
        let mut window = Window::open(&scratch, &scratch.path("p"));
        window.run_for(1);
        Self { window, scratch }
    }

    /// On the real clock, as only then edits of files take effect; but paused, so that it settles.
    fn reloading(files: &[(&str, &str)]) -> Self {
        let scratch = project(files);
        let mut window = Window::start(&scratch, &scratch.path("p"), false);
        for label in ["Speed of the simulation", "Pause the simulation"] {
            window.await_text(label, true);
            window.harness.run_steps(3);
            window.press(label);
        }
        window.settle();
        Self { window, scratch }
    }

    fn editing(screen: &str) -> Self {
        let mut desk = Self::reloading(&[(SCREEN, screen)]);
        desk.shortcut(CTRL, Key::E);
        desk
    }

    fn keys(&mut self, keys: &[Key]) {
        keys.iter().for_each(|key| self.shortcut(Modifiers::NONE, *key));
    }

    fn send(&mut self, event: Event) {
        self.harness.event(event);
        self.settle();
    }

    /// Presses a key that opens a search, and takes what that finds.
    fn find(&mut self, key: Key, words: &str) {
        self.keys(&[key]);
        self.send(Event::Text(words.into()));
        self.keys(&[Key::Enter]);
    }

    fn rect(&self, label: &str) -> Rect {
        self.harness.get_all_by_label(label).last().unwrap().rect()
    }

    /// What a screen reader says of it, besides its name.
    fn value(&self, label: &str) -> String {
        let mut all =
            self.harness.get_all_by_label(label).filter_map(|it| it.accesskit_node().value());
        all.next().unwrap()
    }

    /// Where a point of the screen lies in the editor, while all of it is in view.
    fn at(&self, x: f32, y: f32) -> Pos2 {
        let room = self.harness.get_by_role_and_label(egui::Role::Canvas, "Drawing").rect();
        let scale = ((room.size() - Vec2::splat(24.0)) / SIZE).min_elem();
        room.center() + (pos2(x, y) - SIZE / 2.0).to_vec2() * scale
    }

    fn pull(&mut self, [x, y]: [f32; 2], [to_x, to_y]: [f32; 2]) {
        let (from, to) = (self.at(x, y), self.at(to_x, to_y));
        self.drag(from, to);
    }

    /// Drags something from a list into the screen.
    fn bring(&mut self, label: &str, [x, y]: [f32; 2]) {
        let (from, to) = (self.rect(label).center(), self.at(x, y));
        self.drag(from, to);
    }

    fn file(&self, name: &str) -> String {
        std::fs::read_to_string(self.scratch.path(name)).unwrap()
    }

    #[track_caller]
    fn save(&mut self) -> String {
        self.shortcut(CTRL, Key::S);
        assert!(self.shows("No edits"), "{:?}", self.harness.query_by_label_contains("Not saved"));
        self.file(SCREEN)
    }

    /// Saves, and gives one key of each element.
    #[track_caller]
    fn saved(&mut self, key: &str) -> Value {
        let file: Value = toml::from_str(&self.save()).unwrap();
        file["element"].as_array().unwrap().iter().map(|element| element[key].clone()).collect()
    }
}
