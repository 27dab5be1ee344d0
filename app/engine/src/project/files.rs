//! The files of a project that have been read, and the problems found in them.

use super::{Location, Report};
use crate::watch::{self, Stamp, Watchlist};
use leitstand_plugin_api::config::{Node, Problems, Span, Text};
use std::path::{Path, PathBuf};

/// Room for some 300,000 signals in one file.
const MOST_MIB: u64 = 64;

pub struct Files {
    location: Location,
    /// Indexed by the `file` of a span.
    pub(super) texts: Vec<Text>,
    pub(super) problems: Problems,
    pub(crate) watchlist: Watchlist,
    /// What is read in the place of one file.
    draft: Option<(PathBuf, String)>,
}

impl Files {
    pub fn new(location: &Location) -> Self {
        Self {
            location: location.clone(),
            texts: Vec::new(),
            problems: Problems::default(),
            watchlist: Watchlist::default(),
            draft: None,
        }
    }

    /// For trying a change out before it is saved.
    pub fn with_draft(self, path: &Path, content: String) -> Self {
        Self { draft: Some((path.into(), content)), ..self }
    }

    /// Those that have been read.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.watchlist.seen.keys().map(PathBuf::as_path)
    }

    /// The name of the file that a span is in, without its folders.
    pub fn place(&self, span: Span) -> &str {
        let name = self.texts.get(span.file as usize).map_or("", |text| &text.name);
        name.rsplit(std::path::is_separator).next().unwrap_or(name)
    }

    pub fn location(&self) -> &Location {
        &self.location
    }

    pub fn problems(&mut self) -> &mut Problems {
        &mut self.problems
    }

    /// The problems so far, which are then forgotten.
    pub fn report(&mut self) -> Report {
        let report = Report::new(self);
        self.problems = Problems::default();
        report
    }

    /// Parses each `*.toml` in a folder of the project whose name contains `filter`, in the order
    /// of their names, and returns those that have no syntax error, each with its name.
    pub fn read_folder(&mut self, folder: &str, filter: &str) -> Vec<(String, Node)> {
        let paths = self.matching(&format!("{folder}/*.toml")).unwrap_or_default();
        let read = |path: &PathBuf| {
            let name = path.file_stem()?.to_string_lossy().into_owned();
            name.contains(filter).then(|| Some((name, self.read_toml(path)?)))?
        };
        paths.iter().filter_map(read).collect()
    }

    /// The project's files that a pattern with `*` names, sorted. They are watched from now on.
    pub fn matching(&mut self, pattern: &str) -> Result<Vec<PathBuf>, String> {
        let folder = glob::Pattern::escape(&self.location.folder().to_string_lossy());
        let pattern = Path::new(&folder).join(pattern).to_string_lossy().into_owned();
        let paths = watch::matching(&pattern)?;
        paths.iter().for_each(|path| self.watch(path));
        self.watchlist.patterns.insert(pattern);
        Ok(paths)
    }

    /// Call it before reading the file, so that no later change is missed.
    pub(super) fn watch(&mut self, path: &Path) {
        self.watchlist.seen.entry(path.into()).or_insert_with(|| Stamp::of(path));
    }

    /// `None` after a syntax error, because what is left of the file would cause false errors.
    pub(super) fn read_toml(&mut self, path: &Path) -> Option<Node> {
        let content = self.read_with(path, leitstand_table::decode)?;
        let mut problems = Problems::default();
        let node = Node::parse(self.texts.len() as u32, &content, &mut problems);
        self.add(path, content);
        let is_sound = !problems.has_errors();
        self.problems.append(problems);
        is_sound.then_some(node)
    }

    /// Reads a file, and reports if that or `parse` fails.
    pub(super) fn read_with<T>(
        &mut self,
        path: &Path,
        parse: impl FnOnce(&str, &[u8]) -> Result<T, leitstand_table::Error>,
    ) -> Option<T> {
        self.watch(path);
        let name = self.location.show(path);
        let draft =
            self.draft.as_ref().filter(|it| it.0 == path).map(|it| Ok(it.1.clone().into_bytes()));
        let parsed = draft
            .unwrap_or_else(|| leitstand_table::read_bytes(path, MOST_MIB))
            .map_err(|error| format!("cannot read {name}: {error}"))
            .and_then(|bytes| parse(&name, &bytes).map_err(|error| error.to_string()));
        parsed.map_err(|message| _ = self.problems.error(Span::new(u32::MAX, 0..0), message)).ok()
    }

    /// Keeps a file's text for the report, and returns its number.
    pub(super) fn add(&mut self, path: &Path, content: String) -> u32 {
        self.texts.push(Text::new(self.location.show(path), content));
        self.texts.len() as u32 - 1
    }
}
