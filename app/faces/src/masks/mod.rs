//! PROKON's masks, which every project has. They read and write files, so a clerk works them off on a thread.

mod entries;
mod kinds;
mod logs;
mod master;
mod menus;
mod subject;

use anyhow::Result;
use leitstand_engine::access::{Gate, Right};
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::{Files, Location, Project};
use leitstand_plugin_api::form::{Block, Field, Form, Key, State};
use leitstand_plugin_api::{Action, Alarm, Event, Outcome, Reading, Time};
use std::path::PathBuf;
use std::sync::{Arc, mpsc};

/// What stays the same while a plant runs.
pub struct Premises {
    pub location: Location,
    pub plugins: Plugins,
    pub data: PathBuf,
    pub gate: Gate,
    /// Reads all else that a change of the plant must not break, such as screens.
    pub read_rest: fn(&mut Files, &Project),
}

/// The plant at the moment of a key.
#[derive(Clone)]
pub struct Snapshot {
    pub project: Arc<Project>,
    pub now: Time,
    pub readings: Vec<Reading>,
    pub alarms: Vec<Arc<Alarm>>,
}

pub(crate) enum Order {
    Open(String),
    Fill(Block),
    /// That of the last answer's write.
    Outcome(Outcome),
}

#[derive(Default)]
pub(crate) struct Answer {
    pub(crate) form: Option<Form>,
    pub(crate) events: Vec<Event>,
    pub(crate) write: Option<Action>,
    /// One of the project's, which is to be opened.
    pub(crate) dialog: Option<String>,
    pub(crate) has_entered: bool,
}

/// What a mask can see and do.
struct Office<'a> {
    premises: &'a Premises,
    plant: &'a Snapshot,
    answer: Answer,
}

/// The field that it is about, and what is wrong.
type Objection = (&'static str, String);
type Act = Box<dyn Fn(&Form, &mut Office) -> Result<Next, Objection> + Send>;

struct Mask {
    form: Form,
    /// What sending it does.
    act: Act,
}

enum Next {
    Stay,
    Back,
    Open(Mask),
    /// It takes the place of so many, the one that was sent included.
    Replace(usize, Mask),
}

fn field(name: &str, label: &str, text: &str, comment: &str) -> Field {
    let mut field = Field::default();
    (field.name, field.label, field.text, field.comment) =
        (name.into(), label.into(), text.into(), comment.into());
    (field.state, field.width) =
        (if text.is_empty() { State::Empty } else { State::Changeable }, 30);
    field
}

fn choice(name: &str, label: &str, text: &str, choices: &[&str]) -> Field {
    let mut field = field(name, label, text, &format!("One of {}", choices.join(", ")));
    (field.choices, field.width) = (choices.iter().map(|it| it.to_string()).collect(), 0);
    field
}

fn text<'a>(form: &'a Form, name: &str) -> &'a str {
    form.fields.iter().find(|it| it.name == name).map_or("", |it| &it.text)
}

impl Mask {
    fn new(
        title: &str,
        lines: Vec<String>,
        fields: Vec<Field>,
        act: impl Fn(&Form, &mut Office) -> Result<Next, Objection> + Send + 'static,
    ) -> Self {
        let mut form = Form::default();
        (form.title, form.lines, form.fields) = (title.into(), lines, fields);
        Self { form, act: Box::new(act) }
    }

    /// It only shows something.
    fn page(title: &str, lines: Vec<String>) -> Self {
        Self::new(title, lines, Vec::new(), |_, _| Ok(Next::Back))
    }

    /// `deed` says what it has done, and then this mask and the one before it close.
    fn confirmation(
        title: &str,
        lines: Vec<String>,
        deed: impl Fn(&mut Office) -> Result<String, String> + Send + 'static,
    ) -> Self {
        Self::new(
            title,
            lines,
            vec![choice("confirm", "Carry this out", "", &["No", "Yes"])],
            move |form, office| match text(form, "confirm") {
                "Yes" => Ok(Next::Replace(
                    2,
                    Self::page(
                        &form.title,
                        vec![deed(office).map_err(|cause| ("confirm", cause))?],
                    ),
                )),
                "No" => Ok(Next::Back),
                _ => Err(("confirm", "Answer Yes or No".into())),
            },
        )
    }

    fn object(&mut self, (name, message): (&str, String)) {
        let form = &mut self.form;
        form.cursor = form.fields.iter().position(|it| it.name == name).unwrap_or(form.cursor);
        form.fields.get_mut(form.cursor).into_iter().for_each(|field| field.state = State::Wrong);
        let mut letters = message.chars();
        form.error =
            letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
    }

    /// Says whether all is a choice that must be one. A beginning will do.
    fn take(&mut self, block: &Block) -> bool {
        (self.form.cursor, self.form.error) = (block.cursor, String::new());
        for field in &mut self.form.fields {
            let typed = block
                .texts
                .iter()
                .find(|it| it.0 == field.name)
                .map_or(field.text.clone(), |it| it.1.trim().into());
            let choice = field.choices.iter().find(|it| {
                !typed.is_empty() && it.to_lowercase().starts_with(&typed.to_lowercase())
            });
            (field.state, field.text) = (
                if typed.is_empty() { State::Empty } else { State::Changeable },
                choice.cloned().unwrap_or(typed),
            );
        }
        let wrong = self
            .form
            .fields
            .iter()
            .find(|it| {
                !it.text.is_empty() && !it.choices.is_empty() && !it.choices.contains(&it.text)
            })
            .cloned();
        wrong
            .map(|it| self.object((&it.name, format!("expected one of {}", it.choices.join(", ")))))
            .is_none()
    }
}

impl Office<'_> {
    /// The user's name, if they have this right.
    fn require(&self, right: Right) -> Result<String, String> {
        self.premises.gate.admit(right)
    }

    fn journal(&mut self, source: &str, condition: &str, kind: &str, text: &str) {
        self.answer.events.push(
            Event::new(self.plant.now, source, condition, kind)
                .user(self.premises.gate.person().name)
                .text(text),
        );
    }
}

/// The masks that are open, the last on top.
#[derive(Default)]
struct Stack {
    masks: Vec<Mask>,
    turn: u64,
}

impl Stack {
    fn obey(&mut self, order: Order, office: &mut Office) {
        self.turn += 1;
        let next = match (order, self.masks.last_mut()) {
            (Order::Open(code), _) => Next::Replace(usize::MAX, menus::open(&code, office)),
            (Order::Outcome(outcome), Some(mask)) => {
                return mask
                    .form
                    .lines
                    .iter_mut()
                    .for_each(|line| *line += &format!(": {outcome}"));
            }
            (Order::Fill(block), Some(mask)) if block.form == mask.form.id => {
                match (block.key, mask.take(&block)) {
                    (Key::Cancel, _) => Next::Back,
                    (Key::Move(place), true) => return mask.form.cursor = place,
                    (Key::Next, true) if block.cursor + 1 < mask.form.fields.len() => {
                        return mask.form.cursor += 1;
                    }
                    (Key::Next | Key::Send, true) => {
                        (mask.act)(&mask.form, office).unwrap_or_else(|objection| {
                            mask.object(objection);
                            Next::Stay
                        })
                    }
                    _ => Next::Stay,
                }
            }
            _ => Next::Stay,
        };
        let (closed, opened) = match next {
            Next::Stay => (0, None),
            Next::Back => (1, None),
            Next::Open(mask) => (0, Some(mask)),
            Next::Replace(count, mask) => (count, Some(mask)),
        };
        self.masks.truncate(self.masks.len().saturating_sub(closed));
        self.masks.extend(opened.map(|mut mask| {
            mask.form.id = format!("mask {}", self.turn);
            mask
        }));
    }
}

pub(crate) struct Clerk {
    /// Keys wait for each answer, which bounds both queues.
    orders: mpsc::Sender<(Order, Snapshot)>,
    answers: mpsc::Receiver<Answer>,
}

impl Clerk {
    pub(crate) fn start(premises: Premises, on_answer: impl Fn() + Send + 'static) -> Result<Self> {
        let ((orders, inbox), (outbox, answers)) =
            (mpsc::channel::<(Order, Snapshot)>(), mpsc::channel());
        std::thread::Builder::new().name("masks".into()).spawn(move || {
            let mut stack = Stack::default();
            for (order, plant) in inbox {
                let mut office =
                    Office { premises: &premises, plant: &plant, answer: Answer::default() };
                stack.obey(order, &mut office);
                office.answer.form = stack.masks.last().map(|it| it.form.clone());
                office.answer.form.iter_mut().for_each(|form| form.turn = stack.turn);
                // The counter may have gone meanwhile.
                _ = outbox.send(office.answer);
                on_answer();
            }
        })?;
        Ok(Self { orders, answers })
    }

    /// Says whether an answer will come.
    pub(crate) fn order(&self, order: Order, plant: Snapshot) -> bool {
        self.orders.send((order, plant)).is_ok()
    }

    pub(crate) fn answers(&self) -> Vec<Answer> {
        self.answers.try_iter().collect()
    }
}
