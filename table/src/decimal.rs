//! Settles the decimal mark from the evidence of the whole file.

use crate::error::{Error, Warnings, quoted};
use crate::number::Spelling;
use crate::options::Decimal;
use crate::records::Separator;

/// What the numbers of one column say about its mark.
#[derive(Debug, Clone, Default)]
pub(crate) struct Evidence {
    /// Cells that are numbers under one mark only, indexed by that mark.
    only: [Seen; 2],
    /// Cells like `1,234`, indexed by the mark that they hold.
    either: [Seen; 2],
    /// The most digits in a whole number without a mark.
    whole_digits: usize,
    fractions: bool,
}

#[derive(Debug, Clone, Default)]
struct Seen {
    count: usize,
    line: usize,
    example: String,
}

impl Evidence {
    pub(crate) fn add(&mut self, spelling: Spelling, cell: &str, line: usize) {
        let seen = match spelling {
            Spelling::Neutral { whole_digits } => {
                self.whole_digits = self.whole_digits.max(whole_digits.unwrap_or(0));
                self.fractions |= whole_digits.is_none();
                return;
            }
            Spelling::Only { mark, whole } => {
                self.fractions |= !whole;
                &mut self.only[mark as usize]
            }
            Spelling::Either(mark) => &mut self.either[mark as usize],
        };
        if seen.count == 0 {
            (seen.line, seen.example) = (line, cell.to_owned());
        }
        seen.count += 1;
    }

    pub(crate) fn is_whole_under(&self, mark: Decimal) -> bool {
        !self.fractions && self.either[mark as usize].count == 0
    }

    /// The mark that the column settles by itself.
    fn own_mark(&self) -> Option<Decimal> {
        let [points, commas] = [self.only[0].count, self.only[1].count];
        (points + commas > 0).then_some(if commas > points {
            Decimal::Comma
        } else {
            Decimal::Point
        })
    }

    fn doubtful(&self) -> impl Iterator<Item = (Decimal, &Seen)> {
        let marks = [Decimal::Point, Decimal::Comma].into_iter().zip(&self.either);
        marks.filter(|(_, seen)| seen.count > 0)
    }
}

/// What the file as a whole says, for the columns that do not settle their own mark.
pub(crate) struct Marks {
    given: Option<Decimal>,
    /// Whether some column settles on the point, and on the comma.
    settled: [bool; 2],
    /// Whether some column has cells like `1.234`, and like `1,234`.
    doubtful: [bool; 2],
    separator: Separator,
    dotted_dates: bool,
}

impl Marks {
    pub(crate) fn new<'a>(
        given: Option<Decimal>,
        columns: impl Iterator<Item = &'a Evidence>,
        separator: Separator,
        dotted_dates: bool,
    ) -> Self {
        let (mut settled, mut doubtful) = ([false; 2], [false; 2]);
        for column in columns {
            match column.own_mark() {
                Some(mark) => settled[mark as usize] = true,
                None => column.doubtful().for_each(|(mark, _)| doubtful[mark as usize] = true),
            }
        }
        Self { given, settled, doubtful, separator, dotted_dates }
    }

    pub(crate) fn of(&self, column: &Evidence, warnings: &mut Warnings) -> Result<Decimal, Error> {
        if let Some(mark) = self.given.or(column.own_mark()) {
            let stray = &column.only[mark.other() as usize];
            if stray.count > 0 {
                warnings.add("mixed marks", stray.line, || {
                    let cell = quoted(&stray.example);
                    match self.given {
                        Some(_) => format!("{cell} is no number under the decimal mark given"),
                        None => format!("{cell} has another decimal mark than most of its column"),
                    }
                });
            }
            return Ok(mark);
        }
        let Some((held, seen)) = column.doubtful().next() else {
            return Ok(Decimal::Point);
        };
        let cell = quoted(&seen.example);
        let mark = self.infer(held, column).ok_or_else(|| {
            let name = if held == Decimal::Point { "point" } else { "comma" };
            let cause = format!(
                "the {name} in {cell} may be a decimal mark or separate thousands, \
                 and no other number settles it"
            );
            Error::at(seen.line, cause).fix("decimal", ["point", "comma"])
        })?;
        let unusual = match held {
            Decimal::Point => self.separator == Separator::Char(';'),
            Decimal::Comma => self.separator == Separator::Char(','),
        };
        if unusual && self.settled == [false; 2] {
            warnings.add("assumed mark", seen.line, || {
                let number = if mark == held { "a fraction" } else { "a whole number" };
                format!("{cell} is read as {number}; set the decimal mark if that is wrong")
            });
        }
        Ok(mark)
    }

    /// The mark of a column whose only marks are like the one in `1,234`.
    fn infer(&self, held: Decimal, column: &Evidence) -> Option<Decimal> {
        match self.settled {
            [true, false] => return Some(Decimal::Point),
            [false, true] => return Some(Decimal::Comma),
            [true, true] => return None,
            [false, false] => {}
        }
        if self.separator == Separator::Char(',') {
            return Some(Decimal::Point);
        }
        // A writer that separates thousands would have done so in 1234.
        if column.whole_digits > 3 {
            return Some(held);
        }
        // 998 next to 1,002 looks like a count that passes a thousand.
        if self.doubtful == [true; 2] || column.whole_digits == 3 {
            return None;
        }
        let semicolons = self.separator == Separator::Char(';');
        match held {
            Decimal::Point => !(semicolons && self.dotted_dates),
            Decimal::Comma => semicolons || self.dotted_dates,
        }
        .then_some(held)
    }
}
