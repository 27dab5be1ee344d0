//! What the user writes in the table `forward`.

use leitstand_field::{Address, Secret, Tls};
use leitstand_plugin_api::Interval;
use leitstand_plugin_api::config::{Node, Problems, Spanned};
use serde::Deserialize;
use serde::de::IgnoredAny;
use std::path::Path;
use std::time::Duration;

const TIMEOUTS: [Duration; 3] =
    [Duration::from_secs(2), Duration::from_secs(30), Duration::from_hours(24)];

#[derive(Deserialize)]
struct Keys {
    address: Spanned<String>,
    database: Spanned<String>,
    user: Spanned<String>,
    #[serde(rename = "password")]
    _password: Option<IgnoredAny>,
    station: Spanned<String>,
    timeout: Option<Spanned<Interval>>,
    tls: Option<Spanned<bool>>,
    ca: Option<String>,
    certificate: Option<String>,
    key: Option<String>,
}

/// A database, and the station's name in it.
pub(crate) struct Target {
    pub(crate) address: Address,
    pub(super) database: String,
    pub(super) user: String,
    pub(super) password: Option<Secret>,
    pub(super) station: String,
    /// For how long the server may be silent.
    pub(super) timeout: Duration,
    pub(super) tls: Option<Tls>,
}

impl Target {
    /// `None` if the archive's `device` has no `forward`, or after an error.
    pub(crate) fn read(device: &Node, folder: &Path, problems: &mut Problems) -> Option<Self> {
        let table = device.get("forward")?;
        let password =
            table.get("password").and_then(|it| Secret::read(it, device.span, folder, problems));
        let keys: Keys = table.read(problems)?;
        for name in [&keys.database, &keys.user, &keys.station] {
            if !(1..=200).contains(&name.len()) || name.contains(char::is_control) {
                problems
                    .error(name.span, "a name has from 1 to 200 bytes, and no control characters");
            }
        }
        let [least, usual, most] = TIMEOUTS;
        if let Some(given) = keys.timeout.as_ref().filter(|it| !(least..=most).contains(&it.0)) {
            problems.error(given.span, "the timeout is from 2s to 24h");
        }

        let [authority, certificate, key] =
            [keys.ca, keys.certificate, keys.key].map(|name| name.map(|it| folder.join(it)));
        if certificate.is_some() != key.is_some() {
            problems.error(device.span, "`certificate` and `key` go together");
        }
        let has_files = authority.is_some() || certificate.is_some();
        if let Some(tls) = keys.tls.as_ref().filter(|tls| !tls.value && has_files) {
            problems.error(tls.span, "`ca` and `certificate` need TLS");
        }
        let has_tls = keys.tls.map_or(has_files, |it| it.value);

        let address = Address::parse(&keys.address, 5432);
        Some(Self {
            address: address.map_err(|it| _ = problems.error(keys.address.span, it)).ok()?,
            database: keys.database.value,
            user: keys.user.value,
            password,
            station: keys.station.value,
            timeout: keys.timeout.map_or(usual, |it| it.0),
            tls: has_tls.then(|| Tls { authority, identity: certificate.zip(key) }),
        })
    }
}
