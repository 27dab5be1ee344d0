//! A station as an edge node.

mod feed;
pub(super) mod node;
pub(super) mod past;
pub(super) mod replay;
mod session;

pub(crate) use feed::Feed;

use super::Clock;
use super::config::EdgeSettings;
use super::line::Line;
use super::store::{Archive, MarkFile};
use crate::broker::Broker;
use leitstand_field::{Protocol, Wire};
use leitstand_plugin_api::{Result, Start, Time};
use replay::Replay;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

pub(crate) struct Edge {
    station: Station,
    marks: Marks,
    replay: Replay,
    is_read_only: bool,
}

/// What is the same for all connections.
struct Station {
    broker: Broker,
    settings: EdgeSettings,
    clock: Clock,
    feed: Feed,
    archive: Option<Archive>,
    file: MarkFile,
}

/// What outlasts a restart.
#[derive(Default, Serialize, Deserialize)]
struct Marks {
    /// That of the next connection.
    bd_seq: u8,
    /// With `store_and_forward`, the primary host is taken to have all that is older.
    forwarded: Option<Time>,
}

impl Edge {
    pub(crate) fn new(
        start: &Start,
        broker: Broker,
        settings: EdgeSettings,
        clock: Clock,
    ) -> Result<Self> {
        let (file, mut marks) =
            MarkFile::open::<Marks>(start, &format!("edge-{}", settings.device))?;
        marks.forwarded = settings.forwards.then(|| marks.forwarded.unwrap_or(start.live_from()));
        let (feed, archive) = (Feed::new(&settings.offers), Archive::open(start)?);
        feed.push(start.latest());
        let replay = Replay::new(broker.timeout);
        let station = Station { broker, settings, clock, feed, archive, file };
        Ok(Self { station, marks, replay, is_read_only: start.is_read_only() })
    }

    pub(crate) fn feed(&self) -> Feed {
        self.station.feed.clone()
    }

    pub(crate) fn conditions(&self) -> BTreeSet<String> {
        self.station.host_condition().into_iter().collect()
    }
}

impl Station {
    /// The alarm for a primary host that is offline.
    fn host_condition(&self) -> Option<String> {
        self.settings.primary_host.as_ref().map(|host| format!("host.{host}"))
    }
}

impl Protocol for Edge {
    type Own = ();

    async fn session(&mut self, wire: &mut Wire<()>) -> Result<(), String> {
        if self.is_read_only {
            let mut line =
                Line::open(&self.station.broker, None, Vec::new(), wire.report.clone()).await?;
            wire.up();
            loop {
                tokio::select! {
                    heard = line.next() => drop(heard?),
                    order = wire.next() => if order.is_none() {
                        return Ok(());
                    },
                }
            }
        }
        let ended = session::run(&self.station, &mut self.marks, &mut self.replay, wire).await;
        self.station.feed.end();
        ended
    }
}
