//! A station as a host application, which mirrors edge nodes.

pub(super) mod fill;
mod import;
pub(super) mod node;
mod part;
mod session;
mod writes;

use super::Clock;
use super::config::HostSettings;
use super::store::{Archive, MarkFile};
use super::topic::NodeId;
use crate::broker::Broker;
use fill::Mark;
use import::Importer;
use leitstand_field::{Protocol, Reporter, Wire};
use leitstand_plugin_api::{Result, Start, Time};
use node::{Effects, Node};
use std::collections::{BTreeMap, BTreeSet};

/// The alarm for history that cannot be stored.
const HISTORY: &str = "history";

/// By the nodes' names.
type Marks = BTreeMap<String, Mark>;

pub(crate) struct Host {
    station: Station,
    nodes: BTreeMap<NodeId, Node>,
    importer: Importer,
    /// When the device started, until the archive has been asked about the time before.
    started: Option<Time>,
    /// For what goes wrong at the very end.
    report: Reporter,
}

/// What is the same for all connections.
struct Station {
    broker: Broker,
    id: String,
    clock: Clock,
    file: MarkFile,
    /// The node of each point.
    owners: Vec<NodeId>,
    is_read_only: bool,
}

impl Host {
    pub(crate) fn new(
        start: &Start,
        broker: Broker,
        settings: HostSettings,
        clock: Clock,
    ) -> Result<Self> {
        let HostSettings { device, id, past, points, timezone } = settings;
        let (file, mut marks) = MarkFile::open::<Marks>(start, &format!("host-{device}"))?;
        let now = start.now().max(start.live_from());
        let signals = points.iter().map(|(point, _)| point.signal.clone()).collect();
        let owners = points.iter().map(|(_, source)| source.sender.node.clone()).collect();
        let mut nodes = BTreeMap::new();
        for (place, (point, source)) in points.into_iter().enumerate() {
            let node = nodes.entry(source.sender.node).or_insert_with_key(|node| {
                let mark = marks.remove(&node.to_string()).unwrap_or(Mark::new(now - past));
                Node::new(node.clone(), &id, mark, now)
            });
            node.mirror(source.sender.device, source.metric, place, point);
        }
        Ok(Self {
            station: Station {
                broker,
                id,
                clock,
                file,
                owners,
                is_read_only: start.is_read_only(),
            },
            nodes,
            importer: Importer::new(Archive::open(start)?, signals, timezone),
            started: Some(now),
            report: Reporter::default(),
        })
    }

    pub(crate) fn conditions(&self) -> BTreeSet<String> {
        self.nodes.values().flat_map(Node::conditions).chain([HISTORY.into()]).collect()
    }

    /// Finds the time before this run in which the plant stood still.
    async fn look_back(&mut self) -> Result<(), String> {
        let Some((started, archive)) = self.started.take().zip(self.importer.archive.clone())
        else {
            return Ok(());
        };
        let runs = archive.with(|history| history.periods(false)).await?;
        let before = runs.into_iter().rfind(|(start, _)| *start < started);
        if let Some((_, end)) = before.filter(|(_, end)| *end < started) {
            self.nodes.values_mut().for_each(|node| node.note_standstill(end, started));
        }
        Ok(())
    }
}

impl Protocol for Host {
    type Own = ();

    async fn session(&mut self, wire: &mut Wire<()>) -> Result<(), String> {
        self.report = wire.report.clone();
        if let Err(cause) = self.look_back().await {
            wire.report.error(cause);
        }
        let ended = session::run(self, wire).await;
        if ended.is_err() {
            let (now, mut effects) = (self.station.clock.now(), Effects::default());
            self.nodes.values_mut().for_each(|node| node.lose(None, now, &mut effects));
            wire.report.update(effects.updates);
        }
        ended
    }
}

impl Drop for Host {
    /// A device that stops drops its protocol wherever that stands, connected or not.
    fn drop(&mut self) {
        if let Err(cause) = self.importer.finish() {
            self.report.alarm(HISTORY.into(), Some(cause));
        }
    }
}
