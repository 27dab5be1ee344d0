//! What the user writes, checked against the table that it names.

use crate::recording::{Recording, Track};
use leitstand_plugin_api::config::{Span, Spanned};
use leitstand_plugin_api::{Binding, Interval, Setup, Type};
use leitstand_table::{ColumnRef, Options, Table, wants_verbatim};
use serde::Deserialize;
use std::time::Duration;

#[derive(Deserialize)]
struct Device {
    file: Spanned<String>,
    every: Option<Spanned<Interval>>,
    speed: Option<Spanned<f64>>,
    repeat: Option<Spanned<bool>>,
}

#[derive(Deserialize)]
struct Source {
    column: Spanned<ColumnRef>,
}

pub(crate) fn load(setup: &mut Setup) -> Option<Recording> {
    let bindings = setup.sources();
    let sources: Vec<Option<Source>> =
        bindings.iter().map(|binding| binding.node.read(setup.problems())).collect();
    let (device, mut options): (Device, Options) =
        setup.config_node().clone().read_both(setup.problems())?;
    if let Some(speed) = device.speed.as_ref().filter(|speed| !(1e-6..=1e9).contains(&speed.value))
    {
        setup.error(speed.span, "the speed must be from 0.000001 to 1000000000");
    }
    let wanted = bindings
        .iter()
        .zip(&sources)
        .filter(|(binding, _)| binding.scale.is_none() && wants_verbatim(&binding.signal));
    options.verbatim =
        wanted.filter_map(|(_, source)| Some(source.as_ref()?.column.value.clone())).collect();
    let table = read_table(setup, &device.file, &options)?;
    match (&device.every, table.times()) {
        (None, None) => {
            let problem = setup.problems().error(device.file.span, "this table has no time column");
            problem.help("give the spacing of its rows, as in `every = \"1s\"`");
        }
        (Some(every), _) if every.0.is_zero() => {
            setup.error(every.span, "the spacing must be more than 0")
        }
        (Some(every), Some(_)) => {
            _ = setup.problems().warning(every.span, "this replaces the table's own times")
        }
        _ => {}
    }

    let tracks = bindings
        .iter()
        .zip(sources)
        .filter_map(|(binding, source)| track(setup, (&device.file, &table), binding, &source?));
    let recording = Recording {
        tracks: tracks.collect(),
        file: device.file.value.clone(),
        table,
        every: device.every.map(|every| every.0),
        speed: device.speed.map_or(1.0, |speed| speed.value),
        repeat: device.repeat.as_ref().is_some_and(|repeat| repeat.value),
    };
    if !setup.problems().has_errors()
        && recording.period().is_some_and(|period| period < Duration::from_millis(1))
    {
        let span = device.repeat.map_or(Span::default(), |repeat| repeat.span);
        setup.error(span, "a recording must play for at least 1ms to be repeated");
    }
    Some(recording)
}

fn read_table(setup: &mut Setup, file: &Spanned<String>, options: &Options) -> Option<Table> {
    let zone = leitstand_kit::zone(setup);
    match Table::read(&setup.path(file.as_str()), options, &zone) {
        Ok(table) => {
            table
                .warnings()
                .iter()
                .for_each(|warning| _ = setup.problems().warning(file.span, warning));
            Some(table)
        }
        Err(error) => {
            let problem = setup.problems().error(file.span, error.to_string());
            if let Some(fix) = error.fix {
                let quoted = |value: &String| {
                    if value.parse::<u32>().is_ok() { value.clone() } else { format!("{value:?}") }
                };
                let keys: Vec<_> = fix
                    .values
                    .iter()
                    .map(|value| format!("`{} = {}`", fix.option, quoted(value)))
                    .collect();
                problem.help(format!("give the device {}", keys.join(" or ")));
            }
            None
        }
    }
}

fn track(
    setup: &mut Setup,
    (file, table): (&str, &Table),
    binding: &Binding,
    Source { column: wanted }: &Source,
) -> Option<Track> {
    let columns = table.columns();
    let Some(column) = table.column(wanted) else {
        let names = columns.iter().filter_map(|column| column.name());
        let problem = setup.problems().unknown(wanted.span, "column", &wanted.to_string(), names);
        if let (ColumnRef::Number(_), Some(first), Some(last)) =
            (&wanted.value, columns.first(), columns.last())
        {
            problem.help(format!(
                "the table has values in columns {} to {}",
                first.number(),
                last.number()
            ));
        }
        return None;
    };
    let mut signal = binding.signal.clone();
    if binding.scale.is_some() {
        (signal.ty, signal.states) = (Type::Float, Vec::new());
    }
    match table.audit(file, column, &signal) {
        Ok(warning) => warning
            .into_iter()
            .for_each(|warning| _ = setup.problems().warning(wanted.span, warning)),
        Err(error) => setup.error(wanted.span, error),
    }
    Some(Track { signal, column: columns.element_offset(column)? })
}
