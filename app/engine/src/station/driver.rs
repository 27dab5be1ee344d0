//! The engine's thread: moves the plant's clock, takes orders and sends updates.

use super::beginning::Beginning;
use super::outbox::{Outbox, PACE};
use super::{Order, Settings, Update};
use crate::access::Gate;
use crate::clock::{RealClock, Stopwatch};
use crate::plant::{Plant, Pulse, Store, names_signal};
use crate::plugins::Plugins;
use crate::project::{Project, Report};
use anyhow::{Result, ensure};
use crossbeam_channel::{Receiver, select};
use leitstand_plugin_api::abi::wire::{Folder, Run};
use leitstand_plugin_api::{Interval, Outcome, Time};
use std::sync::Arc;
use std::time::Duration;

/// A plant that is further behind the real clock skips ahead instead of catching up.
const MOST_LAG: Duration = Duration::from_secs(5);

pub(super) struct Driver {
    pub(super) plant: Plant,
    pub(super) gate: Gate,
    /// `None` in a virtual run.
    pub(super) clock: Option<RealClock>,
    /// Whether it has left the system's time, as only a simulated plant may.
    pub(super) is_paced: bool,
    started: Time,
    /// The end of the warm-up, while that lasts.
    pub(super) warm_until: Option<Time>,
    pub(super) pause_at: Time,
    is_paused: bool,
    orders: Receiver<Order>,
    orders_done: u64,
    outbox: Outbox,
    project_errors: Option<Arc<Report>>,
}

impl Driver {
    pub(super) fn start(
        project: Arc<Project>,
        plugins: &Plugins,
        settings: &Settings,
        orders: Receiver<Order>,
        outbox: Outbox,
    ) -> Result<Self> {
        let store = Store::open(&settings.data)?;
        ensure!(
            !(settings.spares_real_data && store.has_been_live() && !project.is_simulated()),
            "{} has the data of the real plant, and a virtual run would mix made-up history, \
             counts and alarm states into it; give it a folder with `--data DIR`",
            settings.data.display()
        );
        let mut clock = (!settings.is_virtual).then(|| RealClock::new(settings.start));
        let now = clock.as_mut().map(RealClock::now);
        let Beginning { started, live_from, overlap } =
            Beginning::find(&project, plugins, settings, now, &store)?;
        let is_paced = settings.start.is_none() && now.is_some_and(|now| live_from > now);
        if is_paced {
            clock = Some(RealClock::paced(live_from, 1.0));
        }
        if clock.is_some() {
            store.note_live();
        }
        let run = Run {
            data: Folder(settings.data.clone()),
            is_virtual: settings.is_virtual,
            is_read_only: settings.is_read_only,
            live_from,
        };
        let gate = Gate::new(project.clone());
        let mut plant = Plant::start(project, store, run, started)?;
        plant.gate = Some(gate.clone());
        if let Some((start, end)) = overlap {
            plant.report(
                "run",
                "warned",
                format!("The archive has data from {start} to {end} already; this run adds to it"),
            );
        }
        plant.waits_for_changes = settings.is_virtual || started < live_from;
        Ok(Self {
            plant,
            gate,
            clock,
            is_paced,
            started,
            warm_until: (started < live_from).then_some(live_from),
            pause_at: settings.duration.map_or(Time::MAX, |duration| live_from + duration),
            is_paused: false,
            orders,
            orders_done: 0,
            outbox,
            project_errors: None,
        })
    }

    pub(super) fn pulse(&self) -> Arc<Pulse> {
        self.plant.pulse.clone()
    }

    /// Runs until it is told to stop, and returns the last update.
    pub(super) fn run(mut self) -> Result<Update> {
        loop {
            self.end_pace_for_real_devices();
            self.journal_users();
            let rest = self.work();
            if self.outbox.is_due(&mut self.plant) {
                let update = self.take_update();
                self.outbox.send(update);
            }
            let order = select! {
                recv(self.orders) -> order => Some(order.unwrap_or(Order::Stop)),
                recv(self.plant.doorbell()) -> _ => None,
                default(rest.min(self.outbox.rest())) => continue,
            };
            self.catch_up();
            self.journal_users();
            match order {
                None => {
                    self.plant.advance_to(self.plant.now());
                    self.outbox.is_stirred = true;
                }
                Some(Order::Stop) => return self.plant.stop().map(|()| self.take_update()),
                Some(order) => self.obey(order),
            }
        }
    }

    fn journal_users(&mut self) {
        self.gate.take_lines().into_iter().for_each(|line| self.plant.note(line));
    }

    fn obey(&mut self, order: Order) {
        self.outbox.hurry();
        self.orders_done += u64::from(order.is_from_owner());
        match order {
            // Its number may stand for another signal by now.
            Order::Command { id, action, revision, .. }
                if revision != self.plant.revision && names_signal(&action) =>
            {
                let refused = Outcome::Refused("the project has just changed".into());
                self.plant.news.outcomes.push((id, refused));
            }
            Order::Command { id, action, person, .. } => self.plant.request(id, action, &person),
            Order::Override { id, signal, wanted, person } => {
                self.plant.request_override(id, &signal, wanted, &person)
            }
            Order::Speed { id, speed, person } => {
                let outcome = self.request_speed(speed, &person);
                self.plant.news.outcomes.push((id, outcome));
            }
            Order::Tap { signals, revision } if revision == self.plant.revision => {
                self.plant.set_tapped(&signals)
            }
            Order::Watch(panels) => self.outbox.watch(panels),
            Order::Inspect(signal) => self.outbox.inspected = signal,
            Order::Resume(duration) => {
                (self.pause_at, self.is_paused) = (self.plant.now() + duration, false)
            }
            Order::Note(event) => self.plant.note(*event),
            Order::Change(change) => self.plant.change(*change),
            Order::Reload => self.plant.reload_all(),
            Order::Judge { file, name, rejection } => {
                self.plant.judge_build(&file, name.as_deref(), rejection)
            }
            Order::Project(errors) => {
                if let Some(errors) = &errors {
                    let text = format!("The edited project is not used: {}", errors.headline());
                    self.plant.report("project", "rejected", text);
                }
                self.project_errors = errors.map(Arc::new);
            }
            Order::Tap { .. } | Order::Look | Order::Stop => {}
        }
    }

    /// Does what is due for a short while, and says how long nothing more will be.
    fn work(&mut self) -> Duration {
        if self.is_paused {
            return Duration::MAX;
        }
        if let Some(end) = self.warm_until {
            // The real clock has moved on meanwhile, and the plant must not skip that time.
            let end = self.clock.as_mut().map_or(end, RealClock::now);
            if self.run_virtually(end) {
                self.warm_until = None;
                // Whoever looks at the plant next finds all of its past in the history.
                self.plant.flush();
                self.plant.waits_for_changes = self.clock.is_none();
            }
        } else if self.clock.is_some() {
            return self.catch_up();
        } else if self.run_virtually(self.pause_at) || self.must_give_up() {
            self.is_paused = true;
            self.plant.flush();
            self.outbox.hurry();
        }
        Duration::ZERO
    }

    /// Says whether `end` was reached.
    pub(super) fn run_virtually(&mut self, end: Time) -> bool {
        self.outbox.has_news = true;
        let working = Stopwatch::start();
        while working.elapsed() < PACE {
            if !self.plant.tick(end) {
                return true;
            }
            if self.clock.is_none() && self.warm_until.is_none() && self.must_give_up() {
                break;
            }
        }
        false
    }

    /// A virtual run would be pointless without its history, and without an end it would
    /// restart a failed device for ever.
    fn must_give_up(&self) -> bool {
        self.plant.news.failure.is_some()
            && (self.pause_at == Time::MAX || self.plant.is_history_down())
    }

    /// Brings a live plant up to the real clock, each step at the time for which it was asked.
    /// Says how long it is until the next.
    fn catch_up(&mut self) -> Duration {
        let Some(clock) =
            self.clock.as_mut().filter(|_| self.warm_until.is_none() && !self.is_paused)
        else {
            return Duration::ZERO;
        };
        let now = clock.now().min(self.pause_at);
        if clock.speed() != 1.0 {
            return self.keep_pace(now);
        }
        let working = Stopwatch::start();
        while self.plant.next_due() <= now {
            if working.elapsed() > PACE {
                return Duration::ZERO;
            }
            let due = self.plant.next_due();
            if now.since(due) > MOST_LAG {
                self.plant.skip_to(now)
            } else {
                self.plant.advance_to(due)
            }
            self.plant.note_lag(now.since(due) + working.elapsed(), clock.lead());
            self.outbox.is_stirred = true;
        }
        self.plant.advance_to(now);
        if let Some(lead) = clock.take_setback() {
            let lead = Interval(Duration::from_secs(lead.as_secs_f64().round() as u64));
            let text = format!(
                "The system's clock was set back. The plant's is {lead} ahead, and runs {:.1} % slower until they agree",
                (1.0 - crate::clock::SLOWED) * 100.0
            );
            self.plant.report("clock", "warned", text);
        }
        self.is_paused = now == self.pause_at;
        if self.is_paused {
            self.outbox.hurry();
        }
        clock.until(self.plant.next_due().min(self.pause_at))
    }

    fn take_update(&mut self) -> Update {
        let done = |end: Time| {
            self.plant.now().since(self.started).div_duration_f32(end.since(self.started)).min(1.0)
        };
        Update {
            started: self.started,
            warming_up: self.warm_until.map(done),
            is_paused: self.is_paused || self.speed() == 0.0,
            orders_done: self.orders_done,
            project_errors: self.project_errors.clone(),
            speed: self.speed(),
            ..self.outbox.take(&mut self.plant)
        }
    }
}
