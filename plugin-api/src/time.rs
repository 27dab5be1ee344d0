//! Points and stretches of time on the plant's clock.

use serde::{Deserialize, Deserializer, Serialize, de};
use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;
use std::time::Duration;

/// A point in time: nanoseconds since 1970 in UTC, which spans the years 1678 to 2261.
///
/// Arithmetic saturates at both ends. It is displayed in RFC 3339.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[repr(transparent)]
pub struct Time(i64);

impl Time {
    /// Before everything.
    pub const MIN: Self = Self(i64::MIN);
    /// After everything.
    pub const MAX: Self = Self(i64::MAX);

    /// The time so many nanoseconds after the start of 1970.
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// Nanoseconds since the start of 1970.
    pub const fn nanos(self) -> i64 {
        self.0
    }

    /// How long after `earlier` this is; zero if it is before.
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos(if self > earlier { self.0.abs_diff(earlier.0) } else { 0 })
    }
}

fn nanos(duration: Duration) -> u64 {
    u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX)
}

impl Add<Duration> for Time {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add_unsigned(nanos(duration)))
    }
}

impl Sub<Duration> for Time {
    type Output = Self;

    fn sub(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub_unsigned(nanos(duration)))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        jiff::Timestamp::from_nanosecond(self.0.into()).map_err(|_| fmt::Error)?.fmt(f)
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A duration as users write it: `"250ms"`, `"1.5s"`, `"3m"`, `"1h 30m"`, `"7d"`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Interval(pub Duration);

const SECOND: u128 = 1_000_000_000;
const LONGEST: u128 = 200 * 366 * 86_400 * SECOND;

/// Each unit's nanoseconds and spellings; the first spelling is the one displayed.
/// These are read but never written. A year is as long as a leap year, so that what is kept for
/// one always includes the same day of the last.
const LONG_UNITS: [(u128, &[&str]); 2] = [
    (366 * 86_400 * SECOND, &["y", "year", "years"]),
    (7 * 86_400 * SECOND, &["w", "week", "weeks"]),
];
const UNITS: [(u128, &[&str]); 7] = [
    (86_400 * SECOND, &["d", "day", "days"]),
    (3_600 * SECOND, &["h", "hr", "hour", "hours"]),
    (60 * SECOND, &["m", "min", "minute", "minutes"]),
    (SECOND, &["s", "sec", "second", "seconds"]),
    (1_000_000, &["ms"]),
    (1_000, &["us", "µs"]),
    (1, &["ns"]),
];

/// `number` times `unit` in integers, so that `0.1s` is exact.
fn decimal_times(number: &str, unit: u128) -> Option<u128> {
    let (whole, fraction) = number.split_once(['.', ',']).unwrap_or((number, ""));
    let digits: u128 = format!("{whole}{fraction}").parse().ok()?;
    Some(digits.checked_mul(unit)? / 10_u128.checked_pow(fraction.len().try_into().ok()?)?)
}

impl FromStr for Interval {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let invalid =
            || format!("`{text}` is not a duration; write it like 500ms, 10s, 3m, 1h30m or 7d");
        let mut rest = text.trim();
        let mut total: u128 = 0;
        loop {
            let (number, tail) = rest.split_at(rest.find(char::is_alphabetic).ok_or_else(invalid)?);
            let (name, tail) =
                tail.split_at(tail.find(|c: char| !c.is_alphabetic()).unwrap_or(tail.len()));
            let (unit, _) = UNITS
                .iter()
                .chain(&LONG_UNITS)
                .find(|(_, names)| names.contains(&name))
                .ok_or_else(invalid)?;
            total = total.saturating_add(decimal_times(number.trim(), *unit).ok_or_else(invalid)?);
            rest = tail;
            if rest.is_empty() {
                break;
            }
        }
        if total > LONGEST {
            return Err(format!("`{text}` is longer than the limit of 200 years"));
        }
        Ok(Self(Duration::from_nanos(total as u64)))
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rest = self.0.as_nanos();
        if rest == 0 {
            return f.write_str("0s");
        }
        let mut gap = "";
        for (unit, names) in UNITS {
            if rest >= unit {
                write!(f, "{gap}{}{}", rest / unit, names[0])?;
                rest %= unit;
                gap = " ";
            }
        }
        Ok(())
    }
}

impl<'de> Deserialize<'de> for Interval {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Text;
        impl de::Visitor<'_> for Text {
            type Value = Interval;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a duration with its unit, such as \"10s\"")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Interval, E> {
                text.parse().map_err(E::custom)
            }
        }
        deserializer.deserialize_str(Text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_usual_durations_exactly() {
        for (text, millis) in [
            ("250ms", 250),
            ("0.1s", 100),
            ("1,5 s", 1_500),
            ("3m", 180_000),
            ("3 min", 180_000),
            ("1h30m", 5_400_000),
            (" 1d 2h ", 93_600_000),
        ] {
            assert_eq!(text.parse(), Ok(Interval(Duration::from_millis(millis))), "{text}");
        }
    }

    #[test]
    fn refuses_what_is_no_duration() {
        for text in ["", "10", "s", "-1s", "1x", "1h30", "1..2s", "99999999999999999999d"] {
            assert!(text.parse::<Interval>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_displayed_duration_reads_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..1_000 {
            let interval = Interval(Duration::from_nanos(rng.u64(..1 << 62) >> rng.u32(..62)));
            assert_eq!(interval.to_string().parse(), Ok(interval));
        }
    }

    #[test]
    fn times_saturate_and_display_at_both_ends() {
        assert_eq!(Time::MAX + Duration::MAX, Time::MAX);
        assert_eq!((Time::MIN - Duration::MAX).to_string(), "1677-09-21T00:12:43.145224192Z");
        assert_eq!(Time::from_nanos(1_500_000_000).to_string(), "1970-01-01T00:00:01.5Z");
    }
}
