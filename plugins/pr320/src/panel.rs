//! What the user sees: the programs with their registers, the queues, the data and the listing.

use crate::assembler::{Listing, Symbol};
use crate::computer::{Computer, output};
use crate::console;
use crate::cpu::{Register, peek};
use crate::image::{Order, REGISTERS, Type};
use crate::org::{Org, State};
use leitstand_plugin_api::panel::{Panel, Tone};
use leitstand_plugin_api::{Gesture, Interval, Quality};
use serde::{Deserialize, Serialize};

pub(crate) const NAMES: [&str; 4] = ["Programs", "Queues", "Data", "Listing"];
const SHOWN_VALUES: usize = 8;
/// Longer lines push their instructions to the right.
const SOURCE_WIDTH: usize = 72;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct View {
    /// The program that is selected.
    program: usize,
    /// The file that was chosen since.
    file: Option<usize>,
}

impl View {
    pub(crate) fn describe(&self, computer: &Computer, panel: &mut Panel) {
        let selected = self.program.min(computer.state.org.programs.len() - 1);
        match panel.name() {
            "Programs" => programs(computer, selected, panel),
            "Queues" => queues(computer, panel),
            "Data" => data(computer, panel),
            _ => listing(computer, selected, self.file, panel),
        }
    }

    pub(crate) fn operate(
        &mut self,
        computer: &mut Computer,
        gesture: &Gesture,
    ) -> Result<(), String> {
        let number = gesture.value.number().unwrap_or_default() as usize;
        match gesture.widget.as_str() {
            "program" => (self.program, self.file) = (number, None),
            "file" => self.file = Some(number),
            // A button is named by its line at the console.
            line => _ = console::run(computer, &Vec::from_iter(line.split(' ')))?,
        }
        Ok(())
    }
}

/// The instruction at which a program stands, unless it has ended in good order.
fn position(org: &Org, program: usize) -> Option<usize> {
    let it = &org.programs[program];
    (it.state != State::Dormant || it.fault.is_some()).then_some(it.cpu.at)
}

fn programs(computer: &Computer, selected: usize, panel: &mut Panel) {
    let org = &computer.state.org;
    for fault in (0..org.programs.len()).filter_map(|it| computer.fault_of(it)) {
        panel.text(fault).tone(Tone::Error);
    }
    let rows =
        org.image.programs.iter().zip(&org.programs).enumerate().map(|(place, (head, it))| {
            let at = position(org, place);
            [
                head.number.to_string(),
                head.name.clone(),
                it.priority.to_string(),
                org.describe(place) + if it.is_late { ", and is late" } else { "" },
                at.map_or(String::new(), |_| it.task.to_string()),
                at.map_or(String::new(), |at| computer.settings.assembly.place_of(at)),
                it.runs.to_string(),
            ]
        });
    let columns = ["Number", "Program", "Priority", "State", "Subtask", "At", "Runs"];
    panel.table(columns, rows).id("program").selected(Some(selected));

    let (name, it) = (&org.image.programs[selected].name, &org.programs[selected]);
    panel.group(name, |group| {
        group.row(|row| {
            for (label, is_enabled) in [
                ("Start", true),
                ("End", it.state != State::Dormant),
                ("Hold", !it.is_held),
                ("Continue", it.is_held || it.state == State::Waiting),
            ] {
                row.button(&format!("{} {name}", label.to_lowercase()), label)
                    .enabled(is_enabled)
                    .confirm();
            }
        });
        let register = |number: usize| {
            let Register { words: words @ [first, second], is_float } = it.cpu.registers[number];
            let value = |ty: Type| ty.tidy(ty.decode(words));
            let (value, bits) = match first.cast_signed() {
                _ if is_float => {
                    (format!("{:?}", value(Type::Float)), format!("{first:04X} {second:04X}"))
                }
                ..0 => (format!("{} or {first}", value(Type::Fixed)), format!("{first:04X}")),
                _ => (first.to_string(), format!("{first:04X}")),
            };
            [format!("R{number}"), value, bits]
        };
        group.columns(|columns| {
            for first in [0, REGISTERS / 2] {
                columns.table(
                    ["Register", "Value", "Hex"],
                    (first..first + REGISTERS / 2).map(register),
                );
            }
        });
    });
}

fn queues(computer: &Computer, panel: &mut Panel) {
    let (org, settings) = (&computer.state.org, &computer.settings);
    let name = |program: usize| org.image.programs[program].name.as_str();
    let queue = |state| Vec::from_iter(org.queue(state).into_iter().map(name)).join(", ");

    let devices = settings.ports.iter().zip(&org.devices).enumerate().map(|(place, (port, it))| {
        let value = match output(port, it, &org.programs) {
            _ if !port.is_own => it.value.map_or("bad".into(), |it| it.to_string()),
            (Some(value), Quality::GOOD) => value.number().unwrap_or_default().to_string(),
            (_, quality) => quality.level().to_string(),
        };
        let claims = it
            .claims
            .iter()
            .map(|it| format!("{} ({})", name(it.program), it.mode.word().to_lowercase()));
        let transfers = [State::AwaitsOutcome(place), State::AwaitsTurn(place)]
            .map(|it| org.queue(it))
            .concat();
        [
            org.image.devices[place].name.clone(),
            port.name.clone(),
            value,
            Vec::from_iter(claims).join(", "),
            queue(State::Claiming(place)),
            Vec::from_iter(transfers.into_iter().map(name)).join(", "),
        ]
    });
    section(
        panel,
        "Devices",
        ["Device", "Signal", "Value", "Claimed by", "Claim queue", "Transfer queue"],
        devices,
        "DEVICE",
    );

    let counters =
        org.image.counters.iter().zip(&org.counters).enumerate().map(|(place, (head, value))| {
            let limits = format!("{} to {}", head.lower, head.upper);
            [head.name.clone(), limits, value.to_string(), queue(State::AtCounter(place))]
        });
    section(panel, "Counters", ["Counter", "Limits", "Value", "Queue"], counters, "COUNTER");

    let triggers = settings
        .triggers
        .iter()
        .map(|it| [Order::Start(it.task).spell(name(it.program)), it.describe()]);
    let timers = org.timers.iter().map(|it| {
        let every = it.every.map_or(String::new(), |it| format!("; every {}", Interval(it)));
        [it.order.spell(name(it.program)), format!("at {}{every}", it.due)]
    });
    section(panel, "Orders", ["Order", "When"], triggers.chain(timers), "AFTER or EVERY");
}

/// A table, or else the `keyword` that would fill it.
fn section<const N: usize>(
    panel: &mut Panel,
    title: &str,
    columns: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
    keyword: &str,
) {
    let mut rows = rows.peekable();
    panel.heading(title);
    match rows.peek() {
        Some(_) => panel.table(columns, rows),
        None => panel.text(format!("None. A line with {keyword} makes one.")).tone(Tone::Weak),
    };
}

fn data(computer: &Computer, panel: &mut Panel) {
    let (memory, symbols) = (&computer.state.org.memory, &computer.settings.assembly.symbols);
    let mut labels: Vec<(u16, Type, &String)> = Vec::new();
    for (name, (symbol, _)) in symbols {
        if let Symbol::Data { address, ty } = *symbol {
            labels.push((address, ty, name));
        }
    }
    labels.sort_by_key(|it| it.0);
    let rows = labels.iter().enumerate().map(|(place, &(address, ty, name))| {
        let next = labels[place..].iter().find(|it| it.0 > address);
        let addresses = (address..=next.map_or(u16::MAX, |it| it.0 - 1)).step_by(ty.words());
        let mut values = addresses.map_while(|it| peek(memory, it, ty)).map(|it| it.to_string());
        let shown = Vec::from_iter(values.by_ref().take(SHOWN_VALUES)).join(", ");
        [
            name.clone(),
            address.to_string(),
            ty.to_string(),
            shown + values.next().map_or("", |_| ", ..."),
        ]
    });
    section(panel, "Data", ["Label", "Address", "Type", "Values"], rows, "a label and =");
}

/// One file, with the instructions beside their lines. Unless the user has chosen, it is the selected program's.
fn listing(computer: &Computer, selected: usize, chosen: Option<usize>, panel: &mut Panel) {
    let (org, Listing { files, places, .. }) = (&computer.state.org, &computer.listing);
    let (place, own_file) =
        (position(org, selected).map(|at| places[at]), places[org.programs[selected].cpu.at].0);
    let file = chosen.unwrap_or(own_file).min(files.len() - 1);
    panel.row(|row| {
        row.choice("file", "File", files.iter().map(|it| &it.0), file);
        row.choice("program", "Follow", org.image.programs.iter().map(|it| &it.name), selected);
        match computer.fault_of(selected) {
            Some(fault) => row.text(fault).tone(Tone::Error),
            None => row.text(format!("It {}", org.describe(selected))).tone(Tone::Weak),
        };
    });
    let (rows, mut text, mut styles) = (&files[file].1, String::new(), Vec::new());
    let width =
        rows.iter().map(|it| it.source.chars().count()).max().unwrap_or(0).min(SOURCE_WIDTH);
    for row in rows {
        text += &format!("{:width$}  ", row.source);
        let (start, products) =
            (text.len(), row.products.iter().map(|(number, it)| format!("{number:3}: {it}")));
        text += &Vec::from_iter(products).join("  ");
        styles.push((start..text.len(), Tone::Weak));
        text.push('\n');
    }
    panel.listing(text).styles(styles).selected(place.filter(|it| it.0 == file).map(|it| it.1));
}
