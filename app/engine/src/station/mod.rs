//! A plant on a thread of its own, with a clock.
//!
//! The owner sends orders and takes updates, and neither side ever waits for the other: while
//! an update is not taken, the next one gathers what changes.

mod beginning;
mod driver;
mod update;

pub use crate::plant::DeviceStatus;
pub use update::Update;

use crate::plant::Replacement;
use crate::plugins::{Plugins, Watcher};
use crate::project::Project;
use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, Sender};
use leitstand_plugin_api::{Action, CommandId, SignalId, Time};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

/// How a plant is run.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub data: PathBuf,
    /// On the virtual clock, the plant runs as fast as it can.
    pub is_virtual: bool,
    /// What the clock shows when the plant goes live. By default the real clock shows the
    /// system's time, and the virtual one goes on where it last stopped.
    pub start: Option<Time>,
    /// Whether the project's `warm_up` is simulated first, if the plant has never been live.
    pub warm_up: bool,
    /// How long it runs before it pauses. Without that, it runs until it is stopped or, on the
    /// virtual clock, until nothing is left to happen.
    pub duration: Option<Duration>,
}

enum Order {
    Command { id: CommandId, action: Action, user: String },
    Tap(Vec<SignalId>),
    Resume(Duration),
    Replace(Replacement),
    Stop,
}

/// The handle to a running plant. Dropping it stops the plant.
pub struct Station {
    orders: Sender<Order>,
    updates: Receiver<Update>,
    thread: Option<JoinHandle<Result<Update>>>,
    issued: u64,
    _watcher: Option<Watcher>,
}

impl Station {
    /// Returns once the plant's devices have started. `on_update` is called on the plant's
    /// thread whenever there is an update to take.
    pub fn start(
        project: Arc<Project>,
        plugins: &Plugins,
        settings: Settings,
        on_update: impl Fn() + Send + 'static,
    ) -> Result<Self> {
        // Orders come from people and from builds, so their queue needs no bound.
        let (orders, inbox) = crossbeam_channel::unbounded();
        let (outbox, updates) = crossbeam_channel::bounded(1);
        let mut driver = driver::Driver::start(
            project.clone(),
            plugins.clone(),
            &settings,
            inbox,
            outbox,
            Box::new(on_update),
        )?;

        let replacements = orders.clone();
        let on_rebuilt = move |rebuilt| {
            _ = replacements.send(Order::Replace(Replacement::prepare(&project, rebuilt)))
        };
        // A virtual run must repeat exactly, whatever is built meanwhile.
        let watcher =
            (!settings.is_virtual).then(|| Watcher::start(plugins, on_rebuilt)).transpose();
        let watcher = watcher.unwrap_or_else(|error| {
            driver.warn(format!("Rebuilt plugins will not be noticed: {error:#}"));
            None
        });
        let thread =
            std::thread::Builder::new().name("engine".into()).spawn(move || driver.run())?;
        Ok(Self { orders, updates, thread: Some(thread), issued: 0, _watcher: watcher })
    }

    fn order(&self, order: Order) {
        // If the thread has ended, `update` and `stop` say so.
        let _ = self.orders.send(order);
    }

    /// Issues a command. Its outcome comes in an update, under the number returned.
    pub fn command(&mut self, action: Action, user: &str) -> CommandId {
        self.issued += 1;
        let id = CommandId(self.issued);
        self.order(Order::Command { id, action, user: user.into() });
        id
    }

    /// Has the updates carry every sample of these signals, not only the latest.
    pub fn tap(&self, signals: Vec<SignalId>) {
        self.order(Order::Tap(signals));
    }

    /// Lets a paused plant run for so much longer.
    pub fn resume(&self, duration: Duration) {
        self.order(Order::Resume(duration));
    }

    /// The next update, if one comes within `patience`. It fails if the plant's thread has died.
    pub fn update(&self, patience: Duration) -> Result<Option<Update>> {
        match self.updates.recv_timeout(patience) {
            Err(error) if error.is_disconnected() => Err(anyhow!("the engine has stopped")),
            update => Ok(update.ok()),
        }
    }

    /// Stops the plant cleanly, and returns the updates that were not taken.
    pub fn stop(&mut self) -> Result<Vec<Update>> {
        let Some(thread) = self.thread.take() else { return Ok(Vec::new()) };
        self.order(Order::Stop);
        let last = thread.join().map_err(|_| anyhow!("the engine panicked"))??;
        Ok(self.updates.try_iter().chain([last]).collect())
    }
}

impl Drop for Station {
    fn drop(&mut self) {
        // An owner that cares how the plant stops calls `stop`.
        let _ = self.stop();
    }
}
