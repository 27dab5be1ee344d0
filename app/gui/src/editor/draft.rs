//! A file that is being edited: its text, the way back, and saving.

use super::merge::merge;
use leitstand_faces::Document;
use std::collections::VecDeque;
use std::path::Path;

const MOST_STEPS: usize = 500;
const MOST_BYTES: usize = 64 << 20;

/// What undoing returns to besides the text.
#[derive(Clone, Default)]
pub(super) struct Focus {
    /// Whether a symbol's faceplate is on show, and not its drawing.
    pub(super) is_faceplate: bool,
    /// The places of elements, in the order in which they were selected.
    pub(super) selection: Vec<usize>,
}

pub(super) struct Draft {
    pub(super) document: Document,
    pub(super) body: String,
    /// What the file said when it was last read or written.
    saved: String,
    undo: VecDeque<(String, Focus)>,
    redo: VecDeque<(String, Focus)>,
}

impl Draft {
    pub(super) fn open(path: &Path) -> Result<Self, String> {
        let document = Document::read(path)?;
        let body = document.body();
        Ok(Self {
            document,
            saved: body.clone(),
            body,
            undo: VecDeque::new(),
            redo: VecDeque::new(),
        })
    }

    pub(super) fn is_changed(&self) -> bool {
        self.body != self.saved
    }

    /// Says whether it differs from the one before.
    pub(super) fn replace(&mut self, document: Document, before: &Focus) -> bool {
        let body = document.body();
        // Parsed again, so that the next change starts from just what a saved file would give.
        let Some(document) = document.with_body(&body).ok().filter(|_| body != self.body) else {
            return false;
        };
        self.document = document;
        self.undo.push_back((std::mem::replace(&mut self.body, body), before.clone()));
        self.redo.clear();
        let kept = MOST_STEPS.min(MOST_BYTES / self.body.len().max(1)).max(1);
        self.undo.drain(..self.undo.len().saturating_sub(kept));
        true
    }

    pub(super) fn can_step(&self, is_back: bool) -> bool {
        !if is_back { &self.undo } else { &self.redo }.is_empty()
    }

    /// Undoes or redoes.
    pub(super) fn step(&mut self, is_back: bool, focus: &mut Focus) -> Option<()> {
        let (from, to) = if is_back {
            (&mut self.undo, &mut self.redo)
        } else {
            (&mut self.redo, &mut self.undo)
        };
        let (body, then) = from.pop_back()?;
        self.document = self.document.with_body(&body).ok()?;
        to.push_back((std::mem::replace(&mut self.body, body), std::mem::replace(focus, then)));
        Some(())
    }

    pub(super) fn is_behind(&self) -> bool {
        Document::read(&self.document.path).is_ok_and(|file| file.body() != self.saved)
    }

    /// Takes in what has been changed outside, and says whether there was any. It fails, and
    /// changes nothing, if that cannot be joined with the edits made here.
    pub(super) fn catch_up(&mut self) -> Result<bool, String> {
        let file = Document::read(&self.document.path)?;
        let theirs = file.body();
        let is_news = theirs != self.saved;
        let body = match (is_news, self.is_changed()) {
            (false, _) => Some(self.body.clone()),
            (true, false) => Some(theirs.clone()),
            (true, true) => merge(&self.saved, &self.body, &theirs),
        };
        self.document = (body.and_then(|body| file.with_body(&body).ok()))
            .ok_or("the file has been changed outside, in lines that you have changed too")?;
        if is_news {
            // Undoing must not undo the other's edit, so each step takes it in as well.
            for steps in [&mut self.undo, &mut self.redo] {
                let joined = steps.drain(..).rev().take(50).map_while(|(body, focus)| {
                    Some((
                        merge(&self.saved, &body, &theirs)?,
                        Focus { selection: Vec::new(), ..focus },
                    ))
                });
                *steps = Vec::from_iter(joined).into_iter().rev().collect();
            }
            (self.body, self.saved) = (self.document.body(), theirs);
        }
        Ok(is_news)
    }

    /// It refuses if the file has changed since [`Self::catch_up`].
    pub(super) fn save(&mut self) -> Result<(), String> {
        self.document.save()?;
        self.saved = self.body.clone();
        Ok(())
    }
}

/// Writes a file that is not there yet.
pub(super) fn create(path: &Path, content: &[u8]) -> Result<(), String> {
    if path.symlink_metadata().is_ok() {
        return Err(format!("{} exists already", path.file_name().unwrap_or_default().display()));
    }
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder)
        .map_err(|it| format!("cannot create {}: {it}", folder.display()))?;
    leitstand_engine::disk::create(path, |file| Ok(file.write_all(content)?))
        .map_err(|it| format!("{it:#}"))
}

/// A name for a file, from a title.
pub(super) fn file_name(title: &str) -> Result<String, String> {
    let lower = title.to_lowercase();
    let words =
        Vec::from_iter(lower.split(|c: char| !c.is_alphanumeric()).filter(|it| !it.is_empty()));
    let name: String = words.join("-").chars().take(60).collect();
    if name.is_empty() { Err("give it a name with a letter or a digit".into()) } else { Ok(name) }
}
