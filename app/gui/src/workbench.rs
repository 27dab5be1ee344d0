//! A plugin under development: its builds, and the project that it runs in.

use crate::views::trouble_ui;
use egui::{Context, Frame, Panel, Ui};
use std::path::PathBuf;
use std::sync::mpsc::Receiver;
use std::time::Duration;

/// How a build is going.
#[derive(Clone)]
pub enum Build {
    /// With how far it has come.
    Running(String),
    /// With the compiler's words.
    Failed(String),
    Succeeded,
}

pub struct Workbench {
    /// It is opened once a build has succeeded.
    pub(crate) project: PathBuf,
    builds: Receiver<Build>,
    last: Build,
}

impl Workbench {
    pub fn new(project: PathBuf, builds: Receiver<Build>) -> Self {
        Self { project, builds, last: Build::Running(String::new()) }
    }

    /// Says whether a build has just succeeded.
    pub(crate) fn receive(&mut self, ctx: &Context) -> bool {
        ctx.request_repaint_after(Duration::from_millis(200));
        let Some(build) = self.builds.try_iter().last() else { return false };
        self.last = build;
        matches!(self.last, Build::Succeeded)
    }

    /// What an empty window says.
    pub(crate) fn advice(&self) -> Option<(&str, &str)> {
        match self.last {
            Build::Running(_) => Some((
                "Building the plugin",
                "The first build takes a minute. Then its project starts.",
            )),
            Build::Failed(_) => Some((
                "The plugin does not compile",
                "Correct it and save. Then its project starts.",
            )),
            Build::Succeeded => None,
        }
    }

    /// A strip along the bottom, which grows for the compiler's errors.
    pub(crate) fn ui(&self, ui: &mut Ui, has_plant: bool) {
        let title = if has_plant {
            "The build has failed. The plant runs on with the last good one."
        } else {
            "The build has failed."
        };
        if let Build::Failed(errors) = &self.last {
            return trouble_ui(ui, "build", title, errors);
        }
        let frame = Frame::new()
            .fill(crate::theme::palette(ui).panel)
            .inner_margin(egui::Margin::symmetric(14, 0));
        Panel::bottom("build state").frame(frame).exact_size(28.0).resizable(false).show(
            ui,
            |ui| {
                ui.horizontal_centered(|ui| match &self.last {
                    Build::Running(progress) => {
                        ui.spinner();
                        ui.label("Building");
                        ui.weak(progress)
                    }
                    _ => {
                        ui.weak("Save a source file of the plugin, and it is rebuilt and reloaded.")
                    }
                })
            },
        );
    }
}
