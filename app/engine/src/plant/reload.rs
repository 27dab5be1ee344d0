//! Puts a rebuilt plugin in the place of the running one, between two steps.

use super::Plant;
use crate::plugins::{LoadedPlugin, Rebuilt};
use crate::project::Project;
use anyhow::Result;
use leitstand_plugin_api::abi::Instance;
use leitstand_plugin_api::abi::wire::Wiring;
use leitstand_plugin_api::{Event, Priority};
use std::path::PathBuf;

/// A rebuilt plugin with a new instance for each device that uses it.
pub(crate) struct Replacement {
    file: PathBuf,
    ready: Result<(LoadedPlugin, Vec<Successor>)>,
}

struct Successor {
    device: usize,
    instance: Instance,
    wiring: Wiring,
}

impl Replacement {
    /// Creating instances may read large files, so this is done off the engine's thread.
    pub(crate) fn prepare(project: &Project, Rebuilt { file, plugin }: Rebuilt) -> Self {
        let ready = plugin.and_then(|plugin| {
            let users = project
                .devices
                .iter()
                .enumerate()
                .filter(|(_, plan)| plan.plugin.manifest.name == plugin.manifest.name);
            let successors = users.map(|(device, plan)| {
                plan.instance_of(&plugin).map(|(instance, wiring)| Successor {
                    device,
                    instance,
                    wiring,
                })
            });
            let successors = successors.collect::<Result<_>>()?;
            Ok((plugin, successors))
        });
        Self { file, ready }
    }
}

impl Plant {
    /// Returns the plugin unless it was rejected.
    pub(crate) fn replace(
        &mut self,
        Replacement { file, ready }: Replacement,
    ) -> Option<LoadedPlugin> {
        let result = ready.and_then(|(plugin, successors)| {
            for successor in successors {
                let index = successor.device;
                let had_failed = !self.devices[index].is_running();
                self.hand_over(successor, &plugin)?;
                self.note_reload(index, had_failed);
            }
            Ok(plugin)
        });
        if let Err(error) = &result {
            let text = format!("{} is not used: {error:#}", file.display());
            let mut source = None;
            for device in
                self.devices.iter_mut().filter(|device| device.plugin.file.as_ref() == Some(&file))
            {
                device.rejection = Some(format!("{error:#}"));
                source.get_or_insert(device.name.clone());
            }
            self.emit(
                Event::new(
                    self.now,
                    source.as_deref().unwrap_or(super::PLANT),
                    "plugin",
                    "rejected",
                )
                .text(text),
            );
        }
        self.settle();
        result.ok()
    }

    fn note_reload(&mut self, index: usize, had_failed: bool) {
        let device = &mut self.devices[index];
        (device.reloads, device.rejection) = (device.reloads + 1, None);
        let event = |kind| Event::new(self.now, &device.name, "plugin", kind);
        let cleared = event(Event::CLEARED)
            .priority(Priority::High)
            .text(format!("The device {} runs again", device.name));
        let reloaded = event("reloaded")
            .value(&device.plugin.manifest.version)
            .text(format!("Reloaded from {}", device.plugin.origin()));
        self.emit(reloaded);
        if had_failed {
            self.emit(cleared);
        }
    }

    /// If the successor does not start, the old code goes on from the same state.
    fn hand_over(
        &mut self,
        Successor { device: index, instance, wiring }: Successor,
        plugin: &LoadedPlugin,
    ) -> Result<()> {
        let device = &mut self.devices[index];
        let was_running = device.is_running();
        let snapshot =
            match device.stop(self.now, true) {
                Ok(snapshot) => snapshot,
                Err(error) => {
                    let name = device.name.clone();
                    let event = Event::new(self.now, &name, "plugin", "reset");
                    self.emit(event.text(format!(
                        "The device {name} could not hand over its state: {error:#}"
                    )));
                    None
                }
            };
        let device = &mut self.devices[index];
        let started = device.start(instance, wiring, self.now, &self.run, snapshot.clone());
        if started.is_ok() {
            device.plugin = plugin.clone();
            if !was_running && !plugin.manifest.history {
                self.bus.catch_up(index, &device.wiring.subscriptions);
            }
        } else if was_running {
            let old = self.project.devices[index].instance_of(&device.plugin);
            if let Err(error) = old.and_then(|(instance, wiring)| {
                device.start(instance, wiring, self.now, &self.run, snapshot)
            }) {
                self.fail(index, &error);
            }
        }
        self.rewire();
        started
    }

    /// Has the history service store all that it has been given, by restarting it.
    pub(crate) fn flush_history(&mut self) -> Result<()> {
        let Some(device) = self
            .devices
            .iter()
            .position(|device| device.plugin.manifest.history && device.is_running())
        else {
            return Ok(());
        };
        let plugin = self.devices[device].plugin.clone();
        let (instance, wiring) = self.project.devices[device].instance_of(&plugin)?;
        self.hand_over(Successor { device, instance, wiring }, &plugin)?;
        self.settle();
        Ok(())
    }
}
