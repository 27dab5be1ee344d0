//! A plugin's [`History`], seen from the host.

use super::Packet;
use super::host::{Handle, OnReply};
use super::wire::{Importing, Query, Request, decode, encode};
use crate::history::{Entry, Grid, History, Point, Selection, Sink, Summary};
use crate::{Batch, Catalog, Event, Result, Samples, Time};
use std::ops::{ControlFlow, Range};

pub(super) struct RemoteHistory(pub(super) Handle);

impl RemoteHistory {
    fn stream(&mut self, query: Query, on_reply: OnReply<'_>) -> Result {
        self.0.call(&Packet::of(&encode(&Request::Query(query))?), on_reply)
    }
}

impl History for RemoteHistory {
    fn signals(&mut self) -> Result<Vec<String>> {
        self.0.ask(&Request::Query(Query::Signals), Packet::default())
    }

    fn periods(&mut self, with_imports: bool) -> Result<Vec<(Time, Time)>> {
        self.0.ask(&Request::Query(Query::Periods { with_imports }), Packet::default())
    }

    fn samples(&mut self, selection: &Selection, sink: Sink<'_, Batch>) -> Result {
        let mut batch = Batch::default();
        self.stream(Query::Samples(selection.clone()), &mut |reply| {
            batch.clear();
            batch.append(reply.samples);
            Ok(sink(&batch))
        })
    }

    fn summaries(&mut self, selection: &Selection, grid: Grid, sink: Sink<'_, Summary>) -> Result {
        let query = Query::Summaries(selection.clone(), grid);
        self.stream(query, &mut |reply| Ok(sink(&decode(reply.message)?)))
    }

    fn trend(&mut self, signal: &str, period: Range<Time>, columns: u32) -> Result<Vec<Point>> {
        let query = Query::Trend { signal: signal.into(), period, columns };
        self.0.ask(&Request::Query(query), Packet::default())
    }

    fn events(
        &mut self,
        period: Range<Time>,
        latest: Option<u32>,
        sink: Sink<'_, Event>,
    ) -> Result {
        self.stream(Query::Events { period, latest }, &mut |reply| {
            Ok(sink(&decode(reply.message)?))
        })
    }

    fn moment(&mut self, signals: &[String], time: Time) -> Result<Batch> {
        let mut held = Batch::default();
        self.stream(Query::Moment { signals: signals.into(), time }, &mut |reply| {
            held.append(reply.samples);
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(held)
    }

    fn warnings(&mut self) -> Result<Vec<String>> {
        self.0.ask(&Request::Query(Query::Warnings), Packet::default())
    }

    fn import(
        &mut self,
        signals: &Catalog,
        samples: Samples<'_>,
        timezone: Option<&str>,
        progress: Sink<'_, f32>,
    ) -> Result<u64> {
        let query =
            Query::Import { signals: signals.to_vec(), timezone: timezone.map(String::from) };
        let (message, mut count) = (encode(&Request::Query(query))?, None);
        self.0.call(&Packet { samples, ..Packet::of(&message) }, &mut |reply| match decode(
            reply.message,
        )? {
            Importing::Progress(done) => Ok(progress(&done)),
            Importing::Added(added) => {
                count = Some(added);
                Ok(ControlFlow::Break(()))
            }
        })?;
        count.ok_or_else(|| "the plugin did not answer".into())
    }

    fn enter(&mut self, entry: &Entry, timezone: Option<&str>) -> Result {
        let (entry, timezone) = (Box::new(entry.clone()), timezone.map(String::from));
        self.0.ask(&Request::Query(Query::Enter { entry, timezone }), Packet::default())
    }
}
