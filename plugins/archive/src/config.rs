//! What the user writes.

/// The archive needs no settings; reading this refuses any that are given.
#[derive(serde::Deserialize)]
pub(crate) struct Device {}
