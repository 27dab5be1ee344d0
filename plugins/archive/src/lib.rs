//! `archive`: keeps every sample and event in one SQLite file.
//!
//! Samples are appended in batches to a log, which is cheap for any number of signals. From time
//! to time the log is compacted into chunks, each a compressed stretch of one signal, which are
//! small and quick to read. Queries see both. As in PROKON, they are also condensed into stages
//! of quarter-hours, days and months, which may outlive them.

mod calendar;
mod config;
mod deadband;
mod file;
mod forward;
mod handover;
mod history;
mod read;
mod size;
mod status;
mod tools;
mod write;

use config::Config;
use deadband::Deadbands;
use forward::Forwarder;
use handover::Handover;
use leitstand_kit::{Offers, run_tool};
use leitstand_plugin_api::history::History;
use leitstand_plugin_api::{Action, Catalog, CommandId, Manifest, Plugin, Result, Setup};
use leitstand_plugin_api::{Start, Step, Stop, Time, ToolCall, export_plugin};
use status::Status;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use write::queue::{self, Queue};
use write::writer::{Pending, Plan, Writer};

/// How often a quiet plant notes that it still runs.
const HEARTBEAT: Duration = Duration::from_millis(500);

struct Archive {
    name: String,
    catalog: Arc<Catalog>,
    config: Config,
    timezone: Option<String>,
    running: Option<Running>,
}

struct Running {
    queue: Queue,
    forwarder: Option<Forwarder>,
    signals: handover::Signals,
    deadbands: Deadbands,
    /// The row of this run in the table `runs`.
    run: i64,
    is_virtual: bool,
    live_from: Time,
    status: Status,
    /// The flushes that have not been answered.
    flushes: Vec<CommandId>,
}

impl Running {
    fn flush(&mut self, step: &mut Step) {
        let asked = step.commands().iter().filter(|it| it.action == Action::Flush).map(|it| it.id);
        self.flushes.extend(asked.clone());
        if !self.flushes.is_empty() {
            for (id, outcome) in self.queue.flush(asked) {
                self.flushes.retain(|it| *it != id);
                step.answer(id, outcome);
            }
        }
    }
}

impl Plugin for Archive {
    fn manifest() -> Manifest {
        Manifest::new("archive", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
            .always_runs()
            .serves_history()
            .signal_key(config::KEY)
            .with_tools::<tools::Tool>()
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        let catalog = setup.catalog();
        let config = Config::read(setup, &catalog);
        if config.forward.is_none() {
            setup.self_contained();
        }
        let archived = catalog.iter().filter(|signal| !config.left_out.contains(&signal.id));
        archived.for_each(|signal| setup.subscribe(signal.id));
        setup.subscribe_events();
        let (name, timezone) = (setup.name().into(), setup.timezone().map(String::from));
        Some(Self { name, catalog, config, timezone, running: None })
    }

    fn start(&mut self, start: &Start) -> Result {
        let Config { limits, left_out, deadbands, renames, forward } = &self.config;
        let mut handover: Handover = start.restore(handover::VERSION)?.unwrap_or_default();
        let archived =
            self.catalog.iter().map(|it| (!left_out.contains(&it.id)).then(|| it.clone()));
        let mut signals: Vec<_> = archived.collect();
        let first = handover.take_over(&mut signals, renames, start.latest(), start.now());

        let zone = calendar::zone(self.timezone.as_deref())?;
        let plan =
            Plan { signals: &signals, renames, limits: *limits, zone, forwards: forward.is_some() };
        let writer = Writer::open(start.data(), plan, start.now(), handover.run)?;
        // One batch must not take the file over its cap.
        let long = limits.most_bytes.map_or(queue::LONG, |cap| queue::LONG.min(cap as usize / 8));
        let run = writer.run();
        let queue = Queue::start(writer, first, long, start.is_virtual(), start.waker())?;
        queue.flush(handover.flushes.iter().copied());
        let target = forward.clone().filter(|_| !start.is_virtual() && !start.is_read_only());
        let forwarder = target.map(|it| Forwarder::start(start.data(), it));
        self.running = Some(Running {
            forwarder: forwarder.transpose()?,
            run,
            queue,
            flushes: handover.flushes,
            signals,
            deadbands: Deadbands::new(deadbands, &self.catalog, handover.deadbands),
            is_virtual: start.is_virtual(),
            live_from: start.live_from(),
            status: Status { device: self.name.clone(), alarms: handover.alarms },
        });
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        let Some(running) = &mut self.running else { return Ok(()) };
        let fill = |kept: &mut _| running.deadbands.filter(step.samples(), kept);
        let report = running.queue.push(step.now(), step.events(), step.samples().len(), fill);
        if let Some(error) = report.error.as_ref().filter(|_| running.is_virtual) {
            return Err(error.as_str().into());
        }
        running.flush(step);
        if report.is_long && report.error.is_none() {
            step.hold_clock();
        }
        running.status.tell(report, running.forwarder.as_ref(), step);
        if !running.is_virtual {
            step.wake_at(step.now().max(running.live_from) + HEARTBEAT);
        }
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        let Some(Running { queue, signals, deadbands, run, status, flushes, forwarder, .. }) =
            self.running.take()
        else {
            return Ok(());
        };
        drop(forwarder);
        let unwritten = match queue.finish(stop.now(), !stop.is_reload()) {
            Err((unwritten, _)) if stop.is_reload() => *unwritten,
            Err((_, error)) => return Err(error.into()),
            Ok(()) if stop.is_reload() => Pending::default(),
            Ok(()) => return Ok(()),
        };
        let handover = Handover {
            run: Some(run),
            alarms: status.alarms,
            flushes,
            deadbands: deadbands.memory(&self.catalog),
            signals,
            in_project: self.catalog.len(),
            left_out: self
                .config
                .left_out
                .iter()
                .map(|it| self.catalog[it.index()].name.clone())
                .collect(),
            samples: unwritten
                .samples
                .iter()
                .map(|sample| (sample.signal(), sample.into()))
                .collect(),
            events: unwritten.events,
        };
        stop.save(handover::VERSION, &handover)
    }

    fn history(data: &Path) -> Result<Box<dyn History>> {
        Ok(Box::new(history::Stored::new(data)))
    }

    fn tool(call: &ToolCall) -> Result<u8> {
        let data = call.data.as_ref().map(Path::new);
        run_tool(call, |tool: tools::Tool| {
            // A reader that has had enough must not pass for a fault of the archive.
            let mut said = Vec::new();
            let status = tool.run(data, &mut said);
            let shown = std::io::stdout().write_all(&said);
            match status? {
                0 => Ok(shown.map(|()| 0)?),
                failed => Ok(failed),
            }
        })
    }
}

export_plugin!(Archive);
