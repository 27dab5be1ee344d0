//! What a device's panel shows of its link.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use leitstand_plugin_api::Time;
use leitstand_plugin_api::panel::{Panel, Tone};
use std::collections::VecDeque;
use std::time::Duration;

const MOST_LINES: usize = 200;
const MOST_LATENCIES: usize = 100;

pub struct Monitor {
    zone: TimeZone,
    pub connections: u64,
    pub(crate) overruns: u64,
    sent: u64,
    received: u64,
    errors: u64,
    latencies: VecDeque<Duration>,
    last_error: Option<(Time, String)>,
    traffic: VecDeque<(Time, char, String)>,
}

fn keep<T>(list: &mut VecDeque<T>, most: usize, item: T) {
    if list.len() == most {
        list.pop_front();
    }
    list.push_back(item);
}

impl Monitor {
    pub fn new(zone: TimeZone) -> Self {
        Self {
            zone,
            connections: 0,
            overruns: 0,
            sent: 0,
            received: 0,
            errors: 0,
            latencies: VecDeque::new(),
            last_error: None,
            traffic: VecDeque::new(),
        }
    }

    pub fn sent(&mut self, now: Time, message: String) {
        self.sent += 1;
        keep(&mut self.traffic, MOST_LINES, (now, '>', message));
    }

    pub fn received(&mut self, now: Time, message: String, latency: Option<Duration>) {
        self.received += 1;
        latency.into_iter().for_each(|it| keep(&mut self.latencies, MOST_LATENCIES, it));
        keep(&mut self.traffic, MOST_LINES, (now, '<', message));
    }

    pub fn error(&mut self, now: Time, cause: String) {
        self.errors += 1;
        self.last_error = Some((now, cause.clone()));
        keep(&mut self.traffic, MOST_LINES, (now, '!', cause));
    }

    pub fn clock(&self, time: Time, pattern: &str) -> String {
        let instant = Timestamp::from_nanosecond(time.nanos().into()).unwrap_or_default();
        instant.to_zoned_datetime(self.zone.clone()).strftime(pattern).to_string()
    }

    pub(crate) fn counts(&self) -> Vec<(&'static str, String)> {
        let millis = |it: Duration| format!("{:.1} ms", it.as_secs_f64() * 1e3);
        let mean = self.latencies.iter().sum::<Duration>().checked_div(self.latencies.len() as u32);
        let mut counts = vec![
            ("Connections", self.connections.to_string()),
            ("Sent", self.sent.to_string()),
            ("Received", self.received.to_string()),
            ("Errors", self.errors.to_string()),
            ("Latency", mean.map_or("-".into(), millis)),
            ("At worst", self.latencies.iter().copied().max().map_or("-".into(), millis)),
        ];
        counts.extend((self.overruns > 0).then(|| ("Late polls", self.overruns.to_string())));
        counts
    }

    pub(crate) fn last_error(&self) -> Option<String> {
        let (time, cause) = self.last_error.as_ref()?;
        Some(format!("Last error, {}: {cause}", self.clock(*time, "%F %T")))
    }

    pub fn describe_counts(&self, panel: &mut Panel) {
        let (titles, counts): (Vec<_>, Vec<_>) = self.counts().into_iter().unzip();
        panel.table(titles, [counts]);
        panel.text(self.last_error().as_deref().unwrap_or("No error so far")).tone(Tone::Weak);
    }

    pub fn describe_traffic(&self, panel: &mut Panel) {
        let line = |(time, way, message): &(Time, char, String)| {
            format!("{} {way} {message}", self.clock(*time, "%T%.3f"))
        };
        panel.heading("Traffic");
        panel.terminal(self.traffic.iter().map(line).collect::<Vec<_>>().join("\n"));
    }
}
