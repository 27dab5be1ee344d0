//! Keys typed into both faces of a form, and into PROKON's masks.

use crate::operator::Window;
use crate::support::{Scratch, assert_has};
use egui::{Event, Key};
use egui_kittest::kittest::{NodeT, Queryable};

const PLANT: &str = "include = ['more.toml', 'list.csv']
[signal.low] # the lower one
type = 'float'
initial = 1
limits = { lo = 0.5, hi = 8 }   # by the permit

[signal.high]
type = 'float'
initial = 5
";
const MORE: &str = "template.t.signal = { type = 'float', limits = { lo = 1, hi = 9 } }\r\nsignal.made.template = 't'\r\n";
const BAND: &str = "key = 'F2'
field = [
    { name = 'a', write = 'low', help = 'The band begins here.' },
    { name = 'b', write = 'high', checks = [{ that = 'b > a', message = 'Too low' }] },
]";

fn plant(header: &str) -> Scratch {
    let scratch = Scratch::with_plant(&format!("{header}{PLANT}"));
    scratch.write("p/more.toml", MORE);
    scratch.write("p/list.csv", "name;type;limits.hi\nlisted;float;2,5\n");
    scratch.write("p/dialogs/band.toml", BAND);
    scratch
}

fn read(scratch: &Scratch, name: &str) -> String {
    std::fs::read_to_string(scratch.path(name)).unwrap()
}

impl Window {
    /// All in one frame, as fast typing on a slow machine arrives. Keys are named in brackets.
    pub(crate) fn keys(&mut self, typed: &str) {
        for (place, part) in typed.split(['[', ']']).enumerate() {
            let key = |pressed| Event::Key {
                key: Key::from_name(part).unwrap(),
                physical_key: None,
                pressed,
                repeat: false,
                modifiers: Default::default(),
            };
            let events = if place % 2 == 0 {
                vec![Event::Text(part.into())]
            } else {
                vec![key(true), key(false)]
            };
            self.harness.input_mut().events.extend(events);
        }
        self.settle();
    }

    #[track_caller]
    pub(crate) fn assert_shows(&self, text: &str) {
        let labels = self
            .harness
            .root()
            .children_recursive()
            .map(|it| it.accesskit_node())
            .filter_map(|it| it.label().or(it.value()));
        assert_has(&Vec::from_iter(labels).join(" | "), &[text]);
    }
}

#[test]
fn both_faces_take_the_same_keys() {
    for face in [None, Some("Character screen")] {
        let scratch = plant("");
        let mut window = Window::open(&scratch, &scratch.path("p"));
        window.keys("[F2]");
        face.into_iter().for_each(|it| window.click(it));
        window.keys("?");
        window.assert_shows("The band begins here.");
        window.keys("[Escape]7[Tab][Enter]");
        window.assert_shows("Too low");
        assert!(!window.harness.get_by_label("Project").accesskit_node().is_focused());
        window.keys("9x[Backspace],5[Home]1[Enter]");
        window.assert_shows("high to 19.5: done");
        window.keys("[Enter]");
        assert!(!window.shows("Character screen"));
        window.close();
        assert_eq!([scratch.values("low"), scratch.values("high")], [["1", "7"], ["5", "19.5"]]);
    }
}

#[test]
fn a_function_key_takes_the_keyboard_from_a_faceplate() {
    let scratch = plant("");
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.click("Signals");
    window.click("high");
    assert!(window.harness.get_by_label("New Value").is_focused());
    window.keys("[F2]3[Tab]");
    window.assert_shows("low: 3");
    assert!(!window.shows("Confirm"));
    window.close();
}

#[test]
fn a_half_filled_form_survives_an_edit_of_its_file() {
    let scratch = plant("");
    let mut window = Window::start(&scratch, &scratch.path("p"), false);
    window.await_text("1.000", true);
    window.harness.key_press(Key::F2);
    window.await_text("low: 1", true);
    window.harness.input_mut().events.push(Event::Text("3".into()));
    window.harness.key_press(Key::Tab);
    window.harness.event(Event::Text("44".into()));
    window.await_text("high: 44", true);
    scratch.write("p/dialogs/band.toml", BAND.replace("field = [", "field = [{ name = 'new' },"));
    window.await_text("new: ", true);
    window.assert_shows("low: 3");
    window.assert_shows("high: 44");
    window.close();
}

#[test]
fn masks_change_master_data_and_keep_the_rest_of_the_files() {
    let scratch = plant("");
    let (mut window, before) =
        (Window::open(&scratch, &scratch.path("p")), read(&scratch, "p/plant.toml"));
    window.keys("[F1]gre[Enter]low[F12][Tab]9[F12]");
    window.assert_shows("`hi` is below `lo`, which is 9");
    window.keys("0,25[Tab][Delete][Tab]9[F12]y[Enter]");
    window.assert_shows("low is changed in plant.toml");
    let after = before.replace("lo = 0.5, hi = 8", "lo = 0.25, hihi = 9");
    assert_eq!(read(&scratch, "p/plant.toml"), after);

    window.keys("[Enter]made[F12]");
    window.assert_shows("High limit: 9");
    window.keys("[Tab][Delete][Tab]7[F12]y[Enter][Enter]listed[F12]");
    window.assert_shows("High limit: 2.5");
    assert_eq!(
        read(&scratch, "p/more.toml"),
        format!(
            "{MORE}\r\n[adjust.made]\r\nwithout = [\"limits.lo\"]\r\nlimits = {{ hi = 7 }}\r\n"
        )
    );
    window.keys("[Escape]made[F12]");
    window.assert_shows("High limit: 7");
    assert!(!window.shows("Low limit: 1"));
    window.keys("[Escape][Escape][Escape]");
    window.close();
    assert_has(&scratch.ok("journal p"), &["low,master_data,changed", "Low limit: 0,25, was 0.5"]);
}

#[test]
fn each_kind_of_master_data_is_created_and_deleted() {
    let scratch = plant("signal.runs.type = 'bool'\n");
    let (mut window, before) =
        (Window::open(&scratch, &scratch.path("p")), read(&scratch, "p/plant.toml"));
    for (code, keys, line) in [
        ("SIG", "[Tab][Tab][Tab]Shut; Open", r#"states = ["Shut", "Open"]"#),
        ("MEW", "[Tab]bar[Tab]0; 2,5", "range = [0, 2.5]"),
        ("ZAE", "[Tab][Tab][Tab]high", r#"source = { device = "prokon", meter = "high" }"#),
        ("LAB", "[Tab][Tab][Tab]3d", r#"laboratory = true, valid = "3d""#),
        ("SAM", "[Tab][Tab][Tab]runs; low > 2", r#"any = ["runs", "low > 2"]"#),
        ("EZA", "[Tab]runs", r#"count = "runs""#),
        ("WAR", "[Tab]runs[Tab]500", "maintenance = { service = { every = 500 } }"),
    ] {
        window.keys(&format!("[F1]{code}[Enter]a.new[F12]{keys}[F12]y[Enter]"));
        window.assert_shows("a.new is created in plant.toml");
        assert_has(&read(&scratch, "p/plant.toml"), &["[signal.a.new]", line]);

        window.keys(&format!("[Enter][Escape]{code}[Enter]a.new[Enter]y[Enter]y[Enter]"));
        assert_eq!(read(&scratch, "p/plant.toml"), before, "{code}");
        window.keys("[Escape][Escape][Escape]");
    }
    window.close();
}

#[test]
fn masks_enter_values_show_logs_and_check_the_right() {
    let scratch = plant(
        "rights.master_data = ['nobody at all']\nsignal.cod = { type = 'float', source = { device = 'prokon', laboratory = true } }\n",
    );
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.run_for(7200);
    window.keys("[F1]mew[Enter]low[F12]");
    window.assert_shows("is not among `rights.master_data`");
    window.keys("[Escape]lwe[Enter]low[Enter]8,5[F12]");
    window.assert_shows("This is no laboratory value");
    window.keys("[Escape]cod[Enter]8,5[F12]y[Enter]");
    window.assert_shows("Set cod to 8.5: done");
    window.keys("[Enter][Escape]kor[Enter]high[Enter]2024-01-01 01:00[Enter][Enter][Enter]6[Enter]Misread[Enter]y[Enter]");
    window.assert_shows("6: done");
    window.keys("[Enter][Escape]");
    for (code, line) in [("sto", "unacknowledged"), ("mel", "rights.master_data"), ("wer", "8.5")] {
        window.keys(&format!("{code}[Enter][F12]"));
        window.assert_shows(line);
        window.keys("[Escape][Escape]");
    }
    window.close();
    assert_has(&scratch.ok("history p --signal high"), &["01:00:00Z,high,6,manual"]);
}

#[test]
fn keys_that_were_meant_for_another_form_write_nothing() {
    let scratch = plant("");
    scratch.write("p/dialogs/brief.toml", "key = 'F3'\ntimeout = '3s'\nfield = [{ name = 'a' }]");
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.keys("[F2]");
    window.keys("[F3]");
    window.run_for(4);
    window.keys("2[F12]");
    window.assert_shows("This form has come by itself");
    window.keys("[F1]3[F12]");
    window.close();
    assert_eq!(scratch.values("low"), ["1", "3"]);
}

#[test]
fn a_deleted_signal_leaves_the_comments_above_it() {
    let scratch = plant("");
    let before = read(&scratch, "p/plant.toml");
    scratch.write(
        "p/plant.toml",
        format!(
            "{before}# Safety notes\n\n[signal.old]\ntype = 'float'\n[signal.last]\ntype = 'int'\n"
        ),
    );
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.keys("[F1]mew[Enter]old[Enter]y[Enter]y[Enter]");
    window.close();
    assert_eq!(
        read(&scratch, "p/plant.toml"),
        format!("{before}# Safety notes\n[signal.last]\ntype = 'int'\n")
    );
}

/// The program on a pseudo-terminal.
#[cfg(unix)]
pub(crate) struct Terminal {
    keyboard: serialport::TTYPort,
    _line: serialport::TTYPort,
    running: crate::support::Running,
}

#[cfg(unix)]
impl Terminal {
    pub(crate) fn run(scratch: &Scratch, words: &str) -> Self {
        let (keyboard, line) = serialport::TTYPort::pair().unwrap();
        let running = scratch.spawn_on(words, &serialport::SerialPort::name(&line).unwrap());
        Self { keyboard, _line: line, running }
    }

    /// Returns what has been shown meanwhile.
    #[track_caller]
    pub(crate) fn type_until(&mut self, keys: &str, expected: &str) -> String {
        use std::io::{Read, Write};
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        let (mut seen, mut bytes) = (String::new(), [0; 4096]);
        crate::support::wait_for(expected, || {
            let count = self.keyboard.read(&mut bytes).unwrap_or(0);
            seen += &String::from_utf8_lossy(&bytes[..count]);
            seen.contains(expected)
        });
        seen
    }

    pub(crate) fn end(mut self) {
        self.type_until("\x03", "\x1b[?1049l");
        assert_eq!(self.running.wait(), Some(0));
    }
}

#[cfg(unix)]
#[test]
fn a_terminal_has_the_character_face() {
    let scratch = plant("");
    assert_has(&scratch.fails(1, "dialogs p"), &["this needs a terminal"]);
    let mut terminal = Terminal::run(&scratch, "dialogs p");
    terminal.type_until("", "Change master data");
    terminal.type_until("\x1bOQ", "high : ");
    terminal.type_until("7\x1b[B2\x13", "Too low");
    terminal.type_until("8\r", "high to 8: done");
    terminal.end();
    assert_eq!(scratch.values("high"), ["5", "8"]);
}

#[test]
fn a_screenshot_of_a_dialog_shows_that_dialog() {
    let scratch = Scratch::with_plant("signal.a.type = 'float'");
    scratch.write("p/dialogs/one.toml", "field = [{ name = 'a', write = 'a' }]");
    let [dialog, masks] = ["one", "masks"].map(|view| {
        scratch.ok(&format!("screenshot p --screen {view} --size 800x480 --out {view}.png"));
        std::fs::read(scratch.path(&format!("{view}.png"))).unwrap()
    });
    assert!(dialog != masks);
}
