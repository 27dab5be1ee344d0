//! The screen or the symbol that is being edited, read as it stands.

use super::change::Change;
use super::draft::{self, Draft, Focus};
use crate::link::Link;
use crate::screen::{Element, Library, Reader, Screen, Sheet, in_one_line};
use egui::{Pos2, vec2};
use leitstand_engine::access::Role;
use leitstand_engine::project::{Example, Files, Project};
use leitstand_faces::Document;
use leitstand_plugin_api::Event;
use leitstand_plugin_api::config::{Node, Problems};
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

/// What a text reads as.
pub(super) struct Drawing {
    pub(super) node: Node,
    pub(super) sheet: Sheet,
    /// Those of a symbol.
    pub(super) ports: Vec<(String, Pos2)>,
    /// The first error anywhere in the file.
    pub(super) flaw: Option<String>,
    /// Whether its texts have their true sizes yet, which takes a frame's fonts.
    pub(super) is_measured: bool,
}

pub(super) struct Work {
    pub(super) name: String,
    pub(super) is_symbol: bool,
    pub(super) draft: Draft,
    pub(super) focus: Focus,
    pub(super) drawing: Drawing,
    pub(super) project: Arc<Project>,
    pub(super) library: Library,
    /// Rises whenever the library is read again.
    pub(super) edition: u64,
    /// What came of the last thing that was done.
    pub(super) notice: Option<Result<String, String>>,
    /// Why the file, as it is on the disk, cannot be joined with the draft.
    pub(super) conflict: Option<String>,
}

impl Work {
    pub(super) fn open(name: &str, is_symbol: bool, link: &Link) -> Result<Self, String> {
        let folder = link.location.folder().join(if is_symbol { "symbols" } else { "screens" });
        let node = Node::table(Default::default(), Vec::new());
        let mut work = Self {
            name: name.into(),
            is_symbol,
            draft: Draft::open(&folder.join(format!("{name}.toml")))?,
            focus: Focus::default(),
            drawing: Drawing {
                node,
                sheet: Sheet::default(),
                ports: Vec::new(),
                flaw: None,
                is_measured: false,
            },
            project: link.project.clone(),
            library: Library::read(&mut Files::new(&link.location)),
            edition: 0,
            notice: None,
            conflict: None,
        };
        work.refresh();
        Ok(work)
    }

    pub(super) fn title(&self) -> String {
        let title = self.draft.document.get(&["title"]).and_then(|it| it.as_str());
        title.unwrap_or(&self.name).into()
    }

    pub(super) fn elements(&self) -> &[Element] {
        &self.drawing.sheet.elements
    }

    pub(super) fn selected(&self) -> impl Iterator<Item = &Element> + Clone {
        self.focus.selection.iter().filter_map(|place| self.elements().get(*place))
    }

    /// The keys that lead to the table with the drawing's `size` and its elements.
    pub(super) fn root(&self) -> &'static [&'static str] {
        if self.focus.is_faceplate { &["faceplate"] } else { &[] }
    }

    pub(super) fn read(&self, body: &str) -> Drawing {
        let mut problems = Problems::default();
        let node = Node::parse(u32::MAX, body, &mut problems);
        let reader = Reader::new(&self.project, &self.library, &mut problems);
        let empty = || Sheet { size: vec2(300.0, 200.0), ..Sheet::default() };
        let (sheet, ports) = match self.is_symbol {
            false => (reader.screen(&self.name, &node).sheet, Vec::new()),
            true => match reader.example(&self.name, &node) {
                Some(filled) if !self.focus.is_faceplate => {
                    (filled.symbol.sheet, filled.symbol.ports)
                }
                filled => (filled.and_then(|it| it.faceplate).unwrap_or_else(empty), Vec::new()),
            },
        };
        let flaw = problems.iter().find(|it| it.is_error).map(in_one_line);
        Drawing { node, sheet, ports, flaw, is_measured: false }
    }

    /// The first error that a new symbol would have.
    pub(super) fn flaw_of_symbol(&self, name: &str, text: &str) -> Option<String> {
        let mut problems = Problems::default();
        let node = Node::parse(u32::MAX, text, &mut problems);
        Reader::new(&self.project, &self.library, &mut problems).example(name, &node);
        problems.iter().find(|it| it.is_error).map(in_one_line)
    }

    pub(super) fn refresh(&mut self) {
        self.drawing = self.read(&self.draft.body);
        let count = self.elements().len();
        self.focus.selection.retain(|place| *place < count);
    }

    /// Tries a change without making it.
    pub(super) fn try_out(
        &self,
        edit: impl FnOnce(&mut Change<'_>) -> Result<(), String>,
    ) -> Result<(Document, Vec<usize>), String> {
        let mut change = Change::new(self);
        edit(&mut change)?;
        Ok((change.document, change.selection))
    }

    /// One step for undoing. If `edit` fails, nothing is changed and its reason is shown.
    pub(super) fn edit(&mut self, edit: impl FnOnce(&mut Change<'_>) -> Result<(), String>) {
        match self.try_out(edit) {
            Ok((document, selection)) => {
                self.notice = None;
                if self.draft.replace(document, &self.focus) {
                    self.focus.selection = selection;
                    self.refresh();
                }
            }
            Err(reason) => self.notice = Some(Err(reason)),
        }
    }

    pub(super) fn step(&mut self, is_back: bool) {
        self.draft.step(is_back, &mut self.focus);
        self.notice = None;
        self.refresh();
    }

    /// These elements, with all that are in the same outermost groups.
    pub(super) fn with_groups(&self, places: &[usize]) -> Vec<usize> {
        let outermost = |place: &usize| {
            self.elements()[*place].group.split('/').next().filter(|it| !it.is_empty())
        };
        let (groups, given) =
            (BTreeSet::from_iter(places.iter().filter_map(outermost)), BTreeSet::from_iter(places));
        let is_joined = |place: &usize| {
            !given.contains(place) && outermost(place).is_some_and(|it| groups.contains(it))
        };
        places.iter().copied().chain((0..self.elements().len()).filter(is_joined)).collect()
    }

    /// Adds elements to the selection, with their groups.
    pub(super) fn select(&mut self, places: &[usize]) {
        let old = BTreeSet::from_iter(self.focus.selection.iter().copied());
        let new = self.with_groups(places).into_iter().filter(|place| !old.contains(place));
        self.focus.selection.extend(new);
    }

    /// Adds an element to the selection or takes it out, with its group.
    pub(super) fn toggle(&mut self, place: usize) {
        if !self.focus.selection.contains(&place) {
            return self.select(&[place]);
        }
        let group = self.with_groups(&[place]);
        self.focus.selection.retain(|it| !group.contains(it));
    }

    /// Reads again all that lies outside the draft.
    pub(super) fn follow(&mut self, link: &Link) {
        (self.project, self.library) =
            (link.project.clone(), Library::read(&mut Files::new(&link.location)));
        self.edition += 1;
        let news = self.draft.catch_up();
        if news == Ok(true) {
            self.focus.selection.clear();
            self.notice =
                Some(Ok("The file was changed outside, and that change is taken in".into()));
        }
        self.conflict = news.err();
        self.refresh();
    }

    /// Says whether all is on the disk now.
    pub(super) fn save(&mut self, link: &mut Link) -> bool {
        self.follow(link);
        let saved = self.write(link).map_err(|reason| format!("Not saved: {reason}"));
        self.notice.insert(saved).is_ok()
    }

    fn write(&mut self, link: &mut Link) -> Result<String, String> {
        link.desk.may(Role::Engineer)?;
        self.conflict.clone().map_or(Ok(()), Err)?;
        if !self.draft.is_changed() {
            return Ok("There is nothing to save".into());
        }
        // A file with an error would keep the whole project from being opened.
        if let Some(flaw) = self.drawing.flaw.clone() {
            let faulty = self.elements().iter().position(|it| it.flaw.is_some());
            self.focus.selection = faulty.into_iter().collect();
            return Err(flaw);
        }
        let (path, files) = (self.draft.document.path.clone(), || Files::new(&link.location));
        let check = |mut files: Files| {
            Screen::read_all(&mut files, &self.project);
            files.report()
        };
        if self.is_symbol {
            let report = check(files().with_draft(&path, self.draft.body.clone()));
            if report.errors > 0 && report.errors > check(files()).errors {
                return Err(format!("a use would break: {}", report.headline()));
            }
        }
        self.draft.save()?;
        Ok(journal(&path, link))
    }

    /// Ends a conflict: the file is read again, after the draft has perhaps been saved beside it.
    pub(super) fn give_way(&mut self, keeps_copy: bool, link: &mut Link) {
        let path = self.draft.document.path.clone();
        let mut resolve = || {
            let mut notice = "Your edits are discarded".to_string();
            if keeps_copy {
                // In the place of a file that is gone; else under a name that is not read.
                let copies = (1..1000).map(|it| path.with_extension(format!("toml.mine{it}")));
                let free = [path.clone()]
                    .into_iter()
                    .chain(copies)
                    .find(|it| it.symlink_metadata().is_err());
                let copy = free.ok_or("there are too many copies")?;
                draft::create(&copy, self.draft.document.text().as_bytes())?;
                notice = journal(&copy, link);
            }
            self.draft = Draft::open(&path).map_err(|reason| format!("{notice}; {reason}"))?;
            Ok(notice)
        };
        self.notice = Some(resolve());
        self.focus.selection.clear();
        self.follow(link);
    }
}

/// Notes that a file has been written, and returns what to tell the user.
pub(super) fn journal(path: &Path, link: &mut Link) -> String {
    let name = path
        .strip_prefix(link.location.folder())
        .unwrap_or(path)
        .display()
        .to_string()
        .replace('\\', "/");
    let event = Event::new(link.live().now, "editor", "", "saved").value(&name);
    link.desk.note(event.user(link.desk.user()).text(format!("{name} saved")));
    match Example::named(&link.location.address()) {
        Some(example) => format!(
            "Saved {name}, but an example forgets its edits when it is closed. To keep them, work on a copy: leitstand new DIR --from {}",
            example.name
        ),
        None => format!("Saved {name}"),
    }
}
