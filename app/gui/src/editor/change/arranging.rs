//! Moves, resizes, turns, aligns, stacks and groups the selection.

use super::{Change, Outcome, number, pair, unused};
use crate::screen::{Element, Figure, Kind, Placement};
use egui::{Pos2, Rect, Vec2};
use std::collections::{BTreeMap, BTreeSet};

/// A line of an element's bounds: the axis, and the share of the way along it.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::editor) struct Edge(pub(in crate::editor) usize, pub(in crate::editor) f32);

impl Edge {
    fn of(self, rect: Rect) -> f32 {
        egui::lerp(rect.min[self.0]..=rect.max[self.0], self.1)
    }
}

/// The bounds of them all. A pipe counts only with its own points, unless there is nothing else.
pub(in crate::editor) fn extent<'a>(elements: impl Iterator<Item = &'a Element> + Clone) -> Rect {
    let own = |element: &Element| match &element.figure {
        Figure::Pipe(pipe) => Rect::from_points(&pipe.points),
        _ => element.bounds(),
    };
    let bounds = elements.clone().map(own).fold(Rect::NOTHING, Rect::union);
    if bounds.is_finite() {
        bounds
    } else {
        elements.map(Element::bounds).fold(Rect::NOTHING, Rect::union)
    }
}

impl Change<'_> {
    /// Takes an element to where `map` puts it, with a new size.
    pub(super) fn relocate(
        &mut self,
        place: usize,
        element: &Element,
        size: Vec2,
        map: impl Fn(Pos2) -> Pos2,
    ) {
        let size = size.round().max(Vec2::splat(4.0));
        let at = match &element.figure {
            Figure::Pipe(pipe) => {
                return self
                    .set_points(place, &Vec::from_iter(pipe.points.iter().map(|it| map(*it))));
            }
            _ if element.kind == Kind::Pipe => return,
            Figure::Text { at, .. } => map(*at),
            _ if element.kind.is_centred() => map(element.rect.center()),
            _ if size == element.rect.size().round() => {
                map(element.rect.center()) - element.rect.size() / 2.0
            }
            _ => map(element.rect.center()) - size / 2.0,
        };
        self.set_unless_parameter(place, "at", pair(at.to_vec2()));
        if element.kind != Kind::Text && size != element.rect.size().round() {
            self.set_unless_parameter(place, "size", pair(size));
        }
    }

    fn shift_some(&mut self, elements: &[(usize, &Element)], by: Vec2) {
        for (place, element) in elements.iter().filter(|_| by != Vec2::ZERO) {
            self.relocate(*place, element, element.rect.size(), |point| point + by);
        }
    }

    pub(in crate::editor) fn shift(&mut self, by: Vec2) -> Outcome {
        self.shift_some(&self.selected(), by);
        Ok(())
    }

    /// Stretches the selection as `old` becomes `new`. Both lie in `frame`, which is that of a
    /// single element, or else the sheet's.
    pub(in crate::editor) fn stretch(&mut self, frame: Placement, old: Rect, new: Rect) -> Outcome {
        let factor = new.size().max(Vec2::ONE) / old.size().max(Vec2::ONE);
        let map = |point| frame * (new.min + (frame.inverse() * point - old.min) * factor);
        for (place, element) in self.selected() {
            let along = frame.inverse().turn * element.sheet_from_own().turn * Vec2::X;
            let factor = if along.x.abs() < along.y.abs() { factor.yx() } else { factor };
            self.relocate(place, element, element.rect.size() * factor, map);
        }
        Ok(())
    }

    /// Clockwise round the middle of the selection.
    pub(in crate::editor) fn turn(&mut self, degrees: f32) -> Outcome {
        let selected = self.selected();
        let pivot = match selected[..] {
            [(_, only)] => only.pivot(),
            _ => extent(self.work.selected()).center().round(),
        };
        let turn = Placement::turned(degrees, pivot);
        for (place, element) in selected {
            let is_upright =
                matches!(element.kind, Kind::Trend | Kind::Array | Kind::Panel | Kind::Instrument);
            if self.selection.len() == 1 && (is_upright || element.look.rotation.is_some()) {
                return Err(if is_upright {
                    "this kind of element stays upright"
                } else {
                    "its rotation follows an expression"
                }
                .into());
            }
            self.relocate(place, element, element.rect.size(), |point| turn * point);
            if element.kind != Kind::Pipe && !is_upright && element.look.rotation.is_none() {
                let old = self.get(place, "rotation").and_then(|it| {
                    it.as_float()
                        .or(it.as_integer().map(|it| it as f64))
                        .or_else(|| it.as_str()?.parse().ok())
                });
                match (old.unwrap_or(0.0) as f32 + degrees).rem_euclid(360.0) {
                    0.0 => self.unset(place, "rotation"),
                    angle => self.set_unless_parameter(place, "rotation", number(angle)),
                }
            }
        }
        Ok(())
    }

    /// What moves as one: each group, and each other element but pipes between ports.
    fn units(&self, least: usize) -> Result<Vec<(Rect, Vec<usize>)>, String> {
        let mut units = BTreeMap::<_, Vec<_>>::new();
        for (place, element) in self.selected() {
            let group = element.group.split('/').next().filter(|it| !it.is_empty());
            if !matches!(&element.figure, Figure::Pipe(pipe) if pipe.points.is_empty()) {
                units.entry(group.ok_or(place)).or_default().push((place, element));
            }
        }
        if units.len() < least {
            return Err(format!("select {least} elements or groups at least"));
        }
        Ok(units
            .into_values()
            .map(|unit| (extent(unit.iter().map(|it| it.1)), unit.iter().map(|it| it.0).collect()))
            .collect())
    }

    /// Moves each unit along an axis.
    fn shift_units(&mut self, axis: usize, moves: Vec<(f32, Vec<usize>)>) -> Outcome {
        for (length, places) in moves {
            let unit = Vec::from_iter(
                places.into_iter().map(|place| (place, &self.work.elements()[place])),
            );
            self.shift_some(&unit, [Vec2::X, Vec2::Y][axis] * length.round());
        }
        Ok(())
    }

    pub(in crate::editor) fn align(&mut self, edge: Edge) -> Outcome {
        let units = self.units(2)?;
        let line = edge.of(units.iter().map(|unit| unit.0).fold(Rect::NOTHING, Rect::union));
        let moves =
            units.iter().map(|(bounds, unit)| (line - edge.of(*bounds), unit.clone())).collect();
        self.shift_units(edge.0, moves)
    }

    /// Makes the gaps along an axis equal.
    pub(in crate::editor) fn spread(&mut self, axis: usize) -> Outcome {
        let mut units = self.units(3)?;
        units.sort_by(|a, b| a.0.center()[axis].total_cmp(&b.0.center()[axis]));
        let (mut next, end) = (units[0].0.min[axis], units[units.len() - 1].0.max[axis]);
        let taken: f32 = units.iter().map(|unit| unit.0.size()[axis]).sum();
        let gap = (end - next - taken) / (units.len() - 1) as f32;
        let moves = units.iter().map(|(bounds, unit)| {
            let start = next;
            next += bounds.size()[axis] + gap;
            (start - bounds.min[axis], unit.clone())
        });
        self.shift_units(axis, moves.collect())
    }

    pub(in crate::editor) fn stack(&mut self, is_on_top: bool) -> Outcome {
        let selected = BTreeSet::from_iter(self.selection.iter().copied());
        let mut order = Vec::from_iter(0..self.work.elements().len());
        order.sort_by_key(|place| selected.contains(place) == is_on_top);
        self.keep(&order);
        Ok(())
    }

    pub(super) fn group_names(&self) -> BTreeSet<String> {
        self.work.elements().iter().flat_map(|it| it.group.split('/')).map(String::from).collect()
    }

    pub(in crate::editor) fn group(&mut self) -> Outcome {
        let taken = self.group_names();
        let name = unused("group1", |name| taken.contains(name));
        for (place, element) in self.selected() {
            self.set(place, "group", format!("{name}/{}", element.group).trim_end_matches('/'));
        }
        Ok(())
    }

    pub(in crate::editor) fn ungroup(&mut self) -> Outcome {
        for (place, element) in self.selected() {
            match element.group.split_once('/') {
                Some((_, inner)) => self.set(place, "group", inner),
                None => self.unset(place, "group"),
            }
        }
        Ok(())
    }
}
