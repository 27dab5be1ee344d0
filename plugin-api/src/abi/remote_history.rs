//! A plugin's [`History`], seen from the host.

use super::Packet;
use super::host::{Handle, OnReply};
use super::wire::{Query, Request, decode, encode};
use crate::history::{History, Point, Sink, Summary};
use crate::{Batch, Catalog, Event, Result, Samples, Time};
use std::ops::Range;
use std::time::Duration;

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

    fn samples(
        &mut self,
        signals: &[String],
        period: Range<Time>,
        sink: Sink<'_, Batch>,
    ) -> Result {
        let mut batch = Batch::default();
        self.stream(Query::Samples { signals: signals.into(), period }, &mut |reply| {
            batch.clear();
            batch.append(reply.samples);
            Ok(sink(&batch))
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
        let timezone = timezone.map(String::from);
        let query = Query::Summaries { signals: signals.into(), period, every, timezone };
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

    fn import(&mut self, signals: &Catalog, samples: Samples<'_>) -> Result<u64> {
        let query = Query::Import { signals: signals.to_vec() };
        self.0.ask(&Request::Query(query), Packet { samples, ..Packet::default() })
    }
}
