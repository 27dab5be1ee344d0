//! The processor as one program sees it: its own registers, and the memory that all share.

use crate::image::{Call, FIRST_ADDRESS, Instruction, Location, Operand, Operator, Place};
use crate::image::{REGISTERS, Relation, Type};
use serde::{Deserialize, Serialize};

const MOST_CALLS: usize = 64;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Cpu {
    pub(crate) registers: [u16; REGISTERS],
    /// The instruction that it has begun last.
    pub(crate) at: usize,
    pub(crate) next: usize,
    /// Whether the last comparison held.
    condition: bool,
    returns: Vec<usize>,
}

/// What an instruction leaves for ORG to do.
pub(crate) enum Request {
    Call(Call),
    EndOfTask,
}

/// A place whose address has been worked out and checked.
#[derive(Clone, Copy)]
struct Slot {
    is_register: bool,
    index: usize,
    ty: Type,
    bit: Option<u8>,
}

/// The value at an address, if the data reach so far.
pub(crate) fn peek(memory: &[u16], address: u16, ty: Type) -> Option<f64> {
    let words =
        memory.get(usize::from(address).checked_sub(FIRST_ADDRESS)?..)?.get(..ty.words())?;
    Some(ty.tidy(ty.decode([words[0], words[ty.words() - 1]])))
}

impl Cpu {
    pub(crate) fn begin(&mut self, entry: usize) {
        (self.at, self.next) = (entry, entry);
        self.returns.clear();
    }

    /// Runs one instruction. An error is the cause of a fault.
    pub(crate) fn step(
        &mut self,
        code: &[Instruction],
        memory: &mut [u16],
    ) -> Result<Option<Request>, String> {
        (self.at, self.next) = (self.next, self.next + 1);
        match code[self.at] {
            Instruction::Load { ty, place, from, operand } => {
                let slot = self.locate(place, ty, memory)?;
                let value = self.fetch(operand, from, memory)?;
                self.put(slot, value, memory)?;
            }
            Instruction::Compute { ty, place, operator, operand } => {
                let slot = self.locate(place, ty, memory)?;
                let (left, right) = (self.get(slot, memory), self.fetch(operand, ty, memory)?);
                self.put(slot, compute(ty, left, operator, right)?, memory)?;
            }
            Instruction::Compare { ty, place, relation, operand } => {
                let left = self.fetch(Operand::Place(place), ty, memory)?;
                self.condition = holds(left, relation, self.fetch(operand, ty, memory)?);
            }
            Instruction::CountDown { ty, place, to } => {
                let slot = self.locate(place, ty, memory)?;
                let left = self.get(slot, memory) - 1.0;
                self.put(slot, left, memory)?;
                if left != 0.0 {
                    self.next = to;
                }
            }
            Instruction::JumpIf(_) if !self.condition => {}
            Instruction::Jump(to) | Instruction::JumpIf(to) => self.next = to,
            Instruction::Call(_) if self.returns.len() == MOST_CALLS => {
                return Err(format!("calls nest {MOST_CALLS} deep at most"));
            }
            Instruction::Call(to) => self.returns.push(std::mem::replace(&mut self.next, to)),
            Instruction::Return => match self.returns.pop() {
                Some(to) => self.next = to,
                None => return Ok(Some(Request::EndOfTask)),
            },
            Instruction::Org(call) => return Ok(Some(Request::Call(call))),
        }
        Ok(None)
    }

    pub(crate) fn fetch(
        &mut self,
        operand: Operand,
        ty: Type,
        memory: &[u16],
    ) -> Result<f64, String> {
        match operand {
            Operand::Constant(number) => Ok(number),
            Operand::Place(place) => self.locate(place, ty, memory).map(|it| self.get(it, memory)),
        }
    }

    pub(crate) fn store(
        &mut self,
        place: Place,
        ty: Type,
        value: f64,
        memory: &mut [u16],
    ) -> Result<(), String> {
        let slot = self.locate(place, ty, memory)?;
        self.put(slot, value, memory)
    }

    fn locate(
        &mut self,
        Place { location, bit }: Place,
        ty: Type,
        memory: &[u16],
    ) -> Result<Slot, String> {
        let (registers, size) = (&mut self.registers, ty.words() as u16);
        let address = match location {
            Location::Register(number) => {
                return Ok(Slot { is_register: true, index: number.into(), ty, bit });
            }
            Location::Indirect(number) => registers[usize::from(number)],
            Location::Increment(number) => {
                let register = &mut registers[usize::from(number)];
                std::mem::replace(register, register.wrapping_add(size))
            }
            Location::Decrement(number) => {
                let register = &mut registers[usize::from(number)];
                *register = register.wrapping_sub(size);
                *register
            }
            Location::Memory(base, index) => {
                base.wrapping_add(index.map_or(0, |it| registers[usize::from(it)]))
            }
        };
        match usize::from(address).checked_sub(FIRST_ADDRESS) {
            Some(index) if index + ty.words() <= memory.len() => {
                Ok(Slot { is_register: false, index, ty, bit })
            }
            _ if memory.is_empty() => Err(format!("bad address {address}: there are no data")),
            _ => Err(format!(
                "bad address {address}: the data are from {FIRST_ADDRESS} to {}",
                FIRST_ADDRESS + memory.len() - 1
            )),
        }
    }

    fn get(&self, Slot { is_register, index, ty, bit }: Slot, memory: &[u16]) -> f64 {
        let words = if is_register { &self.registers } else { memory };
        let mask = bit.map_or(u16::MAX, |it| 1 << it);
        ty.decode([words[index] & mask, words[index + ty.words() - 1]])
    }

    fn put(
        &mut self,
        Slot { is_register, index, ty, bit }: Slot,
        value: f64,
        memory: &mut [u16],
    ) -> Result<(), String> {
        let words = if is_register { &mut self.registers } else { memory };
        let [first, second] = ty.encode(value).map_err(|cause| format!("overflow: {cause}"))?;
        words[index] = bit.map_or(first, |bit| words[index] & !(1 << bit) | first << bit);
        if ty == Type::Float {
            words[index + 1] = second;
        }
        Ok(())
    }
}

/// An `f64` holds every result of two words exactly, so storing it finds any overflow.
fn compute(ty: Type, left: f64, operator: Operator, right: f64) -> Result<f64, String> {
    let bits = |combine: fn(i32, i32) -> i32| combine(left as i32, right as i32).into();
    Ok(match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide if right == 0.0 => return Err("division by zero".into()),
        Operator::Divide if ty == Type::Float => left / right,
        Operator::Divide => (left / right).trunc(),
        Operator::And => bits(|left, right| left & right),
        Operator::Or => bits(|left, right| left | right),
        Operator::Xor => bits(|left, right| left ^ right),
    })
}

fn holds(left: f64, relation: Relation, right: f64) -> bool {
    match relation {
        Relation::Equal => left == right,
        Relation::Unequal => left != right,
        Relation::Less => left < right,
        Relation::AtMost => left <= right,
        Relation::Greater => left > right,
        Relation::AtLeast => left >= right,
    }
}
