//! Forms: a plugin asks the operator for guided input.
//!
//! It [shows](crate::Step::show) a [`Form`], which the host draws over any view or in a terminal.
//! What is typed stays there until it comes back as an [`Action::Fill`](crate::Action::Fill).

use serde::{Deserialize, Serialize};

/// What the operator is asked.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Form {
    /// While it stays the same, what is typed into a field is kept, unless that field's text changes.
    pub id: String,
    /// Raise it in answer to each [`Block`]. Keys wait for that, and then the cursor is set.
    pub turn: u64,
    /// Its heading.
    pub title: String,
    /// Text above the fields, which scrolls if it is long.
    pub lines: Vec<String>,
    /// In the order of the cursor.
    pub fields: Vec<Field>,
    /// The place of the current field.
    pub cursor: usize,
    /// What is wrong, or empty.
    pub error: String,
    /// Function keys, by their numbers from 2 to 11, with what they do.
    pub keys: Vec<(u8, String)>,
    /// Its lines and columns on a character screen; by default 20 and 54.
    pub size: Option<[u16; 2]>,
}

/// One input or output.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Field {
    /// No other field of the form has it.
    pub name: String,
    /// What stands before it.
    pub label: String,
    /// Its content.
    pub text: String,
    /// What stands behind it.
    pub unit: String,
    /// Whether and how it takes input.
    pub state: State,
    /// Shown while it is the current field.
    pub comment: String,
    /// Shown on request.
    pub help: String,
    /// If there are any, the text is one of these.
    pub choices: Vec<String>,
    /// How many characters it shows; 0 leaves that to the host.
    pub width: u16,
    /// The line and column of its label on a character screen, from 1 below the text.
    pub at: Option<[u16; 2]>,
    /// The fields that the cursor goes to on up, down, Shift-Tab and Tab, instead of the nearest.
    pub neighbours: [Option<usize>; 4],
}

/// The states of a field, after G. Stöhr.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum State {
    /// It waits for input.
    #[default]
    Empty,
    /// Its value must be accepted or overwritten.
    Preset,
    /// Its input has been refused.
    Wrong,
    /// Its value may be changed or left.
    Changeable,
    /// It is not used at present.
    Inactive,
    /// It only shows something.
    Output,
}

impl State {
    /// Whether the cursor can be in such a field.
    pub fn takes_input(self) -> bool {
        !matches!(self, Self::Inactive | Self::Output)
    }
}

/// A form's content, as the operator sends it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Block {
    /// The form's id.
    pub form: String,
    /// By name, the texts of the fields that have been typed into or accepted.
    pub texts: Vec<(String, String)>,
    /// The place of the current field.
    pub cursor: usize,
    /// Why it is sent.
    pub key: Key,
}

impl Block {
    /// With the cursor in the first field.
    pub fn new(form: &str, texts: Vec<(String, String)>, key: Key) -> Self {
        Self { form: form.into(), texts, cursor: 0, key }
    }
}

/// What the operator wants done with a [`Block`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Key {
    /// Check the current field, and go on to the next. Behind the last, send the form.
    Next,
    /// Check the current field unless it is empty, and go to the field in this place.
    Move(usize),
    /// Carry the form out.
    Send,
    /// Close it.
    Cancel,
    /// One of its [keys](Form::keys).
    Function(u8),
}

/// A form that the operator can [open](crate::Action::Open).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Offer {
    pub name: String,
    pub title: String,
    pub key: Option<u8>,
}
