//! Starting and stopping an instance, and handing its state to the next.

use crate::abi::Module;
use crate::abi::wire::{self, Run, Snapshot};
use crate::history::History;
use crate::worker::Crew;
use crate::{Result, Samples, Thread, Time, Worker};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::cell::{Cell, RefCell};
use std::path::Path;

/// Lets a plugin's thread have the plugin stepped soon. Waking a stopped instance does nothing.
#[derive(Clone, Copy)]
pub struct Waker {
    pub(crate) wake: extern "C" fn(u64),
    pub(crate) token: u64,
}

impl Waker {
    /// Asks for a step. It never blocks.
    pub fn wake(&self) {
        (self.wake)(self.token);
    }
}

/// The circumstances in which an instance starts.
pub struct Start<'a> {
    pub(crate) now: Time,
    pub(crate) run: Run,
    pub(crate) snapshot: Option<Snapshot>,
    pub(crate) waker: Waker,
    pub(crate) history: Option<Module>,
    pub(crate) latest: Samples<'a>,
    pub(crate) crew: RefCell<&'a mut Crew>,
    pub(crate) restored: Cell<bool>,
}

impl<'a> Start<'a> {
    /// The plant's time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// When the warm-up ends, in which a first start simulates some history. For a run without
    /// one, it is the time at which the run began.
    pub fn live_from(&self) -> Time {
        self.run.live_from
    }

    /// Whether the whole run is on the virtual clock. Then no real device may be touched.
    pub fn is_virtual(&self) -> bool {
        self.run.is_virtual
    }

    /// Whether the plant runs with `--read-only`. The host refuses commands to the device, unless
    /// that always runs and is self-contained. It must not change anything outside by itself either.
    pub fn is_read_only(&self) -> bool {
        self.run.is_read_only
    }

    /// The plant's data folder, which exists.
    pub fn data(&self) -> &Path {
        &self.run.data.0
    }

    /// The plant's history, or none if the plant keeps none or its host is too old to offer it.
    /// Its methods block, so move it to a [thread](Self::spawn). It lags a little behind the
    /// plant: the last of its [periods](History::periods) ends where it has got to.
    pub fn history(&self) -> Result<Option<Box<dyn History>>> {
        self.history.map(|service| service.history(self.data())).transpose()
    }

    /// The last sample of each subscribed or own signal that has a value. One of the device's own
    /// is missing if an edit has changed its source; it is then bad until it is published.
    /// Of a newly subscribed signal, that sample also comes in a step.
    pub fn latest(&self) -> Samples<'a> {
        self.latest.clone()
    }

    /// Starts a thread that ends with the instance. Before [`Plugin::stop`](crate::Plugin::stop),
    /// it is [dismissed](Thread::is_wanted) and awaited, and the plugin gets a last step to take
    /// what it has sent. An error or a panic in it is a failure of the device.
    ///
    /// So that a reload is quick, give whatever it waits for a time-out of a second or less.
    pub fn spawn<R: Send + 'static, O: Send + 'static>(
        &self,
        name: &str,
        work: impl FnOnce(&Thread<R, O>) -> Result + Send + 'static,
    ) -> Result<Worker<R, O>> {
        self.crew.borrow_mut().spawn(name, self.waker, work)
    }

    /// A waker for threads that the plugin starts and ends by itself.
    pub fn waker(&self) -> Waker {
        self.waker
    }

    /// The state that the replaced instance [saved](Stop::save), if it did so in this version.
    /// To take over an older state, ask for its version too.
    pub fn restore<T: DeserializeOwned>(&self, version: u32) -> Result<Option<T>> {
        let Some(snapshot) = self.snapshot.as_ref().filter(|it| it.version == version) else {
            return Ok(None);
        };
        self.restored.set(true);
        wire::decode(&snapshot.state).map(Some).map_err(|error| {
            format!("the saved state does not fit ({error}); raise its version to start afresh")
                .into()
        })
    }
}

/// The circumstances in which an instance stops.
pub struct Stop {
    pub(crate) now: Time,
    pub(crate) reload: bool,
    pub(crate) snapshot: Option<Snapshot>,
}

impl Stop {
    /// The plant's time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Whether a new instance takes over at once.
    pub fn is_reload(&self) -> bool {
        self.reload
    }

    /// Hands `state` to the next instance. Raise `version` when an old state no longer fits.
    /// Refer to signals by name in it: their numbers change with the project.
    pub fn save<T: Serialize>(&mut self, version: u32, state: &T) -> Result {
        self.snapshot = Some(Snapshot { version, state: wire::encode(state)? });
        Ok(())
    }
}
