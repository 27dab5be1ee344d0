//! Starting and stopping an instance, and handing its state to the next.

use crate::abi::wire::{self, Run, Snapshot};
use crate::{Result, Time};
use serde::Serialize;
use serde::de::DeserializeOwned;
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
pub struct Start {
    pub(crate) now: Time,
    pub(crate) run: Run,
    pub(crate) snapshot: Option<Snapshot>,
    pub(crate) waker: Waker,
}

impl Start {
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

    /// The plant's data folder, which exists.
    pub fn data(&self) -> &Path {
        &self.run.data.0
    }

    /// A waker for the plugin's threads.
    pub fn waker(&self) -> Waker {
        self.waker
    }

    /// The state that the replaced instance [saved](Stop::save), if it did so in this version.
    pub fn restore<T: DeserializeOwned>(&self, version: u32) -> Result<Option<T>> {
        let snapshot = self.snapshot.as_ref().filter(|snapshot| snapshot.version == version);
        snapshot.map(|snapshot| wire::decode(&snapshot.state)).transpose()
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

    /// Whether a new instance takes over at once. The plant waits meanwhile, so be quick.
    pub fn is_reload(&self) -> bool {
        self.reload
    }

    /// Hands `state` to the next instance. Raise `version` when an old state no longer fits.
    pub fn save<T: Serialize>(&mut self, version: u32, state: &T) -> Result {
        self.snapshot = Some(Snapshot { version, state: wire::encode(state)? });
        Ok(())
    }
}
