//! `leitstand pearl check` and `leitstand pearl run`: a program without a plant.

use crate::code::{DeviceKind, Program};
use crate::disc::Disc;
use crate::machine::{Machine, Notice, Pace, Stream};
use crate::syntax::Sources;
use crate::{compiler, health};
use clap::{Args, Parser};
use jiff::tz::TimeZone;
use leitstand_plugin_api::config::{Problems, Span};
use leitstand_plugin_api::{Interval, Result, Time};
use std::io::{self, BufWriter, Read, Write};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant, SystemTime};

/// As in a plant: 2024-01-01T00:00:00Z.
const VIRTUAL_START: Time = Time::from_nanos(1_704_067_200_000_000_000);
/// Output waits so many turns at most, while the program is busy.
const TURNS_TO_FLUSH: u32 = 64;

#[derive(Parser)]
#[command(bin_name = "leitstand pearl")]
pub(crate) enum Tool {
    /// Reports all errors in a program
    Check {
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// Runs a program on standard input and output, until no task can run again
    Run(Options),
}

#[derive(Args)]
pub(crate) struct Options {
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Skip the time in which all tasks wait
    #[arg(long = "virtual")]
    is_virtual: bool,
    /// End after so long, such as 10s
    #[arg(long = "for")]
    duration: Option<Interval>,
}

impl Tool {
    pub(crate) fn run(self) -> Result<u8> {
        let (Self::Check { files } | Self::Run(Options { files, .. })) = &self;
        let files =
            Vec::from_iter(files.iter().map(|file| (file.clone(), Span::new(u32::MAX, 0..0))));
        let (mut sources, mut problems) = (Sources::default(), Problems::default());
        let program = compiler::compile(&files, &mut sources, &mut problems);
        if let (Some(program), Self::Run(_)) = (&program, &self) {
            check_without_plant(program, &mut problems);
        }
        eprint!("{}", problems.render(&sources.texts));
        match (program.filter(|_| !problems.has_errors()), self) {
            (Some(program), Self::Run(options)) => {
                Ok(Runner::new(program, sources, &options).run()?)
            }
            (Some(_), Self::Check { .. }) => Ok(writeln!(io::stdout(), "no errors").map(|()| 0)?),
            (None, _) => {
                let errors =
                    problems.distinct().iter().filter(|(problem, _)| problem.is_error).count();
                Err(format!("the program has {errors} error{}", if errors == 1 { "" } else { "s" })
                    .into())
            }
        }
    }
}

fn check_without_plant(program: &Program, problems: &mut Problems) {
    for device in program
        .devices
        .iter()
        .filter(|it| it.kind.signal().is_some() || matches!(it.kind, DeviceKind::Alarm(..)))
    {
        problems
            .error(device.span, "this needs a plant")
            .help("name the program in a project, under `plugin = \"pearl\"`");
    }
    if !program.tasks.iter().any(|task| task.is_main) {
        problems.error(
            Span::new(u32::MAX, 0..0),
            "no task of the program is MAIN, so none would start",
        );
    }
}

struct Runner {
    machine: Machine,
    sources: Sources,
    /// For the real clock, the moment at which the machine's time was `start`.
    started: Option<Instant>,
    start: Time,
    end: Time,
    disc: Disc,
    output: BufWriter<io::Stdout>,
    /// Begins to be read when a task first waits for it.
    input: Option<Receiver<Vec<u8>>>,
    has_failed: bool,
}

// There is no plant here whose clock could be used.
#[allow(clippy::disallowed_methods)]
fn real_time() -> (Time, Instant) {
    (
        Time::default()
            + SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default(),
        Instant::now(),
    )
}

/// Standard input in pieces, and an empty one at its end.
fn read_input() -> Receiver<Vec<u8>> {
    let (sender, receiver) = mpsc::sync_channel(1);
    std::thread::spawn(move || {
        let mut buffer = vec![0; 16 << 10];
        loop {
            let count = io::stdin().read(&mut buffer).unwrap_or(0);
            if sender.send(buffer[..count].to_vec()).is_err() || count == 0 {
                return;
            }
        }
    });
    receiver
}

impl Runner {
    fn new(program: Program, sources: Sources, options: &Options) -> Self {
        let (zone, pace) = if options.is_virtual {
            (TimeZone::UTC, Pace::Slowing)
        } else {
            (TimeZone::system(), Pace::Free)
        };
        let (start, started) = (!options.is_virtual)
            .then(real_time)
            .map_or((VIRTUAL_START, None), |(time, instant)| (time, Some(instant)));
        Self {
            machine: Machine::new(program.into(), zone, pace, start),
            sources,
            started,
            start,
            end: options.duration.map_or(Time::MAX, |duration| start + duration.0),
            disc: Disc::default(),
            output: BufWriter::new(io::stdout()),
            input: None,
            has_failed: false,
        }
    }

    /// Returns the exit status.
    fn run(mut self) -> io::Result<u8> {
        let mut turns = 0_u32;
        while self.machine.state.now <= self.end {
            if let Some(started) = self.started {
                self.machine.advance_to(self.start + started.elapsed());
            }
            let has_run = self.machine.turn();
            self.pass_notices()?;
            turns = turns.wrapping_add(1);
            if has_run && turns.is_multiple_of(TURNS_TO_FLUSH) {
                self.output.flush()?;
                self.take_input(Some(Duration::ZERO));
            } else if !has_run && !self.wait()? {
                break;
            }
        }
        self.output.flush()?;
        self.conclude();
        Ok(self.machine.state.exit_status.max(self.has_failed.into()))
    }

    /// Lets time pass until there is something to do, and says whether there ever will be.
    fn wait(&mut self) -> io::Result<bool> {
        let due = self.machine.next_due();
        let until = due.unwrap_or(Time::MAX).min(self.end);
        let patience = self
            .started
            .filter(|_| until < Time::MAX)
            .map(|started| until.since(self.start + started.elapsed()));
        if self.started.is_some() || self.machine.waits_for_keyboard() {
            self.output.flush()?;
        }
        if self.take_input(patience) {
            return Ok(true);
        }
        match (due, patience) {
            (None, _) => return Ok(false),
            (_, Some(patience)) => std::thread::sleep(patience),
            (Some(due), None) if due > self.end => return Ok(false),
            (Some(due), None) => self.machine.advance_to(due),
        }
        Ok(true)
    }

    /// Waits for input, if a task does, and says whether one did. On the virtual clock, input
    /// takes no time, so that a run does not depend on how fast it comes.
    fn take_input(&mut self, patience: Option<Duration>) -> bool {
        let is_wanted = self.machine.waits_for_keyboard();
        if is_wanted {
            let input = self.input.get_or_insert_with(read_input);
            let piece = match patience.filter(|_| self.started.is_some()) {
                Some(patience) => input.recv_timeout(patience).ok(),
                None => Some(input.recv().unwrap_or_default()),
            };
            // A line that is too long to be held ends the input.
            if piece.is_some_and(|piece| !self.machine.type_in(&piece)) {
                self.machine.type_in(&[]);
            }
        }
        is_wanted
    }

    fn pass_notices(&mut self) -> io::Result<()> {
        for notice in std::mem::take(&mut self.machine.notices) {
            match notice {
                Notice::Output(Stream::Out, bytes) => self.output.write_all(&bytes)?,
                Notice::Output(stream, mut bytes) => {
                    bytes.extend(
                        (stream == Stream::Journal && !bytes.ends_with(b"\n")).then_some(b'\n'),
                    );
                    self.output.flush().and_then(|()| io::stderr().write_all(&bytes))?;
                }
                Notice::Disc(ticket, order) => match (ticket, self.disc.carry_out(order)) {
                    (Some(ticket), reply) => self.machine.answer(ticket, reply),
                    (None, Err(fault)) => {
                        return Err(io::Error::other(format!("cannot write {}", fault.detail)));
                    }
                    (None, Ok(_)) => {}
                },
                Notice::Failed(id, failure) => {
                    self.output.flush()?;
                    self.has_failed = true;
                    eprintln!(
                        "error: {}",
                        health::failure(&self.machine, &self.sources, id, &failure)
                    );
                }
                Notice::Send { .. } | Notice::Halted => {}
            }
        }
        Ok(())
    }

    fn conclude(&mut self) {
        let (machine, tasks) = (&self.machine, &self.machine.state.tasks);
        for (id, task) in tasks.iter().enumerate().filter(|(_, task)| task.overruns > 0) {
            eprintln!(
                "warning: the task {} has had {} overruns",
                machine.task_name(id),
                task.overruns
            );
        }
        let is_over = machine.next_due().is_none() && !machine.waits_for_keyboard();
        let left = (0..tasks.len()).filter(|id| is_over && tasks[*id].is_active());
        let (blocked, suspended): (Vec<_>, Vec<_>) = left.partition(|id| machine.is_blocked(*id));
        let blocked = if is_over { blocked } else { machine.deadlocked() };
        self.has_failed |= !blocked.is_empty();
        for (heading, tasks) in
            [("error: deadlock", blocked), ("warning: nothing can continue these tasks", suspended)]
        {
            if !tasks.is_empty() {
                eprintln!(
                    "{heading}:\n  {}",
                    health::whereabouts(machine, &self.sources, &tasks).join("\n  ")
                );
            }
        }
    }
}
