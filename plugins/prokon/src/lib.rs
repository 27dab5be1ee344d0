//! `prokon`: checks measured values against their limits, and keeps the plant's alarm list.
//!
//! It is named after the Siemens system of 1981 that it follows. The checks only emit events;
//! the list is kept from the events of all plugins alike, its own among them.

mod alarms;
mod config;
mod watch;

use alarms::AlarmList;
use leitstand_plugin_api::config::Empty;
use leitstand_plugin_api::{Action, Alarm, Batch, Event, Manifest, Outcome, Plugin, Result, Setup};
use leitstand_plugin_api::{Samples, Start, Step, Stop, export_plugin};
use serde::{Deserialize, Serialize};
use watch::Watch;

const SNAPSHOT: u32 = 1;

struct Prokon {
    /// Indexed by signal.
    watches: Vec<Option<Box<Watch>>>,
    alarms: AlarmList,
    /// Dealt with in the first step.
    inheritance: Option<Inheritance>,
}

/// What a change of the project may have left to do.
struct Inheritance {
    /// To be held against limits that may have moved.
    latest: Batch,
    /// The alarms of checks that are gone.
    orphans: Vec<Alarm>,
}

#[derive(Default, Serialize, Deserialize)]
struct Snapshot {
    /// Signal and condition of each check that is violated.
    violated: std::collections::BTreeSet<(String, String)>,
    alarms: Vec<Alarm>,
}

impl Plugin for Prokon {
    fn manifest() -> Manifest {
        Manifest::new("prokon", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
            .always_runs()
            .serves_alarms()
            .signal_key(config::LIMITS)
            .signal_key(config::ALARM)
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        setup.config::<Empty>();
        setup.subscribe_events();
        let mut watches: Vec<Option<Box<Watch>>> = Vec::new();
        for binding in setup.keyed().iter() {
            let signal = &binding.signal;
            let checks = config::checks(setup, binding).unwrap_or_default();
            setup.subscribe(signal.id);
            checks.iter().for_each(|check| setup.declare_alarm(signal.id, check.condition));
            watches.resize_with(watches.len().max(signal.id.index() + 1), || None);
            watches[signal.id.index()]
                .get_or_insert_with(|| Box::new(Watch::new(signal)))
                .checks
                .extend(checks);
        }
        Some(Self { watches, alarms: AlarmList::default(), inheritance: None })
    }

    fn start(&mut self, start: &Start) -> Result {
        let Snapshot { mut violated, alarms } = start.restore(SNAPSHOT)?.unwrap_or_default();
        for watch in self.watches.iter_mut().flatten() {
            for check in &mut watch.checks {
                check.violated = violated.remove(&(watch.name.clone(), check.condition.into()));
            }
        }
        let is_orphan = |it: &&Alarm| violated.contains(&(it.source.clone(), it.condition.clone()));
        let orphans = alarms.iter().filter(is_orphan).cloned().collect();
        let mut latest = Batch::default();
        for sample in start.latest() {
            latest.push(sample.signal(), start.now(), sample.value().as_ref(), sample.quality());
        }
        (self.alarms, self.inheritance) =
            (alarms.into_iter().collect(), Some(Inheritance { latest, orphans }));
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        if let Some(Inheritance { latest, orphans }) = self.inheritance.take() {
            step.status(format!("signals watched: {}", self.watches.iter().flatten().count()));
            for Alarm { source, condition, text, priority, .. } in orphans {
                let event = Event::new(step.now(), &source, &condition, Event::CLEARED);
                step.emit(event.priority(priority).text(format!("{text}: no longer checked")));
            }
            self.check(latest.iter(), step);
        }
        for event in step.events() {
            if let Some(alarm) = self.alarms.apply(event) {
                step.alarm(alarm);
            }
        }
        // Before the samples: an acknowledgement is for the alarm that the operator saw.
        for command in step.commands() {
            let outcome = match &command.action {
                Action::Acknowledge { source, condition } => {
                    self.alarms.acknowledge(step, source, condition, &command.user)
                }
                _ => Outcome::Refused("prokon takes only acknowledgements".into()),
            };
            step.answer(command.id, outcome);
        }
        self.check(step.samples(), step);
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        let violated = self.watches.iter().flatten().flat_map(|watch| {
            let violated = watch.checks.iter().filter(|check| check.violated);
            violated.map(|check| (watch.name.clone(), check.condition.into()))
        });
        stop.save(
            SNAPSHOT,
            &Snapshot {
                violated: violated.collect(),
                alarms: self.alarms.iter().cloned().collect(),
            },
        )
    }
}

impl Prokon {
    fn check(&mut self, samples: Samples<'_>, step: &mut Step) {
        for sample in samples {
            if let Some(Some(watch)) = self.watches.get_mut(sample.signal().index()) {
                watch.check(sample, |event| step.emit(event));
            }
        }
    }
}

export_plugin!(Prokon);
