//! Decides at what time a run begins, so that it does not write over the recorded past.

use super::Settings;
use crate::clock::VIRTUAL_START;
use crate::plant::Store;
use crate::plugins::Plugins;
use crate::project::{Project, open_history};
use anyhow::{Error, Result};
use leitstand_plugin_api::Time;
use std::time::Duration;

pub(super) struct Beginning {
    /// Earlier than `live_from` if there is a warm-up.
    pub(super) started: Time,
    pub(super) live_from: Time,
    /// A recorded period that the run will enter.
    pub(super) overlap: Option<(Time, Time)>,
}

impl Beginning {
    /// `now` is the real clock's time, unless the run is virtual.
    pub(super) fn find(
        project: &Project,
        plugins: &Plugins,
        settings: &Settings,
        now: Option<Time>,
        store: &Store,
    ) -> Result<Self> {
        let (mut runs, mut recorded) = (Vec::new(), Vec::new());
        if plugins.list().iter().any(|plugin| plugin.manifest.history) {
            let mut history = open_history(plugins, &settings.data)?;
            runs = history.periods(false).map_err(Error::from_boxed)?;
            recorded = history.periods(true).map_err(Error::from_boxed)?;
        }
        let resumed = || {
            let last = runs.iter().find(|(start, end)| (*start..=*end).contains(&VIRTUAL_START));
            last.map_or(VIRTUAL_START, |(_, end)| *end)
        };
        // A simulation that was sped up goes on from where it has got to.
        let reached = runs.last().map(|(_, end)| *end + Duration::from_millis(1));
        let ahead = reached.filter(|_| store.has_been_ahead() && project.is_simulated());
        let now = now.map(|now| whole_milliseconds(now.max(ahead.unwrap_or(now))));
        let live_from = settings.start.or(now).unwrap_or_else(resumed);
        let first_within =
            |from, to| recorded.iter().copied().find(|(start, end)| *start <= to && *end > from);

        let cold = live_from - project.warm_up;
        let warms_up =
            settings.warm_up && !store.has_been_live() && first_within(cold, live_from).is_none();
        // A virtual run without an end stops when it has nothing left to do, which is not known.
        let unknown = if settings.is_virtual { live_from } else { Time::MAX };
        let end = settings.duration.map_or(unknown, |duration| live_from + duration);
        Ok(Self {
            started: if warms_up { cold } else { live_from },
            live_from,
            overlap: first_within(live_from, end),
        })
    }
}

/// They read better, and compress better.
fn whole_milliseconds(time: Time) -> Time {
    time - Duration::from_nanos(time.nanos().rem_euclid(1_000_000).cast_unsigned())
}
