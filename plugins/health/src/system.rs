//! What the operating system knows. It may block, so a thread asks.

use std::path::Path;

const MEGABYTE: f64 = 1e6;

/// Each is missing where the system does not tell.
#[derive(Clone, Copy)]
pub(crate) struct Usage {
    /// What is free for the data folder, in MB.
    pub(crate) disk: Option<f64>,
    /// What the process has resident, in MB.
    pub(crate) memory: Option<f64>,
    /// Its open files and sockets.
    pub(crate) handles: Option<f64>,
}

impl Usage {
    pub(crate) fn measure(data: &Path) -> Self {
        Self {
            disk: free_bytes(data).map(|bytes| (bytes / MEGABYTE).round()),
            memory: resident_bytes().map(|bytes| (bytes / MEGABYTE).round()),
            // The listing has a handle of its own.
            handles: std::fs::read_dir("/proc/self/fd").ok().map(|all| all.count() as f64 - 1.0),
        }
    }
}

#[cfg(unix)]
fn free_bytes(folder: &Path) -> Option<f64> {
    rustix::fs::statvfs(folder).ok().map(|disk| disk.f_bavail as f64 * disk.f_frsize as f64)
}

#[cfg(not(unix))]
fn free_bytes(_: &Path) -> Option<f64> {
    None
}

fn resident_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split_once("VmRSS:")?.1.split_whitespace().next()?;
    kibibytes.parse().ok().map(|it: f64| it * 1024.0)
}
