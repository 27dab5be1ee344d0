//! What the user writes for the device.

use crate::call::Call;
use crate::channel::Channel;
use crate::link::Remote;
use crate::pdv::{MOST_ADDRESS, Noise};
use crate::port::Port;
use crate::simulation::{self, Simulation};
use leitstand_plugin_api::config::{Span, Spanned};
use leitstand_plugin_api::{Interval, Setup};
use serde::Deserialize;
use std::collections::BTreeSet;
use std::time::Duration;

pub(crate) const BAUD: u32 = 115_200;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Device {
    tcp: Option<Spanned<String>>,
    serial: Option<Spanned<String>>,
    baud: Option<Spanned<u32>>,
    c111c: Option<Spanned<String>>,
    timeout: Option<Spanned<Interval>>,
    repeats: Option<Spanned<u32>>,
    poll: Option<Spanned<Interval>>,
    lam_poll: Option<Spanned<Interval>>,
    start: Vec<Spanned<String>>,
    bit_errors: Option<Spanned<f64>>,
    lost_answers: Option<Spanned<f64>>,
    seed: u64,
    modules: Vec<simulation::Module>,
    auxiliaries: Vec<simulation::Auxiliary>,
}

pub(crate) struct Settings {
    pub(crate) name: String,
    pub(crate) remote: Option<Remote>,
    pub(crate) repeats: u32,
    pub(crate) poll: Duration,
    pub(crate) lam_poll: Duration,
    pub(crate) start: Vec<Call>,
    pub(crate) addresses: BTreeSet<u8>,
    /// Those whose LAMs a signal is about.
    pub(crate) lam_crates: BTreeSet<u8>,
    pub(crate) channels: Vec<Channel>,
    pub(crate) simulation: Simulation,
}

/// A configured time, if it is at least `least` and at most `most`; otherwise that is reported.
pub(crate) fn time_within(
    setup: &mut Setup,
    given: Option<&Spanned<Interval>>,
    [least, most]: [Duration; 2],
) -> Option<Duration> {
    setup.within(given, Interval(least)..=Interval(most)).map(|it| it.0)
}

pub(crate) const PERIODS: [Duration; 2] = [Duration::from_millis(1), Duration::from_secs(86_400)];

/// The crates of a device, as they are named here and there.
pub(crate) struct Addresses {
    named: BTreeSet<u8>,
    /// Whether the device has only one crate, whose address does not matter.
    is_single: bool,
}

impl Addresses {
    /// `crate` may be left out where there is only one. `at` is where it is missing.
    pub(crate) fn resolve(
        &mut self,
        setup: &mut Setup,
        given: Option<&Spanned<u8>>,
        at: Span,
    ) -> Option<u8> {
        let address = match (given, self.named.first()) {
            (Some(_), _) => setup.within(given, 0..=MOST_ADDRESS)?,
            (None, Some(only)) if self.named.len() == 1 => *only,
            (None, None) if self.is_single => 1,
            _ => {
                setup.error(at, "this needs `crate`, the address of its crate");
                return None;
            }
        };
        if self.named.insert(address) && self.is_single && self.named.len() > 1 {
            setup.error(at, "a C111C is one crate; give another a device of its own");
        }
        Some(address)
    }
}

pub(crate) fn load(setup: &mut Setup) -> Option<Settings> {
    let device: Device = setup.config()?;
    let sources = setup.sources();
    let keys =
        sources.iter().filter_map(|it| it.node.get("crate")?.read::<u8>(&mut Default::default()));
    let called = device.start.iter().filter_map(|line| Some(Call::parse(line).ok()?.address));
    let named = device
        .modules
        .iter()
        .filter_map(|it| it.address.as_deref().copied())
        .chain(keys)
        .chain(called);
    let is_single = device.c111c.is_some();
    let named = named
        .filter(|it| *it <= MOST_ADDRESS)
        .take(if is_single { 1 } else { usize::MAX })
        .collect();
    let mut addresses = Addresses { named, is_single };

    let noise = Noise {
        bit_errors: setup.within(device.bit_errors.as_ref(), 0.0..=0.5).unwrap_or(0.0),
        lost_answers: setup.within(device.lost_answers.as_ref(), 0.0..=1.0).unwrap_or(0.0),
    };
    let simulation = Simulation::read(
        setup,
        &mut addresses,
        (&device.modules, &device.auxiliaries),
        noise,
        device.seed,
    );
    let poll = time_within(setup, device.poll.as_ref(), PERIODS).unwrap_or(Duration::from_secs(1));
    let channels: Vec<_> = sources
        .iter()
        .filter_map(|it| Channel::read(setup, it, &mut addresses, &simulation, poll))
        .collect();
    let mut start = Vec::new();
    for line in &device.start {
        match Call::parse(line) {
            Ok(call) if !addresses.named.contains(&call.address) => {
                setup.error(line.span, "a C111C is one crate; give another a device of its own")
            }
            Ok(call) => {
                simulation.expect(setup, call.address, call.naf().map(|it| it.n), line.span);
                start.push(call)
            }
            Err(message) => setup.error(line.span, message),
        }
    }
    Some(Settings {
        name: setup.name().into(),
        remote: remote(setup, &device),
        repeats: setup.within(device.repeats.as_ref(), 0..=100).unwrap_or(8),
        poll,
        lam_poll: time_within(setup, device.lam_poll.as_ref(), PERIODS)
            .unwrap_or(Duration::from_millis(100)),
        start,
        addresses: addresses.named,
        lam_crates: channels
            .iter()
            .filter(|it| it.lam().is_some())
            .filter_map(|it| it.address)
            .collect(),
        channels,
        simulation,
    })
}

fn remote(setup: &mut Setup, device: &Device) -> Option<Remote> {
    let mut given = [&device.tcp, &device.serial, &device.c111c].into_iter().flatten();
    if let (Some(baud), None) = (&device.baud, &device.serial) {
        setup.error(baud.span, "this goes with `serial`");
    }
    let (first, second) = (given.next()?, given.next());
    if first.trim().is_empty() {
        setup.error(first.span, "this is empty");
    }
    second
        .inspect(|it| setup.error(it.span, "a device has only one of `tcp`, `serial` and `c111c`"));
    let timeout = time_within(
        setup,
        device.timeout.as_ref(),
        [Duration::from_millis(1), Duration::from_secs(2)],
    );
    let port = match &device.serial {
        Some(path) => Some(Port::Serial {
            path: path.value.clone(),
            baud: setup.within(device.baud.as_ref(), 50..=20_000_000).unwrap_or(BAUD),
        }),
        None => Port::tcp(first, device.tcp.is_none().then_some(crate::c111c::TCP_PORT)),
    };
    let Some(port) = port else {
        setup.error(first.span, "this needs a host and a port, as in \"127.0.0.1:5365\"");
        return None;
    };
    Some(Remote {
        port,
        timeout: timeout.unwrap_or(Duration::from_millis(500)),
        is_c111c: device.c111c.is_some(),
    })
}
