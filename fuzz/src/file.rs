//! The archive's chunks. Their codec is private to the plugin, so its files are compiled in here.

#[path = "../../plugins/archive/src/file/codec.rs"]
mod codec;
#[path = "../../plugins/archive/src/file/coding.rs"]
mod coding;
#[path = "../../plugins/archive/src/file/lattice.rs"]
mod lattice;

use leitstand_plugin_api::{Quality, Reading, Time, Value};

/// The bytes are taken for samples, which must come back as they were. Then their chunk is damaged
/// under a sound checksum, which must be survived.
pub(crate) fn chunk(bytes: &[u8]) {
    let (damage, samples) = bytes.split_at(bytes.len().min(9));
    let readings: Vec<_> = samples.as_chunks().0.iter().map(reading).collect();
    let mut blob = codec::encode(&readings).unwrap();
    let exactly = |it: &Reading| {
        (format!("{it:?}"), it.value.as_ref().and_then(Value::number).map(f64::to_bits))
    };
    assert!(codec::decode(&blob).unwrap().iter().map(exactly).eq(readings.iter().map(exactly)));

    blob.truncate(blob.len() - 4);
    for [high, low, flips] in damage.as_chunks().0 {
        let place = usize::from(u16::from_be_bytes([*high, *low])) % blob.len();
        blob[place] ^= flips;
    }
    for mut blob in [blob, bytes.to_vec()] {
        coding::seal(&mut blob);
        let _ = codec::decode(&blob);
    }
}

fn reading(&[kind, time, ref bits @ ..]: &[u8; 10]) -> Reading {
    let (int, float) = (i64::from_le_bytes(*bits), f64::from_le_bytes(*bits));
    let value: Option<Value> = match kind % 8 {
        0 => None,
        1 => Some((int > 0).into()),
        2 => Some(int.into()),
        3 => Some(float.into()),
        4 => Some((f64::from(int as i16) / 100.0).into()),
        5 => Some((f64::from(int as u16 % 4096) * 20.0 / 4095.0).into()),
        6 => Some(String::from_utf8_lossy(bits).as_ref().into()),
        _ => Some(vec![float; usize::from(time % 4)].into()),
    };
    let time = Time::from_nanos(if time == 0 { int } else { time.into() });
    Reading { value, quality: Quality::from_bits(u16::from(kind / 8) << 5), time }
}
