//! One component: its line, the names of its words and functions, and how it is simulated.

use super::{check_names, unknown};
use crate::instrument::{Behaviour, FAULTS, Takes};
use crate::protocol::{Class, ERROR_WORD, Order, WORDS};
use indexmap::IndexMap;
use leitstand_field::Port;
use leitstand_plugin_api::config::{Span, Spanned};
use leitstand_plugin_api::expr::{Expr, Source};
use leitstand_plugin_api::{Catalog, Interval, Setup, SignalId, SignalInfo, Type};
use serde::Deserialize;
use std::time::Duration;

type Named<T> = IndexMap<String, Spanned<T>>;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Written {
    tcp: Option<Spanned<String>>,
    serial: Option<Spanned<String>>,
    baud: Option<Spanned<u32>>,
    timeout: Option<Spanned<Interval>>,
    repeats: Option<Spanned<u32>>,
    poll: Option<Spanned<Interval>>,
    limit: Option<Spanned<Interval>>,
    data: Named<WrittenWord>,
    parameters: Named<WrittenWord>,
    functions: Named<WrittenFunction>,
    errors: Named<WrittenError>,
    pub(super) sequence: Vec<Spanned<String>>,
}

#[derive(Deserialize)]
struct WrittenWord {
    number: Spanned<u16>,
    initial: Option<Spanned<i64>>,
}

#[derive(Deserialize)]
struct WrittenFunction {
    bit: Spanned<u8>,
    takes: Option<Source>,
    #[serde(default)]
    sets: IndexMap<String, Source>,
    #[serde(default)]
    fails: IndexMap<String, Source>,
}

#[derive(Deserialize)]
struct WrittenError {
    code: Spanned<u8>,
    text: Option<String>,
    #[serde(default)]
    class: Class,
}

/// A data word or a parameter.
pub(crate) struct Word {
    pub(crate) name: String,
    pub(crate) number: u16,
    pub(crate) initial: i64,
}

pub(crate) struct Function {
    pub(crate) name: String,
    bit: u8,
    pub(crate) behaviour: Behaviour,
}

pub(crate) struct KnownError {
    pub(crate) name: String,
    pub(crate) code: u8,
    pub(crate) class: Class,
    text: String,
}

pub(crate) struct Spec {
    pub(crate) name: String,
    pub(crate) port: Option<Port>,
    pub(crate) baud: u32,
    pub(crate) timeout: Duration,
    pub(crate) repeats: u32,
    pub(crate) poll: Duration,
    /// How long a control order may take.
    pub(crate) limit: Duration,
    pub(crate) data: Vec<Word>,
    pub(crate) parameters: Vec<Word>,
    pub(crate) functions: Vec<Function>,
    pub(crate) errors: Vec<KnownError>,
}

/// Checks a table's names, and that no two have the same number.
fn check<T>(setup: &mut Setup, table: &Named<T>, number: impl Fn(&T) -> (u16, Span)) {
    check_names(setup, table.iter().map(|(name, it)| (name.as_str(), it.span)));
    let mut seen = std::collections::BTreeMap::new();
    for (name, entry) in table {
        let (number, span) = number(entry);
        if let Some(other) = seen.insert(number, name) {
            setup.error(span, format!("`{other}` has this number too"));
        }
    }
}

fn words(setup: &mut Setup, table: &Named<WrittenWord>, first: u16) -> Vec<Word> {
    check(setup, table, |it| (it.number.value, it.number.span));
    let word = |(name, it): (&String, &Spanned<WrittenWord>)| Word {
        name: name.clone(),
        number: setup.within(Some(&it.number), first..=u16::MAX).unwrap_or(first),
        initial: setup.within(it.initial.as_ref(), WORDS).unwrap_or(0),
    };
    table.iter().map(word).collect()
}

impl Written {
    fn port(&self, setup: &mut Setup, baud: u32) -> Option<Port> {
        match (&self.tcp, &self.serial) {
            (None, None) => return None,
            (Some(_), Some(second)) => setup.error(second.span, "give `tcp` or `serial`, not both"),
            (None, Some(path)) if path.trim().is_empty() => setup.error(path.span, "this is empty"),
            (None, Some(path)) => return Some(Port::Serial { path: path.value.clone(), baud }),
            (Some(address), None) => match Port::tcp(address, None) {
                Some(port) => return Some(port),
                None => setup
                    .error(address.span, "this needs a host and a port, as in \"127.0.0.1:4001\""),
            },
        }
        None
    }
}

impl Spec {
    pub(super) fn read(setup: &mut Setup, name: &str, written: &Written) -> Self {
        let mut time = |given: &Option<_>, least, most, usual| {
            let [least, most, usual] =
                [least, most, usual].map(|it| Interval(Duration::from_millis(it)));
            setup.within(given.as_ref(), least..=most).unwrap_or(usual).0
        };
        let timeout = time(&written.timeout, 10, 10_000, 500);
        let poll = time(&written.poll, 10, 86_400_000, 1000);
        let limit = time(&written.limit, 100, 30 * 86_400_000, 600_000);
        let baud = setup.within(written.baud.as_ref(), 50..=4_000_000).unwrap_or(9600);
        check(setup, &written.errors, |it| (it.code.value.into(), it.code.span));
        check(setup, &written.functions, |it| (it.bit.value.into(), it.bit.span));
        for (name, error) in written.errors.iter().filter(|it| FAULTS.contains(&it.0.as_str())) {
            setup.error(
                error.span,
                format!("every component has the fault `{name}`; choose another name"),
            );
        }
        let error = |(name, it): (&String, &Spanned<WrittenError>)| KnownError {
            name: name.clone(),
            code: it.code.value,
            class: it.class,
            text: it.text.clone().unwrap_or(name.clone()),
        };
        let mut spec = Self {
            name: name.into(),
            port: written.port(setup, baud),
            baud,
            timeout,
            repeats: setup.within(written.repeats.as_ref(), 0..=20).unwrap_or(3),
            poll,
            limit,
            data: words(setup, &written.data, ERROR_WORD + 1),
            parameters: words(setup, &written.parameters, 1),
            functions: Vec::new(),
            errors: written.errors.iter().map(error).collect(),
        };
        for (name, word) in written.parameters.iter().filter(|it| written.data.contains_key(it.0)) {
            setup.error(word.span, format!("`{name}` is a data word too"));
        }
        let function = |(name, it): (&String, &Spanned<WrittenFunction>)| Function {
            name: name.clone(),
            bit: setup.within(Some(&it.bit), 0..=31).unwrap_or(0),
            behaviour: spec.behaviour(setup, it),
        };
        spec.functions = written.functions.iter().map(function).collect();
        spec
    }

    /// Its data and then its parameters, for the expressions of its simulation.
    pub(crate) fn own_words(&self) -> Catalog {
        let words = self.data.iter().chain(&self.parameters);
        Catalog::new(words.map(|it| SignalInfo::new(SignalId(0), &it.name, Type::Int)).collect())
    }

    fn behaviour(&self, setup: &mut Setup, written: &WrittenFunction) -> Behaviour {
        let own = self.own_words();
        let takes = written.takes.as_ref().and_then(|source| match source.text.parse() {
            Ok(Interval(time)) => Some(Takes::Fixed(time)),
            Err(_) => {
                Expr::compile_as(source, Type::Float, &own, setup.problems()).map(Takes::Seconds)
            }
        });
        let sets = written.sets.iter().filter_map(|(name, source)| {
            let word = self.data.iter().find(|it| it.name == *name);
            if word.is_none() {
                setup.problems().unknown(
                    source.span,
                    "data word",
                    name,
                    self.data.iter().map(|it| &*it.name),
                );
            }
            word.map(|it| it.number).zip(Expr::compile_as(
                source,
                Type::Int,
                &own,
                setup.problems(),
            ))
        });
        let sets = sets.collect();
        let fails = written.fails.iter().filter_map(|(name, source)| {
            let error = self.errors.iter().find(|it| it.name == *name);
            if error.is_none() {
                setup.problems().unknown(
                    source.span,
                    "error",
                    name,
                    self.errors.iter().map(|it| &*it.name),
                );
            }
            error.map(|it| it.class.encode(it.code)).zip(setup.expression(source, Some(Type::Bool)))
        });
        Behaviour {
            takes: takes.unwrap_or(Takes::Fixed(Duration::from_secs(1))),
            sets,
            fails: fails.collect(),
        }
    }

    /// False for what is only a sequence, such as equipment that another device drives.
    pub(crate) fn has_line(&self) -> bool {
        let is_empty =
            self.data.is_empty() && self.parameters.is_empty() && self.functions.is_empty();
        self.port.is_some() || !is_empty
    }

    pub(crate) fn functions_in(&self, mask: u32) -> impl Iterator<Item = &Function> {
        self.functions.iter().filter(move |it| mask >> it.bit & 1 == 1)
    }

    pub(crate) fn data_word(&self, name: &str) -> Result<u16, String> {
        numbered("data word", &self.data, name)
    }

    pub(crate) fn parameter(&self, name: &str) -> Result<u16, String> {
        numbered("parameter", &self.parameters, name)
    }

    /// A number, or names of functions that are joined by `+`.
    pub(crate) fn mask(&self, text: &str) -> Result<u32, String> {
        let bits = |name: &str| {
            let function = self.functions.iter().find(|it| it.name.eq_ignore_ascii_case(name));
            let mask = function.map(|it| 1 << it.bit).or(name.parse().ok().filter(|it| *it > 0));
            mask.ok_or_else(|| unknown("function", name, self.functions.iter().map(|it| &*it.name)))
        };
        text.split('+').try_fold(0, |mask, name| Ok(mask | bits(name)?))
    }

    /// An order with names in place of its numbers, as far as there are any.
    pub(crate) fn spell(&self, order: Order) -> String {
        let name = |words: &[Word], number: u16| {
            words
                .iter()
                .find(|it| it.number == number)
                .map_or(number.to_string(), |it| it.name.clone())
        };
        match order {
            Order::ReadData(number) => format!("RD {}", name(&self.data, number)),
            Order::ReadParameter(number) => format!("RP {}", name(&self.parameters, number)),
            Order::ReadStatus => "RS".into(),
            Order::WriteParameter(number, value) => {
                format!("WP {} {value}", name(&self.parameters, number))
            }
            Order::WriteControl(mask) => {
                let names: Vec<_> = self.functions_in(mask).map(|it| it.name.as_str()).collect();
                let is_whole = names.len() == mask.count_ones() as usize;
                format!("WC {}", if is_whole { names.join("+") } else { mask.to_string() })
            }
        }
    }

    /// An error word for an operator.
    pub(crate) fn explain(&self, word: i64) -> String {
        let (class, code) = Class::decode(word);
        let class = match class {
            Some(Class::Warning) => "warning",
            Some(Class::Reparable) => "reparable error",
            Some(Class::Irreparable) => "irreparable error",
            None => "error",
        };
        let known = self.errors.iter().find(|it| it.code == code);
        format!("{class} {code}{}", known.map(|it| format!(", {}", it.text)).unwrap_or_default())
    }
}

fn numbered(what: &str, words: &[Word], name: &str) -> Result<u16, String> {
    let named = words.iter().find(|it| it.name.eq_ignore_ascii_case(name)).map(|it| it.number);
    named.or(name.parse().ok()).ok_or_else(|| unknown(what, name, words.iter().map(|it| &*it.name)))
}
