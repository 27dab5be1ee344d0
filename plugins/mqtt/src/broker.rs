//! How a broker is reached. Each connection has a client of its own, so nothing is ever sent again.

use leitstand_field::{Address, Secret, Tls, excerpt};
use leitstand_plugin_api::Interval;
use rumqttc::{AsyncClient, ConnectReturnCode, ConnectionError, EventLoop, LastWill, MqttOptions};
use rumqttc::{StateError, TlsConfiguration, Transport};
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

pub(crate) const LARGEST_MESSAGE: usize = 16 << 20;
/// For what is queued when the device stops.
pub(crate) const LAST_WORDS: Duration = Duration::from_millis(200);

pub(crate) struct Broker {
    pub(crate) address: Address,
    pub(crate) timeout: Duration,
    pub(crate) client_id: String,
    pub(crate) user: Option<String>,
    pub(crate) password: Option<Secret>,
    pub(crate) tls: Option<Tls>,
}

impl Broker {
    pub(crate) const USUAL_TIMEOUT: Duration = Duration::from_secs(10);

    pub(crate) fn usual_port(has_tls: bool) -> u16 {
        if has_tls { 8883 } else { 1883 }
    }

    /// Every broker must take 23 letters and digits.
    pub(crate) fn random_client_id() -> String {
        format!("leitstand{:012x}", RandomState::new().hash_one(0) >> 16)
    }

    /// `room` is how many messages may wait to be sent.
    pub(crate) async fn connect(
        &self,
        will: Option<LastWill>,
        room: usize,
    ) -> Result<(AsyncClient, EventLoop), String> {
        let (client, mut events) = AsyncClient::new(self.options(will)?, room);
        events.network_options.set_connection_timeout(self.timeout.as_secs()).set_tcp_nodelay(true);
        events.poll().await.map_err(|error| self.explain(error))?;
        Ok((client, events))
    }

    fn options(&self, will: Option<LastWill>) -> Result<MqttOptions, String> {
        let Self { address, timeout, client_id, user, password, tls } = self;
        let mut options = MqttOptions::new(client_id, address.bracketed_host(), address.port);
        // The link counts as dead when a ping is due and the last has had no answer.
        options.set_keep_alive(Duration::from_secs(timeout.as_secs() / 2));
        options.set_max_packet_size(LARGEST_MESSAGE, LARGEST_MESSAGE);
        if let Some(user) = user {
            options.set_credentials(
                user,
                password.as_ref().map(Secret::reveal).transpose()?.unwrap_or_default(),
            );
        }
        if let Some(tls) = tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(Arc::new(tls.load()?))));
        }
        if let Some(will) = will {
            options.set_last_will(will);
        }
        Ok(options)
    }

    pub(crate) fn explain(&self, error: ConnectionError) -> String {
        use ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
        let cause = match error {
            ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized) => {
                "it does not accept the user or the password".into()
            }
            ConnectionError::NetworkTimeout
            | ConnectionError::FlushTimeout
            | ConnectionError::MqttState(StateError::AwaitPingResp) => {
                format!("no answer within {}", Interval(self.timeout))
            }
            ConnectionError::MqttState(StateError::ConnectionAborted) => {
                "it has closed the connection".into()
            }
            ConnectionError::MqttState(StateError::Deserialization(
                rumqttc::Error::PayloadSizeLimitExceeded(_),
            )) => "a message has more than 16 MiB".into(),
            ConnectionError::MqttState(StateError::Deserialization(rumqttc::Error::Io(_))) => {
                "the connection was lost".into()
            }
            ConnectionError::Io(error) | ConnectionError::MqttState(StateError::Io(error)) => {
                error.to_string()
            }
            ConnectionError::Tls(rumqttc::TlsError::Io(error)) => format!("TLS: {error}"),
            error => excerpt(&error.to_string()),
        };
        format!("broker {}: {cause}", self.address)
    }
}
