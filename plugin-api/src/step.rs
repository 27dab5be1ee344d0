//! One turn of a plugin: its inputs, and where its outputs go.

use crate::abi::wire;
use crate::form::Form;
use crate::{Action, Alarm, Batch, Command, CommandId, Event, Input, Outcome, Output};
use crate::{Quality, Reading, Reason, Result, Samples, SignalId, Task, Time, Typed, Value};
use serde::Serialize;
use std::time::Duration;

/// What a plugin reads and writes in [`Plugin::step`](crate::Plugin::step).
pub struct Step<'a> {
    pub(crate) now: Time,
    pub(crate) samples: Samples<'a>,
    pub(crate) readings: &'a [Reading],
    pub(crate) input: &'a wire::Input,
    pub(crate) published: &'a mut Batch,
    pub(crate) output: wire::Output,
    pub(crate) wake: &'a mut Time,
}

impl<'a> Step<'a> {
    /// The plant's time. For a step that was asked for, it is exactly the time asked for,
    /// unless the real clock has run far ahead.
    #[inline]
    pub fn now(&self) -> Time {
        self.now
    }

    /// Every sample of the subscribed signals since the last step, in order.
    pub fn samples(&self) -> Samples<'a> {
        self.samples.clone()
    }

    /// The latest value of an input, unless it is bad or has not come yet.
    pub fn get<T: Typed>(&self, input: Input<T>) -> Option<T> {
        let reading = self.readings.get(input.0.index()).filter(|it| !it.quality.is_bad())?;
        T::from_value(reading.value.clone()?)
    }

    /// The samples of one input since the last step, in order; a bad one has no value.
    pub fn changes<T: Typed>(
        &self,
        input: Input<T>,
    ) -> impl Iterator<Item = (Time, Option<T>)> + use<'a, T> {
        self.samples().filter(move |sample| sample.signal() == input.0).map(|sample| {
            let value = sample.value().filter(|_| !sample.quality().is_bad());
            (sample.time(), value.and_then(T::from_value))
        })
    }

    /// What [`Expr::eval`](crate::expr::Expr::eval) takes: indexed by signal, the latest of all
    /// that the plugin reads through [inputs](crate::Setup::input) and
    /// [expressions](crate::Setup::expression).
    pub fn readings(&self) -> &'a [Reading] {
        self.readings
    }

    /// Every event since the last step, if the plugin subscribed to them.
    pub fn events(&self) -> &'a [Event] {
        &self.input.events
    }

    /// How the station is doing, if the plugin [has asked](crate::Setup::subscribe_vitals).
    pub fn vitals(&self) -> Option<&'a crate::Vitals> {
        self.input.vitals.as_deref()
    }

    /// The commands for this device. Each needs an [answer](Self::answer), now or within 5 s.
    pub fn commands(&self) -> &'a [Command] {
        &self.input.commands
    }

    /// How the plugin's own [requests](Self::request) have ended.
    pub fn outcomes(&self) -> &'a [(CommandId, Outcome)] {
        &self.input.outcomes
    }

    /// Takes the writes to a [writable](crate::Setup::writable) output, answers them as done,
    /// and returns the last value. Under a `scale`, an int is rounded to the nearest count.
    /// A device that must ask its hardware uses [`Self::commands`].
    pub fn accept<T: Typed>(&mut self, output: Output<T>) -> Option<T> {
        let mut last = None;
        for command in self.commands() {
            if let Action::Write { signal, value } = &command.action
                && *signal == output.0
            {
                let value = T::from_value(match (value, T::TYPE) {
                    (Value::Float(raw), crate::Type::Int) if output.2.0 => raw.round().into(),
                    _ => value.clone(),
                });
                let refused = || Outcome::Refused(format!("the device takes only {}", T::TYPE));
                self.answer(command.id, value.as_ref().map_or_else(refused, |_| Outcome::Done));
                last = value.or(last);
            }
        }
        last
    }

    /// Publishes a good value of an output, at the present time.
    #[inline]
    pub fn set<T: Typed>(&mut self, output: Output<T>, value: T) {
        self.publish(output.0, value);
    }

    /// Turns one of the device's signals bad, at the present time.
    pub fn set_bad(&mut self, signal: impl Into<SignalId>, reason: Reason) {
        self.published.push(signal.into(), self.now, None, Quality::bad(reason));
    }

    /// Publishes a good value of one of the device's signals, at the present time.
    #[inline]
    pub fn publish(&mut self, signal: SignalId, value: impl Into<Value>) {
        self.published.push(signal, self.now, Some(&value.into()), Quality::GOOD);
    }

    /// Publishes a sample with a time and a quality of its own. Only a bad one may lack a value.
    /// If the time is five minutes ahead or more, the host dates the sample itself and makes it uncertain.
    #[inline]
    pub fn publish_at(
        &mut self,
        signal: SignalId,
        time: Time,
        value: Option<&Value>,
        quality: Quality,
    ) {
        self.published.push(signal, time, value, quality);
    }

    /// Turns any device's signal bad until its next sample, for that is overdue.
    pub fn set_stale(&mut self, signal: SignalId) {
        self.output.stale.push(signal);
    }

    /// Has the host store `state`, if the plugin [keeps its state](crate::Manifest::keeps_state).
    /// The commands that this step answers are confirmed to an operator once it is on the disk.
    pub fn save<T: Serialize>(&mut self, version: u32, state: &T) -> Result {
        self.output.state = Some(wire::Snapshot { version, state: wire::encode(state)? });
        Ok(())
    }

    /// Adds an event to the journal.
    pub fn emit(&mut self, event: Event) {
        self.output.events.push(event);
    }

    /// Publishes the state of an alarm. Only the [alarm service](crate::Manifest::serves_alarms) may.
    pub fn alarm(&mut self, alarm: Alarm) {
        self.output.alarms.push(alarm);
    }

    /// Publishes the whole maintenance list. Only the alarm service may.
    pub fn tasks(&mut self, tasks: Vec<Task>) {
        self.output.tasks = Some(tasks);
    }

    /// Ends a command that was sent to this device.
    pub fn answer(&mut self, command: CommandId, outcome: Outcome) {
        self.output.answers.push((command, outcome));
    }

    /// Sends a command, such as a write to another device's signal. Its outcome comes back
    /// under `id`, which the plugin chooses.
    pub fn request(&mut self, id: CommandId, action: Action) {
        self.output.requests.push((id, action));
    }

    /// Like [`Self::request`], for what a person has asked for in a form or a panel. It goes into
    /// the journal under their name, and is refused if they may not do it.
    pub fn request_for(&mut self, user: &str, id: CommandId, action: Action) {
        self.output.askers.push((self.output.requests.len(), user.into()));
        self.request(id, action);
    }

    /// Asks for a step at `time`. The wish stands until then, or until it is replaced.
    pub fn wake_at(&mut self, time: Time) {
        *self.wake = time;
    }

    /// Says whether `period` has passed since the `last` tick, and asks for a step at the next.
    /// Keep `last` in the saved state, and a reload neither skips nor repeats a tick.
    pub fn tick(&mut self, period: Duration, last: &mut Option<Time>) -> bool {
        let recent = last.filter(|last| self.now.since(*last) < period);
        self.wake_at(*last.insert(recent.unwrap_or(self.now)) + period);
        recent.is_none()
    }

    /// Stops the virtual clock until the plugin's [`Waker`](crate::Waker) is used, so that a
    /// thread can catch up. The real clock does not wait.
    pub fn hold_clock(&mut self) {
        self.output.hold = true;
    }

    /// Puts a form before the operator, or takes it away. Say so again after a reload.
    pub fn show(&mut self, form: Option<Form>) {
        self.output.form = Some(Vec::from_iter(form));
    }

    /// Writes to the console.
    pub fn print(&mut self, text: impl Into<String>) {
        self.output.printed.push(text.into());
    }

    /// Tells the list of devices how many items wait in the plugin's own queues.
    pub fn queue_depth(&mut self, items: usize) {
        self.output.queue = Some(items as u64);
    }

    /// Sets the line that the list of devices shows for this one.
    pub fn status(&mut self, text: impl Into<String>) {
        self.output.status = Some(text.into());
    }
}
