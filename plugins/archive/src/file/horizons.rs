//! The table `horizons`: how far back each kind of data reaches.

use super::stages::Stage;
use anyhow::Result;
use leitstand_plugin_api::Time;
use rusqlite::Connection;

/// What is kept for a time of its own, from fine to coarse.
pub(crate) const NAMES: [&str; 5] = ["raw", "quarter_hours", "days", "months", "journal"];

/// In the order of [`NAMES`]. `Time::MIN` if nothing has been deleted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Horizons(pub(crate) [Time; 5]);

impl Horizons {
    pub(crate) const NONE: Self = Self([Time::MIN; 5]);

    pub(crate) fn read(connection: &Connection) -> Result<Self> {
        let mut horizons = Self::NONE;
        let mut select = connection.prepare_cached("SELECT name, time FROM horizons")?;
        for row in select.query_map([], |row| <(String, i64)>::try_from(row))? {
            let (name, time) = row?;
            if let Some(place) = NAMES.iter().position(|known| *known == name) {
                horizons.0[place] = Time::from_nanos(time);
            }
        }
        Ok(horizons)
    }

    /// They only ever move on.
    pub(crate) fn write(&self, connection: &Connection) -> Result<()> {
        let mut upsert = connection.prepare_cached(
            "INSERT INTO horizons VALUES (?1, ?2) ON CONFLICT DO UPDATE SET time = max(time, ?2)",
        )?;
        for (name, time) in NAMES.iter().zip(self.0).filter(|(_, time)| *time > Time::MIN) {
            upsert.execute((name, time.nanos()))?;
        }
        Ok(())
    }

    /// After a clock that was set far ahead, these would make all that is to come look expired.
    pub(crate) fn take_back(connection: &Connection, latest: &Self) -> Result<()> {
        let mut update =
            connection.prepare("UPDATE horizons SET time = min(time, ?2) WHERE name = ?1")?;
        NAMES
            .iter()
            .zip(latest.0)
            .try_for_each(|(name, time)| update.execute((name, time.nanos())).map(drop))?;
        Ok(())
    }

    /// Whether any is later than in `other`.
    pub(crate) fn passes(&self, other: &Self) -> bool {
        self.0.iter().zip(other.0).any(|(own, other)| *own > other)
    }

    pub(crate) fn raw(&self) -> Time {
        self.0[0]
    }

    pub(crate) fn of(&self, stage: Stage) -> Time {
        self.0[stage as usize + 1]
    }

    /// That of the data from which a stage is made.
    pub(crate) fn below(&self, stage: Stage) -> Time {
        self.0[stage as usize]
    }

    pub(crate) fn journal(&self) -> Time {
        self.0[4]
    }
}
