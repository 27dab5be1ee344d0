//! Forwarding without a server: real archives, and a model of the other side.

mod encoding;
mod positions;

use leitstand_plugin_api::{Quality, Reading, Time, Value};

/// Times repeat often, and so do whole samples.
fn random_reading(rng: &mut fastrand::Rng) -> Reading {
    let float = |rng: &mut fastrand::Rng| {
        [f64::from_bits(rng.u64(..)), f64::NAN, f64::NEG_INFINITY, -0.0][rng.usize(..4)]
    };
    let value: Option<Value> = match rng.u8(..6) {
        0 => Some(float(rng).into()),
        1 => Some([i64::MIN, i64::MAX, 7][rng.usize(..3)].into()),
        2 => Some(rng.bool().into()),
        3 => Some(["", "'); DROP TABLE samples; --", "\\N", "Größe\0\n"][rng.usize(..4)].into()),
        4 => Some((0..rng.usize(..3)).map(|_| float(rng)).collect::<Vec<_>>().into()),
        _ => None,
    };
    let bits = if value.is_none() { 0x302 } else { rng.u16(..) * u16::from(rng.u8(..4) == 0) };
    let time = Time::from_nanos(rng.i64(-20..20) * 999_999_999);
    Reading { value, quality: Quality::from_bits(bits), time }
}
