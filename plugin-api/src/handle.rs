//! Signals whose type was checked when the project was read.

use crate::{SignalId, Type, Value};
use std::marker::PhantomData;

/// The Rust type of a signal's values: `bool`, `i64`, `f64`, `String` or `Vec<f64>`.
pub trait Typed: Into<Value> + sealed::Sealed {
    /// The type in the project's files.
    const TYPE: Type;

    /// `value` as this type, if it converts exactly.
    fn from_value(value: Value) -> Option<Self>;
}

mod sealed {
    pub trait Sealed {}
}

macro_rules! typed {
    ($($rust:ty => $variant:ident $(.$owned:ident())?),*) => {$(
        impl sealed::Sealed for $rust {}

        impl Typed for $rust {
            const TYPE: Type = Type::$variant;

            fn from_value(value: Value) -> Option<Self> {
                let Value::$variant(inner) = value.convert(Self::TYPE)? else { return None };
                Some(inner$(.$owned())?)
            }
        }
    )*};
}

typed!(bool => Bool, i64 => Int, f64 => Float, String => Text.to_string(), Vec<f64> => Array.to_vec());

/// A signal that the plugin reads, from [`Setup::input`](crate::Setup::input).
pub struct Input<T>(pub(crate) SignalId, pub(crate) PhantomData<fn() -> T>);

/// One of the device's own signals, from [`Setup::outputs`](crate::Setup::outputs).
pub struct Output<T>(pub(crate) SignalId, pub(crate) PhantomData<fn() -> T>, pub(crate) IsScaled);

#[derive(Clone, Copy)]
pub(crate) struct IsScaled(pub(crate) bool);

// Deriving these would ask the same of `T`.
macro_rules! handle {
    ($($handle:ident),*) => {$(
        impl<T> Clone for $handle<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $handle<T> {}

        impl<T> From<$handle<T>> for SignalId {
            fn from(handle: $handle<T>) -> Self {
                handle.0
            }
        }
    )*};
}

handle!(Input, Output);
