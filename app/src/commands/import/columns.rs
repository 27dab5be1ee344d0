//! A table with a column for each signal.

use crate::output::say;
use anyhow::{Result, bail, ensure};
use leitstand_engine::project::Project;
use leitstand_engine::project::column_title;
use leitstand_plugin_api::SignalInfo;
use leitstand_table::{ColumnRef, Table};
use std::collections::HashMap;

/// Pairs columns with signals: by name, or else by name or text in any case.
pub(super) fn match_columns<'a>(
    table: &Table,
    project: &'a Project,
    file: &str,
) -> Result<Vec<(ColumnRef, &'a SignalInfo)>> {
    let mut loosely: HashMap<String, Vec<&SignalInfo>> = HashMap::new();
    for signal in project.catalog.iter() {
        for key in [&signal.name, &signal.text] {
            let signals = loosely.entry(key.to_lowercase()).or_default();
            signals
                .extend((signals.last().map(|last| last.id) != Some(signal.id)).then_some(signal));
        }
    }
    let (mut matched, mut unmatched, mut taken) = (Vec::new(), Vec::new(), HashMap::new());
    for column in table.columns() {
        let title = column_title(column);
        // What looks like a unit may be part of the signal's text.
        let whole = column
            .unit()
            .into_iter()
            .flat_map(|unit| [format!("{title} ({unit})"), format!("{title} [{unit}]")]);
        let loose = whole.chain([title.clone()]).find_map(|key| loosely.get(&key.to_lowercase()));
        let signal = match (project.catalog.find(&title), loose.map_or(&[][..], Vec::as_slice)) {
            (Some(signal), _) | (None, &[signal]) => signal,
            (None, []) => {
                unmatched.push(title);
                continue;
            }
            (None, [a, b, ..]) => bail!(
                "{file}: the column {title:?} matches both `{}` and `{}`; head it with one of these names",
                a.name,
                b.name
            ),
        };
        let name = &signal.name;
        if let Some(other) = taken.insert(signal.id, column.number()) {
            bail!("{file}: columns {other} and {} both match `{name}`", column.number());
        }
        if let Some(unit) =
            column.unit().filter(|unit| !signal.unit.is_empty() && *unit != signal.unit)
        {
            say(format_args!(
                "warning: {file}: the column {title:?} is in {unit} and `{name}` in {}; nothing is converted",
                signal.unit
            ));
        }
        matched.push((ColumnRef::Number(column.number()), signal));
    }
    let list = || {
        format!(
            "{:?}{}",
            unmatched.iter().take(10).cloned().collect::<Vec<_>>().join(", "),
            if unmatched.len() > 10 { " and more" } else { "" }
        )
    };
    ensure!(
        !matched.is_empty(),
        "{file}: no column matches the name or text of a signal; its columns are {}",
        list()
    );
    if !unmatched.is_empty() {
        say(format_args!(
            "warning: {file}: no signal has the name or text of these columns, so they are left out: {}",
            list()
        ));
    }
    Ok(matched)
}
