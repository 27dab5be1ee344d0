//! The part below the chart: where the cursors are, and what lies between them.

use super::TrendView;
use crate::format::sentence;
use crate::link::Link;
use crate::theme::{self, palette};
use crate::trend::{Period, Table, stamp};
use crate::views::Request;
use egui::{Frame, Label, Margin, Panel, RichText, ScrollArea, TextEdit, Ui, vec2};
use leitstand_plugin_api::Time;

/// What is being typed for a cursor's time.
#[derive(Default)]
pub(super) struct Fields {
    typed: [Option<String>; 2],
    mistake: Option<String>,
}

impl TrendView {
    pub(super) fn cursors_ui(
        &mut self,
        ui: &mut Ui,
        table: &Table,
        link: &Link,
    ) -> Option<Request> {
        let is_roomy = ui.available_width() >= 860.0;
        let rows = table.size(0.0).y.min(ui.available_height() * 0.3);
        let frame = Frame::new().inner_margin(Margin { top: 8, ..Margin::ZERO });
        let panel =
            Panel::bottom(ui.scope_id().with("cursors")).frame(frame).show_separator_line(false);
        let height = rows + if is_roomy { 40.0 } else { 80.0 };
        let shown = panel.resizable(false).exact_size(height).show(ui, |ui| {
            let mut request = ui.horizontal(|ui| {
                self.times_ui(ui, link);
                is_roomy.then(|| self.deeds_ui(ui, table, link)).flatten()
            });
            if !is_roomy {
                request = ui.horizontal(|ui| self.deeds_ui(ui, table, link));
            }
            ui.spacing_mut().scroll = egui::style::ScrollStyle::thin();
            ScrollArea::both()
                .auto_shrink(false)
                .min_scrolled_height(0.0)
                .show(ui, |ui| table.ui(ui));
            request.inner
        });
        shown.inner
    }

    fn times_ui(&mut self, ui: &mut Ui, link: &Link) {
        let (calendar, Fields { typed, mistake }) = (&link.project.calendar, &mut self.cursors);
        let cursors = self.trend.cursors.iter_mut().flatten();
        for ((time, typed), letter) in cursors.zip(typed).zip(["A", "B"]) {
            ui.label(RichText::new(letter).font(theme::bold(14.0)));
            let mut text = typed.clone().unwrap_or_else(|| stamp::exact(calendar, *time));
            let field = TextEdit::singleline(&mut text).margin(vec2(6.0, 3.0)).desired_width(200.0);
            let field = ui.add(field).accessible_name(format!("Time of cursor {letter}"));
            if field.lost_focus() && typed.is_some() {
                *mistake = calendar.parse(&text).map(|typed| *time = typed).err();
                ui.ctx().request_repaint();
            }
            if field.changed() {
                *typed = Some(text);
            }
            typed.take_if(|_| !field.has_focus());
        }
    }

    fn deeds_ui(&mut self, ui: &mut Ui, table: &Table, link: &Link) -> Option<Request> {
        let [a, b]: [Time; 2] = self.trend.cursors?;
        ui.spacing_mut().item_spacing.x = 4.0;
        if ui.button("Zoom to them").clicked() {
            self.trend.period = Period::between(a, b);
        }
        let travels = ui.button("Go back to A").on_hover_text("Shows the plant at that moment");
        ui.add_space(4.0);
        let failure = self.measuring.0.current().and_then(|answer| answer.as_ref().err());
        let words = match self.cursors.mistake.as_ref().or(failure) {
            Some(cause) => RichText::new(sentence(cause)).color(palette(ui).error),
            None => RichText::new(format!("B − A = {}", table.apart)),
        };
        if self.measuring.0.is_slow() {
            self.measuring.0.progress_ui(ui);
        } else {
            ui.add(Label::new(words).truncate());
        }
        let source = self.trend.names(link).into_iter().next();
        source.filter(|_| travels.clicked()).map(|source| Request::Travel(a, source))
    }
}
