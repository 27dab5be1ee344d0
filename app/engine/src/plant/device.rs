//! One instance of a plugin in the running plant.

use crate::plugins::LoadedPlugin;
use crate::project::DevicePlan;
use anyhow::{Context, Error, Result};
use crossbeam_channel::Sender;
use leitstand_plugin_api::abi::Instance;
use leitstand_plugin_api::abi::wire::{Input, Output, Run, Snapshot, Wiring};
use leitstand_plugin_api::{Batch, Time};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// How a device is doing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DeviceStatus {
    pub name: String,
    pub plugin: String,
    pub version: String,
    /// The plugin's file, or `built-in`.
    pub origin: String,
    /// The device's own words.
    pub text: String,
    /// Why it no longer runs.
    pub failure: Option<String>,
    /// Why the last rebuilt plugin was not used.
    pub rejection: Option<String>,
    /// How many samples it has published.
    pub samples: u64,
    pub reloads: u32,
}

pub(super) struct Device {
    pub(super) name: String,
    pub(super) plugin: LoadedPlugin,
    pub(super) wiring: Wiring,
    /// What waits for its next step, besides samples.
    pub(super) input: Input,
    pub(super) wake: Time,
    pub(super) holds_clock: bool,
    pub(super) rejection: Option<String>,
    pub(super) reloads: u32,
    instance: Option<Instance>,
    /// Set by the plugin's threads, which then ring the doorbell.
    woken: Arc<AtomicBool>,
    doorbell: Sender<()>,
    text: String,
    failure: Option<String>,
    samples: u64,
}

impl Device {
    pub(super) fn new(plan: &DevicePlan, doorbell: Sender<()>) -> Self {
        Self {
            name: plan.name().into(),
            plugin: plan.plugin.clone(),
            wiring: Wiring::default(),
            input: Input::default(),
            wake: Time::MAX,
            holds_clock: false,
            rejection: None,
            reloads: 0,
            instance: None,
            woken: Arc::default(),
            doorbell,
            text: String::new(),
            failure: None,
            samples: 0,
        }
    }

    pub(super) fn start(
        &mut self,
        mut instance: Instance,
        wiring: Wiring,
        now: Time,
        run: &Run,
        snapshot: Option<Snapshot>,
    ) -> Result<()> {
        let (woken, doorbell) = (self.woken.clone(), self.doorbell.clone());
        let on_wake = move || {
            woken.store(true, Ordering::Release);
            // If the bell is ringing already, that is as good.
            let _ = doorbell.try_send(());
        };
        instance.start(now, run.clone(), snapshot, on_wake).map_err(Error::from_boxed)?;
        (self.instance, self.wiring, self.wake, self.failure) = (Some(instance), wiring, now, None);
        Ok(())
    }

    pub(super) fn is_running(&self) -> bool {
        self.instance.is_some()
    }

    pub(super) fn is_due(&self, now: Time, has_samples: bool) -> bool {
        self.is_running()
            && (has_samples
                || self.wake <= now
                || !self.input.is_empty()
                || self.woken.load(Ordering::Acquire))
    }

    pub(super) fn step(
        &mut self,
        now: Time,
        samples: &Batch,
        published: &mut Batch,
    ) -> Result<Output> {
        let instance = self.instance.as_mut().context("it does not run")?;
        // A hold lasts until the wake that was promised, whatever other steps come between.
        let was_woken = self.woken.swap(false, Ordering::AcqRel);
        let stepped =
            instance.step(now, samples.iter(), std::mem::take(&mut self.input), published);
        let mut stepped = stepped.map_err(Error::from_boxed)?;
        self.wake = stepped.wake;
        self.holds_clock = stepped.output.hold || (self.holds_clock && !was_woken);
        self.samples += published.len() as u64;
        if let Some(text) = stepped.output.status.take() {
            self.text = text;
        }
        Ok(stepped.output)
    }

    pub(super) fn stop(&mut self, now: Time, reload: bool) -> Result<Option<Snapshot>> {
        (self.wake, self.holds_clock) = (Time::MAX, false);
        self.instance
            .take()
            .map_or(Ok(None), |instance| instance.stop(now, reload))
            .map_err(Error::from_boxed)
    }

    /// Drops the instance without stopping it, since its state cannot be trusted.
    pub(super) fn fail(&mut self, cause: String) {
        (self.instance, self.input, self.wake, self.holds_clock) =
            (None, Input::default(), Time::MAX, false);
        self.failure = Some(cause);
    }

    pub(super) fn status(&self) -> DeviceStatus {
        DeviceStatus {
            name: self.name.clone(),
            plugin: self.plugin.manifest.name.clone(),
            version: self.plugin.manifest.version.clone(),
            origin: self.plugin.origin(),
            text: self.text.clone(),
            failure: self.failure.clone(),
            rejection: self.rejection.clone(),
            samples: self.samples,
            reloads: self.reloads,
        }
    }
}
