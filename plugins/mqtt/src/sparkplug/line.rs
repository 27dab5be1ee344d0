//! One connection to the broker, as a stream of what arrives.

use super::topic::Message;
use crate::broker::{Broker, LAST_WORDS};
use leitstand_field::Reporter;
use rumqttc::SubscribeReasonCode;
use rumqttc::{AsyncClient, ConnectionError, Event, EventLoop, Outgoing, Packet, Publish, QoS};
use std::pin::Pin;
use std::time::Duration;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout};

/// How many messages may wait to be sent, each for the time-out. Beyond that the connection is
/// given up, so that no old value passes for a present one.
const ROOM: usize = 4096;
/// How many may wait to be read. Beyond that the broker has to keep them.
const INBOX: usize = 16;

const BEHIND: &str = "it does not keep up";

pub(super) type Receipt = Pin<Box<dyn Future<Output = ()> + Send>>;

enum Fault {
    Connection(Box<ConnectionError>),
    Subscription,
    Behind,
}

pub(super) struct Line<'a> {
    broker: &'a Broker,
    client: AsyncClient,
    report: Reporter,
    inbox: mpsc::Receiver<Result<Publish, Fault>>,
    /// When each message that waits to be sent was queued.
    queued: mpsc::UnboundedSender<Instant>,
    /// How many subscriptions have been asked for, and how many granted.
    subscriptions: usize,
    granted: watch::Receiver<usize>,
    /// A task of its own, since waiting for the client's events must not be cancelled.
    pump: JoinSet<()>,
}

impl<'a> Line<'a> {
    /// The subscriptions reach the broker before anything that is sent.
    pub(super) async fn open(
        broker: &'a Broker,
        will: Option<Message>,
        filters: Vec<String>,
        report: Reporter,
    ) -> Result<Self, String> {
        let (client, events) =
            broker.connect(will.map(Message::will), ROOM + filters.len()).await?;
        let subscriptions = filters.len();
        for filter in filters {
            report.sent(format!("subscribe {filter}"));
            client.try_subscribe(filter, QoS::AtLeastOnce).map_err(|error| error.to_string())?;
        }
        let ((post, inbox), mut tasks) = (mpsc::channel(INBOX), JoinSet::new());
        let ((queued, waiting), (grants, granted)) = (mpsc::unbounded_channel(), watch::channel(0));
        tasks.spawn(pump(events, post, (waiting, broker.timeout), grants, report.clone()));
        Ok(Self { broker, client, report, inbox, queued, subscriptions, granted, pump: tasks })
    }

    /// It may be cancelled.
    pub(super) async fn next(&mut self) -> Result<Publish, String> {
        match self.inbox.recv().await {
            Some(Ok(message)) => Ok(message),
            Some(Err(Fault::Connection(error))) => Err(self.broker.explain(*error)),
            Some(Err(Fault::Subscription)) => Err(self.blame("it does not allow a subscription")),
            Some(Err(Fault::Behind)) => Err(self.blame(BEHIND)),
            None => Err(self.blame("the connection was lost")),
        }
    }

    pub(super) fn send(&self, message: Message) -> Result<(), String> {
        let Message { topic, bytes, qos, retain, words } = message;
        self.report.sent(format!("{topic} {words}"));
        _ = self.queued.send(Instant::now());
        let sent = self.client.try_publish(topic, qos, retain, bytes);
        sent.map_err(|_| self.blame(BEHIND))
    }

    /// Ends when the broker has all that has been sent, and never if the line fails first. Data is
    /// not acknowledged, but a subscription behind it is, so that to `filter` is renewed.
    pub(super) fn receipt(&mut self, filter: String) -> Result<Receipt, String> {
        self.client.try_subscribe(filter, QoS::AtLeastOnce).map_err(|_| self.blame(BEHIND))?;
        self.subscriptions += 1;
        let (wanted, mut granted) = (self.subscriptions, self.granted.clone());
        Ok(Box::pin(async move {
            if granted.wait_for(|count| *count >= wanted).await.is_err() {
                std::future::pending().await
            }
        }))
    }

    /// Says what the will would have said, and parts. If that fails, the will is published.
    pub(super) async fn close(mut self, farewell: Option<Message>) {
        if farewell.is_none_or(|it| self.send(it).is_ok()) && self.client.try_disconnect().is_ok() {
            self.inbox.close();
            _ = timeout(LAST_WORDS, self.pump.join_next()).await;
        }
    }

    fn blame(&self, cause: &str) -> String {
        format!("broker {}: {cause}", self.broker.address)
    }
}

async fn pump(
    mut events: EventLoop,
    post: mpsc::Sender<Result<Publish, Fault>>,
    (mut waiting, patience): (mpsc::UnboundedReceiver<Instant>, Duration),
    grants: watch::Sender<usize>,
    report: Reporter,
) {
    let mut ping = None;
    let fault = loop {
        match events.poll().await {
            Ok(Event::Incoming(Packet::Publish(message))) => _ = post.send(Ok(message)).await,
            Ok(Event::Incoming(Packet::SubAck(ack)))
                if ack.return_codes.contains(&SubscribeReasonCode::Failure) =>
            {
                break Fault::Subscription;
            }
            Ok(Event::Incoming(Packet::SubAck(_))) => grants.send_modify(|count| *count += 1),
            Ok(Event::Outgoing(Outgoing::Publish(_))) => {
                if waiting.try_recv().is_ok_and(|queued| queued.elapsed() > patience) {
                    break Fault::Behind;
                }
            }
            Ok(Event::Outgoing(Outgoing::PingReq)) => {
                ping = Some(Instant::now());
                report.sent("ping");
            }
            Ok(Event::Incoming(Packet::PingResp)) => {
                report.received("ping answered", ping.map(|it| it.elapsed()))
            }
            Ok(Event::Outgoing(Outgoing::Disconnect)) => return,
            Ok(_) => {}
            Err(error) => break Fault::Connection(error.into()),
        }
    };
    _ = post.send(Err(fault)).await;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparkplug::topic::State;
    use leitstand_field::Address;
    use tokio::io::AsyncWriteExt;
    use tokio::net::TcpListener;

    #[test]
    fn a_message_that_has_waited_too_long_ends_the_connection() {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(async {
            let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
            let broker = Broker {
                address: Address::parse("127.0.0.1", listener.local_addr().unwrap().port())
                    .unwrap(),
                timeout: Broker::USUAL_TIMEOUT,
                client_id: "a".into(),
                user: None,
                password: None,
                tls: None,
            };
            let accept = async {
                let (mut socket, _) = listener.accept().await.unwrap();
                let connack = [0x20, 2, 0, 0];
                socket.write_all(&connack).await.unwrap();
                socket
            };
            let open = Line::open(&broker, None, Vec::new(), Reporter::default());
            let (line, _socket) = tokio::join!(open, accept);
            let mut line = line.unwrap();
            line.queued.send(Instant::now() - 2 * broker.timeout).unwrap();
            line.send(State { online: true, timestamp: 0 }.message("a")).unwrap();
            assert_eq!(line.next().await.unwrap_err(), line.blame(BEHIND));
        });
    }
}
