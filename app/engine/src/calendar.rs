//! The plant's times as people read and write them.

use jiff::tz::TimeZone;
use jiff::{Timestamp, civil::DateTime};
use leitstand_plugin_api::Time;

/// A project's time zone.
#[derive(Clone)]
pub struct Calendar(pub TimeZone);

impl Default for Calendar {
    fn default() -> Self {
        Self(TimeZone::system())
    }
}

impl Calendar {
    /// Reads a date and time; one without an offset is local.
    pub fn parse(&self, text: &str) -> Result<Time, String> {
        leitstand_table::parse_time(text, &self.0).map(Time::from_nanos)
    }

    pub fn local(&self, time: Time) -> DateTime {
        self.0.to_datetime(timestamp(time))
    }

    /// How many seconds local time is ahead of UTC.
    pub fn offset(&self, time: Time) -> i32 {
        self.0.to_offset(timestamp(time)).seconds()
    }

    /// The local time in a `strftime` pattern.
    pub fn format(&self, time: Time, pattern: &str) -> String {
        self.local(time).strftime(pattern).to_string()
    }

    /// The local date and time, to the second.
    pub fn show(&self, time: Time) -> String {
        self.format(time, "%Y-%m-%d %H:%M:%S")
    }
}

fn timestamp(time: Time) -> Timestamp {
    // jiff's range includes all of `Time`'s.
    Timestamp::from_nanosecond(time.nanos().into()).unwrap_or_default()
}
