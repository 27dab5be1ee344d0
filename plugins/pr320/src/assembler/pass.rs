//! One pass over the lines, which lays out their instructions and data.

use super::cursor::{Cursor, Mistake, Name, Parsed};
use super::macros::Line;
use super::parser::Parser;
use super::statement::Statement;
use super::{Assembly, Product, Report, Symbol};
use crate::image::{FIRST_ADDRESS, Instruction, MOST_WORDS, ProgramHead, Type};
use leitstand_plugin_api::config::Span;
use std::ops::Range;

const MOST_INSTRUCTIONS: usize = 0x1_0000;
/// Of programs, of devices and of counters.
const MOST_DECLARED: usize = 1000;
const USUAL_PRIORITY: u8 = 128;

/// What the next instruction would be a part of.
#[derive(Clone, Copy, PartialEq)]
enum Section {
    /// Nothing yet, in this file.
    None,
    Program,
    Common,
}

struct Pass<'a> {
    known: Option<&'a Assembly>,
    report: &'a mut Report,
    assembly: Assembly,
    ty: Type,
    section: Section,
    /// The first instruction of the subtask or the common code.
    entry: usize,
    /// Whether anything can come to the next instruction, so that an end must be put there.
    is_open: bool,
    /// Whether the present program has had a `TASK`.
    has_task_line: bool,
    /// Labels that wait to see whether they name an instruction or data.
    labels: Vec<(String, Span)>,
}

pub(super) fn run(lines: &[Line], known: Option<&Assembly>, report: &mut Report) -> Assembly {
    let mut pass = Pass {
        known,
        report,
        assembly: Assembly::default(),
        ty: Type::Fixed,
        section: Section::None,
        entry: 0,
        is_open: false,
        has_task_line: false,
        labels: Vec::new(),
    };
    for file in lines.chunk_by(|one, next| one.span.file == next.span.file) {
        (pass.ty, pass.section) = (Type::Fixed, Section::None);
        for line in file {
            if let Err(mistake) = pass.line(line) {
                pass.report.error(line, mistake);
            }
            if known.is_some() && pass.report.is_full() {
                return pass.assembly;
            }
        }
        pass.end_section();
    }
    pass.assembly
}

impl Pass<'_> {
    fn line(&mut self, line: &Line) -> Parsed<()> {
        let mut cursor = Cursor::new(&line.text);
        let prefix = cursor.prefix();
        self.ty = prefix.ty.unwrap_or(self.ty);
        if prefix.label.is_some() && self.is_open && self.assembly.image.code.len() > self.entry {
            // A label that stands alone after the last instruction names the end, not the next data.
            self.place_code_labels();
        }
        let label = prefix.label.as_ref().map(|it| it.at.clone());
        self.labels.extend(prefix.label.map(|it| (it.text, line.span_of(&it.at))));
        let whole = cursor.start()..line.text.len();
        let mut parser = Parser { cursor, ty: self.ty, known: self.known, warnings: Vec::new() };
        if parser.cursor.eat("=") {
            self.data(&mut parser, line)?;
        } else if !whole.is_empty() {
            let is_chain = { parser.cursor }.register().is_some();
            let statement = match parser.cursor.attempt(|it| it.name().filter(|_| !is_chain)) {
                Some(word) => parser.statement(word),
                None => parser.chain(self.follows_comparison()).map(Statement::Code),
            };
            // A faulty line keeps its label, so that one mistake gives one message.
            let statement = statement.inspect_err(|_| self.place_code_labels())?;
            let is_heading = matches!(
                statement,
                Statement::Program { .. } | Statement::Task(_) | Statement::Common(_)
            );
            self.apply(statement, line, whole)?;
            if let Some(label) = label.filter(|_| is_heading) {
                return Err(Mistake::new(label, "put the label on the first instruction below"));
            }
        }
        parser.warnings.into_iter().for_each(|it| self.report.warning(line, it));
        match parser.cursor.peek() {
            Some(_) => Err(parser.cursor.expected("the end of the line")),
            None => Ok(()),
        }
    }

    fn follows_comparison(&self) -> bool {
        self.labels.is_empty()
            && matches!(self.assembly.image.code.last(), Some(Instruction::Compare { .. }))
    }

    fn data(&mut self, parser: &mut Parser, line: &Line) -> Parsed<()> {
        let first = self.assembly.image.data.len();
        self.place_labels(Symbol::Data {
            address: (FIRST_ADDRESS + first) as u16,
            ty: parser.data_type(),
        });
        if self.assembly.image.code.len() > self.entry {
            self.close();
        }
        let words = parser.values(MOST_WORDS - first, 0)?;
        self.assembly.note(line, Product::Data(first..first + words.len(), parser.data_type()));
        self.assembly.image.data.extend(words);
        Ok(())
    }

    fn apply(&mut self, statement: Statement, line: &Line, whole: Range<usize>) -> Parsed<()> {
        let refuse = |message| Mistake::new(whole.clone(), message);
        let image = &mut self.assembly.image;
        match statement {
            Statement::Code(code) => return self.code(code, line, whole),
            Statement::Program { name, number, priority } => {
                self.end_section();
                self.program(name, number, priority)?;
            }
            Statement::Task(number) => return self.task(number, whole),
            Statement::Common(name) => {
                self.end_section();
                self.labels.push((name.text, line.span_of(&name.at)));
                self.place_code_labels();
                self.begin(Section::Common);
            }
            Statement::Counter(head) => {
                admit("counter", &head.name, image.counters.iter().map(|it| &it.name))
                    .map_err(refuse)?;
                image.counters.push(head);
            }
            Statement::Device(head) => {
                admit("device", &head.name, image.devices.iter().map(|it| &it.name))
                    .map_err(refuse)?;
                image.devices.push(head);
                self.assembly.device_spans.push(line.span_of(&whole));
            }
        }
        Ok(())
    }

    fn code(&mut self, code: Vec<Instruction>, line: &Line, whole: Range<usize>) -> Parsed<()> {
        self.open_main(&whole)?;
        if !self.is_open && self.labels.is_empty() {
            let message = "nothing leads here: the data above have ended the program";
            self.report.warning(line, Mistake::new(whole.clone(), message));
        }
        self.place_code_labels();
        let first = self.assembly.image.code.len();
        if first + code.len() > MOST_INSTRUCTIONS {
            return Err(Mistake::new(
                whole,
                format!("there is room for {MOST_INSTRUCTIONS} instructions"),
            ));
        }
        self.assembly.note(line, Product::Code(first..first + code.len()));
        self.assembly.origins.extend(code.iter().map(|_| line.span_of(&whole)));
        self.assembly.image.code.extend(code);
        self.is_open = true;
        Ok(())
    }

    /// Instructions need no `PROGRAM` before them.
    fn open_main(&mut self, at: &Range<usize>) -> Parsed<()> {
        match self.section {
            Section::None => self.program(Name { text: "MAIN".into(), at: at.clone() }, None, None),
            _ => Ok(()),
        }
    }

    fn program(&mut self, name: Name, number: Option<u16>, priority: Option<u8>) -> Parsed<()> {
        self.begin(Section::Program);
        self.has_task_line = false;
        let programs = &mut self.assembly.image.programs;
        let refuse = |message| Mistake::new(name.at.clone(), message);
        admit("program", &name.text, programs.iter().map(|it| &it.name)).map_err(refuse)?;
        let number = number.unwrap_or(programs.last().map_or(1, |it| it.number.saturating_add(1)));
        if let Some(other) = programs.iter().find(|it| it.number == number) {
            return Err(refuse(format!("`{}` has the number {number} already", other.name)));
        }
        let priority = priority.unwrap_or(USUAL_PRIORITY);
        programs.push(ProgramHead {
            name: name.text,
            number,
            priority,
            tasks: vec![(1, self.entry)],
        });
        Ok(())
    }

    fn task(&mut self, number: u8, whole: Range<usize>) -> Parsed<()> {
        self.open_main(&whole)?;
        if self.section == Section::Common {
            return Err(Mistake::new(whole, "a common code has no subtasks"));
        }
        // What comes before the first `TASK` is subtask 1, if there is anything.
        let is_first = !std::mem::replace(&mut self.has_task_line, true);
        let is_unused =
            is_first && self.assembly.image.code.len() == self.entry && self.labels.is_empty();
        let head = self.assembly.image.programs.last_mut();
        match head.filter(|it| is_unused && it.tasks == [(1, self.entry)]) {
            Some(head) => head.tasks.clear(),
            None => self.end_section(),
        }
        self.begin(Section::Program);
        let Some(head) = self.assembly.image.programs.last_mut() else { return Ok(()) };
        if head.entry(number).is_some() {
            return Err(Mistake::new(
                whole,
                format!("`{}` has a subtask {number} already", head.name),
            ));
        }
        head.tasks.push((number, self.entry));
        Ok(())
    }

    fn begin(&mut self, section: Section) {
        (self.section, self.entry, self.is_open) = (section, self.assembly.image.code.len(), true);
    }

    fn end_section(&mut self) {
        self.is_open |= !self.labels.is_empty();
        self.place_code_labels();
        self.close();
    }

    /// Puts in the end that nobody has to write.
    fn close(&mut self) {
        if std::mem::take(&mut self.is_open) {
            let Assembly { image, origins, .. } = &mut self.assembly;
            image.code.push(Instruction::Return);
            origins.push(origins.last().copied().unwrap_or_default());
        }
    }

    fn place_code_labels(&mut self) {
        self.place_labels(Symbol::Code(self.assembly.image.code.len()));
    }

    fn place_labels(&mut self, symbol: Symbol) {
        for (name, span) in self.labels.drain(..) {
            match self.assembly.symbols.get(&name) {
                Some((_, first)) => self.report.twice(&name, span, *first),
                None => _ = self.assembly.symbols.insert(name, (symbol, span)),
            }
        }
    }
}

fn admit<'a>(
    what: &str,
    name: &str,
    mut others: impl ExactSizeIterator<Item = &'a String>,
) -> Result<(), String> {
    if others.len() == MOST_DECLARED {
        Err(format!("there is room for {MOST_DECLARED} {what}s"))
    } else if others.any(|it| it == name) {
        Err(format!("there is a {what} `{name}` already"))
    } else {
        Ok(())
    }
}
