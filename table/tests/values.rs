//! Numbers, switches and text, in recordings and in sheets.

mod common;

use common::*;
use leitstand_table::Cell::{Bool, Empty, Float, Int, Text};
use leitstand_table::{Decimal, Kind, Options, Sheet};

#[test]
fn numbers_are_read_in_every_spelling() {
    for cell in [
        "-1234.5",
        "-1,234.5",
        "−1.234,5",
        "-1\u{A0}234,5",
        "-1'234.5",
        "-1.2345D+03",
        "1234,5-",
        "－１２３４．５",
    ] {
        assert_eq!(cells(&read(format!("t;x\n0;{cell}\n")), 0), [Float(-1234.5)], "{cell}");
    }
}

#[test]
fn a_column_has_the_kind_of_most_of_its_cells() {
    let table =
        read("a,b,c,d\n9007199254740993,20,on,007\n#N/A,0.1,AUS,x\n-9223372036854775808,-inf,,y\n");
    let kinds: Vec<_> = table.columns().iter().map(|column| column.kind()).collect();
    assert_eq!(kinds, [Kind::Int, Kind::Float, Kind::Bool, Kind::Text]);
    assert_eq!(cells(&table, 0), [Int(9007199254740993), Text("#N/A"), Int(i64::MIN)]);
    assert_eq!(cells(&table, 1), [Float(20.0), Float(0.1), Float(f64::NEG_INFINITY)]);
    assert_eq!(cells(&table, 2), [Bool(true), Bool(false), Empty]);
    assert_eq!(cells(&table, 3), [Text("007"), Text("x"), Text("y")]);
    assert!(matches!(cells(&read("t,x\n0,NaN\n"), 0)[..], [Float(nan)] if nan.is_nan()));
    assert_eq!(read("t,x\n0,Bad\n1,Bad\n2,1.5\n").columns()[0].kind(), Kind::Float);
    assert_eq!(warned(&read("t,x\n0,1\n1,18446744073709551615\n")), [3]);
}

#[test]
fn the_whole_file_settles_the_decimal_mark() {
    let late = format!("x\ty\n{}1,234\t0,5\n", "1,234\t1\n".repeat(2000));
    for (text, first) in [
        ("x;y\n1,234;5,678\n", Float(1.234)),
        ("x;y\n1,234;0.5\n", Int(1234)),
        ("x;y\n1.234;0,5\n", Int(1234)),
        ("x,y\n1.234,5\n", Float(1.234)),
        ("x,y\n\"1,234\",5\n", Int(1234)),
        ("x\ty\n1,234\t1\n1,234,567\t2\n", Int(1234)),
        (&late, Float(1.234)),
    ] {
        assert_eq!(cells(&read(text), 0)[0], first, "{text}");
    }
}

#[test]
fn an_ambiguous_number_asks_for_the_mark() {
    let text = "x\ty\n998\t1\n1,002\t2\n";
    let error = refuse(text);
    assert!(error.to_string().starts_with("f.csv:3: the comma in \"1,002\""), "{error}");
    assert_eq!(error.fix.unwrap().option, "decimal");
    for (mark, value) in [(Decimal::Point, Int(1002)), (Decimal::Comma, Float(1.002))] {
        let table = with(text, &Options { decimal: Some(mark), ..Options::default() }).unwrap();
        assert_eq!(cells(&table, 0)[1], value);
    }
}

#[test]
fn a_sheet_starts_at_its_key_column() {
    let text = "The name of each signal\n\nName;text;limits.hi;\nFI1;\"a;\nb\";1.200,5;\n\
                # FI2;old;1\n;;\n007; Pump 1, left\n";
    let sheet = Sheet::parse("s.csv", text.as_bytes(), "name").unwrap();
    assert_eq!(sheet.header, ["Name", "text", "limits.hi"]);
    assert_eq!((sheet.header_line, sheet.rows[0].line, sheet.rows[1].line), (3, 4, 8));
    let limit = &sheet.rows[0].cells[2];
    assert_eq!((limit.number, &sheet.text[limit.range.clone()]), (Some(1200.5), "1.200,5"));
    let last: Vec<_> = sheet.rows[1].cells.iter().map(|cell| cell.text.as_str()).collect();
    assert_eq!(last, ["007", "Pump 1, left", ""]);
}

#[test]
fn a_sheet_may_have_one_column_but_needs_its_key() {
    let sheet = Sheet::parse("s.csv", b"name\nPump 1\n", "name").unwrap();
    assert_eq!(sheet.rows[0].cells[0].text, "Pump 1");
    for text in ["tag,unit\nFI1,bar\n", "tag,text\nFI1,the name of it\n"] {
        let error = Sheet::parse("s.csv", text.as_bytes(), "name").unwrap_err();
        assert_eq!(error.to_string(), "s.csv: there is no header with a column \"name\"");
    }
}
