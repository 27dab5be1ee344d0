//! Changing the file: for a running plant, by imports and by hand.

pub(crate) mod entry;
pub(crate) mod expiry;
pub(crate) mod import;
pub(crate) mod queue;
mod rename;
mod staging;
mod upkeep;
pub(crate) mod writer;
