//! Puts the nodes' history into the archive. It goes round the bus, so it changes no present value
//! and raises no alarm.

use super::node::Parcel;
use super::part::is_same;
use crate::sparkplug::store::Archive;
use leitstand_plugin_api::history::History;
use leitstand_plugin_api::{Batch, Catalog, Reading, Result, SignalId, SignalInfo, Time, Value};
use std::collections::{HashMap, VecDeque};
use std::ops::ControlFlow;
use std::pin::Pin;
use std::time::Duration;

/// How many bytes of samples may wait. Only a node that sends unasked can come near it.
const MOST_BYTES: usize = 256 << 20;
/// Parcels share a transaction up to this size.
const BYTES_AT_ONCE: usize = 16 << 20;
/// In which what the session has reported reaches the archive's queue.
pub(super) const HANDOVER: Duration = Duration::from_secs(1);
const RETRY_PAUSE: Duration = Duration::from_secs(5);

pub(super) type Job = Pin<Box<dyn Future<Output = Result<(), String>> + Send>>;
type Import = Box<dyn FnOnce(&mut dyn History) -> Result + Send>;

pub(super) struct Importer {
    pub(super) archive: Option<Archive>,
    signals: Vec<SignalInfo>,
    timezone: Option<String>,
    queue: VecDeque<Parcel>,
    /// How many of them the last job has.
    taken: usize,
    bytes: usize,
    has_failed: bool,
}

impl Importer {
    pub(super) fn new(
        archive: Option<Archive>,
        signals: Vec<SignalInfo>,
        timezone: Option<String>,
    ) -> Self {
        let queue = VecDeque::new();
        Self { archive, signals, timezone, queue, taken: 0, bytes: 0, has_failed: false }
    }

    pub(super) fn push(&mut self, parcel: Parcel) -> Result<(), String> {
        if self.bytes > MOST_BYTES && !parcel.is_asked {
            let (node, count) = (parcel.node, parcel.samples.len());
            return Err(format!(
                "node {node}: {count} historical samples are lost, for the archive does not keep up"
            ));
        }
        self.bytes += size(&parcel);
        self.queue.push_back(parcel);
        Ok(())
    }

    /// Stores the first parcels. It may be dropped and begun again.
    pub(super) fn job(&mut self) -> Option<Job> {
        let mut bytes = 0;
        let fits = |it: &&Parcel| {
            bytes += size(it);
            bytes <= BYTES_AT_ONCE
        };
        self.taken = 1 + self.queue.iter().skip(1).take_while(fits).count();
        let parcels = self.queue.iter().take(self.taken);
        let settled: Time = parcels.clone().map(|it| it.overlap).max()? + HANDOVER;
        let (import, archive, has_failed) =
            (self.import(parcels), self.archive.clone(), self.has_failed);
        Some(Box::pin(async move {
            let Some((archive, import)) = archive.zip(import) else { return Ok(()) };
            if has_failed {
                tokio::time::sleep(RETRY_PAUSE).await;
            }
            // An import can leave out only those live samples that are on the disk.
            archive.reach(settled).await?;
            archive.with(import).await
        }))
    }

    /// Gives the job's parcels if they are stored. Otherwise they are tried again.
    pub(super) fn conclude(&mut self, is_stored: bool) -> Vec<Parcel> {
        self.has_failed = !is_stored;
        let stored = Vec::from_iter(self.queue.drain(..if is_stored { self.taken } else { 0 }));
        self.bytes -= stored.iter().map(size).sum::<usize>();
        stored
    }

    /// Stores at once what no node would send again.
    pub(super) fn finish(&mut self) -> Result<(), String> {
        let unasked = self.queue.iter().filter(|it| !it.is_asked);
        let Some((archive, import)) = self.archive.as_ref().zip(self.import(unasked.clone()))
        else {
            return Ok(());
        };
        archive.here(import).map_err(|cause| {
            let count: usize = unasked.map(|it| it.samples.len()).sum();
            format!("{count} historical samples are lost: {cause}")
        })
    }

    /// The work of storing these, if they have any samples.
    fn import<'a>(&self, parcels: impl Iterator<Item = &'a Parcel>) -> Option<Import> {
        let (mut ids, mut signals, mut batch) = (HashMap::new(), Vec::new(), Batch::default());
        for (point, reading) in without_repeats(parcels) {
            let id = *ids.entry(point).or_insert_with(|| {
                signals.push(self.signals[*point].clone());
                SignalId(signals.len() as u32 - 1)
            });
            batch.push(id, reading.time, reading.value.as_ref(), reading.quality);
        }
        let (catalog, timezone) = (Catalog::new(signals), self.timezone.clone());
        if batch.is_empty() {
            return None;
        }
        Some(Box::new(move |history| {
            let go_on = &mut |_: &f32| ControlFlow::Continue(());
            history.import(&catalog, batch.iter(), timezone.as_deref(), go_on).map(drop)
        }))
    }
}

/// What a parcel repeats of an earlier one is left out, as it would be if that were stored already.
fn without_repeats<'a>(parcels: impl Iterator<Item = &'a Parcel>) -> Vec<&'a (usize, Reading)> {
    let (mut kept, mut seen) =
        (Vec::<&(usize, Reading)>::new(), HashMap::<_, Vec<&Reading>>::new());
    for parcel in parcels {
        let first = kept.len();
        kept.extend(parcel.samples.iter().filter(|(point, new)| {
            seen.get(&(*point, new.time)).is_none_or(|old| !old.iter().any(|it| is_same(it, new)))
        }));
        for (point, reading) in kept[first..].iter().copied() {
            seen.entry((*point, reading.time)).or_default().push(reading);
        }
    }
    kept
}

fn size(parcel: &Parcel) -> usize {
    let heap = |(_, reading): &(usize, Reading)| match &reading.value {
        Some(Value::Text(text)) => text.len(),
        Some(Value::Array(values)) => size_of_val(&values[..]),
        _ => 0,
    };
    size_of::<Parcel>()
        + size_of_val(&parcel.samples[..])
        + parcel.samples.iter().map(heap).sum::<usize>()
}
