//! Pipes and ports.

use super::*;
use serde_json::json;

const TWO: &str = "element = [
    { kind = 'pump', at = [200, 200], size = [64, 64], equipment = 'one' },
    { kind = 'tank', at = [600, 300], size = [120, 160] },
]
";

impl Desk {
    /// Whether a drag from this point takes hold of the pipe. It leaves all as it was.
    fn has_pipe_at(&mut self, x: f32, y: f32) -> bool {
        self.keys(&[Key::Escape]);
        let at = self.at(x, y);
        self.drag(at, at);
        self.value("Drawing") == "Pipe"
    }
}

#[test]
fn a_pipe_is_drawn_from_port_to_port_at_right_angles_and_follows_its_symbols() {
    let mut desk = Desk::editing(TWO);
    desk.pull([230.0, 200.0], [598.0, 383.0]);
    assert_eq!(desk.saved("from"), json!([null, null, "one.out"]));
    assert_eq!(desk.saved("to")[2], "tank.left");
    assert!(desk.has_pipe_at(350.0, 200.0) && desk.has_pipe_at(415.0, 250.0));
    assert!(desk.has_pipe_at(500.0, 380.0) && !desk.has_pipe_at(330.0, 250.0));

    desk.pull([200.0, 200.0], [200.0, 550.0]);
    assert!(desk.has_pipe_at(300.0, 550.0) && !desk.has_pipe_at(350.0, 200.0));
    assert_eq!(desk.saved("points")[2], json!(null));

    assert!(desk.has_pipe_at(415.0, 520.0));
    desk.pull([415.0, 465.0], [501.0, 465.0]);
    assert_eq!(desk.saved("points")[2], json!([[500, 550], [500, 380]]));
    desk.keys(&[Key::L]);
    desk.pull([600.0, 380.0], [660.0, 462.0]);
    assert_eq!(desk.saved("to")[2], "tank.bottom");
    assert_eq!(desk.saved("points")[2], json!(null));
}

#[test]
fn the_keyboard_connects_and_a_pipe_outlives_renaming_copying_and_deleting() {
    let mut desk = Desk::editing(TWO);
    desk.shortcut(CTRL, Key::A);
    desk.keys(&[Key::C]);
    desk.type_into("To", "tank.left");
    desk.keys(&[Key::N]);
    desk.type_into("Id", "feed");
    assert_eq!(desk.saved("from")[2], "feed.out");

    desk.shortcut(CTRL, Key::A);
    desk.shortcut(CTRL, Key::D);
    assert_eq!(
        (&desk.saved("from")[5], &desk.saved("to")[5]),
        (&json!("feed2.out"), &json!("tank2.left"))
    );
    desk.keys(&[Key::Delete, Key::N, Key::Delete]);
    assert_eq!(desk.saved("from"), json!([null, null]));
    assert_eq!(desk.saved("points")[1], json!([[230, 200], [415, 200], [415, 380]]));
}
