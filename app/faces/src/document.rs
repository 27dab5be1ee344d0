//! One of the project's TOML files, changed so that its comments and its layout stay.

use std::path::{Path, PathBuf};
use toml_edit::{DocumentMut, InlineTable, Item, Table, TableLike, Value};

const BOM: &str = "\u{feff}";

/// A path into it is a list of keys, in which a number stands for a place in a list.
#[derive(Clone)]
pub struct Document {
    pub path: PathBuf,
    original: String,
    tree: DocumentMut,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, String> {
        let failure = |cause: &dyn std::fmt::Display| {
            format!("{} cannot be changed: {cause}", path.file_name().unwrap_or_default().display())
        };
        // Another encoding could not be written back as it was.
        let original = String::from_utf8(std::fs::read(path).map_err(|it| failure(&it))?)
            .map_err(|_| failure(&"it is not in UTF-8; save it as that with a text editor"))?;
        let tree = original
            .trim_start_matches(BOM)
            .replace("\r\n", "\n")
            .parse()
            .map_err(|it: toml_edit::TomlError| failure(&it.message()))?;
        Ok(Self { path: path.into(), original, tree })
    }

    pub fn get(&self, path: &[&str]) -> Option<&Item> {
        path.iter().try_fold(self.tree.as_item(), |item, key| match item.as_table_like() {
            Some(table) => table.get(key),
            None => item.get(key.parse::<usize>().ok()?),
        })
    }

    pub fn get_mut(&mut self, path: &[&str]) -> Option<&mut Item> {
        let (key, above) = path.split_last()?;
        self.get(path)?;
        self.table(above, 0)?.get_mut(key)
    }

    /// Keeps lines of comment that have lost their table, at the end of the file.
    pub fn append_comments(&mut self, lines: &str) {
        if lines.contains('#') {
            let end = format!("{lines}\n{}", self.tree.trailing().as_str().unwrap_or_default());
            self.tree.set_trailing(end);
        }
    }

    /// What it says, with plain line ends and no byte-order mark.
    pub fn body(&self) -> String {
        self.tree.to_string()
    }

    /// The same file, to be saved with another [`Self::body`].
    pub fn with_body(&self, body: &str) -> Result<Self, String> {
        let tree = body.parse().map_err(|it: toml_edit::TomlError| it.message().to_string())?;
        Ok(Self { path: self.path.clone(), original: self.original.clone(), tree })
    }

    /// Tables that are missing are made: the first `headed` with a header, and those below inline.
    fn table(&mut self, path: &[&str], headed: usize) -> Option<&mut dyn TableLike> {
        let mut item = self.tree.as_item_mut();
        for (depth, key) in path.iter().enumerate() {
            if item.is_array() || item.is_array_of_tables() {
                item = item.get_mut(key.parse::<usize>().ok()?)?;
                continue;
            }
            let (mut table, is_headed) = (Table::new(), depth < headed && item.is_table());
            table.set_implicit(true);
            let parent = item.as_table_like_mut()?;
            if !parent.contains_key(key) {
                parent
                    .insert(key, if is_headed { table.into() } else { InlineTable::new().into() });
            }
            item = parent.get_mut(key)?;
        }
        item.as_table_like_mut()
    }

    /// `None` if something on the way is no table.
    pub fn set(&mut self, path: &[&str], headed: usize, mut value: Value) -> Option<()> {
        let (key, above) = path.split_last()?;
        let table = self.table(above, headed)?;
        match table.get_mut(key).and_then(Item::as_value_mut) {
            Some(old) => {
                *value.decor_mut() = old.decor().clone();
                *old = value;
            }
            None => {
                // In braces, the blank behind the last value belongs to the brace.
                let last = table.iter_mut().last().and_then(|(_, it)| it.as_value_mut());
                last.filter(|it| it.decor().suffix().and_then(|it| it.as_str()) == Some(" "))
                    .into_iter()
                    .for_each(|it| it.decor_mut().set_suffix(""));
                table.remove(key);
                table.insert(key, value.into());
            }
        }
        Some(())
    }

    /// Tables that this leaves empty go too, but not the first `kept`. Lines of comment stay.
    pub fn remove(&mut self, path: &[&str], kept: usize) {
        // The long way round is only for comments, and a screen may lose thousands of keys at once.
        if path.len() == kept + 1
            && self.get(path).is_some_and(Item::is_value)
            && self.get(&path[..kept]).is_some_and(|table| !table.to_string().contains('#'))
        {
            return self.prune(path, kept);
        }
        let before = self.tree.to_string();
        self.prune(path, kept);
        let after = self.tree.to_string();
        let (before, mut after) = (
            Vec::from_iter(before.split_inclusive('\n')),
            Vec::from_iter(after.split_inclusive('\n')),
        );
        let head = before.iter().zip(&after).take_while(|(old, new)| old == new).count();
        let tail = before[head..]
            .iter()
            .rev()
            .zip(after[head..].iter().rev())
            .take_while(|(old, new)| old == new)
            .count();
        let left = &after[head..after.len() - tail];
        let lost = Vec::from_iter(
            before[head..before.len() - tail]
                .iter()
                .copied()
                .filter(|line| line.trim_start().starts_with('#') && !left.contains(line)),
        );
        after.splice(head..head, lost);
        after.concat().parse().into_iter().for_each(|tree| self.tree = tree);
    }

    fn prune(&mut self, path: &[&str], kept: usize) {
        let Some((key, above)) = path.split_last().filter(|_| self.get(path).is_some()) else {
            return;
        };
        let Some(table) = self.table(above, 0) else { return };
        let suffix = table
            .remove(key)
            .as_ref()
            .and_then(Item::as_value)
            .and_then(|it| it.decor().suffix()?.as_str().map(|it| it == " "));
        let last = table.iter_mut().last().and_then(|(_, it)| it.as_value_mut());
        last.filter(|it| {
            suffix == Some(true) && it.decor().suffix().and_then(|it| it.as_str()) == Some("")
        })
        .into_iter()
        .for_each(|it| it.decor_mut().set_suffix(" "));
        if table.is_empty() && above.len() > kept {
            self.prune(above, kept);
        }
    }

    pub fn text(&self) -> String {
        let (text, mark) =
            (self.tree.to_string(), if self.original.starts_with(BOM) { BOM } else { "" });
        mark.to_string()
            + &if self.original.contains("\r\n") { text.replace('\n', "\r\n") } else { text }
    }

    /// It refuses if the file is not to be written, or has been changed since it was read.
    pub fn save(&self) -> Result<(), String> {
        let failure = |cause: &dyn std::fmt::Display| {
            format!("cannot write {}: {cause}", self.path.display())
        };
        let file =
            std::fs::File::options().write(true).open(&self.path).map_err(|it| failure(&it))?;
        if file.metadata().map_err(|it| failure(&it))?.permissions().readonly() {
            return Err(failure(&"it is read-only"));
        } else if Self::read(&self.path)?.original != self.original {
            return Err("the file has been changed meanwhile; open the mask again".into());
        }
        leitstand_engine::disk::replace(&self.path, self.text().as_bytes())
            .map_err(|it| format!("{it:#}"))
    }
}
