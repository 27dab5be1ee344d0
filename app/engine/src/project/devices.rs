//! The devices of a project, and what their plugins make of it.

use super::signal::Bindings;
use super::{Files, Origin, Project};
use crate::plugins::{LoadedPlugin, Plugins};
use anyhow::{Result, anyhow};
use leitstand_plugin_api::abi::Instance;
use leitstand_plugin_api::abi::wire::{self, Create, Folder, Wiring};
use leitstand_plugin_api::config::{Entry, Node, Problems, Span, Spanned};
use leitstand_plugin_api::{Mark, SignalId};
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, PoisonError};

/// The project's devices, then the plugins that run without being named.
pub(super) struct Declared {
    devices: Vec<(String, Node, LoadedPlugin)>,
    /// `None` for a device that is faulty, and reported.
    by_name: indexmap::IndexMap<String, Option<usize>>,
}

pub(super) fn declare(entries: &[Entry], plugins: &Plugins, problems: &mut Problems) -> Declared {
    let plugins = plugins.list();
    let mut declared = Declared { devices: Vec::new(), by_name: Default::default() };
    for Entry { key, span, node } in entries {
        let mut config = node.clone();
        let plugin = plugin_of(&mut config, *span, &plugins, problems).filter(|plugin| {
            let is_second = plugin.manifest.always && declared.uses(plugin);
            if is_second {
                problems.error(
                    *span,
                    format!("a plant has only one device of the plugin `{}`", plugin.manifest.name),
                );
            }
            !is_second
        });
        declared.add(key, config, plugin);
    }
    for plugin in plugins.iter().filter(|plugin| plugin.manifest.always) {
        let name = &plugin.manifest.name;
        if declared.uses(plugin) {
            continue;
        }
        match entries.iter().find(|entry| entry.key == *name) {
            Some(entry) if declared.by_name[name].is_some() => {
                problems.error(
                    entry.span,
                    format!("the name `{name}` belongs to the plugin of that name"),
                );
            }
            _ => declared.add(name, Node::table(Span::default(), Vec::new()), Some(plugin)),
        }
    }
    declared
}

fn plugin_of<'a>(
    config: &mut Node,
    span: Span,
    plugins: &'a [LoadedPlugin],
    problems: &mut Problems,
) -> Option<&'a LoadedPlugin> {
    let Some(name) = config.take("plugin") else {
        problems.error(span, "a device is a table that names its `plugin`");
        return None;
    };
    let name: Spanned<String> = name.read(problems)?;
    let found = plugins.iter().find(|plugin| plugin.manifest.name == *name);
    if found.is_none() {
        problems.unknown(
            name.span,
            "plugin",
            &name,
            plugins.iter().map(|plugin| plugin.manifest.name.as_str()),
        );
    }
    found
}

impl Declared {
    fn add(&mut self, name: &str, config: Node, plugin: Option<&LoadedPlugin>) {
        self.by_name.insert(name.into(), plugin.map(|_| self.devices.len()));
        self.devices.extend(plugin.map(|plugin| (name.into(), config, plugin.clone())));
    }

    fn uses(&self, plugin: &LoadedPlugin) -> bool {
        self.devices.iter().any(|(_, _, used)| used.manifest.name == plugin.manifest.name)
    }

    pub(super) fn find(&self, name: &Spanned<String>, problems: &mut Problems) -> Option<usize> {
        *self.by_name.get(&name.value).or_else(|| {
            let is_service = |index: usize| self.devices[index].2.manifest.always;
            let sources = self.by_name.iter().filter(|(_, index)| !index.is_some_and(is_service));
            problems.unknown(name.span, "device", name, sources.map(|(name, _)| name.as_str()));
            None
        })?
    }

    /// The keys that the devices' plugins add to signals.
    pub(super) fn signal_keys(&self) -> Vec<&str> {
        let keys = self.devices.iter().flat_map(|(_, _, plugin)| &plugin.manifest.signal_keys);
        keys.map(String::as_str).collect::<indexmap::IndexSet<_>>().into_iter().collect()
    }
}

/// All that it takes to create a device, again and again.
pub(crate) struct DevicePlan {
    pub(crate) plugin: LoadedPlugin,
    create: Create,
    pub(super) wiring: Wiring,
    /// The instance that checked the configuration. The first run uses it, so that a large
    /// recording is read once.
    checked: Mutex<Option<Instance>>,
}

pub(super) fn plan(
    files: &mut Files,
    project: &Project,
    declared: Declared,
    mut bindings: Bindings,
) -> Vec<DevicePlan> {
    // Plain data always encodes.
    let catalog =
        Arc::new(serde_bytes::ByteBuf::from(wire::encode(&*project.catalog).unwrap_or_default()));
    let plan = |(index, (name, config, plugin)): (usize, (String, Node, LoadedPlugin))| {
        let keyed = bindings
            .keyed
            .iter()
            .filter(|binding| plugin.manifest.signal_keys.contains(&binding.key));
        let create = Create {
            name,
            config,
            sources: bindings.sources.remove(&index).unwrap_or_default().into(),
            keyed: keyed.cloned().collect(),
            catalog: catalog.clone(),
            folder: Folder(files.location().folder().into()),
            timezone: project.timezone.clone(),
        };
        let (instance, mut wiring) = plugin.module.create(create.clone()).unwrap_or_else(|error| {
            let mut wiring = Wiring::default();
            wiring.problems.error(
                create.config.span,
                format!("the plugin `{}` failed: {error}", plugin.manifest.name),
            );
            (None, wiring)
        });
        if instance.is_none() && !wiring.problems.has_errors() {
            wiring.problems.error(
                create.config.span,
                format!("the plugin `{}` refuses this device", plugin.manifest.name),
            );
        }
        files.problems().append(std::mem::take(&mut wiring.problems));
        DevicePlan { plugin, create, wiring, checked: Mutex::new(instance) }
    };
    declared.devices.into_iter().enumerate().map(plan).collect()
}

impl DevicePlan {
    pub(crate) fn name(&self) -> &str {
        &self.create.name
    }

    /// An instance of the plugin that the project was read with.
    pub(crate) fn instance(&self) -> Result<(Instance, Wiring)> {
        let checked = self.checked.lock().unwrap_or_else(PoisonError::into_inner).take();
        checked.map_or_else(
            || self.instance_of(&self.plugin),
            |instance| Ok((instance, self.wiring.clone())),
        )
    }

    pub(crate) fn instance_of(&self, plugin: &LoadedPlugin) -> Result<(Instance, Wiring)> {
        let (instance, wiring) =
            plugin.module.create(self.create.clone()).map_err(anyhow::Error::from_boxed)?;
        let error = wiring
            .problems
            .iter()
            .find(|problem| problem.is_error)
            .map(|problem| problem.message.clone());
        match (instance, error) {
            (Some(instance), None) => Ok((instance, wiring)),
            (_, error) => Err(anyhow!(
                "it refuses the project: {}",
                error.as_deref().unwrap_or("no reason given")
            )),
        }
    }
}

/// What can be done with the plant's signals, as the devices declare it.
#[derive(Default)]
pub struct Abilities {
    writable: HashSet<SignalId>,
    faults: HashMap<SignalId, Vec<String>>,
    marks: HashMap<SignalId, Vec<Mark>>,
    conditions: HashMap<SignalId, Vec<String>>,
}

impl Abilities {
    /// `wirings` are those of the project's devices, in order.
    pub(crate) fn gather<'a>(project: &Project, wirings: impl Iterator<Item = &'a Wiring>) -> Self {
        let mut abilities = Self::default();
        let set_points = project
            .catalog
            .iter()
            .filter(|signal| matches!(project.origins[signal.id.index()], Origin::SetPoint { .. }));
        abilities.writable.extend(set_points.map(|signal| signal.id));
        for (index, wiring) in wirings.enumerate() {
            let owns = |signal: SignalId| matches!(project.origins.get(signal.index()), Some(Origin::Device { device, .. }) if *device == index);
            abilities.writable.extend(wiring.writable.iter().filter(|signal| owns(**signal)));
            for (signal, fault) in wiring.faults.iter().filter(|(signal, _)| owns(*signal)) {
                abilities.faults.entry(*signal).or_default().push(fault.clone());
            }
            for (signal, condition) in &wiring.conditions {
                abilities.conditions.entry(*signal).or_default().push(condition.clone());
            }
            for (signal, mark) in &wiring.marks {
                abilities.marks.entry(*signal).or_default().push(mark.clone());
            }
        }
        abilities
    }

    pub fn is_writable(&self, signal: SignalId) -> bool {
        self.writable.contains(&signal)
    }

    /// The faults that can be injected on a signal.
    pub fn faults(&self, signal: SignalId) -> &[String] {
        self.faults.get(&signal).map_or(&[], Vec::as_slice)
    }

    /// The conditions of the alarms that a signal can have.
    pub fn conditions(&self, signal: SignalId) -> &[String] {
        self.conditions.get(&signal).map_or(&[], Vec::as_slice)
    }

    /// The values that displays of a signal mark, such as its limits.
    pub fn marks(&self, signal: SignalId) -> &[Mark] {
        self.marks.get(&signal).map_or(&[], Vec::as_slice)
    }
}
