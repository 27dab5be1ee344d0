//! `leitstand mqtt births ADDRESS`

use super::line::Line;
use super::metric::{BD_SEQ, REBIRTH};
use super::proto::{Metric, Payload};
use super::topic::{self, Message, Sender, Verb};
use crate::broker::Broker;
use clap::{Args, Parser};
use leitstand_field::{Address, Reporter, Secret, Tls, excerpt};
use leitstand_plugin_api::{Interval, Result, SignalInfo, Time, Type};
use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::PathBuf;
use tokio::time::{Instant, timeout_at};

const MOST_METRICS: usize = 1_000_000;

#[derive(Parser)]
#[command(bin_name = "leitstand mqtt")]
pub(crate) enum Tool {
    /// Listens for the births of Sparkplug nodes, and prints a signal for each of their metrics
    Births(Arguments),
}

#[derive(Args)]
pub(crate) struct Arguments {
    /// The broker's HOST or HOST:PORT
    address: String,
    /// Ask this node for a birth, and listen only to the nodes so named. Without it nothing is published
    #[arg(long, value_name = "GROUP/NODE", value_parser = Sender::parse)]
    node: Vec<Sender>,
    /// The host's device in the project
    #[arg(long, default_value = "stations")]
    device: String,
    /// How long to listen
    #[arg(long = "for", value_name = "DURATION", default_value = "5s")]
    duration: Interval,
    /// Sign in under this name
    #[arg(long)]
    user: Option<String>,
    /// The environment variable that holds the password
    #[arg(long, value_name = "NAME", group = "password", requires = "user")]
    password_env: Option<String>,
    /// The file that holds the password
    #[arg(long, value_name = "FILE", group = "password", requires = "user")]
    password_file: Option<PathBuf>,
    /// Use TLS, as --ca and --certificate do too
    #[arg(long)]
    tls: bool,
    /// Trust the authorities in this PEM file
    #[arg(long, value_name = "FILE")]
    ca: Option<PathBuf>,
    /// The client's certificate
    #[arg(long, value_name = "FILE", requires = "key")]
    certificate: Option<PathBuf>,
    /// That certificate's key
    #[arg(long, value_name = "FILE", requires = "certificate")]
    key: Option<PathBuf>,
}

type Births = BTreeMap<Sender, Vec<Metric>>;

impl Arguments {
    fn broker(&self) -> Result<Broker, String> {
        let identity = self.certificate.clone().zip(self.key.clone());
        let has_tls = self.tls || self.ca.is_some() || identity.is_some();
        let variable = self.password_env.clone().map(Secret::Variable);
        Ok(Broker {
            address: Address::parse(&self.address, Broker::usual_port(has_tls))?,
            timeout: Broker::USUAL_TIMEOUT,
            client_id: Broker::random_client_id(),
            user: self.user.clone(),
            password: variable.or(self.password_file.clone().map(Secret::File)),
            tls: has_tls.then(|| Tls { authority: self.ca.clone(), identity }),
        })
    }

    async fn listen(&self) -> Result<Births, String> {
        let mut filters: Vec<_> = self.node.iter().map(|it| it.node.filter()).collect();
        if filters.is_empty() {
            filters = topic::ALL_BIRTHS.map(String::from).into();
        }
        let broker = self.broker()?;
        let mut line = Line::open(&broker, None, filters, Reporter::default()).await?;
        for Sender { node, .. } in &self.node {
            #[expect(clippy::disallowed_methods, reason = "no plant runs")]
            let now = Time::default()
                + std::time::SystemTime::now()
                    .duration_since(std::time::UNIX_EPOCH)
                    .unwrap_or_default();
            let payload = Payload::new(now, vec![Metric::named(REBIRTH, true, now)]);
            line.send(Message::new(node, Verb::Command, None, &payload))?;
        }
        let end =
            Instant::now().checked_add(self.duration.0).ok_or("that is too long to listen")?;
        let mut births = Births::new();
        while Instant::now() < end
            && let Ok(heard) = timeout_at(end, line.next()).await
        {
            let message = heard?;
            let Some((sender, Verb::Birth)) = topic::parse(&message.topic) else { continue };
            match Payload::read(&message.payload) {
                Ok(Payload { mut metrics, .. }) => {
                    // A birth is in the order of time, which differs from one to the next.
                    metrics.sort_by_key(|it| it.alias);
                    births.insert(sender, metrics);
                }
                Err(cause) => eprintln!("warning: {}: {cause}", excerpt(&message.topic)),
            }
            if births.values().map(|it| 1 + it.len()).sum::<usize>() > MOST_METRICS {
                return Err(format!("there are more than {MOST_METRICS} metrics; use --node"));
            }
        }
        line.close(None).await;
        Ok(births)
    }
}

/// Hands out names of which none is another's folder.
#[derive(Default)]
struct Names {
    signals: BTreeSet<String>,
    folders: BTreeSet<String>,
}

impl Names {
    fn take<'a>(&mut self, path: impl Iterator<Item = &'a str>) -> String {
        let mut parts = path.map(word).take(8).peekable();
        let mut name = String::new();
        while let Some(part) = parts.next() {
            let (stem, is_last) = (name + &part, parts.peek().is_none());
            let is_taken =
                |it: &String| self.signals.contains(it) || is_last && self.folders.contains(it);
            let numbered = (2..).map(|count| format!("{stem}_{count}"));
            name = [stem.clone()]
                .into_iter()
                .chain(numbered)
                .find(|it| !is_taken(it))
                .unwrap_or_default();
            if !is_last {
                self.folders.insert(name.clone());
                name.push('.');
            }
        }
        self.signals.insert(name.clone());
        name
    }
}

fn word(text: &str) -> String {
    let words: Vec<_> =
        text.split(|it: char| !it.is_alphanumeric()).filter(|it| !it.is_empty()).collect();
    let word = words.join("_");
    let word = &word[..word.floor_char_boundary(60)];
    if word.starts_with(char::is_alphabetic) { word.into() } else { format!("n{word}") }
}

fn definition(
    name: &str,
    source: String,
    signal: &SignalInfo,
    is_writable: Option<bool>,
) -> String {
    let mut lines = vec![format!("[signal.\"{name}\"]"), format!("type = \"{}\"", signal.ty)];
    let texts =
        [("text", &signal.text), ("unit", &signal.unit)].into_iter().filter(|it| !it.1.is_empty());
    lines.extend(texts.map(|(key, text)| format!("{key} = {}", quote(text))));
    let range = signal.range.filter(|_| signal.ty.is_number());
    lines.extend(range.map(|it| format!("range = {}", toml::Value::from(it.to_vec()))));
    if !signal.states.is_empty() && matches!(signal.ty, Type::Bool | Type::Int) {
        lines.push(format!("states = {}", toml::Value::from(signal.states.clone())));
    }
    let writable = if is_writable == Some(true) { ", writable = true" } else { "" };
    lines.push(format!("source = {{ {source}{writable} }}"));
    format!("\n{}\n", lines.join("\n"))
}

fn quote(text: &str) -> toml::Value {
    text.into()
}

fn definitions(births: &Births, device: &str) -> String {
    let (mut out, mut names) = (String::new(), Names::default());
    for (sender, metrics) in births {
        for metric in metrics {
            let name = metric.name.as_deref().unwrap_or_default();
            if name == BD_SEQ || name.starts_with("Node Control/") {
                continue;
            }
            let Some(signal) = metric.description() else {
                eprintln!(
                    "warning: no signal can hold `{}` of {}",
                    excerpt(name),
                    excerpt(&sender.to_string())
                );
                continue;
            };
            let folders = [sender.node.node.as_str()].into_iter().chain(sender.device.as_deref());
            let (device, node, metric_name) =
                (quote(device), quote(&sender.to_string()), quote(name));
            let source = format!("device = {device}, node = {node}, metric = {metric_name}");
            out += &definition(
                &names.take(folders.chain(name.split('/'))),
                source,
                &signal,
                metric.is_writable(),
            );
        }
    }
    out
}

impl Tool {
    pub(crate) fn run(self) -> Result<u8> {
        let Self::Births(arguments) = self;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let births = runtime.block_on(arguments.listen())?;
        if births.is_empty() {
            return Err(
            "no birth was heard; name a node with --node, and see that its primary host is online"
                .into(),
        );
        }
        Ok(std::io::stdout()
            .write_all(definitions(&births, &arguments.device).as_bytes())
            .map(|()| 0)?)
    }
}
