//! What a signal means to the element on which it is dropped.

use super::extracting::{Parameter, generalize};
use super::{Change, Outcome};
use crate::editor::completion::spelling;
use crate::screen::{Arguments, Kind};
use egui::Pos2;
use leitstand_plugin_api::config::Item;
use leitstand_plugin_api::{SignalInfo, Type};
use toml_edit::{Array, InlineTable};

impl Change<'_> {
    /// In a symbol, with `${parameters}` in the place of their examples.
    fn general(&self, text: &str) -> String {
        let examples = Arguments::examples(&self.work.drawing.node).0.into_iter();
        let parameters = examples.filter_map(|(name, value)| match &value.item {
            Item::Text(value) => Some(Parameter { name: name.into(), value: value.clone() }),
            _ => None,
        });
        generalize(text, &Vec::from_iter(parameters))
    }

    /// Adds an element that shows the signal.
    pub(in crate::editor) fn show(
        &mut self,
        signal: &SignalInfo,
        centre: Pos2,
        grid: f32,
    ) -> Outcome {
        let kind = if signal.ty == Type::Array { "array" } else { "value" };
        self.add(
            &InlineTable::from_iter([("kind", kind), ("signal", &self.general(&signal.name))]),
            centre,
            grid,
        )
    }

    pub(in crate::editor) fn bind_selected(&mut self, signal: &SignalInfo) -> Outcome {
        self.selected().into_iter().try_for_each(|(place, _)| self.bind(place, signal))
    }

    pub(in crate::editor) fn bind(&mut self, place: usize, signal: &SignalInfo) -> Outcome {
        let (kind, project) = (self.work.elements()[place].kind, &self.work.project);
        let (name, term) = (self.general(&signal.name), self.general(&spelling(&signal.name)));
        let (is_bool, is_number) = (signal.ty == Type::Bool, signal.ty.is_number());
        let range = signal.range.filter(|_| is_number);
        let need = |holds: bool, what: &str| match holds {
            true => Ok(()),
            false => {
                Err(format!("this {} needs {what}, which `{}` is not", kind.name(), signal.name))
            }
        };
        let folder = signal.name.rsplit_once('.').map(|(folder, _)| folder);
        self.selection =
            if self.selection.contains(&place) { self.selection.clone() } else { vec![place] };
        match kind {
            Kind::Value | Kind::Instrument => self.set(place, "signal", name),
            Kind::Tank | Kind::Bar | Kind::Gauge | Kind::Slider => {
                need(range.is_some(), "a number with a `range`")?;
                need(
                    kind != Kind::Slider || project.abilities.is_writable(signal.id),
                    "a signal that can be written",
                )?;
                self.set(place, "signal", name);
            }
            Kind::Array => {
                need(signal.ty == Type::Array, "an array")?;
                self.set(place, "signal", name);
            }
            Kind::Button => {
                need(project.abilities.is_writable(signal.id), "a signal that can be written")?;
                self.set(place, "signal", name);
                match signal.states.last() {
                    Some(state) => self.set(place, "value", state),
                    None if is_bool => self.set(place, "value", true),
                    None if is_number => {
                        self.set(place, "value", range.map_or(0, |it| it[0].ceil() as i64))
                    }
                    None => self.set(place, "value", ""),
                }
            }
            Kind::Trend | Kind::Table => {
                need(kind == Kind::Table || is_bool || is_number, "a number or a bool")?;
                let mut list: Array = self
                    .get(place, "signals")
                    .and_then(|it| it.as_array())
                    .cloned()
                    .unwrap_or_default();
                if list.iter().all(|it| it.as_str() != Some(&name)) {
                    list.push(name);
                }
                self.set(place, "signals", list);
            }
            Kind::Text => self.set(place, "text", term),
            Kind::Pipe => {
                need(is_bool || is_number, "a number or a bool")?;
                self.set(place, "flowing", term);
            }
            Kind::Shape | Kind::Picture | Kind::Frame => match range {
                Some([0.0, 100.0]) => self.set(place, "fill", term),
                Some([0.0, high]) => self.set(place, "fill", format!("{term} / {high} * 100")),
                Some([low, high]) => {
                    self.set(place, "fill", format!("({term} - {low}) / {} * 100", high - low))
                }
                None => {
                    need(is_bool, "a bool, or a number with a `range`")?;
                    self.set(place, "color", format!("if({term}, 'blue', '')"));
                }
            },
            Kind::Symbol => return self.bind_parameter(place, signal),
            Kind::Panel => return Err("a panel shows a device, and no signal".into()),
            crate::screen::machine!() => {
                let usual = folder
                    .zip(kind.state_signal())
                    .and_then(|(it, own)| project.catalog.find(&format!("{it}.{own}")));
                // Another bool of the same equipment is meant as it is.
                if let Some((folder, _)) =
                    folder.zip(usual).filter(|(_, usual)| !is_bool || usual.id == signal.id)
                {
                    self.set(place, "equipment", self.general(folder));
                    self.unset(place, "state");
                } else {
                    need(is_bool || is_number, "a number or a bool")?;
                    self.set(
                        place,
                        "state",
                        if is_bool || kind == Kind::Valve { term } else { format!("{term} > 0") },
                    );
                    self.unset(place, "equipment");
                }
            }
        }
        Ok(())
    }

    /// The first parameter whose example is a signal takes the signal; one whose example is a
    /// folder takes the nearest folder above it that has the same members.
    fn bind_parameter(&mut self, place: usize, signal: &SignalInfo) -> Outcome {
        let (library, catalog) = (&self.work.library, &self.work.project.catalog);
        let symbol =
            self.get(place, "symbol").and_then(|it| library.symbols.get(it.as_str()?)?.as_ref());
        let subjects = library.subjects(&self.work.project);
        let examples =
            symbol.and_then(|it| it.get("parameters")).map_or(&[][..], |it| it.entries());
        let value_for = |example: &str| match catalog.find(example) {
            Some(_) => Some(signal.name.as_str()),
            None => {
                signal.name.rmatch_indices('.').map(|(dot, _)| signal.name.split_at(dot)).find_map(
                    |(folder, rest)| {
                        subjects.contains(&format!("{example}{rest}")).then_some(folder)
                    },
                )
            }
        };
        let found = examples.iter().find_map(|entry| match &entry.node.item {
            Item::Text(example) => Some((&entry.key, value_for(example)?)),
            _ => None,
        });
        let (key, value) =
            found.ok_or(format!("no parameter of this symbol fits `{}`", signal.name))?;
        let (place, value) = (place.to_string(), self.general(value));
        self.put(
            &[self.work.root(), &["element", &place, "with", key]].concat(),
            Some(value.into()),
        );
        Ok(())
    }
}
