//! What may follow the start of a name that is being typed.

use super::properties::Entry;
use super::work::Work;
use crate::screen::Arguments;
use crate::theme::inks::Ink;
use leitstand_plugin_api::expr;
use std::ops::Range;

const MOST_OFFERS: usize = 6;

pub(super) struct Offer {
    pub(super) text: String,
    pub(super) remark: String,
}

/// A signal's name as an expression must have it.
pub(super) fn spelling(name: &str) -> String {
    let is_plain = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || "_.".contains(c));
    if is_plain { name.into() } else { format!("`{name}`") }
}

/// The bytes of the word that ends at `cursor`, and what could stand in their place.
pub(super) fn offers(
    text: &str,
    cursor: usize,
    entry: &Entry,
    work: &Work,
) -> (Range<usize>, Vec<Offer>) {
    let is_expression = matches!(entry, Entry::Expression(_) | Entry::Color);
    let is_in_name =
        |c: char| c.is_alphanumeric() || "_.${}`".contains(c) || (c == '-' && !is_expression);
    let start = text[..cursor].trim_end_matches(is_in_name).len();
    let end = text.len() - text[cursor..].trim_start_matches(is_in_name).len();
    let (typed, is_quoted) = (&text[start..cursor], text[..start].matches('\'').count() % 2 == 1);

    // In a symbol, `${pump}.fl` is completed from the parameter's example.
    let arguments = Arguments::examples(&work.drawing.node);
    let head = typed.rfind('}').map_or("", |brace| &typed[..=brace]);
    let example = arguments.fill_text(head, 1000, |_| {});
    let word = format!("{example}{}", &typed[head.len()..]).replace('`', "").to_lowercase();

    let mut found = Vec::new();
    let mut consider = |name: &str, remark: &str, spell: &dyn Fn(&str) -> String| {
        let place = name.to_lowercase().find(&word).filter(|place| *place == 0 || head.is_empty());
        let text = || match name.strip_prefix(&example).filter(|_| !head.is_empty()) {
            Some(rest) => format!("{head}{rest}"),
            None => spell(name),
        };
        if let Some(place) = place.filter(|place| *place == 0 || found.len() < 200) {
            found.push((place > 0, Offer { text: text(), remark: remark.into() }));
        }
    };
    let (project, same) = (&work.project, &|name: &str| name.to_string());
    match entry {
        Entry::Port => {
            for element in work.elements().iter().filter(|it| !it.id.is_empty()) {
                element.ports().iter().for_each(|it| {
                    consider(&format!("{}.{}", element.id, it.name), &element.label, same)
                });
            }
        }
        Entry::Color
            if is_quoted || (start == 0 && Ink::names().any(|it| it.starts_with(&word))) =>
        {
            Ink::names().for_each(|name| consider(name, "", same));
        }
        _ if word.is_empty()
            || is_quoted
            || word.starts_with(|c: char| c.is_ascii_digit())
                && is_expression
                && !typed.starts_with('`') => {}
        _ if typed.starts_with('$') && head.is_empty() => {
            arguments
                .0
                .keys()
                .for_each(|name| consider(&format!("${{{name}}}"), "parameter", same));
        }
        Entry::Subject => {
            for name in work.library.subjects(project) {
                consider(name, project.folder_texts.get(name).map_or("", String::as_str), same);
            }
        }
        Entry::Signal | Entry::Signals => {
            project.catalog.iter().for_each(|it| consider(&it.name, &it.text, same))
        }
        Entry::Expression(_) | Entry::Color => {
            project.catalog.iter().for_each(|it| consider(&it.name, &it.text, &spelling));
            expr::functions()
                .for_each(|(name, usage)| consider(name, usage, &|name| format!("{name}(")));
        }
        _ => {}
    }
    let is_complete = ["and", "or", "xor", "not", "true", "false"].contains(&&*word)
        || found.iter().any(|(_, offer)| offer.text == text[start..end]);
    found.sort_by_key(|(is_inside, _)| *is_inside);
    (
        start..end,
        found.into_iter().map(|it| it.1).take(if is_complete { 0 } else { MOST_OFFERS }).collect(),
    )
}
