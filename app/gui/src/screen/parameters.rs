//! Fills in a symbol's `${parameters}`, as the plant's templates do theirs.

use leitstand_plugin_api::config::{Entry, Item, Node, Problems};
use std::collections::BTreeMap;

/// The keys of a symbol that declare parameters: those that each use gives, and those that it may.
pub(super) const DECLARING: [&str; 2] = ["parameters", "defaults"];

/// The value of each parameter.
#[derive(Default)]
pub(crate) struct Arguments<'a>(pub(crate) BTreeMap<&'a str, &'a Node>);

impl<'a> Arguments<'a> {
    /// Those that the symbol itself names, with which it is checked and edited.
    pub(crate) fn examples(symbol: &'a Node) -> Self {
        let entries = DECLARING.iter().filter_map(|key| symbol.get(key)).flat_map(Node::entries);
        Self(entries.map(|entry| (entry.key.as_str(), &entry.node)).collect())
    }

    /// A copy of `node` with the parameters filled in, unless that would take more than `bytes`.
    pub(super) fn fill(
        &self,
        node: &Node,
        bytes: &mut usize,
        problems: &mut Problems,
    ) -> Option<Node> {
        *bytes = bytes.checked_sub(size_of::<Entry>())?;
        let item = match &node.item {
            Item::Text(text) => {
                // A parameter that is a whole value keeps its type and its place.
                if let Some(("", name, "")) = split(text)
                    && let Some(value) = self.0.get(name)
                {
                    *bytes = bytes.checked_sub(weight(value))?;
                    return Some(Node::clone(value));
                }
                let filled = self.fill_text(text, *bytes, |name| {
                    problems.unknown(node.span, "parameter", name, self.0.keys().copied());
                });
                *bytes = bytes.checked_sub(filled.len())?;
                Item::Text(filled)
            }
            Item::List(nodes) => Item::List(
                nodes.iter().map(|it| self.fill(it, bytes, problems)).collect::<Option<_>>()?,
            ),
            Item::Table(entries) => {
                let entry = |Entry { key, span, node }: &Entry| {
                    Some(Entry {
                        key: key.clone(),
                        span: *span,
                        node: self.fill(node, bytes, problems)?,
                    })
                };
                Item::Table(entries.iter().map(entry).collect::<Option<_>>()?)
            }
            other => other.clone(),
        };
        Some(Node { span: node.span, item })
    }

    /// It gives up once the text is longer than `most`.
    pub(crate) fn fill_text(
        &self,
        mut rest: &str,
        most: usize,
        mut unknown: impl FnMut(&str),
    ) -> String {
        let mut filled = String::new();
        while let Some((before, name, after)) = split(rest).filter(|_| filled.len() <= most) {
            filled += before;
            match self.0.get(name).map(|value| &value.item) {
                Some(Item::Text(text)) => filled += text,
                Some(Item::Int(int)) => filled += &int.to_string(),
                Some(Item::Float(float)) => filled += &format!("{float:?}"),
                Some(Item::Bool(on)) => filled += &on.to_string(),
                // Reading what is left then says that it does not belong here.
                Some(_) => filled += "[…]",
                None => unknown(name),
            }
            rest = after;
        }
        filled + rest
    }
}

/// The text before the first `${name}`, the name, and the text after it.
fn split(text: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = text.split_once("${")?;
    rest.split_once('}').map(|(name, after)| (before, name.trim(), after))
}

/// About the bytes that a copy takes.
fn weight(node: &Node) -> usize {
    size_of::<Entry>()
        + match &node.item {
            Item::Text(text) => text.len(),
            Item::List(nodes) => nodes.iter().map(weight).sum(),
            _ => node.entries().iter().map(|entry| entry.key.len() + weight(&entry.node)).sum(),
        }
}
