//! Parses an expression, and checks its names and types on the way.

use super::function::Function;
use super::lexer::{self, Token};
use super::tree::{Operator, Tree, binding};
use super::{Expr, Source};
use crate::config::Problems;
use crate::{Catalog, SignalId, Type};
use std::ops::Range;

const DEEPEST: usize = 64;

/// A tree with its type. The type is unknown after an error that parsing can go on from.
type Typed = (Tree, Option<Type>);

pub(super) fn parse(source: &Source, catalog: &Catalog, problems: &mut Problems) -> Option<Expr> {
    let mut tokens = lexer::tokens(&source.text)
        .map_err(|(bytes, why)| _ = problems.error(source.place(bytes), why))
        .ok()?;
    tokens.reverse();
    let mut parser = Parser { source, catalog, problems, tokens, signals: Vec::new(), depth: 0 };
    let (tree, ty) = parser.operand(binding::OR)?;
    parser.expect(&Token::End, "an operator")?;
    let mut signals = parser.signals;
    signals.sort_unstable();
    signals.dedup();
    Some(Expr { tree, ty: ty?, signals })
}

struct Parser<'a> {
    source: &'a Source,
    catalog: &'a Catalog,
    problems: &'a mut Problems,
    /// Those not yet read, last first.
    tokens: Vec<(Token<'a>, Range<usize>)>,
    signals: Vec<SignalId>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &Token<'a> {
        self.tokens.last().map_or(&Token::End, |(token, _)| token)
    }

    fn next(&mut self) -> (Token<'a>, Range<usize>) {
        self.tokens.pop().unwrap_or((Token::End, 0..0))
    }

    fn fail<T>(&mut self, bytes: Range<usize>, message: String) -> Option<T> {
        self.problems.error(self.source.place(bytes), message);
        None
    }

    fn unexpected<T>(&mut self, bytes: Range<usize>, wanted: &str) -> Option<T> {
        let message = match &self.source.text[bytes.clone()] {
            "" => format!("expected {wanted}, but the expression ends here"),
            found => format!("expected {wanted}, found `{found}`"),
        };
        self.fail(bytes, message)
    }

    fn expect(&mut self, wanted: &Token<'_>, name: &str) -> Option<()> {
        let (token, bytes) = self.next();
        if token == *wanted { Some(()) } else { self.unexpected(bytes, name) }
    }

    /// An expression whose operators bind at least as tightly as `loosest`.
    fn operand(&mut self, loosest: u8) -> Option<Typed> {
        self.depth += 1;
        if self.depth > DEEPEST {
            let (_, bytes) = self.next();
            return self.fail(bytes, format!("an expression may nest {DEEPEST} levels deep"));
        }
        let (first, mut ty) = self.primary()?;
        let mut rest: Vec<(Operator, Tree)> = Vec::new();
        while let Token::Operator(operator) = *self.peek()
            && operator.binding() >= loosest
        {
            let (_, bytes) = self.next();
            let compares = |operator: Operator| operator.binding() == binding::COMPARISON;
            if compares(operator) && rest.last().is_some_and(|(last, _)| compares(*last)) {
                return self.fail(bytes, "comparisons do not chain; join them with `and`".into());
            }
            let tighter =
                if operator == Operator::Power { binding::SIGN } else { operator.binding() + 1 };
            let (right, right_ty) = self.operand(tighter)?;
            ty = ty.zip(right_ty).and_then(|(left, right)| {
                let symbol = &self.source.text[bytes.clone()];
                let message = || format!("`{symbol}` does not apply to {left} and {right}");
                operator.result(left, right).or_else(|| self.fail(bytes.clone(), message()))
            });
            rest.push((operator, right));
        }
        self.depth -= 1;
        Some((if rest.is_empty() { first } else { Tree::Chain(Box::new(first), rest) }, ty))
    }

    fn primary(&mut self) -> Option<Typed> {
        let (token, bytes) = self.next();
        match token {
            Token::Constant(value) => Some((Tree::Constant(value.clone()), Some(value.ty()))),
            Token::Name(name) if *self.peek() == Token::Open => self.call(name, bytes),
            Token::Name(name) => Some(self.signal(name, bytes)),
            Token::Open => {
                let inner = self.operand(binding::OR)?;
                self.expect(&Token::Close, "`)`")?;
                Some(inner)
            }
            Token::Not => self.prefix(
                bytes,
                binding::NOT,
                |ty| ty == Type::Bool,
                |tree| Tree::Not(Box::new(tree)),
            ),
            Token::Operator(Operator::Subtract) => {
                self.prefix(bytes, binding::SIGN, Type::is_number, |tree| {
                    Tree::Negate(Box::new(tree))
                })
            }
            Token::Operator(Operator::Add) => {
                self.prefix(bytes, binding::SIGN, Type::is_number, |tree| tree)
            }
            _ => self.unexpected(bytes, "a value"),
        }
    }

    fn prefix(
        &mut self,
        bytes: Range<usize>,
        binding: u8,
        applies: fn(Type) -> bool,
        wrap: fn(Tree) -> Tree,
    ) -> Option<Typed> {
        let (tree, ty) = self.operand(binding)?;
        let ty = match ty {
            Some(ty) if !applies(ty) => {
                let message =
                    format!("`{}` does not apply to {ty}", &self.source.text[bytes.clone()]);
                self.fail(bytes, message)
            }
            ty => ty,
        };
        Some((wrap(tree), ty))
    }

    fn signal(&mut self, name: &str, bytes: Range<usize>) -> Typed {
        let Some(signal) = self.catalog.find(name) else {
            self.problems.unknown(self.source.place(bytes), "signal", name, self.catalog.names());
            return (Tree::Constant(false.into()), None);
        };
        self.signals.push(signal.id);
        (Tree::Signal(signal.id), Some(signal.ty))
    }

    fn call(&mut self, name: &str, bytes: Range<usize>) -> Option<Typed> {
        self.next();
        let (mut arguments, mut types) = (Vec::new(), Vec::new());
        while *self.peek() != Token::Close {
            if !arguments.is_empty() {
                self.expect(&Token::Comma, "`,` or `)`")?;
            }
            let (tree, ty) = self.operand(binding::OR)?;
            arguments.push(tree);
            types.push(ty);
        }
        self.next();
        let Some((function, usage)) = Function::named(name) else {
            self.problems.unknown(
                self.source.place(bytes),
                "function",
                name,
                Function::usages().map(|(name, _)| name),
            );
            return None;
        };
        let types: Vec<Type> = types.into_iter().collect::<Option<_>>()?;
        let Some(ty) = function.result(&types) else {
            let given: Vec<_> = types.iter().map(Type::to_string).collect();
            return self
                .fail(bytes, format!("`{name}` takes ({usage}), not ({})", given.join(", ")));
        };
        Some((Tree::Call(function, arguments, ty), Some(ty)))
    }
}
