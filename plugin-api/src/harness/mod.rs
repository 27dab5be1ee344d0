//! Runs one plugin on a virtual clock, through the real ABI, for its unit tests.
//!
//! The plant is given in TOML: the device's own keys under `[device]`, and flat signals under
//! `[signal.NAME]`, each with a `type`, perhaps `range`, `text`, `unit`, `states` and `scale`, a
//! `source` without `device`, and the plugin's own keys. The test feeds the signals that have no
//! source. Nothing is scaled: the test sees and writes the plugin's raw numbers.
//!
//! Every plugin should have a test that calls [`Harness::prove_reload`].
//! The methods here panic where a test should fail.

#![allow(clippy::expect_used)]

mod plant;
mod proof;

use crate::abi::widgets::Widget;
use crate::abi::wire::{Folder, Input, Output, Run, Snapshot, Wiring};
use crate::abi::{Entry, Instance, Module, Renumbering, match_command};
use crate::{Action, Alarm, Batch, Command, CommandId, Event, Outcome};
use crate::{Quality, Reading, SignalId, Task, Time, Value};
use plant::Plant;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::Duration;
use tempfile::TempDir;

const DEVICE: &str = "device";
/// As in the host.
const MOST_STEPS_AT_ONCE: usize = 1000;

/// One plugin with as much of a plant as it needs. The clock starts at zero, in UTC.
pub struct Harness {
    instance: Option<Instance>,
    module: Module,
    plant: Plant,
    data: (PathBuf, Option<TempDir>),
    wiring: Wiring,
    woken: (mpsc::Sender<()>, mpsc::Receiver<()>),
    began: Time,
    now: Time,
    wake: Time,
    /// The last sample of each signal.
    latest: Vec<Batch>,
    published: Batch,
    answers: Vec<(CommandId, Outcome)>,
    commands: u64,
    reloads: usize,
    keeps_reloading: bool,
    is_virtual: bool,
    /// What a host would have on its disk.
    stored: Option<Snapshot>,
    /// All that the plugin has emitted.
    pub events: Vec<Event>,
    /// The alarms that the plugin lists now.
    pub alarms: Vec<Alarm>,
    /// Its maintenance list.
    pub tasks: Vec<Task>,
    /// All that the plugin has [requested](crate::Step::request).
    pub requests: Vec<(CommandId, Action)>,
    /// All that the plugin has [printed](crate::Step::print).
    pub printed: Vec<String>,
    /// The form that it [shows](crate::Step::show).
    pub form: Option<crate::form::Form>,
}

impl Harness {
    /// Creates and starts the plugin. Files are found from the current folder, and data goes to
    /// a temporary one.
    #[track_caller]
    pub fn new(plugin: &'static Entry, plant: &str) -> Self {
        let mut harness = Self::unstarted(plugin, plant, Path::new(""), None);
        harness.launch(None).expect("starting the plugin");
        harness
    }

    /// Like [`Self::new`], but the plugin is told that the run is not virtual, so it may connect
    /// to a peer that the test has started. The test still moves the clock.
    #[track_caller]
    pub fn live(plugin: &'static Entry, plant: &str) -> Self {
        let mut harness = Self::unstarted(plugin, plant, Path::new(""), None);
        harness.is_virtual = false;
        harness.launch(None).expect("starting the plugin");
        harness
    }

    /// Creates and starts the plugin, with `folder` for both the project's files and its data.
    /// Fails with the messages of the errors that the plugin finds in `plant`.
    pub fn start(plugin: &'static Entry, plant: &str, folder: &Path) -> Result<Self, Vec<String>> {
        Self::start_at(plugin, plant, folder, Time::default())
    }

    /// Like [`Self::start`], with the clock set to `now`.
    pub fn start_at(
        plugin: &'static Entry,
        plant: &str,
        folder: &Path,
        now: Time,
    ) -> Result<Self, Vec<String>> {
        let mut harness = Self::unstarted(plugin, plant, folder, Some(folder));
        (harness.now, harness.began) = (now, now);
        harness.launch(None).map(|()| harness)
    }

    fn unstarted(plugin: &'static Entry, plant: &str, folder: &Path, data: Option<&Path>) -> Self {
        let plant = Plant::read(plant, folder);
        let temporary = || {
            let folder = TempDir::new().expect("creating a temporary folder");
            (folder.path().into(), Some(folder))
        };
        Self {
            instance: None,
            module: Module::new(plugin).expect("the plugin was built with this crate"),
            latest: vec![Batch::default(); plant.catalog.len()],
            plant,
            data: data.map_or_else(temporary, |data| (data.into(), None)),
            wiring: Wiring::default(),
            woken: mpsc::channel(),
            began: Time::default(),
            now: Time::default(),
            wake: Time::MAX,
            published: Batch::default(),
            answers: Vec::new(),
            commands: 0,
            reloads: 0,
            keeps_reloading: false,
            is_virtual: true,
            stored: None,
            events: Vec::new(),
            alarms: Vec::new(),
            tasks: Vec::new(),
            requests: Vec::new(),
            printed: Vec::new(),
            form: None,
        }
    }

    fn launch(&mut self, snapshot: Option<Snapshot>) -> Result<(), Vec<String>> {
        let keys = self.module.manifest().expect("asking for the manifest").signal_keys;
        let own = self.plant.rotated(self.reloads);
        let created = self.module.create(self.plant.create(&keys, &own));
        let (instance, mut wiring) = created.expect("creating the plugin");
        let Some(mut instance) = instance.filter(|_| !wiring.problems.has_errors()) else {
            return Err(wiring.problems.iter().map(|problem| problem.message.clone()).collect());
        };
        let renumbering = Renumbering::between(&own, &self.plant.catalog);
        let subscribed = wiring.subscriptions.iter().filter_map(|it| renumbering.forward.get(*it));
        wiring.subscriptions = subscribed.collect();
        let writable = wiring.writable.iter().filter_map(|it| renumbering.forward.get(*it));
        wiring.writable = writable.collect();
        wiring.subscriptions.sort();
        wiring.subscriptions.dedup();
        instance.renumbering = Some(Arc::new(renumbering));

        let mut latest = Batch::default();
        let owned = self.published.iter().map(|sample| sample.signal());
        let known: std::collections::BTreeSet<_> =
            owned.chain(wiring.subscriptions.clone()).collect();
        known.iter().for_each(|it| latest.append(self.latest[it.index()].iter()));
        let data = Folder(self.data.0.clone());
        let run =
            Run { data, is_virtual: self.is_virtual, is_read_only: false, live_from: self.began };
        let wake = self.woken.0.clone();
        instance
            .start((self.now, latest.iter()), run, snapshot, move || _ = wake.send(()))
            .map_err(|error| vec![error.to_string()])?;
        (self.instance, self.wiring) = (Some(instance), wiring);
        self.settle(Batch::default(), Input::default());
        Ok(())
    }

    fn instance(&mut self) -> &mut Instance {
        self.instance.as_mut().expect("the plugin runs")
    }

    fn step(&mut self, samples: Batch, input: Input) {
        self.settle(samples, input);
        self.disturb();
    }

    fn disturb(&mut self) {
        if self.keeps_reloading {
            self.reload();
        }
    }

    /// Steps the plugin, and again for as long as it gets its own output back.
    fn settle(&mut self, mut samples: Batch, mut input: Input) {
        for _ in 0..MOST_STEPS_AT_ONCE {
            let (now, mut published) = (self.now, Batch::default());
            let stepped = self.instance().step(now, samples.iter(), input, &mut published);
            let stepped = stepped.expect("stepping the plugin");
            let holds = stepped.output.hold;
            self.wake = stepped.wake;
            (samples, input) = self.take(&published, stepped.output);
            if holds {
                self.await_waker();
            } else if samples.is_empty() && input.is_empty() && self.wake > now {
                return;
            }
        }
        panic!("the plugin is in an endless loop: {MOST_STEPS_AT_ONCE} steps at one instant");
    }

    /// Notes what the plugin has put out, and returns what of it comes back to it.
    fn take(&mut self, published: &Batch, output: Output) -> (Batch, Input) {
        self.published.append(published.iter());
        self.events.extend_from_slice(&output.events);
        self.answers.extend(output.answers);
        self.requests.extend(output.requests);
        self.printed.extend(output.printed);
        output.form.into_iter().for_each(|mut forms| self.form = forms.pop());
        self.stored = output.state.or(self.stored.take());
        output.tasks.into_iter().for_each(|tasks| self.tasks = tasks);
        for alarm in output.alarms {
            self.alarms
                .retain(|old| (&old.source, &old.condition) != (&alarm.source, &alarm.condition));
            self.alarms.extend(alarm.is_listed().then_some(alarm));
        }
        let events = if self.wiring.events { output.events } else { Vec::new() };
        (self.route(published), Input { events, ..Input::default() })
    }

    /// Keeps the latest of `samples`, and returns those that the plugin subscribed to.
    fn route(&mut self, samples: &Batch) -> Batch {
        let mut subscribed = Batch::default();
        for sample in samples {
            let latest = self.latest.get_mut(sample.signal().index()).expect("the signal exists");
            // As in the host, a value outlasts a turn to bad quality.
            let value = sample.value().or_else(|| latest.iter().next()?.value());
            latest.clear();
            latest.push(sample.signal(), sample.time(), value.as_ref(), sample.quality());
            if self.wiring.subscriptions.binary_search(&sample.signal()).is_ok() {
                subscribed.copy(sample);
            }
        }
        subscribed
    }

    fn await_waker(&self) {
        self.woken.1.recv_timeout(Duration::from_secs(60)).expect("a thread wakes the plugin");
    }

    /// The warnings that the plugin gave about its configuration.
    pub fn warnings(&self) -> Vec<&str> {
        self.wiring.problems.iter().map(|problem| problem.message.as_str()).collect()
    }

    /// The number of the signal called `name`.
    pub fn id(&self, name: &str) -> SignalId {
        self.plant.catalog.find(name).expect("the plant has such a signal").id
    }

    /// The time on the clock.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The plant's data folder.
    pub fn data(&self) -> &Path {
        &self.data.0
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

    /// Steps the plugin whenever one of its threads asks for that, until `is_done`. The clock
    /// stands still meanwhile.
    pub fn await_threads(&mut self, is_done: impl Fn(&Self) -> bool) {
        while !is_done(self) {
            self.await_waker();
            self.step(Batch::default(), Input::default());
        }
    }

    /// Gives the plugin a good sample at the present time.
    pub fn feed(&mut self, name: &str, value: impl Into<Value>) {
        let mut batch = Batch::default();
        batch.push(self.id(name), self.now, Some(&value.into()), Quality::GOOD);
        self.feed_batch(&batch);
    }

    /// Gives the plugin those of the samples that it subscribed to.
    pub fn feed_batch(&mut self, batch: &Batch) {
        let subscribed = self.route(batch);
        self.step(subscribed, Input::default());
    }

    /// Gives the plugin an event.
    pub fn feed_event(&mut self, event: Event) {
        self.step(Batch::default(), Input { events: vec![event], ..Input::default() });
    }

    /// Tells the plugin how one of its [requests](Self::requests) has ended.
    pub fn feed_outcome(&mut self, id: CommandId, outcome: Outcome) {
        self.step(Batch::default(), Input { outcomes: vec![(id, outcome)], ..Input::default() });
    }

    /// Sends a command as the user `test`, and returns the answer if it comes at once.
    pub fn command(&mut self, action: Action) -> Option<Outcome> {
        self.commands += 1;
        let id = CommandId(self.commands);
        let commands = vec![Command::new(id, action, "test")];
        self.step(Batch::default(), Input { commands, ..Input::default() });
        let answer = self.answers.iter().rfind(|(answered, _)| *answered == id);
        answer.map(|(_, outcome)| outcome.clone())
    }

    /// Every answer to a command so far, for those that are not answered at once.
    pub fn outcomes(&self) -> impl Iterator<Item = &Outcome> {
        self.answers.iter().map(|(_, outcome)| outcome)
    }

    /// Writes to a signal, and returns the answer if it comes at once. As a host would, it refuses
    /// one that the plugin has not made [writable](crate::Setup::writable).
    pub fn write(&mut self, name: &str, value: impl Into<Value>) -> Option<Outcome> {
        if !self.wiring.writable.contains(&self.id(name)) {
            return Some(Outcome::Refused(format!("`{name}` is not writable")));
        }
        self.command(Action::Write { signal: self.id(name), value: value.into() })
    }

    /// Uses a widget of a panel.
    pub fn operate(&mut self, widget: &str, value: impl Into<Value>) -> Outcome {
        let (device, widget, value) = (DEVICE.into(), widget.into(), value.into());
        self.command(Action::Operate { device, widget, value }).expect("the SDK answers at once")
    }

    /// Runs a console command, given as words without the device's name. As a host would, it
    /// refuses one that the plugin has not declared.
    pub fn console(&mut self, line: &str) -> Outcome {
        let mut words = line.split_whitespace().map(String::from);
        let (name, arguments) = (words.next().unwrap_or_default(), Vec::from_iter(words));
        let declared = self.module.manifest().expect("asking for the manifest").console_commands;
        let usages = declared.iter().chain(&self.wiring.commands);
        let known = Vec::from_iter(usages.filter_map(|(usage, _)| usage.split_whitespace().next()));
        match match_command(&known, &name, &arguments) {
            Ok((name, arguments)) => {
                let action = Action::Console { device: DEVICE.into(), name, arguments };
                self.command(action).expect("the SDK answers at once")
            }
            Err(name) => Outcome::Refused(format!("unknown command `{name}`")),
        }
    }

    /// The words that a panel shows, with a line for each widget, such as `Online: on`.
    pub fn panel(&mut self, name: &str) -> String {
        assert!(self.wiring.panels.iter().any(|it| it == name), "no panel `{name}` is offered");
        let widgets = self.instance().panel(name).expect("describing the panel");
        let words = widgets.iter().flat_map(Widget::walk).map(Widget::words);
        words.filter(|words| !words.is_empty()).collect::<Vec<_>>().join("\n")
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

    /// Replaces the instance by a new one, for which the signals have other numbers.
    pub fn reload(&mut self) {
        let (snapshot, (samples, input)) = self.end(true);
        self.reloads += 1;
        self.launch(snapshot).expect("starting the new instance");
        if !samples.is_empty() || !input.is_empty() {
            self.settle(samples, input);
        }
    }

    /// Like [`Self::reload`], as after the user has changed the project to `plant`, which must
    /// have the same signals in the same order.
    pub fn edit(&mut self, plant: &str) {
        self.plant.edit(plant);
        self.reload();
    }

    /// Stops the plugin, as at the end of a run.
    pub fn stop(&mut self) {
        self.stored = self.end(false).0.or(self.stored.take());
    }

    /// Begins a new run after `pause`, with the [state that it keeps](crate::Manifest::keeps_state).
    /// Unless it has been [stopped](Self::stop), that is a restart after a crash.
    pub fn restart(&mut self, pause: Duration) {
        let keeps_state = self.module.manifest().expect("asking for the manifest").keeps_state;
        (self.instance, self.now, self.reloads) = (None, self.now + pause, self.reloads + 1);
        self.latest.iter_mut().for_each(Batch::clear);
        self.alarms.clear();
        self.launch(self.stored.clone().filter(|_| keeps_state))
            .expect("starting the plugin again");
    }

    fn end(&mut self, reload: bool) -> (Option<Snapshot>, (Batch, Input)) {
        let (mut instance, mut last) =
            (self.instance.take().expect("the plugin runs"), Batch::default());
        let output = instance.halt(self.now, &mut last).expect("ending the plugin's threads");
        (instance.stop(self.now, reload).expect("stopping the plugin"), self.take(&last, output))
    }
}
