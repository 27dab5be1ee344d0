//! Who may do what: the [`Accounts`] in a project's `users.toml`, and the [`Gate`] that knows who
//! is logged in at a station.

mod accounts;
mod gate;
mod password;
mod rules;

use accounts::GUEST;
pub use accounts::{Accounts, FILE, check_name};
pub use gate::{Gate, Person};
pub use password::{Proof, hash};
pub use rules::Right;

use serde::Deserialize;
use std::fmt;

/// Each may do all that those before it may.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Viewer,
    Operator,
    Engineer,
}

impl Role {
    pub const ALL: [Self; 3] = [Self::Viewer, Self::Operator, Self::Engineer];
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Viewer => "viewer",
            Self::Operator => "operator",
            Self::Engineer => "engineer",
        })
    }
}
