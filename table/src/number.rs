//! Numbers as they are written in one cell.

use crate::options::Decimal;
use crate::words::is_among;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Number {
    Int(i64),
    Float(f64),
}

/// What a number says about the decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spelling {
    /// Reads the same under both marks; a whole number has this many digits.
    Neutral { whole_digits: Option<usize> },
    /// A number under this mark only: `1.5` and `1,234,567` are both [`Decimal::Point`].
    Only { mark: Decimal, whole: bool },
    /// Like `1,234`: the mark that it holds may as well separate thousands.
    Either(Decimal),
}

/// `None` if the cell is no number under either mark.
pub(crate) fn spelling(cell: &str) -> Option<Spelling> {
    if is_plain(cell, Decimal::Point) {
        let digits = cell.trim_start_matches('-');
        match digits.bytes().position(|byte| byte == b'.') {
            None => return Some(Spelling::Neutral { whole_digits: Some(digits.len()) }),
            Some(point) if digits.len() - point != 4 => {
                return Some(Spelling::Only { mark: Decimal::Point, whole: false });
            }
            Some(_) => {}
        }
    }
    let (mut a, mut b) = (Buffer::new(), Buffer::new());
    let only = |mark, text| Spelling::Only { mark, whole: is_whole(text) };
    Some(match (a.fill(cell, Decimal::Point), b.fill(cell, Decimal::Comma)) {
        (Some(point), Some(comma)) if point == comma => {
            let digits = point.trim_start_matches('-').len();
            Spelling::Neutral { whole_digits: is_whole(point).then_some(digits) }
        }
        (Some(point), Some(_)) if is_whole(point) => Spelling::Either(Decimal::Comma),
        (Some(_), Some(_)) => Spelling::Either(Decimal::Point),
        (Some(point), None) => only(Decimal::Point, point),
        (None, Some(comma)) => only(Decimal::Comma, comma),
        (None, None) => special(cell).map(|_| Spelling::Neutral { whole_digits: None })?,
    })
}

/// A whole number beyond 64 bits becomes the nearest float.
pub(crate) fn parse(cell: &str, mark: Decimal) -> Option<Number> {
    let standard = |text: &str| match text.parse() {
        Ok(int) => Some(Number::Int(int)),
        Err(_) => text.parse().ok().map(Number::Float),
    };
    if is_plain(cell, mark) {
        return standard(cell);
    }
    match Buffer::new().fill(cell, mark) {
        Some(text) => standard(text),
        None => special(cell).map(Number::Float),
    }
}

impl Number {
    pub(crate) fn to_f64(self) -> f64 {
        match self {
            Self::Int(int) => int as f64,
            Self::Float(float) => float,
        }
    }
}

/// A number as `digits` × 10^`exponent`. Times are scaled in this form, since a float
/// cannot hold the nanoseconds since 1970.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Exact {
    digits: i128,
    pub(crate) exponent: i32,
}

impl Exact {
    pub(crate) fn parse(cell: &str, mark: Decimal) -> Option<Self> {
        let mut buffer = Buffer::new();
        let text = buffer.fill(cell, mark)?;
        let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
        let mut exact = Self { digits: 0, exponent: exponent.parse::<i16>().ok()?.into() };
        let mut in_fraction = false;
        for byte in mantissa.bytes() {
            match byte {
                b'-' => {}
                b'.' => in_fraction = true,
                // Digits beyond the 23rd lie far below a nanosecond.
                _ if exact.digits >= 10_i128.pow(22) => exact.exponent += i32::from(!in_fraction),
                _ => {
                    exact.digits = exact.digits * 10 + i128::from(byte - b'0');
                    exact.exponent -= i32::from(in_fraction);
                }
            }
        }
        exact.digits *= if mantissa.starts_with('-') { -1 } else { 1 };
        Some(exact)
    }

    /// The product, rounded to the nearest whole number.
    pub(crate) fn times(self, factor: i64) -> Option<i64> {
        let product = self.digits.checked_mul(factor.into())?;
        let power = 10_i128.checked_pow(self.exponent.unsigned_abs());
        let scaled = match power {
            _ if self.exponent >= 0 => product.checked_mul(power?)?,
            Some(power) => product.checked_add(power / 2)?.div_euclid(power),
            None => 0,
        };
        scaled.try_into().ok()
    }
}

/// The usual case, which the standard parser takes as it stands.
fn is_plain(cell: &str, mark: Decimal) -> bool {
    let digits = cell.strip_prefix('-').unwrap_or(cell);
    let mut points = usize::from(mark == Decimal::Comma);
    digits.starts_with(|c: char| c.is_ascii_digit())
        && digits.bytes().all(|byte| {
            points += usize::from(byte == b'.');
            byte.is_ascii_digit() || (byte == b'.' && points == 1)
        })
}

fn is_whole(standard: &str) -> bool {
    !standard.contains(['.', 'e'])
}

fn split_sign(text: &str) -> (bool, &str) {
    match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn special(cell: &str) -> Option<f64> {
    let (negative, word) = split_sign(cell);
    if is_among(word, &["inf", "infinity", "∞", "1.#INF"]) {
        Some(if negative { f64::NEG_INFINITY } else { f64::INFINITY })
    } else {
        is_among(word, &["nan", "nan(ind)", "1.#QNAN", "1.#IND"]).then_some(f64::NAN)
    }
}

/// Room to respell a number without allocating.
struct Buffer {
    bytes: [u8; 96],
    len: usize,
}

impl Buffer {
    fn new() -> Self {
        Self { bytes: [0; 96], len: 0 }
    }

    fn push(&mut self, text: &str) -> Option<()> {
        self.bytes.get_mut(self.len..self.len + text.len())?.copy_from_slice(text.as_bytes());
        self.len += text.len();
        Some(())
    }

    /// Moves the leading digits of `text` into the buffer and counts them.
    fn digits(&mut self, text: &mut &str) -> Option<usize> {
        let count = text.bytes().take_while(u8::is_ascii_digit).count();
        self.push(&text[..count])?;
        *text = &text[count..];
        Some(count)
    }

    /// The cell in the standard parser's spelling, if it is a number under `mark`.
    fn fill(&mut self, cell: &str, mark: Decimal) -> Option<&str> {
        // East Asian keyboards type digits, signs and marks at full width.
        let narrow =
            |c: char| ('＋'..='９').contains(&c).then(|| char::from((c as u32 - 0xFEE0) as u8));
        if !cell.is_ascii() && cell.chars().any(|c| narrow(c).is_some()) {
            return self
                .fill(&String::from_iter(cell.chars().map(|c| narrow(c).unwrap_or(c))), mark);
        }
        let (mark, thousands) = if mark == Decimal::Point { ('.', ',') } else { (',', '.') };
        // Some business software puts the minus last.
        let (negative, mut rest) =
            cell.strip_suffix('-').map_or(split_sign(cell), |rest| (true, rest));
        self.push(if negative { "-" } else { "" })?;
        let leading_zero = rest.starts_with('0');
        let mut count = self.digits(&mut rest)?;
        let groups = [thousands, ' ', '\u{A0}', '\u{202F}', '\u{2009}', '\'', '’'];
        let group = rest.chars().next().filter(|c| groups.contains(c));
        if let Some(group) = group {
            if !(1..=3).contains(&count) || leading_zero {
                return None;
            }
            let (first, mut last) = (count, 0);
            while let Some(after) = rest.strip_prefix(group) {
                rest = after;
                last = self.digits(&mut rest)?;
                // India groups by two, but for the last group.
                if last != 3 && !(last == 2 && group == ',' && first <= 2) {
                    return None;
                }
            }
            if last != 3 {
                return None;
            }
        }
        if let Some(after) = rest.strip_prefix(mark) {
            rest = after;
            self.push(".")?;
            count += self.digits(&mut rest)?;
        }
        // Fortran writes D for E.
        let fortran = || rest.strip_prefix(['d', 'D']).filter(|r| r.starts_with(['+', '-']));
        if let (Some(after), None) = (rest.strip_prefix(['e', 'E']).or_else(fortran), group) {
            let (negative, after) = split_sign(after);
            rest = after;
            self.push(if negative { "e-" } else { "e" })?;
            self.digits(&mut rest).filter(|&digits| digits > 0)?;
        }
        if count == 0 || !rest.is_empty() {
            return None;
        }
        std::str::from_utf8(&self.bytes[..self.len]).ok()
    }
}
