//! Tells systemd how the plant is, if that has started it. Otherwise this does nothing.

use leitstand_engine::clock::Stopwatch;
use std::time::Duration;

/// Well within any `WatchdogSec`.
const HEARTBEAT: Duration = Duration::from_secs(1);

pub(super) struct Service {
    last_beat: Stopwatch,
}

impl Service {
    /// The plant's devices have started.
    pub(super) fn ready() -> Self {
        notify("READY=1");
        Self { last_beat: Stopwatch::start() }
    }

    /// The plant's thread is not stuck.
    pub(super) fn is_alive(&mut self) {
        if self.last_beat.elapsed() >= HEARTBEAT {
            self.last_beat = Stopwatch::start();
            notify("WATCHDOG=1");
        }
    }

    pub(super) fn stopping(self) {
        notify("STOPPING=1");
    }
}

#[cfg(unix)]
fn notify(state: &str) {
    // If nobody hears it, the watchdog ends the process, which is all that could be done here.
    let _ = sd_notify::notify(&[sd_notify::NotifyState::Custom(state)]);
}

#[cfg(not(unix))]
fn notify(_: &str) {}
