//! The data folder's lock, and what the host keeps there: its own `state.toml`, and the states of
//! devices in `devices.state`.

use super::{Override, Overrides};
use crate::clock::Stopwatch;
use crate::disk::replace;
use crate::project::DevicePlan;
use anyhow::{Context, Error, Result, anyhow, bail};
use crossbeam_channel::{Receiver, Sender};
use leitstand_plugin_api::abi::wire::{self, Snapshot};
use leitstand_plugin_api::{CommandId, Value};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

const FORMAT: u32 = 1;
const OWN_FILE: &str = "state.toml";
const STATES_FILE: &str = "devices.state";
/// The least time between two writes, so that a busy set point does not wear the disk out.
const REST: Duration = Duration::from_millis(250);
const RETRY: Duration = Duration::from_secs(2);

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct State {
    format: u32,
    /// Whether the plant has run on the real clock.
    has_been_live: bool,
    /// Whether it has been sped up, which may have taken its clock past the system's.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    has_been_ahead: bool,
    /// Those that have been written. A name that the project has lost is kept all the same.
    set_points: BTreeMap<String, Value>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    overrides: Overrides,
}

/// In MessagePack, followed by its CRC-32.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct States {
    format: u32,
    /// By plugin and device. Those of devices that the project has lost are kept all the same.
    devices: BTreeMap<String, Arc<Snapshot>>,
}

enum Change {
    SetPoint(String, Value),
    Overrides(Overrides),
    Live,
    Ahead,
    State(String, Arc<Snapshot>),
    /// Somebody waits for all that came before.
    Mark(CommandId),
}

/// How a write went.
pub(super) struct Written {
    /// The last mark before it.
    pub(super) mark: CommandId,
    pub(super) failure: Option<String>,
}

/// Holds the data folder for one running plant, and writes on a thread of its own.
pub(crate) struct Store {
    /// As it was found, but with the set points that have been written since.
    found: State,
    states: States,
    folder: PathBuf,
    /// Rung after each write.
    pub(super) doorbell: (Sender<()>, Receiver<()>),
    /// Unbounded, but the thread empties it into its map between any two writes.
    changes: Option<Sender<Change>>,
    results: Receiver<Written>,
    thread: Option<JoinHandle<Result<()>>>,
    lock: Option<File>,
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
        let path = folder.join(OWN_FILE);
        let found = read(&path).with_context(|| {
            format!("cannot read {} (removing it resets set points and overrides)", path.display())
        })?;

        let path = folder.join(STATES_FILE);
        let states = read_states(&path).with_context(|| {
            format!(
                "cannot read {} (removing it resets alarms, counters and hours)",
                path.display()
            )
        })?;

        let (changes, inbox) = crossbeam_channel::unbounded();
        let (outbox, results) = crossbeam_channel::unbounded();
        let doorbell = crossbeam_channel::bounded(1);
        let (folder, ring) = (folder.to_owned(), doorbell.0.clone());
        let scribe = Scribe {
            folder: folder.clone(),
            state: (found.clone(), false),
            states: (states.clone(), false),
        };
        let tell = move |written| {
            // Nobody listens any more while the plant stops, and one ring is as good as two.
            let _ = (outbox.send(written), ring.try_send(()));
        };
        let thread = std::thread::Builder::new()
            .name("store".into())
            .spawn(move || scribe.work(&inbox, tell))?;
        Ok(Self {
            found,
            states,
            folder,
            doorbell,
            changes: Some(changes),
            results,
            thread: Some(thread),
            lock: Some(lock),
        })
    }

    pub(super) fn states_file(&self) -> PathBuf {
        self.folder.join(STATES_FILE)
    }

    pub(super) fn state_of(&self, device: &DevicePlan) -> Option<Snapshot> {
        self.states.devices.get(&owner(device)?).map(|state| Snapshot::clone(state))
    }

    pub(super) fn keep(&mut self, device: &DevicePlan, state: Snapshot) {
        let (Some(owner), state) = (owner(device), Arc::new(state)) else { return };
        self.states.devices.insert(owner.clone(), state.clone());
        self.send(Change::State(owner, state));
    }

    pub(super) fn mark(&self, mark: CommandId) {
        self.send(Change::Mark(mark));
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

    pub(super) fn overrides(&self) -> &Overrides {
        &self.found.overrides
    }

    pub(super) fn set_override(&mut self, name: &str, new: Option<Override>) {
        let overrides = Arc::make_mut(&mut self.found.overrides);
        overrides.remove(name);
        overrides.extend(new.map(|new| (name.into(), new)));
        self.send(Change::Overrides(self.found.overrides.clone()));
    }

    pub(crate) fn has_been_ahead(&self) -> bool {
        self.found.has_been_ahead
    }

    pub(crate) fn note_ahead(&self) {
        self.send(Change::Ahead);
    }

    pub(crate) fn note_live(&self) {
        self.send(Change::Live);
    }

    fn send(&self, change: Change) {
        // Should the thread have died, closing reports it.
        let _ = self.changes.as_ref().map(|changes| changes.send(change));
    }

    pub(super) fn take_result(&self) -> Option<Written> {
        if self.results.is_empty() { None } else { self.results.try_recv().ok() }
    }

    /// Writes what is left, and lets go of the folder.
    pub(super) fn close(&mut self) -> Result<()> {
        self.changes = None;
        let ended = self.thread.take().map(JoinHandle::join);
        self.lock = None;
        ended.unwrap_or(Ok(Ok(()))).map_err(|_| anyhow!("storing the state panicked"))?
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        // Only a plant that failed to start gets here unclosed, and that failure is reported.
        let _ = self.close();
    }
}

/// Under which name a device's state is stored, if it is.
fn owner(device: &DevicePlan) -> Option<String> {
    let manifest = &device.plugin.manifest;
    let name = if manifest.always { "" } else { device.name() };
    manifest.keeps_state.then(|| format!("{}/{name}", manifest.name))
}

/// It is read first, since the rest of a newer file may have any shape.
#[derive(Deserialize)]
struct Head {
    #[serde(default)]
    format: u32,
}

fn check_format(Head { format }: Head) -> Result<()> {
    anyhow::ensure!(
        format <= FORMAT,
        "it has format {format}, and this Leitstand knows format {FORMAT}; use a newer one"
    );
    Ok(())
}

fn read_states(path: &Path) -> Result<States> {
    let states = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => States::default(),
        bytes => match bytes?.split_last_chunk() {
            Some((bytes, sum)) if crc32fast::hash(bytes) == u32::from_le_bytes(*sum) => {
                check_format(wire::decode(bytes).map_err(Error::from_boxed)?)?;
                wire::decode(bytes).map_err(Error::from_boxed)?
            }
            _ => bail!("it is damaged"),
        },
    };
    Ok(States { format: FORMAT, ..states })
}

fn read(path: &Path) -> Result<State> {
    let text = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
        bytes => leitstand_table::decode("it", &bytes?)?,
    };
    check_format(toml::from_str(&text)?)?;
    Ok(State { format: FORMAT, ..toml::from_str(&text)? })
}

/// The writing thread. Each file's content comes with whether it is unsaved.
struct Scribe {
    folder: PathBuf,
    state: (State, bool),
    states: (States, bool),
}

impl Scribe {
    fn work(mut self, changes: &Receiver<Change>, tell: impl Fn(Written)) -> Result<()> {
        let (mut mark, mut written, mut rest) = (CommandId(0), Stopwatch::start(), Duration::ZERO);
        loop {
            let change = match self.state.1 || self.states.1 {
                true => changes.recv_timeout(rest.saturating_sub(written.elapsed())),
                false => changes.recv().map_err(Into::into),
            };
            let mut is_due = written.elapsed() >= rest;
            if change.as_ref().is_err_and(|error| error.is_disconnected()) {
                return self.write();
            }
            for change in change.into_iter().chain(changes.try_iter().take(changes.len())) {
                match change {
                    Change::SetPoint(name, value) => {
                        self.state.0.set_points.insert(name, value);
                        self.state.1 = true;
                    }
                    Change::Live => (self.state.0.has_been_live, self.state.1) = (true, true),
                    Change::Ahead => (self.state.0.has_been_ahead, self.state.1) = (true, true),
                    Change::Overrides(all) => (self.state.0.overrides, self.state.1) = (all, true),
                    Change::State(owner, state) => {
                        self.states.0.devices.insert(owner, state);
                        self.states.1 = true;
                    }
                    Change::Mark(id) => (mark, is_due) = (id, true),
                }
            }
            if is_due {
                let failure = self.write().err().map(|error| format!("{error:#}"));
                (written, rest) =
                    (Stopwatch::start(), if failure.is_some() { RETRY } else { REST });
                tell(Written { mark, failure });
            }
        }
    }

    fn write(&mut self) -> Result<()> {
        if self.state.1 {
            replace(&self.folder.join(OWN_FILE), toml::to_string(&self.state.0)?.as_bytes())?;
            self.state.1 = false;
        }
        if self.states.1 {
            let mut bytes = wire::encode(&self.states.0).map_err(Error::from_boxed)?;
            bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
            replace(&self.folder.join(STATES_FILE), &bytes)?;
            self.states.1 = false;
        }
        Ok(())
    }
}
