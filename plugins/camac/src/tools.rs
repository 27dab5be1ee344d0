//! `leitstand camac pdv`, `serve` and `esone`.

use crate::config::BAUD;
use crate::dataway::{Crate, Kind, STATIONS};
use crate::pdv::{self, Bus, Controller, Heard, Line, Noise};
use crate::port::{Port, RealClock};
use leitstand_plugin_api::{Result, Time};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{self, BufRead, Read, Write};
use std::net::TcpListener;
use std::sync::Mutex;
use std::time::Duration;

pub(crate) const TOOLS: [(&str, &str); 3] = [
    (
        "pdv --address C [--module N=KIND]...",
        "Answers one hexadecimal PDV message a line, as NE 365 controllers do",
    ),
    (
        "serve --address C [--module N=KIND]... [--listen HOST:PORT | --serial PORT [--baud N]] [--bit-errors CHANCE]",
        "Is simulated crates at the far end of a link",
    ),
    ("esone", "Prints the PEARL module with ESONE's calls"),
];
const LISTEN: &str = "127.0.0.1:5365";
/// The longest message has 768 bytes.
const LONGEST_LINE: u64 = 1 << 16;

#[derive(Default)]
struct Options {
    /// Each `--address` begins a crate.
    crates: Vec<(u8, BTreeMap<u8, Kind>)>,
    listen: Option<String>,
    serial: Option<String>,
    baud: Option<u32>,
    bit_errors: f64,
}

pub(crate) fn run(tool: &str, arguments: &[OsString]) -> Result<u8> {
    let options = match Options::read(tool, arguments) {
        Ok(options) => options,
        Err(message) => {
            let usage =
                TOOLS.iter().map(|it| it.0).find(|usage| usage.starts_with(tool)).unwrap_or(tool);
            eprintln!("error: {message}\n\nUsage: leitstand camac {usage}");
            return Ok(2);
        }
    };
    let result = match tool {
        "pdv" => converse(options.bus()),
        "serve" => serve(&options).map(|()| 0),
        _ => io::stdout().write_all(include_bytes!("esone.prl")).map(|()| 0),
    };
    // Whoever reads the output may have seen enough.
    result.or_else(|error| {
        if error.kind() == io::ErrorKind::BrokenPipe { Ok(0) } else { Err(error.into()) }
    })
}

impl Options {
    fn read(tool: &str, arguments: &[OsString]) -> Result<Self, String> {
        let (mut options, mut words) =
            (Self::default(), arguments.iter().map(|it| it.to_string_lossy().into_owned()));
        let mut early = BTreeMap::new();
        while let Some(word) = words.next() {
            let (flag, value) = match word.split_once('=').filter(|_| word.starts_with("--")) {
                Some((flag, value)) => (flag, Some(value.into())),
                None => (word.as_str(), words.next()),
            };
            let value = || value.clone().ok_or(format!("`{flag}` needs a value"));
            match (flag, tool) {
                ("--address", "pdv" | "serve") => {
                    let address = value()?.parse().ok().filter(|it| {
                        *it <= pdv::MOST_ADDRESS
                            && options.crates.iter().all(|other| other.0 != *it)
                    });
                    options.crates.push((
                        address.ok_or("each crate has an address of its own, from 0 to 99")?,
                        std::mem::take(&mut early),
                    ));
                }
                ("--module", "pdv" | "serve") => {
                    let (station, kind) = module(&value()?)?;
                    if options
                        .crates
                        .last_mut()
                        .map_or(&mut early, |it| &mut it.1)
                        .insert(station, kind)
                        .is_some()
                    {
                        return Err(format!("station {station} has two modules"));
                    }
                }
                ("--listen", "serve") => options.listen = Some(value()?),
                ("--serial", "serve") => options.serial = Some(value()?),
                ("--baud", "serve") => {
                    options.baud =
                        Some(value()?.parse().map_err(|_| "`--baud` needs a whole number")?)
                }
                ("--bit-errors", "serve") => {
                    options.bit_errors = value()?
                        .parse()
                        .ok()
                        .filter(|it| (0.0..=0.5).contains(it))
                        .ok_or("a chance is from 0 to 0.5")?;
                }
                _ => return Err(format!("there is no option `{flag}`")),
            }
        }
        match (options.crates.is_empty() && tool != "esone", &options.listen, &options.serial) {
            (true, ..) => Err("`--address` is missing".into()),
            (_, Some(_), Some(_)) => Err("`--listen` and `--serial` do not go together".into()),
            _ => Ok(options),
        }
    }

    fn bus(&self) -> Bus {
        let controller = |(address, modules): &(u8, BTreeMap<u8, Kind>)| {
            Controller::new(
                *address,
                Crate::new(modules.iter().map(|(n, kind)| (*n, (*kind).into())), Time::default()),
            )
        };
        let noise = Noise { bit_errors: self.bit_errors, lost_answers: 0.0 };
        Bus::new(self.crates.iter().map(controller).collect(), noise, 0, Time::default())
    }
}

fn module(text: &str) -> Result<(u8, Kind), String> {
    let (station, name) =
        text.split_once('=').ok_or("a module is given as STATION=KIND, such as 5=register")?;
    let station = station
        .parse()
        .ok()
        .filter(|it| STATIONS.contains(it))
        .ok_or(format!("a station is 1 to 23, and not `{station}`"))?;
    let kind = Kind::ALL.iter().find(|it| it.1.eq_ignore_ascii_case(name));
    kind.map(|it| (station, it.0)).ok_or(format!(
        "there is no module `{name}`; there are {}",
        Kind::ALL.map(|it| it.1).join(", ")
    ))
}

/// Bytes with or without blanks between them. What follows `#` or `=>` is a comment.
fn parse_hex(line: &str) -> Result<Vec<u8>, String> {
    let text = line.trim_start_matches('\u{feff}').split(['#', '=']).next().unwrap_or_default();
    let mut bytes = Vec::new();
    for word in text.split(|it: char| it.is_whitespace() || it == ',').filter(|it| !it.is_empty()) {
        let digits: Option<Vec<_>> =
            word.trim_start_matches("0x").chars().map(|it| it.to_digit(16)).collect();
        let digits = digits
            .filter(|it| !it.is_empty() && it.len() % 2 == 0)
            .ok_or(format!("`{word}` is not pairs of hexadecimal digits"))?;
        bytes.extend(digits.chunks(2).map(|pair| (pair[0] * 16 + pair[1]) as u8));
    }
    Ok(bytes)
}

/// A faulty line is reported and answered with silence, so that answers stay beside their messages.
fn converse(mut bus: Bus) -> io::Result<u8> {
    let (mut input, mut output, mut status) = (io::stdin().lock(), io::stdout().lock(), 0);
    for number in 1_u64.. {
        let mut line = Vec::new();
        let message = match (&mut input).take(LONGEST_LINE).read_until(b'\n', &mut line)? as u64 {
            0 => break,
            LONGEST_LINE => {
                return Err(io::Error::other(format!("line {number} is longer than any message")));
            }
            _ => parse_hex(&String::from_utf8_lossy(&line)),
        };
        match message {
            Ok(message) if message.is_empty() => {}
            Ok(mut message) => match bus.exchange(&mut message) {
                Ok(Heard::Answer(answer)) => writeln!(output, "{}", pdv::hex(&answer))?,
                _ => writeln!(output, "-")?,
            },
            Err(cause) => {
                eprintln!("error: standard input, line {number}: {cause}");
                status = writeln!(output, "-").map(|()| 1)?;
            }
        }
    }
    Ok(status)
}

fn serve(options: &Options) -> io::Result<()> {
    let (bus, clock) = (Mutex::new(options.bus()), RealClock::start());
    let context = |place: &str, error: io::Error| {
        io::Error::other(format!("cannot serve on {place}: {error}"))
    };
    if let Some(path) = &options.serial {
        let port = Port::Serial { path: path.clone(), baud: options.baud.unwrap_or(BAUD) };
        let hour = Duration::from_hours(1);
        let stream = port.open(hour, hour).map_err(|error| context(path, error))?;
        println!("serving on {path}");
        return pdv::serve(stream, &bus, clock);
    }
    let address = options.listen.as_deref().unwrap_or(LISTEN);
    let listener = TcpListener::bind(address).map_err(|error| context(address, error))?;
    println!("serving on {}", listener.local_addr()?);
    std::thread::scope(|scope| {
        for stream in listener.incoming().flatten() {
            // A master that goes away in any manner concerns no other.
            scope.spawn(|| stream.set_nodelay(true).and_then(|()| pdv::serve(stream, &bus, clock)));
        }
    });
    Ok(())
}
