//! PEARL through the real program: its tools, and a program in a plant.

use crate::operator::Window;
use crate::support::{Scratch, assert_has, wait_for};

fn program(system: &str, problem: &str) -> String {
    format!(
        "MODULE(a); SYSTEM; o: StdOut; {system}\nPROBLEM; SPC o DATION OUT SYSTEM ALPHIC;\n{problem}\nMODEND;\n"
    )
}

#[test]
fn check_shows_every_error_with_its_line() {
    let scratch = Scratch::new();
    scratch.write(
        "a.prl",
        program("", "DCL count FIXED;\nt: TASK MAIN; count := 1.5;\n  cuont := 2; END;"),
    );
    let errors = scratch.fails(1, "pearl check a.prl");
    assert_has(
        &errors,
        &["a.prl:4:24", "count := 1.5;", "ROUND", "a.prl:5:3", "did you mean `count`?", "2 errors"],
    );
    scratch.write("b.prl", program("", "DCL on BIT; t: TASK MAIN; on := TRUE; END;"));
    assert_has(&scratch.fails(1, "pearl check b.prl"), &["'1'B"]);
    assert_has(&scratch.fails(1, "pearl run none.prl"), &["cannot read none.prl"]);
    assert_has(&scratch.fails(2, "pearl run --fast a.prl"), &["'--fast'", "Usage"]);

    scratch.write("p/plant.toml", "format = 1\ndevice.c = { plugin = 'pearl', files = ['a.prl'] }\nsignal.f = { type = 'int', formula = '1' }");
    assert_has(&scratch.fails(1, "check p"), &["plant.toml:2:41", "cannot read a.prl"]);
    scratch.write(
        "p/a.prl",
        program("\n f: Plant('f');", "SPC f DATION OUT SYSTEM BASIC FIXED; t: TASK MAIN; END;"),
    );
    assert_has(&scratch.fails(1, "check p"), &["p/a.prl:2:2", "`f` is read-only"]);
    assert_eq!(scratch.ok("pearl check p/a.prl"), "no errors\n");
    assert_has(&scratch.fails(1, "pearl run p/a.prl"), &["this needs a plant"]);
}

#[test]
fn run_ends_when_no_task_can_run_again() {
    let scratch = Scratch::new();
    let run = |problem: &str, flags: &str| {
        scratch.write("a.prl", program("", problem));
        let ended = scratch.run(&format!("pearl run a.prl {flags}"));
        (ended.status, ended.out, ended.err)
    };
    let daily = "u: TASK; PUT DATE, NOW TO o BY A, T(9), SKIP; END; t: TASK MAIN; AT 6:00:00 ALL 24 HRS ACTIVATE u; END;";
    assert_eq!(
        run(daily, "--virtual --for 2d"),
        (0, "2024-01-01  6:00:00\n2024-01-02  6:00:00\n".into(), String::new())
    );
    assert_eq!(run("t: TASK MAIN; AFTER 0.01 SEC RESUME; PUT 'late' TO o; END;", "").1, "late");

    let hog = "hog: TASK MAIN; REPEAT END; END; t: TASK PRIO 1 MAIN; AFTER 24 HRS RESUME; TERMINATE hog; PUT DATE TO o; END;";
    assert_eq!(run(hog, "--virtual").1, "2024-01-02");
    assert_eq!(run(&hog.replace("24 HRS", "0.02 SEC"), "").0, 0);

    let (status, out, err) = run(
        "DCL s SEMA; f: PROC; f; END;\nu: TASK MAIN; f; END;\nt: TASK MAIN; PUT 'on' TO o; REQUEST s; END;",
        "",
    );
    assert_eq!((status, out.as_str()), (1, "on"));
    assert_has(
        &err,
        &[
            "a.prl:3: the task u has ended with StackOverflowSignal",
            "deadlock:\n  t waits for the semaphore s (a.prl:5)",
        ],
    );
}

#[test]
fn run_answers_its_input_line_by_line() {
    let scratch = Scratch::new();
    let echo = "SPC i DATION IN SYSTEM ALPHIC; DCL n FIXED; t: TASK MAIN; REPEAT GET n FROM i BY F(9), SKIP; PUT 2 * n TO o BY F(3), SKIP; END; END;";
    scratch.write("a.prl", program("i: StdIn;", echo));
    let mut running = scratch.spawn("pearl run a.prl");
    for (line, all) in [("4", "  8\n"), ("21", "  8\n 42\n")] {
        running.type_line(line);
        wait_for("the answer", || scratch.stdout() == all);
    }
}

const PLANT: &str = "device.c = { plugin = 'pearl', files = ['a.prl'] }
    signal.count = { type = 'int', source = { device = 'c' } }
    signal.valve = { type = 'int', range = [0, 9] }";

fn counter(step: &str) -> String {
    program(
        "out: Plant('count'); valve: Plant('valve');",
        &format!(
            "SPC (out, valve) DATION OUT SYSTEM BASIC FIXED; DCL n FIXED;
u: TASK; n := n + {step}; SEND n TO out; END;
t: TASK MAIN; ALL 0.02 SEC ACTIVATE u; END;
open: TASK; SEND 10 TO valve; END;
flood: TASK; REPEAT SEND 1 TO valve; END; END;"
        ),
    )
}

#[test]
fn saving_a_program_reloads_it_unless_it_is_faulty() {
    let scratch = Scratch::with_plant(PLANT);
    scratch.write("p/a.prl", counter("1"));
    let running = scratch.spawn("run p");
    scratch.await_events("plant run started", 1);
    scratch.write("p/a.prl", counter("'one'"));
    scratch.await_events("plant project rejected", 1);
    scratch.write("p/a.prl", counter("1000"));
    scratch.await_events("c program restarted", 1);
    assert_eq!(running.end("TERM"), Some(0));

    assert_has(&scratch.ok("journal p"), &["p/a.prl:4:15: `+` does not take"]);
    let values: Vec<i64> =
        scratch.values("count").iter().filter_map(|it| it.parse().ok()).collect();
    let mut steps: Vec<_> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.dedup();
    assert_eq!(steps, [1, 1000]);
}

#[test]
fn a_refused_command_is_a_signal_and_a_flood_of_commands_stops_nothing() {
    let scratch = Scratch::with_plant(PLANT);
    scratch.write("p/a.prl", counter("1"));
    scratch.write(
        "p/tests/a.toml",
        "step = [
          { console = 'c activate open' },
          { journal = { source = 'c', condition = 'task.open', text = 'CommandRefusedSignal' } },
          { console = 'c activate flood' },
          { expect = 'count == 5', within = '0.1s' },
        ]",
    );
    scratch.ok("test p");
}

#[test]
fn the_window_steers_a_task() {
    let scratch = Scratch::with_plant(PLANT);
    scratch.write("p/a.prl", counter("1"));
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.with_app(|app| app.show("c")).unwrap();
    window.await_text("Prevent u", true);
    for label in ["Prevent u", "Confirm"] {
        window.click(label);
    }
    window.await_text("scheduled", false);
    assert!(window.shows("Prevent u: done"));
}

#[test]
fn a_scenario_tells_of_a_task_that_has_died() {
    let scratch = Scratch::with_plant("device.c = { plugin = 'pearl', files = ['a.prl'] }");
    scratch.write("p/a.prl", program("", "DCL n FIXED; t: TASK MAIN; n := 1 // n; END;"));
    scratch.write("p/tests/a.toml", "step = [{ wait = '1s' }]");
    assert_has(
        &scratch.ok("test p"),
        &["warning: at the end, the alarm c,task.t stands", "a.prl:3"],
    );
    scratch.write(
        "p/tests/a.toml",
        "step = [{ wait = '1s' }, { alarm = { source = 'c', condition = 'task.t' } }]",
    );
    assert!(!scratch.ok("test p").contains("warning"));
    scratch.write("p/tests/a.toml", "step = [{ wait = '1s' }, { expect = 'false' }]");
    assert_has(&scratch.run("test p").out, &["this does not hold", "the alarm c,task.t stands"]);
}
