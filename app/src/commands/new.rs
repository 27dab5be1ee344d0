//! `leitstand new`

use crate::host::Host;
use crate::output::say;
use crate::schema;
use crate::tables::{TableFlags, title};
use anyhow::{Context, Result, bail, ensure};
use leitstand_engine::project::{EXAMPLES, Example, FORMAT};
use leitstand_plugin_api::{Interval, SignalId, SignalInfo, Type};
use leitstand_table::{Column, ColumnRef, Table};
use std::collections::HashSet;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// More signals are left to the trend view, because tabs beyond these would not fit.
const MOST_SCREENS: usize = 4;
const TRENDS_ON_A_SCREEN: usize = 6;

#[derive(clap::Args)]
pub(crate) struct New {
    /// The folder to write, which must be new or empty
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// An example to copy, or a table to replay with one signal for each column
    #[arg(long, value_name = "EXAMPLE_OR_TABLE", default_value = "tank")]
    from: PathBuf,
    #[command(flatten)]
    flags: TableFlags,
}

pub(super) fn ensure_free(folder: &Path) -> Result<()> {
    let is_free = !folder.exists() || fs::read_dir(folder).is_ok_and(|mut it| it.next().is_none());
    ensure!(is_free, "{} exists and is not an empty folder; nothing was written", folder.display());
    Ok(())
}

/// Creates its folder too.
pub(super) fn write_file(path: &Path, content: &[u8]) -> Result<()> {
    fs::create_dir_all(path.parent().unwrap_or(path))
        .and_then(|()| fs::write(path, content))
        .with_context(|| format!("cannot write {}", path.display()))
}

impl New {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        let folder = self.folder.display();
        ensure_free(&self.folder)?;
        match Example::named(&self.from) {
            Some(example) if !self.from.is_file() => example.write_to(&self.folder)?,
            _ if self.from.exists() => self.write_replay()?,
            _ => {
                let examples: Vec<_> = EXAMPLES.iter().map(|example| example.name).collect();
                bail!(
                    "{} is neither a file nor an example; the examples are {}",
                    self.from.display(),
                    examples.join(" and ")
                );
            }
        }
        schema::attach(&self.folder, &host.plugins)?;
        self.write(".gitignore", "/data\n")?;
        say(format_args!("Wrote {folder}. Open it with: leitstand {folder}"));
        Ok(())
    }

    fn write(&self, name: &str, text: &str) -> Result<()> {
        write_file(&self.folder.join(name), text.as_bytes())
    }

    fn write_replay(&self) -> Result<()> {
        let table = self.flags.read(&self.from, &jiff::tz::TimeZone::system())?;
        ensure!(
            !table.columns().is_empty(),
            "{} has no column besides its times",
            self.from.display()
        );
        for column in table.columns() {
            let signal = SignalInfo::new(SignalId(0), title(column), column.kind().ty());
            if let Ok(Some(warning)) =
                table.audit(&self.from.display().to_string(), column, &signal)
            {
                say(format_args!("warning: {warning}"));
            }
        }
        let every = self.flags.every.or_else(|| {
            table.times().is_none().then(|| {
                say("warning: the table has no time column, so a row plays each second; change `every` in plant.toml");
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
            || ["data", "screens", "tests", ".gitignore", schema::FOLDER].contains(&lower.as_str());
        let file = if is_taken { "recording.csv" } else { &name };
        let signals: Vec<_> =
            signal_names(table.columns()).into_iter().zip(table.columns()).collect();
        self.write("plant.toml", &self.plant(&table, file, every, length, &signals)?)?;
        // Not `fs::copy`, which would keep a read-only file read-only.
        let copy = || {
            std::io::copy(
                &mut fs::File::open(&self.from)?,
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
        Ok(())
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
        text += &toml::to_string(&self.flags.options())?;
        text += "# speed = 60\n";
        for (name, column) in signals {
            let key = if name.is_ascii() { name.clone() } else { quoted(name) };
            writeln!(
                text,
                "\n[signal.{key}]\ntype = \"{}\"\ntext = {}",
                column.kind().ty(),
                quoted(&title(column))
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
        let title: String = title(column).to_lowercase().chars().take(100).collect();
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
