//! The functions of the expression language: their names, types and results.

use super::tree::common;
use crate::{Type, Value};

#[derive(Clone, Copy, Debug)]
pub(super) enum Function {
    /// From a number to a float.
    Real(fn(f64) -> f64),
    /// From a number to an int.
    Rounding(fn(f64) -> f64),
    Abs,
    Min,
    Max,
    Clamp,
    Pi,
    Int,
    Bit,
    Len,
    Sum,
    /// Evaluates only the branch that it takes.
    If,
    /// Looks at its argument's quality instead of passing it on.
    Good,
}

/// Name, function, and its parameters as an error message gives them.
const FUNCTIONS: [(&str, Function, &str); 24] = [
    ("abs", Function::Abs, "number"),
    ("min", Function::Min, "number, number, ..."),
    ("max", Function::Max, "number, number, ..."),
    ("clamp", Function::Clamp, "number, lowest, highest"),
    ("round", Function::Rounding(f64::round), "number"),
    ("floor", Function::Rounding(f64::floor), "number"),
    ("ceil", Function::Rounding(f64::ceil), "number"),
    ("sqrt", Function::Real(f64::sqrt), "number"),
    ("exp", Function::Real(f64::exp), "number"),
    ("ln", Function::Real(f64::ln), "number"),
    ("log10", Function::Real(f64::log10), "number"),
    ("sin", Function::Real(f64::sin), "number"),
    ("cos", Function::Real(f64::cos), "number"),
    ("tan", Function::Real(f64::tan), "number"),
    ("asin", Function::Real(f64::asin), "number"),
    ("acos", Function::Real(f64::acos), "number"),
    ("atan", Function::Real(f64::atan), "number"),
    ("pi", Function::Pi, ""),
    ("int", Function::Int, "bool or number"),
    ("bit", Function::Bit, "int, int"),
    ("len", Function::Len, "text or array"),
    ("sum", Function::Sum, "array"),
    ("if", Function::If, "bool, then, else"),
    ("good", Function::Good, "anything"),
];

impl Function {
    pub(super) fn named(name: &str) -> Option<(Self, &'static str)> {
        let found = FUNCTIONS.iter().find(|(own, ..)| own.eq_ignore_ascii_case(name));
        found.map(|(_, function, usage)| (*function, *usage))
    }

    pub(super) fn usages() -> impl Iterator<Item = (&'static str, &'static str)> {
        FUNCTIONS.iter().map(|(name, _, usage)| (*name, *usage))
    }

    /// The type of the result, if the function takes these arguments.
    pub(super) fn result(self, arguments: &[Type]) -> Option<Type> {
        let numbers = || {
            let all = arguments.iter().try_fold(Type::Int, |all, ty| common(all, *ty));
            all.filter(|ty| ty.is_number())
        };
        match (self, arguments) {
            (Self::Real(_), [_]) => numbers().and(Some(Type::Float)),
            (Self::Rounding(_), [_]) => numbers().and(Some(Type::Int)),
            (Self::Abs, [_]) | (Self::Min | Self::Max, [_, _, ..]) | (Self::Clamp, [_, _, _]) => {
                numbers()
            }
            (Self::Pi, []) | (Self::Sum, [Type::Array]) => Some(Type::Float),
            (Self::Int, [Type::Bool | Type::Int | Type::Float])
            | (Self::Len, [Type::Text | Type::Array]) => Some(Type::Int),
            (Self::Bit, [Type::Int, Type::Int]) | (Self::Good, [_]) => Some(Type::Bool),
            (Self::If, [Type::Bool, then, otherwise]) => common(*then, *otherwise),
            _ => None,
        }
    }

    /// Applies any function but `If` and `Good` to checked arguments.
    pub(super) fn apply(self, arguments: &[Value]) -> Option<Value> {
        match (self, arguments) {
            (Self::Real(real), [x]) => Some(real(x.number()?).into()),
            (Self::Rounding(_) | Self::Int, [Value::Int(int)]) => Some((*int).into()),
            (Self::Rounding(round), [x]) => Value::Float(round(x.number()?)).convert(Type::Int),
            (Self::Int, [x]) => Value::Float(x.number()?.trunc()).convert(Type::Int),
            (Self::Abs, [Value::Int(int)]) => int.checked_abs().map(Value::Int),
            (Self::Abs, [x]) => Some(x.number()?.abs().into()),
            (Self::Min, _) => arguments.iter().reduce(lesser).cloned(),
            (Self::Max, _) => arguments.iter().reduce(greater).cloned(),
            (Self::Clamp, [x, lowest, highest]) => {
                Some(lesser(greater(x, lowest), highest).clone())
            }
            (Self::Pi, []) => Some(std::f64::consts::PI.into()),
            (Self::Bit, [Value::Int(word), Value::Int(bit @ 0..64)]) => {
                Some((word >> bit & 1 == 1).into())
            }
            (Self::Len, [Value::Text(text)]) => Some(Value::Int(text.chars().count() as i64)),
            (Self::Len, [Value::Array(floats)]) => Some(Value::Int(floats.len() as i64)),
            (Self::Sum, [Value::Array(floats)]) => Some(floats.iter().sum::<f64>().into()),
            _ => None,
        }
    }
}

/// How two values compare: ints exactly, and nothing with NaN.
pub(super) fn order(a: &Value, b: &Value) -> Option<std::cmp::Ordering> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => Some(a.cmp(b)),
        (Value::Text(a), Value::Text(b)) => Some(a.cmp(b)),
        _ => a.number()?.partial_cmp(&b.number()?),
    }
}

// Both pass NaN on: a limit must not turn it into a plausible number.
fn lesser<'a>(a: &'a Value, b: &'a Value) -> &'a Value {
    if order(a, b).map_or(is_nan(a), |order| order.is_le()) { a } else { b }
}

fn greater<'a>(a: &'a Value, b: &'a Value) -> &'a Value {
    if order(a, b).map_or(is_nan(a), |order| order.is_ge()) { a } else { b }
}

fn is_nan(value: &Value) -> bool {
    value.number().is_some_and(f64::is_nan)
}
