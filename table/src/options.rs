//! What the user can say about a file where the file does not say it.

use std::fmt;
use std::str::FromStr;

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

/// Every option that is left out is worked out from the file.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default)]
pub struct Options {
    /// A WHATWG label, such as `windows-1252`.
    pub encoding: Option<String>,
    /// One character, `tab` or `blanks`.
    pub separator: Option<String>,
    pub decimal: Option<Decimal>,
    pub dates: Option<DateOrder>,
    /// The line of the header, from 1; 0 if there is none.
    pub header: Option<usize>,
    /// The time column; number 0 if there is none.
    pub time: Option<ColumnRef>,
    /// Columns to read as text, whatever they look like. This is the caller's to say, not the user's.
    #[serde(skip)]
    pub verbatim: Vec<ColumnRef>,
}

/// The decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    pub(crate) fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}

impl FromStr for Decimal {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().to_ascii_lowercase().as_str() {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(format!("\"{text}\" is not a decimal mark: use point or comma")),
        }
    }
}

/// The order of day, month and year in a date such as `01/02/03`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

impl DateOrder {
    pub(crate) const ALL: [Self; 3] = [Self::Dmy, Self::Mdy, Self::Ymd];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Dmy => "dmy",
            Self::Mdy => "mdy",
            Self::Ymd => "ymd",
        }
    }
}

impl FromStr for DateOrder {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::ALL
            .into_iter()
            .find(|order| order.name().eq_ignore_ascii_case(text.trim()))
            .ok_or_else(|| format!("\"{text}\" is not a date order: use dmy, mdy or ymd"))
    }
}

/// A column, by its header or by its position in the file (from 1, time columns counted).
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize)]
#[serde(untagged)]
pub enum ColumnRef {
    Name(String),
    Number(usize),
}

impl fmt::Display for ColumnRef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => name.fmt(f),
            Self::Number(number) => number.fmt(f),
        }
    }
}

/// Digits are a position, anything else is a name.
impl FromStr for ColumnRef {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim() {
            "" => Err("a column needs a name or a number".to_owned()),
            text => Ok(text.parse().map_or_else(|_| Self::Name(text.to_owned()), Self::Number)),
        }
    }
}

impl<'de> Deserialize<'de> for ColumnRef {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NameOrNumber)
    }
}

struct NameOrNumber;

impl Visitor<'_> for NameOrNumber {
    type Value = ColumnRef;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a column's name or its number")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<ColumnRef, E> {
        Ok(ColumnRef::Name(name.to_owned()))
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<ColumnRef, E> {
        let invalid = |_| E::invalid_value(de::Unexpected::Unsigned(number), &self);
        usize::try_from(number).map(ColumnRef::Number).map_err(invalid)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<ColumnRef, E> {
        let invalid = |_| E::invalid_value(de::Unexpected::Signed(number), &self);
        usize::try_from(number).map(ColumnRef::Number).map_err(invalid)
    }
}
