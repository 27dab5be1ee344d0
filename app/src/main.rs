//! The command line of Leitstand.

mod arguments;
mod built_in;
mod commands;
mod host;
mod interrupt;
mod login;
mod output;
mod schema;
mod tables;

use arguments::{Arguments, Command};
use clap::Parser;
use host::Host;
use leitstand_engine::plugins;
use std::io::ErrorKind;
use std::process::ExitCode;

fn main() -> ExitCode {
    if let [_, flag, file] = std::env::args_os().collect::<Vec<_>>().as_slice()
        && flag == plugins::PROBE_FLAG
    {
        return plugins::probe(file.as_ref())
            .map_err(|error| println!("{error:#}"))
            .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS);
    }
    match run(Arguments::parse()) {
        Ok(status) => status,
        // The reader, such as `head`, has all that it wants.
        Err(error)
            if error
                .downcast_ref::<std::io::Error>()
                .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => match error.downcast::<clap::Error>() {
            Ok(usage) => usage.exit(),
            Err(error) => {
                output::tell(output::Level::Error, format_args!("{error:#}"));
                ExitCode::FAILURE
            }
        },
    }
}

fn run(mut arguments: Arguments) -> anyhow::Result<ExitCode> {
    arguments.gather_common()?;
    if arguments.read_only && arguments.command.as_ref().is_some_and(|it| !it.runs_plant()) {
        return Err(arguments::misplaced_read_only().into());
    }
    if let Some(Command::Run(run)) = &arguments.command {
        run.open_log();
    }
    let host = Host {
        is_read_only: arguments.read_only,
        ..Host::new(arguments.data, &arguments.plugins)?
    };
    match arguments.command {
        None => commands::window(&host, None)?,
        Some(Command::Other(words)) => return commands::project_or_tool(&host, &words),
        Some(Command::Run(run)) => run.run(&host)?,
        Some(Command::Dialogs(dialogs)) => dialogs.run(&host)?,
        Some(Command::Check(check)) => check.run(&host)?,
        Some(Command::Test(test)) => test.run(&host)?,
        Some(Command::New(new)) => new.run(&host)?,
        Some(Command::Screenshot(screenshot)) => screenshot.run(&host)?,
        Some(Command::Plugins) => commands::plugins(&host)?,
        Some(Command::Plugin(plugin)) => plugin.run(&host)?,
        Some(Command::History(history)) => history.run(&host)?,
        Some(Command::Journal(journal)) => journal.run(&host)?,
        Some(Command::Report(report)) => report.run(&host)?,
        Some(Command::Import(import)) => import.run(&host)?,
        Some(Command::Enter(enter)) => enter.run(&host)?,
        Some(Command::User(user)) => user.run(&host)?,
        Some(Command::Schema(schema)) => schema.run(&host)?,
        Some(Command::Completions(completions)) => completions.run()?,
    }
    Ok(ExitCode::SUCCESS)
}
