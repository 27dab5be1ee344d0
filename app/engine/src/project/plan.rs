//! What it takes to create a device, and whether that has changed.

use super::devices::Declared;
use super::signal::Bindings;
use super::{Files, Project};
use crate::plugins::LoadedPlugin;
use crate::watch::{Stamps, stamps};
use anyhow::{Result, bail};
use leitstand_plugin_api::abi::Instance;
use leitstand_plugin_api::abi::wire::{self, Create, Folder, Wiring};
use leitstand_plugin_api::config::{Item, Node};
use leitstand_plugin_api::{Binding, Catalog, SignalId, SignalInfo};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// All that it takes to create a device, again and again.
pub(crate) struct DevicePlan {
    pub(crate) plugin: LoadedPlugin,
    pub(crate) wiring: Wiring,
    create: Create,
    key: String,
    /// Of the files that the plugin has read.
    stamps: Stamps,
    /// The instance that checked the configuration. The first start uses it, so that a large
    /// recording is read once.
    checked: Mutex<Option<Instance>>,
}

pub(super) fn plan(
    files: &mut Files,
    project: &Project,
    declared: Declared,
    mut bindings: Bindings,
) -> Vec<Arc<DevicePlan>> {
    // Plain data always encodes.
    let catalog = wire::encode(&*project.catalog).unwrap_or_default();
    let catalog = Arc::new(serde_bytes::ByteBuf::from(catalog));
    let plan = |(index, (name, config, plugin)): (usize, (String, Node, LoadedPlugin))| {
        let keyed =
            bindings.keyed.iter().filter(|it| plugin.manifest.signal_keys.contains(&it.key));
        let create = Create {
            name,
            config,
            sources: bindings.sources.remove(&index).unwrap_or_default().into(),
            keyed: keyed.cloned().collect(),
            catalog: catalog.clone(),
            folder: Folder(files.location().folder().into()),
            timezone: project.timezone.clone(),
        };
        let mut plan = DevicePlan::check(plugin, create);
        plan.wiring.renumber_texts(files.texts.len() as u32);
        for (path, content) in std::mem::take(&mut plan.wiring.texts) {
            files.add(&path.0, content);
        }
        files.problems().append(std::mem::take(&mut plan.wiring.problems));
        plan.stamps.keys().for_each(|path| files.watch(path));
        Arc::new(plan)
    };
    declared.devices.into_iter().enumerate().map(plan).collect()
}

impl DevicePlan {
    /// Has the plugin read its settings. All that is wrong is among the wiring's problems.
    fn check(plugin: LoadedPlugin, create: Create) -> Self {
        let (name, span) = (&plugin.manifest.name, create.config.span);
        let (instance, mut wiring) = plugin.module.create(create.clone()).unwrap_or_else(|error| {
            let mut wiring = Wiring::default();
            wiring.problems.error(span, format!("the plugin `{name}` failed: {error}"));
            (None, wiring)
        });
        if instance.is_none() && !wiring.problems.has_errors() {
            wiring.problems.error(span, format!("the plugin `{name}` refuses this device"));
        }
        let stamps = stamps(wiring.files.iter().map(|file| file.0.clone()));
        let key = if plugin.manifest.always {
            format!("plugin {name}")
        } else {
            format!("device {}", create.name)
        };
        Self { plugin, wiring, create, key, stamps, checked: Mutex::new(instance) }
    }

    pub(crate) fn name(&self) -> &str {
        &self.create.name
    }

    /// What makes it the same device in another edition of the project. A plant has only one
    /// of a plugin that always runs, whatever it is called.
    pub(crate) fn key(&self) -> &str {
        &self.key
    }

    /// The sources of its signals, and the keys that its plugin adds to any.
    pub(super) fn bindings(&self) -> (&[Binding], &[Binding]) {
        (&self.create.sources, &self.create.keyed)
    }

    /// The signals that it owns.
    pub(crate) fn signals(&self) -> impl Iterator<Item = SignalId> {
        self.create.sources.iter().map(|source| source.signal.id)
    }

    /// Those that the `old` plan does not have with the same source and type.
    pub(crate) fn new_sources(&self, old: Option<&Self>) -> Vec<SignalId> {
        let old = old.into_iter().flat_map(|old| old.create.sources.iter());
        let old: HashMap<_, _> = old.map(|source| (&source.signal.name, source)).collect();
        let is_known = |new: &Binding| {
            old.get(&new.signal.name).is_some_and(|old| {
                old.signal.ty == new.signal.ty && same_node(&new.node, &old.node)
            })
        };
        self.create.sources.iter().filter(|new| !is_known(new)).map(|new| new.signal.id).collect()
    }

    /// The same device under another build of its plugin.
    pub(crate) fn with(&self, plugin: &LoadedPlugin) -> Result<Self> {
        let plan = Self::check(plugin.clone(), self.create.clone());
        if let Some(error) = plan.wiring.problems.iter().find(|problem| problem.is_error) {
            bail!("{}", error.message);
        }
        Ok(plan)
    }

    pub(crate) fn take_checked(&self) -> Option<Instance> {
        self.checked.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    /// An instance that has not been started, and what it declares.
    pub(crate) fn instance(&self) -> Result<(Instance, Wiring)> {
        match self.take_checked() {
            Some(instance) => Ok((instance, self.wiring.clone())),
            None => self.with(&self.plugin)?.instance(),
        }
    }

    /// Whether an instance of the `old` plan would do all that one of this would. Each plan
    /// comes with the signals of its project.
    pub(crate) fn is_like(&self, signals: &Catalog, old: &Self, old_signals: &Catalog) -> bool {
        let same_binding = |new: &Binding, old: &Binding| {
            same_signal(&new.signal, &old.signal)
                && (&new.key, &new.device) == (&old.key, &old.device)
                && (new.raw, new.scale) == (old.raw, old.scale)
                && same_node(&new.node, &old.node)
        };
        let same_id = |new: &SignalId, old: &SignalId| {
            let pair = signals.get(new.index()).zip(old_signals.get(old.index()));
            pair.is_some_and(|(new, old)| same_signal(new, old))
        };
        Arc::ptr_eq(&self.plugin.manifest, &old.plugin.manifest)
            && self.name() == old.name()
            && (&self.stamps, &self.create.timezone) == (&old.stamps, &old.create.timezone)
            && same_node(&self.create.config, &old.create.config)
            && all_pairs(&self.create.sources, &old.create.sources, same_binding)
            && all_pairs(&self.create.keyed, &old.create.keyed, same_binding)
            && all_pairs(&self.wiring.subscriptions, &old.wiring.subscriptions, same_id)
            && all_pairs(&self.wiring.named, &old.wiring.named, same_id)
            && (!self.wiring.reads_catalog || **signals == **old_signals)
    }
}

fn all_pairs<T>(new: &[T], old: &[T], holds: impl Fn(&T, &T) -> bool) -> bool {
    new.len() == old.len() && new.iter().zip(old).all(|(new, old)| holds(new, old))
}

fn same_signal(new: &SignalInfo, old: &SignalInfo) -> bool {
    let mut renumbered = new.clone();
    renumbered.id = old.id;
    renumbered == *old
}

/// Whether they say the same, wherever they stand.
fn same_node(new: &Node, old: &Node) -> bool {
    match (&new.item, &old.item) {
        (Item::List(new), Item::List(old)) => all_pairs(new, old, same_node),
        (Item::Table(new), Item::Table(old)) => {
            all_pairs(new, old, |new, old| new.key == old.key && same_node(&new.node, &old.node))
        }
        (new, old) => new == old,
    }
}
