//! The processor as one program sees it: its own registers, and the memory that all share.

use crate::image::{Call, FIRST_ADDRESS, Instruction, Location, Operand, Operator, Place};
use crate::image::{REGISTERS, Relation, Type};
use serde::{Deserialize, Serialize};

const MOST_CALLS: usize = 64;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Cpu {
    pub(crate) registers: [Register; REGISTERS],
    /// The instruction that it has begun last.
    pub(crate) at: usize,
    pub(crate) next: usize,
    /// Whether the last comparison held.
    condition: bool,
    returns: Vec<usize>,
}

/// It knows what it holds, so that a float is never taken for a whole number.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Register {
    pub(crate) words: [u16; 2],
    pub(crate) is_float: bool,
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
                let (left, right) = (self.get(slot, memory)?, self.fetch(operand, ty, memory)?);
                self.put(slot, compute(ty, left, operator, right)?, memory)?;
            }
            Instruction::Compare { ty, place, relation, operand } => {
                let left = self.fetch(Operand::Place(place), ty, memory)?;
                self.condition = holds(left, relation, self.fetch(operand, ty, memory)?);
            }
            Instruction::CountDown { ty, place, to } => {
                let slot = self.locate(place, ty, memory)?;
                let left = self.get(slot, memory)? - 1.0;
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
            Operand::Place(place) => {
                self.locate(place, ty, memory).and_then(|it| self.get(it, memory))
            }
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
        let size = ty.words() as u16;
        let address = match location {
            Location::Register(number) => {
                return Ok(Slot { is_register: true, index: number.into(), ty, bit });
            }
            Location::Indirect(number) => *self.pointer(number)?,
            Location::Increment(number) => {
                let pointer = self.pointer(number)?;
                std::mem::replace(pointer, pointer.wrapping_add(size))
            }
            Location::Decrement(number) => {
                let pointer = self.pointer(number)?;
                *pointer = pointer.wrapping_sub(size);
                *pointer
            }
            Location::Memory(base, Some(index)) => base.wrapping_add(*self.pointer(index)?),
            Location::Memory(address, None) => address,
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

    fn pointer(&mut self, register: u8) -> Result<&mut u16, String> {
        match &mut self.registers[usize::from(register)] {
            Register { is_float: true, .. } => {
                Err(format!("bad address: R{register} holds a float"))
            }
            Register { words, .. } => Ok(&mut words[0]),
        }
    }

    fn get(
        &self,
        Slot { is_register, index, ty, bit }: Slot,
        memory: &[u16],
    ) -> Result<f64, String> {
        let [first, second] = if is_register {
            let Register { words, is_float } = self.registers[index];
            // Zero is the same in all types.
            if is_float != (ty == Type::Float) && words != [0, 0] {
                let (held, letter) = if is_float { ("float", 'G') } else { ("whole number", 'F') };
                return Err(format!(
                    "R{index} holds a {held}; `:= '{letter}' R{index}` converts it to type {ty}"
                ));
            }
            words
        } else {
            [memory[index], memory[index + ty.words() - 1]]
        };
        Ok(ty.decode([bit.map_or(first, |bit| first >> bit & 1), second]))
    }

    fn put(
        &mut self,
        Slot { is_register, index, ty, bit }: Slot,
        value: f64,
        memory: &mut [u16],
    ) -> Result<(), String> {
        let mut words = ty.encode(value).map_err(|cause| format!("overflow: {cause}"))?;
        if let Some(bit) = bit {
            let old = if is_register { self.registers[index].words[0] } else { memory[index] };
            words[0] = old & !(1 << bit) | words[0] << bit;
        }
        if is_register {
            self.registers[index] = Register { words, is_float: ty == Type::Float };
        } else {
            memory[index..][..ty.words()].copy_from_slice(&words[..ty.words()]);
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
