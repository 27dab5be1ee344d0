//! The operator's value pages, as `pages.toml` in the data folder has them.

use crate::kept;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::path::Path;

const FILE: &str = "pages.toml";
const FORMAT: u32 = 1;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Page {
    pub(super) name: String,
    /// A name that the project has lost is kept.
    pub(super) signals: Vec<String>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Pages {
    page: Vec<Page>,
}

/// `None` if the operator has never made any.
pub(super) fn read(data: &Path) -> Result<Option<Vec<Page>>> {
    Ok(kept::read(&data.join(FILE), FORMAT)?.map(|Pages { page }| page))
}

pub(super) fn write(data: &Path, pages: &[Page]) -> Result<()> {
    kept::write(&data.join(FILE), FORMAT, &Pages { page: pages.into() })
}
