//! Tables whose rows the keyboard reaches, and a screen reader reads, as wholes.

use crate::theme::{self, palette};
use egui::layers::ShapeIdx;
use egui::{
    Align, Id, Layout, Rangef, Rect, Response, RichText, Role, Sense, Shape, Ui, WidgetInfo,
};
use egui_extras::{Column, TableBody, TableBuilder, TableRow};

pub(crate) const ROW_HEIGHT: f32 = 28.0;
/// Rather than make its widest column narrower than this, a table scrolls sideways.
const NARROWEST: f32 = 220.0;

/// A table that fills the view. Each column has a title and a width; one of width 0 takes the rest.
pub(crate) fn table_ui(ui: &mut Ui, columns: &[(&str, f32)], body: impl FnOnce(Body<'_>)) {
    ui.spacing_mut().item_spacing.y = 0.0;
    ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
    let gaps = ui.spacing().item_spacing.x * columns.len() as f32;
    let fixed: f32 = columns.iter().map(|(_, width)| width).sum();
    let rest = ui.available_width() - fixed - gaps;
    if rest >= NARROWEST {
        return columns_ui(ui, columns, rest, body);
    }
    egui::ScrollArea::horizontal().show(ui, |ui| columns_ui(ui, columns, NARROWEST, body));
}

fn columns_ui(ui: &mut Ui, columns: &[(&str, f32)], rest: f32, body: impl FnOnce(Body<'_>)) {
    let weak = palette(ui).weak;
    let table = TableBuilder::new(ui)
        .striped(true)
        .auto_shrink(false)
        .min_scrolled_height(0.0)
        .sense(Sense::CLICK);
    let table = table.cell_layout(Layout::left_to_right(Align::Center));
    let table = columns.iter().fold(table, |table, (_, width)| {
        table.column(Column::exact(if *width > 0.0 { *width } else { rest }).clip(true))
    });
    table
        .header(ROW_HEIGHT, |mut header| {
            for (title, _) in columns {
                header.col(|ui| {
                    _ = ui.label(RichText::new(*title).font(theme::bold(12.0)).color(weak))
                });
            }
        })
        .body(|mut rows| {
            let ui = rows.ui_mut();
            crate::focus::follow(ui);
            let frame = RowFrame {
                id: ui.scope_id(),
                across: ui.max_rect().x_range(),
                clip: ui.clip_rect(),
            };
            body(Body { rows, frame })
        });
}

pub(crate) struct Body<'a> {
    rows: TableBody<'a>,
    frame: RowFrame,
}

/// What all rows of a table share.
#[derive(Clone, Copy)]
struct RowFrame {
    id: Id,
    across: Rangef,
    clip: Rect,
}

pub(crate) struct Row<'a, 'b, 'c> {
    cells: &'c mut TableRow<'a, 'b>,
    frame: RowFrame,
    /// Once it has a cell: the widget that takes the keyboard, and the first shape that is its own.
    whole: &'c mut Option<(Response, ShapeIdx)>,
}

impl Body<'_> {
    pub(crate) fn row(&mut self, height: f32, content: impl FnOnce(Row<'_, '_, '_>)) {
        self.rows.row(height, |cells| self.frame.fill(cells, content));
    }

    /// Only those in view are drawn.
    pub(crate) fn rows(self, height: f32, count: usize, mut content: impl FnMut(Row<'_, '_, '_>)) {
        self.rows.rows(height, count, |cells| self.frame.fill(cells, &mut content));
    }
}

impl RowFrame {
    /// A row goes by all that is written in it.
    fn fill(self, mut cells: TableRow<'_, '_>, content: impl FnOnce(Row<'_, '_, '_>)) {
        let mut whole = None;
        content(Row { cells: &mut cells, frame: self, whole: &mut whole });
        let Some((row, ShapeIdx(first))) = whole else { return };
        let name = || {
            row.ctx.graphics(|layers| {
                let shapes = layers
                    .get(row.layer_id)
                    .into_iter()
                    .flat_map(|it| it.all_entries().skip(first));
                let texts = shapes.filter_map(|it| {
                    if let Shape::Text(text) = &it.shape { Some(text.galley.text()) } else { None }
                });
                texts.filter(|text| !text.is_empty()).collect::<Vec<_>>().join(", ")
            })
        };
        // Not within `widget_info`, which holds the context.
        let is_read = row.ctx.accesskit_node_builder(row.id, |_| ()).is_some();
        let name = if is_read { name() } else { String::new() };
        // One that is just out of view has painted nothing.
        let name = if name.is_empty() { format!("Row {}", cells.index() + 1) } else { name };
        row.widget_info(|| WidgetInfo::labeled(Role::Row, true, &name));
    }
}

impl Row<'_, '_, '_> {
    pub(crate) fn col(&mut self, content: impl FnOnce(&mut Ui)) -> (Rect, Response) {
        let (RowFrame { id, across, clip }, index) = (self.frame, self.index());
        self.cells.col(|ui| {
            self.whole.get_or_insert_with(|| {
                let (own_clip, rect) =
                    (ui.clip_rect(), Rect::from_x_y_ranges(across, ui.max_rect().y_range()));
                ui.set_clip_rect(clip);
                let whole = ui.interact(rect, id.with(("row", index)), Sense::click());
                ui.set_clip_rect(own_clip);
                (whole, ui.painter().add(Shape::Noop))
            });
            content(ui)
        })
    }

    pub(crate) fn index(&self) -> usize {
        self.cells.index()
    }

    pub(crate) fn set_selected(&mut self, is_selected: bool) {
        self.cells.set_selected(is_selected);
    }

    pub(crate) fn response(&self) -> Response {
        self.whole.iter().fold(self.cells.response(), |cells, (whole, _)| whole.union(cells))
    }
}
