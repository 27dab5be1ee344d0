//! Time columns in all their forms.

mod common;

use common::*;
use leitstand_table::Cell::Int;
use leitstand_table::{DateOrder, Options, Table, parse_time};

#[test]
fn dates_are_read_in_every_spelling() {
    for cell in [
        "2024-12-31T13:05:00Z",
        "2024-12-31 14:05:00.000+01:00",
        "2024-12-31T08:05-0500",
        "2024-12-31T14:05:00+01:00[Europe/Berlin]",
        "2024/12/31 14:05 CET",
        "31.12.2024 13:05",
        "31.12.24, 13.05.00",
        "12/31/2024 1:05 PM",
        "12/31/2024 1:05:00\u{202F}p.m.",
        "31/12/24 13:05",
        "31-Dec-2024 13:05:00",
        "Di., 31. Dezember 2024 um 13:05 Uhr",
        "Dec 31, 2024 1:05 pm",
        "Tue Dec 31 13:05:00 UTC 2024",
        "Tue, 31 Dec 2024 13:05:00 GMT",
        "13:05 31.12.2024",
        "20241231T130500",
        "20241231130500",
        "1735650300",
        "1735650300000",
        "1735650300000000",
        "1.7356503e18",
        "45657.54514",
        "45657,5451388889",
    ] {
        let table = read(format!("x;Timestamp\n1;{cell}\n"));
        assert_eq!(table.times(), Some(&[utc("2024-12-31T13:05")][..]), "{cell}");
        assert!(table.is_dated());
    }
}

#[test]
fn date_and_time_may_be_two_columns() {
    for text in [
        "Datum;Uhrzeit;x\n31.12.2024;13:05;1\n",
        "Time,x,Date\n1:05 PM,1,12/31/2024\n",
        "Date,Time,x\n20241231,13:05:00,1\n",
        "Date,Time,x\n45657,13:05:00,1\n",
        "12/31/2024 1:05 PM 1\n",
    ] {
        let table = read(text);
        assert_eq!(table.times(), Some(&[utc("2024-12-31T13:05")][..]), "{text}");
        assert_eq!((table.columns().len(), cells(&table, 0)), (1, vec![Int(1)]), "{text}");
    }
}

#[test]
fn epoch_times_are_exact() {
    for cell in ["1735650300123456789", "1735650300.123456789", "1735650300123.456789"] {
        assert_eq!(read(format!("time,x\n{cell},1\n")).times().unwrap(), [1735650300123456789]);
    }
    assert!(read("1735650300,1\n1735650301,2\n").is_dated());
}

#[test]
fn elapsed_times_and_times_of_day_have_no_date() {
    for (header, cells, step) in [
        ("t", ["0", "0.1"], SECOND / 10),
        ("Time (ms)", ["5", "25"], SECOND / 50),
        ("time_min", ["1", "2.5"], 90 * SECOND),
        ("Zeit [h]", ["0", "0.5"], 1800 * SECOND),
        ("Time", ["23:59:59", "00:00:01"], 2 * SECOND),
        ("Time", ["23:00:00", "125:00:00"], 102 * 3600 * SECOND),
    ] {
        let table = read(format!("{header},x\n{},1\n{},2\n", cells[0], cells[1]));
        let times = table.times().unwrap();
        assert_eq!((times[1] - times[0], table.is_dated()), (step, false), "{header}");
    }
}

#[test]
fn measurements_are_not_taken_for_times() {
    for header in ["T", "t [°C]", "T1", "Cycle time (s)", "min", "counter"] {
        assert_eq!(read(format!("{header},x\n1735650300,1\n1735650301,2\n")).times(), None);
    }
}

#[test]
fn a_version_does_not_displace_the_time_column() {
    assert_eq!(read("firmware,t\n1.2.10,0\n1.2.10,1\n").times().unwrap(), [0, SECOND]);
    assert_eq!(warned(&read("x,firmware\n5,1.2.10\n")), [2]);
}

#[test]
fn an_ambiguous_date_asks_for_the_order() {
    let text = "date,x\n01/01/2024,1\n01/02/2024,2\n";
    let error = refuse(text);
    assert!(error.line == Some(3) && error.cause.contains("\"01/02/2024\""), "{error}");
    let fix = error.fix.unwrap();
    assert_eq!((fix.option, fix.values), ("dates", vec!["dmy".to_owned(), "mdy".to_owned()]));
    let given = Options { dates: Some(DateOrder::Mdy), ..Options::default() };
    assert_eq!(with(text, &given).unwrap().times().unwrap()[1], utc("2024-01-02T00:00"));
    let settled = read(format!("{text}13/02/2024,3\n"));
    assert_eq!(settled.times().unwrap()[1], utc("2024-02-01T00:00"));
    assert_eq!(refuse("date,x\n13/01/2024,1\n01/13/2024,2\n").line, Some(3));
    assert!(refuse("date,x\n24/12/30,1\n24/12/31,2\n").fix.is_some());
}

#[allow(clippy::unwrap_used)]
fn in_berlin(header: &str, day: &str, clocks: &[&str]) -> Table {
    let rows: String = clocks.iter().map(|clock| format!("{day} {clock},1\n")).collect();
    let text = format!("{header},x\n{rows}");
    Table::parse("f.csv", text.as_bytes(), &Options::default(), &berlin()).unwrap()
}

#[test]
fn the_order_of_rows_tells_the_repeated_hour_apart() {
    let minutes = |clocks: &[&str]| -> Vec<_> {
        let table = in_berlin("time", "2024-10-27", clocks);
        let minute = |time| (time - utc("2024-10-27T00:00")) / (60 * SECOND);
        table.times().unwrap().iter().map(minute).collect()
    };
    assert_eq!(minutes(&["02:00", "02:30", "02:00", "02:30", "03:00"]), [0, 30, 60, 90, 120]);
    assert_eq!(minutes(&["03:00", "02:30", "02:00", "02:30", "02:00"]), [0, 30, 60, 90, 120]);
    assert_eq!(minutes(&["01:00", "02:00", "02:00", "03:00"]), [-60, 0, 60, 120]);
    assert_eq!(minutes(&["02:00", "02:00", "02:30", "02:00", "02:00"]), [0, 0, 30, 60, 60]);
}

#[test]
fn a_time_in_the_skipped_hour_is_kept() {
    let table = in_berlin("time", "2024-03-31", &["01:30", "02:30"]);
    assert_eq!(table.times().unwrap(), [utc("2024-03-31T00:30"), utc("2024-03-31T01:30")]);
    assert_eq!(warned(&table), [3]);
}

#[test]
fn a_zone_in_the_header_goes_before_the_given_one() {
    let table = in_berlin("Time (UTC)", "2024-07-01", &["12:00"]);
    assert_eq!(table.times().unwrap(), [utc("2024-07-01T12:00")]);
}

#[test]
fn rows_are_sorted_stably_and_all_kept() {
    let table = read("t,x\n1,1\n2,2\n1,3\n2,4\n0,5\n");
    assert_eq!(cells(&table, 0), [5, 1, 3, 2, 4].map(Int));
    assert_eq!((table.line(0), warned(&table)), (6, vec![4]));
}

#[test]
fn a_typed_time_must_be_clear() {
    assert_eq!(parse_time(" 1.7.2024 12:00", &berlin()), Ok(utc("2024-07-01T10:00")));
    for text in ["01/02/2024", "12:00", "2024-10-27 02:30", "2024-02-30", "9999-01-01", ""] {
        assert!(parse_time(text, &berlin()).is_err(), "{text}");
    }
}
