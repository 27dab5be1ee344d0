//! The keys that say where a value lies, for a source and for an offer alike.

use crate::format::{Format, Layout, Order};
use crate::table::{Area, Table};
use leitstand_plugin_api::config::{Span, Spanned};
use leitstand_plugin_api::{Setup, Type, Value};

/// What one request can write.
const LONGEST_TEXT: u16 = 123;

/// Declares a table with these keys and some of its own, since `flatten` would hide their places.
macro_rules! with_place {
    (struct $name:ident { $($own:tt)* }) => {
        #[derive(serde::Deserialize)]
        struct $name {
            coil: Option<u16>,
            discrete: Option<u16>,
            input: Option<u16>,
            holding: Option<u16>,
            register: Option<Spanned<leitstand_plugin_api::Value>>,
            format: Option<Spanned<crate::format::Format>>,
            order: Option<crate::format::Order>,
            bit: Option<Spanned<u8>>,
            length: Option<Spanned<u16>>,
            $($own)*
        }

        impl $name {
            fn place(&self, span: leitstand_plugin_api::config::Span, order: crate::format::Order) -> super::place::Place<'_> {
                super::place::Place {
                    span,
                    addresses: [self.coil, self.discrete, self.input, self.holding],
                    register: self.register.as_ref(),
                    format: self.format.as_ref(),
                    order: self.order.unwrap_or(order),
                    bit: self.bit.as_ref(),
                    length: self.length.as_ref(),
                }
            }
        }
    };
}
pub(super) use with_place;

pub(super) struct Place<'a> {
    pub(super) span: Span,
    pub(super) addresses: [Option<u16>; 4],
    pub(super) register: Option<&'a Spanned<Value>>,
    pub(super) format: Option<&'a Spanned<Format>>,
    pub(super) order: Order,
    pub(super) bit: Option<&'a Spanned<u8>>,
    pub(super) length: Option<&'a Spanned<u16>>,
}

type Mistake = (Span, String);

impl Place<'_> {
    /// For a value of type `ty`.
    pub(super) fn check(
        &self,
        setup: &mut Setup,
        ty: Type,
        is_written: bool,
    ) -> Option<(Area, Layout)> {
        // An address that could not be read has been reported, and is not missing as well.
        let is_inside = |it: Span| {
            it.file == self.span.file && (self.span.start..self.span.end).contains(&it.start)
        };
        if (self.addresses, self.register.is_none()) == ([None; 4], true)
            && setup.problems().iter().any(|it| it.is_error && is_inside(it.span))
        {
            return None;
        }
        let checked = self.address().and_then(|(table, start)| {
            let layout = self.layout(table, ty)?;
            let area = Area::new(table, start, layout.length);
            if area.end > 1 << 16 {
                Err((
                    self.span,
                    format!("this takes {} registers, and the last address is 65535", area.len()),
                ))
            } else if is_written && !table.is_writable() {
                Err((self.span, "only coils and holding registers can be written".into()))
            } else {
                Ok((area, layout))
            }
        });
        checked.map_err(|(span, message)| setup.error(span, message)).ok()
    }

    fn address(&self) -> Result<(Table, u16), Mistake> {
        let tables = [Table::Coil, Table::Discrete, Table::Input, Table::Holding];
        let mut given =
            tables.into_iter().zip(self.addresses).filter_map(|(table, it)| Some((table, it?)));
        match (given.next(), given.next(), self.register) {
            (Some(address), None, None) => Ok(address),
            (None, None, Some(number)) => Table::of_reference(&number.to_string()).ok_or((
                number.span,
                "expected a number as in a manual: 40001 or 400001 for the first holding register, 30001 for an input register, 10001 for a discrete input, 1 for a coil".into(),
            )),
            _ => Err((self.span, "give one of `holding`, `input`, `coil`, `discrete` and `register`".into())),
        }
    }

    fn layout(&self, table: Table, ty: Type) -> Result<Layout, Mistake> {
        let format_span = self.format.map_or(self.span, |it| it.span);
        if table.has_bits() {
            let keys = [
                self.format.map(|it| it.span),
                self.bit.map(|it| it.span),
                self.length.map(|it| it.span),
            ];
            return match (keys.into_iter().flatten().next(), ty) {
                (Some(span), _) => Err((
                    span,
                    "this is for registers; a coil or a discrete input is one bit".into(),
                )),
                (None, Type::Text | Type::Array) => {
                    Err((self.span, format!("this is one bit, and the signal is {ty}")))
                }
                _ => {
                    Ok(Layout { format: Format::U16, order: Order::Abcd, length: 1, bit: Some(0) })
                }
            };
        }
        let usual = if ty == Type::Text { Format::Text } else { Format::U16 };
        let format = self.format.map_or(usual, |it| it.value);
        let fits = match format {
            Format::Text => ty == Type::Text,
            Format::F32 | Format::F64 => ty.is_number(),
            _ => ty.is_number() || ty == Type::Bool,
        };
        if !fits {
            return Err((format_span, format!("this format does not suit a signal of type {ty}")));
        }
        let length = match (format.length(), self.length) {
            (Some(length), None) => length,
            (None, Some(length)) if (1..=LONGEST_TEXT).contains(length) => length.value,
            (Some(_), Some(length)) => {
                return Err((length.span, "only a text has a length".into()));
            }
            (None, length) => {
                let span = length.map_or(self.span, |it| it.span);
                return Err((
                    span,
                    format!("a text needs its `length`, from 1 to {LONGEST_TEXT} registers"),
                ));
            }
        };
        match self.bit {
            Some(bit) if format.range().is_none() => {
                Err((bit.span, "only a whole number has bits".into()))
            }
            Some(bit) if u16::from(bit.value) >= 16 * length => {
                Err((bit.span, format!("this format has the bits 0 to {}", 16 * length - 1)))
            }
            bit => Ok(Layout { format, order: self.order, length, bit: bit.map(|it| it.value) }),
        }
    }
}
