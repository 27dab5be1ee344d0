//! Turns files in ROSA, or in PROSA's spelling, into words at their addresses.

mod data;
mod listing;
mod prosa;
mod rosa;
mod statement;

use crate::instructions::NOP;
use crate::org;
use crate::word::{self, Address, CELLS};
use leitstand_plugin_api::config::{Problems, Span, Text};
use serde::{Deserialize, Serialize};
use statement::{Fault, Header, Item, Operand, Statement};
use std::collections::BTreeMap;
use std::ops::Range;

/// What programs may occupy.
const FREE: Range<usize> = 8..org::ENTRY as usize;
const USUAL_ORIGIN: usize = 0o100;
const MOST_SYMBOLS: usize = 512;
/// In each file.
const MOST_ERRORS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Role {
    /// ORG knows it by this number, which is its priority.
    Main(u8),
    /// Other programs reach it by this number.
    Subprogram(Address),
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Cell {
    pub word: u32,
    pub is_data: bool,
    /// From 1.
    pub line: usize,
}

/// One file, assembled.
#[derive(Clone, Serialize, Deserialize)]
pub struct Image {
    pub name: String,
    pub source: String,
    pub role: Role,
    pub origin: Address,
    cells: Vec<Cell>,
    pub symbols: BTreeMap<String, Address>,
}

impl Image {
    pub fn cells(&self) -> impl DoubleEndedIterator<Item = (Address, Cell)> + ExactSizeIterator {
        self.cells.iter().enumerate().map(|(place, cell)| (word::beyond(self.origin, place), *cell))
    }

    pub fn cell(&self, address: Address) -> Option<Cell> {
        self.cells.get(usize::from(address.checked_sub(self.origin)?)).copied()
    }

    /// The first cell that stems from this line or a later one.
    pub fn address_of_line(&self, line: usize) -> Option<Address> {
        self.cells().find(|(_, cell)| cell.line >= line).map(|it| it.0)
    }

    /// Whether the two differ in nothing but the values of their data.
    pub fn has_code_of(&self, other: &Self) -> bool {
        let is_alike = |(a, b): (&Cell, &Cell)| a.word == b.word || (a.is_data && b.is_data);
        (self.role, self.origin, self.cells.len()) == (other.role, other.origin, other.cells.len())
            && self
                .symbols
                .iter()
                .all(|(name, address)| other.symbols.get(name).is_none_or(|it| it == address))
            && self.cells.iter().zip(&other.cells).all(is_alike)
    }
}

/// The one file that has a symbol gives its address. `FILE:SYMBOL` names the file.
pub fn find_symbol(images: &[Image], name: &str) -> Result<Address, String> {
    let own = |image: &Image| {
        let bare =
            name.strip_prefix(&image.name).and_then(|rest| rest.strip_prefix(':')).unwrap_or(name);
        image.symbols.get(&bare.to_ascii_uppercase()).copied()
    };
    match Vec::from_iter(images.iter().filter_map(|image| Some((&image.name, own(image)?))))[..] {
        [(_, address)] => Ok(address),
        [(first, _), (second, _), ..] => {
            Err(format!("both {first} and {second} have the symbol `{name}`"))
        }
        [] => {
            let help = Problems::suggest(
                &name.to_ascii_uppercase(),
                images.iter().flat_map(|it| it.symbols.keys()).map(String::as_str),
            );
            Err(format!(
                "the symbol `{name}` is not defined{}",
                help.filter(|it| it.starts_with("did"))
                    .map(|it| format!("; {it}"))
                    .unwrap_or_default()
            ))
        }
    }
}

/// Such as `sum.rosa:7`, or else the address.
pub fn place_of(images: &[Image], address: Address) -> String {
    let known = images
        .iter()
        .find_map(|image| Some(format!("{}:{}", image.name, image.cell(address)?.line)));
    known.unwrap_or(format!("cell {address:o}"))
}

/// One file on its way.
struct Unit<'a> {
    /// Its number in spans.
    file: u32,
    text: &'a str,
    /// For each of its cells that is an instruction: what its address is, and where that is written.
    operands: Vec<(usize, Operand<'a>, &'a str)>,
    problems: Problems,
}

impl Unit<'_> {
    fn report(&mut self, Fault { number, at, message }: Fault) {
        let start = at.as_ptr() as usize - self.text.as_ptr() as usize;
        if self.problems.iter().len() < MOST_ERRORS {
            self.problems.error(
                Span::new(self.file, start..start + at.len()),
                format!("F{number}: {message}"),
            );
        }
    }
}

/// Each text comes with its number in spans. Files without a header lie behind each other.
pub fn assemble(texts: &[(u32, Text)], problems: &mut Problems) -> Option<Vec<Image>> {
    let (mut units, mut images) = (Vec::new(), Vec::new());
    for (file, text) in texts {
        let mut unit = Unit {
            file: *file,
            text: &text.content,
            operands: Vec::new(),
            problems: Problems::default(),
        };
        images.push(place(&mut unit, text, &images));
        units.push(unit);
    }
    let mut is_sound = true;
    for (own, mut unit) in units.into_iter().enumerate() {
        for (place, operand, at) in std::mem::take(&mut unit.operands) {
            match resolve(&images, own, place, &operand, at) {
                Ok(bits) => images[own].cells[place].word |= bits,
                Err(fault) => unit.report(fault),
            }
        }
        is_sound &= !unit.problems.has_errors();
        problems.append(unit.problems);
    }
    is_sound.then_some(images)
}

/// The first pass: gives each word its cell, and each symbol its address.
fn place<'a>(unit: &mut Unit<'a>, text: &'a Text, earlier: &[Image]) -> Image {
    let is_prosa = prosa::is_used(text);
    let (header, statements) =
        if is_prosa { (None, prosa::read(&text.content)) } else { rosa::read(&text.content) };
    let header = header.and_then(|header| header.map_err(|fault| unit.report(fault)).ok());
    let behind =
        earlier.last().map_or(USUAL_ORIGIN, |last| usize::from(last.origin) + last.cells.len());
    let Header { origin, last, number, at } =
        header.unwrap_or(Header { origin: behind, last: CELLS, number: 0, at: &text.content[..0] });
    let others = earlier.iter().filter(|it| usize::from(it.origin) + it.cells.len() > origin);
    let end = others
        .map(|it| usize::from(it.origin))
        .chain([FREE.end, last.saturating_add(1)])
        .min()
        .filter(|_| origin >= FREE.start)
        .unwrap_or(0);

    let unused = (1..=u8::MAX)
        .skip(earlier.len())
        .find(|it| earlier.iter().all(|other| other.role != Role::Main(*it)));
    let role = Role::Main(if number == 0 { unused.unwrap_or(u8::MAX) } else { number });
    let (name, source) = (text.name.clone(), text.content.clone());
    let mut image = Image {
        name,
        source,
        role,
        origin: origin.min(FREE.end) as Address,
        cells: Vec::new(),
        symbols: BTreeMap::new(),
    };
    for Statement { line, label, words, at: whole } in statements {
        if let Some(label) = label {
            define(&mut image, label).unwrap_or_else(|fault| unit.report(fault));
        }
        // A faulty word keeps its cell, so that what follows is judged where it belongs.
        let words = words.map_err(|fault| unit.report(fault)).unwrap_or(vec![Item::Data(0)]);
        if !words.is_empty() && origin + image.cells.len() + words.len() > end {
            let room = end.saturating_sub(origin);
            unit.report(Fault::new(
                5,
                whole,
                format!("the program is too long: {room} cells are free from {origin} on"),
            ));
            unit.operands.clear();
            return image;
        }
        for item in words {
            let (word, is_data) = match item {
                Item::Data(word) => (word, true),
                Item::Instruction(bits, operand, at) => {
                    if let (NOP, Operand::Plain(own @ 1..), true) =
                        (bits, &operand, image.cells.is_empty() && number == 0 && !is_prosa)
                    {
                        image.role = Role::Subprogram(*own as Address);
                    }
                    unit.operands.push((image.cells.len(), operand, at));
                    (bits, false)
                }
            };
            image.cells.push(Cell { word, is_data, line });
        }
    }
    if let Some(other) = earlier.iter().find(|other| other.role == image.role) {
        unit.report(Fault::new(6, at, format!("{} has this program's number already", other.name)));
    }
    if image.role == Role::Subprogram(org::LINK) {
        unit.report(Fault::new(6, at, "the number 5 is ORG's"));
    }
    if image.cells.is_empty() {
        unit.report(Fault::new(
            1,
            at,
            "the program has no word; in ROSA, a line that starts with a blank is a comment",
        ));
    }
    image
}

fn define<'a>(image: &mut Image, label: &'a str) -> Result<(), Fault<'a>> {
    let name = statement::symbol(label)?;
    if image.symbols.contains_key(&name) {
        return Err(Fault::new(6, label, format!("`{name}` is defined twice")));
    }
    image.symbols.insert(name, word::beyond(image.origin, image.cells.len()));
    if image.symbols.len() == MOST_SYMBOLS + 1 {
        return Err(Fault::new(8, label, format!("a program has {MOST_SYMBOLS} symbols at most")));
    }
    Ok(())
}

/// The second pass: gives an instruction's address field.
fn resolve<'a>(
    images: &[Image],
    own: usize,
    place: usize,
    operand: &Operand<'a>,
    at: &'a str,
) -> Result<u32, Fault<'a>> {
    let undefined = |message: String| Fault::new(9, at, message);
    let (base, offset) = match *operand {
        Operand::Plain(address) => (0, address),
        Operand::Here(offset) => (word::beyond(images[own].origin, place), offset),
        Operand::Program(number, 0) if number == org::LINK.into() => {
            return Ok(word::field(org::LINK) | word::SUBSTITUTE);
        }
        Operand::Program(number, offset) => {
            let found =
                images.iter().find(|it| number.try_into().map(Role::Subprogram) == Ok(it.role));
            (
                found
                    .ok_or_else(|| {
                        undefined(format!("no subprogram begins with `NOP {number:o}`"))
                    })?
                    .origin,
                offset,
            )
        }
        Operand::Symbol(name, offset) => {
            let name = statement::symbol(name)?;
            let call =
                org::CALLS.iter().find(|it| name.strip_prefix("ORG.") == Some(it.0)).map(|it| it.1);
            (
                images[own]
                    .symbols
                    .get(&name)
                    .copied()
                    .or(call)
                    .map_or_else(|| find_symbol(images, &name), Ok)
                    .map_err(undefined)?,
                offset,
            )
        }
    };
    let address =
        Address::try_from(i64::from(base) + offset).ok().filter(|it| usize::from(*it) < CELLS);
    address.map(word::field).ok_or_else(|| {
        Fault::new(3, at, "this address lies outside the memory, which ends at octal 37777")
    })
}
