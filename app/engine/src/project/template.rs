//! Templates: a signal or a folder of signals, with `${parameters}` to fill in.

use leitstand_plugin_api::config::{Entry, Item, Node, Problems, Span};
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// The full name of the place where the template is used.
const SELF: &str = "self";
/// What all uses together may grow to: ten times what 100,000 signals need.
const MOST_BYTES: usize = 1 << 30;

#[derive(Deserialize)]
struct Keys {}

pub(super) struct Templates<'a> {
    /// `None` for one that is faulty, and reported.
    by_name: BTreeMap<&'a str, Option<Template<'a>>>,
    bytes_left: usize,
}

struct Template<'a> {
    body: &'a Node,
    defaults: &'a [Entry],
    parameters: BTreeSet<&'a str>,
}

impl<'a> Templates<'a> {
    pub(super) fn new(entries: &'a [Entry], problems: &mut Problems) -> Self {
        let by_name = entries
            .iter()
            .map(|entry| (entry.key.as_str(), Template::new(entry, problems)))
            .collect();
        Self { by_name, bytes_left: MOST_BYTES }
    }

    /// Whether the templates have grown past their limit, after which nothing more is expanded.
    pub(super) fn is_exhausted(&self) -> bool {
        self.bytes_left == 0
    }

    /// The body of the template `name`, filled in from `arguments` for its use at `path`.
    pub(super) fn expand(
        &mut self,
        name: &Node,
        path: &str,
        arguments: &Node,
        problems: &mut Problems,
    ) -> Option<Node> {
        let text: String = name.read(problems)?;
        let Some(template) = self.by_name.get(text.as_str()) else {
            problems.unknown(name.span, "template", &text, self.by_name.keys().copied());
            return None;
        };
        let template = template.as_ref()?;
        let own_name = Node { span: arguments.span, item: Item::Text(path.into()) };
        let given = template.defaults.iter().chain(arguments.entries());
        let values: HashMap<&str, &Node> = given
            .map(|entry| (entry.key.as_str(), &entry.node))
            .chain([(SELF, &own_name)])
            .collect();

        let unknown = report_unused(arguments.entries(), &template.parameters, problems);
        let missing: Vec<_> =
            template.parameters.iter().copied().filter(|name| !values.contains_key(name)).collect();
        if !missing.is_empty() {
            if unknown == 0 {
                problems.error(
                    name.span,
                    format!("the template `{text}` needs `{}`", missing.join("`, `")),
                );
            }
            return None;
        }
        let mut filler = Filler { values, bytes_left: &mut self.bytes_left, problems };
        let body = filler.node(template.body, true);
        if body.is_none() {
            self.bytes_left = 0;
            problems.error(
                name.span,
                format!("the templates grow beyond the limit of {} MiB here", MOST_BYTES >> 20),
            );
        }
        body
    }
}

impl<'a> Template<'a> {
    fn new(entry: &'a Entry, problems: &mut Problems) -> Option<Self> {
        entry.node.read_beside::<Keys>(&["signal", "defaults"], problems)?;
        let Some(body) = entry.node.get("signal").filter(|body| body.is_table()) else {
            let problem = problems
                .error(entry.span, format!("the template `{}` defines no signal", entry.key));
            problem.help(format!("add `[template.{}.signal.NAME]`", entry.key));
            return None;
        };
        let mut parameters = BTreeSet::new();
        find_parameters(body, &mut parameters);
        parameters.remove(SELF);
        let defaults = entry.node.get("defaults").map_or(&[][..], Node::entries);
        report_unused(defaults, &parameters, problems);
        Some(Self { body, defaults, parameters })
    }
}

/// Reports the entries that are no parameters, and counts them.
fn report_unused(entries: &[Entry], parameters: &BTreeSet<&str>, problems: &mut Problems) -> usize {
    let unused = entries.iter().filter(|entry| !parameters.contains(entry.key.as_str()));
    unused
        .map(|entry| {
            _ = problems.unknown(entry.span, "parameter", &entry.key, parameters.iter().copied())
        })
        .count()
}

/// The text before the first `${name}`, the name, and the text after it.
fn split_at_parameter(text: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = text.split_once("${")?;
    let (name, after) = rest.split_once('}')?;
    Some((before, name.trim(), after))
}

fn find_parameters<'a>(node: &'a Node, found: &mut BTreeSet<&'a str>) {
    match &node.item {
        Item::Text(text) => {
            let mut rest = text.as_str();
            while let Some((_, name, after)) = split_at_parameter(rest) {
                found.insert(name);
                rest = after;
            }
        }
        Item::List(nodes) => nodes.iter().for_each(|node| find_parameters(node, found)),
        _ => node.entries().iter().for_each(|entry| find_parameters(&entry.node, found)),
    }
}

/// Copies a body with its parameters filled in. Its methods fail when the limit is reached.
struct Filler<'a> {
    values: HashMap<&'a str, &'a Node>,
    bytes_left: &'a mut usize,
    problems: &'a mut Problems,
}

impl Filler<'_> {
    fn spend(&mut self, bytes: usize) -> Option<()> {
        *self.bytes_left = self.bytes_left.checked_sub(bytes)?;
        Some(())
    }

    /// An argument is copied with `fill` off: it is no template itself.
    fn node(&mut self, node: &Node, fill: bool) -> Option<Node> {
        self.spend(size_of::<Entry>())?;
        let item = match &node.item {
            Item::Text(text) if fill => return self.text(text, node.span),
            Item::Text(text) | Item::Cell { text, .. } => {
                self.spend(text.len()).map(|()| node.item.clone())?
            }
            Item::List(nodes) => {
                Item::List(nodes.iter().map(|node| self.node(node, fill)).collect::<Option<_>>()?)
            }
            Item::Table(entries) => {
                let entry = |entry: &Entry| {
                    self.spend(entry.key.len())?;
                    Some(Entry {
                        key: entry.key.clone(),
                        span: entry.span,
                        node: self.node(&entry.node, fill)?,
                    })
                };
                Item::Table(entries.iter().map(entry).collect::<Option<_>>()?)
            }
            plain => plain.clone(),
        };
        Some(Node { span: node.span, item })
    }

    fn text(&mut self, mut text: &str, span: Span) -> Option<Node> {
        // A parameter that stands alone keeps its type, and its place for errors.
        if let Some(("", name, "")) = split_at_parameter(text) {
            return self.node(self.values[name], false);
        }
        self.spend(text.len())?;
        let mut filled = String::new();
        while let Some((before, name, after)) = split_at_parameter(text) {
            let value = self.values[name];
            let piece = match &value.item {
                Item::Cell { text, number: Some(number) } if text.contains(',') => {
                    format!("{number:?}")
                }
                Item::Text(text) | Item::Cell { text, .. } => text.clone(),
                Item::Bool(on) => on.to_string(),
                Item::Int(int) => int.to_string(),
                Item::Float(float) => format!("{float:?}"),
                _ => {
                    let message =
                        format!("`{name}` goes into a text, so it cannot be a list or a table");
                    self.problems.error(value.span, message).related(span, "this text");
                    String::new()
                }
            };
            self.spend(piece.len())?;
            filled.extend([before, &piece]);
            text = after;
        }
        Some(Node { span, item: Item::Text(filled + text) })
    }
}
