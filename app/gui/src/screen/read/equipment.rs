//! Tanks, machines and instruments.

use super::Reader;
use super::keys::{InstrumentKeys, MachineKeys, TankKeys};
use crate::screen::glyphs::Glyph;
use crate::screen::{Direction, Element, Figure, Kind, Machine, Tank};
use leitstand_plugin_api::Type;
use leitstand_plugin_api::expr::Source;

impl Reader<'_> {
    pub(super) fn tank(&mut self, keys: TankKeys, element: &mut Element) -> Option<Figure> {
        let shape = keys.shape.unwrap_or_default();
        Some(Figure::Tank(Tank {
            shape,
            outline: shape.outline(element.rect),
            medium: keys.medium.unwrap_or_default(),
            level: keys.signal.and_then(|name| self.gauge(&name, element)),
        }))
    }

    pub(super) fn instrument(
        &mut self,
        keys: InstrumentKeys,
        element: &mut Element,
    ) -> Option<Figure> {
        Some(Figure::Instrument {
            signal: keys.signal.and_then(|name| Some(self.shown(&name, element)?.id)),
            tag: keys.tag.unwrap_or_default(),
            label_side: keys.label_side.unwrap_or(Direction::Down),
        })
    }

    /// Without a `state` or a `fault`, the equipment's signals of the usual names serve.
    pub(super) fn machine(&mut self, keys: MachineKeys, element: &mut Element) -> Option<Figure> {
        let (kind, catalog) = (element.kind, &self.project.catalog);
        let shapes = Glyph::of(kind).map(|glyph| glyph.shape);
        let shape = keys.shape.and_then(|name| self.among(&name, "choice", shapes));
        element.angle += keys.direction.map_or(0.0, |it| f32::from(it as u8) * 90.0);

        let span = keys.equipment.as_ref().map(|name| name.span).unwrap_or_default();
        let folder = match keys.equipment {
            Some(name) => Some(self.subject(name)?),
            None => None,
        };
        let member = |name: &str| catalog.find(&format!("{}.{name}", folder.as_ref()?));
        let source = |name: &str| Source { text: format!("`{name}`"), span };
        let usual = kind.state_signal()?;
        let fault = member("fault").filter(|signal| signal.ty == Type::Bool);
        let fault = keys.fault.or(fault.map(|signal| source(&signal.name)));
        let state = keys.state.or(member(usual).map(|signal| source(&signal.name)));
        if state.is_none() && folder.is_some() && kind != Kind::Exchanger {
            self.problems.error(
                span,
                format!("this needs a `state`, or an `equipment` that has a signal `{usual}`"),
            );
        }
        let machine = Machine {
            glyph: Glyph::of(kind).nth(shape.unwrap_or(0))?,
            fault: self.expression(fault.as_ref(), Some(Type::Bool)),
            state: self.expression(state.as_ref(), (kind != Kind::Valve).then_some(Type::Bool)),
            mode: member("mode").map(|signal| signal.id),
            label_side: keys.label_side.unwrap_or(Direction::Down),
        };
        if machine.state.as_ref().is_some_and(|it| matches!(it.ty(), Type::Text | Type::Array)) {
            return self.fail(state?.span, "the state must be a bool or a position in percent");
        }
        self.signals.extend(machine.mode);
        element.label = folder.as_ref().map(|name| self.title_of(name)).unwrap_or_default();
        let signal = machine.state.as_ref().and_then(|state| state.as_signal());
        element.subject = folder.or(signal.map(|signal| catalog[signal.index()].name.clone()));
        Some(Figure::Machine(machine))
    }
}
