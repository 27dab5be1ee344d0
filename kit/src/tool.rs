//! A plugin's tools are one enum for clap, whose `bin_name` is `leitstand PLUGIN`.

use clap::Parser;
use leitstand_plugin_api::{Manifest, Result, ToolCall};
use std::error::Error;
use std::ffi::OsString;
use std::io;

/// Fills a manifest from the tables that a plugin has anyway.
pub trait Offers {
    /// Each variant of `T` is a tool, with its comment as the summary.
    fn with_tools<T: Parser>(self) -> Self;

    /// Console commands, as usage and summary.
    fn with_commands(self, commands: &[(&str, &str)]) -> Self;
}

impl Offers for Manifest {
    fn with_tools<T: Parser>(self) -> Self {
        let mut tools = T::command().disable_help_subcommand(true);
        tools.build();
        tools.get_subcommands_mut().fold(self, |manifest, tool| {
            let usage = tool.render_usage().to_string();
            let words = usage.split_whitespace().skip_while(|word| *word != tool.get_name());
            let summary = tool.get_about().map(ToString::to_string).unwrap_or_default();
            manifest.tool(&Vec::from_iter(words).join(" "), &summary)
        })
    }

    fn with_commands(self, commands: &[(&str, &str)]) -> Self {
        commands.iter().fold(self, |it, (usage, summary)| it.console_command(usage, summary))
    }
}

/// Reads the command line and runs the tool, or else shows how it is used.
pub fn run_tool<T: Parser>(call: &ToolCall, run: impl FnOnce(T) -> Result<u8>) -> Result<u8> {
    let head = ["leitstand", &call.name].map(OsString::from);
    let result = match T::try_parse_from(head.iter().chain(&call.arguments)) {
        Ok(tool) => run(tool),
        Err(usage) => usage.print().map(|()| usage.exit_code() as u8).map_err(Into::into),
    };
    // The reader, such as `head`, has all that it wants.
    result.or_else(|error| if is_broken_pipe(&*error) { Ok(0) } else { Err(error) })
}

/// Its causes do not count: a pipe that breaks deeper down is a connection, and a failure.
fn is_broken_pipe(error: &(dyn Error + 'static)) -> bool {
    error.downcast_ref().is_some_and(|it: &io::Error| it.kind() == io::ErrorKind::BrokenPipe)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Parser)]
    #[command(bin_name = "leitstand oven")]
    enum Tool {
        /// Bakes
        Bake {
            file: String,
            #[arg(long, default_value_t = 1)]
            times: u8,
        },
        /// Cleans
        Clean,
    }

    #[test]
    fn the_manifest_lists_the_variants() {
        let expected =
            Manifest::default().tool("bake [OPTIONS] <FILE>", "Bakes").tool("clean", "Cleans");
        assert_eq!(Manifest::default().with_tools::<Tool>(), expected);
    }

    #[test]
    fn a_tool_ends_with_its_own_status_or_that_of_bad_usage() {
        let bake = |words: &[&str], failure: Option<io::ErrorKind>| {
            let call = ToolCall::new("bake", words.iter().map(Into::into).collect());
            run_tool(&call, |tool| match (tool, failure) {
                (Tool::Bake { times, .. }, None) => Ok(times),
                (_, failure) => Err(io::Error::from(failure.unwrap()).into()),
            })
            .ok()
        };
        assert_eq!(bake(&["bread", "--times=7"], None), Some(7));
        assert_eq!(bake(&["bread", "--times", "many"], None), Some(2));
        assert_eq!(bake(&["bread"], Some(io::ErrorKind::BrokenPipe)), Some(0));
        assert_eq!(bake(&["bread"], Some(io::ErrorKind::StorageFull)), None);
    }
}
