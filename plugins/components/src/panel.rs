//! What the operator sees: the stand as a whole, the sequences, and the traffic on each line.

use crate::component::Contact;
use crate::stand::Stand;
use leitstand_plugin_api::panel::{Panel, Tone};
use leitstand_plugin_api::{Gesture, Step, Value};

pub(crate) const NAMES: [&str; 3] = ["Stand", "Sequences", "Lines"];

#[derive(Default)]
pub(crate) struct View {
    /// The component whose sequence and line are shown.
    chosen: usize,
}

impl View {
    pub(crate) fn describe(&self, stand: &Stand, panel: &mut Panel) {
        if panel.name() == NAMES[0] {
            return describe_stand(stand, panel);
        }
        let (specs, place) = (&stand.settings.names.components, self.chosen);
        panel.choice("component", "Component", specs.iter().map(|it| &it.name), place);
        let (spec, lines) = (&specs[place], &stand.settings.sequences[place].lines);
        if panel.name() == NAMES[2] && spec.has_line() {
            let far_end = spec.port.as_ref().map_or("Simulated".into(), ToString::to_string);
            panel.text(format!(
                "{far_end}. Status: {}",
                stand.components[place].memory.status.words()
            ));
            stand.components[place].monitor.describe_counts(panel);
            stand.components[place].monitor.describe_traffic(panel);
        } else if panel.name() == NAMES[2] {
            panel
                .text("It has no line. Give it `serial` or `tcp`, or functions to simulate.")
                .tone(Tone::Weak);
        } else if lines.is_empty() {
            panel
                .text("It has no `sequence`. Operate it at the console, or through signals.")
                .tone(Tone::Weak);
        } else {
            panel.text(format!("Now: {}", stand.waits(place)));
            panel.listing(lines.join("\n")).selected(stand.runs[place].line());
        }
    }

    /// A button's id is the command that it gives.
    pub(crate) fn operate(
        &mut self,
        stand: &mut Stand,
        gesture: &Gesture,
        step: &mut Step,
    ) -> Result<(), String> {
        let line = match (gesture.widget.split_once(' '), &gesture.value) {
            (None, Value::Int(place)) if gesture.widget == "component" => {
                let place = usize::try_from(*place).ok().filter(|it| *it < stand.components.len());
                self.chosen = place.ok_or("there is no such component")?;
                return Ok(());
            }
            (None, _) if ["start", "stop"].contains(&gesture.widget.as_str()) => {
                gesture.widget.clone()
            }
            (Some(("lock" | "unlock", _)), _) => gesture.widget.clone(),
            (Some(("flag", name)), Value::Bool(true)) => format!("setf {name}"),
            (Some(("flag", name)), _) => format!("clrf {name}"),
            _ => return Err("the panel has no such widget".into()),
        };
        stand.enter(&line, &gesture.user, step)
    }
}

fn state(stand: &Stand, place: usize) -> String {
    let (spec, memory) = (&stand.settings.names.components[place], &stand.components[place].memory);
    match (&memory.contact, &memory.running) {
        (Contact::Down(_), _) => "No answer".into(),
        (_, Some(running)) => {
            format!(
                "{} for {} s",
                spec.spell(running.ticket.order),
                stand.memory.now.since(running.since).as_secs()
            )
        }
        _ if memory.lock.is_some() => "Locked".into(),
        _ if !spec.has_line() => "Free".into(),
        (Contact::Untried, _) => "Connecting".into(),
        _ if memory.is_ready() => "Ready".into(),
        _ => "Not ready".into(),
    }
}

fn describe_stand(stand: &Stand, panel: &mut Panel) {
    let names = &stand.settings.names;
    let rows = names.components.iter().enumerate();
    let rows = rows.map(|(place, it)| {
        [format!("K{} {}", place + 1, it.name), state(stand, place), stand.waits(place)]
    });
    panel.table(["Component", "State", "Its sequence is at"], rows);
    for (place, (spec, component)) in names.components.iter().zip(&stand.components).enumerate() {
        let (name, memory) = (&spec.name, &component.memory);
        if let Contact::Down(cause) = &memory.contact {
            panel.text(format!("Transmit error at {name}: {cause}")).tone(Tone::Error);
        }
        let Some(lock) = &memory.lock else { continue };
        panel.text(format!("{name} is locked: {}", lock.cause)).tone(Tone::Warning);
        panel.row(|row| {
            let has_failed = memory.has_failed() || stand.runs[place].has_failed();
            let label = if has_failed {
                format!("Unlock {name} and retry")
            } else {
                format!("Unlock {name}")
            };
            row.button(&format!("unlock {name}"), label).confirm();
            if has_failed {
                row.button(&format!("unlock {name} skip"), "Unlock and skip")
                    .hint("Takes what has failed for done")
                    .confirm();
            }
        });
    }
    panel.row(|row| {
        row.button("stop", "Stop all").enabled(stand.is_running()).confirm();
        row.button("start", "Start anew").enabled(!stand.is_running()).confirm();
        for (spec, component) in names.components.iter().zip(&stand.components) {
            let label = format!("Lock {}", spec.name);
            row.button(&format!("lock {}", spec.name), label)
                .enabled(component.memory.lock.is_none())
                .confirm();
        }
    });
    if !names.flags.is_empty() {
        panel.heading("Flags");
        panel.row(|row| {
            for (name, is_set) in names.flags.iter().zip(&stand.flags) {
                row.switch(&format!("flag {name}"), name, *is_set).confirm();
            }
        });
    }
}
