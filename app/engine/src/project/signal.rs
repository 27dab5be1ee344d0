//! The keys of a signal: what it means, and where its values come from.

use super::Interlocks;
use super::devices::Declared;
use leitstand_plugin_api::config::{Entry, Item, Node, Problems, Span, Spanned};
use leitstand_plugin_api::expr::{Expr, Source};
use leitstand_plugin_api::{Binding, Catalog, SignalId, SignalInfo, Type, Value};
use serde::Deserialize;
use std::collections::HashMap;

/// Where a signal's values come from.
#[derive(Clone)]
pub enum Origin {
    Device { device: usize, scale: Option<Scale> },
    Formula { expr: Expr, source: Source },
    SetPoint { initial: Value },
}

/// A straight line through two points, from a device's raw numbers to values.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub struct Scale {
    pub raw: [f64; 2],
    pub value: [f64; 2],
}

impl Scale {
    pub(crate) fn value_of(&self, raw: f64) -> f64 {
        along(raw, self.raw, self.value)
    }

    pub(crate) fn raw_of(&self, value: f64) -> f64 {
        along(value, self.value, self.raw)
    }
}

fn along(number: f64, [from_low, from_high]: [f64; 2], [low, high]: [f64; 2]) -> f64 {
    // Multiplying first keeps round results round: 3 of 10 on a scale to 1 is 0.3.
    low + (number - from_low) * (high - low) / (from_high - from_low)
}

#[derive(Deserialize)]
struct Keys {
    #[serde(rename = "type")]
    ty: Type,
    text: Option<String>,
    unit: Option<String>,
    range: Option<Spanned<[f64; 2]>>,
    precision: Option<Spanned<u8>>,
    states: Option<Spanned<Vec<String>>>,
    scale: Option<Spanned<Scale>>,
    formula: Option<Source>,
}

/// What the signals' definitions say to the plugins.
#[derive(Default)]
pub(super) struct Bindings {
    /// By device.
    pub(super) sources: HashMap<usize, Vec<Binding>>,
    pub(super) keyed: Vec<Binding>,
}

pub(super) struct Signals {
    pub(super) catalog: Catalog,
    pub(super) origins: Vec<Origin>,
    pub(super) interlocks: Interlocks,
    pub(super) bindings: Bindings,
}

pub(super) fn read(entries: Vec<Entry>, devices: &Declared, problems: &mut Problems) -> Signals {
    let plugin_keys = devices.signal_keys();
    let others = [&["source", "initial", "interlock"], plugin_keys.as_slice()].concat();
    let keys: Vec<Option<Keys>> =
        entries.iter().map(|entry| entry.node.read_beside(&others, problems)).collect();
    // A faulty signal stays in the catalog, or each use of it would be an error too.
    let infos = entries.iter().zip(&keys).map(|(entry, keys)| match keys {
        Some(keys) => describe(&entry.key, keys, problems),
        None => SignalInfo::new(SignalId(0), &entry.key, Type::Float),
    });
    let catalog = Catalog::new(infos.collect());

    let mut reader =
        OriginReader { catalog: &catalog, devices, problems, bindings: Bindings::default() };
    let (mut origins, mut interlocks) = (Vec::with_capacity(catalog.len()), Interlocks::default());
    for ((mut entry, keys), signal) in entries.into_iter().zip(keys).zip(catalog.iter()) {
        let origin = keys.and_then(|keys| {
            let keyed = plugin_keys.iter().filter_map(|key| Some((key, entry.node.take(key)?)));
            for (key, node) in keyed.collect::<Vec<_>>() {
                reader.bindings.keyed.push(bind(signal, key, node, &entry.node, &keys));
            }
            if let Some(node) = entry.node.take("interlock") {
                interlocks.read(signal, &node, &catalog, reader.problems);
            }
            reader.origin(signal, keys, entry.node)
        });
        origins
            .push(origin.unwrap_or_else(|| Origin::SetPoint { initial: Value::zero(signal.ty) }));
    }
    let bindings = reader.bindings;
    Signals { catalog, origins, interlocks, bindings }
}

/// `definition` is the signal's table.
fn bind(signal: &SignalInfo, key: &str, node: Node, definition: &Node, keys: &Keys) -> Binding {
    let mut binding = Binding::new(signal.clone(), key, node);
    let device = definition.get("source").and_then(|source| source.get("device"));
    // What is wrong with it is reported where the source is read.
    binding.device = device.and_then(|name| name.read(&mut Problems::default()));
    binding.raw = keys.scale.as_ref().map(|scale| scale.raw);
    binding.scale = keys.scale.as_ref().map(|scale| scale.value.value);
    binding
}

fn is_stretch([from, to]: [f64; 2]) -> bool {
    (to - from).is_finite() && from != to
}

fn describe(name: &str, keys: &Keys, problems: &mut Problems) -> SignalInfo {
    let mut require = |holds: bool, span: Span, message: &str| {
        if !holds {
            problems.error(span, message);
        }
        holds
    };
    let ty = keys.ty;
    let mut signal = SignalInfo::new(SignalId(0), name, ty);
    signal.text = keys.text.clone().unwrap_or_default();
    signal.unit = keys.unit.clone().unwrap_or_default();
    if let Some(Spanned { span, value: Scale { raw, value } }) = keys.scale
        && require(ty.is_number(), span, "only an int or a float can be scaled")
        && require(
            is_stretch(raw) && is_stretch(value),
            span,
            "`raw` and `value` each need two different numbers",
        )
    {
        signal.range = Some([value[0].min(value[1]), value[0].max(value[1])]);
    }
    if let Some(Spanned { span, value: range }) = keys.range
        && require(ty.is_number() || ty == Type::Array, span, "only numbers have a range")
        && require(
            is_stretch(range) && range[0] < range[1],
            span,
            "a range is its lowest value, then its highest",
        )
    {
        signal.range = Some(range);
    }
    if let Some(Spanned { span, value: precision }) = keys.precision
        && require(precision <= 15, span, "at most 15 decimals can be shown")
    {
        signal.precision = Some(precision);
    }
    if let Some(Spanned { span, value: states }) = &keys.states
        && require(matches!(ty, Type::Bool | Type::Int), *span, "only a bool or an int has states")
        && require(
            ty == Type::Int || states.len() == 2,
            *span,
            "a bool has two states: false, then true",
        )
    {
        signal.states.clone_from(states);
    }
    signal
}

struct OriginReader<'a> {
    catalog: &'a Catalog,
    devices: &'a Declared,
    problems: &'a mut Problems,
    bindings: Bindings,
}

impl OriginReader<'_> {
    fn origin(&mut self, signal: &SignalInfo, keys: Keys, mut node: Node) -> Option<Origin> {
        let (source, initial) = (node.take("source"), node.take("initial"));
        if let Some(scale) = keys.scale.as_ref().filter(|_| source.is_none()) {
            self.problems
                .error(scale.span, "only a signal with a `source` is scaled")
                .help("use `range` for its displays");
        }
        if let Some(initial) =
            initial.as_ref().filter(|_| source.is_some() || keys.formula.is_some())
        {
            self.problems.error(
                initial.span,
                "only a set point, which has no `source` or `formula`, has an `initial` value",
            );
        }
        match (source, keys.formula) {
            (Some(source), Some(formula)) => {
                let problem = self
                    .problems
                    .error(formula.span, "a signal has a `source` or a `formula`, not both");
                problem.related(source.span, "its source");
                None
            }
            (Some(source), None) => {
                self.device(signal, source, keys.scale.map(|scale| scale.value))
            }
            (None, Some(source)) => Some(Origin::Formula {
                expr: Expr::compile_as(&source, signal.ty, self.catalog, self.problems)?,
                source,
            }),
            (None, None) => Some(Origin::SetPoint { initial: self.initial(signal, initial)? }),
        }
    }

    fn device(
        &mut self,
        signal: &SignalInfo,
        mut source: Node,
        scale: Option<Scale>,
    ) -> Option<Origin> {
        let Some(name) = source.take("device") else {
            self.problems.error(source.span, "a source is a table that names its `device`");
            return None;
        };
        let name: Spanned<String> = name.read(self.problems)?;
        let device = self.devices.find(&name, self.problems)?;
        let mut binding = Binding::new(signal.clone(), "source", source);
        binding.raw = scale.map(|scale| scale.raw);
        (binding.scale, binding.device) = (scale.map(|scale| scale.value), Some(name.value));
        self.bindings.sources.entry(device).or_default().push(binding);
        Some(Origin::Device { device, scale })
    }

    fn initial(&mut self, signal: &SignalInfo, node: Option<Node>) -> Option<Value> {
        let Some(node) = node else {
            let nearest_zero = signal
                .range
                .filter(|_| signal.ty.is_number())
                .map(|[low, high]| 0.0_f64.clamp(low, high));
            return nearest_zero
                .and_then(|number| Value::Float(number).convert(signal.ty))
                .or(Some(Value::zero(signal.ty)));
        };
        let value = match (&node.item, signal.ty) {
            (Item::Cell { text, .. }, Type::Text) => text.as_str().into(),
            _ => node.read(self.problems)?,
        };
        signal.check(value).map_err(|cause| _ = self.problems.error(node.span, cause)).ok()
    }
}

/// Reads what a person has typed for a signal: a number, also with a decimal comma, a state or a text.
pub fn parse_value(signal: &SignalInfo, text: &str) -> Result<Value, String> {
    if signal.ty == Type::Text {
        return Ok(text.into());
    }
    let (word, number) = (text.trim(), text.trim().replace(',', "."));
    let value =
        number.parse().map(Value::Int).ok().or_else(|| number.parse().map(Value::Float).ok());
    let value =
        value.or_else(|| word.parse().map(Value::Bool).ok().filter(|_| signal.ty == Type::Bool));
    let value = value.or_else(|| (!signal.states.is_empty()).then(|| word.into()));
    signal.check(match (value, signal.ty) {
        (Some(value), _) => value,
        // As the window shows it.
        (None, Type::Bool) if word.eq_ignore_ascii_case("on") => true.into(),
        (None, Type::Bool) if word.eq_ignore_ascii_case("off") => false.into(),
        (None, Type::Bool) => return Err(format!("\"{text}\" is neither On nor Off")),
        (None, _) => return Err(format!("\"{text}\" is not a number")),
    })
}

/// A value as it is confirmed and journalled: its state, or else every digit and the unit.
pub fn spell_value(signal: &SignalInfo, value: &Value) -> String {
    let number = || format!("{value} {}", signal.unit).trim_end().to_string();
    signal.state(value).map_or_else(number, String::from)
}
