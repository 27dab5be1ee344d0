//! Notices that files have changed, by looking at them ten times a second.
//!
//! Unlike the system's notifications, this needs no care for editors that save by renaming, for
//! folders that a build removes and creates, for symbolic links or for network drives.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// The time between two looks.
pub const POLL: Duration = Duration::from_millis(100);
/// Editors and linkers write in pieces, so a change counts once it has held for so many looks.
const QUIET_LOOKS: u32 = 2;
/// A file that never comes to rest, such as a logger's, counts after so many.
const MOST_LOOKS: u32 = 50;

/// What tells one state of a file from the next. The default is that of a missing file.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stamp {
    bytes: u64,
    pub(crate) modified: Option<SystemTime>,
    created: Option<SystemTime>,
}

impl Stamp {
    pub fn of(path: &Path) -> Self {
        std::fs::metadata(path).map_or(Self::default(), |file| Self {
            bytes: file.len(),
            modified: file.modified().ok(),
            created: file.created().ok(),
        })
    }
}

pub type Stamps = BTreeMap<PathBuf, Stamp>;

pub fn stamps(paths: impl IntoIterator<Item = PathBuf>) -> Stamps {
    paths.into_iter().map(|path| (path.clone(), Stamp::of(&path))).collect()
}

/// Files as they were when they were read, and the patterns by which more may come.
#[derive(Clone, Default)]
pub(crate) struct Watchlist {
    pub(crate) seen: Stamps,
    pub(crate) patterns: BTreeSet<String>,
}

impl Watchlist {
    pub(crate) fn look(&self) -> Stamps {
        let matching = self.patterns.iter().filter_map(|pattern| matching(pattern).ok()).flatten();
        stamps(self.seen.keys().cloned().chain(matching).collect::<BTreeSet<_>>())
    }
}

/// The files that a pattern with `*` names, sorted. Hidden ones, such as editors leave, are left out.
pub(crate) fn matching(pattern: &str) -> Result<Vec<PathBuf>, String> {
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..Default::default() };
    let paths = glob::glob_with(pattern, options).map_err(|error| error.msg.to_string())?;
    Ok(paths.map(|path| path.unwrap_or_else(|error| error.path().into())).collect())
}

/// Waits for a change to come to rest.
#[derive(Default)]
pub struct Debounce {
    last: Stamps,
    quiet: u32,
    looks: u32,
}

impl Debounce {
    /// Takes one look's result, and says whether the files differ from `seen` and are at rest.
    pub fn has_changed(&mut self, seen: &Stamps, now: Stamps) -> bool {
        if now == *seen {
            *self = Self::default();
            return false;
        }
        self.quiet = if self.looks > 0 && now == self.last { self.quiet + 1 } else { 0 };
        (self.last, self.looks) = (now, self.looks + 1);
        let is_due = self.quiet >= QUIET_LOOKS || self.looks >= MOST_LOOKS;
        if is_due {
            *self = Self::default();
        }
        is_due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sized(bytes: u64) -> Stamps {
        [("file".into(), Stamp { bytes, ..Stamp::default() })].into()
    }

    #[test]
    fn a_change_counts_once_it_rests_or_has_gone_on_for_long() {
        let first_due = |sizes: &mut dyn Iterator<Item = u64>| {
            let mut debounce = Debounce::default();
            sizes.map(|size| debounce.has_changed(&sized(0), sized(size))).position(|it| it)
        };
        assert_eq!(first_due(&mut [0, 1, 2, 2, 3, 3, 3].into_iter()), Some(6));
        assert_eq!(first_due(&mut [1, 1, 0, 1, 1, 0].into_iter()), None);
        assert_eq!(first_due(&mut (1..)), Some(49));
    }
}
