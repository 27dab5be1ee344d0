//! What the user writes.

use crate::broker::Broker;
use crate::path::Path;
use crate::payload::Reader;
use crate::session::{Outlet, Settings, Will};
use crate::sparkplug;
use crate::sparkplug::config::{EdgeKeys, EdgeSettings, HostKeys, HostSettings};
use crate::template::Template;
use leitstand_field::{Address, Device, Point, Secret, Tls, duration, read_points};
use leitstand_plugin_api::config::Spanned;
use leitstand_plugin_api::{Interval, Setup, SignalInfo, Type};
use rumqttc::QoS;
use serde::Deserialize;
use serde::de::IgnoredAny;
use std::collections::BTreeMap;
use std::time::Duration;

#[derive(Deserialize)]
struct Keys {
    address: Spanned<String>,
    timeout: Option<Spanned<Interval>>,
    client_id: Option<String>,
    user: Option<String>,
    password: Option<Spanned<IgnoredAny>>,
    tls: Option<Spanned<bool>>,
    ca: Option<String>,
    certificate: Option<String>,
    key: Option<String>,
    will: Option<WillKeys>,
    #[serde(default)]
    publish: Vec<Publish>,
    edge: Option<EdgeKeys>,
    host: Option<HostKeys>,
}

#[derive(Deserialize)]
struct WillKeys {
    topic: Spanned<String>,
    payload: Option<String>,
    online: Option<String>,
    retain: Option<bool>,
}

#[derive(Deserialize)]
struct Publish {
    signal: Spanned<String>,
    topic: Spanned<String>,
    payload: Option<Spanned<String>>,
    words: Option<Spanned<Vec<String>>>,
    #[serde(default)]
    retain: bool,
    qos: Option<Spanned<u8>>,
}

#[derive(Deserialize)]
struct Source {
    topic: Option<Spanned<String>>,
    path: Option<Spanned<String>>,
    time: Option<Spanned<String>>,
    #[serde(default)]
    optional: bool,
    retained: Option<bool>,
    words: Option<Spanned<Vec<String>>>,
    command: Option<Spanned<String>>,
    payload: Option<Spanned<String>>,
}

/// What a device is at its broker.
pub(crate) enum Role {
    Client(Settings),
    Edge(EdgeSettings),
    Host(HostSettings),
}

pub(crate) fn load(setup: &mut Setup) -> Option<(Device<()>, Broker, Role)> {
    let (mut sources, mut metrics) = (Vec::new(), Vec::new());
    let points;
    if setup.config_node().get("host").is_some() {
        (points, metrics) = read_points(setup, sparkplug::config::source);
    } else {
        (points, sources) = read_points(setup, source);
    }
    let password = Secret::password(setup);
    let keys: Keys = setup.config()?;
    let broker = broker(setup, &keys, password)?;
    let peer = |what: &str| {
        format!(
            "{what}{} at {}",
            if broker.tls.is_some() { " over TLS" } else { "" },
            broker.address
        )
    };
    let is_plain = keys.will.is_some() || !keys.publish.is_empty() || !sources.is_empty();
    let (device, role) = match (&keys.edge, &keys.host) {
        (None, None) => {
            let mut device = Device::new(setup, peer("MQTT"), points);
            let settings = client(setup, &mut device, keys, sources);
            (device, Role::Client(settings))
        }
        (Some(edge), None) if !is_plain => {
            let settings = sparkplug::config::edge(setup, edge);
            let peer = peer(&format!("Sparkplug edge node {}", settings.id));
            (Device::new(setup, peer, points), Role::Edge(settings))
        }
        (None, Some(host)) if !is_plain => {
            let settings = sparkplug::config::host(setup, host, &points, metrics);
            let peer = peer(&format!("Sparkplug host {}", settings.id));
            (Device::new(setup, peer, points), Role::Host(settings))
        }
        _ => {
            let (span, message) = (
                setup.config_node().span,
                "a device is either an `edge`, a `host`, or a plain client with topics, `publish` and `will`",
            );
            setup.problems().error(span, message).help("give each of them a device of its own");
            return None;
        }
    };
    Some((device, broker, role))
}

fn broker(setup: &mut Setup, keys: &Keys, password: Option<Secret>) -> Option<Broker> {
    if keys.password.is_some() && keys.user.is_none() {
        setup.error(setup.config_node().span, "a `password` needs a `user`");
    }
    let tls = tls(setup, keys);
    let timeout = keys.timeout.as_ref().map(|it| duration(setup, it, Duration::from_secs(2)));
    let address = Address::parse(&keys.address, Broker::usual_port(tls.is_some()));
    Some(Broker {
        address: address.map_err(|message| setup.error(keys.address.span, message)).ok()?,
        timeout: timeout.unwrap_or(Broker::USUAL_TIMEOUT),
        client_id: keys.client_id.clone().unwrap_or_else(Broker::random_client_id),
        user: keys.user.clone(),
        password,
        tls,
    })
}

fn client(setup: &mut Setup, device: &mut Device<()>, keys: Keys, sources: Vec<Ends>) -> Settings {
    let (mut topics, mut commands) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
    for (point, (subscription, command)) in sources.into_iter().enumerate() {
        commands.push(command.map(|outlet| (outlet, subscription.is_none())));
        subscription
            .into_iter()
            .for_each(|(topic, reader)| topics.entry(topic).or_default().push((point, reader)));
    }
    let publications =
        keys.publish.iter().filter_map(|it| publication(setup, device, it)).collect();
    let will = keys.will.map(|will| Will {
        topic: topic(setup, &will.topic),
        payload: will.payload.unwrap_or("offline".into()),
        online: will.online.unwrap_or("online".into()),
        retain: will.retain.unwrap_or(true),
    });
    Settings { will, topics, commands, publications, zone: device.zone().clone() }
}

fn tls(setup: &mut Setup, keys: &Keys) -> Option<Tls> {
    let [authority, certificate, key] = [&keys.ca, &keys.certificate, &keys.key]
        .map(|name| name.as_ref().map(|it| setup.folder().join(it)));
    if certificate.is_some() != key.is_some() {
        setup.error(setup.config_node().span, "`certificate` and `key` go together");
    }
    let has_files = authority.is_some() || certificate.is_some();
    if let Some(tls) = keys.tls.as_ref().filter(|tls| !tls.value && has_files) {
        setup.error(tls.span, "`ca` and `certificate` need TLS");
    }
    keys.tls
        .as_ref()
        .map_or(has_files, |it| it.value)
        .then(|| Tls { authority, identity: certificate.zip(key) })
}

fn topic(setup: &mut Setup, topic: &Spanned<String>) -> String {
    if topic.contains(['+', '#']) {
        let problem =
            setup.problems().error(topic.span, "a signal has one topic, without `+` or `#`");
        problem.help("a template gives many signals the same form");
    } else if !(1..=65_535).contains(&topic.len()) || topic.contains(char::is_control) {
        setup.error(topic.span, "a topic has from 1 to 65535 bytes, and no control characters");
    }
    topic.value.clone()
}

fn words(setup: &mut Setup, words: &Option<Spanned<Vec<String>>>, ty: Type) -> Vec<String> {
    let Some(words) = words else { return Vec::new() };
    if ty != Type::Int && (ty, words.len()) != (Type::Bool, 2) {
        setup.error(
            words.span,
            "a bool has two words, an int any number, and other types have none",
        );
    }
    words.value.clone()
}

fn template(
    setup: &mut Setup,
    payload: &Option<Spanned<String>>,
    words: Vec<String>,
) -> Option<Template> {
    let template = Template::new(payload.as_ref().map(|it| it.as_str()), words);
    template
        .map_err(|message| {
            setup.error(payload.as_ref().map(|it| it.span).unwrap_or_default(), message)
        })
        .ok()
}

/// What a point listens to, and where its writes go.
type Ends = (Option<(String, Reader)>, Option<Outlet>);

fn source(setup: &mut Setup, point: &Point, source: Source) -> Option<Ends> {
    let mistake = match (&source.topic, &source.command) {
        (None, None) => Some("a source needs a `topic`, a `command`, or both"),
        (_, command) if command.is_some() != point.is_writable => {
            Some("`writable = true` and a `command`, the topic for writes, go together")
        }
        (_, None) if source.payload.is_some() => {
            Some("`payload` is for writes, and needs a `command`")
        }
        (None, _) if source.path.is_some() => Some("`path` needs a `topic`"),
        _ if source.path.is_none() && (source.time.is_some() || source.optional) => {
            Some("`time` and `optional` need a `path`")
        }
        _ => None,
    };
    mistake.into_iter().for_each(|message| setup.error(point.span, message));
    let [path, time] = [&source.path, &source.time].map(|text| {
        let text = text.as_ref()?;
        text.parse::<Path>().map_err(|message| setup.error(text.span, message)).ok()
    });
    let ty = point.raw_type();
    let words = words(setup, &source.words, ty);
    let reader = Reader {
        ty,
        path,
        time,
        is_optional: source.optional,
        takes_retained: source.retained.unwrap_or(true),
        words: if words.is_empty() && !point.is_scaled() {
            point.signal.states.clone()
        } else {
            words.clone()
        },
    };
    let template = template(setup, &source.payload, words)?;
    // A retained command would be carried out again whenever the equipment connects.
    let command = source.command.map(|it| Outlet {
        topic: topic(setup, &it),
        template,
        qos: QoS::AtLeastOnce,
        retain: false,
    });
    Some((source.topic.map(|it| (topic(setup, &it), reader)), command))
}

fn publication(setup: &mut Setup, device: &mut Device<()>, keys: &Publish) -> Option<Outlet> {
    let SignalInfo { id, ty, .. } = setup.signal(&keys.signal)?;
    let qos = match &keys.qos {
        Some(Spanned { value: 0, .. }) => QoS::AtMostOnce,
        None | Some(Spanned { value: 1, .. }) => QoS::AtLeastOnce,
        Some(other) => {
            setup.error(other.span, "the quality of service is 0 or 1");
            return None;
        }
    };
    let words = words(setup, &keys.words, ty);
    let template = template(setup, &keys.payload, words)?;
    device.export(setup, id);
    Some(Outlet { topic: topic(setup, &keys.topic), template, qos, retain: keys.retain })
}
