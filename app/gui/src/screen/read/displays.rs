//! The elements that show or set signals.

use super::Reader;
use super::keys::{
    ArrayKeys, ButtonKeys, Name, PanelKeys, SignalKeys, SliderKeys, TableKeys, TrendKeys,
};
use crate::screen::{Click, Display, Element, Figure, Gauge, Kind, Mode};
use leitstand_plugin_api::config::{Node, Spanned};
use leitstand_plugin_api::{SignalInfo, Type};
use std::time::Duration;

const MOST_PENS: usize = 16;
const MOST_ROWS: usize = 200;

impl<'a> Reader<'a> {
    /// The signal that an element is about.
    pub(super) fn shown(&mut self, name: &Name, element: &mut Element) -> Option<&'a SignalInfo> {
        let signal = self.signal(name)?;
        (element.subject, element.label) = (Some(signal.name.clone()), signal.label().into());
        Some(signal)
    }

    pub(super) fn gauge(&mut self, name: &Name, element: &mut Element) -> Option<Gauge> {
        let signal = self.shown(name, element)?;
        let Some(range) = signal.range.filter(|_| signal.ty.is_number()) else {
            let message =
                format!("`{}` must be a number with a `range` to be drawn to scale", signal.name);
            return self.fail(name.span, message);
        };
        Some(Gauge { signal: signal.id, range })
    }

    pub(super) fn indicator(&mut self, keys: SignalKeys, element: &mut Element) -> Option<Figure> {
        match element.kind {
            Kind::Bar => self.gauge(&keys.signal, element).map(Figure::Bar),
            Kind::Gauge => self.gauge(&keys.signal, element).map(Figure::Dial),
            _ => self.shown(&keys.signal, element).map(|signal| Figure::Value(signal.id)),
        }
    }

    pub(super) fn slider(&mut self, keys: SliderKeys, element: &mut Element) -> Option<Figure> {
        let gauge = self.gauge(&keys.signal, element)?;
        let (signal, width) =
            (&self.project.catalog[gauge.signal.index()], gauge.range[1] - gauge.range[0]);
        if !self.project.abilities.is_writable(signal.id) {
            return self.fail(keys.signal.span, format!("`{}` cannot be written", signal.name));
        }
        let is_whole = signal.ty == Type::Int;
        let step = match keys.step {
            Some(Spanned { value, .. })
                if value > 0.0 && value <= width && !(is_whole && value.fract() != 0.0) =>
            {
                value
            }
            Some(step) => {
                return self.fail(
                    step.span,
                    "a step is above 0, fits in the range, and is whole for an int",
                );
            }
            // A power of ten that gives 20 to 200 steps.
            None => {
                10_f64.powf((width / 20.0).log10().floor()).max(if is_whole { 1.0 } else { 0.0 })
            }
        };
        Some(Figure::Slider { gauge, step })
    }

    pub(super) fn table(
        &mut self,
        TableKeys { signals, .. }: TableKeys,
        _: &mut Element,
    ) -> Option<Figure> {
        if !(1..=MOST_ROWS).contains(&signals.len()) {
            return self.fail(signals.span, format!("a table shows 1 to {MOST_ROWS} signals"));
        }
        let rows = Vec::from_iter(signals.iter().filter_map(|name| self.signal(name)));
        self.subjects.extend(rows.iter().map(|signal| signal.name.clone()));
        Some(Figure::Table(rows.iter().map(|signal| signal.id).collect()))
    }

    pub(super) fn button(
        &mut self,
        node: &Node,
        keys: ButtonKeys,
        element: &mut Element,
    ) -> Option<Figure> {
        match (keys.signal, keys.value) {
            (Some(name), Some(Spanned { span, value })) => {
                let signal = self.signal(&name)?;
                let value = signal
                    .check(value)
                    .map_err(|cause| _ = self.problems.error(span, cause))
                    .ok()?;
                element.label = crate::format::value(signal, &value);
                element.on_click = Some(Click::Write(signal.id, value));
            }
            (None, None)
                if ["screen", "faceplate", "dialog"].iter().any(|key| node.get(key).is_some()) => {}
            _ => {
                let message = "a button has a `screen`, a `faceplate`, a `dialog`, or a `signal` and a `value`";
                return self.fail(node.span, message);
            }
        }
        Some(Figure::Button)
    }

    pub(super) fn array(&mut self, keys: ArrayKeys, element: &mut Element) -> Option<Figure> {
        let (signal, mode) = (self.signal(&keys.signal)?, keys.mode.unwrap_or_default());
        if signal.ty != Type::Array {
            self.problems.error(
                keys.signal.span,
                format!("`{}` is {}, and no array", signal.name, signal.ty),
            );
        }
        if let Some(columns) =
            keys.columns.as_ref().filter(|it| it.value < 2 || mode == Mode::Curve)
        {
            let message = "a row or a point has two values at least, and a curve has no columns";
            return self.fail(columns.span, message);
        }
        element.label = signal.label().into();
        let (columns, is_log) = (keys.columns.map(|it| it.value), keys.log.unwrap_or_default());
        Some(Figure::Array(Display { signal: signal.id, mode, columns, is_log }))
    }

    pub(super) fn panel(
        &mut self,
        PanelKeys { device, panel, .. }: PanelKeys,
        _: &mut Element,
    ) -> Option<Figure> {
        let Some(offered) = self.project.panels_of(&device) else {
            self.problems.unknown(device.span, "device", &device, self.project.device_names());
            return None;
        };
        if std::mem::replace(&mut self.has_panel, true) {
            return self.fail(device.span, "a screen has room for one panel");
        }
        let place = match &panel {
            Some(name) => self.among(name, "panel", offered.iter().map(String::as_str))?,
            None if offered.is_empty() => {
                return self.fail(device.span, "this device has no panel");
            }
            None => 0,
        };
        Some(Figure::Panel((device.value, offered[place].clone())))
    }

    pub(super) fn trend(
        &mut self,
        TrendKeys { signals, span, .. }: TrendKeys,
        _: &mut Element,
    ) -> Option<Figure> {
        if !(1..=MOST_PENS).contains(&signals.len()) {
            return self.fail(signals.span, format!("a trend shows 1 to {MOST_PENS} signals"));
        }
        let pen = |name: &Name| {
            let signal = self.signal(name)?;
            if matches!(signal.ty, Type::Text | Type::Array) {
                return self.fail(
                    name.span,
                    format!("a trend cannot show `{}`, which is {}", signal.name, signal.ty),
                );
            }
            Some(signal.id)
        };
        let signals = Vec::from_iter(signals.iter().filter_map(pen));
        let span = span.map_or(Duration::from_secs(3600), |span| span.0);
        (!signals.is_empty()).then_some(Figure::Trend { signals, span })
    }
}
