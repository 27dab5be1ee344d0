//! The crates that a project describes, and their wiring to the plant.

use crate::call;
use crate::config::{Addresses, PERIODS, time_within};
use crate::dataway::{self, Crate, Detector, Kind, Naf, STATIONS, Spec, Trigger};
use crate::highway::Width;
use crate::pdv::{Bus, Controller, Noise};
use leitstand_plugin_api::config::{Span, Spanned};
use leitstand_plugin_api::expr::{Expr, Source};
use leitstand_plugin_api::{Interval, Reading, Setup, Time, Type};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::time::Duration;

/// Of an auxiliary controller's list.
const MOST_COMMANDS: usize = 1000;

#[derive(Deserialize)]
pub(crate) struct Module {
    #[serde(rename = "crate")]
    pub(crate) address: Option<Spanned<u8>>,
    station: Spanned<u8>,
    kind: Kind,
    inputs: Option<Spanned<Vec<Source>>>,
    gate: Option<Spanned<Source>>,
    range: Option<Spanned<[f64; 2]>>,
    hum: Option<Spanned<f64>>,
    channels: Option<Spanned<usize>>,
    gain: Option<Spanned<f64>>,
    fwhm: Option<Spanned<f64>>,
    dead_time: Option<Spanned<Interval>>,
    background: Option<Spanned<Source>>,
    lines: Option<Spanned<Vec<Line>>>,
}

#[derive(Deserialize)]
struct Line {
    energy: Spanned<f64>,
    rate: Source,
}

#[derive(Deserialize)]
pub(crate) struct Auxiliary {
    #[serde(rename = "crate")]
    address: Option<Spanned<u8>>,
    list: Spanned<Vec<Command>>,
    every: Option<Spanned<Interval>>,
    lam: Option<Spanned<u8>>,
    #[serde(default)]
    first: bool,
}

/// `[N, A, F]`, or `[N, A, F, DATA]`.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Vec<i64>")]
pub(crate) struct Command(pub(crate) Naf, pub(crate) Option<u32>);

impl TryFrom<Vec<i64>> for Command {
    type Error = String;

    fn try_from(numbers: Vec<i64>) -> Result<Self, String> {
        match numbers[..] {
            [n, a, f] => Ok(Self(call::naf(n, a, f)?, None)),
            [n, a, f @ 16..24, data] => {
                Ok(Self(call::naf(n, a, f)?, Some(call::datum(data, Width::Bits24)?)))
            }
            _ => Err("a command is [N, A, F], or for F16 to F23 [N, A, F, DATA]".into()),
        }
    }
}

struct Wired {
    spec: Spec,
    inputs: Vec<Option<Expr>>,
    gate: Option<Expr>,
}

pub(crate) struct Simulation {
    /// By crate and station.
    modules: BTreeMap<(u8, u8), Wired>,
    auxiliaries: BTreeMap<u8, dataway::Auxiliary>,
    pub(crate) noise: Noise,
    seed: u64,
}

impl Simulation {
    pub(crate) fn read(
        setup: &mut Setup,
        addresses: &mut Addresses,
        (modules, auxiliaries): (&[Module], &[Auxiliary]),
        noise: Noise,
        seed: u64,
    ) -> Self {
        let mut simulation =
            Self { modules: BTreeMap::new(), auxiliaries: BTreeMap::new(), noise, seed };
        for module in modules {
            let address = addresses.resolve(setup, module.address.as_ref(), module.station.span);
            let (station, mut wired) =
                (setup.within(Some(&module.station), STATIONS), module.wire(setup));
            let Some(place @ (address, station)) = address.zip(station) else { continue };
            wired.spec.detector.seed = seed ^ (u64::from(address) << 40 | u64::from(station) << 32);
            if simulation.modules.insert(place, wired).is_some() {
                setup.error(module.station.span, "another module is in this station");
            }
        }
        for auxiliary in auxiliaries {
            let address = addresses.resolve(setup, auxiliary.address.as_ref(), auxiliary.list.span);
            let Some((address, built)) = address.zip(auxiliary.build(setup)) else { continue };
            if simulation.auxiliaries.insert(address, built).is_some() {
                setup.error(auxiliary.list.span, "this crate has an auxiliary controller already");
            }
        }
        simulation
    }

    pub(crate) fn kind(&self, address: u8, station: u8) -> Option<Kind> {
        self.modules.get(&(address, station)).map(|it| it.spec.kind)
    }

    /// Warns of a crate or a station that the modules leave out, if there are any.
    pub(crate) fn expect(&self, setup: &mut Setup, address: u8, station: Option<u8>, at: Span) {
        match station {
            _ if self.modules.is_empty() => {}
            _ if !self.has_crate(address) => {
                _ = setup
                    .problems()
                    .warning(at, format!("none of the `modules` is in crate {address}"))
            }
            Some(n) if self.kind(address, n).is_none() => {
                _ = setup.problems().warning(at, format!("none of the `modules` is in station {n}"))
            }
            _ => {}
        }
    }

    pub(crate) fn has_crate(&self, address: u8) -> bool {
        self.modules.range((address, 0)..=(address, u8::MAX)).next().is_some()
    }

    /// The line as it is after power-on. It has the crates that have modules.
    pub(crate) fn bus(&self, now: Time) -> Bus {
        let modules: Vec<_> = self.modules.iter().collect();
        let controllers = modules.chunk_by(|a, b| a.0.0 == b.0.0).map(|own| {
            let address = own[0].0.0;
            let mut dataway = Crate::new(
                own.iter().map(|((_, station), wired)| (*station, wired.spec.clone())),
                now,
            );
            dataway.auxiliary = self.auxiliaries.get(&address).cloned();
            Controller::new(address, dataway)
        });
        Bus::new(controllers.collect(), self.noise, self.seed, now)
    }

    /// Gives the modules what is wired to them from `now` on.
    pub(crate) fn feed(&self, bus: &mut Bus, readings: &[Reading], now: Time) {
        bus.controllers.iter_mut().for_each(|controller| controller.dataway.advance(now));
        for ((address, station), wired) in &self.modules {
            let Some(controller) = bus.controller(*address) else { continue };
            controller.dataway.with_station(*station, |module, is_inhibited| {
                for (input, expr) in module.inputs.iter_mut().zip(&wired.inputs) {
                    *input = expr
                        .as_ref()
                        .map_or(0.0, |expr| expr.eval(readings).number().unwrap_or(f64::NAN));
                }
                module.set_gate(
                    wired.gate.as_ref().is_some_and(|gate| gate.eval(readings).is_true()),
                    is_inhibited,
                );
            });
        }
    }
}

fn span<T>(key: &Option<Spanned<T>>) -> Option<Span> {
    key.as_ref().map(|it| it.span)
}

impl Module {
    fn wire(&self, setup: &mut Setup) -> Wired {
        let (kind, is_analyser) = (self.kind, self.kind == Kind::Mca);
        let given = self.inputs.as_ref().map_or(&[][..], |it| it);
        let of_analyser = [
            span(&self.channels),
            span(&self.gain),
            span(&self.fwhm),
            span(&self.dead_time),
            span(&self.background),
            span(&self.lines),
        ];
        let keys = [
            (span(&self.inputs), kind.inputs() > 0),
            (span(&self.gate), kind == Kind::ChargeAdc),
            (span(&self.range), matches!(kind, Kind::Dac16 | Kind::Mux)),
            (span(&self.hum), kind == Kind::Mux),
        ];
        for (span, _) in keys
            .into_iter()
            .chain(of_analyser.map(|span| (span, is_analyser)))
            .filter(|(_, has_it)| !has_it)
        {
            span.inspect(|span| {
                setup.error(*span, format!("a `{}` does not have this", kind.name()))
            });
        }
        if let Some(surplus) = given.get(kind.inputs()).filter(|_| kind.inputs() > 0) {
            setup.error(surplus.span, format!("a `{}` has {} inputs", kind.name(), kind.inputs()));
        }
        if let Some(range) =
            self.range.as_ref().filter(|it| !(it[0] < it[1] && (it[1] - it[0]).is_finite()))
        {
            setup.error(range.span, "a range goes from its lower voltage to its higher");
        }

        let (usual, lines) = (Detector::default(), self.lines.as_ref().map_or(&[][..], |it| it));
        let dead_times = [Duration::from_micros(1), Duration::from_secs(1)];
        let detector = Detector {
            channels: setup.within(self.channels.as_ref(), 16..=16_384).unwrap_or(usual.channels),
            gain: setup.within(self.gain.as_ref(), 0.001..=100.0).unwrap_or(usual.gain),
            fwhm: setup.within(self.fwhm.as_ref(), 0.1..=200.0).unwrap_or(usual.fwhm),
            dead_time: time_within(setup, self.dead_time.as_ref(), dead_times)
                .map_or(usual.dead_time, |it| it.as_secs_f64()),
            energies: lines
                .iter()
                .map(|line| setup.within(Some(&line.energy), 1.0..=20_000.0).unwrap_or(1.0))
                .collect(),
            seed: 0,
        };
        let (range, hum) =
            (self.range.as_deref().copied(), setup.within(self.hum.as_ref(), 0.0..=1000.0));
        let spec =
            Spec { kind, range: range.unwrap_or([0.0, 10.0]), hum: hum.unwrap_or(0.0), detector };
        let sources: Vec<_> = match is_analyser {
            true => [self.background.as_deref()]
                .into_iter()
                .chain(lines.iter().map(|line| Some(&line.rate)))
                .collect(),
            false => given.iter().map(Some).collect(),
        };
        let inputs = sources
            .into_iter()
            .map(|source| setup.expression(source?, Some(Type::Float)))
            .collect();
        Wired {
            spec,
            inputs,
            gate: self.gate.as_ref().and_then(|gate| setup.expression(gate, Some(Type::Bool))),
        }
    }
}

impl Auxiliary {
    fn build(&self, setup: &mut Setup) -> Option<dataway::Auxiliary> {
        let trigger = match (&self.every, &self.lam) {
            _ if !(1..=MOST_COMMANDS).contains(&self.list.len()) => {
                setup.error(self.list.span, format!("a list has 1 to {MOST_COMMANDS} commands"));
                return None;
            }
            (every @ Some(_), None) => Trigger::Every(time_within(setup, every.as_ref(), PERIODS)?),
            (None, lam @ Some(_)) => Trigger::Lam(setup.within(lam.as_ref(), STATIONS)?),
            _ => {
                setup.error(self.list.span, "a list is started by either `every` or `lam`");
                return None;
            }
        };
        Some(dataway::Auxiliary::new(
            self.list.iter().map(|it| (it.0, it.1)).collect(),
            trigger,
            self.first,
        ))
    }
}
