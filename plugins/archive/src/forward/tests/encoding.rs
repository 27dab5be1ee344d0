//! The rows of COPY, read back by the decoders of the PostgreSQL client.

use super::random_reading;
use crate::forward::copy::{Rows, SAMPLE};
use leitstand_plugin_api::{Time, Value};
use std::time::{Duration, SystemTime};
use tokio_postgres::types::{FromSql, Type};

fn fields(row: &[u8]) -> Vec<Option<&[u8]>> {
    let (count, mut rest) = row.split_first_chunk().unwrap();
    let field = |_| {
        let length = i32::from_be_bytes(rest.split_off(..4).unwrap().try_into().unwrap());
        (length != -1).then(|| rest.split_off(..length as usize).unwrap())
    };
    let fields = (0..i16::from_be_bytes(*count)).map(field).collect();
    assert_eq!(rest, [0; 0]);
    fields
}

fn read<'a, T: FromSql<'a>>(field: Option<&'a [u8]>, ty: Type) -> Option<T> {
    field.map(|it| T::from_sql(&ty, it).unwrap())
}

fn exact(value: &Value) -> String {
    match value {
        Value::Float(float) => format!("{:x}", float.to_bits()),
        Value::Array(floats) => {
            format!("{:x?}", Vec::from_iter(floats.iter().map(|it| it.to_bits())))
        }
        other => format!("{other:?}"),
    }
}

#[test]
fn any_sample_comes_back_bit_for_bit() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..5_000 {
        let (mut sample, signal) = (random_reading(&mut rng), rng.i32(..));
        let nanos = [rng.i64(..), i64::MIN, i64::MAX, -1][rng.usize(..4)];
        sample.time = Time::from_nanos(nanos);
        let mut rows = Rows::default();
        rows.sample(signal, &sample);
        let row = fields(rows.bytes());
        assert_eq!(row.len(), SAMPLE.split(',').count());

        let time: SystemTime = read(row[0], Type::TIMESTAMPTZ).unwrap();
        let since = Duration::from_nanos(nanos.unsigned_abs());
        let meant =
            if nanos < 0 { SystemTime::UNIX_EPOCH - since } else { SystemTime::UNIX_EPOCH + since };
        assert!(meant.duration_since(time).unwrap() < Duration::from_micros(1));
        assert_eq!(
            (read(row[1], Type::INT8), read(row[2], Type::INT4)),
            (Some(nanos), Some(signal))
        );
        let [level, reason] = [row[3], row[4]].map(|it| read::<i16>(it, Type::INT2).unwrap());
        assert_eq!((level << 8 | reason) as u16, sample.quality.to_bits());

        let shown = read::<&str>(row[8], Type::TEXT);
        assert!(!shown.unwrap_or_default().contains('\0'));
        let values = [
            read::<f64>(row[5], Type::FLOAT8).map(Value::from),
            read::<i64>(row[6], Type::INT8).map(Value::from),
            read::<bool>(row[7], Type::BOOL).map(Value::from),
            shown.map(|shown| read(row[10], Type::TEXT).unwrap_or(shown).into()),
            read::<Vec<f64>>(row[9], Type::FLOAT8_ARRAY).map(Value::from),
        ];
        let values: Vec<_> = values.iter().flatten().map(exact).collect();
        assert_eq!(values, Vec::from_iter(sample.value.as_ref().map(exact)));
    }
}
