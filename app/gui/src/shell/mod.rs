//! What the window does besides showing a plant: its menus, opening projects, and preferences.

mod dialog;
mod menus;
mod opening;
mod preferences;
mod welcome;

pub(crate) use dialog::{Choice, Dialog};
pub(crate) use menus::{bar_ui, project_menu_ui, view_menu_ui};
pub(crate) use opening::{Opening, Progress};
pub(crate) use preferences::Preferences;
pub(crate) use welcome::welcome_ui;
