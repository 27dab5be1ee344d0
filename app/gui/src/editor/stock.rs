//! What the palette offers.

use super::change::pair;
use super::work::Work;
use crate::screen::glyphs::GLYPHS;
use crate::screen::glyphs::Part::{self, Body, Disc, Letter, Line};
use crate::screen::{Kind, Picture, Reader, Sheet, TankShape};
use egui::{Vec2, vec2};
use leitstand_plugin_api::config::{Item, Node, Problems};
use std::sync::Arc;
use toml_edit::{InlineTable, Value};

/// An element that can be placed.
#[derive(Clone)]
pub(super) struct Stock {
    pub(super) title: String,
    pub(super) keys: InlineTable,
    pub(super) size: Vec2,
    pub(super) icon: Icon,
}

#[derive(Clone)]
pub(super) enum Icon {
    Glyph(&'static [Part]),
    Tank(TankShape),
    Picture(Arc<Picture>),
    Symbol(Arc<Sheet>),
}

impl Stock {
    fn new(kind: Kind, title: &str) -> Self {
        let keys = InlineTable::from_iter([("kind", kind.name())]);
        Self { title: title.into(), keys, size: kind.usual_size(), icon: Icon::Glyph(icon(kind)) }
    }

    fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.keys.insert(key, value.into());
        self
    }

    fn sized(self, size: Vec2) -> Self {
        Self { size, ..self.with("size", pair(size)) }
    }

    fn shown_as(self, icon: Icon) -> Self {
        Self { icon, ..self }
    }
}

const CARD: Part = Body(&[(-16, -12), (16, -12), (16, 12), (-16, 12)]);

#[rustfmt::skip]
pub(super) fn icon(kind: Kind) -> &'static [Part] {
    match kind {
        Kind::Text => &[Line(&[(-9, -7), (-9, -11), (9, -11), (9, -7)]), Line(&[(0, -11), (0, 11)]), Line(&[(-4, 11), (4, 11)])],
        Kind::Frame => &[CARD, Line(&[(-12, -7), (0, -7)])],
        Kind::Pipe => &[Line(&[(-15, 9), (0, 9), (0, -9), (10, -9)]), Body(&[(16, -9), (9, -5), (9, -13)])],
        Kind::Instrument => &[Disc((0, 0), 15), Line(&[(-15, 0), (15, 0)])],
        Kind::Value => &[Body(&[(-16, -10), (16, -10), (16, 10), (-16, 10)]), Letter("42")],
        Kind::Bar => &[Body(&[(-16, -4), (16, -4), (16, 4), (-16, 4)]), Line(&[(4, -4), (4, 4)]), Line(&[(10, -8), (10, 8)])],
        Kind::Gauge => &[
            Line(&[(-13, 10), (-15, 2), (-13, -6), (-8, -11), (0, -13), (8, -11), (13, -6), (15, 2), (13, 10)]),
            Line(&[(0, 2), (7, -6)]), Disc((0, 2), 2),
        ],
        Kind::Slider => &[Body(&[(-16, -2), (16, -2), (16, 2), (-16, 2)]), Disc((4, 0), 6)],
        Kind::Table => &[CARD, Line(&[(-16, -4), (16, -4)]), Line(&[(-16, 4), (16, 4)]), Line(&[(5, -12), (5, 12)])],
        Kind::Button => &[Body(&[(-14, -9), (14, -9), (16, -7), (16, 7), (14, 9), (-14, 9), (-16, 7), (-16, -7)]), Line(&[(-7, 0), (7, 0)])],
        Kind::Trend => &[CARD, Line(&[(-13, 6), (-5, -3), (2, 3), (13, -7)])],
        Kind::Array => &[CARD, Line(&[(-13, 8), (-4, 7), (0, -8), (4, 7), (13, 8)])],
        Kind::Panel => &[CARD, Disc((-8, -3), 3), Disc((0, -3), 3), Disc((8, -3), 3), Line(&[(-11, 6), (11, 6)])],
        _ => &[CARD],
    }
}

/// In groups, each with its heading. The project's own come first.
pub(super) fn all(work: &Work) -> Vec<(&'static str, Vec<Stock>)> {
    let machines = |kinds: &[Kind]| {
        let glyphs = GLYPHS.iter().enumerate().filter(|(_, glyph)| kinds.contains(&glyph.kind));
        Vec::from_iter(glyphs.map(|(index, glyph)| {
            let stock = Stock::new(glyph.kind, glyph.title).shown_as(Icon::Glyph(glyph.parts));
            let is_usual = GLYPHS[..index].iter().all(|other| other.kind != glyph.kind);
            if is_usual { stock } else { stock.with("shape", glyph.shape) }
        }))
    };
    let tanks = [
        (TankShape::Vessel, "Vessel", 120.0, 160.0),
        (TankShape::Basin, "Basin", 200.0, 120.0),
        (TankShape::Hopper, "Hopper", 160.0, 140.0),
        (TankShape::Dome, "Dome", 140.0, 160.0),
        (TankShape::Silo, "Silo", 100.0, 200.0),
        (TankShape::Drum, "Drum", 200.0, 100.0),
        (TankShape::Column, "Column", 80.0, 240.0),
        (TankShape::Reactor, "Reactor", 120.0, 180.0),
    ];
    let tanks = tanks.map(|(shape, title, width, height)| {
        let stock = Stock::new(Kind::Tank, title).sized(vec2(width, height));
        stock.with("shape", title.to_lowercase()).shown_as(Icon::Tank(shape))
    });
    let plain = |kind: Kind| Stock::new(kind, &crate::format::sentence(&kind.name()));
    let mut displays = Vec::from([Kind::Value, Kind::Bar, Kind::Gauge].map(plain));
    displays.push(plain(Kind::Instrument).with("tag", "TI 101"));
    displays.extend(
        [Kind::Slider, Kind::Button, Kind::Table, Kind::Trend, Kind::Array, Kind::Panel].map(plain),
    );
    let shape = |title: &str, parts: &'static [Part]| {
        Stock::new(Kind::Shape, title)
            .with("shape", title.to_lowercase())
            .shown_as(Icon::Glyph(parts))
    };
    let drawing = vec![
        plain(Kind::Pipe),
        plain(Kind::Text).with("label", "Text"),
        plain(Kind::Frame).sized(Kind::Frame.usual_size()).with("label", "Frame"),
        shape("Rectangle", &[CARD]),
        shape("Ellipse", &[Disc((0, 0), 14)]),
        shape("Triangle", &[Body(&[(0, -13), (15, 13), (-15, 13)])]),
        shape("Line", &[Line(&[(-16, 0), (16, 0)])]).sized(vec2(120.0, 10.0)),
    ];
    vec![
        ("This project", own(work)),
        ("Displays and controls", displays),
        ("Vessels", tanks.into()),
        ("Pumps, fans and motors", machines(&[Kind::Pump, Kind::Fan, Kind::Motor])),
        ("Valves", machines(&[Kind::Valve])),
        ("Heat and power", machines(&[Kind::Exchanger, Kind::Breaker, Kind::Lamp])),
        ("Pipes, texts and shapes", drawing),
    ]
}

/// A new use of a symbol starts with its examples, so that it can be seen.
fn own(work: &Work) -> Vec<Stock> {
    let others =
        work.library.symbols.iter().filter(|(name, _)| !work.is_symbol || **name != work.name);
    let symbols = others.filter_map(|(name, node)| {
        let (node, mut problems) = (node.as_ref()?, Problems::default());
        let sheet = Reader::new(&work.project, &work.library, &mut problems)
            .example(name, node)?
            .symbol
            .sheet;
        let title = node
            .get("title")
            .and_then(|it| it.read::<String>(&mut problems))
            .filter(|it| !it.contains("${"));
        let mut stock =
            Stock::new(Kind::Symbol, title.as_ref().unwrap_or(name)).with("symbol", name);
        stock.keys.extend(node.get("parameters").map(|it| ("with", value(it))));
        Some(Stock { size: sheet.size, icon: Icon::Symbol(sheet.into()), ..stock })
    });
    let pictures = work.library.picture_names().filter_map(|name| {
        let picture = work.library.picture(name)?.ok()?;
        let size = (picture.size * (300.0 / picture.size.max_elem()).min(1.0))
            .round()
            .max(Vec2::splat(4.0));
        Some(
            Stock::new(Kind::Picture, name)
                .with("picture", name)
                .sized(size)
                .shown_as(Icon::Picture(picture)),
        )
    });
    symbols.chain(pictures).collect()
}

fn value(node: &Node) -> Value {
    match &node.item {
        Item::Bool(on) => (*on).into(),
        Item::Int(int) => (*int).into(),
        Item::Float(float) => (*float).into(),
        Item::Text(text) => text.into(),
        Item::List(nodes) => nodes.iter().map(value).collect(),
        _ => node.entries().iter().map(|entry| (&entry.key, value(&entry.node))).collect(),
    }
}
