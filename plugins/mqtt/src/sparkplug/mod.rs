//! Sparkplug B 3.0: a station as an `edge` node, or as the `host` that mirrors such nodes.
//!
//! Each role has a state machine that knows no socket, clock or disk, and a session that ties it
//! to a `line` and a `store`.

mod clock;
pub(crate) mod config;
mod control;
mod datatype;
mod edge;
mod host;
mod line;
mod metric;
mod portion;
mod proto;
mod store;
#[cfg(test)]
mod tests;
pub(crate) mod tools;
mod topic;

pub(crate) use clock::Clock;
pub(crate) use edge::{Edge, Feed};
pub(crate) use host::Host;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// The least step in time.
const INSTANT: Duration = Duration::from_nanos(1);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waits for a job, or for ever if there is none. It may be cancelled, and the job then stays.
async fn finished<F: Future + Unpin>(job: &mut Option<F>) -> F::Output {
    let Some(running) = job else { return std::future::pending().await };
    let output = running.await;
    *job = None;
    output
}
