//! Compresses a stretch of one signal, column by column.

use super::coding::{self, Cursor, put_number, put_section};
use super::lattice::Lattice;
use anyhow::{Context, Result, bail, ensure};
use leitstand_plugin_api::{Reading, Time, Value};
use pco::ChunkConfig;
use pco::data_types::Number;
use pco::standalone::{DecompressorItem, FileDecompressor};

/// For a thousand numbers, pco's default takes twice as long and gains next to nothing.
const LEVEL: usize = 4;

/// The forms of a column of integers.
const LINE: u8 = 0;
const PACKED: u8 = 1;
/// In place of a number of decimals.
const BINARY: u8 = 0xFF;
const LATTICE: u8 = 0xFE;
const MOST_DECIMALS: u8 = 15;
pub(super) const MOST_SAMPLES: usize = 4096;
/// No column is longer: a chunk ends with the value that takes it over 1 MiB.
const MOST_NUMBERS: usize = 1 << 29;

pub(super) fn encode(readings: &[Reading]) -> Result<Vec<u8>> {
    let (mut ints, mut floats, mut texts) = (Vec::new(), Vec::new(), Vec::new());
    for value in readings.iter().flat_map(|reading| &reading.value) {
        match value {
            Value::Bool(on) => ints.push(i64::from(*on)),
            Value::Int(int) => ints.push(*int),
            Value::Float(float) => floats.push(*float),
            Value::Text(text) => {
                ints.push(text.len() as i64);
                texts.extend(text.as_bytes());
            }
            Value::Array(array) => {
                ints.push(array.len() as i64);
                floats.extend(array.iter());
            }
        }
    }
    let flags = |it: &Reading| coding::flags(it.value.as_ref().map(Value::ty), it.quality).into();
    let mut blob = Vec::new();
    put_integers(&mut blob, &readings.iter().map(|it| it.time.nanos()).collect::<Vec<_>>())?;
    put_integers(&mut blob, &readings.iter().map(flags).collect::<Vec<_>>())?;
    put_integers(&mut blob, &ints)?;
    put_floats(&mut blob, &floats)?;
    put_section(&mut blob, &texts);
    coding::seal(&mut blob);
    Ok(blob)
}

pub(super) fn decode(blob: &[u8]) -> Result<Vec<Reading>> {
    let mut cursor = Cursor::unseal(blob)?;
    let mut column = || integers(&mut cursor, MOST_SAMPLES);
    let (times, flags, ints) = (column()?, column()?, column()?);
    ensure!(times.len() == flags.len(), "its columns differ in length");
    let floats = floats(&mut cursor, count_floats(&flags, &ints))?;
    let mut texts = Cursor(cursor.section()?);

    let (mut ints, mut floats) = (ints.into_iter(), floats.as_slice());
    let mut int = || ints.next().context("it has too few integers");
    let mut take_floats = |count| floats.split_off(..count).context("it has too few floats");
    let mut readings = Vec::with_capacity(times.len());
    for (time, flags) in times.into_iter().zip(flags) {
        let (kind, quality) = coding::kind_and_quality(flags as u16);
        let value = match kind {
            coding::FLOAT => Some(Value::Float(take_floats(1)?[0])),
            coding::NONE => None,
            coding::BOOL => Some(Value::Bool(int()? != 0)),
            coding::INT => Some(Value::Int(int()?)),
            coding::TEXT => Some(str::from_utf8(texts.bytes(int()?.try_into()?)?)?.into()),
            coding::ARRAY => Some(take_floats(int()?.try_into()?)?.into()),
            _ => bail!("it has a value of unknown kind {kind}"),
        };
        readings.push(Reading { value, quality, time: Time::from_nanos(time) });
    }
    Ok(readings)
}

/// How many floats samples with these flags and integers have.
fn count_floats(flags: &[i64], ints: &[i64]) -> usize {
    let mut ints = ints.iter().map(|int| usize::try_from(*int).unwrap_or(0));
    let count = |flags: &i64| match coding::kind_and_quality(*flags as u16).0 {
        coding::NONE => 0,
        coding::FLOAT => 1,
        kind => ints.next().filter(|_| kind == coding::ARRAY).unwrap_or(0),
    };
    flags.iter().map(count).fold(0, usize::saturating_add).min(MOST_NUMBERS)
}

/// Regular times and unchanged flags lie on a line, and cost next to nothing.
fn put_integers(out: &mut Vec<u8>, integers: &[i64]) -> Result<()> {
    let mut steps = integers.windows(2).map(|pair| pair[1].wrapping_sub(pair[0]));
    let step = steps.next().unwrap_or(0);
    if steps.all(|other| other == step) {
        out.push(LINE);
        let first = integers.first().copied().unwrap_or(0);
        [integers.len() as i64, first, step].into_iter().for_each(|number| put_number(out, number));
        return Ok(());
    }
    out.push(PACKED);
    put_packed(out, integers)
}

/// A few bytes can claim any count, so that is held against the `most` that there is room for.
fn integers(cursor: &mut Cursor<'_>, most: usize) -> Result<Vec<i64>> {
    match cursor.fixed()? {
        [LINE] => {
            let (count, first, step) = (cursor.number()?, cursor.number()?, cursor.number()?);
            ensure!(count <= most as i64, "it has too many numbers");
            Ok((0..count).map(|place| first.wrapping_add(step.wrapping_mul(place))).collect())
        }
        [PACKED] => unpack(cursor.section()?, most),
        [form] => bail!("it has a column of unknown form {form}"),
    }
}

fn scaled(float: f64, decimals: u8) -> Option<i64> {
    let factor = 10_u64.pow(decimals.into()) as f64;
    let whole = (float * factor + 0.5_f64.copysign(float)) as i64;
    ((whole as f64 / factor).to_bits() == float.to_bits()).then_some(whole)
}

/// Numbers that were written with a few decimals, or scaled from counts, are integers in disguise.
fn put_floats(out: &mut Vec<u8>, floats: &[f64]) -> Result<()> {
    let needed =
        |least: u8, float: &f64| (least..=MOST_DECIMALS).find(|it| scaled(*float, *it).is_some());
    let wholes = floats.iter().try_fold(0, needed).and_then(|decimals| {
        let wholes = floats.iter().map(|float| scaled(*float, decimals));
        Some((decimals, wholes.collect::<Option<Vec<_>>>()?))
    });
    if let Some((decimals, wholes)) = wholes {
        out.push(decimals);
        return put_integers(out, &wholes);
    }
    let Some(lattice) = Lattice::guess(floats) else {
        out.push(BINARY);
        return put_packed(out, floats);
    };
    out.push(LATTICE);
    [lattice.low, lattice.span, lattice.full]
        .iter()
        .for_each(|float| out.extend(float.to_le_bytes()));
    let (counts, errors): (Vec<_>, Vec<_>) =
        floats.iter().map(|float| lattice.split(*float)).unzip();
    put_integers(out, &counts).and_then(|()| put_integers(out, &errors))
}

fn floats(cursor: &mut Cursor<'_>, most: usize) -> Result<Vec<f64>> {
    match cursor.fixed()? {
        [BINARY] => unpack(cursor.section()?, most),
        [LATTICE] => {
            let [low, span, full] =
                [cursor.fixed()?, cursor.fixed()?, cursor.fixed()?].map(f64::from_le_bytes);
            let (lattice, parts) = (
                Lattice { low, span, full },
                integers(cursor, most)?.into_iter().zip(integers(cursor, most)?),
            );
            Ok(parts.map(|(count, error)| lattice.join(count, error)).collect())
        }
        [decimals @ ..=MOST_DECIMALS] => {
            let factor = 10_u64.pow(decimals.into()) as f64;
            Ok(integers(cursor, most)?.into_iter().map(|whole| whole as f64 / factor).collect())
        }
        [form] => bail!("it has a column of unknown form {form}"),
    }
}

fn unpack<T: Number>(bytes: &[u8], most: usize) -> Result<Vec<T>> {
    let ((file, mut rest), mut numbers) = (FileDecompressor::new(bytes)?, Vec::new());
    while let DecompressorItem::Chunk(mut chunk) = file.chunk_decompressor(rest)? {
        let known = numbers.len();
        ensure!(known + chunk.n() <= most, "it has too many numbers");
        numbers.resize(known + chunk.n(), T::default());
        chunk.read(&mut numbers[known..])?;
        rest = chunk.into_src();
    }
    Ok(numbers)
}

fn put_packed<T: Number>(out: &mut Vec<u8>, numbers: &[T]) -> Result<()> {
    put_section(
        out,
        &pco::standalone::simple_compress(
            numbers,
            &ChunkConfig::default().with_compression_level(LEVEL),
        )?,
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use leitstand_plugin_api::Quality;

    fn random_readings(rng: &mut fastrand::Rng) -> Vec<Reading> {
        let (style, step) = (rng.u8(..8), rng.i64(..) >> rng.u32(..64));
        let reading = |place: i64| {
            let value: Value = match if style == 7 { rng.u8(..7) } else { style } {
                0 => f64::from_bits(rng.u64(..)).into(),
                1 => (rng.i64(-999_999..999_999) as f64 / 10_f64.powi(rng.i32(0..12))).into(),
                2 => [0.0, -0.0, 0.1, 9e18, 1e19, f64::NAN][rng.usize(..6)].into(),
                3 => [i64::MIN, i64::MAX, place][rng.usize(..3)].into(),
                4 => vec![0.25; rng.usize(..3)].into(),
                5 if place == 77 => [f64::NAN, 1e300, -0.0][rng.usize(..3)].into(),
                5 => (-3.3 + f64::from(rng.u16(..99)) / 7.0).into(),
                _ => "ä".repeat(rng.usize(..3)).into(),
            };
            let time =
                Time::from_nanos(step.wrapping_mul(place) ^ i64::from(style == 1 && rng.bool()));
            Reading { value: Some(value), quality: Quality::GOOD, time }
        };
        (0..1 + step.rem_euclid(300)).map(reading).collect()
    }

    #[test]
    fn scaled_counts_take_no_more_room_than_the_counts() {
        let mut rng = fastrand::Rng::with_seed(2);
        for (low, high, most) in [
            (0.0, 20.0, 1.6),
            (4.0, 20.0, 1.6),
            (-50.0, 150.0, 1.6),
            (0.0, 0.25, 1.6),
            (0.1234, 9.87654, 1.95),
        ] {
            let reading = |time| {
                let value = low + f64::from(rng.u16(..4096)) * (high - low) / 4095.0;
                Reading {
                    value: Some(value.into()),
                    quality: Quality::GOOD,
                    time: Time::from_nanos(time),
                }
            };
            let bytes =
                encode(&(0..1024).map(reading).collect::<Vec<_>>()).unwrap().len() as f64 / 1024.0;
            assert!(bytes < most, "{low} to {high}: {bytes}");
        }
    }

    #[test]
    fn any_samples_come_back_bit_for_bit_and_any_damage_is_noticed() {
        let mut rng = fastrand::Rng::with_seed(1);
        let exact = |readings: &[Reading]| {
            let bits = readings.iter().map(|it| it.number().map(f64::to_bits));
            format!("{readings:?} {:?}", bits.collect::<Vec<_>>())
        };
        for _ in 0..500 {
            let readings = random_readings(&mut rng);
            let mut blob = encode(&readings).unwrap();
            assert_eq!(exact(&decode(&blob).unwrap()), exact(&readings));
            let place = rng.usize(..blob.len());
            assert!(decode(&blob[..place]).is_err());
            blob[place] ^= rng.u8(1..);
            assert!(decode(&blob).is_err());
        }
    }

    #[test]
    fn a_few_bytes_cannot_claim_gigabytes() {
        let mut times = vec![LINE];
        [1 << 28, 0, 1].into_iter().for_each(|number| put_number(&mut times, number));
        let mut packed = vec![PACKED];
        put_packed(&mut packed, &vec![0_i64; MOST_SAMPLES + 1]).unwrap();
        for mut blob in [times, packed] {
            coding::seal(&mut blob);
            assert_eq!(decode(&blob).unwrap_err().to_string(), "it has too many numbers");
        }
    }
}
