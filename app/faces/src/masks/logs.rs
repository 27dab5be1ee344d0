//! Alarms, the journal, values and reports, as lines of text.

use super::{Mask, Objection, Office};
use leitstand_engine::project::is_within;
use leitstand_engine::project::{Files, open_history, unknown};
use leitstand_plugin_api::{Event, Reading, SignalInfo, Time};
use leitstand_report::{Definition, Format, Length, Period};

const MOST_LINES: usize = 2000;

pub(super) fn show(
    code: &str,
    subject: &str,
    date: &str,
    office: &Office,
) -> Result<Mask, Objection> {
    let (plant, calendar) = (office.plant, &office.plant.project.calendar);
    let is_meant = |name: &str| subject.is_empty() || is_within(name, subject);
    let (title, mut lines) = match code {
        "STO" => {
            let alarms = plant.alarms.iter().filter(|it| is_meant(&it.source));
            (
                "Alarms".into(),
                alarms
                    .map(|it| {
                        format!(
                            "{} {} {}, {}",
                            calendar.format(it.since, "%m-%d %H:%M"),
                            it.priority as u8,
                            it.text,
                            it.state()
                        )
                    })
                    .collect(),
            )
        }
        "WER" => {
            let signals = plant
                .project
                .catalog
                .iter()
                .zip(&plant.readings)
                .filter(|(it, _)| is_meant(&it.name))
                .take(MOST_LINES + 1);
            (
                format!("Values at {}", calendar.show(plant.now)),
                signals
                    .map(|(signal, reading)| {
                        format!("{:30.30} {}", signal.label(), value(signal, reading))
                    })
                    .collect(),
            )
        }
        "MEL" => {
            let day = period(Length::Day, date, office)?;
            let events = events(day.times(calendar), office).map_err(|cause| ("code", cause))?;
            let lines = events
                .iter()
                .rev()
                .filter(|it| is_meant(&it.source))
                .map(|it| format!("{} {}", calendar.format(it.time, "%H:%M:%S"), it.text));
            (format!("Journal of {}, the latest first", day.key()), lines.collect())
        }
        _ => report(subject, date, office)?,
    };
    if lines.len() > MOST_LINES {
        lines.splice(MOST_LINES.., ["There is more. Name a folder to see less.".to_string()]);
    }
    lines.extend(lines.is_empty().then(|| "There is nothing to show.".into()));
    Ok(Mask::page(&title, lines))
}

pub(super) fn value(signal: &SignalInfo, reading: &Reading) -> String {
    let Some(value) = reading.value.as_ref().filter(|_| !reading.quality.is_bad()) else {
        return reading.quality.to_string();
    };
    match (signal.state(value), value.number().zip(signal.precision)) {
        (Some(state), _) => state.into(),
        (_, Some((number, decimals))) => format!("{number:.*} {}", decimals.into(), signal.unit),
        _ => format!("{:.12} {}", value.to_string(), signal.unit),
    }
}

fn period(length: Length, date: &str, office: &Office) -> Result<Period, Objection> {
    let calendar = &office.plant.project.calendar;
    let period = if date.is_empty() {
        Period::around(length, office.plant.now, calendar).ok_or("give a date".into())
    } else {
        Period::parse(length, date, calendar)
    };
    period.map_err(|cause| ("date", cause))
}

fn events(times: std::ops::Range<Time>, office: &Office) -> Result<Vec<Event>, String> {
    let (mut history, mut events) = (
        open_history(&office.premises.plugins, &office.premises.data)
            .map_err(|it| format!("{it:#}"))?,
        Vec::new(),
    );
    let mut gather = |event: &Event| {
        events.push(event.clone());
        std::ops::ControlFlow::Continue(())
    };
    history
        .events(times, Some(50 * MOST_LINES as u32), &mut gather)
        .map_err(|it| it.to_string())?;
    events.sort_by_key(|it: &Event| it.time);
    Ok(events)
}

/// One figure below the other, for a screen is narrow.
fn report(name: &str, date: &str, office: &Office) -> Result<(String, Vec<String>), Objection> {
    let (premises, plant) = (office.premises, office.plant);
    let definitions = Definition::read_all(&mut Files::new(&premises.location), &plant.project);
    let names = definitions.iter().map(|it| it.name.as_str());
    let definition = definitions
        .iter()
        .find(|it| it.name == name)
        .ok_or_else(|| ("subject", unknown("report", name, names)))?;
    let period = period(definition.length, date, office)?;
    let records = || {
        let document = definition.compute(
            &plant.project,
            open_history(&premises.plugins, &premises.data)?.as_mut(),
            period,
            plant.now,
        )?;
        let csv = Format::Csv.render(&document)?;
        anyhow::Ok(
            csv::ReaderBuilder::new()
                .has_headers(false)
                .flexible(true)
                .from_reader(&csv[..])
                .records()
                .collect::<Result<Vec<_>, _>>()?,
        )
    };
    let records = records().map_err(|cause| ("subject", format!("{cause:#}")))?;
    Ok((
        format!("Report {name}, {}", period.key()),
        records.iter().map(|it| Vec::from_iter(it).join(" ")).collect(),
    ))
}
