//! One file for each command.

mod check;
mod completions;
mod dialogs;
mod enter;
mod history;
mod import;
mod new;
mod other;
mod plugin;
mod plugins;
mod report;
mod run;
mod schema;
mod test;
mod user;
mod window;

pub(crate) use check::Check;
pub(crate) use completions::Completions;
pub(crate) use dialogs::Dialogs;
pub(crate) use enter::Enter;
pub(crate) use history::{History, Journal};
pub(crate) use import::Import;
pub(crate) use new::New;
pub(crate) use other::project_or_tool;
pub(crate) use plugin::Plugin;
pub(crate) use plugins::plugins;
pub(crate) use report::Report;
pub(crate) use run::Run;
pub(crate) use schema::Schema;
pub(crate) use test::Test;
pub(crate) use user::User;
pub(crate) use window::{Screenshot, window};

use crate::arguments::usage;
use leitstand_engine::project::Project;
use leitstand_plugin_api::Time;

/// The value of a flag that takes a time. It cannot be read sooner, for it is in the project's zone.
fn time(flag: &str, text: Option<&str>, project: &Project) -> Result<Option<Time>, clap::Error> {
    text.map(|text| project.calendar.parse(text).map_err(|cause| usage(format!("{flag}: {cause}"))))
        .transpose()
}
