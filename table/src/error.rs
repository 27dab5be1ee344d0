//! What went wrong, where, and which option would settle it.

use std::fmt;

/// Why a file cannot be read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    pub file: String,
    /// Counted from 1.
    pub line: Option<usize>,
    pub cause: String,
    /// Not part of the displayed text: callers word it as a project key or as a flag.
    pub fix: Option<Fix>,
}

/// A field of [`Options`](crate::Options) and the values worth trying; there is at least one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fix {
    pub option: &'static str,
    pub values: Vec<String>,
}

impl Error {
    /// The file's name is added once, by [`Error::in_file`], where the error leaves the crate.
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self { file: String::new(), line: None, cause: cause.into(), fix: None }
    }

    pub(crate) fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), ..Self::new(cause) }
    }

    pub(crate) fn in_file(self, file: &str) -> Self {
        Self { file: file.to_owned(), ..self }
    }

    pub(crate) fn fix(
        self,
        option: &'static str,
        values: impl IntoIterator<Item = impl ToString>,
    ) -> Self {
        let values = values.into_iter().map(|value| value.to_string()).collect();
        Self { fix: Some(Fix { option, values }), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.file, self.cause),
            None => write!(f, "{}: {}", self.file, self.cause),
        }
    }
}

impl std::error::Error for Error {}

/// Warnings, one of each kind: a fault on a million rows must not give a million lines.
#[derive(Default)]
pub(crate) struct Warnings(Vec<Warning>);

struct Warning {
    kind: &'static str,
    line: usize,
    text: String,
    more: usize,
}

impl Warnings {
    pub(crate) fn add(&mut self, kind: &'static str, line: usize, text: impl FnOnce() -> String) {
        match self.0.iter_mut().find(|warning| warning.kind == kind) {
            Some(warning) => warning.more += 1,
            None => self.0.push(Warning { kind, line, text: text(), more: 0 }),
        }
    }

    pub(crate) fn into_lines(mut self, file: &str) -> Vec<String> {
        self.0.sort_by_key(|warning| warning.line);
        let word = |Warning { line, text, more, .. }| match more {
            0 => format!("{file}:{line}: {text}"),
            _ => format!("{file}:{line}: {text} (and {more} more like it)"),
        };
        self.0.into_iter().map(word).collect()
    }
}

/// A cell as a message shows it: in quotes, on one line, and cut if long.
pub(crate) fn quoted(text: &str) -> String {
    let mut chars = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let shown: String = chars.by_ref().take(48).collect();
    format!("\"{shown}{}\"", if chars.next().is_some() { "…" } else { "" })
}
