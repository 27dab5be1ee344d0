//! `leitstand opcua browse URL`

use crate::browse::{Entry, ROOT, children, signal_name};
use crate::connection::{self, Connection, Server};
use crate::node::NodeName;
use crate::security::{self, Identity, Security};
use clap::{Args, Parser};
use leitstand_field::Secret;
use leitstand_plugin_api::Result;
use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

const MOST_NODES: usize = 1_000_000;

#[derive(Parser)]
#[command(bin_name = "leitstand opcua")]
pub(crate) enum Tool {
    /// Lists a server's nodes, or prints signals for them
    Browse(Arguments),
}

#[derive(Args)]
pub(crate) struct Arguments {
    /// Such as opc.tcp://127.0.0.1:4840
    #[arg(value_parser = connection::url)]
    url: String,
    /// Where to begin; by default the folder Objects, without the server's own nodes
    #[arg(long)]
    node: Option<NodeName>,
    /// How many levels to list
    #[arg(long, default_value_t = 8, value_parser = clap::value_parser!(u8).range(1..=64))]
    depth: u8,
    /// Print a signal of this device for each variable, to be added to a project
    #[arg(long, value_name = "DEVICE")]
    signals: Option<String>,
    /// By default `encrypt` with --trust, --user or --certificate, and else `none`
    #[arg(long)]
    security: Option<Security>,
    /// Trust the server's certificate of this thumbprint
    #[arg(long, value_name = "THUMBPRINT", value_parser = security::thumbprint)]
    trust: Option<String>,
    /// Sign in under this name
    #[arg(long, requires = "password")]
    user: Option<String>,
    /// The environment variable that holds the password
    #[arg(long, value_name = "NAME", group = "password", requires = "user")]
    password_env: Option<String>,
    /// The file that holds the password
    #[arg(long, value_name = "FILE", group = "password", requires = "user")]
    password_file: Option<PathBuf>,
    /// Sign in with a user's certificate
    #[arg(long, value_name = "FILE", requires = "key", conflicts_with = "user")]
    certificate: Option<PathBuf>,
    /// That certificate's key
    #[arg(long, value_name = "FILE", requires = "certificate")]
    key: Option<PathBuf>,
}

impl Arguments {
    fn server(&self) -> Server {
        let password = self
            .password_env
            .clone()
            .map(Secret::Variable)
            .or(self.password_file.clone().map(Secret::File));
        let identity =
            match (self.user.clone().zip(password), self.certificate.clone().zip(self.key.clone()))
            {
                (Some((user, password)), _) => Identity::User(user, password),
                (_, Some((certificate, key))) => Identity::Certificate(certificate, key),
                _ => Identity::Anonymous,
            };
        let is_open = self.trust.is_none() && matches!(identity, Identity::Anonymous);
        Server {
            url: self.url.clone(),
            security: self.security.unwrap_or(if is_open {
                Security::None
            } else {
                Security::Encrypt
            }),
            trust: self.trust.clone(),
            identity,
            timeout: Duration::from_secs(10),
            how_to_trust: |thumbprint| format!("add `--trust {thumbprint}`"),
        }
    }

    /// Depth first, with each node once.
    async fn walk(&self, connection: &Connection) -> Result<String, String> {
        let root = self.node.clone().map_or(ROOT.parse(), Ok)?;
        let mut top = children(connection, &root).await?;
        top.retain(|it| self.node.is_some() || !it.node.to_string().starts_with("i="));
        let mut open: Vec<_> = top.into_iter().rev().map(|it| (0, it)).collect();
        let (mut out, mut path, mut seen, mut names) =
            (String::new(), Vec::new(), HashSet::from([root]), HashSet::new());
        while let Some((depth, entry)) = open.pop() {
            if !seen.insert(entry.node.clone()) {
                continue;
            } else if seen.len() > MOST_NODES {
                return Err(format!("it has more than {MOST_NODES} nodes; use --node or --depth"));
            }
            path.truncate(depth);
            path.push(entry.name.clone());
            match &self.signals {
                None => out += &line(depth, &entry),
                Some(device) if entry.signal_type().is_some() => {
                    let name =
                        signal_name([device].into_iter().chain(&path).map(String::as_str), |it| {
                            names.insert(it.to_string())
                        });
                    out.extend(entry.signal(&name, device));
                    // What is below a value describes it.
                    continue;
                }
                Some(_) => {}
            }
            if depth + 1 < self.depth.into() {
                match children(connection, &entry.node).await {
                    Ok(below) => open.extend(below.into_iter().rev().map(|it| (depth + 1, it))),
                    Err(cause) if cause.starts_with("cannot browse") => {
                        eprintln!("warning: {cause}")
                    }
                    Err(cause) => return Err(cause),
                }
            }
        }
        Ok(out)
    }
}

fn line(depth: usize, Entry { name, node, variable }: &Entry) -> String {
    let details = variable.as_ref().map(|it| {
        format!("  {} = {}{}", it.kind, it.value, if it.is_writable { "  writable" } else { "" })
    });
    let node = node.to_string().replace(char::is_control, " ");
    format!("{}{name}  {node}{}\n", "  ".repeat(depth), details.unwrap_or_default())
}

impl Tool {
    pub(crate) fn run(self, data: Option<&Path>) -> Result<u8> {
        let Self::Browse(arguments) = self;
        let (server, scratch) = (arguments.server(), tempfile::tempdir()?);
        // A server must be told to trust the certificate, so that has to stay the same.
        let own =
            directories::ProjectDirs::from("", "", "leitstand").map(|it| it.data_dir().to_owned());
        let data = data.map(PathBuf::from).or(own).filter(|_| server.security != Security::None);
        let folder = data.unwrap_or(scratch.path().into()).join("opcua");
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let out =
            runtime.block_on(server.with_session(&folder, async |it| arguments.walk(it).await))?;
        if out.is_empty() {
            eprintln!("Nothing was found below that node.");
        }
        Ok(std::io::stdout().write_all(out.as_bytes()).map(|()| 0)?)
    }
}
