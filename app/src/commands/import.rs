//! `leitstand import`

use crate::host::Host;
use crate::output::say;
use crate::tables::{TableFlags, title, warn_of};
use anyhow::{Context, Error, Result, bail, ensure};
use leitstand_engine::project::Project;
use leitstand_plugin_api::{Batch, Catalog, SignalId, SignalInfo, Time};
use leitstand_table::{ColumnRef, Table, wants_verbatim};
use std::collections::HashMap;
use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub(crate) struct Import {
    /// A folder with a plant.toml, that file, or the name of an example
    project: PathBuf,
    /// The table. Its values are stored as they are, without the signals' scaling
    file: PathBuf,
    /// The time of the first row, if the table has no dates
    #[arg(long, value_name = "TIME")]
    start: Option<String>,
    #[command(flatten)]
    flags: TableFlags,
}

impl Import {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        let (project, files) = host.read(&self.project, Project::read_outline)?;
        let mut history = host.history(&files)?;
        let start = super::time("--start", self.start.as_deref(), &project)?;
        let file = self.file.display().to_string();
        let read = |verbatim| self.flags.read_quietly(&self.file, &project.calendar.0, verbatim);
        let mut table = read(Vec::new())?;
        let matched = match_columns(&table, &project, &file)?;
        let verbatim = matched.iter().filter(|(_, signal)| wants_verbatim(signal));
        let verbatim: Vec<_> = verbatim.map(|(column, _)| column.clone()).collect();
        if !verbatim.is_empty() {
            table = read(verbatim)?;
        }
        warn_of(&table);
        let times = self.times(&table, start).context(file.clone())?;

        let mut batch = Batch::default();
        for ((column, signal), number) in matched.iter().zip(0..) {
            let column = table.column(column).context("the file changed while it was read")?;
            if let Some(warning) = table.audit(&file, column, signal).map_err(Error::msg)? {
                say(format_args!("warning: {warning}"));
            }
            for (row, time) in times.iter().enumerate() {
                if let Some((value, quality)) = column.cell(row).sample(signal) {
                    batch.push(SignalId(number), *time, value.as_ref(), quality);
                }
            }
        }
        let signals = Catalog::new(matched.iter().map(|(_, signal)| (*signal).clone()).collect());
        let added = history.import(&signals, batch.iter()).map_err(Error::from_boxed)?;
        let known = batch.len() as u64 - added;
        Ok(writeln!(
            std::io::stdout(),
            "{added} samples added, {known} there already (signals: {})",
            signals.len()
        )?)
    }

    fn times(&self, table: &Table, start: Option<Time>) -> Result<Vec<Time>> {
        Ok(match (table.times(), self.flags.every, start) {
            (Some(times), None, None) if table.is_dated() => {
                times.iter().copied().map(Time::from_nanos).collect()
            }
            (Some(times), None, Some(start)) => times
                .iter()
                .map(|time| start + Duration::from_nanos(time.abs_diff(times[0])))
                .collect(),
            (_, Some(every), Some(start)) => {
                (0..table.rows() as u32).map(|row| start + every.0.saturating_mul(row)).collect()
            }
            (None, None, _) => {
                bail!("it has no time column; name one with --time, or give --start and --every")
            }
            (.., None) => bail!("give the time of its first row with --start"),
        })
    }
}

/// Pairs columns with signals: by name, or else by name or text in any case.
fn match_columns<'a>(
    table: &Table,
    project: &'a Project,
    file: &str,
) -> Result<Vec<(ColumnRef, &'a SignalInfo)>> {
    let mut loosely: HashMap<String, Vec<&SignalInfo>> = HashMap::new();
    for signal in project.catalog.iter() {
        for key in [&signal.name, &signal.text] {
            let signals = loosely.entry(key.to_lowercase()).or_default();
            signals
                .extend((signals.last().map(|last| last.id) != Some(signal.id)).then_some(signal));
        }
    }
    let (mut matched, mut unmatched, mut taken) = (Vec::new(), Vec::new(), HashMap::new());
    for column in table.columns() {
        let title = title(column);
        // What looks like a unit may be part of the signal's text.
        let whole = column
            .unit()
            .into_iter()
            .flat_map(|unit| [format!("{title} ({unit})"), format!("{title} [{unit}]")]);
        let loose = whole.chain([title.clone()]).find_map(|key| loosely.get(&key.to_lowercase()));
        let signal = match (project.catalog.find(&title), loose.map_or(&[][..], Vec::as_slice)) {
            (Some(signal), _) | (None, &[signal]) => signal,
            (None, []) => {
                unmatched.push(title);
                continue;
            }
            (None, [a, b, ..]) => bail!(
                "{file}: the column {title:?} matches both `{}` and `{}`; head it with one of these names",
                a.name,
                b.name
            ),
        };
        let name = &signal.name;
        if let Some(other) = taken.insert(signal.id, column.number()) {
            bail!("{file}: columns {other} and {} both match `{name}`", column.number());
        }
        if let Some(unit) =
            column.unit().filter(|unit| !signal.unit.is_empty() && *unit != signal.unit)
        {
            say(format_args!(
                "warning: {file}: the column {title:?} is in {unit} and `{name}` in {}; nothing is converted",
                signal.unit
            ));
        }
        matched.push((ColumnRef::Number(column.number()), signal));
    }
    let list = || {
        format!(
            "{:?}{}",
            unmatched.iter().take(10).cloned().collect::<Vec<_>>().join(", "),
            if unmatched.len() > 10 { " and more" } else { "" }
        )
    };
    ensure!(
        !matched.is_empty(),
        "{file}: no column matches the name or text of a signal; its columns are {}",
        list()
    );
    if !unmatched.is_empty() {
        say(format_args!(
            "warning: {file}: no signal has the name or text of these columns, so they are left out: {}",
            list()
        ));
    }
    Ok(matched)
}
