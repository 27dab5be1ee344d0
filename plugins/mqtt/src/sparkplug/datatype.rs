//! Sparkplug's datatypes, and how their values are laid out.

use super::proto::Datum;
use leitstand_plugin_api::{Type, Value};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Datatype(pub(super) u32);

#[derive(Clone, Copy)]
enum Number {
    Signed { bits: u32 },
    Unsigned { bits: u32 },
    Float,
    Double,
}

enum Layout {
    Number(Number),
    Boolean,
    String,
    /// Packed, with the least byte first.
    Array(Number),
}

/// Indexed by datatype.
const NAMES: &str = "Unknown Int8 Int16 Int32 Int64 UInt8 UInt16 UInt32 UInt64 Float Double \
    Boolean String DateTime Text UUID DataSet Bytes File Template PropertySet PropertySetList \
    Int8Array Int16Array Int32Array Int64Array UInt8Array UInt16Array UInt32Array UInt64Array \
    FloatArray DoubleArray BooleanArray StringArray DateTimeArray";

impl Datatype {
    pub(super) const INT32: Self = Self(3);
    pub(super) const INT64: Self = Self(4);
    pub(super) const FLOAT: Self = Self(9);
    pub(super) const DOUBLE: Self = Self(10);
    pub(super) const BOOLEAN: Self = Self(11);
    pub(super) const STRING: Self = Self(12);
    const DOUBLE_ARRAY: Self = Self(31);

    /// The one that holds every value of a type.
    pub(super) fn of(ty: Type) -> Self {
        match ty {
            Type::Bool => Self::BOOLEAN,
            Type::Int => Self::INT64,
            Type::Float => Self::DOUBLE,
            Type::Text => Self::STRING,
            Type::Array => Self::DOUBLE_ARRAY,
        }
    }

    fn layout(self) -> Option<Layout> {
        // Scalars and arrays list the numbers in the same order.
        let number = |place: u32| match place {
            0..4 => Number::Signed { bits: 8 << place },
            4..8 => Number::Unsigned { bits: 8 << (place - 4) },
            8 => Number::Float,
            _ => Number::Double,
        };
        Some(match self.0 {
            1..=10 => Layout::Number(number(self.0 - 1)),
            11 => Layout::Boolean,
            12 | 14 | 15 => Layout::String,
            13 => Layout::Number(Number::Signed { bits: 64 }),
            22..=31 => Layout::Array(number(self.0 - 22)),
            _ => return None,
        })
    }

    /// The type of the signals that can mirror it.
    pub(super) fn ty(self) -> Option<Type> {
        Some(match self.layout()? {
            Layout::Number(Number::Float | Number::Double) => Type::Float,
            Layout::Number(_) => Type::Int,
            Layout::Boolean => Type::Bool,
            Layout::String => Type::Text,
            Layout::Array(_) => Type::Array,
        })
    }

    pub(super) fn read(self, datum: &Datum) -> Result<Value, String> {
        let value = match (self.layout(), datum) {
            (Some(Layout::Number(number)), Datum::Int(int)) => number.integer((*int).into()),
            (Some(Layout::Number(number)), Datum::Long(long)) => number.integer(*long),
            (_, Datum::Float(it)) if self.ty() == Some(Type::Float) => Some(f64::from(*it).into()),
            (_, Datum::Double(it)) if self.ty() == Some(Type::Float) => Some((*it).into()),
            (Some(Layout::Boolean), Datum::Boolean(on)) => Some((*on).into()),
            (Some(Layout::String), Datum::String(text)) => Some(text.as_str().into()),
            (Some(Layout::Array(number)), Datum::Bytes(bytes)) => number.unpack(bytes),
            _ => None,
        };
        value.ok_or_else(|| format!("its value is no {self} that a signal can hold"))
    }

    pub(super) fn write(self, value: &Value) -> Result<Datum, String> {
        let own = self.ty().and_then(|ty| value.clone().convert(ty));
        let datum = match (self.layout(), own) {
            (Some(Layout::Number(number)), Some(Value::Int(int))) => {
                // Some nodes reject a short integer whose sign is extended, and all take this.
                let datum = if number.bytes() == 8 {
                    Datum::Long(int as u64)
                } else {
                    Datum::Int(int as u32 & u32::MAX >> (32 - 8 * number.bytes()))
                };
                Some(datum).filter(|it| self.read(it) == Ok(int.into()))
            }
            (Some(Layout::Number(Number::Float)), Some(Value::Float(float))) => {
                ((float as f32).is_finite() == float.is_finite())
                    .then_some(Datum::Float(float as f32))
            }
            (_, Some(Value::Array(_))) if self != Self::DOUBLE_ARRAY => {
                return Err(format!("a metric of the datatype {self} cannot be written"));
            }
            (_, own) => own.as_ref().map(Datum::from),
        };
        datum.ok_or_else(|| format!("{value} does not fit the datatype {self}"))
    }
}

impl From<&Value> for Datum {
    fn from(value: &Value) -> Self {
        match value {
            Value::Bool(on) => Self::Boolean(*on),
            Value::Int(int) => Self::Long(*int as u64),
            Value::Float(float) => Self::Double(*float),
            Value::Text(text) => Self::String(text.to_string()),
            Value::Array(all) => Self::Bytes(all.iter().flat_map(|it| it.to_le_bytes()).collect()),
        }
    }
}

impl Number {
    fn bytes(self) -> usize {
        match self {
            Self::Signed { bits } | Self::Unsigned { bits } => bits as usize / 8,
            Self::Float => 4,
            Self::Double => 8,
        }
    }

    /// Senders differ in whether they extend the sign of a short integer, so only its own bits count.
    fn integer(self, raw: u64) -> Option<Value> {
        match self {
            Self::Signed { bits } => Some(((raw << (64 - bits)) as i64 >> (64 - bits)).into()),
            Self::Unsigned { bits } => {
                i64::try_from(raw << (64 - bits) >> (64 - bits)).ok().map(Value::Int)
            }
            Self::Float | Self::Double => None,
        }
    }

    fn unpack(self, bytes: &[u8]) -> Option<Value> {
        let element = |bytes: &[u8]| {
            let raw = bytes.iter().rev().fold(0, |raw, byte| raw << 8 | u64::from(*byte));
            match self {
                _ if bytes.len() != self.bytes() => None,
                Self::Float => Some(f32::from_bits(raw as u32).into()),
                Self::Double => Some(f64::from_bits(raw)),
                _ => self.integer(raw)?.number(),
            }
        };
        bytes.chunks(self.bytes()).map(element).collect::<Option<Vec<_>>>().map(Value::from)
    }
}

impl fmt::Display for Datatype {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match NAMES.split_whitespace().nth(self.0 as usize) {
            Some(name) => f.write_str(name),
            None => write!(f, "number {}", self.0),
        }
    }
}
