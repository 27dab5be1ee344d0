//! Requests to the owner of a signal or an alarm, and how they end.

use crate::{Handling, SignalId, Value};
use serde::{Deserialize, Serialize};
use std::fmt;

/// Ties a command to its outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct CommandId(pub u64);

/// What a command asks for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Action {
    /// Set a signal. Its owner gets the raw value, with the signal's `scale` undone.
    Write { signal: SignalId, value: Value },
    /// Start one of the faults that a simulating device offers on a signal.
    Inject { signal: SignalId, fault: String },
    /// End all faults injected on a signal.
    Repair { signal: SignalId },
    /// Deal with alarms, each given as source and condition. It goes to the alarm service.
    Handle { alarms: Vec<(String, String)>, handling: Handling, comment: String },
    /// Stop the horn, until the next alarm. It goes to the alarm service.
    Silence,
    /// From the host to the history service: answer once all that came before is on the disk.
    Flush,
    /// Use a widget of a device's panel. It arrives at [`Plugin::operate`](crate::Plugin::operate).
    Operate { device: String, widget: String, value: Value },
    /// Run a console command. It arrives at [`Plugin::console`](crate::Plugin::console).
    Console { device: String, name: String, arguments: Vec<String> },
    /// Open one of the forms that a device has [offered](crate::Setup::offer_form).
    Open { device: String, form: String },
    /// Take what the operator has put into the form that a device [shows](crate::Step::show).
    Fill { device: String, block: crate::form::Block },
}

/// An action on its way to the plugin that has to carry it out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Command {
    /// What to give to [`Step::answer`](crate::Step::answer).
    pub id: CommandId,
    /// What to do.
    pub action: Action,
    /// Who asks: a person, a scenario or a device.
    pub user: String,
}

impl Command {
    /// A command from `user`.
    #[doc(hidden)]
    pub fn new(id: CommandId, action: Action, user: impl Into<String>) -> Self {
        Self { id, action, user: user.into() }
    }
}

/// What an operator did in a [panel](crate::panel).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gesture {
    /// The widget's id.
    pub widget: String,
    /// Each kind of widget says what it sends.
    pub value: Value,
    /// Who did it.
    pub user: String,
}

/// A line that was typed at the console: `DEVICE NAME ARGUMENTS...`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConsoleCall {
    /// One of the [manifest's console commands](crate::Manifest::console_command).
    pub name: String,
    /// The words after it.
    pub arguments: Vec<String>,
    /// Who typed it.
    pub user: String,
}

/// How a command ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Outcome {
    /// It was carried out.
    Done,
    /// It was not carried out, for this reason, and will not be later.
    Refused(String),
    /// Its owner did not answer in time, so it is not known whether it was carried out.
    TimedOut,
    /// For this reason, its owner cannot tell whether it was carried out, and does not try again.
    Unknown(String),
    /// It was carried out, but for this reason that is not on the disk. Only an operator's
    /// commands wait for the disk.
    Unstored(String),
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Done => f.write_str("done"),
            Self::Refused(reason) => write!(f, "refused: {reason}"),
            Self::TimedOut => f.write_str("timed out"),
            Self::Unknown(cause) => write!(f, "outcome unknown: {cause}"),
            Self::Unstored(cause) => write!(f, "done, but not stored: {cause}"),
        }
    }
}

/// Which of the `known` commands a line at the console calls, and with which arguments. As on a
/// teletype, the name may be in capitals and end at a comma. The error is the name without that.
#[doc(hidden)]
pub fn match_command<'a>(
    known: &[&str],
    name: &'a str,
    arguments: &[String],
) -> Result<(String, Vec<String>), &'a str> {
    let (name, rest) = name.split_once(',').unwrap_or((name, ""));
    let exact = known.iter().find(|it| **it == name);
    let found = exact.or_else(|| known.iter().find(|it| it.eq_ignore_ascii_case(name)));
    let rest = (!rest.is_empty()).then(|| rest.to_string());
    Ok((found.ok_or(name)?.to_string(), rest.into_iter().chain(arguments.to_vec()).collect()))
}
