//! Pipes, tanks, machines and instruments.
//!
//! What runs, is open or conducts is filled, and what does not is hollow; a word says the same.

use super::canvas::{Canvas, Run};
use super::indicators::readout;
use crate::format;
use crate::link::Link;
use crate::screen::glyphs::{Part, Point, place};
use crate::screen::{Direction, Machine, Medium, Pipe, Tank, TankShape};
use crate::widgets::quality_style;
use egui::{Align2, Color32, Pos2, Rect, Vec2, pos2, vec2};
use leitstand_plugin_api::{Reading, SignalId, Type};
use std::borrow::Cow;

/// Of a caption.
const LINE: f32 = 16.0;

pub(super) fn pipe(canvas: &mut Canvas, pipe: &Pipe, flows: bool) {
    let palette = canvas.palette;
    let color = canvas.ink.unwrap_or(if flows { palette.flowing } else { palette.idle });
    let mut path = Cow::from(&pipe.route);
    if let [.., before, tip] = pipe.route[..]
        && pipe.arrow
    {
        let along = (tip - before).normalized();
        let base = tip - along * 11.0;
        canvas.polygon([tip, base - along.rot90() * 6.5, base + along.rot90() * 6.5], color, None);
        path.to_mut()[pipe.route.len() - 1] = tip - along * tip.distance(before).min(10.0);
    }
    let points = path.iter().copied();
    match pipe.medium {
        Medium::Liquid => canvas.line(points, (4.5, color)),
        Medium::Sludge => {
            canvas.line(points.clone(), (5.0, color));
            canvas.line(points, (2.2, if flows { palette.sludge } else { palette.ground }));
        }
        Medium::Gas => canvas.dashes(&path, (2.2, color), 8.0),
        Medium::Wire => canvas.line(points, (1.6, color)),
    }
}

/// Its walls, and its content up to a `share` of its height. Without one it is unknown, and must not look empty.
pub(crate) fn vessel(canvas: &mut Canvas, rect: Rect, tank: &Tank, share: Option<f32>) {
    let (palette, points) = (canvas.palette, tank.outline.iter().copied());
    let is_known = share.is_some() || canvas.surface.is_some();
    let edge = if is_known { palette.outline } else { palette.bad };
    let (wall, bounds) = ((2.0, edge), canvas.window_from_own.bounds(rect));
    if tank.shape == TankShape::Reactor {
        let reach = (rect.width() * 0.07).max(3.0);
        let jacket = Rect::from_x_y_ranges(
            rect.x_range().expand(reach),
            rect.lerp_inside(vec2(0.0, 0.32)).y..=rect.lerp_inside(vec2(0.0, 0.7)).y,
        );
        canvas.polygon(
            [jacket.min, jacket.right_top(), jacket.max, jacket.left_bottom()],
            palette.idle,
            Some((1.5, palette.outline)),
        );
    }
    let ground = palette.well.lerp_to_gamma(edge, if is_known { 0.0 } else { 0.1 });
    canvas.polygon(points.clone(), ground, None);
    let content = canvas.ink.map(|ink| canvas.wash(ink)).unwrap_or(match tank.medium {
        Medium::Liquid | Medium::Wire => palette.liquid,
        Medium::Sludge => palette.sludge,
        Medium::Gas => palette.gas,
    });
    if let Some(surface) = canvas.surface.or(share.map(|it| bounds.max.y - bounds.height() * it)) {
        canvas.fill_below(points.clone(), surface, content);
    }
    if tank.shape == TankShape::Column {
        for (share, [from, to]) in
            [0.16, 0.28, 0.72, 0.84].into_iter().zip([[0.0, 0.7], [0.3, 1.0]].into_iter().cycle())
        {
            canvas
                .line([from, to].map(|x| rect.lerp_inside(vec2(x, share))), (1.2, palette.outline));
        }
    }
    match tank.shape {
        TankShape::Basin | TankShape::Hopper => canvas.line(points, wall),
        _ => canvas.polygon(points, Color32::TRANSPARENT, Some(wall)),
    }
}

/// Without a level it is drawn as always full, like a basin with an overflow.
pub(super) fn tank(canvas: &mut Canvas, rect: Rect, tank: &Tank, link: &Link) {
    let Some(gauge) = &tank.level else { return vessel(canvas, rect, tank, Some(0.88)) };
    let level = link.mirror.reading(gauge.signal).number().and_then(|value| gauge.share(value));
    vessel(canvas, rect, tank, level);
    for share in
        link.mirror.abilities.marks(gauge.signal).iter().filter_map(|it| gauge.share(it.value))
    {
        let y = rect.max.y - rect.height() * share;
        let wall = tank.right_wall(y).unwrap_or(rect.max.x);
        canvas.line([pos2(wall - 10.0, y), pos2(wall, y)], (1.5, canvas.palette.outline));
    }
}

pub(super) fn tank_caption(
    canvas: &mut Canvas,
    bounds: Rect,
    label: &str,
    tank: &Tank,
    link: &Link,
) {
    let (width, anchor) = (bounds.width() - 8.0, Align2::CENTER_CENTER);
    let middle = bounds.center() - vec2(0.0, if tank.level.is_some() { 12.0 } else { 0.0 });
    canvas.write(middle, anchor, width, &[Run::bold(label, 13.0, canvas.palette.text)]);
    if let Some(gauge) = &tank.level {
        readout(canvas, middle + vec2(0.0, 22.0), anchor, width, gauge.signal, link);
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum State {
    /// It is bound to nothing.
    Plain,
    Unknown,
    Off,
    /// In percent.
    Partly(f64),
    On,
}

impl State {
    pub(super) fn of(machine: &Machine, link: &Link) -> (Self, Option<Reading>) {
        let Some(expr) = &machine.state else { return (Self::Plain, None) };
        let reading = expr.eval(&link.mirror.readings);
        let factor = if expr.ty() == Type::Bool { 100.0 } else { 1.0 };
        let state = match reading.number().filter(|it| !it.is_nan()).map(|it| it * factor) {
            Some(..0.5) => Self::Off,
            Some(99.5..) => Self::On,
            Some(percent) => Self::Partly(percent),
            None => Self::Unknown,
        };
        (state, Some(reading))
    }

    pub(super) fn word(self, machine: &Machine) -> Cow<'static, str> {
        match self {
            Self::Plain => "".into(),
            Self::Unknown => "Unknown".into(),
            Self::Off | Self::On => machine.glyph.words()[usize::from(self == Self::On)].into(),
            Self::Partly(percent) => format!("{percent:.0} % open").into(),
        }
    }
}

/// Paints a glyph so that it fills `rect`.
pub(crate) fn glyph(canvas: &mut Canvas, rect: Rect, parts: &[Part], state: State) {
    let palette = canvas.palette;
    let edge =
        if state == State::Unknown { palette.bad } else { canvas.ink.unwrap_or(palette.outline) };
    let is_full = matches!(state, State::On | State::Partly(_)) && canvas.surface.is_none();
    let (fill, contrast) = if is_full { (edge, palette.well) } else { (palette.well, edge) };
    let places = |points: &'static [Point]| points.iter().map(move |point| place(rect, *point));
    let round = |centre: Point, radius: u8| {
        Rect::from_center_size(place(rect, centre), rect.size() * f32::from(radius) / 16.0)
    };
    for part in parts {
        match *part {
            Part::Half(points) if state != State::On => {
                canvas.body(places(points), palette.well, Some((1.5, edge)))
            }
            Part::Body(points) | Part::Half(points) => {
                canvas.body(places(points), fill, Some((1.5, edge)))
            }
            Part::Disc(centre, radius) => {
                let width = if radius > 10 { 2.0 } else { 1.5 };
                canvas.body(canvas.ellipse(round(centre, radius)), fill, Some((width, edge)));
            }
            Part::On(_) if !matches!(state, State::On) => {}
            Part::Off(_) if !matches!(state, State::Off | State::Plain) => {}
            Part::Line(points) | Part::On(points) | Part::Off(points) => {
                canvas.line(places(points), (1.6, edge))
            }
            Part::Mark(points) => {
                canvas.polygon(places(points), palette.well, (!is_full).then_some((1.5, edge)))
            }
            Part::Inlay(points) => canvas.line(places(points), (1.5, contrast)),
            Part::Ring(centre, radius) => {
                canvas.polygon(
                    canvas.ellipse(round(centre, radius)),
                    Color32::TRANSPARENT,
                    Some((1.5, contrast)),
                );
            }
            Part::Letter(letter) => {
                let size = rect.size().min_elem() / 2.0;
                canvas.write(
                    rect.center(),
                    Align2::CENTER_CENTER,
                    f32::INFINITY,
                    &[Run::bold(letter, size, contrast)],
                );
            }
        }
    }
}

/// Writes a name beside a symbol, and returns the bounds with the place of the line below it.
fn name(canvas: &mut Canvas, bounds: Rect, side: Direction, label: &str) -> (Rect, Pos2, Align2) {
    let (at, anchor) = match side {
        Direction::Down => (bounds.center_bottom() + vec2(0.0, 3.0), Align2::CENTER_TOP),
        Direction::Up => (bounds.center_top() - vec2(0.0, 4.0 + 2.0 * LINE), Align2::CENTER_TOP),
        Direction::Right => (bounds.right_center() + vec2(7.0, -LINE), Align2::LEFT_TOP),
        Direction::Left => (bounds.left_center() - vec2(7.0, LINE), Align2::RIGHT_TOP),
    };
    let name =
        canvas.write(at, anchor, f32::INFINITY, &[Run::plain(label, 12.0, canvas.palette.text)]);
    let is_first = label.is_empty() && matches!(side, Direction::Down);
    (bounds.union(name), at + vec2(0.0, if is_first { 0.0 } else { LINE }), anchor)
}

/// Writes a machine's name and state beside its symbol, and returns the bounds of all.
pub(super) fn machine_caption(
    canvas: &mut Canvas,
    bounds: Rect,
    label: &str,
    machine: &Machine,
    (state, reading): &(State, Option<Reading>),
    link: &Link,
) -> Rect {
    let (palette, word) = (canvas.palette, state.word(machine));
    let has_fault =
        machine.fault.as_ref().is_some_and(|it| it.eval(&link.mirror.readings).is_true());
    let first = match state {
        _ if has_fault => Run::bold("Fault", 12.0, palette.error),
        State::Unknown => Run::bold(&word, 12.0, palette.bad),
        _ => Run::plain(&word, 12.0, palette.accent),
    };
    let flag = |reading: &Reading| {
        let (color, flag) = quality_style(palette, reading);
        Run::bold(flag.unwrap_or_default(), 12.0, color)
    };
    let nothing = Run::plain("", 12.0, palette.weak);
    let mode = machine.mode.map(|mode| (link.signal(mode), link.mirror.reading(mode)));
    let mode_text = mode.map(|(signal, reading)| format::reading(signal, reading));
    let runs = [
        first,
        reading.as_ref().filter(|_| *state != State::Unknown).map_or(nothing, flag),
        Run { text: if mode.is_some() { "·" } else { "" }, ..nothing },
        Run {
            text: mode_text.as_deref().unwrap_or_default(),
            is_struck: mode.is_some_and(|(_, it)| it.quality.is_bad() && it.value.is_some()),
            ..nothing
        },
        mode.filter(|(_, it)| !it.quality.is_bad()).map_or(nothing, |(_, it)| flag(it)),
    ];
    let (bounds, at, anchor) = name(canvas, bounds, machine.label_side, label);
    let line = canvas.write(at, anchor, f32::INFINITY, &runs);
    if line.width() > 0.0 { bounds.union(line) } else { bounds }
}

/// A bubble with the letters of its tag above the number, as in a P&I diagram.
pub(super) fn instrument(
    canvas: &mut Canvas,
    rect: Rect,
    (label, side): (&str, Direction),
    (tag, signal): (&str, Option<SignalId>),
    link: &Link,
) -> Rect {
    let (palette, size) = (canvas.palette, rect.size().min_elem() * 0.28);
    let pen = (1.5, canvas.ink.unwrap_or(palette.outline));
    canvas.body(canvas.ellipse(rect), palette.well, Some(pen));
    let (letters, number) = tag.split_once([' ', '-']).unwrap_or((tag, ""));
    let lift = if number.is_empty() { Vec2::ZERO } else { vec2(0.0, size * 0.72) };
    for (text, at) in [(letters, rect.center() - lift), (number, rect.center() + lift)] {
        canvas.write(
            at,
            Align2::CENTER_CENTER,
            rect.width(),
            &[Run::plain(text, size, palette.text)],
        );
    }
    if !number.is_empty() {
        canvas.line([rect.left_center(), rect.right_center()], (1.0, pen.1));
    }
    let (bounds, at, anchor) = name(canvas, rect, side, label);
    let at = at - vec2(0.0, 2.0);
    signal.map_or(bounds, |signal| {
        bounds.union(readout(canvas, at, anchor, f32::INFINITY, signal, link))
    })
}
