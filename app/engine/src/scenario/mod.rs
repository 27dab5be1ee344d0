//! Scenarios: tests of a plant, run on the virtual clock. They are the files `tests/*.toml`.

mod read;
mod run;

use crate::project::{Files, Project};
use leitstand_plugin_api::config::Span;
use leitstand_plugin_api::expr::Expr;
use leitstand_plugin_api::{Action, Time};
use serde::Deserialize;
use std::time::Duration;

pub struct Scenario {
    /// The name of its file, without `.toml`.
    pub file: String,
    /// What it shows.
    pub name: String,
    start: Time,
    steps: Vec<(Span, Step)>,
}

enum Step {
    Command { action: Action, is_refused: bool },
    Wait(Duration),
    Expect(Condition, Timing),
}

enum Condition {
    Holds(Expr),
    Alarm { source: String, condition: String, state: AlarmState },
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum AlarmState {
    /// Whether acknowledged or not.
    #[default]
    Active,
    Inactive,
    /// Listed, and waiting for an operator.
    Unacknowledged,
    /// Active and acknowledged.
    Acknowledged,
}

#[derive(Clone, Copy)]
enum Timing {
    Now,
    Within(Duration),
    Throughout(Duration),
}

impl Scenario {
    /// Reads the scenarios whose file names contain `filter`, and reports what is wrong with them.
    pub fn read_all(files: &mut Files, project: &Project, filter: &str) -> Vec<Self> {
        let nodes = files.read_folder("tests", filter);
        nodes
            .into_iter()
            .filter_map(|(file, node)| read::scenario(file, &node, project, files.problems()))
            .collect()
    }
}
