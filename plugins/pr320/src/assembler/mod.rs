//! Assembler 320: [`macros`] makes the lines, and two runs of a [`pass`] make an image of them.

mod chain;
mod cursor;
mod data;
mod listing;
mod macros;
mod parser;
mod pass;
mod statement;

pub(crate) use cursor::canonical;
pub(crate) use listing::Listing;

use crate::image::{Image, Type};
use cursor::Mistake;
use leitstand_plugin_api::config::{Problem, Problems, Span, Text};
use macros::Line;
use std::collections::BTreeMap;
use std::ops::Range;

/// Of errors, and of warnings.
const MOST_PROBLEMS: usize = 200;

#[derive(Clone, Copy)]
pub(crate) enum Symbol {
    Code(usize),
    Data { address: u16, ty: Type },
}

/// The instructions or the data words that a line has become.
enum Product {
    Code(Range<usize>),
    Data(Range<usize>, Type),
}

/// An image, and what ties it to its source.
#[derive(Default)]
pub(crate) struct Assembly {
    pub(crate) image: Image,
    pub(crate) symbols: BTreeMap<String, (Symbol, Span)>,
    /// Where each instruction is written.
    pub(crate) origins: Vec<Span>,
    /// Where each device is declared.
    pub(crate) device_spans: Vec<Span>,
    products: Vec<(Span, Product)>,
    /// Each with its number in spans.
    files: Vec<(u32, Text)>,
}

/// Assembles the files as one. Gives nothing if it has reported an error.
pub(crate) fn assemble(files: Vec<(u32, Text)>, problems: &mut Problems) -> Option<Assembly> {
    let mut report = Report::default();
    let assembly = macros::expand(&files, &mut report).map(|lines| {
        let first = pass::run(&lines, None, &mut Report::default());
        pass::run(&lines, Some(&first), &mut report)
    });
    let mut assembly = assembly.filter(|_| report.errors == 0);
    if assembly.take_if(|it| it.image.programs.is_empty()).is_some() {
        let span = Span::new(files.first().map_or(0, |it| it.0), 0..0);
        report.problems.error(span, "there is no program: that needs an instruction");
    }
    problems.append(report.problems);
    assembly.map(|assembly| Assembly { files, ..assembly })
}

impl Assembly {
    fn note(&mut self, line: &Line, product: Product) {
        self.products.push((line.span, product));
    }

    /// The address and the type of the data that a user has named.
    pub(crate) fn data(&self, name: &str) -> Result<(u16, Type), String> {
        match self.symbols.get(&canonical(name)) {
            Some((Symbol::Data { address, ty }, _)) => Ok((*address, *ty)),
            Some(_) => Err(format!("`{name}` is an instruction, not data")),
            None => {
                let help = Problems::suggest(name, self.symbols.keys().map(String::as_str));
                Err(format!(
                    "unknown label `{name}`{}",
                    help.map_or(String::new(), |it| format!("; {it}"))
                ))
            }
        }
    }

    /// `FILE:LINE` of an instruction.
    pub(crate) fn place_of(&self, instruction: usize) -> String {
        let span = self.origins[instruction];
        self.files.iter().find(|it| it.0 == span.file).map_or(String::new(), |(_, text)| {
            let line = text.content[..span.start as usize].matches('\n').count() + 1;
            format!("{}:{line}", text.name)
        })
    }
}

/// Turns mistakes in lines into problems in files, up to a bound.
#[derive(Default)]
struct Report {
    problems: Problems,
    errors: usize,
    warnings: usize,
}

impl Report {
    fn is_full(&self) -> bool {
        self.errors >= MOST_PROBLEMS
    }

    fn add_error(&mut self, span: Span, message: String) -> Option<&mut Problem> {
        self.errors += 1;
        let end = if self.is_full() {
            format!("; no more than {MOST_PROBLEMS} errors are shown")
        } else {
            String::new()
        };
        (self.errors <= MOST_PROBLEMS).then(|| self.problems.error(span, message + &end))
    }

    fn error(&mut self, line: &Line, Mistake { at, message, help }: Mistake) {
        if let Some(problem) = self.add_error(line.span_of(&at), message) {
            problem.help = help;
            problem.related.extend(line.pattern.map(|it| (it, "in this line of the macro".into())));
        }
    }

    fn twice(&mut self, label: &str, span: Span, first: Span) {
        if let Some(problem) = self.add_error(span, format!("there is a label `{label}` already")) {
            problem.related(first, "here");
        }
    }

    fn warning(&mut self, line: &Line, mistake: Mistake) {
        self.warnings += 1;
        if self.warnings <= MOST_PROBLEMS {
            self.problems.warning(line.span_of(&mistake.at), mistake.message);
        }
    }
}
