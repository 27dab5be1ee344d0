//! One turn of a plugin: its inputs, and where its outputs go.

use crate::abi::wire::{Input, Output};
use crate::{Action, Alarm, Batch, Command, CommandId, Event, Outcome};
use crate::{Quality, Samples, SignalId, Time, Value};

/// What a plugin reads and writes in [`Plugin::step`](crate::Plugin::step).
pub struct Step<'a> {
    pub(crate) now: Time,
    pub(crate) samples: Samples<'a>,
    pub(crate) input: &'a Input,
    pub(crate) published: &'a mut Batch,
    pub(crate) output: Output,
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

    /// Every event since the last step, if the plugin subscribed to them.
    pub fn events(&self) -> &'a [Event] {
        &self.input.events
    }

    /// The commands for this device. Each needs an [answer](Self::answer), now or within 5 s.
    pub fn commands(&self) -> &'a [Command] {
        &self.input.commands
    }

    /// How the plugin's own [requests](Self::request) have ended.
    pub fn outcomes(&self) -> &'a [(CommandId, Outcome)] {
        &self.input.outcomes
    }

    /// Publishes a good value of one of the device's signals, at the present time.
    #[inline]
    pub fn publish(&mut self, signal: SignalId, value: impl Into<Value>) {
        self.published.push(signal, self.now, Some(&value.into()), Quality::GOOD);
    }

    /// Publishes a sample with a time and a quality of its own. Only a bad one may lack a value.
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

    /// Adds an event to the journal.
    pub fn emit(&mut self, event: Event) {
        self.output.events.push(event);
    }

    /// Publishes the state of an alarm. Only the [alarm service](crate::Manifest::serves_alarms) may.
    pub fn alarm(&mut self, alarm: Alarm) {
        self.output.alarms.push(alarm);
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

    /// Asks for a step at `time`. The wish stands until then, or until it is replaced.
    pub fn wake_at(&mut self, time: Time) {
        *self.wake = time;
    }

    /// Stops the virtual clock until the plugin's [`Waker`](crate::Waker) is used, so that a
    /// thread can catch up. The real clock does not wait.
    pub fn hold_clock(&mut self) {
        self.output.hold = true;
    }

    /// Sets the line that the list of devices shows for this one.
    pub fn status(&mut self, text: impl Into<String>) {
        self.output.status = Some(text.into());
    }
}
