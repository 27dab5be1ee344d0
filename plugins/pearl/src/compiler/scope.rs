//! What names stand for.

use super::Compiler;
use super::operand::Operand;
use crate::code::Type;
use crate::syntax::ast::Name;
use leitstand_plugin_api::config::Span;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone)]
pub(super) enum Symbol {
    Value(Operand),
    /// For a structure, also how a REF names it. The type is missing while it is being declared.
    Type(Option<Type>, Arc<str>),
    Label(usize),
    /// A parameter's name that several of a task's messages have.
    Ambiguous,
    /// Its declaration is faulty, and has been reported.
    Broken,
}

/// What LENGTH has set.
#[derive(Clone, Copy)]
pub(super) struct Lengths {
    pub(super) fixed: u8,
    pub(super) is_single: bool,
    pub(super) bit: u8,
    pub(super) char: u32,
}

impl Default for Lengths {
    fn default() -> Self {
        Self { fixed: 31, is_single: true, bit: 1, char: 1 }
    }
}

#[derive(Default)]
pub(super) struct Scope {
    pub(super) symbols: BTreeMap<Arc<str>, (Symbol, Span)>,
    pub(super) lengths: Lengths,
    /// Whose frame its variables lie in.
    pub(super) routine: Option<u32>,
}

impl Compiler<'_> {
    pub(super) fn lengths(&self) -> Lengths {
        self.scopes.last().map(|scope| scope.lengths).unwrap_or_default()
    }

    pub(super) fn open_scope(&mut self) {
        let (lengths, routine) = (self.lengths(), self.frame.routine);
        self.scopes.push(Scope { symbols: BTreeMap::new(), lengths, routine });
    }

    /// `None` makes the name [`Symbol::Broken`].
    pub(super) fn define(&mut self, name: &Name, symbol: Option<Symbol>) {
        match self.scopes.last().and_then(|scope| scope.symbols.get(&name.text)) {
            Some((_, other)) => {
                let message = format!("`{}` is declared twice", name.text);
                self.problems
                    .error(name.span.max(*other), message)
                    .related(name.span.min(*other), "also here");
            }
            None => self.redefine(name, symbol),
        }
    }

    pub(super) fn redefine(&mut self, name: &Name, symbol: Option<Symbol>) {
        if let Some(scope) = self.scopes.last_mut() {
            scope.symbols.insert(name.text.clone(), (symbol.unwrap_or(Symbol::Broken), name.span));
        }
    }

    /// Also says whether it belongs to the task around the procedure that is being compiled.
    pub(super) fn find(&self, name: &str) -> Option<(&Symbol, bool)> {
        self.scopes.iter().rev().find_map(|scope| {
            let is_outer = scope.routine.is_some() && scope.routine != self.frame.routine;
            Some((&scope.symbols.get(name)?.0, is_outer))
        })
    }

    /// `what` is the kind of thing that is looked for.
    pub(super) fn look_up(&mut self, name: &Name, what: &str) -> Option<(Symbol, bool)> {
        match self.find(&name.text) {
            Some((Symbol::Broken, _)) => None,
            Some((symbol, is_outer)) => Some((symbol.clone(), is_outer)),
            None => {
                let known = self.scopes.iter().flat_map(|scope| scope.symbols.keys());
                let is_listed = self.problems.iter().len() < 100;
                let known = known.map(|name| &**name).take_while(|_| is_listed);
                let problem = self.problems.unknown(name.span, what, &name.text, known);
                // A list of all names of all kinds would help nobody.
                problem.help.take_if(|help| help.starts_with("expected"));
                if ["TRUE", "FALSE"].iter().any(|it| it.eq_ignore_ascii_case(&name.text)) {
                    problem.help("true is '1'B, and false is '0'B");
                }
                None
            }
        }
    }
}
