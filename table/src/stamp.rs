//! Dates and times as they are written in one cell.

use jiff::civil::Date;

use crate::clock::{DAY, HOUR, MINUTE, SECOND};
use crate::options::DateOrder;
use crate::words::is_among;

/// A date, a time of day, or both.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub(crate) date: Option<WrittenDate>,
    /// Nanoseconds since midnight. Without a date it may be a duration of more than a day.
    pub(crate) clock: Option<i64>,
    /// Seconds east of UTC.
    pub(crate) offset: Option<i32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum WrittenDate {
    /// Year, month and day, told apart by a month's name or by four digits in front.
    Clear([u16; 3]),
    /// Three numbers as written, and the character between them.
    Open([u16; 3], u8),
}

impl WrittenDate {
    /// `None` if there is no such day.
    pub(crate) fn read(self, order: DateOrder) -> Option<Date> {
        let [year, month, day] = match (self, order) {
            (Self::Clear(parts), _) => parts,
            (Self::Open([d, m, y], _), DateOrder::Dmy)
            | (Self::Open([m, d, y], _), DateOrder::Mdy)
            | (Self::Open([y, m, d], _), DateOrder::Ymd) => [full_year(y), m, d],
        };
        Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
    }
}

/// Two digits mean 1969 to 2068, as in POSIX.
fn full_year(year: u16) -> u16 {
    match year {
        0..69 => year + 2000,
        69..100 => year + 1900,
        _ => year,
    }
}

/// Bare digits are left to [`compact`], as they are numbers unless the column says otherwise.
pub(crate) fn parse(cell: &str) -> Option<Stamp> {
    if !(4..=80).contains(&cell.len()) {
        return None;
    }
    let mut cursor = Cursor(cell.as_bytes());
    let stamp = cursor.stamp()?;
    cursor.0.is_empty().then_some(stamp)
}

/// `20241231`, `202412311200` or `20241231120000`.
pub(crate) fn compact(cell: &str) -> Option<Stamp> {
    let mut cursor = Cursor(cell.as_bytes());
    if !matches!(cell.len(), 8 | 12 | 14) || cursor.digits() != cell.len() {
        return None;
    }
    let date = cursor.compact_date()?;
    let clock = if cursor.0.is_empty() { None } else { Some(cursor.compact_clock()?) };
    let plausible = (1900..2200).contains(&date.read(DateOrder::Ymd)?.year());
    plausible.then_some(Stamp { date: Some(date), clock, offset: None })
}

/// The offset that `text` starts with, such as `UTC` or `GMT+1`.
pub(crate) fn leading_offset(text: &str) -> Option<i32> {
    Cursor(text.as_bytes()).zone()
}

/// What is left of a cell.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    /// Moves on only if `step` succeeds.
    fn attempt<T>(&mut self, step: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let found = step(&mut ahead)?;
        *self = ahead;
        Some(found)
    }

    fn one_of(&mut self, bytes: &[u8]) -> Option<u8> {
        let (&first, rest) = self.0.split_first().filter(|(first, _)| bytes.contains(first))?;
        self.0 = rest;
        Some(first)
    }

    /// Skips blanks, no-break ones too, and any of `bytes`.
    fn skip(&mut self, bytes: &[u8]) {
        loop {
            self.0 = match self.0 {
                [b' ', rest @ ..] | [0xC2, 0xA0, rest @ ..] | [0xE2, 0x80, 0xAF, rest @ ..] => rest,
                [first, rest @ ..] if bytes.contains(first) => rest,
                _ => return,
            };
        }
    }

    fn digits(&self) -> usize {
        self.0.iter().take_while(|byte| byte.is_ascii_digit()).count()
    }

    /// The next `count` digits, at most four, whatever follows them.
    fn take(&mut self, count: usize) -> Option<u16> {
        let (digits, rest) = self.0.split_at_checked(count)?;
        self.0 = rest;
        let add = |sum, byte: &u8| byte.is_ascii_digit().then(|| sum * 10 + u16::from(byte - b'0'));
        digits.iter().try_fold(0, add)
    }

    /// A number with one of these counts of digits.
    fn number(&mut self, lengths: &[usize]) -> Option<u16> {
        let count = self.digits();
        if lengths.contains(&count) { self.take(count) } else { None }
    }

    fn word(&mut self) -> Option<&'a str> {
        let is_letter = |at: usize| match self.0[at..] {
            [0xC3, ..] => true,
            [byte, ..] => byte.is_ascii_alphabetic() || (at > 0 && self.0[at - 1] == 0xC3),
            [] => false,
        };
        let word;
        (word, self.0) = self.0.split_at((0..).take_while(|&at| is_letter(at)).count());
        std::str::from_utf8(word).ok().filter(|word| !word.is_empty())
    }

    fn listed(&mut self, list: &[&str]) -> Option<()> {
        self.attempt(|c| is_among(c.word()?, list).then_some(()))
    }

    fn stamp(&mut self) -> Option<Stamp> {
        let mut stamp = Stamp::default();
        if self.attempt(|c| c.time(b":", &mut stamp)).is_some() {
            if !self.0.is_empty() {
                self.skip(b",");
                stamp.date = Some(self.date()?);
            }
        } else if self.attempt(|c| c.year_last(&mut stamp)).is_none() {
            stamp = Stamp { date: Some(self.date()?), ..Stamp::default() };
            if !self.0.is_empty() {
                self.skip(b"Tt_,-:");
                if self.listed(&["at", "um"]).is_some() {
                    self.skip(b"");
                }
                self.time(b":.-", &mut stamp)?;
            }
        }
        (stamp.date.is_none() || stamp.clock.is_none_or(|clock| clock <= DAY)).then_some(stamp)
    }

    /// `Tue Dec 31 12:00:00 UTC 2024`, as C writes it.
    fn year_last(&mut self, stamp: &mut Stamp) -> Option<()> {
        self.weekday();
        let month = self.month()?;
        self.skip(b"");
        let day = self.number(&[1, 2])?;
        self.skip(b"");
        self.time(b":", stamp)?;
        self.skip(b"");
        stamp.date = Some(WrittenDate::Clear([self.number(&[4])?, month, day]));
        Some(())
    }

    fn weekday(&mut self) {
        const DAYS: &[&str] = &[
            "monday",
            "tuesday",
            "wednesday",
            "thursday",
            "friday",
            "saturday",
            "sunday",
            "montag",
            "dienstag",
            "mittwoch",
            "donnerstag",
            "freitag",
            "samstag",
            "sonntag",
        ];
        let known = |word: &str| word.len() > 1 && DAYS.iter().any(|day| abbreviates(word, day));
        if self.attempt(|c| c.word().filter(|word| known(word))).is_some() {
            self.skip(b".,");
        }
    }

    fn month(&mut self) -> Option<u16> {
        const MONTHS: [&[&str]; 12] = [
            &["january", "januar", "jänner"],
            &["february", "februar"],
            &["march", "märz", "mrz"],
            &["april"],
            &["may", "mai"],
            &["june", "juni"],
            &["july", "juli"],
            &["august"],
            &["september"],
            &["october", "oktober"],
            &["november"],
            &["december", "dezember"],
        ];
        self.attempt(|c| {
            let word = c.word().filter(|word| word.len() >= 3)?;
            let named = |names: &[&str]| names.iter().any(|name| abbreviates(word, name));
            (1..).zip(MONTHS).find(|(_, names)| named(names)).map(|(month, _)| month)
        })
    }

    fn day(&mut self) -> Option<u16> {
        let day = self.number(&[1, 2])?;
        self.listed(&["st", "nd", "rd", "th"]);
        Some(day)
    }

    fn date(&mut self) -> Option<WrittenDate> {
        const BETWEEN: &[u8] = b"-/.,";
        self.weekday();
        if let Some(month) = self.month() {
            self.skip(BETWEEN);
            let day = self.day()?;
            self.skip(BETWEEN);
            return Some(WrittenDate::Clear([full_year(self.number(&[2, 4])?), month, day]));
        }
        match self.digits() {
            8 => self.compact_date().filter(|_| matches!(self.0, [b'T' | b' ' | b'_' | b'-', ..])),
            4 => {
                let year = self.take(4)?;
                let between = self.one_of(b"-/. ")?;
                let month = self.month().or_else(|| self.number(&[1, 2]))?;
                self.one_of(&[between])?;
                Some(WrittenDate::Clear([year, month, self.number(&[1, 2])?]))
            }
            _ => {
                let first = self.day()?;
                let between = *self.0.first()?;
                self.skip(BETWEEN);
                if let Some(month) = self.month() {
                    self.skip(BETWEEN);
                    let year = full_year(self.number(&[2, 4])?);
                    return Some(WrittenDate::Clear([year, month, first]));
                }
                let second = self.number(&[1, 2]).filter(|_| b"-/.".contains(&between))?;
                self.one_of(&[between])?;
                self.skip(b"");
                Some(WrittenDate::Open([first, second, self.number(&[2, 4])?], between))
            }
        }
    }

    fn compact_date(&mut self) -> Option<WrittenDate> {
        Some(WrittenDate::Clear([self.take(4)?, self.take(2)?, self.take(2)?]))
    }

    fn compact_clock(&mut self) -> Option<i64> {
        let (hour, minute) = (self.take(2)?, self.take(2)?);
        let second = self.attempt(|c| c.take(2)).unwrap_or(0);
        Some(clock(hour, minute, second).filter(|_| hour < 24)? + self.fraction().unwrap_or(0))
    }

    /// The time of day and its zone. Only after a date may anything but a colon part it.
    fn time(&mut self, between: &[u8], stamp: &mut Stamp) -> Option<()> {
        let after_date = stamp.date.is_some();
        let mut clock = match self.digits() {
            4 | 6 if after_date => self.compact_clock()?,
            _ => self.clock(between, after_date)?,
        };
        if let Some(afternoon) = self.attempt(Self::meridiem) {
            if clock >= 13 * HOUR {
                return None;
            }
            clock = clock % (12 * HOUR) + if afternoon { 12 * HOUR } else { 0 };
        }
        self.attempt(|c| {
            c.skip(b"");
            c.listed(&["uhr"])
        });
        (stamp.clock, stamp.offset) = (Some(clock), self.attempt(Self::zone));
        // A zone's name after the offset adds nothing to it.
        if stamp.offset.is_some() && matches!(self.0, [b'[', .., b']'] | [b' ', b'(', .., b')']) {
            self.0 = &[];
        }
        Some(())
    }

    fn clock(&mut self, between: &[u8], after_date: bool) -> Option<i64> {
        let hour = self.number(&[1, 2, 3, 4])?;
        let Some(between) = self.one_of(between) else {
            return Self::meridiem(&mut { *self }).and(clock(hour, 0, 0));
        };
        let minute = self.number(if after_date { &[1, 2] } else { &[2] })?;
        let Some(second) = self.attempt(|c| c.one_of(&[between]).and_then(|_| c.number(&[1, 2])))
        else {
            // A stopwatch, and a spreadsheet by default, writes minutes and seconds: 12:30.5.
            let stopwatch = !after_date && self.0.starts_with(b".");
            return match stopwatch {
                true => Some(clock(0, 0, minute)? + i64::from(hour) * MINUTE + self.fraction()?),
                false => clock(hour, minute, 0),
            };
        };
        let millis = |c: &mut Self| Some(i64::from(c.one_of(b":").and_then(|_| c.number(&[3]))?));
        let fraction = self.fraction().or_else(|| Some(self.attempt(millis)? * 1_000_000));
        Some(clock(hour, minute, second)? + fraction.unwrap_or(0))
    }

    fn fraction(&mut self) -> Option<i64> {
        self.attempt(|c| {
            c.one_of(b".,")?;
            let digits;
            (digits, c.0) = c.0.split_at(c.digits());
            let nine = digits.iter().chain(&[b'0'; 9]).take(9);
            (!digits.is_empty())
                .then(|| nine.fold(0, |sum, byte| sum * 10 + i64::from(byte - b'0')))
        })
    }

    /// True for PM.
    fn meridiem(&mut self) -> Option<bool> {
        self.skip(b"");
        let half = self.one_of(b"aApP")?;
        self.skip(b".");
        self.one_of(b"mM")?;
        self.one_of(b".");
        Some(half.eq_ignore_ascii_case(&b'p'))
    }

    fn zone(&mut self) -> Option<i32> {
        // Abbreviations with several meanings, such as CST, IST and BST, are left out.
        const ZONES: [(&[&str], i32); 9] = [
            (&["z", "utc", "gmt", "wet"], 0),
            (&["cet", "mez", "west"], 1),
            (&["cest", "mesz", "eet"], 2),
            (&["eest"], 3),
            (&["edt"], -4),
            (&["est"], -5),
            (&["mdt"], -6),
            (&["mst", "pdt"], -7),
            (&["pst"], -8),
        ];
        self.skip(b"");
        let named = |c: &mut Self| {
            let word = c.word()?;
            ZONES.iter().find(|(names, _)| is_among(word, names)).map(|(_, hours)| hours * 3600)
        };
        let name = self.attempt(named);
        let offset = self.attempt(Self::offset);
        if offset.is_some() {
            self.attempt(|c| {
                c.skip(b"");
                named(c)
            });
        }
        offset.or(name)
    }

    fn offset(&mut self) -> Option<i32> {
        self.skip(b"");
        let sign = match self.0.strip_prefix("−".as_bytes()) {
            Some(rest) => {
                self.0 = rest;
                b'-'
            }
            None => self.one_of(b"+-")?,
        };
        let hours = self.take(self.digits().clamp(1, 2))?;
        self.one_of(b":");
        let minutes = self.number(&[2]).unwrap_or(0);
        let seconds = i32::from(hours) * 3600 + i32::from(minutes) * 60;
        (hours < 24 && minutes < 60).then_some(if sign == b'-' { -seconds } else { seconds })
    }
}

/// A leap second is read as the first second of the next minute.
fn clock(hour: u16, minute: u16, second: u16) -> Option<i64> {
    let [hour, minute, second] = [hour, minute, second].map(i64::from);
    (minute < 60 && second <= 60).then_some(hour * HOUR + minute * MINUTE + second * SECOND)
}

fn abbreviates(word: &str, name: &str) -> bool {
    name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
}
