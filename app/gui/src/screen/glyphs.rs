//! The symbols of machines, on a square from -16 to 16 through which the flow goes to the right.

use super::Kind;
use Part::{Body, Disc, Half, Inlay, Letter, Line, Mark, Off, On, Ring};
use egui::{Pos2, Rect, vec2};

pub(crate) type Point = (i8, i8);

/// Where a point of a glyph lies when that fills `rect`.
pub(crate) fn place(rect: Rect, (x, y): Point) -> Pos2 {
    rect.center() + vec2(x.into(), y.into()) * rect.size() / 32.0
}

pub(crate) enum Part {
    /// A convex shape that is filled while the machine runs.
    Body(&'static [Point]),
    /// A body that stays hollow while a valve is partly open.
    Half(&'static [Point]),
    /// A round body, with its radius.
    Disc(Point, u8),
    Line(&'static [Point]),
    /// A convex shape, a line, a circle and a letter that stand out against a body.
    Mark(&'static [Point]),
    Inlay(&'static [Point]),
    Ring(Point, u8),
    Letter(&'static str),
    /// Lines that are drawn in one state only.
    On(&'static [Point]),
    Off(&'static [Point]),
}

pub(crate) struct Glyph {
    pub(crate) kind: Kind,
    pub(crate) shape: &'static str,
    pub(crate) title: &'static str,
    pub(crate) ports: &'static [(&'static str, Point)],
    pub(crate) parts: &'static [Part],
}

impl Glyph {
    /// The first is the usual one.
    pub(crate) fn of(kind: Kind) -> impl Iterator<Item = &'static Self> + Clone {
        GLYPHS.iter().filter(move |glyph| glyph.kind == kind)
    }

    /// What its state is called when it is false, and when it is true.
    pub(crate) fn words(&self) -> [&'static str; 2] {
        match self.kind {
            Kind::Valve => ["Closed", "Open"],
            Kind::Breaker => ["Open", "Closed"],
            Kind::Exchanger | Kind::Lamp => ["Off", "On"],
            _ => ["Stopped", "Running"],
        }
    }
}

type Ports = &'static [(&'static str, Point)];

const IN: (&str, Point) = ("in", (-15, 0));
const OUT: (&str, Point) = ("out", (15, 0));
const TOP: (&str, Point) = ("top", (0, -15));
const BOTTOM: (&str, Point) = ("bottom", (0, 15));
const THROUGH: Ports = &[IN, OUT];
const CROSS: Ports = &[IN, OUT, TOP, BOTTOM];

const CASING: Part = Disc((0, 0), 15);
const BOX: Part = Body(&[(-15, -15), (15, -15), (15, 15), (-15, 15)]);
const INLET: Part = Body(&[(0, 0), (-15, 10), (-15, -10)]);
const OUTLET: Part = Half(&[(0, 0), (15, -10), (15, 10)]);

const fn glyph(
    kind: Kind,
    shape: &'static str,
    title: &'static str,
    ports: Ports,
    parts: &'static [Part],
) -> Glyph {
    Glyph { kind, shape, title, ports, parts }
}

#[rustfmt::skip]
pub(crate) static GLYPHS: [Glyph; 24] = [
    glyph(Kind::Pump, "centrifugal", "Pump", THROUGH, &[CASING, Mark(&[(11, 0), (-6, 9), (-6, -9)])]),
    glyph(Kind::Pump, "gear", "Gear pump", THROUGH, &[CASING, Ring((0, -5), 5), Ring((0, 5), 5)]),
    glyph(Kind::Pump, "dosing", "Dosing pump", THROUGH, &[
        CASING, Mark(&[(11, 0), (0, 7), (0, -7)]), Inlay(&[(-4, -10), (-8, -4), (-8, 4), (-4, 10)]),
    ]),
    glyph(Kind::Pump, "compressor", "Compressor", THROUGH, &[
        CASING, Inlay(&[(-8, -11), (13, -4)]), Inlay(&[(-8, 11), (13, 4)]),
    ]),
    glyph(Kind::Fan, "axial", "Fan", THROUGH, &[
        CASING, Mark(&[(0, 0), (-4, -11), (4, -11)]), Mark(&[(0, 0), (11, 2), (7, 9)]),
        Mark(&[(0, 0), (-7, 9), (-11, 2)]),
    ]),
    glyph(Kind::Fan, "blower", "Blower", &[IN, ("out", (16, -10))], &[
        Body(&[(0, -15), (16, -15), (16, -5), (0, -5)]), CASING, Ring((0, 0), 6),
    ]),
    glyph(Kind::Motor, "motor", "Motor", CROSS, &[CASING, Letter("M")]),
    glyph(Kind::Motor, "generator", "Generator", CROSS, &[CASING, Letter("G")]),
    glyph(Kind::Motor, "agitator", "Agitator", &[TOP], &[
        Line(&[(0, -5), (0, 11)]), Body(&[(-7, -15), (7, -15), (7, -5), (-7, -5)]),
        Body(&[(0, 11), (-13, 15), (-13, 7)]), Body(&[(0, 11), (13, 7), (13, 15)]),
    ]),
    glyph(Kind::Motor, "conveyor", "Conveyor", THROUGH, &[
        Body(&[(-12, -6), (12, -6), (16, -2), (16, 2), (12, 6), (-12, 6), (-16, 2), (-16, -2)]),
        Ring((-10, 0), 2), Ring((0, 0), 2), Ring((10, 0), 2),
    ]),
    glyph(Kind::Valve, "gate", "Valve", THROUGH, &[INLET, OUTLET]),
    glyph(Kind::Valve, "ball", "Ball valve", THROUGH, &[INLET, OUTLET, Disc((0, 0), 6), Ring((0, 0), 3)]),
    glyph(Kind::Valve, "butterfly", "Butterfly valve", THROUGH, &[
        Body(&[(-15, -10), (15, -10), (15, 10), (-15, 10)]), Inlay(&[(-11, 7), (11, -7)]), Ring((0, 0), 2),
    ]),
    glyph(Kind::Valve, "check", "Check valve", THROUGH, &[
        Body(&[(11, 0), (-15, 10), (-15, -10)]), Line(&[(12, -11), (12, 11)]), Line(&[(12, 0), (16, 0)]),
    ]),
    glyph(Kind::Valve, "control", "Control valve", &[IN, OUT, ("top", (0, -16))], &[
        Line(&[(0, 0), (0, -10)]), Body(&[(-8, -10), (-6, -14), (0, -16), (6, -14), (8, -10)]), INLET, OUTLET,
    ]),
    glyph(Kind::Valve, "three-way", "Three-way valve", &[IN, OUT, BOTTOM], &[
        INLET, OUTLET, Half(&[(0, 0), (9, 15), (-9, 15)]),
    ]),
    glyph(Kind::Valve, "relief", "Relief valve", &[("in", (0, 15)), OUT], &[
        Body(&[(0, 0), (9, 15), (-9, 15)]), OUTLET,
        Line(&[(0, 0), (0, -4)]), Line(&[(-5, -4), (4, -7)]), Line(&[(4, -7), (-5, -10)]),
        Line(&[(-5, -10), (4, -13)]), Line(&[(4, -13), (-5, -16)]),
    ]),
    glyph(Kind::Exchanger, "shell", "Heat exchanger", CROSS, &[
        CASING, Inlay(&[(-14, 0), (-8, 0), (-4, -7), (4, 7), (8, 0), (14, 0)]),
    ]),
    glyph(Kind::Exchanger, "plate", "Plate exchanger", CROSS, &[
        BOX, Inlay(&[(-14, -14), (14, 14)]), Inlay(&[(-14, 14), (14, -14)]),
    ]),
    glyph(Kind::Exchanger, "heater", "Heater", CROSS, &[
        BOX, Inlay(&[(-10, 9), (-10, -9), (-3, -9), (-3, 9), (3, 9), (3, -9), (10, -9), (10, 9)]),
    ]),
    glyph(Kind::Breaker, "breaker", "Breaker", THROUGH, &[
        Line(&[(-16, 0), (16, 0)]), Body(&[(-9, -9), (9, -9), (9, 9), (-9, 9)]),
    ]),
    glyph(Kind::Breaker, "disconnector", "Disconnector", THROUGH, &[
        Line(&[(-16, 0), (-9, 0)]), Line(&[(9, 0), (16, 0)]), Line(&[(9, -5), (9, 5)]),
        On(&[(-9, 0), (9, 0)]), Off(&[(-9, 0), (7, -11)]), Disc((-9, 0), 2),
    ]),
    glyph(Kind::Breaker, "fuse", "Fuse", THROUGH, &[
        Line(&[(-16, 0), (16, 0)]), Body(&[(-12, -6), (12, -6), (12, 6), (-12, 6)]), Inlay(&[(-11, 0), (11, 0)]),
    ]),
    glyph(Kind::Lamp, "lamp", "Lamp", &[("in", (-11, 0)), ("out", (11, 0))], &[
        Disc((0, 0), 11), Inlay(&[(-7, -7), (7, 7)]), Inlay(&[(-7, 7), (7, -7)]),
    ]),
];
