//! `leitstand enter`

use crate::host::Host;
use crate::output::say;
use anyhow::{Error, Result, anyhow};
use leitstand_engine::access::Right;
use leitstand_engine::clock::system_time;
use leitstand_engine::entry::Draft;
use leitstand_engine::project::{Project, unknown};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("what").required(true))]
pub(crate) struct Enter {
    /// A folder with a plant.toml, that file, or the name of an example
    project: PathBuf,
    /// The signal's name
    signal: String,
    /// A number, a state or a text
    #[arg(group = "what", allow_negative_numbers = true)]
    value: Option<String>,
    /// Strike the record out instead: it is wrong, and the truth is not known
    #[arg(long, group = "what")]
    bad: bool,
    /// Undo the entries for this time instead
    #[arg(long, group = "what")]
    restore: bool,
    /// The time that the value is for [default: now]
    #[arg(long, value_name = "TIME")]
    at: Option<String>,
    /// Replace all up to this time; without it, the value holds until the next sample
    #[arg(long, value_name = "TIME", requires = "at")]
    until: Option<String>,
    /// Why
    #[arg(long, value_name = "TEXT")]
    reason: String,
    /// Who; with accounts, the password is asked for [default: your login name]
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
}

impl Enter {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        let (project, files) = host.read(&self.project, Project::read_outline)?;
        let project = std::sync::Arc::new(project);
        let gate = crate::login::pass(&project, self.user.as_deref())?;
        let user = match project.accounts.are_in_use() {
            true => gate.admit(Right::Archive).map_err(Error::msg)?,
            false => self.user.unwrap_or(gate.person().name),
        };
        let missing = || anyhow!(unknown("signal", &self.signal, project.catalog.names()));
        let signal = project.catalog.find(&self.signal).ok_or_else(missing)?;
        let mut history = host.history(&files)?;
        // A simulation that was sped up is ahead of the system's clock.
        let runs = history.periods(false).map_err(Error::from_boxed)?;
        let now = runs.iter().map(|(_, end)| *end).fold(system_time(), Ord::max);
        let draft = Draft {
            value: self.value.as_deref(),
            restores: self.restore,
            time: super::time("--at", self.at.as_deref(), &project)?.unwrap_or(now),
            until: super::time("--until", self.until.as_deref(), &project)?,
            user,
            reason: &self.reason,
        };
        let entry = draft.check(signal, now).map_err(Error::msg)?;
        history.enter(&entry, project.timezone.as_deref()).map_err(Error::from_boxed)?;
        say(format_args!("Entered for {}, {}", signal.name, project.calendar.show(entry.time)));
        Ok(())
    }
}
