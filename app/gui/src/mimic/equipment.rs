//! Pipes, tanks, pumps and valves. Each function returns the element's bounds.
//!
//! What runs or is open is filled, and what stands or is closed is hollow; a word says the same.

use super::canvas::Canvas;
use super::indicators::readout;
use crate::format;
use crate::link::Link;
use crate::screen::{Direction, Drive, Gauge, Medium, TankShape};
use crate::theme::{bold, regular};
use egui::{Align2, Color32, Pos2, Rect, Vec2, pos2, vec2};
use leitstand_plugin_api::Type;
use leitstand_plugin_api::expr::Expr;
use std::f32::consts::{FRAC_PI_2, PI};

/// Half the size of a pump or a valve.
const RADIUS: f32 = 16.0;

pub(super) fn pipe(
    canvas: &Canvas,
    points: &[Pos2],
    medium: Medium,
    flows: bool,
    has_arrow: bool,
) -> Rect {
    let color = if flows { canvas.palette.flowing } else { canvas.palette.idle };
    let mut path = points.to_vec();
    if let [.., before, tip] = *points
        && has_arrow
    {
        let along = (tip - before).normalized();
        let base = tip - along * 11.0;
        canvas.polygon(&[tip, base - along.rot90() * 6.5, base + along.rot90() * 6.5], color, None);
        path.splice(path.len() - 1.., [base + along]);
    }
    match medium {
        Medium::Liquid => canvas.line(&path, (4.5, color)),
        Medium::Sludge => {
            canvas.line(&path, (5.0, color));
            canvas.line(
                &path,
                (2.2, if flows { canvas.palette.sludge } else { canvas.palette.ground }),
            );
        }
        Medium::Gas => canvas.dashes(&path, (2.2, color), 8.0),
    }
    Rect::from_points(points).expand(4.0)
}

/// Points of an ellipse, clockwise from the angle `from`.
fn arc(centre: Pos2, radii: Vec2, from: f32, sweep: f32) -> impl Iterator<Item = Pos2> {
    (0..=16).map(move |step| centre + Vec2::angled(from + sweep * step as f32 / 16.0) * radii)
}

/// Clockwise; for an open shape from one rim to the other.
fn outline(rect: Rect, shape: TankShape) -> Vec<Pos2> {
    match shape {
        TankShape::Basin => {
            vec![rect.right_top(), rect.right_bottom(), rect.left_bottom(), rect.left_top()]
        }
        TankShape::Hopper => {
            [(1.0, 0.0), (1.0, 0.6), (0.56, 1.0), (0.44, 1.0), (0.0, 0.6), (0.0, 0.0)]
                .map(|(x, y)| rect.lerp_inside(vec2(x, y)))
                .into()
        }
        TankShape::Dome => {
            let radii = vec2(rect.width() / 2.0, (rect.width() / 4.0).min(rect.height() / 2.0));
            arc(rect.center_top() + vec2(0.0, radii.y), radii, PI, PI)
                .chain([rect.right_bottom(), rect.left_bottom()])
                .collect()
        }
        TankShape::Vessel => {
            let radius = (rect.size().min_elem() / 4.0).min(20.0);
            let inner = rect.shrink(radius);
            let corners =
                [inner.right_bottom(), inner.left_bottom(), inner.left_top(), inner.right_top()];
            let rounded = |(corner, turn): (Pos2, u8)| {
                arc(corner, Vec2::splat(radius), f32::from(turn) * FRAC_PI_2, FRAC_PI_2)
            };
            corners.into_iter().zip(0..).flat_map(rounded).collect()
        }
    }
}

/// Without a level it is drawn as always full, like a basin with an overflow.
pub(super) fn tank(
    canvas: &Canvas,
    rect: Rect,
    label: &str,
    (shape, medium): (TankShape, Medium),
    level: Option<&Gauge>,
    link: &Link,
) -> Rect {
    let palette = canvas.palette;
    let points = outline(rect, shape);
    let height_of = |gauge: &Gauge, value: f64| {
        let [low, high] = gauge.range;
        rect.max.y - rect.height() * ((value - low) / (high - low)).clamp(0.0, 1.0) as f32
    };
    let surface = match level {
        Some(gauge) => link
            .mirror
            .reading(gauge.signal)
            .number()
            .filter(|value| !value.is_nan())
            .map(|value| height_of(gauge, value)),
        None => Some(rect.min.y + rect.height() * 0.12),
    };
    canvas.polygon(&points, palette.well, None);
    if let Some(surface) = surface {
        let fill = match medium {
            Medium::Liquid => palette.liquid,
            Medium::Sludge => palette.sludge,
            Medium::Gas => palette.gas,
        };
        canvas.fill_below(&points, surface, fill);
    }
    match shape {
        TankShape::Basin | TankShape::Hopper => canvas.line(&points, (2.0, palette.outline)),
        TankShape::Vessel | TankShape::Dome => {
            canvas.polygon(&points, Color32::TRANSPARENT, Some((2.0, palette.outline)))
        }
    }

    let width = rect.width() - 8.0;
    let middle = rect.center() - vec2(0.0, if level.is_some() { 12.0 } else { 0.0 });
    canvas.write(
        middle,
        Align2::CENTER_CENTER,
        width,
        &[(label, canvas.style(bold, 13.0, palette.text))],
    );
    if let Some(gauge) = level {
        readout(canvas, middle + vec2(0.0, 22.0), Align2::CENTER_CENTER, width, gauge.signal, link);
        for mark in link.mirror.abilities.marks(gauge.signal) {
            let y = height_of(gauge, mark.value);
            let wall = right_wall(&points, y).unwrap_or(rect.max.x);
            canvas.line(&[pos2(wall - 10.0, y), pos2(wall, y)], (1.5, palette.outline));
        }
    }
    rect
}

/// Where a shape's right side is at the height `y`.
fn right_wall(points: &[Pos2], y: f32) -> Option<f32> {
    let sides = points
        .iter()
        .zip(points.iter().cycle().skip(1))
        .filter(|(a, b)| a.y < b.y && (a.y..=b.y).contains(&y));
    sides.map(|(a, b)| egui::remap(y, a.y..=b.y, a.x..=b.x)).next()
}

pub(super) fn pump(
    canvas: &Canvas,
    drive: &Drive,
    label: &str,
    running: &Expr,
    link: &Link,
) -> Rect {
    let palette = canvas.palette;
    let (fill, mark, edge, state) = match running.eval(&link.mirror.readings).number() {
        Some(0.0) => (palette.well, palette.well, palette.outline, Some("Stopped")),
        Some(_) => (palette.outline, palette.well, palette.outline, Some("Running")),
        None => (palette.well, palette.well, palette.bad, None),
    };
    let along = drive.direction.vector();
    canvas.circle(drive.centre, RADIUS - 1.0, fill, (2.0, edge));
    let back = drive.centre - along * 6.0;
    let impeller =
        [drive.centre + along * 11.0, back - along.rot90() * 9.0, back + along.rot90() * 9.0];
    canvas.polygon(&impeller, mark, (fill == mark).then_some((1.5, edge)));
    caption(canvas, drive, label, state, link)
}

pub(super) fn valve(
    canvas: &Canvas,
    drive: &Drive,
    label: &str,
    position: &Expr,
    link: &Link,
) -> Rect {
    let palette = canvas.palette;
    let factor = if position.ty() == Type::Bool { 100.0 } else { 1.0 };
    let percent = position
        .eval(&link.mirror.readings)
        .number()
        .filter(|number| !number.is_nan())
        .map(|number| number * factor);
    let (fills, edge, state) = match percent {
        Some(..0.5) => ([palette.well; 2], palette.outline, Some("Closed".into())),
        Some(99.5..) => ([palette.outline; 2], palette.outline, Some("Open".into())),
        Some(percent) => {
            ([palette.outline, palette.well], palette.outline, Some(format!("{percent:.0} % open")))
        }
        None => ([palette.well; 2], palette.bad, None),
    };
    for (side, fill) in [-1.0, 1.0].into_iter().zip(fills) {
        let outwards = drive.direction.vector() * side;
        let end = drive.centre + outwards * (RADIUS - 1.0);
        canvas.polygon(
            &[drive.centre, end + outwards.rot90() * 10.0, end - outwards.rot90() * 10.0],
            fill,
            Some((1.5, edge)),
        );
    }
    caption(canvas, drive, label, state.as_deref(), link)
}

/// Writes a drive's name and state beside its symbol. A state of `None` is not known.
fn caption(canvas: &Canvas, drive: &Drive, label: &str, state: Option<&str>, link: &Link) -> Rect {
    const LINE: f32 = 16.0;
    let palette = canvas.palette;
    let has_fault =
        drive.fault.as_ref().is_some_and(|fault| fault.eval(&link.mirror.readings).is_true());
    let (state, style) = match state {
        _ if has_fault => ("Fault", canvas.style(bold, 12.0, palette.error)),
        Some(state) => (state, canvas.style(regular, 12.0, palette.accent)),
        None => ("Unknown", canvas.style(bold, 12.0, palette.bad)),
    };
    let mode = drive.mode.map(|mode| {
        format!(" · {}", format::reading(link.signal(mode), link.mirror.reading(mode)))
    });

    let (offset, anchor) = match drive.label_side {
        Direction::Down => (vec2(0.0, RADIUS + 3.0), Align2::CENTER_TOP),
        Direction::Up => (vec2(0.0, -RADIUS - 4.0 - 2.0 * LINE), Align2::CENTER_TOP),
        Direction::Right => (vec2(RADIUS + 7.0, -LINE), Align2::LEFT_TOP),
        Direction::Left => (vec2(-RADIUS - 7.0, -LINE), Align2::RIGHT_TOP),
    };
    let at = drive.centre + offset;
    let name = canvas.write(
        at,
        anchor,
        f32::INFINITY,
        &[(label, canvas.style(regular, 12.0, palette.text))],
    );
    let pieces = [
        (state, style),
        (mode.as_deref().unwrap_or_default(), canvas.style(regular, 12.0, palette.weak)),
    ];
    let state = canvas.write(at + vec2(0.0, LINE), anchor, f32::INFINITY, &pieces);
    Rect::from_center_size(drive.centre, Vec2::splat(2.0 * RADIUS)).union(name).union(state)
}
