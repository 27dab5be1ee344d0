//! `leitstand PROJECT` and `leitstand PLUGIN TOOL ...`

use crate::arguments::{Arguments, misplaced_read_only, usage};
use crate::host::Host;
use anyhow::Result;
use clap::CommandFactory;
use leitstand_engine::plugins::LoadedPlugin;
use leitstand_engine::project::Location;
use leitstand_plugin_api::ToolCall;
use leitstand_plugin_api::config::Problems;
use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

fn is_help(word: &OsString) -> bool {
    word == "--help" || word == "-h"
}

/// Deals with a command line whose first word is none of the host's commands.
pub(crate) fn project_or_tool(host: &Host, words: &[OsString]) -> Result<ExitCode> {
    let Some((first, rest)) = words.split_first() else {
        return Err(usage("expected a project or a command").into());
    };
    let plugins = host.plugins.list();
    let is_project = || Location::find(first.as_ref()).is_ok();
    if let Some(plugin) = plugins
        .iter()
        .find(|plugin| *first == *plugin.manifest.name)
        .filter(|_| !rest.is_empty() || !is_project())
    {
        return tool(host, plugin, rest);
    }
    let mut command = Arguments::command();
    match rest {
        [] if is_project()
            || first.to_string_lossy().contains(['/', '\\', '.'])
            || std::path::Path::new(first).exists() =>
        {
            super::window(host, Some(first.as_ref()))?;
        }
        _ if rest.iter().any(is_help) && is_project() => command.print_help()?,
        [extra, ..] if is_project() => {
            return Err(usage(format!("unexpected argument `{}`", extra.display())).into());
        }
        _ => {
            let commands = command.get_subcommands().map(clap::Command::get_name);
            let examples = leitstand_engine::project::EXAMPLES.iter().map(|example| example.name);
            let known = commands
                .chain(examples)
                .chain(plugins.iter().map(|plugin| plugin.manifest.name.as_str()));
            let hint = Problems::suggest(&first.to_string_lossy(), known)
                .map(|hint| format!("; {hint}"))
                .unwrap_or_default();
            return Err(usage(format!(
                "`{}` is no command, plugin or project{hint}",
                first.display()
            ))
            .into());
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn tool(host: &Host, plugin: &LoadedPlugin, words: &[OsString]) -> Result<ExitCode> {
    if host.is_read_only {
        return Err(misplaced_read_only().into());
    }
    let manifest = &plugin.manifest;
    let mut usages = manifest.tools.iter().map(|(usage, _)| usage.split(' ').collect::<Vec<_>>());
    if let Some((first, mut arguments)) = words.split_first()
        && let Some(usage) = usages.find(|usage| first == usage[0])
        && (!words.iter().any(is_help) || usage.contains(&"[OPTIONS]"))
    {
        let mut data = host.data.clone();
        let is_option = |word: &&OsString| word.as_encoded_bytes().starts_with(b"-");
        let given = arguments.iter().take_while(|word| !is_option(word)).count();
        let needed = usage[1..].iter().take_while(|word| !word.starts_with(['[', '-'])).count();
        // With `--data`, the project may be left out.
        if matches!(usage.get(1), Some(&("PROJECT" | "<PROJECT>")))
            && !words.iter().any(is_help)
            && (data.is_none() || given >= needed)
        {
            let missing = || {
                super::usage(format!("expected: leitstand {} {}", manifest.name, usage.join(" ")))
            };
            let project = arguments.split_off_first().filter(|_| given > 0).ok_or_else(missing)?;
            data = Some(host.data_of(&Location::find(project.as_ref())?)?);
        }
        let mut call = ToolCall::new(usage[0], arguments.into());
        call.data = data.map(Into::into);
        return plugin.tool(call).map(ExitCode::from);
    }

    let mut help = format!("{} {}: {}\n", manifest.name, manifest.version, manifest.summary);
    for (usage, summary) in &manifest.tools {
        help += &format!("\n  leitstand {} {usage}\n      {summary}", manifest.name);
    }
    help += if manifest.tools.is_empty() { "\nThis plugin has no tools of its own." } else { "" };
    if words.iter().any(is_help) {
        writeln!(std::io::stdout(), "{help}")?;
        return Ok(ExitCode::SUCCESS);
    }
    crate::output::say(help);
    Ok(ExitCode::from(2))
}
