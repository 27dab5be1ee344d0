//! The screen editor.

use crate::link::Link;
use crate::screen::Screen;
use crate::views::Request;
use egui::Ui;

/// Draws screens, running or being edited, and keeps the edits.
#[derive(Default)]
pub(crate) struct Studio {}

impl Studio {
    pub(crate) fn ui(&mut self, ui: &mut Ui, screen: &Screen, link: &mut Link) -> Option<Request> {
        crate::mimic::screen_ui(ui, screen, link)
    }

    /// What lies over any view, once in each frame.
    pub(crate) fn dialogs_ui(
        &mut self,
        _ui: &Ui,
        _screens: &[Screen],
        _link: &mut Link,
    ) -> Option<Request> {
        None
    }

    /// Begins or ends the editing of a screen.
    pub(crate) fn toggle(&mut self, _screen: &Screen, _link: &Link) {}

    pub(crate) fn ask_for_new_screen(&mut self) {}

    pub(crate) fn is_editing(&self, _screen: &str) -> bool {
        false
    }

    /// The titles of the screens and symbols that have unsaved edits.
    pub(crate) fn unsaved(&self) -> Vec<String> {
        Vec::new()
    }

    /// After the project has been read again.
    pub(crate) fn follow(&mut self, _link: &Link) {}

    pub(crate) fn is_busy(&self) -> bool {
        false
    }
}
