//! `spectrum`: evaluates listed lines in a gamma spectrum, and reads and writes `.Spe` files.

mod analysis;
mod chart;
mod config;
mod panel;
mod peak;
mod saving;
mod spe;
mod spectrum;
mod tools;

use analysis::Analysis;
use leitstand_kit::{Offers, run_tool};
use leitstand_plugin_api::panel::Panel;
use leitstand_plugin_api::{ConsoleCall, Gesture, Manifest, Plugin, Result, Setup};
use leitstand_plugin_api::{Start, Step, Stop, ToolCall, export_plugin};
use saving::Saver;
use serde::{Deserialize, Serialize};

const SNAPSHOT: u32 = 1;

struct Gamma {
    analysis: Analysis,
    saver: Saver,
    view: panel::View,
    /// Whether `save` has held in the last step, once that is known.
    was_saving: Option<bool>,
    is_introduced: bool,
}

#[derive(Serialize, Deserialize)]
struct Snapshot {
    /// With whether it is stale, if it has come from signals.
    spectrum: Option<(spectrum::Spectrum, bool)>,
    view: panel::View,
    was_saving: Option<bool>,
    has_failed: bool,
}

impl Plugin for Gamma {
    fn manifest() -> Manifest {
        Manifest::new("spectrum", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
            .with_tools::<tools::Tool>()
            .console_command("save", "Writes the spectrum into the data folder")
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        setup.self_contained();
        setup.offer_panel("Spectrum");
        let analysis = Analysis::new(config::load(setup)?);
        Some(Self {
            analysis,
            saver: Saver::new(setup),
            view: panel::View::default(),
            was_saving: None,
            is_introduced: false,
        })
    }

    fn start(&mut self, start: &Start) -> Result {
        if let Some(Snapshot { spectrum, view, was_saving, has_failed }) =
            start.restore(SNAPSHOT)?
        {
            (self.view, self.was_saving, self.saver.has_failed) = (view, was_saving, has_failed);
            if let Some((old, is_stale)) =
                spectrum.filter(|_| self.analysis.settings.feed.is_some())
            {
                self.analysis.settings.spectrum =
                    spectrum::Spectrum { energy: Some(self.analysis.calibration()), ..old };
                self.analysis.is_stale = is_stale;
            }
        }
        self.saver.start(start)
    }

    fn step(&mut self, step: &mut Step) -> Result {
        let is_first = !std::mem::replace(&mut self.is_introduced, true);
        // A file never changes, but what its lines are held against may.
        let has_news = self.analysis.follow(step)
            || (self.analysis.settings.feed.is_none()
                && (is_first || step.samples().next().is_some()));
        if has_news || is_first {
            self.analysis.evaluate(step.readings());
        }
        if has_news {
            self.analysis.publish(step);
            step.status(panel::status(&self.analysis));
        }
        let saves = self
            .analysis
            .settings
            .save
            .as_ref()
            .and_then(|it| it.eval(step.readings()).number())
            .map(|it| it != 0.0);
        if (self.was_saving, saves) == (Some(false), Some(true)) {
            self.saver
                .save(&self.analysis, step)
                .unwrap_or_else(|cause| self.saver.report(Err(cause), step));
        }
        self.was_saving = saves.or(self.was_saving);
        self.saver.step(step);
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        let spectrum = self
            .analysis
            .settings
            .feed
            .as_ref()
            .map(|_| (self.analysis.spectrum().clone(), self.analysis.is_stale));
        stop.save(
            SNAPSHOT,
            &Snapshot {
                spectrum,
                view: std::mem::take(&mut self.view),
                was_saving: self.was_saving,
                has_failed: self.saver.has_failed,
            },
        )
    }

    fn panel(&self, panel: &mut Panel) {
        self.view.describe(&self.analysis, panel);
    }

    fn operate(&mut self, gesture: &Gesture, step: &mut Step) -> Result {
        if gesture.widget == "save" {
            Ok(self.saver.save(&self.analysis, step)?)
        } else {
            Ok(self.view.operate(&self.analysis, gesture)?)
        }
    }

    fn console(&mut self, _: &ConsoleCall, step: &mut Step) -> Result {
        Ok(self.saver.save(&self.analysis, step)?)
    }

    fn tool(call: &ToolCall) -> Result<u8> {
        run_tool(call, tools::Tool::run)
    }
}

export_plugin!(Gamma);
