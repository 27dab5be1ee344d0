//! Cells as samples of signals.

use crate::{Cell, Kind};
use leitstand_plugin_api::{Quality, Reason, Type, Value};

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

    /// Whether a column of this kind can feed a signal of type `ty`.
    pub fn suits(self, ty: Type) -> bool {
        match ty {
            Type::Text => true,
            Type::Array => self == Self::Text,
            Type::Bool | Type::Int | Type::Float => self != Self::Text,
        }
    }
}

impl Cell<'_> {
    /// The cell as a sample of type `ty`. An empty cell is no sample, and one that has no value
    /// of that type is a bad sample.
    pub fn sample(self, ty: Type) -> Option<(Option<Value>, Quality)> {
        let value = match self {
            Self::Empty => return None,
            Self::Bool(on) => Value::Bool(on),
            Self::Int(int) => Value::Int(int),
            Self::Float(float) => Value::Float(float),
            Self::Text(text) => Value::from(text),
        };
        let (value, reason) = match (value, ty) {
            (value, Type::Text) => (Some(value.to_string().into()), Reason::NONE),
            (Value::Text(text), Type::Array) => (array(&text), Reason::MALFORMED),
            (Value::Text(_), _) => (None, Reason::MALFORMED),
            (value, ty) => (value.convert(ty), Reason::WRONG_TYPE),
        };
        let quality = if value.is_some() { Quality::GOOD } else { Quality::bad(reason) };
        Some((value, quality))
    }
}

/// An array as it is displayed: `[1 2.5 3]`.
fn array(text: &str) -> Option<Value> {
    let floats = text.strip_prefix('[')?.strip_suffix(']')?.split_whitespace().map(str::parse);
    floats.collect::<Result<Vec<f64>, _>>().ok().map(Value::from)
}
