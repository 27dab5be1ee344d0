//! Writes a project that replays a table, with a signal for each column.

use super::FORMAT;
use anyhow::{Context, Result, ensure};
use leitstand_plugin_api::{Interval, SignalId, SignalInfo, Type};
use leitstand_table::{Column, ColumnRef, Options, Table};
use std::collections::HashSet;
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::time::Duration;

/// More signals are left to the trend view, because tabs beyond these would not fit.
const MOST_SCREENS: usize = 4;
const TRENDS_ON_A_SCREEN: usize = 6;

pub struct Recording<'a> {
    /// The table's file, how it was read, and what is in it.
    pub from: &'a Path,
    pub options: &'a Options,
    pub table: &'a Table,
    /// The spacing of its rows, if that is given.
    pub every: Option<Interval>,
    /// The project's, which must be new or empty.
    pub folder: &'a Path,
}

pub fn ensure_free(folder: &Path) -> Result<()> {
    let is_free = !folder.exists() || fs::read_dir(folder).is_ok_and(|mut it| it.next().is_none());
    ensure!(is_free, "{} exists and is not an empty folder; nothing was written", folder.display());
    Ok(())
}

/// Creates its folder too.
pub fn write_file(path: &Path, content: &[u8]) -> Result<()> {
    fs::create_dir_all(path.parent().unwrap_or(path))
        .and_then(|()| fs::write(path, content))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// A column's name, or one made from its number.
pub fn column_title(column: &Column) -> String {
    column.name().map_or_else(|| format!("Column {}", column.number()), String::from)
}

impl Recording<'_> {
    fn write(&self, name: &str, text: &str) -> Result<()> {
        write_file(&self.folder.join(name), text.as_bytes())
    }

    /// Returns what the user should know of the table.
    pub fn write_project(&self) -> Result<Vec<String>> {
        ensure_free(self.folder)?;
        let (table, mut warnings) = (self.table, Vec::new());
        ensure!(
            !table.columns().is_empty(),
            "{} has no column besides its times",
            self.from.display()
        );
        for column in table.columns() {
            let signal = SignalInfo::new(SignalId(0), column_title(column), column.kind().ty());
            if let Ok(Some(warning)) =
                table.audit(&self.from.display().to_string(), column, &signal)
            {
                warnings.push(warning.to_string());
            }
        }
        let every = self.every.or_else(|| {
            table.times().is_none().then(|| {
                warnings.push("the table has no time column, so a row plays each second; change `every` in plant.toml".into());
                Interval(Duration::from_secs(1))
            })
        });
        let length = match (every, table.times()) {
            (None, Some(times @ [first, ..])) => {
                Duration::from_nanos(times[times.len() - 1].abs_diff(*first))
            }
            _ => every.unwrap_or_default().0.saturating_mul(table.rows() as u32 - 1),
        };
        let length = Interval(length.min(Duration::from_secs(50 * 365 * 86_400)));

        let name = self.from.file_name().unwrap_or_default().to_string_lossy();
        let lower = name.to_lowercase();
        let is_taken = lower.ends_with(".toml")
            || ["data", "screens", "tests", ".gitignore", ".schema"].contains(&lower.as_str());
        let file = if is_taken { "recording.csv" } else { &name };
        let signals: Vec<_> =
            signal_names(table.columns()).into_iter().zip(table.columns()).collect();
        self.write("plant.toml", &self.plant(table, file, every, length, &signals)?)?;
        // Not `fs::copy`, which would keep a read-only file read-only.
        let copy = || {
            std::io::copy(
                &mut fs::File::open(self.from)?,
                &mut fs::File::create(self.folder.join(file))?,
            )
        };
        copy().with_context(|| format!("cannot copy {}", self.from.display()))?;

        let plotted: Vec<_> = signals
            .iter()
            .filter(|(_, column)| column.kind().ty() != Type::Text)
            .map(|(name, _)| name.as_str())
            .collect();
        let span = Interval(length.0.max(Duration::from_secs(10)));
        for (page, names) in (1..=MOST_SCREENS).zip(plotted.chunks(TRENDS_ON_A_SCREEN)) {
            let suffix = if page == 1 { String::new() } else { format!("-{page}") };
            self.write(&format!("screens/trends{suffix}.toml"), &screen(page, names, span)?)?;
        }
        self.write(".gitignore", "/data\n")?;
        Ok(warnings)
    }

    fn plant(
        &self,
        table: &Table,
        file: &str,
        every: Option<Interval>,
        length: Interval,
        signals: &[(String, &Column)],
    ) -> Result<String> {
        let name = Path::new(file).file_stem().unwrap_or_default().to_string_lossy();
        let mut text = format!(
            "format = {FORMAT}\nname = {}\n\n\
             # The window's first start plays this much at once, so that it opens with the whole\n\
             # recording in its trends. Remove it to watch the recording from its first row.\n\
             warm_up = \"{length}\"\n\n\
             [device.recording]\nplugin = \"replay\"\nfile = {}\n",
            quoted(&name),
            quoted(file),
        );
        every.iter().try_for_each(|every| writeln!(text, "every = \"{every}\""))?;
        text += &toml::to_string(self.options)?;
        text += "# speed = 60\n";
        for (name, column) in signals {
            let key = if name.is_ascii() { name.clone() } else { quoted(name) };
            writeln!(
                text,
                "\n[signal.{key}]\ntype = \"{}\"\ntext = {}",
                column.kind().ty(),
                quoted(&column_title(column))
            )?;
            column.unit().iter().try_for_each(|unit| writeln!(text, "unit = {}", quoted(unit)))?;
            let finds_it = |name: &&str| {
                table
                    .column(&ColumnRef::Name((*name).into()))
                    .is_some_and(|found| found.number() == column.number())
            };
            let reference =
                column.name().filter(finds_it).map_or(column.number().to_string(), quoted);
            writeln!(text, "source = {{ device = \"recording\", column = {reference} }}")?;
        }
        Ok(text)
    }
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// A different name for each column, and one that an expression can use without backticks.
fn signal_names(columns: &[Column]) -> Vec<String> {
    let mut taken: HashSet<String> =
        ["and", "or", "xor", "not", "true", "false"].map(String::from).into();
    let name = |column: &Column| {
        let title: String = column_title(column).to_lowercase().chars().take(100).collect();
        let words: Vec<_> =
            title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let mut name = words.join("_");
        if !name.starts_with(char::is_alphabetic) {
            name = format!(
                "column_{}",
                if name.is_empty() { column.number().to_string() } else { name }
            );
        }
        while !taken.insert(name.clone()) {
            name = format!("{name}_{}", column.number());
        }
        name
    };
    columns.iter().map(name).collect()
}

/// A trend for each signal, in a grid that fills the screen.
fn screen(page: usize, names: &[&str], span: Interval) -> Result<String> {
    const GAP: usize = 12;
    let columns = if names.len() > 3 { 2 } else { 1 };
    let (width, height) = ((1280 - GAP) / columns, (640 - GAP) / names.len().div_ceil(columns));
    let title = if page == 1 { "Recording".into() } else { format!("Recording {page}") };
    let mut text = format!("title = \"{title}\"\norder = {page}\n");
    for (index, name) in names.iter().enumerate() {
        let (x, y) = (GAP + index % columns * width, GAP + index / columns * height);
        writeln!(
            text,
            "\n[[element]]\nkind = \"trend\"\nat = [{x}, {y}]\nsize = [{}, {}]",
            width - GAP,
            height - GAP
        )?;
        writeln!(text, "signals = [{}]\nspan = \"{span}\"", quoted(name))?;
    }
    Ok(text)
}
