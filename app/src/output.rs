//! Results go to standard output, and messages to standard error.

use anyhow::{Result, ensure};
use leitstand_engine::clock::system_time;
use leitstand_engine::project::Report;
use leitstand_plugin_api::Time;
use leitstand_plugin_api::history::History;
use serde_json::{Value, json};
use std::fmt::Display;
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

static IS_JSON: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Level {
    Info,
    Warning,
    Error,
}

impl Level {
    fn name(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

/// From now on, each message is a line of JSON.
pub(crate) fn use_json() {
    IS_JSON.store(true, Ordering::Relaxed);
}

pub(crate) fn is_json() -> bool {
    IS_JSON.load(Ordering::Relaxed)
}

/// Unlike `eprintln!` it does not panic when nobody listens, which would end a plant whose terminal
/// has gone. The line is written in one piece, so that no other gets into it.
fn write_line(line: impl Display) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes a line of JSON, with those of the `more` fields that say anything.
pub(crate) fn record(time: Time, level: Level, text: &str, more: Value) {
    let mut line = json!({ "time": time.to_string(), "level": level.name(), "text": text });
    for (key, value) in
        more.as_object().into_iter().flatten().filter(|it| !it.1.is_null() && it.1 != "")
    {
        line[key] = value.clone();
    }
    write_line(line);
}

/// Prints a message.
pub(crate) fn say(message: impl Display) {
    tell(Level::Info, message);
}

pub(crate) fn warn(message: impl Display) {
    tell(Level::Warning, message);
}

pub(crate) fn tell(level: Level, message: impl Display) {
    match level {
        _ if is_json() => record(system_time(), level, &message.to_string(), Value::Null),
        Level::Info => write_line(message),
        _ => write_line(format_args!("{}: {message}", level.name())),
    }
}

pub(crate) fn show_problems(report: &Report) {
    let level = if report.errors > 0 { Level::Error } else { Level::Warning };
    // In a report's text, each problem has its own level.
    let level = if is_json() { level } else { Level::Info };
    report.text.strip_suffix('\n').into_iter().for_each(|text| tell(level, text));
}

/// Shows a project's problems, and fails if there are errors among them.
pub(crate) fn show_report(project: &Path, report: &Report) -> Result<()> {
    show_problems(report);
    ensure!(report.errors == 0, "{} has {}", project.display(), report.summary());
    Ok(())
}

/// Says what the history's last answers have lacked.
pub(crate) fn warn_of_gaps(history: &mut dyn History) -> Result<()> {
    let warnings = history.warnings().map_err(anyhow::Error::from_boxed)?;
    warnings.iter().for_each(warn);
    Ok(())
}
