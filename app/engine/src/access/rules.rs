//! Which role each deed takes.

use super::{Accounts, Person, Role};
use crate::project::{DevicePlan, Project, Rights, is_within};
use leitstand_plugin_api::{Action, SignalId};

/// What is done to files, and so is no command to the plant.
#[derive(Clone, Copy)]
pub enum Right {
    MasterData,
    /// To enter values for the past.
    Archive,
}

impl Right {
    pub(super) fn key(self) -> &'static str {
        match self {
            Self::MasterData => "master_data",
            Self::Archive => "archive",
        }
    }

    pub(super) fn title(self) -> &'static str {
        match self {
            Self::MasterData => "Master data is not changed",
            Self::Archive => "Nothing is entered into the archive",
        }
    }

    pub(super) fn check(self, person: &Person, rights: &Rights) -> Result<(), String> {
        let (role, holders) = match self {
            Self::MasterData => (Role::Engineer, &rights.master_data),
            Self::Archive => (Role::Operator, &rights.archive),
        };
        person.require(role)?;
        match holders.as_ref().is_none_or(|it| it.contains(&person.name)) {
            true => Ok(()),
            false => Err(format!("the user {} is not among `rights.{}`", person.name, self.key())),
        }
    }
}

impl Accounts {
    /// Whoever has no account is a guest.
    pub(crate) fn person(&self, name: &str) -> Person {
        let role = self.users.get(name).map(|account| account.role);
        Person { name: name.into(), role: role.or(self.guest), is_logged_in: role.is_some() }
    }

    fn reserves(&self, name: &str) -> bool {
        self.reserved.iter().any(|own| is_within(name, own))
    }
}

fn commander(is_reserved: bool) -> Role {
    if is_reserved { Role::Engineer } else { Role::Operator }
}

impl Project {
    /// The least role that may command a signal.
    fn role_for_signal(&self, signal: SignalId) -> Role {
        let names = self.catalog.get(signal.index()).map(|it| [&it.name, self.source_of(signal)]);
        commander(names.into_iter().flatten().any(|name| self.accounts.reserves(name)))
    }

    /// The least role that may give a command; `None` if anybody may.
    pub(crate) fn role_for(&self, action: &Action) -> Option<Role> {
        let plan = |name: &str| self.devices.iter().find(|plan| plan.name() == name);
        // A device's panel may reach every one of its signals.
        let is_reserved = |plan: &DevicePlan| {
            let mut own = plan.signals().map(|signal| &self.catalog[signal.index()].name);
            self.accounts.reserves(plan.name()) || own.any(|name| self.accounts.reserves(name))
        };
        Some(match action {
            Action::Silence => return None,
            Action::Write { signal, .. }
            | Action::Inject { signal, .. }
            | Action::Repair { signal } => self.role_for_signal(*signal),
            Action::Handle { .. } => Role::Operator,
            Action::Open { device, .. } | Action::Fill { device, .. } => {
                commander(self.accounts.reserves(device))
            }
            Action::Operate { device, .. } => {
                commander(plan(device).is_some_and(|it| is_reserved(it)))
            }
            // A device's console goes past signals and interlocks; that of a service does not.
            Action::Console { device, .. } => commander(
                plan(device).is_some_and(|it| !it.plugin.manifest.always || is_reserved(it)),
            ),
            _ => Role::Engineer,
        })
    }
}
