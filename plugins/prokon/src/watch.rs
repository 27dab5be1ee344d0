//! Checks the samples of one signal.

use leitstand_plugin_api::{Event, Priority, Sample, SignalInfo};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Above,
    Below,
}

/// One limit. It is violated beyond `limit`, and restored at or before `release`.
pub(crate) struct Check {
    pub(crate) condition: &'static str,
    pub(crate) side: Side,
    pub(crate) limit: f64,
    pub(crate) release: f64,
    pub(crate) priority: Priority,
    pub(crate) text: String,
    pub(crate) violated: bool,
}

impl Check {
    /// Every comparison with NaN is false, so NaN changes nothing.
    fn changes(&self, number: f64) -> bool {
        match (self.side, self.violated) {
            (Side::Above, false) => number > self.limit,
            (Side::Above, true) => number <= self.release,
            (Side::Below, false) => number < self.limit,
            (Side::Below, true) => number >= self.release,
        }
    }
}

pub(crate) struct Watch {
    pub(crate) name: String,
    /// The nearer limits come first.
    pub(crate) checks: Vec<Check>,
}

impl Watch {
    pub(crate) fn new(signal: &SignalInfo) -> Self {
        Self { name: signal.name.clone(), checks: Vec::new() }
    }

    /// Emits what `sample` clears, then what it raises. A bad sample does neither.
    pub(crate) fn check(&mut self, sample: Sample<'_>, mut emit: impl FnMut(Event)) {
        let Some(number) = sample.number().filter(|_| !sample.quality().is_bad()) else { return };
        let mut flip = |check: &mut Check| {
            check.violated = !check.violated;
            let kind = if check.violated { Event::RAISED } else { Event::CLEARED };
            let value = sample.value().map(|value| value.to_string()).unwrap_or_default();
            let event = Event::new(sample.time(), &self.name, check.condition, kind);
            emit(event.value(value).text(&check.text).priority(check.priority));
        };
        self.checks
            .iter_mut()
            .rev()
            .filter(|check| check.violated && check.changes(number))
            .for_each(&mut flip);
        self.checks
            .iter_mut()
            .filter(|check| !check.violated && check.changes(number))
            .for_each(&mut flip);
    }
}
