//! Paints in a screen's coordinates, whatever the size of the window.

use crate::theme::{Palette, palette};
use egui::emath::TSTransform;
use egui::text::{LayoutJob, TextWrapping};
use egui::{
    Align2, Color32, FontId, Painter, Pos2, Rect, Shape, Stroke, StrokeKind, TextFormat, Ui, Vec2,
};

pub(super) struct Canvas {
    pub(super) painter: Painter,
    pub(super) palette: &'static Palette,
    window_from_screen: TSTransform,
}

impl Canvas {
    /// Centres a screen of `size` in the room that `ui` has.
    pub(super) fn fit(ui: &Ui, size: Vec2) -> Self {
        let room = ui.available_rect_before_wrap();
        let scale = (room.size() / size).min_elem().clamp(0.01, 8.0);
        let origin = (room.center() - size * scale / 2.0).round();
        Self {
            painter: ui.painter_at(room),
            palette: palette(ui),
            window_from_screen: TSTransform::new(origin.to_vec2(), scale),
        }
    }

    pub(super) fn length(&self, length: f32) -> f32 {
        length * self.window_from_screen.scaling
    }

    pub(super) fn rect(&self, rect: Rect) -> Rect {
        self.window_from_screen * rect
    }

    fn stroke(&self, (width, color): (f32, Color32)) -> Stroke {
        Stroke::new(self.length(width).max(1.0), color)
    }

    fn points(&self, points: &[Pos2]) -> Vec<Pos2> {
        points.iter().map(|point| self.window_from_screen * *point).collect()
    }

    pub(super) fn line(&self, points: &[Pos2], stroke: (f32, Color32)) {
        self.painter.line(self.points(points), self.stroke(stroke));
    }

    pub(super) fn dashes(&self, points: &[Pos2], stroke: (f32, Color32), dash: f32) {
        self.painter.extend(Shape::dashed_line(
            &self.points(points),
            self.stroke(stroke),
            self.length(dash),
            self.length(dash / 2.0),
        ));
    }

    /// `points` go clockwise round a convex shape.
    pub(super) fn polygon(&self, points: &[Pos2], fill: Color32, stroke: Option<(f32, Color32)>) {
        let stroke = stroke.map_or(Stroke::NONE, |stroke| self.stroke(stroke));
        self.painter.add(Shape::convex_polygon(self.points(points), fill, stroke));
    }

    /// Fills the part of a convex shape that lies below `top`.
    pub(super) fn fill_below(&self, points: &[Pos2], top: f32, fill: Color32) {
        let mut below = self.rect(Rect::from_points(points));
        below.min.y = (self.window_from_screen * Pos2::new(0.0, top)).y;
        self.painter.with_clip_rect(below).add(Shape::convex_polygon(
            self.points(points),
            fill,
            Stroke::NONE,
        ));
    }

    pub(super) fn circle(&self, centre: Pos2, radius: f32, fill: Color32, stroke: (f32, Color32)) {
        self.painter.circle(
            self.window_from_screen * centre,
            self.length(radius),
            fill,
            self.stroke(stroke),
        );
    }

    pub(super) fn plate(&self, rect: Rect, radius: f32, fill: Color32, edge: Color32) {
        self.painter.rect(
            self.rect(rect),
            self.length(radius),
            fill,
            Stroke::new(1.0, edge),
            StrokeKind::Inside,
        );
    }

    /// One piece of a line of text.
    pub(super) fn style(&self, font: fn(f32) -> FontId, size: f32, color: Color32) -> TextFormat {
        // Few sizes, so that resizing the window does not fill the font atlas.
        let size = ((self.length(size) * 2.0).round() / 2.0).clamp(1.0, 400.0);
        TextFormat { valign: egui::Align::Center, ..TextFormat::simple(font(size), color) }
    }

    /// Writes pieces of text in a line, cut off at `width`, and returns their bounds.
    pub(super) fn write(
        &self,
        at: Pos2,
        anchor: Align2,
        width: f32,
        pieces: &[(&str, TextFormat)],
    ) -> Rect {
        let mut job = LayoutJob::default();
        if width.is_finite() {
            job.wrap = TextWrapping::truncate_at_width(self.length(width).max(1.0));
        }
        for (text, format) in pieces {
            job.append(text, 0.0, format.clone());
        }
        let galley = self.painter.layout_job(job);
        let bounds = anchor.anchor_size(self.window_from_screen * at, galley.size());
        self.painter.galley(bounds.min, galley, self.palette.text);
        self.window_from_screen.inverse() * bounds
    }
}
