//! `leitstand schema`

use crate::host::Host;
use crate::schema::Kind;
use anyhow::Result;
use std::io::Write;

#[derive(clap::Args)]
pub(crate) struct Schema {
    /// The kind of file
    #[arg(value_enum, default_value_t = Kind::Plant)]
    kind: Kind,
}

impl Schema {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        Ok(std::io::stdout().write_all(self.kind.text(&host.plugins)?.as_bytes())?)
    }
}
