//! What the header says about one column: its name, its unit, and whether it is a time.

use crate::clock::{DAY, HOUR, MINUTE, SECOND};
use crate::options::ColumnRef;
use crate::words::is_among;

#[derive(Debug, Clone, Default)]
pub(crate) struct Heading {
    /// The header cell, on one line.
    pub(crate) whole: String,
    pub(crate) name: String,
    pub(crate) unit: String,
}

/// What the name of a time column says about the numbers in it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TimeName {
    /// In nanoseconds.
    pub(crate) unit: Option<i64>,
    pub(crate) date: bool,
    pub(crate) epoch: bool,
    pub(crate) elapsed: bool,
}

impl Heading {
    /// `below` is the column's cell in the units row.
    pub(crate) fn new(cell: &str, below: &str) -> Self {
        let whole = cell.split_whitespace().collect::<Vec<_>>().join(" ");
        let (name, mut unit) = split_unit(&whole).unwrap_or((&whole, ""));
        if unit.is_empty() {
            unit = without_brackets(below);
        }
        let unit = if matches!(unit, "-" | "–") { "" } else { unit };
        Self { name: name.to_owned(), unit: unit.to_owned(), whole }
    }

    /// `Some` if every word is about time, so that `Cycle time` and `T [°C]` stay data.
    pub(crate) fn time_name(&self) -> Option<TimeName> {
        const TIME: &[&str] =
            &["time", "zeit", "uhrzeit", "temps", "heure", "hora", "tiempo", "tijd"];
        const DATE: &[&str] = &[
            "date",
            "datum",
            "datetime",
            "timestamp",
            "stamp",
            "zeitstempel",
            "zeitpunkt",
            "ts",
            "fecha",
            "horodatage",
        ];
        const EPOCH: &[&str] = &["epoch", "unix", "unixtime", "posix"];
        const ELAPSED: &[&str] = &["t", "elapsed", "elapsedtime", "simtime", "reltime"];
        const FILLER: &[&str] = &[
            "utc",
            "gmt",
            "local",
            "in",
            "of",
            "and",
            "und",
            "since",
            "start",
            "sim",
            "simulation",
            "rel",
            "relative",
            "excel",
            "serial",
            "iso",
        ];
        let mut found = TimeName { unit: time_unit(&self.unit), ..TimeName::default() };
        let mut named = false;
        for word in words(&self.name) {
            if let Some(unit) = time_unit(word) {
                found.unit = found.unit.or(Some(unit));
            } else if !is_among(word, FILLER) {
                let [date, epoch, elapsed] = [DATE, EPOCH, ELAPSED].map(|l| is_among(word, l));
                if !(date || epoch || elapsed || is_among(word, TIME)) {
                    return None;
                }
                named = true;
                found.date |= date;
                found.epoch |= epoch;
                found.elapsed |= elapsed;
            }
        }
        // A capital T is a temperature, and so may be Ts, unless a unit says otherwise.
        let temperature = matches!(&*self.name, "T" | "Ts") && found.unit.is_none();
        let other_unit =
            time_unit(&self.unit).is_none() && is_unit(&self.unit) && !is_format(&self.unit);
        let numbered = self.name.contains(|c: char| c.is_ascii_digit());
        let counts =
            is_among(&self.name, &["seconds", "secs", "millis", "milliseconds", "sekunden"]);
        ((named || counts) && !temperature && !other_unit && !numbered).then_some(found)
    }

    /// The unit of a column that the user named as the time, whatever it is called.
    pub(crate) fn time_unit(&self) -> Option<i64> {
        time_unit(&self.unit).or_else(|| time_unit(words(&self.name).last()?))
    }

    /// The offset in seconds that a header like `Time (UTC)` or `Date, GMT+01:00` declares.
    pub(crate) fn offset(&self) -> Option<i32> {
        [&self.whole, &self.unit].into_iter().find_map(|text| {
            let zone = words(text).find(|word| is_among(word, &["utc", "gmt"]))?;
            crate::stamp::leading_offset(&text[text.find(zone)?..])
        })
    }
}

/// The index of the first heading that is called so: exactly, or else ignoring case.
pub(crate) fn position<'a>(
    headings: impl Iterator<Item = &'a Heading> + Clone,
    name: &str,
) -> Option<usize> {
    let name = name.split_whitespace().collect::<Vec<_>>().join(" ");
    let lower = name.to_lowercase();
    let find = |matches: &dyn Fn(&Heading) -> bool| headings.clone().position(matches);
    find(&|heading| heading.whole == name)
        .or_else(|| find(&|heading| heading.name == name))
        .or_else(|| find(&|heading| heading.whole.to_lowercase() == lower))
        .or_else(|| find(&|heading| heading.name.to_lowercase() == lower))
        .filter(|_| !name.is_empty())
}

/// How an option would name the column at `index`.
pub(crate) fn reference(headings: &[Heading], index: usize) -> ColumnRef {
    match headings[index].whole.as_str() {
        "" => ColumnRef::Number(index + 1),
        whole => ColumnRef::Name(whole.to_owned()),
    }
}

/// Splits at anything but a letter, and inside `timeStamp`.
fn words(name: &str) -> impl Iterator<Item = &str> {
    name.split(|c: char| !c.is_alphabetic()).flat_map(|mut rest| {
        std::iter::from_fn(move || {
            let hump = |pair: &[u8]| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase();
            let end = rest.as_bytes().windows(2).position(hump).map_or(rest.len(), |at| at + 1);
            let word;
            (word, rest) = rest.split_at(end);
            (!word.is_empty()).then_some(word)
        })
    })
}

fn time_unit(word: &str) -> Option<i64> {
    const UNITS: [(&[&str], i64); 7] = [
        (&["ns", "nanos", "nanoseconds"], 1),
        (&["us", "µs", "μs", "usec", "micros", "microseconds"], 1_000),
        (&["ms", "msec", "millis", "milliseconds"], 1_000_000),
        (&["s", "sec", "secs", "second", "seconds", "sek", "sekunden"], SECOND),
        (&["min", "mins", "minute", "minutes", "minuten"], MINUTE),
        (&["h", "hr", "hrs", "hour", "hours", "std", "stunden"], HOUR),
        (&["d", "days", "tage"], DAY),
    ];
    UNITS.iter().find(|(names, _)| is_among(word, names)).map(|&(_, nanos)| nanos)
}

/// `x[0]` and `Pump (north)` are names without a unit.
fn split_unit(cell: &str) -> Option<(&str, &str)> {
    let (open, close) = [('[', ']'), ('(', ')')].into_iter().find(|pair| cell.ends_with(pair.1))?;
    let mut depth = 0;
    let start = cell.rfind(|c| {
        depth += i32::from(c == close) - i32::from(c == open);
        depth == 0
    })?;
    let name = cell[..start].trim_end_matches([' ', '_']);
    let unit = cell[start + 1..cell.len() - 1].trim();
    let index = !unit.is_empty() && unit.bytes().all(|byte| byte.is_ascii_digit());
    let plausible = open == '[' || is_unit(unit) || unit.chars().count() <= 4;
    (plausible && !index && !name.is_empty()).then_some((name, unit))
}

fn without_brackets(cell: &str) -> &str {
    let inside = |open, close| cell.strip_prefix(open)?.strip_suffix(close);
    inside('[', ']').or_else(|| inside('(', ')')).unwrap_or(cell).trim()
}

/// What a units row holds under a time: `hh:mm:ss`, `dd/mm/yyyy`, `UTC`.
fn is_format(cell: &str) -> bool {
    let lower = cell.to_ascii_lowercase();
    ["yy", "jj", "hh", "mm:", "utc", "gmt", "local", "europe/", "america/", "asia/"]
        .iter()
        .any(|part| lower.contains(part))
}

/// Whether a cell is recognisably a unit. Other text can still be one where its place says so.
pub(crate) fn is_unit(cell: &str) -> bool {
    const UNITS: &[&str] = &[
        "-",
        "a",
        "ma",
        "ka",
        "v",
        "mv",
        "kv",
        "w",
        "kw",
        "mw",
        "wh",
        "kwh",
        "mwh",
        "va",
        "kva",
        "var",
        "kvar",
        "mvar",
        "hz",
        "khz",
        "ohm",
        "j",
        "kj",
        "mj",
        "gj",
        "k",
        "c",
        "f",
        "degc",
        "degf",
        "deg c",
        "deg f",
        "deg",
        "degrees",
        "celsius",
        "kelvin",
        "rad",
        "pa",
        "hpa",
        "kpa",
        "mpa",
        "bar",
        "barg",
        "bara",
        "mbar",
        "psi",
        "psig",
        "psia",
        "mmhg",
        "mmh2o",
        "inh2o",
        "atm",
        "m",
        "mm",
        "cm",
        "km",
        "in",
        "ft",
        "m2",
        "m3",
        "l",
        "ml",
        "gal",
        "gpm",
        "lpm",
        "cfm",
        "kscmh",
        "g",
        "mg",
        "kg",
        "lb",
        "n",
        "kn",
        "nm",
        "rpm",
        "ppm",
        "ppb",
        "ph",
        "ntu",
        "db",
        "lux",
        "pct",
        "percent",
        "pcs",
        "count",
        "counts",
        "bool",
        "unit",
        "units",
        "volts",
        "amps",
        "litres",
        "liters",
        "metres",
        "meters",
        "einheit",
        "kpa gauge",
        "kpa abs",
    ];
    let bare = without_brackets(cell);
    let short = bare.chars().count() <= 12;
    bare.len() < cell.len()
        || (short
            && bare
                .contains(['/', '%', '‰', '°', 'º', '℃', '²', '³', 'µ', 'μ', 'Ω', '^', '·', '€'])
            && !is_among(bare, &["date/time", "datum/zeit"]))
        || is_among(bare, UNITS)
        || time_unit(bare).is_some()
        || is_format(bare)
}
