//! Paints in a drawing's coordinates, whatever the size of the window.
//!
//! All goes straight into one mesh, for a shape of egui's own costs an allocation and a lock.

use super::lettering::{Face, Lettering};
use crate::screen::{Placement, arc};
use crate::theme::{Palette, palette};
use egui::emath::GuiRounding;
use egui::epaint::{PathShape, Tessellator, TextShape};
use egui::{Align2, Color32, Galley, Mesh, Painter, Pos2, Rect, Stroke, Ui, Vec2, pos2, vec2};
use std::f32::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

/// A value and its unit shrink down to this before they are cut off.
const LEAST_SHRINKING: f32 = 0.65;

/// A line's width and colour.
pub(crate) type Pen = (f32, Color32);

/// A piece of a line of text.
#[derive(Clone, Copy)]
pub(crate) struct Run<'a> {
    pub(crate) text: &'a str,
    pub(crate) size: f32,
    pub(crate) color: Color32,
    pub(crate) is_bold: bool,
    pub(crate) is_struck: bool,
}

impl<'a> Run<'a> {
    pub(crate) fn plain(text: &'a str, size: f32, color: Color32) -> Self {
        Self { text, size, color, is_bold: false, is_struck: false }
    }

    pub(crate) fn bold(text: &'a str, size: f32, color: Color32) -> Self {
        Self { is_bold: true, ..Self::plain(text, size, color) }
    }
}

pub(crate) struct Canvas {
    pub(crate) painter: Painter,
    pub(crate) palette: &'static Palette,
    pub(crate) window_from_own: Placement,
    /// The `color` of the element that is being painted.
    pub(crate) ink: Option<Color32>,
    /// Its `fill`: the height in the window up to which its bodies are full.
    pub(crate) surface: Option<f32>,
    pixels_per_point: f32,
    tessellator: Tessellator,
    mesh: Mesh,
    path: PathShape,
    lettering: Lettering,
    carrier: Arc<Galley>,
    /// The line of text that is being set: each piece with its left edge and its run.
    pieces: Vec<(Arc<Galley>, f32, usize)>,
}

impl Canvas {
    pub(crate) fn new(ui: &Ui, clip: Rect, window_from_own: Placement) -> Self {
        let mut options = ui.ctx().tessellation_options(|options| *options);
        options.coarse_tessellation_culling = false;
        let (lettering, carrier) = Lettering::take(ui.ctx());
        Self {
            painter: ui.painter_at(clip),
            palette: palette(ui),
            window_from_own,
            ink: None,
            surface: None,
            pixels_per_point: ui.pixels_per_point(),
            tessellator: Tessellator::new(ui.pixels_per_point(), options, [1, 1], Vec::new()),
            mesh: Mesh::default(),
            path: PathShape::line(Vec::new(), Stroke::NONE),
            lettering,
            carrier,
            pieces: Vec::new(),
        }
    }

    /// Hands egui what is painted so far. It travels as a galley, because egui then finds its
    /// letters in the font atlas even if that grows later in the frame.
    pub(crate) fn flush(&mut self) {
        let (mut galley, mesh) = (Galley::clone(&self.carrier), std::mem::take(&mut self.mesh));
        let clip = self.painter.clip_rect();
        (galley.rect, galley.mesh_bounds) = (clip, clip);
        (galley.num_vertices, galley.num_indices) = (mesh.vertices.len(), mesh.indices.len());
        let Some(placed) = galley.rows.first_mut().filter(|_| !mesh.is_empty()) else { return };
        placed.pos = Pos2::ZERO;
        let visuals = &mut Arc::make_mut(&mut placed.row).visuals;
        (visuals.mesh, visuals.mesh_bounds) = (mesh, clip);
        self.painter.add(TextShape::new(Pos2::ZERO, galley.into(), self.palette.text));
    }

    /// Makes room for so many elements at once.
    pub(crate) fn expect(&mut self, elements: usize) {
        self.mesh.reserve_vertices(elements * 100);
        self.mesh.reserve_triangles(elements * 120);
    }

    /// How much is painted, for [`Self::fade`].
    pub(crate) fn mark(&self) -> usize {
        self.mesh.vertices.len()
    }

    pub(crate) fn fade(&mut self, since: usize, opacity: f32) {
        for vertex in self.mesh.vertices.iter_mut().skip(since) {
            vertex.color = vertex.color.gamma_multiply(opacity);
        }
    }

    pub(crate) fn length(&self, length: f32) -> f32 {
        length * self.window_from_own.scale()
    }

    fn trace(&mut self, points: impl IntoIterator<Item = Pos2>) {
        let placement = self.window_from_own;
        self.path.points.clear();
        self.path.points.extend(points.into_iter().map(|point| placement * point));
        self.path.points.dedup_by(|a, b| a.distance_sq(*b) < 0.25);
    }

    fn paint_path(&mut self, is_closed: bool, fill: Color32, pen: Option<Pen>) {
        let points = &mut self.path.points;
        if is_closed && points.len() > 1 && points[0].distance_sq(points[points.len() - 1]) < 0.25 {
            points.pop();
        }
        let stroke = pen.map(|(width, color)| Stroke::new(self.length(width).max(1.0), color));
        (self.path.closed, self.path.fill) = (is_closed, fill);
        self.path.stroke = stroke.unwrap_or(Stroke::NONE).into();
        self.tessellator.tessellate_path(&self.path, &mut self.mesh);
    }

    pub(crate) fn line(&mut self, points: impl IntoIterator<Item = Pos2>, pen: Pen) {
        self.trace(points);
        self.paint_path(false, Color32::TRANSPARENT, Some(pen));
    }

    pub(crate) fn dashes(&mut self, points: &[Pos2], pen: Pen, dash: f32) {
        // Never finer than the eye can tell, which also bounds their number.
        let dash = dash.max(3.0 / self.length(1.0));
        for pair in points.windows(2) {
            let (length, along) = (pair[0].distance(pair[1]), (pair[1] - pair[0]).normalized());
            let count = ((length + dash / 2.0) / (1.5 * dash)).round().clamp(1.0, 2000.0);
            let pitch = length / (count - 1.0 / 3.0);
            for start in (0..count as u16).map(|it| pair[0] + along * pitch * f32::from(it)) {
                self.line([start, start + along * pitch * 2.0 / 3.0], pen);
            }
        }
    }

    /// `points` go round a convex shape.
    pub(crate) fn polygon(
        &mut self,
        points: impl IntoIterator<Item = Pos2>,
        fill: Color32,
        pen: Option<Pen>,
    ) {
        self.trace(points);
        self.paint_path(true, fill, pen);
    }

    /// A polygon that holds the element's `fill`, if that has one.
    pub(crate) fn body(
        &mut self,
        points: impl IntoIterator<Item = Pos2> + Clone,
        fill: Color32,
        pen: Option<Pen>,
    ) {
        let Some(surface) = self.surface else { return self.polygon(points, fill, pen) };
        self.polygon(points.clone(), self.palette.well, None);
        let content = self.ink.map_or(self.palette.liquid, |ink| self.wash(ink));
        self.fill_below(points.clone(), surface, content);
        self.polygon(points, Color32::TRANSPARENT, pen);
    }

    /// A colour for an area, on which text stays legible.
    pub(crate) fn wash(&self, ink: Color32) -> Color32 {
        self.palette.well.lerp_to_gamma(ink, 0.5)
    }

    /// Fills the part of a convex shape that lies below a height in the window.
    pub(crate) fn fill_below(
        &mut self,
        points: impl IntoIterator<Item = Pos2>,
        surface: f32,
        fill: Color32,
    ) {
        self.trace(points);
        let points = &mut self.path.points;
        let count = points.len();
        for index in 0..count {
            let (a, b) = (points[index], points[(index + 1) % count]);
            points.extend((a.y >= surface).then_some(a));
            if (a.y >= surface) != (b.y >= surface) {
                points.push(a.lerp(b, (surface - a.y) / (b.y - a.y)));
            }
        }
        points.drain(..count);
        points.dedup_by(|a, b| a.distance_sq(*b) < 0.25);
        // A sliver's corners would shoot out.
        if points.iter().any(|point| point.y > surface + 1.0) {
            self.paint_path(true, fill, None);
        }
    }

    /// With no more corners than its size in the window needs.
    pub(crate) fn ellipse(&self, rect: Rect) -> impl Iterator<Item = Pos2> + Clone + use<> {
        let pixels = self.length(rect.size().max_elem()) * self.pixels_per_point;
        arc(
            rect.center(),
            rect.size() / 2.0,
            0.0,
            TAU,
            (pixels.sqrt() * 4.0).clamp(8.0, 96.0) as u16,
        )
    }

    pub(crate) fn circle(&mut self, centre: Pos2, radius: f32, fill: Color32, pen: Option<Pen>) {
        self.polygon(
            self.ellipse(Rect::from_center_size(centre, Vec2::splat(2.0 * radius))),
            fill,
            pen,
        );
    }

    /// A rectangle with a hairline, which lies on whole pixels unless it is turned.
    pub(crate) fn plate(&mut self, rect: Rect, radius: f32, fill: Color32, edge: Color32) {
        let (placement, hair) = (self.window_from_own, 1.0 / self.length(1.0));
        let rect = match (placement.turn * Vec2::X).y == 0.0 {
            true => placement
                .inverse()
                .bounds(placement.bounds(rect).round_to_pixels(self.pixels_per_point)),
            false => rect,
        }
        .shrink(hair / 2.0);
        let (radius, pen) = (radius.min(rect.size().min_elem() / 7.0), Some((hair, edge)));
        let corners =
            |it: Rect| [it.right_bottom(), it.left_bottom(), it.left_top(), it.right_top()];
        if radius < 2.0 * hair {
            return self.body(corners(rect), fill, pen);
        }
        let steps = (radius / hair).sqrt().ceil().min(8.0) as u16;
        let rounded =
            corners(rect.shrink(radius)).into_iter().zip(0_u8..).flat_map(move |(centre, turn)| {
                arc(centre, Vec2::splat(radius), f32::from(turn) * FRAC_PI_2, FRAC_PI_2, steps)
            });
        self.body(rounded, fill, pen);
    }

    /// Sets `runs` in a line with their sizes times `scale`, and returns its size in the window.
    fn set(&mut self, runs: &[Run<'_>], scale: f32) -> Vec2 {
        let (ctx, mut size) = (self.painter.ctx(), Vec2::ZERO);
        self.pieces.clear();
        for (index, run) in runs.iter().enumerate().filter(|(_, run)| !run.text.is_empty()) {
            size.x += if size.x > 0.0 { run.size * scale * 0.27 } else { 0.0 };
            self.lettering.pieces(
                ctx,
                run.text,
                Face::new(run.size * scale, run.is_bold),
                |piece| {
                    self.pieces.push((piece.clone(), size.x, index));
                    size = vec2(size.x + piece.size().x, size.y.max(piece.size().y));
                },
            );
        }
        size
    }

    /// Writes a line of text no wider than `width`, and returns its bounds.
    pub(crate) fn write(&mut self, at: Pos2, anchor: Align2, width: f32, runs: &[Run<'_>]) -> Rect {
        let scale = self.length(1.0);
        let (mut size, room) = (self.set(runs, scale), (width * scale).max(1.0));
        if size.x > room && runs.len() > 1 {
            size = self.set(runs, scale * (0.95 * room / size.x).max(LEAST_SHRINKING));
        }
        if size.x > room {
            size.x = self.cut(runs, scale, room);
        }
        let bounds = anchor.anchor_size(at, size / scale);

        // Text turns with its element, but never stands on its head.
        let along = self.window_from_own.turn * Vec2::X;
        let along = if along.x < -0.01 * scale { -along } else { along };
        let angle = if along.y.abs() < 1e-4 * scale { 0.0 } else { along.angle() };
        let turn =
            if angle == 0.0 { Default::default() } else { egui::emath::Rot2::from_angle(angle) };
        let centre = self.window_from_own * bounds.center();
        for (galley, left, index) in self.pieces.drain(..) {
            let (run, extent) = (&runs[index], galley.size());
            // Smaller letters share the baseline of the larger.
            let corner = vec2(left - size.x / 2.0, (size.y - extent.y) * 0.78 - size.y / 2.0);
            let shape = TextShape::new(centre + turn * corner, galley, run.color).with_angle(angle);
            self.tessellator.tessellate_text(&shape, &mut self.mesh);
            if run.is_struck {
                let ends =
                    [0.0, extent.x].map(|x| centre + turn * (pos2(corner.x + x, 0.0).to_vec2()));
                let stroke = Stroke::new((1.2 * scale).max(1.0), run.color);
                self.tessellator.tessellate_line_segment(ends, stroke, &mut self.mesh);
            }
        }
        bounds
    }

    /// Ends the line with the first run that does not fit, cut short. Returns the line's width.
    fn cut(&mut self, runs: &[Run<'_>], scale: f32, room: f32) -> f32 {
        let over = self.pieces.iter().find(|(galley, left, _)| left + galley.size().x > room);
        let index = over.map_or(0, |(.., index)| *index);
        let first = self.pieces.iter().position(|piece| piece.2 == index).unwrap_or(0);
        let left = self.pieces.drain(first..).next().map_or(0.0, |piece| piece.1);
        let scale = if runs.len() > 1 { scale * LEAST_SHRINKING } else { scale };
        let face = Face::new(runs[index].size * scale, runs[index].is_bold);
        let galley = self.lettering.whole(
            self.painter.ctx(),
            runs[index].text,
            face,
            Some((room - left) as u16),
        );
        self.pieces.push((galley.clone(), left, index));
        left + galley.size().x
    }
}

impl Drop for Canvas {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.flush();
            std::mem::take(&mut self.lettering).put_back(self.painter.ctx());
        }
    }
}
