//! Lines that begin with a word: declarations, and calls to ORG.

use super::cursor::{Mistake, Name, Parsed};
use super::parser::{Parser, unknown};
use crate::image::{Call, CounterHead, DeviceHead, Instruction, Mode, Operand, Order, Period};
use crate::image::{QueueOrder, TASKS, Transfer, Type};
use std::ops::RangeInclusive;

#[rustfmt::skip]
pub(super) const KEYWORDS: [&str; 23] = [
    "PROGRAM", "TASK", "COMMON", "COUNTER", "DEVICE", "MACRO", "MEND", "CALL", "RETURN",
    "START", "END", "HOLD", "CONTINUE", "CANCEL", "WAIT", "PRIORITY", "RAISE", "LOWER",
    "CLAIM", "RELEASE", "READ", "WRITE", "INVALID",
];
const WORD: RangeInclusive<i32> = -32768..=32767;

pub(super) enum Statement {
    Program { name: Name, number: Option<u16>, priority: Option<u8> },
    Task(u8),
    Common(Name),
    Counter(CounterHead),
    Device(DeviceHead),
    Code(Vec<Instruction>),
}

impl Parser<'_> {
    pub(super) fn statement(&mut self, word: Name) -> Parsed<Statement> {
        Ok(match word.text.as_str() {
            "PROGRAM" => {
                let name = self.name("the program's name")?;
                let number =
                    self.clause("NUMBER", |it| it.integer("a program's number", 1..=0xFFFF))?;
                let priority = self.clause("PRIORITY", |it| it.integer("a priority", 1..=255))?;
                Statement::Program {
                    name,
                    number: number.map(|it| it as u16),
                    priority: priority.map(|it| it as u8),
                }
            }
            "TASK" => Statement::Task(self.task()?),
            "COMMON" => Statement::Common(self.name("the common code's name")?),
            "COUNTER" => Statement::Counter(self.counter_head()?),
            "DEVICE" => Statement::Device(DeviceHead {
                name: self.name("the device's name")?.text,
                mode: self.cursor.word(&Mode::WORDS).unwrap_or(Mode::Shared),
                order: self.queue_order()?,
            }),
            "CALL" => Statement::Code(vec![Instruction::Call(self.target()?)]),
            "RETURN" => Statement::Code(vec![Instruction::Return]),
            "MACRO" | "MEND" => {
                let message = "`MACRO` and `MEND` come in pairs, each first in its line";
                return Err(Mistake::new(word.at, message));
            }
            _ => Statement::Code(vec![Instruction::Org(self.call(word)?)]),
        })
    }

    fn call(&mut self, word: Name) -> Parsed<Call> {
        Ok(match word.text.as_str() {
            text if let Some(order) = Order::WORDS.iter().find(|it| it.0 == text) => {
                self.order(order.1)?
            }
            "WAIT" if self.cursor.peek().is_none() => Call::Wait(None),
            "WAIT" => Call::Wait(Some(self.period(0)?)),
            "PRIORITY" => Call::Priority {
                priority: self.bounded("a priority", 1..=255)?,
                program: self.clause("FOR", Self::program)?,
            },
            "RAISE" => Call::Raise(self.counter()?),
            "LOWER" => Call::Lower(self.counter()?),
            "CLAIM" => {
                let device = self.device()?;
                let usual = self.known.map_or(Mode::Shared, |it| it.image.devices[device].mode);
                Call::Claim(device, self.cursor.word(&Mode::WORDS).unwrap_or(usual))
            }
            "RELEASE" => Call::Release(self.device()?),
            "READ" => {
                let device = self.device()?;
                self.cursor.expect(",")?;
                let place = self
                    .place(self.ty)?
                    .ok_or_else(|| self.cursor.expected("a register or `(`"))?;
                let otherwise =
                    self.required("ELSE", "`ELSE` and a label for a bad value", Self::target)?;
                Call::Transfer {
                    device,
                    transfer: Transfer::Read(self.ty, place),
                    otherwise: Some(otherwise),
                }
            }
            "WRITE" => {
                let device = self.device()?;
                self.cursor.expect(",")?;
                let transfer = Transfer::Write(self.ty, self.operand(self.ty)?);
                Call::Transfer { device, transfer, otherwise: self.clause("ELSE", Self::target)? }
            }
            "INVALID" => Call::Transfer {
                device: self.device()?,
                transfer: Transfer::Invalidate,
                otherwise: None,
            },
            _ => {
                let mut mistake =
                    unknown("call or macro", &word, KEYWORDS.map(String::from).iter());
                let advice = "a label ends with `/`, a word of memory is in brackets, and a comment begins with `;`";
                mistake.help =
                    mistake.help.filter(|it| it.starts_with("did")).or(Some(advice.into()));
                return Err(mistake);
            }
        })
    }

    fn order(&mut self, mut order: Order) -> Parsed<Call> {
        let is_own = self.cursor.peek().is_none() || { self.cursor }.keyword("AFTER");
        let program = if is_own { None } else { Some(self.program()?) };
        let (is_start, start) = (order == Order::Start(None), self.cursor.start());
        if is_start && let Some(task) = self.clause("TASK", Self::task)? {
            let head = self.known.zip(program).map(|(known, it)| &known.image.programs[it]);
            if let Some(head) = head.filter(|it| it.entry(task).is_none()) {
                return Err(self.since(start, format!("`{}` has no subtask {task}", head.name)));
            }
            order = Order::Start(Some(task));
        }
        let after = self.clause("AFTER", |it| it.period(0))?;
        let every = if is_start { self.clause("EVERY", |it| it.period(1))? } else { None };
        Ok(Call::Order { order, program, after, every })
    }

    fn counter_head(&mut self) -> Parsed<CounterHead> {
        let name = self.name("the counter's name")?.text;
        let lower = self.required("FROM", "`FROM`", |it| it.integer("the lower limit", WORD))?;
        let upper =
            self.required("TO", "`TO`", |it| it.integer("the upper limit", lower..=*WORD.end()))?;
        let initial = self.clause("VALUE", |it| it.integer("its value", lower..=upper))?;
        Ok(CounterHead {
            name,
            lower,
            upper,
            initial: initial.unwrap_or(lower),
            order: self.queue_order()?,
        })
    }

    fn queue_order(&mut self) -> Parsed<QueueOrder> {
        let orders = [("ARRIVAL", QueueOrder::Arrival), ("PRIORITY", QueueOrder::Priority)];
        let order = self.clause("BY", |it| {
            it.cursor.word(&orders).ok_or_else(|| it.cursor.expected("`ARRIVAL` or `PRIORITY`"))
        })?;
        Ok(order.unwrap_or(QueueOrder::Arrival))
    }

    fn clause<T>(
        &mut self,
        word: &str,
        read: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        self.cursor.keyword(word).then(|| read(self)).transpose()
    }

    fn required<T>(
        &mut self,
        word: &str,
        what: &str,
        read: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        self.clause(word, read)?.ok_or_else(|| self.cursor.expected(what))
    }

    fn task(&mut self) -> Parsed<u8> {
        Ok(self.integer("a subtask's number", 1..=TASKS.into())? as u8)
    }

    /// A magnitude, which is checked here if it is a constant.
    fn bounded(&mut self, what: &str, range: RangeInclusive<i32>) -> Parsed<Operand> {
        Ok(match self.place(Type::Magnitude)? {
            Some(place) => Operand::Place(place),
            None => Operand::Constant(self.integer(what, range)?.into()),
        })
    }

    fn period(&mut self, least: i32) -> Parsed<Period> {
        let count = self.bounded("a whole number of time units", least..=0xFFFF)?;
        let unit = self.cursor.word(&Period::UNITS);
        Ok(Period {
            count,
            unit_millis: unit.ok_or_else(|| self.cursor.expected("`MS`, `S`, `MIN` or `H`"))?,
        })
    }

    fn program(&mut self) -> Parsed<usize> {
        let start = self.cursor.start();
        let name = match self.cursor.number() {
            Some(number) => Name { text: number.to_string(), at: start..self.cursor.at },
            None => self.name("a program")?,
        };
        let Some(image) = self.known.map(|it| &it.image) else { return Ok(0) };
        let names = image.programs.iter().map(|it| &it.name);
        image.program(&name.text).ok_or_else(|| unknown("program", &name, names))
    }

    fn device(&mut self) -> Parsed<usize> {
        self.declared("device", self.known.map(|it| it.image.devices.iter().map(|it| &it.name)))
    }

    fn counter(&mut self) -> Parsed<usize> {
        self.declared("counter", self.known.map(|it| it.image.counters.iter().map(|it| &it.name)))
    }

    fn declared<'a>(
        &mut self,
        what: &str,
        names: Option<impl Iterator<Item = &'a String> + Clone>,
    ) -> Parsed<usize> {
        let name = self.name(&format!("a {what}"))?;
        let Some(names) = names else { return Ok(0) };
        names.clone().position(|it| *it == name.text).ok_or_else(|| {
            let mut mistake = unknown(what, &name, names);
            mistake
                .help
                .get_or_insert(format!("a line with `{}` declares one", what.to_uppercase()));
            mistake
        })
    }
}
