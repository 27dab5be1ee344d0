//! The types of signals, and their values.

use serde::{Deserialize, Deserializer, Serialize, de};
use std::fmt;
use std::sync::Arc;

/// What a signal carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Type {
    /// True or false.
    Bool,
    /// A 64-bit integer.
    Int,
    /// A 64-bit floating-point number.
    Float,
    /// Unicode text.
    Text,
    /// Any number of floats, such as a spectrum.
    Array,
}

impl Type {
    /// Whether it is `int` or `float`.
    pub fn is_number(self) -> bool {
        matches!(self, Self::Int | Self::Float)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Bool => "bool",
            Self::Int => "int",
            Self::Float => "float",
            Self::Text => "text",
            Self::Array => "array",
        })
    }
}

/// A value of one of the [`Type`]s. Cloning is cheap. Displayed numbers read back exactly.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[allow(missing_docs)]
pub enum Value {
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Arc<str>),
    Array(Arc<[f64]>),
}

impl Value {
    /// False, zero or empty.
    pub fn zero(of: Type) -> Self {
        match of {
            Type::Bool => Self::Bool(false),
            Type::Int => Self::Int(0),
            Type::Float => Self::Float(0.0),
            Type::Text => Self::Text(Arc::default()),
            Type::Array => Self::Array(Arc::default()),
        }
    }

    /// The value's type.
    #[inline]
    pub fn ty(&self) -> Type {
        match self {
            Self::Bool(_) => Type::Bool,
            Self::Int(_) => Type::Int,
            Self::Float(_) => Type::Float,
            Self::Text(_) => Type::Text,
            Self::Array(_) => Type::Array,
        }
    }

    /// The value as a float, with 0 and 1 for a bool.
    #[inline]
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Bool(on) => Some(on.into()),
            Self::Int(int) => Some(int as f64),
            Self::Float(float) => Some(float),
            Self::Text(_) | Self::Array(_) => None,
        }
    }

    /// The same value in another type, if it has one there: 2.0 is an int and 1 is a bool,
    /// but 2.5 is neither.
    pub fn convert(self, to: Type) -> Option<Self> {
        if self.ty() == to {
            return Some(self);
        }
        let number = self.number()?;
        let fits_int =
            number.fract() == 0.0 && (i64::MIN as f64..i64::MAX as f64).contains(&number);
        match to {
            Type::Float => Some(Self::Float(number)),
            Type::Int if fits_int => Some(Self::Int(number as i64)),
            Type::Bool if number == 0.0 || number == 1.0 => Some(Self::Bool(number == 1.0)),
            _ => None,
        }
    }
}

fn write_float(f: &mut fmt::Formatter<'_>, float: f64) -> fmt::Result {
    // Plain `Display` would spell 1e300 out in 301 digits.
    let plain = float == 0.0 || (1e-5..1e16).contains(&float.abs());
    if plain { write!(f, "{float}") } else { write!(f, "{float:e}") }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(on) => write!(f, "{on}"),
            Self::Int(int) => write!(f, "{int}"),
            Self::Float(float) => write_float(f, *float),
            Self::Text(text) => f.write_str(text),
            Self::Array(floats) => {
                f.write_str("[")?;
                for (index, float) in floats.iter().enumerate() {
                    f.write_str(if index == 0 { "" } else { " " })?;
                    write_float(f, *float)?;
                }
                f.write_str("]")
            }
        }
    }
}

macro_rules! value_from {
    ($($from:ty => $variant:ident),*) => {$(
        impl From<$from> for Value {
            #[inline]
            fn from(value: $from) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

value_from!(bool => Bool, i64 => Int, f64 => Float, &str => Text, String => Text, &[f64] => Array, Vec<f64> => Array);

struct AnyValue;

impl<'de> de::Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("true, false, a number, a text or a list of numbers")
    }

    fn visit_bool<E>(self, on: bool) -> Result<Value, E> {
        Ok(on.into())
    }

    fn visit_i64<E>(self, int: i64) -> Result<Value, E> {
        Ok(int.into())
    }

    fn visit_u64<E: de::Error>(self, int: u64) -> Result<Value, E> {
        i64::try_from(int).map(Value::Int).map_err(E::custom)
    }

    fn visit_f64<E>(self, float: f64) -> Result<Value, E> {
        Ok(float.into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Value, A::Error> {
        Vec::<f64>::deserialize(de::value::SeqAccessDeserializer::new(list)).map(Value::from)
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyValue)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_displayed_float_reads_back_bit_for_bit() {
        let mut rng = fastrand::Rng::with_seed(2);
        let random = std::iter::repeat_with(|| f64::from_bits(rng.u64(..))).take(10_000);
        for float in random.chain([-0.0, 0.1, f64::INFINITY]).filter(|float| !float.is_nan()) {
            let text = Value::Float(float).to_string();
            assert!(text.len() < 26, "{text}");
            assert_eq!(text.parse::<f64>().unwrap().to_bits(), float.to_bits());
        }
    }

    #[test]
    fn converts_only_what_keeps_its_meaning() {
        assert_eq!(Value::Float(2.0).convert(Type::Int), Some(Value::Int(2)));
        assert_eq!(Value::Int(1).convert(Type::Bool), Some(Value::Bool(true)));
        for float in [2.5, f64::NAN, f64::INFINITY, 2_f64.powi(63)] {
            assert_eq!(Value::Float(float).convert(Type::Int), None);
        }
        assert_eq!(Value::Int(2).convert(Type::Bool), None);
        assert_eq!(Value::from("1").convert(Type::Int), None);
    }
}
