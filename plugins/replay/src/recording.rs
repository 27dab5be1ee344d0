//! A table, with the time at which each row plays and the signal that each column feeds.

use leitstand_plugin_api::{SignalInfo, Step, Time};
use leitstand_table::Table;
use std::time::Duration;

pub(crate) struct Recording {
    /// As the project names it.
    pub(crate) file: String,
    pub(crate) table: Table,
    /// A fixed spacing, in place of the table's times.
    pub(crate) every: Option<Duration>,
    pub(crate) speed: f64,
    pub(crate) repeat: bool,
    pub(crate) tracks: Vec<Track>,
}

pub(crate) struct Track {
    /// As the device sees it: a scaled one is a plain float.
    pub(crate) signal: SignalInfo,
    /// An index into the table's columns.
    pub(crate) column: usize,
}

impl Recording {
    pub(crate) fn rows(&self) -> usize {
        self.table.rows()
    }

    /// How long after the first row `row` plays.
    pub(crate) fn offset(&self, row: usize) -> Duration {
        let recorded = match (self.every, self.table.times()) {
            (None, Some(times)) => Duration::from_nanos(times[row].abs_diff(times[0])),
            (every, _) => every.unwrap_or_default().saturating_mul(row as u32),
        };
        if self.speed == 1.0 {
            return recorded;
        }
        Duration::from_nanos((recorded.as_nanos() as f64 / self.speed).round() as u64)
    }

    /// How long after the row before it `row` plays.
    pub(crate) fn pause_before(&self, row: usize) -> Duration {
        match row {
            0 => self.period().unwrap_or_default().saturating_sub(self.offset(self.rows() - 1)),
            _ if row < self.rows() => self.offset(row).saturating_sub(self.offset(row - 1)),
            _ => Duration::ZERO,
        }
    }

    /// From one pass to the next, if it repeats: its length and one mean spacing more.
    pub(crate) fn period(&self) -> Option<Duration> {
        let last = self.rows() - 1;
        let length = self.offset(last);
        self.repeat.then(|| length.saturating_add(length / last.max(1) as u32))
    }

    pub(crate) fn publish(&self, step: &mut Step, row: usize, time: Time) {
        for track in &self.tracks {
            if let Some((value, quality)) =
                self.table.columns()[track.column].cell(row).sample(&track.signal)
            {
                step.publish_at(track.signal.id, time, value.as_ref(), quality);
            }
        }
    }
}
