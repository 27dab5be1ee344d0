//! What the central computer and a component say to each other.
//!
//! The report gives the orders, the status bits and the error word. The framing is ours: fields
//! are decimal and apart by commas, an order ends with CR, and a component's line with CR LF.

mod exchange;

pub(crate) use exchange::{Failure, Line, Note, Transcript};

use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::RangeInclusive;

pub(crate) const CR: u8 = b'\r';
pub(crate) const LF: u8 = b'\n';
/// Has a component forget the part of an order that it has got.
pub(crate) const CANCEL: u8 = 0x18;
/// Begins a component's "look at me". No order has this letter.
pub(crate) const LAM: u8 = b'L';
pub(crate) const REFUSAL: &str = "?";
/// No line of the protocol is longer.
pub(crate) const LONGEST_LINE: usize = 48;

/// Sixteen bits, with or without a sign.
pub(crate) const WORDS: RangeInclusive<i64> = -32_768..=65_535;
/// The data word that says why a function has failed.
pub(crate) const ERROR_WORD: u16 = 1;

/// The five basic orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Order {
    ReadData(u16),
    ReadParameter(u16),
    ReadStatus,
    WriteParameter(u16, i64),
    /// Each bit of the mask starts one function.
    WriteControl(u32),
}

/// An order without its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Code {
    Rd,
    Rp,
    Rs,
    Wp,
    Wc,
}

impl Code {
    pub(crate) fn named(name: &str) -> Option<Self> {
        let codes = [
            ("RD", Self::Rd),
            ("RP", Self::Rp),
            ("RS", Self::Rs),
            ("WP", Self::Wp),
            ("WC", Self::Wc),
        ];
        codes.into_iter().find(|it| it.0.eq_ignore_ascii_case(name)).map(|it| it.1)
    }
}

impl Order {
    pub(crate) fn code(self) -> Code {
        match self {
            Self::ReadData(_) => Code::Rd,
            Self::ReadParameter(_) => Code::Rp,
            Self::ReadStatus => Code::Rs,
            Self::WriteParameter(..) => Code::Wp,
            Self::WriteControl(_) => Code::Wc,
        }
    }

    pub(crate) fn is_control(self) -> bool {
        self.code() == Code::Wc
    }

    /// Reads an order as a component gets it.
    pub(crate) fn parse(line: &str) -> Option<Self> {
        let mut fields = line.splitn(3, ',');
        Some(match (fields.next()?, fields.next(), fields.next()) {
            ("RD", Some(word), None) => Self::ReadData(word.parse().ok()?),
            ("RP", Some(number), None) => Self::ReadParameter(number.parse().ok()?),
            ("RS", None, None) => Self::ReadStatus,
            ("WP", Some(number), Some(value)) => {
                Self::WriteParameter(number.parse().ok()?, word(value)?)
            }
            ("WC", Some(mask), None) => Self::WriteControl(mask.parse().ok()?),
            _ => return None,
        })
    }

    /// What a line means as the second part of this order, if anything.
    fn reply(self, line: &str) -> Option<Reply> {
        match (self, unsealed(line)?) {
            (_, REFUSAL) => Some(Reply::Refused),
            (Self::ReadData(_), text) => word(text).map(Reply::Word),
            (Self::ReadParameter(_), text) => {
                let (value, initial) = text.split_once(',').unwrap_or((text, text));
                Some(Reply::Parameter { value: word(value)?, initial: word(initial)? })
            }
            (Self::ReadStatus, text) => Status::parse(text).map(Reply::Status),
            (Self::WriteParameter(..) | Self::WriteControl(_), text) => {
                text.is_empty().then_some(Reply::Accepted)
            }
        }
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ReadData(word) => write!(f, "RD,{word}"),
            Self::ReadParameter(number) => write!(f, "RP,{number}"),
            Self::ReadStatus => f.write_str("RS"),
            Self::WriteParameter(number, value) => write!(f, "WP,{number},{value}"),
            Self::WriteControl(mask) => write!(f, "WC,{mask}"),
        }
    }
}

fn word(text: &str) -> Option<i64> {
    text.trim().parse().ok().filter(|it| WORDS.contains(it))
}

/// The second part of an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Reply {
    Word(i64),
    Parameter { value: i64, initial: i64 },
    Status(Status),
    Accepted,
    Refused,
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Parameter { value, initial } if value != initial => {
                write!(f, "{value},{initial}")
            }
            Self::Word(value) | Self::Parameter { value, .. } => write!(f, "{value}"),
            Self::Status(status) => write!(f, "{status}"),
            Self::Accepted => Ok(()),
            Self::Refused => f.write_str(REFUSAL),
        }
    }
}

fn check(text: &str) -> u8 {
    text.bytes().fold(0, |sum, byte| sum ^ byte)
}

/// A line with the check that a component may add, for nobody echoes what it sends.
pub(crate) fn sealed(text: &str) -> String {
    format!("{text}*{:02X}", check(text))
}

/// A line without its check, unless that fails.
fn unsealed(line: &str) -> Option<&str> {
    let Some((text, sum)) = line.split_once('*') else { return Some(line) };
    (sum.len() == 2 && u8::from_str_radix(sum, 16) == Ok(check(text))).then_some(text)
}

/// The status field without its length: byte 1 is the lowest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Status(pub(crate) u64);

impl Status {
    /// The bits of byte 1. Bit 5 is free.
    pub(crate) const BITS: [(&str, u8); 7] = [
        ("test", 0),
        ("manual", 1),
        ("semi_automatic", 2),
        ("automatic", 3),
        ("mode_change", 4),
        ("error", 6),
        ("ready", 7),
    ];
    pub(crate) const AUTOMATIC: u64 = 1 << 3;
    pub(crate) const ERROR: u64 = 1 << 6;
    pub(crate) const READY: u64 = 1 << 7;
    pub(crate) const MOST_BYTES: usize = 7;

    fn parse(text: &str) -> Option<Self> {
        let bytes: Vec<u8> =
            text.split(',').map(|it| it.trim().parse().ok()).collect::<Option<_>>()?;
        let (length, bytes) = bytes.split_first()?;
        let fits = (1..=Self::MOST_BYTES).contains(&bytes.len());
        (fits && usize::from(*length) == bytes.len() + 1)
            .then(|| Self(bytes.iter().rfold(0, |bits, byte| bits << 8 | u64::from(*byte))))
    }

    fn parse_lam(line: &str) -> Option<Self> {
        Self::parse(unsealed(line)?.strip_prefix("L,")?)
    }

    pub(crate) fn has(self, bits: u64) -> bool {
        self.0 & bits != 0
    }

    pub(crate) fn words(self) -> String {
        let name = |bit: u8| match Self::BITS.iter().find(|it| it.1 == bit) {
            Some((name, _)) => name.replace('_', " "),
            None => format!("bit {bit}"),
        };
        let names: Vec<_> = (0..64).filter(|bit| self.has(1 << bit)).map(name).collect();
        if names.is_empty() { "no bit set".into() } else { names.join(", ") }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = self.0.to_le_bytes();
        let used = bytes.iter().rposition(|byte| *byte != 0).unwrap_or(0) + 1;
        write!(f, "{}", used + 1)?;
        bytes[..used].iter().try_for_each(|byte| write!(f, ",{byte}"))
    }
}

/// How grave an error is. Each has its bit in the error word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Class {
    Warning = 13,
    #[default]
    Reparable = 14,
    Irreparable = 15,
}

impl Class {
    /// The gravest class that an error word has, and its code.
    pub(crate) fn decode(word: i64) -> (Option<Self>, u8) {
        let classes = [Self::Irreparable, Self::Reparable, Self::Warning];
        (classes.into_iter().find(|class| word >> *class as u8 & 1 == 1), word as u8)
    }

    pub(crate) fn encode(self, code: u8) -> i64 {
        1 << self as u8 | i64::from(code)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn orders_and_replies_survive_the_line() {
        let mut random = fastrand::Rng::with_seed(3156);
        for _ in 0..2000 {
            let (number, value, initial) = (random.u16(..), random.i64(WORDS), random.i64(WORDS));
            let status = Status(random.u64(..) >> random.u8(8..64));
            for (order, reply) in [
                (Order::ReadData(number), Reply::Word(value)),
                (Order::ReadParameter(number), Reply::Parameter { value, initial }),
                (Order::ReadParameter(number), Reply::Parameter { value, initial: value }),
                (Order::ReadStatus, Reply::Status(status)),
                (Order::WriteParameter(number, value), Reply::Accepted),
                (Order::WriteControl(random.u32(..)), Reply::Refused),
            ] {
                assert_eq!(Order::parse(&order.to_string()), Some(order));
                assert_eq!(order.reply(&reply.to_string()), Some(reply));
                let mut line = sealed(&reply.to_string()).into_bytes();
                assert!(line.len() <= LONGEST_LINE);
                assert_eq!(order.reply(&String::from_utf8_lossy(&line)), Some(reply));
                let place = random.usize(..line.len());
                line[place] ^= 1 << random.u8(..7);
                let read = order.reply(&String::from_utf8_lossy(&line));
                assert!(read.is_none_or(|read| read == reply), "{line:?} passes for {read:?}");
            }
        }
    }

    #[test]
    fn the_status_and_the_error_word_have_the_bits_of_the_report() {
        let status = Status::parse_lam("L,3,200,1").unwrap();
        assert_eq!(status.words(), "automatic, error, ready, bit 8");
        assert_eq!([Status::parse("3,200"), Status::parse("1")], [None; 2]);
        assert_eq!(Class::decode(0x2005), (Some(Class::Warning), 5));
        assert_eq!(Class::decode(0x4011), (Some(Class::Reparable), 17));
        assert_eq!(Class::decode(-32_767), (Some(Class::Irreparable), 1));
        assert_eq!(Class::decode(0x0109), (None, 9));
    }
}
