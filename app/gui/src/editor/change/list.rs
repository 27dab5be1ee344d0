//! Adds, removes and reorders elements, whether the file has them in one list or under headers.
//! A comment on an element's own lines goes with it; one on the lines above it is never removed.

use super::Change;
use toml_edit::{Array, ArrayOfTables, Decor, InlineTable, Item, RawString, Table, Value};

const INDENT: &str = "\n    ";

impl Change<'_> {
    fn list(&mut self) -> Option<&mut Item> {
        let path = [self.work.root(), &["element"]].concat();
        if self.document.get(&path).is_none() {
            self.put(&path, Some(Array::new().into()));
        }
        self.document.get_mut(&path)
    }

    /// An element's keys, on one line and without comments.
    pub(super) fn keys_of(&self, place: usize) -> Option<InlineTable> {
        let place = place.to_string();
        let item = self.document.get(&[self.work.root(), &["element", &place]].concat())?;
        match plain(item.clone().into_value().ok()?) {
            Value::InlineTable(table) => Some(table),
            _ => None,
        }
    }

    /// Puts elements on top, and selects them.
    pub(super) fn append(&mut self, new: Vec<InlineTable>) -> super::Outcome {
        let (added, count) = (
            new.len(),
            match self.list() {
                Some(Item::ArrayOfTables(tables)) => {
                    new.into_iter().for_each(|keys| tables.push(keys.into_table()));
                    tables.len()
                }
                Some(Item::Value(Value::Array(array))) => {
                    let (mut rows, mut end) = take_rows(array);
                    let indent = rows.last().and_then(|row| {
                        row.above.rfind('\n').map(|it| row.above[it..].to_string())
                    });
                    let above = indent.unwrap_or(INDENT.into());
                    if rows.is_empty() {
                        array.set_trailing_comma(true);
                        end.last = if end.last.contains('\n') { end.last } else { "\n".into() };
                    }
                    rows.extend(new.into_iter().map(|keys| Row {
                        above: above.clone(),
                        value: keys.into(),
                        after: String::new(),
                    }));
                    put_rows(array, rows, end);
                    array.len()
                }
                _ => return Err("`element` in this file is no list".into()),
            },
        );
        self.selection = (count - added..count).collect();
        Ok(())
    }

    /// Keeps the elements at these places, in this order.
    pub(super) fn keep(&mut self, order: &[usize]) {
        let mut new_places = vec![None; order.iter().max().map_or(0, |last| last + 1)];
        order.iter().enumerate().for_each(|(new, old)| new_places[*old] = Some(new));
        let new_place = |old: usize| new_places.get(old).copied().flatten();
        self.selection = self.selection.iter().filter_map(|old| new_place(*old)).collect();
        match self.list() {
            Some(Item::ArrayOfTables(tables)) => {
                let left_over = keep_tables(tables, new_place);
                self.document.append_comments(&left_over);
            }
            Some(Item::Value(Value::Array(array))) => {
                let (rows, mut end) = take_rows(array);
                let (rows, left_over) = sift(rows, new_place, |row| &mut row.above);
                end.last.insert_str(0, if left_over.contains('#') { &left_over } else { "" });
                put_rows(array, rows, end);
            }
            _ => {}
        }
    }
}

/// With the usual blanks, on one line.
pub(super) fn plain(value: Value) -> Value {
    match value {
        Value::Array(array) => Array::from_iter(array.into_iter().map(plain)).into(),
        Value::InlineTable(table) => {
            InlineTable::from_iter(table.into_iter().map(|(key, value)| (key, plain(value)))).into()
        }
        mut other => {
            other.decor_mut().clear();
            other
        }
    }
}

/// Gives each its new place. The whole lines above one that has none pass to the next, and those
/// that find no next are returned.
fn sift<T>(
    all: Vec<T>,
    new_place: impl Fn(usize) -> Option<usize>,
    above: impl Fn(&mut T) -> &mut String,
) -> (Vec<T>, String) {
    let (mut kept, mut orphans) = (Vec::new(), String::new());
    for (old, mut item) in all.into_iter().enumerate() {
        let lines = above(&mut item);
        match new_place(old) {
            Some(new) => {
                if orphans.contains('#') || lines.matches('\n').count() == 1 {
                    let gap = if lines.contains('\n') || orphans.is_empty() { "" } else { "\n" };
                    lines.insert_str(0, &(std::mem::take(&mut orphans) + gap));
                }
                orphans.clear();
                kept.push((new, item));
            }
            None if lines.contains('#') || orphans.is_empty() => {
                orphans += &lines[..lines.rfind('\n').unwrap_or(0)];
            }
            None => {}
        }
    }
    kept.sort_by_key(|(new, _)| *new);
    (kept.into_iter().map(|(_, item)| item).collect(), orphans)
}

fn keep_tables(tables: &mut ArrayOfTables, new_place: impl Fn(usize) -> Option<usize>) -> String {
    /// It is then written where it stands in the list, and not where it stood in the file.
    fn unpin(table: &mut Table) {
        table.set_position(None);
        table.iter_mut().filter_map(|(_, item)| item.as_table_mut()).for_each(unpin);
    }
    let with_prefix = |table: Table| (table.decor().prefix().map_or("\n", raw).to_string(), table);
    let all = std::mem::take(tables).into_iter().map(with_prefix).collect();
    let (kept, left_over) = sift(all, new_place, |(above, _)| above);
    for (above, mut table) in kept {
        unpin(&mut table);
        table.decor_mut().set_prefix(above);
        tables.push(table);
    }
    left_over
}

fn raw(text: &RawString) -> &str {
    text.as_str().unwrap_or_default()
}

struct Row {
    /// From the end of the line before.
    above: String,
    value: Value,
    /// The rest of its line, after the comma.
    after: String,
}

/// What follows the opening bracket in its line, and the lines before the closing one.
struct Ends {
    first: String,
    last: String,
}

fn take_rows(array: &mut Array) -> (Vec<Row>, Ends) {
    let (mut rows, mut first) = (Vec::<Row>::new(), String::new());
    let mut split = |rows: &mut Vec<Row>, gap: &str| {
        let (after, above) = gap.split_at(gap.find('\n').unwrap_or(0));
        *rows.last_mut().map_or(&mut first, |row| &mut row.after) = after.into();
        above.to_string()
    };
    for value in array.iter() {
        let above = split(&mut rows, value.decor().prefix().map_or(INDENT, raw));
        rows.push(Row { above, value: value.clone(), after: String::new() });
    }
    // Without a last comma, the end of the list hangs on its last value.
    let mut gap = String::new();
    if let Some(row) = rows.last_mut().filter(|_| !array.trailing_comma()) {
        gap = row.value.decor().suffix().map_or("", raw).into();
        *row.value.decor_mut() = Decor::default();
    }
    let last = split(&mut rows, &(gap + raw(array.trailing())));
    array.clear();
    (rows, Ends { first, last })
}

fn put_rows(array: &mut Array, rows: Vec<Row>, Ends { first, last }: Ends) {
    // A comment must end its line.
    let join = |after: String, above: &str| {
        let gap = if (after.contains('#') || above.contains('#')) && !above.starts_with('\n') {
            "\n"
        } else {
            ""
        };
        let end =
            if above.rsplit('\n').next().is_some_and(|it| it.contains('#')) { "\n" } else { "" };
        after + gap + above + end
    };
    let mut after = first;
    for mut row in rows {
        row.value.decor_mut().set_prefix(join(after, &row.above));
        array.push_formatted(row.value);
        after = row.after;
    }
    array.set_trailing(join(after, &last));
}
