//! What the user writes for an edge node or a host.

use super::proto::MOST_METRICS;
use super::topic::{NodeId, Sender, is_id};
use leitstand_field::Point;
use leitstand_plugin_api::config::Spanned;
use leitstand_plugin_api::{Interval, Setup, SignalInfo};
use serde::Deserialize;
use std::time::Duration;

const USUAL_PAST: Duration = Duration::from_hours(7 * 24);

#[derive(Deserialize)]
pub(crate) struct EdgeKeys {
    group: Spanned<String>,
    node: Spanned<String>,
    signals: Option<Vec<Spanned<String>>>,
    #[serde(default)]
    writable: Vec<Spanned<String>>,
    primary_host: Option<Spanned<String>>,
    store_and_forward: Option<Spanned<bool>>,
}

#[derive(Deserialize)]
pub(crate) struct HostKeys {
    id: Spanned<String>,
    past: Option<Interval>,
}

#[derive(Deserialize)]
pub(crate) struct SourceKeys {
    node: Spanned<String>,
    metric: String,
}

pub(crate) struct EdgeSettings {
    pub(super) device: String,
    pub(crate) id: NodeId,
    pub(super) offers: Vec<Offer>,
    pub(super) primary_host: Option<String>,
    pub(super) forwards: bool,
}

pub(super) struct Offer {
    pub(super) signal: SignalInfo,
    pub(super) is_writable: bool,
}

pub(crate) struct HostSettings {
    pub(super) device: String,
    pub(crate) id: String,
    /// How far back a node's history is wanted when it is first met.
    pub(super) past: Duration,
    pub(super) timezone: Option<String>,
    pub(super) points: Vec<(Point, Source)>,
}

pub(crate) struct Source {
    pub(super) sender: Sender,
    pub(super) metric: String,
}

fn id(setup: &mut Setup, id: &Spanned<String>) -> String {
    if !is_id(id) {
        setup.error(id.span, "an id has from 1 to 255 bytes, without `+`, `/` and `#`");
    }
    id.value.clone()
}

fn is_within(name: &str, folder: &str) -> bool {
    name.strip_prefix(folder).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

fn offers(setup: &mut Setup, keys: &EdgeKeys) -> Vec<Offer> {
    let catalog = setup.catalog();
    for wanted in keys.signals.iter().flatten() {
        if !catalog.names().any(|name| is_within(name, wanted)) {
            setup.problems().unknown(wanted.span, "signal or folder", wanted, catalog.names());
        }
    }
    let is_wanted = |signal: &&SignalInfo| {
        keys.signals.as_ref().is_none_or(|all| all.iter().any(|it| is_within(&signal.name, it)))
    };
    let offer = |signal: &SignalInfo| Offer { signal: signal.clone(), is_writable: false };
    let mut offers: Vec<_> = catalog.iter().filter(is_wanted).map(offer).collect();
    offers.iter().for_each(|offer| setup.subscribe(offer.signal.id));
    for name in &keys.writable {
        let Some(signal) = setup.signal(name) else { continue };
        setup.target(signal.id, name.span);
        match offers.iter_mut().find(|offer| offer.signal.id == signal.id) {
            Some(offer) => offer.is_writable = true,
            None => setup.error(name.span, "a writable signal must be among the `signals`"),
        }
    }
    if offers.len() > MOST_METRICS / 4 {
        let message = format!("a node has {} signals at most", MOST_METRICS / 4);
        setup.problems().error(keys.node.span, message).help("share the `signals` among several");
    }
    if offers.iter().any(|offer| offer.signal.name == super::metric::BD_SEQ) {
        setup.error(keys.node.span, "no signal of a node may be called `bdSeq`");
    }
    offers
}

pub(crate) fn edge(setup: &mut Setup, keys: &EdgeKeys) -> EdgeSettings {
    let forwards = keys.store_and_forward.as_ref().filter(|it| it.value);
    if let Some(key) = forwards.filter(|_| keys.primary_host.is_none()) {
        setup.error(key.span, "`store_and_forward` needs a `primary_host`");
    }
    EdgeSettings {
        device: setup.name().into(),
        id: NodeId { group: id(setup, &keys.group), node: id(setup, &keys.node) },
        offers: offers(setup, keys),
        primary_host: keys.primary_host.as_ref().map(|it| id(setup, it)),
        forwards: forwards.is_some(),
    }
}

pub(crate) fn source(setup: &mut Setup, _: &Point, keys: SourceKeys) -> Option<Source> {
    let sender = Sender::parse(&keys.node).map_err(|message| setup.error(keys.node.span, message));
    Some(Source { sender: sender.ok()?, metric: keys.metric })
}

pub(crate) fn host(
    setup: &mut Setup,
    keys: &HostKeys,
    points: &[Point],
    sources: Vec<Source>,
) -> HostSettings {
    HostSettings {
        device: setup.name().into(),
        id: id(setup, &keys.id),
        past: keys.past.map_or(USUAL_PAST, |it| it.0),
        timezone: setup.timezone().map(String::from),
        points: points.iter().cloned().zip(sources).collect(),
    }
}
