//! Signals, expressions, and what they do to a running screen.

use super::*;
use serde_json::json;

#[test]
fn a_dropped_signal_binds_the_element_under_it_or_becomes_a_value() {
    let mut desk = Desk::editing(
        "element = [
           { kind = 'pump', at = [100, 100] },
           { kind = 'tank', at = [300, 100] },
           { kind = 'trend', at = [600, 100], signals = ['level'] },
         ]",
    );
    desk.click("List of signals");
    desk.bring("note", [350.0, 150.0]);
    assert!(desk.shows("This tank needs a number with a `range`"));
    desk.bring("two.running", [100.0, 100.0]);
    desk.bring("level", [350.0, 150.0]);
    desk.bring("one.speed", [700.0, 200.0]);
    desk.bring("note", [300.0, 500.0]);
    assert_eq!(desk.saved("equipment")[0], "two");
    assert_eq!(desk.saved("signal"), json!([null, "level", null, "note"]));
    assert_eq!(desk.saved("signals")[2], json!(["level", "one.speed"]));

    desk.shortcut(CTRL, Key::E);
    desk.await_text("Second", true);
    assert_eq!((desk.value("Second"), desk.value("Level")), ("Stopped".into(), "3.0 m".into()));
}

#[test]
fn an_expression_is_completed_and_shows_its_result_or_its_error_as_it_is_typed() {
    let mut desk = Desk::editing("element = [{ kind = 'shape', at = [100, 100] }]");
    desk.keys(&[Key::N]);
    desk.click("Fill");
    desk.send(Event::Text("spe".into()));
    assert!(desk.shows("one.speed") && desk.shows("two.speed"));
    desk.keys(&[Key::ArrowDown, Key::ArrowDown, Key::Enter]);
    desk.send(Event::Text(" + qq".into()));
    assert!(desk.shows("Unknown signal `qq`"));
    desk.keys(&[Key::Backspace; 2]);
    desk.send(Event::Text("lev".into()));
    desk.keys(&[Key::Tab]);
    assert!(desk.shows("= 23.00"));
    desk.keys(&[Key::Enter]);
    assert_eq!(desk.saved("fill")[0], "two.speed + level");

    desk.type_into("Colour", "if(level > 2, 'rad', '')");
    desk.shortcut(CTRL, Key::S);
    assert!(desk.shows("Not saved: unknown colour `rad`; did you mean `red`?"));
    desk.type_into("Colour", "if(level > 2, 'red', '')");
    assert!(desk.shows("= 'red'"));
    desk.click("Blink");
    desk.send(Event::Text("nonsense".into()));
    desk.keys(&[Key::Escape]);
    assert_eq!(desk.saved("blink")[0], json!(null));
}

impl Desk {
    /// The bounds of all that is painted in this colour.
    fn painted(&self, [r, g, b]: [u8; 3]) -> Rect {
        let shapes = self.harness.output().shapes.clone();
        let meshes = self.harness.ctx.tessellate(shapes, 1.0).into_iter().filter_map(|it| match it
            .primitive
        {
            egui::epaint::Primitive::Mesh(mesh) => Some(mesh.vertices),
            _ => None,
        });
        let own = meshes.flatten().filter(|it| it.color == egui::Color32::from_rgb(r, g, b));
        Rect::from_points(&Vec::from_iter(own.map(|it| it.pos)))
    }

    fn operate(&mut self, element: &str, steps: &[&str]) {
        self.click(element);
        steps.iter().for_each(|step| self.click(step));
        self.click("Confirm");
        self.keys(&[Key::Escape]);
        self.run_for(1);
    }
}

#[test]
fn looks_follow_their_expressions_and_a_bad_value_takes_them_away() {
    const LIQUID: [u8; 3] = [0xB2, 0xC3, 0xD1];
    const OVERRIDDEN: [u8; 3] = [0xB3, 0x62, 0x00];
    const BAD: [u8; 3] = [0xA6, 0x26, 0xA4];
    let mut desk = Desk::running(&[(
        SCREEN,
        r#"element = [
           { kind = 'button', at = [0, 0], signal = 'one.running', value = true, label = 'Go' },
           { kind = 'button', at = [0, 50], faceplate = 'level', label = 'Sensor' },
           { kind = 'text', at = [0, 100], text = 'level' },
           { kind = 'text', at = [0, 150], text = "'Late'", visible = 'one.running' },
           { kind = 'shape', at = [300, 300], size = [200, 20], color = "if(level > 2, '#010203', '')", rotation = 'int(one.running) * 90' },
           { kind = 'shape', at = [600, 300], size = [100, 200], fill = 'level * 10' },
           { kind = 'shape', at = [800, 300], color = '#040506', blink = 'one.running' },
         ]"#,
    )]);
    desk.harness.ctx.set_theme(egui::Theme::Light);
    desk.settle();
    let (bar, content) = (desk.painted([1, 2, 3]), desk.painted(LIQUID));
    assert!(
        bar.aspect_ratio() > 8.0 && (content.height() / content.width() - 0.6).abs() < 0.02,
        "{bar} {content}"
    );
    assert!(desk.shows("3.0 m") && !desk.shows("Late") && !desk.painted(BAD).is_finite());

    let phases = |desk: &mut Desk| {
        [100.1, 100.8].map(|time| {
            desk.harness.input_mut().time = Some(time);
            desk.harness.step();
            desk.painted([4, 5, 6]).is_finite()
        })
    };
    desk.operate("Go", &[]);
    assert!(desk.painted([1, 2, 3]).aspect_ratio() < 0.125 && desk.shows("Late"));

    desk.operate("Sensor", &["Simulate a fault", "Break"]);
    assert!(!desk.painted([1, 2, 3]).is_finite() && !desk.painted(LIQUID).is_finite());
    assert!(desk.painted(BAD).is_finite() && desk.shows("– –") && !desk.shows("3.0 m"));

    desk.click("Sensor");
    desk.click("Details");
    desk.type_into("Put in", "4");
    desk.type_into("Reason", "The probe is out");
    ["Confirm", "Back"].into_iter().for_each(|label| desk.click(label));
    desk.run_for(1);
    assert!(desk.shows("4.0 m") && desk.painted([1, 2, 3]).is_finite());
    assert!(desk.painted(OVERRIDDEN).contains_rect(desk.painted([1, 2, 3])));
    assert_eq!(phases(&mut desk), [true, false]);
}

#[test]
fn a_slider_only_chooses_and_its_value_is_written_once_it_is_confirmed() {
    let screen = "element = [{ kind = 'slider', at = [100, 100], size = [500, 44], signal = 'one.speed', step = 0.1, label = 'Dial' }]";
    let mut desk = Desk::running(&[(SCREEN, screen)]);
    desk.harness.get_by_label("New Dial").focus();
    desk.settle();
    desk.keys(&[Key::ArrowRight, Key::ArrowRight, Key::ArrowRight, Key::Enter]);
    assert!(desk.shows("Set First speed to 20.3?"));
    desk.click("Cancel");

    let track = desk.rect("New Dial");
    desk.drag(track.center(), track.right_center());
    desk.run_for(1);
    assert_eq!(desk.value("Dial"), "20.0");
    desk.click("Confirm");
    desk.run_for(1);
    assert_eq!(desk.value("Dial"), "50.0");
    desk.click("Details");
    assert!(desk.shows("Faceplate") && desk.shows("Back"));
}
