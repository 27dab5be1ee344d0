//! Stops old instances and starts new ones with their state: all of them, or none.
//!
//! This runs on a thread of its own, so a plugin that is slow about it does not hold up the plant.
//! Each call of a plugin has a further thread, which is left behind if it never returns.

use crate::clock::Stopwatch;
use crate::project::DevicePlan;
use anyhow::{Context, Error, Result, anyhow};
use crossbeam_channel::{Receiver, Sender};
use leitstand_plugin_api::abi::Module;
use leitstand_plugin_api::abi::wire::{Input, Output, Run, Snapshot, Wiring};
use leitstand_plugin_api::abi::{Instance, Stepped};
use leitstand_plugin_api::{Batch, Samples, Time};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

/// How long an instance may take to stop, and to start.
const PATIENCE: Duration = Duration::from_secs(10);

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

    pub(super) fn ringer(&self) -> impl Fn() + Send + Sync + use<> {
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

/// A plan, with the latest samples of its own signals and those that it subscribes to.
#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) plan: Arc<DevicePlan>,
    pub(super) latest: Batch,
    pub(super) history: Option<Module>,
}

/// One device's part in a hand-over.
pub(super) struct Seat {
    pub(super) key: String,
    pub(super) bell: Bell,
    /// The instance that ran, and how to get its like back.
    pub(super) leaving: Option<(Instance, Candidate)>,
    /// `None` if the project has lost the device.
    pub(super) coming: Option<Candidate>,
    /// To be handed on in place of what the instance saves.
    pub(super) snapshot: Option<Snapshot>,
    pub(super) wreck: Option<JoinHandle<()>>,
}

/// What has become of a [`Seat`].
pub(super) struct Arrival {
    pub(super) key: String,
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

impl Seat {
    fn is_history(&self) -> bool {
        let old = self.leaving.as_ref().map(|(_, old)| old);
        old.or(self.coming.as_ref()).is_some_and(|it| it.plan.plugin.manifest.history)
    }
}

/// A call of a plugin that may never return.
struct Call<T> {
    result: Receiver<Result<T>>,
    began: Stopwatch,
}

impl<T: Send + 'static> Call<T> {
    fn make(work: impl FnOnce() -> Result<T> + Send + 'static) -> Self {
        let (sender, result) = crossbeam_channel::bounded(1);
        // Should no thread be had, the channel closes, and that is the answer.
        let _ = std::thread::Builder::new()
            .name("hand-over".into())
            .spawn(move || _ = sender.send(work()));
        Self { result, began: Stopwatch::start() }
    }

    /// The history service is waited for, however long its disk takes: it holds unwritten data.
    fn finish(self, is_history: bool) -> Result<T> {
        let patience = if is_history { Duration::MAX } else { PATIENCE };
        match self.result.recv_timeout(patience.saturating_sub(self.began.elapsed())) {
            Ok(result) => result,
            Err(error) if error.is_timeout() => {
                Err(anyhow!("it took over {} s", PATIENCE.as_secs()))
            }
            Err(_) => Err(anyhow!("no thread could be had for it")),
        }
    }
}

/// What an instance put out at the very end, and its state.
type Ended = ((Batch, Output), Option<Snapshot>);

/// Says why, if the newcomers are rejected. Then instances like the old ones go on.
pub(super) fn hand_over(mut seats: Vec<Seat>, now: Time, run: &Run) -> (Vec<Arrival>, Result<()>) {
    // What the history service does on starting cannot be taken back, so it comes last.
    seats.sort_by_key(Seat::is_history);
    let departures: Vec<_> = seats.into_iter().map(|seat| depart(seat, now)).collect();
    let mut parts: Vec<_> = departures.into_iter().map(|departure| departure()).collect();

    let verdict = parts.iter_mut().try_for_each(|(arrival, _, coming)| {
        let Some(coming) = coming else { return Ok(()) };
        let mut launched = launch(coming, &arrival.bell, arrival.snapshot.clone(), now, run);
        let manifest = &coming.plan.plugin.manifest;
        let may_forget = !arrival.was_running && !manifest.history && !manifest.keeps_state;
        if launched.is_err() && may_forget && arrival.snapshot.is_some() {
            // The state may be what keeps it down.
            launched = launch(coming, &arrival.bell, None, now, run);
        }
        let context = || format!("the device `{}` cannot start", coming.plan.name());
        launched.with_context(context).map(|launched| arrival.launched = Some(Ok(launched)))
    });
    if verdict.is_err() {
        for launched in parts.iter_mut().filter_map(|(arrival, ..)| arrival.launched.take()?.ok()) {
            // Nothing of it has been published, so how it ends does not matter.
            let _ = Call::make(move || end(launched.instance, now, true)).finish(false);
        }
        for (arrival, old, _) in &mut parts {
            let relaunch = |old| launch(old, &arrival.bell, arrival.snapshot.clone(), now, run);
            arrival.launched = old.as_ref().map(relaunch);
        }
    }
    (parts.into_iter().map(|(arrival, ..)| arrival).collect(), verdict)
}

/// Begins to stop a seat's instance. What is returned waits for that, and also gives the old
/// and the new candidate.
fn depart(
    seat: Seat,
    now: Time,
) -> impl FnOnce() -> (Arrival, Option<Candidate>, Option<Candidate>) {
    let is_history = seat.is_history();
    let Seat { key, bell, leaving, coming, snapshot, wreck } = seat;
    let ((instance, old), reload) = (leaving.unzip(), coming.is_some());
    let call = Call::make(move || {
        // The ABI lets no panic through.
        let _ = wreck.map(JoinHandle::join);
        instance.map_or(Ok(Ended::default()), |instance| end(instance, now, reload))
    });
    move || {
        let (farewell, snapshot) = match call.finish(is_history) {
            Ok((last, saved)) => (Ok(last), snapshot.or(saved)),
            Err(error) => (Err(error), snapshot),
        };
        let was_running = old.is_some();
        (Arrival { key, bell, was_running, farewell, launched: None, snapshot }, old, coming)
    }
}

fn end(mut instance: Instance, now: Time, reload: bool) -> Result<Ended> {
    let mut published = Batch::default();
    let output = instance.halt(now, &mut published).map_err(Error::from_boxed)?;
    Ok(((published, output), instance.stop(now, reload).map_err(Error::from_boxed)?))
}

fn launch(
    candidate: &Candidate,
    bell: &Bell,
    snapshot: Option<Snapshot>,
    now: Time,
    run: &Run,
) -> Result<Launched> {
    let (Candidate { plan, latest, history }, run, ringer) =
        (candidate.clone(), run.clone(), bell.ringer());
    let is_history = plan.plugin.manifest.history;
    let must_restore = plan.plugin.manifest.keeps_state && snapshot.is_some();
    // Reading a large recording again is no hang.
    let (mut instance, wiring) = plan.instance()?;
    instance.history = history;
    let call = Call::make(move || {
        let started = instance.start((now, latest.iter()), run, snapshot, ringer);
        let has_restored = started.map_err(Error::from_boxed)?;
        anyhow::ensure!(has_restored || !must_restore, "it does not take the state that it keeps");
        let mut published = Batch::default();
        let stepped = instance.step(now, Samples::default(), Input::default(), &mut published);
        let first_step = (published, stepped.map_err(Error::from_boxed)?);
        Ok(Launched { instance, wiring, has_restored, first_step })
    });
    call.finish(is_history)
}
