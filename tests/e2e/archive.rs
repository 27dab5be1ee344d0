//! The archive through the program: crashes, exports and imports, manual entries, and its tools.

use crate::operator::Window;
use crate::support::{Scratch, assert_has, counted, wait_for};
use leitstand_engine::clock::system_time;
use rusqlite::Connection;
use std::time::Duration;

/// So many counters and so much noise that compaction is always under way.
fn busy_plant() -> Scratch {
    let signal = |n| {
        let (ty, role) = if n % 100 == 0 { ("int", "count") } else { ("float", "noise") };
        format!("signal.n{n} = {{ type = '{ty}', source = {{ device = 'd', role = '{role}' }} }}\n")
    };
    let signals: String = (0..301).map(signal).collect();
    Scratch::with_fixture(&format!("device.d = {{ plugin = 'fixture', every = '10s' }}\n{signals}"))
}

fn query<T: rusqlite::types::FromSql>(scratch: &Scratch, sql: &str) -> T {
    let connection = Connection::open(scratch.path("p/data/archive.sqlite")).unwrap();
    connection.query_row(sql, [], |row| row.get(0)).unwrap()
}

#[test]
fn a_kill_at_any_moment_leaves_a_sound_file_with_each_sample_once() {
    let (scratch, mut rng) = (busy_plant(), fastrand::Rng::with_seed(5));
    scratch.ok("run p --virtual --for 1s");
    for _ in 0..12 {
        let running = scratch.spawn("run p --virtual");
        std::thread::sleep(Duration::from_millis(rng.u64(50..900)));
        assert_eq!(running.end("KILL"), None);
    }
    let running = scratch.spawn("run p --virtual");
    wait_for("a compaction", || query::<i64>(&scratch, "SELECT max(count) FROM chunks") > 100);
    assert_eq!(running.end("KILL"), None);
    assert_has(&scratch.ok("archive verify p"), &["ok: "]);
    scratch.ok("run p --virtual --for 1s");

    // Each run counts from 1.
    let counts = scratch.values("n0");
    for run in counts.chunk_by(|_, next| next != "1") {
        assert_eq!(run, counted(run.len()));
    }
    assert_eq!(scratch.values("n300"), counts);
    for stage in ["quarter_hours", "days", "months"] {
        assert_eq!(
            query::<i64>(&scratch, &format!("SELECT sum(count) FROM {stage}")),
            301 * counts.len() as i64
        );
    }
}

#[test]
fn the_stages_and_a_backup_can_be_had_while_the_plant_runs() {
    let scratch = busy_plant();
    scratch.ok("run p --virtual --for 1s");
    let running = scratch.spawn("run p --virtual");
    wait_for("a day", || {
        query::<i64>(&scratch, "SELECT count(*) FROM quarter_hours WHERE signal = 'n0'") > 9
    });
    scratch.write("copy/.keep", "");
    scratch.ok("archive backup p copy/archive.sqlite");
    assert_has(&scratch.ok("archive stats p"), &["Signals   301", "quarter-hours"]);
    drop(running);
    assert_has(&scratch.ok("archive verify --data copy"), &["ok: "]);
    let copied = scratch.columns("history p --data copy --signal n0", &[2]);
    assert!(copied.len() > 800 && scratch.values("n0").starts_with(&copied));
    assert_has(&scratch.fails(1, "archive backup p copy/archive.sqlite"), &["exists"]);
    assert_has(&scratch.fails(2, "archive backup p"), &["backup <PROJECT> <FILE>"]);
    assert_has(&scratch.fails(1, "archive stats tank"), &["there is no archive"]);
}

#[test]
fn verify_names_a_chunk_that_is_damaged_on_the_disk() {
    let scratch = busy_plant();
    scratch.ok("run p --virtual --for 3h");
    let piece: Vec<u8> = query(
        &scratch,
        "SELECT p.bytes FROM pieces AS p JOIN chunks ON p.id = chunks.id + 2 WHERE signal = 8",
    );
    let file = scratch.path("p/data/archive.sqlite");
    let mut bytes = std::fs::read(&file).unwrap();
    let place = bytes.windows(piece.len()).position(|window| window == piece).unwrap();
    bytes[place + 9] ^= 4;
    std::fs::write(file, bytes).unwrap();

    let (verified, read) = (scratch.run("archive verify p"), scratch.run("history p"));
    assert_eq!((verified.status, read.out.lines().count()), (1, 1 + 300 * 1081));
    assert_has(
        &verified.out,
        &["1081 samples of n7 from 2024-01-01T00:00:00Z to", "damaged: 324300 samples are sound"],
    );
    assert_has(&read.err, &["warning: 1081 samples of n7"]);

    // With its whole page gone, a backup still saves the rest.
    let mut bytes = std::fs::read(scratch.path("p/data/archive.sqlite")).unwrap();
    bytes[place / 4096 * 4096..][..4096].fill(0);
    scratch.write("p/data/archive.sqlite", bytes);
    scratch.write("copy/.keep", "");
    assert_has(
        &scratch.fails(0, "archive backup p copy/archive.sqlite"),
        &["warning: 1081 samples of n7"],
    );
    assert_has(&scratch.ok("archive verify --data copy"), &["ok: 32"]);
    assert!(scratch.ok("history p --data copy") == scratch.ok("history p"));
}

const ALL_TYPES: &str = "[signal]\nb.type = 'bool'\nf.type = 'float'\ni.type = 'int'\nt.type = 'text'\na.type = 'array'";

#[test]
fn what_history_prints_imports_again_identically() {
    let printed = "time,signal,value,quality
2024-01-01T00:00:00Z,a,[1 NaN -0],good
2024-01-01T00:00:00Z,b,true,manual
2024-01-01T00:00:00Z,f,-0,good
2024-01-01T00:00:00Z,f,0,good
2024-01-01T00:00:00Z,f,0,good
2024-01-01T00:00:00Z,i,-9223372036854775807,uncertain
2024-01-01T00:00:00Z,t,,good
2024-01-01T00:00:00.000000001Z,f,NaN,good
2024-01-01T00:00:00.000000001Z,t,\"'=1, \"\"2\"\"\n# ü \",good
2024-01-01T00:00:01Z,f,-inf,bad
2024-01-01T00:00:01Z,i,,bad
2024-01-01T00:00:01Z,t, 007,good
2024-01-01T00:00:02Z,f,5e-324,good
";
    let scratch = Scratch::with_plant(ALL_TYPES);
    scratch.write("a.csv", printed);
    assert_has(&scratch.ok("import p a.csv"), &["13 samples added"]);
    assert_has(&scratch.ok("import p a.csv"), &["0 samples added, 13 there already"]);
    assert_eq!(scratch.ok("history p"), printed);

    scratch.write("b.csv", "Export\nTime;Signal;Value;Quality\n02.01.2024 00:00;f;1,5;Good\n02.01.2024 00:00;b;WAHR;good\n02.01.2024 00:00;x;1;good\n");
    assert_has(&scratch.fails(0, "import p b.csv"), &["left out: \"x\""]);
    assert_eq!(scratch.columns("history p --from 2024-01-02", &[1, 2]), ["b true", "f 1.5"]);
    scratch.write("c.csv", "time,signal,value,quality\n2024-02-01T00:00:00Z,f,1,good\n2024-02-01T00:00:00Z,i,1.5,good\n");
    assert_has(&scratch.fails(1, "import p c.csv"), &["c.csv:3: \"1.5\" is no int for `i`"]);
    scratch.write("d.csv", "time,f\n2024-02-01,1\n2204-02-02,2\n");
    assert_has(&scratch.fails(1, "import p d.csv"), &["jumps to 2204-02-02"]);
    assert!(scratch.columns("history p --from 2024-01-03", &[1]).is_empty());
}

#[test]
fn days_follow_the_plants_time_zone() {
    let scratch = Scratch::new();
    scratch.write(
        "p/plant.toml",
        "format = 1\ntimezone = 'Europe/Berlin'\nsignal.x = { type = 'int', initial = 1 }",
    );
    for start in ["2024-03-30", "2024-10-26"] {
        scratch.ok(&format!("run p --virtual --start {start} --for 60h"));
    }
    let days: String = query(
        &scratch,
        "SELECT group_concat(format('%s %g', date, seconds / 3600), ', ') FROM days",
    );
    assert_eq!(
        days,
        "2024-03-30 24, 2024-03-31 23, 2024-04-01 13, 2024-10-26 24, 2024-10-27 25, 2024-10-28 11"
    );
    assert_eq!(
        scratch.columns("history p --every month", &[0]),
        ["2024-02-29T23:00:00Z", "2024-03-31T22:00:00Z", "2024-09-30T22:00:00Z"]
    );
}

#[test]
fn a_correction_says_who_when_and_why_and_leaves_the_original() {
    let scratch =
        Scratch::with_plant("signal.cod = { type = 'float', range = [0, 10], initial = 2 }");
    scratch.ok("run p --virtual --for 1h");
    let before = system_time();
    scratch.ok("enter p cod 12,5 --at 2024-01-01T00:30 --until 2024-01-01T00:45 --reason fouled --user lab");
    assert_eq!(scratch.columns("history p", &[2, 3]), ["2 good", "12.5 manual", "2 good"]);
    assert_eq!(scratch.columns("history p --every 1h", &[2]), ["4.625"]);
    assert_eq!(scratch.columns("history p --every 1h --original", &[2]), ["2"]);
    assert_has(
        &scratch.ok(&format!("journal p --from {before}")),
        &[
            "cod,archive,entered,12.5,lab,cod entered as 12.5 from 2024-01-01T00:30:00Z to 2024-01-01T00:45:00Z: fouled",
        ],
    );
    scratch.write("a.csv", scratch.ok("history p"));
    assert_has(&scratch.ok("import p a.csv"), &["0 samples added"]);
    for (status, line, cause) in [
        (2, "cod 1", "--reason"),
        (2, "cod 1 --bad --reason r", "cannot be used with"),
        (1, "cot 1 --reason r", "did you mean `cod`"),
        (1, "cod x --reason r", "is not a number"),
        (1, "cod 1 --at 2200-01-01 --reason r", "has not come yet"),
        (1, "cod --restore --at 2024-01-01 --reason r", "nothing has been entered"),
    ] {
        assert_has(&scratch.fails(status, &format!("enter p {line}")), &[cause]);
    }
}

#[test]
fn an_absurd_source_time_is_flagged_and_a_late_one_is_kept() {
    for (skew, expected, events) in [
        (-90, "2023-12-31T23:58:30Z 1 good", 0),
        (3_600, "2024-01-01T00:00:00Z 1 uncertain", 1),
        (-1_704_067_200, "2024-01-01T00:00:00Z 1 uncertain", 1),
    ] {
        let scratch = Scratch::with_fixture(&format!(
            "device.d = {{ plugin = 'fixture', every = '1s', skew = {skew} }}
             signal.n = {{ type = 'int', source = {{ device = 'd', role = 'count' }} }}"
        ));
        scratch.ok("run p --virtual --for 5m");
        assert_eq!(scratch.columns("history p", &[0, 2, 3])[0], expected);
        assert_eq!(
            scratch.journal().iter().filter(|line| *line == "d time distrusted").count(),
            events
        );
        assert_eq!(query::<i64>(&scratch, "SELECT sum(count) FROM days"), 301);
    }
}

#[test]
fn the_window_enters_a_value_and_exports() {
    let scratch = Scratch::with_plant("signal.cod = { type = 'float', text = 'COD', initial = 2 }");
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.run_for(600);
    for label in ["Trend", "COD", "Enter a value…"] {
        window.click(label);
    }
    window.type_into("Value", "7,5");
    window.type_into("Time", "2024-01-01 00:05");
    window.click("Enter");
    assert!(window.shows("An entry needs a reason"));
    window.type_into("Reason", "Laboratory");
    window.click("Enter");
    assert!(window.shows("Enter 7.5 for COD at 2024-01-01 00:05:00?"));
    window.click("Confirm");
    window.await_text("It is stored", true);
    window.click("Close");
    assert_eq!(window.trend("COD"), (2.0, 7.5, 0.0));

    window.click("Export…");
    window.type_into("File", &scratch.path("out.csv").display().to_string());
    for answer in ["Wrote", "exists; choose another name"] {
        window.click("Export");
        window.await_text(answer, true);
    }
    assert_eq!(std::fs::read_to_string(scratch.path("out.csv")).unwrap(), scratch.ok("history p"));
    window.click("Journal");
    assert!(window.shows("COD entered as 7.5"));
}

#[test]
fn past_days_stay_when_the_time_zone_changes() {
    for zone in ["America/New_York", "Pacific/Auckland"] {
        let scratch = Scratch::with_plant("signal.x = { type = 'int', initial = 1 }");
        scratch.ok("run p --virtual --for 84h");
        scratch.write(
            "p/plant.toml",
            format!("format = 1\ntimezone = '{zone}'\nsignal.x.type = 'int'"),
        );
        scratch.ok("run p --virtual --for 72h");
        let past = "SELECT group_concat(seconds / 3600) FROM days WHERE date < '2024-01-04'";
        assert_eq!(query::<String>(&scratch, past), "24.0,24.0,24.0");
        assert_eq!(
            query::<f64>(
                &scratch,
                "SELECT sum(seconds) - (SELECT sum(seconds) FROM days) FROM months"
            ),
            0.0
        );
    }
}

#[test]
fn expiry_is_warned_of_only_once_there_has_been_something_to_expire() {
    let keep = "keep = { raw = '1d', quarter_hours = '1d', journal = '1d' }";
    let scratch = Scratch::with_plant(&format!(
        "device.archive = {{ plugin = 'archive', {keep} }}\nsignal.x.type = 'float'"
    ));
    let warn = || {
        ["history p", "history p --every 15m", "journal p"]
            .map(|line| scratch.run(line).err.contains("kept only from"))
    };
    scratch.ok("run p --virtual --for 1h");
    assert_eq!(warn(), [false; 3]);
    scratch.ok("run p --virtual --for 5d");
    assert_eq!(warn(), [true; 3]);
}
