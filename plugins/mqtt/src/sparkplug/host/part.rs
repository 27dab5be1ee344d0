//! The signals that mirror a node itself or one of its devices, and the birth that binds them.

use crate::sparkplug::INSTANT;
use crate::sparkplug::datatype::Datatype;
use crate::sparkplug::metric::millis;
use crate::sparkplug::proto::{Datum, Metric};
use leitstand_field::{Point, Stamp, Update, excerpt};
use leitstand_plugin_api::{Reading, Reason, Time, Type};
use std::collections::HashMap;
use std::ops::Range;

pub(super) struct Mirror {
    /// Its place among the device's points.
    pub(super) place: usize,
    pub(super) point: Point,
    pub(super) metric: String,
    /// The last sample that a Leitstand has sent for it since it was last turned bad.
    pub(super) last: Option<Reading>,
    /// From the own time of a value to the later one that it was given, to follow a bad mark.
    moved: Range<Time>,
    /// What is wrong with it, though it has values.
    warning: Option<Box<str>>,
}

impl Mirror {
    pub(super) fn new(place: usize, point: Point, metric: String) -> Self {
        Self { place, point, metric, last: None, moved: Range::default(), warning: None }
    }

    pub(super) fn update(&self, stamp: Stamp, Reading { value, quality, .. }: Reading) -> Update {
        Update { point: self.place, stamp, value, quality, fault: self.warning.clone() }
    }

    /// The value in a Leitstand's birth, unless it is known. The host's record ends at `floor`.
    pub(super) fn take_birth(&mut self, reading: Reading, floor: Time) -> Option<Update> {
        if self.last.as_ref().is_some_and(|last| is_same(last, &reading)) {
            return None;
        }
        self.last = Some(reading.clone());
        let end = floor.max(self.moved.end);
        // An older value has held all the time, and so ends the gap as it begins.
        Some(if reading.time <= end {
            self.move_past(end, reading)
        } else {
            self.update(Stamp::Recorded(reading.time), reading)
        })
    }

    /// A Leitstand's live sample. If the node's clock is behind, it may lie before the time that an
    /// older value was given. It is then repeated after that, or history would end with the older.
    pub(super) fn take_sample(&mut self, reading: Reading) -> impl Iterator<Item = Update> + use<> {
        self.last = Some(reading.clone());
        let is_hidden = self.moved.contains(&reading.time);
        let repeated = is_hidden.then(|| self.move_past(self.moved.end, reading.clone()));
        [self.update(Stamp::Recorded(reading.time), reading)].into_iter().chain(repeated)
    }

    fn move_past(&mut self, end: Time, reading: Reading) -> Update {
        self.moved = reading.time..end + INSTANT;
        self.update(Stamp::Recorded(self.moved.end), reading)
    }

    /// Before it is turned bad. Gives the time with which its samples from a Leitstand end.
    pub(super) fn forget(&mut self) -> Option<Time> {
        let moved = std::mem::take(&mut self.moved);
        Some(self.last.take()?.time.max(moved.end))
    }

    /// The reading as the bus would make it, for an import goes round that.
    pub(super) fn archived(&self, mut reading: Reading) -> Option<Reading> {
        if let Some(raw) = reading.value {
            reading.value = Some(self.point.value_of(raw).convert(self.point.signal.ty)?);
        }
        Some(reading)
    }

    fn bind(&mut self, metric: &Metric) -> Result<(), String> {
        let (datatype, signal) = (Datatype(metric.datatype.unwrap_or(0)), &self.point.signal);
        let (given, wanted) = (datatype.ty(), self.point.raw_type());
        if given != Some(wanted) && (given, wanted) != (Some(Type::Int), Type::Float) {
            return Err(format!(
                "the node gives it as {datatype}, and the signal is {}",
                signal.ty
            ));
        }
        let unit = metric.unit();
        let differs = !unit.is_empty() && unit != signal.unit && !self.point.is_scaled();
        self.warning = differs.then(|| {
            format!(
                "the node gives it in `{}`, and the signal's unit is `{}`",
                excerpt(unit),
                signal.unit
            )
            .into()
        });
        Ok(())
    }
}

/// As the same sample, which NaN is too.
pub(super) fn is_same(a: &Reading, b: &Reading) -> bool {
    let bytes = |it| prost::Message::encode_to_vec(&Metric::sample(0, it));
    a.time == b.time && bytes(a) == bytes(b)
}

/// A metric as its birth has declared it.
pub(super) struct Declared {
    pub(super) name: String,
    alias: Option<u64>,
    pub(super) datatype: Datatype,
    pub(super) is_writable: Option<bool>,
    /// Those that it suits, by their places in the part.
    pub(super) mirrors: Vec<usize>,
}

impl Declared {
    pub(super) fn command(&self, datum: Datum, now: Time) -> Metric {
        Metric {
            name: self.alias.is_none().then(|| self.name.clone()),
            alias: self.alias,
            timestamp: Some(millis(now)),
            // The specification would rather not have it, but many nodes need it.
            datatype: Some(self.datatype.0),
            value: Some(datum),
            ..Metric::default()
        }
    }
}

#[derive(Default)]
pub(super) struct Birth {
    by_name: HashMap<String, Declared>,
    names: HashMap<u64, String>,
}

impl Birth {
    /// Also gives the faults of the mirrors that find no metric to suit them.
    pub(super) fn bind(metrics: &[Metric], mirrors: &mut [Mirror]) -> (Self, Vec<Update>) {
        // A present value describes its metric, and not the history beside it.
        let (past, present): (Vec<_>, Vec<_>) = metrics.iter().partition(|it| it.is_historical);
        let named: HashMap<_, _> = past
            .into_iter()
            .chain(present)
            .filter_map(|it| Some((it.name.as_deref()?, it)))
            .collect();
        let mut birth = Self::default();
        for (name, metric) in &named {
            birth.names.extend(metric.alias.map(|alias| (alias, name.to_string())));
            let declared = Declared {
                name: name.to_string(),
                alias: metric.alias,
                datatype: Datatype(metric.datatype.unwrap_or(0)),
                is_writable: metric.is_writable(),
                mirrors: Vec::new(),
            };
            birth.by_name.insert(name.to_string(), declared);
        }
        let mut faults = Vec::new();
        for (index, mirror) in mirrors.iter_mut().enumerate() {
            let name = mirror.metric.as_str();
            let (reason, cause) = match named.get(name).zip(birth.by_name.get_mut(name)) {
                None => (Reason::MALFORMED, format!("the birth has no metric `{name}`")),
                Some((metric, declared)) => match mirror.bind(metric) {
                    Err(cause) => (Reason::WRONG_TYPE, cause),
                    Ok(()) => {
                        declared.mirrors.push(index);
                        continue;
                    }
                },
            };
            mirror.last = None;
            faults.push(Update::fault(mirror.place, reason, cause));
        }
        (birth, faults)
    }

    pub(super) fn named(&self, name: &str) -> Option<&Declared> {
        self.by_name.get(name)
    }

    pub(super) fn find(&self, metric: &Metric) -> Option<&Declared> {
        let aliased = metric.alias.and_then(|alias| self.names.get(&alias));
        self.named(metric.name.as_ref().filter(|it| !it.is_empty()).or(aliased)?)
    }
}

#[derive(Default)]
pub(super) struct Part {
    pub(super) mirrors: Vec<Mirror>,
    /// None while it is not alive.
    pub(super) birth: Option<Birth>,
    /// Whether its signals have been turned bad since its last birth.
    pub(super) is_marked: bool,
    /// Since when a birth is waited for, unless its absence has been reported.
    pub(super) awaited: Option<Time>,
}
