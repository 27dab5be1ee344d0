//! The reports of Leitstand. It knows no window.
//!
//! A [`Definition`] is what the user writes. With a [`Period`] and the history it makes a
//! [`Document`], as does the plant itself in [`describe_plant`]. Each [`Format`] and the window
//! only draw documents, and a [`Schedule`] writes them unasked.

mod chart;
mod coverage;
mod definition;
mod document;
mod figures;
mod inventory;
mod layout;
mod period;
mod schedule;
mod write;

pub use chart::{Chart, Series};
pub use definition::Definition;
pub use document::{Cell, Column, Document, Marks, Section, Table};
pub use inventory::{PLANT, PLANT_TITLE, describe_plant, describe_signal};
pub use period::{Length, Period};
pub use schedule::Schedule;
pub use write::Format;
