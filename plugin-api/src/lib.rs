//! All that a Leitstand plugin depends on.
//!
//! A plugin implements [`Plugin`] and names itself to [`export_plugin!`]. The host creates one
//! instance for each `[device.NAME]` of a project, and steps it with the time and its inputs.
//!
//! This one is complete: it checks its settings, and goes on where it stood after a rebuild.
//!
//! ```
#![doc = include_str!("../examples/counter.rs")]
//! ```
//!
//! | To | See |
//! |---|---|
//! | Read settings, and name signals | [`Setup`], [`config`], [`expr`] |
//! | Read and publish values, take commands, raise alarms | [`Step`], [`Event`] |
//! | Keep state through a reload | [`Stop::save`], [`Start::restore`] |
//! | Keep it through a restart too | [`Manifest::keeps_state`], [`Step::save`] |
//! | Talk to hardware | [`Start::spawn`] |
//! | Read or add to the plant's past | [`Start::history`] |
//! | Show and operate things in the window | [`panel`] |
//! | Ask the operator for input | [`form`] |
//! | Add subcommands and console commands | [`Manifest`] |
//! | Test it | [`harness`] |
//!
//! What is documented here stays as it is. A type that is marked `non_exhaustive` may gain fields or
//! variants; the others, such as [`Type`], [`Value`] and [`Priority`], are complete.

#![warn(missing_docs)]

#[doc(hidden)]
pub mod abi;
mod alarm;
mod batch;
mod command;
pub mod config;
mod event;
pub mod expr;
pub mod form;
mod handle;
pub mod harness;
pub mod history;
mod lifecycle;
pub mod panel;
mod plugin;
mod progress;
mod quality;
mod setup;
mod signal;
mod step;
mod time;
mod value;
mod vitals;
mod worker;

pub use alarm::{Alarm, Aside, Handling, Task};
pub use batch::{Batch, Sample, Samples};
pub use command::{Action, Command, CommandId, ConsoleCall, Gesture, Outcome};
pub use event::{Event, Priority};
pub use handle::{Input, Output, Typed};
pub use lifecycle::{Start, Stop, Waker};
pub use plugin::{Error, Manifest, Plugin, Result, ToolCall};
pub use progress::Progress;
pub use quality::{Level, Quality, Reason};
pub use setup::{Binding, Mark, Setup};
pub use signal::{Catalog, Reading, SignalId, SignalInfo};
pub use step::Step;
pub use time::{Interval, Time};
pub use value::{Type, Value};
pub use vitals::{DeviceVitals, Vitals};
pub use worker::{Thread, Worker};
