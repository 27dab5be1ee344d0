//! The signals that mirror a node itself or one of its devices, and the birth that binds them.

use crate::sparkplug::datatype::Datatype;
use crate::sparkplug::metric::millis;
use crate::sparkplug::proto::{Datum, Metric};
use leitstand_field::{Point, Stamp, Update, excerpt};
use leitstand_plugin_api::{Reading, Reason, Time, Type};
use std::collections::HashMap;

pub(super) struct Mirror {
    /// Its place among the device's points.
    pub(super) place: usize,
    pub(super) point: Point,
    pub(super) metric: String,
    /// The last sample that a Leitstand has sent for it since it was last turned bad.
    pub(super) last: Option<Reading>,
    /// What is wrong with it, though it has values.
    warning: Option<Box<str>>,
}

impl Mirror {
    pub(super) fn new(place: usize, point: Point, metric: String) -> Self {
        Self { place, point, metric, last: None, warning: None }
    }

    pub(super) fn update(&self, stamp: Stamp, Reading { value, quality, .. }: Reading) -> Update {
        Update { point: self.place, stamp, value, quality, fault: self.warning.clone() }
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
        let named: HashMap<_, _> =
            metrics.iter().filter_map(|it| Some((it.name.as_deref()?, it))).collect();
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
