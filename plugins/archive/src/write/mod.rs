//! Changing the file: for a running plant, by imports and by hand.

mod backlog;
mod compaction;
pub(crate) mod entry;
pub(crate) mod expiry;
pub(crate) mod import;
pub(crate) mod queue;
mod rename;
mod retention;
mod staging;
mod upkeep;
pub(crate) mod writer;
