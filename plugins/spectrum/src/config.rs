//! What the user writes.

use crate::peak::Method;
use crate::spe;
use crate::spectrum::{Polynomial, Spectrum};
use leitstand_plugin_api::config::Spanned;
use leitstand_plugin_api::expr::{Expr, Source};
use leitstand_plugin_api::{Input, Setup, SignalId, Type};
use serde::Deserialize;

#[derive(Deserialize)]
struct Device {
    counts: Option<Spanned<String>>,
    live_time: Option<Source>,
    real_time: Option<Source>,
    file: Option<Spanned<String>>,
    calibration: Option<Spanned<Vec<f64>>>,
    fwhm: Option<Spanned<f64>>,
    tolerance: Option<Spanned<f64>>,
    threshold: Option<Spanned<f64>>,
    save: Option<Source>,
    #[serde(default)]
    lines: Vec<WrittenLine>,
}

#[derive(Deserialize)]
struct WrittenLine {
    name: Spanned<String>,
    energy: Spanned<f64>,
    factor: Option<Spanned<f64>>,
    birth: Option<Source>,
}

#[derive(Deserialize)]
struct WrittenSource {
    line: Spanned<String>,
    value: Spanned<Quantity>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Quantity {
    Significant,
    Significance,
    Energy,
    Net,
    Sigma,
    Rate,
    Activity,
    Ratio,
}

pub(crate) struct Line {
    pub(crate) name: String,
    pub(crate) energy: f64,
    /// Counts in the peak for each decay.
    pub(crate) factor: Option<f64>,
    /// The activity that is produced.
    pub(crate) birth: Option<Expr>,
}

/// The signals that a spectrum comes from.
pub(crate) struct Feed {
    pub(crate) counts: Input<Vec<f64>>,
    pub(crate) live_time: Expr,
    pub(crate) real_time: Option<Expr>,
}

pub(crate) struct Settings {
    pub(crate) feed: Option<Feed>,
    /// That of the file, or else an empty one.
    pub(crate) spectrum: Spectrum,
    pub(crate) calibration: Polynomial,
    pub(crate) method: Method,
    pub(crate) save: Option<Expr>,
    pub(crate) lines: Vec<Line>,
    /// Each with the place of its line.
    pub(crate) signals: Vec<(SignalId, usize, Quantity)>,
}

pub(crate) fn load(setup: &mut Setup) -> Option<Settings> {
    let (device, at): (Device, _) = (setup.config()?, setup.config_node().span);
    let usual = Method::default();
    let method = Method {
        fwhm: setup.within(device.fwhm.as_ref(), 0.1..=200.0),
        tolerance: setup.within(device.tolerance.as_ref(), 0.0..=100.0).unwrap_or(usual.tolerance),
        threshold: setup.within(device.threshold.as_ref(), 0.0..=1000.0).unwrap_or(usual.threshold),
    };
    let lines = lines(setup, &device.lines);
    let signals =
        setup.sources().iter().filter_map(|binding| signal(setup, binding, &lines)).collect();
    let save = device.save.and_then(|it| setup.expression(&it, Some(Type::Bool)));
    let (feed, spectrum) = match (&device.counts, &device.live_time, &device.file) {
        (Some(counts), Some(live_time), None) => {
            let real_time =
                device.real_time.and_then(|it| setup.expression(&it, Some(Type::Float)));
            let (counts, live_time) =
                (setup.input(counts), setup.expression(live_time, Some(Type::Float)));
            (Some(Feed { counts: counts?, live_time: live_time?, real_time }), Spectrum::default())
        }
        (None, None, Some(file)) if device.real_time.is_none() => (
            None,
            spe::read(&setup.path(&file.value), file)
                .map_err(|cause| setup.error(file.span, cause))
                .ok()?,
        ),
        _ => {
            setup.error(
                at,
                "a spectrum comes from `counts` with `live_time`, or from a `file` alone",
            );
            return None;
        }
    };
    let calibration = match &device.calibration {
        Some(terms) => Polynomial::calibration(terms).ok_or((
            terms.span,
            "this is keV at channel 0, keV for each channel, and perhaps a square term",
        )),
        None => spectrum.energy.ok_or((
            at,
            "the spectrum has no energy calibration; give one, as in `calibration = [0.0, 0.5]`",
        )),
    };
    let calibration = calibration.map_err(|(span, cause)| setup.error(span, cause)).ok()?;
    Some(Settings { feed, spectrum, calibration, method, save, lines, signals })
}

fn lines(setup: &mut Setup, written: &[WrittenLine]) -> Vec<Line> {
    let line = |(place, line): (usize, &WrittenLine)| {
        if written[..place].iter().any(|other| other.name.value == line.name.value) {
            setup.error(line.name.span, "another line has this name");
        }
        Line {
            name: line.name.value.clone(),
            energy: setup.within(Some(&line.energy), 1.0..=20_000.0).unwrap_or_default(),
            factor: setup.within(line.factor.as_ref(), 1e-18..=1.0),
            birth: line.birth.as_ref().and_then(|it| setup.expression(it, Some(Type::Float))),
        }
    };
    written.iter().enumerate().map(line).collect()
}

fn signal(
    setup: &mut Setup,
    binding: &leitstand_plugin_api::Binding,
    lines: &[Line],
) -> Option<(SignalId, usize, Quantity)> {
    let WrittenSource { line, value } = binding.node.read(setup.problems())?;
    let Some(place) = lines.iter().position(|it| it.name == *line) else {
        setup.problems().unknown(line.span, "line", &line, lines.iter().map(|it| it.name.as_str()));
        return None;
    };
    let lacking = match *value {
        Quantity::Activity | Quantity::Ratio if lines[place].factor.is_none() => Some("factor"),
        Quantity::Ratio if lines[place].birth.is_none() => Some("birth"),
        _ => None,
    };
    lacking.inspect(|key| setup.error(value.span, format!("for this, the line needs its `{key}`")));
    let signal = if *value == Quantity::Significant {
        setup.output::<bool>(binding)?.into()
    } else {
        setup.output::<f64>(binding)?.into()
    };
    Some((signal, place, *value))
}
