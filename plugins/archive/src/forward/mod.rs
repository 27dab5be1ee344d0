//! Forwards the archive to PostgreSQL, each sample exactly once.
//!
//! The server keeps the station's `position`. A `round` goes on from there, and its rows and the
//! new position are one transaction. So a crash on either side repeats or omits nothing, and the
//! sender need remember nothing. Samples come from the outbox. Those that it no longer has, or
//! never had, are found by comparing the archive with the server, a `piece` in each round.

mod copy;
mod link;
mod piece;
mod position;
mod round;
mod server;
mod session;
mod target;
#[cfg(test)]
mod tests;
mod thread;

pub(crate) use session::forward_all;
pub(crate) use target::Target;
pub(crate) use thread::Forwarder;
