//! What a signal's `source` says, as the calls that read and write it.

use crate::call::{Answer, CALLS, Call, MOST_VALUES, Mode, What};
use crate::config::{Addresses, PERIODS, time_within};
use crate::dataway::{Naf, STATIONS};
use crate::highway::{Control, Width};
use crate::simulation::{Command, Simulation};
use leitstand_plugin_api::config::Spanned;
use leitstand_plugin_api::{Binding, Interval, Setup, SignalInfo, Type, Value};
use serde::Deserialize;
use std::time::Duration;

const MAINS: f64 = 50.0;
pub(crate) const FAULTS: [&str; 2] = ["offline", "power"];

#[derive(Deserialize)]
struct Cycle {
    #[serde(rename = "crate")]
    address: Option<Spanned<u8>>,
    naf: Spanned<Command>,
    #[serde(default)]
    format: Format,
    bit: Option<Spanned<u8>>,
    write: Option<Spanned<u8>>,
    every: Option<Spanned<Interval>>,
    #[serde(default)]
    on_lam: bool,
    #[serde(default)]
    before: Vec<Command>,
    settle: Option<Spanned<Interval>>,
    #[serde(default)]
    after: Vec<Command>,
    count: Option<Spanned<usize>>,
    #[serde(default)]
    mode: Mode,
    average: Option<Spanned<u32>>,
    mains: Option<Spanned<f64>>,
}

/// A source without `naf`.
#[derive(Deserialize)]
struct Other {
    #[serde(rename = "crate")]
    address: Option<Spanned<u8>>,
    lam: Option<Spanned<u8>>,
    state: Option<Flag>,
    output: Option<Spanned<[u8; 2]>>,
    calls: Option<bool>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Flag {
    Online,
    Inhibit,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Format {
    #[default]
    U24,
    I24,
    U16,
    I16,
    /// A sign at 0x4000 and a magnitude below it.
    Sign14,
}

impl Format {
    fn width(self) -> Width {
        if matches!(self, Self::U24 | Self::I24) { Width::Bits24 } else { Width::Bits16 }
    }

    fn decode(self, word: u32) -> i64 {
        match self {
            Self::U24 | Self::U16 => word.into(),
            Self::I24 => ((word << 8) as i32 >> 8).into(),
            Self::I16 => (word as i16).into(),
            Self::Sign14 => i64::from(word & 0x3fff) * if word & 0x4000 == 0 { 1 } else { -1 },
        }
    }

    fn encode(self, number: f64) -> Result<u32, String> {
        let value = number.round() as i64;
        let word = match self {
            Self::Sign14 => {
                value.unsigned_abs() as u32 & 0x3fff | if value < 0 { 0x4000 } else { 0 }
            }
            _ => value as u32 & self.width().mask(),
        };
        (number.is_finite() && self.decode(word) == value)
            .then_some(word)
            .ok_or(format!("{number} does not fit into the module's word"))
    }
}

pub(crate) struct Channel {
    pub(crate) signal: SignalInfo,
    /// `None` for calls, which go to any crate.
    pub(crate) address: Option<u8>,
    pub(crate) role: Role,
}

pub(crate) enum Role {
    Word(Word),
    /// Counts a station's LAMs.
    Lam(u8),
    State(Flag),
    /// A simulated module's output, by station and number.
    Output(u8, usize),
    Calls,
}

pub(crate) struct Word {
    /// Empty if it is only written.
    pub(crate) reading: Vec<Call>,
    /// Which of those gives the value.
    value_at: usize,
    pub(crate) every: Option<Duration>,
    /// The station at whose LAM it is read.
    pub(crate) lam: Option<u8>,
    naf: Naf,
    write: Option<u8>,
    format: Format,
    bit: Option<u8>,
    mode: Mode,
    is_bool: bool,
}

impl Channel {
    pub(crate) fn read(
        setup: &mut Setup,
        binding: &Binding,
        addresses: &mut Addresses,
        simulation: &Simulation,
        poll: Duration,
    ) -> Option<Self> {
        let (Binding { signal, node, .. }, at) = (binding, binding.node.span);
        let is_number = signal.ty.is_number();
        let (address, role, fits, gives) = if node.get("naf").is_some() {
            let source: Cycle = node.read(setup.problems())?;
            let address = addresses.resolve(setup, source.address.as_ref(), at)?;
            let (fits, gives) = match (&source.count, &source.average) {
                (Some(_), _) => (signal.ty == Type::Array, "a block, which is an array"),
                (_, Some(_)) => (signal.ty == Type::Float, "a mean, which is a float"),
                _ => (is_number || signal.ty == Type::Bool, "a number or a bool"),
            };
            (
                Some(address),
                Role::Word(source.word(setup, address, signal.ty == Type::Bool, poll)?),
                fits,
                gives,
            )
        } else {
            let Other { address, lam, state, output, calls } = node.read(setup.problems())?;
            let address = if calls.is_some() {
                None
            } else {
                Some(addresses.resolve(setup, address.as_ref(), at)?)
            };
            match (lam, state, output, calls) {
                (lam @ Some(_), None, None, None) => (
                    address,
                    Role::Lam(setup.within(lam.as_ref(), STATIONS)?),
                    signal.ty == Type::Int,
                    "a count, which is an int",
                ),
                (None, Some(flag), None, None) => {
                    (address, Role::State(flag), signal.ty == Type::Bool, "a bool")
                }
                (None, None, Some(output), None) => {
                    let [station, number] = output.value;
                    if simulation
                        .kind(address?, station)
                        .is_none_or(|kind| usize::from(number) >= kind.outputs())
                    {
                        setup.error(
                            output.span,
                            format!("no module in station {station} has an output {number}"),
                        );
                    }
                    (
                        address,
                        Role::Output(station, number.into()),
                        signal.ty == Type::Float || signal.ty == Type::Bool,
                        "a float or a bool",
                    )
                }
                (None, None, None, Some(true)) => {
                    (None, Role::Calls, signal.ty == Type::Array, "an array")
                }
                _ => {
                    setup.error(
                        at,
                        "a source has one of `naf`, `lam`, `state`, `output` and `calls = true`",
                    );
                    return None;
                }
            }
        };
        let station = match &role {
            Role::Word(word) => Some(word.naf.n),
            Role::Lam(n) => Some(*n),
            _ => None,
        };
        address.inspect(|address| simulation.expect(setup, *address, station, at));
        if !fits {
            setup.error(at, format!("this gives {gives}, and `{}` is {}", signal.name, signal.ty));
        }
        if matches!(role, Role::Word(Word { write: Some(_), .. }) | Role::State(_) | Role::Calls) {
            setup.writable(signal.id);
        }
        if address.is_some_and(|address| simulation.has_crate(address)) {
            setup.offer_faults(signal.id, &FAULTS);
        }
        Some(Self { signal: signal.clone(), address, role })
    }

    /// The station whose LAM it counts, or is read at.
    pub(crate) fn lam(&self) -> Option<u8> {
        match &self.role {
            Role::Lam(station) => Some(*station),
            Role::Word(word) => word.lam,
            _ => None,
        }
    }

    /// What carries out a write.
    pub(crate) fn writing(&self, value: &Value) -> Result<Call, String> {
        let (address, is_on) =
            (self.address.unwrap_or_default(), value.number().is_some_and(|it| it != 0.0));
        let what = match (&self.role, value) {
            (Role::Calls, Value::Array(numbers)) => return call_of(numbers),
            (Role::State(Flag::Online), _) => What::Control(Control::Online(is_on)),
            (Role::State(Flag::Inhibit), _) => What::Control(Control::Inhibit(is_on)),
            (Role::Word(word), _) => word.writing(value, is_on)?,
            _ => return Err("the signal cannot be written".into()),
        };
        Ok(Call { address, what })
    }
}

/// A program's call: its number, the crate, N, A, F, a count, and room for the data.
fn call_of(numbers: &[f64]) -> Result<Call, String> {
    let whole: Vec<_> = numbers.iter().map(|it| *it as i64).collect();
    let [code, address, n, a, f, count, data @ ..] = &whole[..] else {
        return Err("a call has at least six numbers".into());
    };
    let (name, usage, _) =
        CALLS.get((*code as usize).wrapping_sub(1)).ok_or(format!("there is no call {code}"))?;
    let mut arguments = vec![*address];
    match usage.split(' ').nth(4) {
        Some("COUNT") if *count as usize > data.len() => {
            return Err("the call has no room for so many values".into());
        }
        Some("COUNT") => {
            arguments.extend([n, a, f, count].into_iter().chain(&data[..*count as usize]))
        }
        Some(_) => arguments.extend([n, a, f].into_iter().chain(data.first())),
        None if usage.ends_with("N A") => arguments.extend([n, a]),
        None => arguments.extend(usage.ends_with("0|1").then_some(count)),
    }
    Call::new(name, &arguments)
}

/// The answer to a program's call, as long as that: X, Q, three zeros, how many values there are, and those.
pub(crate) fn reply_to(call: &[f64], Answer { x, q, data }: &Answer) -> Vec<f64> {
    let head = [f64::from(*x), f64::from(*q), 0.0, 0.0, 0.0, data.len() as f64];
    head.into_iter()
        .chain(data.iter().map(|it| f64::from(*it)))
        .chain(std::iter::repeat(0.0))
        .take(call.len())
        .collect()
}

impl Cycle {
    fn word(self, setup: &mut Setup, address: u8, is_bool: bool, poll: Duration) -> Option<Word> {
        let (Command(naf, data), width) = (self.naf.value, self.format.width());
        let is_read = naf.reads() || [8, 27].contains(&naf.f);
        let only_for_reads = self.count.is_some() && self.mode != Mode::Count
            || self.average.is_some()
            || self.bit.is_some()
            || self.write.is_some();
        let objection = match () {
            () if data.is_some() => Some("a signal's command has no data of its own"),
            () if self
                .before
                .iter()
                .chain(&self.after)
                .any(|it| it.0.writes() && it.1.is_none()) =>
            {
                Some("a write in `before` or `after` needs its data")
            }
            () if !naf.reads() && (only_for_reads || self.count.is_some() && !naf.writes()) => {
                Some("`mode`, `average`, `bit` and `write` go with a read, F0 to F7")
            }
            () if !is_read
                && (self.every.is_some()
                    || self.on_lam
                    || !self.before.is_empty()
                    || !self.after.is_empty()) =>
            {
                Some(
                    "this command is given when the signal is written, and has no `every`, `on_lam`, `before` or `after`",
                )
            }
            () if [self.count.is_some(), self.average.is_some(), self.bit.is_some()]
                .iter()
                .filter(|it| **it)
                .count()
                > 1 =>
            {
                Some("`count`, `average` and `bit` do not go together")
            }
            () if self.mains.is_some() && self.average.is_none() => {
                Some("`mains` goes with `average`")
            }
            () if self.settle.is_some() && !is_read => Some("`settle` goes with a read"),
            () if self.mode != Mode::Count && self.count.is_none() => {
                Some("a block needs its `count`")
            }
            () => None,
        };
        objection.inspect(|objection| setup.error(self.naf.span, *objection));

        let period = Duration::from_secs_f64(
            1.0 / setup.within(self.mains.as_ref(), 10.0..=1000.0).unwrap_or(MAINS),
        );
        let what = match (
            setup.within(self.count.as_ref(), 1..=MOST_VALUES),
            setup.within(self.average.as_ref(), 1..=64),
        ) {
            (Some(count), _) => {
                What::Block { mode: self.mode, naf, width, count, data: Vec::new() }
            }
            (_, Some(count)) => What::Spread { naf, width, count, period },
            _ => What::Cycle(naf, width, 0),
        };
        let cycle =
            |Command(naf, data): &Command| What::Cycle(*naf, Width::Bits24, data.unwrap_or(0));
        let settle =
            time_within(setup, self.settle.as_ref(), [Duration::ZERO, Duration::from_secs(1)]);
        let mut steps: Vec<_> =
            self.before.iter().map(cycle).chain(settle.map(What::Wait)).collect();
        let value_at = steps.len();
        steps.extend([what].into_iter().chain(self.after.iter().map(cycle)));
        let every =
            time_within(setup, self.every.as_ref(), PERIODS).or((!self.on_lam).then_some(poll));
        Some(Word {
            reading: steps
                .into_iter()
                .filter(|_| is_read)
                .map(|what| Call { address, what })
                .collect(),
            value_at,
            every: every.filter(|_| is_read),
            lam: self.on_lam.then_some(naf.n),
            naf,
            write: if is_read { setup.within(self.write.as_ref(), 16..=23) } else { Some(naf.f) },
            format: self.format,
            bit: setup.within(self.bit.as_ref(), 0..=if width == Width::Bits24 { 23 } else { 15 }),
            mode: self.mode,
            is_bool,
        })
    }
}

impl Word {
    /// `None` if the module has said, by its Q, that it has no value.
    pub(crate) fn value(&self, answers: &[Answer]) -> Option<Value> {
        let (Answer { q, data, .. }, what) =
            (answers.get(self.value_at)?, &self.reading.get(self.value_at)?.what);
        let numbers = || data.iter().map(|word| self.format.decode(*word) as f64);
        let number = match (what, self.bit) {
            (What::Block { .. }, _) => {
                return (*q || matches!(self.mode, Mode::QStop | Mode::QScan))
                    .then(|| Vec::from_iter(numbers()).into());
            }
            _ if !self.naf.reads() => i64::from(*q),
            _ if !q => return None,
            (What::Spread { .. }, _) => {
                return Some(Value::Float(numbers().sum::<f64>() / data.len() as f64));
            }
            (_, Some(bit)) => (data.first()? >> bit & 1).into(),
            (_, None) => self.format.decode(*data.first()?),
        };
        Some(if self.is_bool { Value::Bool(number != 0) } else { Value::Int(number) })
    }

    pub(crate) fn takes_data(&self) -> bool {
        self.write.is_some_and(|f| Naf { f, ..self.naf }.writes())
    }

    fn writing(&self, value: &Value, is_on: bool) -> Result<What, String> {
        let (naf, width) = (
            Naf { f: self.write.ok_or("the signal cannot be written")?, ..self.naf },
            self.format.width(),
        );
        Ok(match (value, self.bit) {
            (_, Some(bit)) => What::SetBit { naf: self.naf, write: naf.f, bit, is_on },
            (Value::Array(numbers), _) if !(1..=MOST_VALUES).contains(&numbers.len()) => {
                return Err(format!("a block has 1 to {MOST_VALUES} values"));
            }
            (Value::Array(numbers), _) => {
                let data =
                    numbers.iter().map(|it| self.format.encode(*it)).collect::<Result<_, _>>()?;
                What::Block { mode: self.mode, naf, width, count: numbers.len(), data }
            }
            _ if naf.writes() => {
                What::Cycle(naf, width, self.format.encode(value.number().unwrap_or(f64::NAN))?)
            }
            // A dataless command is given by a value that is not zero. Zero only makes the signal ready again.
            _ if is_on => What::Cycle(naf, width, 0),
            _ => What::Wait(Duration::ZERO),
        })
    }
}
