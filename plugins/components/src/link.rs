//! Where orders go: to a simulated component in the plant's own time, or to a thread with a port.

use crate::config::Spec;
use crate::instrument::{Cable, Instrument};
use crate::protocol::{Line, Note, Order, Transcript};
use leitstand_field::{Port, Stream, is_late};
use leitstand_plugin_api::{Reading, Result, Start, Thread, Time, Worker};
use serde::{Deserialize, Serialize};
use std::io::ErrorKind;
use std::time::Duration;

/// A thread listens for so long at a time, and looks for orders in between.
const SLICE: Duration = Duration::from_millis(10);

#[allow(clippy::large_enum_variant, reason = "a component has one")]
pub(crate) enum Link {
    Simulated(Simulation),
    Real(Worker<Transcript, Order>),
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Simulation {
    pub(crate) instrument: Instrument,
    /// An order is carried at once, and its transcript held back until the line would be free.
    under_way: Option<(Time, Transcript)>,
}

impl Link {
    pub(crate) fn connect(start: &Start, spec: &Spec, port: Port) -> Result<Self> {
        let (timeout, repeats) = (spec.timeout, spec.repeats);
        let worker = start.spawn(&spec.name, move |thread| {
            let mut wire = Wire { thread, port, timeout, stream: None };
            loop {
                let patience = if wire.stream.is_some() { Duration::ZERO } else { Duration::MAX };
                match thread.receive(patience) {
                    Some(order) => thread.send(Transcript::of_order(&mut wire, order, repeats)),
                    None if !thread.is_wanted() => return Ok(()),
                    None => wire.listen(),
                }
            }
        })?;
        Ok(Self::Real(worker))
    }

    /// Says whether the line takes the order, which it does unless the device is stopping.
    pub(crate) fn begin(&mut self, spec: &Spec, order: Order, now: Time) -> bool {
        match self {
            Self::Simulated(Simulation { instrument, under_way }) => {
                let mut cable = Cable { instrument, spec, now };
                let transcript = Transcript::of_order(&mut cable, order, spec.repeats);
                *under_way = Some((cable.now, transcript));
                true
            }
            Self::Real(worker) => worker.send(order).is_ok(),
        }
    }

    /// What has happened on the line by `now`.
    pub(crate) fn news(&mut self, spec: &Spec, now: Time, plant: &[Reading]) -> Vec<Transcript> {
        match self {
            Self::Real(worker) => worker.receive(),
            Self::Simulated(Simulation { instrument, under_way }) => {
                let mut news = Vec::from_iter(under_way.take_if(|it| it.0 <= now).map(|it| it.1));
                if under_way.is_none() {
                    instrument.advance(spec, now, plant);
                    while let Some(first) = instrument.take() {
                        news.push(Transcript::of_call(&mut Cable { instrument, spec, now }, first));
                    }
                }
                news
            }
        }
    }

    /// When there will be news, if that is known.
    pub(crate) fn due(&self) -> Option<Time> {
        let Self::Simulated(Simulation { instrument, under_way }) = self else { return None };
        under_way.as_ref().map(|it| it.0).or(instrument.due())
    }
}

/// A port that is opened when there is something to send, and again after an error.
struct Wire<'a> {
    thread: &'a Thread<Transcript, Order>,
    port: Port,
    timeout: Duration,
    stream: Option<Box<dyn Stream>>,
}

impl Wire<'_> {
    fn listen(&mut self) {
        let transcript = match self.read() {
            Ok(None) => return,
            Ok(Some(first)) => Transcript::of_call(self, first),
            Err(cause) => Transcript { notes: vec![Note::Fault(cause)], result: None },
        };
        if !transcript.notes.is_empty() {
            self.thread.send(transcript);
        }
    }

    /// A character, if one comes within a slice of time.
    fn read(&mut self) -> Result<Option<u8>, String> {
        let mut byte = [0];
        let read = self.stream.as_mut().map_or(Ok(0), |stream| stream.read(&mut byte));
        match read {
            Ok(0) => Err(self.broken("the far end has hung up")),
            Ok(_) => Ok(Some(byte[0])),
            Err(error) if is_late(&error) || error.kind() == ErrorKind::Interrupted => Ok(None),
            Err(error) => Err(self.broken(error)),
        }
    }

    fn broken(&mut self, cause: impl std::fmt::Display) -> String {
        self.stream = None;
        format!("{}: {cause}", self.port)
    }
}

impl Line for Wire<'_> {
    fn send(&mut self, byte: u8) -> Result<(), String> {
        let stream = self.stream.take().map_or_else(|| self.port.open(self.timeout, SLICE), Ok);
        let sent = stream.and_then(|stream| self.stream.insert(stream).write_all(&[byte]));
        sent.map_err(|error| self.broken(error))
    }

    fn receive(&mut self) -> Result<Option<u8>, String> {
        let slices = self.timeout.div_duration_f32(SLICE).ceil() as u32;
        (0..slices).find_map(|_| self.read().transpose()).transpose()
    }

    fn is_wanted(&self) -> bool {
        self.thread.is_wanted()
    }
}
