//! Lays pipes, and keeps them tied to their ports.

use super::{Change, Outcome, pair};
use crate::screen::route::{self, CLEARANCE, Stop};
use crate::screen::{Figure, Kind, Pipe, Port};
use egui::Pos2;
use toml_edit::{Array, InlineTable, Value};

pub(super) const ENDS: [&str; 2] = ["from", "to"];

/// Where a pipe ends.
#[derive(Clone, PartialEq)]
pub(in crate::editor) enum End {
    /// The place of an element, and the name of its port.
    Port(usize, String),
    Free(Pos2),
}

pub(super) fn points(points: &[Pos2]) -> Value {
    Array::from_iter(points.iter().map(|point| pair(point.to_vec2()))).into()
}

/// The points of a pipe whose `loose` ends stay where they are, without their ports.
pub(super) fn loosened(pipe: &Pipe, loose: [bool; 2]) -> Vec<Pos2> {
    let is_tied = |end: usize| usize::from(pipe.ends[end].is_some() && !loose[end]);
    pipe.route
        .get(is_tied(0)..pipe.route.len().saturating_sub(is_tied(1)))
        .unwrap_or_default()
        .into()
}

impl<'a> Change<'a> {
    pub(super) fn pipes(&self) -> impl Iterator<Item = (usize, &'a Pipe)> + use<'a> {
        self.work.elements().iter().enumerate().filter_map(|(place, element)| {
            match &element.figure {
                Figure::Pipe(pipe) => Some((place, pipe)),
                _ => None,
            }
        })
    }

    fn pipe(&self, place: usize) -> Result<&'a Pipe, String> {
        Ok(self.pipes().find(|pipe| pipe.0 == place).ok_or("this is no pipe")?.1)
    }

    pub(super) fn set_points(&mut self, place: usize, new: &[Pos2]) {
        match new {
            [] => self.unset(place, "points"),
            _ => self.set_unless_parameter(place, "points", points(new)),
        }
    }

    /// As `from` and `to` have it. An element without an id gets one.
    fn port_name(&mut self, place: usize, port: &str) -> String {
        let element = &self.work.elements()[place];
        let id = self.get(place, "id").and_then(|it| it.as_str()).map(String::from).unwrap_or_else(
            || {
                let subject = element
                    .subject
                    .as_ref()
                    .filter(|_| element.kind.is_centred() && !self.work.is_symbol);
                let like = subject
                    .and_then(|it| it.rsplit('.').next())
                    .map_or(element.kind.name(), String::from);
                let id = self.fresh_id(&like);
                self.set(place, "id", &id);
                id
            },
        );
        format!("{id}.{port}")
    }

    pub(in crate::editor) fn connect(&mut self, ends: [&End; 2]) -> Outcome {
        let mut keys = InlineTable::from_iter([("kind", "pipe")]);
        for (key, end) in ENDS.into_iter().zip(ends) {
            match end {
                End::Port(place, port) => {
                    keys.insert(key, self.port_name(*place, port).into());
                    let element = &self.work.elements()[*place];
                    if matches!(element.kind, Kind::Breaker | Kind::Lamp | Kind::Instrument) {
                        keys.insert("medium", "wire".into());
                    }
                }
                End::Free(at) => _ = keys.insert("points", points(&[*at])),
            }
        }
        self.append(vec![keys])
    }

    /// From the first of two selected elements to the second, by the ports that suit best.
    pub(in crate::editor) fn connect_selected(&mut self) -> Outcome {
        let [(first, a), (second, b)] = self.selected()[..] else {
            return Err("select two elements".into());
        };
        let cost = |(from, to): &(Port, Port)| {
            let route = route::through(&[from.stop(), to.stop()]);
            let length: f32 = route.windows(2).map(|pair| pair[0].distance(pair[1]) + 40.0).sum();
            length as i32 + 10_000 * (i32::from(from.name == "in") + i32::from(to.name == "out"))
        };
        let pairs = a
            .ports()
            .into_iter()
            .flat_map(|from| b.ports().into_iter().map(move |to| (from.clone(), to)));
        let (from, to) = pairs.min_by_key(cost).ok_or("one of the two has no ports")?;
        self.connect([&End::Port(first, from.name), &End::Port(second, to.name)])
    }

    /// `end` is 0 for the start, and 1 for the end.
    pub(in crate::editor) fn move_end(&mut self, place: usize, end: usize, to: &End) -> Outcome {
        let pipe = self.pipe(place)?;
        // Seen from the other end, so that the moved one comes last.
        let mut kept = pipe.points.clone();
        if end == 0 {
            kept.reverse();
        }
        if pipe.ends[end].is_none() {
            kept.pop();
        }
        // The last corner is found anew.
        if kept.len() > usize::from(pipe.ends[1 - end].is_none()) && pipe.ends[end].is_none() {
            kept.pop();
        }
        match to {
            End::Port(element, port) => {
                let name = self.port_name(*element, port);
                self.set(place, ENDS[end], name);
            }
            End::Free(at) => {
                self.unset(place, ENDS[end]);
                kept.push(*at);
                if pipe.ends[1 - end].is_none() {
                    kept = route::through(&Vec::from_iter(kept.into_iter().map(Stop::free)));
                }
            }
        }
        if end == 0 {
            kept.reverse();
        }
        self.set_points(place, &kept);
        Ok(())
    }

    /// Slides one straight piece of a pipe sideways, until it is level with `to`.
    pub(in crate::editor) fn slide(&mut self, place: usize, piece: usize, to: Pos2) -> Outcome {
        let pipe = self.pipe(place)?;
        let Some(&[a, b]) = pipe.route.get(piece..piece + 2) else { return Ok(()) };
        let along = (b - a).normalized();
        let by = along.rot90() * (to - a).dot(along.rot90());
        // A piece that leaves a port keeps a stub.
        let stub = along * CLEARANCE.min(a.distance(b) / 3.0);
        let (mut route, is_last) = (pipe.route.clone(), piece + 2 == pipe.route.len());
        let start = if piece == 0 && pipe.ends[0].is_some() {
            vec![a, a + stub, a + stub + by]
        } else {
            vec![a + by]
        };
        let end = if is_last && pipe.ends[1].is_some() {
            vec![b - stub + by, b - stub, b]
        } else {
            vec![b + by]
        };
        route.splice(piece..piece + 2, start.into_iter().chain(end));
        route.dedup();
        let [first, last] = [0, 1].map(|end| usize::from(pipe.ends[end].is_some()));
        self.set_points(place, route.get(first..route.len() - last).unwrap_or_default());
        Ok(())
    }

    /// Forgets the corners of the selected pipes.
    pub(in crate::editor) fn straighten(&mut self) -> Outcome {
        for (place, pipe) in
            self.pipes().filter(|(place, _)| self.work.focus.selection.contains(place))
        {
            let free = [pipe.route.first(), pipe.route.last()].into_iter().zip(&pipe.ends);
            let free =
                free.filter_map(|(at, end)| at.filter(|_| end.is_none())).copied().map(Stop::free);
            self.set_points(place, &route::through(&Vec::from_iter(free)));
        }
        Ok(())
    }

    /// Gives an element another id, or none, and tells its pipes.
    pub(in crate::editor) fn rename(&mut self, place: usize, id: &str) -> Outcome {
        if id != self.work.elements()[place].id && !id.is_empty() && self.ids.contains(id) {
            return Err(format!("the id `{id}` is taken"));
        }
        for (pipe_place, pipe) in self.pipes() {
            for (key, end) in ENDS.into_iter().zip(&pipe.ends) {
                match end.as_ref().filter(|(element, _)| *element == place) {
                    Some(_) if id.is_empty() => return Err("a pipe needs this id".into()),
                    Some((_, port)) => self.set(pipe_place, key, format!("{id}.{port}")),
                    None => {}
                }
            }
        }
        if id.is_empty() {
            self.unset(place, "id")
        } else {
            self.set(place, "id", id)
        }
        Ok(())
    }
}
