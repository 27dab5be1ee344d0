//! The queue between the engine's thread and the thread that writes.
//!
//! At [`LONG`] it holds a virtual clock. The real clock runs on, and at [`FULL`] new data is
//! dropped and counted, so that the plant outlives a failed disk.

use crate::writer::{Pending, Writer};
use anyhow::{Result, anyhow};
use leitstand_plugin_api::{Event, Samples, Time, Waker};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

/// In bytes.
const LONG: usize = 8 << 20;
const FULL: usize = 256 << 20;
const BYTES_OF_AN_EVENT: usize = 400;

/// How long data waits at most before it is written.
const PATIENCE: Duration = Duration::from_millis(500);

pub(crate) struct Queue {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<Result<(), Unwritten>>>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    urgent: Condvar,
}

#[derive(Default)]
struct State {
    pending: Pending,
    /// Set to end the thread, and true if the log is to be compacted first.
    finish: Option<bool>,
    error: Option<String>,
    lost: u64,
    stored: Option<u64>,
}

/// What the writer could not store before it ended, and why.
pub(crate) type Unwritten = (Box<Pending>, anyhow::Error);

/// How the writer is doing.
pub(crate) struct Report {
    pub(crate) is_long: bool,
    /// How many samples and events wait.
    pub(crate) depth: usize,
    pub(crate) error: Option<String>,
    /// How much was dropped, once there is room again.
    pub(crate) lost: Option<u64>,
    /// The number of samples written, if it has changed.
    pub(crate) stored: Option<u64>,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn bytes(&self) -> usize {
        self.pending.samples.bytes() + self.pending.events.len() * BYTES_OF_AN_EVENT
    }
}

impl Queue {
    pub(crate) fn start(writer: Writer, first: Pending, waker: Waker) -> Result<Self> {
        let shared = Arc::new(Shared::default());
        shared.lock().pending = first;
        shared.lock().stored = Some(0);
        let theirs = shared.clone();
        let thread = std::thread::Builder::new()
            .name("archive".into())
            .spawn(move || work(writer, &theirs, waker))?;
        Ok(Self { shared, thread: Some(thread) })
    }

    pub(crate) fn push(&self, now: Time, samples: Samples<'_>, events: &[Event]) -> Report {
        let mut state = self.shared.lock();
        state.pending.alive = now;
        let is_full = state.bytes() >= FULL;
        if is_full {
            state.lost += (samples.len() + events.len()) as u64;
        } else {
            state.pending.samples.append(samples);
            state.pending.events.extend_from_slice(events);
        }
        let is_long = state.bytes() >= LONG;
        if is_long {
            self.shared.urgent.notify_one();
        }
        Report {
            is_long,
            depth: state.pending.samples.len() + state.pending.events.len(),
            error: state.error.clone().or_else(|| is_full.then(|| "the disk is too slow".into())),
            lost: (!is_full && state.lost > 0).then(|| std::mem::take(&mut state.lost)),
            stored: state.stored.take(),
        }
    }

    /// Writes what is left, and ends the thread.
    pub(crate) fn finish(mut self, now: Time, compact: bool) -> Result<(), Unwritten> {
        self.shared.lock().pending.alive = now;
        self.end(compact)
    }

    fn end(&mut self, compact: bool) -> Result<(), Unwritten> {
        let Some(thread) = self.thread.take() else { return Ok(()) };
        self.shared.lock().finish = Some(compact);
        self.shared.urgent.notify_one();
        let ended = thread
            .join()
            .unwrap_or_else(|_| Err((Box::default(), anyhow!("the archive's thread panicked"))));
        ended.map_err(|(mut unwritten, error)| {
            let later = std::mem::take(&mut self.shared.lock().pending);
            unwritten.samples.append(later.samples.iter());
            unwritten.events.extend(later.events);
            (unwritten, error)
        })
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        // Only an instance that has failed gets here unfinished, and its failure is reported.
        let _ = self.end(false);
    }
}

fn work(mut writer: Writer, shared: &Shared, waker: Waker) -> Result<(), Unwritten> {
    let mut taken = Pending::default();
    let (mut failing, mut stored) = (false, 0);
    loop {
        let is_calm =
            |state: &mut State| state.finish.is_none() && (failing || state.bytes() < LONG);
        let waited = shared.urgent.wait_timeout_while(shared.lock(), PATIENCE, is_calm);
        let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        // After a failure, what was taken is tried again before anything newer.
        let finish = state.finish;
        let is_last = finish.is_some() && !failing;
        if !failing {
            let was_long = state.bytes() >= LONG;
            std::mem::swap(&mut taken, &mut state.pending);
            state.pending.alive = taken.alive;
            if was_long {
                waker.wake();
            }
        }
        drop(state);

        let write = std::panic::AssertUnwindSafe(|| {
            if finish == Some(true) {
                writer.be_patient()?;
            }
            writer.write(&taken, is_last && finish == Some(true))
        });
        let result =
            std::panic::catch_unwind(write).unwrap_or_else(|_| Err(anyhow!("writing panicked")));
        if is_last || (finish.is_some() && result.is_err()) {
            return result.map_err(|error| (Box::new(taken), error));
        }

        let mut state = shared.lock();
        state.error = result.as_ref().err().map(|error| format!("{error:#}"));
        if result.is_ok() {
            stored += taken.samples.len() as u64;
            state.stored = Some(stored);
            taken.samples.clear();
            taken.events.clear();
        }
        if std::mem::replace(&mut failing, result.is_err()) != failing {
            waker.wake();
        }
    }
}
