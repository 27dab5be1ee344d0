//! Reads a user's file, of a stated size at most.

use std::io;
use std::path::Path;

/// A file's content. Anything else is refused, for a pipe or a device might never end.
pub fn read_bytes(path: &Path, most_mib: u64) -> io::Result<Vec<u8>> {
    let metadata = std::fs::metadata(path)?;
    if !metadata.is_file() {
        let what = if metadata.is_dir() { "a folder" } else { "a pipe or a device" };
        return Err(io::Error::other(format!("it is {what}, not a file")));
    }
    if metadata.len() > most_mib << 20 {
        return Err(io::Error::other(format!("it is over the limit of {most_mib} MiB")));
    }
    std::fs::read(path)
}

/// The same, [decoded](crate::decode). Errors call the file `name`.
pub fn read_text(path: &Path, name: &str, most_mib: u64) -> Result<String, String> {
    let bytes =
        read_bytes(path, most_mib).map_err(|cause| format!("cannot read {name}: {cause}"))?;
    crate::decode(name, &bytes).map_err(|error| error.to_string())
}
