//! `leitstand spectrum peaks`.

use crate::peak::{self, Method};
use crate::spe;
use crate::spectrum::Polynomial;
use clap::{Args, Parser};
use leitstand_plugin_api::Result;
use std::fmt::Write as _;
use std::io::Write;
use std::ops::RangeInclusive;
use std::path::PathBuf;

#[derive(Parser)]
#[command(bin_name = "leitstand spectrum")]
pub(crate) enum Tool {
    /// Evaluates lines in a .Spe file, and prints CSV
    Peaks(Peaks),
}

#[derive(Args)]
pub(crate) struct Peaks {
    file: PathBuf,
    /// The lines' energies
    #[arg(long = "at", value_name = "KEV,...", required = true, value_delimiter = ',', value_parser = number)]
    energies: Vec<f64>,
    /// The keV at channel 0 and for each channel, in place of the file's
    #[arg(long, value_name = "KEV,GAIN", allow_hyphen_values = true, value_parser = calibration)]
    calibration: Option<Polynomial>,
    /// The width of a line at 1332 keV
    #[arg(long, value_name = "KEV", value_parser = |text: &str| within(text, 0.1..=200.0))]
    fwhm: Option<f64>,
    /// How far from its place a line is looked for
    #[arg(long, value_name = "KEV", default_value_t = Method::default().tolerance)]
    #[arg(value_parser = |text: &str| within(text, 0.0..=100.0))]
    tolerance: f64,
}

impl Tool {
    pub(crate) fn run(self) -> Result<u8> {
        let Self::Peaks(options) = self;
        peaks(options).map(|()| 0)
    }
}

fn peaks(Peaks { file, energies, calibration, fwhm, tolerance }: Peaks) -> Result {
    let method = Method { fwhm, tolerance, ..Method::default() };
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
    Ok(std::io::stdout().write_all(table.as_bytes())?)
}

fn number(text: &str) -> Result<f64, String> {
    text.trim().parse().ok().filter(|it: &f64| it.is_finite()).ok_or("expected a number".into())
}

fn within(text: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    Some(number(text)?).filter(|it| range.contains(it)).ok_or(format!(
        "it must be from {} to {}",
        range.start(),
        range.end()
    ))
}

fn calibration(text: &str) -> Result<Polynomial, String> {
    let terms = text.split(',').map(number).collect::<Result<Vec<_>, _>>()?;
    Polynomial::calibration(&terms).ok_or("a calibration must rise".into())
}
