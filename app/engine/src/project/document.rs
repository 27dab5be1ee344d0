//! `plant.toml` and the files that it includes, gathered into one document.

use super::{FORMAT, Files, signal_list};
use crate::calendar::Calendar;
use jiff::tz::TimeZone;
use leitstand_plugin_api::Interval;
use leitstand_plugin_api::config::{Entry, Item, Node, Problems, Spanned};
use serde::Deserialize;
use std::collections::{HashMap, HashSet};
use std::time::Duration;

/// The tables that any file of the plant may have.
const PARTS: [&str; 4] = ["device", "template", "signal", "adjust"];

#[derive(Default, Deserialize)]
#[serde(default)]
struct Header {
    format: Option<Spanned<u32>>,
    name: Option<String>,
    timezone: Option<Spanned<String>>,
    warm_up: Interval,
    include: Vec<Spanned<String>>,
    rights: Rights,
}

/// The names of those who may use a mask; without a list, anyone may.
#[derive(Default, Deserialize)]
pub struct Rights {
    pub master_data: Option<Vec<String>>,
    pub archive: Option<Vec<String>>,
}

/// An included file has no keys but the parts.
#[derive(Deserialize)]
struct NoHeader {}

pub(super) struct Document {
    pub(super) name: String,
    pub(super) calendar: Calendar,
    pub(super) timezone: Option<String>,
    pub(super) warm_up: Duration,
    pub(super) rights: Rights,
    pub(super) devices: Vec<Entry>,
    pub(super) templates: Vec<Entry>,
    pub(super) signals: Vec<Entry>,
    pub(super) adjustments: Vec<Entry>,
}

/// `None` if a file cannot be read: whatever it defines would be reported as missing.
pub(super) fn read(files: &mut Files) -> Option<Document> {
    let main = files.location().file().to_owned();
    let root = files.read_toml(&main)?;
    check_format(&root, files.problems())?;
    let header: Header = root.read_beside(&PARTS, files.problems()).unwrap_or_default();
    let timezone = header.timezone.and_then(|name| zone(name, files.problems()));
    let address = files.location().address();
    let mut document = Document {
        name: header
            .name
            .unwrap_or_else(|| address.file_name().unwrap_or_default().to_string_lossy().into()),
        calendar: Calendar(
            timezone.as_ref().map_or_else(TimeZone::system, |(_, zone)| zone.clone()),
        ),
        timezone: timezone.map(|(name, _)| name),
        warm_up: header.warm_up.0,
        rights: header.rights,
        devices: Vec::new(),
        templates: Vec::new(),
        signals: Vec::new(),
        adjustments: Vec::new(),
    };
    document.absorb(root, files.problems());

    // A pattern such as `*.toml` does not mean these.
    let own = [main.with_file_name(crate::access::FILE), main];
    let mut seen = HashSet::from(own.map(|path| path.canonicalize().unwrap_or(path)));
    let mut is_whole = true;
    for pattern in &header.include {
        let paths = files.matching(pattern).and_then(|paths| {
            if paths.is_empty() {
                Err("no file of the project has this name".into())
            } else {
                Ok(paths)
            }
        });
        let paths = paths.map_err(|cause| _ = files.problems().error(pattern.span, cause));
        is_whole &= paths.is_ok();
        for path in paths.unwrap_or_default() {
            if seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())) {
                is_whole &= document.include(files, &path).is_some();
            }
        }
    }
    keep_first(&mut document.devices, "device", files.problems());
    keep_first(&mut document.templates, "template", files.problems());
    keep_first(&mut document.adjustments, "adjustment", files.problems());
    is_whole.then_some(document)
}

impl Document {
    fn include(&mut self, files: &mut Files, path: &std::path::Path) -> Option<()> {
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            let node = files.read_toml(path)?;
            node.read_beside::<NoHeader>(&PARTS, files.problems());
            self.absorb(node, files.problems());
        } else {
            self.signals.extend(signal_list::read(files, path)?);
        }
        Some(())
    }

    fn absorb(&mut self, mut file: Node, problems: &mut Problems) {
        for (key, entries) in PARTS.into_iter().zip([
            &mut self.devices,
            &mut self.templates,
            &mut self.signals,
            &mut self.adjustments,
        ]) {
            match file.take(key) {
                Some(Node { item: Item::Table(found), .. }) => entries.extend(found),
                Some(other) => {
                    _ = problems.error(other.span, format!("expected tables like `[{key}.NAME]`"))
                }
                None => {}
            }
        }
    }
}

/// A newer format is refused before anything else is read, since the rest may mean anything.
fn check_format(root: &Node, problems: &mut Problems) -> Option<()> {
    match root.get("format") {
        Some(Node { item: Item::Int(format), span }) if !(1..=FORMAT.into()).contains(format) => {
            let problem = problems.error(
                *span,
                format!(
                    "this project has format {format}, and this Leitstand reads format {FORMAT}"
                ),
            );
            if *format > 0 {
                problem.help("use a newer Leitstand");
            }
            return None;
        }
        Some(_) => {}
        None => {
            _ = problems
                .warning(root.span, "the file does not say its format")
                .help("begin it with `format = 1`")
        }
    }
    Some(())
}

fn zone(name: Spanned<String>, problems: &mut Problems) -> Option<(String, TimeZone)> {
    if let Ok(zone) = TimeZone::get(&name) {
        return Some((name.value, zone));
    }
    let known: Vec<_> = jiff::tz::db().available().map(|name| name.to_string()).collect();
    let problem = problems.unknown(name.span, "time zone", &name, known.iter().map(String::as_str));
    problem.help.get_or_insert("write it like \"Europe/Berlin\" or \"UTC\"".into());
    None
}

/// Reports and drops the second definitions of a name.
fn keep_first(entries: &mut Vec<Entry>, what: &str, problems: &mut Problems) {
    let mut first = HashMap::new();
    entries.retain(|entry| {
        let earlier = *first.entry(entry.key.clone()).or_insert(entry.span);
        if earlier != entry.span {
            problems
                .error(entry.span, format!("the {what} `{}` is defined twice", entry.key))
                .related(earlier, "first here");
        }
        earlier == entry.span
    });
}

impl Files {
    /// A TOML file beside `plant.toml` that a project need not have.
    pub(crate) fn read_optional(&mut self, name: &str) -> Option<Node> {
        let path = self.location().folder().join(name);
        self.watch(&path);
        // One that cannot be looked at is not missing, and reading it says why.
        let is_missing =
            path.symlink_metadata().is_err_and(|it| it.kind() == std::io::ErrorKind::NotFound);
        (!is_missing).then(|| self.read_toml(&path))?
    }
}
