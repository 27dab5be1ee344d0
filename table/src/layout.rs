//! Tells title, header, units and data apart in the first rows.

use crate::error::{Error, Warnings};
use crate::heading::{self, Heading};
use crate::records::{Record, Separator};
use crate::separator::commonest;
use crate::words::Class;

pub(crate) struct Layout<'a> {
    /// One for each column; all are blank without a header.
    pub(crate) headings: Vec<Heading>,
    /// What each column mostly holds in the first rows.
    pub(crate) classes: Vec<Class>,
    /// The header and the units row as written, to know them when they are repeated.
    pub(crate) head: Vec<Record<'a>>,
    /// The first rows of data, without comments.
    pub(crate) sample: Vec<Record<'a>>,
    /// The line from which on everything is read as data.
    pub(crate) body: usize,
}

/// A row of the sample, with the class of each cell.
struct Row<'a> {
    record: Record<'a>,
    classes: Vec<Class>,
}

impl Row<'_> {
    fn class(&self, index: usize) -> Class {
        self.classes.get(index).copied().unwrap_or(Class::Missing)
    }

    fn filled(&self) -> usize {
        self.record.filled().count()
    }

    fn names_time(&self) -> bool {
        // Some data loggers write TS as the unit of their time stamps.
        self.record
            .filled()
            .any(|cell| cell != "TS" && Heading::new(cell, "").time_name().is_some())
    }
}

/// The look of the data, against which the rows above it stand out.
struct Profile {
    width: usize,
    classes: Vec<Class>,
    /// The column that tells best whether a row is data; `None` in a table of text.
    key: Option<usize>,
}

impl Profile {
    fn of(rows: &[Row]) -> Self {
        let with = |wanted: fn(&Class) -> bool| -> Vec<&Row> {
            rows.iter()
                .filter(|row| !row.record.comment && row.classes.iter().any(wanted))
                .collect()
        };
        let mut data = with(|class| class.is_value());
        if data.is_empty() {
            data = with(|_| true);
        }
        // Lines like "Serial number,1234" come first and must not shape the profile.
        let data = &data[data.len() / 3..];
        let width = commonest(data.iter().map(|row| row.record.width())).unwrap_or(0);
        let widest = data.iter().map(|row| row.record.width()).max().unwrap_or(0);
        let classes: Vec<Class> = (0..widest)
            .map(|index| {
                let count = |class| data.iter().filter(|row| row.class(index) == class).count();
                let classes = [Class::Text, Class::Bool, Class::Number, Class::Stamp];
                let best = classes.map(|class| (count(class), class)).into_iter();
                best.filter(|best| best.0 > 0)
                    .max_by_key(|best| best.0)
                    .map_or(Class::Missing, |best| best.1)
            })
            .collect();
        let first = |wanted| classes.iter().position(|&class| class == wanted);
        let key = first(Class::Stamp).or(first(Class::Number)).or(first(Class::Bool));
        Self { width, classes, key }
    }

    /// How many cells are the kind of value that their column holds.
    fn values(&self, row: &Row) -> usize {
        self.classes.iter().zip(&row.classes).filter(|(a, b)| a.is_value() && a == b).count()
    }

    /// How many cells are text where their column holds values.
    fn labels(&self, row: &Row) -> usize {
        let pairs = self.classes.iter().zip(&row.classes);
        pairs.filter(|(column, cell)| column.is_value() && **cell == Class::Text).count()
    }

    fn is_data(&self, row: &Row) -> bool {
        let Some(key) = self.key.filter(|_| !row.record.comment) else { return false };
        row.class(key) == self.classes[key]
            || (row.class(key) == Class::Missing && self.values(row) > 0 && self.labels(row) == 0)
    }

    fn can_be_header(&self, row: &Row) -> bool {
        if row.record.comment {
            return self.width > 1 && row.record.width() == self.width && self.values(row) == 0;
        }
        // A title is one cell, at the left.
        let no_title = row.filled() > 1 || self.width == 1 || row.record.cell(0).is_empty();
        row.classes.contains(&Class::Text) && !self.is_data(row) && (no_title || row.names_time())
    }

    fn is_units(&self, row: &Row) -> bool {
        let units = row.record.filled().filter(|cell| heading::is_unit(cell)).count();
        units * 2 >= row.filled()
            && units > 0
            && !row.names_time()
            && !self.is_data(row)
            && self.key.is_some()
    }

    fn find_header(&self, rows: &[Row]) -> Option<usize> {
        if self.key.is_none() {
            let wide = |row: &Row| row.record.width() >= self.width && self.can_be_header(row);
            return rows.iter().position(|row| !row.record.comment && wide(row));
        }
        // A lone date or number above the header is part of the title.
        let is_full = |row: &Row| {
            self.is_data(row) && (row.record.width() >= self.width || self.values(row) > 1)
        };
        let data =
            rows.iter().position(is_full).or(rows.iter().position(|row| self.is_data(row)))?;
        let candidates = (0..data).filter(|&index| self.can_be_header(&rows[index]));
        let best = candidates.max_by_key(|&index| {
            let row = &rows[index];
            let under_header = index.checked_sub(1).is_some_and(|above| {
                self.can_be_header(&rows[above]) && rows[above].filled() >= row.filled()
            });
            (
                !(under_header && self.is_units(row)),
                row.record.width() >= self.width || row.filled() * 2 > self.width,
                self.values(row) == 0,
                !row.record.comment,
                row.names_time(),
                row.filled().min(self.width),
            )
        })?;
        // Of equal rows the first counts, so that no data between them is taken for a title.
        rows.iter().position(|row| row.record.repeats(&rows[best].record))
    }
}

impl<'a> Layout<'a> {
    /// `header` is the user's option; the sample then starts at that line.
    pub(crate) fn find(
        sample: Vec<Record<'a>>,
        separator: Separator,
        header: Option<usize>,
        warnings: &mut Warnings,
    ) -> Result<Self, Error> {
        let classify = |record: &Record<'a>| {
            let record = record.clone().uncommented(separator);
            Row { classes: record.cells().map(Class::of).collect(), record }
        };
        let rows: Vec<Row> = sample.iter().map(classify).collect();
        if let Some(line @ 1..) = header
            && sample.first().is_none_or(|first| first.line != line)
        {
            return Err(Error::at(line, "the header should be here, but the line is empty"));
        }
        if rows.is_empty() {
            return Err(Error::new("the file is empty"));
        }
        if sample.iter().all(|row| row.comment) {
            return Err(Error::new("the file holds only comments"));
        }
        let profile = Profile::of(&rows[usize::from(header.is_some_and(|line| line > 0))..]);
        let at = match header {
            Some(line) => (line > 0).then_some(0),
            None => profile.find_header(&rows),
        };

        let (start, head, headings): (_, _, Vec<Heading>) = match at {
            Some(at) => {
                let names = &rows[at];
                if header.is_none() && profile.values(names) > 0 {
                    warnings.add("header", names.record.line, || {
                        "this row is read as the header although it holds values".to_owned()
                    });
                }
                let units = units_row(&profile, names, rows.get(at + 1), warnings);
                let heading = |(index, cell)| {
                    Heading::new(cell, units.map_or("", |units| units.record.cell(index)))
                };
                let start = at + 1 + usize::from(units.is_some());
                let headings = names.record.cells().enumerate().map(heading).collect();
                (start, sample[at..start].to_vec(), headings)
            }
            None => {
                let is_title = |row: &&Row| {
                    let text = row.filled() == 1 && row.class(0) == Class::Text;
                    row.record.comment || (text && header.is_none() && profile.width > 1)
                };
                let start = rows.iter().take_while(is_title).count();
                let widths = rows[start..].iter().take(1).map(|row| row.record.fields.len());
                let even = commonest(sample[start..].iter().map(|row| row.fields.len()));
                let width = widths.chain(even).fold(profile.width, usize::max);
                (start, Vec::new(), vec![Heading::default(); width])
            }
        };
        if headings.is_empty() {
            return Err(Error::at(sample[0].line, "the header names no column"));
        }
        let body = sample.get(start).map_or(usize::MAX, |first| first.line);
        let mut classes = profile.classes;
        classes.resize(headings.len(), Class::Missing);
        let is_data = |row: &Record| !row.comment && !head.iter().any(|head| row.repeats(head));
        let sample = sample.into_iter().skip(start).filter(is_data).collect();
        Ok(Self { headings, classes, head, sample, body })
    }
}

fn units_row<'r, 'a>(
    profile: &Profile,
    header: &Row,
    row: Option<&'r Row<'a>>,
    warnings: &mut Warnings,
) -> Option<&'r Row<'a>> {
    let row = row.filter(|row| {
        !row.record.repeats(&header.record)
            && row.record.width() <= header.record.fields.len()
            && (!row.record.comment || row.record.width() == header.record.width())
    })?;
    if profile.is_units(row) && row.classes.contains(&Class::Text) {
        return Some(row);
    }
    let lone = row.record.width() == 1;
    if row.record.comment || lone || profile.values(row) > 0 || profile.labels(row) == 0 {
        return None;
    }
    warnings.add("units", row.record.line, || "this row is read as the units".to_owned());
    Some(row)
}
