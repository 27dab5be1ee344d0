//! `leitstand camac pdv`, `serve` and `esone`.

mod crates;

use crate::config::BAUD;
use crate::pdv::{self, Bus, Heard, Line};
use crate::port::{Port, RealClock};
use clap::{Args, Parser};
use crates::Crates;
use leitstand_plugin_api::Result;
use std::io::{self, BufRead, Read, Write};
use std::net::TcpListener;
use std::sync::Mutex;
use std::time::Duration;

/// The longest message has 768 bytes.
const LONGEST_LINE: u64 = 1 << 16;

#[derive(Parser)]
#[command(bin_name = "leitstand camac")]
pub(crate) enum Tool {
    /// Answers one hexadecimal PDV message a line, as NE 365 controllers do
    Pdv(Crates),
    /// Is simulated crates at the far end of a link
    Serve(Server),
    /// Prints the PEARL module with ESONE's calls
    Esone,
}

#[derive(Args)]
pub(crate) struct Server {
    #[command(flatten)]
    crates: Crates,
    /// Where to wait for masters
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:5365")]
    listen: String,
    /// Serve on this serial port instead
    #[arg(long, value_name = "PORT", conflicts_with = "listen")]
    serial: Option<String>,
    /// The serial port's speed
    #[arg(long, value_name = "N", default_value_t = BAUD)]
    baud: u32,
    /// The chance that a bit is flipped
    #[arg(long, value_name = "CHANCE", default_value_t = 0.0, value_parser = chance)]
    bit_errors: f64,
}

impl Tool {
    pub(crate) fn run(self) -> Result<u8> {
        Ok(match self {
            Self::Pdv(crates) => converse(crates.bus(0.0)),
            Self::Serve(server) => serve(&server).map(|()| 0),
            Self::Esone => io::stdout().write_all(include_bytes!("../esone.prl")).map(|()| 0),
        }?)
    }
}

fn chance(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|it| (0.0..=0.5).contains(it)).ok_or("a chance is from 0 to 0.5")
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

fn serve(options: &Server) -> io::Result<()> {
    let (bus, clock) = (Mutex::new(options.crates.bus(options.bit_errors)), RealClock::start());
    let context = |place: &str, error: io::Error| {
        io::Error::other(format!("cannot serve on {place}: {error}"))
    };
    if let Some(path) = &options.serial {
        let port = Port::Serial { path: path.clone(), baud: options.baud };
        let hour = Duration::from_hours(1);
        let stream = port.open(hour, hour).map_err(|error| context(path, error))?;
        println!("serving on {path}");
        return pdv::serve(stream, &bus, clock);
    }
    let address = &options.listen;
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
