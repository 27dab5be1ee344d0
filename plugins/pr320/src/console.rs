//! What can be done to the machine by hand. The panel's buttons use the same words.

use crate::assembler::canonical;
use crate::computer::Computer;
use crate::cpu::peek;
use crate::image::{Order, ProgramHead};

pub(crate) const COMMANDS: [(&str, &str); 7] = [
    ("start PROGRAM", "Starts a program, given by name or number, even after a fault"),
    ("end PROGRAM", "Ends its present run"),
    ("hold PROGRAM", "Keeps the processor from it"),
    ("continue PROGRAM", "Ends its hold, or else its WAIT"),
    ("priority PROGRAM NUMBER", "Gives it a priority from 1, the highest, to 255"),
    ("show [LABEL]", "Shows what each program does, or a value of the data"),
    ("restart", "Loads all programs and data afresh, as at start-up"),
];

/// Gives the lines of the answer.
pub(crate) fn run(computer: &mut Computer, words: &[&str]) -> Result<Vec<String>, String> {
    let (org, assembly) = (&mut computer.state.org, &computer.settings.assembly);
    let find = |name: &str| {
        assembly.image.program(&canonical(name)).ok_or(format!("there is no program `{name}`"))
    };
    match *words {
        ["start", name] => {
            let program = find(name)?;
            org.clear_fault(program);
            org.trigger(program, None, false);
        }
        ["end", name] => org.order(Order::End, find(name)?),
        ["hold", name] => org.order(Order::Hold, find(name)?),
        ["continue", name] => org.order(Order::Continue, find(name)?),
        ["priority", name, number] => {
            let priority =
                number.parse().map_err(|_| format!("a priority is from 1 to 255, not {number}"))?;
            org.set_priority(find(name)?, priority)?;
        }
        ["show"] => {
            let line = |(program, head): (usize, &ProgramHead)| {
                computer.fault_of(program).unwrap_or_else(|| {
                    format!("{} {}", head.name, computer.state.org.describe(program))
                })
            };
            return Ok(assembly.image.programs.iter().enumerate().map(line).collect());
        }
        ["show", label] => {
            let (address, ty) = assembly.data(label)?;
            return Ok(Vec::from_iter(
                peek(&org.memory, address, ty).map(|it| format!("{label} = {it}")),
            ));
        }
        ["restart"] => computer.restart(),
        _ => {
            let usage = COMMANDS.iter().find(|it| it.0.split(' ').next() == words.first().copied());
            return Err(format!("expected `{}`", usage.map_or("COMMAND", |it| it.0)));
        }
    }
    Ok(Vec::new())
}
