//! Reads a drawing. It always gives one element for each in the file, so that the editor can show
//! a draft with errors.

mod displays;
mod equipment;
mod keys;
mod look;
mod pipes;
mod symbols;

use super::{Click, Element, Figure, Kind, Library, Look, Picture, Screen, Sheet};
use egui::{Pos2, Vec2, vec2};
use keys::{At, Common, FrameKeys, Name, PictureKeys, ScreenKeys, ShapeKeys, Size, TextKeys};
use leitstand_engine::project::Project;
use leitstand_plugin_api::config::{Item, Node, Problem, Problems, Span};
use leitstand_plugin_api::{SignalId, SignalInfo};
use serde::de::DeserializeOwned;
use std::collections::BTreeSet;
use std::sync::Arc;

/// On one screen, with those in its symbols and their faceplates.
const MOST_ELEMENTS: usize = 50_000;
/// What the symbols of one screen may grow to.
const MOST_BYTES: usize = 128 << 20;

/// Reads one screen or one symbol.
pub(crate) struct Reader<'a> {
    project: &'a Project,
    library: &'a Library,
    problems: &'a mut Problems,
    /// The symbols that are being read, from the outermost.
    within: Vec<String>,
    has_panel: bool,
    elements_left: usize,
    bytes_left: usize,
    /// Set once a limit is reached, after which no more is read or reported.
    is_exhausted: bool,
    subjects: BTreeSet<String>,
    signals: BTreeSet<SignalId>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(
        project: &'a Project,
        library: &'a Library,
        problems: &'a mut Problems,
    ) -> Self {
        Self {
            project,
            library,
            problems,
            within: Vec::new(),
            has_panel: false,
            elements_left: MOST_ELEMENTS,
            bytes_left: MOST_BYTES,
            is_exhausted: false,
            subjects: BTreeSet::new(),
            signals: BTreeSet::new(),
        }
    }

    pub(crate) fn screen(mut self, name: &str, node: &Node) -> Screen {
        let keys: ScreenKeys = node.read_beside(&["element"], self.problems).unwrap_or_default();
        let background = keys.background.and_then(|name| self.picture(&name));
        let sheet = self.sheet(node, keys.size.map_or(vec2(1280.0, 640.0), |size| size.0));
        Screen {
            name: name.into(),
            title: keys.title.unwrap_or(name.into()),
            sheet: Sheet { background, ..sheet },
            order: keys.order.unwrap_or(i64::MAX),
            subjects: self.subjects,
            signals: self.signals,
        }
    }

    fn sheet(&mut self, node: &Node, size: Vec2) -> Sheet {
        let nodes = match node.get("element") {
            Some(Node { item: Item::List(nodes), .. }) => &nodes[..],
            Some(other) => {
                self.problems
                    .error(other.span, "elements are written `[[element]]`, with two brackets");
                &[]
            }
            None => &[],
        };
        let mut elements = Vec::new();
        for node in nodes {
            match self.elements_left.checked_sub(1).filter(|_| !self.is_exhausted) {
                Some(left) => self.elements_left = left,
                None => {
                    self.exhaust(node.span, format!("a screen has room for {MOST_ELEMENTS} elements, with those in its symbols"));
                    break;
                }
            }
            let mut element = blank(node);
            self.blaming(&mut element, |reader, element| reader.element(node, element));
            self.subjects.extend(element.subject.clone());
            elements.push(element);
        }
        self.lay_pipes(nodes, &mut elements);
        Sheet { size, background: None, elements }
    }

    /// Notes the first error that `read` finds in the element.
    fn blaming(
        &mut self,
        element: &mut Element,
        read: impl FnOnce(&mut Self, &mut Element) -> Option<()>,
    ) {
        let before = self.problems.iter().len();
        read(self, element);
        let first = self.problems.iter().skip(before).find(|problem| problem.is_error);
        element.flaw = element.flaw.take().or(first.map(in_one_line));
    }

    fn fail<T>(&mut self, span: Span, message: impl Into<String>) -> Option<T> {
        self.problems.error(span, message);
        None
    }

    fn exhaust(&mut self, span: Span, message: String) {
        if !std::mem::replace(&mut self.is_exhausted, true) {
            self.problems.error(span, message);
        }
    }

    fn element(&mut self, node: &Node, element: &mut Element) -> Option<()> {
        let Some(kind) = node.get("kind") else {
            return self.fail(node.span, "the key `kind` is missing");
        };
        match kind.read(self.problems)? {
            Kind::Text => self.build(node, element, |_, keys: TextKeys, _| {
                let size =
                    keys.font.filter(|font| !font.is_nan()).unwrap_or(14.0).clamp(4.0, 200.0);
                let (align, bold) = (keys.align.unwrap_or_default(), keys.bold.unwrap_or_default());
                Some(Figure::Text { at: keys.at.0, size, align, bold })
            }),
            Kind::Frame => self.build(node, element, |_, _: FrameKeys, _| Some(Figure::Frame)),
            Kind::Shape => self.build(node, element, |_, keys: ShapeKeys, _| {
                Some(Figure::Shape(keys.shape.unwrap_or_default()))
            }),
            Kind::Picture => self.build(node, element, |reader, keys: PictureKeys, element| {
                let picture = reader.picture(&keys.picture)?;
                if node.get("size").is_none() {
                    element.rect.max = element.rect.min + picture.size.min(Vec2::splat(20_000.0));
                }
                Some(Figure::Picture(picture))
            }),
            Kind::Symbol => {
                self.build(node, element, |it, keys, element| it.symbol(node, keys, element))
            }
            Kind::Pipe => self.build(node, element, |it, keys, _| it.pipe(node, keys)),
            Kind::Tank => self.build(node, element, Self::tank),
            crate::screen::machine!() => self.build(node, element, Self::machine),
            Kind::Instrument => self.build(node, element, Self::instrument),
            Kind::Value | Kind::Bar | Kind::Gauge => self.build(node, element, Self::indicator),
            Kind::Slider => self.build(node, element, Self::slider),
            Kind::Table => self.build(node, element, Self::table),
            Kind::Button => {
                self.build(node, element, |it, keys, element| it.button(node, keys, element))
            }
            Kind::Trend => self.build(node, element, Self::trend),
            Kind::Array => self.build(node, element, Self::array),
            Kind::Panel => self.build(node, element, Self::panel),
        }
    }

    /// Reads the common keys and those of `K`. `figure` may fill in what the element implies.
    fn build<K: DeserializeOwned>(
        &mut self,
        node: &Node,
        element: &mut Element,
        figure: impl FnOnce(&mut Self, K, &mut Element) -> Option<Figure>,
    ) -> Option<()> {
        let (common, keys): (Common, K) = node.read_both(self.problems)?;
        self.look(&common, element);
        let faceplate = common.faceplate.and_then(|name| self.subject(name));
        if let Some(name) = &common.screen {
            self.among(name, "screen", self.library.screens.iter().map(String::as_str));
        }
        if let Some(name) = &common.dialog {
            self.among(
                name,
                "dialog",
                Vec::from_iter(self.project.forms().map(|it| it.name.as_str())).into_iter(),
            );
        }
        element.figure = figure(self, keys, element)?;
        let opens = (common.screen.map(|name| Click::Screen(name.value)))
            .or(common.dialog.map(|name| Click::Dialog(name.value)))
            .or(faceplate.clone().map(Click::Faceplate));
        element.on_click = match element.on_click.take() {
            Some(write @ Click::Write(..)) => Some(write),
            own => opens.or(own).or(element.subject.clone().map(Click::Faceplate)),
        };
        element.subject = element.subject.take().or(faceplate);
        common.label.into_iter().for_each(|label| element.label = label);
        Some(())
    }

    /// Reports a name that is not among the `known`.
    fn among<'n>(
        &mut self,
        name: &Name,
        what: &str,
        known: impl Iterator<Item = &'n str> + Clone,
    ) -> Option<usize> {
        let place = known.clone().position(|it| it == name.value);
        if place.is_none() {
            self.problems.unknown(name.span, what, name, known);
        }
        place
    }

    fn subject(&mut self, name: Name) -> Option<String> {
        let subjects = self.library.subjects(self.project);
        if !subjects.contains(&name.value) {
            self.problems.unknown(
                name.span,
                "signal or folder",
                &name,
                subjects.iter().map(String::as_str),
            );
            return None;
        }
        Some(name.value)
    }

    /// The text of a signal or a folder, or else its name.
    fn title_of(&self, subject: &str) -> String {
        let signal = self.project.catalog.find(subject).map(SignalInfo::label);
        self.project
            .folder_texts
            .get(subject)
            .map(String::as_str)
            .or(signal)
            .unwrap_or(subject)
            .into()
    }

    fn signal(&mut self, name: &Name) -> Option<&'a SignalInfo> {
        self.project
            .signal(name, self.problems)
            .inspect(|signal| _ = self.signals.insert(signal.id))
    }

    fn picture(&mut self, name: &Name) -> Option<Arc<Picture>> {
        match self.library.picture(name) {
            Some(Ok(picture)) => Some(picture),
            Some(Err(cause)) => {
                self.fail(name.span, format!("pictures/{} cannot be shown: {cause}", name.value))
            }
            None => {
                let problem =
                    self.problems.unknown(name.span, "picture", name, self.library.picture_names());
                problem.help.get_or_insert(
                    "it must be an SVG, PNG or JPEG file in the folder `pictures`".into(),
                );
                None
            }
        }
    }
}

/// An element with as much of its kind, place and names as can be made out.
fn blank(node: &Node) -> Element {
    fn quietly<T: DeserializeOwned>(node: &Node, key: &str) -> Option<T> {
        node.get(key)?.read(&mut Problems::default())
    }
    let kind = quietly(node, "kind").unwrap_or(Kind::Shape);
    let at = quietly(node, "at").map_or(Pos2::ZERO, |At(at)| at);
    Element {
        kind,
        figure: Figure::Faulty,
        rect: kind.rect(at, quietly(node, "size").map(|Size(size)| size)),
        angle: 0.0,
        id: quietly(node, "id").unwrap_or_default(),
        group: quietly(node, "group").unwrap_or_default(),
        label: String::new(),
        subject: None,
        on_click: None,
        look: Look::default(),
        flaw: None,
    }
}

pub(crate) fn in_one_line(problem: &Problem) -> String {
    // A list of all that would do is too long for it.
    let help =
        problem.help.as_ref().filter(|help| help.len() < 100).map(|help| format!("; {help}"));
    format!("{}{}", problem.message, help.unwrap_or_default())
}
