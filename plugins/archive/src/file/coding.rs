//! What the binary formats share. Fixed numbers are little-endian.

use anyhow::{Context, Result, bail, ensure};
use leitstand_plugin_api::{Quality, Type};

pub(super) const NONE: u16 = 0;
pub(super) const BOOL: u16 = 1;
pub(super) const INT: u16 = 2;
pub(super) const FLOAT: u16 = 3;
pub(super) const TEXT: u16 = 4;
pub(super) const ARRAY: u16 = 5;

/// A sample's flags: the kind of its value in the top four bits, and its quality below.
#[inline]
pub(super) fn flags(ty: Option<Type>, quality: Quality) -> u16 {
    let kind = match ty {
        None => NONE,
        Some(Type::Bool) => BOOL,
        Some(Type::Int) => INT,
        Some(Type::Float) => FLOAT,
        Some(Type::Text) => TEXT,
        Some(Type::Array) => ARRAY,
    };
    kind << 12 | quality.to_bits()
}

#[inline]
pub(super) fn kind_and_quality(flags: u16) -> (u16, Quality) {
    (flags >> 12, Quality::from_bits(flags))
}

/// Appends a number in few bytes if it is near zero: zigzag, then seven bits a byte.
#[inline]
pub(super) fn put_number(out: &mut Vec<u8>, number: i64) {
    let mut rest = (number << 1 ^ number >> 63).cast_unsigned();
    while rest >= 0x80 {
        out.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    out.push(rest as u8);
}

/// Appends `bytes` behind their length.
pub(super) fn put_section(out: &mut Vec<u8>, bytes: &[u8]) {
    put_number(out, bytes.len() as i64);
    out.extend(bytes);
}

/// Appends the CRC-32 of all that is there.
pub(super) fn seal(blob: &mut Vec<u8>) {
    blob.extend(crc32fast::hash(blob).to_le_bytes());
}

/// Reads from the front of a blob.
pub(super) struct Cursor<'a>(pub(super) &'a [u8]);

impl<'a> Cursor<'a> {
    /// Reverses [`seal`].
    pub(super) fn unseal(blob: &'a [u8]) -> Result<Self> {
        let (content, sum) = blob.split_last_chunk().context("it is cut short")?;
        ensure!(crc32fast::hash(content) == u32::from_le_bytes(*sum), "its checksum is wrong");
        Ok(Self(content))
    }

    #[inline]
    pub(super) fn bytes(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).context("it is cut short")
    }

    #[inline]
    pub(super) fn fixed<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.bytes(N)?.try_into()?)
    }

    /// Reverses [`put_number`].
    #[inline]
    pub(super) fn number(&mut self) -> Result<i64> {
        let mut zigzag = 0_u64;
        for shift in (0..64).step_by(7) {
            let [byte] = self.fixed()?;
            zigzag |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok((zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed());
            }
        }
        bail!("it has a number that is too long")
    }

    /// Reverses [`put_section`].
    pub(super) fn section(&mut self) -> Result<&'a [u8]> {
        let length = self.number()?.try_into()?;
        self.bytes(length)
    }
}
