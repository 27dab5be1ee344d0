//! The keys that the editor offers for each kind of element, and their values as one types them.

use super::change::{Change, Outcome};
use super::work::Work;
use crate::screen::glyphs::Glyph;
use crate::screen::{Arguments, Kind};
use leitstand_plugin_api::Type;
use toml_edit::{Array, Item, Value};

#[derive(Clone)]
pub(super) enum Entry {
    Text,
    /// A number, or else a text.
    Plain,
    /// Numbers with commas between them.
    Numbers,
    Expression(Option<Type>),
    Color,
    Signal,
    Signals,
    /// A signal or a folder, or whatever a parameter takes.
    Subject,
    Port,
    Choice(Vec<String>),
    Flag,
    /// `name = value`, which is added to a table.
    Addition,
}

#[derive(Clone)]
pub(super) struct Property {
    pub(super) label: String,
    /// Below an element, or below the file's root.
    pub(super) keys: Vec<String>,
    pub(super) entry: Entry,
    pub(super) hint: String,
}

pub(super) type Section = (&'static str, Vec<Property>);

fn property(key: &str, entry: Entry, hint: &str) -> Property {
    let label = match key {
        "at" => "Position".into(),
        "color" => "Colour".into(),
        _ => crate::format::sentence(&key.replace('_', " ")),
    };
    Property { label, keys: vec![key.into()], entry, hint: hint.into() }
}

fn choice<'a>(key: &str, names: impl IntoIterator<Item = &'a str>) -> Property {
    let names = Vec::from_iter(names.into_iter().map(String::from));
    let default = match key {
        "shape" | "medium" | "mode" | "align" => names.first().map_or("", String::as_str),
        "direction" => "right",
        "label_side" => "down",
        _ => "none",
    };
    property(key, Entry::Choice(names.clone()), default)
}

fn within(table: &str, property: Property) -> Property {
    let keys = [table.into()].into_iter().chain(property.keys).collect::<Vec<String>>();
    Property { label: keys[1..].concat(), keys, ..property }
}

/// Those of the selection, or else those of the whole drawing.
pub(super) fn sections(work: &Work) -> Vec<Section> {
    let Some(kind) = work.selected().next().map(|it| it.kind) else { return of_drawing(work) };
    let (is_one, is_alike) =
        (work.focus.selection.len() == 1, work.selected().all(|it| it.kind == kind));
    let truth = || Entry::Expression(Some(Type::Bool));
    let amount = || Entry::Expression(Some(Type::Float));

    let mut own = if is_alike { of_kind(kind, work) } else { Vec::new() };
    let label = work.selected().next().filter(|_| is_one).map_or("", |it| &it.label);
    own.extend((kind != Kind::Pipe && is_alike).then(|| property("label", Entry::Text, label)));
    let mut look = vec![
        property("color", Entry::Color, "blue, or if(…, 'red', '')"),
        property("visible", truth(), "always"),
        property("blink", truth(), "never"),
        property("text", Entry::Expression(None), "its label"),
        property("fill", amount(), "percent"),
        property("rotation", amount(), "degrees"),
    ];
    look.retain(|it| work.selected().all(|element| has_effect(&it.keys[0], element.kind)));
    let mut place = Vec::new();
    if is_one && kind != Kind::Pipe {
        let size =
            work.selected().map(|it| format!("{:.0}, {:.0}", it.rect.width(), it.rect.height()));
        place.push(property("at", Entry::Numbers, "x, y"));
        place.extend(
            (kind != Kind::Text)
                .then(|| property("size", Entry::Numbers, &String::from_iter(size))),
        );
        place.push(property("id", Entry::Text, "a name for pipes"));
    }
    let click = vec![
        property("faceplate", Entry::Subject, "its own"),
        choice("screen", work.library.screens.iter().map(String::as_str)),
        choice("dialog", work.project.forms().map(|it| it.name.as_str())),
    ];
    vec![("", own), ("Follows expressions", look), ("Place", place), ("A click opens", click)]
}

fn has_effect(key: &str, kind: Kind) -> bool {
    use Kind::*;
    match (key, kind) {
        ("visible" | "blink", _) => true,
        ("text", Pipe | Picture | Symbol | Panel) => false,
        ("text", _) => true,
        (_, Trend | Array | Panel) | ("rotation", Pipe | Instrument) => false,
        ("fill", Text | Pipe | Symbol | Bar | Gauge | Slider) => false,
        _ => true,
    }
}

fn of_kind(kind: Kind, work: &Work) -> Vec<Property> {
    let signal = || property("signal", Entry::Signal, "drop one here");
    let signals = || property("signals", Entry::Signals, "drop them here");
    let sides = |key| choice(key, ["left", "right", "up", "down"]);
    let medium = || choice("medium", ["liquid", "sludge", "gas", "wire"]);
    let flag = |key| property(key, Entry::Flag, "");
    match kind {
        Kind::Text => vec![
            property("font", Entry::Plain, "14"),
            flag("bold"),
            choice("align", ["left", "center", "right"]),
        ],
        Kind::Frame => Vec::new(),
        Kind::Shape => vec![choice("shape", ["rectangle", "ellipse", "triangle", "line"])],
        Kind::Picture => vec![choice("picture", work.library.picture_names())],
        Kind::Pipe => vec![
            property("from", Entry::Port, "id.port"),
            property("to", Entry::Port, "id.port"),
            property("points", Entry::Numbers, "[x, y], [x, y]"),
            property("flowing", Entry::Expression(Some(Type::Float)), "always"),
            medium(),
            flag("arrow"),
        ],
        Kind::Tank => {
            let shapes = ["vessel", "basin", "hopper", "dome", "silo", "drum", "column", "reactor"];
            vec![signal(), choice("shape", shapes), medium()]
        }
        crate::screen::machine!() => vec![
            property("equipment", Entry::Subject, "a folder of signals"),
            property(
                "state",
                Entry::Expression((kind != Kind::Valve).then_some(Type::Bool)),
                "the equipment's",
            ),
            property("fault", Entry::Expression(Some(Type::Bool)), "the equipment's"),
            choice("shape", Glyph::of(kind).map(|it| it.shape)),
            sides("direction"),
            sides("label_side"),
        ],
        Kind::Instrument => {
            vec![signal(), property("tag", Entry::Text, "TI 101"), sides("label_side")]
        }
        Kind::Value | Kind::Bar | Kind::Gauge => vec![signal()],
        Kind::Slider => vec![signal(), property("step", Entry::Plain, "")],
        Kind::Table => vec![signals()],
        Kind::Button => vec![signal(), property("value", Entry::Plain, "what it writes")],
        Kind::Trend => vec![signals(), property("span", Entry::Text, "1h")],
        Kind::Array => vec![
            signal(),
            choice("mode", ["curve", "xy", "isometric", "map"]),
            property("columns", Entry::Plain, ""),
            flag("log"),
        ],
        Kind::Panel => vec![
            choice("device", work.project.device_names()),
            property("panel", Entry::Text, "its first"),
        ],
        Kind::Symbol => {
            let file = symbol_of(work).and_then(|name| work.library.symbols.get(name)?.as_ref());
            let names = file.map(Arguments::examples).unwrap_or_default().0.into_keys();
            let parameters =
                names.map(|name| within("with", property(name, Entry::Subject, "its default")));
            [choice("symbol", work.library.symbols.keys().map(String::as_str))]
                .into_iter()
                .chain(parameters)
                .collect()
        }
    }
}

/// The symbol of which the first selected element is a use.
pub(super) fn symbol_of(work: &Work) -> Option<&str> {
    let place = work.focus.selection.first()?.to_string();
    work.draft.document.get(&[work.root(), &["element", &place, "symbol"]].concat())?.as_str()
}

fn of_drawing(work: &Work) -> Vec<Section> {
    let size = work.drawing.sheet.size;
    let size = property("size", Entry::Numbers, &format!("{}, {}", size.x, size.y));
    let title = property("title", Entry::Text, &work.name);
    if work.focus.is_faceplate {
        return vec![("", vec![size])];
    } else if !work.is_symbol {
        let order = property("order", Entry::Plain, "by name");
        return vec![(
            "",
            vec![title, size, order, choice("background", work.library.picture_names())],
        )];
    }
    let table = |key: &str, entry: Entry, what: &str, hint: &str| {
        let names = work.drawing.node.get(key).map_or(&[][..], |it| it.entries()).iter();
        let add = Property { label: format!("New {what}"), ..property(key, Entry::Addition, hint) };
        names.map(|it| within(key, property(&it.key, entry.clone(), ""))).chain([add]).collect()
    };
    vec![
        ("", vec![title, size, property("equipment", Entry::Subject, "whose alarms it shows")]),
        (
            "Parameters, with examples",
            table("parameters", Entry::Subject, "parameter", "name = example"),
        ),
        ("Parameters with defaults", table("defaults", Entry::Subject, "default", "name = value")),
        ("Ports", table("ports", Entry::Numbers, "port", "name = [x, y]")),
    ]
}

impl Property {
    /// Its whole path for each of these elements; for none, in the drawing itself.
    pub(super) fn paths(&self, work: &Work, places: &[usize]) -> Vec<Vec<String>> {
        let root = work.root().iter().map(|it| it.to_string());
        let path = |middle: &[String]| {
            root.clone().chain(middle.iter().chain(&self.keys).cloned()).collect()
        };
        match places {
            [] => vec![path(&[])],
            _ => places.iter().map(|place| path(&["element".into(), place.to_string()])).collect(),
        }
    }

    /// `None` if the selected elements differ in it.
    pub(super) fn text(&self, work: &Work) -> Option<String> {
        let text_at = |path: &Vec<String>| {
            let item = work.draft.document.get(&Vec::from_iter(path.iter().map(String::as_str)));
            item.and_then(Item::as_value).filter(|_| !matches!(self.entry, Entry::Addition)).map_or(
                String::new(),
                |value| match (value, &self.entry) {
                    (Value::Array(list), Entry::Numbers | Entry::Signals) => {
                        Vec::from_iter(list.iter().map(typed)).join(", ")
                    }
                    _ => typed(value),
                },
            )
        };
        let paths = self.paths(work, &work.focus.selection);
        let mut texts = paths.iter().map(text_at);
        texts.next().filter(|first| texts.all(|other| other == *first))
    }

    /// An empty text removes the key.
    pub(super) fn set(
        &self,
        change: &mut Change<'_>,
        paths: &[Vec<String>],
        text: &str,
    ) -> Outcome {
        let (mut text, mut added) = (text.trim(), None);
        if matches!(self.entry, Entry::Addition) {
            let (name, value) = text.split_once('=').ok_or(format!("write it as {}", self.hint))?;
            (added, text) = (Some(name.trim()), value.trim());
        }
        let as_toml = |text: &str| text.parse::<Value>().ok().filter(|it| !it.is_datetime());
        let value = match &self.entry {
            _ if text.is_empty() => None,
            Entry::Text if text == "\"\"" => Some("".into()),
            Entry::Text => Some(text.replace("\\n", "\n").into()),
            Entry::Numbers if text.starts_with("${") => Some(text.into()),
            Entry::Numbers => Some(
                as_toml(&format!("[{text}]")).ok_or("write numbers with commas between them")?,
            ),
            Entry::Signals => Some(
                Array::from_iter(text.split(',').map(str::trim).filter(|it| !it.is_empty())).into(),
            ),
            Entry::Expression(_) => as_toml(text)
                .filter(|it| it.is_integer() || it.is_float() || it.is_bool())
                .or(Some(text.into())),
            Entry::Plain | Entry::Subject | Entry::Flag | Entry::Addition => {
                as_toml(text).or(Some(text.into()))
            }
            Entry::Color | Entry::Signal | Entry::Port | Entry::Choice(_) => Some(text.into()),
        };
        for path in paths {
            let path = Vec::from_iter(path.iter().map(String::as_str).chain(added));
            change.put(
                &path,
                value.clone().map(|mut it| {
                    it.decor_mut().clear();
                    it
                }),
            );
        }
        Ok(())
    }
}

fn typed(value: &Value) -> String {
    match value.as_str() {
        Some("") => "\"\"".into(),
        Some(text) => text.replace('\n', "\\n"),
        None => value.clone().decorated("", "").to_string(),
    }
}
