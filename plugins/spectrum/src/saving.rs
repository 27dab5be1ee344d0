//! Writes spectra into the data folder, on a thread.

use crate::analysis::Analysis;
use crate::spe;
use crate::spectrum::{Polynomial, Spectrum};
use jiff::{Timestamp, tz::TimeZone};
use leitstand_plugin_api::{Event, Priority, Result, Setup, Start, Step, Time, Worker};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

const FOLDER: &str = "spectra";

pub(crate) struct Saver {
    device: String,
    zone: TimeZone,
    /// It takes the stem of a name with the file's text, and gives the name or why there is no file.
    worker: Worker<Result<String, String>, (String, String)>,
    pending: usize,
    pub(crate) has_failed: bool,
}

impl Saver {
    pub(crate) fn new(setup: &Setup) -> Self {
        let zone = leitstand_kit::zone(setup);
        Self {
            device: setup.name().into(),
            zone,
            worker: Worker::default(),
            pending: 0,
            has_failed: false,
        }
    }

    pub(crate) fn start(&mut self, start: &Start) -> Result {
        let folder = start.data().join(FOLDER);
        self.worker = start.spawn("files", move |thread| {
            loop {
                let order: Option<(String, String)> = thread.receive(Duration::from_secs(1));
                match order {
                    Some((stem, text)) => thread
                        .send(write_new(&folder, &stem, &text).map_err(|error| error.to_string())),
                    None if thread.is_wanted() => {}
                    None => return Ok(()),
                }
            }
        })?;
        Ok(())
    }

    pub(crate) fn save(&mut self, analysis: &Analysis, step: &Step) -> Result<(), String> {
        let mut spectrum: Spectrum = analysis.spectrum().clone();
        if spectrum.counts.is_empty() || analysis.is_stale {
            return Err("there is no current spectrum".into());
        }
        let local = |time: Time| {
            self.zone
                .to_datetime(Timestamp::from_nanosecond(time.nanos().into()).unwrap_or_default())
        };
        if analysis.settings.feed.is_some() {
            let began =
                step.now() - Duration::try_from_secs_f64(spectrum.real_time).unwrap_or_default();
            (spectrum.title, spectrum.date) =
                (self.device.clone(), local(began).strftime("%m/%d/%Y %H:%M:%S").to_string());
            let peaks = analysis.results.iter().filter_map(|(peak, _)| peak.as_ref());
            spectrum.regions =
                peaks.map(|peak| [*peak.window.start(), *peak.window.end()]).collect();
            spectrum.shape = Some(shape(analysis));
        }
        let device = self.device.replace(|it: char| !it.is_alphanumeric(), "_");
        let stem = format!("{device}-{}", local(step.now()).strftime("%Y%m%d-%H%M%S"));
        self.worker.send((stem, spe::write(&spectrum))).map_err(|_| "the disk is too slow")?;
        self.pending += 1;
        Ok(())
    }

    pub(crate) fn step(&mut self, step: &mut Step) {
        for result in self.worker.receive() {
            self.pending -= 1;
            self.report(result, step);
        }
        if self.pending > 0 {
            step.hold_clock();
        }
    }

    /// A spectrum that is lost is an alarm, until the next is saved.
    pub(crate) fn report(&mut self, result: Result<String, String>, step: &mut Step) {
        let now = step.now();
        let event = |kind| Event::new(now, &self.device, "file", kind);
        if std::mem::replace(&mut self.has_failed, result.is_err()) && result.is_ok() {
            step.emit(
                event(Event::CLEARED).priority(Priority::Medium).text("Spectra are saved again"),
            );
        }
        step.emit(match result {
            Ok(name) => {
                event("saved").text(format!("The spectrum is in {FOLDER}/{name}")).value(name)
            }
            Err(cause) => event(Event::RAISED)
                .priority(Priority::Medium)
                .text(format!("The spectrum is not saved: {cause}")),
        });
    }
}

/// The parabola through the lines' width at both ends of the spectrum and in its middle.
fn shape(analysis: &Analysis) -> Polynomial {
    let half = analysis.spectrum().counts.len() as f64 / 2.0;
    let [first, middle, last] = [0.0, half, 2.0 * half].map(|it| {
        analysis.spectrum().width(analysis.calibration(), it, analysis.settings.method.fwhm)
    });
    Polynomial([
        first,
        (4.0 * middle - 3.0 * first - last) / (2.0 * half),
        (first - 2.0 * middle + last) / (2.0 * half * half),
    ])
}

/// No file is written over: a name that is taken gets a number.
fn write_new(folder: &Path, stem: &str, text: &str) -> io::Result<String> {
    fs::create_dir_all(folder)?;
    let mut names =
        (1..).map(
            |number| {
                if number == 1 { format!("{stem}.Spe") } else { format!("{stem}-{number}.Spe") }
            },
        );
    let name = names.find(|name| !folder.join(name).exists()).unwrap_or_default();
    let mut file = File::create_new(folder.join(&name))?;
    file.write_all(text.as_bytes()).and_then(|()| file.sync_all()).map(|()| name)
}
