//! Sounds the horn through the system's own player, so that no audio library need be linked.

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use leitstand_engine::clock::Stopwatch;
use leitstand_plugin_api::Priority;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

const RATE: u32 = 22_050;
/// A player whose sound server is stuck never ends.
const PATIENCE: Duration = Duration::from_secs(5);
/// Each takes the file as its last argument; for PowerShell it is in the environment.
const PLAYERS: [&[&str]; 5] = [
    &["paplay"],
    &["pw-play"],
    &["aplay", "-q"],
    &["afplay"],
    &[
        "powershell",
        "-NoProfile",
        "-Command",
        "(New-Object Media.SoundPlayer $env:LEITSTAND_SOUND).PlaySync() #",
    ],
];

pub(crate) struct Sound {
    orders: Sender<Option<Priority>>,
    sounding: Option<Priority>,
    failure: Arc<Mutex<Option<String>>>,
}

impl Sound {
    pub(crate) fn start() -> std::io::Result<Self> {
        // One order for each change of the horn, and the thread takes all that wait.
        let (orders, inbox) = crossbeam_channel::unbounded();
        let failure = Arc::<Mutex<_>>::default();
        let told = failure.clone();
        std::thread::Builder::new().name("sound".into()).spawn(move || work(&inbox, &told))?;
        Ok(Self { orders, sounding: None, failure })
    }

    pub(crate) fn set(&mut self, horn: Option<Priority>) {
        if std::mem::replace(&mut self.sounding, horn) != horn {
            // The thread ends only when this is dropped.
            let _ = self.orders.send(horn);
        }
    }

    /// Why the last call could not be heard.
    pub(crate) fn failure(&self) -> Option<String> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

/// The pitch in hertz, the number of beeps, and the pause between two calls.
fn call(priority: Priority) -> (f32, u32, Duration) {
    match priority {
        Priority::High => (880.0, 3, Duration::from_secs(1)),
        Priority::Medium => (660.0, 2, Duration::from_secs(4)),
        Priority::Low => (440.0, 1, Duration::from_secs(10)),
    }
}

fn work(orders: &Receiver<Option<Priority>>, failure: &Mutex<Option<String>>) {
    let mut horn = None;
    loop {
        let order = match horn {
            Some(priority) => {
                let result = play(priority);
                *failure.lock().unwrap_or_else(PoisonError::into_inner) = result.err();
                orders.recv_timeout(call(priority).2)
            }
            None => orders.recv().map_err(Into::into),
        };
        match order {
            Ok(first) => horn = orders.try_iter().last().unwrap_or(first),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}

fn play(priority: Priority) -> Result<(), String> {
    let write = || {
        let mut file = tempfile::Builder::new().suffix(".wav").tempfile()?;
        file.write_all(&wave(priority)).map(|()| file.into_temp_path())
    };
    let file = write()
        .map_err(|error| format!("The sound cannot be written to a temporary file: {error}"))?;
    let is_heard = PLAYERS.iter().any(|player| plays(player, &file, PATIENCE));
    is_heard
        .then_some(())
        .ok_or("None of paplay, pw-play, aplay, afplay and PowerShell could play it.".into())
}

fn plays(player: &[&str], file: &Path, patience: Duration) -> bool {
    let mut command = Command::new(player[0]);
    command.args(&player[1..]).arg(file).env("LEITSTAND_SOUND", file);
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    let (Ok(mut child), playing) = (command.spawn(), Stopwatch::start()) else { return false };
    while playing.elapsed() < patience {
        if let Ok(Some(status)) = child.try_wait() {
            return status.success();
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    // It may have ended by itself just now.
    let _ = child.kill().and_then(|()| child.wait());
    false
}

/// A WAV file with one channel of 16 bits.
fn wave(priority: Priority) -> Vec<u8> {
    let ((pitch, beeps, _), beep) = (call(priority), RATE / 5);
    let bytes = 2 * beeps * beep;
    let mut file = b"RIFF".to_vec();
    file.extend((36 + bytes).to_le_bytes());
    file.extend(b"WAVEfmt ");
    // The header's length; PCM with one channel; samples and bytes a second; 2 bytes of 16 bits.
    file.extend(
        [16, 1 | 1 << 16, RATE, 2 * RATE, 2 | 16 << 16].map(u32::to_le_bytes).as_flattened(),
    );
    file.extend(b"data");
    file.extend(bytes.to_le_bytes());
    for place in (0..beeps).flat_map(|_| 0..beep) {
        let second = place as f32 / RATE as f32;
        // It fades in and out, for an edge would click.
        let loudness = (second.min(0.14 - second) / 0.01).clamp(0.0, 1.0);
        let sample = 12_000.0 * loudness * (std::f32::consts::TAU * pitch * second).sin();
        file.extend((sample as i16).to_le_bytes());
    }
    file
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_player_that_hangs_is_not_heard() {
        assert!(plays(&["sleep"], Path::new("0"), Duration::MAX));
        assert!(!plays(&["sleep"], Path::new("3600"), Duration::from_millis(50)));
    }
}
