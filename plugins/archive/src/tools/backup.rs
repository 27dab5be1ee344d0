//! `leitstand archive backup`

use crate::file::database;
use crate::size::Size;
use anyhow::{Context, Result, ensure};
use leitstand_plugin_api::Progress;
use rusqlite::Connection;
use std::io::Write;
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

/// The copy gets its name only when it is whole and on the disk.
pub(super) fn backup(connection: &Connection, file: &Path) -> Result<()> {
    let shown = file.display();
    ensure!(!file.exists(), "{shown} exists; a backup never writes over anything");
    let (expected, _) = database::size(connection)?;
    let write = || {
        let folder = std::path::absolute(file)?.parent().context("it is no file")?.to_owned();
        let draft = tempfile::Builder::new()
            .prefix("backup-")
            .suffix(".part")
            .make_in(folder, |path| std::fs::File::create_new(path))?;
        let (path, (running, done)) = (draft.path(), mpsc::channel::<()>());
        std::thread::scope(|scope| {
            scope.spawn(move || {
                let mut progress = Progress::new("Copying");
                while done.recv_timeout(Duration::from_millis(100))
                    == Err(mpsc::RecvTimeoutError::Timeout)
                {
                    progress
                        .show(path.metadata().map_or(0, |it| it.len()) as f32 / expected as f32);
                }
            });
            let _running = running;
            let name = path.to_str().context("its path is not Unicode")?;
            match connection.execute("VACUUM INTO ?", [name]).map_err(Into::into) {
                Err(error) if database::is_corrupt(&error) => {
                    draft.as_file().set_len(0)?;
                    super::salvage::salvage(connection, path, &mut std::io::stderr())
                }
                copied => copied.map(drop),
            }
        })?;
        draft.as_file().sync_all()?;
        anyhow::Ok(draft.persist_noclobber(file)?.metadata()?.len())
    };
    let bytes = write().with_context(|| format!("cannot write {shown}"))?;
    Ok(writeln!(std::io::stderr(), "Wrote {shown}, {}", Size(bytes))?)
}
