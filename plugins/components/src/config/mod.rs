//! What the user writes for the device.

mod component;

pub(crate) use component::Spec;

use crate::console::{self, Definition};
use crate::sequence::Sequence;
use crate::signals::Channel;
use indexmap::IndexMap;
use leitstand_plugin_api::Setup;
use leitstand_plugin_api::config::{Problems, Span, Spanned};
use serde::Deserialize;

const MOST_COMPONENTS: usize = 100;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Device {
    flags: Vec<Spanned<String>>,
    component: IndexMap<String, Spanned<component::Written>>,
    command: IndexMap<String, Spanned<console::Written>>,
}

/// The names that sequences, commands and signals may use.
pub(crate) struct Names {
    pub(crate) components: Vec<Spec>,
    pub(crate) flags: Vec<String>,
}

pub(crate) struct Settings {
    pub(crate) device: String,
    pub(crate) names: Names,
    /// One for each component; it may be empty.
    pub(crate) sequences: Vec<Sequence>,
    pub(crate) commands: Vec<Definition>,
    pub(crate) channels: Vec<Channel>,
}

/// Says that there is no such `what`, and which there are.
pub(crate) fn unknown<'a>(
    what: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> String {
    let help = Problems::suggest(name, known).map(|help| format!("; {help}"));
    format!("unknown {what} `{name}`{}", help.unwrap_or_default())
}

impl Names {
    /// A component by its name, or as `K1` by its place.
    pub(crate) fn component(&self, name: &str) -> Result<usize, String> {
        let numbered = || name.strip_prefix(['K', 'k'])?.parse::<usize>().ok()?.checked_sub(1);
        let named = self.components.iter().position(|it| it.name.eq_ignore_ascii_case(name));
        let found = named.or_else(numbered).filter(|place| *place < self.components.len());
        found.ok_or_else(|| unknown("component", name, self.components.iter().map(|it| &*it.name)))
    }

    /// A flag by its name, or by its place from 0.
    pub(crate) fn flag(&self, name: &str) -> Result<usize, String> {
        let named = self.flags.iter().position(|it| it.eq_ignore_ascii_case(name));
        let found = named.or(name.parse().ok()).filter(|place| *place < self.flags.len());
        found.ok_or_else(|| unknown("flag", name, self.flags.iter().map(String::as_str)))
    }
}

/// Reports the names that could not be typed in a line, or told from another there.
pub(crate) fn check_names<'a>(setup: &mut Setup, names: impl Iterator<Item = (&'a str, Span)>) {
    let mut seen = std::collections::BTreeSet::new();
    for (name, span) in names {
        let is_word = name.starts_with(|it: char| it.is_alphabetic())
            && name.chars().all(|it| it.is_alphanumeric() || "_-".contains(it));
        if !is_word {
            setup.error(span, format!("`{name}` is no name: begin with a letter, and go on with letters, digits, `_` and `-`"));
        } else if !seen.insert(name.to_ascii_lowercase()) {
            setup.error(span, format!("`{name}` is there twice; letter case makes no difference"));
        }
    }
}

pub(crate) fn load(setup: &mut Setup) -> Option<Settings> {
    let device: Device = setup.config()?;
    if !(1..=MOST_COMPONENTS).contains(&device.component.len()) {
        let message = format!("a stand has 1 to {MOST_COMPONENTS} tables `component.NAME`");
        setup.error(setup.config_node().span, message);
        return None;
    }
    check_names(setup, device.flags.iter().map(|it| (it.as_str(), it.span)));
    check_names(setup, device.component.iter().map(|(name, it)| (name.as_str(), it.span)));
    check_names(setup, device.command.iter().map(|(name, it)| (name.as_str(), it.span)));
    let names = Names {
        components: device.component.iter().map(|(name, it)| Spec::read(setup, name, it)).collect(),
        flags: device.flags.into_iter().map(|it| it.value).collect(),
    };
    let written = device.component.values().enumerate();
    let sequences =
        written.map(|(own, it)| Sequence::read(setup, &names, own, &it.sequence)).collect();
    let commands =
        device.command.iter().map(|(name, it)| Definition::read(setup, &names, name, it)).collect();
    let channels =
        setup.sources().iter().filter_map(|it| Channel::read(setup, &names, it)).collect();
    Some(Settings { device: setup.name().into(), names, sequences, commands, channels })
}
