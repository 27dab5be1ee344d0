//! A simulated component: the microcomputer at the far end of a line.

use crate::config::Spec;
use crate::protocol::{
    CANCEL, CR, ERROR_WORD, LF, LONGEST_LINE, Line, Order, Reply, Status, sealed,
};
use leitstand_plugin_api::expr::Expr;
use leitstand_plugin_api::{Quality, Reading, Time};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

/// Those that every simulated component offers, beside its own errors.
pub(crate) const FAULTS: [&str; 3] = ["mute", "garble", "hang"];
/// On a garbling line, one character in so many has a bit flipped.
const GARBLED: u32 = 100;

/// How long a function takes.
pub(crate) enum Takes {
    Fixed(Duration),
    Seconds(Expr),
}

/// What a function does in a simulation. Its expressions read the component's own words.
pub(crate) struct Behaviour {
    pub(crate) takes: Takes,
    pub(crate) sets: Vec<(u16, Expr)>,
    /// Error words, each with a condition on the plant's signals.
    pub(crate) fails: Vec<(i64, Expr)>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Instrument {
    /// Those that differ from their start.
    data: BTreeMap<u16, i64>,
    parameters: BTreeMap<u16, i64>,
    /// The mask of the functions under way, and when the longest ends.
    running: Option<(u32, Time)>,
    has_failed: bool,
    pub(crate) faults: BTreeSet<String>,
    input: Vec<u8>,
    output: VecDeque<u8>,
    /// How many characters a garbling line has carried.
    noise: u64,
}

impl Instrument {
    /// When the running function ends by itself.
    pub(crate) fn due(&self) -> Option<Time> {
        self.running.filter(|_| !self.faults.contains("hang")).map(|(_, end)| end)
    }

    /// Ends the running function if it is due or has failed, and then calls.
    pub(crate) fn advance(&mut self, spec: &Spec, now: Time, plant: &[Reading]) {
        let Some((mask, _)) = self.running else { return };
        let is_due = self.due().is_some_and(|end| end <= now);
        let conditions = spec.functions_in(mask).flat_map(|it| &it.behaviour.fails);
        let hindrance = conditions.into_iter().find(|(_, when)| when.eval(plant).is_true());
        let injected = spec.errors.iter().find(|it| is_due && self.faults.contains(&it.name));
        let error = hindrance.map(|it| it.0).or(injected.map(|it| it.class.encode(it.code)));
        if error.is_none() && !is_due {
            return;
        } else if error.is_none() {
            let before = self.readings(spec);
            for (word, expr) in spec.functions_in(mask).flat_map(|it| &it.behaviour.sets) {
                let value = expr.eval(&before).number().unwrap_or(0.0) as i64;
                self.data
                    .insert(*word, if value < 0 { (value as i16).into() } else { value & 0xffff });
            }
        }
        self.data.insert(ERROR_WORD, error.unwrap_or(0));
        (self.running, self.has_failed) = (None, error.is_some());
        self.say(&format!("L,{}", self.status()));
    }

    fn status(&self) -> Status {
        let bit = |is_set, bit| if is_set { bit } else { 0 };
        let (ready, error) = (self.running.is_none(), self.has_failed);
        Status(Status::AUTOMATIC | bit(ready, Status::READY) | bit(error, Status::ERROR))
    }

    /// Its data and then its parameters, as [`Spec::own_words`] lists them.
    fn readings(&self, spec: &Spec) -> Vec<Reading> {
        let data = spec.data.iter().map(|it| self.data.get(&it.number).unwrap_or(&it.initial));
        let parameters =
            spec.parameters.iter().map(|it| self.parameters.get(&it.number).unwrap_or(&it.initial));
        let reading = |value: &i64| {
            let mut reading = Reading::WAITING;
            (reading.value, reading.quality) = (Some((*value).into()), Quality::GOOD);
            reading
        };
        data.chain(parameters).map(reading).collect()
    }

    fn say(&mut self, text: &str) {
        self.output.extend(sealed(text).bytes().chain([CR, LF]));
    }

    fn hear(&mut self, spec: &Spec, byte: u8, now: Time) {
        self.output.push_back(byte);
        match byte {
            CANCEL => self.input.clear(),
            CR => {
                let order =
                    Order::parse(&String::from_utf8_lossy(&std::mem::take(&mut self.input)));
                let reply = order.and_then(|order| self.obey(spec, order, now));
                self.say(&reply.unwrap_or(Reply::Refused).to_string());
            }
            _ if self.input.len() < LONGEST_LINE => self.input.push(byte),
            _ => {}
        }
    }

    fn obey(&mut self, spec: &Spec, order: Order, now: Time) -> Option<Reply> {
        let parameter = |number| spec.parameters.iter().find(|it| it.number == number);
        Some(match order {
            Order::ReadStatus => Reply::Status(self.status()),
            Order::ReadData(number) => {
                let initial = spec.data.iter().find(|it| it.number == number).map(|it| it.initial);
                let initial = initial.or((number == ERROR_WORD).then_some(0))?;
                Reply::Word(*self.data.get(&number).unwrap_or(&initial))
            }
            Order::ReadParameter(number) => {
                let initial = parameter(number)?.initial;
                Reply::Parameter {
                    value: *self.parameters.get(&number).unwrap_or(&initial),
                    initial,
                }
            }
            Order::WriteParameter(number, value) => {
                self.parameters.insert(parameter(number)?.number, value);
                Reply::Accepted
            }
            Order::WriteControl(mask) => {
                if self.running.is_some()
                    || spec.functions_in(mask).count() != mask.count_ones() as usize
                {
                    return None;
                }
                let words = self.readings(spec);
                let takes = spec.functions_in(mask).map(|it| match &it.behaviour.takes {
                    Takes::Fixed(time) => *time,
                    Takes::Seconds(expr) => {
                        let seconds = expr.eval(&words).number().unwrap_or(0.0);
                        Duration::try_from_secs_f64(seconds).unwrap_or_default()
                    }
                });
                (self.running, self.has_failed) = (Some((mask, now + takes.max()?)), false);
                self.data.remove(&ERROR_WORD);
                Reply::Accepted
            }
        })
    }

    /// What becomes of a character on its way.
    fn carry(&mut self, byte: u8) -> Option<u8> {
        if self.faults.contains("mute") {
            return None;
        } else if !self.faults.contains("garble") {
            return Some(byte);
        }
        self.noise += 1;
        let mut random = fastrand::Rng::with_seed(self.noise);
        Some(if random.u32(..GARBLED) == 0 { byte ^ 1 << random.u8(..7) } else { byte })
    }

    /// The next character that it has sent, as it arrives.
    pub(crate) fn take(&mut self) -> Option<u8> {
        while let Some(byte) = self.output.pop_front() {
            if let Some(byte) = self.carry(byte) {
                return Some(byte);
            }
        }
        None
    }
}

/// The line to an instrument, with a clock that each character moves on.
pub(crate) struct Cable<'a> {
    pub(crate) instrument: &'a mut Instrument,
    pub(crate) spec: &'a Spec,
    pub(crate) now: Time,
}

impl Cable<'_> {
    fn character(&self) -> Duration {
        Duration::from_secs(10) / self.spec.baud
    }
}

impl Line for Cable<'_> {
    fn send(&mut self, byte: u8) -> Result<(), String> {
        self.now = self.now + self.character();
        if let Some(byte) = self.instrument.carry(byte) {
            self.instrument.hear(self.spec, byte, self.now);
        }
        Ok(())
    }

    fn receive(&mut self) -> Result<Option<u8>, String> {
        let byte = self.instrument.take();
        self.now = self.now + if byte.is_some() { self.character() } else { self.spec.timeout };
        Ok(byte)
    }
}
