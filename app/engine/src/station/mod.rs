//! A plant on a thread of its own, with a clock.
//!
//! The owner sends orders and takes updates, and neither side ever waits for the other: while
//! an update is not taken, the next one gathers what changes.

mod beginning;
mod driver;
mod outbox;
mod pace;
mod panel;
mod reloader;
mod update;

pub use crate::plant::{
    DeviceState, DeviceStatus, Edition, Inspection, Override, Overrides, Record, Stall, skipped_by,
};
pub use panel::{PanelContent, PanelName};
pub use reloader::{ReadExtra, Sources};
pub use update::Update;

use crate::access::{Gate, Person};
use crate::plant::{Change, Pulse};
use crate::plugins::Plugins;
use crate::project::{Project, Report};
use anyhow::{Result, anyhow, bail};
use crossbeam_channel::{Receiver, Sender};
use leitstand_plugin_api::{Action, CommandId, Event, SignalId, Time, Value};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

/// A step that lasts this long is shown while it lasts.
const STALL: Duration = Duration::from_secs(2);
/// And one that lasts this long is not waited for when the plant is to stop.
const HOPELESS_STALL: Duration = Duration::from_secs(5);

/// How a plant is run.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub data: PathBuf,
    /// On the virtual clock, the plant runs as fast as it can.
    pub is_virtual: bool,
    /// Whether it refuses a data folder in which the plant has run with its real devices.
    pub spares_real_data: bool,
    /// Commands to devices are refused. Set points and services take theirs.
    pub is_read_only: bool,
    /// What the clock shows when the plant goes live. By default the real clock shows the
    /// system's time, and the virtual one goes on where it last stopped.
    pub start: Option<Time>,
    /// Whether the project's `warm_up` is simulated first, if the plant has never been live.
    pub warm_up: bool,
    /// How long it runs before it pauses. Without that, it runs until it is stopped or, on the
    /// virtual clock, until nothing is left to happen.
    pub duration: Option<Duration>,
}

/// A `revision` says which project's numbers are meant.
enum Order {
    Command {
        id: CommandId,
        action: Action,
        person: Person,
        revision: u64,
    },
    Override {
        id: CommandId,
        signal: String,
        wanted: Option<(Value, String)>,
        person: Person,
    },
    Speed {
        id: CommandId,
        speed: f64,
        person: Person,
    },
    Tap {
        signals: Vec<SignalId>,
        revision: u64,
    },
    Watch(Vec<PanelName>),
    Inspect(Option<String>),
    /// Asks for an update.
    Look,
    Resume(Duration),
    Note(Box<Event>),
    Change(Box<Change>),
    Reload,
    /// Whether the latest build of a plugin is in use.
    Judge {
        file: PathBuf,
        name: Option<String>,
        rejection: Option<String>,
    },
    /// Why the project's files are not in use, if they are not.
    Project(Option<Report>),
    Stop,
}

impl Order {
    fn is_from_owner(&self) -> bool {
        !matches!(self, Self::Change(_) | Self::Judge { .. } | Self::Project(_))
    }
}

/// The handle to a running plant. Dropping it stops the plant.
pub struct Station {
    orders: Sender<Order>,
    updates: Receiver<Update>,
    thread: Option<JoinHandle<Result<Update>>>,
    issued: u64,
    /// That of the last update taken.
    revision: u64,
    pulse: Arc<Pulse>,
    gate: Gate,
    /// The reloader runs for as long as this is open.
    reloading: Option<Sender<()>>,
}

impl Station {
    /// Returns once the plant's devices have started. `on_update` is called on the plant's
    /// thread whenever there is an update to take.
    pub fn start(
        (project, sources): (Arc<Project>, Sources),
        plugins: &Plugins,
        settings: Settings,
        on_update: impl Fn() + Send + 'static,
    ) -> Result<Self> {
        // Orders come from people and from builds, so their queue needs no bound.
        let (orders, inbox) = crossbeam_channel::unbounded();
        let (outbox, updates) = crossbeam_channel::bounded(1);
        let driver = driver::Driver::start(
            project.clone(),
            plugins,
            &settings,
            inbox,
            outbox::Outbox::new(outbox, Box::new(on_update)),
        )?;

        let (pulse, gate) = (driver.pulse(), driver.gate.clone());
        let thread =
            std::thread::Builder::new().name("engine".into()).spawn(move || driver.run())?;
        let mut station = Self {
            orders,
            updates,
            thread: Some(thread),
            issued: 0,
            revision: 0,
            pulse,
            gate,
            reloading: None,
        };
        // A virtual run must repeat exactly, whatever is built or edited meanwhile.
        if !settings.is_virtual {
            let reloader = reloader::Reloader::new(
                project,
                sources,
                plugins.clone(),
                (station.orders.clone(), station.gate.clone()),
            );
            let (reloading, stop) = crossbeam_channel::bounded(0);
            std::thread::Builder::new()
                .name("reloader".into())
                .spawn(move || reloader.run(&stop))?;
            station.reloading = Some(reloading);
        }
        Ok(station)
    }

    fn order(&self, order: Order) {
        // If the thread has ended, `update` and `stop` say so.
        let _ = self.orders.send(order);
    }

    /// It says in whose name commands are given, and with which rights.
    pub fn gate(&self) -> &Gate {
        &self.gate
    }

    /// A number under which no outcome has come, or will.
    pub fn new_id(&mut self) -> CommandId {
        self.issued += 1;
        CommandId(self.issued)
    }

    /// The gate is asked now, so that no later log-in lends its rights to an earlier command.
    fn issue(&mut self, order: impl FnOnce(CommandId, Person) -> Order) -> CommandId {
        let id = self.new_id();
        self.order(order(id, self.gate.person()));
        id
    }

    /// Issues a command. Its outcome comes in an update, under the number returned.
    pub fn command(&mut self, action: Action) -> CommandId {
        let revision = self.revision;
        self.issue(|id, person| Order::Command { id, person, action, revision })
    }

    /// Overrides a signal with a value, for a reason; with `None`, releases it.
    pub fn set_override(&mut self, signal: &str, wanted: Option<(Value, String)>) -> CommandId {
        self.issue(|id, person| Order::Override { id, person, signal: signal.into(), wanted })
    }

    /// Has a simulated plant run so many times as fast as the real clock. 0 pauses it.
    pub fn set_speed(&mut self, speed: f64) -> CommandId {
        self.issue(|id, person| Order::Speed { id, person, speed })
    }

    /// Has the updates say what lies behind this signal's reading.
    pub fn inspect(&self, signal: Option<String>) {
        self.order(Order::Inspect(signal));
    }

    /// Asks for an update, which has the journal's lines on what was done at the gate.
    pub fn look(&self) {
        self.order(Order::Look);
    }

    /// Adds a line to the journal, at the plant's time.
    pub fn note(&self, event: Event) {
        self.order(Order::Note(event.into()));
    }

    /// Has the updates carry every sample of these signals, not only the latest.
    pub fn tap(&self, signals: Vec<SignalId>) {
        self.order(Order::Tap { signals, revision: self.revision });
    }

    /// Has the updates carry these panels, and no others.
    pub fn watch(&self, panels: Vec<PanelName>) {
        self.order(Order::Watch(panels));
    }

    /// Set while the whole plant stands still, because a plugin does not return.
    pub fn stall(&self) -> Option<Stall> {
        self.pulse.stall(STALL)
    }

    /// Gives every device a new instance, as a build of all plugins would.
    pub fn reload(&self) {
        self.order(Order::Reload);
    }

    /// Lets a paused plant run for so much longer.
    pub fn resume(&self, duration: Duration) {
        self.order(Order::Resume(duration));
    }

    /// The next update, if one comes within `patience`. It fails if the plant's thread has died.
    pub fn update(&mut self, patience: Duration) -> Result<Option<Update>> {
        match self.updates.recv_timeout(patience) {
            Err(error) if error.is_disconnected() => Err(anyhow!("the engine has stopped")),
            update => Ok(update.ok().inspect(|update| self.revision = update.revision)),
        }
    }

    /// Stops the plant cleanly, and returns the updates that were not taken.
    pub fn stop(&mut self) -> Result<Vec<Update>> {
        let Some(thread) = self.thread.take() else { return Ok(Vec::new()) };
        self.reloading = None;
        self.order(Order::Stop);
        while !thread.is_finished() {
            if let Some(stall) = self.pulse.stall(HOPELESS_STALL) {
                bail!("the plant did not stop: {stall}");
            }
            std::thread::sleep(Duration::from_millis(2));
        }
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
