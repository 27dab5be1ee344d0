//! Blocks without inputs: waveforms, a daily curve and noise.

use super::{Block, Builder};
use crate::config::{Positive, Seconds};
use crate::input::Tick;
use crate::noise::Noise;
use jiff::tz::TimeZone;
use leitstand_plugin_api::Interval;
use serde::Deserialize;

#[derive(Deserialize)]
struct WaveConfig {
    period: Interval,
    min: Option<f64>,
    max: Option<f64>,
    #[serde(default)]
    shift: Interval,
}

/// Its phase follows the plant's clock, so it runs on across restarts.
struct Wave {
    /// From the phase to the height, both from 0 to 1.
    shape: fn(f64) -> f64,
    config: WaveConfig,
    value: f64,
}

pub(super) fn sine(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    wave(builder, |phase| 0.5 + 0.5 * (phase * std::f64::consts::TAU).sin())
}

pub(super) fn square(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    wave(builder, |phase| (phase < 0.5).into())
}

pub(super) fn triangle(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    wave(builder, |phase| 1.0 - (2.0 * phase - 1.0).abs())
}

pub(super) fn sawtooth(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    wave(builder, |phase| phase)
}

fn wave(builder: &mut Builder<'_>, shape: fn(f64) -> f64) -> Option<Box<dyn Block>> {
    let config: WaveConfig = builder.config()?;
    builder.require(!config.period.0.is_zero(), "period", "the period must be more than 0")?;
    Some(Box::new(Wave { shape, config, value: 0.0 }))
}

impl Block for Wave {
    fn advance(&mut self, tick: &Tick<'_>, _: Option<&str>) {
        let WaveConfig { period, min, max, shift } = self.config;
        let period = period.0.as_nanos() as i64;
        let phase = (tick.time - shift.0).nanos().rem_euclid(period) as f64 / period as f64;
        let (min, max) = (min.unwrap_or(0.0), max.unwrap_or(1.0));
        self.value = min + (max - min) * (self.shape)(phase);
    }

    fn output(&self, _: &str) -> Option<f64> {
        Some(self.value)
    }
}

#[derive(Deserialize)]
struct DailyConfig {
    values: Vec<f64>,
}

/// Values spread evenly over the local day from midnight, joined by straight lines.
struct Daily {
    values: Vec<f64>,
    zone: TimeZone,
    value: f64,
}

pub(super) fn daily(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    let DailyConfig { values } = builder.config()?;
    builder.require(!values.is_empty(), "values", "a daily curve needs at least one value")?;
    Some(Box::new(Daily { values, zone: leitstand_kit::zone(builder.setup), value: 0.0 }))
}

impl Block for Daily {
    fn advance(&mut self, tick: &Tick<'_>, _: Option<&str>) {
        const DAY: i64 = 86_400;
        let utc = jiff::Timestamp::from_nanosecond(tick.time.nanos().into()).unwrap_or_default();
        let second =
            (utc.as_second() + i64::from(self.zone.to_offset(utc).seconds())).rem_euclid(DAY);
        let place = second as f64 / DAY as f64 * self.values.len() as f64;
        let at = |index: usize| self.values[index % self.values.len()];
        self.value =
            at(place as usize) + (at(place as usize + 1) - at(place as usize)) * place.fract();
    }

    fn output(&self, _: &str) -> Option<f64> {
        Some(self.value)
    }
}

#[derive(Deserialize)]
struct NoiseConfig {
    #[serde(default)]
    mean: f64,
    deviation: Positive,
    /// How long a deviation lingers. Without it, each value is independent.
    time: Option<Seconds>,
}

struct Random {
    config: NoiseConfig,
    noise: Noise,
    /// In standard deviations.
    offset: f64,
}

pub(super) fn noise(builder: &mut Builder<'_>) -> Option<Box<dyn Block>> {
    // Inverted, because the signal's sensor has the stream of the plain seed.
    let noise = Noise::new(!builder.device.seed, &builder.binding.signal.name);
    Some(Box::new(Random { config: builder.config()?, noise, offset: 0.0 }))
}

impl Block for Random {
    fn advance(&mut self, tick: &Tick<'_>, _: Option<&str>) {
        // An Ornstein-Uhlenbeck process, whose spread does not depend on the step.
        let kept = self.config.time.map_or(0.0, |time| (-tick.dt / time.0).exp());
        self.offset = self.offset * kept + (1.0 - kept * kept).sqrt() * self.noise.normal();
    }

    fn output(&self, _: &str) -> Option<f64> {
        Some(self.config.mean + self.config.deviation.0 * self.offset)
    }

    fn memory(&self) -> Vec<f64> {
        vec![self.offset, f64::from_bits(self.noise.position())]
    }

    fn recall(&mut self, memory: &[f64]) {
        if let [offset, position] = *memory {
            (self.offset, self.noise) = (offset, Noise::resume(position.to_bits()));
        }
    }
}
