//! How much of an archive a server has.

use crate::file::epochs::{self, Marks};
use crate::file::{Key, outbox};
use anyhow::Result;
use leitstand_plugin_api::Time;
use rusqlite::Connection;
use std::fmt;

/// The server has no sample that came after `marks`. It has all others, but for those that
/// `comparison` has yet to reach.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Position {
    /// The tokens of the archive and of its epoch; `None` for a new station.
    pub(super) tokens: Option<(i64, i64)>,
    pub(super) marks: Marks,
    pub(super) comparison: Option<Comparison>,
    /// The signal and time of the newest sample. If that is gone, the table has been emptied.
    pub(super) witness: Option<(i32, Time)>,
}

/// It goes through the signals by their keys, and through each from the time `from` on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Comparison {
    pub(super) from: Time,
    pub(super) key: Key,
    pub(super) next: Time,
}

/// Why an archive must not go on from a station's position.
#[derive(Debug)]
pub(super) struct Refusal(&'static str);

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; give `station` a new name", self.0)
    }
}

impl std::error::Error for Refusal {}

impl Position {
    /// Fails if going on from here would repeat or skip something.
    pub(super) fn verify(&self, archive: &Connection) -> Result<()> {
        let Some((identity, epoch)) = self.tokens else { return Ok(()) };
        let cause = match epochs::end_of(archive, epoch)? {
            Some(end) if !self.marks.passes(&end) => return Ok(()),
            _ if identity != epochs::tokens(archive)?.0 => {
                "the station's name belongs to another archive: this one is new, or two stations have one name"
            }
            _ => {
                "the server has data that this archive never had: it was restored from a backup, or a copy of it is running"
            }
        };
        Err(Refusal(cause).into())
    }

    /// Begins the comparison anew, so that it also covers all from `from` on.
    pub(super) fn compare_from(&mut self, from: Time) {
        let from = self.comparison.map_or(from, |it| it.from.min(from));
        self.comparison = Some(Comparison { from, key: 0, next: from });
    }

    /// Moves up to where the outbox begins, and leaves what lies between to a comparison.
    pub(super) fn reach(&mut self, outbox: &outbox::State) {
        if self.marks.samples < outbox.floor {
            // Nothing is known of a server that has lost what it once confirmed.
            let is_known = self.tokens.is_some() && self.marks.samples >= outbox.sent;
            self.compare_from(outbox.owed_from.filter(|_| is_known).unwrap_or(Time::MIN));
            self.marks.samples = outbox.floor;
        }
    }

    /// The samples of signal `old` have gone over to `new`, which a comparison may have passed.
    pub(super) fn merge(&mut self, old: i32, new: i32) {
        if let Some(Comparison { from, .. }) = self.comparison {
            self.compare_from(from);
        }
        self.witness = self.witness.map(|(it, time)| (if it == old { new } else { it }, time));
    }

    /// Notes a sample that the server is going to have.
    pub(super) fn witness(&mut self, signal: i32, time: Time) {
        if self.witness.is_none_or(|(_, newest)| time > newest) {
            self.witness = Some((signal, time));
        }
    }

    /// Lets the archive drop what the server has committed.
    pub(super) fn confirm(&self, archive: &Connection) -> Result<()> {
        let marks = (self.marks.samples, self.marks.journal);
        outbox::confirm(archive, marks, self.comparison.map(|it| it.from))
    }
}
