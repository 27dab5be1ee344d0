//! serde's complaints, in the words of a project file.

use super::{Node, Problems};
use serde::de::{self, Expected, Unexpected};
use std::fmt;

#[derive(Debug)]
pub(super) struct Error {
    pub(super) cause: Cause,
    /// The innermost node that was being read. It is compared, never followed.
    pub(super) node: Option<(*const Node, super::Span)>,
}

#[derive(Debug)]
pub(super) enum Cause {
    Missing(&'static str),
    UnknownChoice(String, &'static [&'static str]),
    Other(String),
    /// It follows from an error that is reported already.
    Reported,
}

impl Error {
    pub(super) fn report(&self, fallback: super::Span, problems: &mut Problems) {
        let span = self.node.map_or(fallback, |(_, span)| span);
        match &self.cause {
            Cause::Missing(key) => _ = problems.error(span, format!("the key `{key}` is missing")),
            Cause::UnknownChoice(name, known) => {
                problems.unknown(span, "choice", name, known.iter().copied());
            }
            Cause::Other(message) => _ = problems.error(span, message),
            Cause::Reported => {}
        }
    }
}

impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        Self { cause, node: None }
    }
}

fn wanted(expected: &dyn Expected) -> String {
    let text = expected.to_string();
    match text.as_str() {
        "f32" | "f64" => "a number".into(),
        "i8" | "i16" | "i32" | "i64" => "a whole number".into(),
        "u8" => "a whole number from 0 to 255".into(),
        "u16" => "a whole number from 0 to 65535".into(),
        "u32" | "u64" | "usize" => "a whole number from 0".into(),
        "a string" | "path string" => "a text in quotes".into(),
        "a boolean" => "true or false".into(),
        "a sequence" => "a list".into(),
        _ if text == "a map" || text.starts_with("struct ") => "a table".into(),
        _ => text.replace("an array of length", "a list of"),
    }
}

fn found(unexpected: Unexpected<'_>) -> String {
    match unexpected {
        Unexpected::Bool(on) => on.to_string(),
        Unexpected::Signed(int) => format!("the number {int}"),
        Unexpected::Unsigned(int) => format!("the number {int}"),
        Unexpected::Float(float) => format!("the number {float:?}"),
        Unexpected::Str(text) => format!("the text {text:?}"),
        Unexpected::Seq => "a list".into(),
        Unexpected::Map => "a table".into(),
        other => other.to_string(),
    }
}

impl de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Cause::Other(message.to_string()).into()
    }

    fn invalid_type(unexpected: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::custom(format!("expected {}, found {}", wanted(expected), found(unexpected)))
    }

    fn invalid_value(unexpected: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::invalid_type(unexpected, expected)
    }

    fn invalid_length(length: usize, expected: &dyn Expected) -> Self {
        Self::custom(format!("expected {}, found a list of {length}", wanted(expected)))
    }

    fn unknown_variant(name: &str, known: &'static [&'static str]) -> Self {
        Cause::UnknownChoice(name.into(), known).into()
    }

    fn missing_field(key: &'static str) -> Self {
        Cause::Missing(key).into()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.cause)
    }
}

impl std::error::Error for Error {}
