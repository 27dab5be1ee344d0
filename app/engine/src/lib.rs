//! The engine of Leitstand. It knows no window, and no plugin by name.
//!
//! [`plugins`] finds the code, [`project`] reads and checks the user's files, and a [`station`]
//! runs the result on a thread of its own. A [`scenario`] drives the same plant step by step.

pub mod access;
pub mod calendar;
pub mod clock;
pub mod console;
pub mod disk;
pub mod entry;
pub mod export;
mod plant;
pub mod plugins;
pub mod project;
pub mod scenario;
pub mod station;
pub mod watch;
