//! The archive's file: its tables, and the binary formats in them.

pub(crate) mod chunks;
mod codec;
mod coding;
pub(crate) mod database;
pub(crate) mod entries;
pub(crate) mod epochs;
pub(crate) mod horizons;
pub(crate) mod journal;
mod lattice;
pub(crate) mod log;
pub(crate) mod outbox;
mod outline;
pub(crate) mod runs;
pub(crate) mod signals;
pub(crate) mod stages;

/// A signal's row in the table `signals`. Unlike its number on the bus, it never changes.
pub(crate) type Key = u32;
