//! One column of data: what it holds, and its cells at nine bytes each.

use crate::decimal::Evidence;
use crate::heading::Heading;
use crate::number::{self, Number};
use crate::options::Decimal;
use crate::words;

/// What most cells of a column are. One fraction among whole numbers makes it `Float`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Bool,
    Int,
    Float,
    Text,
}

/// In a text column every cell is `Text` or `Empty`. In any other, `Text` is a cell that is
/// no value, such as `#N/A`. A float column has `Int` only where a float would lose digits.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell<'a> {
    Empty,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(&'a str),
}

/// Counts the cells of a column by what they look like.
#[derive(Debug, Clone, Default)]
pub(crate) struct Tally {
    numbers: usize,
    bools: usize,
    texts: usize,
    /// Words like `#N/A` have no vote: a sensor that is mostly down still measures numbers.
    missing: usize,
    pub(crate) evidence: Evidence,
}

impl Tally {
    pub(crate) fn add(&mut self, cell: &str, line: usize) {
        if cell.is_empty() {
            return;
        }
        if let Some(spelling) = number::spelling(cell) {
            self.numbers += 1;
            self.evidence.add(spelling, cell, line);
        } else if words::boolean(cell).is_some() {
            self.bools += 1;
        } else if words::is_missing(cell) {
            self.missing += 1;
        } else {
            self.texts += 1;
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.numbers + self.bools + self.texts + self.missing == 0
    }

    pub(crate) fn is_text(&self) -> bool {
        self.texts > self.numbers.max(self.bools)
    }

    pub(crate) fn kind(&self, mark: Decimal) -> Kind {
        if self.is_text() {
            Kind::Text
        } else if self.bools > self.numbers {
            Kind::Bool
        } else if self.numbers > 0 && self.evidence.is_whole_under(mark) {
            Kind::Int
        } else {
            Kind::Float
        }
    }
}

#[derive(Debug, Clone, Copy)]
enum Tag {
    Empty,
    Bool,
    Int,
    Float,
    /// The value holds the start and the length in [`Column::text`], 32 bits each.
    Text,
}

/// One data column of a [`Table`](crate::Table).
#[derive(Debug, Clone)]
pub struct Column {
    number: usize,
    pub(crate) heading: Heading,
    kind: Kind,
    tags: Vec<Tag>,
    values: Vec<u64>,
    text: String,
}

impl Column {
    /// The position in the file, from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// The header without the unit.
    pub fn name(&self) -> Option<&str> {
        Some(self.heading.name.as_str()).filter(|name| !name.is_empty())
    }

    pub fn unit(&self) -> Option<&str> {
        Some(self.heading.unit.as_str()).filter(|unit| !unit.is_empty())
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// `Empty` beyond the last row.
    pub fn cell(&self, row: usize) -> Cell<'_> {
        let Some((tag, &value)) = self.tags.get(row).zip(self.values.get(row)) else {
            return Cell::Empty;
        };
        match tag {
            Tag::Empty => Cell::Empty,
            Tag::Bool => Cell::Bool(value != 0),
            Tag::Int => Cell::Int(value.cast_signed()),
            Tag::Float => Cell::Float(f64::from_bits(value)),
            Tag::Text => Cell::Text(&self.text[(value >> 32) as usize..][..value as u32 as usize]),
        }
    }

    pub(crate) fn new(number: usize, heading: Heading, kind: Kind, rows: usize) -> Self {
        let (tags, values) = (Vec::with_capacity(rows), Vec::with_capacity(rows));
        Self { number, heading, kind, tags, values, text: String::new() }
    }

    /// Adds a cell, read under the first of `marks` that makes it a number.
    /// Returns false for a whole number that had to be rounded.
    pub(crate) fn push(&mut self, cell: &str, marks: &[Decimal]) -> bool {
        let mut exact = true;
        let (tag, value) = if cell.is_empty() {
            (Tag::Empty, 0)
        } else if self.kind == Kind::Text {
            self.store(cell)
        } else {
            match marks.iter().find_map(|&mark| number::parse(cell, mark)) {
                Some(Number::Int(int))
                    if self.kind != Kind::Float || int.unsigned_abs() > 1 << 53 =>
                {
                    (Tag::Int, int.cast_unsigned())
                }
                Some(number) => {
                    exact = self.kind != Kind::Int;
                    (Tag::Float, number.to_f64().to_bits())
                }
                None => match words::boolean(cell) {
                    Some(value) => (Tag::Bool, value.into()),
                    None => self.store(cell),
                },
            }
        };
        self.tags.push(tag);
        self.values.push(value);
        exact
    }

    fn store(&mut self, cell: &str) -> (Tag, u64) {
        let start = self.text.len() as u64;
        self.text.push_str(cell);
        (Tag::Text, start << 32 | cell.len() as u64)
    }

    pub(crate) fn reorder(&mut self, order: &[u32]) {
        self.tags = reordered(&self.tags, order);
        self.values = reordered(&self.values, order);
    }
}

pub(crate) fn reordered<T: Copy>(items: &[T], order: &[u32]) -> Vec<T> {
    order.iter().map(|&row| items[row as usize]).collect()
}
