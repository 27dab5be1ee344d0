//! Makes a reusable symbol of the selection.

use super::copying::{listing, shift};
use super::piping::ENDS;
use super::{Change, extent, list, pair};
use crate::editor::work::Work;
use crate::screen::Element;
use egui::{Rect, vec2};
use leitstand_engine::project::is_within;
use std::collections::BTreeSet;
use toml_edit::{Array, InlineTable, Value};

/// The keys whose texts name signals or folders.
const BINDING: [&str; 15] = [
    "equipment",
    "signal",
    "signals",
    "state",
    "fault",
    "flowing",
    "visible",
    "color",
    "text",
    "fill",
    "rotation",
    "blink",
    "faceplate",
    "with",
    "value",
];
const WORDING: [&str; 2] = ["label", "tag"];
/// In the faceplate that a new symbol starts with.
const MOST_ROWS: usize = 8;

/// A text in the selection that each use of the symbol will give for itself.
#[derive(Clone, Default)]
pub(in crate::editor) struct Parameter {
    pub(in crate::editor) name: String,
    pub(in crate::editor) value: String,
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Puts `${name}` wherever a parameter's value stands as a word, or begins a dotted name.
pub(super) fn generalize(text: &str, parameters: &[Parameter]) -> String {
    let (mut general, mut done) = (String::new(), 0);
    for (start, c) in text.char_indices() {
        let is_start = !text[..start].ends_with(|c| is_in_word(c) || c == '.' || c == '{');
        let fits = |it: &&Parameter| {
            !it.value.is_empty()
                && text[start..]
                    .strip_prefix(&it.value)
                    .is_some_and(|rest| !rest.starts_with(is_in_word))
        };
        match parameters.iter().filter(fits).max_by_key(|it| it.value.len()).filter(|_| is_start) {
            _ if start < done => {}
            Some(Parameter { name, value }) => {
                (general, done) = (format!("{general}${{{name}}}"), start + value.len())
            }
            None => general.push(c),
        }
    }
    general
}

fn each_text(value: &mut Value, visit: &mut impl FnMut(&str) -> Option<String>) {
    match value {
        Value::String(text) => visit(text.value()).into_iter().for_each(|new| *value = new.into()),
        Value::Array(list) => list.iter_mut().for_each(|it| each_text(it, visit)),
        Value::InlineTable(table) => table.iter_mut().for_each(|(_, it)| each_text(it, visit)),
        _ => {}
    }
}

/// The signals and folders that the elements name, each once.
fn subjects(work: &Work, elements: &[InlineTable]) -> Vec<String> {
    let (known, mut found) = (work.library.subjects(&work.project), Vec::new());
    for value in elements.iter().flat_map(|keys| BINDING.iter().filter_map(|key| keys.get(key))) {
        each_text(&mut value.clone(), &mut |text| {
            let words = text.split(|c| !is_in_word(c) && c != '.').chain(text.split('`'));
            for word in words.filter(|word| known.contains(*word)).map(String::from) {
                found.extend((!found.contains(&word)).then_some(word));
            }
            None
        });
    }
    found
}

/// One for each folder that the selection draws on.
pub(in crate::editor) fn suggest_parameters(work: &Work) -> Vec<Parameter> {
    let mut parameters = Vec::<Parameter>::new();
    for subject in subjects(work, &Change::new(work).copies()) {
        let is_signal = work.project.catalog.find(&subject).is_some();
        let value = subject.rsplit_once('.').filter(|_| is_signal).map_or(&*subject, |it| it.0);
        if parameters.iter().all(|it| it.value != value) {
            let name =
                super::unused("equipment", |name| parameters.iter().any(|it| it.name == name));
            parameters.push(Parameter { name, value: value.into() });
        }
    }
    parameters
}

impl Change<'_> {
    /// Puts a use of the symbol in the place of the selection, and returns the symbol's file.
    pub(in crate::editor) fn extract(
        &mut self,
        name: &str,
        title: &str,
        parameters: &[Parameter],
    ) -> Result<String, String> {
        let names = BTreeSet::from_iter(parameters.iter().map(|it| it.name.as_str()));
        if names.len() < parameters.len()
            || names.iter().any(|it| it.is_empty() || !it.chars().all(is_in_word))
        {
            return Err("each parameter needs a name of its own, of letters and digits".into());
        }
        let (work, selected) = (self.work, BTreeSet::from_iter(self.selection.iter().copied()));
        let captioned = work.selected().filter(|it| it.kind.is_centred()).map(Element::reach);
        let bounds = captioned.fold(extent(work.selected()), Rect::union);
        let bounds = Rect::from_min_max(
            bounds.min.floor(),
            bounds.max.ceil().max(bounds.min.floor() + vec2(4.0, 4.0)),
        );
        let mut parts = self.copies();
        if parts.iter().any(|keys| keys.to_string().contains("${")) {
            return Err("the selection has parameters already".into());
        }
        let used = subjects(work, &parts);
        let is_subject = |it: &&Parameter| work.library.subjects(&work.project).contains(&it.value);
        let words = Vec::from_iter(parameters.iter().filter(|it| !is_subject(it)).cloned());
        for keys in &mut parts {
            shift(keys, -bounds.min.to_vec2());
            keys.remove("group");
            for (key, value) in keys.iter_mut() {
                let fitting = if BINDING.contains(&key.get()) { parameters } else { &words };
                if BINDING.contains(&key.get()) || WORDING.contains(&key.get()) {
                    each_text(value, &mut |text| Some(generalize(text, fitting)));
                }
            }
        }

        // Where pipes come from outside, the symbol gets ports.
        let (id, mut ports) = (self.fresh_id(name), InlineTable::new());
        for (place, pipe) in self.pipes().filter(|(place, _)| !selected.contains(place)) {
            for (key, end) in ENDS.into_iter().zip(&pipe.ends) {
                let Some((element, port)) = end.as_ref().filter(|it| selected.contains(&it.0))
                else {
                    continue;
                };
                let Some(port) =
                    work.elements()[*element].ports().into_iter().find(|it| it.name == *port)
                else {
                    continue;
                };
                let name = super::unused(&port.name, |name| ports.contains_key(name));
                ports.insert(&name, pair(port.at - bounds.min));
                self.set(place, key, format!("{id}.{name}"));
            }
        }

        let values = InlineTable::from_iter(parameters.iter().map(|it| (&it.name, &it.value)));
        let equipment = parameters.iter().find(is_subject);
        let mut keys = InlineTable::from_iter([("kind", "symbol"), ("symbol", name)]);
        keys.insert("at", pair(bounds.min.to_vec2()));
        keys.extend((!values.is_empty()).then(|| ("with", Value::from(values.clone()))));
        keys.extend((!ports.is_empty()).then_some(("id", &id)));
        self.keep(&Vec::from_iter((0..work.elements().len()).filter(|it| !selected.contains(it))));
        self.append(vec![keys])?;

        let header = [
            ("title", Some(title.into())),
            ("size", Some(pair(bounds.size()))),
            ("parameters", (!values.is_empty()).then(|| values.into())),
            ("equipment", equipment.map(|it| format!("${{{}}}", it.name).into())),
            ("ports", (!ports.is_empty()).then(|| ports.into())),
        ];
        let line = |(key, value): (&str, Option<Value>)| {
            Some(format!("{key} = {}\n", list::plain(value?)))
        };
        let header = String::from_iter(header.into_iter().filter_map(line));
        Ok(format!("{header}\n{}{}", listing(&parts), faceplate(work, &used, parameters)))
    }
}

/// A table of the signals that are used. Of a folder, those are the ones that pumps and valves read.
fn faceplate(work: &Work, used: &[String], parameters: &[Parameter]) -> String {
    let is_used = |name: &&str| {
        let usual = ["running", "position", "closed", "on", "mode", "fault"];
        used.iter()
            .any(|it| it == name || (is_within(name, it) && usual.contains(&&name[it.len() + 1..])))
    };
    let rows = work.project.catalog.names().filter(is_used).take(MOST_ROWS);
    let rows = Array::from_iter(rows.map(|name| generalize(name, parameters)));
    if rows.is_empty() {
        return String::new();
    }
    let size = pair(vec2(300.0, 8.0 + 28.0 * rows.len() as f32));
    let keys = [
        ("kind", "table".into()),
        ("at", pair(vec2(0.0, 0.0))),
        ("size", size.clone()),
        ("signals", Value::from(rows)),
    ];
    format!("\n[faceplate]\nsize = {size}\n{}", listing(&[InlineTable::from_iter(keys)]))
}
