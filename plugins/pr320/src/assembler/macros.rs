//! The macro generator. It knows only text, and gives the assembler its lines.

use super::Report;
use super::cursor::{Cursor, Mistake, Parsed, is_in_name};
use super::statement::KEYWORDS;
use leitstand_plugin_api::config::{Span, Text};
use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

const MOST_DEPTH: usize = 16;
const MOST_LINES: usize = 100_000;
const MOST_LINE_BYTES: usize = 4096;
const MOST_BYTES: usize = 4 << 20;

/// A line without its comment.
#[derive(Clone)]
pub(super) struct Line {
    pub(super) text: String,
    /// Where it is written, or where its macro is called.
    pub(super) span: Span,
    /// The line of a macro from which it comes.
    pub(super) pattern: Option<Span>,
}

impl Line {
    pub(super) fn span_of(&self, bytes: &Range<usize>) -> Span {
        let start = self.span.start as usize;
        match self.pattern {
            Some(_) => self.span,
            None => Span::new(self.span.file, start + bytes.start..start + bytes.end),
        }
    }
}

struct Macro {
    parameters: Vec<String>,
    body: Vec<Line>,
}

#[derive(Default)]
struct Generator {
    macros: HashMap<String, Rc<Macro>>,
    /// The macros that are being expanded, the outermost first.
    open: Vec<String>,
    /// Of all lines so far, calls included.
    count: usize,
    bytes: usize,
    lines: Vec<Line>,
}

/// Gives nothing if the text grows beyond bounds.
pub(super) fn expand(files: &[(u32, Text)], report: &mut Report) -> Option<Vec<Line>> {
    let mut generator = Generator::default();
    for (file, text) in files {
        let mut lines = lines_of(*file, &text.content);
        while let Some(line) = lines.next() {
            let mut cursor = Cursor::new(&line.text);
            let result = if cursor.keyword("MACRO") {
                generator.define(cursor, &mut lines)
            } else {
                generator.emit(line.clone())
            };
            if let Err(mistake) = result {
                report.error(&line, mistake);
            }
            if generator.is_full() {
                return None;
            }
        }
    }
    Some(generator.lines)
}

fn lines_of(file: u32, content: &str) -> impl Iterator<Item = Line> {
    let mut next = 0;
    content.split('\n').filter_map(move |whole| {
        let (start, text) = (next, Cursor::new(whole).until(';').trim_end());
        next += whole.len() + 1;
        // Printed programs show with dots where something is left out.
        let mut cursor = Cursor::new(text);
        cursor.take_while(|it| " .•·…⋮".contains(it));
        let span = Span::new(file, start..start + text.len());
        cursor.peek().map(|_| Line { text: text.into(), span, pattern: None })
    })
}

impl Generator {
    fn is_full(&self) -> bool {
        self.count > MOST_LINES || self.bytes > MOST_BYTES
    }

    fn define(&mut self, mut head: Cursor, lines: &mut impl Iterator<Item = Line>) -> Parsed<()> {
        let mut body = Vec::new();
        loop {
            let line = lines.next().filter(|it| !Cursor::new(&it.text).keyword("MACRO"));
            let line = line.ok_or_else(|| Mistake::new(0..head.at, "this macro has no `MEND`"))?;
            if Cursor::new(&line.text).keyword("MEND") {
                break;
            }
            body.push(line);
        }
        let name = head.name().ok_or_else(|| head.expected("the macro's name"))?;
        if KEYWORDS.contains(&name.text.as_str()) || self.macros.contains_key(&name.text) {
            return Err(Mistake::new(name.at, format!("`{}` has a meaning already", name.text)));
        }
        let mut parameters = Vec::new();
        while head.peek().is_some() {
            let parameter = head.name().filter(|it| !parameters.contains(&it.text));
            parameters.push(parameter.ok_or_else(|| head.expected("a new parameter"))?.text);
            if head.at > MOST_LINE_BYTES {
                return Err(too_long(0..head.at));
            }
            head.eat(",");
        }
        self.macros.insert(name.text, Rc::new(Macro { parameters, body }));
        Ok(())
    }

    fn emit(&mut self, line: Line) -> Parsed<()> {
        (self.count, self.bytes) = (self.count + 1, self.bytes + line.text.len());
        if self.is_full() {
            let message =
                format!("with their macros, the files exceed {MOST_LINES} lines or 4 MiB");
            return Err(Mistake::new(0..0, message));
        }
        if line.text.len() > MOST_LINE_BYTES {
            return Err(too_long(0..0));
        }
        let mut cursor = Cursor::new(&line.text);
        cursor.prefix();
        let call =
            cursor.name().and_then(|name| Some((self.macros.get(&name.text)?.clone(), name)));
        let Some((called, name)) = call else {
            self.lines.push(line);
            return Ok(());
        };
        let refuse = |message: String| Mistake::new(name.at.clone(), message);
        if self.open.contains(&name.text) {
            let chain = self.open.join(" calls ");
            return Err(refuse(format!("a macro calls itself: {chain} calls {}", name.text)));
        }
        if self.open.len() == MOST_DEPTH {
            return Err(refuse(format!("macros nest {MOST_DEPTH} deep at most")));
        }
        let mut arguments = Vec::new();
        while cursor.peek().is_some() {
            arguments.push(cursor.until(',').trim());
            cursor.advance();
        }
        let (wanted, given) = (called.parameters.len(), arguments.len());
        if wanted != given {
            return Err(refuse(format!("`{}` takes {wanted} arguments, not {given}", name.text)));
        }
        self.lines.push(Line { text: line.text[..name.at.start].into(), ..line });
        self.open.push(name.text.clone());
        let serial = self.count;
        let result = called.body.iter().try_for_each(|pattern| {
            let text = called.fill(&pattern.text, &arguments, serial)?;
            self.emit(Line { text, span: line.span, pattern: Some(pattern.span) })
        });
        self.open.pop();
        result.map_err(|mistake| refuse(mistake.message))
    }
}

fn too_long(at: Range<usize>) -> Mistake {
    Mistake::new(at, format!("a line has {MOST_LINE_BYTES} bytes at most"))
}

impl Macro {
    /// Puts an argument in the place of each `&PARAMETER`, and `serial` in that of each `#` outside a text.
    fn fill(&self, pattern: &str, arguments: &[&str], serial: usize) -> Parsed<String> {
        let (mut text, mut cursor) = (String::new(), Cursor::new(pattern));
        let mut end_of_text = 0;
        while let Some(next) = cursor.rest().chars().next() {
            let mut ahead = cursor;
            if cursor.at >= end_of_text && ahead.characters().is_some() {
                end_of_text = ahead.at + 1;
            }
            cursor.advance();
            match next {
                _ if text.len() > MOST_LINE_BYTES => return Err(too_long(0..0)),
                '#' if cursor.at > end_of_text => text += &format!("_{serial}"),
                '&' => {
                    let name = cursor.take_while(is_in_name);
                    let place = self.parameters.iter().position(|it| *it == name);
                    let message = || format!("the macro uses `&{name}`, and has no such parameter");
                    text += arguments[place.ok_or_else(|| Mistake::new(0..0, message()))?];
                }
                _ => text.push(next),
            }
        }
        Ok(text)
    }
}
