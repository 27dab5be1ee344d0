//! What a signal's value was between its samples: each holds until the next, or until the
//! plant stopped.

use crate::database::Key;
use anyhow::Result;
use leitstand_plugin_api::{Reading, Time};
use rusqlite::Connection;

/// The periods in which a signal was recorded; sorted, and apart from each other.
pub(crate) struct Coverage(pub(crate) Vec<(Time, Time)>);

impl Coverage {
    pub(crate) fn of(connection: &Connection, key: Option<Key>) -> Result<Self> {
        Self::read(connection, "signal = ?", key)
    }

    pub(crate) fn of_all(connection: &Connection, with_imports: bool) -> Result<Self> {
        Self::read(connection, "?", with_imports)
    }

    /// The plant's runs, and the imports for which `condition` holds.
    fn read(
        connection: &Connection,
        condition: &str,
        parameter: impl rusqlite::ToSql,
    ) -> Result<Self> {
        let mut select = connection.prepare_cached(&format!(
            "SELECT started, ended FROM runs WHERE signal IS NULL OR {condition} ORDER BY started"
        ))?;
        let mut periods: Vec<(Time, Time)> = Vec::new();
        for row in select.query_map([parameter], |row| <(i64, i64)>::try_from(row))? {
            let (started, ended) =
                row.map(|(started, ended)| (Time::from_nanos(started), Time::from_nanos(ended)))?;
            match periods.last_mut() {
                Some((_, end)) if started <= *end => *end = ended.max(*end),
                _ => periods.push((started, ended)),
            }
        }
        Ok(Self(periods))
    }

    /// Until when a value of this time holds at most. One from outside all periods, such as a
    /// device's own record of the night, holds to the end of the next.
    pub(crate) fn holds_until(&self, time: Time) -> Time {
        let index = self.0.partition_point(|(_, end)| *end < time);
        self.0.get(index).map_or(time, |(_, end)| *end)
    }

    /// The end of the last period.
    pub(crate) fn end(&self) -> Time {
        self.0.last().map_or(Time::MIN, |(_, end)| *end)
    }
}

/// The number that can be plotted or averaged, if the sample has one.
pub(crate) fn usable(reading: &Reading) -> Option<f64> {
    reading.number().filter(|number| number.is_finite())
}
