//! The payload's protocol buffers, as far as they are used. A decoder skips all other fields.

use prost::{Message, Oneof};

/// A metric takes two bytes in a message and a hundred times that in memory.
pub(super) const MOST_METRICS: usize = 200_000;

#[derive(Clone, PartialEq, Message)]
pub(super) struct Payload {
    #[prost(uint64, optional, tag = "1")]
    pub(super) timestamp: Option<u64>,
    #[prost(message, repeated, tag = "2")]
    pub(super) metrics: Vec<Metric>,
    #[prost(uint64, optional, tag = "3")]
    pub(super) seq: Option<u64>,
}

/// A payload whose metrics are only counted.
#[derive(Message)]
struct Outline {
    #[prost(message, repeated, tag = "2")]
    metrics: Vec<()>,
}

impl Payload {
    pub(super) fn read(bytes: &[u8]) -> Result<Self, String> {
        let malformed = |_| "it is no Sparkplug B payload".to_string();
        if Outline::decode(bytes).map_err(malformed)?.metrics.len() > MOST_METRICS {
            return Err(format!("it has more than {MOST_METRICS} metrics"));
        }
        Self::decode(bytes).map_err(malformed)
    }
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Metric {
    #[prost(string, optional, tag = "1")]
    pub(super) name: Option<String>,
    #[prost(uint64, optional, tag = "2")]
    pub(super) alias: Option<u64>,
    #[prost(uint64, optional, tag = "3")]
    pub(super) timestamp: Option<u64>,
    #[prost(uint32, optional, tag = "4")]
    pub(super) datatype: Option<u32>,
    #[prost(bool, tag = "5")]
    pub(super) is_historical: bool,
    #[prost(bool, tag = "7")]
    pub(super) is_null: bool,
    #[prost(message, optional, tag = "9")]
    pub(super) properties: Option<PropertySet>,
    #[prost(oneof = "Datum", tags = "10, 11, 12, 13, 14, 15, 16")]
    pub(super) value: Option<Datum>,
}

#[derive(Clone, PartialEq, Oneof)]
pub(super) enum Datum {
    #[prost(uint32, tag = "10")]
    Int(u32),
    #[prost(uint64, tag = "11")]
    Long(u64),
    #[prost(float, tag = "12")]
    Float(f32),
    #[prost(double, tag = "13")]
    Double(f64),
    #[prost(bool, tag = "14")]
    Boolean(bool),
    #[prost(string, tag = "15")]
    String(String),
    #[prost(bytes, tag = "16")]
    Bytes(Vec<u8>),
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct PropertySet {
    #[prost(string, repeated, tag = "1")]
    pub(super) keys: Vec<String>,
    #[prost(message, repeated, tag = "2")]
    pub(super) values: Vec<PropertyValue>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct PropertyValue {
    #[prost(uint32, optional, tag = "1")]
    pub(super) datatype: Option<u32>,
    #[prost(oneof = "Property", tags = "3, 4, 5, 6, 7, 8")]
    pub(super) value: Option<Property>,
}

#[derive(Clone, PartialEq, Oneof)]
pub(super) enum Property {
    #[prost(uint32, tag = "3")]
    Int(u32),
    #[prost(uint64, tag = "4")]
    Long(u64),
    #[prost(float, tag = "5")]
    Float(f32),
    #[prost(double, tag = "6")]
    Double(f64),
    #[prost(bool, tag = "7")]
    Boolean(bool),
    #[prost(string, tag = "8")]
    String(String),
}
