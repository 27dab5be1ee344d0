//! The keys of a device that polls, and of its sources.

use super::place::with_place;
use crate::client::{Item, Port, Settings};
use crate::format::Order;
use leitstand_field::{Address, Point, duration, read_points};
use leitstand_plugin_api::config::Spanned;
use leitstand_plugin_api::{Interval, Setup};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::time::Duration;
use tokio_serial::{Parity, StopBits};

const MILLISECOND: Duration = Duration::from_millis(1);

#[derive(Deserialize)]
struct Keys {
    address: Option<Spanned<String>>,
    framing: Option<Spanned<Framing>>,
    serial: Option<Spanned<String>>,
    baud: Option<Spanned<u32>>,
    parity: Option<Spanned<ParityName>>,
    stop_bits: Option<Spanned<u8>>,
    unit: Option<u8>,
    #[serde(default)]
    order: Order,
    poll: Option<Spanned<Interval>>,
    #[serde(default)]
    classes: BTreeMap<String, Spanned<Interval>>,
    timeout: Option<Spanned<Interval>>,
    #[serde(default)]
    retries: u8,
    pause: Option<Spanned<Interval>>,
    in_flight: Option<Spanned<u8>>,
    gap: Option<u16>,
    block: Option<Spanned<u16>>,
    #[serde(default)]
    multiple: bool,
    mask_write: Option<bool>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Framing {
    Tcp,
    Rtu,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum ParityName {
    Even,
    Odd,
    None,
}

with_place! {
    struct Source {
        unit: Option<u8>,
        poll: Option<Spanned<String>>,
    }
}

pub(crate) fn load(setup: &mut Setup) -> Option<(Settings, Vec<Point>)> {
    let mut node = setup.config_node().clone();
    if let Some(port) = node.take("port") {
        setup.error(
            port.span,
            "a TCP port goes in `address = \"HOST:PORT\"`, and a serial one in `serial`",
        );
    }
    let keys: Keys = node.read(setup.problems())?;
    let port = keys.port(setup);
    let mut read = |given: &Option<_>, least| given.as_ref().map(|it| duration(setup, it, least));
    let poll = read(&keys.poll, MILLISECOND).unwrap_or(Duration::from_secs(1));
    let timeout = read(&keys.timeout, 10 * MILLISECOND).unwrap_or(Duration::from_secs(2));
    let pause = read(&keys.pause, Duration::ZERO).unwrap_or_default();
    let classes: BTreeMap<_, _> = keys
        .classes
        .iter()
        .map(|(name, it)| (name.as_str(), duration(setup, it, MILLISECOND)))
        .collect();
    if let Some(block) = keys.block.as_ref().filter(|it| !(1..=125).contains(&it.value)) {
        setup.error(block.span, "a block has from 1 to 125 registers");
    }
    let is_rtu = port.as_ref().is_some_and(Port::is_rtu);
    match &keys.in_flight {
        Some(count) if !(1..=16).contains(&count.value) => {
            setup.error(count.span, "from 1 to 16 reads can be in flight");
        }
        Some(count) if count.value > 1 && (is_rtu || !pause.is_zero()) => {
            setup.error(count.span, "under RTU or with a `pause`, one read is in flight at a time");
        }
        _ => {}
    }
    let (points, items) = read_points(setup, |setup, point, source: Source| {
        let period = source.poll.as_ref().map_or(Some(poll), |it| period(setup, it, &classes));
        let unit = source.unit.or(keys.unit).unwrap_or(1);
        if is_rtu && unit == 0 {
            setup.error(point.span, "under RTU, unit 0 is a broadcast, which no device answers");
        }
        let (area, layout) = source.place(point.span, keys.order).check(
            setup,
            point.raw_type(),
            point.is_writable,
        )?;
        Some(Item {
            unit,
            area,
            layout,
            period: period?,
            ty: point.raw_type(),
            is_scaled: point.is_scaled(),
        })
    });
    let settings = Settings {
        port: port?,
        items,
        timeout,
        retries: keys.retries,
        pause,
        in_flight: keys.in_flight.map_or(1, |it| it.value.into()),
        gap: keys.gap.unwrap_or(16).into(),
        block: keys.block.map_or(125, |it| it.value.into()),
        writes_multiple: keys.multiple,
        writes_masks: keys.mask_write.unwrap_or(true),
    };
    Some((settings, points))
}

fn period(
    setup: &mut Setup,
    poll: &Spanned<String>,
    classes: &BTreeMap<&str, Duration>,
) -> Option<Duration> {
    if let Ok(value) = poll.parse() {
        return Some(duration(setup, &Spanned { span: poll.span, value }, MILLISECOND));
    }
    let class = classes.get(poll.as_str()).copied();
    if class.is_none() {
        let problem =
            setup.problems().unknown(poll.span, "poll class", poll, classes.keys().copied());
        problem.help.get_or_insert(
            "give one of the device's `classes`, or a duration such as \"10s\"".into(),
        );
    }
    class
}

impl Keys {
    fn port(&self, setup: &mut Setup) -> Option<Port> {
        let serial_keys = [
            self.baud.as_ref().map(|it| it.span),
            self.parity.as_ref().map(|it| it.span),
            self.stop_bits.as_ref().map(|it| it.span),
        ];
        let port = match (&self.address, &self.serial, &self.framing) {
            (Some(_), None, _) if let Some(span) = serial_keys.into_iter().flatten().next() => {
                Err((span, "this goes with `serial`".into()))
            }
            (Some(address), None, framing) => Address::parse(address, 502)
                .map(|address| Port::Tcp {
                    address,
                    is_rtu: framing.as_ref().is_some_and(|it| it.value == Framing::Rtu),
                })
                .map_err(|message| (address.span, message)),
            (None, Some(_), Some(framing)) if framing.value == Framing::Tcp => {
                Err((framing.span, "a serial line carries RTU".into()))
            }
            (None, Some(path), _) => {
                self.serial(path).map_err(|(span, message)| (span, message.into()))
            }
            _ => Err((
                setup.config_node().span,
                "give one of `address`, `serial` and `listen`".into(),
            )),
        };
        port.map_err(|(span, message): (_, String)| setup.error(span, message)).ok()
    }

    fn serial(
        &self,
        path: &str,
    ) -> Result<Port, (leitstand_plugin_api::config::Span, &'static str)> {
        let baud = match &self.baud {
            Some(baud) if !(50..=12_000_000).contains(&baud.value) => {
                return Err((baud.span, "the rate must be from 50 to 12000000"));
            }
            baud => baud.as_ref().map_or(19_200, |it| it.value),
        };
        let stop_bits = match &self.stop_bits {
            None | Some(Spanned { value: 1, .. }) => StopBits::One,
            Some(Spanned { value: 2, .. }) => StopBits::Two,
            Some(other) => return Err((other.span, "there are 1 or 2 stop bits")),
        };
        let parity = match self.parity.as_ref().map(|it| it.value) {
            Some(ParityName::Even) | None => Parity::Even,
            Some(ParityName::Odd) => Parity::Odd,
            Some(ParityName::None) => Parity::None,
        };
        Ok(Port::Serial { path: path.into(), baud, parity, stop_bits })
    }
}
