//! What in the plant depends on a signal.

use super::{Origin, Project};
use leitstand_plugin_api::SignalId;

#[derive(Default)]
pub struct Usage {
    /// The signals that are computed from it.
    pub formulas: Vec<SignalId>,
    /// The signals whose interlocks read it.
    pub interlocks: Vec<SignalId>,
    /// The devices that read it, and those that write it.
    pub readers: Vec<String>,
    pub writers: Vec<String>,
}

impl Project {
    /// It looks through the whole plant, so keep the result.
    pub fn usage(&self, signal: SignalId) -> Usage {
        let mut usage = Usage::default();
        for (other, origin) in (0..).map(SignalId).zip(&self.origins) {
            if matches!(origin, Origin::Formula { expr, .. } if expr.signals().contains(&signal)) {
                usage.formulas.push(other);
            }
            if self.interlocks.of(other).iter().any(|it| it.when.signals().contains(&signal)) {
                usage.interlocks.push(other);
            }
        }
        for plan in &self.devices {
            let wiring = &plan.wiring;
            if wiring.subscriptions.contains(&signal) {
                usage.readers.push(plan.name().into());
            }
            if wiring.targets.iter().any(|(target, _)| *target == signal) {
                usage.writers.push(plan.name().into());
            }
        }
        usage
    }
}
