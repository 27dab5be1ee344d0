//! Shows problems the way a compiler does.

use super::files::{Files, Text};
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use leitstand_plugin_api::config::{Problem, Problems, Span};
use std::fmt::Write;

const MOST_SHOWN: usize = 200;

/// The problems of a project, as text.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report {
    pub errors: usize,
    pub warnings: usize,
    /// Empty if there is no problem.
    pub text: String,
}

impl Report {
    pub(super) fn new(files: &Files) -> Self {
        let mut problems: Vec<&Problem> = files.problems.iter().collect();
        problems.sort_by_key(|problem| problem.span);
        // A mistake in a template shows in each of its uses; the first stands for all.
        let same_mistake = |a: &&Problem, b: &&Problem| {
            a.span == b.span
                && a.is_error == b.is_error
                && a.message.split('`').step_by(2).eq(b.message.split('`').step_by(2))
        };
        let mut report = Self::default();
        for group in problems.chunk_by(same_mistake) {
            if report.errors + report.warnings < MOST_SHOWN {
                report.text += &render(group[0], group.len() - 1, &files.texts);
                report.text += "\n\n";
            }
            *(if group[0].is_error { &mut report.errors } else { &mut report.warnings }) += 1;
        }
        if let Some(more @ 1..) = (report.errors + report.warnings).checked_sub(MOST_SHOWN) {
            let _ = writeln!(report.text, "{more} more are not shown.\n");
        }
        report
    }

    /// The first error in one line, with its place.
    pub fn headline(&self) -> String {
        let mut lines = self.text.lines().skip_while(|line| !line.starts_with("error"));
        let message = lines.next().unwrap_or_default().trim_start_matches("error: ");
        match lines.next().and_then(|line| line.trim().strip_prefix("--> ")) {
            Some(place) => format!("{place}: {message}"),
            None => message.into(),
        }
    }

    /// Such as "2 errors and 1 warning".
    pub fn summary(&self) -> String {
        let count = |count, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        match (self.errors, self.warnings) {
            (0, 0) => "no errors".into(),
            (errors, 0) => count(errors, "error"),
            (0, warnings) => count(warnings, "warning"),
            (errors, warnings) => {
                format!("{} and {}", count(errors, "error"), count(warnings, "warning"))
            }
        }
    }
}

fn render(problem: &Problem, repeats: usize, texts: &[Text]) -> String {
    let snippet = |span: Span, kind: AnnotationKind, label: Option<&str>| {
        let Text { name, content } = texts.get(span.file as usize)?;
        let start = content.floor_char_boundary(span.start as usize);
        let end = content.floor_char_boundary(span.end as usize).max(start);
        // Only the lines concerned, so that a large file costs no more than a small one.
        let first = content[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let last = content[end..].find('\n').map_or(content.len(), |newline| end + newline + 1);
        let line = 1 + content[..first].bytes().filter(|byte| *byte == b'\n').count();
        let annotation = kind.span(start - first..end - first).label(label.map(String::from));
        Some(
            Snippet::source(&content[first..last])
                .path(name)
                .line_start(line)
                .annotation(annotation),
        )
    };
    let level = if problem.is_error { Level::ERROR } else { Level::WARNING };
    let related = problem
        .related
        .iter()
        .filter_map(|(span, label)| snippet(*span, AnnotationKind::Context, Some(label)));
    let group = Group::with_title(level.primary_title(&problem.message))
        .elements(snippet(problem.span, AnnotationKind::Primary, None))
        .elements(related)
        .elements(problem.help.as_ref().map(|help| Level::HELP.message(help)))
        .elements((repeats > 0).then(|| {
            Level::NOTE.message(format!("and {repeats} more like it, at the same place"))
        }));
    Renderer::plain().render(&[group])
}

/// Says that a name which was typed, and so has no place in a file, is none of the `known`.
pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let hint = Problems::suggest(name, known).map(|hint| format!("; {hint}"));
    format!("there is no {what} `{name}`{}", hint.unwrap_or_default())
}
