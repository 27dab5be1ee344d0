//! The archive as the plant's history service.

use crate::calendar::{self, Intervals};
use crate::file::horizons::Horizons;
use crate::file::{Key, database, journal, runs, signals};
use crate::read::{Coverage, Reader, moment, samples, summaries, trend};
use crate::write::{entry, import};
use anyhow::Context;
use leitstand_plugin_api::history::{Entry, Grid, History, Point, Selection, Sink, Summary};
use leitstand_plugin_api::{Batch, Catalog, Event, Result, Samples, Time};
use rusqlite::Connection;
use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};

pub(crate) struct Stored {
    data: PathBuf,
    /// `None` for as long as there is no archive.
    connection: Option<Connection>,
    warnings: BTreeSet<String>,
}

impl Stored {
    pub(crate) fn new(data: &Path) -> Self {
        Self { data: data.into(), connection: None, warnings: BTreeSet::new() }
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

    /// The query gets the key of each signal that has been stored, with its place in the selection.
    fn select<T: Default>(
        &mut self,
        selection: &Selection,
        query: impl FnOnce(&Reader<'_>, &[(usize, Key)]) -> anyhow::Result<T>,
    ) -> Result<T> {
        let (answer, warnings) = self.read(|connection| {
            let keys = signals::keys(connection, &selection.signals)?;
            let mut reader =
                Reader::within(connection, keys.iter().map(|(_, key)| *key), &selection.period)?;
            reader.is_original = selection.is_original;
            Ok((query(&reader, &keys)?, reader.into_warnings()))
        })?;
        self.warnings.extend(warnings);
        Ok(answer)
    }
}

impl History for Stored {
    fn signals(&mut self) -> Result<Vec<String>> {
        self.read(|connection| {
            Ok(signals::all(connection)?.into_iter().map(|(_, name, _)| name).collect())
        })
    }

    fn periods(&mut self, with_imports: bool) -> Result<Vec<(Time, Time)>> {
        self.read(|connection| {
            let periods = if with_imports {
                runs::all_periods(connection)
            } else {
                runs::periods(connection, None)
            };
            Ok(Coverage::new(periods?).0)
        })
    }

    fn samples(&mut self, selection: &Selection, sink: Sink<'_, Batch>) -> Result {
        self.select(selection, |reader, keys| samples::read(reader, keys, &selection.period, sink))
    }

    fn summaries(&mut self, selection: &Selection, grid: Grid, sink: Sink<'_, Summary>) -> Result {
        let zone = calendar::zone(selection.timezone.as_deref())?;
        let intervals = Intervals::new(grid, &zone)?;
        self.select(selection, |reader, keys| {
            summaries::read(reader, keys, &selection.period, (&intervals, &zone), sink)
        })
    }

    fn trend(&mut self, signal: &str, period: Range<Time>, columns: u32) -> Result<Vec<Point>> {
        self.select(&Selection::new(vec![signal.into()], period.clone()), |reader, keys| {
            keys.first()
                .map_or(Ok(Vec::new()), |(_, key)| trend::read(reader, *key, &period, columns))
        })
    }

    fn events(
        &mut self,
        period: Range<Time>,
        latest: Option<u32>,
        sink: Sink<'_, Event>,
    ) -> Result {
        let expired = self.read(|connection| {
            journal::read(connection, period.clone(), latest, sink)?;
            let horizon = Horizons::read(connection)?.journal();
            Ok(runs::misses_data(connection, period.start, horizon)?.then_some(horizon))
        })?;
        self.warnings
            .extend(expired.map(|horizon| format!("the journal is kept only from {horizon} on")));
        Ok(())
    }

    fn moment(&mut self, signals: &[String], time: Time) -> Result<Batch> {
        let (held, warnings) = self.read(|connection| moment::read(connection, signals, time))?;
        self.warnings.extend(warnings);
        Ok(held)
    }

    fn warnings(&mut self) -> Result<Vec<String>> {
        Ok(std::mem::take(&mut self.warnings).into_iter().collect())
    }

    fn import(
        &mut self,
        signals: &Catalog,
        samples: Samples<'_>,
        timezone: Option<&str>,
        progress: Sink<'_, f32>,
    ) -> Result<u64> {
        let zone = calendar::zone(timezone)?;
        let added =
            import::import(&mut database::create(&self.data)?, signals, samples, &zone, progress);
        let path = database::path(&self.data);
        let (added, warnings) =
            added.with_context(|| format!("nothing was added to {}", path.display()))?;
        self.warnings.extend(warnings);
        Ok(added)
    }

    fn enter(&mut self, entry: &Entry, timezone: Option<&str>) -> Result {
        Ok(entry::enter(&mut database::create(&self.data)?, entry, &calendar::zone(timezone)?)?)
    }
}
