//! The listing: each line of the source, and what it has become.

use super::{Assembly, Product, Symbol};
use crate::image::{Call, FIRST_ADDRESS, Image, Instruction, Location, Operand, Period, Place};
use crate::image::{Transfer, Type};
use std::fmt;

const OPERATORS: [&str; 7] = ["ADD", "SUB", "MUL", "DIV", "AND", "OR", "XOR"];
const RELATIONS: [&str; 6] = ["EQ", "NE", "LT", "LE", "GT", "GE"];
const SHOWN_VALUES: usize = 16;

pub(crate) struct Listing {
    pub(crate) files: Vec<(String, Vec<Row>)>,
    /// The file and the line of each instruction, from 0.
    pub(crate) places: Vec<(usize, usize)>,
    labels: Vec<(String, Symbol)>,
}

pub(crate) struct Row {
    pub(crate) source: String,
    /// Its instructions or data, each with its number or address.
    pub(crate) products: Vec<(usize, String)>,
}

impl Listing {
    pub(crate) fn new(assembly: &Assembly) -> Self {
        let (mut files, mut places, image) = (Vec::new(), Vec::new(), &assembly.image);
        let mut notes = assembly.products.iter().peekable();
        for (file, text) in &assembly.files {
            let (mut rows, mut end) = (Vec::new(), 0);
            for line in text.content.lines() {
                end += line.len() + 1;
                let mut products = Vec::new();
                while let Some((_, product)) =
                    notes.next_if(|(span, _)| span.file == *file && (span.start as usize) < end)
                {
                    match product {
                        Product::Data(words, ty) => {
                            products.push((
                                FIRST_ADDRESS + words.start,
                                spell_data(&image.data[words.clone()], *ty),
                            ));
                        }
                        Product::Code(code) => {
                            // The ends that the assembler has put in go with the nearest line.
                            let next = notes.clone().find_map(|it| match &it.1 {
                                Product::Code(next) => Some(next.start),
                                Product::Data(..) => None,
                            });
                            for at in places.len()..next.unwrap_or(image.code.len()) {
                                let note = if code.contains(&at) { "" } else { "  (implied)" };
                                products.push((at, spell(image, image.code[at]) + note));
                                places.push((files.len(), rows.len()));
                            }
                        }
                    }
                }
                rows.push(Row { source: line.trim_end().replace('\t', "    "), products });
            }
            files.push((text.name.clone(), rows));
        }
        places.resize(image.code.len(), (0, 0));
        let labels = assembly.symbols.iter().map(|(name, it)| (name.clone(), it.0)).collect();
        Self { files, places, labels }
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, rows) in &self.files {
            writeln!(f, "{name}")?;
            for (line, Row { source, products }) in (1..).zip(rows) {
                writeln!(f, "{}", format!("{line:5}  {source}").trim_end())?;
                products
                    .iter()
                    .try_for_each(|(number, text)| writeln!(f, "{number:20}  {text}"))?;
            }
            writeln!(f)?;
        }
        writeln!(f, "Labels")?;
        self.labels.iter().try_for_each(|(name, symbol)| match symbol {
            Symbol::Code(at) => writeln!(f, "{at:5}  {name}, instruction"),
            Symbol::Data { address, ty } => writeln!(f, "{address:5}  {name}, data of type {ty}"),
        })
    }
}

fn spell_data(words: &[u16], ty: Type) -> String {
    let values = words.chunks(ty.words());
    let more = match values.len() {
        ..=SHOWN_VALUES => String::new(),
        count => format!(" ... ({count} values)"),
    };
    let value = |it: &[u16]| ty.tidy(ty.decode([it[0], it[it.len() - 1]])).to_string();
    format!(
        "{ty} DATA    {}{more}",
        Vec::from_iter(values.take(SHOWN_VALUES).map(value)).join(", ")
    )
}

fn spell(image: &Image, instruction: Instruction) -> String {
    let binary = |ty: Type, name: &str, place: Place, from: Type, operand: Operand| {
        let conversion = if from == ty { String::new() } else { format!("'{from}' ") };
        format!("{ty} {name:8}{place}, {conversion}{}", spell_operand(from, operand))
    };
    match instruction {
        Instruction::Load { ty, place, from, operand } => binary(ty, "LOAD", place, from, operand),
        Instruction::Compute { ty, place, operator, operand } => {
            binary(ty, OPERATORS[operator as usize], place, ty, operand)
        }
        Instruction::Compare { ty, place, relation, operand } => {
            binary(ty, &format!("TEST {}", RELATIONS[relation as usize]), place, ty, operand)
        }
        Instruction::CountDown { ty, place, to } => format!("{ty} LOOP    {place}, {to}"),
        Instruction::Jump(to) => format!("  JUMP    {to}"),
        Instruction::JumpIf(to) => format!("  JUMP IF {to}"),
        Instruction::Call(to) => format!("  CALL    {to}"),
        Instruction::Return => "  RETURN".into(),
        Instruction::Org(
            call @ Call::Transfer {
                transfer: Transfer::Read(ty, _) | Transfer::Write(ty, _), ..
            },
        ) => {
            format!("{ty} ORG     {}", spell_call(image, call))
        }
        Instruction::Org(call) => format!("  ORG     {}", spell_call(image, call)),
    }
}

fn spell_call(image: &Image, call: Call) -> String {
    fn clause(word: &str, value: Option<impl fmt::Display>) -> String {
        value.map_or(String::new(), |it| format!("{word} {it}"))
    }
    let name = |program: Option<usize>| program.map(|it| image.programs[it].name.as_str());
    match call {
        Call::Order { order, program, after, every } => {
            order.spell(name(program).unwrap_or_default())
                + &clause(" AFTER", after)
                + &clause(" EVERY", every)
        }
        Call::Wait(period) => format!("WAIT{}", clause("", period)),
        Call::Priority { program, priority } => {
            format!(
                "PRIORITY {}{}",
                spell_operand(Type::Magnitude, priority),
                clause(" FOR", name(program))
            )
        }
        Call::Raise(counter) => format!("RAISE {}", image.counters[counter].name),
        Call::Lower(counter) => format!("LOWER {}", image.counters[counter].name),
        Call::Claim(device, mode) => {
            format!("CLAIM {} {}", image.devices[device].name, mode.word())
        }
        Call::Release(device) => format!("RELEASE {}", image.devices[device].name),
        Call::Transfer { device, transfer, otherwise } => {
            let (device, otherwise) = (&image.devices[device].name, clause(" ELSE", otherwise));
            match transfer {
                Transfer::Read(_, place) => format!("READ {device}, {place}{otherwise}"),
                Transfer::Write(ty, operand) => {
                    format!("WRITE {device}, {}{otherwise}", spell_operand(ty, operand))
                }
                Transfer::Invalidate => format!("INVALID {device}"),
            }
        }
    }
}

fn spell_operand(ty: Type, operand: Operand) -> String {
    match operand {
        Operand::Constant(number) => ty.tidy(number).to_string(),
        Operand::Place(place) => place.to_string(),
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = Self::UNITS.iter().find(|it| it.1 == self.unit_millis).map_or("", |it| it.0);
        write!(f, "{} {unit}", spell_operand(Type::Magnitude, self.count))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bit = self.bit.map_or(String::new(), |it| format!("({it})"));
        match self.location {
            Location::Register(number) => write!(f, "R{number}{bit}"),
            Location::Indirect(number) => write!(f, "(R{number}{bit})"),
            Location::Increment(number) => write!(f, "(R{number}'{bit})"),
            Location::Decrement(number) => write!(f, "('R{number}{bit})"),
            Location::Memory(address, None) => write!(f, "({address}{bit})"),
            Location::Memory(address, Some(index)) => write!(f, "({address} + R{index}{bit})"),
        }
    }
}
