//! The tests go through source text, as users do.

mod assembler;
mod cpu;
mod org;
mod plant;

use crate::assembler::{Assembly, assemble};
use crate::tools::execute;
use leitstand_plugin_api::config::{Problem, Problems, Text};

/// Each problem as `LINE:COLUMN: MESSAGE`.
fn messages(source: &str, problems: &Problems) -> Vec<String> {
    let message = |it: &Problem| {
        let before = &source[..it.span.start as usize];
        let column = before.chars().rev().take_while(|it| *it != '\n').count() + 1;
        format!("{}:{column}: {}", before.matches('\n').count() + 1, it.message)
    };
    problems.iter().map(message).collect()
}

fn try_assemble(source: &str) -> (Option<Assembly>, Vec<String>) {
    let mut problems = Problems::default();
    let assembly = assemble(vec![(0, Text::new("a", source))], &mut problems);
    (assembly, messages(source, &problems))
}

#[track_caller]
fn assembled(source: &str) -> Assembly {
    let (assembly, messages) = try_assemble(source);
    assert_eq!(messages, [""; 0], "{source}");
    assembly.unwrap()
}

/// The value of `OUT` at the end, or else why the run has failed.
#[track_caller]
fn run(source: &str) -> String {
    let mut problems = Problems::default();
    let printed = execute(&assembled(source), &["OUT".into()], 10_000, &mut problems).unwrap();
    printed.trim().replace("OUT = ", "") + &messages(source, &problems).concat()
}

#[track_caller]
fn assert_has(text: &str, piece: &str) {
    assert!(text.contains(piece), "`{piece}` is missing from:\n{text}");
}
