//! The pieces that all kinds of line share: names, constants and places.

use super::cursor::{Cursor, Mistake, Name, Parsed, fold};
use super::{Assembly, Symbol};
use crate::image::{Location, Operand, Place, REGISTERS, Type};
use leitstand_plugin_api::config::Problems;
use std::ops::RangeInclusive;

/// So many names are searched for one that is like an unknown one.
const MOST_COMPARED: usize = 2000;

pub(super) struct Parser<'a> {
    pub(super) cursor: Cursor<'a>,
    /// The line's type.
    pub(super) ty: Type,
    /// What the first pass has found. In that pass itself, every name stands for 0.
    pub(super) known: Option<&'a Assembly>,
    pub(super) warnings: Vec<Mistake>,
}

pub(super) fn unknown<'a>(
    what: &str,
    name: &Name,
    known: impl Iterator<Item = &'a String>,
) -> Mistake {
    let help = Problems::suggest(&name.text, known.take(MOST_COMPARED).map(String::as_str));
    Mistake { help, ..Mistake::new(name.at.clone(), format!("unknown {what} `{}`", name.text)) }
}

impl Parser<'_> {
    /// A mistake in what has been read since `start`.
    pub(super) fn since(&self, start: usize, message: impl Into<String>) -> Mistake {
        Mistake::new(start..self.cursor.at.max(start), message)
    }

    pub(super) fn name(&mut self, what: &str) -> Parsed<Name> {
        self.cursor.name().ok_or_else(|| self.cursor.expected(what))
    }

    fn signed(&mut self) -> Option<f64> {
        self.cursor.attempt(|it| {
            let sign = it.symbol(&[("-", -1.0), ("+", 1.0)]).unwrap_or(1.0);
            // Adding zero takes the sign off -0.
            Some(sign * it.number()? + 0.0)
        })
    }

    pub(super) fn integer(&mut self, what: &str, range: RangeInclusive<i32>) -> Parsed<i32> {
        let start = self.cursor.start();
        let number = self.signed().ok_or_else(|| self.cursor.expected(what))?;
        let whole = Some(number as i32).filter(|it| f64::from(*it) == number && range.contains(it));
        whole.ok_or_else(|| {
            self.since(start, format!("{what} is from {} to {}", range.start(), range.end()))
        })
    }

    fn symbol(&self, name: &Name) -> Parsed<Option<Symbol>> {
        let Some(Assembly { symbols, .. }) = self.known else { return Ok(None) };
        let symbol =
            symbols.get(&name.text).ok_or_else(|| unknown("label", name, symbols.keys()))?;
        Ok(Some(symbol.0))
    }

    /// The instruction that a label names.
    pub(super) fn target(&mut self) -> Parsed<usize> {
        let name = self.name("a label")?;
        match self.symbol(&name)? {
            Some(Symbol::Data { .. }) => {
                Err(Mistake::new(name.at, format!("`{}` is data, not an instruction", name.text)))
            }
            Some(Symbol::Code(at)) => Ok(at),
            None => Ok(0),
        }
    }

    fn data(&self, name: &Name) -> Parsed<Option<(u16, Type)>> {
        match self.symbol(name)? {
            Some(Symbol::Code(_)) => {
                let message = format!("`{}` is an instruction, not data", name.text);
                Err(Mistake::new(name.at.clone(), message))
            }
            Some(Symbol::Data { address, ty }) => Ok(Some((address, ty))),
            None => Ok(None),
        }
    }

    /// The words of `'Z=...'`, with two characters in each.
    pub(super) fn text(&mut self) -> Parsed<Option<Vec<u16>>> {
        let start = self.cursor.start();
        let Some(text) = self.cursor.characters() else { return Ok(None) };
        self.cursor.expect("'")?;
        let byte =
            |it: char| u8::try_from(if fold(it) == '0' && it != 'ø' { '0' } else { it }).ok();
        let bytes = text.chars().map(byte).collect::<Option<Vec<_>>>().filter(|it| !it.is_empty());
        let bytes = bytes
            .ok_or_else(|| self.since(start, "a text is one or more characters of Latin-1"))?;
        let word = |pair: &[u8]| u16::from_be_bytes([pair[0], *pair.get(1).unwrap_or(&b' ')]);
        Ok(Some(bytes.chunks(2).map(word).collect()))
    }

    /// A word that is given by its bits: in hexadecimal, as characters, or as an address.
    fn pattern(&mut self) -> Parsed<Option<u16>> {
        let start = self.cursor.start();
        if self.cursor.eat("'H=") {
            let digits = self.cursor.take_while(|it| it == ' ' || it.is_ascii_hexdigit());
            self.cursor.expect("'")?;
            let word = u16::from_str_radix(&digits.replace(' ', ""), 16);
            return word
                .map(Some)
                .map_err(|_| self.since(start, "a word is from 'H=0' to 'H=FFFF'"));
        }
        match self.text()?.as_deref() {
            Some([word]) => return Ok(Some(*word)),
            Some(_) => return Err(self.since(start, "a word holds two characters")),
            None => {}
        }
        let Some(name) = self.cursor.name() else { return Ok(None) };
        Ok(Some(self.data(&name)?.map_or(0, |it| it.0)))
    }

    pub(super) fn constant(&mut self, ty: Type) -> Parsed<f64> {
        let start = self.cursor.start();
        if let Some(word) = self.pattern()? {
            return match ty {
                Type::Magnitude | Type::Fixed => Ok(ty.decode([word, 0])),
                _ => Err(self.since(start, format!("this is a word of type A or F, not {ty}"))),
            };
        }
        let number = self.signed().ok_or_else(|| self.cursor.expected("a value"))?;
        if ty == Type::Bit && number != 0.0 && number != 1.0 {
            return Err(self.since(start, "a bit is 0 or 1"));
        }
        if ty != Type::Float && number.is_finite() && number.fract() != 0.0 {
            return Err(self.since(start, "a fraction needs the type 'G'"));
        }
        ty.encode(number).map(|words| ty.decode(words)).map_err(|cause| self.since(start, cause))
    }

    fn register(&mut self) -> Parsed<Option<u8>> {
        let start = self.cursor.start();
        match self.cursor.register() {
            Some(number) if number as usize >= REGISTERS => {
                Err(self.since(start, "the registers are R0 to R15"))
            }
            number => Ok(number.map(|it| it as u8)),
        }
    }

    /// What stands in brackets.
    fn address(&mut self, ty: Type) -> Parsed<Location> {
        if self.cursor.eat("'") {
            let register = self.register()?.ok_or_else(|| self.cursor.expected("a register"))?;
            return Ok(Location::Decrement(register));
        }
        if let Some(register) = self.register()? {
            let is_stepped = self.cursor.eat("'");
            return Ok(if is_stepped { Location::Increment } else { Location::Indirect }(register));
        }
        let mut address = match self.cursor.name() {
            Some(name) => self.address_of(name, ty)?,
            None => self.integer("an address", 0..=0xFFFF)? as u16,
        };
        while let Some(sign) = self.cursor.symbol(&[("+", 1), ("-", -1)]) {
            if sign > 0
                && let Some(index) = self.register()?
            {
                return Ok(Location::Memory(address, Some(index)));
            }
            address = address.wrapping_add((sign * self.integer("an offset", 0..=0xFFFF)?) as u16);
        }
        Ok(Location::Memory(address, None))
    }

    fn address_of(&mut self, name: Name, used_as: Type) -> Parsed<u16> {
        let Some((address, ty)) = self.data(&name)? else { return Ok(0) };
        if ty.words() != used_as.words() {
            let message = format!("`{}` is of type {ty}, and is used as {used_as}", name.text);
            self.warnings.push(Mistake::new(name.at, message));
        }
        Ok(address)
    }

    fn bit(&mut self, ty: Type) -> Parsed<Option<u8>> {
        let start = self.cursor.start();
        if !self.cursor.eat("(") {
            return Ok(None);
        }
        let bit = self.integer("a bit's number", 0..=15)?;
        self.cursor.expect(")")?;
        match ty {
            Type::Bit => Ok(Some(bit as u8)),
            _ => Err(self.since(start, "a single bit needs the type 'B'")),
        }
    }

    pub(super) fn place(&mut self, ty: Type) -> Parsed<Option<Place>> {
        if let Some(register) = self.register()? {
            return Ok(Some(Place { location: Location::Register(register), bit: self.bit(ty)? }));
        }
        if !self.cursor.eat("(") {
            return Ok(None);
        }
        let place = Place { location: self.address(ty)?, bit: self.bit(ty)? };
        self.cursor.expect(")")?;
        Ok(Some(place))
    }

    pub(super) fn operand(&mut self, ty: Type) -> Parsed<Operand> {
        match self.place(ty)? {
            Some(place) => Ok(Operand::Place(place)),
            None => self.constant(ty).map(Operand::Constant),
        }
    }
}
