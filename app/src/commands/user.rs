//! `leitstand user`

use crate::host::Host;
use crate::login::ask_password;
use crate::output::say;
use anyhow::{Context, Error, Result, ensure};
use leitstand_engine::access::{FILE, Role, check_name, hash};
use leitstand_engine::project::{Location, Project, unknown};
use std::io::{ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};
use toml_edit::{DocumentMut, Item, Table, TableLike, value};

const NEW_FILE: &str = "\
# Who may operate this plant. `leitstand user` adds accounts and sets their passwords.
guest = \"viewer\"      # the role while nobody is logged in; or \"operator\", or \"none\"
log_out_after = \"15m\" # without a key or a click
engineers_only = []   # signals, folders and devices that operators may not command
";

#[derive(clap::Subcommand)]
pub(crate) enum User {
    /// Add an account; the password is asked for, or read from standard input
    Add {
        #[command(flatten)]
        account: Account,
        /// viewer, operator or engineer
        #[arg(long, value_parser = role)]
        role: Role,
    },
    /// Give an account a new password
    Password(Account),
    /// Remove an account
    Remove(Account),
    /// List the accounts with their roles
    List {
        /// A folder with a plant.toml, or that file
        project: PathBuf,
    },
}

#[derive(clap::Args)]
pub(crate) struct Account {
    /// A folder with a plant.toml, or that file
    project: PathBuf,
    /// The user's name
    name: String,
}

fn role(text: &str) -> Result<Role, &'static str> {
    let found = Role::ALL.into_iter().find(|role| role.to_string() == text);
    found.ok_or("expected viewer, operator or engineer")
}

impl User {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        match self {
            Self::List { project } => {
                let (project, _) = host.read(&project, Project::read_outline)?;
                if !project.accounts.are_in_use() {
                    say("There are no accounts, so anyone may do everything");
                }
                let mut users = project.accounts.users();
                Ok(users
                    .try_for_each(|(name, role)| writeln!(std::io::stdout(), "{name} {role}"))?)
            }
            Self::Add { account: Account { project, name }, role } => edit(&project, |users| {
                check_name(&name).map_err(Error::msg)?;
                ensure!(!users.contains_key(&name), "there is a user {name} already");
                let mut account = Table::new();
                account["role"] = value(role.to_string());
                account["password"] = value(new_password(&name)?);
                users.insert(&name, account.into());
                Ok(format!("Added {name} as {role}"))
            }),
            Self::Password(Account { project, name }) => edit(&project, |users| {
                find(users, &name)?.insert("password", value(new_password(&name)?));
                Ok(format!("{name} has a new password"))
            }),
            Self::Remove(Account { project, name }) => edit(&project, |users| {
                find(users, &name)?;
                ensure!(
                    users.len() > 1,
                    "{name} is the last user; to do without accounts, delete {FILE}"
                );
                users.remove(&name);
                Ok(format!("Removed {name}"))
            }),
        }
    }
}

fn find<'a>(users: &'a mut dyn TableLike, name: &str) -> Result<&'a mut dyn TableLike> {
    let missing = unknown("user", name, users.iter().map(|(name, _)| name));
    users.get_mut(name).and_then(Item::as_table_like_mut).context(missing)
}

/// Its hash.
fn new_password(name: &str) -> Result<String> {
    let password = ask_password(&format!("New password of {name}"))?;
    let hash = hash(&password).map_err(Error::msg)?;
    ensure!(
        !std::io::stdin().is_terminal() || ask_password("Once more")? == password,
        "the two differ"
    );
    Ok(hash)
}

/// The file need not be sound, for this is how it is mended. Its comments stay.
fn edit(project: &Path, change: impl FnOnce(&mut dyn TableLike) -> Result<String>) -> Result<()> {
    let location = Location::find(project)?;
    ensure!(
        location.address().is_absolute(),
        "a built-in example has no accounts; copy it with `leitstand new DIR --from {}`",
        project.display()
    );
    let path = location.folder().join(FILE);
    let context = || format!("cannot change {}", path.display());
    let read = || match std::fs::read(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        bytes => anyhow::Ok(Some(leitstand_table::decode("it", &bytes?)?)),
    };
    let before = read().with_context(context)?;
    let mut document: DocumentMut =
        before.as_deref().unwrap_or(NEW_FILE).parse().with_context(context)?;
    let users = document.entry("user").or_insert_with(|| {
        let mut users = Table::new();
        users.set_implicit(true);
        users.into()
    });
    let done = change(users.as_table_like_mut().with_context(context)?)?;
    ensure!(
        read().with_context(context)? == before,
        "{} has been changed meanwhile",
        path.display()
    );
    leitstand_engine::disk::replace(&path, document.to_string().as_bytes())?;
    say(format_args!("{done}, in {}", path.display()));
    Ok(())
}
