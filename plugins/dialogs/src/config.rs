//! What the user writes: the files in the folder `dialogs`, the device's table, and sources.

use crate::dialog::{self, Dialog, key_number};
use crate::video::{self, Video};
use crate::written::{self, Name};
use jiff::tz::TimeZone;
use leitstand_plugin_api::config::{Node, Problems, Span};
use leitstand_plugin_api::{Binding, Catalog, Setup, SignalId, Type};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::sync::Arc;

const FOLDER: &str = "dialogs";
const MOST_MIB: u64 = 1;

#[derive(Deserialize)]
struct Device {
    #[serde(default)]
    video: BTreeMap<String, video::Written>,
}

#[derive(Deserialize)]
struct WrittenSource {
    dialog: Option<Name>,
    field: Option<Name>,
    #[serde(default)]
    outcome: bool,
    picks: Option<Name>,
}

/// What a signal says about its dialog.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Aspect {
    IsOpen,
    Outcome,
    Field(usize),
}

pub(crate) struct Library {
    pub(crate) name: String,
    pub(crate) zone: TimeZone,
    /// Empty if there is no dialog.
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) dialogs: BTreeMap<String, Dialog>,
    pub(crate) signals: Vec<(SignalId, String, Aspect)>,
}

pub(crate) fn load(setup: &mut Setup) -> Option<(Library, Vec<Video>)> {
    let (device, files) = (setup.config::<Device>(), read_folder(setup));
    let (device, written) = (device?, files?);
    let mut keys = BTreeMap::new();
    let mut dialogs = BTreeMap::new();
    for (name, own) in &written {
        let dialog = dialogs.entry(name.clone()).or_insert(dialog::check(name, &written, setup));
        let key = own.key.as_ref().and_then(|key| {
            let number = key_number(key).map_err(|cause| setup.error(key.span, cause)).ok()?;
            keys.insert(number, name).inspect(|other| {
                setup.error(key.span, format!("this key opens `{other}` already"))
            });
            Some(number)
        });
        if own.menu.unwrap_or(true) || key.is_some() {
            setup.offer_form(name, &dialog.title, key);
        }
        if dialog.alarm.is_some() {
            setup.subscribe_events();
        }
    }
    let mut videos =
        Vec::from_iter(device.video.iter().filter_map(|(name, it)| Video::new(name, it, setup)));
    let signals = setup
        .sources()
        .iter()
        .filter_map(|binding| source(binding, &dialogs, &mut videos, setup))
        .collect();
    let zone = leitstand_kit::zone(setup);
    let catalog = if dialogs.is_empty() { Arc::default() } else { setup.catalog() };
    Some((Library { name: setup.name().into(), zone, catalog, dialogs, signals }, videos))
}

/// `None` if a file cannot be read, for the others may name it.
fn read_folder(setup: &mut Setup) -> Option<BTreeMap<String, written::Dialog>> {
    let entries = std::fs::read_dir(setup.path(FOLDER)).into_iter().flatten().flatten();
    let names = entries
        .filter_map(|entry| Some(entry.file_name().to_str()?.strip_suffix(".toml")?.to_string()));
    let mut names = Vec::from_iter(names.filter(|name| !name.starts_with('.')));
    names.sort();
    let read = |name: String| {
        let shown = format!("{FOLDER}/{name}.toml");
        let path = setup.path(&shown);
        let unreadable = |cause| {
            let file = setup.quote(&path, "");
            setup.error(Span::new(file, 0..0), cause);
        };
        let text = leitstand_table::read_text(&path, &shown, MOST_MIB).map_err(unreadable).ok()?;
        let (file, mut problems) = (setup.quote(&path, &text), Problems::default());
        let node = Node::parse(file, &text, &mut problems);
        let dialog = if problems.has_errors() { None } else { node.read(&mut problems) };
        setup.problems().append(problems);
        Some((name, dialog?))
    };
    Vec::from_iter(names.into_iter().map(read)).into_iter().collect()
}

fn source(
    binding: &Binding,
    dialogs: &BTreeMap<String, Dialog>,
    videos: &mut [Video],
    setup: &mut Setup,
) -> Option<(SignalId, String, Aspect)> {
    let (name, field, outcome) = match binding.node.read(setup.problems())? {
        WrittenSource { dialog: Some(name), field, outcome, picks: None }
            if field.is_none() || !outcome =>
        {
            (name, field, outcome)
        }
        WrittenSource { dialog: None, field: None, outcome: false, picks: Some(name) } => {
            match videos.iter_mut().find(|it| it.name == *name) {
                Some(video) => video.picks.extend(setup.output::<String>(binding)),
                None => {
                    _ = setup.problems().unknown(
                        name.span,
                        "video",
                        &name,
                        videos.iter().map(|it| it.name.as_str()),
                    )
                }
            }
            return None;
        }
        _ => {
            setup.error(
                binding.node.span,
                "a source has `picks`, or a `dialog` and perhaps one of `field` and `outcome`",
            );
            return None;
        }
    };
    let Some(dialog) = dialogs.get(name.as_str()) else {
        setup.problems().unknown(name.span, "dialog", &name, dialogs.keys().map(String::as_str));
        return None;
    };
    let aspect = match field {
        None if outcome => setup.output::<i64>(binding).map(|_| Aspect::Outcome)?,
        None => setup
            .output::<bool>(binding)
            .map(|output| setup.writable(output))
            .map(|()| Aspect::IsOpen)?,
        Some(field) => {
            let names = dialog.fields.iter().map(|it| it.look.name.as_str());
            let Some(place) = names.clone().position(|it| it == *field) else {
                setup.problems().unknown(field.span, "field", &field, names);
                return None;
            };
            if !dialog.fields[place].fits(binding.signal.ty) {
                setup.error(
                    field.span,
                    format!(
                        "this field does not fit `{}`, which is {}",
                        binding.signal.name, binding.signal.ty
                    ),
                );
            }
            Aspect::Field(place)
        }
    };
    Some((binding.signal.id, name.value, aspect))
}

impl dialog::Field {
    fn fits(&self, ty: Type) -> bool {
        match ty {
            Type::Text => true,
            Type::Array => false,
            _ if !self.format.choices.is_empty() => {
                ty != Type::Bool || self.format.choices.len() == 2
            }
            Type::Float => self.format.kind.ty() == Type::Float,
            _ => ty == Type::Int && self.format.precision == Some(0),
        }
    }
}
