//! Samples in bulk, laid out so that they cross the ABI without being converted.

use crate::{Quality, SignalId, Time, Type, Value};
use std::fmt;

/// One sample as it lies in memory. This layout is part of the ABI.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Record {
    time: Time,
    /// The value; for a text or an array, its offset (high half) and length in the heap.
    bits: u64,
    signal: SignalId,
    quality: Quality,
    kind: u16,
}

const NONE: u16 = 0;
const BOOL: u16 = 1;
const INT: u16 = 2;
const FLOAT: u16 = 3;
const TEXT: u16 = 4;
const ARRAY: u16 = 5;

/// A signal's value and quality at one time, borrowed from a [`Batch`].
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    record: &'a Record,
    heap: &'a [u8],
}

impl<'a> Sample<'a> {
    /// Whose sample it is.
    #[inline]
    pub fn signal(self) -> SignalId {
        self.record.signal
    }

    /// When the value held.
    #[inline]
    pub fn time(self) -> Time {
        self.record.time
    }

    /// How far it can be trusted.
    #[inline]
    pub fn quality(self) -> Quality {
        self.record.quality
    }

    /// The type of the value, if there is one.
    #[inline]
    pub fn ty(self) -> Option<Type> {
        match self.record.kind {
            BOOL => Some(Type::Bool),
            INT => Some(Type::Int),
            FLOAT => Some(Type::Float),
            TEXT => Some(Type::Text),
            ARRAY => Some(Type::Array),
            _ => None,
        }
    }

    /// The value. A bad sample may have none.
    #[inline]
    pub fn value(self) -> Option<Value> {
        let bits = self.record.bits;
        match self.record.kind {
            FLOAT => Some(Value::Float(f64::from_bits(bits))),
            BOOL => Some(Value::Bool(bits != 0)),
            INT => Some(Value::Int(bits.cast_signed())),
            _ => self.heap_value(),
        }
    }

    /// The value as a float, with 0 and 1 for a bool, whatever the quality.
    #[inline]
    pub fn number(self) -> Option<f64> {
        match self.record.kind {
            FLOAT => Some(f64::from_bits(self.record.bits)),
            BOOL | INT => Some(self.record.bits.cast_signed() as f64),
            _ => None,
        }
    }

    /// The usual case of an update, without dropping and rebuilding a [`Value`]: says whether
    /// `old` was a number or a bool like this sample's, and now has its value.
    #[inline]
    pub(crate) fn overwrite(self, old: &mut Value) -> bool {
        let bits = self.record.bits;
        match (self.record.kind, old) {
            (FLOAT, Value::Float(old)) => *old = f64::from_bits(bits),
            (INT, Value::Int(old)) => *old = bits.cast_signed(),
            (BOOL, Value::Bool(old)) => *old = bits != 0,
            _ => return false,
        }
        true
    }

    fn heap_value(self) -> Option<Value> {
        match self.record.kind {
            TEXT => Some(Value::Text(String::from_utf8_lossy(self.bytes()).into())),
            ARRAY => {
                let (floats, _) = self.bytes().as_chunks();
                Some(Value::Array(floats.iter().copied().map(f64::from_le_bytes).collect()))
            }
            _ => None,
        }
    }

    fn bytes(self) -> &'a [u8] {
        let (offset, len) = ((self.record.bits >> 32) as usize, self.record.bits as u32 as usize);
        self.heap.get(offset..).and_then(|tail| tail.get(..len)).unwrap_or_default()
    }
}

impl fmt::Debug for Sample<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} #{} {:?} {}", self.time(), self.signal().0, self.value(), self.quality())
    }
}

/// An iterator over borrowed samples, in the order in which they were published.
#[derive(Clone, Default)]
pub struct Samples<'a> {
    pub(crate) records: &'a [Record],
    pub(crate) heap: &'a [u8],
}

impl<'a> Iterator for Samples<'a> {
    type Item = Sample<'a>;

    #[inline]
    fn next(&mut self) -> Option<Sample<'a>> {
        let record = self.records.split_off_first()?;
        Some(Sample { record, heap: self.heap })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.records.len(), Some(self.records.len()))
    }
}

impl ExactSizeIterator for Samples<'_> {}

/// A growing list of samples. Its texts and arrays together may take 4 GiB.
#[derive(Clone, Default)]
pub struct Batch {
    records: Vec<Record>,
    heap: Vec<u8>,
}

impl Batch {
    /// Appends a sample.
    ///
    /// # Panics
    /// If the texts and arrays outgrow 4 GiB.
    #[inline]
    pub fn push(&mut self, signal: SignalId, time: Time, value: Option<&Value>, quality: Quality) {
        let (kind, bits) = match value {
            None => (NONE, 0),
            Some(Value::Bool(on)) => (BOOL, u64::from(*on)),
            Some(Value::Int(int)) => (INT, int.cast_unsigned()),
            Some(Value::Float(float)) => (FLOAT, float.to_bits()),
            Some(Value::Text(text)) => (TEXT, self.store(text.bytes())),
            Some(Value::Array(floats)) => {
                (ARRAY, self.store(floats.iter().flat_map(|float| float.to_le_bytes())))
            }
        };
        self.records.push(Record { time, bits, signal, quality, kind });
    }

    /// Appends a copy of a sample from another batch.
    #[inline]
    pub fn copy(&mut self, sample: Sample<'_>) {
        let mut record = *sample.record;
        if record.kind >= TEXT {
            record.bits = self.store(sample.bytes().iter().copied());
        }
        self.records.push(record);
    }

    /// Adds a sample under another signal's number.
    pub(crate) fn copy_as(&mut self, signal: SignalId, sample: Sample<'_>) {
        self.copy(Sample { record: &Record { signal, ..*sample.record }, heap: sample.heap });
    }

    /// Appends copies of all of `samples`.
    pub fn append(&mut self, samples: Samples<'_>) {
        if samples.heap.is_empty() {
            self.records.extend_from_slice(samples.records);
        } else {
            samples.for_each(|sample| self.copy(sample));
        }
    }

    fn store(&mut self, bytes: impl Iterator<Item = u8>) -> u64 {
        let offset = self.heap.len();
        self.heap.extend(bytes);
        assert!(u32::try_from(self.heap.len()).is_ok(), "a batch holds 4 GiB of texts and arrays");
        // An empty value must not point past a heap that `append` takes for unused.
        let len = self.heap.len() - offset;
        if len == 0 { 0 } else { (offset as u64) << 32 | len as u64 }
    }

    /// The samples, in the order in which they were appended.
    #[inline]
    pub fn iter(&self) -> Samples<'_> {
        Samples { records: &self.records, heap: &self.heap }
    }

    /// The number of samples.
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The memory that the samples take, for those who bound a queue.
    pub fn bytes(&self) -> usize {
        size_of_val(self.records.as_slice()) + self.heap.len()
    }

    /// Drops the samples, and keeps the memory.
    pub fn clear(&mut self) {
        self.records.clear();
        self.heap.clear();
    }
}

impl<'a> IntoIterator for &'a Batch {
    type Item = Sample<'a>;
    type IntoIter = Samples<'a>;

    #[inline]
    fn into_iter(self) -> Samples<'a> {
        self.iter()
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::mem::offset_of;

    #[test]
    fn the_record_layout_never_changes() {
        let offsets = [
            offset_of!(Record, time),
            offset_of!(Record, bits),
            offset_of!(Record, signal),
            offset_of!(Record, quality),
            offset_of!(Record, kind),
        ];
        assert_eq!((offsets, size_of::<Record>()), ([0, 8, 16, 20, 22], 24));
    }

    #[test]
    fn every_kind_of_value_survives_being_copied() {
        let values = [
            None,
            Some(true.into()),
            Some(i64::MIN.into()),
            Some(0.1.into()),
            Some("Größe".into()),
            Some("".into()),
            Some(vec![1.5, -2.0].into()),
        ];
        let mut batch = Batch::default();
        for value in &values {
            batch.push(SignalId(3), Time::MAX, value.as_ref(), Quality::GOOD);
        }
        let mut twice = batch.clone();
        twice.append(batch.iter());
        let seen: Vec<_> = twice.iter().map(Sample::value).collect();
        assert_eq!(seen, [values.clone(), values].concat());
    }
}
