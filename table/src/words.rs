//! Words with a meaning in a cell, and the class that a cell falls in.

use crate::{number, stamp};

/// What a cell looks like before anything is known about its column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Class {
    /// Empty, or a word that stands for a missing value.
    Missing,
    Text,
    Bool,
    Number,
    Stamp,
}

impl Class {
    pub(crate) fn of(cell: &str) -> Self {
        if number::spelling(cell).is_some() {
            Self::Number
        } else if is_missing(cell) {
            Self::Missing
        } else if boolean(cell).is_some() {
            Self::Bool
        } else if stamp::parse(cell).is_some() {
            Self::Stamp
        } else {
            Self::Text
        }
    }

    pub(crate) fn is_value(self) -> bool {
        matches!(self, Self::Bool | Self::Number | Self::Stamp)
    }
}

pub(crate) fn is_among(word: &str, list: &[&str]) -> bool {
    list.iter().any(|listed| listed.eq_ignore_ascii_case(word))
}

pub(crate) fn boolean(cell: &str) -> Option<bool> {
    const TRUE: &[&str] = &["true", "on", "yes", "wahr", "ein", "an", "ja", "vrai", "oui"];
    const FALSE: &[&str] = &["false", "off", "no", "falsch", "aus", "nein", "faux", "non"];
    if is_among(cell, TRUE) { Some(true) } else { is_among(cell, FALSE).then_some(false) }
}

/// What spreadsheets, databases and historians write where they have no value.
pub(crate) fn is_missing(cell: &str) -> bool {
    const WORDS: &[&str] = &[
        "n/a",
        "na",
        "n.a.",
        "<na>",
        "nat",
        "null",
        "\\N",
        "none",
        "nil",
        "bad",
        "bad input",
        "no data",
        "i/o timeout",
        "comm fail",
        "error",
        "err",
        "missing",
        "invalid",
    ];
    cell.chars().all(|c| matches!(c, '-' | '–' | '—' | '?' | '*' | '#' | '.'))
        || is_among(cell, WORDS)
        || starts_with_error_value(cell)
}

/// A spreadsheet's error values start with `#` but do not start a comment.
pub(crate) fn starts_with_error_value(text: &str) -> bool {
    const ERRORS: &[&str] = &[
        "#N/A", "#NV", "#DIV/0!", "#VALUE!", "#WERT!", "#REF!", "#BEZUG!", "#NAME?", "#NUM!",
        "#ZAHL!", "#NULL!",
    ];
    text.starts_with('#') && ERRORS.iter().any(|error| text.starts_with(error))
}

/// The label of a row that sums up other rows.
pub(crate) fn is_total(cell: &str) -> bool {
    const LABELS: &[&str] = &[
        "total",
        "totals",
        "subtotal",
        "grand total",
        "sum",
        "average",
        "avg",
        "mean",
        "min",
        "max",
        "minimum",
        "maximum",
        "count",
        "summe",
        "zwischensumme",
        "gesamt",
        "mittelwert",
    ];
    is_among(cell.trim_end_matches([':', '.']), LABELS)
}
