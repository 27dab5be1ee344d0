//! A parsed expression, and the types of its operators.

use super::function::Function;
use crate::{SignalId, Type, Value};

#[derive(Clone, Debug)]
pub(super) enum Tree {
    Constant(Value),
    Signal(SignalId),
    Negate(Box<Tree>),
    Not(Box<Tree>),
    /// Operators that are applied from left to right. A long sum stays flat, so that
    /// evaluating it needs no deep stack.
    Chain(Box<Tree>, Vec<(Operator, Tree)>),
    /// A call, and the type of its result.
    Call(Function, Vec<Tree>, Type),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Or,
    Xor,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

/// How tightly operators bind, loosest first. `NOT` and `SIGN` are prefixes.
pub(super) mod binding {
    pub(in crate::expr) const OR: u8 = 0;
    pub(in crate::expr) const XOR: u8 = 1;
    pub(in crate::expr) const AND: u8 = 2;
    pub(in crate::expr) const NOT: u8 = 3;
    pub(in crate::expr) const COMPARISON: u8 = 4;
    pub(in crate::expr) const SUM: u8 = 5;
    pub(in crate::expr) const PRODUCT: u8 = 6;
    pub(in crate::expr) const SIGN: u8 = 7;
    pub(in crate::expr) const POWER: u8 = 8;
}

/// The type that holds both, if there is one.
pub(super) fn common(a: Type, b: Type) -> Option<Type> {
    if a == b { Some(a) } else { (a.is_number() && b.is_number()).then_some(Type::Float) }
}

impl Operator {
    pub(super) fn binding(self) -> u8 {
        match self {
            Self::Or => binding::OR,
            Self::Xor => binding::XOR,
            Self::And => binding::AND,
            Self::Add | Self::Subtract => binding::SUM,
            Self::Multiply | Self::Divide | Self::Remainder => binding::PRODUCT,
            Self::Power => binding::POWER,
            _ => binding::COMPARISON,
        }
    }

    /// The type of the result, if the operator applies to these operands.
    pub(super) fn result(self, left: Type, right: Type) -> Option<Type> {
        let both = common(left, right)?;
        match self {
            Self::Or | Self::Xor | Self::And => (both == Type::Bool).then_some(Type::Bool),
            Self::Equal | Self::Unequal => (both != Type::Array).then_some(Type::Bool),
            _ if !both.is_number() => None,
            Self::Less | Self::AtMost | Self::Greater | Self::AtLeast => Some(Type::Bool),
            Self::Divide | Self::Power => Some(Type::Float),
            Self::Add | Self::Subtract | Self::Multiply | Self::Remainder => Some(both),
        }
    }
}
