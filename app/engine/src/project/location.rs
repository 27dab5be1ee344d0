//! Where a project is: in a folder, or built into the program.

use anyhow::{Context, Result, bail};
use leitstand_plugin_api::config::Problems;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tempfile::TempDir;

pub(super) const MAIN_FILE: &str = "plant.toml";

/// A project that is built into the program.
pub struct Example {
    pub name: &'static str,
    pub summary: &'static str,
    files: &'static [(&'static str, &'static [u8])],
}

/// The first is the one that opens when no project is named.
pub const EXAMPLES: &[Example] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

impl Example {
    pub fn named(name: &Path) -> Option<&'static Self> {
        EXAMPLES.iter().find(|example| name == Path::new(example.name))
    }

    pub fn write_to(&self, folder: &Path) -> Result<()> {
        for (name, content) in self.files {
            let path = folder.join(name);
            std::fs::create_dir_all(path.parent().unwrap_or(folder))
                .and_then(|()| std::fs::write(&path, content))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(())
    }
}

/// A project's place on disk.
#[derive(Clone)]
pub struct Location {
    /// The main file.
    file: PathBuf,
    /// An example is unpacked, so that plugins find its files as they find any project's.
    example: Option<(&'static str, Arc<TempDir>)>,
}

impl Location {
    /// Takes a folder with a `plant.toml`, such a file, or the name of an example.
    pub fn find(given: &Path) -> Result<Self> {
        let in_folder = given.join(MAIN_FILE);
        if in_folder.is_file() {
            return Ok(Self { file: in_folder, example: None });
        }
        if given.is_file()
            && given.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        {
            return Ok(Self { file: given.into(), example: None });
        }
        if let Some(example) = Example::named(given) {
            return Self::of_example(example);
        }
        let shown = given.display();
        if given.is_dir() {
            bail!("{shown} has no {MAIN_FILE}; `leitstand new DIR` writes a project");
        }
        if given.exists() {
            bail!(
                "{shown} is not a project; `leitstand new DIR --from {shown}` makes one from a table"
            );
        }
        let hint =
            Problems::suggest(&shown.to_string(), EXAMPLES.iter().map(|example| example.name));
        bail!(
            "there is no folder, file or example called {shown}; of the examples, {}",
            hint.unwrap_or_default()
        )
    }

    pub fn of_example(example: &'static Example) -> Result<Self> {
        let folder =
            TempDir::with_prefix("leitstand-").context("cannot create a temporary folder")?;
        example.write_to(folder.path())?;
        Ok(Self {
            file: folder.path().join(MAIN_FILE),
            example: Some((example.name, Arc::new(folder))),
        })
    }

    pub fn file(&self) -> &Path {
        &self.file
    }

    /// What the project's paths are relative to. It is empty for the current folder.
    pub fn folder(&self) -> &Path {
        self.file.parent().unwrap_or(Path::new(""))
    }

    /// How messages name a file of the project.
    pub(super) fn show(&self, path: &Path) -> String {
        match (&self.example, path.strip_prefix(self.folder())) {
            (Some((name, _)), Ok(relative)) => Path::new(name).join(relative).display().to_string(),
            _ => path.display().to_string(),
        }
    }

    /// What finds this project again from any folder.
    pub fn address(&self) -> PathBuf {
        let Some((name, _)) = &self.example else {
            let file = self.file.canonicalize().unwrap_or_else(|_| self.file.clone());
            return file.parent().filter(|_| file.ends_with(MAIN_FILE)).unwrap_or(&file).into();
        };
        name.into()
    }

    /// Where run-time data goes unless the user says otherwise.
    pub fn default_data(&self) -> Result<PathBuf> {
        let Some((name, _)) = &self.example else { return Ok(self.folder().join("data")) };
        let user = directories::ProjectDirs::from("", "", "leitstand")
            .context("there is no home folder; give --data")?;
        Ok(user.data_local_dir().join(name))
    }
}
