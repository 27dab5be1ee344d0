//! The report that every plant has: its signals and devices, as the project defines them.

use crate::{Cell, Column, Document, Section, Table};
use leitstand_engine::project::{Origin, Project};
use leitstand_plugin_api::config::{Item, Node};
use leitstand_plugin_api::{Binding, SignalInfo, Value};
use std::collections::BTreeSet;

/// Its name among the reports.
pub const PLANT: &str = "plant";
pub const PLANT_TITLE: &str = "Plant documentation";

/// The one key of a plugin that has a column of its own on paper.
const LIMITS: &str = "limits";
const RECORD_TITLES: [&str; 8] =
    ["kind", "name", "text", "type", "unit", "range", "source", "address"];

/// What is said of one signal.
struct Entry<'a> {
    signal: &'a SignalInfo,
    source: &'a str,
    /// Its keys at the device, or its formula.
    address: String,
    /// All other keys, each with its value.
    keys: Vec<(&'a str, String)>,
}

/// Documents a project that was read whole. Devices' settings are left out, for they may be secret.
pub fn describe_plant(project: &Project) -> Document {
    let entries = entries(project);
    let devices: Vec<[String; 4]> = project
        .device_outlines()
        .map(|it| [it.name, it.plugin, it.version, &it.sources.len().to_string()].map(String::from))
        .collect();
    let signal_columns = [
        ("Signal", 29),
        ("Text", 24),
        ("Type", 6),
        ("Unit", 6),
        ("Range", 10),
        ("Source", 44),
        ("Limits", 19),
        ("Other keys", 29),
    ];
    let device_columns = [("Device", 29), ("Plugin", 24), ("Version", 12), ("Signals", 10)];
    Document {
        stem: PLANT.into(),
        title: PLANT_TITLE.into(),
        plant: project.name.clone(),
        scope: format!("Signals: {}, devices: {}", entries.len(), devices.len()),
        notes: Vec::new(),
        legend: Vec::new(),
        records: records(&entries, &devices),
        sections: vec![
            section("Devices", device_columns, devices.into_iter()),
            section("Signals", signal_columns, entries.iter().map(Entry::cells)),
        ],
        is_wide: true,
    }
}

fn section<const N: usize>(
    title: &str,
    columns: [(&str, u16); N],
    rows: impl Iterator<Item = [String; N]>,
) -> Section {
    let table = Table {
        columns: columns.map(|(title, width)| Column::text(title, width)).into(),
        rows: rows.map(|row| row.map(Cell::Text).into()).collect(),
    };
    Section { title: title.into(), table: Some(table), charts: Vec::new(), values: None }
}

/// One signal's address at its source, and its other keys, each with its value.
pub fn describe_signal(signal: &SignalInfo, project: &Project) -> (String, Vec<(String, String)>) {
    let mut entry = Entry::new(signal, project);
    for device in project.device_outlines() {
        let bindings = device.sources.iter().chain(device.keyed);
        bindings.filter(|it| it.signal.id == signal.id).for_each(|it| entry.add(it));
    }
    (entry.address, entry.keys.into_iter().map(|(key, value)| (key.into(), value)).collect())
}

fn entries(project: &Project) -> Vec<Entry<'_>> {
    let mut entries: Vec<_> = project.catalog.iter().map(|it| Entry::new(it, project)).collect();
    for device in project.device_outlines() {
        for binding in device.sources.iter().chain(device.keyed) {
            entries[binding.signal.id.index()].add(binding);
        }
    }
    entries
}

impl<'a> Entry<'a> {
    fn new(signal: &'a SignalInfo, project: &'a Project) -> Self {
        let (mut address, mut keys) = (String::new(), Vec::new());
        match &project.origins[signal.id.index()] {
            Origin::Device { scale, .. } => keys.extend(scale.map(|scale| {
                ("scale", format!("raw {}, value {}", stretch(scale.raw), stretch(scale.value)))
            })),
            Origin::Formula { source, .. } => address.clone_from(&source.text),
            Origin::SetPoint { initial } => keys.push(("initial", shown(signal, initial))),
        }
        let interlocks = project.interlocks.of(signal.id).iter().map(|it| {
            let barred = it.value.as_ref().map_or("any value".into(), |value| shown(signal, value));
            format!("bars {barred} when {}", it.source.text)
        });
        let interlocks = interlocks.collect::<Vec<_>>().join("; ");
        keys.extend((!interlocks.is_empty()).then_some(("interlock", interlocks)));
        keys.extend((!signal.states.is_empty()).then(|| ("states", signal.states.join(", "))));
        keys.extend(signal.precision.map(|precision| ("precision", precision.to_string())));
        Self { signal, source: project.source_of(signal.id), address, keys }
    }

    fn add(&mut self, binding: &'a Binding) {
        if binding.key == "source" {
            self.address = bare(&binding.node);
        // Several devices may read the same key.
        } else if self.keys.iter().all(|(key, _)| *key != binding.key) {
            self.keys.push((&binding.key, bare(&binding.node)));
        }
    }

    fn key(&self, key: &str) -> String {
        self.keys.iter().find(|(own, _)| *own == key).map(|it| it.1.clone()).unwrap_or_default()
    }

    /// Name, text, type, unit and range.
    fn meaning(&self) -> [String; 5] {
        let SignalInfo { name, text, ty, unit, range, .. } = self.signal;
        let range = range.map(stretch).unwrap_or_default();
        [name.clone(), text.clone(), ty.to_string(), unit.clone(), range]
    }

    fn cells(&self) -> [String; 8] {
        let [name, text, ty, unit, range] = self.meaning();
        let source = match self.address.as_str() {
            "" => self.source.into(),
            address => format!("{}: {address}", self.source),
        };
        let others = self.keys.iter().filter(|(key, _)| *key != LIMITS);
        let others: Vec<_> = others.map(|(key, value)| format!("{key}: {value}")).collect();
        let limits = self.key(LIMITS).replace(", ", "\n");
        [name, text, ty, unit, range, source, limits, others.join("\n")]
    }
}

/// Each key that any signal has is a column.
fn records(entries: &[Entry<'_>], devices: &[[String; 4]]) -> Vec<Vec<String>> {
    let keys: BTreeSet<&str> = entries.iter().flat_map(|it| &it.keys).map(|it| it.0).collect();
    let titles: Vec<String> = RECORD_TITLES.iter().chain(&keys).map(|it| (*it).into()).collect();
    let width = titles.len();
    let signals = entries.iter().map(|entry| {
        let source = [entry.source.into(), entry.address.clone()];
        let known = ["signal".into()].into_iter().chain(entry.meaning()).chain(source);
        known.chain(keys.iter().map(|key| entry.key(key))).collect()
    });
    let devices = devices.iter().map(|[name, plugin, version, _]| {
        let mut record =
            vec!["device".into(), name.clone(), format!("{plugin} {version}"), plugin.clone()];
        record.resize(width, String::new());
        record
    });
    [titles].into_iter().chain(signals).chain(devices).collect()
}

fn shown(signal: &SignalInfo, value: &Value) -> String {
    signal.state(value).map_or_else(|| value.to_string(), String::from)
}

fn stretch([from, to]: [f64; 2]) -> String {
    format!("{} to {}", Value::Float(from), Value::Float(to))
}

/// A value much as in TOML, but without the braces of a table.
fn bare(node: &Node) -> String {
    if !node.is_table() {
        return inline(node);
    }
    let pairs = node.entries().iter().map(|it| format!("{} = {}", it.key, inline(&it.node)));
    pairs.collect::<Vec<_>>().join(", ")
}

fn inline(node: &Node) -> String {
    match &node.item {
        Item::Bool(on) => on.to_string(),
        Item::Int(int) => int.to_string(),
        Item::Float(float) => Value::Float(*float).to_string(),
        Item::Text(text) => format!("\"{text}\""),
        Item::Cell { text, .. } => text.clone(),
        Item::List(items) => {
            format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", "))
        }
        _ => format!("{{ {} }}", bare(node)),
    }
}
