//! Opens the archive's file, and makes sure that it is one.

use anyhow::{Context, Result, bail};
use rusqlite::{Connection, OpenFlags, Transaction, TransactionBehavior};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// "LEIT"
const APPLICATION_ID: i64 = 0x4C45_4954;
const FORMAT: i64 = 1;

pub(crate) fn path(data: &Path) -> PathBuf {
    data.join("archive.sqlite")
}

/// Opens the archive for writing, and creates it if need be.
pub(crate) fn create(data: &Path) -> Result<Connection> {
    std::fs::create_dir_all(data).with_context(|| format!("cannot create {}", data.display()))?;
    create_file(&path(data))
}

pub(crate) fn create_file(path: &Path) -> Result<Connection> {
    let open = || {
        let mut connection = connect(path, OpenFlags::default())?;
        // Checked first, so that a stranger's file is left as it is.
        if !is_archive(&connection)? {
            connection.pragma_update(None, "auto_vacuum", "INCREMENTAL")?;
        }
        connection.pragma_update(None, "journal_mode", "WAL")?;
        connection.pragma_update(None, "synchronous", "FULL")?;
        connection.pragma_update(None, "journal_size_limit", 4 << 20)?;
        let transaction = write(&mut connection)?;
        if !is_archive(&transaction)? {
            transaction.execute_batch(include_str!("schema.sql"))?;
            transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
            transaction.pragma_update(None, "user_version", FORMAT)?;
        }
        transaction.commit()?;
        anyhow::Ok(connection)
    };
    open().with_context(|| format!("cannot open {}", path.display()))
}

/// Opens the archive for reading, if there is one.
pub(crate) fn open(data: &Path) -> Result<Option<Connection>> {
    let path = path(data);
    let open = || {
        if !path.try_exists()? {
            return Ok(None);
        }
        let connection = connect(&path, OpenFlags::default() - OpenFlags::SQLITE_OPEN_CREATE)?;
        anyhow::Ok(is_archive(&connection)?.then_some(connection))
    };
    open().with_context(|| format!("cannot read {}", path.display()))
}

fn connect(path: &Path, flags: OpenFlags) -> Result<Connection> {
    let connection = Connection::open_with_flags(path, flags - OpenFlags::SQLITE_OPEN_URI)?;
    connection.busy_timeout(Duration::from_secs(30))?;
    connection.set_prepared_statement_cache_capacity(64);
    // Nothing ever deletes a signal that is referred to, and checking costs a lookup for each row.
    connection.pragma_update(None, "foreign_keys", false)?;
    Ok(connection)
}

/// False for an empty database, and an error for any other that this version cannot use.
fn is_archive(connection: &Connection) -> Result<bool> {
    let (application, format, tables): (i64, i64, i64) = connection.query_row(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
         FROM pragma_application_id, pragma_user_version",
        [],
        |row| row.try_into(),
    )?;
    match (application, format) {
        (0, _) if tables == 0 => Ok(false),
        (APPLICATION_ID, FORMAT) => Ok(true),
        (APPLICATION_ID, _) => bail!(
            "it has format {format}, and this Leitstand knows format {FORMAT}; use a newer one"
        ),
        _ => bail!("it is a database, but not a Leitstand archive"),
    }
}

/// Begins a transaction that takes the write lock at once, and so waits for another writer.
pub(crate) fn write(connection: &mut Connection) -> Result<Transaction<'_>> {
    Ok(connection.transaction_with_behavior(TransactionBehavior::Immediate)?)
}

/// Cuts the unused pages off the file.
pub(crate) fn shrink(connection: &Connection) -> Result<()> {
    // It frees one page for each row that is fetched.
    Ok(connection.pragma_query(None, "incremental_vacuum", |_| Ok(()))?)
}

/// The bytes of the file that are in use, and all of them.
pub(crate) fn size(connection: &Connection) -> Result<(u64, u64)> {
    let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
    let (page, pages) = (pragma("page_size")?, pragma("page_count")?);
    Ok((((pages - pragma("freelist_count")?) * page) as u64, (pages * page) as u64))
}

/// Whether SQLite has met a damaged page.
pub(crate) fn is_corrupt(error: &anyhow::Error) -> bool {
    let code = error.downcast_ref().and_then(rusqlite::Error::sqlite_error_code);
    code == Some(rusqlite::ErrorCode::DatabaseCorrupt)
}

/// Whether another writer has had the file for too long.
pub(crate) fn is_busy(error: &anyhow::Error) -> bool {
    let code = error.downcast_ref().and_then(rusqlite::Error::sqlite_error_code);
    code == Some(rusqlite::ErrorCode::DatabaseBusy)
}
