//! The trait that a plugin implements, and how it introduces itself.

use crate::history::History;
use crate::panel::Panel;
use crate::{ConsoleCall, Gesture, Setup, Start, Step, Stop};
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::path::Path;

/// Any error. The host shows it with its chain of causes.
pub type Error = Box<dyn std::error::Error + Send + Sync>;

/// The result of most of a plugin's methods.
pub type Result<T = (), E = Error> = std::result::Result<T, E>;

/// A device or service in a plant. See the [crate's example](crate).
///
/// `step` runs on the plant's one engine thread. It never blocks and never reads the wall
/// clock: sockets and disks belong on [threads of its own](Start::spawn). After an error or a
/// panic the instance is dropped, its signals turn bad, an alarm is raised, and a little later a
/// new instance starts afresh.
pub trait Plugin: Sized + Send + 'static {
    /// Says what the plugin is.
    fn manifest() -> Manifest;

    /// Reads the configuration and reports all that is wrong with it.
    ///
    /// `leitstand check` calls only this, so it must change nothing and connect to nothing.
    /// Return `None` only after reporting an error.
    fn new(setup: &mut Setup) -> Option<Self>;

    /// Opens files, starts threads, and takes over the state of a replaced instance.
    fn start(&mut self, _start: &Start) -> Result {
        Ok(())
    }

    /// Called once after `start`, then whenever there is input or the plugin asked to be woken.
    fn step(&mut self, step: &mut Step) -> Result;

    /// Saves what its successor needs, after a rebuild or a change of the project. A command that
    /// is still unanswered times out, unless the successor is given its id and answers it.
    fn stop(&mut self, _stop: &mut Stop) -> Result {
        Ok(())
    }

    /// Describes one of the panels that it has [offered](Setup::offer_panel), up to ten times a
    /// second while that is on show.
    fn panel(&self, _panel: &mut Panel) {}

    /// Carries out what an operator did in a panel, just before a step. An error refuses it.
    fn operate(&mut self, _gesture: &Gesture, _step: &mut Step) -> Result {
        Err("this plugin has nothing to operate".into())
    }

    /// Runs one of the [manifest's console commands](Manifest::console_command), just before a
    /// step. It answers through [`Step::print`], now or later. An error refuses it.
    fn console(&mut self, _call: &ConsoleCall, _step: &mut Step) -> Result {
        Err("this plugin has no console commands".into())
    }

    /// Opens the history in the data folder. The plant may or may not be running.
    /// It is called only if the manifest says [`Manifest::serves_history`].
    fn history(_data: &Path) -> Result<Box<dyn History>> {
        Err("this plugin keeps no history".into())
    }

    /// Runs `leitstand NAME TOOL ...` for one of the [manifest's tools](Manifest::tool). No plant
    /// runs, and the process's standard streams are the tool's. It returns the exit status:
    /// 0 for success and 2 for bad usage. An error is shown, and gives status 1.
    fn tool(_call: &ToolCall) -> Result<u8> {
        Err("this plugin has no tools".into())
    }
}

/// The command line of one of a plugin's tools.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ToolCall {
    /// Which tool.
    pub name: String,
    /// The words after its name, without `--data` and `--plugins`.
    pub arguments: Vec<OsString>,
    /// The value of `--data`, or else the data folder of the tool's `PROJECT`.
    pub data: Option<OsString>,
}

impl ToolCall {
    /// A call without `--data`.
    pub fn new(name: &str, arguments: Vec<OsString>) -> Self {
        Self { name: name.into(), arguments, data: None }
    }
}

/// What a plugin says of itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Manifest {
    /// The name in `plugin = "..."`.
    pub name: String,
    /// The plugin's own version.
    pub version: String,
    /// One line on what it does.
    pub summary: String,
    #[doc(hidden)]
    pub always: bool,
    #[doc(hidden)]
    pub signal_keys: Vec<String>,
    #[doc(hidden)]
    pub history: bool,
    #[doc(hidden)]
    pub alarms: bool,
    #[doc(hidden)]
    pub keeps_state: bool,
    #[doc(hidden)]
    pub tools: Vec<(String, String)>,
    #[doc(hidden)]
    pub console_commands: Vec<(String, String)>,
    #[doc(hidden)]
    pub schema: String,
}

impl Manifest {
    /// A plugin that runs where a project names it.
    pub fn new(name: &str, version: &str, summary: &str) -> Self {
        Self {
            name: name.into(),
            version: version.into(),
            summary: summary.into(),
            ..Self::default()
        }
    }

    /// It runs once in every plant; under its own name, unless the project declares it.
    /// Such a service is stepped after the other devices, and operators may use its console.
    pub fn always_runs(self) -> Self {
        Self { always: true, ..self }
    }

    /// Signals may have this key, and the plugin finds it in [`Setup::keyed`]. A plugin that claims
    /// `type`, `source` or another key that signals have without any plugin is rejected.
    pub fn signal_key(mut self, key: &str) -> Self {
        self.signal_keys.push(key.into());
        self
    }

    /// It offers a subcommand through [`Plugin::tool`]. `usage` starts with the tool's name,
    /// as in `describe FILE`. If `PROJECT` comes next, the host takes that argument, and gives the
    /// tool the project's [data folder](ToolCall::data); options must then follow the other
    /// arguments. If `usage` has `[OPTIONS]`, the tool answers `--help` itself.
    pub fn tool(mut self, usage: &str, summary: &str) -> Self {
        self.tools.push((usage.into(), summary.into()));
        self
    }

    /// Its devices take a command at the console, through [`Plugin::console`]. `usage` starts
    /// with the command's name, as in `seek ROW`.
    pub fn console_command(mut self, usage: &str, summary: &str) -> Self {
        self.console_commands.push((usage.into(), summary.into()));
        self
    }

    /// Describes the plugin's keys to editors, through `leitstand schema`. `json` is an object
    /// with a JSON Schema under each of `device`, `source` and the plugin's own signal keys.
    /// Without `source`, the plugin is no signal's source. `#/definitions/...` may be referred to.
    pub fn schema(self, json: &str) -> Self {
        Self { schema: json.into(), ..self }
    }

    /// The host stores what it last gave to [`Step::save`], or to [`Stop::save`] at the end of a
    /// run, and [`Start::restore`] has that after a restart or a failure. A plant does not start
    /// if a device leaves its stored state untaken, so go on reading older versions.
    pub fn keeps_state(self) -> Self {
        Self { keeps_state: true, ..self }
    }

    /// It implements [`Plugin::history`], for trends, the journal and the command line, and
    /// answers [`Action::Flush`](crate::Action::Flush).
    pub fn serves_history(self) -> Self {
        Self { history: true, ..self }
    }

    /// It keeps the alarm list: it calls [`Step::alarm`] and is sent what operators do about them.
    pub fn serves_alarms(self) -> Self {
        Self { alarms: true, ..self }
    }
}

/// Makes a [`Plugin`] loadable. Use it once, at the root of a crate whose `crate-type`
/// includes `"cdylib"`.
///
/// The exported symbol is named after the crate, so that several plugins can also be linked
/// into one program, which finds each as `PLUGIN`.
#[macro_export]
macro_rules! export_plugin {
    ($plugin:ty) => {
        #[cfg(panic = "abort")]
        compile_error!(
            "with `panic = \"abort\"`, a panic in this plugin would end the whole plant"
        );

        /// The entry through which a host uses this plugin.
        #[allow(unsafe_code)]
        #[unsafe(export_name = concat!("leitstand_plugin_", env!("CARGO_CRATE_NAME")))]
        pub static PLUGIN: $crate::abi::Entry = $crate::abi::Entry::of::<$plugin>();
    };
}
