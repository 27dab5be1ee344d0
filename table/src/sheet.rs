//! A list with a header, such as a signal list: mostly text, and no times.

use std::ops::Range;

use crate::decimal::{Evidence, Marks};
use crate::error::{Error, Warnings, quoted};
use crate::number::{self, Number};
use crate::records::{Record, Records, Separator};
use crate::{decode, separator};

/// Every cell of a sheet is a `String`, so it has a lower limit than a recording.
const MAX_CELLS: usize = 10_000_000;

/// A table with a header and no interpretation of times.
#[derive(Debug, Clone)]
pub struct Sheet {
    /// Without the empty names that trailing separators make.
    pub header: Vec<String>,
    pub header_line: usize,
    /// Without empty rows, comments and repeats of the header.
    pub rows: Vec<SheetRow>,
    /// The decoded file, for showing errors.
    pub text: String,
}

#[derive(Debug, Clone)]
pub struct SheetRow {
    pub line: usize,
    /// As many as the header has.
    pub cells: Vec<SheetCell>,
}

#[derive(Debug, Clone)]
pub struct SheetCell {
    /// Without quotes and padding.
    pub text: String,
    /// Under the file's decimal mark. `None` also for a `1,234` that the file does not settle.
    pub number: Option<f64>,
    /// The bytes in [`Sheet::text`], quotes included.
    pub range: Range<usize>,
}

impl Sheet {
    /// The header is the first row with a cell equal to `key_column`, ignoring case.
    pub fn parse(name: &str, bytes: &[u8], key_column: &str) -> Result<Sheet, Error> {
        let text = decode(name, bytes)?;
        let sheet = split(decode::without_filler(&text), key_column);
        Ok(Sheet { text, ..sheet.map_err(|error| error.in_file(name))? })
    }
}

/// The separator that shows the key soonest, and then with the most columns beside it.
fn find_header(text: &str, key: &str) -> Result<(Separator, usize), Error> {
    let lower = key.to_lowercase();
    let declared = separator::declared(text).map(Separator::Char);
    let header = |separator| {
        let has_key = |row: &Record| row.cells().any(|cell| cell.to_lowercase() == lower);
        let sample = Records::new(text, 1, separator).sample().into_iter();
        let rows = sample.map(|row| row.uncommented(separator)).filter(has_key);
        let row = rows.min_by_key(|row| row.comment)?;
        // Blanks come last, as they would find the key among the words of a title.
        let blanks = !matches!(separator, Separator::Char(_));
        if blanks && row.cells().any(|cell| cell.contains([',', ';', '|'])) {
            return None;
        }
        Some(((row.comment, blanks, row.line, usize::MAX - row.fields.len()), separator, row.line))
    };
    let all = separator::CANDIDATES.map(|(separator, _)| declared.unwrap_or(separator));
    let best = all.into_iter().filter_map(header).min_by_key(|found| found.0);
    best.map(|(_, separator, line)| (separator, line)).ok_or_else(|| match text.trim() {
        "" => Error::new("the file is empty"),
        _ => Error::new(format!("there is no header with a column {}", quoted(key))),
    })
}

fn split(text: &str, key: &str) -> Result<Sheet, Error> {
    let (separator, header_line) = find_header(text, key)?;
    let mut records = Records::new(text, header_line, separator);
    let mut head = Record::default();
    records.read(&mut head)?;
    let mut header: Vec<String> =
        head.clone().uncommented(separator).cells().map(str::to_owned).collect();
    let numbered = header.first().is_some_and(|first| first == "#");

    let (mut row, mut rows) = (Record::default(), Vec::new());
    let mut used = header.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    while records.read(&mut row)? {
        if row.repeats(&head) || (row.comment && !(numbered && row.fields.len() == header.len())) {
            continue;
        }
        row.check_width(header.len())?;
        if (rows.len() + 1) * header.len() > MAX_CELLS {
            let cause = format!("the list has more than the limit of {MAX_CELLS} cells");
            return Err(Error::at(row.line, cause));
        }
        used = used.max(row.width());
        let end = row.fields.last().map_or(0, |field| field.range.end);
        let cell = |index| SheetCell {
            text: row.cell(index).to_owned(),
            number: None,
            range: row.fields.get(index).map_or(end..end, |field| field.range.clone()),
        };
        rows.push(SheetRow { line: row.line, cells: (0..header.len()).map(cell).collect() });
    }
    header.truncate(used);
    rows.iter_mut().for_each(|row| row.cells.truncate(used));
    read_numbers(&mut rows, used, separator);
    Ok(Sheet { header, header_line, rows, text: String::new() })
}

fn read_numbers(rows: &mut [SheetRow], width: usize, separator: Separator) {
    let mut columns = vec![Evidence::default(); width];
    for row in rows.iter() {
        for (column, cell) in columns.iter_mut().zip(&row.cells) {
            if let Some(spelling) = number::spelling(&cell.text) {
                column.add(spelling, &cell.text, row.line);
            }
        }
    }
    let marks = Marks::new(None, columns.iter(), separator, false);
    for (index, column) in columns.iter().enumerate() {
        let settled = marks.of(column, &mut Warnings::default()).ok();
        for cell in rows.iter_mut().map(|row| &mut row.cells[index]) {
            let mark = match number::spelling(&cell.text) {
                Some(number::Spelling::Only { mark, .. }) => Some(mark),
                // Lists in the same file have decimal points, so 1.250 is never taken for 1250.
                Some(number::Spelling::Either(crate::Decimal::Point)) => {
                    settled.filter(|mark| *mark == crate::Decimal::Point)
                }
                Some(number::Spelling::Either(_)) => settled,
                _ => Some(crate::Decimal::Point),
            };
            cell.number = mark.and_then(|mark| number::parse(&cell.text, mark)).map(Number::to_f64);
        }
    }
}
