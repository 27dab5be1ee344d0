//! `leitstand pr320 asm` and `run`.

use crate::assembler::{self, Assembly, Listing};
use crate::cpu::peek;
use crate::org::{Org, State};
use clap::Parser;
use leitstand_plugin_api::Result;
use leitstand_plugin_api::config::Problems;
use std::io::Write;
use std::path::PathBuf;

#[derive(Parser)]
#[command(bin_name = "leitstand pr320")]
pub(crate) enum Tool {
    /// Assembles, and lists the instructions that each line becomes
    Asm {
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// Starts the first program, and runs until all have ended
    Run {
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Print this data word at the end
        #[arg(long, value_name = "SYMBOL")]
        print: Vec<String>,
        /// Give up after so many instructions
        #[arg(long, value_name = "N", default_value_t = 5_000_000)]
        limit: u64,
    },
}

impl Tool {
    pub(crate) fn run(self) -> Result<u8> {
        let (Self::Asm { files } | Self::Run { files, .. }) = &self;
        let (texts, mut problems) = (leitstand_kit::read_sources(files)?, Problems::default());
        let output =
            match (assembler::assemble((0..).zip(texts.clone()).collect(), &mut problems), self) {
                (Some(assembly), Self::Run { print, limit, .. }) => {
                    execute(&assembly, &print, limit, &mut problems)?
                }
                (Some(assembly), Self::Asm { .. }) => Listing::new(&assembly).to_string(),
                (None, _) => String::new(),
            };
        eprint!("{}", problems.render(&texts));
        std::io::stdout().write_all(output.as_bytes())?;
        Ok(problems.has_errors().into())
    }
}

/// Gives what is to be printed, which is nothing if the run fails.
pub(crate) fn execute(
    assembly: &Assembly,
    symbols: &[String],
    limit: u64,
    problems: &mut Problems,
) -> Result<String> {
    let places = symbols.iter().map(|it| assembly.data(it)).collect::<Result<Vec<_>, _>>()?;
    let mut org = Org::default();
    org.load(&assembly.image);
    org.trigger(0, None, false);
    if let Err((program, cause)) = drive(&mut org, limit) {
        problems.error(assembly.origins[org.programs[program].cpu.at], cause);
        return Ok(String::new());
    }
    let line =
        |(name, (address, ty))| Some(format!("{name} = {}\n", peek(&org.memory, address, ty)?));
    Ok(symbols.iter().zip(places).filter_map(line).collect())
}

/// Runs until all programs have ended, and skips the time in which they wait. Fails with a program and a cause.
fn drive(org: &mut Org, limit: u64) -> Result<(), (usize, String)> {
    let mut left = limit;
    loop {
        // A wait counts too, or else a cycle that starts nothing would never come to the limit.
        left = left.saturating_sub(org.run(left).max(1) + org.overhead());
        let name = |program: usize| &org.image.programs[program].name;
        let fault = org
            .programs
            .iter()
            .enumerate()
            .find_map(|(place, it)| Some((place, it.fault.as_ref()?)));
        if let Some((program, cause)) = fault {
            return Err((program, format!("{} has faulted: {cause}", name(program))));
        }
        let unfinished =
            || (0..org.programs.len()).filter(|it| org.programs[*it].state != State::Dormant);
        match (org.running(), org.next_due()) {
            (None, None) => {
                let Some(first) = unfinished().next() else { return Ok(()) };
                let states = unfinished().map(|it| format!("{} {}", name(it), org.describe(it)));
                return Err((first, format!("deadlock: {}", Vec::from_iter(states).join("; "))));
            }
            (None, Some(due)) if left > 0 => org.advance_to(due),
            (running, _) => {
                let program =
                    running.or(unfinished().next()).or(org.timers.first().map(|it| it.program));
                let cause = format!(
                    "the programs have not ended within {limit} instructions; `--limit` allows more"
                );
                return Err((program.unwrap_or(0), cause));
            }
        }
    }
}
