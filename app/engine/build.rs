//! Lists the files of the example projects, so that they are built into the program.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const EXAMPLES: [(&str, &str); 7] = [
    ("waterworks", "A sewage works with alarms, reports, dialogs and a PEARL program"),
    ("tank", "The smallest plant with a bit of everything"),
    ("servo", "Three drives under a Kalman filter, written in PEARL"),
    ("gamma-loop", "Gamma spectra of fission gases, read through a CAMAC crate"),
    ("reactor-lab", "A Siemens 305 serves the experiments at a research reactor"),
    ("alpha-stand", "Serial instruments and a PR 320 work through a batch"),
    ("pump-skid", "A booster skid, read and operated over Modbus TCP"),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let projects = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("../../projects");
    let mut code = String::from("&[");
    for (example, summary) in EXAMPLES {
        let root = projects.join(example);
        // For a new folder in it; but its data would cause a build after every run.
        if !root.join("data").exists() {
            println!("cargo::rerun-if-changed={}", root.display());
        }
        write!(code, "Example {{ name: {example:?}, summary: {summary:?}, files: &[")?;
        for path in files(&root, &root.join("data"))? {
            write!(code, "({:?}, include_bytes!({path:?})),", path.strip_prefix(&root)?)?;
        }
        code += "] },";
    }
    fs::write(Path::new(&env::var("OUT_DIR")?).join("examples.rs"), code + "]")?;
    Ok(())
}

/// All files below `folder` but those in `data`, which running the example in place leaves.
fn files(folder: &Path, data: &Path) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path != data {
            println!("cargo::rerun-if-changed={}", path.display());
            found.extend(if path.is_dir() { files(&path, data)? } else { vec![path] });
        }
    }
    found.sort();
    Ok(found)
}
