//! Puts the nodes' history into the archive, one parcel at a time. It goes round the bus, so it
//! changes no present value and raises no alarm.

use super::node::Parcel;
use crate::sparkplug::store::Archive;
use leitstand_plugin_api::{Batch, Catalog, SignalId, SignalInfo};
use std::collections::{HashMap, VecDeque};
use std::ops::ControlFlow;
use std::pin::Pin;
use std::time::Duration;

/// How many bytes of samples may wait. Only a node that sends unasked can come near it.
const MOST_BYTES: usize = 256 << 20;
/// In which what the session has reported reaches the archive's queue.
pub(super) const HANDOVER: Duration = Duration::from_secs(1);
const RETRY_PAUSE: Duration = Duration::from_secs(5);

pub(super) type Job = Pin<Box<dyn Future<Output = Result<(), String>> + Send>>;

pub(super) struct Importer {
    pub(super) archive: Option<Archive>,
    signals: Vec<SignalInfo>,
    timezone: Option<String>,
    /// Each without its samples, which are beside it, numbered as in their catalog.
    queue: VecDeque<(Parcel, Catalog, Batch)>,
    bytes: usize,
    has_failed: bool,
}

impl Importer {
    pub(super) fn new(
        archive: Option<Archive>,
        signals: Vec<SignalInfo>,
        timezone: Option<String>,
    ) -> Self {
        Self { archive, signals, timezone, queue: VecDeque::new(), bytes: 0, has_failed: false }
    }

    pub(super) fn push(&mut self, mut parcel: Parcel) -> Result<(), String> {
        if self.bytes > MOST_BYTES && parcel.next.is_none() {
            let (node, count) = (parcel.node, parcel.samples.len());
            return Err(format!(
                "node {node}: {count} historical samples are lost, for the archive does not keep up"
            ));
        }
        let (mut ids, mut signals, mut batch) = (HashMap::new(), Vec::new(), Batch::default());
        for (point, reading) in std::mem::take(&mut parcel.samples) {
            let id = *ids.entry(point).or_insert_with(|| {
                signals.push(self.signals[point].clone());
                SignalId(signals.len() as u32 - 1)
            });
            batch.push(id, reading.time, reading.value.as_ref(), reading.quality);
        }
        let entry = (parcel, Catalog::new(signals), batch);
        self.bytes += size(&entry);
        self.queue.push_back(entry);
        Ok(())
    }

    /// Stores the first parcel. It may be dropped and begun again.
    pub(super) fn job(&self) -> Option<Job> {
        let (parcel, catalog, batch) = self.queue.front()?;
        let (catalog, batch, timezone) = (catalog.clone(), batch.clone(), self.timezone.clone());
        let (archive, has_failed) = (self.archive.clone(), self.has_failed);
        let settled = parcel.overlap + HANDOVER;
        Some(Box::pin(async move {
            let Some(archive) = archive.filter(|_| !batch.is_empty()) else { return Ok(()) };
            if has_failed {
                tokio::time::sleep(RETRY_PAUSE).await;
            }
            // An import can leave out only those live samples that are on the disk.
            archive.reach(settled).await?;
            let import = archive.with(move |history| {
                history.import(&catalog, batch.iter(), timezone.as_deref(), &mut |_| {
                    ControlFlow::Continue(())
                })
            });
            import.await.map(drop)
        }))
    }

    /// Gives the parcel if it is stored. Otherwise it is tried again.
    pub(super) fn conclude(&mut self, is_stored: bool) -> Option<Parcel> {
        self.has_failed = !is_stored;
        let entry = self.queue.pop_front_if(|_| is_stored)?;
        self.bytes -= size(&entry);
        Some(entry.0)
    }
}

fn size((_, catalog, batch): &(Parcel, Catalog, Batch)) -> usize {
    batch.bytes() + 512 * (1 + catalog.len())
}
