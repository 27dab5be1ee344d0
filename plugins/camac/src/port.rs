//! A connection to real equipment, and the clock that goes with it.

use crate::highway::Failure;
pub use leitstand_field::Port;
use leitstand_field::{Stream, is_late};
use leitstand_plugin_api::Time;
use std::io::{self, BufReader, Write};
use std::time::{Duration, Instant};

pub type Input = BufReader<Box<dyn Stream>>;

/// It is opened when it is needed, and again after an error.
pub struct Connection {
    port: Port,
    timeout: Duration,
    stream: Option<Input>,
    /// How many requests in a row have got no reply.
    misses: u32,
}

/// After so many, the far end counts as gone, so that nobody waits through all repeats.
const MOST_MISSES: u32 = 3;

impl Connection {
    pub fn new(port: Port, timeout: Duration) -> Self {
        Self { port, timeout, stream: None, misses: 0 }
    }

    pub(crate) fn close(&mut self) {
        (self.stream, self.misses) = (None, 0);
    }

    /// Sends a request, and calls `receive` until it has the reply or the time is up.
    pub(crate) fn ask<T>(
        &mut self,
        request: &[u8],
        mut receive: impl FnMut(&mut Input) -> io::Result<Option<T>>,
    ) -> Result<Option<T>, Failure> {
        let stream = match &mut self.stream {
            Some(stream) => stream,
            None => {
                let opened = self
                    .port
                    .open(self.timeout, self.timeout)
                    .map_err(|error| Failure::Unreachable(format!("{}: {error}", self.port)))?;
                self.stream.insert(BufReader::new(opened))
            }
        };
        let clock = RealClock::start();
        let mut reply = stream.get_mut().write_all(request).map(|()| None);
        while matches!(reply, Ok(None)) && clock.0.elapsed() < self.timeout {
            reply = receive(stream);
        }
        self.misses = if matches!(reply, Ok(Some(_))) { 0 } else { self.misses + 1 };
        let cause = match reply {
            Err(error) if !is_late(&error) => error.to_string(),
            _ if self.misses >= MOST_MISSES => "nothing comes back".into(),
            reply => return Ok(reply.unwrap_or_default()),
        };
        self.close();
        Err(Failure::Broken(format!("{}: {cause}", self.port)))
    }
}

/// For threads that pace real equipment. Only its differences mean anything.
#[derive(Clone, Copy)]
pub struct RealClock(Instant);

impl RealClock {
    #[allow(
        clippy::disallowed_methods,
        reason = "real equipment does not run on the plant's clock"
    )]
    pub fn start() -> Self {
        Self(Instant::now())
    }

    pub fn now(self) -> Time {
        Time::default() + self.0.elapsed()
    }

    pub(crate) fn wait_until(self, time: Time) {
        std::thread::sleep(time.since(self.now()));
    }
}
