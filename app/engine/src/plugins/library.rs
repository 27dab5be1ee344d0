//! Loads a plugin from its dynamic library.
//!
//! What is loaded is a private copy, because the compiler rewrites the original and the system
//! would hand back the old code for a path that it knows. A library is never unloaded: its
//! thread-local destructors may run at any later time.

#![allow(unsafe_code)]

use super::LoadedPlugin;
use crate::clock::Stopwatch;
use anyhow::{Context, Result, bail};
use leitstand_plugin_api::abi::{Entry, SYMBOL_PREFIX};
use object::Object;
use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

/// Started with this and a file, the program must call [`probe`] and exit with its result.
pub const PROBE_FLAG: &str = "--probe-plugin";

const PROBE_PATIENCE: Duration = Duration::from_secs(20);
const MOST_BYTES: u64 = 2 << 30;

pub(super) fn load(file: &Path, prober: &Path) -> Result<LoadedPlugin> {
    let metadata = std::fs::metadata(file)?;
    if !metadata.is_file() || metadata.len() > MOST_BYTES {
        bail!("it is not a file of at most 2 GiB");
    }
    let folder =
        tempfile::TempDir::with_prefix("leitstand-").context("cannot create a temporary folder")?;
    // Random names might repeat, and the system would then take this file for an earlier one.
    static COPIES: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);
    let number = COPIES.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
    let copy =
        folder.path().join(format!("{number}-{}", file.file_name().unwrap_or_default().display()));
    std::fs::copy(file, &copy).context("cannot copy it")?;
    probe_in_child(&copy, prober)?;
    LoadedPlugin::new(open(&copy)?)
}

/// Loads a library into this process, which a damaged one kills.
pub fn probe(file: &Path) -> Result<()> {
    LoadedPlugin::new(open(file)?).map(drop)
}

fn probe_in_child(file: &Path, prober: &Path) -> Result<()> {
    let mut command = Command::new(prober);
    command
        .arg(PROBE_FLAG)
        .arg(file)
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut child = command
        .spawn()
        .with_context(|| format!("cannot start {} to try it out", prober.display()))?;
    let waited = Stopwatch::start();
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if waited.elapsed() > PROBE_PATIENCE {
            child.kill().and_then(|()| child.wait())?;
            bail!("loading it hangs");
        }
        std::thread::sleep(Duration::from_millis(1));
    };
    let mut cause = String::new();
    child.stdout.take().context("the trial has no output")?.read_to_string(&mut cause)?;
    match (status.success(), cause.trim()) {
        (true, _) => Ok(()),
        (false, "") => bail!("it is damaged: loading it ended a trial process with {status}"),
        (false, cause) => bail!("{cause}"),
    }
}

fn open(file: &Path) -> Result<&'static Entry> {
    let symbol = entry_symbol(file)?;
    // SAFETY: none can be proved, for this runs the library's code. The user chose to trust it
    // by putting it in a plugin folder.
    let library = Box::leak(Box::new(unsafe { libloading::Library::new(file) }?));
    // SAFETY: `export_plugin!` gives such a name only to a static `Entry`, whose layout never
    // changes, and the library is never unloaded.
    Ok(unsafe { &**library.get::<*const Entry>(symbol.as_str())? })
}

/// The name of the entry, which is made from the crate's and so cannot be known beforehand.
fn entry_symbol(file: &Path) -> Result<String> {
    let bytes = object::ReadCache::new(std::fs::File::open(file)?);
    let library =
        object::File::parse(&bytes).context("it is cut short, damaged or not a library")?;
    let mut symbols = Vec::new();
    for export in library.exports()? {
        if let Some(name) = export?.name().into_name() {
            // Mach-O puts an underscore before every name.
            let name =
                String::from_utf8_lossy(name.strip_prefix(b"_").unwrap_or(name)).into_owned();
            symbols.extend(name.starts_with(SYMBOL_PREFIX).then_some(name));
        }
    }
    match <[String; 1]>::try_from(symbols) {
        Ok([symbol]) => Ok(symbol),
        Err(symbols) if symbols.is_empty() => bail!("it is not a Leitstand plugin"),
        Err(_) => bail!("it holds more than one plugin"),
    }
}
