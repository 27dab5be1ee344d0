//! Passwords, which stand in the environment or in a file, and never in a project.

use leitstand_plugin_api::Setup;
use leitstand_plugin_api::config::{Node, Problems, Span};
use serde::Deserialize;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

const MOST_BYTES: u64 = 1 << 20;

/// Where a secret is. It is read anew for each connection.
#[derive(Clone, Debug)]
pub enum Secret {
    Variable(String),
    File(PathBuf),
}

#[derive(Deserialize)]
struct Place {
    env: Option<String>,
    file: Option<String>,
}

impl Secret {
    /// The device's `password`, which is `{ env = "NAME" }` or `{ file = "PATH" }`.
    pub fn password(setup: &mut Setup) -> Option<Self> {
        let (device, folder) = (setup.config_node().clone(), setup.folder().to_owned());
        Self::read(device.get("password")?, device.span, &folder, setup.problems())
    }

    /// A password anywhere in the device whose table begins at `head`.
    pub fn read(node: &Node, head: Span, folder: &Path, problems: &mut Problems) -> Option<Self> {
        if !node.is_table() {
            // A message shows the line that it points at, so this one points at the table's head.
            let problem = problems.error(head, "a password must not stand in the project");
            problem
                .help("write `password = { env = \"NAME\" }` or `password = { file = \"PATH\" }`");
            return None;
        }
        match node.read(problems)? {
            Place { env: Some(name), file: None } => Some(Self::Variable(name)),
            Place { env: None, file: Some(path) } => Some(Self::File(folder.join(path))),
            _ => {
                problems.error(node.span, "give one of `env` and `file`");
                None
            }
        }
    }

    /// A file's first line, or all of a variable. An error tells nothing of the content.
    pub fn reveal(&self) -> Result<String, String> {
        match self {
            Self::Variable(name) => std::env::var(name)
                .map_err(|_| format!("the environment variable {name} holds no password")),
            Self::File(path) => {
                let text = String::from_utf8(read_file(path)?)
                    .map_err(|_| format!("{} is not in UTF-8", path.display()))?;
                Ok(text.trim_start_matches('\u{feff}').lines().next().unwrap_or_default().into())
            }
        }
    }
}

/// A password, key or certificate of up to 1 MiB.
pub fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 > MOST_BYTES => {
            Err(format!("{} has more than 1 MiB", path.display()))
        }
        Ok(_) => Ok(bytes),
        Err(error) => Err(format!("cannot read {}: {error}", path.display())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_may_come_from_any_editor() {
        let file = tempfile::NamedTempFile::new().unwrap();
        for content in ["pä ss", "pä ss\n", "\u{feff}pä ss\r\n\r\n"] {
            std::fs::write(&file, content).unwrap();
            assert_eq!(Secret::File(file.path().into()).reveal().unwrap(), "pä ss");
        }
    }
}
