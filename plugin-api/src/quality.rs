//! How far a value can be trusted, and why.

use serde::{Deserialize, Serialize};
use std::fmt;

/// How far a value can be trusted, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Measured or computed as intended.
    Good,
    /// Put in by a person in place of a measurement.
    Manual,
    /// Usable, with doubts.
    Uncertain,
    /// Not to be used.
    Bad,
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Good => "good",
            Self::Manual => "manual",
            Self::Uncertain => "uncertain",
            Self::Bad => "bad",
        })
    }
}

/// Why a value is not good. The codes are stored in archives, and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reason(u8);

impl Reason {
    /// No reason given.
    pub const NONE: Self = Self(0);
    /// The signal has had no value yet.
    pub const WAITING: Self = Self(1);
    /// The device cannot be reached.
    pub const OFFLINE: Self = Self(2);
    /// The device says that its sensor has failed.
    pub const SENSOR: Self = Self(3);
    /// What the source gave cannot be read as a value.
    pub const MALFORMED: Self = Self(4);
    /// The value does not fit the signal's type.
    pub const WRONG_TYPE: Self = Self(5);
    /// The plugin that owns the signal has failed.
    pub const PLUGIN_FAILED: Self = Self(6);
    /// A computation has no result, as when an integer overflows.
    pub const ARITHMETIC: Self = Self(7);
    /// The plant stood still, as while the machine slept.
    pub const SUSPENDED: Self = Self(8);
    /// The project no longer has the signal, or no longer archives it.
    pub const REMOVED: Self = Self(9);
    /// Its source gave it an absurd time, so it has the plant's.
    pub const ABSURD_TIME: Self = Self(10);
    /// A person has struck it out.
    pub const STRUCK_OUT: Self = Self(11);
    /// It lies outside its [bounds](crate::Setup::bound). Only the host gives this reason.
    pub const IMPLAUSIBLE: Self = Self(12);
    /// No new value has come in the time that is allowed.
    pub const STALE: Self = Self(13);
    /// An engineer has put it in the place of what its source gives. Only the host gives this reason.
    pub const OVERRIDDEN: Self = Self(14);
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::NONE => "no reason given",
            Self::WAITING => "no value yet",
            Self::OFFLINE => "device offline",
            Self::SENSOR => "sensor failure",
            Self::MALFORMED => "unreadable value",
            Self::WRONG_TYPE => "value of the wrong type",
            Self::PLUGIN_FAILED => "plugin failed",
            Self::ARITHMETIC => "no arithmetic result",
            Self::SUSPENDED => "suspended",
            Self::REMOVED => "no longer recorded",
            Self::ABSURD_TIME => "absurd source time",
            Self::STRUCK_OUT => "struck out by hand",
            Self::IMPLAUSIBLE => "implausible value",
            Self::STALE => "stale value",
            Self::OVERRIDDEN => "overridden",
            Self(code) => return write!(f, "reason {code}"),
        })
    }
}

/// A [`Level`] with its [`Reason`]. NaN is a value, not a quality.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[repr(transparent)]
pub struct Quality(u16);

impl Quality {
    /// The usual case.
    pub const GOOD: Self = Self::new(Level::Good, Reason::NONE);

    /// A level with its reason.
    pub const fn new(level: Level, reason: Reason) -> Self {
        Self((level as u16) << 8 | reason.0 as u16)
    }

    /// Bad for `reason`.
    pub const fn bad(reason: Reason) -> Self {
        Self::new(Level::Bad, reason)
    }

    /// The level without the reason.
    pub const fn level(self) -> Level {
        match self.0 >> 8 {
            0 => Level::Good,
            1 => Level::Manual,
            2 => Level::Uncertain,
            _ => Level::Bad,
        }
    }

    /// The reason without the level.
    pub const fn reason(self) -> Reason {
        Reason(self.0 as u8)
    }

    /// Whether the value must not be used.
    pub const fn is_bad(self) -> bool {
        matches!(self.level(), Level::Bad)
    }

    /// The worse of the two; `self` if their levels are equal.
    pub fn worst(self, other: Self) -> Self {
        if other.level() > self.level() { other } else { self }
    }

    /// The stored form: the level in bits 8 and 9, the reason below them.
    pub const fn to_bits(self) -> u16 {
        self.0
    }

    /// Reverses [`Self::to_bits`].
    pub const fn from_bits(bits: u16) -> Self {
        Self(bits & 0x3FF)
    }
}

impl fmt::Display for Quality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.reason() {
            Reason::NONE => write!(f, "{}", self.level()),
            reason => write!(f, "{} ({reason})", self.level()),
        }
    }
}

impl fmt::Debug for Quality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
