//! A serde deserializer over nodes.

use super::error::{Cause, Error};
use super::{Entry, Item, Node, Problems, Span, spanned};
use serde::de::value::{MapDeserializer, SeqDeserializer, StrDeserializer};
use serde::de::{self, DeserializeSeed, Error as _, IntoDeserializer, Visitor};
use std::cell::RefCell;
use std::collections::{BTreeMap, HashSet};

/// What the attempts to read one node share.
pub(super) struct Pass<'a> {
    root: &'a Node,
    /// Keys of the root that are someone else's; `None` if all unknown ones are.
    others: Option<&'a [&'a str]>,
    faulty: HashSet<*const Node>,
    /// Each unknown key by its place and name, with the keys that are allowed there.
    unknown: RefCell<BTreeMap<(Span, String), Vec<&'a str>>>,
}

impl<'a> Pass<'a> {
    pub(super) fn new(root: &'a Node, others: Option<&'a [&'a str]>) -> Self {
        Self { root, others, faulty: HashSet::new(), unknown: RefCell::default() }
    }

    /// Leaves `node` out of later attempts, and says whether that is news.
    pub(super) fn set_aside(&mut self, node: *const Node) -> bool {
        self.faulty.insert(node)
    }

    fn is_sound(&self, node: &Node) -> bool {
        !self.faulty.contains(&std::ptr::from_ref(node))
    }

    pub(super) fn report_unknown_keys(self, problems: &mut Problems) {
        for ((span, key), known) in self.unknown.into_inner() {
            problems.unknown(span, "key", &key, known);
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Reader<'a, 'p> {
    node: &'a Node,
    pass: &'a Pass<'p>,
}

impl<'a, 'p> Reader<'a, 'p> {
    pub(super) fn new(node: &'a Node, pass: &'a Pass<'p>) -> Self {
        Self { node, pass }
    }

    /// Puts the blame for an error on this node, unless one inside it has it.
    fn blame<T>(self, result: Result<T, Error>) -> Result<T, Error> {
        result.map_err(|mut error| {
            error.node.get_or_insert((self.node, self.node.span));
            error
        })
    }

    fn list<'de, V: Visitor<'de>>(self, nodes: &'a [Node], visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(Children { pass: self.pass, nodes: nodes.iter() })
    }

    fn table<'de, V: Visitor<'de>>(
        self,
        entries: impl Iterator<Item = &'a Entry>,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let entries = entries.filter(|entry| self.pass.is_sound(&entry.node));
        visitor.visit_map(Entries { pass: self.pass, entries, value: None })
    }

    /// Notes the keys that are not among `keys`, and returns them.
    fn unknown_keys(self, keys: &'static [&'static str]) -> Vec<&'a str> {
        let others =
            if std::ptr::eq(self.node, self.pass.root) { self.pass.others } else { Some(&[][..]) };
        let Some(others) = others else { return Vec::new() };
        let known = || keys.iter().chain(others).copied();
        let unknown =
            self.node.entries().iter().filter(|entry| known().all(|key| key != entry.key));
        let note = |entry: &'a Entry| {
            self.pass
                .unknown
                .borrow_mut()
                .insert((entry.span, entry.key.clone()), known().collect());
            entry.key.as_str()
        };
        unknown.map(note).collect()
    }
}

fn cell_as_bool(text: &str) -> Option<bool> {
    // Spreadsheets save their own spelling of a truth value.
    match text.to_lowercase().as_str() {
        "true" | "wahr" | "vrai" => Some(true),
        "false" | "falsch" | "faux" => Some(false),
        _ => None,
    }
}

impl<'de> de::Deserializer<'de> for Reader<'_, '_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match &self.node.item {
            Item::Bool(on) => visitor.visit_bool(*on),
            Item::Int(int) => visitor.visit_i64(*int),
            Item::Float(float) => visitor.visit_f64(*float),
            Item::Text(text) => visitor.visit_str(text),
            Item::Cell { text, number } => match (text.parse(), number, cell_as_bool(text)) {
                (Ok(int), ..) => visitor.visit_i64(int),
                (_, Some(float), _) => visitor.visit_f64(*float),
                (.., Some(on)) => visitor.visit_bool(on),
                _ => visitor.visit_str(text),
            },
            Item::List(nodes) => self.list(nodes, visitor),
            Item::Table(entries) => self.table(entries.iter(), visitor),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match &self.node.item {
            Item::Cell { text, .. } => visitor.visit_str(text),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        match &self.node.item {
            Item::List(nodes) if nodes.len() != length => {
                Err(Error::invalid_length(nodes.len(), &visitor))
            }
            Item::List(nodes) if !nodes.iter().all(|node| self.pass.is_sound(node)) => {
                Err(Cause::Reported.into())
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: &str,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        if name == spanned::NAME {
            visitor.visit_seq(SpanThenValue { span: Some(self.node.span), value: self })
        } else {
            self.deserialize_tuple(length, visitor)
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let entries = match &self.node.item {
            Item::Table(entries) => entries,
            // serde would take a list as the fields in their order.
            Item::List(_) => return Err(Error::invalid_type(de::Unexpected::Seq, &visitor)),
            _ => return self.deserialize_any(visitor),
        };
        let unknown = self.unknown_keys(keys);
        let misspelt = |key| unknown.iter().any(|other| strsim::osa_distance(key, other) <= 2);
        let own = entries.iter().filter(|entry| keys.contains(&entry.key.as_str()));
        self.table(own, visitor).map_err(|error| match error.cause {
            Cause::Missing(key)
                if error.node.is_none() && (self.node.get(key).is_some() || misspelt(key)) =>
            {
                Cause::Reported.into()
            }
            _ => error,
        })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        choices: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match &self.node.item {
            Item::Text(text) | Item::Cell { text, .. } => {
                visitor.visit_enum(text.as_str().into_deserializer())
            }
            Item::Table(entries) if entries.len() == 1 => {
                let pair = entries
                    .iter()
                    .map(|entry| (entry.key.as_str(), Self { node: &entry.node, ..self }));
                visitor
                    .visit_enum(de::value::MapAccessDeserializer::new(MapDeserializer::new(pair)))
            }
            _ => Err(Error::custom(format!("expected one of \"{}\"", choices.join("\", \"")))),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char bytes byte_buf unit unit_struct seq map identifier
    }
}

impl IntoDeserializer<'_, Error> for Reader<'_, '_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

struct Children<'a, 'p> {
    pass: &'a Pass<'p>,
    nodes: std::slice::Iter<'a, Node>,
}

impl<'de> de::SeqAccess<'de> for Children<'_, '_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let reader = self
            .nodes
            .find(|node| self.pass.is_sound(node))
            .map(|node| Reader::new(node, self.pass));
        reader.map(|reader| reader.blame(seed.deserialize(reader))).transpose()
    }
}

struct Entries<'a, 'p, I> {
    pass: &'a Pass<'p>,
    entries: I,
    value: Option<&'a Node>,
}

impl<'de, 'a, I: Iterator<Item = &'a Entry>> de::MapAccess<'de> for Entries<'a, '_, I> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some(entry) = self.entries.next() else { return Ok(None) };
        self.value = Some(&entry.node);
        Reader::new(&entry.node, self.pass)
            .blame(seed.deserialize(StrDeserializer::new(&entry.key)))
            .map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        let node =
            self.value.take().ok_or_else(|| Error::custom("a value was read before its key"))?;
        let reader = Reader::new(node, self.pass);
        reader.blame(seed.deserialize(reader))
    }
}

struct SpanThenValue<'a, 'p> {
    span: Option<Span>,
    value: Reader<'a, 'p>,
}

impl<'de> de::SeqAccess<'de> for SpanThenValue<'_, '_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        match self.span.take() {
            Some(span) => {
                seed.deserialize(SeqDeserializer::new(<[u32; 3]>::from(span).into_iter()))
            }
            None => seed.deserialize(self.value),
        }
        .map(Some)
    }
}
