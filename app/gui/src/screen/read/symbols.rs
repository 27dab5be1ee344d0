//! Reusable symbols, and their uses.

use super::keys::{FaceplateKeys, Names, SymbolKeys, UseKeys};
use super::{MOST_BYTES, Reader};
use crate::screen::parameters::DECLARING;
use crate::screen::{Arguments, Click, Element, Figure, Kind, Plate, Sheet, Symbol};
use egui::vec2;
use leitstand_engine::project::is_within;
use leitstand_plugin_api::config::{Entry, Node, Problems};
use std::sync::Arc;

const MOST_NESTING: usize = 8;

/// A symbol's file with its parameters filled in.
pub(crate) struct Filled {
    title: Option<String>,
    equipment: Option<String>,
    pub(crate) symbol: Symbol,
    pub(crate) faceplate: Option<Sheet>,
}

impl Reader<'_> {
    pub(crate) fn check_symbol(self, name: &str) {
        if let Some(Some(node)) = self.library.symbols.get(name) {
            self.example(name, node);
        }
    }

    /// Reads a symbol with the values that it names itself.
    pub(crate) fn example(mut self, name: &str, node: &Node) -> Option<Filled> {
        for table in DECLARING.iter().filter_map(|key| node.get(key)) {
            table.read::<Names>(self.problems);
        }
        self.filled(name, node, &Arguments::examples(node))
    }

    /// The faceplate of a use that was read with an earlier edition of the project.
    pub(crate) fn plate(mut self, node: &Node) -> Option<Arc<Plate>> {
        let mut element = super::blank(node);
        self.element(node, &mut element);
        match element.on_click {
            Some(Click::Plate(plate)) if !self.problems.has_errors() => Some(plate),
            _ => None,
        }
    }

    fn filled(&mut self, name: &str, node: &Node, arguments: &Arguments<'_>) -> Option<Filled> {
        let mut body = Vec::new();
        for Entry { key, span, node } in
            node.entries().iter().filter(|it| !DECLARING.contains(&&*it.key))
        {
            let Some(node) = arguments.fill(node, &mut self.bytes_left, self.problems) else {
                self.exhaust(
                    *span,
                    format!("the symbols of a screen grow beyond {} MiB here", MOST_BYTES >> 20),
                );
                return None;
            };
            body.push(Entry { key: key.clone(), span: *span, node });
        }
        let node = Node::table(node.span, body);
        let others = ["parameters", "defaults", "element", "faceplate"];
        let keys: SymbolKeys = node.read_beside(&others, self.problems).unwrap_or_default();
        self.within.push(name.into());
        let sheet = self.sheet(&node, keys.size.map_or(Kind::Symbol.usual_size(), |size| size.0));
        let faceplate = node.get("faceplate").map(|node| {
            let keys: FaceplateKeys =
                node.read_beside(&["element"], self.problems).unwrap_or_default();
            self.sheet(node, keys.size.map_or(vec2(300.0, 200.0), |size| size.0))
        });
        self.within.pop();
        let ports = keys.ports.into_iter().map(|(name, at)| (name, at.0)).collect();
        let equipment = keys.equipment.and_then(|name| self.subject(name));
        Some(Filled { title: keys.title, equipment, symbol: Symbol { sheet, ports }, faceplate })
    }

    pub(super) fn symbol(
        &mut self,
        node: &Node,
        UseKeys { symbol: name, .. }: UseKeys,
        element: &mut Element,
    ) -> Option<Figure> {
        let library = self.library;
        let Some(file) = library.symbols.get(&name.value) else {
            self.problems.unknown(
                name.span,
                "symbol",
                &name,
                library.symbols.keys().map(String::as_str),
            );
            return None;
        };
        let file = file.as_ref()?;
        // What goes round in a circle would be reported at each of its very many uses.
        if self.within.contains(&name.value) {
            self.exhaust(name.span, format!("the symbol `{}` is made of itself", name.value));
            return None;
        } else if self.within.len() >= MOST_NESTING {
            self.exhaust(name.span, format!("symbols nest {MOST_NESTING} deep at most"));
            return None;
        }
        let arguments = self.arguments(file, node)?;

        let outer = std::mem::take(self.problems);
        let filled = self.filled(&name, file, &arguments);
        let inner = std::mem::replace(self.problems, outer);
        self.report_for_use(&inner, node);
        let Filled { title, equipment, mut symbol, faceplate } = filled?;

        if node.get("size").is_none() {
            element.rect.max = element.rect.min + symbol.sheet.size;
        }
        element.label =
            equipment.as_ref().map(|it| self.title_of(it)).or(title).unwrap_or(name.value);
        element.on_click = faceplate.filter(|sheet| !sheet.elements.is_empty()).map(|sheet| {
            let label = node.get("label").and_then(|it| it.read(&mut Problems::default()));
            let title = label.unwrap_or(element.label.clone());
            Click::Plate(Arc::new(Plate {
                title,
                equipment: equipment.clone(),
                sheet,
                node: node.clone(),
            }))
        });
        // It is one thing to the operator, with one faceplate and one badge.
        for part in &mut symbol.sheet.elements {
            if equipment.is_some() || element.on_click.is_some() {
                part.on_click.take_if(|click| matches!(click, Click::Faceplate(_)));
            }
            part.subject.take_if(|own| equipment.as_ref().is_some_and(|it| is_within(own, it)));
        }
        element.subject = equipment;
        Some(Figure::Symbol(symbol))
    }

    /// A use must give each of the `parameters`: the example would show another machine.
    fn arguments<'n>(&mut self, file: &'n Node, node: &'n Node) -> Option<Arguments<'n>> {
        let mut arguments = Arguments::examples(file);
        let given = node.get("with").map_or(&[][..], Node::entries);
        let mut is_sound = true;
        for entry in given {
            match arguments.0.get_mut(entry.key.as_str()) {
                Some(value) => *value = &entry.node,
                None => {
                    self.problems.unknown(
                        entry.span,
                        "parameter",
                        &entry.key,
                        arguments.0.keys().copied(),
                    );
                    is_sound = false;
                }
            }
        }
        let needed =
            file.get("parameters").map_or(&[][..], Node::entries).iter().map(|it| it.key.as_str());
        let missing = Vec::from_iter(needed.filter(|key| given.iter().all(|it| it.key != *key)));
        if is_sound && !missing.is_empty() {
            return self.fail(
                node.span,
                format!("this symbol needs `{}` in `with`", missing.join("`, `")),
            );
        }
        is_sound.then_some(arguments)
    }

    fn report_for_use(&mut self, inner: &Problems, node: &Node) {
        for problem in inner.iter() {
            let copy = self.problems.error(problem.span, "");
            copy.clone_from(problem);
            if problem.span.file != node.span.file {
                copy.related(node.span, "for this use");
            }
        }
    }
}
