//! Finds the separator by trying each on the first rows.

use std::collections::BTreeMap;

use crate::error::{Error, quoted};
use crate::options::{Decimal, Options};
use crate::records::{Record, Records, Separator, trim};
use crate::words::Class;

/// With a handicap each: blanks and commas also occur inside cells.
pub(crate) const CANDIDATES: [(Separator, f64); 8] = [
    (Separator::Char('\t'), 0.0),
    (Separator::Char(';'), 0.01),
    (Separator::Char('|'), 0.02),
    (Separator::Char(','), 0.03),
    (Separator::Blanks, 0.25),
    (Separator::BlanksOutsideTimes, 0.26),
    (Separator::WideBlanks, 0.27),
    (Separator::None, 0.3),
];

/// The separator that Excel's `sep=;` on the first line declares.
pub(crate) fn declared(text: &str) -> Option<char> {
    let line = text.split(['\n', '\r']).next()?.trim_start_matches(['"', ' ', '\u{FEFF}']);
    let mut rest =
        line.get(..4).filter(|key| key.eq_ignore_ascii_case("sep=")).map(|_| line[4..].chars())?;
    let separator = rest.next().filter(|&c| c != '"')?;
    rest.all(|c| c == separator || matches!(c, '"' | ' ')).then_some(separator)
}

/// The separator of the table that starts at `line` or below.
pub(crate) fn find(text: &str, line: usize, options: &Options) -> Result<Separator, Error> {
    let mut candidates = CANDIDATES.as_slice();
    match (options.separator.as_deref().map(from_option).transpose()?, declared(text)) {
        (Some(Separator::Blanks), _) | (None, Some(' ')) => candidates = &CANDIDATES[4..7],
        (Some(separator), _) => return Ok(separator),
        (None, Some(separator)) => return Ok(Separator::Char(separator)),
        (None, None) => {}
    }
    let mut best = (candidates[0].0, f64::MIN);
    for &(separator, mut handicap) in candidates {
        if separator == Separator::Char(',') && options.decimal == Some(Decimal::Comma) {
            handicap += 0.3;
        }
        let sample = Records::new(text, line, separator).sample();
        if let Some(score) = score(&sample, separator).filter(|score| score - handicap > best.1) {
            best = (separator, score - handicap);
        }
    }
    Ok(best.0)
}

fn from_option(option: &str) -> Result<Separator, Error> {
    let mut chars = option.chars();
    match (trim(option).to_ascii_lowercase().as_str(), chars.next(), chars.next()) {
        ("tab" | "\\t", ..) => Ok(Separator::Char('\t')),
        ("blanks", ..) | (_, Some(' '), None) => Ok(Separator::Blanks),
        (_, Some(c), None) if !matches!(c, '"' | '\n' | '\r') => Ok(Separator::Char(c)),
        _ => Err(Error::new(format!("{} cannot be a separator", quoted(option)))
            .fix("separator", [",", ";", "tab", "blanks"])),
    }
}

/// The right separator leaves cells that are values, rows of one width, and a header that fits.
fn score(sample: &[Record], separator: Separator) -> Option<f64> {
    let rows: Vec<&Record> = sample.iter().filter(|row| !row.comment).collect();
    // A comma split of "1,5 200,5" must not earn credit for the number "5 200".
    let is_value = |cell: &str| match Class::of(cell) {
        Class::Number => separator != Separator::Char(',') || !cell.contains(' '),
        class => class != Class::Text,
    };
    let (mut in_values, mut in_all) = (0, 0);
    let mut has_values = vec![false; rows.len()];
    for (row, has_values) in rows.iter().zip(&mut has_values) {
        let size = |cell: &str| cell.bytes().filter(u8::is_ascii_alphanumeric).count();
        let values: usize = row.cells().filter(|cell| is_value(cell)).map(size).sum();
        *has_values = values > 0;
        in_values += values;
        // Counted without the rows that have no digits, which long titles would outweigh.
        if values > 0 || row.cells().any(|cell| cell.contains(|c: char| c.is_ascii_digit())) {
            in_all += row.cells().map(size).sum::<usize>();
        }
    }
    let data = || rows.iter().zip(&has_values).filter(|(_, has)| **has || in_values == 0);
    let width = commonest(data().map(|(row, _)| row.fields.len()))?;
    // Where most rows are cut short after the first cell, a header still shows the separator.
    let splits = rows.iter().filter(|row| row.fields.len() > 1).count();
    if width == 1 && separator != Separator::None && (splits < 2 || splits * 4 < rows.len()) {
        return None;
    }
    let even = rows.iter().filter(|row| row.fields.len() == width).count();
    let has_header = (1..rows.len()).any(|below| {
        let (header, row) = (rows[below - 1], rows[below]);
        let fits = match separator {
            Separator::Char(_) => header.fields.len() > 1 && header.fields.len() >= row.width(),
            _ => header.fields.len() == width && row.fields.len() == width,
        };
        fits && !has_values[below - 1] && (has_values[below] || in_values == 0)
    });
    let share = |part: usize, all: usize| part as f64 / all.max(1) as f64;
    Some(share(in_values, in_all) + 0.5 * share(even, rows.len()) + 0.4 * f64::from(has_header))
}

/// The greatest of the most frequent widths.
pub(crate) fn commonest(widths: impl Iterator<Item = usize>) -> Option<usize> {
    let mut counts = BTreeMap::new();
    widths.for_each(|width| *counts.entry(width).or_insert(0_usize) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(width, _)| width)
}
