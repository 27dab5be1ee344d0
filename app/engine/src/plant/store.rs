//! The data folder's lock, and the little that the host itself keeps there: `state.toml`.

use anyhow::{Context, Result, anyhow, bail};
use crossbeam_channel::{Receiver, Sender};
use leitstand_plugin_api::Value;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::Duration;

const FORMAT: u32 = 1;
/// The least time between two writes, so that a busy set point does not wear the disk out.
const REST: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(2);

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct State {
    format: u32,
    /// Whether the plant has run on the real clock.
    has_been_live: bool,
    /// Those that have been written. A name that the project has lost is kept all the same.
    set_points: BTreeMap<String, Value>,
}

enum Change {
    SetPoint(String, Value),
    Live,
}

/// Holds the data folder for one running plant, and writes on a thread of its own.
pub(crate) struct Store {
    /// As it was found, but with the set points that have been written since.
    found: State,
    /// Unbounded, but the thread empties it into its map between any two writes.
    changes: Option<Sender<Change>>,
    results: Receiver<Result<()>>,
    thread: Option<JoinHandle<Result<()>>>,
    _lock: File,
}

impl Store {
    pub(crate) fn open(folder: &Path) -> Result<Self> {
        let shown = folder.display();
        let lock = fs::create_dir_all(folder)
            .and_then(|()| File::options().create(true).append(true).open(folder.join("lock")))
            .with_context(|| format!("cannot use the data folder {shown}"))?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => bail!(
                "another Leitstand is running on the data folder {shown}; end it, or give --data"
            ),
            Err(TryLockError::Error(error)) => {
                return Err(error).with_context(|| format!("cannot lock the data folder {shown}"));
            }
        }
        let path = folder.join("state.toml");
        let found = read(&path).with_context(|| {
            format!("cannot read {} (removing it resets the set points)", path.display())
        })?;

        let (changes, inbox) = crossbeam_channel::unbounded();
        let (outbox, results) = crossbeam_channel::unbounded();
        let state = found.clone();
        let thread = std::thread::Builder::new()
            .name("set points".into())
            .spawn(move || work(path, state, &inbox, &outbox))?;
        Ok(Self { found, changes: Some(changes), results, thread: Some(thread), _lock: lock })
    }

    pub(crate) fn has_been_live(&self) -> bool {
        self.found.has_been_live
    }

    pub(super) fn set_point(&self, name: &str) -> Option<Value> {
        self.found.set_points.get(name).cloned()
    }

    pub(super) fn set(&mut self, name: &str, value: Value) {
        self.found.set_points.insert(name.into(), value.clone());
        self.send(Change::SetPoint(name.into(), value));
    }

    pub(crate) fn note_live(&self) {
        self.send(Change::Live);
    }

    fn send(&self, change: Change) {
        // Should the thread have died, closing reports it.
        let _ = self.changes.as_ref().map(|changes| changes.send(change));
    }

    /// How the last write went, if there has been one since the last call.
    pub(super) fn take_result(&self) -> Option<Result<()>> {
        if self.results.is_empty() { None } else { self.results.try_iter().last() }
    }

    /// Writes what is left.
    pub(super) fn close(&mut self) -> Result<()> {
        self.changes = None;
        self.thread.take().map_or(Ok(()), |thread| {
            thread.join().map_err(|_| anyhow!("storing the set points panicked"))?
        })
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        // Only a plant that failed to start gets here unclosed, and that failure is reported.
        let _ = self.close();
    }
}

fn read(path: &Path) -> Result<State> {
    let text = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
        bytes => leitstand_table::decode("it", &bytes?)?,
    };
    let state: State = toml::from_str(&text)?;
    if state.format > FORMAT {
        bail!("it has format {}, and this Leitstand knows format {FORMAT}", state.format);
    }
    Ok(State { format: FORMAT, ..state })
}

fn work(
    path: PathBuf,
    mut state: State,
    changes: &Receiver<Change>,
    results: &Sender<Result<()>>,
) -> Result<()> {
    let mut is_unsaved = false;
    loop {
        let first = if is_unsaved {
            changes.recv_timeout(RETRY)
        } else {
            changes.recv().map_err(Into::into)
        };
        if first.as_ref().is_err_and(|error| error.is_disconnected()) {
            return if is_unsaved { write(&path, &state) } else { Ok(()) };
        }
        for change in first.into_iter().chain(changes.try_iter().take(changes.len())) {
            match change {
                Change::SetPoint(name, value) => _ = state.set_points.insert(name, value),
                Change::Live => state.has_been_live = true,
            }
        }
        let result = write(&path, &state);
        is_unsaved = result.is_err();
        let _ = results.send(result);
        if !changes.is_empty() {
            std::thread::sleep(REST);
        }
    }
}

/// Replaces the file in one move, so that a crash leaves either the old or the new one.
fn write(path: &Path, state: &State) -> Result<()> {
    let draft = path.with_extension("toml.new");
    let write = || {
        let mut file = File::create(&draft)?;
        file.write_all(toml::to_string(state)?.as_bytes())?;
        file.sync_all()?;
        anyhow::Ok(fs::rename(&draft, path)?)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}
