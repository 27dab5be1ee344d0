//! A drag in the drawing. The draft stays as it is until the button is let go.

use super::change::{Change, End, Outcome, extent};
use super::grips::{self, Grip};
use super::work::{Drawing, Work};
use crate::screen::{Figure, Placement};
use egui::{Modifiers, Pos2, Rect, Vec2};

pub(super) const GRID: f32 = 10.0;
/// Within so many pixels, things jump into line with others.
const PULL: f32 = 4.0;

/// What letting go would do.
#[derive(Clone, PartialEq)]
enum Aim {
    Shift(Vec2),
    Stretch(Rect),
    Turn(f32),
    Connect(End, End),
    MoveEnd(usize, usize, End),
    Slide(usize, usize, Pos2),
}

pub(super) struct Gesture {
    pub(super) grip: Grip,
    pub(super) from: Pos2,
    pub(super) to: Pos2,
    /// For each axis, the sorted edges, middles and ports of what stays put.
    lines: [Vec<f32>; 2],
    /// Those that it has jumped to.
    pub(super) guides: [Option<f32>; 2],
    frame: (Placement, Rect),
    aim: Option<Aim>,
    pub(super) preview: Option<Drawing>,
}

impl Gesture {
    pub(super) fn begin(grip: Grip, from: Pos2, work: &Work) -> Self {
        let mut is_moving = vec![false; work.elements().len()];
        work.focus
            .selection
            .iter()
            .for_each(|place| is_moving[*place] = !matches!(grip, Grip::Port(..)));
        let fixed =
            work.elements().iter().zip(is_moving).filter(|it| !it.1).flat_map(|(element, _)| {
                let (bounds, ports) =
                    (element.bounds(), element.ports().into_iter().map(|port| port.at));
                match &element.figure {
                    Figure::Pipe(pipe) => pipe.points.clone(),
                    _ => ports.chain([bounds.min, bounds.center(), bounds.max]).collect(),
                }
            });
        let fixed = Vec::from_iter(fixed);
        let lines = [0, 1].map(|axis| {
            let mut lines = Vec::from_iter(fixed.iter().map(|point| point[axis].round()));
            lines.sort_by(f32::total_cmp);
            lines
        });
        let frame = grips::frame(&Vec::from_iter(work.selected()));
        Self { grip, from, to: from, lines, guides: [None; 2], frame, aim: None, preview: None }
    }

    /// The further shift that brings one of `points` into line, or else the first onto the grid.
    fn snap(&mut self, points: &[Pos2], pixel: Option<f32>) -> Vec2 {
        let Some(pixel) = pixel else { return points[0].round() - points[0] };
        let shift = [0, 1].map(|axis| {
            let lines = &self.lines[axis];
            let near = points.iter().flat_map(|point| {
                let next = lines.partition_point(|line| *line < point[axis]);
                lines[next.saturating_sub(1)..lines.len().min(next + 1)]
                    .iter()
                    .map(move |line| (*line, line - point[axis]))
            });
            let best = near
                .min_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
                .filter(|it| it.1.abs() <= PULL * pixel);
            self.guides[axis] = best.map(|it| it.0);
            best.map_or((points[0][axis] / GRID).round() * GRID - points[0][axis], |it| it.1)
        });
        shift.into()
    }

    /// Ctrl lets it go anywhere. Shift keeps a move straight, and a box's proportions.
    pub(super) fn follow(
        &mut self,
        to: Pos2,
        (pixel, snaps): (f32, bool),
        keys: Modifiers,
        work: &Work,
    ) {
        let (pull, by) = ((snaps && !keys.command).then_some(pixel), to - self.from);
        (self.to, self.guides) = (to, [None; 2]);
        let end = |this: &mut Self, own: Option<usize>| {
            let ports = grips::ports_near(work.elements(), to, 12.0 * pixel).into_iter();
            let mut ports = ports.filter(|(place, port)| {
                let is_small = work.elements()[*place].rect.size().max_elem() < 60.0;
                Some(*place) != own && (is_small || port.at.distance(to) <= 24.0 * pixel)
            });
            ports.next().map_or_else(
                || End::Free(to + this.snap(&[to], pull)),
                |(place, port)| End::Port(place, port.name),
            )
        };
        let (sheet_from_frame, rect) = self.frame;
        let aim = match self.grip.clone() {
            Grip::Nothing => return,
            Grip::Element(place) => {
                let (held, bounds) = (&work.elements()[place], extent(work.selected()));
                let anchor =
                    if held.kind.is_centred() { held.rect.center() } else { held.rect.min };
                let by = by
                    + self.snap(
                        &[anchor, bounds.min, bounds.center(), bounds.max].map(|it| it + by),
                        pull,
                    );
                let straight = if by.x.abs() > by.y.abs() { Vec2::X } else { Vec2::Y };
                Aim::Shift((if keys.shift { by * straight } else { by }).round())
            }
            Grip::Corner(share) => {
                let corner = sheet_from_frame * rect.lerp_inside(share) + by;
                let corner = sheet_from_frame.inverse() * (corner + self.snap(&[corner], pull));
                let (fixed, outwards) =
                    (rect.lerp_inside(Vec2::ONE - share), share * 2.0 - Vec2::ONE);
                let size = ((corner - fixed) * outwards).max(Vec2::splat(4.0));
                let even = rect.size() * (size / rect.size().max(Vec2::ONE)).max_elem();
                Aim::Stretch(Rect::from_two_pos(
                    fixed,
                    fixed + if keys.shift { even } else { size }.round() * outwards,
                ))
            }
            Grip::Turn => {
                let centre = sheet_from_frame * rect.center();
                let degrees = ((to - centre).angle() - (self.from - centre).angle()).to_degrees();
                let step = if pull.is_some() { 15.0 } else { 1.0 };
                Aim::Turn((degrees / step).round() * step)
            }
            Grip::Port(place, port) => Aim::Connect(End::Port(place, port), end(self, Some(place))),
            Grip::PipeEnd(pipe, which) => Aim::MoveEnd(pipe, which, end(self, None)),
            Grip::Piece(pipe, piece) => Aim::Slide(pipe, piece, to + self.snap(&[to], pull)),
        };
        if self.aim.replace(aim.clone()) != Some(aim) {
            self.preview =
                work.try_out(|change| self.apply(change)).ok().map(|it| work.read(&it.0.body()));
        }
    }

    /// It has the signals of an earlier edition of the project.
    pub(super) fn forget_preview(&mut self) {
        (self.aim, self.preview) = (None, None);
    }

    fn apply(&self, change: &mut Change<'_>) -> Outcome {
        match &self.aim {
            None | Some(Aim::Turn(0.0)) => Ok(()),
            Some(Aim::Shift(by)) => change.shift(*by),
            Some(Aim::Stretch(new)) => change.stretch(self.frame.0, self.frame.1, *new),
            Some(Aim::Turn(degrees)) => change.turn(*degrees),
            Some(Aim::Connect(from, to)) => change.connect([from, to]),
            Some(Aim::MoveEnd(pipe, which, to)) => change.move_end(*pipe, *which, to),
            Some(Aim::Slide(pipe, piece, to)) => change.slide(*pipe, *piece, *to),
        }
    }

    /// A drag from an empty place adds what it encloses to the selection.
    pub(super) fn finish(self, work: &mut Work) {
        if self.grip != Grip::Nothing {
            return work.edit(|change| self.apply(change));
        }
        let lasso = Rect::from_two_pos(self.from, self.to);
        let enclosed = (0..work.elements().len())
            .filter(|it| lasso.contains_rect(work.elements()[*it].bounds()));
        work.select(&Vec::from_iter(enclosed));
    }
}
