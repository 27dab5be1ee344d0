//! Panels: a plugin describes widgets, and the window draws them in its own theme.
//!
//! A widget with an id sends a [`Gesture`](crate::Gesture) to
//! [`Plugin::operate`](crate::Plugin::operate). It shows only what the plugin says: a switch moves
//! when the next description has it moved. Rows, lines and options count from 0.
//!
//! ```
//! # use leitstand_plugin_api::panel::{Panel, Tone};
//! # fn describe(panel: &mut Panel, is_online: bool, errors: u32) {
//! panel.row(|row| {
//!     row.lamp("Online", is_online);
//!     row.text(format!("{errors} errors")).tone(if errors > 0 { Tone::Error } else { Tone::Weak });
//!     row.button("reset", "Reset").confirm();
//! });
//! # }
//! ```

mod canvas;

pub use canvas::{Canvas, Figure, Point};

use crate::abi::widgets::{Curve, Kind, Widget};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Deeper widgets are left out, so that no panel can exhaust the window's stack.
const MOST_DEPTH: usize = 24;

/// A colour by its meaning. Keep the strong ones for what is abnormal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Tone {
    /// That of text.
    #[default]
    Normal,
    /// For what matters less.
    Weak,
    /// For live values and keywords.
    Accent,
    /// For what needs attention.
    Warning,
    /// For what is wrong.
    Error,
    /// That of the ground behind values and plots.
    Ground,
    /// A colour that is the same in both themes, as for a spectrum's intensities.
    Rgb(u8, u8, u8),
}

/// A panel, or a part of one. Widgets stand below each other in the order of the calls.
pub struct Panel<'a> {
    name: &'a str,
    depth: usize,
    widgets: Vec<Widget>,
}

/// The widget that was just added, for saying more about it.
pub struct Item<'a>(&'a mut Widget);

impl Panel<'_> {
    pub(crate) fn describe(name: &str, content: impl FnOnce(&mut Panel)) -> Vec<Widget> {
        let mut panel = Panel { name, depth: 0, widgets: Vec::new() };
        content(&mut panel);
        panel.widgets
    }

    /// Which of the [offered](crate::Setup::offer_panel) panels this is.
    pub fn name(&self) -> &str {
        self.name
    }

    fn add(&mut self, kind: Kind, label: impl ToString) -> Item<'_> {
        Item(self.widgets.push_mut(Widget { kind, label: label.to_string(), ..Widget::default() }))
    }

    fn nest(
        &mut self,
        kind: Kind,
        label: impl ToString,
        content: impl FnOnce(&mut Panel),
    ) -> Item<'_> {
        let mut inner = Panel { name: self.name, depth: self.depth + 1, widgets: Vec::new() };
        if self.depth < MOST_DEPTH {
            content(&mut inner);
        } else {
            inner.text(format!("A panel nests {MOST_DEPTH} deep at most.")).tone(Tone::Error);
        }
        let item = self.add(kind, label);
        item.0.children = inner.widgets;
        item
    }

    /// A title for what follows.
    pub fn heading(&mut self, text: impl ToString) -> Item<'_> {
        self.add(Kind::Heading, text)
    }

    /// A paragraph.
    pub fn text(&mut self, text: impl ToString) -> Item<'_> {
        self.add(Kind::Text, text)
    }

    /// Small widgets beside each other. They wrap where the room ends.
    pub fn row(&mut self, content: impl FnOnce(&mut Panel)) -> Item<'_> {
        self.nest(Kind::Row, "", content)
    }

    /// Widgets in a frame with a title.
    pub fn group(&mut self, title: impl ToString, content: impl FnOnce(&mut Panel)) -> Item<'_> {
        self.nest(Kind::Group, title, content)
    }

    /// Widgets, often groups, beside each other in columns of equal width.
    pub fn columns(&mut self, content: impl FnOnce(&mut Panel)) -> Item<'_> {
        self.nest(Kind::Columns, "", content)
    }

    /// A node of a tree, which the operator opens and closes. It holds any widgets.
    pub fn branch(&mut self, label: impl ToString, content: impl FnOnce(&mut Panel)) -> Item<'_> {
        self.nest(Kind::Branch, label, content)
    }

    /// An end of a tree. A click sends `true`.
    pub fn leaf(&mut self, id: &str, label: impl ToString, is_selected: bool) -> Item<'_> {
        self.add(Kind::Leaf, label).id(id).selected(is_selected.then_some(0))
    }

    /// A click sends `true`.
    pub fn button(&mut self, id: &str, label: impl ToString) -> Item<'_> {
        self.add(Kind::Button, label).id(id)
    }

    /// A click sends the other state.
    pub fn switch(&mut self, id: &str, label: impl ToString, is_on: bool) -> Item<'_> {
        self.add(Kind::Switch(is_on), label).id(id)
    }

    /// An input. Enter sends a finite float.
    pub fn number(&mut self, id: &str, label: impl ToString, value: f64) -> Item<'_> {
        self.add(Kind::Number(value), label).id(id)
    }

    /// An input. Enter sends the text.
    pub fn field(&mut self, id: &str, label: impl ToString, text: impl ToString) -> Item<'_> {
        self.add(Kind::Field(text.to_string()), label).id(id)
    }

    /// A list to choose from. It sends the option's number.
    pub fn choice(
        &mut self,
        id: &str,
        label: impl ToString,
        options: impl IntoIterator<Item: ToString>,
        chosen: usize,
    ) -> Item<'_> {
        self.add(Kind::Choice(texts(options)), label).id(id).selected(Some(chosen))
    }

    /// A lamp, which lights in its [tone](Item::tone). The label may be empty.
    pub fn lamp(&mut self, label: impl ToString, is_lit: bool) -> Item<'_> {
        self.add(Kind::Lamp(is_lit), label)
    }

    /// A bar that is filled to `fraction`, from 0 to 1.
    pub fn progress(&mut self, label: impl ToString, fraction: f64) -> Item<'_> {
        self.add(Kind::Progress(fraction as f32), label)
    }

    /// A table. With an [id](Item::id), a click sends the row's number.
    pub fn table(
        &mut self,
        columns: impl IntoIterator<Item: ToString>,
        rows: impl IntoIterator<Item: IntoIterator<Item: ToString>>,
    ) -> Item<'_> {
        let rows = rows.into_iter().map(texts).collect();
        self.add(Kind::Table { columns: texts(columns), rows }, "")
    }

    /// Named curves through points `[x, y]`; one that is not finite is a gap. With an
    /// [id](Item::id), a click sends its place as an array.
    pub fn plot(
        &mut self,
        title: impl ToString,
        curves: impl IntoIterator<Item = (impl ToString, impl IntoIterator<Item = [f64; 2]>)>,
    ) -> Item<'_> {
        let curves = curves.into_iter().map(|(name, points)| Curve {
            name: name.to_string(),
            points: points.into_iter().collect(),
        });
        self.add(Kind::Plot(curves.collect()), title)
    }

    /// Source code with line numbers. It keeps the [selected](Item::selected) line in view, and
    /// can have [marks](Item::marks) and [styles](Item::styles). With an [id](Item::id), a click
    /// sends the line's number.
    pub fn listing(&mut self, text: impl ToString) -> Item<'_> {
        self.add(
            Kind::Listing { text: text.to_string(), marked: Vec::new(), styles: Vec::new() },
            "",
        )
    }

    /// Output that keeps its end in view. With an [id](Item::id), it has a line for typing, and
    /// Enter sends that.
    pub fn terminal(&mut self, text: impl ToString) -> Item<'_> {
        self.add(Kind::Terminal(text.to_string()), "")
    }

    /// A free drawing of `size` points, which shrinks if there is less room. With an
    /// [id](Item::id), a click sends its place as an array.
    pub fn drawing(&mut self, size: Point, draw: impl FnOnce(&mut Canvas)) -> Item<'_> {
        let mut canvas = Canvas(Vec::new());
        draw(&mut canvas);
        self.add(Kind::Drawing { size, shapes: canvas.0 }, "")
    }
}

fn texts(items: impl IntoIterator<Item: ToString>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}

impl Item<'_> {
    /// Lets it take input, under a name that no other widget of the device has.
    pub fn id(self, id: &str) -> Self {
        self.0.id = id.into();
        self
    }

    /// Colours a text or a lamp.
    pub fn tone(self, tone: Tone) -> Self {
        self.0.tone = tone;
        self
    }

    /// Explains it when the pointer rests on it.
    pub fn hint(self, text: impl ToString) -> Self {
        self.0.hint = text.to_string();
        self
    }

    /// Greys it out, with all in it, unless `is_enabled`.
    pub fn enabled(self, is_enabled: bool) -> Self {
        self.0.is_disabled = !is_enabled;
        self
    }

    /// Has the operator confirm before anything is sent. Use it for all that moves equipment.
    pub fn confirm(self) -> Self {
        self.0.needs_confirming = true;
        self
    }

    /// Highlights a table's row or a listing's line.
    pub fn selected(self, number: Option<usize>) -> Self {
        self.0.selected = number;
        self
    }

    /// Puts a dot before these lines of a listing, as for breakpoints.
    pub fn marks(self, lines: impl IntoIterator<Item = usize>) -> Self {
        if let Kind::Listing { marked, .. } = &mut self.0.kind {
            marked.extend(lines);
        }
        self
    }

    /// Colours these ranges of bytes in a listing.
    pub fn styles(self, ranges: impl IntoIterator<Item = (Range<usize>, Tone)>) -> Self {
        if let Kind::Listing { styles, .. } = &mut self.0.kind {
            styles.extend(ranges);
            styles.sort_by_key(|(bytes, _)| bytes.start);
        }
        self
    }
}
