//! Decides when computed signals are evaluated.
//!
//! Samples with one time stamp belong together, so a formula is evaluated once for all of them
//! and never shows a value made of one new and one old input.

use crate::project::{Origin, Project};
use leitstand_plugin_api::expr::Expr;
use leitstand_plugin_api::{Reading, Reason, SignalId, Time};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(super) struct Formulas {
    /// In the order of evaluation.
    formulas: Vec<Formula>,
    /// For each signal, the formulas that read it.
    readers: Vec<Vec<usize>>,
    /// For each signal, the group in which it last had a sample.
    sampled_in: Vec<u64>,
    /// The samples that are being gathered: their number as a group, and their time.
    group: u64,
    time: Time,
    due: BinaryHeap<Reverse<usize>>,
}

struct Formula {
    signal: SignalId,
    expr: Expr,
    is_due: bool,
}

impl Formulas {
    pub(super) fn new(project: &Project) -> Self {
        let mut readers = vec![Vec::new(); project.catalog.len()];
        let mut formulas = Vec::new();
        for &signal in &project.formula_order {
            if let Origin::Formula { expr, .. } = &project.origins[signal.index()] {
                expr.signals().iter().for_each(|input| readers[input.index()].push(formulas.len()));
                formulas.push(Formula { signal, expr: expr.clone(), is_due: false });
            }
        }
        Self {
            formulas,
            sampled_in: vec![0; readers.len()],
            readers,
            group: 1,
            time: Time::MIN,
            due: BinaryHeap::new(),
        }
    }

    pub(super) fn reads(&self, signal: SignalId) -> bool {
        !self.readers[signal.index()].is_empty()
    }

    /// Whether the due formulas must be evaluated before this sample replaces one of their inputs.
    pub(super) fn must_precede(&self, signal: SignalId, time: Time) -> bool {
        !self.due.is_empty() && (time != self.time || self.sampled_in[signal.index()] == self.group)
    }

    pub(super) fn note(&mut self, signal: SignalId, time: Time) {
        self.time = time;
        self.sampled_in[signal.index()] = self.group;
        for &index in &self.readers[signal.index()] {
            if !std::mem::replace(&mut self.formulas[index].is_due, true) {
                self.due.push(Reverse(index));
            }
        }
    }

    /// Makes every formula due whose reading is not what it gives.
    pub(super) fn note_stale(&mut self, readings: &[Reading], time: Time) {
        self.time = time;
        for (index, formula) in self.formulas.iter_mut().enumerate() {
            let (shown, given) = (&readings[formula.signal.index()], formula.expr.eval(readings));
            let bits = |it: &Reading| it.number().map(f64::to_bits);
            let is_same = shown.quality == given.quality
                && (given.quality.is_bad()
                    || shown.value == given.value
                    || (bits(shown).is_some() && bits(shown) == bits(&given)));
            if !is_same && !std::mem::replace(&mut formula.is_due, true) {
                self.due.push(Reverse(index));
            }
        }
    }

    /// The next due formula's sample. It must be published before this is called again.
    pub(super) fn next(&mut self, readings: &[Reading]) -> Option<(SignalId, Reading)> {
        while let Some(Reverse(index)) = self.due.pop() {
            let formula = &mut self.formulas[index];
            formula.is_due = false;
            let reading = formula.expr.eval(readings);
            // Until all of its inputs have come, a formula waits as they do.
            if reading.quality.reason() != Reason::WAITING
                || readings[formula.signal.index()] != Reading::WAITING
            {
                // A late input must not rewrite its past with what the other inputs are now.
                let time = self.time.max(readings[formula.signal.index()].time);
                return Some((formula.signal, Reading { time, ..reading }));
            }
        }
        self.group += 1;
        None
    }
}
