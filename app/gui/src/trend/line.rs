//! One pen's course, reduced to the columns of a plot, and painted.

use super::axis::hull;
use egui::{Color32, Mesh, Painter, Rangef, Rect, pos2};
use leitstand_plugin_api::Time;
use leitstand_plugin_api::history::Point;
use std::ops::Range;

/// Fewer columns than these are easily overlooked.
const NARROW: u32 = 4;
/// Each sample gets a dot if there are so many columns for each.
const SPARSE: usize = 14;

#[derive(Clone, Default)]
pub(super) struct Line {
    /// From left to right. A column without one is a gap.
    pub(super) bars: Vec<Bar>,
    /// The columns of the gaps that have a value on both sides.
    pub(super) gaps: Vec<Range<u32>>,
    /// Values that held too briefly to make a line, such as those from the laboratory.
    lone: Vec<(u32, f64)>,
    /// The samples, if there are few.
    samples: Option<Vec<(u32, f64)>>,
}

/// The lowest and the highest value that held in some columns.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Bar {
    pub(super) columns: Range<u32>,
    pub(super) range: [f64; 2],
    has_gap: bool,
}

impl Line {
    /// `points` must be in the order of time. Each value holds until the next.
    pub(super) fn new(points: impl Iterator<Item = Point>, view: &Range<Time>, width: u32) -> Self {
        let per_nano = f64::from(width) / view.end.since(view.start).as_nanos().max(1) as f64;
        let mut line = Self { samples: Some(Vec::new()), ..Self::default() };
        // The value that holds, the column that it has reached, and where its stroke or gap began.
        let (mut held, mut reached, mut stroke, mut gap) = (None, 0, 0, None);
        for Point { time, value, .. } in points.take_while(|point| point.time <= view.end) {
            if time <= view.start {
                held = value;
                continue;
            }
            let column = (time.nanos().abs_diff(view.start.nanos()) as f64 * per_nano) as u32;
            let column = column.min(width.saturating_sub(1)).max(reached);
            if let Some(held) = held {
                line.hold(held, reached, column);
            }
            match (held, value) {
                (Some(held), None) => {
                    line.bars.last_mut().into_iter().for_each(|bar| bar.has_gap = true);
                    let is_apart = line.gaps.last().is_none_or(|it| it.end - it.start >= NARROW);
                    line.lone.extend((column - stroke < 2 && is_apart).then_some((column, held)));
                    gap = Some(column);
                }
                (None, Some(_)) => {
                    line.gaps.extend(gap.map(|start| start..column + 1));
                    stroke = column;
                }
                _ => {}
            }
            if let Some(value) = value {
                line.include(value, column);
                line.samples.iter_mut().for_each(|samples| samples.push((column, value)));
                line.samples.take_if(|samples| samples.len() * SPARSE > width as usize);
            }
            (held, reached) = (value, column);
        }
        if let Some(held) = held {
            line.hold(held, reached, width.saturating_sub(1));
            line.lone.extend((width - stroke < 2).then_some((stroke, held)));
        }
        line
    }

    /// Both columns belong to it.
    fn hold(&mut self, value: f64, first: u32, last: u32) {
        self.include(value, first);
        if last > first + 1 {
            self.bars.push(Bar { columns: first + 1..last, range: [value; 2], has_gap: false });
        }
        self.include(value, last);
    }

    fn include(&mut self, value: f64, column: u32) {
        match self.bars.last_mut() {
            Some(Bar { columns, range: [low, high], .. }) if columns.start == column => {
                (*low, *high) = (low.min(value), high.max(value));
            }
            _ => {
                let columns = column..column + 1;
                self.bars.push(Bar { columns, range: [value; 2], has_gap: false });
            }
        }
    }

    pub(super) fn range(&self) -> Option<[f64; 2]> {
        hull(self.bars.iter().map(|bar| bar.range))
    }

    pub(super) fn at(&self, column: u32) -> Option<[f64; 2]> {
        let bar = self.bars.get(self.bars.partition_point(|bar| bar.columns.end <= column))?;
        bar.columns.contains(&column).then_some(bar.range)
    }

    /// Stairs are all upright rectangles, so they go straight into a mesh, at a fraction of the
    /// cost of a path. Only their tops and bottoms need soft edges.
    pub(super) fn paint(&self, painter: &Painter, scale: &Scale, color: Color32, thickness: f32) {
        let (pixel, mut mesh) = (1.0 / painter.pixels_per_point(), Mesh::default());
        mesh.reserve_vertices(8 * self.bars.len());
        mesh.reserve_triangles(6 * self.bars.len());
        for Bar { columns, range, has_gap } in &self.bars {
            let (top, bottom) = (scale.y(range[1]), scale.y(range[0]));
            // However short, a gap breaks the line, unless that would hide a spike.
            if *has_gap && bottom - top < 4.0 {
                continue;
            }
            let (across, reach) =
                (scale.across(columns, pixel), (thickness - pixel).max(0.0) / 2.0);
            let first = mesh.vertices.len() as u32;
            for (y, color) in [
                (top - reach - pixel, Color32::TRANSPARENT),
                (top - reach, color),
                (bottom + reach, color),
                (bottom + reach + pixel, Color32::TRANSPARENT),
            ] {
                mesh.colored_vertex(pos2(across.min, y), color);
                mesh.colored_vertex(pos2(across.max, y), color);
            }
            for corner in [first, first + 2, first + 4] {
                mesh.add_triangle(corner, corner + 1, corner + 2);
                mesh.add_triangle(corner + 1, corner + 2, corner + 3);
            }
        }
        painter.add(mesh);
        self.lone.iter().for_each(|dot| _ = painter.circle_filled(scale.pos(*dot), 3.0, color));
    }

    pub(super) fn paint_samples(&self, painter: &Painter, scale: &Scale, color: Color32) {
        for dot in self.samples.iter().flatten() {
            painter.circle_filled(scale.pos(*dot), 2.2, color);
        }
    }

    /// Shades where a binary signal was on.
    pub(super) fn paint_shade(&self, painter: &Painter, scale: &Scale, color: Color32) {
        let (pixel, mut mesh) = (1.0 / painter.pixels_per_point(), Mesh::default());
        for bar in self.bars.iter().filter(|bar| bar.range[0] > 0.0) {
            let (across, up) = (scale.across(&bar.columns, pixel), scale.y(1.0)..=scale.y(0.0));
            mesh.add_colored_rect(Rect::from_x_y_ranges(across, up), color);
        }
        painter.add(mesh);
    }

    /// Marks the gaps that are too narrow to catch the eye, at the foot of the plot.
    pub(super) fn paint_gaps(&self, painter: &Painter, scale: &Scale, color: Color32) {
        let (foot, mut mesh) = (scale.plot.bottom(), Mesh::default());
        for gap in self.gaps.iter().filter(|gap| gap.end - gap.start < NARROW) {
            let mark = Rect::from_x_y_ranges(scale.across(gap, 2.0), foot - 5.0..=foot);
            mesh.add_colored_rect(mark, color);
        }
        painter.add(mesh);
    }
}

/// Places values in a plot whose columns are one point wide.
pub(super) struct Scale {
    pub(super) plot: Rect,
    pub(super) range: [f64; 2],
}

impl Scale {
    pub(super) fn y(&self, value: f64) -> f32 {
        let [low, high] = self.range;
        let share = ((value - low) / (high - low)).clamp(-1.0, 2.0);
        self.plot.bottom() - self.plot.height() * share as f32
    }

    fn pos(&self, (column, value): (u32, f64)) -> egui::Pos2 {
        pos2(self.plot.left() + column as f32 + 0.5, self.y(value))
    }

    fn across(&self, columns: &Range<u32>, least: f32) -> Rangef {
        let left = self.plot.left() + columns.start as f32;
        Rangef::new(left, left + ((columns.end - columns.start) as f32).max(least))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A plain look at each nanosecond by itself.
    #[test]
    fn each_column_has_the_extremes_of_what_held_in_it_and_gaps_stay_open() {
        let mut seed = 1_u64;
        let mut random = |below: u64| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 33) % below
        };
        for _ in 0..300 {
            let (mut points, mut time, stride) = (Vec::new(), 0, [2, 9, 90][random(3) as usize]);
            while time < 500 {
                let value = (random(5) > 0).then(|| random(100) as f64);
                points.push(Point::new(Time::from_nanos(time), value));
                // Odd, and so never on the edge of a column.
                time = (time + 1 + random(stride) as i64) | 1;
            }
            let view = Time::from_nanos(64)..Time::from_nanos(384);
            let line = Line::new(points.iter().copied(), &view, 40);
            let held = |at| points.iter().rfind(|it| it.time.nanos() <= at).and_then(|it| it.value);
            for column in 0..40 {
                let instants = (0..8).map(|it| 64 + 8 * i64::from(column) + it);
                assert_eq!(line.at(column), hull(instants.filter_map(held).map(|it| [it; 2])));
            }
            let strokes =
                (64..384).filter(|at| held(*at).is_some() && (*at == 64 || held(at - 1).is_none()));
            assert_eq!(line.gaps.len(), strokes.count().saturating_sub(1));
        }
    }
}
