//! What the log and the chunks share of their binary formats. All numbers are little-endian.

use anyhow::{Context, Result};
use leitstand_plugin_api::{Quality, Value};

pub(crate) const NONE: u16 = 0;
pub(crate) const BOOL: u16 = 1;
pub(crate) const INT: u16 = 2;
pub(crate) const FLOAT: u16 = 3;
pub(crate) const TEXT: u16 = 4;
pub(crate) const ARRAY: u16 = 5;

/// A sample's flags: the kind of its value in the top four bits, and its quality below.
pub(crate) fn flags(value: Option<&Value>, quality: Quality) -> u16 {
    let kind = match value {
        None => NONE,
        Some(Value::Bool(_)) => BOOL,
        Some(Value::Int(_)) => INT,
        Some(Value::Float(_)) => FLOAT,
        Some(Value::Text(_)) => TEXT,
        Some(Value::Array(_)) => ARRAY,
    };
    kind << 12 | quality.to_bits()
}

pub(crate) fn kind_and_quality(flags: u16) -> (u16, Quality) {
    (flags >> 12, Quality::from_bits(flags))
}

/// Appends `bytes` behind their length.
pub(crate) fn put_section(out: &mut Vec<u8>, bytes: &[u8]) {
    out.extend((bytes.len() as u32).to_le_bytes());
    out.extend(bytes);
}

/// Reads from the front of a blob.
pub(crate) struct Cursor<'a>(pub(crate) &'a [u8]);

impl<'a> Cursor<'a> {
    pub(crate) fn bytes(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).context("it is cut short")
    }

    pub(crate) fn fixed<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.bytes(N)?.try_into()?)
    }

    /// Reverses [`put_section`].
    pub(crate) fn section(&mut self) -> Result<&'a [u8]> {
        let length = u32::from_le_bytes(self.fixed()?);
        self.bytes(length as usize)
    }
}
