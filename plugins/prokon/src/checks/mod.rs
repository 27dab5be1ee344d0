//! Holds the plant's samples against their checks.
//!
//! Most samples cost two comparisons, and a signal without samples costs nothing.

mod check;
mod contact;
mod feedback;
mod gradient;
mod maintenance;
mod memory;
mod message;
mod rule;
mod watch;

pub(crate) use check::{Check, Treatment};
pub(crate) use feedback::{Expectation, Feedback};
pub(crate) use gradient::Gradient;
pub(crate) use maintenance::Maintenance;
pub(crate) use memory::Memory;
pub(crate) use message::Message;
pub(crate) use rule::{Bounds, Rule, Side, UNBOUNDED, difference};

use crate::agenda::{Agenda, has_come};
use crate::book::{Book, Deed, Entry, GRACE, Key};
use crate::listeners::Listeners;
use contact::Contact;
use leitstand_plugin_api::expr::Expr;
use leitstand_plugin_api::{Binding, Event, Reason, Sample, Samples, Step, Time};
use rule::Seen;
use std::collections::{BTreeSet, HashMap};
use watch::{RESTLESS, Watch};

/// The numbers of a watch, and of one of its checks.
type Place = (usize, usize);

/// All that is looked up for every sample, in few bytes.
#[derive(Clone, Copy)]
struct Gate {
    calm: Bounds,
    watch: Option<u32>,
    contact: Option<u32>,
}

#[derive(Default)]
pub(crate) struct Checks {
    /// Indexed by signal.
    gates: Vec<Gate>,
    watches: Vec<Watch>,
    by_name: HashMap<String, usize>,
    contacts: Vec<Contact>,
    /// Each with the checks that it suppresses.
    suppressors: Vec<(Expr, Vec<Place>)>,
    suppressor_inputs: Listeners,
    feedback_inputs: Listeners,
    /// The watches that remember something through a restart.
    lasting: Vec<usize>,
    /// What is remembered of signals that the project has lost.
    forgotten: Memory,
    agenda: Agenda,
    /// Until when a suppression outlasts a start, though it cannot be checked yet.
    grace: Option<Time>,
    /// Whether the maintenance list is out of date.
    has_task_news: bool,
    /// Whether something that lasts has changed, outside the book.
    pub(crate) is_unsaved: bool,
}

impl Checks {
    pub(crate) fn watch(&mut self, binding: &Binding) -> &mut Watch {
        let index = *self.by_name.entry(binding.signal.name.clone()).or_insert_with(|| {
            let contact = binding.device.as_ref().map(|device| {
                self.contacts.iter().position(|it| it.device == *device).unwrap_or_else(|| {
                    self.contacts.push(Contact::new(device.clone()));
                    self.contacts.len() - 1
                })
            });
            self.watches.push(Watch::new(binding.signal.clone(), contact));
            self.watches.len() - 1
        });
        &mut self.watches[index]
    }

    pub(crate) fn add_suppressor(&mut self, expr: Expr) -> usize {
        self.suppressor_inputs.add(expr.signals(), self.suppressors.len());
        self.suppressors.push((expr, Vec::new()));
        self.suppressors.len() - 1
    }

    /// Builds the ways from a sample to its checks, once all are there.
    pub(crate) fn wire(&mut self) {
        let signals = self.watches.iter().map(|it| it.signal.id.index() + 1).max().unwrap_or(0);
        self.gates = vec![Gate { calm: RESTLESS, watch: None, contact: None }; signals];
        for (index, watch) in self.watches.iter_mut().enumerate() {
            let gate = &mut self.gates[watch.signal.id.index()];
            (gate.watch, gate.contact) = (Some(index as u32), watch.contact.map(|it| it as u32));
            watch.checks.shrink_to_fit();
            for (place, check) in watch.checks.iter().enumerate() {
                if let Some(suppressor) = check.treatment.suppressor {
                    self.suppressors[suppressor].1.push((index, place));
                }
                if let Rule::Feedback(feedback) = &check.rule {
                    feedback
                        .expressions()
                        .iter()
                        .for_each(|it| self.feedback_inputs.add(it.signals(), index));
                }
            }
            if let Some(contact) = watch.contact {
                self.contacts[contact].expected +=
                    usize::from(watch.checks.iter().any(|it| it.rule.patience().is_some()));
            }
            if watch.message.is_some() || watch.checks.iter().any(|check| check.rule.lasts()) {
                self.lasting.push(index);
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.watches.len()
    }

    pub(crate) fn next_due(&self) -> Time {
        self.contacts
            .iter()
            .filter_map(Contact::due)
            .chain(self.grace)
            .fold(self.agenda.next(), Time::min)
    }

    fn find(&self, source: &str, condition: &str) -> Option<Place> {
        let index = *self.by_name.get(source)?;
        Some((index, self.watches[index].checks.iter().position(|it| it.condition == condition)?))
    }

    fn contact_of(&self, source: &str, condition: &str) -> Option<usize> {
        self.contacts.iter().position(|it| condition == contact::SILENT && it.device == source)
    }

    /// Whether such an alarm is one of these checks.
    pub(crate) fn has(&self, source: &str, condition: &str) -> bool {
        self.find(source, condition).is_some() || self.contact_of(source, condition).is_some()
    }

    pub(crate) fn has_condition(&self, condition: &str) -> bool {
        let mut checks = self.watches.iter().flat_map(|watch| &watch.checks);
        [contact::SILENT, message::STATE].contains(&condition)
            || checks.any(|it| it.condition == condition)
    }

    pub(crate) fn at_rest(&self, (source, condition): &Key, now: Time) -> Option<Entry> {
        let own = self.find(source, condition).map(|(index, place)| {
            let watch = &self.watches[index];
            watch.checks[place].at_rest(&watch.signal, now)
        });
        own.or_else(|| Some(self.contacts[self.contact_of(source, condition)?].at_rest(now)))
    }

    /// Holds the present values against what may be new settings.
    pub(crate) fn review(&mut self, latest: Samples<'_>, book: &mut Book, step: &mut Step) {
        self.grace = Some(step.now() + GRACE);
        self.take(latest, true, book, step);
        for index in 0..self.watches.len() {
            self.settle(index, step.now(), book, step);
        }
    }

    pub(crate) fn step(&mut self, book: &mut Book, step: &mut Step) {
        self.take(step.samples(), false, book, step);
        if has_come(&mut self.grace, step.now()) {
            self.take(Samples::default(), true, book, step);
        }
        while let Some(index) = self.agenda.take_due(step.now()) {
            let watch = &mut self.watches[index];
            watch.keep_time(watch.contact.map(|it| &mut self.contacts[it]), step);
            self.settle(index, step.now(), book, step);
        }
        self.contacts.iter_mut().for_each(|contact| contact.book(book, step));
        if std::mem::take(&mut self.has_task_news) {
            let watches = self.lasting.iter().map(|index| &self.watches[*index]);
            let checks =
                watches.flat_map(|watch| watch.checks.iter().map(move |check| (watch, check)));
            let tasks = checks.filter_map(|(watch, check)| match &check.rule {
                Rule::Maintenance(task) => Some(task.task(&watch.signal.name, &check.condition)),
                _ => None,
            });
            step.tasks(tasks.collect());
            self.is_unsaved = true;
        }
    }

    fn take(&mut self, samples: Samples<'_>, is_repeated: bool, book: &mut Book, step: &mut Step) {
        // Suppression begins before the samples and ends after them, for a pump and its flow may
        // stop, or start, in one step.
        let (suppressors, supervised): (BTreeSet<_>, BTreeSet<_>) = match is_repeated {
            true => ((0..self.suppressors.len()).collect(), self.feedback_inputs.all()),
            false => (
                self.suppressor_inputs.of(samples.clone()),
                self.feedback_inputs.of(samples.clone()),
            ),
        };
        let verdicts: Vec<_> = suppressors
            .into_iter()
            .map(|it| (it, self.suppressors[it].0.eval(step.readings())))
            .collect();
        for (suppressor, _) in verdicts.iter().filter(|(_, verdict)| verdict.is_true()) {
            self.suppress(*suppressor, true, book, step);
        }
        let now = step.now();
        for sample in samples {
            let Some(gate) = self.gates.get(sample.signal().index()) else { continue };
            let (number, is_bad) = (sample.number(), sample.quality().is_bad());
            if let Some(contact) = gate.contact.filter(|_| !is_bad && !is_repeated) {
                self.contacts[contact as usize].memory.heard = Some(now);
            }
            let is_calm =
                !is_bad && number.is_some_and(|it| gate.calm[0] <= it && it <= gate.calm[1]);
            if let Some(index) = gate.watch.filter(|_| !is_calm) {
                self.examine(index as usize, sample, is_repeated, book, step);
            }
        }
        for (suppressor, verdict) in verdicts {
            // After a restart it stays as it was, for a while, until its signals have values.
            if !verdict.is_true()
                && (self.grace.is_none() || verdict.quality.reason() != Reason::WAITING)
            {
                self.suppress(suppressor, false, book, step);
            }
        }
        supervised.into_iter().for_each(|index| self.supervise(index, None, book, step));
    }

    fn examine(
        &mut self,
        index: usize,
        sample: Sample<'_>,
        is_repeated: bool,
        book: &mut Book,
        step: &mut Step,
    ) {
        let (watch, now, quality) = (&mut self.watches[index], step.now(), sample.quality());
        if let Some(contact) = watch.contact {
            let [was, is] = [watch.quality, quality]
                .map(|it| usize::from(it.is_bad() && it.reason() == Reason::OFFLINE));
            self.contacts[contact].offline = self.contacts[contact].offline + is - was;
        }
        let time = if is_repeated { now } else { sample.time() };
        watch.see(
            &Seen { now, time, number: sample.number(), quality, is_repeated },
            sample.value(),
        );
        self.settle(index, time, book, step);
    }

    /// Follows every change of a watch.
    fn settle(&mut self, index: usize, time: Time, book: &mut Book, step: &mut Step) {
        let watch = &mut self.watches[index];
        watch.book(time, book, step);
        self.gates[watch.signal.id.index()].calm = watch.calm();
        self.agenda.enter(index, watch.deadline());
        for check in &mut watch.checks {
            if let Rule::Maintenance(task) = &mut check.rule {
                self.has_task_news |= std::mem::take(&mut task.has_news);
            }
        }
    }

    fn suppress(
        &mut self,
        suppressor: usize,
        is_suppressed: bool,
        book: &mut Book,
        step: &mut Step,
    ) {
        for (index, place) in self.suppressors[suppressor].1.clone() {
            let watch = &mut self.watches[index];
            if std::mem::replace(&mut watch.checks[place].state.is_suppressed, is_suppressed)
                == is_suppressed
            {
                continue;
            }
            if !is_suppressed {
                watch.start_over(place, book, step);
            }
            book.suppress(step, &watch.checks[place].key(&watch.signal), is_suppressed);
            self.settle(index, step.now(), book, step);
        }
    }

    /// Takes the journal's line about a command. One that has timed out may have been carried out.
    pub(crate) fn note_command(&mut self, event: &Event, book: &mut Book, step: &mut Step) {
        let value = event.value.parse().ok().or(event.value.parse::<bool>().ok().map(f64::from));
        if let Some(index) = self.by_name.get(&event.source).filter(|_| event.kind != "refused") {
            self.supervise(*index, value, book, step);
        }
    }

    fn supervise(&mut self, index: usize, command: Option<f64>, book: &mut Book, step: &mut Step) {
        for check in &mut self.watches[index].checks {
            let Rule::Feedback(feedback) = &mut check.rule else { continue };
            let has_waited = feedback.awaited.is_some();
            command.into_iter().for_each(|value| feedback.command(value, step.now()));
            let has_come = feedback.look(step.readings());
            self.is_unsaved |= command.is_some() || (has_waited && has_come);
            if has_come {
                check.judge(Some(false), step.now());
            }
        }
        self.settle(index, step.now(), book, step);
    }

    /// Before an alarm is put back into service.
    pub(crate) fn start_over(
        &mut self,
        (source, condition): &Key,
        book: &mut Book,
        step: &mut Step,
    ) {
        if let Some((index, place)) = self.find(source, condition) {
            self.watches[index].start_over(place, book, step);
            self.settle(index, step.now(), book, step);
        }
    }

    pub(crate) fn sign_off(
        &mut self,
        key: &Key,
        deed: &Deed<'_>,
        book: &mut Book,
        step: &mut Step,
    ) -> Result<(), String> {
        let unknown = || format!("there is no task `{}` of `{}`", key.1, key.0);
        let (index, place) = self.find(&key.0, &key.1).ok_or_else(unknown)?;
        let (check, now) = (&mut self.watches[index].checks[place], step.now());
        let Rule::Maintenance(task) = &mut check.rule else { return Err(unknown()) };
        let mut event = Event::new(now, &key.0, &key.1, "signed off").text(&task.text);
        event.value = task.sign_off(deed, now).map(|count| count.to_string()).unwrap_or_default();
        step.emit(deed.sign(event));
        check.judge(Some(false), now);
        self.settle(index, now, book, step);
        Ok(())
    }
}
