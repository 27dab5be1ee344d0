//! Where in a recording the replay stands, and how it moves on.

use crate::recording::Recording;
use leitstand_plugin_api::{Result, Step, Time};
use serde::{Deserialize, Serialize};

pub(crate) struct Player {
    pub(crate) recording: Recording,
    /// The next row to play.
    pub(crate) row: usize,
    pub(crate) is_paused: bool,
    /// When the first row of this pass played, or would have.
    origin: Time,
}

/// A player's place, in a form that outlasts a change of its speed or its table.
#[derive(Serialize, Deserialize)]
pub(crate) struct Bookmark {
    file: String,
    row: usize,
    is_paused: bool,
    /// When that row was to play, if there was such a row.
    due: Option<Time>,
}

impl Player {
    pub(crate) fn new(recording: Recording) -> Self {
        Self { recording, row: 0, is_paused: false, origin: Time::default() }
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.row >= self.recording.rows()
    }

    fn due(&self) -> Option<Time> {
        (!self.is_finished()).then(|| self.origin + self.recording.offset(self.row))
    }

    /// Has `row` play at `time`. One beyond the end is kept, for the table may be half written.
    fn cue(&mut self, row: usize, time: Time) {
        let is_over = row >= self.recording.rows();
        self.row = if is_over && self.recording.repeat { 0 } else { row };
        if !self.is_finished() {
            self.origin = time - self.recording.offset(self.row);
        }
    }

    pub(crate) fn start(&mut self, now: Time, bookmark: Option<Bookmark>) {
        let Some(bookmark) = bookmark.filter(|bookmark| bookmark.file == self.recording.file)
        else {
            return self.cue(0, now);
        };
        let latest = now + self.recording.pause_before(bookmark.row);
        self.cue(bookmark.row, bookmark.due.unwrap_or(now).clamp(now, latest));
        self.is_paused = bookmark.is_paused;
    }

    pub(crate) fn bookmark(&self) -> Bookmark {
        let Self { row, is_paused, .. } = *self;
        Bookmark { file: self.recording.file.clone(), row, is_paused, due: self.due() }
    }

    /// After a pause, the next row plays at once.
    pub(crate) fn pause(&mut self, is_paused: bool, now: Time) {
        if std::mem::replace(&mut self.is_paused, is_paused) && !is_paused {
            self.cue(self.row, now);
        }
    }

    /// Goes on from a row as the user counts them, from 1.
    pub(crate) fn seek(&mut self, row: Option<f64>, now: Time) -> Result {
        let rows = self.recording.rows();
        let row = row.filter(|row| row.fract() == 0.0 && (1.0..=rows as f64).contains(row));
        self.cue(row.ok_or(format!("the row must be from 1 to {rows}"))? as usize - 1, now);
        Ok(())
    }

    /// Plays the next row if it is due, and returns its time; or else asks for a step when it is.
    pub(crate) fn play(&mut self, step: &mut Step) -> Option<Time> {
        let time = self.due().filter(|_| !self.is_paused)?;
        if time > step.now() {
            step.wake_at(time);
            return None;
        }
        self.recording.publish(step, self.row, time);
        self.row += 1;
        if let Some(period) = self.recording.period().filter(|_| self.is_finished()) {
            (self.origin, self.row) = (self.origin + period, 0);
        }
        Some(time)
    }
}
