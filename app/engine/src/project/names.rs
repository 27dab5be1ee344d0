//! The dotted names of signals, and the folders that they lie in.

/// Whether `name` is `folder` or lies below it.
pub fn is_within(name: &str, folder: &str) -> bool {
    name.strip_prefix(folder).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// The folders above a name, the outermost first, and then the name itself.
pub fn with_folders(name: &str) -> impl Iterator<Item = &str> {
    name.match_indices('.').map(|(dot, _)| &name[..dot]).chain([name])
}
