//! Screens as the files `screens/*.toml` describe them, checked against the plant.

mod read;

use egui::{Pos2, Rect, Vec2};
use leitstand_engine::project::{Files, Project};
use leitstand_engine::station::PanelName;
use leitstand_plugin_api::expr::Expr;
use leitstand_plugin_api::{SignalId, Value};
use serde::Deserialize;
use std::time::Duration;

/// A picture of a part of the plant. Its coordinates are scaled to fit the window.
pub struct Screen {
    /// The name of its file, without `.toml`.
    pub(crate) name: String,
    pub(crate) title: String,
    pub(crate) size: Vec2,
    /// Later ones lie on top.
    pub(crate) elements: Vec<Element>,
    order: i64,
}

impl Screen {
    /// Reads the project's screens, and reports what is wrong with them.
    pub fn read_all(files: &mut Files, project: &Project) -> Vec<Self> {
        let nodes = files.read_folder("screens", "");
        let names: Vec<_> = nodes.iter().map(|(name, _)| name.as_str()).collect();
        let mut reader = read::Reader::new(project, &names, files.problems());
        let mut screens: Vec<_> =
            nodes.iter().filter_map(|(name, node)| reader.screen(name, node)).collect();
        screens.sort_by_key(|screen| screen.order);
        screens
    }

    /// The signals and folders whose alarms it shows.
    pub(crate) fn subjects(&self) -> impl Iterator<Item = &str> {
        self.elements.iter().filter_map(|element| element.subject.as_deref())
    }

    /// Whether any element shows, reads or writes a signal.
    pub(crate) fn uses(&self, signal: &leitstand_plugin_api::SignalInfo) -> bool {
        self.subjects().any(|subject| subject == signal.name)
    }

    /// The pens and the span of its first trend.
    pub(crate) fn first_trend(&self) -> Option<(Vec<SignalId>, Duration)> {
        self.elements.iter().find_map(|element| match &element.figure {
            Figure::Trend { signals, span, .. } => Some((signals.clone(), *span)),
            _ => None,
        })
    }

    /// The place of the screen that shows a signal, or else something in the nearest folder above
    /// it. Of equal ones it is the last, for an overview comes first.
    pub(crate) fn best_for(screens: &[Self], signal: &str) -> Option<usize> {
        let nearness = |screen: &Self| {
            let subjects = screen.elements.iter().filter_map(|element| element.subject.as_deref());
            let shared = |subject: &str| {
                subject.split('.').zip(signal.split('.')).take_while(|(a, b)| a == b).count()
            };
            subjects.map(shared).max().unwrap_or(0)
        };
        let ranked = screens.iter().map(nearness).enumerate().filter(|(_, nearness)| *nearness > 0);
        ranked.max_by_key(|(_, nearness)| *nearness).map(|(place, _)| place)
    }
}

pub(crate) struct Element {
    pub(crate) figure: Figure,
    pub(crate) label: String,
    /// The signal or folder whose alarms it shows.
    pub(crate) subject: Option<String>,
    pub(crate) on_click: Option<Click>,
    pub(crate) visible: Option<Expr>,
}

#[derive(Clone)]
pub(crate) enum Click {
    /// Opens the faceplate of a signal or a folder.
    Faceplate(String),
    Screen(String),
    Dialog(String),
    /// Asks for a confirmation first.
    Write(SignalId, Value),
}

pub(crate) enum Figure {
    Text { at: Pos2, size: f32, align: Side, bold: bool },
    Frame(Rect),
    Pipe { points: Vec<Pos2>, medium: Medium, flowing: Option<Expr>, arrow: bool },
    Tank { rect: Rect, shape: TankShape, medium: Medium, level: Option<Gauge> },
    Pump { drive: Drive, running: Expr },
    Valve { drive: Drive, position: Expr },
    Value { rect: Rect, signal: SignalId },
    Bar { rect: Rect, gauge: Gauge },
    Button(Rect),
    Trend { rect: Rect, signals: Vec<SignalId>, span: Duration },
    Panel { rect: Rect, name: PanelName },
    Array { rect: Rect, display: Display },
}

/// How an array is drawn.
pub(crate) struct Display {
    pub(crate) signal: SignalId,
    pub(crate) mode: Mode,
    columns: Option<usize>,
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

/// What pumps and valves share.
pub(crate) struct Drive {
    pub(crate) centre: Pos2,
    /// Where the flow goes.
    pub(crate) direction: Direction,
    pub(crate) label_side: Direction,
    pub(crate) fault: Option<Expr>,
    /// Shown after the state, such as "Auto".
    pub(crate) mode: Option<SignalId>,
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

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Direction {
    Left,
    Right,
    Up,
    Down,
}

impl Direction {
    pub(crate) fn vector(self) -> Vec2 {
        match self {
            Self::Left => Vec2::LEFT,
            Self::Right => Vec2::RIGHT,
            Self::Up => Vec2::UP,
            Self::Down => Vec2::DOWN,
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Medium {
    #[default]
    Liquid,
    Sludge,
    Gas,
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
}
