//! Stops old instances and starts new ones with their state: all of them, or none.
//!
//! This runs on a thread of its own, so a plugin that is slow about it holds up nobody else.

use crate::project::DevicePlan;
use anyhow::{Context, Error, Result};
use crossbeam_channel::Sender;
use leitstand_plugin_api::abi::wire::{Input, Output, Run, Snapshot, Wiring};
use leitstand_plugin_api::abi::{Instance, Stepped};
use leitstand_plugin_api::{Batch, Samples, Time};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;

/// How a device's threads ask for a step.
#[derive(Clone)]
pub(super) struct Bell {
    has_rung: Arc<AtomicBool>,
    /// That of the whole plant.
    doorbell: Sender<()>,
}

impl Bell {
    pub(super) fn new(doorbell: &Sender<()>) -> Self {
        Self { has_rung: Arc::default(), doorbell: doorbell.clone() }
    }

    pub(super) fn ringer(&self) -> impl Fn() + Send + Sync + 'static {
        let Self { has_rung, doorbell } = self.clone();
        move || {
            has_rung.store(true, Ordering::Release);
            // If the doorbell is ringing already, that is as good.
            let _ = doorbell.try_send(());
        }
    }

    pub(super) fn has_rung(&self) -> bool {
        self.has_rung.load(Ordering::Acquire)
    }

    /// Says whether it had rung.
    pub(super) fn silence(&self) -> bool {
        self.has_rung() && self.has_rung.swap(false, Ordering::AcqRel)
    }
}

/// A plan, with the latest samples of the signals that it subscribes to.
pub(super) struct Candidate {
    pub(super) plan: Arc<DevicePlan>,
    pub(super) latest: Batch,
}

/// One device's part in a hand-over.
pub(super) struct Seat {
    pub(super) name: String,
    pub(super) bell: Bell,
    /// The instance that ran, and how to get its like back.
    pub(super) leaving: Option<(Instance, Candidate)>,
    /// `None` if the project has lost the device.
    pub(super) coming: Option<Candidate>,
    pub(super) snapshot: Option<Snapshot>,
    pub(super) wreck: Option<JoinHandle<()>>,
}

/// What has become of a [`Seat`].
pub(super) struct Arrival {
    pub(super) name: String,
    pub(super) bell: Bell,
    pub(super) was_running: bool,
    /// What the old instance put out at the very end, or why it did not end well.
    pub(super) farewell: Result<(Batch, Output)>,
    /// The instance that runs now, if one was to.
    pub(super) launched: Option<Result<Launched>>,
    pub(super) snapshot: Option<Snapshot>,
}

/// An instance that has started, and has come through its first step.
pub(super) struct Launched {
    pub(super) instance: Instance,
    pub(super) wiring: Wiring,
    pub(super) has_restored: bool,
    pub(super) first_step: (Batch, Stepped),
}

/// Says why, if the newcomers are rejected. Then instances like the old ones go on.
pub(super) fn hand_over(mut seats: Vec<Seat>, now: Time, run: &Run) -> (Vec<Arrival>, Result<()>) {
    // What the history service does on starting cannot be taken back, so it comes last.
    seats
        .sort_by_key(|seat| seat.coming.as_ref().is_some_and(|it| it.plan.plugin.manifest.history));
    let mut parts: Vec<_> = seats.into_iter().map(|seat| depart(seat, now)).collect();

    let verdict = parts.iter_mut().try_for_each(|(arrival, _, coming)| {
        let Some(coming) = coming else { return Ok(()) };
        let mut launched = launch(coming, arrival, arrival.snapshot.clone(), now, run);
        if launched.is_err() && !arrival.was_running && arrival.snapshot.is_some() {
            // The state may be what keeps it down.
            launched = launch(coming, arrival, None, now, run);
        }
        let launched =
            launched.with_context(|| format!("the device `{}` cannot start", arrival.name));
        launched.map(|launched| arrival.launched = Some(Ok(launched)))
    });
    if verdict.is_err() {
        for (arrival, ..) in &mut parts {
            // These have published nothing yet, so how they end does not matter.
            arrival
                .launched
                .take()
                .into_iter()
                .flatten()
                .for_each(|it| _ = end(it.instance, now, true));
        }
        for (arrival, old, _) in &mut parts {
            arrival.launched =
                old.as_ref().map(|old| launch(old, arrival, arrival.snapshot.clone(), now, run));
        }
    }
    (parts.into_iter().map(|(arrival, ..)| arrival).collect(), verdict)
}

/// Returns the old and the new candidate too.
fn depart(seat: Seat, now: Time) -> (Arrival, Option<Candidate>, Option<Candidate>) {
    let Seat { name, bell, leaving, coming, mut snapshot, wreck } = seat;
    // The ABI lets no panic through.
    let _ = wreck.map(JoinHandle::join);
    let (instance, old) = leaving.unzip();
    let ended = instance.map(|instance| end(instance, now, coming.is_some()));
    let farewell = ended.unwrap_or_else(|| Ok((Default::default(), snapshot.take())));
    let farewell = farewell.map(|(last, saved)| {
        snapshot = saved;
        last
    });
    let was_running = old.is_some();
    (Arrival { name, bell, was_running, farewell, launched: None, snapshot }, old, coming)
}

fn end(
    mut instance: Instance,
    now: Time,
    reload: bool,
) -> Result<((Batch, Output), Option<Snapshot>)> {
    let mut published = Batch::default();
    let output = instance.halt(now, &mut published).map_err(Error::from_boxed)?;
    Ok(((published, output), instance.stop(now, reload).map_err(Error::from_boxed)?))
}

fn launch(
    Candidate { plan, latest }: &Candidate,
    arrival: &Arrival,
    snapshot: Option<Snapshot>,
    now: Time,
    run: &Run,
) -> Result<Launched> {
    let (mut instance, wiring) = plan.instance()?;
    let started =
        instance.start((now, latest.iter()), run.clone(), snapshot, arrival.bell.ringer());
    let has_restored = started.map_err(Error::from_boxed)?;
    let mut published = Batch::default();
    let stepped = instance.step(now, Samples::default(), Input::default(), &mut published);
    let first_step = (published, stepped.map_err(Error::from_boxed)?);
    Ok(Launched { instance, wiring, has_restored, first_step })
}
