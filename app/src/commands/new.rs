//! `leitstand new`

use crate::host::Host;
use crate::output::{say, warn};
use crate::schema;
use crate::tables::TableFlags;
use anyhow::{Result, bail};
use leitstand_engine::project::{EXAMPLES, Example, Recording, ensure_free, write_file};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct New {
    /// The folder to write, which must be new or empty
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// An example to copy, or a table to replay with one signal for each column
    #[arg(long, value_name = "EXAMPLE_OR_TABLE", default_value = "tank")]
    from: PathBuf,
    #[command(flatten)]
    flags: TableFlags,
}

impl New {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        let folder = self.folder.display();
        ensure_free(&self.folder)?;
        match Example::named(&self.from) {
            Some(example) if !self.from.is_file() => example.write_to(&self.folder)?,
            _ if self.from.exists() => self.write_replay()?,
            _ => {
                let examples: Vec<_> = EXAMPLES.iter().map(|example| example.name).collect();
                bail!(
                    "{} is neither a file nor an example; the examples are {}",
                    self.from.display(),
                    examples.join(", ")
                );
            }
        }
        schema::attach(&self.folder, &host.plugins)?;
        write_file(&self.folder.join(".gitignore"), b"/data\n")?;
        say(format_args!("Wrote {folder}. Open it with: leitstand {folder}"));
        Ok(())
    }

    fn write_replay(&self) -> Result<()> {
        let Self { folder, from, flags } = self;
        let (table, options) =
            (&flags.read(from, &jiff::tz::TimeZone::system())?, &flags.options());
        let warnings =
            Recording { from, options, table, every: flags.every, folder }.write_project()?;
        warnings.iter().for_each(warn);
        Ok(())
    }
}
