//! Finds plugins: in the user's folders, then beside the program, then linked into it.

mod library;
mod watch;

pub use library::{PROBE_FLAG, probe};
pub(crate) use watch::{Rebuilt, Watcher};

use anyhow::{Context, Result};
use leitstand_plugin_api::Manifest;
use leitstand_plugin_api::abi::{Entry, Module};
use std::collections::BTreeMap;
use std::env::consts::{DLL_EXTENSION, DLL_PREFIX};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A plugin that is ready for use.
#[derive(Clone)]
pub struct LoadedPlugin {
    pub manifest: Arc<Manifest>,
    /// `None` if it is linked into the program.
    pub file: Option<PathBuf>,
    pub(crate) module: Module,
    /// The place of its folder in the search; of two with one name, the lower wins.
    rank: usize,
}

impl LoadedPlugin {
    fn new(entry: &'static Entry, file: Option<&Path>, rank: usize) -> Result<Self> {
        let module = Module::new(entry).map_err(anyhow::Error::from_boxed)?;
        let manifest = Arc::new(module.manifest().map_err(anyhow::Error::from_boxed)?);
        Ok(Self { manifest, file: file.map(Into::into), module, rank })
    }

    /// Runs one of the plugin's tools, and returns its exit status.
    pub fn tool(&self, call: leitstand_plugin_api::ToolCall) -> Result<u8> {
        self.module.tool(call).map_err(anyhow::Error::from_boxed)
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
    fn holds(&self, file: &Path) -> bool {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        file.parent() == Some(&self.path)
            && file.extension().is_some_and(|extension| extension == DLL_EXTENSION)
            && name.starts_with(&self.prefix)
            && !name.starts_with('.')
    }
}

/// The plugins of this process, by name. Clones share them, so a reload reaches all.
#[derive(Clone)]
pub struct Plugins {
    by_name: Arc<Mutex<BTreeMap<String, LoadedPlugin>>>,
    folders: Vec<Folder>,
    /// A program that answers [`PROBE_FLAG`].
    prober: PathBuf,
}

impl Plugins {
    /// Only the plugins that are linked in.
    pub fn built_in(entries: &[&'static Entry]) -> Result<Self> {
        let plugins = Self { by_name: Arc::default(), folders: Vec::new(), prober: PathBuf::new() };
        for entry in entries {
            plugins.adopt(&LoadedPlugin::new(entry, None, usize::MAX)?);
        }
        Ok(plugins)
    }

    /// Adds the libraries in `folders` and beside `program`, which also tries each of them out
    /// in a process of its own. Returns a message for each one that was rejected.
    pub fn search(&mut self, folders: &[PathBuf], program: &Path) -> Result<Vec<String>> {
        self.prober = program.into();
        let given = folders.iter().map(|folder| (folder.as_path(), String::new()));
        let beside = program.parent().map(|folder| (folder, format!("{DLL_PREFIX}leitstand_")));
        let mut rejected = Vec::new();
        for (rank, (path, prefix)) in given.chain(beside).enumerate() {
            let context = || format!("cannot read the plugin folder {}", path.display());
            let folder = Folder { path: path.canonicalize().with_context(context)?, prefix, rank };
            let entries = std::fs::read_dir(&folder.path).with_context(context)?;
            let mut files: Vec<_> = entries
                .flatten()
                .map(|entry| entry.path())
                .filter(|file| folder.holds(file))
                .collect();
            files.sort();
            for file in files {
                match library::load(&file, rank, program) {
                    Ok(plugin) => self.adopt(&plugin),
                    Err(error) => {
                        rejected.push(format!("{} is not used: {error:#}", file.display()))
                    }
                }
            }
            self.folders.push(folder);
        }
        Ok(rejected)
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, LoadedPlugin>> {
        self.by_name.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a plugin of the same name comes earlier in the search.
    fn is_shadowed(&self, plugin: &LoadedPlugin) -> bool {
        self.lock().get(&plugin.manifest.name).is_some_and(|other| other.rank < plugin.rank)
    }

    /// Uses `plugin` from now on, unless it is shadowed.
    pub(crate) fn adopt(&self, plugin: &LoadedPlugin) {
        if !self.is_shadowed(plugin) {
            self.lock().insert(plugin.manifest.name.clone(), plugin.clone());
        }
    }

    /// In the order of their names.
    pub fn list(&self) -> Vec<LoadedPlugin> {
        self.lock().values().cloned().collect()
    }
}
