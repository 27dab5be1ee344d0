//! The kinds of element, and the room that each takes.

use egui::{Pos2, Rect, Vec2, vec2};
use serde::Deserialize;
use serde::de::IntoDeserializer;
use serde::de::value::Error;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    Text,
    Frame,
    Shape,
    Picture,
    Pipe,
    Tank,
    Pump,
    Fan,
    Motor,
    Valve,
    Exchanger,
    Breaker,
    Lamp,
    Instrument,
    Value,
    Bar,
    Gauge,
    Slider,
    Table,
    Button,
    Trend,
    Array,
    Panel,
    Symbol,
}

/// The pattern of the kinds that are drawn as a glyph with a state.
macro_rules! machine {
    () => {
        Kind::Pump
            | Kind::Fan
            | Kind::Motor
            | Kind::Valve
            | Kind::Exchanger
            | Kind::Breaker
            | Kind::Lamp
    };
}
pub(crate) use machine;

impl Kind {
    pub(crate) fn parse(name: &str) -> Option<Self> {
        Self::deserialize(IntoDeserializer::<Error>::into_deserializer(name)).ok()
    }

    /// As the files have it.
    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// For a machine, the name of the signal in its `equipment` that tells its state.
    pub(crate) fn state_signal(self) -> Option<&'static str> {
        match self {
            Self::Pump | Self::Fan | Self::Motor => Some("running"),
            Self::Valve => Some("position"),
            Self::Breaker => Some("closed"),
            Self::Exchanger | Self::Lamp => Some("on"),
            _ => None,
        }
    }

    /// Whether `at` is its centre, and not its top left corner.
    pub(crate) fn is_centred(self) -> bool {
        self == Self::Instrument || self.state_signal().is_some()
    }

    pub(crate) fn usual_size(self) -> Vec2 {
        match self {
            Self::Tank => vec2(120.0, 160.0),
            Self::Value => vec2(120.0, 46.0),
            Self::Bar | Self::Slider => vec2(200.0, 44.0),
            Self::Gauge => vec2(140.0, 130.0),
            Self::Button => vec2(140.0, 30.0),
            Self::Frame | Self::Table => vec2(280.0, 160.0),
            Self::Trend => vec2(400.0, 200.0),
            Self::Array | Self::Panel => vec2(400.0, 300.0),
            Self::Instrument => Vec2::splat(40.0),
            _ if self.is_centred() => Vec2::splat(32.0),
            _ => vec2(80.0, 60.0),
        }
    }

    pub(crate) fn rect(self, at: Pos2, size: Option<Vec2>) -> Rect {
        let size = size.unwrap_or(self.usual_size());
        match self.is_centred() {
            true => Rect::from_center_size(at, size),
            false => Rect::from_min_size(at, size),
        }
    }
}
