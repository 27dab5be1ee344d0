//! Lets the plant stop cleanly when the program is asked to end.

use crate::output::say;
use anyhow::{Context, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// An impatient second Ctrl-C within this time must not cost the last samples.
const GRACE: Duration = Duration::from_secs(3);

/// A flag that SIGINT and SIGTERM set. If stopping then takes long, another signal ends the
/// program at once.
pub(crate) fn catch() -> Result<Arc<AtomicBool>> {
    let (interrupted, may_kill) = (Arc::<AtomicBool>::default(), Arc::<AtomicBool>::default());
    for signal in [SIGINT, SIGTERM].into_iter().chain(hangup()) {
        flag::register_conditional_default(signal, may_kill.clone())
            .and_then(|_| flag::register(signal, interrupted.clone()))
            .context("cannot catch signals")?;
    }
    // A limit on file sizes then gives an error, as a full disk does, and does not end the plant.
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).context("cannot catch signals")?;
    let seen = interrupted.clone();
    std::thread::Builder::new().name("interrupt".into()).spawn(move || {
        while !seen.load(Ordering::Relaxed) {
            std::thread::sleep(Duration::from_millis(200));
        }
        std::thread::sleep(GRACE);
        may_kill.store(true, Ordering::Relaxed);
        say("Waiting for the plant to store its data. Interrupt again to end it without that.");
    })?;
    Ok(interrupted)
}

/// Catching SIGHUP would undo `nohup`, which takes standard error away from the terminal.
#[cfg(unix)]
fn hangup() -> Option<i32> {
    std::io::IsTerminal::is_terminal(&std::io::stderr()).then_some(signal_hook::consts::SIGHUP)
}

#[cfg(not(unix))]
fn hangup() -> Option<i32> {
    None
}
