//! Finds plugins: in the user's folders, then beside the program, then linked into it.

mod library;

pub use library::{PROBE_FLAG, probe};

use crate::watch::{Stamp, Stamps, stamps};
use anyhow::{Context, Result};
use leitstand_plugin_api::abi::{Entry, Module};
use leitstand_plugin_api::{Manifest, Time};
use std::collections::BTreeMap;
use std::env::consts::{DLL_EXTENSION, DLL_PREFIX};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::UNIX_EPOCH;

/// The keys of signals that no plugin may claim. The list never grows: a key that the host gains
/// later must yield to a plugin that has it.
const HOST_KEYS: [&str; 12] = [
    "type",
    "text",
    "unit",
    "range",
    "precision",
    "states",
    "scale",
    "formula",
    "source",
    "initial",
    "interlock",
    "template",
];

/// A plugin that is ready for use.
#[derive(Clone)]
pub struct LoadedPlugin {
    pub manifest: Arc<Manifest>,
    /// `None` if it is linked into the program.
    pub file: Option<PathBuf>,
    /// When its file was written.
    pub built: Option<Time>,
    pub(crate) module: Module,
    /// The place of its folder in the search; of two with one name, the lower wins.
    rank: usize,
}

impl LoadedPlugin {
    fn new(entry: &'static Entry) -> Result<Self> {
        let module = Module::new(entry).map_err(anyhow::Error::from_boxed)?;
        let manifest = Arc::new(module.manifest().map_err(anyhow::Error::from_boxed)?);
        if let Some(key) = manifest.signal_keys.iter().find(|key| HOST_KEYS.contains(&key.as_str()))
        {
            anyhow::bail!("it claims the key `{key}` of signals, which is Leitstand's own");
        }
        Ok(Self { manifest, file: None, built: None, module, rank: usize::MAX })
    }

    /// Runs one of the plugin's tools, and returns its exit status.
    pub fn tool(&self, call: leitstand_plugin_api::ToolCall) -> Result<u8> {
        self.module.tool(call).map_err(anyhow::Error::from_boxed)
    }

    /// Such as "sim 1.0.0 (built-in)".
    pub fn describe(&self) -> String {
        format!("{} {} ({})", self.manifest.name, self.manifest.version, self.origin())
    }

    /// Its file, or `built-in`.
    pub fn origin(&self) -> String {
        self.file.as_ref().map_or("built-in".into(), |file| file.display().to_string())
    }
}

/// A folder that is searched for libraries.
#[derive(Clone)]
struct Folder {
    path: PathBuf,
    /// What the names of the libraries start with. Beside the program lie others too.
    prefix: String,
    rank: usize,
}

impl Folder {
    fn libraries(&self) -> impl Iterator<Item = PathBuf> {
        let files = std::fs::read_dir(&self.path).into_iter().flatten().flatten();
        files.map(|entry| entry.path()).filter(|file| {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            file.extension().is_some_and(|extension| extension == DLL_EXTENSION)
                && name.starts_with(&self.prefix)
                && !name.starts_with('.')
        })
    }
}

/// The plugins of this process, by name. Clones share them, so a reload reaches all.
#[derive(Clone, Default)]
pub struct Plugins(Arc<Mutex<Registry>>);

#[derive(Clone, Default)]
struct Registry {
    by_name: BTreeMap<String, LoadedPlugin>,
    folders: Vec<Folder>,
    /// The libraries as they were when they were last loaded or rejected.
    seen: Stamps,
    /// A program that answers [`PROBE_FLAG`].
    prober: PathBuf,
}

impl Plugins {
    /// Only the plugins that are linked in.
    pub fn built_in(entries: &[&'static Entry]) -> Result<Self> {
        let plugins = Self::default();
        for entry in entries {
            plugins.adopt(&LoadedPlugin::new(entry)?);
        }
        Ok(plugins)
    }

    /// Adds the libraries in `folders` and beside `program`, which also tries each of them out
    /// in a process of its own. Returns a message for each one that was rejected.
    pub fn search(&self, folders: &[PathBuf], program: &Path) -> Result<Vec<String>> {
        self.lock().prober = program.into();
        let given = folders.iter().map(|folder| (folder.as_path(), String::new()));
        let beside = program.parent().map(|folder| (folder, format!("{DLL_PREFIX}leitstand_")));
        for ((path, prefix), rank) in given.chain(beside).zip(1..) {
            let path = std::fs::read_dir(path)
                .and_then(|_| path.canonicalize())
                .with_context(|| format!("cannot read the plugin folder {}", path.display()))?;
            self.lock().folders.push(Folder { path, prefix, rank });
        }
        Ok(self.adopt_changed())
    }

    /// Adds one library to the search, before all others.
    pub fn add(&self, file: &Path) {
        let prefix = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let path = file.parent().unwrap_or(file).into();
        self.lock().folders.insert(0, Folder { path, prefix, rank: 0 });
    }

    /// Loads what has changed and uses it from now on. A running plant does that by itself.
    pub fn adopt_changed(&self) -> Vec<String> {
        let adopt = |(file, plugin): (PathBuf, Result<LoadedPlugin>)| {
            let error = plugin.map(|plugin| self.adopt(&plugin)).err()?;
            Some(format!("{} is not used: {error:#}", file.display()))
        };
        self.load_changed().into_iter().filter_map(adopt).collect()
    }

    /// The libraries as they were when they were loaded, and as they are now.
    pub(crate) fn look(&self) -> (Stamps, Stamps) {
        let registry = self.lock();
        let (seen, folders) = (registry.seen.clone(), registry.folders.clone());
        drop(registry);
        (seen, stamps(folders.iter().flat_map(Folder::libraries)))
    }

    /// Loads the libraries that are new or have changed, without using them yet.
    pub(crate) fn load_changed(&self) -> Vec<(PathBuf, Result<LoadedPlugin>)> {
        let (seen, now) = self.look();
        let Registry { folders, prober, .. } = self.lock().clone();
        self.lock().seen = now.clone();
        let load = |(file, stamp): (PathBuf, Stamp)| {
            let rank = folders.iter().find(|it| it.libraries().any(|own| own == file))?.rank;
            let built = stamp.modified.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
            let (built, from) = (built.map(|since| Time::default() + since), Some(file.clone()));
            let plugin = library::load(&file, &prober);
            Some((file, plugin.map(|plugin| LoadedPlugin { file: from, built, rank, ..plugin })))
        };
        now.into_iter()
            .filter(|(file, stamp)| seen.get(file) != Some(stamp))
            .filter_map(load)
            .collect()
    }

    fn lock(&self) -> MutexGuard<'_, Registry> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn named(&self, name: &str) -> Option<LoadedPlugin> {
        self.lock().by_name.get(name).cloned()
    }

    /// Whether a plugin of the same name comes earlier in the search.
    pub(crate) fn is_shadowed(&self, plugin: &LoadedPlugin) -> bool {
        self.named(&plugin.manifest.name).is_some_and(|other| other.rank < plugin.rank)
    }

    /// Uses `plugin` from now on, unless it is shadowed.
    pub(crate) fn adopt(&self, plugin: &LoadedPlugin) {
        if !self.is_shadowed(plugin) {
            self.lock().by_name.insert(plugin.manifest.name.clone(), plugin.clone());
        }
    }

    /// A copy that has adopted `plugins`, for trying them out.
    pub(crate) fn with(&self, plugins: &[LoadedPlugin]) -> Self {
        let copy = Self(Arc::new(Mutex::new(self.lock().clone())));
        plugins.iter().for_each(|plugin| copy.adopt(plugin));
        copy
    }

    /// In the order of their names.
    pub fn list(&self) -> Vec<LoadedPlugin> {
        self.lock().by_name.values().cloned().collect()
    }
}
