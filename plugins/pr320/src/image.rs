//! What the assembler makes and the machine runs. Things refer to each other by their place in a list.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::RangeInclusive;

pub(crate) const REGISTERS: usize = 16;
pub(crate) const TASKS: u8 = 48;
/// The address of the first data word. A register that was never loaded points below it.
pub(crate) const FIRST_ADDRESS: usize = 256;
pub(crate) const MOST_WORDS: usize = 0x1_0000 - FIRST_ADDRESS;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Image {
    pub(crate) code: Vec<Instruction>,
    pub(crate) data: Vec<u16>,
    pub(crate) programs: Vec<ProgramHead>,
    pub(crate) counters: Vec<CounterHead>,
    pub(crate) devices: Vec<DeviceHead>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ProgramHead {
    pub(crate) name: String,
    pub(crate) number: u16,
    pub(crate) priority: u8,
    /// Each subtask's number and first instruction.
    pub(crate) tasks: Vec<(u8, usize)>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct CounterHead {
    pub(crate) name: String,
    pub(crate) lower: i32,
    pub(crate) upper: i32,
    pub(crate) initial: i32,
    pub(crate) order: QueueOrder,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct DeviceHead {
    pub(crate) name: String,
    /// For a claim that names none, and for a transfer without a claim.
    pub(crate) mode: Mode,
    pub(crate) order: QueueOrder,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum QueueOrder {
    Arrival,
    Priority,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Mode {
    Shared,
    Exclusive,
    Overriding,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Type {
    Magnitude,
    Fixed,
    Float,
    Bit,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Location {
    Register(u8),
    Indirect(u8),
    Increment(u8),
    Decrement(u8),
    /// An address, and the register that is added to it.
    Memory(u16, Option<u8>),
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Place {
    pub(crate) location: Location,
    pub(crate) bit: Option<u8>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Operand {
    Constant(f64),
    Place(Place),
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Relation {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Instruction {
    Load {
        ty: Type,
        place: Place,
        from: Type,
        operand: Operand,
    },
    Compute {
        ty: Type,
        place: Place,
        operator: Operator,
        operand: Operand,
    },
    Compare {
        ty: Type,
        place: Place,
        relation: Relation,
        operand: Operand,
    },
    CountDown {
        ty: Type,
        place: Place,
        to: usize,
    },
    Jump(usize),
    JumpIf(usize),
    Call(usize),
    /// Outside any call, it ends the subtask.
    Return,
    Org(Call),
}

/// A request to ORG.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Call {
    /// Without a program, it is for the caller.
    Order {
        order: Order,
        program: Option<usize>,
        after: Option<Period>,
        every: Option<Period>,
    },
    Wait(Option<Period>),
    Priority {
        program: Option<usize>,
        priority: Operand,
    },
    Raise(usize),
    Lower(usize),
    Claim(usize, Mode),
    Release(usize),
    Transfer {
        device: usize,
        transfer: Transfer,
        otherwise: Option<usize>,
    },
}

/// What can be done to a program, now or later.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Order {
    /// One subtask, or all.
    Start(Option<u8>),
    End,
    Hold,
    Continue,
    Cancel,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Transfer {
    Read(Type, Place),
    Write(Type, Operand),
    Invalidate,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Period {
    pub(crate) count: Operand,
    pub(crate) unit_millis: u32,
}

impl Type {
    pub(crate) const LETTERS: [(&str, Self); 4] =
        [("A", Self::Magnitude), ("F", Self::Fixed), ("G", Self::Float), ("B", Self::Bit)];

    pub(crate) fn words(self) -> usize {
        if self == Self::Float { 2 } else { 1 }
    }

    pub(crate) fn range(self) -> RangeInclusive<f64> {
        match self {
            Self::Magnitude => 0.0..=65535.0,
            Self::Fixed => -32768.0..=32767.0,
            Self::Float => f32::MIN.into()..=f32::MAX.into(),
            Self::Bit => 0.0..=1.0,
        }
    }

    /// The number that these words stand for. Only a float has a second.
    pub(crate) fn decode(self, [first, second]: [u16; 2]) -> f64 {
        match self {
            Self::Magnitude => first.into(),
            Self::Fixed => first.cast_signed().into(),
            Self::Float => f32::from_bits(u32::from(first) << 16 | u32::from(second)).into(),
            Self::Bit => (first != 0).into(),
        }
    }

    /// The words for the nearest number of this type, unless `number` is beyond its range.
    pub(crate) fn encode(self, number: f64) -> Result<[u16; 2], String> {
        let nearest = match self {
            Self::Bit if !number.is_nan() => (number != 0.0).into(),
            Self::Float => number,
            _ => number.round(),
        };
        let range = self.range();
        match self {
            Self::Float if range.contains(&nearest) => {
                let bits = (nearest as f32).to_bits();
                Ok([(bits >> 16) as u16, bits as u16])
            }
            _ if range.contains(&nearest) => Ok([nearest as i32 as u16, 0]),
            Self::Float => Err(format!("{number:e} does not fit type G, which ends at 3.4e38")),
            _ => Err(format!(
                "{number} does not fit type {self}, which is from {} to {}",
                range.start(),
                range.end()
            )),
        }
    }

    /// A float without the digits that widening has added: 0.1, not 0.10000000149.
    pub(crate) fn tidy(self, number: f64) -> f64 {
        match self {
            Self::Float => (number as f32).to_string().parse().unwrap_or(number),
            _ => number,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::LETTERS[*self as usize].0)
    }
}

impl Mode {
    pub(crate) const WORDS: [(&str, Self); 3] = [
        ("SHARED", Self::Shared),
        ("EXCLUSIVE", Self::Exclusive),
        ("OVERRIDING", Self::Overriding),
    ];

    pub(crate) fn word(self) -> &'static str {
        Self::WORDS[self as usize].0
    }
}

impl Order {
    pub(crate) const WORDS: [(&str, Self); 5] = [
        ("START", Self::Start(None)),
        ("END", Self::End),
        ("HOLD", Self::Hold),
        ("CONTINUE", Self::Continue),
        ("CANCEL", Self::Cancel),
    ];

    /// As it is written, for this program.
    pub(crate) fn spell(self, program: &str) -> String {
        let word = Self::WORDS.iter().find(|it| it.1 == self).map_or("START", |it| it.0);
        match self {
            Self::Start(Some(task)) => format!("{word} {program} TASK {task}"),
            _ => format!("{word} {program}").trim_end().into(),
        }
    }
}

impl Period {
    pub(crate) const UNITS: [(&str, u32); 4] =
        [("MS", 1), ("S", 1000), ("MIN", 60_000), ("H", 3_600_000)];
}

impl ProgramHead {
    pub(crate) fn entry(&self, task: u8) -> Option<usize> {
        self.tasks.iter().find(|it| it.0 == task).map(|it| it.1)
    }
}

impl Image {
    /// By its name in capitals, or by its number.
    pub(crate) fn program(&self, name: &str) -> Option<usize> {
        let number = name.parse().ok();
        self.programs.iter().position(|it| it.name == name || Some(it.number) == number)
    }

    pub(crate) fn device(&self, name: &str) -> Option<usize> {
        self.devices.iter().position(|it| it.name == name)
    }

    /// Whether the two differ in the values of their data words at most.
    pub(crate) fn has_code_of(&self, other: &Self) -> bool {
        (&self.code, self.data.len(), &self.programs, &self.counters, &self.devices)
            == (&other.code, other.data.len(), &other.programs, &other.counters, &other.devices)
    }

    /// The devices to which a program can come to write, in common codes too.
    pub(crate) fn outputs_of(&self, program: &ProgramHead) -> Vec<usize> {
        let (mut is_seen, mut outputs) = (vec![false; self.code.len()], Vec::new());
        let mut open = Vec::from_iter(program.tasks.iter().map(|it| it.1));
        while let Some(at) = open.pop() {
            if std::mem::replace(&mut is_seen[at], true) {
                continue;
            }
            match self.code[at] {
                Instruction::Return => {}
                Instruction::Org(Call::Order {
                    order: Order::End,
                    program: None,
                    after: None,
                    ..
                }) => {}
                Instruction::Jump(to) => open.push(to),
                Instruction::JumpIf(to)
                | Instruction::Call(to)
                | Instruction::CountDown { to, .. } => open.extend([to, at + 1]),
                Instruction::Org(Call::Transfer { device, transfer, otherwise }) => {
                    outputs.extend((!matches!(transfer, Transfer::Read(..))).then_some(device));
                    open.extend(otherwise.into_iter().chain([at + 1]));
                }
                _ => open.push(at + 1),
            }
        }
        outputs.sort_unstable();
        outputs.dedup();
        outputs
    }
}
