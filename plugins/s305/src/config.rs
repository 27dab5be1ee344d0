//! What the user writes.

use crate::assembler::{self, Image, Role};
use crate::elements::{self, ControlWord, Output};
use crate::word::{Address, CELLS};
use jiff::tz::TimeZone;
use leitstand_plugin_api::config::Spanned;
use leitstand_plugin_api::expr::{Expr, Source};
use leitstand_plugin_api::{Binding, Interval, Setup, SignalId, SignalInfo, Type, Value};
use serde::Deserialize;
use std::ops::RangeInclusive;
use std::time::Duration;

type List<T> = Option<Spanned<Vec<T>>>;
/// A symbol, or an address.
type Cell = Spanned<Value>;

#[derive(Deserialize)]
struct Device {
    files: Spanned<Vec<Spanned<String>>>,
    digital: List<Source>,
    analog: List<Source>,
    alarms: List<Source>,
    fast_alarm: Option<Source>,
    experiments: List<WrittenDetector>,
    increment: Option<WrittenIncrement>,
    satellites: List<WrittenSatellite>,
    link_errors: Option<Spanned<f64>>,
    protect: List<[Cell; 2]>,
    poll: Option<Spanned<Interval>>,
    #[serde(default)]
    seed: u64,
}

#[derive(Deserialize)]
struct WrittenDetector {
    events: List<WrittenStream>,
    samples: Option<Spanned<String>>,
}

#[derive(Deserialize)]
struct WrittenIncrement {
    first: Cell,
    channels: Spanned<usize>,
    events: List<WrittenStream>,
    samples: Option<Spanned<String>>,
}

#[derive(Deserialize)]
struct WrittenStream {
    rate: Source,
    mean: Source,
    spread: Option<Source>,
}

#[derive(Deserialize)]
struct WrittenSatellite {
    when: Source,
    send: List<Source>,
    receive: Option<Spanned<usize>>,
    program: Option<Spanned<u8>>,
    file: Option<Spanned<u8>>,
    #[serde(default)]
    long: bool,
}

#[derive(Deserialize)]
struct WrittenSource {
    digital: Option<Spanned<usize>>,
    analog: Option<Spanned<usize>>,
    cell: Option<Cell>,
    experiment: Option<Spanned<usize>>,
    satellite: Option<Spanned<usize>>,
    value: Option<Quantity>,
    bit: Option<Spanned<u32>>,
    count: Option<Spanned<usize>>,
    #[serde(default)]
    writable: bool,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Quantity {
    Running,
    Load,
    Teletype,
    Lost,
    Answer,
    Busy,
    Repeats,
    Failures,
}

/// What a signal shows. Places count from 0.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Tap {
    /// With the bit, if it is only one.
    Output(Output, Option<u32>),
    Cell(Address, Option<u32>),
    Cells(Address, usize),
    /// Of the machine, or of the experiment or the satellite in that place.
    Other(Quantity, usize),
}

#[derive(Default)]
pub(crate) struct Detector {
    /// Rate, mean and spread.
    pub(crate) streams: Vec<[Option<Expr>; 3]>,
    pub(crate) samples: Option<SignalId>,
}

pub(crate) struct Satellite {
    pub(crate) when: Expr,
    pub(crate) send: Vec<Expr>,
    /// Its length is that of the answer.
    pub(crate) word: ControlWord,
}

pub(crate) struct Settings {
    pub(crate) name: String,
    pub(crate) images: Vec<Image>,
    pub(crate) zone: TimeZone,
    pub(crate) digital: Vec<Expr>,
    pub(crate) analog: Vec<Expr>,
    pub(crate) alarms: Vec<Expr>,
    pub(crate) fast_alarm: Option<Expr>,
    pub(crate) experiments: Vec<Detector>,
    /// With its first cell and its channels.
    pub(crate) increment: (Detector, Address, usize),
    pub(crate) satellites: Vec<Satellite>,
    pub(crate) link_errors: f64,
    pub(crate) protected: Vec<RangeInclusive<Address>>,
    pub(crate) poll: Duration,
    pub(crate) seed: u64,
    pub(crate) signals: Vec<(SignalInfo, Tap)>,
}

struct Reader<'a> {
    setup: &'a mut Setup,
    images: Vec<Image>,
}

pub(crate) fn load(setup: &mut Setup) -> Option<Settings> {
    let device: Device = setup.config()?;
    let images = assemble(setup, &device.files)?;
    Reader { setup, images }.settings(&device)
}

fn assemble(setup: &mut Setup, files: &Spanned<Vec<Spanned<String>>>) -> Option<Vec<Image>> {
    let images =
        assembler::assemble(&leitstand_kit::read_sources_of(setup, files)?, setup.problems())?;
    if !images.iter().any(|image| matches!(image.role, Role::Main(_))) {
        setup.error(files.span, "there is no main program: that begins with `NOP 0`");
    }
    Some(images)
}

impl Reader<'_> {
    fn list<T, U>(
        &mut self,
        list: &List<T>,
        most: usize,
        mut read: impl FnMut(&mut Self, &T) -> Option<U>,
    ) -> Vec<U> {
        let Some(list) = list else { return Vec::new() };
        if list.len() > most {
            self.setup.error(list.span, format!("there is room for {most} of these"));
        }
        list.iter().filter_map(|it| read(self, it)).collect()
    }

    fn expressions(&mut self, list: &List<Source>, most: usize, ty: Type) -> Vec<Expr> {
        self.list(list, most, |reader, source| reader.setup.expression(source, Some(ty)))
    }

    /// The first of so many cells.
    fn cells(&mut self, first: &Cell, count: usize) -> Option<Address> {
        let address = match &first.value {
            Value::Text(name) => assembler::find_symbol(&self.images, name).map(usize::from),
            Value::Int(address @ 0..16_384) => Ok(*address as usize),
            _ => Err("a cell is a symbol, or an address up to 0o37777".into()),
        };
        let address = address.and_then(|it| {
            if it + count <= CELLS {
                Ok(it as Address)
            } else {
                Err("so many cells reach beyond the memory".into())
            }
        });
        address.map_err(|cause| self.setup.error(first.span, cause)).ok()
    }

    fn detector(
        &mut self,
        events: &List<WrittenStream>,
        samples: Option<&Spanned<String>>,
    ) -> Detector {
        let streams = self.list(events, 100, |reader, WrittenStream { rate, mean, spread }| {
            Some(
                [Some(rate), Some(mean), spread.as_ref()]
                    .map(|source| reader.setup.expression(source?, Some(Type::Float))),
            )
        });
        let signal = samples.and_then(|name| Some((name.span, self.setup.signal(name)?)));
        if let Some((span, signal)) = &signal {
            self.setup.subscribe(signal.id);
            if !signal.ty.is_number() && signal.ty != Type::Array {
                self.setup.error(
                    *span,
                    format!(
                        "`{}` is {}, and a number or an array is needed",
                        signal.name, signal.ty
                    ),
                );
            }
        }
        Detector { streams, samples: signal.map(|it| it.1.id) }
    }

    fn satellite(&mut self, written: &WrittenSatellite) -> Option<Satellite> {
        let send = self.list(&written.send, elements::MOST_WORDS, |reader, source| {
            let expr = reader.setup.expression(source, None)?;
            (expr.ty() == Type::Text)
                .then(|| reader.setup.error(source.span, "a satellite sends numbers and arrays"));
            Some(expr)
        });
        let length = self.setup.within(written.receive.as_ref(), 1..=elements::MOST_WORDS);
        let word = ControlWord {
            sends: !send.is_empty(),
            receives: length.is_some(),
            program: self.setup.within(written.program.as_ref(), 1..=15).unwrap_or(0),
            file: self.setup.within(written.file.as_ref(), 1..=15).unwrap_or(1),
            is_long: written.long,
            length: length.unwrap_or(0),
        };
        Some(Satellite {
            when: self.setup.expression(&written.when, Some(Type::Bool))?,
            send,
            word,
        })
    }

    fn settings(mut self, device: &Device) -> Option<Settings> {
        let increment = device.increment.as_ref().and_then(|it| {
            let (detector, channels) = (
                self.detector(&it.events, it.samples.as_ref()),
                self.setup.within(Some(&it.channels), 1..=CELLS)?,
            );
            Some((detector, self.cells(&it.first, channels)?, channels))
        });
        let protected = self.list(&device.protect, 100, |reader, [first, last]| {
            let area = reader.cells(first, 1)?..=reader.cells(last, 1)?;
            area.is_empty()
                .then(|| reader.setup.error(last.span, "this cell lies before the first"));
            Some(area)
        });
        let polls = Interval(Duration::from_millis(10))..=Interval(Duration::from_secs(5));
        let count = |length: Option<usize>| length.unwrap_or(0);
        let counts = [
            count(device.experiments.as_ref().map(|it| it.len())),
            count(device.satellites.as_ref().map(|it| it.len())),
        ];
        Some(Settings {
            name: self.setup.name().into(),
            zone: leitstand_kit::zone(self.setup),
            digital: self.expressions(&device.digital, 30, Type::Float),
            analog: self.expressions(&device.analog, 32, Type::Float),
            alarms: self.expressions(&device.alarms, 24, Type::Bool),
            fast_alarm: device
                .fast_alarm
                .as_ref()
                .and_then(|it| self.setup.expression(it, Some(Type::Bool))),
            experiments: self.list(&device.experiments, elements::EXPERIMENTS, |reader, it| {
                Some(reader.detector(&it.events, it.samples.as_ref()))
            }),
            increment: increment.unwrap_or_default(),
            satellites: self.list(&device.satellites, elements::SATELLITES, Self::satellite),
            link_errors: self.setup.within(device.link_errors.as_ref(), 0.0..=1.0).unwrap_or(0.0),
            protected,
            poll: self
                .setup
                .within(device.poll.as_ref(), polls)
                .map_or(Duration::from_millis(500), |it| it.0),
            seed: device.seed,
            signals: self
                .setup
                .sources()
                .iter()
                .filter_map(|it| Some((it.signal.clone(), self.tap(it, counts)?)))
                .collect(),
            images: self.images,
        })
    }

    /// The place of one of `count` things, which users count from 1.
    fn place(&mut self, number: &Spanned<usize>, count: usize, what: &str) -> Option<usize> {
        let place = number.checked_sub(1).filter(|it| *it < count);
        place.is_none().then(|| {
            self.setup
                .error(number.span, format!("the device has {count} {what}, which count from 1"))
        });
        place
    }

    fn tap(&mut self, binding: &Binding, [experiments, satellites]: [usize; 2]) -> Option<Tap> {
        use Quantity::*;
        let source: WrittenSource = binding.node.read(self.setup.problems())?;
        let (bit, count) = (
            self.setup.within(source.bit.as_ref(), 1..=24),
            self.setup.within(source.count.as_ref(), 1..=CELLS),
        );
        let word = if source.bit.is_some() { Type::Bool } else { Type::Int };
        let (tap, ty) = match (
            &source.digital,
            &source.analog,
            &source.cell,
            &source.experiment,
            &source.satellite,
            source.value,
        ) {
            (place @ Some(_), None, None, None, None, None) => (
                Tap::Output(
                    Output::Digital(
                        self.setup.within(place.as_ref(), 0..=elements::DIGITAL_OUTPUTS - 1)?,
                    ),
                    bit,
                ),
                word,
            ),
            (None, place @ Some(_), None, None, None, None) => (
                Tap::Output(
                    Output::Analog(
                        self.setup.within(place.as_ref(), 0..=elements::ANALOG_OUTPUTS - 1)?,
                    ),
                    None,
                ),
                Type::Float,
            ),
            (None, None, Some(cell), None, None, None) if source.count.is_some() => {
                (Tap::Cells(self.cells(cell, count?)?, count?), Type::Array)
            }
            (None, None, Some(cell), None, None, None) => {
                (Tap::Cell(self.cells(cell, 1)?, bit), word)
            }
            (None, None, None, None, None, Some(Running)) => (Tap::Other(Running, 0), Type::Bool),
            (None, None, None, None, None, Some(Load)) => (Tap::Other(Load, 0), Type::Float),
            (None, None, None, None, None, Some(Teletype)) => (Tap::Other(Teletype, 0), Type::Text),
            (None, None, None, Some(number), None, Some(Lost)) => {
                (Tap::Other(Lost, self.place(number, experiments, "experiments")?), Type::Int)
            }
            (
                None,
                None,
                None,
                None,
                Some(number),
                Some(value @ (Answer | Busy | Repeats | Failures)),
            ) => {
                let ty = [(Answer, Type::Array), (Busy, Type::Bool)]
                    .into_iter()
                    .find(|it| it.0 == value)
                    .map_or(Type::Int, |it| it.1);
                (Tap::Other(value, self.place(number, satellites, "satellites")?), ty)
            }
            _ => {
                let problem = self.setup.problems().error(
                    binding.node.span,
                    "a source has one of `digital`, `analog`, `cell` and `value`",
                );
                problem.help("`lost` goes with `experiment`; `answer`, `busy`, `repeats` and `failures` go with `satellite`");
                return None;
            }
        };
        let misplaced = [
            (
                source.bit.is_some()
                    && !matches!(tap, Tap::Output(Output::Digital(_), _) | Tap::Cell(..)),
                "`bit` goes with `digital`, or with one `cell`",
            ),
            (
                (source.count.is_some() || source.writable) && source.cell.is_none(),
                "`count` and `writable` go with `cell`",
            ),
        ];
        misplaced
            .into_iter()
            .filter(|it| it.0)
            .for_each(|it| self.setup.error(binding.node.span, it.1));
        match ty {
            Type::Bool => self.setup.output::<bool>(binding).map(drop),
            Type::Int => self.setup.output::<i64>(binding).map(drop),
            Type::Float => self.setup.output::<f64>(binding).map(drop),
            Type::Text => self.setup.output::<String>(binding).map(drop),
            _ => self.setup.output::<Vec<f64>>(binding).map(drop),
        }?;
        source.writable.then(|| self.setup.writable(binding.signal.id));
        Some(tap)
    }
}
