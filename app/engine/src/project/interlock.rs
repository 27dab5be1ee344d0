//! Conditions under which a signal must not be written.
//!
//! The host holds each command against them itself, at the instant at which it passes it on. So
//! they hold for operators and programs alike, whatever plugin is failing or being reloaded.

use leitstand_plugin_api::config::{Item, Node, Problems, Span, Spanned};
use leitstand_plugin_api::expr::{Expr, Source};
use leitstand_plugin_api::{Catalog, Reading, SignalId, SignalInfo, Type, Value};
use serde::Deserialize;
use std::collections::BTreeMap;

#[derive(Deserialize)]
struct Keys {
    when: Source,
    value: Option<Spanned<Value>>,
    reason: Option<String>,
}

pub struct Interlock {
    /// The one value that it bars, unless it bars all.
    pub value: Option<Value>,
    pub reason: String,
    pub source: Source,
    pub(super) when: Expr,
}

impl Interlock {
    /// Why it bars commands now, if it does. One that cannot be checked bars them too.
    pub fn objection(&self, readings: &[Reading]) -> Option<String> {
        let reading = self.when.eval(readings);
        if reading.quality.is_bad() {
            return Some(format!(
                "cannot check whether {} ({})",
                self.reason,
                reading.quality.reason()
            ));
        }
        reading.is_true().then(|| self.reason.clone())
    }
}

#[derive(Default)]
pub struct Interlocks(BTreeMap<SignalId, (Span, Vec<Interlock>)>);

impl Interlocks {
    /// `node` is one table, or a list of them.
    pub(super) fn read(
        &mut self,
        signal: &SignalInfo,
        node: &Node,
        catalog: &Catalog,
        problems: &mut Problems,
    ) {
        let nodes = match &node.item {
            Item::List(nodes) => nodes.as_slice(),
            _ => std::slice::from_ref(node),
        };
        let read = |node: &Node| {
            let Keys { when: source, value, reason } = node.read(problems)?;
            let when = Expr::compile_as(&source, Type::Bool, catalog, problems);
            let checked = |it: Spanned<Value>| {
                signal.check(it.value).map_err(|cause| _ = problems.error(it.span, cause))
            };
            let value = value.map(checked).transpose().ok()?;
            let reason = reason.unwrap_or_else(|| source.text.clone());
            Some(Interlock { value, reason, source, when: when? })
        };
        self.0.insert(signal.id, (node.span, nodes.iter().filter_map(read).collect()));
    }

    /// The signals that have any, each with their place.
    pub(super) fn places(&self) -> impl Iterator<Item = (SignalId, Span)> {
        self.0.iter().map(|(signal, (span, _))| (*signal, *span))
    }

    pub fn of(&self, signal: SignalId) -> &[Interlock] {
        self.0.get(&signal).map_or(&[], |(_, interlocks)| interlocks)
    }

    /// Why `value` must not be written now, if it must not.
    pub fn objection(
        &self,
        signal: SignalId,
        value: &Value,
        readings: &[Reading],
    ) -> Option<String> {
        let barring =
            self.of(signal).iter().filter(|it| it.value.as_ref().is_none_or(|it| it == value));
        let reasons: Vec<_> = barring.filter_map(|it| it.objection(readings)).collect();
        (!reasons.is_empty()).then(|| format!("interlocked: {}", reasons.join("; ")))
    }
}
