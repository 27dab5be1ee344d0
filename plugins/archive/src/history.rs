//! The archive as the plant's history service.

use crate::course::Coverage;
use crate::database::{self, Key};
use crate::intervals::Intervals;
use crate::merge::Merge;
use crate::{import, journal, summaries, trend};
use anyhow::Context;
use leitstand_plugin_api::history::{History, Point, Sink, Summary};
use leitstand_plugin_api::{Batch, Catalog, Event, Result, Samples, SignalId, Time};
use rusqlite::Connection;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

const BATCH_BYTES: usize = 256 << 10;

pub(crate) struct Stored {
    data: PathBuf,
    /// `None` for as long as there is no archive.
    connection: Option<Connection>,
}

impl Stored {
    pub(crate) fn new(data: &Path) -> Self {
        Self { data: data.into(), connection: None }
    }

    /// Runs `query` on one consistent state of the file. Without a file, the answer is empty.
    fn read<T: Default>(
        &mut self,
        query: impl FnOnce(&Connection) -> anyhow::Result<T>,
    ) -> Result<T> {
        if self.connection.is_none() {
            self.connection = database::open(&self.data)?;
        }
        let Some(connection) = &mut self.connection else { return Ok(T::default()) };
        let answer = query(&*connection.transaction()?);
        Ok(answer
            .with_context(|| format!("cannot read {}", database::path(&self.data).display()))?)
    }
}

fn keys(connection: &Connection, signals: &[String]) -> anyhow::Result<Vec<Option<Key>>> {
    signals.iter().map(|name| database::key(connection, name)).collect()
}

impl History for Stored {
    fn signals(&mut self) -> Result<Vec<String>> {
        self.read(|connection| {
            let mut select = connection.prepare("SELECT name FROM signals ORDER BY name")?;
            Ok(select.query_map([], |row| row.get(0))?.collect::<Result<_, _>>()?)
        })
    }

    fn periods(&mut self, with_imports: bool) -> Result<Vec<(Time, Time)>> {
        self.read(|connection| Ok(Coverage::of_all(connection, with_imports)?.0))
    }

    fn samples(
        &mut self,
        signals: &[String],
        period: Range<Time>,
        sink: Sink<'_, Batch>,
    ) -> Result {
        self.read(|connection| {
            let mut merge = Merge::new(connection, &keys(connection, signals)?, period.clone())?;
            let mut batch = Batch::default();
            while let Some((signal, reading)) = merge.next()? {
                if reading.time >= period.start {
                    batch.push(
                        SignalId(signal as u32),
                        reading.time,
                        reading.value.as_ref(),
                        reading.quality,
                    );
                }
                if batch.bytes() >= BATCH_BYTES {
                    if sink(&batch).is_break() {
                        return Ok(());
                    }
                    batch.clear();
                }
            }
            let _ = sink(&batch);
            Ok(())
        })
    }

    fn summaries(
        &mut self,
        signals: &[String],
        period: Range<Time>,
        every: Duration,
        timezone: Option<&str>,
        sink: Sink<'_, Summary>,
    ) -> Result {
        let intervals = Intervals::new(every, timezone)?;
        self.read(|connection| {
            summaries::read(connection, &keys(connection, signals)?, period, &intervals, sink)
        })
    }

    fn trend(&mut self, signal: &str, period: Range<Time>, columns: u32) -> Result<Vec<Point>> {
        self.read(|connection| trend::read(connection, signal, period, columns))
    }

    fn events(
        &mut self,
        period: Range<Time>,
        latest: Option<u32>,
        sink: Sink<'_, Event>,
    ) -> Result {
        self.read(|connection| journal::read(connection, period, latest, sink))
    }

    fn import(&mut self, signals: &Catalog, samples: Samples<'_>) -> Result<u64> {
        let added = import::import(&mut database::create(&self.data)?, signals, samples);
        Ok(added
            .with_context(|| format!("cannot write {}", database::path(&self.data).display()))?)
    }
}
