//! `leitstand completions`

use crate::arguments::Arguments;
use anyhow::Result;
use clap::{Arg, Command, CommandFactory, ValueHint};
use clap_complete::Shell;
use std::io::Write;

#[derive(clap::Args)]
pub(crate) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(crate) fn run(self) -> Result<()> {
        // The generator panics if it cannot write, as into a closed pipe.
        let mut script = Vec::new();
        let mut command = with_hints(Arguments::command());
        clap_complete::generate(self.shell, &mut command, "leitstand", &mut script);
        let script = with_projects(self.shell, String::from_utf8(script)?);
        Ok(std::io::stdout().write_all(script.as_bytes())?)
    }
}

/// Has the shell offer a project's folder where the generated script knows only commands or flags.
fn with_projects(shell: Shell, script: String) -> String {
    match shell {
        // bash turns to files only if the script offers nothing, so flags wait for their dash.
        Shell::Bash => script.replace(
            r#"compgen -W "${opts}""#,
            r#"compgen -W "${opts}" -X "$([[ -n ${cur} ]] || echo '-*')""#,
        ),
        Shell::Zsh => {
            script.replace(":_leitstand_commands\"", ":{_leitstand_commands; _files -/}\"")
        }
        Shell::Fish => {
            script
                + "complete -c leitstand -n __fish_leitstand_needs_command -a '(__fish_complete_directories)'\n"
        }
        _ => script,
    }
}

fn with_hints(command: Command) -> Command {
    command.mut_args(with_hint).mut_subcommands(with_hints)
}

/// Goes by what `--help` calls the value, so that a new argument needs no hint of its own.
fn with_hint(argument: Arg) -> Arg {
    if !argument.get_action().takes_values() {
        return argument;
    }
    let name = argument.get_value_names().and_then(<[_]>::first).map(|name| name.as_str());
    let hint = match (name, argument.get_value_hint()) {
        (Some("DIR"), _) => ValueHint::DirPath,
        (Some("FILE"), _) => ValueHint::FilePath,
        // Shells offer files for an unknown value, which a time or a name never is.
        (_, ValueHint::Unknown) => ValueHint::Other,
        (_, hint) => hint,
    };
    argument.value_hint(hint)
}
