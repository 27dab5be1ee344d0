//! Reads one moment of the plant from the archive.

use super::replay::Replay;
use crate::link::Progress;
use leitstand_engine::project::Project;
use leitstand_plugin_api::history::History;
use leitstand_plugin_api::{Alarm, Quality, Reading, Reason, Result, Sample, SignalInfo, Time};
use std::ops::{ControlFlow, Range};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

pub(super) const INSTANT: Duration = Duration::from_nanos(1);
/// A large plant is read in parts of so many signals, between which it can be broken off.
const AT_ONCE: usize = 10_000;

pub(super) struct Question {
    pub(super) project: Arc<Project>,
    pub(super) moment: Time,
    /// When the present run began.
    pub(super) started: Time,
    pub(super) replay: Arc<Mutex<Replay>>,
}

pub(super) struct Scene {
    /// Earlier than the one asked for, if the archive does not have that yet.
    pub(super) moment: Time,
    pub(super) readings: Vec<Reading>,
    pub(super) alarms: Vec<Arc<Alarm>>,
    pub(super) setting: Setting,
}

/// What the time bar shows round a scene.
#[derive(Default)]
pub(super) struct Setting {
    /// All that have data.
    pub(super) periods: Vec<(Time, Time)>,
    pub(super) was_running: bool,
    /// The times of the journal's nearest lines.
    pub(super) previous: Option<Time>,
    pub(super) next: Option<Time>,
    /// What the archive lacks of the moment.
    pub(super) warning: Option<String>,
}

impl Scene {
    pub(super) fn blank(moment: Time, project: &Project) -> Self {
        let readings = vec![Reading::WAITING; project.catalog.len()];
        Self { moment, readings, alarms: Vec::new(), setting: Setting::default() }
    }
}

impl Question {
    pub(super) fn answer(&self, history: &mut dyn History, progress: &Progress) -> Result<Scene> {
        let runs = history.periods(false)?;
        let run_at = |time| runs.iter().find(|(start, end)| (start..=end).contains(&&time));
        let archived = run_at(self.started).map_or(Time::MAX, |(_, end)| *end);
        let moment = self.moment.min(archived);
        let was_running = run_at(moment).is_some();

        history.warnings()?;
        let readings = self.readings(history, (moment, was_running), progress)?;
        // This only asks whether the journal still reaches back so far.
        first_line(history, moment..moment, None)?;
        let warning = history.warnings()?.into_iter().next();

        let mut replay = self.replay.lock().unwrap_or_else(PoisonError::into_inner);
        let alarms = match was_running {
            true => replay.alarms_at(history, moment, progress)?,
            false => Vec::new(),
        };
        let setting = Setting {
            periods: history.periods(true)?,
            was_running,
            previous: first_line(history, Time::MIN..moment, Some(1))?,
            next: first_line(history, moment + INSTANT..Time::MAX, None)?,
            warning,
        };
        Ok(Scene { moment, readings, alarms, setting })
    }

    fn readings(
        &self,
        history: &mut dyn History,
        (moment, was_running): (Time, bool),
        progress: &Progress,
    ) -> Result<Vec<Reading>> {
        let catalog = &self.project.catalog;
        let names: Vec<_> = catalog.names().map(String::from).collect();
        let mut held = vec![None; names.len()];
        for first in (0..names.len()).step_by(AT_ONCE) {
            if progress.tell(first as f32 / names.len() as f32).is_break() {
                return Err("it was broken off".into());
            }
            let part = &names[first..names.len().min(first + AT_ONCE)];
            for sample in &history.moment(part, moment)? {
                if let Some(signal) = catalog.get(first + sample.signal().index()) {
                    held[signal.id.index()] = Some(reading_of(signal, sample));
                }
            }
        }
        let stored = if held.contains(&None) { history.signals()? } else { Vec::new() };
        let lacking = |reason| Reading { value: None, quality: Quality::bad(reason), time: moment };
        let reading = |(held, name): (Option<Reading>, &String)| match held {
            Some(held) => held,
            None if !was_running => lacking(Reason::SUSPENDED),
            None if stored.binary_search(name).is_ok() => Reading::WAITING,
            None => lacking(Reason::REMOVED),
        };
        Ok(held.into_iter().zip(&names).map(reading).collect())
    }
}

/// The signal may have had another type then.
fn reading_of(signal: &SignalInfo, sample: Sample<'_>) -> Reading {
    let value = sample.value().map(|value| value.convert(signal.ty));
    let quality = match value {
        Some(None) => Quality::bad(Reason::WRONG_TYPE),
        _ => sample.quality(),
    };
    Reading { value: value.flatten(), quality, time: sample.time() }
}

/// The time of the first line in `period`, or of the first of its `latest` lines.
fn first_line(
    history: &mut dyn History,
    period: Range<Time>,
    latest: Option<u32>,
) -> Result<Option<Time>> {
    let mut time = None;
    history.events(period, latest, &mut |line| {
        time = Some(line.time);
        ControlFlow::Break(())
    })?;
    Ok(time)
}
