//! What the user writes: the device's keys, and the key `archive` of a signal.

use crate::forward::Target;
use crate::size::Size;
use crate::write::expiry::Limits;
use leitstand_plugin_api::config::{Item, Spanned};
use leitstand_plugin_api::{Binding, Catalog, Interval, Setup, SignalId, Value};
use serde::Deserialize;
use serde::de::IgnoredAny;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

pub(crate) const KEY: &str = "archive";

const SHORTEST_KEEP: Duration = Duration::from_secs(3600);
const SMALLEST_CAP: u64 = 1_000_000;

#[derive(Default, Deserialize)]
struct Device {
    #[serde(default)]
    keep: Keep,
    max_size: Option<Spanned<String>>,
    #[serde(rename = "forward")]
    _forward: Option<IgnoredAny>,
}

#[derive(Default, Deserialize)]
struct Keep {
    raw: Option<Spanned<Interval>>,
    quarter_hours: Option<Spanned<Interval>>,
    days: Option<Spanned<Interval>>,
    months: Option<Spanned<Interval>>,
    journal: Option<Spanned<Interval>>,
}

#[derive(Deserialize)]
struct Signal {
    /// A number, or a text such as "2%".
    deadband: Option<Spanned<Value>>,
    was: Option<Spanned<String>>,
}

#[derive(Default)]
pub(crate) struct Config {
    pub(crate) limits: Limits,
    pub(crate) left_out: HashSet<SignalId>,
    pub(crate) deadbands: HashMap<SignalId, f64>,
    /// Pairs of an old name and its new one.
    pub(crate) renames: Vec<(String, String)>,
    pub(crate) forward: Option<Arc<Target>>,
}

impl Config {
    pub(crate) fn read(setup: &mut Setup, catalog: &Catalog) -> Self {
        let (device, folder) = (setup.config_node().clone(), setup.folder().to_owned());
        let forward = Target::read(&device, &folder, setup.problems()).map(Arc::new);
        let mut config = Self { limits: limits(setup), forward, ..Self::default() };
        for binding in setup.keyed().iter() {
            match &binding.node.item {
                Item::Table(_) => config.read_signal(setup, binding, catalog),
                _ if binding.node.read(setup.problems()) == Some(false) => {
                    _ = config.left_out.insert(binding.signal.id)
                }
                _ => {}
            }
        }
        config
    }

    fn read_signal(&mut self, setup: &mut Setup, binding: &Binding, catalog: &Catalog) {
        let (Some(Signal { deadband, was }), signal) =
            (binding.node.read(setup.problems()), &binding.signal)
        else {
            return;
        };
        if let Some(given) = deadband {
            let numeric =
                signal.ty.is_number().then_some(()).ok_or("only a number can have a deadband");
            match numeric.and_then(|()| signal.width(&given)) {
                Ok(width) => _ = self.deadbands.insert(signal.id, width),
                Err(message) => setup.error(given.span, message),
            }
        }
        let Some(Spanned { span, value: old }) = was else { return };
        if catalog.find(&old).is_some() {
            setup.error(
                span,
                format!("the project still has a signal `{old}`, whose history that is"),
            );
        } else if let Some((_, other)) = self.renames.iter().find(|(taken, _)| *taken == old) {
            setup.error(span, format!("`{other}` takes over that history already"));
        } else {
            self.renames.push((old, signal.name.clone()));
        }
    }
}

fn limits(setup: &mut Setup) -> Limits {
    let Device { keep, max_size, .. } = setup.config().unwrap_or_default();
    let keep = [keep.raw, keep.quarter_hours, keep.days, keep.months, keep.journal].map(|keep| {
        let Spanned { span, value: Interval(keep) } = keep?;
        if keep < SHORTEST_KEEP {
            let problem = setup.problems().error(span, "data is kept for 1h at least");
            problem.help("`m` is minutes; write months in days, as in \"183d\"");
        }
        Some(keep)
    });
    let most_bytes = max_size.and_then(|given| {
        let size = given.parse().and_then(|Size(bytes)| match bytes {
            SMALLEST_CAP.. => Ok(bytes),
            _ => Err(format!("the cap must be {} at least", Size(SMALLEST_CAP))),
        });
        size.map_err(|message| setup.error(given.span, message)).ok()
    });
    Limits { keep, most_bytes }
}
