//! What a plugin is given when it is created, and what it declares in return.

use crate::abi::wire::{self, Create, Wiring};
use crate::config::{Node, Problems, Span};
use crate::{Catalog, SignalId, SignalInfo};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What a signal's definition says to one plugin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Binding {
    /// The signal.
    pub signal: SignalInfo,
    /// `source`, or one of the plugin's own keys.
    pub key: String,
    /// The key's value. A source comes without its `device`.
    pub node: Node,
    /// Whether the signal has a `scale`, so that its owner deals in raw numbers.
    pub scaled: bool,
}

impl Binding {
    /// The value of `key` on an unscaled signal.
    pub fn new(signal: SignalInfo, key: &str, node: Node) -> Self {
        Self { signal, key: key.into(), node, scaled: false }
    }
}

/// A value that bars and trends of a signal mark, such as a limit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mark {
    /// The alarm condition that it belongs to, such as `hi`.
    pub name: String,
    /// Where it lies.
    pub value: f64,
}

/// The project, as one instance of a plugin sees it.
pub struct Setup {
    create: Create,
    catalog: OnceCell<Arc<Catalog>>,
    wiring: Wiring,
}

impl Setup {
    pub(crate) fn new(create: Create) -> Self {
        Self { create, catalog: OnceCell::new(), wiring: Wiring::default() }
    }

    pub(crate) fn finish(self) -> Wiring {
        self.wiring
    }

    /// The instance's name: `plc` for `[device.plc]`.
    pub fn name(&self) -> &str {
        &self.create.name
    }

    /// The device's table without its `plugin`.
    pub fn config_node(&self) -> &Node {
        &self.create.config
    }

    /// Reads the device's table, and reports all that is wrong with it.
    pub fn config<T: DeserializeOwned>(&mut self) -> Option<T> {
        self.create.config.read(&mut self.wiring.problems)
    }

    /// The signals that this device owns, each with its `source`.
    pub fn sources(&self) -> Arc<[Binding]> {
        self.create.sources.clone()
    }

    /// The signals that have one of the plugin's [own keys](crate::Manifest::signal_key).
    pub fn keyed(&self) -> Arc<[Binding]> {
        self.create.keyed.clone()
    }

    /// All signals of the plant.
    pub fn catalog(&self) -> Arc<Catalog> {
        // Decoded on demand: most devices of a large plant never ask.
        let decode = || Catalog::new(wire::decode(&self.create.catalog).unwrap_or_default());
        self.catalog.get_or_init(|| Arc::new(decode())).clone()
    }

    /// Where a file is that the project names.
    pub fn path(&self, relative: impl AsRef<Path>) -> PathBuf {
        self.create.folder.0.join(relative)
    }

    /// The IANA name of the project's time zone; `None` stands for the system's.
    pub fn timezone(&self) -> Option<&str> {
        self.create.timezone.as_deref()
    }

    /// Where to report errors and warnings.
    pub fn problems(&mut self) -> &mut Problems {
        &mut self.wiring.problems
    }

    /// Reports an error. Short for the same on [`Self::problems`].
    pub fn error(&mut self, span: Span, message: impl Into<String>) {
        self.wiring.problems.error(span, message);
    }

    /// Asks for every sample of `signal`.
    pub fn subscribe(&mut self, signal: SignalId) {
        self.wiring.subscriptions.push(signal);
    }

    /// Asks for every event of the plant, the plugin's own included.
    pub fn subscribe_events(&mut self) {
        self.wiring.events = true;
    }

    /// Accepts writes to one of the device's signals. The host refuses all others.
    pub fn writable(&mut self, signal: SignalId) {
        self.wiring.writable.push(signal);
    }

    /// Offers faults that scenarios and operators can inject on one of the device's signals.
    pub fn offer_faults(&mut self, signal: SignalId, faults: &[&str]) {
        self.wiring.faults.extend(faults.iter().map(|fault| (signal, (*fault).into())));
    }

    /// Says that the plugin may raise an alarm of this `condition` on `signal`, so that
    /// scenarios can name it.
    pub fn declare_alarm(&mut self, signal: SignalId, condition: &str) {
        self.wiring.conditions.push((signal, condition.into()));
    }

    /// Has displays of `signal` mark `value`.
    pub fn mark(&mut self, signal: SignalId, name: &str, value: f64) {
        self.wiring.marks.push((signal, Mark { name: name.into(), value }));
    }
}
