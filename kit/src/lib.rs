//! What the standard plugins share. It is apart so that the plugin API stays small, and free of
//! clap's and jiff's types.

mod source;
mod tool;

pub use source::{read_sources, read_sources_of};
pub use tool::{Offers, run_tool};

use jiff::tz::TimeZone;
use leitstand_plugin_api::Setup;

/// The project's time zone. The host has reported a name that is unknown.
pub fn zone(setup: &Setup) -> TimeZone {
    setup.timezone().and_then(|name| TimeZone::get(name).ok()).unwrap_or_else(TimeZone::system)
}
