//! `leitstand pr320 asm` and `run`.

use crate::assembler::{self, Assembly, Listing};
use crate::cpu::peek;
use crate::org::{Org, State};
use leitstand_plugin_api::Result;
use leitstand_plugin_api::config::{Problems, Text};
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

pub(crate) const TOOLS: [(&str, &str); 2] = [
    ("asm FILE...", "Assembles, and lists the instructions that each line becomes"),
    (
        "run FILE... [--print SYMBOL]... [--limit N]",
        "Starts the first program, and runs until all have ended",
    ),
];
const USUAL_LIMIT: u64 = 5_000_000;

#[derive(Default)]
struct Options {
    files: Vec<PathBuf>,
    symbols: Vec<String>,
    limit: Option<u64>,
}

pub(crate) fn run(tool: &str, arguments: &[OsString]) -> Result<u8> {
    let is_run = tool == "run";
    let options = match Options::read(arguments, is_run) {
        Ok(options) => options,
        Err(message) => {
            eprintln!(
                "error: {message}\n\nUsage: leitstand pr320 {}",
                TOOLS[usize::from(is_run)].0
            );
            return Ok(2);
        }
    };
    let read = |path: &PathBuf| assembler::read_file(path, &path.display().to_string());
    let texts: Vec<Text> = options.files.iter().map(read).collect::<Result<_, _>>()?;
    let mut problems = Problems::default();
    let output = match assembler::assemble((0..).zip(texts.clone()).collect(), &mut problems) {
        Some(assembly) if is_run => execute(
            &assembly,
            &options.symbols,
            options.limit.unwrap_or(USUAL_LIMIT),
            &mut problems,
        )?,
        Some(assembly) => Listing::new(&assembly).to_string(),
        None => String::new(),
    };
    eprint!("{}", problems.render(&texts));
    match io::stdout().write_all(output.as_bytes()) {
        // A broken pipe means that whoever reads the output has seen enough.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(problems.has_errors().into()),
    }
}

impl Options {
    fn read(arguments: &[OsString], is_run: bool) -> Result<Self, String> {
        let (mut options, mut arguments) = (Self::default(), arguments.iter());
        while let Some(argument) = arguments.next() {
            let Some(word) = argument.to_str().filter(|word| word.starts_with("--")) else {
                options.files.push(argument.into());
                continue;
            };
            let (flag, value) =
                word.split_once('=').map_or((word, None), |(flag, value)| (flag, Some(value)));
            let mut value = || {
                value
                    .or_else(|| arguments.next()?.to_str())
                    .ok_or(format!("`{flag}` needs a value"))
            };
            match flag {
                "--print" if is_run => options.symbols.push(value()?.into()),
                "--limit" if is_run => {
                    options.limit =
                        Some(value()?.parse().map_err(|_| "`--limit` takes a whole number")?)
                }
                _ => return Err(format!("there is no option `{flag}`")),
            }
        }
        if options.files.is_empty() { Err("expected a file".into()) } else { Ok(options) }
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
