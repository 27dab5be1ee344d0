//! A dialog from its opening to its end: its sub-dialogs, its confirmation, and its writes.

use crate::config::{Aspect, Library};
use crate::dialog::Dialog;
use crate::sheet::{Scope, Sheet, Write};
use leitstand_plugin_api::form::{Block, Field, Form, Key, State};
use leitstand_plugin_api::{
    Action, CommandId, Event, Outcome, Reason, SignalInfo, Step, Time, Value,
};
use serde::{Deserialize, Serialize};

const MOST_DEPTH: usize = 8;
const CONFIRM: &str = "confirm";

/// How a dialog has ended, as its signal says it.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum End {
    Sent = 1,
    Cancelled,
    TimedOut,
    Failed,
}

#[derive(Serialize, Deserialize)]
enum Stage {
    Filling,
    Confirming(Vec<Write>, String),
    /// With the outcomes so far. The writes go one by one, and end at the first that fails.
    Writing(Vec<Write>, Vec<Outcome>),
    /// It has ended, and shows its results.
    Over(Vec<String>, End),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Conversation {
    pub(crate) id: u64,
    /// The dialog, and below it its sub-dialogs, each with the key that has opened it.
    main: Sheet,
    subs: Vec<(u8, Sheet)>,
    stage: Stage,
    deadline: Option<Time>,
    user: String,
    /// Set when nothing more is to be shown.
    pub(crate) closed: Option<End>,
}

fn show(signal: &SignalInfo, value: &Value) -> String {
    match (signal.state(value), value, signal.precision) {
        (Some(state), ..) => state.into(),
        (_, Value::Float(number), Some(decimals)) => {
            format!("{number:.*} {}", decimals.into(), signal.unit).trim_end().into()
        }
        _ => format!("{value} {}", signal.unit).trim_end().into(),
    }
}

impl Write {
    fn describe(&self, library: &Library) -> String {
        library.catalog.find(&self.signal).map_or(self.signal.clone(), |it| {
            format!("{} to {}", it.label(), show(it, &self.value))
        })
    }
}

impl Conversation {
    pub(crate) fn open(
        id: u64,
        name: &str,
        user: &str,
        scope: &mut Scope,
        step: &mut Step,
    ) -> Option<Self> {
        let dialog = scope.library.dialogs.get(name)?;
        let (main, deadline) =
            (Sheet::new(name, dialog, scope), dialog.timeout.map(|it| scope.now + it));
        let conversation = Self {
            id,
            main,
            subs: Vec::new(),
            stage: Stage::Filling,
            deadline,
            user: user.into(),
            closed: None,
        };
        conversation.journal("opened", "is opened", scope.library, step);
        conversation.publish(None, scope, step);
        Some(conversation)
    }

    pub(crate) fn dialog(&self) -> &str {
        &self.main.dialog
    }

    pub(crate) fn is_open(&self) -> bool {
        self.closed.is_none() && !matches!(self.stage, Stage::Over(..))
    }

    /// While its writes are under way, nothing ends it.
    pub(crate) fn is_writing(&self) -> bool {
        matches!(self.stage, Stage::Writing(..))
    }

    pub(crate) fn deadline(&self) -> Option<Time> {
        self.deadline.filter(|_| !self.is_writing())
    }

    /// After an edit of the project. Says whether its dialog is still there.
    pub(crate) fn follow(&mut self, library: &Library) -> bool {
        let known = self
            .subs
            .iter()
            .take_while(|(_, sheet)| library.dialogs.contains_key(&sheet.dialog))
            .count();
        self.subs.truncate(known);
        library.dialogs.contains_key(self.dialog())
    }

    fn top<'a>(&mut self, library: &'a Library) -> (&mut Sheet, &'a Dialog) {
        let sheet = self.subs.last_mut().map_or(&mut self.main, |it| &mut it.1);
        let dialog = &library.dialogs[&sheet.dialog];
        (sheet, dialog)
    }

    fn journal(&self, kind: &str, deed: &str, library: &Library, step: &mut Step) {
        let text = format!("The dialog \"{}\" {deed}", library.dialogs[self.dialog()].title);
        step.emit(
            Event::new(step.now(), &library.name, self.dialog(), kind).user(&self.user).text(text),
        );
    }

    /// The fields' values are in the scope if it was sent.
    fn publish(&self, end: Option<End>, scope: &Scope, step: &mut Step) {
        let (library, dialog) = (scope.library, &scope.library.dialogs[self.dialog()]);
        for &(signal, _, aspect) in library.signals.iter().filter(|it| it.1 == self.dialog()) {
            match aspect {
                Aspect::IsOpen => step.publish(signal, end.is_none()),
                Aspect::Outcome => step.publish(signal, end.map_or(0, |it| it as i64)),
                Aspect::Field(_) if end != Some(End::Sent) => {}
                Aspect::Field(place) => {
                    let info = &library.catalog[signal.index()];
                    match scope.value(place).and_then(|it| {
                        scope.for_signal(&dialog.fields[place], it, info).convert(info.ty)
                    }) {
                        Some(value) => step.publish(signal, value),
                        None => step.set_bad(signal, Reason::WAITING),
                    }
                }
            }
        }
    }

    fn end(&mut self, end: End, results: Vec<String>, scope: &mut Scope, step: &mut Step) {
        let library = scope.library;
        let fields = self.main.look(&library.dialogs[self.dialog()], scope);
        let entries = fields
            .iter()
            .filter(|it| it.state.takes_input() && !it.text.is_empty())
            .map(|it| format!("{} {} {}", it.label, it.text, it.unit).trim_end().to_string());
        let (kind, deed) = match end {
            End::Sent => ("sent", format!("is sent: {}", Vec::from_iter(entries).join("; "))),
            End::Failed => {
                ("failed", format!("is not carried out in full: {}", results.join("; ")))
            }
            End::Cancelled => ("cancelled", "is cancelled".into()),
            End::TimedOut => ("timed out", "has not been answered in time".into()),
        };
        self.journal(kind, deed.trim_end_matches([':', ' ']), library, step);
        self.publish(Some(end), scope, step);
        self.closed = results.is_empty().then_some(end);
        self.stage = Stage::Over(results, end);
    }

    /// Without an operator's doing.
    pub(crate) fn abandon(&mut self, end: End, user: &str, scope: &mut Scope, step: &mut Step) {
        self.user = user.into();
        match self.stage {
            Stage::Over(_, own) => self.closed = Some(own),
            _ => self.end(end, Vec::new(), scope, step),
        }
    }

    pub(crate) fn form(&mut self, scope: &mut Scope) -> Form {
        let (library, depth, (sheet, dialog)) =
            (scope.library, self.subs.len(), self.top(scope.library));
        let mut form = sheet.form(dialog, scope);
        let (stage, lines) = match &self.stage {
            Stage::Filling => (format!("{depth}"), None),
            Stage::Confirming(writes, _) if writes.is_empty() => (
                CONFIRM.into(),
                Some(Vec::from_iter(
                    form.fields
                        .iter()
                        .filter(|it| it.state.takes_input())
                        .map(|it| format!("{}: {} {}", it.label, it.text, it.unit)),
                )),
            ),
            Stage::Confirming(writes, _) => {
                let old = |write: &Write| {
                    library.catalog.find(&write.signal).and_then(|it| {
                        Some(format!(
                            ", from {}",
                            show(it, scope.readings[it.id.index()].value.as_ref()?)
                        ))
                    })
                };
                (
                    CONFIRM.into(),
                    Some(
                        writes
                            .iter()
                            .map(|it| {
                                format!(
                                    "Set {}{}",
                                    it.describe(library),
                                    old(it).unwrap_or_default()
                                )
                            })
                            .collect(),
                    ),
                )
            }
            Stage::Writing(writes, outcomes) => {
                ("writing".into(), Some(results(writes, outcomes, "waits", library)))
            }
            Stage::Over(results, _) => ("over".into(), Some(results.clone())),
        };
        // An edit that changes what is written makes it another form.
        let targets = dialog
            .fields
            .iter()
            .filter_map(|it| it.write)
            .chain(dialog.writes.iter().map(|it| it.0));
        form.id = format!(
            "{} {stage} {}",
            self.id,
            Vec::from_iter(targets.map(|it| library.catalog[it.index()].name.as_str())).join(" ")
        );
        if let Some(lines) = lines {
            (form.lines, form.fields, form.keys, form.cursor, form.error) =
                (lines, Vec::new(), Vec::new(), 0, String::new());
        }
        match &self.stage {
            Stage::Confirming(_, error) => {
                let mut field = Field::default();
                (field.name, field.label, field.choices) =
                    (CONFIRM.into(), "Carry this out".into(), vec!["No".into(), "Yes".into()]);
                (field.comment, field.state) = (
                    "Y for yes, or N to go back".into(),
                    if error.is_empty() { State::Empty } else { State::Wrong },
                );
                (form.fields, form.error) = (vec![field], error.clone());
            }
            Stage::Over(_, End::Failed) => form.error = "Not all has been carried out".into(),
            _ => {}
        }
        form
    }

    pub(crate) fn take(&mut self, block: &Block, user: &str, scope: &mut Scope, step: &mut Step) {
        match &mut self.stage {
            Stage::Writing(..) => {}
            Stage::Over(_, end) => self.closed = Some(*end),
            Stage::Filling => {
                self.user = user.into();
                self.fill(block, scope, step);
            }
            Stage::Confirming(confirmed, error) => {
                let answer = block
                    .texts
                    .first()
                    .map(|it| it.1.trim().to_lowercase())
                    .filter(|it| !it.is_empty());
                match (block.key, answer) {
                    (Key::Cancel, _) => self.stage = Stage::Filling,
                    (Key::Next | Key::Send, Some(answer)) if "no".starts_with(&answer) => {
                        self.stage = Stage::Filling
                    }
                    (Key::Next | Key::Send, Some(answer)) if "yes".starts_with(&answer) => {
                        let confirmed = std::mem::take(confirmed);
                        self.user = user.into();
                        self.send(Some(confirmed), scope, step);
                    }
                    _ => *error = "Answer Yes or No".into(),
                }
            }
        }
    }

    fn fill(&mut self, block: &Block, scope: &mut Scope, step: &mut Step) {
        let (sheet, dialog) = self.top(scope.library);
        let before = sheet.look(dialog, scope);
        sheet.take(&block.texts);
        let fields = sheet.look(dialog, scope);
        let current = dialog.fields.get(block.cursor).zip(fields.get(block.cursor));
        current.inspect(|(_, look)| sheet.go_to(look));
        // Whoever has seen the objection may leave, for another field may be the one to change.
        let has_been_told = before.get(block.cursor).zip(current).is_some_and(|(old, (_, new))| {
            old.state == State::Wrong && old.text == new.text && scope.value(block.cursor).is_some()
        });
        let mut is_sound = |must_be_filled| {
            current
                .is_none_or(|(field, look)| sheet.check(field, look.state, must_be_filled, scope))
        };
        let next = match block.key {
            Key::Next if is_sound(true) => {
                fields.iter().skip(block.cursor + 1).find(|it| it.state.takes_input())
            }
            Key::Move(place) if has_been_told || is_sound(false) => {
                fields.get(place).or(fields.get(block.cursor))
            }
            // On a character screen, a field that this block has made active has not been seen yet.
            Key::Send => fields
                .iter()
                .zip(before)
                .find(|(new, old)| {
                    new.state.takes_input()
                        && !old.state.takes_input()
                        && block.texts.iter().all(|it| it.0 != new.name)
                })
                .map(|it| it.0),
            Key::Function(key) => return self.function(key, scope),
            Key::Cancel if self.subs.pop().is_none() => {
                return self.end(End::Cancelled, Vec::new(), scope, step);
            }
            _ => return,
        };
        match next {
            Some(next) => self.top(scope.library).0.go_to(next),
            None => self.send(None, scope, step),
        }
    }

    fn function(&mut self, key: u8, scope: &mut Scope) {
        let (library, depth, (sheet, dialog)) =
            (scope.library, self.subs.len(), self.top(scope.library));
        let Some(function) = dialog.functions.get(&key) else {
            return sheet.error = format!("F{key} does nothing here");
        };
        sheet.set(dialog, &function.set, scope);
        match &function.dialog {
            Some(_) if depth >= MOST_DEPTH => {
                sheet.error = format!("Dialogs nest {MOST_DEPTH} deep at most")
            }
            Some(name) => self.subs.push((key, Sheet::new(name, &library.dialogs[name], scope))),
            None => {}
        }
    }

    /// All is checked again after the confirmation, for the plant has moved on.
    fn send(&mut self, confirmed: Option<Vec<Write>>, scope: &mut Scope, step: &mut Step) {
        self.stage = Stage::Filling;
        let (sheet, dialog) = self.top(scope.library);
        let Some(writes) = sheet.finish(dialog, scope) else { return };
        let is_critical = dialog.confirm.as_ref().is_some_and(|it| scope.holds(it) != Some(false));
        match confirmed {
            None if is_critical => return self.stage = Stage::Confirming(writes, String::new()),
            Some(confirmed) if confirmed != writes => {
                return self.stage = Stage::Confirming(writes, "The values have changed".into());
            }
            _ => {}
        }
        let Some((key, sub)) = self.subs.pop() else {
            self.stage = Stage::Writing(writes, Vec::new());
            return self.write_next(scope, step);
        };
        let (sheet, dialog) = self.top(scope.library);
        for (own, other) in dialog
            .functions
            .get(&key)
            .filter(|it| it.dialog.as_ref() == Some(&sub.dialog))
            .into_iter()
            .flat_map(|it| &it.take)
        {
            sheet.put(&dialog.fields[*own], scope.value(*other).cloned(), scope);
        }
        sheet.deferred.insert(sub.dialog.clone(), sub);
    }

    pub(crate) fn note(&mut self, outcome: &Outcome, scope: &mut Scope, step: &mut Step) {
        if let Stage::Writing(_, outcomes) = &mut self.stage {
            outcomes.push(outcome.clone());
            self.write_next(scope, step);
        }
    }

    fn write_next(&mut self, scope: &mut Scope, step: &mut Step) {
        let Stage::Writing(writes, outcomes) = &self.stage else { return };
        let has_failed = outcomes.last().is_some_and(|it| *it != Outcome::Done);
        let Some(write) = writes.get(outcomes.len()).filter(|_| !has_failed) else {
            let results = results(writes, outcomes, "not tried", scope.library);
            return self.end(
                if has_failed { End::Failed } else { End::Sent },
                results,
                scope,
                step,
            );
        };
        match scope.library.catalog.find(&write.signal) {
            Some(signal) => step.request_for(
                &self.user,
                CommandId(self.id),
                Action::Write { signal: signal.id, value: write.value.clone() },
            ),
            None => self.note(&Outcome::Refused("the signal is gone".into()), scope, step),
        }
    }
}

fn results(
    writes: &[Write],
    outcomes: &[Outcome],
    otherwise: &str,
    library: &Library,
) -> Vec<String> {
    let result = |(place, write): (usize, &Write)| {
        format!(
            "{}: {}",
            write.describe(library),
            outcomes.get(place).map_or(otherwise.into(), Outcome::to_string)
        )
    };
    writes.iter().enumerate().map(result).collect()
}
