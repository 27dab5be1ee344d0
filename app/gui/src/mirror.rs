//! The window's copy of the plant, which each frame reads.

use leitstand_engine::project::{Abilities, Project, Report, with_folders};
use leitstand_engine::station::{DeviceStatus, Update};
use leitstand_plugin_api::{Alarm, Priority, Reading, SignalId, Task, Time};
use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

const READING_TIME: Duration = Duration::from_secs(1);

static REVISIONS: AtomicU64 = AtomicU64::new(0);

pub(crate) struct Mirror {
    pub(crate) now: Time,
    /// When the present run began.
    pub(crate) started: Time,
    /// How far the warm-up has come, until the plant is live.
    pub(crate) warming_up: Option<f32>,
    pub(crate) is_paused: bool,
    /// How many of the plant's seconds pass in a real one.
    pub(crate) speed: f64,
    pub(crate) readings: Vec<Reading>,
    /// Most urgent first.
    pub(crate) alarms: Vec<Arc<Alarm>>,
    /// Those that are shelved, suppressed or out of service, newest first.
    pub(crate) aside: Vec<Arc<Alarm>>,
    /// Changes whenever either list does, and is never the same in two mirrors.
    pub(crate) alarm_revision: u64,
    pub(crate) tasks: Arc<[Task]>,
    pub(crate) devices: Vec<DeviceStatus>,
    pub(crate) abilities: Arc<Abilities>,
    /// Why the project's files, as they are now, are not in use.
    pub(crate) project_errors: Option<Arc<Report>>,
    /// For each source of an alarm and each folder above one.
    badges: HashMap<String, Badge>,
}

/// How an alarm shows beside what it is about.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Badge {
    pub(crate) priority: Priority,
    pub(crate) active: bool,
    pub(crate) acknowledged: bool,
}

impl Badge {
    pub(crate) fn of(alarm: &Alarm) -> Self {
        Self { priority: alarm.priority, active: alarm.active, acknowledged: alarm.acknowledged }
    }

    /// Least for the one that matters most at its source.
    fn rank(self) -> (bool, Priority, bool) {
        (!self.active, self.priority, self.acknowledged)
    }
}

impl Mirror {
    pub(crate) fn new(project: &Project) -> Self {
        Self {
            now: Time::MIN,
            started: Time::MIN,
            warming_up: Some(0.0),
            is_paused: false,
            speed: 1.0,
            readings: vec![Reading::WAITING; project.catalog.len()],
            alarms: Vec::new(),
            aside: Vec::new(),
            alarm_revision: REVISIONS.fetch_add(1, Ordering::Relaxed),
            tasks: Arc::default(),
            devices: Vec::new(),
            abilities: project.abilities.clone(),
            project_errors: None,
            badges: HashMap::new(),
        }
    }

    /// Takes from an update what it mirrors.
    pub(crate) fn apply(&mut self, update: &mut Update) {
        (self.now, self.started, self.speed) = (update.now, update.started, update.speed);
        (self.warming_up, self.is_paused) = (update.warming_up, update.is_paused);
        if let Some(edition) = &update.edition {
            self.readings = vec![Reading::WAITING; edition.project.catalog.len()];
        }
        self.project_errors = update.project_errors.take();
        self.abilities = update.abilities.clone();
        self.devices = std::mem::take(&mut update.devices);
        for (signal, reading) in update.readings.drain(..) {
            self.readings[signal.index()] = reading;
        }
        self.tasks = update.tasks.clone();
        if let Some(alarms) = update.alarms.take() {
            self.set_alarms(alarms);
        }
    }

    /// Takes from the present all that has no past: the state of the program, not of the plant.
    pub(crate) fn borrow_from(&mut self, present: &Self) {
        (self.started, self.warming_up, self.is_paused) =
            (present.started, present.warming_up, present.is_paused);
        self.tasks = present.tasks.clone();
        self.devices = present.devices.clone();
        self.abilities = present.abilities.clone();
        self.project_errors = present.project_errors.clone();
    }

    pub(crate) fn set_alarms(&mut self, alarms: Vec<Arc<Alarm>>) {
        let (mut aside, mut alarms): (Vec<_>, Vec<_>) =
            alarms.into_iter().partition(|it| it.aside.is_some());
        aside.sort_by_key(|alarm| Reverse(alarm.since));
        alarms.sort_by_key(|alarm| alarm.urgency());
        self.badges.clear();
        for alarm in &alarms {
            let (source, new) = (&alarm.source, Badge::of(alarm));
            for name in with_folders(source) {
                match self.badges.get_mut(name) {
                    Some(badge) => *badge = std::cmp::min_by_key(*badge, new, |badge| badge.rank()),
                    None => _ = self.badges.insert(name.into(), new),
                }
            }
        }
        (self.alarms, self.aside) = (alarms, aside);
        self.alarm_revision = REVISIONS.fetch_add(1, Ordering::Relaxed);
    }

    /// The priority with which the horn sounds, if it does.
    pub(crate) fn horn(&self) -> Option<Priority> {
        let waiting = self.alarms.iter().take_while(|alarm| !alarm.acknowledged);
        waiting.filter(|alarm| alarm.sounds).map(|alarm| alarm.priority).min()
    }

    /// Whether nobody can have read it yet.
    pub(crate) fn is_new(&self, alarm: &Alarm) -> bool {
        !self.is_paused
            && (alarm.since..alarm.since + READING_TIME.mul_f64(self.speed)).contains(&self.now)
    }

    pub(crate) fn alarm(&self, source: &str, condition: &str) -> Option<&Arc<Alarm>> {
        self.alarms
            .iter()
            .chain(&self.aside)
            .find(|it| it.source == source && it.condition == condition)
    }

    pub(crate) fn reading(&self, signal: SignalId) -> &Reading {
        &self.readings[signal.index()]
    }

    /// The most urgent alarm of a signal, or of anything in a folder.
    pub(crate) fn badge(&self, name: &str) -> Option<Badge> {
        self.badges.get(name).copied()
    }

    /// The most urgent alarm of any of the names.
    pub(crate) fn badge_of_any<'a>(&self, names: impl Iterator<Item = &'a str>) -> Option<Badge> {
        if self.badges.is_empty() {
            return None;
        }
        names.filter_map(|name| self.badge(name)).min_by_key(|badge| badge.rank())
    }
}
