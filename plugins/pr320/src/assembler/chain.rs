//! An instruction line: a place, and a chain of operators that each become one instruction on it.

use super::cursor::Parsed;
use super::parser::Parser;
use crate::image::{Instruction, Location, Operand, Operator, Place, Relation, Type};

#[derive(Clone, Copy, PartialEq)]
enum Link {
    Load,
    Compute(Operator),
    Compare(Relation),
    Test,
    CountDown,
}

/// A symbol comes before any with which it begins.
const LINKS: [(&str, Link); 21] = [
    (":=", Link::Load),
    ("+", Link::Compute(Operator::Add)),
    ("-", Link::Compute(Operator::Subtract)),
    ("*", Link::Compute(Operator::Multiply)),
    ("X", Link::Compute(Operator::Multiply)),
    ("/", Link::Compute(Operator::Divide)),
    (":U", Link::Compute(Operator::And)),
    (":O", Link::Compute(Operator::Or)),
    (":E", Link::Compute(Operator::Xor)),
    (".E", Link::Compute(Operator::Xor)),
    ("<>", Link::Compare(Relation::Unequal)),
    ("≠", Link::Compare(Relation::Unequal)),
    ("<=", Link::Compare(Relation::AtMost)),
    ("≤", Link::Compare(Relation::AtMost)),
    (">=", Link::Compare(Relation::AtLeast)),
    ("≥", Link::Compare(Relation::AtLeast)),
    ("<", Link::Compare(Relation::Less)),
    (">", Link::Compare(Relation::Greater)),
    ("=", Link::Compare(Relation::Equal)),
    (":T", Link::Test),
    (":DS", Link::CountDown),
];

impl Parser<'_> {
    /// A `:SP` depends on a comparison just before it, which may end the line above.
    pub(super) fn chain(&mut self, mut follows_comparison: bool) -> Parsed<Vec<Instruction>> {
        // A count of turns is a word, whatever the loop works on.
        let ty =
            if self.is_count_down() && self.ty != Type::Fixed { Type::Magnitude } else { self.ty };
        let (place, mut code) = (self.place(ty)?, Vec::new());
        let (mut is_used, mut is_changed) = (false, false);
        while code.is_empty() || self.cursor.peek().is_some() {
            let start = self.cursor.start();
            if (place.is_none() || is_used) && self.cursor.eat(":SP") {
                let jump = if follows_comparison { Instruction::JumpIf } else { Instruction::Jump };
                code.push(jump(self.target()?));
                if !std::mem::take(&mut follows_comparison) {
                    break;
                }
                continue;
            }
            let place = place.ok_or_else(|| {
                self.cursor.expected("a type such as 'F', a register, `(`, `=`, `:SP` or a call")
            })?;
            let link =
                self.cursor.symbol(&LINKS).ok_or_else(|| self.cursor.expected("an operator"))?;
            if is_used && matches!(place.location, Location::Increment(_) | Location::Decrement(_))
            {
                return Err(
                    self.since(start, "a place that moves its register takes one operator only")
                );
            }
            let instruction = self.link(link, ty, place, start)?;
            if is_changed && rereads(instruction) {
                let message =
                    "the line has changed this operand by now, for it runs from left to right";
                self.warnings.push(self.since(start, message));
            }
            follows_comparison = matches!(instruction, Instruction::Compare { .. });
            is_changed |= !(follows_comparison || link == Link::Load && rereads(instruction));
            is_used = true;
            code.push(instruction);
        }
        Ok(code)
    }

    fn is_count_down(&self) -> bool {
        let mut ahead = Parser { warnings: Vec::new(), known: None, ..*self };
        ahead.place(Type::Magnitude).is_ok() && ahead.cursor.eat(":DS")
    }

    fn link(&mut self, link: Link, ty: Type, place: Place, start: usize) -> Parsed<Instruction> {
        let is_allowed = match link {
            Link::Load | Link::Compare(_) => true,
            Link::Compute(Operator::And | Operator::Or | Operator::Xor) => ty != Type::Float,
            Link::Compute(_) => ty != Type::Bit,
            Link::Test => ty == Type::Bit,
            Link::CountDown => matches!(ty, Type::Magnitude | Type::Fixed),
        };
        if !is_allowed {
            return Err(self.since(start, format!("type {ty} does not have this operator")));
        }
        Ok(match link {
            Link::Load => {
                let from = self.cursor.ty().unwrap_or(ty);
                // Lines that set up addresses and counts may load a negative number for later.
                let is_negative =
                    ty == Type::Magnitude && from == ty && self.cursor.peek() == Some('-');
                let (ty, from) = if is_negative { (Type::Fixed, Type::Fixed) } else { (ty, from) };
                Instruction::Load { ty, place, from, operand: self.operand(from)? }
            }
            Link::Compute(operator) => {
                Instruction::Compute { ty, place, operator, operand: self.operand(ty)? }
            }
            Link::Compare(relation) => {
                Instruction::Compare { ty, place, relation, operand: self.operand(ty)? }
            }
            Link::Test => Instruction::Compare {
                ty,
                place,
                relation: Relation::Equal,
                operand: self.operand(ty)?,
            },
            Link::CountDown => Instruction::CountDown { ty, place, to: self.target()? },
        })
    }
}

/// Whether its operand is the very place that it works on.
fn rereads(instruction: Instruction) -> bool {
    matches!(instruction, Instruction::Load { place, operand, .. } | Instruction::Compute { place, operand, .. }
        if operand == Operand::Place(place))
}
