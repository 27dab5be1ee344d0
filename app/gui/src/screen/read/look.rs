//! The keys that follow expressions.

use super::Reader;
use super::keys::Common;
use crate::screen::{Element, Look, Tint};
use crate::theme::inks::Ink;
use leitstand_plugin_api::Type;
use leitstand_plugin_api::expr::{Expr, Source};

impl Reader<'_> {
    pub(super) fn look(&mut self, keys: &Common, element: &mut Element) {
        let fixed = keys
            .rotation
            .as_ref()
            .and_then(|it| it.text.parse::<f32>().ok())
            .filter(|it| it.is_finite());
        element.angle = fixed.unwrap_or(0.0) % 360.0;
        element.look = Look {
            visible: self.expression(keys.visible.as_ref(), Some(Type::Bool)),
            color: keys.color.as_ref().and_then(|source| self.tint(source)),
            text: self.expression(keys.text.as_ref(), None),
            fill: self.expression(keys.fill.as_ref(), Some(Type::Float)),
            rotation: self
                .expression(keys.rotation.as_ref().filter(|_| fixed.is_none()), Some(Type::Float)),
            blink: self.expression(keys.blink.as_ref(), Some(Type::Bool)),
        };
    }

    pub(super) fn expression(&mut self, source: Option<&Source>, ty: Option<Type>) -> Option<Expr> {
        let expr = match ty {
            Some(ty) => Expr::compile_as(source?, ty, &self.project.catalog, self.problems),
            None => Expr::compile(source?, &self.project.catalog, self.problems),
        };
        expr.inspect(|expr| self.signals.extend(expr.signals()))
    }

    pub(crate) fn tint(&mut self, source: &Source) -> Option<Tint> {
        let (catalog, text) = (&self.project.catalog, source.text.trim());
        if let Some(ink) = Ink::parse(text) {
            return Some(Tint::Fixed(ink));
        }
        let is_word = text.starts_with('#') || text.chars().all(char::is_alphabetic);
        if is_word && catalog.find(text).is_none() {
            self.problems.unknown(source.span, "colour", text, Ink::names());
            return None;
        }
        let expr = self.expression(Some(source), Some(Type::Text))?;
        // Unless it compares a signal with them, the texts in it can only be colours.
        if expr.signals().iter().all(|signal| catalog[signal.index()].ty != Type::Text) {
            let texts = text.split(['\'', '"']).skip(1).step_by(2);
            for name in texts.filter(|name| !name.is_empty() && Ink::parse(name).is_none()) {
                self.problems.unknown(source.span, "colour", name, Ink::names());
            }
        }
        Some(Tint::Follows(expr))
    }
}
