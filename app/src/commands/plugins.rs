//! `leitstand plugins`

use crate::host::Host;
use anyhow::Result;
use std::io::Write;

pub(crate) fn plugins(host: &Host) -> Result<()> {
    let plugins = host.plugins.list();
    let width = plugins.iter().map(|plugin| plugin.manifest.name.len()).max().unwrap_or(0);
    for plugin in &plugins {
        writeln!(
            std::io::stdout(),
            "{:width$}  {}  {}",
            plugin.manifest.name,
            plugin.manifest.version,
            plugin.origin()
        )?;
    }
    Ok(())
}
