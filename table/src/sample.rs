//! Cells as samples of signals.

use crate::error::quoted;
use crate::{Cell, Column, Kind, Table, words};
use leitstand_plugin_api::{Quality, Reason, SignalInfo, Type, Value};

/// Whether a signal's column belongs in [`Options::verbatim`](crate::Options::verbatim): `007` is
/// a text of its own, and `On` may be the name of any state.
pub fn wants_verbatim(signal: &SignalInfo) -> bool {
    signal.ty == Type::Text || !signal.states.is_empty()
}

impl Kind {
    /// The type of signal that holds a column of this kind as it is.
    pub fn ty(self) -> Type {
        match self {
            Self::Bool => Type::Bool,
            Self::Int => Type::Int,
            Self::Float => Type::Float,
            Self::Text => Type::Text,
        }
    }
}

impl Table {
    /// Says where a column has cells that are no values of `signal`: as a warning, or as an
    /// error if it is the wrong column altogether. Both start with `file:line:`.
    pub fn audit(
        &self,
        file: &str,
        column: &Column,
        signal: &SignalInfo,
    ) -> Result<Option<String>, String> {
        let samples =
            (0..self.rows()).filter_map(|row| Some((row, column.cell(row).sample(signal)?)));
        let (bad, good): (Vec<_>, Vec<_>) = samples
            .map(|(row, (value, _))| (row, value.is_none()))
            .partition(|(_, is_bad)| *is_bad);
        let Some(&(row, _)) = bad.iter().min_by_key(|(row, _)| self.line(*row)) else {
            return Ok(None);
        };
        let cell =
            column.cell(row).value().map(|value| quoted(&value.to_string())).unwrap_or_default();
        let what = if signal.states.is_empty() { signal.ty.to_string() } else { "state".into() };
        let message =
            format!("{file}:{}: {cell} is no {what} for `{}`", self.line(row), signal.name);
        if good.is_empty() && column.kind() == Kind::Text {
            return Err(format!("{message}, nor is any other cell of its column"));
        }
        Ok(Some(format!("{message}, and is a bad sample ({} in all)", bad.len())))
    }
}

impl Cell<'_> {
    fn value(self) -> Option<Value> {
        match self {
            Self::Empty => None,
            Self::Bool(on) => Some(on.into()),
            Self::Int(int) => Some(int.into()),
            Self::Float(float) => Some(float.into()),
            Self::Text(text) => Some(text.into()),
        }
    }

    /// The cell as a sample of `signal`. An empty cell is no sample, and one that is no value of
    /// the signal is a bad sample.
    pub fn sample(self, signal: &SignalInfo) -> Option<(Option<Value>, Quality)> {
        let (value, reason) = match (self.value()?, signal.ty) {
            (value, Type::Text) => (Some(value.to_string().into()), Reason::NONE),
            (Value::Text(text), Type::Array) => (array(&text), Reason::MALFORMED),
            (Value::Text(text), _) => (state(&text, signal), Reason::MALFORMED),
            (value, ty) => (value.convert(ty), Reason::WRONG_TYPE),
        };
        let quality = if value.is_some() { Quality::GOOD } else { Quality::bad(reason) };
        Some((value, quality))
    }
}

/// A state by its name or its number.
fn state(text: &str, signal: &SignalInfo) -> Option<Value> {
    let named = signal.states.iter().position(|state| state.to_lowercase() == text.to_lowercase());
    let value = named
        .map(|index| Value::Int(index as i64))
        .or_else(|| text.replace(',', ".").parse().ok().map(Value::Float))
        .or_else(|| words::boolean(text).filter(|_| signal.ty == Type::Bool).map(Value::Bool));
    value?.convert(signal.ty).filter(|value| signal.state(value).is_some())
}

/// An array as it is displayed: `[1 2.5 3]`.
fn array(text: &str) -> Option<Value> {
    let floats = text.strip_prefix('[')?.strip_suffix(']')?.split_whitespace().map(str::parse);
    floats.collect::<Result<Vec<f64>, _>>().ok().map(Value::from)
}
