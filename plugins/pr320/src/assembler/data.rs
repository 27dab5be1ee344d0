//! A data line: what follows its `=`.

use super::cursor::Parsed;
use super::parser::Parser;
use crate::image::{MOST_WORDS, Type};

const MOST_DEPTH: usize = 8;

impl Parser<'_> {
    /// Bits are kept in whole words.
    pub(super) fn data_type(&self) -> Type {
        if self.ty == Type::Bit { Type::Magnitude } else { self.ty }
    }

    /// The words of a list of values, of which there may be so many as `room`.
    pub(super) fn values(&mut self, room: usize, depth: usize) -> Parsed<Vec<u16>> {
        let mut words = Vec::new();
        loop {
            let start = self.cursor.start();
            let count = self.cursor.attempt(|it| it.number().filter(|_| it.eat("<")));
            let item = match count {
                Some(count) if count < 1.0 || count.fract() > 0.0 => {
                    return Err(self.since(start, "a repeat count is a whole number from 1"));
                }
                Some(_) if depth == MOST_DEPTH => {
                    return Err(
                        self.since(start, format!("repeats nest {MOST_DEPTH} deep at most"))
                    );
                }
                Some(_) => {
                    let item = self.values(room, depth + 1)?;
                    self.cursor.expect(">")?;
                    item
                }
                None => self.value()?,
            };
            let times = count.map_or(1, |it| it as usize);
            if item.len().saturating_mul(times) > room - words.len() {
                return Err(
                    self.since(start, format!("the memory has {MOST_WORDS} words for data"))
                );
            }
            words.extend(item.repeat(times));
            let goes_on = self.cursor.eat(",") || count.is_some();
            if !goes_on || matches!(self.cursor.peek(), None | Some('>')) {
                return Ok(words);
            }
        }
    }

    fn value(&mut self) -> Parsed<Vec<u16>> {
        let (ty, start) = (self.data_type(), self.cursor.start());
        if let Some(mut words) = self.text()? {
            words.resize(words.len().next_multiple_of(ty.words()), u16::from_be_bytes(*b"  "));
            return Ok(words);
        }
        let is_empty = matches!(self.cursor.peek(), None | Some(',' | '>'));
        let number = if is_empty { 0.0 } else { self.constant(ty)? };
        let words = ty.encode(number).map_err(|cause| self.since(start, cause))?;
        Ok(words[..ty.words()].into())
    }
}
