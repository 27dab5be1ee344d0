//! What outlasts a reload and a restart.

use crate::book::Entry;
use crate::{Prokon, checks, class, outputs};
use leitstand_plugin_api::{Step, Time};
use serde::{Deserialize, Serialize};

/// Of [`State`], which is stored: a later version must still read this one.
pub(crate) const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(crate) struct State<E = Entry> {
    /// An instance that starts at this very time has missed nothing, and goes on seamlessly.
    handed_over: Option<Time>,
    pub(crate) entries: Vec<E>,
    classes: class::Memory,
    checks: checks::Memory,
    outputs: outputs::Memory,
}

impl Default for State {
    fn default() -> Self {
        let (handed_over, entries, classes, checks, outputs) = Default::default();
        Self { handed_over, entries, classes, checks, outputs }
    }
}

impl Prokon {
    pub(crate) fn state(&self, handed_over: Option<Time>) -> State<&Entry> {
        State {
            handed_over,
            entries: self.book.entries().collect(),
            classes: self.book.classes.remember(),
            checks: self.checks.remember(handed_over.is_some()),
            outputs: self.outputs.remember(handed_over.is_some()),
        }
    }

    pub(crate) fn inherit(&mut self, step: &mut Step) {
        let Some((state, latest)) = self.inheritance.take() else { return };
        let (now, is_seamless) = (step.now(), state.handed_over == Some(step.now()));
        step.status(format!("signals watched: {}", self.checks.len()));
        self.checks.recall(state.checks, &state.entries, now, is_seamless);
        self.book.classes.recall(state.classes);
        for entry in state.entries {
            let key = (entry.alarm.source.clone(), entry.alarm.condition.clone());
            self.book.recall(step, entry, self.checks.at_rest(&key, now), is_seamless);
        }
        self.checks.review(latest.iter(), &mut self.book, step);
        self.outputs.recall(state.outputs, latest.iter(), is_seamless, step);
    }
}
