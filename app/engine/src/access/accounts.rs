//! The file `users.toml`.

use super::{Role, password};
use crate::project::{Files, Project, with_folders};
use indexmap::IndexMap;
use leitstand_plugin_api::Interval;
use leitstand_plugin_api::config::{Problems, Spanned};
use serde::Deserialize;
use std::collections::BTreeSet;
use std::time::Duration;

pub const FILE: &str = "users.toml";
/// Who the journal names while nobody is logged in.
pub(super) const GUEST: &str = "guest";
const USUAL_PATIENCE: Duration = Duration::from_mins(15);

#[derive(Deserialize)]
struct Keys {
    guest: Option<GuestRole>,
    log_out_after: Option<Interval>,
    #[serde(default)]
    engineers_only: Vec<Spanned<String>>,
    #[serde(default)]
    user: IndexMap<String, Spanned<Account>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum GuestRole {
    None,
    Viewer,
    Operator,
}

#[derive(Deserialize)]
pub(super) struct Account {
    pub(super) role: Role,
    /// Its hash.
    pub(super) password: Spanned<String>,
}

/// Without the file there are none, and whoever sits at the machine may do everything.
#[derive(Default)]
pub struct Accounts {
    pub(super) users: IndexMap<String, Account>,
    pub(super) guest: Option<Role>,
    /// How long a log-in lasts without input; `None` for ever.
    pub(super) patience: Option<Duration>,
    /// The devices, signals and folders that only engineers may command.
    pub(super) reserved: Vec<String>,
}

impl Accounts {
    pub(crate) fn read(files: &mut Files, project: &Project, devices: &[&str]) -> Self {
        let Some(node) = files.read_optional(FILE) else { return Self::default() };
        let problems = files.problems();
        let Some(keys) = node.read::<Keys>(problems) else { return Self::default() };
        // A file that has been cut short must not open the plant to everybody.
        if node.get("user").is_none_or(|users| users.entries().is_empty()) {
            problems
                .error(node.span, "this file has no user")
                .help("add one with `leitstand user add`, or remove the file");
        }
        for (name, account) in &keys.user {
            if let Err(cause) = check_name(name) {
                problems.error(account.span, cause);
            }
            if let Err(cause) = password::check_hash(&account.password) {
                problems
                    .error(account.password.span, cause)
                    .help("set it with `leitstand user password`");
            }
        }
        check_reserved(&keys.engineers_only, project, devices, problems);
        Self {
            users: keys.user.into_iter().map(|(name, account)| (name, account.value)).collect(),
            guest: match keys.guest {
                Some(GuestRole::None) => None,
                Some(GuestRole::Viewer) | None => Some(Role::Viewer),
                Some(GuestRole::Operator) => Some(Role::Operator),
            },
            patience: Some(keys.log_out_after.map_or(USUAL_PATIENCE, |it| it.0))
                .filter(|it| !it.is_zero()),
            reserved: keys.engineers_only.into_iter().map(|name| name.value).collect(),
        }
    }

    pub fn are_in_use(&self) -> bool {
        !self.users.is_empty()
    }

    pub fn users(&self) -> impl Iterator<Item = (&str, Role)> {
        self.users.iter().map(|(name, account)| (name.as_str(), account.role))
    }
}

fn check_reserved(
    names: &[Spanned<String>],
    project: &Project,
    devices: &[&str],
    problems: &mut Problems,
) {
    let mut known: BTreeSet<&str> = devices.iter().copied().collect();
    for name in project.catalog.names().filter(|_| !names.is_empty()) {
        known.extend(with_folders(name));
    }
    for name in names.iter().filter(|name| !known.contains(name.as_str())) {
        problems.unknown(name.span, "signal, folder or device", name, known.iter().copied());
    }
}

pub fn check_name(name: &str) -> Result<(), String> {
    let is_plain = |it: char| it.is_alphanumeric() || "._-@".contains(it);
    if name == GUEST {
        Err(format!("`{GUEST}` stands for whoever is not logged in"))
    } else if !(1..=64).contains(&name.chars().count()) || !name.chars().all(is_plain) {
        Err("a user's name has 1 to 64 letters, digits and the marks . _ - @".into())
    } else {
        Ok(())
    }
}
