//! The tree of values in a project file.

use super::Problems;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use toml::de::{DeTable, DeValue};

/// A stretch of one of the project's files.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(from = "[u32; 3]", into = "[u32; 3]")]
pub struct Span {
    /// The file's number, which the host assigns.
    pub file: u32,
    /// The first byte.
    pub start: u32,
    /// The byte after the last.
    pub end: u32,
}

impl Span {
    /// The given bytes of a file.
    pub fn new(file: u32, bytes: Range<usize>) -> Self {
        Self { file, start: bytes.start as u32, end: bytes.end as u32 }
    }
}

impl From<[u32; 3]> for Span {
    fn from([file, start, end]: [u32; 3]) -> Self {
        Self { file, start, end }
    }
}

impl From<Span> for [u32; 3] {
    fn from(span: Span) -> Self {
        [span.file, span.start, span.end]
    }
}

/// A value and its place.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node {
    /// The place. For a table, that is its header.
    pub span: Span,
    /// The value.
    pub item: Item,
}

/// The kinds of value. Dates and times are texts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Item {
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(String),
    /// A cell of a CSV file, which becomes whatever type is asked of it.
    Cell {
        text: String,
        number: Option<f64>,
    },
    List(Vec<Node>),
    Table(Vec<Entry>),
}

/// A key of a table, with its value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// The key.
    pub key: String,
    /// Where the key stands.
    pub span: Span,
    /// The value.
    pub node: Node,
}

impl Node {
    /// A table with these entries.
    pub fn table(span: Span, entries: Vec<Entry>) -> Self {
        Self { span, item: Item::Table(entries) }
    }

    /// Parses TOML. After a syntax error it returns what it could make out of the rest.
    pub fn parse(file: u32, text: &str, problems: &mut Problems) -> Self {
        let (table, errors) = DeTable::parse_recoverable(text);
        let mut reported_lines = std::collections::HashSet::new();
        for error in errors {
            let bytes = error.span().unwrap_or(0..0);
            // The first error in a line causes the others.
            let start = text
                .get(..bytes.start)
                .and_then(|before| before.rfind('\n'))
                .map_or(0, |it| it + 1);
            if reported_lines.insert(start) {
                let line = text[start..].lines().next().unwrap_or_default().trim();
                problems.error(Span::new(file, bytes), error.message()).help =
                    advice(line, error.message());
            }
        }
        // What is left of a faulty value needs no second message.
        let mut unheard = Problems::default();
        let problems = if reported_lines.is_empty() { problems } else { &mut unheard };
        Self::from_toml(Span::new(file, 0..0), DeValue::Table(table.into_inner()), problems)
    }

    fn from_toml(span: Span, value: DeValue<'_>, problems: &mut Problems) -> Self {
        let mut child = |value: toml::Spanned<DeValue<'_>>| {
            Self::from_toml(Span::new(span.file, value.span()), value.into_inner(), problems)
        };
        let item = match value {
            DeValue::Boolean(on) => Some(Item::Bool(on)),
            DeValue::Integer(int) => {
                i64::from_str_radix(int.as_str(), int.radix()).ok().map(Item::Int)
            }
            DeValue::Float(float) => float.as_str().parse().ok().map(Item::Float),
            DeValue::String(text) => Some(Item::Text(text.into_owned())),
            DeValue::Datetime(time) => Some(Item::Text(time.to_string())),
            DeValue::Array(list) => Some(Item::List(list.into_iter().map(child).collect())),
            DeValue::Table(table) => {
                let entries = table.into_iter().map(|(key, value)| Entry {
                    span: Span::new(span.file, key.span()),
                    key: key.into_inner().into_owned(),
                    node: child(value),
                });
                Some(Item::Table(entries.collect()))
            }
        };
        let item = item.unwrap_or_else(|| {
            problems.error(span, "this is not a number that fits 64 bits");
            Item::Int(0)
        });
        Self { span, item }
    }

    /// Whether it is a table.
    pub fn is_table(&self) -> bool {
        matches!(self.item, Item::Table(_))
    }

    /// A table's entries in the order of the file; none for any other value.
    pub fn entries(&self) -> &[Entry] {
        match &self.item {
            Item::Table(entries) => entries,
            _ => &[],
        }
    }

    /// The value of a table's key.
    pub fn get(&self, key: &str) -> Option<&Node> {
        self.entries().iter().find(|entry| entry.key == key).map(|entry| &entry.node)
    }

    /// Removes a key from a table, and returns its value.
    pub fn take(&mut self, key: &str) -> Option<Node> {
        let Item::Table(entries) = &mut self.item else { return None };
        let index = entries.iter().position(|entry| entry.key == key)?;
        Some(entries.remove(index).node)
    }
}

/// For the syntax errors whose messages lead a beginner nowhere.
fn advice(line: &str, message: &str) -> Option<String> {
    if let Some((list, _)) = line.strip_prefix("[[").and_then(|it| it.split_once("]]")) {
        return message.contains("duplicate").then(|| {
            format!(
                "if this list stands above as `{list} = [ ... ]`, add a `{{ ... }}` to it there"
            )
        });
    }
    let is_of_number = ["invalid float", "invalid integer"].iter().any(|it| message.contains(it));
    is_of_number.then(|| "an address, a duration or any other text goes in quotes".into())
}
