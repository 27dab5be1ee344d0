//! The table `epochs`, by which a server's position is known to be of this very file, and not of
//! a copy that has gone another way.

use super::outbox;
use anyhow::Result;
use rusqlite::{Connection, OptionalExtension};

const HEADS: &str = "SELECT head, (SELECT coalesce(max(id), 0) FROM journal),
    (SELECT coalesce(max(id), 0) FROM entries) FROM forwarding";

/// The numbers of a last sample, line of the journal and manual entry.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Marks {
    pub(crate) samples: i64,
    pub(crate) journal: i64,
    pub(crate) entries: i64,
}

impl Marks {
    fn of(row: &rusqlite::Row<'_>) -> rusqlite::Result<Self> {
        let (samples, journal, entries) = row.try_into()?;
        Ok(Self { samples, journal, entries })
    }

    /// As far as the archive has come.
    pub(crate) fn heads(connection: &Connection) -> Result<Self> {
        Ok(connection.prepare_cached(HEADS)?.query_row([], Self::of)?)
    }

    /// Whether any is further than in `other`.
    pub(crate) fn passes(&self, other: &Self) -> bool {
        self.samples > other.samples || self.journal > other.journal || self.entries > other.entries
    }
}

/// Each writer calls this before it adds anything.
pub(crate) fn begin(connection: &Connection) -> Result<()> {
    if outbox::exists(connection)? {
        connection
            .execute(&format!("INSERT INTO epochs SELECT NULL, random(), * FROM ({HEADS})"), [])?;
    }
    Ok(())
}

/// The tokens of the first epoch, which names the archive, and of the present one.
pub(crate) fn tokens(connection: &Connection) -> Result<(i64, i64)> {
    let mut select = connection.prepare_cached(
        "SELECT (SELECT token FROM epochs ORDER BY id), (SELECT token FROM epochs ORDER BY id DESC)",
    )?;
    Ok(select.query_row([], |row| row.try_into())?)
}

/// How far the archive came in an epoch, if that is one of its own.
pub(crate) fn end_of(connection: &Connection, token: i64) -> Result<Option<Marks>> {
    let mut select = connection.prepare_cached("SELECT id FROM epochs WHERE token = ?")?;
    let Some(id) = select.query_row([token], |row| row.get::<_, i64>(0)).optional()? else {
        return Ok(None);
    };
    let mut select = connection
        .prepare_cached("SELECT samples, journal, entries FROM epochs WHERE id > ? ORDER BY id")?;
    let next = select.query_row([id], Marks::of).optional()?;
    next.map_or_else(|| Marks::heads(connection), Ok).map(Some)
}
