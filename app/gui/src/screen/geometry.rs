//! Where elements lie: their outlines, and the ports at which pipes meet them.

use super::route::Stop;
use super::{Element, Figure, Machine, Symbol, TankShape};
use egui::emath::Rot2;
use egui::{Pos2, Rect, Vec2, pos2, vec2};
use std::f32::consts::{FRAC_PI_2, PI};
use std::ops::Mul;

/// Turns, scales and shifts, in that order.
#[derive(Clone, Copy, Default)]
pub(crate) struct Placement {
    pub(crate) turn: Rot2,
    pub(crate) shift: Vec2,
}

impl Placement {
    /// Puts a drawing of `size` in the middle of `room`, as large as it fits.
    pub(crate) fn fitting(size: Vec2, room: Rect) -> Self {
        let scale = (room.size() / size).min_elem().max(0.001);
        Self::scaled(scale, room.center() - size * scale / 2.0)
    }

    pub(crate) fn scaled(scale: f32, origin: Pos2) -> Self {
        Self { turn: scale * Rot2::IDENTITY, shift: origin.to_vec2() }
    }

    pub(crate) fn turned(degrees: f32, pivot: Pos2) -> Self {
        if degrees == 0.0 {
            return Self::default();
        }
        let turn = Rot2::from_angle(degrees.to_radians());
        Self { turn, shift: pivot.to_vec2() - turn * pivot.to_vec2() }
    }

    pub(crate) fn scale(self) -> f32 {
        self.turn.length()
    }

    pub(crate) fn inverse(self) -> Self {
        let turn = self.turn.inverse();
        Self { turn, shift: -(turn * self.shift) }
    }

    /// The upright rectangle round what becomes of `rect`.
    pub(crate) fn bounds(self, rect: Rect) -> Rect {
        let [across, down] = [vec2(rect.width(), 0.0), vec2(0.0, rect.height())];
        let size = (self.turn * across).abs() + (self.turn * down).abs();
        Rect::from_center_size(self * rect.center(), size)
    }
}

impl Mul<Pos2> for Placement {
    type Output = Pos2;

    fn mul(self, point: Pos2) -> Pos2 {
        (self.turn * point.to_vec2() + self.shift).to_pos2()
    }
}

impl Mul for Placement {
    type Output = Self;

    fn mul(self, inner: Self) -> Self {
        Self { turn: self.turn * inner.turn, shift: self.turn * inner.shift + self.shift }
    }
}

#[derive(Clone)]
pub(crate) struct Port {
    pub(crate) name: String,
    pub(crate) at: Pos2,
    /// Along an axis, away from the element.
    pub(crate) out: Vec2,
    /// What a pipe from it keeps clear of.
    body: Rect,
}

impl Port {
    pub(crate) fn stop(&self) -> Stop {
        Stop { at: self.at, port: Some((self.out, self.body)) }
    }
}

const SIDES: [(&str, Vec2); 4] = [
    ("left", vec2(0.0, 0.5)),
    ("right", vec2(1.0, 0.5)),
    ("top", vec2(0.5, 0.0)),
    ("bottom", vec2(0.5, 1.0)),
];

impl Element {
    /// What it turns round.
    pub(crate) fn pivot(&self) -> Pos2 {
        if let Figure::Text { at, .. } = self.figure { at } else { self.rect.center() }
    }

    pub(crate) fn sheet_from_own(&self) -> Placement {
        Placement::turned(self.angle, self.pivot())
    }

    pub(crate) fn bounds(&self) -> Rect {
        self.sheet_from_own().bounds(self.rect)
    }

    pub(crate) fn ports(&self) -> Vec<Port> {
        let rect = match &self.figure {
            Figure::Symbol(it) => it.own_from_sheet(self.rect).bounds(it.rect()),
            _ => self.rect,
        };
        let mut places = Vec::from(SIDES.map(|(name, share)| (name, rect.lerp_inside(share))));
        match &self.figure {
            Figure::Text { .. } | Figure::Pipe(_) | Figure::Frame => places.clear(),
            Figure::Machine(machine) => {
                let ports = machine.glyph.ports.iter();
                places = ports.map(|(name, at)| (*name, super::glyphs::place(rect, *at))).collect();
            }
            Figure::Symbol(symbol) if !symbol.ports.is_empty() => {
                let own_from_sheet = symbol.own_from_sheet(self.rect);
                places =
                    symbol.ports.iter().map(|(name, at)| (&**name, own_from_sheet * *at)).collect();
            }
            Figure::Tank(tank) => {
                if matches!(tank.shape, TankShape::Basin | TankShape::Hopper) {
                    places[2].1.y -= 2.0;
                }
                for (names, share) in
                    [(["upper_left", "upper_right"], 0.25), (["lower_left", "lower_right"], 0.75)]
                {
                    let y = egui::lerp(rect.y_range(), share);
                    let right = tank.right_wall(y).unwrap_or(rect.max.x);
                    let left = rect.min.x + rect.max.x - right;
                    places.extend(names.into_iter().zip([pos2(left, y), pos2(right, y)]));
                }
            }
            _ => {}
        }
        let sheet_from_own = self.sheet_from_own();
        let port = |(name, at): (&str, Pos2)| {
            let (out, body) = self
                .inner_port(at)
                .unwrap_or((along_axis((at - rect.center()) / rect.size()), rect));
            let (out, body) = (along_axis(sheet_from_own.turn * out), sheet_from_own.bounds(body));
            // Rounded, so that a quarter turn leaves ports exactly in line.
            let at = ((sheet_from_own * at) * 16.0).round() / 16.0;
            Port { name: name.into(), at, out, body }
        };
        places.into_iter().map(port).collect()
    }

    /// A symbol's port that lies on one of a part faces the same way, and belongs to that part.
    fn inner_port(&self, at: Pos2) -> Option<(Vec2, Rect)> {
        let Figure::Symbol(symbol) = &self.figure else { return None };
        let own_from_sheet = symbol.own_from_sheet(self.rect);
        let at = own_from_sheet.inverse() * at;
        let near =
            symbol.sheet.elements.iter().filter(|part| part.bounds().expand(3.0).contains(at));
        let port = near.flat_map(Self::ports).find(|port| port.at.distance(at) < 2.0)?;
        Some((port.out, own_from_sheet.bounds(port.body)))
    }

    /// Its bounds, with about the room that a machine's caption takes.
    pub(crate) fn reach(&self) -> Rect {
        let side = match &self.figure {
            Figure::Machine(Machine { label_side, .. }) | Figure::Instrument { label_side, .. } => {
                *label_side
            }
            _ => return self.bounds(),
        };
        let (bounds, caption) = (self.bounds(), vec2(96.0, 38.0));
        let way = Vec2::angled(f32::from(side as u8) * FRAC_PI_2).round();
        bounds.union(Rect::from_center_size(
            bounds.center() + way * (bounds.size() + caption) / 2.0,
            caption,
        ))
    }
}

/// The nearest of the four directions.
fn along_axis(way: Vec2) -> Vec2 {
    if way.x.abs() >= way.y.abs() { vec2(way.x.signum(), 0.0) } else { vec2(0.0, way.y.signum()) }
}

impl Symbol {
    fn rect(&self) -> Rect {
        Rect::from_min_size(Pos2::ZERO, self.sheet.size)
    }

    /// A symbol keeps its proportions.
    pub(crate) fn own_from_sheet(&self, rect: Rect) -> Placement {
        Placement::fitting(self.sheet.size, rect)
    }
}

/// Points of an ellipse, clockwise from the angle `from`.
pub(crate) fn arc(
    centre: Pos2,
    radii: Vec2,
    from: f32,
    sweep: f32,
    steps: u16,
) -> impl Iterator<Item = Pos2> + Clone {
    let (first, step) = (Vec2::angled(from), Rot2::from_angle(sweep / f32::from(steps)));
    let ways = std::iter::successors(Some(first), move |way| Some(step * *way));
    ways.take(usize::from(steps) + 1).map(move |way| centre + way * radii)
}

impl TankShape {
    /// Clockwise; for an open shape from one rim to the other.
    pub(crate) fn outline(self, rect: Rect) -> Vec<Pos2> {
        let shares = |shares: &[(f32, f32)]| {
            shares.iter().map(|(x, y)| rect.lerp_inside(vec2(*x, *y))).collect()
        };
        let rounded = |radii: Vec2| {
            let inner = rect.shrink2(radii);
            let corners =
                [inner.right_bottom(), inner.left_bottom(), inner.left_top(), inner.right_top()];
            let corner = |(centre, turn): (Pos2, u8)| {
                arc(centre, radii, f32::from(turn) * FRAC_PI_2, FRAC_PI_2, 8)
            };
            corners.into_iter().zip(0..).flat_map(corner).collect()
        };
        let least = rect.size().min_elem();
        match self {
            Self::Basin => shares(&[(1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)]),
            Self::Hopper => {
                shares(&[(1.0, 0.0), (1.0, 0.6), (0.56, 1.0), (0.44, 1.0), (0.0, 0.6), (0.0, 0.0)])
            }
            Self::Silo => shares(&[
                (0.5, 0.0),
                (1.0, 0.1),
                (1.0, 0.76),
                (0.58, 1.0),
                (0.42, 1.0),
                (0.0, 0.76),
                (0.0, 0.1),
            ]),
            Self::Dome => {
                let radii = vec2(rect.width() / 2.0, (rect.width() / 4.0).min(rect.height() / 2.0));
                let roof = arc(rect.center_top() + vec2(0.0, radii.y), radii, PI, PI, 16);
                roof.chain([rect.right_bottom(), rect.left_bottom()]).collect()
            }
            Self::Vessel => rounded(Vec2::splat((least / 4.0).min(20.0))),
            _ if rect.width() > rect.height() => rounded(vec2(least / 4.0, least / 2.0)),
            Self::Drum | Self::Column | Self::Reactor => rounded(vec2(least / 2.0, least / 4.0)),
        }
    }
}

impl super::Tank {
    /// Where its right side is at the height `y`.
    pub(crate) fn right_wall(&self, y: f32) -> Option<f32> {
        let mut sides = self.outline.iter().zip(self.outline.iter().cycle().skip(1));
        let (a, b) = sides.find(|(a, b)| a.y < b.y && (a.y..=b.y).contains(&y))?;
        Some(egui::remap(y, a.y..=b.y, a.x..=b.x))
    }
}
