//! A trend as it is seen, to be put on a picture.

use super::scatter::Scatter;
use super::{Figure, Table};
use crate::theme::{self, palette};
use egui::{Align2, Rect, UiBuilder, vec2};

const MARGIN: f32 = 16.0;
const HEAD: f32 = 46.0;
const CAPTION: f32 = 30.0;

#[derive(Clone)]
pub(crate) enum Plot {
    Time(Figure),
    Xy(Scatter),
}

#[derive(Clone)]
pub(crate) struct Sheet {
    pub(crate) title: String,
    /// The period, and its time zone.
    pub(crate) subtitle: String,
    pub(crate) plot: Plot,
    pub(crate) table: Option<Table>,
    pub(crate) is_dark: bool,
}

impl Sheet {
    /// At twice the size of the window's points, which is sharp in print too.
    pub(crate) fn png(&self) -> anyhow::Result<Vec<u8>> {
        let room = match &self.plot {
            Plot::Time(figure) => figure.room,
            Plot::Xy(scatter) => scatter.room,
        };
        let table = self.table.as_ref().map(|table| {
            let size = table.size(room.width());
            (table, Rect::from_min_size(room.left_bottom() + vec2(0.0, CAPTION), size))
        });
        let head = room.with_min_y(room.top() - HEAD);
        let whole = table.map_or(head, |(_, place)| head.union(place)).expand(MARGIN);
        crate::offscreen::picture(whole, 2.0, self.is_dark, |ui| {
            let (palette, painter) = (palette(ui), ui.painter().clone());
            let write = |at, text: &str, font, ink| {
                painter.text(at, Align2::LEFT_TOP, text, font, ink);
            };
            painter.rect_filled(whole, 0.0, palette.panel);
            write(head.min, &self.title, theme::bold(16.0), palette.text);
            write(head.min + vec2(0.0, 23.0), &self.subtitle, theme::regular(13.0), palette.weak);
            match &self.plot {
                Plot::Time(figure) => figure.paint(ui, None),
                Plot::Xy(scatter) => scatter.paint(ui, None),
            }
            if let Some((table, place)) = table {
                write(
                    place.min - vec2(0.0, 20.0),
                    &table.caption,
                    theme::regular(13.0),
                    palette.text,
                );
                table.ui(&mut ui.new_child(UiBuilder::new().max_rect(place)));
            }
        })
    }
}
