//! One connection to the broker, as a stream of what arrives.

use super::topic::Message;
use crate::broker::{Broker, LAST_WORDS};
use leitstand_field::Reporter;
use rumqttc::SubscribeReasonCode;
use rumqttc::{AsyncClient, ConnectionError, Event, EventLoop, Outgoing, Packet, Publish, QoS};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout};

/// How many messages may wait to be sent. Beyond that the connection is given up.
const ROOM: usize = 4096;
/// How many may wait to be read. Beyond that the broker has to keep them.
const INBOX: usize = 16;

enum Fault {
    Connection(Box<ConnectionError>),
    Subscription,
}

pub(super) struct Line<'a> {
    broker: &'a Broker,
    client: AsyncClient,
    report: Reporter,
    inbox: mpsc::Receiver<Result<Publish, Fault>>,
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
        for filter in filters {
            report.sent(format!("subscribe {filter}"));
            client.try_subscribe(filter, QoS::AtLeastOnce).map_err(|error| error.to_string())?;
        }
        let ((post, inbox), mut tasks) = (mpsc::channel(INBOX), JoinSet::new());
        tasks.spawn(pump(events, post, report.clone()));
        Ok(Self { broker, client, report, inbox, pump: tasks })
    }

    /// It may be cancelled.
    pub(super) async fn next(&mut self) -> Result<Publish, String> {
        match self.inbox.recv().await {
            Some(Ok(message)) => Ok(message),
            Some(Err(Fault::Connection(error))) => Err(self.broker.explain(*error)),
            Some(Err(Fault::Subscription)) => Err(self.blame("it does not allow a subscription")),
            None => Err(self.blame("the connection was lost")),
        }
    }

    pub(super) fn send(&self, message: Message) -> Result<(), String> {
        let Message { topic, bytes, qos, retain, words } = message;
        self.report.sent(format!("{topic} {words}"));
        let sent = self.client.try_publish(topic, qos, retain, bytes);
        sent.map_err(|_| self.blame("it does not keep up"))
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

async fn pump(mut events: EventLoop, post: mpsc::Sender<Result<Publish, Fault>>, report: Reporter) {
    let mut ping = None;
    let fault = loop {
        match events.poll().await {
            Ok(Event::Incoming(Packet::Publish(message))) => _ = post.send(Ok(message)).await,
            Ok(Event::Incoming(Packet::SubAck(ack)))
                if ack.return_codes.contains(&SubscribeReasonCode::Failure) =>
            {
                break Fault::Subscription;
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
