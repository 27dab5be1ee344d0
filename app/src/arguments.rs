//! The shape of the command line. Each command's own arguments are beside its code.

use crate::commands;
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};
use std::ffi::OsString;
use std::path::PathBuf;

#[derive(Parser)]
#[command(
    name = "leitstand",
    version,
    about,
    override_usage = "leitstand [OPTIONS] [PROJECT]        Opens the window; by default with the waterworks example\n       \
                      leitstand [OPTIONS] COMMAND ...\n       \
                      leitstand [OPTIONS] PLUGIN TOOL ...  Runs a plugin's own tool",
    after_help = "PROJECT is a folder with a plant.toml, that file, or an example: waterworks, tank, pump-skid, servo, gamma-loop, reactor-lab or alpha-stand."
)]
pub(crate) struct Arguments {
    /// Keep run-time data here, instead of in PROJECT/data
    #[arg(long, global = true, value_name = "DIR", help_heading = "Common options")]
    pub(crate) data: Option<PathBuf>,

    /// Load plugins from this folder first; may be repeated
    #[arg(long, global = true, value_name = "DIR", help_heading = "Common options")]
    pub(crate) plugins: Vec<PathBuf>,

    /// Have the running plant refuse all commands to devices
    #[arg(long, global = true, help_heading = "Common options")]
    pub(crate) read_only: bool,

    #[command(subcommand)]
    pub(crate) command: Option<Command>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run a plant without a window, until SIGINT or SIGTERM
    Run(commands::Run),
    /// Run a plant with its dialogs and masks in this terminal
    Dialogs(commands::Dialogs),
    /// Report every error in a project's files
    Check(commands::Check),
    /// Run a project's scenarios on the virtual clock, without touching its data
    Test(commands::Test),
    /// Write a working project
    New(commands::New),
    /// Draw the window into a PNG file, from a virtual run that leaves the data alone
    Screenshot(commands::Screenshot),
    /// List the plugins, and where each was loaded from
    Plugins,
    /// Write a plugin, and develop it in a running plant
    #[command(subcommand)]
    Plugin(commands::Plugin),
    /// Print archived samples as CSV
    History(commands::History),
    /// Print archived events as CSV
    Journal(commands::Journal),
    /// Write a report on a day, a month or a year, or the plant's documentation
    Report(commands::Report),
    /// Load a table into the archive; columns match signals by name or text
    Import(commands::Import),
    /// Enter a laboratory value or a correction into the archive
    Enter(commands::Enter),
    /// Keep the accounts of a project
    #[command(subcommand)]
    User(commands::User),
    /// Print a JSON Schema, with which editors complete project files
    Schema(commands::Schema),
    /// Print a script with which a shell completes this command line
    Completions(commands::Completions),
    /// A project, or a plugin with the arguments of its tool.
    #[command(external_subcommand)]
    Other(Vec<OsString>),
}

impl Command {
    /// Whether it may run a plant, and so can keep the promise of `--read-only`.
    pub(crate) fn runs_plant(&self) -> bool {
        matches!(
            self,
            Self::Run(_)
                | Self::Dialogs(_)
                | Self::Screenshot(_)
                | Self::Plugin(commands::Plugin::Dev { .. })
                | Self::Other(_)
        )
    }
}

impl Arguments {
    /// Takes the common options out of the words that clap has passed on unread.
    pub(crate) fn gather_common(&mut self) -> Result<(), clap::Error> {
        let Some(Command::Other(words)) = &mut self.command else { return Ok(()) };
        let mut unread = std::mem::take(words).into_iter();
        while let Some(word) = unread.next() {
            let text = word.to_str().unwrap_or_default();
            let (option, attached) = text
                .split_once('=')
                .map_or((text, None), |(option, value)| (option, Some(value.into())));
            let mut value = || {
                attached
                    .clone()
                    .or_else(|| unread.next())
                    .map(PathBuf::from)
                    .ok_or_else(|| usage(format!("{option} needs a folder")))
            };
            match option {
                "--data" => self.data = Some(value()?),
                "--read-only" if attached.is_none() => self.read_only = true,
                "--plugins" => self.plugins.push(value()?),
                _ => words.push(word),
            }
        }
        Ok(())
    }
}

/// An error that ends the program with status 2.
pub(crate) fn usage(message: impl std::fmt::Display) -> clap::Error {
    Arguments::command().error(ErrorKind::InvalidValue, message)
}

pub(crate) fn misplaced_read_only() -> clap::Error {
    usage("--read-only goes only with the window, `run`, `dialogs`, `screenshot` and `plugin dev`")
}
