//! What a screen can refer to besides the plant: symbols, pictures and other screens.

use super::Picture;
use leitstand_engine::project::{Files, Project, with_folders};
use leitstand_plugin_api::config::Node;
use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// It belongs to one edition of the project.
pub(crate) struct Library {
    pub(crate) screens: Vec<String>,
    /// By name. `None` for one with a syntax error, which is reported.
    pub(crate) symbols: BTreeMap<String, Option<Node>>,
    /// By the file's name. Each is read when it is first used.
    pictures: BTreeMap<String, (PathBuf, OnceCell<Loaded>)>,
    subjects: OnceCell<BTreeSet<String>>,
}

type Loaded = Result<Arc<Picture>, String>;

impl Library {
    pub(crate) fn read(files: &mut Files) -> Self {
        let mut stems = |pattern| {
            let paths = files.matching(pattern).unwrap_or_default();
            let stem = |path: &PathBuf| Some(path.file_stem()?.to_string_lossy().into_owned());
            Vec::from_iter(paths.iter().filter_map(stem))
        };
        let screens = stems("screens/*.toml");
        let mut symbols =
            BTreeMap::from_iter(stems("symbols/*.toml").into_iter().map(|it| (it, None)));
        symbols.extend(
            files.read_folder("symbols", "").into_iter().map(|(name, it)| (name, Some(it))),
        );
        let paths = files.matching("pictures/*").unwrap_or_default();
        let entry = |path: PathBuf| {
            Some((path.file_name()?.to_string_lossy().into_owned(), (path, OnceCell::new())))
        };
        let pictures =
            paths.into_iter().filter(|it| Self::is_picture(it)).filter_map(entry).collect();
        Self { screens, symbols, pictures, subjects: OnceCell::new() }
    }

    pub(crate) fn is_picture(path: &Path) -> bool {
        let extension = path.extension().unwrap_or_default();
        Picture::EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
    }

    pub(crate) fn picture_names(&self) -> impl Iterator<Item = &str> {
        self.pictures.keys().map(String::as_str)
    }

    pub(crate) fn picture(&self, name: &str) -> Option<Loaded> {
        let (path, loaded) = self.pictures.get(name)?;
        Some(loaded.get_or_init(|| Picture::read(path).map(Arc::new)).clone())
    }

    /// The names of all signals and folders.
    pub(crate) fn subjects(&self, project: &Project) -> &BTreeSet<String> {
        self.subjects.get_or_init(|| {
            let folders = project.catalog.names().flat_map(with_folders);
            BTreeSet::from_iter(folders).into_iter().map(String::from).collect()
        })
    }
}
