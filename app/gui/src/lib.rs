//! The window of Leitstand. It reads a mirror of the plant, and sends commands.
//!
//! [`App`] is the whole window without the operating system's part, so the same code runs in
//! [`open_window`], in [`screenshot`] and in tests.

mod app;
mod command;
mod desk;
mod dock;
mod editor;
mod faceplate;
mod focus;
mod format;
mod forms;
mod kept;
mod link;
mod mimic;
mod mirror;
mod native;
mod offscreen;
mod panel;
mod raster;
mod screen;
mod session;
mod shell;
mod sound;
mod theme;
mod travel;
mod trend;
mod views;
mod widgets;
mod workbench;

pub use app::{App, Environment, Subject};
pub use native::open_window;
pub use offscreen::{Shot, screenshot};
pub use screen::Screen;
pub use session::Blueprint;
pub use workbench::{Build, Workbench};
