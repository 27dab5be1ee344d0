//! `leitstand archive TOOL`. All of them work while the plant runs.

mod backup;
mod forward;
mod salvage;
mod stats;
mod verify;

use crate::file::database;
use anyhow::{Context, Result};
use clap::Parser;
use std::path::{Path, PathBuf};

// The host takes the argument `PROJECT`, and gives its data folder instead.
#[derive(Parser)]
#[command(bin_name = "leitstand archive")]
pub(crate) enum Tool {
    /// Checks the whole file, and names what is damaged
    #[command(override_usage = "leitstand archive verify <PROJECT>")]
    Verify,
    /// Shows what the file holds, and what takes its room
    #[command(override_usage = "leitstand archive stats <PROJECT>")]
    Stats,
    /// Writes a consistent copy into a new file
    #[command(override_usage = "leitstand archive backup <PROJECT> <FILE>")]
    Backup { file: PathBuf },
    /// Sends PostgreSQL what it lacks, as the project in FOLDER says
    Forward { folder: PathBuf },
}

impl Tool {
    /// What it has to say goes to `out`.
    pub(crate) fn run(self, data: Option<&Path>, out: &mut Vec<u8>) -> Result<u8> {
        let open = || open(data.context("no project is given")?);
        let unreadable =
            || format!("cannot read {}", database::path(data.unwrap_or(Path::new(""))).display());
        let is_whole = match self {
            Self::Verify => {
                verify::verify(&*open()?.transaction()?, out).with_context(unreadable)?
            }
            Self::Stats => stats::stats(&*open()?.transaction()?, out)
                .map(|()| true)
                .with_context(unreadable)?,
            Self::Backup { file } => backup::backup(&open()?, &file).map(|()| true)?,
            Self::Forward { folder } => forward::forward(&folder, data)?,
        };
        Ok(u8::from(!is_whole))
    }
}

fn open(data: &Path) -> Result<rusqlite::Connection> {
    database::open(data)?
        .with_context(|| format!("there is no archive {}", database::path(data).display()))
}
