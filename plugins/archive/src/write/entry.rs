//! Stores a laboratory value or a correction, with who, when and why.

use super::staging::Stager;
use crate::calendar::INSTANT;
use crate::file::{database, entries, epochs, journal, signals};
use crate::read::Reader;
use anyhow::{Result, ensure};
use jiff::tz::TimeZone;
use leitstand_plugin_api::history::{Amendment, Entry};
use leitstand_plugin_api::{Event, Time};
use rusqlite::Connection;

pub(crate) fn enter(connection: &mut Connection, entry: &Entry, zone: &TimeZone) -> Result<()> {
    let Entry { signal, time, until, user, reason, entered, .. } = entry;
    ensure!(
        !user.trim().is_empty() && !reason.trim().is_empty(),
        "an entry needs a user and a reason"
    );
    ensure!(until.is_none_or(|until| until > *time), "the end must be later than the start");
    let last = until.unwrap_or(*time);

    let transaction = database::write(connection)?;
    epochs::begin(&transaction)?;
    let key = signals::register(&transaction, signal)?;
    let touches = |it: &entries::Patch| {
        it.reading.time < until.unwrap_or(*time + INSTANT) && it.until > *time
    };
    let (kind, value, deed) = match &entry.amendment {
        Amendment::Value(value) => {
            let shown =
                signal.state(value).map_or(format!("{value} {}", signal.unit), String::from);
            ("entered", value.to_string(), format!("entered as {}", shown.trim_end()))
        }
        Amendment::Original => {
            ensure!(
                entries::patches(&transaction, key)?.iter().any(touches),
                "nothing has been entered for that time"
            );
            ("restored", String::new(), "restored to the record".into())
        }
        _ => ("struck out", String::new(), "struck out".into()),
    };
    entries::append(&transaction, key, entry)?;

    let reader = Reader::new(&transaction, [key], Time::MIN)?;
    let (stager, horizon) = (Stager::new(zone, reader.horizons), reader.horizons.raw());
    ensure!(
        stager.needed_for(&(*time..last + INSTANT))?.start >= horizon,
        "the stages for that time are final: single samples are kept only from {horizon} on"
    );
    stager.restage_after(&reader, key, (*time, last))?;

    let when = until.map_or(format!("for {time}"), |until| format!("from {time} to {until}"));
    let event = Event::new(*entered, &signal.name, "archive", kind).value(value).user(user);
    journal::append(
        &transaction,
        &[event.text(format!("{} {deed} {when}: {reason}", signal.label()))],
    )?;
    drop(reader);
    Ok(transaction.commit()?)
}
