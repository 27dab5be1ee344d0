//! Writes a plugin's crate. It gets a copy of the plugin API, so that it builds wherever this
//! program is installed, and against the very API that this program has.

use crate::arguments::Arguments;
use crate::output::say;
use anyhow::{Context, Result, ensure};
use clap::CommandFactory;
use include_dir::{Dir, File, include_dir};
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::{ensure_free, write_file};
use std::path::Path;
use toml::{Table, Value};

/// The name that the template's files have for the plugin.
const PLACEHOLDER: &str = "my-plugin";

static TEMPLATE: Dir = include_dir!("$CARGO_MANIFEST_DIR/../template");
static API: Dir = include_dir!("$CARGO_MANIFEST_DIR/../plugin-api");
const WORKSPACE: &str = include_str!("../../../../Cargo.toml");
/// Cargo keeps from it the versions that the API was tested with, and drops the rest.
const LOCK: &str = include_str!("../../../../Cargo.lock");
const LICENCE: &str = include_str!("../../../../LICENSE");

pub(super) fn write(folder: &Path, plugins: &Plugins) -> Result<()> {
    let name = name_of(folder)?;
    let is_taken = plugins.list().iter().any(|plugin| plugin.manifest.name == name)
        || Arguments::command().find_subcommand(&name).is_some()
        || name == "plugin-api";
    ensure!(
        !is_taken,
        "Leitstand has a plugin or a command called `{name}`; choose another folder name"
    );
    ensure_free(folder)?;

    let write = |path: &Path, text: &str| write_file(&folder.join(path), text.as_bytes());
    for (path, text) in texts(&TEMPLATE).filter(|(path, _)| *path != Path::new("Cargo.toml")) {
        let path = if path.ends_with("Cargo.toml.in") { Path::new("Cargo.toml") } else { path };
        write(path, &text.replace(PLACEHOLDER, &name))?;
    }
    for (path, text) in texts(&API).filter(|(path, _)| !path.starts_with("tests")) {
        let text = if path == Path::new("Cargo.toml") { &standalone(text)? } else { text };
        write(&Path::new("sdk").join(path), text)?;
    }
    for (path, text) in
        [("Cargo.lock", LOCK), ("sdk/LICENSE", LICENCE), (".gitignore", "/target\n/project/data\n")]
    {
        write(Path::new(path), text)?;
    }
    say(format_args!(
        "Wrote the plugin `{name}`. Try it with: leitstand plugin dev {}",
        folder.display()
    ));
    Ok(())
}

/// The folder's name, as far as it suits a crate.
fn name_of(folder: &Path) -> Result<String> {
    let whole = folder.canonicalize().or_else(|_| std::path::absolute(folder))?;
    let name = whole.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let words =
        name.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|it| !it.is_empty());
    let name = words.collect::<Vec<_>>().join("-");
    ensure!(!name.is_empty(), "the folder's name is the plugin's, and needs a letter from a to z");
    Ok(name.strip_prefix("leitstand-").unwrap_or(&name).into())
}

/// The sources among a folder's files, leaving out what running or building it in place leaves.
fn texts<'a>(root: &'a Dir<'a>) -> impl Iterator<Item = (&'a Path, &'a str)> {
    let (mut folders, mut files) = (vec![root], Vec::<&File>::new());
    while let Some(folder) = folders.pop() {
        folders.extend(
            folder
                .dirs()
                .filter(|it| !it.path().ends_with("data") && !it.path().ends_with("target")),
        );
        files.extend(folder.files());
    }
    files.into_iter().filter_map(|file| Some((file.path(), file.contents_utf8()?)))
}

/// A crate's manifest with all filled in that it inherits from the workspace.
fn standalone(manifest: &str) -> Result<String> {
    let (mut manifest, workspace): (Table, Table) = (manifest.parse()?, WORKSPACE.parse()?);
    manifest.retain(|section, _| matches!(section, "package" | "dependencies"));
    for (section, entries) in &mut manifest {
        for (key, value) in entries.as_table_mut().into_iter().flatten() {
            if value.get("workspace") == Some(&Value::Boolean(true)) {
                let inherited = workspace.get("workspace").and_then(|it| it.get(section)?.get(key));
                *value =
                    inherited.with_context(|| format!("the workspace has no `{key}`"))?.clone();
            }
        }
    }
    Ok(toml::to_string(&manifest)?)
}
