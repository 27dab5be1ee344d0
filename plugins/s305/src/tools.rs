//! `leitstand s305 asm` and `run`.

use crate::assembler::{self, Image, Role};
use crate::cpu::CYCLE;
use crate::machine::{Cause, Machine};
use crate::org::State;
use crate::word::signed;
use clap::Parser;
use leitstand_plugin_api::config::{Problems, Span, Text};
use leitstand_plugin_api::{Result, Time};
use std::io::{self, BufRead, Read, Write};
use std::path::PathBuf;
use std::time::Duration;

/// Five minutes of the original.
const USUAL_CYCLES: u64 = 200_000_000;
/// So that a machine that only ever waits comes to the bound too, each wait counts as so many cycles.
const WAIT_CYCLES: u64 = 100;
const SLICE: Duration = Duration::from_millis(10);
/// 2024-01-01 00:00 UTC, as in any virtual run.
const START: Time = Time::from_nanos(1_704_067_200_000_000_000);

#[derive(Parser)]
#[command(bin_name = "leitstand s305")]
pub(crate) enum Tool {
    /// Assembles ROSA or PROSA, and prints the listing and the symbols
    Asm {
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// Runs programs up to STP, with the teletype on standard input and output
    Run {
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Print this cell at the end
        #[arg(long, value_name = "SYMBOL")]
        print: Vec<String>,
        /// Give up after so many cycles
        #[arg(long, value_name = "N", default_value_t = USUAL_CYCLES)]
        cycles: u64,
    },
}

impl Tool {
    pub(crate) fn run(self) -> Result<u8> {
        let (Self::Asm { files } | Self::Run { files, .. }) = &self;
        let (texts, mut problems) = (leitstand_kit::read_sources(files)?, Problems::default());
        let Some(images) =
            assembler::assemble(&Vec::from_iter((0..).zip(texts.clone())), &mut problems)
        else {
            eprint!("{}", problems.render(&texts));
            return Err("the program cannot be assembled".into());
        };
        match self {
            Self::Run { print, cycles, .. } => execute(&images, &texts, &print, cycles),
            Self::Asm { .. } => {
                let listing = Vec::from_iter(images.iter().map(Image::listing)).join("\n");
                Ok(io::stdout().write_all(listing.as_bytes()).map(|()| 0)?)
            }
        }
    }
}

fn execute(images: &[Image], texts: &[Text], symbols: &[String], cycles: u64) -> Result<u8> {
    let cells = symbols
        .iter()
        .map(|name| assembler::find_symbol(images, name))
        .collect::<Result<Vec<_>, _>>()?;
    if !images.iter().any(|image| matches!(image.role, Role::Main(_))) {
        return Err("there is no main program: that begins with `NOP 0`".into());
    }
    let (mut machine, mut output) = (Machine::new(images, START), io::stdout().lock());
    let failure = drive(&mut machine, cycles, &mut output)?;
    machine.elements.teletype.flush().iter().try_for_each(|line| writeln!(output, "{line}"))?;
    let Some(cause) = failure else {
        symbols.iter().zip(cells).try_for_each(|(name, cell)| {
            writeln!(output, "{name} = {}", signed(machine.cpu.read(cell)))
        })?;
        return Ok(0);
    };
    let at = machine.halt.map_or(machine.cpu.registers.counter, |halt| halt.at);
    let line = |(file, image): (u32, &Image)| {
        let line = image.source.split('\n').nth(image.cell(at)?.line - 1)?;
        let start = line.as_ptr() as usize - image.source.as_ptr() as usize;
        Some(Span::new(file, start..start + line.len()))
    };
    let Some(span) = (0..).zip(images).find_map(line) else {
        return Err(if at == crate::org::IDLE {
            cause
        } else {
            format!("{cause}, in cell {at:o} outside the program")
        }
        .into());
    };
    let mut problems = Problems::default();
    problems.error(span, cause);
    eprint!("{}", problems.render(texts));
    Ok(1)
}

/// Runs until STP, or until all programs have ended. Gives the cause of any other end.
fn drive(machine: &mut Machine, bound: u64, output: &mut impl Write) -> Result<Option<String>> {
    let mut waited = 0;
    loop {
        machine.run_until(machine.now);
        machine
            .elements
            .teletype
            .paper
            .drain(..)
            .try_for_each(|line| writeln!(output, "{line}"))?;
        let Some(left) = bound
            .checked_sub(machine.cpu.cycles + waited)
            .filter(|left| *left > 0)
            .or(machine.halt.as_ref().map(|_| 0))
        else {
            return Ok(Some(format!(
                "the program has not stopped within {bound} cycles; `--cycles` allows more"
            )));
        };
        match &machine.halt {
            Some(halt) => return Ok((halt.cause != Cause::Stop).then(|| halt.cause.to_string())),
            None if machine.wants_line()
                && let Some(line) = read_line()? =>
            {
                machine.elements.teletype.type_line(&line)?
            }
            None if machine.is_busy() => machine.run_until(
                machine.now + SLICE.min(CYCLE.saturating_mul(left.try_into().unwrap_or(u32::MAX))),
            ),
            None if machine.org.programs.values().all(|it| it.state == State::Dormant) => {
                return Ok(None);
            }
            None if machine.next_news() == Time::MAX => {
                return Ok(Some("the programs wait for what cannot come".into()));
            }
            None => {
                machine.run_until(machine.next_news());
                waited += WAIT_CYCLES;
            }
        }
    }
}

fn read_line() -> io::Result<Option<String>> {
    let mut line = Vec::new();
    io::stdin().lock().take(1024).read_until(b'\n', &mut line)?;
    Ok((!line.is_empty())
        .then(|| String::from_utf8_lossy(&line).trim_end_matches(['\r', '\n']).into()))
}
