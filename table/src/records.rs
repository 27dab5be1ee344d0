//! Splits text into rows and cells, without copying.

use std::borrow::Cow;
use std::ops::Range;

use crate::error::Error;
use crate::{MAX_COLUMNS, stamp, words};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Separator {
    Char(char),
    /// Any run of blanks.
    Blanks,
    /// Any run of blanks, except the one between a date and its time.
    BlanksOutsideTimes,
    /// Two blanks or more, as in aligned columns whose cells hold several words.
    WideBlanks,
    /// The table has one column.
    None,
}

#[derive(Debug, Clone)]
pub(crate) struct Field<'a> {
    /// Without quotes and padding.
    pub(crate) text: Cow<'a, str>,
    pub(crate) range: Range<usize>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Record<'a> {
    pub(crate) line: usize,
    /// The line starts with `#`. It is split all the same, as it may be a header or data.
    pub(crate) comment: bool,
    pub(crate) fields: Vec<Field<'a>>,
}

impl Record<'_> {
    /// Empty beyond the end of a short row.
    pub(crate) fn cell(&self, index: usize) -> &str {
        self.fields.get(index).map_or("", |field| &field.text)
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|field| &*field.text)
    }

    pub(crate) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells().filter(|cell| !cell.is_empty())
    }

    /// The number of cells up to the last that is not empty.
    pub(crate) fn width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.text.is_empty()).map_or(0, |last| last + 1)
    }

    pub(crate) fn repeats(&self, other: &Record) -> bool {
        self.width() == other.width() && self.cells().zip(other.cells()).all(|(a, b)| a == b)
    }

    /// Takes the `#` off a comment line that is read as a header.
    pub(crate) fn uncommented(mut self, separator: Separator) -> Self {
        if let (true, Some(first)) = (self.comment, self.fields.first_mut()) {
            let name = trim(first.text.trim_start_matches('#')).trim_matches('"').to_owned();
            if !name.is_empty() {
                first.text = Cow::Owned(name);
            } else if !matches!(separator, Separator::Char(_)) {
                self.fields.remove(0);
            }
        }
        self
    }

    pub(crate) fn check_width(&self, width: usize) -> Result<(), Error> {
        match self.width() {
            cells if cells <= width => Ok(()),
            cells => Err(Error::at(
                self.line,
                format!(
                    "the row has {cells} cells, but the table has {width} columns; \
                     a cell that holds the separator needs quotes"
                ),
            )),
        }
    }
}

/// A position in the text. Cloning it is how a part of the file is read twice.
#[derive(Clone)]
pub(crate) struct Records<'a> {
    text: &'a str,
    at: usize,
    line: usize,
    separator: Separator,
    /// Takes a stray quote as a character, for when the separator is only being tried.
    lenient: bool,
}

impl<'a> Records<'a> {
    /// Starts at `line`, counted from 1.
    pub(crate) fn new(text: &'a str, line: usize, separator: Separator) -> Self {
        let mut records = Self { text, at: 0, line: 1, separator, lenient: false };
        while records.line < line && records.at < text.len() {
            records.at = records.find(0, |_| false);
            records.end_line();
        }
        records
    }

    /// The first rows, enough to tell the table's form. Faults are left for the real reading.
    pub(crate) fn sample(&self) -> Vec<Record<'a>> {
        let end = self.text.floor_char_boundary(self.at + (8 << 20));
        let mut records = Self { text: &self.text[..end], lenient: true, ..*self };
        let (mut sample, mut rows, mut record) = (Vec::new(), 0, Record::default());
        while rows < 500 && sample.len() < 50_000 && (rows < 20 || records.at - self.at < 1 << 18) {
            let read = records.read(&mut record);
            if read == Ok(false) {
                break;
            }
            rows += usize::from(!record.comment);
            sample.push(std::mem::take(&mut record));
            if read.is_err() {
                break;
            }
        }
        sample
    }

    /// Reads the next row that is not empty; false at the end of the text.
    pub(crate) fn read(&mut self, record: &mut Record<'a>) -> Result<bool, Error> {
        while self.at < self.text.len() {
            record.line = self.line;
            record.fields.clear();
            self.skip_padding();
            let rest = &self.text[self.at..];
            record.comment = rest.starts_with('#') && !words::starts_with_error_value(rest);
            self.split_line(record)?;
            self.end_line();
            if record.filled().next().is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn split_line(&mut self, record: &mut Record<'a>) -> Result<(), Error> {
        loop {
            if record.fields.len() == MAX_COLUMNS {
                let cause = format!("the row has more than the limit of {MAX_COLUMNS} columns");
                return Err(Error::at(record.line, cause));
            }
            match self.quoted_field(record.comment)? {
                Some(field) => record.fields.push(field),
                None => self.plain_field(record),
            }
            if let Separator::Char(separator) = self.separator {
                if self.at_line_end() {
                    return Ok(());
                }
                self.at += separator.len_utf8();
                self.skip_padding();
            } else {
                self.skip_padding();
                if self.at_line_end() {
                    return Ok(());
                }
            }
        }
    }

    fn plain_field(&mut self, record: &mut Record<'a>) {
        let start = self.at;
        self.at = self.field_end();
        let text = trim(&self.text[start..self.at]);
        let end = start + text.len();
        if let Some(last) = record.fields.last_mut()
            && self.continues(&last.text, text)
            && !self.text[last.range.clone()].ends_with('"')
        {
            last.range.end = end;
            last.text = Cow::Borrowed(&self.text[last.range.clone()]);
        } else {
            record.fields.push(Field { text: Cow::Borrowed(text), range: start..end });
        }
    }

    /// Whether blanks lie inside a cell: `Flow [l/s]`, `1:05 PM`, `2024-12-31 12:00`.
    fn continues(&self, last: &str, next: &str) -> bool {
        if !matches!(self.separator, Separator::Blanks | Separator::BlanksOutsideTimes)
            || last.len() > 200
        {
            return false;
        }
        if next.starts_with(['[', '(']) {
            return !last.starts_with(['[', '(', '#', '-']) && !last.ends_with([']', ')']);
        }
        if next.eq_ignore_ascii_case("am") || next.eq_ignore_ascii_case("pm") || next == "UTC" {
            return last.contains(':');
        }
        self.separator == Separator::BlanksOutsideTimes
            && next.contains(':')
            && stamp::parse(last).is_some_and(|stamp| stamp.clock.is_none())
    }

    /// `None` if the cell is not in quotes, or only starts with a quoted word.
    fn quoted_field(&mut self, comment: bool) -> Result<Option<Field<'a>>, Error> {
        let start = self.at;
        let open = match &self.text.as_bytes()[start..] {
            [b'"', ..] => start + 1,
            // A spreadsheet formula that protects leading zeros.
            [b'=', b'"', ..] => start + 2,
            _ => return Ok(None),
        };
        let close = closing_quote(self.text.as_bytes(), open, comment);
        if let Some(close) = close {
            let inner = &self.text[open..close];
            let breaks = line_breaks(inner.as_bytes());
            let mut after = Self { at: close + 1, ..*self };
            after.at = after.field_end();
            if trim(&self.text[close + 1..after.at]).is_empty() {
                (self.at, self.line) = (after.at, self.line + breaks);
                return Ok(Some(Field { text: unescape(trim(inner)), range: start..close + 1 }));
            }
            if breaks == 0 {
                return Ok(None);
            }
        }
        if self.lenient || comment {
            return Ok(None);
        }
        Err(Error::at(self.line, "a quote opens a cell here and is never closed"))
    }

    fn field_end(&self) -> usize {
        let is_blank = |byte| matches!(byte, b' ' | b'\t');
        match self.separator {
            Separator::Char(c) if c.is_ascii() => self.find(0, |byte| byte == c as u8),
            Separator::Char(c) => {
                let rest = &self.text[self.at..];
                self.at + rest.find([c, '\n', '\r']).unwrap_or(rest.len())
            }
            Separator::Blanks | Separator::BlanksOutsideTimes => self.find(0, is_blank),
            Separator::WideBlanks => {
                let mut end = self.find(0, is_blank);
                while matches!(self.text.as_bytes()[end..], [b' ', next, ..] if !is_blank(next)) {
                    end = self.find(end + 1 - self.at, is_blank);
                }
                end
            }
            Separator::None => self.find(0, |_| false),
        }
    }

    /// The first wanted byte from `skip` bytes on, or else the end of the line.
    fn find(&self, skip: usize, wanted: impl Fn(u8) -> bool) -> usize {
        let rest = &self.text.as_bytes()[self.at + skip..];
        let found = rest.iter().position(|&byte| wanted(byte) || matches!(byte, b'\n' | b'\r'));
        self.at + skip + found.unwrap_or(rest.len())
    }

    fn skip_padding(&mut self) {
        if self.text.as_bytes().get(self.at).is_some_and(u8::is_ascii_graphic) {
            return;
        }
        let rest = self.text[self.at..].trim_start_matches(|c| {
            is_padding(c) && !matches!(c, '\n' | '\r') && self.separator != Separator::Char(c)
        });
        self.at = self.text.len() - rest.len();
    }

    fn at_line_end(&self) -> bool {
        matches!(self.text.as_bytes().get(self.at), None | Some(b'\n' | b'\r'))
    }

    fn end_line(&mut self) {
        self.at += match self.text.as_bytes()[self.at..] {
            [] => 0,
            [b'\r', b'\n', ..] => 2,
            _ => 1,
        };
        self.line += 1;
    }
}

fn closing_quote(bytes: &[u8], mut at: usize, within_line: bool) -> Option<usize> {
    loop {
        match bytes[at..] {
            [] => return None,
            [b'\n' | b'\r', ..] if within_line => return None,
            [b'"', b'"', ..] => at += 2,
            [b'"', ..] => return Some(at),
            _ => at += 1,
        }
    }
}

fn unescape(text: &str) -> Cow<'_, str> {
    if text.contains(['"', '\r']) {
        Cow::Owned(text.replace("\"\"", "\"").replace("\r\n", "\n").replace('\r', "\n"))
    } else {
        Cow::Borrowed(text)
    }
}

/// Joining files leaves byte-order marks in the middle, and web pages leave zero-width spaces.
fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}' | '\u{200E}' | '\u{200F}')
}

pub(crate) fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => text,
        _ => text.trim_matches(is_padding),
    }
}

/// CR, LF and CRLF each count once.
pub(crate) fn line_breaks(bytes: &[u8]) -> usize {
    let ends_line = |&(at, &byte): &(usize, &u8)| {
        byte == b'\n' || (byte == b'\r' && bytes.get(at + 1) != Some(&b'\n'))
    };
    bytes.iter().enumerate().filter(ends_line).count()
}
