//! Placing and arranging elements.

use super::*;
use serde_json::json;

const THREE: &str = "element = [
    { kind = 'shape', at = [100, 100], size = [100, 60], label = 'A' },
    { kind = 'shape', at = [330, 250], size = [60, 60], label = 'B' },
    { kind = 'shape', at = [700, 430], size = [120, 60], label = 'C' },
]
";

#[test]
fn every_symbol_of_the_palette_can_be_placed_and_saved() {
    let mut desk = Desk::editing("");
    let tiles = desk.harness.get_all_by_label_contains("Place ");
    let titles =
        Vec::from_iter(tiles.map(|it| it.accesskit_node().label().unwrap()[6..].to_string()));
    assert!(titles.len() >= 25, "{titles:?}");
    let mut placed = 0;
    for title in &titles {
        desk.find(Key::I, title);
        if desk.shows("1 error") {
            desk.find(Key::B, "one.speed");
        }
        // These need what this plant lacks.
        let is_faulty = desk.shows("1 error");
        assert_eq!(is_faulty, ["Array", "Panel"].contains(&title.as_str()), "{title}");
        if is_faulty { desk.keys(&[Key::Delete]) } else { placed += 1 }
    }
    assert_eq!(desk.saved("kind").as_array().unwrap().len(), placed);
    desk.scratch.ok("check p");
}

#[test]
fn the_pointer_places_moves_resizes_and_rotates_and_snaps_to_the_grid_and_to_neighbours() {
    let mut desk = Desk::editing(&THREE.replace("[700, 430]", "[703, 430]"));
    desk.pull([150.0, 130.0], [233.0, 41.0]);
    assert_eq!(desk.saved("at")[0], json!([180, 10]));
    desk.pull([230.0, 40.0], [751.0, 190.0]);
    assert_eq!(desk.saved("at")[0], json!([703, 160]));

    desk.pull([810.0, 227.0], [909.0, 358.0]);
    assert_eq!(desk.saved("size")[0], json!([197, 190]));
    let (handle, right) = (desk.at(801.5, 160.0) - vec2(0.0, 22.0), desk.at(1100.0, 262.0));
    desk.drag(handle, right);
    assert_eq!(desk.saved("rotation"), json!([90, null, null]));

    desk.bring("Place Instrument", [502.0, 548.0]);
    assert_eq!(desk.saved("at")[3], json!([500, 550]));

    desk.pull([20.0, 200.0], [600.0, 620.0]);
    assert_eq!(desk.value("Drawing"), "2 elements");
    desk.click("Edit");
    desk.click("Delete");
    assert_eq!(desk.saved("label"), json!(["A", "C"]));
}

#[test]
fn the_keyboard_selects_moves_resizes_rotates_aligns_and_stacks() {
    let mut desk = Desk::editing(THREE);
    desk.keys(&[Key::N, Key::N, Key::ArrowRight, Key::ArrowUp, Key::R]);
    assert_eq!(desk.value("Drawing"), "Shape: B");
    desk.shortcut(Modifiers::SHIFT, Key::ArrowLeft);
    assert_eq!(desk.saved("at")[1], json!([339, 240]));
    assert_eq!(desk.saved("rotation")[1], json!(90));
    desk.shortcut(Modifiers::SHIFT, Key::R);
    desk.shortcut(CTRL, Key::ArrowRight);
    assert_eq!(desk.saved("size")[1], json!([70, 60]));

    desk.shortcut(CTRL, Key::A);
    desk.keys(&[Key::Num4, Key::Num7]);
    assert_eq!(desk.saved("at"), json!([[100, 100], [415, 100], [700, 100]]));
    desk.keys(&[Key::Num3, Key::Escape]);
    assert_eq!(desk.saved("at"), json!([[720, 100], [750, 100], [700, 100]]));

    desk.find(Key::F, "shape: c");
    desk.keys(&[Key::End]);
    assert_eq!(desk.saved("label"), json!(["C", "A", "B"]));
    desk.keys(&[Key::Enter, Key::Tab]);
    desk.type_into("Position", "5, 6");
    assert_eq!(desk.saved("at")[0], json!([5, 6]));
}

#[test]
fn a_group_moves_as_one_and_its_copy_is_a_group_of_its_own() {
    let mut desk = Desk::editing(THREE);
    desk.keys(&[Key::N]);
    desk.shortcut(Modifiers::SHIFT, Key::N);
    desk.shortcut(CTRL, Key::G);
    desk.keys(&[Key::Escape]);
    desk.pull([360.0, 280.0], [360.0, 320.0]);
    assert_eq!(desk.saved("at"), json!([[100, 140], [330, 290], [700, 430]]));

    desk.harness.event(Event::Copy);
    desk.harness.step();
    let [egui::OutputCommand::CopyText(copied)] =
        &desk.harness.output().platform_output.commands[..]
    else {
        panic!("nothing was copied")
    };
    let paste = Event::Paste(copied.clone());
    desk.send(paste);
    assert_eq!(desk.saved("group"), json!(["group1", "group1", null, "group2", "group2"]));
    assert_eq!(desk.saved("at")[3], json!([120, 160]));
    desk.shortcut(CTRL | Modifiers::SHIFT, Key::G);
    assert_eq!(desk.saved("group"), json!(["group1", "group1", null, null, null]));
    desk.send(Event::Paste("Dear Sir".into()));
    assert!(desk.shows("The clipboard has no elements"));
}

#[test]
fn a_new_screen_opens_in_the_editor_and_an_idle_editor_does_not_repaint() {
    let mut desk = Desk::reloading(&[(SCREEN, "")]);
    assert!(desk.shows("Press Ctrl+E"));
    desk.shortcut(CTRL, Key::N);
    desk.send(Event::Text("Boiler house".into()));
    desk.keys(&[Key::Enter]);
    desk.await_text("Editing Boiler house", true);
    desk.settle();
    desk.find(Key::I, "pump");
    desk.save();
    assert!(
        desk.file("p/screens/boiler-house.toml")
            .contains("[\n    { kind = \"pump\", at = [640, 320] },\n]")
    );
    crate::support::wait_for("the window to rest", || {
        desk.harness.step();
        !desk.harness.ctx.has_requested_repaint()
    });
}
