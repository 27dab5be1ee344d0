//! Rows in the binary form of COPY: the number of fields, and each field behind its length.

use leitstand_plugin_api::{Reading, Time, Value};
use std::borrow::Cow;

/// The signature, no flags, and no extension.
pub(super) const HEADER: &[u8] = b"PGCOPY\n\xFF\r\n\0\0\0\0\0\0\0\0\0";
pub(super) const TRAILER: &[u8] = &[0xFF; 2];

/// The columns that [`Rows::sample`] fills.
pub(super) const SAMPLE: &str = "time, time_ns, signal, quality, reason, \
    value_float, value_int, value_bool, value_text, value_array, value_bytes";

/// PostgreSQL counts from the year 2000.
const MICROS_TO_2000: i64 = 946_684_800_000_000;
const FLOAT8_OID: i32 = 701;

/// PostgreSQL's texts cannot hold a NUL, so its symbol stands for it.
pub(super) fn without_nul(text: &str) -> Cow<'_, str> {
    if text.contains('\0') { text.replace('\0', "\u{2400}").into() } else { text.into() }
}

/// Rows for one table.
#[derive(Default)]
pub(super) struct Rows {
    bytes: Vec<u8>,
    starts: Vec<usize>,
}

impl Rows {
    pub(super) fn len(&self) -> usize {
        self.starts.len()
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let ends = self.starts.iter().skip(1).copied().chain([self.bytes.len()]);
        self.starts.iter().zip(ends).map(|(start, end)| &self.bytes[*start..end])
    }

    /// Adds a whole row.
    pub(super) fn push(&mut self, row: &[u8]) {
        self.starts.push(self.bytes.len());
        self.bytes.extend_from_slice(row);
    }

    pub(super) fn begin(&mut self, fields: i16) -> &mut Self {
        self.push(&fields.to_be_bytes());
        self
    }

    #[inline]
    pub(super) fn field(&mut self, content: impl AsRef<[u8]>) -> &mut Self {
        self.bytes.extend_from_slice(&(content.as_ref().len() as i32).to_be_bytes());
        self.bytes.extend_from_slice(content.as_ref());
        self
    }

    #[inline]
    pub(super) fn nulls(&mut self, count: usize) -> &mut Self {
        self.bytes.resize(self.bytes.len() + 4 * count, 0xFF);
        self
    }

    pub(super) fn text(&mut self, text: &str) -> &mut Self {
        self.field(without_nul(text).as_bytes())
    }

    /// Two fields: a `timestamptz`, and the nanoseconds.
    pub(super) fn time(&mut self, time: Time) -> &mut Self {
        self.field(timestamp(time)).field(time.nanos().to_be_bytes())
    }

    /// The six fields from `value_float` to `value_bytes`.
    pub(super) fn value(&mut self, value: Option<&Value>) -> &mut Self {
        match value {
            None => self.nulls(6),
            Some(Value::Float(float)) => self.field(float.to_be_bytes()).nulls(5),
            Some(Value::Int(int)) => self.nulls(1).field(int.to_be_bytes()).nulls(4),
            Some(Value::Bool(on)) => self.nulls(2).field([u8::from(*on)]).nulls(3),
            Some(Value::Text(text)) if text.contains('\0') => {
                self.nulls(3).text(text).nulls(1).field(text.as_bytes())
            }
            Some(Value::Text(text)) => self.nulls(3).text(text).nulls(2),
            Some(Value::Array(floats)) => self.nulls(4).field(array(floats)).nulls(1),
        }
    }

    /// The server gives the row back in these very bytes, which a comparison relies on.
    pub(super) fn sample(&mut self, signal: i32, Reading { value, quality, time }: &Reading) {
        let [level, reason] = quality.to_bits().to_be_bytes();
        self.begin(11).time(*time).field(signal.to_be_bytes());
        self.field([0, level]).field([0, reason]).value(value.as_ref());
    }
}

fn timestamp(time: Time) -> [u8; 8] {
    (time.nanos().div_euclid(1000) - MICROS_TO_2000).to_be_bytes()
}

/// Dimensions, whether it has nulls, and the type; then each dimension's length and first index.
fn array(floats: &[f64]) -> Vec<u8> {
    let head: &[i32] = match floats.len() {
        0 => &[0, 0, FLOAT8_OID],
        length => &[1, 0, FLOAT8_OID, length as i32, 1],
    };
    let elements =
        floats.iter().flat_map(|it| 8_i32.to_be_bytes().into_iter().chain(it.to_be_bytes()));
    head.iter().flat_map(|word| word.to_be_bytes()).chain(elements).collect()
}
