//! What a panel is made of, as it crosses to the host.

use crate::panel::{Point, Tone};
use serde::{Deserialize, Serialize};
use std::ops::Range;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Widget {
    pub kind: Kind,
    pub label: String,
    /// Under which it sends gestures; empty if it takes no input.
    pub id: String,
    pub hint: String,
    pub tone: Tone,
    pub is_disabled: bool,
    pub needs_confirming: bool,
    /// The chosen row, line or option; for a leaf, any number.
    pub selected: Option<usize>,
    pub children: Vec<Widget>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    #[default]
    Text,
    Heading,
    Row,
    Group,
    Columns,
    Branch,
    Leaf,
    Button,
    Switch(bool),
    Number(f64),
    Field(String),
    Choice(Vec<String>),
    Lamp(bool),
    Progress(f32),
    Table {
        columns: Vec<String>,
        rows: Vec<Vec<String>>,
    },
    Plot(Vec<Curve>),
    Listing {
        text: String,
        marked: Vec<usize>,
        styles: Vec<(Range<usize>, Tone)>,
    },
    Terminal(String),
    Drawing {
        size: Point,
        shapes: Vec<Shape>,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Curve {
    pub name: String,
    pub points: Vec<[f64; 2]>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shape {
    pub form: Form,
    pub stroke: Tone,
    pub fill: Option<Tone>,
    pub width: f32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Form {
    Line(Vec<Point>),
    Polygon(Vec<Point>),
    Circle { centre: Point, radius: f32 },
    Text { at: Point, text: String, size: f32 },
}

impl Widget {
    /// This widget and all below it.
    pub fn walk(&self) -> Vec<&Self> {
        std::iter::once(self).chain(self.children.iter().flat_map(Self::walk)).collect()
    }

    /// All the words that it shows itself.
    pub fn words(&self) -> String {
        let content = match &self.kind {
            Kind::Switch(on) | Kind::Lamp(on) => if *on { "on" } else { "off" }.into(),
            Kind::Number(number) => number.to_string(),
            Kind::Field(text) | Kind::Terminal(text) | Kind::Listing { text, .. } => text.clone(),
            Kind::Choice(options) => {
                self.selected.and_then(|it| options.get(it)).cloned().unwrap_or_default()
            }
            Kind::Table { columns, rows } => {
                let lines = std::iter::once(columns).chain(rows).map(|row| row.join(" | "));
                lines.collect::<Vec<_>>().join("\n")
            }
            _ => String::new(),
        };
        let separator = if self.label.is_empty() || content.is_empty() { "" } else { ": " };
        format!("{}{separator}{content}", self.label)
    }
}
