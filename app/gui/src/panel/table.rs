//! A panel's table, with columns as wide as what is in them.

use crate::theme;
use crate::widgets::{self, ROW_HEIGHT};
use egui::{Color32, Ui};
use leitstand_plugin_api::abi::widgets::Widget;

const ROW: f32 = 24.0;

/// Returns the row that was clicked.
pub(super) fn table_ui(
    ui: &mut Ui,
    widget: &Widget,
    (titles, rows): (&[String], &[Vec<String>]),
    most_height: f32,
) -> Option<usize> {
    let titles: Vec<_> = titles.iter().map(|title| title.to_uppercase()).collect();
    let column = |(place, title): (usize, &'_ String)| {
        let cells = rows.iter().filter_map(|row| row.get(place)).chain([title]);
        let longest = cells.max_by_key(|cell| cell.len()).map(|it| it.chars().take(60).collect());
        let text = ui.painter().layout_no_wrap(
            longest.unwrap_or_default(),
            theme::bold(14.0),
            Color32::BLACK,
        );
        // In steps, so that changing values seldom move a column. The last takes what is left.
        if place + 1 == titles.len() { 0.0 } else { (text.size().x / 24.0 + 0.5).ceil() * 24.0 }
    };
    let columns: Vec<_> =
        titles.iter().map(String::as_str).zip(titles.iter().enumerate().map(column)).collect();
    let height = (ROW_HEIGHT + ROW * rows.len() as f32).min(most_height);

    let mut clicked = None;
    let room = egui::vec2(ui.available_width(), height);
    ui.allocate_ui_with_layout(room, egui::Layout::top_down(egui::Align::Min), |ui| {
        widgets::table_ui(ui, &columns, |body| {
            body.rows(ROW, rows.len(), |mut row| {
                let index = row.index();
                row.set_selected(widget.selected == Some(index));
                for place in 0..columns.len() {
                    row.col(|ui| _ = ui.label(rows[index].get(place).map_or("", String::as_str)));
                }
                if !columns.is_empty() && row.response().clicked() {
                    clicked = Some(index);
                }
            });
        });
    });
    clicked
}
