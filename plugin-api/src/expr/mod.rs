//! The one expression language of formulas, screens, simulations and scenarios.
//!
//! An expression is checked against the plant's signals when the project loads, so evaluating
//! it cannot fail. Its quality is the worst of the signals that it read.

mod eval;
mod function;
mod lexer;
mod parser;
#[cfg(test)]
mod tests;
mod tree;

use crate::config::{Problems, Span, Spanned};
use crate::{Catalog, Reading, Reason, SignalId, Time, Type, Value};
use serde::{Deserialize, Deserializer, de};
use std::ops::Range;

/// An expression as a configuration has it: a text, or a plain number or truth value.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    /// Its text.
    pub text: String,
    /// Its place.
    pub span: Span,
}

impl Source {
    /// The place of some bytes of the text, or of all of it if the file spells it differently.
    fn place(&self, bytes: Range<usize>) -> Span {
        let Span { file, start, end } = self.span;
        if end.saturating_sub(start) as usize != self.text.len() + 2 {
            return self.span;
        }
        Span { file, start: start + 1 + bytes.start as u32, end: start + 1 + bytes.end as u32 }
    }
}

impl<'de> Deserialize<'de> for Source {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Spanned { span, value } = Spanned::<Value>::deserialize(deserializer)?;
        match value {
            Value::Array(_) => Err(de::Error::custom("expected an expression, found a list")),
            Value::Float(float) => Ok(Self { text: format!("{float:?}"), span }),
            value => Ok(Self { text: value.to_string(), span }),
        }
    }
}

/// The name and the parameters of each function, for completion.
#[doc(hidden)]
pub fn functions() -> impl Iterator<Item = (&'static str, &'static str)> {
    function::Function::usages()
}

/// A checked expression.
#[derive(Clone, Debug)]
pub struct Expr {
    tree: tree::Tree,
    ty: Type,
    signals: Vec<SignalId>,
}

impl Expr {
    /// Checks `source`, and reports what is wrong with it.
    pub fn compile(source: &Source, catalog: &Catalog, problems: &mut Problems) -> Option<Self> {
        parser::parse(source, catalog, problems)
    }

    /// Like [`Self::compile`], for a result of type `wanted`. An int or a bool serves as a float.
    pub fn compile_as(
        source: &Source,
        wanted: Type,
        catalog: &Catalog,
        problems: &mut Problems,
    ) -> Option<Self> {
        let expr = Self::compile(source, catalog, problems)?;
        let widens = wanted.is_number() && matches!(expr.ty, Type::Int | Type::Bool);
        if expr.ty != wanted && !widens {
            let problem = problems
                .error(source.span, format!("this gives {}, and {wanted} is needed", expr.ty));
            match (expr.ty, wanted) {
                (Type::Float, Type::Int) => _ = problem.help("use round(), floor() or ceil()"),
                (Type::Float | Type::Int, Type::Bool) => {
                    _ = problem.help("compare it, as in `x > 0`")
                }
                _ => {}
            }
            return None;
        }
        Some(Self { ty: wanted, ..expr })
    }

    /// The type of the result.
    pub fn ty(&self) -> Type {
        self.ty
    }

    /// The signals that it reads, each once.
    pub fn signals(&self) -> &[SignalId] {
        &self.signals
    }

    /// The signal, if the expression is nothing but its name.
    pub fn as_signal(&self) -> Option<SignalId> {
        match self.tree {
            tree::Tree::Signal(signal) => Some(signal),
            _ => None,
        }
    }

    /// Evaluates it over the readings of all signals, which are indexed by number.
    /// The result's time is that of the latest signal that was read.
    pub fn eval(&self, readings: &[Reading]) -> Reading {
        let mut run = eval::Evaluation { readings, quality: crate::Quality::GOOD, time: Time::MIN };
        let value = run.value(&self.tree).and_then(|value| value.convert(self.ty));
        if value.is_none() {
            run.quality = run.quality.worst(crate::Quality::bad(Reason::ARITHMETIC));
        }
        Reading { value, quality: run.quality, time: run.time }
    }
}
