//! A configured value that remembers its place.

use super::Span;
use serde::{Deserialize, Deserializer, de};
use std::fmt;
use std::marker::PhantomData;

/// The name by which the deserializer of nodes recognises a [`Spanned`].
pub(super) const NAME: &str = "$leitstand::Spanned";

/// A field of a configuration with its place in the user's file, for errors found later.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spanned<T> {
    /// The place.
    pub span: Span,
    /// The value.
    pub value: T,
}

impl<T> std::ops::Deref for Spanned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Spanned<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_tuple_struct(NAME, 2, Pair(PhantomData))
    }
}

struct Pair<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Pair<T> {
    type Value = Spanned<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value from a project file")
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut pair: A) -> Result<Spanned<T>, A::Error> {
        let short = || de::Error::custom("expected a value from a project file");
        Ok(Spanned {
            span: pair.next_element()?.ok_or_else(short)?,
            value: pair.next_element()?.ok_or_else(short)?,
        })
    }
}
