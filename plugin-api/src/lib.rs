//! All that a Leitstand plugin depends on.
//!
//! A plugin implements [`Plugin`] and names itself to [`export_plugin!`]. The host creates one
//! instance for each `[device.NAME]` of a project, and steps it with the time and its inputs.
//!
//! ```
//! use leitstand_plugin_api::{Manifest, Plugin, Result, Setup, SignalId, Step, export_plugin};
//! use std::time::Duration;
//!
//! /// Counts seconds on every signal that names it as its source.
//! struct Counter {
//!     signals: Vec<SignalId>,
//!     count: i64,
//! }
//!
//! impl Plugin for Counter {
//!     fn manifest() -> Manifest {
//!         Manifest::new("counter", "1.0.0", "Counts seconds")
//!     }
//!
//!     fn new(setup: &mut Setup) -> Option<Self> {
//!         let signals = setup.sources().iter().map(|source| source.signal.id).collect();
//!         Some(Self { signals, count: 0 })
//!     }
//!
//!     fn step(&mut self, step: &mut Step) -> Result {
//!         self.count += 1;
//!         for &signal in &self.signals {
//!             step.publish(signal, self.count);
//!         }
//!         step.wake_at(step.now() + Duration::from_secs(1));
//!         Ok(())
//!     }
//! }
//!
//! export_plugin!(Counter);
//! ```

#![warn(missing_docs)]

#[doc(hidden)]
pub mod abi;
mod batch;
mod command;
pub mod config;
mod event;
pub mod expr;
pub mod harness;
pub mod history;
mod lifecycle;
mod plugin;
mod quality;
mod setup;
mod signal;
mod step;
mod time;
mod value;

pub use batch::{Batch, Sample, Samples};
pub use command::{Action, Command, CommandId, Outcome};
pub use event::{Alarm, Event, Priority};
pub use lifecycle::{Start, Stop, Waker};
pub use plugin::{Error, Manifest, Plugin, Result, ToolCall};
pub use quality::{Level, Quality, Reason};
pub use setup::{Binding, Mark, Setup};
pub use signal::{Catalog, Reading, SignalId, SignalInfo};
pub use step::Step;
pub use time::{Interval, Time};
pub use value::{Type, Value};
