//! Walks the tables below `[signal]`, and tells folders, signals and uses of templates apart.

use super::template::Templates;
use leitstand_plugin_api::config::{Entry, Item, Node, Problems, Span};
use std::collections::HashMap;

const MOST_SIGNALS: usize = 1_000_000;
const DEEPEST_TEMPLATE: usize = 8;
const LONGEST_NAME: usize = 255;

pub(super) struct Tree {
    /// Keyed by full name, in the order of the files.
    pub(super) signals: Vec<Entry>,
    pub(super) folder_texts: HashMap<String, String>,
}

/// `None` if a limit was reached.
pub(super) fn flatten(
    roots: Vec<Entry>,
    templates: &[Entry],
    problems: &mut Problems,
) -> Option<Tree> {
    let mut walker = Walker {
        templates: Templates::new(templates, problems),
        problems,
        tree: Tree { signals: Vec::new(), folder_texts: HashMap::new() },
        defined: HashMap::new(),
        expanding: Vec::new(),
    };
    for entry in roots {
        walker.entry("", entry)?;
    }
    Some(walker.tree)
}

struct Walker<'a> {
    templates: Templates<'a>,
    problems: &'a mut Problems,
    tree: Tree,
    defined: HashMap<String, Span>,
    /// The names of the templates that are being expanded, outermost first.
    expanding: Vec<Item>,
}

/// A key that says something about its table, unlike a table of the same name inside it.
fn has_setting(node: &Node, key: &str) -> bool {
    node.get(key).is_some_and(|value| !value.is_table())
}

impl Walker<'_> {
    fn entry(&mut self, folder: &str, Entry { key, span, node }: Entry) -> Option<()> {
        let path = if folder.is_empty() { key.clone() } else { format!("{folder}.{key}") };
        let is_bad = |part: &str| {
            part.is_empty()
                || part.trim() != part
                || part.contains(|c: char| c == '`' || c.is_control())
        };
        if !node.is_table() {
            self.problems
                .error(span, format!("`{key}` is not a signal"))
                .help("a signal is a table with a `type`");
        } else if key.split('.').any(is_bad) || path.chars().count() > LONGEST_NAME {
            let problem = self.problems.error(span, "this cannot be the name of a signal");
            problem.help(format!("a name has 1 to {LONGEST_NAME} characters and no backtick, and dots only between its parts"));
        } else {
            return self.table(path, span, node);
        }
        Some(())
    }

    fn table(&mut self, path: String, span: Span, node: Node) -> Option<()> {
        if has_setting(&node, "template") {
            return self.template(path, span, node);
        }
        // A signal that lacks its type has settings that no folder has.
        let has_settings =
            node.entries().iter().any(|entry| entry.key != "text" && !entry.node.is_table());
        let has_source = node.get("source").is_some_and(|source| has_setting(source, "device"));
        let has_signals = || node.entries().iter().any(|entry| has_setting(&entry.node, "type"));
        if has_setting(&node, "type") || has_source || (has_settings && !has_signals()) {
            return self.signal(Entry { key: path, span, node });
        }

        let Item::Table(entries) = node.item else { return Some(()) };
        if entries.is_empty() {
            self.problems
                .warning(span, format!("`{path}` has no `type`, so it is an empty folder"));
        }
        for entry in entries {
            if entry.key == "text" && !entry.node.is_table() {
                self.tree
                    .folder_texts
                    .extend(entry.node.read(self.problems).map(|text| (path.clone(), text)));
            } else {
                self.entry(&path, entry)?;
            }
        }
        Some(())
    }

    fn template(&mut self, path: String, span: Span, mut node: Node) -> Option<()> {
        let name = node.take("template")?;
        // Signals below a use of a template join those that it brings.
        let is_member = |entry: &mut Entry| {
            has_setting(&entry.node, "type") || has_setting(&entry.node, "template")
        };
        let Item::Table(entries) = &mut node.item else { return Some(()) };
        let members: Vec<_> = entries.extract_if(.., is_member).collect();
        if self.expanding.contains(&name.item) {
            self.problems.error(name.span, "this template uses itself");
        } else if self.expanding.len() >= DEEPEST_TEMPLATE {
            self.problems
                .error(name.span, format!("templates may nest {DEEPEST_TEMPLATE} levels deep"));
        } else if let Some(body) = self.templates.expand(&name, &path, &node, self.problems) {
            self.expanding.push(name.item);
            self.table(path.clone(), span, body)?;
            self.expanding.pop();
        }
        (!self.templates.is_exhausted()).then_some(())?;
        members.into_iter().try_for_each(|member| self.entry(&path, member))
    }

    fn signal(&mut self, entry: Entry) -> Option<()> {
        if self.tree.signals.len() == MOST_SIGNALS {
            self.problems.error(entry.span, format!("a plant may have {MOST_SIGNALS} signals"));
            return None;
        }
        match self.defined.insert(entry.key.clone(), entry.span) {
            Some(first) => {
                let message = format!("the signal `{}` is defined twice", entry.key);
                self.problems.error(entry.span, message).related(first, "first here");
            }
            None => self.tree.signals.push(entry),
        }
        Some(())
    }
}
