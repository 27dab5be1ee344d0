//! Reads what an operator types at the console: `DEVICE COMMAND ...`, `SIGNAL = VALUE` or `help`.

use crate::project::{parse_value, unknown};
use crate::station::DeviceStatus;
use leitstand_plugin_api::{Action, Catalog};
use std::fmt::Write;

/// What a line asks for, or else the text that answers it.
pub fn read(line: &str, devices: &[DeviceStatus], signals: &Catalog) -> Result<Action, String> {
    let words = shlex::split(line).ok_or("a quotation mark is not closed")?;
    match words.as_slice() {
        [name, equals, value @ ..] if equals == "=" => {
            let signal =
                signals.find(name).ok_or_else(|| unknown("signal", name, signals.names()))?;
            Ok(Action::Write { signal: signal.id, value: parse_value(signal, &value.join(" "))? })
        }
        [device, name, arguments @ ..] if device != "help" => Ok(Action::Console {
            device: device.clone(),
            name: name.clone(),
            arguments: arguments.to_vec(),
        }),
        _ => {
            let named = devices.iter().find(|device| words.contains(&device.name));
            Err(help(named.map_or(devices, std::slice::from_ref)))
        }
    }
}

fn help(devices: &[DeviceStatus]) -> String {
    let commands = devices.iter().flat_map(|device| {
        device.commands.iter().map(|(usage, summary)| (format!("{} {usage}", device.name), summary))
    });
    let Some(width) = commands.clone().map(|(usage, _)| usage.chars().count()).max() else {
        return match devices {
            [device] => format!("The device {} takes no console commands.", device.name),
            _ => "No device of this plant takes console commands.".into(),
        };
    };
    let mut text =
        String::from("A line is SIGNAL = VALUE, or a device's name and one of its commands:");
    commands.for_each(|(usage, summary)| _ = write!(text, "\n  {usage:width$}  {summary}"));
    text
}

/// Who sits at this machine, for the journal.
pub fn user() -> String {
    let named = |name| std::env::var(name).ok().filter(|user| !user.is_empty());
    ["USER", "USERNAME"].into_iter().find_map(named).unwrap_or("operator".into())
}
