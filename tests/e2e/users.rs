//! Accounts and roles, in the window, at the console and on the command line.

use crate::operator::Window;
use crate::support::{Scratch, assert_has, wait_for};
use egui::{Key, Modifiers};
use egui_kittest::kittest::Queryable;

const PASSWORD: &str = "Schlüssel 42";
const PLANT: &str = "device.rig.plugin = 'sim'
signal.target = { type = 'float', text = 'Target', unit = 'bar', initial = 5, limits = { hi = 8 } }
signal.tuning.gain = { type = 'float', text = 'Gain', initial = 1 }
signal.twice = { type = 'float', formula = 'target * 2' }
";

/// With the viewer vera, the operator otto and the engineer erna, and these lines before them.
fn plant(header: &str) -> Scratch {
    let scratch = Scratch::with_plant(PLANT);
    scratch.write("p/users.toml", format!("engineers_only = ['tuning'] # ask first\n{header}\n"));
    for (name, role) in [("vera", "viewer"), ("otto", "operator"), ("erna", "engineer")] {
        let added =
            scratch.run_with(&format!("user add p {name} --role {role}"), &format!("{PASSWORD}\n"));
        assert_eq!(added.status, 0, "{}", added.err);
    }
    scratch
}

/// Event, user and text of the journal's lines that have a user.
fn deeds(scratch: &Scratch) -> String {
    scratch.columns("journal p", &[3, 5, 6]).join("\n")
}

impl Window {
    fn log_in(&mut self, name: &str, password: &str) {
        self.shortcut(Modifiers::COMMAND, Key::L);
        self.keys(name);
        self.shortcut(Modifiers::NONE, Key::Enter);
        self.keys(password);
        self.shortcut(Modifiers::NONE, Key::Enter);
    }

    fn type_at_console(&mut self, line: &str) {
        self.search("console", Modifiers::NONE);
        self.harness.get_by_label("Console command").focus();
        self.settle();
        self.keys(line);
        self.shortcut(Modifiers::NONE, Key::Enter);
    }
}

#[test]
fn accounts_are_kept_as_hashes_and_a_damaged_file_opens_nothing() {
    let scratch = plant("");
    assert_eq!(scratch.ok("user list p"), "vera viewer\notto operator\nerna engineer\n");
    let file = std::fs::read_to_string(scratch.path("p/users.toml")).unwrap();
    assert!(
        file.matches("$argon2id$").count() == 3
            && !file.contains(PASSWORD)
            && file.contains("# ask first")
    );
    for (line, input, cause) in [
        ("user add p otto --role viewer", "long enough", "there is a user otto already"),
        ("user add p guest --role viewer", "long enough", "stands for whoever is not logged in"),
        ("user password p otto", "short", "8 to 256 characters"),
        ("user password p oto", "long enough", "did you mean `otto`?"),
        ("user add tank anna --role viewer", "long enough", "a built-in example has no accounts"),
    ] {
        assert_has(&scratch.run_with(line, input).err, &[cause]);
    }
    scratch.ok("user remove p vera");
    scratch.ok("user remove p otto");
    assert_has(&scratch.fails(1, "user remove p erna"), &["erna is the last user"]);

    for (text, cause) in [
        ("", "this file has no user"),
        ("[user.a]\nrole = 'engineer'\npassword = 'in the clear'", "users.toml:3:12"),
        ("[user.a]\nrole = 'enginer'\npassword = ''", "did you mean `engineer`?"),
        (&file.replace("'tuning'", "'tunning'"), "did you mean `tuning`?"),
    ] {
        scratch.write("p/users.toml", text);
        let errors = scratch.fails(1, "run p --virtual --for 1s");
        assert!(errors.contains(cause) && !errors.contains("in the clear"), "{errors}");
    }
}

#[test]
fn the_engine_holds_each_way_to_the_plant_against_the_role() {
    let scratch = plant("");
    scratch.write(
        "p/dialogs/tune.toml",
        "key = 'F2'\nfield = [{ name = 'a', write = 'tuning.gain' }]",
    );
    scratch.write("p/dialogs/aim.toml", "key = 'F3'\nfield = [{ name = 'a', write = 'target' }]");
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.type_at_console("target = 6");
    window.assert_shows("refused: this takes an operator, and nobody is logged in");

    window.log_in("otto", "a wrong guess");
    window.assert_shows("The name or the password is wrong");
    window.shortcut(Modifiers::NONE, Key::Escape);
    window.log_in("vera", PASSWORD);
    window.keys("[F3]");
    assert!(!window.shows("Character screen"));
    window.search("quit", Modifiers::NONE);
    window.assert_shows("The plant is not stopped: this takes an operator, which vera is not");

    window.log_in("otto", PASSWORD);
    window.type_at_console("target = 7");
    window.type_at_console("tuning.gain = 2");
    window.assert_shows("this takes an engineer, which otto is not");
    window.click("Signals");
    window.keys("[F2]3[F12]");
    window.assert_shows("refused: this takes an engineer, which otto is not");
    ["[Escape]", "[F3]7.5[F12]", "[Escape]"].into_iter().for_each(|keys| window.keys(keys));
    window.keys("[F1]mew[Enter]target[Enter][Enter]");
    window.assert_shows("his takes an engineer, which otto is not");
    window.keys("[Escape][Escape]");
    window.search("twice", Modifiers::SHIFT);
    window.assert_shows("It cannot be changed: this takes an engineer");

    window.log_in("erna", PASSWORD);
    window.keys("[F2]4[F12][Escape]");
    window.close();
    assert_eq!(scratch.values("target"), ["5", "7", "7.5"]);
    assert_eq!(scratch.values("tuning.gain"), ["1", "4"]);
    assert_has(
        &deeds(&scratch),
        &[
            "refused guest Target not set to 6 bar",
            "refused otto A log-in as otto has failed",
            "refused vera A dialog is not used",
            "logged out vera vera has logged out\nlogged in otto",
            "written otto Target set to 7 bar, was 5 bar",
            "written otto Target set to 7.5 bar, was 7 bar",
            "refused otto Gain not set to 3",
            "refused otto Master data is not changed",
            "written erna Gain set to 4, was 1",
        ],
    );
}

#[test]
fn without_input_a_log_in_ends_and_a_guest_may_see_only_the_banner() {
    let scratch = plant("guest = 'none'\nlog_out_after = '300ms'");
    let mut window = Window::open(&scratch, &scratch.path("p"));
    assert!(
        window.shows("Nobody is logged in") && window.shows("No alarms") && !window.shows("Target")
    );
    window.shortcut(Modifiers::COMMAND, Key::K);
    assert!(!window.shows("Search signals, screens"));
    window.log_in("erna", PASSWORD);
    window.await_text("Nobody is logged in", true);
    window.close();
    assert_has(
        &deeds(&scratch),
        &["logged in erna", "logged out erna erna is logged out, for lack of input"],
    );
}

#[test]
fn the_console_and_the_commands_that_write_ask_for_a_password() {
    let scratch = plant("");
    let mut plant = scratch.spawn("run p --console");
    for line in ["target = 1", "login otto", PASSWORD, "target = 9", "rig anything"] {
        plant.type_line(line);
    }
    scratch.await_events("rig console refused", 1);
    scratch.write("p/plant.toml", "a mistake elsewhere");
    scratch.await_events("plant project rejected", 1);
    assert_eq!(scratch.run_with("user password p otto", "another one").status, 0);
    scratch.await_events("plant user logged out", 1);
    plant.type_line("target = 2");
    scratch.await_events("target command refused", 2);
    assert_eq!(plant.end("TERM"), Some(0));
    scratch.write("p/plant.toml", format!("format = 1\n{PLANT}"));
    assert_eq!(scratch.values("target"), ["5", "9"]);
    assert_has(
        &deeds(&scratch),
        &["`anything`: this takes an engineer", "for the account has changed"],
    );
    assert!(!deeds(&scratch).contains(PASSWORD) && !scratch.stderr().contains(PASSWORD));

    let enter = "enter p target 3 --reason test --at 2020-01-01";
    scratch.write("a.csv", "time,target\n2020-02-01 00:00,1\n2020-02-01 00:01,2\n");
    for (line, password, answer) in [
        (enter.into(), "", "give --user"),
        (format!("{enter} --user erna"), "a wrong guess", "the password is wrong"),
        (format!("{enter} --user vera"), PASSWORD, "this takes an operator"),
        (format!("{enter} --user otto"), "another one", "Entered for target"),
        ("import p a.csv --user otto".into(), "another one", "this takes an engineer"),
    ] {
        assert_has(&scratch.run_with(&line, password).err, &[answer]);
    }
    assert_eq!(scratch.run_with("import p a.csv --user erna", PASSWORD).status, 0);
}

#[test]
fn a_project_whose_folder_is_gone_keeps_its_accounts() {
    let scratch = plant("");
    let mut plant = scratch.spawn("run p --console --data data");
    let await_line = |line: &str| wait_for(line, || scratch.stderr().contains(line));
    await_line("run started");
    std::fs::rename(scratch.path("p"), scratch.path("gone")).unwrap();
    await_line("project rejected");
    plant.type_line("target = 1");
    await_line("target command");
    assert_has(&scratch.stderr(), &["target command refused"]);
}

#[cfg(unix)]
#[test]
fn a_terminal_logs_in_without_showing_the_password() {
    let scratch = plant("");
    scratch.write("p/dialogs/aim.toml", "key = 'F2'\nfield = [{ name = 'aim', write = 'target' }]");
    let mut terminal = crate::dialogs::Terminal::run(&scratch, "dialogs p");
    terminal.type_until("", "Ctrl-L logs in");
    terminal.type_until("\x1bOQ", "nobody is logged in");
    terminal.type_until("\x03", "The plant is not stopped");
    terminal.type_until("\x0c", "Name: ");
    let seen = terminal.type_until(&format!("otto\r{PASSWORD}\r"), "Ctrl-L logs otto out");
    assert!(!seen.contains("42\r") && !seen.contains("Schl"), "{seen}");
    terminal.type_until("\x1bOQ", "Target");
    terminal.type_until("6\r", ": done");
    terminal.end();
    assert_eq!(scratch.values("target"), ["5", "6"]);
}
