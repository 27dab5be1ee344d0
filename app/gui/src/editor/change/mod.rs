//! One edit of a drawing's file. It touches only the values that it must.

mod arranging;
mod binding;
mod copying;
mod extracting;
mod list;
mod piping;

pub(super) use arranging::{Edge, extent};
pub(super) use extracting::{Parameter, suggest_parameters};
pub(super) use piping::End;

use super::work::Work;
use crate::screen::Element;
use egui::Vec2;
use leitstand_faces::Document;
use std::collections::BTreeSet;
use toml_edit::{Array, Item, Value};

pub(super) type Outcome = Result<(), String>;

pub(super) struct Change<'a> {
    /// As it was before the change.
    work: &'a Work,
    pub(super) document: Document,
    pub(super) selection: Vec<usize>,
    /// The ids that are taken, with those given in this change.
    ids: BTreeSet<String>,
}

impl<'a> Change<'a> {
    pub(super) fn new(work: &'a Work) -> Self {
        let ids = work.elements().iter().map(|it| it.id.clone()).collect();
        Self {
            work,
            document: work.draft.document.clone(),
            selection: work.focus.selection.clone(),
            ids,
        }
    }

    fn selected(&self) -> Vec<(usize, &'a Element)> {
        self.work.focus.selection.iter().copied().zip(self.work.selected()).collect()
    }

    /// Sets the key at the end of a whole path, or with `None` removes it.
    pub(super) fn put(&mut self, path: &[&str], value: Option<Value>) {
        let plain = |value: &Value| list::plain(value.clone()).to_string();
        let old = self.document.get(path).and_then(Item::as_value);
        match value {
            Some(new)
                if old.is_some_and(|old| {
                    plain(old) == plain(&new)
                        || old.as_str().is_some_and(|it| new.as_str() == Some(it))
                }) => {}
            Some(new) => _ = self.document.set(path, self.work.root().len(), new),
            None if self.document.get(path).is_none() => {}
            None => self.document.remove(path, path.len() - 1),
        }
    }

    fn at_key<T>(root: &[&str], place: usize, key: &str, act: impl FnOnce(&[&str]) -> T) -> T {
        act(&[root, &["element", &place.to_string(), key]].concat())
    }

    fn get(&self, place: usize, key: &str) -> Option<&Item> {
        Self::at_key(self.work.root(), place, key, |path| self.document.get(path))
    }

    fn set(&mut self, place: usize, key: &str, value: impl Into<Value>) {
        Self::at_key(self.work.root(), place, key, |path| self.put(path, Some(value.into())));
    }

    fn unset(&mut self, place: usize, key: &str) {
        Self::at_key(self.work.root(), place, key, |path| self.put(path, None));
    }

    /// What a symbol's parameter decides is left to it.
    fn set_unless_parameter(&mut self, place: usize, key: &str, value: Value) {
        if !self.get(place, key).is_some_and(|old| old.to_string().contains("${")) {
            self.set(place, key, value);
        }
    }

    fn fresh_id(&mut self, like: &str) -> String {
        let id = unused(like, |id| self.ids.contains(id));
        self.ids.insert(id.clone());
        id
    }
}

/// The name itself, or else with the first number at its end that makes it new.
fn unused(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let numbered = (2_usize..).map(|number| format!("{stem}{number}"));
    [name.into()].into_iter().chain(numbered).find(|name| !is_taken(name)).unwrap_or_default()
}

/// To a tenth, and whole if it can be.
fn number(number: f32) -> Value {
    let tenths = (f64::from(number.clamp(-20_000.0, 20_000.0)) * 10.0).round() as i64;
    if tenths % 10 == 0 { (tenths / 10).into() } else { (tenths as f64 / 10.0).into() }
}

pub(super) fn pair(pair: Vec2) -> Value {
    Array::from_iter([pair.x, pair.y].map(number)).into()
}
