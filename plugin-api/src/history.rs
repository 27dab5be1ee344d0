//! The service through which the window and the command line read the past.

use crate::{Batch, Catalog, Event, Result, Samples, SignalInfo, Time, Value};
use serde::{Deserialize, Serialize};
use std::ops::{ControlFlow, Range};
use std::time::Duration;

/// Takes an answer piece by piece, and says whether it wants more.
pub type Sink<'a, T> = &'a mut dyn FnMut(&T) -> ControlFlow<()>;

/// Stored samples and events. It is used off the engine's thread, so it may block.
///
/// Signals go by name, and one that was never stored has no samples. In answers, a signal's
/// number is its place in the list that was asked for. A `timezone` is an IANA name, and `None`
/// stands for the system's.
pub trait History: Send {
    /// The names of all signals that have been stored, sorted.
    fn signals(&mut self) -> Result<Vec<String>>;

    /// The periods in which the plant has run, and perhaps those of other data; sorted, and apart
    /// from each other. Both ends belong to a period.
    fn periods(&mut self, with_imports: bool) -> Result<Vec<(Time, Time)>>;

    /// Every selected sample: by time, then by signal, then in the order of arrival.
    fn samples(&mut self, selection: &Selection, sink: Sink<'_, Batch>) -> Result;

    /// A summary for each selected signal and each interval that has data: by time, then by signal.
    fn summaries(&mut self, selection: &Selection, grid: Grid, sink: Sink<'_, Summary>) -> Result;

    /// The course of one signal for a plot that is `columns` wide, with every extreme and every
    /// gap kept. It starts with the value that held when `period` began.
    fn trend(&mut self, signal: &str, period: Range<Time>, columns: u32) -> Result<Vec<Point>>;

    /// The events in `period` in the order of time; only the `latest` ones if that is given.
    fn events(&mut self, period: Range<Time>, latest: Option<u32>, sink: Sink<'_, Event>)
    -> Result;

    /// For each of `signals`, the sample that held at `time`: the last up to and including it,
    /// with manual entries. A signal that had none, as while the plant did not run, is left out.
    fn moment(&mut self, _signals: &[String], _time: Time) -> Result<Batch> {
        Err("this history cannot tell what held at a moment".into())
    }

    /// What the answers since the last call have lacked, such as damaged or expired data.
    fn warnings(&mut self) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    /// Stores those of `samples` that are not stored yet, all or none, and counts them. They are
    /// numbered as in `signals`. `progress` is told how much is done, from 0 to 1, and may break off.
    fn import(
        &mut self,
        _signals: &Catalog,
        _samples: Samples<'_>,
        _timezone: Option<&str>,
        _progress: Sink<'_, f32>,
    ) -> Result<u64> {
        Err("this history takes no imports".into())
    }

    /// Stores a value that a person has entered. What was recorded stays as it is beneath it.
    fn enter(&mut self, _entry: &Entry, _timezone: Option<&str>) -> Result {
        Err("this history takes no manual entries".into())
    }
}

/// Which part of the past is asked for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Selection {
    /// The signals' names.
    pub signals: Vec<String>,
    /// Its end is left out.
    pub period: Range<Time>,
    /// In which intervals count from midnight.
    pub timezone: Option<String>,
    /// Whether manual entries are left out, so that all is as it was recorded.
    pub is_original: bool,
}

impl Selection {
    /// With manual entries, in the system's time zone.
    pub fn new(signals: Vec<String>, period: Range<Time>) -> Self {
        Self { signals, period, timezone: None, is_original: false }
    }
}

/// The intervals of summaries.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Grid {
    /// Short ones count from midnight and end by the next. Longer ones must be whole days, and
    /// count from a Monday.
    Every(Duration),
    /// Those of the calendar.
    Months,
}

/// A laboratory value or a correction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Entry {
    /// Whose value it is.
    pub signal: SignalInfo,
    /// It takes the place of the samples of this very time, and holds until the next.
    pub time: Time,
    /// If given, it takes the place of all until then.
    pub until: Option<Time>,
    /// What is to be there.
    pub amendment: Amendment,
    /// Who enters it.
    pub user: String,
    /// Why.
    pub reason: String,
    /// When it is entered.
    pub entered: Time,
}

impl Entry {
    /// For one point in time. Fill in `user` and `reason`, which are required.
    pub fn new(signal: SignalInfo, time: Time, amendment: Amendment, entered: Time) -> Self {
        let (user, reason) = Default::default();
        Self { signal, time, until: None, amendment, user, reason, entered }
    }
}

/// What an [`Entry`] puts in the place of the record.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Amendment {
    /// This value, of manual quality.
    Value(Value),
    /// No value: the record is wrong, and the truth is not known.
    Bad,
    /// The record again, whatever was entered before.
    Original,
}

/// A point of a trend. Its value holds until the next point.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// When.
    pub time: Time,
    /// The value; `None` starts a gap: bad quality, no finite number, or no plant running.
    pub value: Option<f64>,
}

impl Point {
    /// The point at which `value` begins to hold.
    pub fn new(time: Time, value: Option<f64>) -> Self {
        Self { time, value }
    }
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
    /// When the least value first held.
    pub min_time: Time,
    /// When the greatest value first held.
    pub max_time: Time,
    /// For how long in the interval there was a usable value.
    pub seconds: f64,
    /// Whether a value of manual quality is among them.
    pub is_manual: bool,
}

impl Summary {
    /// The summary of `value` at the instant `time`, to which the rest can be added.
    pub fn of(time: Time, signal: usize, value: f64) -> Self {
        Self {
            time,
            signal,
            mean: value,
            min: value,
            max: value,
            count: 0,
            min_time: time,
            max_time: time,
            seconds: 0.0,
            is_manual: false,
        }
    }
}
