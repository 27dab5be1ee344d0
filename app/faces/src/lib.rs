//! Forms on the operator's side. The [`Counter`] says which is on show: a device's, or one of
//! PROKON's masks. The [`Editor`] takes the keys, and a [`Grid`] is the form as a character screen.

mod counter;
mod document;
mod editor;
mod grid;
mod masks;

pub use counter::{Counter, Plant};
pub use document::Document;
pub use editor::{Editor, Stroke};
pub use grid::{Grid, Style, input_width};
pub use masks::{Premises, Snapshot};
