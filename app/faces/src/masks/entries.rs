//! Laboratory values, and corrections of the archive.

use super::{Mask, Next, Objection, Office, choice, field, logs, text};
use leitstand_engine::access::Right;
use leitstand_engine::entry::Draft;
use leitstand_engine::project::{Files, Project, open_history, parse_value, unknown};
use leitstand_plugin_api::form::Form;
use leitstand_plugin_api::{Action, SignalInfo};

const DEEDS: [&str; 3] = ["Replace", "Strike out", "Undo"];

pub(super) fn open(is_correction: bool, name: &str, office: &mut Office) -> Result<Mask, String> {
    let project = &office.plant.project;
    let signal = project
        .catalog
        .find(name)
        .ok_or_else(|| unknown("signal", name, project.catalog.names()))?
        .clone();
    let lines = vec![format!(
        "{}, now {}",
        signal.label(),
        logs::value(&signal, &office.plant.readings[signal.id.index()])
    )];
    let mut value = field("value", "Value", "", "A number, a state or a text");
    (value.unit, value.width) = (signal.unit.clone(), 12);
    let (title, fields) = if is_correction {
        office.require(Right::Archive)?;
        let times = [
            field("from", "From", "", "A date and a time"),
            field("until", "Until", "", "Without it, a value holds until the next sample"),
        ];
        (
            "Correct the archive",
            times.into_iter().chain([choice("deed", "What", DEEDS[0], &DEEDS), value]).collect(),
        )
    } else {
        (
            "Laboratory value",
            vec![
                value,
                field("from", "Sampled at", "", "A date and a time, unless the value is for now"),
            ],
        )
    };
    let reason = field("reason", "Reason", "", "Needed for all that goes into the past");
    let name = signal.name.clone();
    Ok(Mask::new(title, lines, [fields, vec![reason]].concat(), move |form, office| {
        // The project may have been edited meanwhile.
        let signal = office
            .plant
            .project
            .catalog
            .find(&name)
            .ok_or(("value", "the signal is gone".to_string()))?;
        if is_correction || !text(form, "from").is_empty() {
            amend(signal, form, office)
        } else if !is_laboratory(&name, office) {
            Err(("value", "this is no laboratory value, so it is operated elsewhere".into()))
        } else {
            write(signal, form)
        }
    }))
}

fn is_laboratory(name: &str, office: &Office) -> bool {
    Project::definition(&mut Files::new(&office.premises.location), name)
        .is_some_and(|it| it.get("source").and_then(|it| it.get("laboratory")).is_some())
}

fn write(signal: &SignalInfo, form: &Form) -> Result<Next, Objection> {
    let value = parse_value(signal, text(form, "value")).map_err(|cause| ("value", cause))?;
    let (name, line) = (
        signal.name.clone(),
        format!("Set {} to {value} {}", signal.label(), signal.unit).trim_end().to_string(),
    );
    Ok(Next::Open(Mask::confirmation(&form.title, vec![line.clone()], move |office| {
        let signal = office.plant.project.catalog.find(&name).ok_or("the signal is gone")?.id;
        office.answer.write = Some(Action::Write { signal, value: value.clone() });
        Ok(line.clone())
    })))
}

fn amend(signal: &SignalInfo, form: &Form, office: &mut Office) -> Result<Next, Objection> {
    let (project, deed) = (&office.plant.project, text(form, "deed"));
    let user = office.require(Right::Archive).map_err(|cause| ("from", cause))?;
    let time = |name: &'static str| {
        project.calendar.parse(text(form, name)).map_err(|cause| (name, cause))
    };
    let (time, until) =
        (time("from")?, (!text(form, "until").is_empty()).then(|| time("until")).transpose()?);
    let value = Some(text(form, "value")).filter(|_| !DEEDS[1..].contains(&deed));
    let draft = Draft {
        value,
        restores: deed == DEEDS[2],
        time,
        until,
        user,
        reason: text(form, "reason"),
    };
    let blamed = |cause: &str| {
        [("reason", "reason"), ("not come", "from"), ("the end", "until")]
            .into_iter()
            .find(|it| cause.contains(it.0))
            .map_or("value", |it| it.1)
    };
    let entry = draft.check(signal, office.plant.now).map_err(|cause| (blamed(&cause), cause))?;
    let span = format!(
        "from {}{}",
        project.calendar.show(time),
        until.map(|it| format!(" until {}", project.calendar.show(it))).unwrap_or_default()
    );
    let line = format!(
        "{}, {span}: {}",
        signal.label(),
        value.map_or(deed.to_lowercase(), |it| format!("{it} {}", signal.unit))
    );
    Ok(Next::Open(Mask::confirmation(&form.title, vec![line.clone()], move |office| {
        // Somebody else may have logged in meanwhile.
        let mut entry = entry.clone();
        entry.user = office.require(Right::Archive)?;
        let mut history = open_history(&office.premises.plugins, &office.premises.data)
            .map_err(|it| format!("{it:#}"))?;
        history
            .enter(&entry, office.plant.project.timezone.as_deref())
            .map_err(|it| it.to_string())?;
        office.answer.has_entered = true;
        Ok(format!("{}: done", line.trim_end()))
    })))
}
