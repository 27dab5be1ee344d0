//! The host's handle to one device.

use super::host::{Handle, Module};
use super::widgets::Widget;
use super::wire::{self, Input, Output, Request, Run, Snapshot};
use super::{Packet, Renumbering};
use crate::{Batch, Result, Samples, Time};
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

pub struct Instance {
    handle: Handle,
    waker: u64,
    /// From the numbers that the instance was created with to the host's, if they differ.
    pub renumbering: Option<Arc<Renumbering>>,
    /// The plant's history service, of which the instance is told when it starts.
    pub history: Option<Module>,
}

/// The result of a step, besides its samples.
pub struct Stepped {
    /// When the plugin wants its next step; `Time::MAX` for never.
    pub wake: Time,
    pub output: Output,
}

impl Instance {
    pub(super) fn new(handle: Handle) -> Self {
        Self {
            handle,
            waker: NEXT_WAKER.fetch_add(1, Ordering::Relaxed),
            renumbering: None,
            history: None,
        }
    }

    /// `latest` has the last sample of each subscribed signal, and `on_wake` is called on the
    /// plugin's threads. Says whether the plugin took the snapshot.
    pub fn start(
        &mut self,
        (now, latest): (Time, Samples<'_>),
        run: Run,
        snapshot: Option<Snapshot>,
        on_wake: impl Fn() + Send + Sync + 'static,
    ) -> Result<bool> {
        WAKERS
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(self.waker, Box::new(on_wake));
        let own = self.renumbering.as_ref().map(|it| it.backward.samples(latest.clone()));
        let samples = own.as_ref().map_or(latest, Batch::iter);
        let history = self.history.map(Module::address);
        let request = Request::Start { run, snapshot, waker: self.waker, history };
        self.handle.ask(&request, Packet { time: now, message: &[], samples })
    }

    /// Appends what the plugin publishes to `published`.
    pub fn step(
        &mut self,
        now: Time,
        samples: Samples<'_>,
        mut input: Input,
        published: &mut Batch,
    ) -> Result<Stepped> {
        let Some(renumbering) = self.renumbering.clone() else {
            return self.step_as_is(now, samples, input, published);
        };
        let Renumbering { forward, backward } = &*renumbering;
        input.commands.iter_mut().for_each(|command| backward.action(&mut command.action));
        let mut own = Batch::default();
        let mut stepped =
            self.step_as_is(now, backward.samples(samples).iter(), input, &mut own)?;
        forward.output(&mut own, &mut stepped.output);
        published.append(own.iter());
        Ok(stepped)
    }

    fn step_as_is(
        &mut self,
        now: Time,
        samples: Samples<'_>,
        input: Input,
        published: &mut Batch,
    ) -> Result<Stepped> {
        let message =
            if input.is_empty() { Vec::new() } else { wire::encode(&Request::Step(input))? };
        let mut stepped = Stepped { wake: Time::MAX, output: Output::default() };
        self.handle.call(&Packet { time: now, message: &message, samples }, &mut |reply| {
            stepped.wake = reply.time;
            published.append(reply.samples);
            if !reply.message.is_empty() {
                stepped.output = wire::decode(reply.message)?;
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(stepped)
    }

    pub fn panel(&mut self, name: &str) -> Result<Vec<Widget>> {
        self.handle.ask(&Request::Panel { name: name.into() }, Packet::default())
    }

    /// Ends the plugin's threads. If it had any, it gets a last step, to publish what they sent.
    pub fn halt(&mut self, now: Time, published: &mut Batch) -> Result<Output> {
        if !self.handle.ask(&Request::Halt, Packet::default())? {
            return Ok(Output::default());
        }
        Ok(self.step(now, Samples::default(), Input::default(), published)?.output)
    }

    pub fn stop(mut self, now: Time, reload: bool) -> Result<Option<Snapshot>> {
        self.handle.ask(&Request::Stop { reload }, Packet { time: now, ..Packet::default() })
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        WAKERS.write().unwrap_or_else(PoisonError::into_inner).remove(&self.waker);
    }
}

// Wakers go by number, not by pointer, because a plugin's thread may outlive its instance.
static WAKERS: RwLock<BTreeMap<u64, Box<dyn Fn() + Send + Sync>>> = RwLock::new(BTreeMap::new());
static NEXT_WAKER: AtomicU64 = AtomicU64::new(0);

pub(super) extern "C" fn wake(token: u64) {
    if let Some(on_wake) = WAKERS.read().unwrap_or_else(PoisonError::into_inner).get(&token) {
        on_wake();
    }
}
