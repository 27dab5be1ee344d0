//! Notices rebuilt plugins, and loads them off the engine's thread.

use super::{LoadedPlugin, Plugins, library};
use anyhow::Result;
use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

/// A build removes the file, creates it and writes it in pieces; it is loaded after this much quiet.
const QUIET: Duration = Duration::from_millis(200);

/// A library that has changed, and what came of loading it.
pub(crate) struct Rebuilt {
    pub(crate) file: PathBuf,
    pub(crate) plugin: Result<LoadedPlugin>,
}

/// Watches for as long as it lives.
pub(crate) struct Watcher {
    _events: RecommendedWatcher,
}

impl Watcher {
    pub(crate) fn start(
        plugins: &Plugins,
        mut on_rebuilt: impl FnMut(Rebuilt) + Send + 'static,
    ) -> Result<Self> {
        let (sender, changes) = crossbeam_channel::unbounded();
        let folders = plugins.folders.clone();
        let mut events =
            notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
                for file in event
                    .into_iter()
                    .filter(|event| changes_content(event.kind))
                    .flat_map(|event| event.paths)
                {
                    if let Some(folder) = folders.iter().find(|folder| folder.holds(&file)) {
                        let _ = sender.send((folder.rank, file));
                    }
                }
            })?;
        for folder in &plugins.folders {
            events.watch(&folder.path, RecursiveMode::NonRecursive)?;
        }

        let plugins = plugins.clone();
        std::thread::Builder::new().name("plugin watcher".into()).spawn(move || {
            while let Ok(first) = changes.recv() {
                let later = std::iter::from_fn(|| changes.recv_timeout(QUIET).ok());
                for (rank, file) in later.chain([first]).collect::<BTreeSet<_>>() {
                    if !file.exists() {
                        continue;
                    }
                    let plugin = library::load(&file, rank, &plugins.prober);
                    if !plugin.as_ref().is_ok_and(|plugin| plugins.is_shadowed(plugin)) {
                        on_rebuilt(Rebuilt { file, plugin });
                    }
                }
            }
        })?;
        Ok(Self { _events: events })
    }
}

fn changes_content(kind: EventKind) -> bool {
    match kind {
        EventKind::Modify(ModifyKind::Metadata(_)) => false,
        EventKind::Access(access) => access == AccessKind::Close(AccessMode::Write),
        _ => true,
    }
}
