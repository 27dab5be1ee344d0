//! Reads the characters of one line. Case, blanks and a typesetter's variants end here.

use crate::image::Type;
use std::ops::Range;

/// What is wrong with some bytes of a line.
pub(super) struct Mistake {
    pub(super) at: Range<usize>,
    pub(super) message: String,
    pub(super) help: Option<String>,
}

pub(super) type Parsed<T> = Result<T, Mistake>;

impl Mistake {
    pub(super) fn new(at: Range<usize>, message: impl Into<String>) -> Self {
        Self { at, message: message.into(), help: None }
    }
}

/// In capitals, with the bytes where it is written.
pub(super) struct Name {
    pub(super) text: String,
    pub(super) at: Range<usize>,
}

/// What may stand before a statement, in either order.
#[derive(Default)]
pub(super) struct Prefix {
    pub(super) ty: Option<Type>,
    pub(super) label: Option<Name>,
}

/// The plain character for which `written` stands.
pub(super) fn fold(written: char) -> char {
    match written {
        'Ø' | 'ø' | '∅' | '⌀' => '0',
        '‘' | '’' | '‚' | '‛' | '′' | '´' | '`' | 'ʼ' | '"' | '“' | '”' | '„' => {
            '\''
        }
        '−' | '–' | '—' | '‐' | '‑' => '-',
        '×' => '*',
        '\u{1a}' | '\u{feff}' | '\u{200b}' => ' ',
        'ß' => written,
        _ if written.is_whitespace() => ' ',
        _ => written.to_uppercase().next().unwrap_or(written),
    }
}

/// A name as the assembler keeps it.
pub(crate) fn canonical(name: &str) -> String {
    name.trim().chars().map(fold).collect()
}

pub(super) fn is_in_name(folded: char) -> bool {
    folded.is_alphanumeric() || folded == '_'
}

#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    text: &'a str,
    pub(super) at: usize,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// The very next character, which may be a blank.
    fn adjacent(&self) -> Option<char> {
        self.rest().chars().next().map(fold)
    }

    pub(super) fn advance(&mut self) {
        self.at += self.rest().chars().next().map_or(0, char::len_utf8);
    }

    pub(super) fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> String {
        let mut taken = String::new();
        while let Some(next) = self.adjacent().filter(|it| belongs(*it)) {
            taken.push(next);
            self.advance();
        }
        taken
    }

    pub(super) fn peek(&mut self) -> Option<char> {
        while self.adjacent() == Some(' ') {
            self.advance();
        }
        self.adjacent()
    }

    /// Where the next thing begins.
    pub(super) fn start(&mut self) -> usize {
        self.peek();
        self.at
    }

    /// Moves on only if `read` finds something.
    pub(super) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    /// Takes these characters, with any blanks among them.
    pub(super) fn eat(&mut self, symbol: &str) -> bool {
        self.attempt(|it| {
            symbol.chars().try_for_each(|wanted| (it.peek()? == wanted).then(|| it.advance()))
        })
        .is_some()
    }

    pub(super) fn symbol<T: Copy>(&mut self, table: &[(&str, T)]) -> Option<T> {
        table.iter().find(|it| self.eat(it.0)).map(|it| it.1)
    }

    pub(super) fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    pub(super) fn expected(&mut self, what: &str) -> Mistake {
        let (start, mut ahead) = (self.start(), *self);
        if ahead.take_while(is_in_name).is_empty() {
            ahead.advance();
        }
        let message = match &self.text[start..ahead.at] {
            "" => format!("expected {what}, but the line ends"),
            found => format!("expected {what}, found `{found}`"),
        };
        Mistake::new(start..ahead.at, message)
    }

    pub(super) fn name(&mut self) -> Option<Name> {
        self.peek().filter(|it| it.is_alphabetic())?;
        let start = self.at;
        Some(Name { text: self.take_while(is_in_name), at: start..self.at })
    }

    pub(super) fn word<T: Copy>(&mut self, table: &[(&str, T)]) -> Option<T> {
        self.attempt(|it| {
            let name = it.name()?;
            table.iter().find(|it| it.0 == name.text).map(|it| it.1)
        })
    }

    pub(super) fn keyword(&mut self, word: &str) -> bool {
        self.word(&[(word, ())]).is_some()
    }

    /// A slashed zero belongs to the digits before it even after a blank.
    pub(super) fn digits(&mut self) -> String {
        let mut digits = String::new();
        loop {
            digits += &self.take_while(|it| it.is_ascii_digit());
            let is_slashed =
                |it: &mut Self| (it.peek()? == '0' && !it.rest().starts_with('0')).then_some(());
            if self.attempt(is_slashed).is_none() {
                return digits;
            }
        }
    }

    /// The digits of a number without a sign, with a fraction and an exponent if it has them.
    pub(super) fn number(&mut self) -> Option<f64> {
        self.peek().filter(char::is_ascii_digit)?;
        let mut number = self.digits();
        for lead in [".", ".E", ".E+", ".E-", "E", "E+", "E-"] {
            let part = self.attempt(|it| {
                lead.chars()
                    .try_for_each(|wanted| (it.adjacent()? == wanted).then(|| it.advance()))?;
                it.adjacent().filter(char::is_ascii_digit).map(|_| it.digits())
            });
            number.extend(part.map(|digits| format!("{lead}{digits}")));
        }
        number.parse().ok()
    }

    /// The number of a register, which may be too high. An `X` after it multiplies.
    pub(super) fn register(&mut self) -> Option<u32> {
        self.attempt(|it| {
            (it.eat("R") && it.peek()?.is_ascii_digit()).then_some(())?;
            let number = it.digits().parse().unwrap_or(u32::MAX);
            it.adjacent().is_none_or(|next| next == 'X' || !is_in_name(next)).then_some(number)
        })
    }

    /// `I` for instructions or `V` for variables may come first. The line itself shows which it has.
    pub(super) fn ty(&mut self) -> Option<Type> {
        self.attempt(|it| {
            it.eat("'").then_some(())?;
            _ = it.eat("I") || it.eat("V");
            it.symbol(&Type::LETTERS).filter(|_| it.eat("'"))
        })
    }

    pub(super) fn prefix(&mut self) -> Prefix {
        let ty = self.ty();
        let is_register = { *self }.register().is_some();
        let label = self.attempt(|it| it.name().filter(|_| !is_register && it.eat("/")));
        Prefix { ty: ty.or_else(|| self.ty()), label }
    }

    /// What stands between `'Z=` and the next quote, without the blanks around it.
    pub(super) fn characters(&mut self) -> Option<&'a str> {
        self.eat("'Z=").then_some(())?;
        let start = self.at;
        self.take_while(|it| it != '\'');
        Some(self.text[start..self.at].trim())
    }

    /// Moves to the next `wanted` that is no part of a text, or to the end. Gives what it has passed.
    pub(super) fn until(&mut self, wanted: char) -> &'a str {
        let start = self.at;
        while self.peek().is_some_and(|it| it != wanted) {
            self.characters();
            self.advance();
        }
        &self.text[start..self.at]
    }
}
