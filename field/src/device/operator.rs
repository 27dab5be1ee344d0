//! A device's panel and its console commands.

use super::{Device, LINK, Link};
use crate::report::Report;
use leitstand_plugin_api::config::Problems;
use leitstand_plugin_api::panel::{Panel, Tone};
use leitstand_plugin_api::{ConsoleCall, Result, Step};

const MOST_FAULTS: usize = 50;

impl<O: Send + 'static> Device<O> {
    pub(super) fn state(&self) -> String {
        let peer = &self.peer;
        match &self.link {
            Link::Down(cause) => format!("Offline: {cause}"),
            _ if self.stand_in.is_some() => format!("Simulated, in place of {peer}"),
            Link::Until(_) => "Waits for the end of the warm-up".into(),
            Link::Connecting => format!("Connecting: {peer}"),
            Link::Up(_) => format!("Online: {peer}"),
        }
    }

    fn troubles(&self) -> impl Iterator<Item = String> {
        let parts = self.alarms.iter().filter(|(condition, _)| *condition != LINK);
        parts.map(|(condition, cause)| format!("{}: {cause}", condition.replace('.', " ")))
    }

    pub fn panel(&self, panel: &mut Panel) {
        let is_down = matches!(self.link, Link::Down(_));
        panel.row(|row| {
            let tone = if is_down { Tone::Error } else { Tone::Accent };
            row.lamp("", is_down || self.is_online()).tone(tone);
            row.text(self.state()).tone(if is_down { tone } else { Tone::Normal });
        });
        if self.stand_in.is_some() {
            let name = &self.name;
            let advice = format!(
                "Nothing is connected on the virtual clock. Signals follow their `simulate`, or a scenario's `{name} set SIGNAL VALUE`."
            );
            panel.text(advice).tone(Tone::Weak);
            return;
        }
        self.troubles().for_each(|trouble| _ = panel.text(trouble).tone(Tone::Error));
        self.monitor.describe_counts(panel);
        let faults = &self.signals.faults;
        if !faults.is_empty() {
            panel.heading(format!("Signals with a fault: {}", faults.len()));
            let rows = faults.iter().take(MOST_FAULTS).map(|(point, (since, cause))| {
                [
                    self.points()[*point].signal.name.clone(),
                    self.monitor.clock(*since, "%F %T"),
                    cause.to_string(),
                ]
            });
            panel.table(["Signal", "Since", "Cause"], rows);
        }
        self.monitor.describe_traffic(panel);
    }

    /// Runs one of the [common commands](crate::COMMANDS).
    pub fn console(&mut self, call: &ConsoleCall, step: &mut Step) -> Result {
        if call.name == "link" {
            let counts =
                self.monitor.counts().into_iter().map(|(name, count)| format!("{name}: {count}"));
            let faults = self.signals.faults.iter().take(MOST_FAULTS);
            let faults = faults.map(|(point, (_, cause))| {
                format!("{}: {cause}", self.points()[*point].signal.name)
            });
            let lines = [self.state()].into_iter().chain(self.troubles()).chain(counts);
            step.print(
                lines.chain(self.monitor.last_error()).chain(faults).collect::<Vec<_>>().join("\n"),
            );
            return Ok(());
        }
        let points = &self.signals.points;
        let stand_in = self
            .stand_in
            .as_mut()
            .ok_or("that is for the virtual clock, and this device is real")?;
        match (call.name.as_str(), &call.arguments[..]) {
            ("set", [name, words @ ..]) if !words.is_empty() => {
                let names = points.iter().map(|point| point.signal.name.as_str());
                let index = names.clone().position(|it| it == name).ok_or_else(|| {
                    let help = Problems::suggest(name, names).map(|it| format!("; {it}"));
                    format!("this device has no signal `{name}`{}", help.unwrap_or_default())
                })?;
                stand_in.enter(index, &points[index], &words.join(" "))?;
            }
            ("offline", []) => self.take(step, Report::Down("the link is cut".into())),
            ("online", []) => {
                (0..points.len()).for_each(|point| stand_in.repeat(point));
                self.take(step, Report::Up(0));
            }
            _ => return Err("expected `set SIGNAL VALUE`, `offline` or `online`".into()),
        }
        Ok(())
    }
}
