//! JSON Schemas of the project files, for editors. The tests keep them in step with the readers.

mod outline;
mod part;
mod plant;
mod walk;

use anyhow::{Context, Result};
use clap::ValueEnum;
use leitstand_engine::plugins::Plugins;
use serde_json::{Value, json};
use std::fs;
use std::path::Path;

/// Where a project keeps its copies of the schemas.
pub(crate) const FOLDER: &str = ".schema";

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Kind {
    /// plant.toml and the files that it includes, with the keys of the loaded plugins
    Plant,
    /// A file in the folder screens
    Screen,
    /// A file in the folder symbols
    Symbol,
    /// A file in the folder tests
    Scenario,
    /// A file in the folder reports
    Report,
    /// A file in the folder dialogs
    Dialog,
}

impl Kind {
    pub(crate) fn text(self, plugins: &Plugins) -> Result<String> {
        Ok(match self {
            Self::Plant => {
                let plugins = plugins.list();
                let schema = plant::schema(plugins.iter().map(|plugin| &*plugin.manifest))?;
                format!("{schema:#}\n")
            }
            Self::Screen => include_str!("screen.json").into(),
            Self::Symbol => format!("{:#}\n", symbol()?),
            Self::Scenario => include_str!("scenario.json").into(),
            Self::Dialog => include_str!("dialog.json").into(),
            Self::Report => include_str!("report.json").into(),
        })
    }

    fn file(self) -> &'static str {
        match self {
            Self::Plant => "plant.json",
            Self::Screen => "screen.json",
            Self::Symbol => "symbol.json",
            Self::Scenario => "scenario.json",
            Self::Report => "report.json",
            Self::Dialog => "dialog.json",
        }
    }
}

/// A symbol has a screen's elements, in which any value but the kind may be a `${parameter}`.
fn symbol() -> Result<Value> {
    let mut symbol: Value = serde_json::from_str(include_str!("symbol.json"))?;
    let mut definitions =
        serde_json::from_str::<Value>(include_str!("screen.json"))?["definitions"].take();
    let shared = definitions.clone();
    for form in walk::below(&mut definitions["elements"]["items"], &["anyOf"]) {
        let keys = form["properties"].as_object_mut().into_iter().flatten();
        for (_, key) in keys.filter(|(name, _)| *name != "kind") {
            let target = key["$ref"].as_str().and_then(|it| shared.get(it.rsplit('/').next()?));
            let description = target.unwrap_or(key)["description"].clone();
            let parameter = json!({ "type": "string", "pattern": "\\$\\{" });
            *key = json!({ "description": description, "anyOf": [key.take(), parameter] });
        }
    }
    symbol["definitions"] = definitions;
    Ok(symbol)
}

/// Writes the schemas into a new project, and points each of its TOML files at the right one.
pub(crate) fn attach(project: &Path, plugins: &Plugins) -> Result<()> {
    let context = || format!("cannot write the schemas into {}", project.display());
    point_at_schemas(project, 0, Kind::Plant).with_context(context)?;
    let folder = project.join(FOLDER);
    fs::create_dir(&folder).with_context(context)?;
    for kind in Kind::value_variants() {
        fs::write(folder.join(kind.file()), kind.text(plugins)?).with_context(context)?;
    }
    Ok(())
}

/// A `#:schema` line works in both taplo and tombi, whichever folder the editor has opened.
fn point_at_schemas(folder: &Path, depth: usize, kind: Kind) -> std::io::Result<()> {
    for entry in fs::read_dir(folder)?.collect::<Result<Vec<_>, _>>()? {
        let path = entry.path();
        if path.is_dir() {
            let kind = match entry.file_name().to_str() {
                Some("screens") if depth == 0 => Kind::Screen,
                Some("symbols") if depth == 0 => Kind::Symbol,
                Some("tests") if depth == 0 => Kind::Scenario,
                Some("dialogs") if depth == 0 => Kind::Dialog,
                Some("reports") if depth == 0 => Kind::Report,
                _ => kind,
            };
            point_at_schemas(&path, depth + 1, kind)?;
        } else if path.extension().is_some_and(|extension| extension == "toml") {
            let (up, text) = ("../".repeat(depth), fs::read_to_string(&path)?);
            fs::write(&path, format!("#:schema {up}{FOLDER}/{}\n\n{text}", kind.file()))?;
        }
    }
    Ok(())
}
