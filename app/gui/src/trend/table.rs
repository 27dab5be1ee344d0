//! The table of the figures at and between the cursors.

use super::{color, legend};
use crate::theme::{self, palette};
use egui::{Align2, Rect, Role, Sense, Ui, WidgetInfo, pos2, vec2};

const ROW: f32 = 20.0;
const COLUMNS: [&str; 8] = ["A", "B", "B − A", "Min", "Max", "Mean", "Deviation", "Samples"];
const NARROWEST: f32 = 720.0;

#[derive(Clone)]
pub(crate) struct Table {
    /// Where the cursors are.
    pub(super) caption: String,
    /// The time from A to B.
    pub(crate) apart: String,
    pub(super) rows: Vec<Row>,
}

#[derive(Clone)]
pub(super) struct Row {
    pub(super) name: String,
    pub(super) unit: String,
    pub(super) color: usize,
    /// Whether it is of the period that the trend is compared with.
    pub(super) is_earlier: bool,
    pub(super) cells: [String; 8],
}

impl Table {
    pub(crate) fn size(&self, width: f32) -> egui::Vec2 {
        vec2(width.max(NARROWEST), ROW * (self.rows.len() + 1) as f32)
    }

    pub(crate) fn ui(&self, ui: &mut Ui) {
        let (whole, _) = ui.allocate_exact_size(self.size(ui.available_width()), Sense::hover());
        let (palette, painter) = (palette(ui), ui.painter_at(whole));
        let cell = (whole.width() * 0.09).min(110.0);
        let names = whole.width() - cell * COLUMNS.len() as f32;
        let line = |place: usize| {
            Rect::from_min_size(whole.min + vec2(0.0, ROW * place as f32), vec2(whole.width(), ROW))
        };
        let write_cells = |line: Rect, cells: [&str; 8], font: egui::FontId, ink| {
            for (place, text) in cells.into_iter().enumerate() {
                let right = line.left_center() + vec2(names + cell * (place + 1) as f32 - 6.0, 0.0);
                painter.text(right, Align2::RIGHT_CENTER, text, font.clone(), ink);
            }
        };
        write_cells(line(0), COLUMNS, theme::bold(12.0), palette.weak);
        for (place, row) in self.rows.iter().enumerate() {
            let (line, cells) = (line(place + 1), row.cells.each_ref().map(String::as_str));
            if place % 2 == 0 {
                painter.rect_filled(line, 0.0, ui.visuals().faint_bg_color);
            }
            let (name, ink, strength) = match (row.is_earlier, row.unit.as_str()) {
                (true, _) => (format!("{}, earlier", row.name), palette.weak, 0.35),
                (_, "") => (row.name.clone(), palette.text, 1.0),
                (_, unit) => (format!("{} in {unit}", row.name), palette.text, 1.0),
            };
            let left = pos2(line.left() + 4.0, line.center().y);
            legend::paint_swatch(&painter, left, color(ui, row.color).gamma_multiply(strength));
            let text = legend::cut(&painter, &name, (theme::regular(13.0), ink), names - 24.0);
            legend::write(&painter, left + vec2(18.0, 0.0), text);
            write_cells(line, cells, theme::regular(13.0), ink);
            ui.interact(line, ui.scope_id().with(place), Sense::hover()).widget_info(|| {
                let cells = COLUMNS.iter().zip(cells).map(|(title, it)| format!("{title} {it}"));
                let cells = cells.collect::<Vec<_>>().join(", ");
                WidgetInfo::labeled(Role::Row, true, format!("{name}: {cells}"))
            });
        }
    }
}
