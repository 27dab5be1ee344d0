//! `leitstand spectrum peaks`.

use crate::peak::{self, Method};
use crate::spe;
use crate::spectrum::Polynomial;
use leitstand_plugin_api::Result;
use std::ffi::OsString;
use std::fmt::Write as _;
use std::io::Write;
use std::path::PathBuf;

pub(crate) const USAGE: &str =
    "peaks FILE --at KEV,KEV,... [--calibration KEV,GAIN] [--fwhm KEV] [--tolerance KEV]";

#[derive(Default)]
struct Options {
    file: PathBuf,
    energies: Vec<f64>,
    calibration: Option<Polynomial>,
    method: Method,
}

pub(crate) fn run(arguments: &[OsString]) -> Result<u8> {
    let Options { file, energies, calibration, method } = match read_options(arguments) {
        Ok(options) => options,
        Err(message) => {
            eprintln!("error: {message}\n\nUsage: leitstand spectrum {USAGE}");
            return Ok(2);
        }
    };
    let name = file.display().to_string();
    let spectrum = spe::read(&file, &name)?;
    let uncalibrated = || {
        format!(
            "{name} has no energy calibration; give keV at channel 0 and for each channel, as in `--calibration 0,2.9`"
        )
    };
    let calibration = calibration.or(spectrum.energy).ok_or_else(uncalibrated)?;
    if spectrum.live_time <= 0.0 {
        eprintln!("warning: {name} has no live time, so there are no rates");
    }
    let mut table = String::from("energy,channel,significant,net,sigma,rate\n");
    let mut peaks = Vec::<(f64, peak::Peak)>::new();
    for energy in energies {
        let [low, high] =
            [0.0, spectrum.counts.len() as f64 - 1.0].map(|channel| calibration.at(channel));
        let outside = || {
            format!(
                "a line at {energy} keV, with its flanks, does not fit into {name}, which goes from {:.1} to {high:.1} keV",
                low.max(0.0)
            )
        };
        let peak = peak::evaluate(&spectrum, calibration, energy, method).ok_or_else(outside)?;
        if let Some((other, _)) = peaks.iter().find(|it| it.0 != energy && it.1.is_same_as(&peak)) {
            eprintln!("warning: {other} and {energy} keV have found the same peak");
        }
        peaks.push((energy, peak.clone()));
        let rate = if spectrum.live_time > 0.0 {
            (peak.net / spectrum.live_time).to_string()
        } else {
            String::new()
        };
        writeln!(
            table,
            "{energy},{:.0},{},{:.1},{:.1},{rate}",
            peak.channel, peak.is_significant, peak.net, peak.sigma
        )?;
    }
    std::io::stdout().write_all(table.as_bytes())?;
    Ok(0)
}

fn read_options(arguments: &[OsString]) -> Result<Options, String> {
    let (mut options, mut files, mut arguments) =
        (Options::default(), Vec::new(), arguments.iter());
    while let Some(argument) = arguments.next() {
        let Some(word) = argument.to_str().filter(|word| word.starts_with("--")) else {
            files.push(argument);
            continue;
        };
        let (flag, value) = word.split_once('=').map_or_else(
            || (word, arguments.next().and_then(|it| it.to_str())),
            |(flag, value)| (flag, Some(value)),
        );
        let numbers: Option<Vec<f64>> = value.and_then(|it| {
            it.split(',')
                .map(|it| it.trim().parse().ok().filter(|it: &f64| it.is_finite()))
                .collect()
        });
        match (flag, numbers.as_deref()) {
            ("--at", Some(energies)) => options.energies.extend(energies),
            ("--calibration", Some(terms)) => {
                options.calibration =
                    Some(Polynomial::calibration(terms).ok_or("a calibration must rise")?)
            }
            ("--fwhm", Some(&[width @ 0.1..=200.0])) => options.method.fwhm = Some(width),
            ("--tolerance", Some(&[tolerance @ 0.0..=100.0])) => {
                options.method.tolerance = tolerance
            }
            ("--at" | "--calibration" | "--fwhm" | "--tolerance", _) => {
                return Err(format!("`{flag}` cannot be `{}`", value.unwrap_or_default()));
            }
            _ => return Err(format!("there is no option `{flag}`")),
        }
    }
    match (&files[..], options.energies.is_empty()) {
        ([file], false) => Ok(Options { file: file.into(), ..options }),
        ([_], true) => Err("`--at` is missing".into()),
        _ => Err("expected one file".into()),
    }
}
