//! Reports, through the command line, the schedule and the window.

use crate::operator::Window;
use crate::support::{Scratch, assert_has, wait_for};
use calamine::{Data, Reader, Xlsx};
use std::fmt::Write;
use std::fs;

const SIGNALS: &str = "
    [signal]
    flow = { type = 'float', text = 'Inflow', unit = 'l/s', precision = 1 }
    meter = { type = 'float', unit = 'm³' }
    pump = { type = 'bool' }
    cod = { type = 'float', archive = false }";

const ROWS: &str = "
    [[section]]
    title = 'Water'
    rows = [
      { signal = 'flow', label = 'flow' },
      { signal = 'flow', label = 'volume', sum = 'integral', per = '1s', factor = 0.001, unit = 'm³' },
      { signal = 'meter', sum = 'increase' },
      { signal = 'pump' },
      { signal = 'cod' },
    ]";

/// A project `p` with the reports `day`, `month` and `year`, which have these keys besides.
fn works(zone: &str, keys: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("p/plant.toml", format!("format = 1\ntimezone = '{zone}'\n{SIGNALS}"));
    for period in ["day", "month", "year"] {
        let text = format!("period = '{period}'\n{keys}\n{ROWS}");
        scratch.write(&format!("p/reports/{period}.toml"), text);
    }
    scratch
}

/// Each of the `samples` is a time and a value, or `bad`.
fn import(scratch: &Scratch, signal: &str, samples: &[(&str, &str)]) {
    let mut table = String::from("time,signal,value,quality\n");
    for (time, value) in samples {
        let (value, quality) = if *value == "bad" { ("", "bad") } else { (*value, "good") };
        writeln!(table, "{time},{signal},{value},{quality}").unwrap();
    }
    scratch.write("table.csv", table);
    scratch.ok("import p table.csv");
}

/// The lines of a report's CSV.
struct Figures(Vec<csv::StringRecord>);

impl Figures {
    fn of(scratch: &Scratch, name: &str, date: &str) -> Self {
        Self::read(&scratch.ok(&format!("report p {name} --date {date} --format csv")))
    }

    fn read(text: &str) -> Self {
        Self(csv::Reader::from_reader(text.as_bytes()).into_records().map(Result::unwrap).collect())
    }

    /// A row's figures of one kind, rounded and with their marks.
    fn all(&self, label: &str, figure: &str) -> Vec<String> {
        let shown = |line: &csv::StringRecord| {
            let value = line[7].parse().map(|it: f64| ((it * 1e6).round() / 1e6).to_string());
            format!("{} {}", value.unwrap_or_default(), &line[8]).trim().into()
        };
        self.0.iter().filter(|line| (&line[2], &line[4]) == (label, figure)).map(shown).collect()
    }

    fn one(&self, label: &str, figure: &str) -> String {
        self.all(label, figure).join(", ")
    }

    fn time(&self, label: &str, figure: &str) -> &str {
        &self.0.iter().find(|line| (&line[2], &line[4]) == (label, figure)).unwrap()[5]
    }
}

/// 10 l/s until 06:30, then 30, bad from 12:15 to 14:00, and then 20.
fn day_of_flow() -> Scratch {
    let scratch = works("UTC", "");
    let samples = [
        ("2024-05-14T00:00:00Z", "10"),
        ("2024-05-14T06:30:00Z", "30"),
        ("2024-05-14T12:15:00Z", "bad"),
        ("2024-05-14T14:00:00Z", "20"),
        ("2024-05-15T00:00:00Z", "20"),
    ];
    import(&scratch, "flow", &samples);
    scratch
}

#[test]
fn a_day_has_means_amounts_and_extremes_and_marks_what_is_missing_or_corrected() {
    let scratch = day_of_flow();
    let day = Figures::of(&scratch, "day", "2024-05-14");
    assert_eq!(day.all("flow", "value")[5..8], ["10", "20", "30"]);
    assert_eq!(day.all("flow", "value")[12..15], ["30 partial", "missing", "20"]);
    assert_eq!(day.all("volume", "value")[11..15], ["108", "27 partial", "missing", "72"]);
    // 6.5 h at 10, 5.75 h at 30 and 10 h at 20 make 437.5 l/s for an hour, in 22.25 h.
    assert_eq!(day.one("flow", "mean"), "19.662921 partial");
    assert_eq!(day.one("volume", "sum"), "1575 partial");
    assert_eq!(day.one("flow", "coverage"), "92.708333");
    assert_eq!(
        (&*day.one("flow", "max"), day.time("flow", "max")),
        ("30 partial", "2024-05-14T06:30:00Z")
    );
    assert_eq!(
        (&*day.one("flow", "min"), day.time("flow", "min")),
        ("10 partial", "2024-05-14T00:00:00Z")
    );
    assert_eq!(day.time("volume", "max"), "2024-05-14T07:00:00Z");
    assert_eq!((day.one("flow", "sum"), day.one("cod", "mean")), ("".into(), "missing".into()));

    scratch.ok("enter p flow 40 --at 2024-05-14T12:15Z --until 2024-05-14T14:00Z --reason r");
    scratch.ok("enter p cod 30 --at 2024-05-14T08:10Z --reason r");
    scratch.ok("enter p cod 50 --at 2024-05-20T08:10Z --reason r");
    let day = Figures::of(&scratch, "day", "2024-05-14");
    assert_eq!(day.all("flow", "value")[11..15], ["30", "37.5 manual", "40 manual", "20"]);
    assert_eq!(day.one("volume", "sum"), "1827 manual");
    assert_eq!(day.one("flow", "max"), "40 manual");
    assert_eq!(day.all("cod", "value")[7..10], ["missing", "30 manual", "missing"]);

    let month = Figures::of(&scratch, "month", "2024-05");
    assert_eq!(month.all("volume", "value")[12..15], ["missing", "1827 manual", "missing"]);
    assert_eq!(month.one("cod", "mean"), "40 partial manual");
    let year = Figures::of(&scratch, "year", "2024");
    assert_eq!(year.all("volume", "value")[3..6], ["missing", "1827 partial manual", "missing"]);
}

#[test]
fn the_days_on_which_the_clocks_change_have_23_and_25_hours() {
    let scratch = works("Europe/Berlin", "");
    import(&scratch, "pump", &[("2024-03-01T00:00:00Z", "true"), ("2024-11-02T00:00:00Z", "true")]);
    for (date, hours) in [("2024-03-31", 23), ("2024-06-01", 24), ("2024-10-27", 25)] {
        let day = Figures::of(&scratch, "day", date);
        assert_eq!(day.all("pump", "value"), vec!["1"; hours]);
        assert_eq!(day.one("pump", "sum"), hours.to_string());
    }
    assert_eq!(Figures::of(&scratch, "month", "2024-10-27").one("pump", "sum"), "745");
    assert_has(&scratch.ok("report p day --date 2024-10-27"), &["02:00 CEST", "02:00 CET"]);
}

#[test]
fn a_meter_loses_nothing_in_a_gap_and_nothing_by_being_set_back() {
    let scratch = works("UTC", "");
    let samples = [
        ("2024-03-01T10:00:00Z", "5000"),
        ("2024-03-01T10:50:00Z", "880"),
        ("2024-03-01T10:55:00Z", "900"),
        ("2024-03-01T11:00:00Z", "bad"),
        ("2024-05-14T00:20:00Z", "1000"),
        ("2024-05-14T01:00:00Z", "1007"),
        ("2024-05-14T01:02:00Z", "1010"),
        ("2024-05-14T01:03:00Z", "0"),
        ("2024-05-14T01:04:00Z", "5"),
        ("2024-05-14T01:05:00Z", "2"),
        ("2024-05-14T01:06:00Z", "4"),
        ("2024-05-14T03:00:00Z", "bad"),
        ("2024-05-14T04:30:00Z", "24"),
        ("2024-05-15T00:00:00Z", "25"),
    ];
    import(&scratch, "meter", &samples);
    let day = Figures::of(&scratch, "day", "2024-05-14");
    let hours = day.all("meter", "value");
    assert_eq!(hours[..6], ["107 partial", "10", "0", "missing", "20 partial", "0"]);
    assert_eq!((&*hours[23], &*day.one("meter", "sum")), ("1", "138 partial"));
}

#[test]
fn the_increases_of_a_random_meter_are_those_of_its_samples_in_days_months_and_the_year() {
    let (scratch, mut random) = (works("UTC", ""), fastrand::Rng::with_seed(7));
    let start: jiff::Timestamp = "2024-01-30T00:00:00Z".parse().unwrap();
    let (mut second, mut stand, mut by_day) = (0, 5000, [0; 4]);
    let mut table = format!("time,meter\n{start},{stand}\n");
    while second < 4 * 86_400 {
        second = (second + 60 * random.i64(1..9)).min(4 * 86_400);
        let rise = random.i64(0..50);
        if random.u8(..100) == 0 && stand > 2000 {
            stand = random.i64(0..100);
        } else {
            stand += rise;
            by_day[(second as usize - 1) / 86_400] += rise;
        }
        writeln!(table, "{},{stand}", start + jiff::SignedDuration::from_secs(second)).unwrap();
    }
    scratch.write("table.csv", table);
    scratch.ok("import p table.csv");
    let dates = ["2024-01-30", "2024-01-31", "2024-02-01", "2024-02-02"];
    let days = dates.map(|date| Figures::of(&scratch, "day", date).one("meter", "sum"));
    assert_eq!(days, by_day.map(|sum| sum.to_string()));
    assert_eq!(Figures::of(&scratch, "month", "2024-02").all("meter", "value")[..2], days[2..]);
    let months = [by_day[0] + by_day[1], by_day[2] + by_day[3]].map(|sum| format!("{sum} partial"));
    assert_eq!(Figures::of(&scratch, "year", "2024").all("meter", "value")[..2], months);
}

#[test]
fn a_meter_is_reported_from_the_stages_once_its_samples_have_expired() {
    let scratch = works("UTC", "");
    scratch.write(
        "p/plant.toml",
        "format = 1
         timezone = 'UTC'
         device.s = { plugin = 'sim', step = '1m' }
         device.archive = { plugin = 'archive', keep = { raw = '1d', quarter_hours = '3d' } }
         [signal]
         meter = { type = 'float', source = { device = 's', block = 'integrator', input = 1, per = '1m' } }
         flow.type = 'float'
         pump.type = 'bool'
         cod.type = 'float'",
    );
    scratch.ok("run p --virtual --for 8d");
    assert!(scratch.values("meter").len() < 3 * 1440);
    assert_eq!(Figures::of(&scratch, "month", "2024-01").all("meter", "value")[..8], ["1440"; 8]);
}

#[test]
fn what_has_not_happened_yet_is_not_missing() {
    let scratch = works("UTC", "");
    scratch.ok("run p --virtual --start 2190-01-01T00:00Z --for 150m");
    let ended = scratch.run("report p day --date 2190-01-01 --format csv");
    assert_has(&ended.err, &["not over", "02:30:00"]);
    let day = Figures::read(&ended.out);
    assert_eq!(day.all("flow", "value"), ["0", "0", "0"]);
    assert_eq!((day.one("pump", "sum"), day.one("pump", "coverage")), ("0".into(), "100".into()));
    assert_eq!(Figures::of(&scratch, "day", "2190-01-02").0.len(), 0);
}

#[test]
fn a_workbook_has_real_numbers_and_dates_and_texts_stay_texts_in_each_format() {
    let scratch = day_of_flow();
    let label = "=1+1<script>&";
    let text = format!(
        "title = '{label}'\nperiod = 'day'\n[[section]]\ntitle = '{label}/'
         rows = [{{ signal = 'flow', label = '{label}', unit = '{label}' }}]"
    );
    scratch.write("p/reports/odd.toml", text);
    let page = scratch.ok("report p odd --date 2024-05-14");
    assert_has(&page, &["=1+1&lt;script&gt;&amp;", "<polyline", "30.0<b>*</b>"]);
    assert!(!page.contains("<script"));
    assert_eq!(
        Figures::of(&scratch, "odd", "2024-05-14").one(&format!("'{label}"), "max"),
        "30 partial"
    );

    scratch.ok("report p odd --date 2024-05-14 --out a.xlsx");
    let mut book: Xlsx<_> = calamine::open_workbook(scratch.path("a.xlsx")).unwrap();
    assert!(book.worksheet_formula(label).unwrap().is_empty());
    let sheet = book.worksheet_range(label).unwrap();
    let line = sheet.rows().find(|row| row[0] == Data::String(label.into())).unwrap();
    assert!(matches!(line[2], Data::Float(mean) if (mean - 437.5 / 22.25).abs() < 1e-12));
    assert_eq!(line[5], Data::Float(30.0));
    // 14 May 2024 is day 45,426 to a spreadsheet.
    let is_at = |cell: &Data, hours: f64| matches!(cell, Data::DateTime(it) if (it.as_f64() - 45_426.0 - hours / 24.0).abs() < 1e-7);
    assert!(is_at(&line[6], 6.5), "{line:?}");
    assert_eq!(sheet.rows().find(|row| is_at(&row[0], 12.0)).unwrap()[1], Data::Float(30.0));
}

#[test]
fn mistakes_in_a_definition_are_shown_with_their_places() {
    let scratch = works("UTC", "");
    scratch.write("p/reports/plant.toml", format!("period = 'day'\n{ROWS}"));
    scratch.write("p/reports/empty.toml", "");
    scratch.write(
        "p/reports/bad.toml",
        "period = 'dya'
         [[section]]
         title = 'A'
         rows = [
           { signal = 'flwo' },
           { signal = 'flow', lable = 'a' },
           { signal = 'flow', sum = 'integral', unit = 'l' },
           { signal = 'flow', per = '1s' },
           { signal = 'flow', factor = nan },
           { signal = 'pump', sum = 'increase' },
           { signal = 'pump', per = '0s', unit = 's' },
         ]",
    );
    assert_has(
        &scratch.fails(1, "check p"),
        &[
            "did you mean `day`?",
            "reports/bad.toml:5:",
            "did you mean `flow`?",
            "did you mean `label`?",
            "an integral needs `per`",
            "`per` goes with",
            "a factor is a finite number",
            "needs a `unit`",
            "a bool has no increase",
            "longer than 0",
            "the name of the plant's documentation",
            "needs `[[section]]`",
        ],
    );
}

#[test]
fn bad_usage_is_explained() {
    let scratch = works("UTC", "");
    for (status, line, message) in [
        (1, "report p mnoth", "did you mean `month`?"),
        (2, "report p day --date 2024-05", "for a day"),
        (2, "report p day --date soon", "--date"),
        (2, "report p day --out a.pdf", "--format"),
        (1, "report p day --out nowhere/a.csv", "cannot write nowhere/a.csv"),
        (0, "report p year --date 2020", "nothing has been archived for 2020"),
    ] {
        assert_has(&scratch.fails(status, line), &[message]);
    }
}

#[test]
fn the_documentation_has_every_signal_with_its_keys_and_no_setting_of_a_device() {
    let scratch = Scratch::with_plant(
        "device.s = { plugin = 'sim', seed = 987654 }
         [signal]
         twice = { type = 'float', formula = 'level * 2', archive.deadband = 0.5 }
         mode = { type = 'int', states = ['Off', 'On'], initial = 'On', interlock = { when = 'level > 2', value = 'Off' } }
         [signal.level]
         type = 'float'
         text = 'Level'
         unit = 'm'
         source = { device = 's', block = 'value', input = 1 }
         scale = { raw = [0, 4095], value = [0, 2.5] }
         limits = { lo = 0.5, hi = 2 }",
    );
    let line = "report p plant --format csv";
    assert_eq!(
        scratch.ok(line).lines().next().unwrap(),
        "kind,name,text,type,unit,range,source,address,archive,initial,interlock,limits,scale,states"
    );
    assert_eq!(
        scratch.columns(line, &[1, 4, 5, 6, 7, 8, 9, 11, 12])[..3],
        [
            "twice   formula level * 2 deadband = 0.5   ",
            "mode   set point   On  ",
            "level m 0 to 2.5 s block = \"value\", input = 1   lo = 0.5, hi = 2 raw 0 to 4095, value 0 to 2.5"
        ]
    );
    assert_eq!(scratch.columns(line, &[0, 1, 3])[3], "device s sim");
    let page = scratch.ok("report p plant");
    assert_has(
        &page,
        &["formula: level * 2", "hi = 2", "archive: deadband = 0.5", "bars Off when level &gt; 2"],
    );
    assert!(!(page + &scratch.ok(line)).contains("987654"));
}

fn written(scratch: &Scratch) -> Vec<String> {
    let files = fs::read_dir(scratch.path("p/data/reports")).into_iter().flatten().flatten();
    let mut names: Vec<_> = files.map(|file| file.file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_run_writes_each_period_that_ends_and_the_next_makes_up_what_was_missed() {
    let scratch = works("UTC", "schedule = ['csv']");
    scratch.ok("run p --virtual --start 2023-12-30T12:00Z --for 36h");
    let first = ["day-2023-12-30.csv", "day-2023-12-31.csv", "month-2023-12.csv", "year-2023.csv"];
    assert_eq!(written(&scratch), first);
    let file = fs::read_to_string(scratch.path("p/data/reports/day-2023-12-31.csv")).unwrap();
    assert_eq!(Figures::read(&file).all("flow", "value"), ["0"; 24]);
    assert_eq!(file, scratch.ok("report p day --date 2023-12-31 --format csv"));

    scratch.ok("run p --virtual --start 2024-01-05T12:00Z --for 1h");
    assert_eq!(written(&scratch), first);
    scratch.write("p/data/reports/day-2023-12-31.csv", "signed");
    scratch.ok("run p --virtual --start 2024-06-01T12:00Z --for 1h");
    let mut new = written(&scratch);
    new.retain(|name| !first.contains(&name.as_str()));
    assert_eq!(new, ["day-2024-01-05.csv", "month-2024-01.csv"]);
    assert_eq!(fs::read(scratch.path("p/data/reports/day-2023-12-31.csv")).unwrap(), b"signed");
}

#[test]
fn making_up_is_bounded_and_a_long_run_is_not() {
    let scratch = works("UTC", "schedule = ['csv']");
    let days = || written(&scratch).iter().filter(|name| name.starts_with("day")).count();
    scratch.ok("run p --virtual --for 40d");
    assert_eq!(days(), 40);
    fs::remove_dir_all(scratch.path("p/data/reports")).unwrap();
    scratch.ok("run p --virtual --for 1h");
    assert_eq!((days(), &*written(&scratch)[0]), (31, "day-2024-01-10.csv"));
}

#[test]
fn a_live_plant_follows_a_new_schedule_tells_of_a_failure_and_tries_again() {
    let scratch = works("UTC", "");
    scratch.ok("run p --virtual --for 1h");
    scratch.write("p/data/reports", "in the way");
    let running = scratch.spawn("run p --start 2024-01-02T00:00:59Z");
    wait_for("the start", || scratch.stderr().contains("started"));
    scratch.write("p/reports/new.toml", format!("period = 'day'\nschedule = ['html']\n{ROWS}"));
    wait_for("a warning", || scratch.stderr().contains("the report `new` was not written"));
    fs::remove_file(scratch.path("p/data/reports")).unwrap();
    wait_for("the report", || written(&scratch) == ["new-2024-01-01.html"]);
    assert_eq!(running.end("TERM"), Some(0));
}

#[test]
fn a_run_that_ends_with_a_report_unwritten_fails() {
    let scratch = works("UTC", "schedule = ['csv']");
    scratch.write("p/data/reports", "in the way");
    assert_has(
        &scratch.fails(1, "run p --virtual --for 25h"),
        &["the report `day` was not written"],
    );
}

#[test]
fn tests_and_screenshots_write_no_reports_and_the_waterworks_has_its_own() {
    let scratch = Scratch::new();
    scratch.ok("new p --from waterworks");
    scratch.ok("screenshot p --out a.png --screen month");
    scratch.ok("test p set-points");
    assert!(!scratch.path("p/data").exists());
    scratch.ok("run p --virtual --start 2023-12-31T22:00Z --for 1h");
    assert_has(&written(&scratch).join(" "), &["day-2023-12-31.html", "year-2023.xlsx"]);
}

#[test]
fn the_window_shows_a_report_turns_its_pages_saves_it_and_keeps_the_schedule() {
    let scratch = works("UTC", "schedule = ['html']");
    import(&scratch, "flow", &[("2023-12-31T00:00:00Z", "12.5"), ("2023-12-31T10:30:00Z", "14")]);
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.click("Reports");
    assert!(window.shows("Monday, 1 January 2024"));
    window.click("Previous");
    assert!(window.shows("flow l/s 12.5* 12.5* 00:00 14.0* 10:30"));

    let file = scratch.path("saved.csv");
    window.click("Save…");
    window.type_into("File", file.to_str().unwrap());
    window.click("Save");
    let saved = Figures::read(&fs::read_to_string(&file).unwrap());
    assert_eq!(saved.one("volume", "sum"), "472.5 partial");
    window.click("Save");
    assert!(window.shows("exists; choose another name"));
    window.click("Close");

    window.type_into("Date", "2023-02-30");
    assert!(window.shows("There is no day 2023-02-30"));
    window.type_into("Date", "24.12.2023");
    assert!(window.shows("Sunday, 24 December 2023"));
    window.click("Report");
    window.click("Plant documentation");
    assert!(window.shows("flow Inflow float l/s set point"));

    window.run_for(86_400 + 60);
    wait_for("the report", || written(&scratch).contains(&"day-2024-01-01.html".into()));
    window.close();
}

#[test]
fn a_meter_that_catches_up_or_is_corrected_on_the_hour_is_marked() {
    let scratch = works("UTC", "");
    let time = |hour: u32| format!("2024-05-14T{hour:02}:00:00Z");
    let (times, late) = ([0, 1, 2, 3].map(time), "2024-05-14T06:00:02Z");
    import(
        &scratch,
        "meter",
        &[(&times[0], "0"), (&times[1], "6"), (&times[2], "12"), (&times[3], "18")],
    );
    import(&scratch, "meter", &[(late, "36"), ("2024-05-14T06:30:00Z", "39"), (&time(7), "42")]);
    scratch.ok(&format!("enter p meter 7 --at {} --reason misread", times[1]));
    let day = Figures::of(&scratch, "day", "2024-05-14");
    assert_eq!(
        day.all("meter", "value")[..7],
        ["7 manual", "5 manual", "6", "missing", "missing", "missing", "24 partial"]
    );
    assert_eq!(
        [day.one("meter", "max"), day.one("meter", "mean")],
        ["7 manual", "6 partial manual"]
    );
    assert_eq!(day.one("flow", "coverage"), "0");
}
