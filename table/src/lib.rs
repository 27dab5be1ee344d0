//! Reads text tables as people save them: recordings ([`Table`]) and signal lists ([`Sheet`]).
//!
//! Encoding, separator, header, decimal mark and time format are worked out from the file.
//! Where the file does not settle one of them, the [`Error`] names the option that does.

mod clock;
mod column;
mod decimal;
mod decode;
mod error;
mod file;
mod heading;
mod layout;
mod number;
mod options;
mod records;
mod sample;
mod separator;
mod sheet;
mod stamp;
mod survey;
mod table;
mod time_column;
mod timeline;
mod words;

pub use column::{Cell, Column, Kind};
pub use decode::decode;
pub use error::{Error, Fix};
pub use file::{read_bytes, read_text};
pub use options::{ColumnRef, DateOrder, Decimal, Options};
pub use sample::wants_verbatim;
pub use sheet::{Sheet, SheetCell, SheetRow};
pub use table::Table;
pub use timeline::parse_time;

/// Keeps every line number and text offset within 32 bits, also after decoding.
const MAX_BYTES: usize = 1 << 30;
const MAX_COLUMNS: usize = 100_000;
/// Short rows are filled up, so the size of the file alone does not bound the memory.
const MAX_CELLS: usize = 250_000_000;
