//! Shows how far a long job on the command line has come.

#![allow(clippy::disallowed_methods)]

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

const PAUSE: Duration = Duration::from_millis(250);

/// A line on standard error for a [tool](crate::Plugin::tool). It shows only in a terminal and
/// only if the job takes a while, and goes when it is dropped.
pub struct Progress {
    label: String,
    /// When it was begun or last drawn; `None` without a terminal.
    drawn: Option<Instant>,
    width: usize,
}

impl Progress {
    /// `label` says what is being done, such as "Importing".
    pub fn new(label: &str) -> Self {
        Self {
            label: label.into(),
            drawn: std::io::stderr().is_terminal().then(Instant::now),
            width: 0,
        }
    }

    /// `done` is from 0 to 1. It may be called as often as is convenient.
    pub fn show(&mut self, done: f32) {
        if self.drawn.is_some_and(|drawn| drawn.elapsed() >= PAUSE) {
            let line = format!("{} {:3.0} %", self.label, done.clamp(0.0, 1.0) * 100.0);
            let _ = write!(std::io::stderr(), "\r{line}");
            (self.drawn, self.width) = (Some(Instant::now()), line.chars().count());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.width > 0 {
            let _ = write!(std::io::stderr(), "\r{:1$}\r", "", self.width);
        }
    }
}
