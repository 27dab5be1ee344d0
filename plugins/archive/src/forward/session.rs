//! The rounds on one connection.

use super::link::Link;
use super::position::Position;
use super::round::{Ids, Round};
use super::{Target, server};
use crate::file::epochs::Marks;
use crate::file::signals::Edition;
use crate::file::{database, outbox};
use anyhow::{Context, Result};
use rusqlite::Connection;
use std::collections::BTreeSet;
use std::fmt;
use tokio::runtime::{Builder, Runtime};

/// Of each kind of row in a round: about 120,000 numbers.
const ROUND_BYTES: usize = 8 << 20;

/// What the server is not known to have.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Backlog {
    /// Samples and lines of the journal.
    pub(crate) count: usize,
    /// Whether the history has yet to be compared, which may find more.
    pub(crate) is_comparing: bool,
}

impl Backlog {
    pub(super) fn read(archive: &Connection) -> Result<Self> {
        let Some(state) = outbox::state(archive)? else { return Ok(Self::default()) };
        let lines = Marks::heads(archive)?.journal - state.sent_line;
        // The first number stands for the history from before forwarding was on.
        let count = (state.head - state.sent.max(1) + lines).max(0) as usize;
        Ok(Self { count, is_comparing: state.owed_from.is_some() })
    }
}

impl fmt::Display for Backlog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let history = if self.is_comparing { ", and history to compare" } else { "" };
        write!(f, "{} to forward{history}", self.count)
    }
}

pub(super) struct Session {
    link: Link,
    /// The signals as the server has them. They hold while nobody else moves its position.
    signals: Option<(Edition, Ids)>,
    left_at: Option<(i32, Position)>,
    /// How many samples the server has gained.
    sent: usize,
    damage: BTreeSet<String>,
}

pub(super) fn runtime() -> Result<Runtime> {
    Ok(Builder::new_current_thread().enable_all().build()?)
}

impl Session {
    pub(super) async fn open(target: &Target) -> Result<Self> {
        let link = Link::connect(target).await?;
        server::prepare(&link).await?;
        Ok(Self { link, signals: None, left_at: None, sent: 0, damage: BTreeSet::new() })
    }

    /// Says whether the server now has all that the archive had. An error ends the session.
    pub(super) async fn round(
        &mut self,
        archive: &mut Connection,
        target: &Target,
    ) -> Result<bool> {
        let (station, mut position) = server::begin(&self.link, &target.station).await?;
        if self.left_at.take() != Some((station, position)) {
            self.signals = None;
        }
        // No transaction on the archive is open while the server is waited for.
        let mut round = loop {
            let snapshot = archive.transaction()?;
            position.verify(&snapshot)?;
            if let Some((edition, ids)) = &mut self.signals
                && edition.holds(&snapshot)?
            {
                break Round::read(&snapshot, (station, ids), position, ROUND_BYTES)?;
            }
            let edition = Edition::read(&snapshot)?;
            drop(snapshot);
            let ids = server::register(&mut self.link, (station, &mut position), &edition.register)
                .await?;
            self.signals = Some((edition, ids));
        };
        if round.position == position {
            self.link.run("COMMIT").await?;
        } else {
            self.sent += server::commit(&self.link, station, &round).await?;
        }
        self.left_at = Some((station, round.position));
        self.damage.append(&mut round.piece.damage);
        match confirm(archive, &round.position) {
            // While an import has the file, the outbox only stays longer.
            Err(error) if database::is_busy(&error) => {}
            confirmed => confirmed.context("cannot write the archive")?,
        }
        Ok(round.position.marks == round.heads && round.position.comparison.is_none())
    }

    /// What could not be read since the last call, and so is left out.
    pub(super) fn take_damage(&mut self) -> BTreeSet<String> {
        std::mem::take(&mut self.damage)
    }
}

fn confirm(archive: &mut Connection, position: &Position) -> Result<()> {
    let now =
        (position.marks.samples, position.marks.journal, position.comparison.map(|it| it.from));
    if outbox::state(archive)?.is_some_and(|it| (it.sent, it.sent_line, it.owed_from) != now) {
        let transaction = database::write(archive)?;
        position.confirm(&transaction)?;
        transaction.commit()?;
    }
    Ok(())
}

/// Sends until the server has everything, and tells `progress` how many samples it has gained.
/// Returns that number, and what was too damaged to be sent.
pub(crate) fn forward_all(
    archive: &mut Connection,
    target: &Target,
    mut progress: impl FnMut(usize),
) -> Result<(usize, BTreeSet<String>)> {
    runtime()?.block_on(async {
        let mut session = Session::open(target).await?;
        while !session.round(archive, target).await? {
            progress(session.sent);
        }
        Ok((session.sent, session.damage))
    })
}
