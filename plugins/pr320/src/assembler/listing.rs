//! The listing: each line of the source, and below it what it has become.

use super::{Assembly, Product, Symbol};
use crate::image::{Call, FIRST_ADDRESS, Image, Instruction, Location, Operand, Period, Place};
use crate::image::{Transfer, Type};
use std::fmt;
use std::ops::Range;

const OPERATORS: [&str; 7] = ["ADD", "SUB", "MUL", "DIV", "AND", "OR", "XOR"];
const RELATIONS: [&str; 6] = ["EQ", "NE", "LT", "LE", "GT", "GE"];
const SHOWN_VALUES: usize = 16;

#[derive(Default)]
pub(crate) struct Listing {
    pub(crate) text: String,
    /// The bytes of the rows that the assembler has added to the source.
    pub(crate) added: Vec<Range<usize>>,
    /// The row of each instruction, from 0.
    pub(crate) rows: Vec<usize>,
    row_count: usize,
}

impl Listing {
    pub(crate) fn new(assembly: &Assembly) -> Self {
        let (mut listing, image) = (Self::default(), &assembly.image);
        let mut products = assembly.products.iter().peekable();
        for (file, text) in &assembly.files {
            listing.row(&text.name);
            let mut end = 0;
            for (number, line) in (1..).zip(text.content.lines()) {
                end += line.len() + 1;
                listing.row(&format!("{number:5}  {}", line.replace('\t', "    ")));
                while let Some((_, product)) =
                    products.next_if(|(span, _)| span.file == *file && (span.start as usize) < end)
                {
                    match product {
                        Product::Data(words, ty) => listing.data(image, words.clone(), *ty),
                        Product::Code(code) => {
                            // The ends that the assembler has put in belong to no line.
                            let next = products.clone().find_map(|it| match &it.1 {
                                Product::Code(next) => Some(next.start),
                                Product::Data(..) => None,
                            });
                            listing.code(image, code.end, next.unwrap_or(image.code.len()));
                        }
                    }
                }
            }
            listing.row("");
        }
        listing.code(image, 0, image.code.len());
        listing.row("Labels");
        for (name, (symbol, _)) in &assembly.symbols {
            listing.row(&match symbol {
                Symbol::Code(at) => format!("{at:5}  {name}, instruction"),
                Symbol::Data { address, ty } => format!("{address:5}  {name}, data of type {ty}"),
            });
        }
        listing
    }

    fn row(&mut self, text: &str) {
        self.text.extend([text.trim_end(), "\n"]);
        self.row_count += 1;
    }

    fn added_row(&mut self, number: usize, text: &str) {
        let start = self.text.len();
        self.row(&format!("{number:20}  {text}"));
        self.added.push(start..self.text.len() - 1);
    }

    /// Lists the instructions that are still missing before `end`. From `written` on, they are ends.
    fn code(&mut self, image: &Image, written: usize, end: usize) {
        for at in self.rows.len()..end {
            self.rows.push(self.row_count);
            self.added_row(
                at,
                &if at < written {
                    spell(image, image.code[at])
                } else {
                    "  RETURN  (implied)".into()
                },
            );
        }
    }

    fn data(&mut self, image: &Image, words: Range<usize>, ty: Type) {
        let values = image.data[words.clone()].chunks(ty.words());
        let more = if values.len() > SHOWN_VALUES {
            format!(" ... ({} values)", values.len())
        } else {
            String::new()
        };
        let value = |it: &[u16]| ty.tidy(ty.decode([it[0], it[it.len() - 1]])).to_string();
        let values = Vec::from_iter(values.take(SHOWN_VALUES).map(value)).join(", ");
        self.added_row(FIRST_ADDRESS + words.start, &format!("{ty} DATA    {values}{more}"));
    }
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
