//! Runs a scenario on a plant of its own.

use super::{AlarmState, Condition, Scenario, Step, Timing};
use crate::plant::{Plant, Store};
use crate::project::Project;
use anyhow::{Context, Result};
use leitstand_plugin_api::abi::wire::{Folder, Run};
use leitstand_plugin_api::config::Problems;
use leitstand_plugin_api::{Action, CommandId, Interval, Outcome, SignalId, Time};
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
        let run = Run { data: Folder(data.path().into()), is_virtual: true, live_from: self.start };
        let plant = Plant::start(project.clone(), Store::open(data.path())?, run, self.start)?;
        let mut runner = Runner { plant, project };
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
                    Interval(now.since(self.start)),
                    project.calendar.show(now)
                );
                problems
                    .error(*span, message)
                    .help([when].into_iter().chain(seen).collect::<Vec<_>>().join("\n"));
                break;
            }
        }
        runner.plant.stop()?;
        Ok(runner.plant.now().since(self.start))
    }
}

struct Runner<'a> {
    plant: Plant,
    project: &'a Project,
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
            Step::Expect(condition, timing) => self.expect(condition, *timing),
        }
    }

    /// Runs until `end`, or until `is_over` holds after an instant. Says whether it did.
    fn run_until(&mut self, end: Time, mut is_over: impl FnMut(&Plant) -> bool) -> bool {
        let mut has_time = true;
        while !is_over(&self.plant) {
            if !has_time || self.plant.news.failure.is_some() {
                return false;
            }
            has_time = self.plant.tick(end);
            self.plant.news.events.clear();
        }
        true
    }

    fn command(&mut self, action: &Action) -> Outcome {
        self.plant.request(CommandId(0), action.clone(), "scenario");
        self.run_until(Time::MAX, |plant| !plant.news.outcomes.is_empty());
        self.plant.news.outcomes.pop().map_or(Outcome::TimedOut, |(_, outcome)| outcome)
    }

    fn expect(&mut self, condition: &Condition, timing: Timing) -> Result<(), Failure> {
        let signals: Vec<SignalId> = match condition {
            Condition::Holds(expr) => expr.signals().into(),
            Condition::Alarm { source, .. } => {
                self.project.catalog.find(source).map(|signal| signal.id).into_iter().collect()
            }
        };
        let mut extremes = vec![(f64::INFINITY, f64::NEG_INFINITY); signals.len()];
        let mut holds = |plant: &Plant| {
            for (signal, (low, high)) in signals.iter().zip(&mut extremes) {
                let number = plant.readings()[signal.index()].number().unwrap_or(f64::NAN);
                (*low, *high) = (low.min(number), high.max(number));
            }
            condition.holds(plant)
        };
        let now = self.plant.now();
        let message = match timing {
            Timing::Now if !holds(&self.plant) => "this does not hold".into(),
            Timing::Within(time) if !self.run_until(now + time, &mut holds) => {
                format!("this did not come true within {}", Interval(time))
            }
            Timing::Throughout(time) if self.run_until(now + time, |plant| !holds(plant)) => {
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
        Err((message, condition.describe(&self.plant).into_iter().chain(seen).collect()))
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

impl Condition {
    /// Whether it is listed as active, and as acknowledged.
    fn alarm(&self, plant: &Plant) -> Option<(bool, bool)> {
        let Self::Alarm { source, condition, .. } = self else { return None };
        plant
            .alarms()
            .get(&(source.clone(), condition.clone()))
            .map(|alarm| (alarm.active, alarm.acknowledged))
    }

    fn holds(&self, plant: &Plant) -> bool {
        match self {
            Self::Holds(expr) => expr.eval(plant.readings()).is_true(),
            Self::Alarm { state, .. } => matches!(
                (state, self.alarm(plant)),
                (AlarmState::Active, Some((true, _)))
                    | (AlarmState::Inactive, None | Some((false, _)))
                    | (AlarmState::Unacknowledged, Some((_, false)))
                    | (AlarmState::Acknowledged, Some((_, true)))
            ),
        }
    }

    fn describe(&self, plant: &Plant) -> Option<String> {
        let state = match self.alarm(plant) {
            None => "not listed",
            Some((true, false)) => "active and unacknowledged",
            Some((true, true)) => "active and acknowledged",
            Some((false, _)) => "inactive and unacknowledged",
        };
        matches!(self, Self::Alarm { .. }).then(|| format!("the alarm is {state}"))
    }
}
