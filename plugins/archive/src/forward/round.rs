//! What one transaction sends. It is read from one state of the archive, and needs no server.

use super::copy::Rows;
use super::piece::Piece;
use super::position::Position;
use crate::file::epochs::{self, Marks};
use crate::file::{Key, outbox};
use anyhow::{Context, Result};
use leitstand_plugin_api::{Time, Value};
use rusqlite::Connection;
use rusqlite::types::ValueRef;
use std::collections::BTreeMap;

/// The columns of [`Round::journal`] and of [`Round::entries`].
pub(super) const LINE: &str = "station, id, time, time_ns, \
    source, condition, event, value, user_name, text, threshold, priority";
pub(super) const ENTRY: &str = "station, id, signal, time, time_ns, until, until_ns, entered, entered_ns, \
    kind, user_name, reason, value_float, value_int, value_bool, value_text, value_array, value_bytes";

/// The server's id for each of the archive's signals.
#[derive(Default)]
pub(super) struct Ids(pub(super) BTreeMap<Key, i32>);

impl Ids {
    pub(super) fn of(&self, key: Key) -> Result<i32> {
        self.0.get(&key).copied().with_context(|| format!("the archive has no signal {key}"))
    }
}

#[derive(Default)]
pub(super) struct Round {
    /// From the outbox. They must be on the server before `piece` is compared, which has them too.
    pub(super) samples: Rows,
    pub(super) piece: Piece,
    pub(super) journal: Rows,
    pub(super) entries: Rows,
    /// Where the server then is.
    pub(super) position: Position,
    /// Where the archive is.
    pub(super) heads: Marks,
}

impl Round {
    /// Goes on from a verified `position`, with about `most` bytes of each kind.
    pub(super) fn read(
        archive: &Connection,
        (station, ids): (i32, &Ids),
        mut position: Position,
        most: usize,
    ) -> Result<Self> {
        position.reach(&outbox::state(archive)?.context("forwarding has been turned off")?);
        position.tokens = Some(epochs::tokens(archive)?);
        let mut round = Self { position, heads: Marks::heads(archive)?, ..Self::default() };
        round.read_outbox(archive, ids, most)?;
        // Otherwise the piece would have samples that the outbox is still to bring.
        if round.position.marks.samples == round.heads.samples {
            round.piece = Piece::read(archive, ids, &mut round.position, most)?;
        }
        round.read_journal(archive, station, most)?;
        round.read_entries(archive, (station, ids), most)?;
        Ok(round)
    }

    fn read_outbox(&mut self, archive: &Connection, ids: &Ids, most: usize) -> Result<()> {
        while self.samples.bytes().len() < most
            && let Some(parcel) = outbox::next(archive, self.position.marks.samples)?
        {
            self.position.marks.samples = parcel.last;
            let Ok(signals) = parcel.unpack() else {
                // It is only a copy.
                self.position.compare_from(parcel.first);
                continue;
            };
            for (key, readings) in signals.iter().filter(|(_, readings)| !readings.is_empty()) {
                let signal = ids.of(*key)?;
                for reading in readings {
                    self.samples.sample(signal, reading);
                    self.position.witness(signal, reading.time);
                }
            }
        }
        Ok(())
    }

    fn read_journal(&mut self, archive: &Connection, station: i32, most: usize) -> Result<()> {
        let mut select = archive.prepare_cached(
            "SELECT id, time, priority, source, condition, event, value, user, text, threshold
             FROM journal WHERE id > ? ORDER BY id",
        )?;
        let (last, out) = (&mut self.position.marks.journal, &mut self.journal);
        let mut lines = select.query([*last])?;
        while out.bytes().len() < most
            && let Some(line) = lines.next()?
        {
            *last = line.get(0)?;
            out.begin(12).field(station.to_be_bytes()).field(last.to_be_bytes());
            out.time(Time::from_nanos(line.get(1)?));
            for column in 3..10 {
                out.text(line.get_ref(column)?.as_str()?);
            }
            match line.get::<_, Option<i16>>(2)? {
                Some(priority) => out.field(priority.to_be_bytes()),
                None => out.nulls(1),
            };
        }
        Ok(())
    }

    fn read_entries(
        &mut self,
        archive: &Connection,
        (station, ids): (i32, &Ids),
        most: usize,
    ) -> Result<()> {
        let mut select = archive.prepare_cached(
            "SELECT id, signal, time, until, entered, kind, user, reason, value
             FROM entries WHERE id > ? ORDER BY id",
        )?;
        let (last, out) = (&mut self.position.marks.entries, &mut self.entries);
        let mut entries = select.query([*last])?;
        while out.bytes().len() < most
            && let Some(entry) = entries.next()?
        {
            *last = entry.get(0)?;
            out.begin(18).field(station.to_be_bytes()).field(last.to_be_bytes());
            out.field(ids.of(entry.get(1)?)?.to_be_bytes());
            for column in 2..5 {
                match entry.get::<_, Option<i64>>(column)? {
                    Some(time) => out.time(Time::from_nanos(time)),
                    None => out.nulls(2),
                };
            }
            for column in 5..8 {
                out.text(entry.get_ref(column)?.as_str()?);
            }
            let value: Option<Value> = match (entry.get_ref(5)?.as_str()?, entry.get_ref(8)?) {
                ("bool", ValueRef::Integer(on)) => Some((on != 0).into()),
                (_, ValueRef::Integer(int)) => Some(int.into()),
                (_, ValueRef::Real(float)) => Some(float.into()),
                (_, ValueRef::Text(text)) => Some(str::from_utf8(text)?.into()),
                _ => None,
            };
            out.value(value.as_ref());
        }
        Ok(())
    }
}
