//! Reusable symbols, and pictures.

use super::*;
use serde_json::json;

const SKID: &str = "p/symbols/skid.toml";

#[test]
fn a_selection_becomes_a_symbol_with_parameters_ports_and_a_faceplate() {
    let mut desk = Desk::editing(
        "element = [
    { kind = 'pump', id = 'p', at = [116, 116], equipment = 'one' },
    { kind = 'value', at = [100, 180], signal = 'one.speed', blink = 'one.speed > level' },
    { kind = 'pipe', from = 'p.out', points = [[400, 116]] },
]",
    );
    desk.keys(&[Key::N]);
    desk.shortcut(Modifiers::SHIFT, Key::N);
    desk.keys(&[Key::M]);
    desk.click("Remove parameter 2");
    desk.type_into("Title", "Skid");
    assert_eq!(desk.saved("with"), json!([null, { "equipment": "one" }]));
    assert_eq!(desk.saved("from")[0], "skid.out");
    crate::support::assert_has(
        &desk.file(SKID),
        &["${equipment}.speed > level", "out = [63, 16]", "[faceplate]"],
    );

    desk.bring("Place Skid", [800.0, 300.0]);
    desk.find(Key::B, "two.speed");
    assert_eq!(desk.saved("with")[2], json!({ "equipment": "two" }));
    desk.click("Done");
    desk.await_text("Second", true);
    desk.click("Second");
    assert_eq!(desk.value("Second speed"), "20.0");
    desk.click("All signals");
    desk.click("On");
    assert!(desk.shows("Set Second state to On?"));
}

#[test]
fn one_edit_of_a_symbol_changes_all_200_uses_and_its_open_faceplate() {
    let uses = (0..200).map(|it| {
        let (x, y, pump) = (it % 20 * 60, it / 20 * 60, ["one", "two"][it % 2]);
        format!("{{ kind = 'symbol', symbol = 'skid', at = [{x}, {y}], with.pump = '{pump}', label = 'No. {it}' }},\n")
    });
    let skid = "size = [50, 50]
parameters.pump = 'one'
element = [{ kind = 'text', at = [0, 0], text = \"'old'\" }]
faceplate.element = [{ kind = 'button', at = [0, 0], signal = '${pump}.running', value = true, label = 'Start' }]
";
    let screen = format!("element = [\n{}]", String::from_iter(uses));
    let mut desk = Desk::reloading(&[(SCREEN, &screen), (SKID, skid)]);
    assert_eq!(desk.harness.get_all_by_label("old").count(), 200);

    desk.shortcut(CTRL, Key::E);
    desk.keys(&[Key::N, Key::O, Key::Escape]);
    desk.type_into("New parameter", "valve = 1");
    desk.shortcut(CTRL, Key::S);
    assert!(desk.shows("a use would break") && desk.file(SKID) == skid);
    desk.shortcut(CTRL, Key::Z);
    desk.keys(&[Key::N]);
    desk.find(Key::B, "one.speed");
    desk.click("Done");
    desk.click("Save and leave");
    desk.click("Done");
    assert_eq!(desk.file(SKID), skid.replace("\"'old'\"", "\"${pump}.speed\""));
    desk.await_text("old", false);
    assert_eq!(desk.harness.get_all_by_label("20.0").count(), 200);

    desk.click("No. 7");
    desk.scratch.write(SKID, skid.replace("Start", "Launch"));
    desk.await_text("Launch", true);
    desk.click("Launch");
    desk.click("Confirm");
    assert!(desk.shows("Set Second state to On: done"));
}

#[test]
fn a_picture_is_added_placed_and_made_the_background() {
    let mut desk = Desk::editing("");
    desk.scratch
        .write("logo.svg", "<svg xmlns='http://www.w3.org/2000/svg' width='40' height='20'/>");
    desk.scratch.write("torn.svg", "<svg");
    desk.click("Find a symbol");
    desk.send(Event::Text("logo".into()));
    desk.click("Add a picture…");
    for (file, answer) in
        [("torn.svg", "It cannot be shown"), ("logo.svg", "Saved pictures/logo.svg")]
    {
        let path = desk.scratch.path(file);
        desk.type_into("File", path.to_str().unwrap());
        assert!(desk.shows(answer), "{answer}");
    }
    desk.click("Background");
    desk.click("logo.svg");
    desk.click("Place logo.svg");
    assert_eq!(desk.saved("size"), json!([[40, 20]]));
    assert!(desk.file(SCREEN).contains("background = \"logo.svg\""));
}
