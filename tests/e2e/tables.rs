//! From a table to a plant and into the archive: `new --from`, `replay` and `import`.

use crate::support::{Scratch, assert_has};

#[test]
fn a_recording_becomes_a_project_that_archives_every_value_exactly() {
    let mut rng = fastrand::Rng::with_seed(6);
    // Like a real logger's file, its clock jumps back an hour in the middle.
    let mut rows: Vec<_> = (0..5_000_i64)
        .map(|row| (if row < 3_000 { row } else { row - 12 } * 300, rng.f64() * 100.0))
        .collect();
    let time = |second: i64| jiff::Timestamp::from_second(1_386_018_900 + second).unwrap();
    let table: String = rows
        .iter()
        .map(|(second, value)| format!("{},{value}\n", time(*second).strftime("%F %T")))
        .collect();
    let scratch = Scratch::new();
    scratch.write("machine.csv", format!("timestamp,value\n{table}"));
    assert_has(&scratch.fails(0, "new p --from machine.csv"), &["machine.csv:3002"]);
    std::fs::remove_file(scratch.path("machine.csv")).unwrap();

    scratch.ok(&format!("run p --virtual --start {}", time(0)));
    rows.sort_by_key(|(second, _)| *second);
    let expected: Vec<_> = rows
        .iter()
        .map(|(second, value)| format!("{} value {value} good", time(*second)))
        .collect();
    assert!(scratch.columns("history p", &[0, 1, 2, 3]) == expected);
}

#[test]
fn a_bare_matrix_replays_at_a_given_spacing_and_raises_its_alarm() {
    let scratch = Scratch::with_plant(
        "device.r = { plugin = 'replay', file = 'm.dat', every = '3m' }
         signal.pressure = { type = 'float', source = { device = 'r', column = 2 }, limits.hi = 2900 }",
    );
    scratch.write("p/m.dat", "   2.5e-01   2.7e+03\n   2.4e-01   2.9e+03\n   0.0e+00   3.0e+03\n");
    scratch.ok("run p --virtual");
    assert_has(&scratch.ok("journal p"), &["2024-01-01T00:06:00Z,pressure,hi,raised,3000,"]);
}

#[test]
fn any_column_name_gives_a_working_signal() {
    let scratch = Scratch::new();
    let header = "Zeit;Größe [m³/h];größe;and;1;\"a\"\"'\nb\";type;${x};Note";
    scratch.write("plant.toml", format!("{header}\n01/02/2024 10:00;1,5;2;3;4;5;on;7;=1+1\n"));
    assert_has(
        &scratch.fails(1, "new p --from plant.toml"),
        &["plant.toml:3", "`--dates dmy` or `--dates mdy`"],
    );
    assert!(!scratch.path("p").exists());
    scratch.ok("new p --from plant.toml --dates dmy");
    assert_has(&scratch.ok("check p"), &["signals: 8, screens: 2"]);
    scratch.ok("run p --virtual");
    assert_eq!(
        scratch.columns("history p", &[1, 2]),
        [
            "a_b 5",
            "and_4 3",
            "column_1 4",
            "größe 1.5",
            "größe_3 2",
            "note '=1+1",
            "type true",
            "x 7"
        ]
    );
    assert_has(&scratch.fails(1, "new p"), &["not an empty folder"]);
}

const LABORATORY: &str = "[signal]\nlab.cod = { type = 'float', text = 'COD (raw)' }\nlab.ok = { type = 'bool', text = 'Passed' }\n";

#[test]
fn an_import_matches_columns_by_name_or_text_and_can_be_repeated() {
    let scratch = Scratch::new();
    scratch.write("p/plant.toml", format!("format = 1\ntimezone = 'Europe/Berlin'\n{LABORATORY}"));
    scratch.write("a.csv", b"Pr\xfcfung\nDatum;cod (raw);lab.ok;Other\n01.07.2024 12:00;38,5;ja;1\n01.07.2024 12:10;;nein;2\n01.07.2024 12:20;40;;3\n");
    let ended = scratch.run("import p a.csv");
    assert_has(&ended.out, &["4 samples added"]);
    assert_has(&ended.err, &["left out: \"Other\""]);
    assert_has(&scratch.ok("import p a.csv"), &["0 samples added, 4 there already"]);
    assert_eq!(
        scratch.ok("history p --from 2024-07-01T10:00:00Z --to 2024-07-01T12:20"),
        "time,signal,value,quality\n2024-07-01T10:00:00Z,lab.cod,38.5,good\n\
         2024-07-01T10:00:00Z,lab.ok,true,good\n2024-07-01T10:10:00Z,lab.ok,false,good\n"
    );
    assert_eq!(
        scratch.ok("history p --signal lab.cod --every 1d"),
        "time,signal,mean,min,max,count\n2024-06-30T22:00:00Z,lab.cod,38.5,38.5,40,2\n"
    );
}

#[test]
fn an_import_that_is_in_doubt_stores_nothing() {
    let scratch =
        Scratch::with_plant(&format!("{LABORATORY}twin = {{ type = 'bool', text = 'Passed' }}"));
    for (table, cause) in [
        ("time,x\n2024-01-01,1\n", "no column matches"),
        ("time,lab.cod,Passed\n2024-01-01,1,on\n", "matches both `lab.ok` and `twin`"),
        ("time,lab.cod,COD (raw)\n2024-01-01,1,2\n", "columns 2 and 3 both match"),
        ("time,lab.cod\n2024-01-01,1\n2024-13-45,2\n", "a.csv:3"),
        ("lab.cod\n1\n", "--start and --every"),
    ] {
        scratch.write("a.csv", table);
        assert_has(&scratch.fails(1, "import p a.csv"), &[cause]);
        assert_eq!(scratch.ok("history p"), "time,signal,value,quality\n");
    }
    scratch.ok("import p a.csv --start 2024-01-01 --every 1h");
    assert_eq!(scratch.values("lab.cod"), ["1"]);
}

#[test]
fn texts_and_states_are_taken_as_written_by_replay_and_import_alike() {
    let table = "time,batch,mode,run\n2024-01-01,007,On,Running\n2024-01-02,1.10,off,0\n2024-01-03,1e3,7,yes\n";
    for command in ["import p p/t.csv", "run p --virtual"] {
        let scratch = Scratch::with_plant(
            "device.r = { plugin = 'replay', file = 't.csv' }
             [signal]
             batch = { type = 'text', source = { device = 'r', column = 'batch' } }
             mode = { type = 'int', states = ['Off', 'Auto', 'On'], source = { device = 'r', column = 3 } }
             run = { type = 'bool', states = ['Stopped', 'Running'], source = { device = 'r', column = 'run' } }",
        );
        scratch.write("p/t.csv", table);
        assert_has(&scratch.fails(0, command), &["t.csv:4: \"7\" is no state for `mode`"]);
        assert_eq!(scratch.values("batch"), ["007", "1.10", "1e3"]);
        assert_eq!(scratch.values("mode"), ["2", "0", ""]);
        assert_eq!(scratch.values("run"), ["true", "false", "true"]);
    }
}

#[test]
fn a_guess_about_a_table_is_never_silent() {
    let scratch = Scratch::with_plant("include = ['list.csv']");
    for (table, warning) in [
        ("Time a b c\n0 1 2 3\n1 4   6\n2 7 8 9\n", "a.csv:3: the row has 3 of 4 cells"),
        ("Time,a\n115959,1\n120000,2\n", "\"115959\" is read as a number of seconds"),
        ("Date,a\n2021,1\n2022,2\n", "\"2021\" is read as a number of seconds"),
    ] {
        scratch.write("a.csv", table);
        assert_has(&scratch.fails(0, "replay describe a.csv"), &[warning]);
    }
    scratch.write("p/list.csv", "name;type;initial\na;float;0,25\nb;float;1.250\n");
    assert_has(&scratch.fails(1, "check p"), &["list.csv:3:9", "1 error"]);
}

#[test]
fn a_later_sample_of_the_same_time_stays_the_later_one() {
    let scratch = Scratch::with_plant(LABORATORY);
    for value in ["1.5", "2.5"] {
        scratch.write(
            "a.csv",
            format!("time,lab.cod\n2023-01-01 00:00,{value}\n2023-01-01 01:00,9\n"),
        );
        scratch.ok("import p a.csv");
    }
    scratch.ok("run p --virtual");
    assert_eq!(scratch.values("lab.cod"), ["1.5", "2.5", "9", "0"]);
}
