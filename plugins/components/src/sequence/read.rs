//! Reads the lines of a sequence.

use super::{Event, Sequence, Statement};
use crate::config::{Names, unknown};
use crate::protocol::Code;
use crate::request::{self, words};
use leitstand_plugin_api::config::{Span, Spanned};
use leitstand_plugin_api::expr::{Expr, Source};
use leitstand_plugin_api::{Interval, Setup, Type};
use std::collections::BTreeMap;
use std::time::Duration;

const MOST_LINES: usize = 10_000;
/// How long the event that always comes is waited for.
const CYCLE: Duration = Duration::from_millis(100);

const VERBS: [&str; 14] = [
    "wait", "if", "goto", "set", "clear", "RD", "RP", "RS", "WP", "WC", "send", "write", "lock",
    "end",
];
const EVENTS: [&str; 10] =
    ["always", "lam", "line", "allowed", "done", "data", "control", "set", "clear", "locked"];

/// An error that has been reported has no text.
type Read<T> = Result<T, Option<String>>;

/// A line's label, and the rest.
pub(super) fn labelled(line: &str) -> (Option<&str>, &str) {
    let is_name =
        |it: &str| !it.is_empty() && it.chars().all(|it| it.is_alphanumeric() || it == '_');
    match line.split_once(':') {
        Some((label, rest)) if is_name(label.trim()) => (Some(label.trim()), rest.trim()),
        _ => (None, line.trim()),
    }
}

/// The first word in small letters, and the rest.
fn verb(text: &str) -> (String, &str) {
    let (verb, rest) =
        text.split_at(text.find(|it: char| !it.is_alphanumeric()).unwrap_or(text.len()));
    (verb.to_ascii_lowercase(), rest.trim_start_matches(|it: char| it == ',' || it.is_whitespace()))
}

impl Sequence {
    pub(crate) fn read(
        setup: &mut Setup,
        names: &Names,
        own: usize,
        lines: &[Spanned<String>],
    ) -> Self {
        let (lines, beyond) = lines.split_at(lines.len().min(MOST_LINES));
        if let Some(line) = beyond.first() {
            setup.error(line.span, format!("a sequence has at most {MOST_LINES} lines"));
        }
        let mut labels = BTreeMap::new();
        for (place, line) in lines.iter().enumerate() {
            if let Some(label) = labelled(line).0
                && labels.insert(label.to_lowercase(), place).is_some()
            {
                setup.error(line.span, format!("the label `{label}` is there twice"));
            }
        }
        let statement = |line: &Spanned<String>| {
            let mut reader = Reader { setup, names, own, labels: &labels, line };
            reader.statement(labelled(line).1).unwrap_or_else(|message| {
                message.into_iter().for_each(|message| setup.error(line.span, message));
                Statement::Nothing
            })
        };
        Self {
            statements: lines.iter().map(statement).collect(),
            lines: lines.iter().map(|it| it.value.clone()).collect(),
        }
    }
}

struct Reader<'a> {
    setup: &'a mut Setup,
    names: &'a Names,
    own: usize,
    labels: &'a BTreeMap<String, usize>,
    line: &'a Spanned<String>,
}

impl Reader<'_> {
    fn statement(&mut self, text: &str) -> Read<Statement> {
        let (word, rest) = verb(text);
        Ok(match word.as_str() {
            _ if text.is_empty() => Statement::Nothing,
            "wait" if rest.starts_with(|it: char| it.is_ascii_digit()) => {
                Statement::Pause(rest.parse::<Interval>()?.0)
            }
            "wait" => match self.event(rest)? {
                Event::Always => Statement::Pause(CYCLE),
                event => Statement::Wait(event),
            },
            "if" => {
                let place = rest.to_ascii_lowercase().rfind("goto ");
                let place = place.ok_or("expected `if EVENT goto LABEL`".to_string())?;
                let (when, to) = (self.event(rest[..place].trim()), self.label(&rest[place + 5..]));
                Statement::Jump { when: when?, to: to? }
            }
            "goto" => Statement::Jump { when: Event::Always, to: self.label(rest)? },
            "set" | "clear" => Statement::Flag(self.names.flag(rest)?, word == "set"),
            "send" => self.order(rest, false)?,
            "write" => self.write(rest)?,
            "lock" => Statement::Lock(
                if rest.is_empty() { "its sequence has locked it" } else { rest }.into(),
            ),
            "end" if rest.is_empty() => Statement::End,
            "end" => return Err(Some("nothing follows `end`".into())),
            _ if Code::named(&word).is_some() => self.order(text, true)?,
            _ => {
                return Err(Some(unknown(
                    "statement",
                    words(text).first().unwrap_or(&text),
                    VERBS,
                )));
            }
        })
    }

    fn label(&self, name: &str) -> Result<usize, String> {
        let (name, known) = (name.trim(), self.labels.keys().map(String::as_str));
        self.labels.get(&name.to_lowercase()).copied().ok_or_else(|| unknown("label", name, known))
    }

    /// Where `part`, a slice of the line, stands in the file, with a quote to each side.
    fn place(&self, part: &str) -> Span {
        let Span { file, start, end } = self.line.span;
        let offset = part.as_ptr() as usize - self.line.as_ptr() as usize;
        match (end - start) as usize == self.line.len() + 2 {
            true => {
                Span::new(file, start as usize + offset..start as usize + offset + part.len() + 2)
            }
            false => self.line.span,
        }
    }

    fn expression(&mut self, text: &str, wanted: Type) -> Read<Expr> {
        let source = Source { text: text.into(), span: self.place(text) };
        self.setup.expression(&source, Some(wanted)).ok_or(None)
    }

    fn order(&mut self, text: &str, awaits: bool) -> Read<Statement> {
        let (word, rest) = verb(text);
        let code = Code::named(&word).ok_or("expected RD, RP, RS, WP or WC".to_string())?;
        let computed = rest.find('(').filter(|_| code == Code::Wp);
        let (operands, computed) = rest.split_at(computed.unwrap_or(rest.len()));
        let mut operands = words(operands);
        operands.extend((!computed.is_empty()).then_some("0"));
        let (component, order) = request::read(self.names, Some(self.own), code, &operands)?;
        let value =
            (!computed.is_empty()).then(|| self.expression(computed, Type::Int)).transpose()?;
        Ok(Statement::Order { component, order, value, awaits })
    }

    fn write(&mut self, text: &str) -> Read<Statement> {
        let (name, value) =
            text.split_once('=').ok_or("expected `write SIGNAL = VALUE`".to_string())?;
        let name =
            Spanned { span: self.line.span, value: name.trim().trim_matches('`').to_string() };
        let signal = self.setup.signal(&name).ok_or(None)?;
        self.setup.target(signal.id, name.span);
        let value = self.expression(value.trim(), signal.ty)?;
        Ok(Statement::Write { signal: signal.id, name: signal.name, value })
    }

    fn event(&mut self, text: &str) -> Read<Event> {
        match verb(text) {
            (word, rest) if word == "not" => Ok(Event::Not(self.plain_event(rest)?.into())),
            _ => self.plain_event(text),
        }
    }

    fn plain_event(&mut self, text: &str) -> Read<Event> {
        if text.starts_with('(') {
            return self.expression(text, Type::Bool).map(Event::Holds);
        }
        let (word, rest) = verb(text);
        let component =
            |name: &str| if name.is_empty() { Ok(self.own) } else { self.names.component(name) };
        let with_line = |name: &str| match component(name)? {
            place if self.names.components[place].has_line() => Ok(place),
            place => Err(format!("{} has no line", self.names.components[place].name)),
        };
        let coded = || {
            let (code, name) = verb(rest);
            let expected =
                || format!("expected `{word} CODE [COMPONENT]`, with RD, RP, RS, WP or WC");
            Ok::<_, String>((Code::named(&code).ok_or_else(expected)?, with_line(name)?))
        };
        Ok(match word.as_str() {
            "always" if rest.is_empty() => Event::Always,
            "lam" => Event::Lam(with_line(rest)?),
            "line" => Event::LineFree(with_line(rest)?),
            "allowed" => coded().map(|(code, component)| Event::Allowed(component, code))?,
            "done" => coded().map(|(code, component)| Event::Done(component, code))?,
            "data" => Event::DataOrder(with_line(rest)?),
            "control" => Event::ControlOrder(with_line(rest)?),
            "set" | "clear" => Event::Flag(self.names.flag(rest)?, word == "set"),
            "locked" => Event::Locked(component(rest)?),
            _ => {
                return Err(Some(format!(
                    "{}; an expression goes in brackets",
                    unknown("event", text, EVENTS)
                )));
            }
        })
    }
}
