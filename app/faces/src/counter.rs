//! Which form is on show, and where its blocks go. A device's form lies over the masks.

use crate::editor::{Editor, Stroke};
use crate::masks::{Answer, Clerk, Order, Premises, Snapshot};
use anyhow::Result;
use leitstand_engine::station::DeviceStatus;
use leitstand_plugin_api::form::{Form, Key};
use leitstand_plugin_api::{Action, CommandId, Event, Outcome};

/// A running plant, as its window or its terminal has it.
pub trait Plant {
    fn devices(&self) -> &[DeviceStatus];
    fn snapshot(&self) -> Snapshot;
    fn command(&mut self, action: Action) -> CommandId;
    fn outcome(&self, command: CommandId) -> Option<Outcome>;
    /// Adds a line to the journal.
    fn note(&mut self, event: Event);
    /// The archive has been given a manual entry.
    fn forget_past(&mut self) {}
}

pub struct Counter {
    editor: Editor,
    clerk: Clerk,
    mask: Option<Form>,
    /// What was to be opened before the plant had said which dialogs it has.
    early: Option<String>,
    /// How many orders the clerk has yet to answer.
    orders: usize,
    /// The last command for a form, and the last that a mask has given.
    sent: Option<CommandId>,
    written: Option<CommandId>,
    /// Why the former has failed.
    pub mishap: Option<String>,
}

impl Counter {
    /// `on_answer` is called on another thread, when [`Self::work`] has something to do.
    pub fn new(premises: Premises, on_answer: impl Fn() + Send + 'static) -> Result<Self> {
        Ok(Self {
            editor: Editor::default(),
            clerk: Clerk::start(premises, on_answer)?,
            mask: None,
            early: None,
            orders: 0,
            sent: None,
            written: None,
            mishap: None,
        })
    }

    /// `None` if no form is on show.
    pub fn editor(&self) -> Option<&Editor> {
        Some(&self.editor).filter(|it| !it.form.id.is_empty())
    }

    pub fn set_block_mode(&mut self, is_block: bool) {
        self.editor.is_block = is_block;
    }

    /// Whether all keys have had their effect.
    pub fn is_idle(&self) -> bool {
        let is_answered = self.orders == 0 && self.sent.is_none() && self.written.is_none();
        self.editor.is_idle() && is_answered && self.early.is_none()
    }

    fn order(&mut self, order: Order, plant: &impl Plant) {
        self.orders += usize::from(self.clerk.order(order, plant.snapshot()));
    }

    /// Opens the dialog of this name, or else the mask with this code.
    pub fn open(&mut self, name: &str, plant: &mut impl Plant) {
        match plant.devices().iter().find(|device| device.forms.iter().any(|it| it.name == name)) {
            Some(device) => {
                self.sent = Some(
                    plant.command(Action::Open { device: device.name.clone(), form: name.into() }),
                )
            }
            None if plant.devices().is_empty() => self.early = Some(name.into()),
            None => self.order(Order::Open(name.into()), plant),
        }
    }

    /// A function key that the form on show does not have opens its dialog. Without a form, F1 opens the masks.
    pub fn press(&mut self, stroke: Stroke, plant: &mut impl Plant) {
        let offers = plant.devices().iter().flat_map(|device| &device.forms);
        let offered = offers
            .filter(|it| it.key.map(Stroke::Function) == Some(stroke))
            .map(|it| it.name.clone())
            .next();
        let is_taken =
            self.editor.form.keys.iter().any(|(key, _)| Stroke::Function(*key) == stroke);
        self.mishap = None;
        match offered {
            Some(name) if !is_taken && self.editor.is_idle() => self.open(&name, plant),
            _ if self.editor().is_some() || !self.is_idle() => self.editor.press(stroke),
            _ if stroke == Stroke::Function(1) => self.open("G", plant),
            _ => {}
        }
    }

    /// Call it after each update, each key and each answer.
    pub fn work(&mut self, plant: &mut impl Plant) {
        self.early.take().into_iter().for_each(|name| self.open(&name, plant));
        let is_asked_for = self.orders > 0 || self.sent.is_some();
        for answer in self.clerk.answers() {
            self.take_answer(answer, plant);
        }
        if let Some(outcome) = self.written.and_then(|it| plant.outcome(it)) {
            self.written = None;
            self.order(Order::Outcome(outcome), plant);
        }
        if let Some(outcome) = self.sent.and_then(|it| plant.outcome(it)) {
            self.sent = None;
            if !matches!(outcome, Outcome::Done | Outcome::Unstored(_)) {
                self.mishap = Some(format!("That has not arrived: {outcome}"));
                self.editor.give_up();
            }
        }
        let asking = plant
            .devices()
            .iter()
            .find_map(|device| Some((device.name.clone(), device.form.clone()?)));
        let is_opening = self.orders > 0 || (self.sent.is_some() && asking.is_none());
        match asking.as_ref().map(|it| &*it.1).or(self.mask.as_ref()) {
            Some(form) => self.editor.follow(form, is_asked_for),
            None if is_opening => return self.editor.follow(&Form::default(), true),
            None => return self.editor = Editor::with_mode(self.editor.is_block),
        }
        // What is typed ahead is meant for the form that is being opened.
        let Some(block) =
            (!is_opening && self.written.is_none()).then(|| self.editor.work()).flatten()
        else {
            return;
        };
        let is_foreign = matches!(block.key, Key::Function(key) if self.editor.form.keys.iter().all(|it| it.0 != key));
        match asking {
            _ if is_foreign => self.editor.give_up(),
            Some((device, _)) => self.sent = Some(plant.command(Action::Fill { device, block })),
            None => self.order(Order::Fill(block), plant),
        }
    }

    fn take_answer(
        &mut self,
        Answer { form, events, write, dialog, has_entered }: Answer,
        plant: &mut impl Plant,
    ) {
        (self.mask, self.orders) = (form, self.orders - 1);
        events.into_iter().for_each(|event| plant.note(event));
        self.written = write.map(|action| plant.command(action));
        dialog.into_iter().for_each(|name| self.open(&name, plant));
        if has_entered {
            plant.forget_past();
        }
    }
}
