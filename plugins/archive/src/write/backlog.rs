//! What retention owes to a server that does not have everything yet.

use super::expiry::Limits;
use crate::file::horizons::Horizons;
use crate::file::outbox::{self, State};
use crate::file::{Key, database, journal};
use anyhow::Result;
use leitstand_plugin_api::{Event, Time};
use rusqlite::Connection;

/// About 25 million samples. Beyond that, they are fetched from their chunks.
const MOST_BYTES: u64 = 256 << 20;

const SAMPLES_LOST: &str = "Up to so many samples had to make room before they were forwarded";
const LINES_LOST: &str = "So many lines of the journal had to make room before they were forwarded";

/// Keeps the outbox within its share of the file, and returns `limits` with `keep` drawn out over
/// all that is unsent. The cap stays as it is.
pub(super) fn respect(
    connection: &mut Connection,
    mut limits: Limits,
    now: Time,
) -> Result<Limits> {
    let most = limits.most_bytes.map_or(MOST_BYTES, |cap| MOST_BYTES.min(cap / 8));
    if outbox::state(connection)?.is_some_and(|state| state.bytes > most) {
        let transaction = database::write(connection)?;
        let lost = outbox::trim(&transaction, most / 2, Horizons::read(&transaction)?.raw())?;
        note_loss(&transaction, (SAMPLES_LOST, now), lost)?;
        transaction.commit()?;
    }
    let Some(State { owed_from, sent_line, .. }) = outbox::state(connection)? else {
        return Ok(limits);
    };
    let [raw, .., journal] = &mut limits.keep;
    let hold = |keep: &mut Option<_>, from: Option<Time>| {
        *keep = match from {
            None => *keep,
            Some(Time::MIN) => None,
            Some(from) => keep.map(|keep| now.since(from).max(keep)),
        };
    };
    hold(raw, owed_from.into_iter().chain(outbox::oldest(connection)?).min());
    if journal.is_some() {
        let mut select =
            connection.prepare_cached("SELECT min(+time) FROM journal WHERE id > ?")?;
        let oldest: Option<i64> = select.query_row([sent_line], |row| row.get(0))?;
        hold(journal, oldest.map(Time::from_nanos));
    }
    Ok(limits)
}

/// Runs `delete` on the chunks of `keys`, and counts in the journal what the server may lack of
/// the samples that have gone.
pub(super) fn count_samples(
    connection: &Connection,
    (keys, now): (&[Key], Time),
    delete: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let Some(from) = outbox::state(connection)?.and_then(|it| it.owed_from) else {
        return delete();
    };
    let count = || {
        let mut select = connection.prepare_cached(
            "SELECT coalesce(sum(count), 0) FROM chunks WHERE signal BETWEEN ? AND ? AND last >= ?",
        )?;
        select.query_row((keys.first(), keys.last(), from.nanos()), |row| row.get(0))
    };
    count_loss(connection, (SAMPLES_LOST, now), count, delete)
}

/// The same for lines of the journal.
pub(super) fn count_lines(
    connection: &Connection,
    now: Time,
    delete: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let Some(State { sent_line, .. }) = outbox::state(connection)? else { return delete() };
    let unsent = "SELECT count(*) FROM journal WHERE id > ?";
    let count = || connection.query_row(unsent, [sent_line], |row| row.get(0));
    count_loss(connection, (LINES_LOST, now), count, delete)
}

fn count_loss(
    connection: &Connection,
    (text, now): (&str, Time),
    count: impl Fn() -> rusqlite::Result<i64>,
    delete: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let before = count()?;
    delete()?;
    note_loss(connection, (text, now), before - count()?)
}

fn note_loss(connection: &Connection, (text, now): (&str, Time), lost: i64) -> Result<()> {
    let event =
        (lost > 0).then(|| Event::new(now, "archive", "forward", "lost").value(lost).text(text));
    journal::append(connection, event.as_slice())
}
