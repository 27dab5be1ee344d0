//! Who is logged in at a station, and for how long yet.

use super::{Accounts, GUEST, Proof, Right, Role};
use crate::clock::{Stopwatch, system_time};
use crate::project::Project;
use leitstand_plugin_api::{Event, Time};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Whoever gives a command.
#[derive(Clone, Debug, PartialEq)]
pub struct Person {
    pub name: String,
    /// `None` for a guest who may not even look.
    pub role: Option<Role>,
    pub is_logged_in: bool,
}

impl Person {
    /// One who is held against no accounts.
    pub(crate) fn trusted(name: &str) -> Self {
        Self { name: name.into(), role: Some(Role::Engineer), is_logged_in: false }
    }

    /// Why they may not do what takes this role, if they may not.
    pub fn require(&self, wanted: Role) -> Result<(), String> {
        let article = if wanted == Role::Viewer { "a" } else { "an" };
        match self.role {
            Some(role) if role >= wanted => Ok(()),
            _ if self.name == GUEST => {
                Err(format!("this takes {article} {wanted}, and nobody is logged in"))
            }
            _ => Err(format!("this takes {article} {wanted}, which {} is not", self.name)),
        }
    }
}

/// The engine asks it at each command, and so does whatever writes files for the user. Its copies
/// all are the same gate.
#[derive(Clone)]
pub struct Gate(Arc<Mutex<State>>);

struct State {
    project: Arc<Project>,
    /// The project's, or later ones while an edit of it is not in use.
    accounts: Arc<Accounts>,
    /// The system's name for the user, who is named where there are no accounts.
    login_name: String,
    seat: Option<Seat>,
    /// For the journal.
    lines: Vec<Event>,
}

struct Seat {
    name: String,
    /// That of the password which was given.
    hash: String,
    /// By both clocks, for one stands still while the machine sleeps, and the other can be set back.
    last_input: (Stopwatch, Time),
}

fn this_instant() -> (Stopwatch, Time) {
    (Stopwatch::start(), system_time())
}

impl State {
    fn journal(&mut self, kind: &str, user: &str, text: String) {
        self.lines.push(Event::new(Time::MIN, "plant", "user", kind).user(user).text(text));
    }

    fn vacate(&mut self, why: &str) {
        if let Some(Seat { name, .. }) = self.seat.take() {
            self.journal("logged out", &name, format!("{name} {why}"));
        }
    }

    fn time_left(&self) -> Option<Duration> {
        let (steady, system) = self.seat.as_ref()?.last_input;
        let idle = steady.elapsed().max(system_time().since(system));
        Some(self.accounts.patience?.saturating_sub(idle))
    }

    fn person(&self) -> Person {
        let accounts = &self.accounts;
        match &self.seat {
            _ if !accounts.are_in_use() => Person::trusted(&self.login_name),
            Some(seat) => accounts.person(&seat.name),
            None => accounts.person(GUEST),
        }
    }
}

impl Gate {
    pub fn new(project: Arc<Project>) -> Self {
        let (login_name, accounts) = (crate::console::user(), project.accounts.clone());
        Self(Arc::new(Mutex::new(State {
            project,
            accounts,
            login_name,
            seat: None,
            lines: Vec::new(),
        })))
    }

    /// A log-in ends here, at the first look after its time, so none depends on a timer.
    fn state(&self) -> MutexGuard<'_, State> {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if state.time_left() == Some(Duration::ZERO) {
            state.vacate("is logged out, for lack of input");
        }
        state
    }

    pub fn person(&self) -> Person {
        self.state().person()
    }

    /// The name of the user, if they have this right. A refusal goes into the journal.
    pub fn admit(&self, right: Right) -> Result<String, String> {
        let mut state = self.state();
        let person = state.person();
        let verdict = right.check(&person, &state.project.rights);
        if let Err(cause) = &verdict {
            let event = Event::new(Time::MIN, "plant", right.key(), "refused").user(&person.name);
            state.lines.push(event.text(format!("{}: {cause}", right.title())));
        }
        verdict.map(|()| person.name)
    }

    /// A failure leaves whoever is logged in where they are.
    pub fn log_in(&self, Proof { name, fits }: Proof) -> Result<(), String> {
        let mut state = self.state();
        let account = name.as_ref().and_then(|name| state.accounts.users.get(name));
        let hash = fits.filter(|hash| account.is_some_and(|it| it.password.value == *hash));
        let Some((name, hash)) = name.clone().zip(hash) else {
            let who = name.as_deref().unwrap_or("an unknown user");
            state.journal(
                "refused",
                name.as_deref().unwrap_or(GUEST),
                format!("A log-in as {who} has failed"),
            );
            return Err("the name or the password is wrong".into());
        };
        state.vacate("has logged out");
        state.journal("logged in", &name, format!("{name} has logged in"));
        state.seat = Some(Seat { name, hash, last_input: this_instant() });
        Ok(())
    }

    pub fn log_out(&self) {
        self.state().vacate("has logged out");
    }

    /// The user has pressed a key or a button, which puts the automatic log-out off.
    pub fn note_input(&self) {
        self.state().seat.iter_mut().for_each(|seat| seat.last_input = this_instant());
    }

    pub fn accounts(&self) -> Arc<Accounts> {
        self.state().accounts.clone()
    }

    pub(crate) fn follow(&self, project: &Arc<Project>) {
        self.state().project = project.clone();
        self.follow_accounts(&project.accounts);
    }

    /// A new password or the end of an account ends its log-in.
    pub(crate) fn follow_accounts(&self, accounts: &Arc<Accounts>) {
        let mut state = self.state();
        state.accounts = accounts.clone();
        let is_void = |seat: &Seat| {
            accounts.users.get(&seat.name).is_none_or(|it| it.password.value != seat.hash)
        };
        if state.seat.as_ref().is_some_and(is_void) {
            state.vacate("is logged out, for the account has changed");
        }
    }

    pub(crate) fn take_lines(&self) -> Vec<Event> {
        std::mem::take(&mut self.state().lines)
    }
}
