//! Evaluates a checked expression.

use super::function::{Function, order};
use super::tree::{Operator, Tree};
use crate::{Quality, Reading, Time, Value};
use std::cmp::Ordering;

/// One evaluation, with the worst quality and the latest time of what it has read.
pub(super) struct Evaluation<'a> {
    pub(super) readings: &'a [Reading],
    pub(super) quality: Quality,
    pub(super) time: Time,
}

impl Evaluation<'_> {
    /// `None` if a signal has no value, or the arithmetic no result.
    pub(super) fn value(&mut self, tree: &Tree) -> Option<Value> {
        match tree {
            Tree::Constant(value) => Some(value.clone()),
            Tree::Signal(signal) => {
                let reading = self.readings.get(signal.index())?;
                self.quality = self.quality.worst(reading.quality);
                self.time = self.time.max(reading.time);
                reading.value.clone()
            }
            Tree::Negate(inner) => match self.value(inner)? {
                Value::Int(int) => int.checked_neg().map(Value::Int),
                other => Some((-other.number()?).into()),
            },
            Tree::Not(inner) => Some((self.value(inner)? == Value::Bool(false)).into()),
            Tree::Chain(first, rest) => {
                let first = self.value(first)?;
                rest.iter().try_fold(first, |left, (operator, right)| {
                    apply(*operator, left, self.value(right)?)
                })
            }
            Tree::Call(function, arguments, ty) => self.call(*function, arguments)?.convert(*ty),
        }
    }

    fn call(&mut self, function: Function, arguments: &[Tree]) -> Option<Value> {
        match (function, arguments) {
            (Function::If, [condition, then, otherwise]) => {
                let taken =
                    if self.value(condition)? == Value::Bool(true) { then } else { otherwise };
                self.value(taken)
            }
            (Function::Good, [inner]) => {
                let outer = std::mem::replace(&mut self.quality, Quality::GOOD);
                let usable = self.value(inner).is_some() && !self.quality.is_bad();
                self.quality = outer;
                Some(usable.into())
            }
            _ => {
                let values = arguments.iter().map(|argument| self.value(argument));
                function.apply(&values.collect::<Option<Vec<_>>>()?)
            }
        }
    }
}

fn apply(operator: Operator, left: Value, right: Value) -> Option<Value> {
    let compare =
        |holds: fn(Ordering) -> bool| Some(order(&left, &right).is_some_and(holds).into());
    let logic = |combine: fn(bool, bool) -> bool| {
        Some(combine(left == Value::Bool(true), right == Value::Bool(true)).into())
    };
    let floats = |float: fn(f64, f64) -> f64| Some(float(left.number()?, right.number()?).into());
    let numbers = |int: fn(i64, i64) -> Option<i64>, float| match (&left, &right) {
        (Value::Int(left), Value::Int(right)) => int(*left, *right).map(Value::Int),
        _ => floats(float),
    };
    match operator {
        Operator::Or => logic(|a, b| a | b),
        Operator::Xor => logic(|a, b| a ^ b),
        Operator::And => logic(|a, b| a & b),
        Operator::Equal => compare(Ordering::is_eq),
        Operator::Unequal => Some((order(&left, &right) != Some(Ordering::Equal)).into()),
        Operator::Less => compare(Ordering::is_lt),
        Operator::AtMost => compare(Ordering::is_le),
        Operator::Greater => compare(Ordering::is_gt),
        Operator::AtLeast => compare(Ordering::is_ge),
        Operator::Add => numbers(i64::checked_add, |a, b| a + b),
        Operator::Subtract => numbers(i64::checked_sub, |a, b| a - b),
        Operator::Multiply => numbers(i64::checked_mul, |a, b| a * b),
        Operator::Remainder => numbers(i64::checked_rem, |a, b| a % b),
        Operator::Divide => floats(|a, b| a / b),
        Operator::Power => floats(f64::powf),
    }
}
