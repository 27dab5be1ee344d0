//! `archive`: keeps every sample and event in one SQLite file.
//!
//! Samples are appended in batches to a time-ordered [`log`], which is cheap for any number of
//! signals. From time to time the log is compacted into [`chunk`]s, each a compressed stretch of
//! one signal, which are small and quick to read. Queries see both.

mod chunk;
mod coding;
mod course;
mod database;
mod handover;
mod history;
mod import;
mod intervals;
mod journal;
mod log;
mod merge;
mod queue;
mod summaries;
mod trend;
mod writer;

use handover::Handover;
use leitstand_plugin_api::config::Empty;
use leitstand_plugin_api::history::History;
use leitstand_plugin_api::{Catalog, Event, Manifest, Plugin, Priority, Result, Setup};
use leitstand_plugin_api::{Start, Step, Stop, Time, export_plugin};
use queue::Queue;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use writer::{Pending, Writer};

/// How often a quiet plant notes that it still runs. A crash shortens its run by at most this.
const HEARTBEAT: Duration = Duration::from_secs(1);

struct Archive {
    name: String,
    catalog: Arc<Catalog>,
    running: Option<Running>,
}

struct Running {
    queue: Queue,
    /// Those of the project, and those that it has lost in this run.
    signals: Catalog,
    /// The row of this run in the table `runs`.
    run: i64,
    is_virtual: bool,
    live_from: Time,
    alarm_raised: bool,
}

impl Plugin for Archive {
    fn manifest() -> Manifest {
        Manifest::new("archive", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
            .always_runs()
            .serves_history()
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        setup.config::<Empty>();
        let catalog = setup.catalog();
        catalog.iter().for_each(|signal| setup.subscribe(signal.id));
        setup.subscribe_events();
        Some(Self { name: setup.name().into(), catalog, running: None })
    }

    fn start(&mut self, start: &Start) -> Result {
        let handover: Handover = start.restore(handover::VERSION)?.unwrap_or_default();
        let Handover { run, alarm_raised, .. } = handover;
        let (signals, first) = handover.take_over(&self.catalog, start.now());
        let writer = Writer::open(start.data(), &signals, start.now(), run)?;
        self.running = Some(Running {
            run: writer.run(),
            queue: Queue::start(writer, first, start.waker())?,
            signals,
            is_virtual: start.is_virtual(),
            live_from: start.live_from(),
            alarm_raised,
        });
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        let Some(running) = &mut self.running else { return Ok(()) };
        let report = running.queue.push(step.now(), step.samples(), step.events());
        if let Some(error) = report.error.as_ref().filter(|_| running.is_virtual) {
            return Err(error.as_str().into());
        }
        if report.is_long && report.error.is_none() {
            step.hold_clock();
        }
        if let Some(stored) = report.stored {
            step.status(format!("recording; {stored} samples since it was loaded"));
            step.queue_depth(report.depth);
        }
        if report.error.is_some() != running.alarm_raised {
            running.alarm_raised = report.error.is_some();
            let kind = if running.alarm_raised { Event::RAISED } else { Event::CLEARED };
            let cause = report.error.map(|error| format!(": {error}")).unwrap_or_default();
            let event =
                Event::new(step.now(), &self.name, "storage", kind).priority(Priority::High);
            step.emit(event.text(format!("History cannot be stored{cause}")));
        }
        if let Some(lost) = report.lost {
            let event = Event::new(step.now(), &self.name, "storage", "lost").value(lost);
            step.emit(
                event.text("Samples and events were lost because the archive's queue was full"),
            );
        }
        if !running.is_virtual {
            step.wake_at(step.now().max(running.live_from) + HEARTBEAT);
        }
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        let Some(running) = self.running.take() else { return Ok(()) };
        let unwritten = match running.queue.finish(stop.now(), !stop.is_reload()) {
            Ok(()) => Pending::default(),
            Err((unwritten, _)) if stop.is_reload() => *unwritten,
            Err((_, error)) => return Err(error.into()),
        };
        let mut handover = Handover::new(&running.signals, self.catalog.len(), unwritten);
        (handover.run, handover.alarm_raised) = (Some(running.run), running.alarm_raised);
        stop.save(handover::VERSION, &handover)
    }

    fn history(data: &Path) -> Result<Box<dyn History>> {
        Ok(Box::new(history::Stored::new(data)))
    }
}

export_plugin!(Archive);
