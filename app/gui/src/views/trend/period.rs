//! The dialog in which a period, and that of a comparison, are typed.

use crate::focus;
use crate::format::sentence;
use crate::link::Link;
use crate::theme::palette;
use crate::trend::{Period, Trend, stamp};
use crate::widgets::{dialog_ui, field_ui};
use egui::{Key, Label, RichText, Ui};
use leitstand_plugin_api::Interval;

pub(super) struct PeriodDialog {
    from: String,
    to: String,
    earlier: String,
    mistake: Option<String>,
}

impl PeriodDialog {
    pub(super) fn new(trend: &Trend, link: &Link) -> Self {
        let shown = trend.period.range(link.mirror.now);
        let digits = stamp::digits(trend.period.span * 60);
        let show = |time| stamp::to_digits(&link.project.calendar, time, digits);
        let (from, to) = match trend.period.end {
            Some(_) => (show(shown.start), show(shown.end)),
            None => (Interval(trend.period.span).to_string(), String::new()),
        };
        let earlier = trend.comparison.map(|by| Interval(by).to_string()).unwrap_or_default();
        Self { from, to, earlier, mistake: None }
    }

    /// Says whether it stays open.
    pub(super) fn ui(&mut self, ui: &Ui, trend: &mut Trend, link: &Link) -> bool {
        let mut is_done = false;
        let is_open = dialog_ui(ui, "Period", |ui| {
            let fields = [
                field_ui(ui, "From", &mut self.from, "a time, or a span such as 90m"),
                field_ui(ui, "To", &mut self.to, "the present"),
                field_ui(ui, "Compare", &mut self.earlier, "with so much earlier, such as 8h"),
            ];
            let enters = fields.iter().any(|field| field.lost_focus())
                && ui.input(|input| input.key_pressed(Key::Enter));
            focus::take_if_free(ui, &fields[0]);
            ui.separator();
            ui.horizontal(|ui| {
                if ui.button("Show").clicked() || enters {
                    self.mistake = self.apply(trend, link).err();
                    is_done = self.mistake.is_none();
                }
                let words = match &self.mistake {
                    Some(cause) => RichText::new(sentence(cause)).color(palette(ui).error),
                    None => RichText::new("From is a time, or a span such as 90m or 20ms.").weak(),
                };
                ui.add(Label::new(words).wrap());
            });
        });
        is_open && !is_done
    }

    fn apply(&self, trend: &mut Trend, link: &Link) -> Result<(), String> {
        let given = |text: &str| Some(text.trim().to_owned()).filter(|text| !text.is_empty());
        let calendar = &link.project.calendar;
        let end = given(&self.to).map(|text| calendar.parse(&text)).transpose()?;
        // What has not come yet is not drawn as if the last value had held.
        let last = end.unwrap_or(link.mirror.now).min(link.live().now);
        let span = match self.from.parse() {
            Ok(Interval(span)) => span,
            Err(_) => last.since(calendar.parse(&self.from)?),
        };
        if span.is_zero() {
            return Err("the start must be earlier than the end, and than the present".into());
        }
        let earlier = given(&self.earlier).map(|text| text.parse::<Interval>()).transpose()?;
        trend.period = Period { end: end.map(|_| last), ..Period::live(span) };
        trend.comparison = earlier.map(|Interval(by)| by).filter(|by| !by.is_zero());
        Ok(())
    }
}
