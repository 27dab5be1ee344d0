//! Seeded random tables: every dialect reads back, and no damage causes a panic.

mod common;

use common::*;
use fastrand::Rng;
use jiff::Timestamp;
use leitstand_table::{Cell, ColumnRef, Decimal, Options, Sheet, Table, parse_time};

struct Sample {
    text: String,
    times: Vec<i64>,
    rows: Vec<(f64, i64, &'static str)>,
}

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

fn sample(rng: &mut Rng) -> Sample {
    let separator = pick(rng, &[",", ";", "\t", "|", "   "]);
    let end = pick(rng, &["\n", "\r\n", "\r"]);
    let mark = pick(rng, &[".", ","]);
    let format = pick(
        rng,
        &[
            "%FT%TZ",
            "%F %T",
            "%d.%m.%Y %T",
            "%m/%d/%Y %-I:%M:%S %p",
            "%b %d, %Y %T",
            "%s",
            "%Y%m%dT%H%M%S",
        ],
    );
    let (quote_all, trailing) = (rng.bool(), pick(rng, &["", separator]));
    let line = |cells: [&str; 4]| {
        let quote = |cell: &str| match quote_all
            || cell.contains(['"', '\n'])
            || cell.contains(&separator[..1])
        {
            true => format!("\"{}\"", cell.replace('"', "\"\"")),
            false => cell.to_owned(),
        };
        format!("{}{trailing}{end}", cells.map(quote).join(separator))
    };
    let title = pick(rng, &["", "Export of plant 3\n\n", "# one, two; three\n"]);
    let text = title.replace('\n', end) + &line(["time", "Wärme [kW]", "count", "note"]);
    let mut sample = Sample { text, times: Vec::new(), rows: Vec::new() };
    // The 20th of a month, which settles the order of the date.
    let mut second = 1_705_708_800;
    for _ in 0..rng.usize(1..30) {
        second += rng.i64(0..80_000);
        let float = (rng.f64() - 0.5) * 10_f64.powi(rng.i32(-8..8));
        let (int, note) =
            (rng.i64(..), pick(rng, &["ok", "a;b", "a, b", "5\" pipe", "two\nlines"]));
        let time = Timestamp::from_second(second).unwrap_or_default().strftime(format).to_string();
        let written = format!("{float:?}").replace('.', mark);
        sample.text += &line([&time, &written, &int.to_string(), note]);
        sample.times.push(second * SECOND);
        sample.rows.push((float, int, note));
    }
    sample
}

fn encode(rng: &mut Rng, text: &str) -> Vec<u8> {
    match rng.u8(..6) {
        0 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        1 => encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
        _ => text.into(),
    }
}

#[test]
fn every_dialect_reads_back() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..1500 {
        let Sample { text, times, rows } = sample(&mut rng);
        let table = with(encode(&mut rng, &text), &Options::default());
        let table = table.unwrap_or_else(|error| panic!("{error}\n{text:?}"));
        assert_eq!(names(&table), ["Wärme", "count", "note"], "{text:?}");
        assert_eq!(table.times(), Some(&times[..]), "{text:?}");
        for (row, (float, int, note)) in rows.into_iter().enumerate() {
            let read = [0, 1, 2].map(|column| table.columns()[column].cell(row));
            assert_eq!(read, [Cell::Float(float), Cell::Int(int), Cell::Text(note)], "{text:?}");
        }
    }
}

#[test]
fn damaged_input_never_panics() {
    const PIECES: &[&str] = &[
        "\"",
        ",",
        ";",
        "\t",
        " ",
        "\n",
        "\r",
        "#",
        "-",
        "−",
        ".",
        ":",
        "/",
        "e99",
        "0",
        "9999999999",
        "ä",
        "\u{A0}",
        "(",
        ")",
        "[",
        "]",
        "sep=",
        "Total",
        "time",
        "name",
        "PM",
        "=\"",
        "NaN",
    ];
    let mut rng = Rng::with_seed(2);
    for _ in 0..6000 {
        let mut chars: Vec<char> = sample(&mut rng).text.chars().take(rng.usize(..400)).collect();
        for _ in 0..rng.usize(..12) {
            let start = rng.usize(..=chars.len());
            let end = (start + pick(&mut rng, &[0, 0, 1, 3, 40])).min(chars.len());
            chars.splice(start..end, pick(&mut rng, PIECES).chars());
        }
        let text: String = chars.into_iter().collect();
        let mut bytes = encode(&mut rng, &text);
        if let (0, Some(byte)) = (rng.u8(..8), rng.choice(&mut bytes)) {
            *byte = rng.u8(..);
        }
        let options = Options {
            separator: pick(&mut rng, &[None, None, None, Some("blanks"), Some("ä")])
                .map(Into::into),
            decimal: pick(&mut rng, &[None, None, Some(Decimal::Comma)]),
            header: (rng.u8(..4) == 0).then(|| rng.usize(..4)),
            time: (rng.u8(..4) == 0).then(|| ColumnRef::Number(rng.usize(..5))),
            ..Options::default()
        };
        match Table::parse("f", &bytes, &options, &berlin()) {
            Ok(table) => {
                assert!(table.times().is_none_or(|t| t.is_sorted() && t.len() == table.rows()));
                (0..table.columns().len()).for_each(|column| drop(cells(&table, column)));
            }
            Err(error) => assert!(error.fix.is_none_or(|fix| !fix.values.is_empty()), "{text:?}"),
        }
        if let Ok(sheet) = Sheet::parse("f", &bytes, "time") {
            for row in &sheet.rows {
                assert_eq!(row.cells.len(), sheet.header.len());
                assert!(row.cells.iter().all(|cell| sheet.text.get(cell.range.clone()).is_some()));
            }
        }
        text.split(['\n', '\r', ';', '|', '"']).for_each(|cell| drop(parse_time(cell, &berlin())));
    }
}
