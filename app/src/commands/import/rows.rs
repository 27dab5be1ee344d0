//! A table with a row for each sample, as `leitstand history` prints it.

use crate::output::say;
use anyhow::{Context, Result, bail, ensure};
use leitstand_engine::export::{SAMPLE_COLUMNS, as_written};
use leitstand_engine::project::Project;
use leitstand_plugin_api::{
    Batch, Catalog, Level, Progress, Quality, Reason, SignalId, SignalInfo, Time, Type, Value,
};
use leitstand_table::{Cell, ColumnRef, Table};
use std::collections::{BTreeSet, HashMap};
use std::path::Path;

/// Gathers rows, and numbers their signals as they come.
struct Rows<'a> {
    project: &'a Project,
    numbers: HashMap<SignalId, SignalId>,
    signals: Vec<SignalInfo>,
    unknown: BTreeSet<String>,
    batch: Batch,
}

impl<'a> Rows<'a> {
    fn new(project: &'a Project) -> Self {
        let (numbers, signals, unknown, batch) = Default::default();
        Self { project, numbers, signals, unknown, batch }
    }

    /// `read` makes a value of the cell `text`.
    fn add(
        &mut self,
        time: Time,
        [name, text, quality]: [&str; 3],
        read: impl FnOnce(&SignalInfo) -> Option<Value>,
    ) -> Result<()> {
        let Some(signal) = self.project.catalog.find(name) else {
            self.unknown.insert(name.into());
            return Ok(());
        };
        let levels = [
            ("", Level::Good),
            ("good", Level::Good),
            ("manual", Level::Manual),
            ("uncertain", Level::Uncertain),
            ("bad", Level::Bad),
        ];
        let level = levels.into_iter().find(|(word, _)| quality.eq_ignore_ascii_case(word));
        let (_, level) = level
            .with_context(|| format!("{quality:?} is none of good, manual, uncertain and bad"))?;
        let value = match signal.ty {
            _ if text.is_empty() && level == Level::Bad => None,
            Type::Text => Some(as_written(text).into()),
            // As in any table, an empty cell is no sample.
            _ if text.is_empty() => return Ok(()),
            ty => Some(read(signal).with_context(|| format!("{text:?} is no {ty} for `{name}`"))?),
        };
        let number = *self.numbers.entry(signal.id).or_insert_with(|| {
            self.signals.push(signal.clone());
            SignalId(self.signals.len() as u32 - 1)
        });
        self.batch.push(number, time, value.as_ref(), Quality::new(level, Reason::NONE));
        Ok(())
    }

    fn finish(self, file: &str) -> Result<(Catalog, Batch)> {
        let mut names = self.unknown.iter().take(10).cloned().collect::<Vec<_>>().join(", ");
        names += if self.unknown.len() > 10 { " and more" } else { "" };
        if !self.unknown.is_empty() {
            ensure!(
                !self.signals.is_empty(),
                "{file}: the project has none of its signals: {names:?}"
            );
            say(format_args!(
                "warning: {file}: the project lacks these signals, so they are left out: {names:?}"
            ));
        }
        Ok((Catalog::new(self.signals), self.batch))
    }
}

/// Reads a file that is just as it was printed, exactly and at any size. `None` if it is not.
pub(super) fn read_export(file: &Path, project: &Project) -> Result<Option<(Catalog, Batch)>> {
    let read = || {
        let bytes = file.metadata().ok().filter(|it| it.is_file())?.len();
        let mut reader = csv::Reader::from_path(file).ok()?;
        reader.headers().ok().filter(|header| header.iter().eq(SAMPLE_COLUMNS))?;
        let (mut rows, mut row, mut progress) =
            (Rows::new(project), csv::StringRecord::new(), Progress::new("Reading"));
        while reader.read_record(&mut row).ok()? {
            let time = row[0].parse::<jiff::Timestamp>().ok()?.as_nanosecond().try_into().ok()?;
            let text = &row[2];
            // Padding is for the table reader to sort out.
            (row[1].trim() == &row[1]).then_some(())?;
            let read = |signal: &SignalInfo| match signal.ty {
                Type::Bool => text.parse::<bool>().ok().map(Value::from),
                Type::Int => text.parse::<i64>().ok().map(Value::from),
                Type::Float => text.parse::<f64>().ok().map(Value::from),
                _ => Cell::Text(text).sample(signal)?.0,
            };
            rows.add(Time::from_nanos(time), [&row[1], text, &row[3]], read).ok()?;
            if rows.batch.len() % 4096 == 0 {
                progress.show(reader.position().byte() as f32 / bytes as f32);
            }
        }
        Some(rows)
    };
    read().map(|rows| rows.finish(&file.display().to_string())).transpose()
}

/// Where such a table has its cells, after a spreadsheet or another program has written it.
pub(super) struct Columns {
    signal: ColumnRef,
    value: ColumnRef,
    quality: Option<ColumnRef>,
}

impl Columns {
    pub(super) fn of(table: &Table, project: &Project) -> Option<Self> {
        let find = |name: &str| {
            let is_called = |it: &&leitstand_table::Column| {
                it.name().is_some_and(|it| it.eq_ignore_ascii_case(name))
            };
            table.columns().iter().find(is_called).map(|column| ColumnRef::Number(column.number()))
        };
        let signal = find("signal").filter(|_| project.catalog.find("signal").is_none())?;
        Some(Self { signal, value: find("value")?, quality: find("quality") })
    }

    pub(super) fn all(&self) -> Vec<ColumnRef> {
        [&self.signal, &self.value].into_iter().chain(&self.quality).cloned().collect()
    }
}

/// `typed` knows the file's way of writing numbers, and `verbatim` has the cells as they are.
pub(super) fn read_table(
    (typed, verbatim): (&Table, &Table),
    columns: &Columns,
    times: &[Time],
    project: &Project,
    file: &str,
) -> Result<(Catalog, Batch)> {
    ensure!(typed.rows() == verbatim.rows(), "{file} changed while it was read");
    let mut rows = Rows::new(project);
    for (row, time) in times.iter().enumerate() {
        let text = |column: Option<&ColumnRef>| match column
            .and_then(|it| verbatim.column(it))
            .map(|it| it.cell(row))
        {
            Some(Cell::Text(text)) => text,
            _ => "",
        };
        let cells =
            [Some(&columns.signal), Some(&columns.value), columns.quality.as_ref()].map(text);
        let read = |signal: &SignalInfo| {
            let whole =
                cells[1].parse::<i64>().ok().filter(|_| signal.ty == Type::Int).map(Value::from);
            let value = || typed.column(&columns.value)?.cell(row).sample(signal)?.0;
            let plain = || match signal.ty {
                Type::Bool => cells[1].to_lowercase().parse::<bool>().ok().map(Value::from),
                _ => cells[1]
                    .replace(',', ".")
                    .parse::<f64>()
                    .ok()
                    .and_then(|it| Value::from(it).convert(signal.ty)),
            };
            whole.or_else(value).or_else(plain).or_else(|| Cell::Text(cells[1]).sample(signal)?.0)
        };
        if let Err(error) = rows.add(*time, cells, read) {
            bail!("{file}:{}: {error}; nothing was imported", typed.line(row));
        }
    }
    rows.finish(file)
}
