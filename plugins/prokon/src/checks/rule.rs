//! What a check holds a signal against.

use super::feedback::{self, Feedback};
use super::gradient::Gradient;
use super::maintenance::{self, Maintenance};
use leitstand_plugin_api::{Interval, Quality, Reason, SignalInfo, Time};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::time::Duration;

/// A sample, as the rules see it.
pub(crate) struct Seen {
    pub(crate) now: Time,
    pub(crate) time: Time,
    /// Whatever its quality.
    pub(crate) number: Option<f64>,
    pub(crate) quality: Quality,
    /// Whether an earlier instance has had it, and it is only held against new settings.
    pub(crate) is_repeated: bool,
}

impl Seen {
    pub(crate) fn usable(&self) -> Option<f64> {
        self.number.filter(|number| !self.quality.is_bad() && !number.is_nan())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Above,
    Below,
}

/// The lowest and the highest value.
pub(crate) type Bounds = [f64; 2];
pub(crate) const UNBOUNDED: Bounds = [f64::NEG_INFINITY, f64::INFINITY];

fn is_within(number: f64, [low, high]: Bounds) -> bool {
    (low..=high).contains(&number)
}

pub(crate) enum Rule {
    /// It is violated beyond `limit`, and restored at or before `release`.
    Limit {
        side: Side,
        limit: f64,
        release: f64,
    },
    /// The value of a bool that is a fault.
    Binary(bool),
    Gradient(Box<Gradient>),
    /// What is outside `live` is left to the check for a broken wire.
    Plausible {
        bounds: Bounds,
        live: Bounds,
    },
    Wire {
        live: Bounds,
    },
    /// The device says that the sensor has failed.
    Failed,
    Stale {
        after: Duration,
        deadline: Option<Time>,
    },
    Frozen {
        after: Duration,
        since: Option<(f64, Time)>,
    },
    Feedback(Box<Feedback>),
    Maintenance(Box<Maintenance>),
}

/// What a rule has learnt.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Memory {
    Gradient(VecDeque<(Time, f64)>, Option<Time>),
    Stale(Option<Time>),
    Frozen(Option<(f64, Time)>),
    Feedback(feedback::Memory),
    Maintenance(maintenance::Memory),
}

impl Rule {
    /// Whether `seen` violates it; `None` if it says nothing about that.
    pub(crate) fn judge(&mut self, seen: &Seen, is_active: bool) -> Option<bool> {
        let reason = seen.quality.reason();
        // The host has turned it bad on behalf of these very rules.
        let measured =
            seen.number.filter(|_| !seen.quality.is_bad() || reason == Reason::IMPLAUSIBLE);
        match self {
            Self::Limit { side, limit, release } => {
                let (number, limit) = (seen.usable()?, if is_active { *release } else { *limit });
                Some(if *side == Side::Above { number > limit } else { number < limit })
            }
            Self::Binary(fault) => Some((seen.usable()? != 0.0) == *fault),
            Self::Plausible { bounds, live } => {
                let number = measured.filter(|it| *live == UNBOUNDED || is_within(*it, *live))?;
                Some(!is_within(number, *bounds))
            }
            Self::Wire { live } => Some(!is_within(measured?, *live)),
            Self::Failed if seen.quality.is_bad() => {
                [Reason::SENSOR, Reason::MALFORMED, Reason::WRONG_TYPE, Reason::NONE]
                    .contains(&reason)
                    .then_some(true)
            }
            Self::Failed => seen.usable().map(|_| false),
            Self::Maintenance(task) => task.count(seen.usable()?, seen.now),
            Self::Feedback(_) => None,
            // An overridden value stands still on purpose.
            Self::Stale { deadline, .. } if reason == Reason::OVERRIDDEN => {
                *deadline = None;
                Some(false)
            }
            Self::Frozen { since, .. } if reason == Reason::OVERRIDDEN => {
                *since = None;
                Some(false)
            }
            Self::Frozen { after, since: since @ None } if seen.is_repeated => {
                *since = seen.usable().map(|number| (number, seen.now + *after));
                None
            }
            _ if seen.is_repeated => None,
            Self::Gradient(gradient) => gradient.judge(seen),
            Self::Stale { .. } if [Reason::STALE, Reason::WAITING].contains(&reason) => None,
            // A bad value has an alarm of its own, or its device has.
            Self::Stale { after, deadline } => {
                *deadline = (!seen.quality.is_bad()).then(|| seen.now + *after);
                seen.usable().map(|_| false)
            }
            Self::Frozen { after, since } => {
                let Some(number) = seen.usable() else {
                    since.iter_mut().for_each(|(_, deadline)| *deadline = Time::MAX);
                    return None;
                };
                let rests = since.filter(|(old, _)| *old == number).map(|(_, deadline)| deadline);
                let is_first = since.is_none();
                *since = Some((
                    number,
                    rests.filter(|it| *it < Time::MAX || is_active).unwrap_or(seen.now + *after),
                ));
                (rests.is_none() && !is_first).then_some(false)
            }
        }
    }

    /// The values that would leave it as it is, if there are such.
    pub(crate) fn calm(&self, is_active: bool) -> Option<Bounds> {
        match *self {
            Self::Limit { side: Side::Above, release, .. } if is_active => {
                Some([release.next_up(), f64::INFINITY])
            }
            Self::Limit { side: Side::Below, release, .. } if is_active => {
                Some([f64::NEG_INFINITY, release.next_down()])
            }
            Self::Binary(fault) => Some([f64::from(fault == is_active); 2]),
            _ if is_active => None,
            Self::Limit { side: Side::Above, limit, .. } => Some([f64::NEG_INFINITY, limit]),
            Self::Limit { side: Side::Below, limit, .. } => Some([limit, f64::INFINITY]),
            Self::Plausible { bounds, .. } | Self::Wire { live: bounds } => Some(bounds),
            Self::Failed | Self::Feedback(_) => Some(UNBOUNDED),
            _ => None,
        }
    }

    pub(crate) fn deadline(&self) -> Option<Time> {
        match self {
            Self::Gradient(gradient) => gradient.calm_at,
            Self::Stale { deadline, .. } => *deadline,
            Self::Frozen { since, .. } => since.map(|(_, it)| it).filter(|it| *it < Time::MAX),
            Self::Feedback(feedback) => feedback.deadline(),
            Self::Maintenance(task) => task.deadline(),
            _ => None,
        }
    }

    /// Its deadline has come. Says whether it is violated now.
    pub(crate) fn lapse(&mut self) -> bool {
        self.postpone(Time::MAX);
        match self {
            Self::Gradient(gradient) => gradient.calm_at = None,
            Self::Feedback(feedback) => feedback.lapse(),
            Self::Maintenance(task) => task.lapse(),
            _ => {}
        }
        !matches!(self, Self::Gradient(_))
    }

    /// For how long it waits for a new value, if that is what it does.
    pub(crate) fn patience(&self) -> Option<Duration> {
        match self {
            Self::Stale { after, .. } | Self::Frozen { after, .. } => Some(*after),
            _ => None,
        }
    }

    pub(crate) fn postpone(&mut self, time: Time) {
        match self {
            Self::Stale { deadline, .. } => *deadline = (time < Time::MAX).then_some(time),
            Self::Frozen { since: Some((_, deadline)), .. } => *deadline = time,
            _ => {}
        }
    }

    /// Whether what it remembers is of use after a restart.
    pub(crate) fn lasts(&self) -> bool {
        matches!(self, Self::Feedback(_) | Self::Maintenance(_))
    }

    pub(crate) fn remember(&self) -> Option<Memory> {
        match self {
            Self::Gradient(it) => Some(Memory::Gradient(it.window.clone(), it.calm_at)),
            Self::Stale { deadline, .. } => Some(Memory::Stale(*deadline)),
            Self::Frozen { since, .. } => Some(Memory::Frozen(*since)),
            Self::Feedback(feedback) => feedback.awaited.clone().map(Memory::Feedback),
            Self::Maintenance(task) => Some(Memory::Maintenance(task.memory.clone())),
            _ => None,
        }
    }

    pub(crate) fn recall(&mut self, memory: Option<Memory>, now: Time, is_seamless: bool) {
        match (self, memory) {
            (Self::Gradient(it), Some(Memory::Gradient(window, calm_at))) => {
                (it.window, it.calm_at) = (window, calm_at)
            }
            // An edit may have made it less patient.
            (Self::Stale { after, deadline }, Some(Memory::Stale(old))) => {
                *deadline = old.map(|old| old.min(now + *after))
            }
            (Self::Stale { after, deadline }, _) => *deadline = Some(now + *after),
            (Self::Frozen { after, since }, Some(Memory::Frozen(old))) => {
                *since = old.map(|(number, it)| {
                    (number, if it < Time::MAX { it.min(now + *after) } else { it })
                });
            }
            (Self::Feedback(feedback), Some(Memory::Feedback(old))) => {
                feedback.recall(old, now, is_seamless)
            }
            (Self::Maintenance(task), Some(Memory::Maintenance(old))) => task.recall(old),
            (Self::Maintenance(task), _) => task.memory.since = now,
            _ => {}
        }
    }

    /// What an operator reads when it is violated, and its limit.
    pub(crate) fn describe(&self, signal: &SignalInfo) -> (String, Option<f64>) {
        let (label, amount) = (signal.label(), |number: f64| amount(number, signal));
        match self {
            Self::Limit { side: Side::Above, limit, .. } => {
                (format!("{label} above {}", amount(*limit)), Some(*limit))
            }
            Self::Limit { side: Side::Below, limit, .. } => {
                (format!("{label} below {}", amount(*limit)), Some(*limit))
            }
            Self::Binary(fault) => {
                (super::message::words(signal, &(*fault).into()).unwrap_or(label.into()), None)
            }
            Self::Gradient(it) => (
                format!("{label} changes by over {} in {}", amount(it.most), Interval(it.per)),
                None,
            ),
            Self::Plausible { bounds: [low, high], .. } => {
                (format!("{label} is implausible: outside {low} to {}", amount(*high)), None)
            }
            Self::Wire { .. } => (format!("{label}: wire break or short circuit"), None),
            Self::Failed => (format!("{label}: the sensor has failed"), None),
            Self::Stale { after, .. } => {
                (format!("{label}: no new value for {}", Interval(*after)), None)
            }
            Self::Frozen { after, .. } => {
                (format!("{label} has not changed for {}", Interval(*after)), None)
            }
            Self::Feedback(it) => {
                (format!("{label}: no feedback within {}", Interval(it.within)), None)
            }
            Self::Maintenance(task) => (format!("Maintenance is due: {}", task.text), None),
        }
    }
}

fn amount(number: f64, signal: &SignalInfo) -> String {
    format!("{number} {}", signal.unit).trim_end().into()
}

/// The difference of `a` and `b` as a person would work it out: 0.3 - 0.1 is 0.2, so that a
/// value of exactly 0.2 meets it.
pub(crate) fn difference(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 || !(a - b).is_finite() {
        return a - b;
    }
    let decimals = (14.0 - a.abs().max(b.abs()).log10().floor()).clamp(0.0, 300.0) as usize;
    format!("{:.decimals$}", a - b).parse().unwrap_or(a - b)
}

/// Whether `a` and `b` are further apart than `most`, and by more than rounding.
pub(crate) fn differ(a: f64, b: f64, most: f64) -> bool {
    (a - b).abs() > most && difference(a, b).abs() > most
}
