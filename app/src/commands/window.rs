//! `leitstand [PROJECT]` and `leitstand screenshot`

use crate::host::Host;
use crate::interrupt;
use crate::output::show_report;
use anyhow::{Context, Result};
use leitstand_engine::project::{EXAMPLES, Location};
use leitstand_engine::station::Settings;
use leitstand_gui::{Blueprint, Shot, Subject};
use leitstand_plugin_api::Interval;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

pub(crate) fn window(host: &Host, project: Option<&Path>) -> Result<()> {
    let interrupted = interrupt::catch()?;
    let blueprint =
        read(host, project.map_or_else(|| Location::of_example(&EXAMPLES[0]), Location::find)?)?;
    let location = blueprint.location.clone();
    open(host, &location, Subject::Plant(blueprint), &interrupted)
}

pub(super) fn open(
    host: &Host,
    project: &Location,
    subject: Subject,
    interrupted: &AtomicBool,
) -> Result<()> {
    let settings = Settings {
        data: host.data_of(project)?,
        is_read_only: host.is_read_only,
        warm_up: true,
        ..Settings::default()
    };
    let preferences = directories::ProjectDirs::from("", "", "leitstand")
        .map(|user| user.config_dir().join("window.toml"));
    leitstand_gui::open_window(host.environment(preferences), subject, settings, interrupted)
}

fn read(host: &Host, location: Location) -> Result<Blueprint> {
    let address = location.address();
    let read = Blueprint::read(location, &host.plugins);
    show_report(
        &address,
        read.as_ref().map_or_else(|report| report, |blueprint| &blueprint.warnings),
    )?;
    read.ok().context("the project cannot be read")
}

#[derive(clap::Args)]
pub(crate) struct Screenshot {
    /// A folder with a plant.toml, that file, or the name of an example
    project: PathBuf,
    /// The PNG file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// One of the project's screens, a device, a report, a signal, or values, trend, alarms, aside, maintenance, statistics, journal, reports, signals, plugins, console or welcome
    #[arg(long, value_name = "NAME")]
    screen: Option<String>,
    /// Let the plant run for so long first, after its warm-up
    #[arg(long = "for", value_name = "DURATION", default_value = "0s")]
    duration: Interval,
    /// Set the clock to this time [default: 2024-01-01 UTC]
    #[arg(long, value_name = "TIME")]
    start: Option<String>,
    /// The picture's size in pixels
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = size)]
    size: [u32; 2],
    /// Use the dark theme
    #[arg(long)]
    dark: bool,
}

fn size(text: &str) -> Result<[u32; 2], &'static str> {
    let side = |side: &str, least| side.parse().ok().filter(|side| (least..=8192).contains(side));
    let sides = text
        .split_once('x')
        .and_then(|(width, height)| Some([side(width, 800)?, side(height, 480)?]));
    sides.ok_or("expected a size from 800x480 to 8192x8192")
}

impl Screenshot {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        let interrupted = interrupt::catch()?;
        let blueprint = read(host, Location::find(&self.project)?)?;
        let data = tempfile::TempDir::with_prefix("leitstand-")
            .context("cannot create a temporary folder")?;
        let settings = Settings {
            data: data.path().into(),
            is_virtual: true,
            is_read_only: host.is_read_only,
            start: super::time("--start", self.start.as_deref(), blueprint.project())?,
            warm_up: true,
            duration: Some(self.duration.0),
            ..Settings::default()
        };
        // As a desktop would: twice the size from 2560x1440 on.
        let scale = (self.size[0] / 1280).min(self.size[1] / 720).clamp(1, 2) as f32;
        let shot = Shot { view: self.screen, size: self.size, scale, dark: self.dark };
        let png = leitstand_gui::screenshot(
            host.environment(None),
            blueprint,
            settings,
            &shot,
            &interrupted,
        )?;
        std::fs::write(&self.out, png)
            .with_context(|| format!("cannot write {}", self.out.display()))
    }
}
