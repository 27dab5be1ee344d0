//! Adds, copies, pastes and deletes elements. The clipboard has them as TOML.

use super::piping::{ENDS, loosened, points};
use super::{Change, Outcome, list, pair, unused};
use crate::screen::{Figure, Kind};
use egui::{Pos2, Vec2, vec2};
use std::collections::{BTreeMap, BTreeSet};
use toml_edit::{DocumentMut, InlineTable, Value};

impl Change<'_> {
    /// Adds an element with its middle near `centre`, and its corner on a grid.
    pub(in crate::editor) fn add(
        &mut self,
        keys: &InlineTable,
        centre: Pos2,
        grid: f32,
    ) -> Outcome {
        let kind =
            keys.get("kind").and_then(|it| Kind::parse(it.as_str()?)).ok_or("it has no kind")?;
        let size = keys.get("size").and_then(to_pair).unwrap_or(kind.usual_size());
        let corner = if kind.is_centred() { centre } else { centre - size / 2.0 };
        let at = (corner / grid).round() * grid;
        let place = match kind {
            Kind::Pipe => ("points", points(&[at, at + vec2(100.0, 0.0)])),
            _ => ("at", pair(at.to_vec2())),
        };
        let mut keys =
            Vec::from_iter(keys.iter().map(|(key, value)| (key, list::plain(value.clone()))));
        keys.insert(1, place);
        self.append(vec![InlineTable::from_iter(keys)])?;
        // A frame would hide what it is drawn round.
        if kind == Kind::Frame {
            let count = self.work.elements().len();
            let frames =
                self.work.elements().iter().take_while(|it| it.kind == Kind::Frame).count();
            self.keep(&Vec::from_iter((0..frames).chain([count]).chain(frames..count)));
        }
        Ok(())
    }

    /// The selection in the order of the file. A pipe lets go of ports that are left behind.
    pub(super) fn copies(&self) -> Vec<InlineTable> {
        let selected = BTreeSet::from_iter(self.selection.iter().copied());
        let copy = |place: &usize| {
            let mut keys = self.keys_of(*place)?;
            if let Figure::Pipe(pipe) = &self.work.elements()[*place].figure {
                let loose = [0, 1]
                    .map(|end| pipe.ends[end].as_ref().is_some_and(|it| !selected.contains(&it.0)));
                ENDS.into_iter()
                    .zip(loose)
                    .filter(|it| it.1)
                    .for_each(|(key, _)| _ = keys.remove(key));
                if loose.contains(&true) {
                    keys.insert("points", points(&loosened(pipe, loose)));
                }
            }
            Some(keys)
        };
        selected.iter().filter_map(copy).collect()
    }

    pub(in crate::editor) fn copy(&self) -> String {
        listing(&self.copies())
    }

    pub(in crate::editor) fn paste(&mut self, text: &str) -> Outcome {
        let list = text
            .parse::<DocumentMut>()
            .ok()
            .and_then(|mut it| it.remove("element")?.into_value().ok());
        let Some(Value::Array(list)) = list.map(list::plain) else {
            return Err("the clipboard has no elements of a screen".into());
        };
        let mut new = Vec::from_iter(list.iter().filter_map(|it| it.as_inline_table().cloned()));

        // It steps aside until it no longer lies just on an element.
        let place_of = |keys: &InlineTable| {
            to_pair(keys.get("at").or_else(|| keys.get("points")?.as_array()?.get(0))?)
        };
        let taken = Vec::from_iter(
            (0..self.work.elements().len()).filter_map(|it| place_of(&self.keys_of(it)?)),
        );
        let first = new.iter().find_map(place_of).unwrap_or_default();
        let by = (0_u8..100)
            .map(|it| Vec2::splat(20.0 * f32::from(it)))
            .find(|by| !taken.contains(&(first + *by)));

        let (mut ids, mut groups, mut taken_groups) =
            (BTreeMap::new(), BTreeMap::new(), self.group_names());
        for keys in &mut new {
            shift(keys, by.unwrap_or_default());
            change_text(keys, "id", |id| {
                ids.entry(id.to_string()).insert_entry(self.fresh_id(id)).get().clone()
            });
            change_text(keys, "group", |path| {
                let renamed = path.split('/').map(|name| {
                    let new = groups
                        .entry(name.to_string())
                        .or_insert_with(|| unused(name, |it| taken_groups.contains(it)));
                    taken_groups.insert(new.clone());
                    new.clone()
                });
                Vec::from_iter(renamed).join("/")
            });
        }
        for (keys, end) in (0..new.len()).flat_map(|place| ENDS.map(|end| (place, end))) {
            change_text(&mut new[keys], end, |name| {
                let renamed = name
                    .rsplit_once('.')
                    .and_then(|(id, port)| Some(format!("{}.{port}", ids.get(id)?)));
                renamed.unwrap_or(name.into())
            });
        }
        self.append(new)
    }

    /// Pipes that ended at what is deleted stay where they are.
    pub(in crate::editor) fn delete(&mut self) -> Outcome {
        let selected = BTreeSet::from_iter(self.selection.iter().copied());
        for (place, pipe) in self.pipes().filter(|(place, _)| !selected.contains(place)) {
            let loose = [0, 1]
                .map(|end| pipe.ends[end].as_ref().is_some_and(|it| selected.contains(&it.0)));
            if loose.contains(&true) {
                self.set_points(place, &loosened(pipe, loose));
                ENDS.into_iter()
                    .zip(loose)
                    .filter(|it| it.1)
                    .for_each(|(key, _)| self.unset(place, key));
            }
        }
        self.keep(&Vec::from_iter(
            (0..self.work.elements().len()).filter(|it| !selected.contains(it)),
        ));
        Ok(())
    }
}

pub(super) fn listing(elements: &[InlineTable]) -> String {
    let lines = elements.iter().map(|keys| format!("    {},\n", list::plain(keys.clone().into())));
    format!("element = [\n{}]\n", String::from_iter(lines))
}

fn to_pair(value: &Value) -> Option<Vec2> {
    let number = |index| {
        let value = value.as_array()?.get(index)?;
        Some(value.as_float().or(value.as_integer().map(|it| it as f64))? as f32)
    };
    Some(vec2(number(0)?, number(1)?))
}

pub(super) fn shift(keys: &mut InlineTable, by: Vec2) {
    for (key, value) in keys.iter_mut() {
        let places = match key.get() {
            "at" => vec![value],
            "points" => value.as_array_mut().into_iter().flat_map(|it| it.iter_mut()).collect(),
            _ => continue,
        };
        for place in places {
            to_pair(place).into_iter().for_each(|at| *place = pair(at + by));
        }
    }
}

fn change_text(keys: &mut InlineTable, key: &str, change: impl FnOnce(&str) -> String) {
    if let Some(new) = keys.get(key).and_then(Value::as_str).map(change) {
        keys.insert(key, new.into());
    }
}
