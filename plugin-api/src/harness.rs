//! Runs one plugin on a virtual clock, through the real ABI, for its unit tests.
//!
//! The plant is given in TOML: the device's own keys under `[device]`, and flat signals under
//! `[signal.NAME]`, each with a `type`, perhaps a `range`, a `source` without `device`, and the
//! plugin's own keys. The test feeds the signals that have no source.
//!
//! Its methods panic where a test should fail.

#![allow(clippy::expect_used)]

use crate::abi::wire::{self, Create, Folder, Input, Run, Snapshot, Wiring};
use crate::abi::{Entry, Instance, Module};
use crate::config::{Node, Problems, Span};
use crate::{Action, Alarm, Batch, Binding, Catalog, Command, CommandId, Event, Outcome};
use crate::{Quality, Reading, SignalId, SignalInfo, Time, Value};
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

/// One plugin with as much of a plant as it needs. The clock starts at zero, in UTC.
pub struct Harness {
    module: Module,
    create: Create,
    catalog: Catalog,
    wiring: Wiring,
    instance: Option<Instance>,
    woken: (mpsc::Sender<()>, mpsc::Receiver<()>),
    now: Time,
    wake: Time,
    published: Batch,
    answers: Vec<(CommandId, Outcome)>,
    /// All that the plugin has emitted.
    pub events: Vec<Event>,
    /// The alarms that the plugin lists now.
    pub alarms: Vec<Alarm>,
}

impl Harness {
    /// Creates and starts the plugin, with `folder` for both the project's files and its data.
    /// Fails with the messages of the errors that the plugin finds in `plant`.
    pub fn start(plugin: &'static Entry, plant: &str, folder: &Path) -> Result<Self, Vec<String>> {
        let module = Module::new(plugin).expect("the plugin was built with this crate");
        let (create, catalog) = read_plant(module, plant, folder);
        let mut harness = Self {
            module,
            create,
            catalog,
            wiring: Wiring::default(),
            instance: None,
            woken: mpsc::channel(),
            now: Time::default(),
            wake: Time::MAX,
            published: Batch::default(),
            answers: Vec::new(),
            events: Vec::new(),
            alarms: Vec::new(),
        };
        harness.launch(None)?;
        Ok(harness)
    }

    fn launch(&mut self, snapshot: Option<Snapshot>) -> Result<(), Vec<String>> {
        let (instance, wiring) =
            self.module.create(self.create.clone()).expect("creating the plugin");
        let Some(mut instance) = instance.filter(|_| !wiring.problems.has_errors()) else {
            return Err(wiring.problems.iter().map(|problem| problem.message.clone()).collect());
        };
        let run =
            Run { data: self.create.folder.clone(), is_virtual: true, live_from: Time::default() };
        let wake = self.woken.0.clone();
        instance
            .start(self.now, run, snapshot, move || _ = wake.send(()))
            .map_err(|error| vec![error.to_string()])?;
        (self.instance, self.wiring) = (Some(instance), wiring);
        self.step(Batch::default(), Input::default());
        Ok(())
    }

    /// Steps the plugin, and again for as long as it gets its own output back.
    fn step(&mut self, mut samples: Batch, mut input: Input) {
        loop {
            let instance = self.instance.as_mut().expect("the plugin runs");
            let mut published = Batch::default();
            let stepped = instance
                .step(self.now, samples.iter(), input, &mut published)
                .expect("stepping the plugin");
            let output = stepped.output;
            self.wake = stepped.wake;
            self.published.append(published.iter());
            self.events.extend_from_slice(&output.events);
            self.answers.extend(output.answers);
            for alarm in output.alarms {
                self.alarms.retain(|old| {
                    (&old.source, &old.condition) != (&alarm.source, &alarm.condition)
                });
                self.alarms.extend(alarm.is_listed().then_some(alarm));
            }
            if output.hold {
                self.woken
                    .1
                    .recv_timeout(Duration::from_secs(60))
                    .expect("a held clock is released");
            }

            samples.clear();
            let subscribed = published
                .iter()
                .filter(|sample| self.wiring.subscriptions.contains(&sample.signal()));
            subscribed.for_each(|sample| samples.copy(sample));
            input = Input {
                events: if self.wiring.events { output.events } else { Vec::new() },
                ..Input::default()
            };
            if samples.is_empty() && input.is_empty() && !output.hold {
                return;
            }
        }
    }

    /// The warnings that the plugin gave about its configuration.
    pub fn warnings(&self) -> Vec<&str> {
        self.wiring.problems.iter().map(|problem| problem.message.as_str()).collect()
    }

    /// The number of the signal called `name`.
    pub fn id(&self, name: &str) -> SignalId {
        self.catalog.find(name).expect("the plant has such a signal").id
    }

    /// The time on the clock.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Moves the clock on, with every step that is due up to and at the new time.
    pub fn advance(&mut self, by: Duration) {
        let end = self.now + by;
        while self.wake <= end {
            self.now = self.now.max(self.wake);
            self.step(Batch::default(), Input::default());
        }
        self.now = end;
    }

    /// Gives the plugin a good sample at the present time.
    pub fn feed(&mut self, name: &str, value: impl Into<Value>) {
        let mut batch = Batch::default();
        batch.push(self.id(name), self.now, Some(&value.into()), Quality::GOOD);
        self.feed_batch(&batch);
    }

    /// Gives the plugin those of the samples that it subscribed to.
    pub fn feed_batch(&mut self, batch: &Batch) {
        let mut subscribed = Batch::default();
        let wanted =
            batch.iter().filter(|sample| self.wiring.subscriptions.contains(&sample.signal()));
        wanted.for_each(|sample| subscribed.copy(sample));
        self.step(subscribed, Input::default());
    }

    /// Gives the plugin an event.
    pub fn feed_event(&mut self, event: Event) {
        self.step(Batch::default(), Input { events: vec![event], ..Input::default() });
    }

    /// Sends a command as the user `test`, and returns the answer if it comes at once.
    pub fn command(&mut self, action: Action) -> Option<Outcome> {
        let id = CommandId(self.answers.len() as u64);
        self.step(
            Batch::default(),
            Input { commands: vec![Command::new(id, action, "test")], ..Input::default() },
        );
        self.answers
            .iter()
            .find(|(answered, _)| *answered == id)
            .map(|(_, outcome)| outcome.clone())
    }

    /// Every sample that the plugin has published of a signal.
    pub fn samples(&self, name: &str) -> Vec<Reading> {
        let id = self.id(name);
        let own = self.published.iter().filter(|sample| sample.signal() == id);
        own.map(Reading::from).collect()
    }

    /// The last value that the plugin has published of a signal, as a number.
    pub fn number(&self, name: &str) -> f64 {
        self.samples(name).last().and_then(Reading::number).expect("the signal has a usable value")
    }

    /// Replaces the instance by a new one, as the host does when the plugin is rebuilt.
    pub fn reload(&mut self) {
        let old = self.instance.take().expect("the plugin runs");
        let snapshot = old.stop(self.now, true).expect("stopping the plugin");
        self.launch(snapshot).expect("starting the new instance");
    }

    /// Stops the plugin, as at the end of a run.
    pub fn stop(&mut self) {
        self.instance
            .take()
            .expect("the plugin runs")
            .stop(self.now, false)
            .expect("stopping the plugin");
    }
}

fn read_plant(module: Module, plant: &str, folder: &Path) -> (Create, Catalog) {
    let keys = module.manifest().expect("asking for the manifest").signal_keys;
    let mut problems = Problems::default();
    let mut root = Node::parse(0, plant, &mut problems);
    let mut part = |key| root.take(key).unwrap_or_else(|| Node::table(Span::default(), Vec::new()));
    let (config, signals) = (part("device"), part("signal"));

    let (mut infos, mut sources, mut keyed) = (Vec::new(), Vec::new(), Vec::new());
    for (entry, number) in signals.entries().iter().zip(0..) {
        let ty = entry
            .node
            .get("type")
            .and_then(|ty| ty.read(&mut problems))
            .expect("each signal has a type");
        let mut info = SignalInfo::new(SignalId(number), &entry.key, ty);
        info.range = entry.node.get("range").and_then(|range| range.read(&mut problems));
        let binding = |key: &str| {
            entry.node.get(key).map(|node| Binding::new(info.clone(), key, node.clone()))
        };
        sources.extend(binding("source"));
        keyed.extend(keys.iter().filter_map(|key| binding(key)));
        infos.push(info);
    }
    assert!(!problems.has_errors(), "the test's plant is faulty: {problems:?}");

    let create = Create {
        name: "device".into(),
        config,
        sources: sources.into(),
        keyed: keyed.into(),
        catalog: std::sync::Arc::new(wire::encode(&infos).expect("encoding the signals").into()),
        folder: Folder(folder.into()),
        timezone: Some("UTC".into()),
    };
    (create, Catalog::new(infos))
}
