//! What the plant hears of the archive: a line of status, alarms and losses.

use crate::forward::Forwarder;
use crate::size::Size;
use crate::write::queue::Report;
use leitstand_plugin_api::{Event, Priority, Step};

pub(crate) struct Status {
    pub(crate) device: String,
    /// The conditions of the alarms that stand.
    pub(crate) alarms: Vec<String>,
}

impl Status {
    pub(crate) fn tell(&mut self, report: Report, forwarder: Option<&Forwarder>, step: &mut Step) {
        if let Some(news) = &report.news {
            let forwarded = forwarder.map(Forwarder::report);
            let waiting = forwarded.as_ref().map(|it| format!("; {it}")).unwrap_or_default();
            step.status(format!("recording; the file has {}{waiting}", Size(news.file_bytes)));
            step.queue_depth(report.depth + forwarded.as_ref().map_or(0, |it| it.backlog.count));
            // An alarm from before a reload stands until the new forwarder has tried.
            let outcome = forwarded.as_ref().map_or(Some(Ok(())), |it| it.outcome.clone());
            if let Some(failure) = outcome.map(Result::err) {
                let cause = |is_refusal| {
                    failure.clone().filter(|it| it.is_refusal == is_refusal).map(|it| it.cause)
                };
                self.alarm(step, "forward", "History cannot be forwarded", cause(false));
                self.alarm(step, "station", "This archive must not be forwarded", cause(true));
            }
            for text in forwarded.into_iter().flat_map(|it| it.damage) {
                step.emit(self.event(step, "forward", "damaged").text(text));
            }
            let cause = news.is_overfull.then(|| "the last quarter-hour does not fit".into());
            self.alarm(step, "size", "The archive is over its cap", cause);
        }
        if report.news.is_some() || report.error.is_some() {
            self.alarm(step, "storage", "History cannot be stored", report.error);
        }
        if let Some(lost) = report.lost {
            let text = "Samples and events were lost because the archive's queue was full";
            step.emit(self.event(step, "storage", "lost").value(lost).text(text));
        }
    }

    fn event(&self, step: &Step, condition: &str, kind: &str) -> Event {
        Event::new(step.now(), &self.device, condition, kind)
    }

    /// It stands for as long as it has a cause.
    fn alarm(&mut self, step: &mut Step, condition: &str, text: &str, cause: Option<String>) {
        let change = match (cause, self.alarms.iter().position(|it| it == condition)) {
            (Some(cause), None) => {
                self.alarms.push(condition.into());
                self.event(step, condition, Event::RAISED).text(format!("{text}: {cause}"))
            }
            (None, Some(place)) => {
                self.alarms.remove(place);
                self.event(step, condition, Event::CLEARED).text(text)
            }
            _ => return,
        };
        step.emit(change.priority(Priority::High));
    }
}
