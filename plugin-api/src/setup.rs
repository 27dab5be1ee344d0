//! What a plugin is given when it is created, and what it declares in return.

use crate::abi::wire::{self, Create, Folder, Wiring};
use crate::config::{Node, Problems, Span, Spanned};
use crate::expr::{Expr, Source};
use crate::{Catalog, Input, Output, SignalId, SignalInfo, Type, Typed};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::cell::OnceCell;
use std::fmt::Display;
use std::marker::PhantomData;
use std::ops::RangeInclusive;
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
    /// If the signal has a `scale`, its two values. Then its owner deals in raw numbers.
    pub scale: Option<[f64; 2]>,
    /// The two raw numbers that stand for those values.
    #[serde(default)]
    pub raw: Option<[f64; 2]>,
    /// The device that owns the signal, unless it is a formula or a set point.
    pub device: Option<String>,
}

impl Binding {
    /// The value of `key` on an unscaled signal.
    #[doc(hidden)]
    pub fn new(signal: SignalInfo, key: &str, node: Node) -> Self {
        Self { signal, key: key.into(), node, scale: None, raw: None, device: None }
    }
}

/// A value that bars and trends of a signal mark, such as a limit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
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
    /// How many readings the SDK must keep for inputs and expressions.
    readings: usize,
}

impl Setup {
    pub(crate) fn new(create: Create) -> Self {
        Self { create, catalog: OnceCell::new(), wiring: Wiring::default(), readings: 0 }
    }

    pub(crate) fn finish(self) -> (Wiring, usize) {
        (self.wiring, self.readings)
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

    /// All signals that this device owns, each with its `source` read as `S`. If one is not of
    /// type `T`, or its source is wrong, that is reported.
    pub fn outputs<T: Typed, S: DeserializeOwned>(&mut self) -> Vec<(Output<T>, S)> {
        let sources = self.sources();
        let read = |binding: &Binding| {
            let (output, source) =
                (self.output(binding), binding.node.read(&mut self.wiring.problems));
            output.zip(source)
        };
        sources.iter().filter_map(read).collect()
    }

    /// One of the [sources](Self::sources) as an output, for a device whose signals differ in
    /// type. If it is not of type `T`, that is reported.
    pub fn output<T: Typed>(&mut self, binding: &Binding) -> Option<Output<T>> {
        let SignalInfo { id, name, ty, .. } = &binding.signal;
        let is_widened = T::TYPE == Type::Int && *ty == Type::Float;
        if *ty != T::TYPE && !is_widened && !(binding.scale.is_some() && T::TYPE.is_number()) {
            self.error(binding.node.span, format!("this gives {}, and `{name}` is {ty}", T::TYPE));
            return None;
        }
        Some(Output(*id, PhantomData, crate::handle::IsScaled(binding.scale.is_some())))
    }

    /// Subscribes to the signal that the user has named. If there is none, or it is not of type
    /// `T`, that is reported. An int serves as a float.
    pub fn input<T: Typed>(&mut self, name: &Spanned<String>) -> Option<Input<T>> {
        let SignalInfo { id, ty, .. } = self.signal(name)?;
        if ty != T::TYPE && (ty, T::TYPE) != (Type::Int, Type::Float) {
            self.error(name.span, format!("`{}` is {ty}, and {} is needed", name.value, T::TYPE));
            return None;
        }
        self.keep_reading(id);
        Some(Input(id, PhantomData))
    }

    /// Checks an expression, for a result of type `wanted` if that is given, and subscribes to
    /// its signals. Evaluate it over [`Step::readings`](crate::Step::readings).
    pub fn expression(&mut self, source: &Source, wanted: Option<Type>) -> Option<Expr> {
        let (catalog, problems) = (self.decoded_catalog(), &mut self.wiring.problems);
        let expr = match wanted {
            Some(wanted) => Expr::compile_as(source, wanted, &catalog, problems),
            None => Expr::compile(source, &catalog, problems),
        }?;
        expr.signals().iter().for_each(|signal| self.keep_reading(*signal));
        Some(expr)
    }

    fn keep_reading(&mut self, signal: SignalId) {
        self.subscribe(signal);
        self.readings = self.readings.max(signal.index() + 1);
    }

    /// The signal that the user has named. If there is none, that is reported.
    pub fn signal(&mut self, name: &Spanned<String>) -> Option<SignalInfo> {
        let catalog = self.decoded_catalog();
        let found = catalog.find(name).cloned();
        match &found {
            Some(signal) => self.wiring.named.push(signal.id),
            None => _ = self.problems().unknown(name.span, "signal", name, catalog.names()),
        }
        found
    }

    /// All signals of the plant. A device that asks for them restarts whenever any of them changes.
    pub fn catalog(&mut self) -> Arc<Catalog> {
        self.wiring.reads_catalog = true;
        self.decoded_catalog()
    }

    fn decoded_catalog(&self) -> Arc<Catalog> {
        // On demand: most devices of a large plant never ask.
        let decode = || Catalog::new(wire::decode(&self.create.catalog).unwrap_or_default());
        self.catalog.get_or_init(|| Arc::new(decode())).clone()
    }

    /// Where a file is that the project names and the plugin reads. When it changes, the device
    /// is reloaded. What the plugin writes belongs in the [data folder](crate::Start::data).
    pub fn path(&mut self, relative: impl AsRef<Path>) -> PathBuf {
        let path = self.create.folder.0.join(relative);
        self.wiring.files.push(Folder(path.clone()));
        path
    }

    /// The project's folder, for showing the names of files as the user knows them.
    pub fn folder(&self) -> &Path {
        &self.create.folder.0
    }

    /// Lets problems point into a file that the plugin has read from [`Self::path`], such as a
    /// program. Returns the `file` for their [spans](Span).
    pub fn quote(&mut self, path: &Path, content: &str) -> u32 {
        self.wiring.texts.push((Folder(path.into()), content.into()));
        Wiring::FIRST_TEXT + self.wiring.texts.len() as u32 - 1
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

    /// The value of a key that is given and in its range. If it is outside, that is reported.
    pub fn within<T: PartialOrd + Display + Copy>(
        &mut self,
        given: Option<&Spanned<T>>,
        range: RangeInclusive<T>,
    ) -> Option<T> {
        let given = given?;
        if !range.contains(&given.value) {
            self.error(
                given.span,
                format!("this must be from {} to {}", range.start(), range.end()),
            );
            return None;
        }
        Some(given.value)
    }

    /// Asks for every sample of `signal`.
    pub fn subscribe(&mut self, signal: SignalId) {
        self.wiring.subscriptions.push(signal);
    }

    /// Declares that it reaches nothing outside the plant, as a simulation does. If all devices
    /// do, the plant's clock can be paused and sped up.
    pub fn self_contained(&mut self) {
        self.wiring.is_self_contained = true;
    }

    /// Asks for every event of the plant, the plugin's own included.
    pub fn subscribe_events(&mut self) {
        self.wiring.events = true;
    }

    /// Asks for the station's [vitals](crate::Step::vitals) in each step.
    pub fn subscribe_vitals(&mut self) {
        self.wiring.vitals = true;
    }

    /// Accepts writes to one of the device's signals. The host refuses all others.
    pub fn writable(&mut self, signal: impl Into<SignalId>) {
        self.wiring.writable.push(signal.into());
    }

    /// Says that the setting at `span` needs `signal` to be writable. If it is not, the host reports that.
    pub fn target(&mut self, signal: SignalId, span: Span) {
        self.wiring.targets.push((signal, span));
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

    /// Has the host turn each sample of `signal` bad that lies outside these bounds. It keeps its
    /// value, and gets the reason [`IMPLAUSIBLE`](crate::Reason::IMPLAUSIBLE).
    pub fn bound(&mut self, signal: SignalId, bounds: [f64; 2]) {
        self.wiring.bounds.push((signal, bounds));
    }

    /// Has the window offer a panel of this name, which [`Plugin::panel`](crate::Plugin::panel) fills.
    pub fn offer_panel(&mut self, name: &str) {
        self.wiring.panels.push(name.into());
    }

    /// Gives this device a console command beyond [those of all](crate::Manifest::console_command),
    /// such as one that the project defines.
    pub fn offer_command(&mut self, usage: &str, summary: &str) {
        self.wiring.commands.push((usage.into(), summary.into()));
    }

    /// Lets the operator [open](crate::Action::Open) a form: from a list, from a screen's button, and
    /// perhaps by a function key from F2 to F11.
    pub fn offer_form(&mut self, name: &str, title: &str, key: Option<u8>) {
        self.wiring.forms.push(crate::form::Offer { name: name.into(), title: title.into(), key });
    }

    /// Has displays of `signal` mark `value`.
    pub fn mark(&mut self, signal: SignalId, name: &str, value: f64) {
        self.wiring.marks.push((signal, Mark { name: name.into(), value }));
    }
}
