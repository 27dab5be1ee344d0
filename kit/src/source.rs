//! The files of a program, in any usual encoding and with any line ends.

use leitstand_plugin_api::Setup;
use leitstand_plugin_api::config::{Spanned, Text};
use std::path::{Path, PathBuf};

const MOST_MIB: u64 = 2;

fn read(path: &Path, name: &str) -> Result<Text, String> {
    let content = leitstand_table::read_text(path, name, MOST_MIB)?;
    Ok(Text::new(name, content.replace("\r\n", "\n").replace('\r', "\n")))
}

/// The files on a command line. Their places are their numbers in spans.
pub fn read_sources(paths: &[PathBuf]) -> Result<Vec<Text>, String> {
    paths.iter().map(|path| read(path, &path.display().to_string())).collect()
}

/// The files that a device names, each with its number in spans.
pub fn read_sources_of(
    setup: &mut Setup,
    files: &Spanned<Vec<Spanned<String>>>,
) -> Option<Vec<(u32, Text)>> {
    if files.is_empty() {
        setup.error(files.span, "at least one file is needed");
        return None;
    }
    let quote = |file: &Spanned<String>| {
        let path = setup.path(&file.value);
        let text = read(&path, file).map_err(|cause| setup.error(file.span, cause)).ok()?;
        Some((setup.quote(&path, &text.content), text))
    };
    // All are read before any failure counts, so that all are reported and watched.
    Vec::from_iter(files.iter().map(quote)).into_iter().collect()
}
