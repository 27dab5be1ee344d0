//! A device's signals, and the keys that they have under every protocol.

use leitstand_plugin_api::config::{Span, Spanned};
use leitstand_plugin_api::expr::{Expr, Source};
use leitstand_plugin_api::{Interval, Setup, SignalInfo, Type, Value};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use std::time::Duration;

/// One of a device's signals. Reports and writes name it by its place in the list.
#[derive(Clone)]
pub struct Point {
    pub signal: SignalInfo,
    /// Where its source stands.
    pub span: Span,
    pub is_writable: bool,
    /// The raw numbers of its scale, and their values.
    scale: Option<([f64; 2], [f64; 2])>,
    pub(crate) simulate: Option<Expr>,
}

#[derive(Deserialize)]
struct Keys {
    #[serde(default)]
    writable: bool,
    simulate: Option<Source>,
}

impl Point {
    /// Not scaled, and not writable.
    pub fn new(signal: SignalInfo) -> Self {
        Self { signal, span: Span::default(), is_writable: false, scale: None, simulate: None }
    }

    /// Whether the device deals in raw numbers, which the host scales.
    pub fn is_scaled(&self) -> bool {
        self.scale.is_some()
    }

    /// The type of what the device gives.
    pub fn raw_type(&self) -> Type {
        if self.is_scaled() { Type::Float } else { self.signal.ty }
    }

    pub(crate) fn raw_of(&self, value: Value) -> Value {
        self.scale.map_or(value.clone(), |(raw, scaled)| along(value, scaled, raw))
    }

    /// What the host makes of a value that the device gives.
    pub fn value_of(&self, raw: Value) -> Value {
        match self.scale.map_or(raw.clone(), |(from, to)| along(raw, from, to)) {
            Value::Float(value) if self.signal.ty == Type::Int => value.round().into(),
            value => value,
        }
    }
}

fn along(value: Value, from: [f64; 2], to: [f64; 2]) -> Value {
    let moved = |number: f64| to[0] + (number - from[0]) * (to[1] - to[0]) / (from[1] - from[0]);
    value.number().map_or(value, |number| moved(number).into())
}

/// Reads each source as the common keys and an `S`, which `bind` checks.
pub fn read_points<S: DeserializeOwned, T>(
    setup: &mut Setup,
    mut bind: impl FnMut(&mut Setup, &Point, S) -> Option<T>,
) -> (Vec<Point>, Vec<T>) {
    let sources = setup.sources();
    let read = sources.iter().filter_map(|binding| {
        let (source, keys): (S, Keys) = binding.node.read_both(setup.problems())?;
        let (signal, scale) = (binding.signal.clone(), binding.raw.zip(binding.scale));
        let mut point = Point {
            signal,
            span: binding.node.span,
            is_writable: keys.writable,
            scale,
            simulate: None,
        };
        if let Some(source) = &keys.simulate {
            point.simulate = setup.expression(source, Some(point.raw_type()));
            let twin = point.simulate.as_ref().and_then(Expr::as_signal);
            if twin == Some(point.signal.id) {
                setup.error(source.span, "a signal cannot stand in for itself");
            } else if let Some(twin) = twin.filter(|_| keys.writable) {
                setup.target(twin, source.span);
            }
        }
        if keys.writable {
            setup.writable(point.signal.id);
        }
        let bound = bind(setup, &point, source)?;
        Some((point, bound))
    });
    read.unzip()
}

/// A configured duration, which must be from `least` to a day.
pub fn duration(setup: &mut Setup, given: &Spanned<Interval>, least: Duration) -> Duration {
    setup
        .within(Some(given), Interval(least)..=Interval(Duration::from_hours(24)))
        .map_or(least, |it| it.0)
}
