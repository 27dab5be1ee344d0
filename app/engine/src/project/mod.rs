//! Reads a project's files into a checked plan of the plant.
//!
//! Every stage reports to [`Files`] and carries on as well as it can, so that the user sees all
//! mistakes at once. Screens and scenarios are read afterwards, into the same report.

mod abilities;
mod adjust;
mod devices;
mod document;
mod files;
mod formulas;
mod interlock;
mod location;
mod names;
mod outline;
mod plan;
mod recording;
mod report;
mod signal;
mod signal_list;
mod template;
mod tree;
mod usage;

pub use abilities::Abilities;
pub use document::Rights;
pub use files::Files;
pub use interlock::{Interlock, Interlocks};
pub use location::{EXAMPLES, Example, Location};
pub use names::{is_within, with_folders};
pub use outline::DeviceOutline;
pub(crate) use plan::DevicePlan;
pub use recording::{Recording, column_title, ensure_free, write_file};
pub use report::{Report, unknown};
pub use signal::{Origin, Scale, parse_value, spell_value};
pub use usage::Usage;

use crate::access::Accounts;
use crate::calendar::Calendar;
use crate::plugins::Plugins;
use anyhow::Context;
use leitstand_plugin_api::config::{Node, Problems, Spanned};
use leitstand_plugin_api::form::Offer;
use leitstand_plugin_api::history::History;
use leitstand_plugin_api::{Catalog, SignalId, SignalInfo};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

/// The version of the project files that this program writes, and the newest that it reads.
pub const FORMAT: u32 = 1;

/// A plant as its files describe it.
#[derive(Default)]
pub struct Project {
    pub name: String,
    pub calendar: Calendar,
    /// The time zone's name, unless it is the system's.
    pub timezone: Option<String>,
    /// How much history the first start in a window simulates.
    pub warm_up: Duration,
    pub rights: Rights,
    pub accounts: Arc<Accounts>,
    pub catalog: Catalog,
    /// Where each signal's values come from.
    pub origins: Vec<Origin>,
    pub interlocks: Interlocks,
    /// The descriptions of folders of signals, by their full names.
    pub folder_texts: std::collections::HashMap<String, String>,
    /// What the devices declared when the project was read.
    pub abilities: Arc<Abilities>,
    /// False if the plant has errors, for then the devices may have declared too little.
    pub(crate) is_sound: bool,
    /// The computed signals, each after those that it reads.
    pub(crate) formula_order: Vec<SignalId>,
    pub(crate) devices: Vec<Arc<DevicePlan>>,
}

impl Project {
    /// Reads and checks the plant. The result may be used to check screens and scenarios, but
    /// must not be run if `files` has errors.
    pub fn read(files: &mut Files, plugins: &Plugins) -> Option<Self> {
        let (mut project, declared, bindings) = Self::read_signals(files, plugins)?;
        project.devices = plan::plan(files, &project, declared, bindings);
        project.abilities = Arc::new(Abilities::gather(
            &project,
            project.devices.iter().map(|device| &device.wiring),
        ));
        if !files.problems().has_errors() {
            project.abilities.check_targets(&project, files.problems());
        }
        project.is_sound = !files.problems().has_errors();
        Some(project)
    }

    /// Reads all but the devices' own settings, which is enough to use the plant's history even
    /// when a recording is missing. The result must not be run.
    pub fn read_outline(files: &mut Files, plugins: &Plugins) -> Option<Self> {
        Self::read_signals(files, plugins).map(|(project, ..)| project)
    }

    fn read_signals(
        files: &mut Files,
        plugins: &Plugins,
    ) -> Option<(Self, devices::Declared, signal::Bindings)> {
        let document = document::read(files)?;
        let problems = files.problems();
        let declared = devices::declare(&document.devices, plugins, problems);
        let mut tree = tree::flatten(document.signals, &document.templates, problems)?;
        adjust::apply(&mut tree.signals, document.adjustments, problems);
        let signals = signal::read(tree.signals, &declared, problems);
        let mut project = Self {
            name: document.name,
            calendar: document.calendar,
            timezone: document.timezone,
            warm_up: document.warm_up,
            rights: document.rights,
            accounts: Arc::default(),
            formula_order: formulas::order(&signals.catalog, &signals.origins, problems),
            catalog: signals.catalog,
            origins: signals.origins,
            interlocks: signals.interlocks,
            folder_texts: tree.folder_texts,
            abilities: Arc::default(),
            is_sound: false,
            devices: Vec::new(),
        };
        let devices: Vec<_> = declared.devices.iter().map(|(name, ..)| name.as_str()).collect();
        project.accounts = Accounts::read(files, &project, &devices).into();
        Some((project, declared, signals.bindings))
    }

    /// A signal's keys, wherever they come from.
    pub fn definition(files: &mut Files, name: &str) -> Option<Node> {
        let document = document::read(files)?;
        let mut tree = tree::flatten(document.signals, &document.templates, files.problems())?;
        adjust::apply(&mut tree.signals, document.adjustments, files.problems());
        tree.signals.into_iter().find(|it| it.key == name).map(|it| it.node)
    }

    /// The signal that a file names. If there is none, that is reported.
    pub fn signal(&self, name: &Spanned<String>, problems: &mut Problems) -> Option<&SignalInfo> {
        self.catalog.find(name).or_else(|| {
            problems.unknown(name.span, "signal", name, self.catalog.names());
            None
        })
    }

    pub fn device_names(&self) -> impl Iterator<Item = &str> {
        self.devices.iter().map(|plan| plan.name())
    }

    /// Whether no device reaches outside the plant, so that its clock is free.
    pub fn is_simulated(&self) -> bool {
        self.devices.iter().all(|plan| plan.wiring.is_self_contained)
    }

    /// The forms that operators can open.
    pub fn forms(&self) -> impl Iterator<Item = &Offer> {
        self.devices.iter().flat_map(|plan| &plan.wiring.forms)
    }

    /// The panels that a device offers.
    pub fn panels_of(&self, device: &str) -> Option<&[String]> {
        self.devices.iter().find(|plan| plan.name() == device).map(|plan| &plan.wiring.panels[..])
    }

    /// The name of the device that owns a signal, or what stands in for one.
    pub fn source_of(&self, signal: SignalId) -> &str {
        match &self.origins[signal.index()] {
            Origin::Device { device, .. } => {
                self.devices.get(*device).map_or("", |plan| plan.name())
            }
            Origin::Formula { .. } => "formula",
            Origin::SetPoint { .. } => "set point",
        }
    }
}

/// Opens the history in a data folder, through the plugin that serves it.
pub fn open_history(plugins: &Plugins, data: &Path) -> anyhow::Result<Box<dyn History>> {
    let plugin = plugins
        .list()
        .into_iter()
        .find(|plugin| plugin.manifest.history)
        .context("no plugin keeps a history")?;
    plugin.module.history(data).map_err(anyhow::Error::from_boxed)
}
