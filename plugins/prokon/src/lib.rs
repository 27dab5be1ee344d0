//! `prokon`: checks measured values against their limits, and keeps the plant's alarm list.
//!
//! It is named after the Siemens system of 1981 that it follows. The checks only emit events;
//! the list is kept from the events of all plugins alike, its own among them.

mod alarms;
mod config;
mod watch;

use alarms::AlarmList;
use leitstand_plugin_api::{Action, Alarm, Manifest, Outcome, Plugin, Result, Setup};
use leitstand_plugin_api::{Start, Step, Stop, export_plugin};
use serde::{Deserialize, Serialize};
use watch::Watch;

const SNAPSHOT: u32 = 1;

struct Prokon {
    /// Indexed by signal.
    watches: Vec<Option<Box<Watch>>>,
    alarms: AlarmList,
    introduced: bool,
}

#[derive(Serialize, Deserialize)]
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
        setup.config::<config::Device>();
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
        Some(Self { watches, alarms: AlarmList::default(), introduced: false })
    }

    fn start(&mut self, start: &Start) -> Result {
        if let Some(Snapshot { violated, alarms }) = start.restore(SNAPSHOT)? {
            self.alarms = alarms.into_iter().collect();
            for watch in self.watches.iter_mut().flatten() {
                for check in &mut watch.checks {
                    check.violated =
                        violated.contains(&(watch.name.clone(), check.condition.into()));
                }
            }
        }
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        if !std::mem::replace(&mut self.introduced, true) {
            step.status(format!("{} signals watched", self.watches.iter().flatten().count()));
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
        for sample in step.samples() {
            if let Some(Some(watch)) = self.watches.get_mut(sample.signal().index()) {
                watch.check(sample, |event| step.emit(event));
            }
        }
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

export_plugin!(Prokon);
