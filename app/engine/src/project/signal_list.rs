//! Signals from a CSV file: a row is a signal, and a column is a key such as `limits.hi`.

use super::Files;
use leitstand_plugin_api::config::{Entry, Item, Node, Span};
use leitstand_table::{Sheet, SheetCell};
use std::path::Path;

const NAME: &str = "name";

pub(super) fn read(files: &mut Files, path: &Path) -> Option<Vec<Entry>> {
    let sheet = files.read_with(path, |name, bytes| Sheet::parse(name, bytes, NAME))?;
    let keys = key_spans(&sheet);
    let Sheet { header, rows, text, .. } = sheet;
    let file = files.add(path, text);
    let name_column = header.iter().position(|key| key.eq_ignore_ascii_case(NAME))?;

    let mut signals = Vec::new();
    for row in &rows {
        let name = &row.cells[name_column];
        let span = Span::new(file, name.range.clone());
        let mut entries = Vec::new();
        for (column, cell) in row.cells.iter().enumerate() {
            // A column whose name starts with `#` holds remarks.
            if column == name_column || cell.text.is_empty() || header[column].starts_with('#') {
                continue;
            }
            let node = value(cell, Span::new(file, cell.range.clone()));
            let key = header[column].to_lowercase();
            if !insert(&mut entries, &key, Span::new(file, keys[column].clone()), node) {
                let message =
                    format!("the column `{key}` clashes with another that this row fills");
                files.problems().error(Span::new(file, cell.range.clone()), message);
            }
        }
        signals.push(Entry { key: name.text.clone(), span, node: Node::table(span, entries) });
    }
    Some(signals)
}

/// Where each cell of the header stands, so that a wrong key is reported there, and once.
fn key_spans(sheet: &Sheet) -> Vec<std::ops::Range<usize>> {
    let mut at: usize =
        sheet.text.split_inclusive('\n').take(sheet.header_line - 1).map(str::len).sum();
    let span = |key: &String| {
        let found = sheet.text[at..]
            .find(key.as_str())
            .map_or(at..at, |offset| at + offset..at + offset + key.len());
        at = found.end;
        found
    };
    sheet.header.iter().map(span).collect()
}

fn value(cell: &SheetCell, span: Span) -> Node {
    // A list is written as in TOML.
    if cell.text.starts_with('[') && cell.text.ends_with(']') {
        let mut problems = Default::default();
        let list =
            Node::parse(span.file, &format!("list = {}", cell.text), &mut problems).take("list");
        if let Some(Node { item: Item::List(nodes), .. }) = list.filter(|_| !problems.has_errors())
        {
            return Node {
                span,
                item: Item::List(nodes.into_iter().map(|node| Node { span, ..node }).collect()),
            };
        }
    }
    Node { span, item: Item::Cell { text: cell.text.clone(), number: cell.number } }
}

/// Puts `node` at a key of up to eight dotted parts. It fails if that place is taken.
fn insert(mut entries: &mut Vec<Entry>, key: &str, span: Span, node: Node) -> bool {
    let mut parts: Vec<_> = key.splitn(8, '.').collect();
    let last = parts.pop().unwrap_or_default();
    for part in parts {
        let index = entries.iter().position(|entry| entry.key == part).unwrap_or_else(|| {
            entries.push(Entry {
                key: part.into(),
                span,
                node: Node::table(node.span, Vec::new()),
            });
            entries.len() - 1
        });
        let Item::Table(inner) = &mut entries[index].node.item else { return false };
        entries = inner;
    }
    let is_free = entries.iter().all(|entry| entry.key != last);
    if is_free {
        entries.push(Entry { key: last.into(), span, node });
    }
    is_free
}
