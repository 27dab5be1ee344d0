//! `leitstand archive forward`

use crate::file::{database, outbox};
use crate::forward::{Target, forward_all};
use anyhow::{Context, Result, ensure};
use leitstand_plugin_api::config::{Item, Node, Problems, Text};
use std::io::{IsTerminal, Write};
use std::path::Path;

/// As for the host.
const MOST_MIB: u64 = 64;

/// Fails if anything is too damaged to be sent.
pub(super) fn forward(project: &Path, data: Option<&Path>) -> Result<bool> {
    let file = if project.is_dir() { project.join("plant.toml") } else { project.into() };
    let folder = file.parent().unwrap_or(project);
    let target = target(&file, folder)?;
    let data = data.map_or(folder.join("data"), Into::into);
    let mut archive = super::open(&data)?;
    if outbox::state(&archive)?.is_none() {
        let transaction = database::write(&mut archive)?;
        outbox::switch(&transaction, true)?;
        transaction.commit()?;
    }

    let mut out = std::io::stderr();
    let progress = |sent| {
        if out.is_terminal() {
            _ = write!(out, "Forwarded {sent} samples\r");
        }
    };
    let (sent, damage) = forward_all(&mut archive, &target, progress)
        .with_context(|| format!("cannot forward to {}", target.address))?;
    writeln!(out, "Forwarded {sent} samples")?;
    damage.iter().try_for_each(|it| writeln!(out, "warning: {it}"))?;
    Ok(damage.is_empty())
}

fn target(file: &Path, folder: &Path) -> Result<Target> {
    let name = file.display().to_string();
    let text = leitstand_table::read_text(file, &name, MOST_MIB).map_err(anyhow::Error::msg)?;
    let mut problems = Problems::default();
    let plant = Node::parse(0, &text, &mut problems);
    let is_archive = |device: &&Node| {
        device.get("plugin").is_some_and(|it| it.item == Item::Text("archive".into()))
    };
    let devices = plant.get("device").map(Node::entries).unwrap_or_default();
    let device = devices.iter().map(|entry| &entry.node).find(is_archive);
    let target = device.and_then(|device| Target::read(device, folder, &mut problems));
    let shown = problems.render(&[Text::new(&name, text)]);
    ensure!(!problems.has_errors(), "{name} has errors\n{}", shown.trim_end());
    target.with_context(|| {
        format!("{name} has no archive with a table `forward`; its includes are not read")
    })
}
