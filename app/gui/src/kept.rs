//! Small TOML files in which the window keeps what an operator has put together.
//!
//! Each begins with its `format`. Whoever cannot read one must not write it.

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::io::ErrorKind;
use std::path::Path;

const MOST_BYTES: u64 = 4 << 20;

#[derive(Deserialize)]
struct Head {
    format: u32,
}

/// `None` if there is no such file. `T` must tolerate the key `format`.
pub(crate) fn read<T: DeserializeOwned>(path: &Path, known: u32) -> Result<Option<T>> {
    let read = || {
        match std::fs::metadata(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            found => ensure!(
                found.as_ref().is_ok_and(|it| it.is_file() && it.len() <= MOST_BYTES),
                "it is no file of up to 4 MiB"
            ),
        }
        let bytes = std::fs::read(path)?;
        let text = leitstand_table::decode("it", &bytes)?;
        // First, because a newer file may have any shape.
        let Head { format } = toml::from_str(&text)?;
        ensure!(format <= known, "it has format {format}, and this Leitstand knows format {known}");
        Ok(Some(toml::from_str(&text)?))
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// `content` must be a table, and have no `format` of its own.
pub(crate) fn write(path: &Path, format: u32, content: &impl Serialize) -> Result<()> {
    let text = format!("format = {format}\n\n{}", toml::to_string(content)?);
    leitstand_engine::disk::replace(path, text.as_bytes())
}
