//! Screens and symbols as the files `screens/*.toml` and `symbols/*.toml` describe them, checked
//! against the plant.

mod element;
mod geometry;
pub(crate) mod glyphs;
mod kind;
mod library;
mod parameters;
mod picture;
mod read;
pub(crate) mod route;

pub(crate) use element::*;
pub(crate) use geometry::{Placement, Port, arc};
pub(crate) use kind::{Kind, machine};
pub(crate) use library::Library;
pub(crate) use parameters::Arguments;
pub(crate) use picture::Picture;
pub(crate) use read::{Reader, in_one_line};

use egui::Vec2;
use leitstand_engine::project::{Files, Project};
use leitstand_plugin_api::{SignalId, SignalInfo};
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

/// A drawing: that of a screen, of a symbol, or of a symbol's faceplate.
#[derive(Default)]
pub(crate) struct Sheet {
    pub(crate) size: Vec2,
    pub(crate) background: Option<Arc<Picture>>,
    /// One for each in the file. Later ones lie on top.
    pub(crate) elements: Vec<Element>,
}

/// A picture of a part of the plant. Its coordinates are scaled to fit the window.
pub struct Screen {
    /// The name of its file, without `.toml`.
    pub(crate) name: String,
    pub(crate) title: String,
    pub(crate) sheet: Sheet,
    order: i64,
    subjects: BTreeSet<String>,
    signals: BTreeSet<SignalId>,
}

impl Screen {
    /// Reads the project's screens and symbols, and reports what is wrong with them.
    pub fn read_all(files: &mut Files, project: &Project) -> Vec<Self> {
        let nodes = files.read_folder("screens", "");
        let library = Library::read(files);
        for name in library.symbols.keys() {
            Reader::new(project, &library, files.problems()).check_symbol(name);
        }
        let mut screens = Vec::from_iter(nodes.iter().map(|(name, node)| {
            Reader::new(project, &library, files.problems()).screen(name, node)
        }));
        screens.sort_by_key(|screen| screen.order);
        screens
    }

    /// The signals and folders whose alarms it shows, each once.
    pub(crate) fn subjects(&self) -> impl Iterator<Item = &str> {
        self.subjects.iter().map(String::as_str)
    }

    /// Whether any element shows, reads or writes a signal.
    pub(crate) fn uses(&self, signal: &SignalInfo) -> bool {
        self.signals.contains(&signal.id) || self.subjects.contains(&signal.name)
    }

    /// The pens and the span of its first trend.
    pub(crate) fn first_trend(&self) -> Option<(Vec<SignalId>, Duration)> {
        self.sheet.elements.iter().find_map(|element| match &element.figure {
            Figure::Trend { signals, span } => Some((signals.clone(), *span)),
            _ => None,
        })
    }

    /// The place of the screen that shows a signal, or else something in the nearest folder above
    /// it. Of equal ones it is the last, for an overview comes first.
    pub(crate) fn best_for(screens: &[Self], signal: &str) -> Option<usize> {
        let shared = |subject: &str| {
            subject.split('.').zip(signal.split('.')).take_while(|(a, b)| a == b).count()
        };
        let nearness = |screen: &Self| screen.subjects().map(shared).max().unwrap_or(0);
        let ranked = screens.iter().map(nearness).enumerate().filter(|(_, nearness)| *nearness > 0);
        ranked.max_by_key(|(_, nearness)| *nearness).map(|(place, _)| place)
    }
}
