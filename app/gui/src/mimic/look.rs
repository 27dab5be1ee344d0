//! What an element's expressions say now.

use crate::format;
use crate::link::Link;
use crate::screen::{Look, Tint};
use crate::theme::Palette;
use crate::theme::inks::Ink;
use crate::widgets::quality_style;
use egui::Color32;
use leitstand_plugin_api::expr::Expr;
use leitstand_plugin_api::{Quality, Reading, SignalId, SignalInfo, Value};

/// An expression whose result is bad has no effect, and leaves a `doubt`.
#[derive(Default)]
pub(super) struct Appearance {
    pub(super) ink: Option<Color32>,
    pub(super) text: Option<String>,
    /// From 0 to 1.
    pub(super) fill: Option<f32>,
    pub(super) degrees: f32,
    pub(super) blinks: bool,
    /// The colour and the word for the worst quality among the results, unless all are good.
    pub(super) doubt: Option<(Color32, &'static str)>,
    worst: Option<Quality>,
}

impl Appearance {
    pub(super) fn of(look: &Look, link: &Link, palette: &Palette, is_dark: bool) -> Self {
        let mut now = Self::default();
        let number = |now: &mut Self, expr: &Expr| {
            let number = now
                .value(expr, link, palette)?
                .number()
                .map(|it| it as f32)
                .filter(|it| it.is_finite());
            now.doubt = now.doubt.or(number.is_none().then_some((palette.bad, "no number")));
            number
        };
        match &look.color {
            Some(Tint::Fixed(ink)) => now.ink = Some(ink.color(is_dark)),
            Some(Tint::Follows(expr)) => match now.value(expr, link, palette) {
                Some(Value::Text(name)) if !name.is_empty() => {
                    now.ink = Ink::parse(&name).map(|ink| ink.color(is_dark));
                    now.doubt =
                        now.doubt.or(now.ink.is_none().then_some((palette.bad, "no colour")));
                }
                _ => {}
            },
            None => {}
        }
        if let Some(expr) = &look.text {
            let text = now.value(expr, link, palette).map(|value| shown(expr, &value, link));
            now.text = Some(text.unwrap_or(format::NO_VALUE.into()));
        }
        if let Some(expr) = &look.fill {
            now.fill = Some(number(&mut now, expr).map_or(0.0, |it| (it / 100.0).clamp(0.0, 1.0)));
        }
        if let Some(expr) = &look.rotation {
            now.degrees = number(&mut now, expr).unwrap_or(0.0) % 360.0;
        }
        if let Some(expr) = &look.blink {
            now.blinks = now.value(expr, link, palette) == Some(Value::Bool(true));
        }
        now
    }

    fn value(&mut self, expr: &Expr, link: &Link, palette: &Palette) -> Option<Value> {
        let reading = expr.eval(&link.mirror.readings);
        self.note(&reading, palette);
        reading.value.filter(|_| !reading.quality.is_bad())
    }

    pub(super) fn note(&mut self, reading: &Reading, palette: &Palette) {
        if reading.quality != Quality::GOOD
            && self.worst.is_none_or(|it| it.worst(reading.quality) != it)
        {
            let (color, word) = quality_style(palette, reading);
            (self.worst, self.doubt) =
                (Some(reading.quality), word.map(|word| (color, word)).or(self.doubt));
        }
    }
}

/// An expression's result as text. A mere signal has its digits, states and unit.
pub(crate) fn shown(expr: &Expr, value: &Value, link: &Link) -> String {
    match expr.as_signal().map(|signal| link.signal(signal)) {
        Some(signal) => format::with_unit(signal, &format::value(signal, value)),
        None => format::value(&SignalInfo::new(SignalId(0), "", value.ty()), value),
    }
}
