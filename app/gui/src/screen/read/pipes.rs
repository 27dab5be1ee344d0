//! Pipes, and the ports that they join.

use super::Reader;
use super::keys::{Name, PipeKeys};
use crate::screen::route::{self, Stop};
use crate::screen::{Element, Figure, Pipe};
use egui::Rect;
use leitstand_plugin_api::Type;
use leitstand_plugin_api::config::{Node, Problems};
use std::collections::BTreeMap;

const MOST_POINTS: usize = 10_000;

impl Reader<'_> {
    /// It is laid once all elements are read.
    pub(super) fn pipe(&mut self, node: &Node, keys: PipeKeys) -> Option<Figure> {
        let flowing = self.expression(keys.flowing.as_ref(), Some(Type::Float));
        let mut points = Vec::from_iter(keys.points.iter().flat_map(|it| &it.value).map(|at| at.0));
        points.dedup();
        let span = keys.points.map_or(node.span, |points| points.span);
        if points.len() + keys.from.iter().chain(&keys.to).count() < 2 {
            return self
                .fail(span, "a pipe needs two different points, or ports in `from` and `to`");
        } else if points.len() > MOST_POINTS {
            return self.fail(span, format!("a pipe has room for {MOST_POINTS} points"));
        }
        Some(Figure::Pipe(Pipe {
            ends: [None, None],
            route: points.clone(),
            points,
            medium: keys.medium.unwrap_or_default(),
            flowing,
            arrow: keys.arrow.unwrap_or_default(),
        }))
    }

    pub(super) fn lay_pipes(&mut self, nodes: &[Node], elements: &mut [Element]) {
        let mut ids = BTreeMap::new();
        for (place, (element, node)) in elements.iter_mut().zip(nodes).enumerate() {
            if !element.id.is_empty() && *ids.entry(element.id.clone()).or_insert(place) != place {
                let span = node.get("id").unwrap_or(node).span;
                self.blaming(element, |it, element| {
                    it.fail(span, format!("the id `{}` is taken", element.id))
                });
            }
        }
        for (place, node) in nodes.iter().enumerate().take(elements.len()) {
            if !matches!(elements[place].figure, Figure::Pipe(_)) {
                continue;
            }
            let mut element = std::mem::replace(&mut elements[place], super::blank(node));
            self.blaming(&mut element, |reader, element| {
                let ends = ["from", "to"].map(|key| {
                    let name: Name = node.get(key)?.read(&mut Problems::default())?;
                    reader.end(&name, &ids, elements)
                });
                lay(element, ends)
            });
            elements[place] = element;
        }
    }

    fn end(
        &mut self,
        name: &Name,
        ids: &BTreeMap<String, usize>,
        elements: &[Element],
    ) -> Option<End> {
        let Some((id, port)) = name.rsplit_once('.') else {
            return self.fail(
                name.span,
                "a port is written as an element's `id`, a dot and its name: `pump1.out`",
            );
        };
        let Some(&place) = ids.get(id) else {
            self.problems.unknown(name.span, "id", id, ids.keys().map(String::as_str));
            return None;
        };
        let (element, ports) = (&elements[place], elements[place].ports());
        let stop = match ports.iter().find(|it| it.name == port) {
            Some(port) => port.stop(),
            // Its own error is reported.
            None if matches!(element.figure, Figure::Faulty) => Stop::free(element.rect.center()),
            None => {
                self.problems.unknown(
                    name.span,
                    "port",
                    port,
                    ports.iter().map(|it| it.name.as_str()),
                );
                return None;
            }
        };
        Some(((place, port.into()), stop))
    }
}

type End = ((usize, String), Stop);

fn lay(element: &mut Element, [from, to]: [Option<End>; 2]) -> Option<()> {
    let Figure::Pipe(pipe) = &mut element.figure else { return None };
    if from.is_some() || to.is_some() {
        let stop = |end: &Option<End>| end.as_ref().map(|(_, stop)| *stop);
        let between = pipe.points.iter().copied().map(Stop::free);
        pipe.route = route::through(&Vec::from_iter(
            stop(&from).into_iter().chain(between).chain(stop(&to)),
        ));
    }
    pipe.ends = [from, to].map(|end| end.map(|(port, _)| port));
    if !pipe.route.is_empty() {
        element.rect = Rect::from_points(&pipe.route);
    }
    Some(())
}
