//! Samples and signals as metrics. What Sparkplug has no field for goes into properties.

use super::datatype::Datatype;
use super::proto::{Datum, Metric, Payload, Property, PropertyValue};
use leitstand_plugin_api::{Level, Quality, Reading, Reason, SignalId, SignalInfo, Time, Value};
use std::time::Duration;

pub(super) const BD_SEQ: &str = "bdSeq";
pub(super) const REBIRTH: &str = "Node Control/Rebirth";

const QUALITY: &str = "Quality";
const GOOD: i64 = 192;
const STALE: i64 = 500;
const BAD: i64 = 0;
const EXACT_QUALITY: &str = "Leitstand/Quality";
/// What lies beyond the timestamp's millisecond.
const NANOS: &str = "Leitstand/Nanos";
const STATES: &str = "Leitstand/States";
const UNIT: &str = "engUnit";
const RANGE: [&str; 2] = ["engLow", "engHigh"];
const TEXT: &str = "documentation";
const READ_ONLY: &str = "readOnly";

const MILLISECOND: i64 = 1_000_000;

pub(super) fn millis(time: Time) -> u64 {
    time.nanos().max(0) as u64 / MILLISECOND as u64
}

fn time_of(millis: u64) -> Time {
    Time::default() + Duration::from_millis(millis)
}

impl Payload {
    pub(super) fn new(now: Time, metrics: Vec<Metric>) -> Self {
        Self { timestamp: Some(millis(now)), metrics, seq: None }
    }

    pub(super) fn time(&self) -> Option<Time> {
        self.timestamp.map(time_of)
    }

    pub(super) fn bd_seq(&self) -> Option<u64> {
        match self.metrics.iter().find(|it| it.name.as_deref() == Some(BD_SEQ))?.value {
            Some(Datum::Long(long)) => Some(long),
            Some(Datum::Int(int)) => Some(int.into()),
            _ => None,
        }
    }
}

impl Metric {
    /// One of the protocol's own, with name and datatype.
    pub(super) fn named(name: &str, value: impl Into<Value>, now: Time) -> Self {
        let value = value.into();
        Self {
            name: Some(name.into()),
            timestamp: Some(millis(now)),
            datatype: Some(Datatype::of(value.ty()).0),
            value: Some((&value).into()),
            ..Self::default()
        }
    }

    pub(super) fn sample(alias: u64, Reading { value, quality, time }: &Reading) -> Self {
        let mut metric = Self {
            alias: Some(alias),
            timestamp: Some(millis(*time)),
            is_null: value.is_none(),
            value: value.as_ref().map(Datum::from),
            ..Self::default()
        };
        let code = match quality.level() {
            Level::Good | Level::Manual => GOOD,
            Level::Uncertain => STALE,
            Level::Bad => BAD,
        };
        metric.set(QUALITY, Property::Int(code as u32));
        if *quality != Quality::GOOD {
            metric.set(EXACT_QUALITY, Property::Int(quality.to_bits().into()));
        }
        if let nanos @ 1.. = time.nanos() % MILLISECOND {
            metric.set(NANOS, Property::Int(nanos as u32));
        }
        metric
    }

    /// Makes a sample fit for a birth.
    pub(super) fn described(mut self, signal: &SignalInfo, is_writable: bool) -> Self {
        self.name = Some(signal.name.replace('.', "/"));
        self.datatype = Some(Datatype::of(signal.ty).0);
        self.set(READ_ONLY, Property::Boolean(!is_writable));
        for (key, text) in [(UNIT, &signal.unit), (TEXT, &signal.text)] {
            if !text.is_empty() {
                self.set(key, Property::String(text.clone()));
            }
        }
        for (key, end) in RANGE.into_iter().zip(signal.range.into_iter().flatten()) {
            self.set(key, Property::Double(end));
        }
        if !signal.states.is_empty() {
            let states = serde_json::Value::from(signal.states.clone());
            self.set(STATES, Property::String(states.to_string()));
        }
        self
    }

    /// Reverses [`Self::described`], except for the name, if a signal can mirror the metric.
    pub(super) fn description(&self) -> Option<SignalInfo> {
        let ty = Datatype(self.datatype?).ty()?;
        let mut signal = SignalInfo::new(SignalId(0), self.name.as_ref()?, ty);
        signal.unit = self.unit().into();
        signal.text = self.text(TEXT).unwrap_or_default().into();
        let [low, high] = RANGE.map(|key| self.property(key)?.number().filter(|it| it.is_finite()));
        signal.range = low.zip(high).filter(|(low, high)| low < high).map(Into::into);
        let states = self.text(STATES).and_then(|it| serde_json::from_str(it).ok());
        signal.states = states.unwrap_or_default();
        Some(signal)
    }

    pub(super) fn unit(&self) -> &str {
        self.text(UNIT).unwrap_or_default()
    }

    /// None if the birth does not say.
    pub(super) fn is_writable(&self) -> Option<bool> {
        self.property(READ_ONLY).map(|it| it == Value::Bool(false))
    }

    /// `sent` serves if the metric has no time of its own.
    pub(super) fn reading(&self, datatype: Datatype, sent: Time) -> Result<Reading, String> {
        let datum = self.value.as_ref().filter(|_| !self.is_null);
        let value = datum.map(|it| datatype.read(it)).transpose()?;
        let mut quality = match (self.property(EXACT_QUALITY), self.property(QUALITY)) {
            (Some(Value::Int(bits)), _) => Quality::from_bits(bits as u16),
            (_, None | Some(Value::Int(GOOD))) => Quality::GOOD,
            (_, Some(Value::Int(STALE))) => Quality::bad(Reason::STALE),
            _ => Quality::bad(Reason::SENSOR),
        };
        if value.is_none() {
            quality = quality.worst(Quality::bad(Reason::SENSOR));
        }
        let nanos = match self.property(NANOS) {
            Some(Value::Int(nanos @ 0..MILLISECOND)) => nanos as u64,
            _ => 0,
        };
        let time = self.timestamp.map_or(sent, time_of) + Duration::from_nanos(nanos);
        Ok(Reading { value, quality, time })
    }

    pub(super) fn set(&mut self, key: &str, value: Property) {
        let datatype = match value {
            Property::Int(_) => Datatype::INT32,
            Property::Long(_) => Datatype::INT64,
            Property::Float(_) => Datatype::FLOAT,
            Property::Double(_) => Datatype::DOUBLE,
            Property::Boolean(_) => Datatype::BOOLEAN,
            Property::String(_) => Datatype::STRING,
        };
        let set = self.properties.get_or_insert_default();
        set.keys.push(key.into());
        set.values.push(PropertyValue { datatype: Some(datatype.0), value: Some(value) });
    }

    fn find(&self, key: &str) -> Option<&Property> {
        let set = self.properties.as_ref()?;
        set.values.get(set.keys.iter().position(|it| it == key)?)?.value.as_ref()
    }

    fn property(&self, key: &str) -> Option<Value> {
        Some(match self.find(key)? {
            Property::Int(int) => i64::from(*int as i32).into(),
            Property::Long(long) => (*long as i64).into(),
            Property::Float(float) => f64::from(*float).into(),
            Property::Double(double) => (*double).into(),
            Property::Boolean(on) => (*on).into(),
            Property::String(text) => text.as_str().into(),
        })
    }

    pub(super) fn text(&self, key: &str) -> Option<&str> {
        match self.find(key)? {
            Property::String(text) => Some(text),
            _ => None,
        }
    }
}
