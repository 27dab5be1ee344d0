//! The service through which the window and the command line read the past.

use crate::{Batch, Catalog, Event, Result, Samples, Time};
use serde::{Deserialize, Serialize};
use std::ops::{ControlFlow, Range};
use std::time::Duration;

/// Takes an answer piece by piece, and says whether it wants more.
pub type Sink<'a, T> = &'a mut dyn FnMut(&T) -> ControlFlow<()>;

/// Stored samples and events. It is used off the engine's thread, so it may block.
///
/// Signals go by name, and one that was never stored has no samples. In answers, a signal's
/// number is its place in the list that was asked for.
pub trait History: Send {
    /// The names of all signals that have been stored, sorted.
    fn signals(&mut self) -> Result<Vec<String>>;

    /// The periods in which the plant has run, and perhaps those that were imported; sorted,
    /// and apart from each other. Both ends belong to a period.
    fn periods(&mut self, with_imports: bool) -> Result<Vec<(Time, Time)>>;

    /// Every sample in `period`: by time, then by signal, then in the order of arrival.
    fn samples(&mut self, signals: &[String], period: Range<Time>, sink: Sink<'_, Batch>)
    -> Result;

    /// A summary for each signal and each interval of length `every` that has data: by time,
    /// then by signal. Intervals count from midnight in `timezone`, or in the system's.
    fn summaries(
        &mut self,
        signals: &[String],
        period: Range<Time>,
        every: Duration,
        timezone: Option<&str>,
        sink: Sink<'_, Summary>,
    ) -> Result;

    /// The course of one signal for a plot that is `columns` wide, with every extreme and every
    /// gap kept. It starts with the value that held when `period` began.
    fn trend(&mut self, signal: &str, period: Range<Time>, columns: u32) -> Result<Vec<Point>>;

    /// The events in `period` in the order of time; only the `latest` ones if that is given.
    fn events(&mut self, period: Range<Time>, latest: Option<u32>, sink: Sink<'_, Event>)
    -> Result;

    /// Stores those of `samples` that are not stored yet, all or none, and counts them.
    /// The samples are numbered as in `signals`.
    fn import(&mut self, signals: &Catalog, samples: Samples<'_>) -> Result<u64>;
}

/// A point of a trend. Its value holds until the next point.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    /// When.
    pub time: Time,
    /// The value; `None` starts a gap: bad quality, no finite number, or no plant running.
    pub value: Option<f64>,
}

/// One signal over one interval.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The interval's start.
    pub time: Time,
    /// The signal's place in the list that was asked for.
    pub signal: usize,
    /// The mean over time, each value holding until the next. Gaps are left out.
    pub mean: f64,
    /// The least value that held.
    pub min: f64,
    /// The greatest value that held.
    pub max: f64,
    /// The number of usable samples in the interval.
    pub count: u64,
}

impl Summary {
    /// The summary of an interval in which `value` held and no sample came.
    pub fn of(time: Time, signal: usize, value: f64) -> Self {
        Self { time, signal, mean: value, min: value, max: value, count: 0 }
    }
}
