//! Runs a scenario on a plant of its own.

use super::{AlarmState, Condition, Line, Scenario, Step, Timing};
use crate::plant::{Plant, Store};
use crate::project::Project;
use anyhow::{Context, Result};
use leitstand_plugin_api::abi::wire::{Folder, Run};
use leitstand_plugin_api::config::Problems;
use leitstand_plugin_api::{
    Action, Alarm, Aside, CommandId, Event, Interval, Outcome, SignalId, Time, Value,
};
use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

/// Why a step failed, and what was seen.
type Failure = (String, Vec<String>);

impl Scenario {
    /// Runs up to the first step that fails, and reports that to `problems`. Returns how much
    /// of the plant's time has passed. The plant's data goes to a temporary folder.
    pub fn run(&self, project: &Arc<Project>, problems: &mut Problems) -> Result<Duration> {
        let data = tempfile::TempDir::with_prefix("leitstand-")
            .context("cannot create a temporary folder")?;
        let plant = start(project, data.path(), self.start)?;
        let sources = self.steps.iter().filter_map(|(_, step)| match step {
            Step::Expect(Condition::Journal(line, _), _) => {
                Some((line.source.as_str(), Vec::new()))
            }
            _ => None,
        });
        let mut runner = Runner { plant, project, data: data.path(), journal: sources.collect() };
        let mut has_failed = false;
        for (span, step) in &self.steps {
            let result = runner.step(step);
            let result = runner
                .plant
                .news
                .failure
                .clone()
                .map_or(result, |failure| Err((failure, Vec::new())));
            if let Err((message, seen)) = result {
                let now = runner.plant.now();
                let when = format!(
                    "{} into the scenario, at {}",
                    roughly(now.since(self.start)),
                    project.calendar.show(now)
                );
                let alarms = runner.device_alarms().map(tell);
                let help = Vec::from_iter([when].into_iter().chain(seen).chain(alarms));
                problems.error(*span, message).help(help.join("\n"));
                has_failed = true;
                break;
            }
        }
        if let Some((span, _)) = self.steps.last().filter(|_| !has_failed) {
            for alarm in runner.device_alarms().filter(|it| !self.asks_about(&it.source)) {
                problems.warning(*span, format!("at the end, {}", tell(alarm)));
            }
        }
        runner.plant.stop()?;
        Ok(roughly(runner.plant.now().since(self.start)).0)
    }

    fn asks_about(&self, device: &str) -> bool {
        self.steps.iter().any(|(_, step)| match step {
            Step::Expect(Condition::Alarm { source, .. }, _) => source == device,
            Step::Expect(Condition::Journal(line, _), _) => line.source.as_str() == device,
            _ => false,
        })
    }
}

fn tell(Alarm { source, condition, text, .. }: &Alarm) -> String {
    format!("the alarm {source},{condition} stands: {text}")
}

fn start(project: &Arc<Project>, data: &Path, now: Time) -> Result<Plant> {
    let run =
        Run { data: Folder(data.into()), is_virtual: true, is_read_only: false, live_from: now };
    Plant::start(project.clone(), Store::open(data)?, run, now)
}

struct Runner<'a> {
    plant: Plant,
    project: &'a Arc<Project>,
    data: &'a Path,
    /// The lines of the sources that any step asks about.
    journal: HashMap<&'a str, Vec<Event>>,
}

impl Runner<'_> {
    fn step(&mut self, step: &Step) -> Result<(), Failure> {
        match step {
            Step::Command { action, is_refused } => match (self.command(action), is_refused) {
                (Outcome::Done, false) | (Outcome::Refused(_), true) => Ok(()),
                (outcome, false) => {
                    Err((format!("the command was not carried out: {outcome}"), Vec::new()))
                }
                (outcome, true) => {
                    Err((format!("the command was not refused: {outcome}"), Vec::new()))
                }
            },
            Step::Wait(duration) => {
                self.run_until(self.plant.now() + *duration, |_| false);
                Ok(())
            }
            Step::Restart(pause) => {
                self.restart(*pause).map_err(|error| (format!("{error:#}"), Vec::new()))
            }
            Step::Expect(condition, timing) => self.expect(condition, *timing),
        }
    }

    fn restart(&mut self, pause: Duration) -> Result<()> {
        self.plant.stop()?;
        self.read_journal();
        self.plant = start(self.project, self.data, self.plant.now() + pause)?;
        Ok(())
    }

    fn read_journal(&mut self) {
        for event in self.plant.news.events.drain(..) {
            if let Some(lines) = self.journal.get_mut(event.source.as_str()) {
                lines.push(event);
            }
        }
    }

    /// Runs until `end`, or until `is_over` holds after an instant. Says whether it did.
    fn run_until(&mut self, end: Time, mut is_over: impl FnMut(&Self) -> bool) -> bool {
        let mut has_time = true;
        loop {
            self.read_journal();
            if is_over(self) {
                return true;
            }
            if !has_time || self.plant.news.failure.is_some() {
                return false;
            }
            has_time = self.plant.tick(end);
        }
    }

    fn command(&mut self, action: &Action) -> Outcome {
        self.plant.request(
            CommandId(0),
            action.clone(),
            &crate::access::Person::trusted("scenario"),
        );
        self.run_until(Time::MAX, |runner| !runner.plant.news.outcomes.is_empty());
        self.plant.news.outcomes.pop().map_or(Outcome::TimedOut, |(_, outcome)| outcome)
    }

    fn expect(&mut self, condition: &Condition, timing: Timing) -> Result<(), Failure> {
        let signals: Vec<SignalId> = match condition {
            Condition::Holds(expr) => expr.signals().into(),
            Condition::Alarm { source, .. } => {
                self.project.catalog.find(source).map(|signal| signal.id).into_iter().collect()
            }
            Condition::Journal(..) => Vec::new(),
        };
        let mut extremes = vec![(f64::INFINITY, f64::NEG_INFINITY); signals.len()];
        let mut holds = |runner: &Self| {
            for (signal, (low, high)) in signals.iter().zip(&mut extremes) {
                let number = runner.plant.readings()[signal.index()].number().unwrap_or(f64::NAN);
                (*low, *high) = (low.min(number), high.max(number));
            }
            runner.holds(condition)
        };
        let now = self.plant.now();
        self.read_journal();
        let message = match timing {
            Timing::Now if !holds(self) => "this does not hold".into(),
            Timing::Within(time) if !self.run_until(now + time, &mut holds) => {
                format!("this did not come true within {}", Interval(time))
            }
            Timing::Throughout(time) if self.run_until(now + time, |runner| !holds(runner)) => {
                format!(
                    "this held for only {} of {}",
                    Interval(self.plant.now().since(now)),
                    Interval(time)
                )
            }
            _ => return Ok(()),
        };
        let seen =
            signals.iter().zip(extremes).map(|(signal, extremes)| self.describe(*signal, extremes));
        Err((message, self.findings(condition).into_iter().chain(seen).collect()))
    }

    fn describe(&self, signal: SignalId, (low, high): (f64, f64)) -> String {
        let (info, reading) =
            (&self.project.catalog[signal.index()], &self.plant.readings()[signal.index()]);
        let value = reading.value.as_ref().map_or("nothing".into(), |value| {
            format!(
                "{value} {}",
                info.state(value).map_or(info.unit.clone(), |state| format!("({state})"))
            )
        });
        let course = if low < high && info.ty.is_number() {
            format!("; it was between {low} and {high}")
        } else {
            String::new()
        };
        format!("{} = {}, {}{course}", info.name, value.trim_end(), reading.quality)
    }
}

impl Runner<'_> {
    fn alarm(&self, source: &str, condition: &str) -> Option<&Alarm> {
        self.plant.alarms().get(&(source.into(), condition.into())).map(Arc::as_ref)
    }

    /// Those that stand, such as for a task that has died. They are often why a step fails.
    fn device_alarms(&self) -> impl Iterator<Item = &Alarm> {
        let is_of_device =
            |it: &&Alarm| self.project.devices.iter().any(|device| device.name() == it.source);
        self.plant.alarms().values().map(Arc::as_ref).filter(|it| it.active).filter(is_of_device)
    }

    fn lines(&self, line: &Line) -> &[Event] {
        self.journal.get(line.source.as_str()).map_or(&[], Vec::as_slice)
    }

    fn holds(&self, condition: &Condition) -> bool {
        match condition {
            Condition::Holds(expr) => expr.eval(self.plant.readings()).is_true(),
            Condition::Alarm { source, condition, state } => self
                .alarm(source, condition)
                .map_or(*state == AlarmState::Inactive, |it| state.fits(it)),
            Condition::Journal(line, count) => {
                let found = self.lines(line).iter().filter(|event| line.fits(event)).count();
                count.map_or(found > 0, |count| found == count)
            }
        }
    }

    /// What there is instead of what was expected.
    fn findings(&self, condition: &Condition) -> Vec<String> {
        match condition {
            Condition::Holds(_) => Vec::new(),
            Condition::Alarm { source, condition, .. } => {
                let state = self.alarm(source, condition).map_or("not listed", Alarm::state);
                vec![format!("the alarm is {state}")]
            }
            Condition::Journal(line, _) => {
                let lines = self.lines(line);
                let found = lines.iter().filter(|event| line.fits(event)).count();
                let last = lines[lines.len().saturating_sub(5)..].iter();
                let last = last
                    .map(|it| format!("{} {} {}: {}", it.condition, it.kind, it.value, it.text));
                [format!("{found} of the {} lines of this source fit", lines.len())]
                    .into_iter()
                    .chain(last)
                    .collect()
            }
        }
    }
}

impl AlarmState {
    fn fits(self, alarm: &Alarm) -> bool {
        let is_in_view = alarm.active && alarm.aside.is_none();
        match self {
            Self::Active => is_in_view,
            Self::Inactive => !is_in_view,
            Self::Unacknowledged => !alarm.acknowledged,
            Self::Acknowledged => is_in_view && alarm.acknowledged,
            Self::Returned => !alarm.active && !alarm.acknowledged,
            Self::Sounding => alarm.sounds,
            Self::Shelved => matches!(alarm.aside, Some(Aside::Shelved(_))),
            Self::Suppressed => alarm.aside == Some(Aside::Suppressed),
            Self::Disabled => alarm.aside == Some(Aside::OutOfService),
        }
    }
}

impl Line {
    fn fits(&self, event: &Event) -> bool {
        let is_value = |value: &Value| {
            value.to_string() == event.value
                || value.number().is_some_and(|it| event.value.parse() == Ok(it))
        };
        self.condition.as_ref().is_none_or(|it| *it == event.condition)
            && self.event.as_ref().is_none_or(|it| *it == event.kind)
            && self.value.as_ref().is_none_or(is_value)
            && self.text.as_ref().is_none_or(|it| event.text.contains(it))
    }
}

/// To the millisecond: a simulated line leaves the clock at any nanosecond.
fn roughly(time: Duration) -> Interval {
    Interval(time - Duration::from_nanos((time.subsec_nanos() % 1_000_000).into()))
}
