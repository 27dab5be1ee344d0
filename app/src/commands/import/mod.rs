//! `leitstand import`

mod columns;
mod rows;

use crate::host::Host;
use crate::output::{warn, warn_of_gaps};
use crate::tables::{TableFlags, warn_of};
use anyhow::{Context, Error, Result, bail};
use leitstand_engine::access::Role;
use leitstand_engine::clock::system_time;
use leitstand_engine::project::Project;
use leitstand_plugin_api::{Batch, Catalog, Progress, Sample, SignalId, Time};
use leitstand_table::{Table, wants_verbatim};
use std::io::Write;
use std::ops::ControlFlow;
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
    /// The engineer who does it, if the project has accounts
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
    #[command(flatten)]
    flags: TableFlags,
}

impl Import {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        let (project, files) = host.read(&self.project, Project::read_outline)?;
        let project = std::sync::Arc::new(project);
        let person = crate::login::pass(&project, self.user.as_deref())?.person();
        person.require(Role::Engineer).map_err(anyhow::Error::msg)?;
        let mut history = host.history(&files)?;
        let (signals, batch) = match rows::read_export(&self.file, &project)? {
            Some(exported) => exported,
            None => self.read_table(&project)?,
        };
        refuse_mistyped_times(&batch).with_context(|| self.file.display().to_string())?;
        let mut progress = Progress::new("Importing");
        let added =
            history.import(&signals, batch.iter(), project.timezone.as_deref(), &mut |done| {
                progress.show(*done);
                ControlFlow::Continue(())
            });
        drop(progress);
        let added = added.map_err(Error::from_boxed)?;
        warn_of_gaps(history.as_mut())?;
        let (known, signals) = (batch.len() as u64 - added, signals.len());
        Ok(writeln!(
            std::io::stdout(),
            "{added} samples added, {known} there already (signals: {signals})"
        )?)
    }

    /// The samples, and the signals by which they are numbered.
    fn read_table(&self, project: &Project) -> Result<(Catalog, Batch)> {
        let start = super::time("--start", self.start.as_deref(), project)?;
        let file = self.file.display().to_string();
        let read = |verbatim| self.flags.read_quietly(&self.file, &project.calendar.0, verbatim);
        let mut table = read(Vec::new())?;
        if let Some(columns) = rows::Columns::of(&table, project) {
            warn_of(&table);
            let times = self.times(&table, start).context(file.clone())?;
            return rows::read_table(
                (&table, &read(columns.all())?),
                &columns,
                &times,
                project,
                &file,
            );
        }
        let matched = columns::match_columns(&table, project, &file)?;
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
                warn(warning);
            }
            for (row, time) in times.iter().enumerate() {
                if let Some((value, quality)) = column.cell(row).sample(signal) {
                    batch.push(SignalId(number), *time, value.as_ref(), quality);
                }
            }
        }
        Ok((Catalog::new(matched.iter().map(|(_, signal)| (*signal).clone()).collect()), batch))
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

/// A table may lie in the future as a whole, as that of a virtual run can. But one that jumps
/// there by over a year has a wrong date in it.
fn refuse_mistyped_times(batch: &Batch) -> Result<()> {
    let horizon = system_time() + Duration::from_hours(24);
    let (sound, ahead) = (batch.iter().map(Sample::time), batch.iter().map(Sample::time));
    let ends =
        sound.filter(|time| *time <= horizon).max().zip(ahead.filter(|time| *time > horizon).min());
    if let Some((sound, ahead)) =
        ends.filter(|(sound, ahead)| ahead.since(*sound) > Duration::from_hours(366 * 24))
    {
        bail!("after {sound} it jumps to {ahead}, which has not come yet; nothing was imported");
    }
    Ok(())
}
