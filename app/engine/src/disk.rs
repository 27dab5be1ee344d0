//! Writing files so that each appears only when it is whole, and outlasts a crash.

use anyhow::{Context, Result, ensure};
use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// Writes the file, or replaces it in one move. It keeps its permissions, and a link is followed.
pub fn replace(path: &Path, content: &[u8]) -> Result<()> {
    let write = || {
        let mut draft = Draft::beside(path)?;
        if let Ok(old) = draft.target.metadata() {
            ensure!(old.is_file(), "it is not a file");
            draft.take_after(&old)?;
        }
        draft.file.as_file_mut().write_all(content)?;
        draft.finish(|file, target| file.persist(target))
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// Writes a file that is not there yet. If `fill` fails, nothing is left of it.
pub fn create(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let context = || format!("cannot write {}", path.display());
    let mut draft = Draft::beside(path).with_context(context)?;
    fill(draft.file.as_file_mut())?;
    draft.finish(|file, target| file.persist_noclobber(target)).with_context(context)
}

struct Draft {
    file: NamedTempFile,
    target: PathBuf,
}

impl Draft {
    fn beside(path: &Path) -> io::Result<Self> {
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        // Unlike the usual temporary file, this gets the permissions of any new file.
        let file = tempfile::Builder::new()
            .suffix(".part")
            .make_in(target.parent().unwrap_or(&target), |path| File::create_new(path))?;
        Ok(Self { file, target })
    }

    fn take_after(&self, old: &Metadata) -> io::Result<()> {
        let file = self.file.as_file();
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only root may give a file away, and others may keep only a group of their own.
            let _ = fchown(file, Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(file, None, Some(old.gid())));
        }
        // A file system without permissions may refuse even those that the draft has.
        if file.metadata()?.permissions() != old.permissions() {
            file.set_permissions(old.permissions())?;
        }
        Ok(())
    }

    fn finish(
        self,
        rename: impl FnOnce(NamedTempFile, &Path) -> Result<File, tempfile::PersistError>,
    ) -> Result<()> {
        self.file.as_file().sync_all()?;
        rename(self.file, &self.target).map_err(|failure| failure.error)?;
        // The new name is part of the folder. Not every system can write one out.
        let _ = self.target.parent().map(|folder| File::open(folder)?.sync_all());
        Ok(())
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};

    #[test]
    fn a_replaced_file_keeps_its_link_and_its_permissions() {
        let folder = tempfile::tempdir().unwrap();
        let (file, link) = (folder.path().join("file"), folder.path().join("link"));
        replace(&file, b"old").unwrap();
        fs::set_permissions(&file, PermissionsExt::from_mode(0o640)).unwrap();
        symlink(&file, &link).unwrap();
        replace(&link, b"new").unwrap();
        assert_eq!(fs::read(&file).unwrap(), b"new");
        assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    }

    #[test]
    fn a_failure_leaves_all_as_it_was() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("file");
        assert!(create(&file, |_| anyhow::bail!("broken off")).is_err());
        create(&file, |out| Ok(out.write_all(b"first")?)).unwrap();
        assert!(create(&file, |out| Ok(out.write_all(b"second")?)).is_err());
        assert_eq!(fs::read(&file).unwrap(), b"first");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
