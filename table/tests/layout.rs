//! Encodings, separators, headers and footers.

mod common;

use common::*;
use jiff::tz::TimeZone;
use leitstand_table::Cell::{Empty, Float, Int, Text};
use leitstand_table::{ColumnRef, Options, Table, decode};

#[test]
fn every_layout_gives_the_same_table() {
    for text in [
        "time,Flow [l/s]\nA,1.5\nB,2.5",
        "time;Flow (l/s);\rA;1,5;\r\r;;\rB;2,5;\r",
        "sep=|\r\ntime|Flow [l/s]\r\nA|1.5\r\nB|2.5\r\n\x1A",
        "Plant 3\nSerial,12345\n\ntime,Flow\n,l/s\nA,1.5\nB,2.5\n",
        "Log,Site,7\ntimestamp,Flow\nTS,l/s\nA,1.5\nB,2.5\n",
        "Report,\n2024-01-01,\ntime,Flow\nUTC,[l/s]\nA,1.5\nB,2.5\n",
        "Date,Monday\nSite,North\ntime,Flow [l/s]\nA,1.5\nB,2.5\n",
        "# a \"note, with; all\n#\ntime\tFlow [l/s]\nA\t 1.5\u{A0}\nB\t2.5\n",
        "# made by a script\n# time,Flow [l/s]\nA,1.5\nB,2.5\n",
        "time,Flow [l/s]\nA,1.5\n\u{FEFF}time,Flow [l/s]\nB,2.5\n",
        "\"time\", \"Flow\r\n[l/s]\"\n\"A\", \"1,5\"\n\"B\", \"2,5\"\n",
        "time  Flow [l/s]\nA 1.5\nB   2.5\n",
        "Date Time Flow\n- - l/s\nA 1,5\nB 2,5\n",
        "Flow [l/s],when\n1.5,A\n2.5,B\n\0\0\0",
        "|time|Flow [l/s]|\n|A|1.5|\n|B|2.5|\n",
    ] {
        let text = text.replace('A', "2024-12-31 12:00:00").replace('B', "2024-12-31 12:00:01");
        let table = with(&text, &Options::default()).unwrap_or_else(|e| panic!("{text:?}: {e}"));
        let noon = utc("2024-12-31T12:00");
        assert_eq!(table.times(), Some(&[noon, noon + SECOND][..]), "{text:?}");
        assert_eq!(names(&table), ["Flow"], "{text:?}");
        assert_eq!(table.columns()[0].unit(), Some("l/s"), "{text:?}");
        assert_eq!(cells(&table, 0), [Float(1.5), Float(2.5)], "{text:?}");
        assert_eq!(table.warnings(), [""; 0], "{text:?}");
    }
}

#[test]
fn encodings_are_told_apart() {
    let text = "Zeit;Kühler [°C]\n0;1,5\n";
    let utf16 = |to: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
        format!("{mark}{text}").encode_utf16().flat_map(to).collect()
    };
    for bytes in [
        format!("\u{FEFF}{text}").into_bytes(),
        utf16(u16::to_le_bytes, "\u{FEFF}"),
        utf16(u16::to_be_bytes, "\u{FEFF}"),
        utf16(u16::to_le_bytes, ""),
        utf16(u16::to_be_bytes, ""),
        encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
    ] {
        assert_eq!(decode("f", &bytes).unwrap(), text);
    }
    let russian = encoding_rs::WINDOWS_1251.encode("t;Температура воды;Давление\n0;1;2\n").0;
    assert_eq!(names(&read(&russian)), ["Температура воды", "Давление"]);
    let latin2 = Options { encoding: Some("latin2".into()), ..Options::default() };
    assert_eq!(names(&with(b"t,\xB3\n0,1\n", &latin2).unwrap()), ["ł"]);
}

#[test]
fn a_table_needs_neither_header_nor_time() {
    let table = read("   2.5e-01   3.6724e+03\n   2.6e-01   3.6725e+03\n");
    assert_eq!((table.times(), names(&table)), (None, vec!["", ""]));
    assert_eq!(cells(&table, 1), [Float(3672.4), Float(3672.5)]);
    assert_eq!(cells(&read("Title\n1,#N/A\n2,3\n"), 1), [Text("#N/A"), Int(3)]);
    assert_eq!(cells(&read("Flow rate\n1,5\n2,5\n"), 0), [Float(1.5), Float(2.5)]);
    assert_eq!(cells(&read("tag,state\nP1,very low\n"), 1), [Text("very low")]);
}

#[test]
fn aligned_columns_may_have_names_of_several_words() {
    let table = read("Flow rate   Tank level\n      1.5          2.5\n      3.5          4.5\n");
    assert_eq!(names(&table), ["Flow rate", "Tank level"]);
}

#[test]
fn quoted_cells_keep_their_text_and_the_line_count() {
    let table = read("t,note\r\n0,\"a, \"\"b\"\"\r\nc\"\r\n1,5\" pipe\r\n2\r\n");
    assert_eq!(cells(&table, 0), [Text("a, \"b\"\nc"), Text("5\" pipe"), Empty]);
    assert_eq!([0, 1, 2].map(|row| table.line(row)), [2, 4, 5]);
}

#[test]
fn columns_are_found_by_name_or_number() {
    let table = read("t,flow,Flow [l/s],,x[0],x[0]\n0,1,2,3,4,5\n");
    let number = |which: &str| table.column(&which.parse().unwrap()).map(|found| found.number());
    let found = ["flow", "Flow", "FLOW [L/S]", "4", "x[0]", "1", "t"].map(number);
    assert_eq!(found, [Some(2), Some(3), Some(3), Some(4), Some(5), None, None]);
    assert_eq!(warned(&table), [1]);
}

#[test]
fn rows_that_are_left_out_are_named() {
    let table = read("t,x\n0,1\n,2\n# pause\n1,3\nTotal,6\nExported by a, b, c\n");
    assert_eq!(cells(&table, 0), [Int(1), Int(3)]);
    assert_eq!(warned(&table), [3, 4, 6, 7]);
    let untimed = read("a,b\n1,2\noops,oops\n3,4\nSum,6\n(3 rows)\n");
    assert_eq!((untimed.rows(), warned(&untimed)), (3, vec![5, 6]));
}

#[test]
fn options_overrule_what_is_detected() {
    let options = Options {
        separator: Some(":".into()),
        header: Some(2),
        time: Some(ColumnRef::Name("20".into())),
        ..Options::default()
    };
    let table = with("a \"title\n10:20\n1:5\n2:6\n", &options).unwrap();
    assert_eq!((names(&table), table.times()), (vec!["10"], Some(&[5 * SECOND, 6 * SECOND][..])));
    let bare = Options { header: Some(0), time: Some(ColumnRef::Number(0)), ..Options::default() };
    assert_eq!(cells(&with("a,b\nc,d\n", &bare).unwrap(), 0), [Text("a"), Text("c")]);
}

#[test]
fn bad_input_is_refused_with_line_and_cause() {
    let wide = "1,".repeat(100_001);
    let cases: [(&[u8], _, _); 12] = [
        (b"", None, "empty"),
        (b" \n\n", None, "empty"),
        (b"PK\x03\x04abc", None, "xlsx"),
        (b"\x7FELF\x02\x01\x01\0\0\0\x03\x04", None, "binary"),
        (b"{\"a\": 1}", None, "JSON"),
        (b"time,x\n", Some(1), "no rows"),
        (b"t,x\n0,1\n1,\"2\n2,3\n", Some(3), "never closed"),
        (b"t,x\n0,1\n1,2,3\n2,3\n", Some(3), "3 cells"),
        (b"time,x\n2024-01-01,1\nsoon,2\n2024-01-03,3\n", Some(3), "\"soon\""),
        (b"time,x\nsoon,1\n2024-01-02,2\n2024-01-03,3\n", Some(2), "\"soon\""),
        (b"time,x\n2024-01-01,1\n2024-02-30,2\n", Some(3), "calendar"),
        (wide.as_bytes(), Some(1), "limit"),
    ];
    for (bytes, line, cause) in cases {
        let error = refuse(bytes);
        assert!(error.line == line && error.cause.contains(cause), "{cause}: {error}");
    }
}

#[test]
fn files_that_cannot_be_tables_are_not_read() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("huge.csv");
    let cause = |path| Table::read(path, &Options::default(), &TimeZone::UTC).unwrap_err().cause;
    assert!(cause(folder.path()).contains("folder"));
    assert!(cause(&path).contains("cannot read"));
    std::fs::File::create(&path).unwrap().set_len((1 << 30) + 1).unwrap();
    assert!(cause(&path).contains("1024 MiB"));
}
