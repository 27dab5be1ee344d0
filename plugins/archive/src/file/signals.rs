//! The table `signals`.

use super::{Key, epochs, outbox};
use anyhow::Result;
use leitstand_plugin_api::{SignalInfo, Type};
use rusqlite::{Connection, OptionalExtension};

/// The types whose values are condensed into stages.
const STAGED: [Type; 3] = [Type::Bool, Type::Int, Type::Float];

pub(crate) fn has_stages(signal: &SignalInfo) -> bool {
    STAGED.contains(&signal.ty)
}

/// Enters a signal, or brings its description up to date, and returns its key.
pub(crate) fn register(connection: &Connection, signal: &SignalInfo) -> Result<Key> {
    // A server knows signals by their keys, so that of a merged one is not given again.
    let next = match connection.table_exists(None, "merged")? {
        true => "max((SELECT max(id) FROM signals), (SELECT max(old) FROM merged)) + 1",
        false => "NULL",
    };
    let mut upsert = connection.prepare_cached(&format!(
        "INSERT INTO signals (id, name, type, text, unit) VALUES ({next}, ?1, ?2, ?3, ?4)
         ON CONFLICT (name) DO UPDATE SET type = ?2, text = ?3, unit = ?4 RETURNING id",
    ))?;
    let SignalInfo { name, ty, text, unit, .. } = signal;
    Ok(upsert.query_row((name, ty.to_string(), text, unit), |row| row.get(0))?)
}

pub(crate) fn key(connection: &Connection, name: &str) -> Result<Option<Key>> {
    let mut select = connection.prepare_cached("SELECT id FROM signals WHERE name = ?")?;
    Ok(select.query_row([name], |row| row.get(0)).optional()?)
}

/// The key of each of `names` that has been stored, with its place among them.
pub(crate) fn keys(connection: &Connection, names: &[String]) -> Result<Vec<(usize, Key)>> {
    let mut keys = Vec::new();
    for (place, name) in names.iter().enumerate() {
        keys.extend(key(connection, name)?.map(|key| (place, key)));
    }
    Ok(keys)
}

pub(crate) fn name(connection: &Connection, key: Key) -> Result<String> {
    let mut select = connection.prepare_cached("SELECT name FROM signals WHERE id = ?")?;
    Ok(select.query_row([key], |row| row.get(0))?)
}

/// Each signal's key and name, and whether it has stages, in the order of the names.
pub(crate) fn all(connection: &Connection) -> Result<Vec<(Key, String, bool)>> {
    let mut select =
        connection.prepare("SELECT id, name, type IN (?, ?, ?) FROM signals ORDER BY name")?;
    let staged = rusqlite::params_from_iter(STAGED.map(|ty| ty.to_string()));
    Ok(select.query_map(staged, |row| row.try_into())?.collect::<Result<_, _>>()?)
}

/// Removes a signal whose history has gone over to the signal `new`.
pub(crate) fn remove(connection: &Connection, old: Key, new: Key) -> Result<()> {
    if outbox::exists(connection)? {
        connection.execute("UPDATE merged SET new = ?2 WHERE new = ?1", (old, new))?;
        connection.execute("INSERT INTO merged VALUES (?, ?)", (old, new))?;
    }
    connection.execute("DELETE FROM signals WHERE id = ?", [old])?;
    Ok(())
}

/// The signals of a forwarded archive as they once were.
pub(crate) struct Edition {
    pub(crate) register: Register,
    /// The last epoch in which they were so. Whoever adds or alters a signal begins another.
    epoch: i64,
}

impl Edition {
    pub(crate) fn read(connection: &Connection) -> Result<Self> {
        Ok(Self { register: Register::read(connection)?, epoch: epochs::tokens(connection)?.1 })
    }

    /// Whether no signal has been added, altered or merged since.
    pub(crate) fn holds(&mut self, connection: &Connection) -> Result<bool> {
        let epoch = epochs::tokens(connection)?.1;
        if epoch != self.epoch && Register::read(connection)? == self.register {
            self.epoch = epoch;
        }
        Ok(epoch == self.epoch)
    }
}

/// The signals of a forwarded archive.
#[derive(PartialEq)]
pub(crate) struct Register {
    /// Each with its name, type, text and unit.
    pub(crate) signals: Vec<(Key, [String; 4])>,
    /// Keys that are no more, each with the one that has its history.
    pub(crate) merged: Vec<(Key, Key)>,
}

impl Register {
    pub(crate) fn read(connection: &Connection) -> Result<Self> {
        let mut select = connection.prepare("SELECT id, name, type, text, unit FROM signals")?;
        let signals = select.query_map([], |row| {
            let (key, name, ty, text, unit) = row.try_into()?;
            Ok((key, [name, ty, text, unit]))
        })?;
        let mut select = connection.prepare("SELECT old, new FROM merged")?;
        let merged = select.query_map([], |row| row.try_into())?.collect::<Result<_, _>>()?;
        Ok(Self { signals: signals.collect::<Result<_, _>>()?, merged })
    }
}
