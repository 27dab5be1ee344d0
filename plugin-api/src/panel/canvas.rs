//! Free drawing in a panel.

use super::Tone;
use crate::abi::widgets::{Form, Shape};

/// Across and down from the top left corner.
pub type Point = [f32; 2];

/// What a [drawing](super::Panel::drawing) is drawn on. Later figures lie on top.
pub struct Canvas(pub(super) Vec<Shape>);

/// The figure that was just drawn. It has a thin line in the colour of text, and is not filled.
pub struct Figure<'a>(&'a mut Shape);

impl Canvas {
    fn add(&mut self, form: Form) -> Figure<'_> {
        Figure(self.0.push_mut(Shape { form, stroke: Tone::Normal, fill: None, width: 1.0 }))
    }

    /// A line through the points.
    pub fn line(&mut self, points: impl IntoIterator<Item = Point>) -> Figure<'_> {
        self.add(Form::Line(points.into_iter().collect()))
    }

    /// A convex polygon.
    pub fn polygon(&mut self, corners: impl IntoIterator<Item = Point>) -> Figure<'_> {
        self.add(Form::Polygon(corners.into_iter().collect()))
    }

    /// A rectangle, by its top left corner and its size.
    pub fn rectangle(&mut self, [x, y]: Point, [width, height]: Point) -> Figure<'_> {
        self.polygon([[x, y], [x + width, y], [x + width, y + height], [x, y + height]])
    }

    /// A circle.
    pub fn circle(&mut self, centre: Point, radius: f32) -> Figure<'_> {
        self.add(Form::Circle { centre, radius })
    }

    /// A text, centred on `at`, with letters `size` high.
    pub fn text(&mut self, at: Point, size: f32, text: impl ToString) -> Figure<'_> {
        self.add(Form::Text { at, text: text.to_string(), size })
    }
}

impl Figure<'_> {
    /// Colours its line or its letters. A `width` of 0 leaves the line out.
    pub fn stroke(self, width: f32, tone: Tone) -> Self {
        (self.0.width, self.0.stroke) = (width, tone);
        self
    }

    /// Fills it.
    pub fn fill(self, tone: Tone) -> Self {
        self.0.fill = Some(tone);
        self
    }
}
