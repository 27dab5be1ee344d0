//! Puts the window back to a past moment, while the plant runs on.

use crate::link::Link;
use egui::Ui;

/// Opens the time bar, or closes it and returns to the present.
pub(crate) fn toggle(_link: &mut Link) {}

/// The time bar, along the bottom of a window.
pub(crate) fn bar_ui(_ui: &mut Ui, _link: &mut Link) {}
