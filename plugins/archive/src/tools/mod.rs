//! `leitstand archive TOOL`. All of them work while the plant runs.

mod backup;
mod forward;
mod salvage;
mod stats;
mod verify;

use crate::file::database;
use anyhow::{Context, Result};
use leitstand_plugin_api::ToolCall;
use std::io::Write;
use std::path::Path;

pub(crate) const USAGES: [(&str, &str); 4] = [
    ("verify PROJECT", "Checks the whole file, and names what is damaged"),
    ("stats PROJECT", "Shows what the file holds, and what takes its room"),
    ("backup PROJECT FILE", "Writes a consistent copy into a new file"),
    ("forward FOLDER", "Sends PostgreSQL what it lacks, as the project in FOLDER says"),
];

pub(crate) fn run(call: &ToolCall) -> Result<u8> {
    if let ("forward", [folder]) = (call.name.as_str(), call.arguments.as_slice()) {
        let is_whole = forward::forward(folder.as_ref(), call.data.as_ref().map(Path::new))?;
        return Ok(u8::from(!is_whole));
    } else if call.name == "forward" {
        return usage(call);
    }
    let data = Path::new(call.data.as_ref().context("no project is given")?);
    let path = database::path(data);
    let open =
        || database::open(data)?.with_context(|| format!("there is no archive {}", path.display()));
    let out = &mut std::io::stdout();
    let result = match (call.name.as_str(), call.arguments.as_slice()) {
        ("verify", []) => verify::verify(&*open()?.transaction()?, out),
        ("stats", []) => stats::stats(&*open()?.transaction()?, out).map(|()| true),
        ("backup", [file]) => return backup::backup(&open()?, file.as_ref()).map(|()| 0),
        _ => return usage(call),
    };
    Ok(u8::from(!result.with_context(|| format!("cannot read {}", path.display()))?))
}

fn usage(call: &ToolCall) -> Result<u8> {
    let usage = USAGES.iter().find(|(usage, _)| usage.starts_with(&call.name));
    writeln!(std::io::stderr(), "usage: leitstand archive {}", usage.map_or("TOOL", |it| it.0))?;
    Ok(2)
}
