//! What the editor paints below and above a drawing: the grid, the selection, ports and errors.

use super::gesture::{GRID, Gesture};
use super::grips::{self, Grip};
use super::stock::{self, Stock};
use super::work::{Drawing, Work};
use crate::mimic::{self, Canvas, Run, State};
use crate::screen::{Element, Figure, Kind, Placement};
use egui::{Align2, Color32, Pos2, Rect, Ui, Vec2, pos2, vec2};

pub(super) struct Overlay {
    canvas: Canvas,
    /// The length of one, in the drawing.
    pixel: f32,
    seen: Rect,
}

fn ring(rect: Rect) -> [Pos2; 5] {
    [rect.min, rect.right_top(), rect.max, rect.left_bottom(), rect.min]
}

impl Overlay {
    pub(super) fn new(ui: &Ui, room: Rect, window_from_sheet: Placement) -> Self {
        let (pixel, seen) =
            (1.0 / window_from_sheet.scale(), window_from_sheet.inverse().bounds(room));
        Self { canvas: Canvas::new(ui, room, window_from_sheet), pixel, seen }
    }

    pub(super) fn ground(mut self, size: Vec2, has_grid: bool) {
        let (sheet, palette) = (Rect::from_min_size(Pos2::ZERO, size), self.canvas.palette);
        self.canvas.plate(sheet, 0.0, palette.ground, palette.rule);
        let mut pitches = [1.0, 5.0, 10.0, 50.0, 100.0].into_iter().map(|it| it * GRID);
        let Some(pitch) = pitches.find(|it| has_grid && *it >= 9.0 * self.pixel) else { return };
        let (area, pen) = (
            sheet.intersect(self.seen),
            (self.pixel, palette.ground.lerp_to_gamma(palette.rule, 0.35)),
        );
        for axis in [0, 1] {
            for step in (area.min[axis] / pitch) as i32 + 1..(area.max[axis] / pitch).ceil() as i32
            {
                self.across(axis, step as f32 * pitch, area, pen);
            }
        }
    }

    fn across(&mut self, axis: usize, at: f32, area: Rect, pen: (f32, Color32)) {
        let mut ends = [area.min, area.max];
        ends.iter_mut().for_each(|end| end[axis] = at);
        self.canvas.line(ends, pen);
    }

    fn outline(&mut self, element: &Element, width: f32, color: Color32) {
        match &element.figure {
            Figure::Pipe(pipe) => self.canvas.line(
                pipe.route.iter().copied(),
                (7.0 + 3.0 * self.pixel, color.gamma_multiply(0.35)),
            ),
            _ => {
                let corners = ring(element.rect.expand(4.0 * self.pixel))
                    .map(|it| element.sheet_from_own() * it);
                self.canvas.polygon(
                    corners,
                    Color32::TRANSPARENT,
                    Some((width * self.pixel, color)),
                );
            }
        }
    }

    /// `pointer` is where it hovers.
    pub(super) fn marks(
        &mut self,
        drawing: &Drawing,
        selection: &[usize],
        gesture: Option<&Gesture>,
        pointer: Option<Pos2>,
    ) {
        let (elements, palette, pixel) = (&drawing.sheet.elements, self.canvas.palette, self.pixel);
        if elements.is_empty() {
            let advice = "Drag a symbol or a signal here, or click one";
            let run = Run::plain(advice, 15.0 * pixel, palette.weak);
            self.canvas.write(self.seen.center(), Align2::CENTER_CENTER, self.seen.width(), &[run]);
        }
        elements.iter().filter(|it| it.flaw.is_some()).for_each(|it| self.flaw(it));
        for (name, at) in &drawing.ports {
            self.canvas.circle(*at, 4.0 * pixel, palette.accent, None);
            let run = Run::plain(name, 11.0 * pixel, palette.accent);
            self.canvas.write(
                *at - vec2(0.0, 6.0 * pixel),
                Align2::CENTER_BOTTOM,
                f32::INFINITY,
                &[run],
            );
        }
        let hovered = pointer
            .filter(|_| gesture.is_none())
            .and_then(|at| grips::element_at(elements, at, pixel));
        hovered.into_iter().for_each(|place| self.outline(&elements[place], 1.0, palette.weak));
        selection
            .iter()
            .filter_map(|it| elements.get(*it))
            .for_each(|it| self.outline(it, 1.5, palette.accent));

        let is_piping = gesture.map(|it| matches!(it.grip, Grip::Port(..) | Grip::PipeEnd(..)));
        let reach = if is_piping == Some(true) { 60.0 } else { 8.0 } * pixel;
        for (_, port) in pointer
            .filter(|_| is_piping != Some(false))
            .map(|at| grips::ports_near(elements, at, reach))
            .unwrap_or_default()
        {
            self.canvas.circle(port.at, 3.0 * pixel, palette.accent, Some((pixel, palette.well)));
        }
        for (grip, at) in grips::handles(elements, selection, pixel) {
            let square = Rect::from_center_size(at, Vec2::splat(8.0 * pixel));
            match grip {
                Grip::Corner(_) | Grip::Piece(..) => {
                    self.canvas.plate(square, 0.0, palette.well, palette.accent)
                }
                _ => self.canvas.circle(
                    at,
                    4.5 * pixel,
                    palette.well,
                    Some((1.5 * pixel, palette.accent)),
                ),
            }
        }
        let Some(gesture) = gesture else { return };
        for (axis, guide) in gesture.guides.into_iter().enumerate() {
            guide.into_iter().for_each(|at| {
                self.across(axis, at, self.seen, (pixel, palette.accent.gamma_multiply(0.5)))
            });
        }
        if gesture.grip == Grip::Nothing {
            let lasso = ring(Rect::from_two_pos(gesture.from, gesture.to));
            self.canvas.polygon(
                lasso,
                palette.accent.gamma_multiply(0.1),
                Some((pixel, palette.accent)),
            );
        }
    }

    /// An element that cannot be drawn at all shows what it will be.
    fn flaw(&mut self, element: &Element) {
        use Kind::*;
        let (bounds, palette) = (element.bounds(), self.canvas.palette);
        if matches!(element.figure, Figure::Faulty) {
            let is_display = matches!(
                element.kind,
                Value | Bar | Gauge | Slider | Table | Button | Trend | Array
            );
            let advice = if is_display { "Needs a signal" } else { "Has an error" };
            let side = (bounds.height() - 20.0).clamp(0.0, 48.0);
            self.canvas.plate(bounds, 3.0, palette.panel, palette.rule);
            let icon = Rect::from_center_size(bounds.center() - vec2(0.0, 8.0), Vec2::splat(side));
            mimic::glyph(&mut self.canvas, icon, stock::icon(element.kind), State::Plain);
            let at = pos2(icon.center().x, icon.max.y);
            self.canvas.write(
                at,
                Align2::CENTER_TOP,
                bounds.width(),
                &[Run::plain(advice, 12.0, palette.error)],
            );
        }
        self.canvas.dashes(
            &ring(bounds.expand(self.pixel)),
            (1.5 * self.pixel, palette.error),
            5.0 * self.pixel,
        );
    }

    /// Where what is being dragged in would land.
    pub(super) fn target(&mut self, work: &Work, at: Pos2, stock: Option<&Stock>) {
        let palette = self.canvas.palette;
        match grips::element_at(work.elements(), at, self.pixel).filter(|_| stock.is_none()) {
            Some(place) => self.outline(&work.elements()[place], 3.0, palette.accent),
            None => {
                let rect = Rect::from_center_size(
                    at,
                    stock.map_or(Kind::Value.usual_size(), |it| it.size),
                );
                self.canvas.plate(rect, 3.0, palette.selection.gamma_multiply(0.6), palette.accent);
            }
        }
    }

    /// Shows whether keys go to the drawing.
    pub(super) fn focus(&mut self, has_focus: bool) {
        if has_focus {
            self.canvas.plate(
                self.seen,
                0.0,
                Color32::TRANSPARENT,
                self.canvas.palette.accent.gamma_multiply(0.6),
            );
        }
    }
}
