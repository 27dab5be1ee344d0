//! What a drawing is made of.

use super::glyphs::Glyph;
use super::{Kind, Picture, Sheet};
use crate::theme::inks::Ink;
use egui::{Pos2, Rect};
use leitstand_engine::station::PanelName;
use leitstand_plugin_api::config::Node;
use leitstand_plugin_api::expr::Expr;
use leitstand_plugin_api::{SignalId, Value};
use serde::Deserialize;
use std::sync::Arc;
use std::time::Duration;

pub(crate) struct Element {
    pub(crate) kind: Kind,
    pub(crate) figure: Figure,
    /// Before it is turned.
    pub(crate) rect: Rect,
    /// In degrees, clockwise. A rotation that follows an expression comes on top.
    pub(crate) angle: f32,
    /// By which pipes find it.
    pub(crate) id: String,
    /// The groups that it is in, from the outermost, with `/` between them.
    pub(crate) group: String,
    pub(crate) label: String,
    /// The signal or folder whose alarms it shows.
    pub(crate) subject: Option<String>,
    pub(crate) on_click: Option<Click>,
    pub(crate) look: Look,
    /// Its first error. Only the editor ever draws such an element.
    pub(crate) flaw: Option<String>,
}

impl Element {
    /// Itself, and the parts of a symbol.
    pub(crate) fn count(&self) -> usize {
        let Figure::Symbol(symbol) = &self.figure else { return 1 };
        1 + symbol.sheet.elements.iter().map(Self::count).sum::<usize>()
    }
}

/// What follows expressions.
#[derive(Default)]
pub(crate) struct Look {
    pub(crate) visible: Option<Expr>,
    pub(crate) color: Option<Tint>,
    pub(crate) text: Option<Expr>,
    /// In percent of the height.
    pub(crate) fill: Option<Expr>,
    pub(crate) rotation: Option<Expr>,
    pub(crate) blink: Option<Expr>,
}

pub(crate) enum Tint {
    Fixed(Ink),
    /// It gives a colour's name.
    Follows(Expr),
}

#[derive(Clone)]
pub(crate) enum Click {
    /// Opens the faceplate of a signal or a folder.
    Faceplate(String),
    /// Opens a symbol's own faceplate.
    Plate(Arc<Plate>),
    Screen(String),
    Dialog(String),
    /// Asks for a confirmation first.
    Write(SignalId, Value),
}

pub(crate) enum Figure {
    Text {
        at: Pos2,
        size: f32,
        align: Side,
        bold: bool,
    },
    Frame,
    Shape(Form),
    Picture(Arc<Picture>),
    Pipe(Pipe),
    Tank(Tank),
    Machine(Machine),
    Instrument {
        signal: Option<SignalId>,
        tag: String,
        label_side: Direction,
    },
    Value(SignalId),
    Bar(Gauge),
    Dial(Gauge),
    Slider {
        gauge: Gauge,
        step: f64,
    },
    Table(Vec<SignalId>),
    Button,
    Trend {
        signals: Vec<SignalId>,
        span: Duration,
    },
    Panel(PanelName),
    Array(Display),
    Symbol(Symbol),
    /// What could not be read.
    Faulty,
}

pub(crate) struct Pipe {
    /// For `from` and `to`: the place of an element in the drawing, and the name of its port.
    pub(crate) ends: [Option<(usize, String)>; 2],
    /// As they are written.
    pub(crate) points: Vec<Pos2>,
    /// Its ends and corners.
    pub(crate) route: Vec<Pos2>,
    pub(crate) medium: Medium,
    pub(crate) flowing: Option<Expr>,
    pub(crate) arrow: bool,
}

pub(crate) struct Tank {
    pub(crate) shape: TankShape,
    pub(crate) outline: Vec<Pos2>,
    pub(crate) medium: Medium,
    pub(crate) level: Option<Gauge>,
}

/// A pump, a valve, a breaker, or the like.
pub(crate) struct Machine {
    pub(crate) glyph: &'static Glyph,
    /// Whether it runs, or for a valve how far it is open.
    pub(crate) state: Option<Expr>,
    pub(crate) fault: Option<Expr>,
    /// Shown after the state, such as "Auto".
    pub(crate) mode: Option<SignalId>,
    pub(crate) label_side: Direction,
}

/// One use of a file in `symbols`, with its parameters filled in.
pub(crate) struct Symbol {
    pub(crate) sheet: Sheet,
    /// In the coordinates of the sheet.
    pub(crate) ports: Vec<(String, Pos2)>,
}

/// The faceplate of one use of a symbol.
pub(crate) struct Plate {
    pub(crate) title: String,
    pub(crate) equipment: Option<String>,
    pub(crate) sheet: Sheet,
    /// The use, from which it is read again when the project changes.
    pub(crate) node: Node,
}

/// How an array is drawn.
pub(crate) struct Display {
    pub(crate) signal: SignalId,
    pub(crate) mode: Mode,
    pub(super) columns: Option<usize>,
    pub(crate) is_log: bool,
}

impl Display {
    /// How many of so many values make a row, or a point. By default the rows make a square.
    pub(crate) fn columns(&self, values: usize) -> usize {
        self.columns.unwrap_or(if matches!(self.mode, Mode::Curve | Mode::Xy) {
            2
        } else {
            values.isqrt().max(2)
        })
    }
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Mode {
    #[default]
    Curve,
    Xy,
    Isometric,
    Map,
}

/// A signal with the scale on which it is drawn.
pub(crate) struct Gauge {
    pub(crate) signal: SignalId,
    pub(crate) range: [f64; 2],
}

impl Gauge {
    /// How far along the scale a value lies, from 0 to 1.
    pub(crate) fn share(&self, value: f64) -> Option<f32> {
        let [low, high] = self.range;
        Some(((value - low) / (high - low)).clamp(0.0, 1.0) as f32).filter(|it| !it.is_nan())
    }
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Side {
    #[default]
    Left,
    #[serde(alias = "centre")]
    Center,
    Right,
}

/// In the order of quarter turns.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Direction {
    Right,
    Down,
    Left,
    Up,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Medium {
    #[default]
    Liquid,
    Sludge,
    Gas,
    /// An electric line, or one from an instrument.
    Wire,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TankShape {
    /// Closed, with rounded corners.
    #[default]
    Vessel,
    /// Open at the top.
    Basin,
    /// Open, with a sloping floor.
    Hopper,
    /// Closed, with a round roof.
    Dome,
    /// Closed, with a sloping floor.
    Silo,
    /// With dished ends.
    Drum,
    /// A drum with trays.
    Column,
    /// A drum with a jacket.
    Reactor,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Form {
    #[default]
    Rectangle,
    Ellipse,
    Triangle,
    Line,
}
