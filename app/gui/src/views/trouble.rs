//! Shows, below any view, why an edit or a build is not in use.

use crate::mirror::Mirror;
use crate::theme::{self, palette};
use crate::widgets::code_ui;
use egui::{Frame, Margin, Panel, RichText, Ui};

pub(crate) fn troubles_ui(ui: &mut Ui, mirror: &Mirror) {
    if let Some(report) = &mirror.project_errors {
        let title =
            format!("The edited project has {}. The plant runs on as before.", report.summary());
        trouble_ui(ui, "project", &title, &report.text);
    }
    let rejected = mirror.devices.iter().filter_map(|device| {
        Some(format!("{}: {}", device.plugin.manifest.name, device.record.rejection.as_ref()?))
    });
    let rejected = Vec::from_iter(rejected.collect::<std::collections::BTreeSet<_>>());
    if !rejected.is_empty() {
        trouble_ui(
            ui,
            "plugin",
            "A rebuilt plugin is rejected. The old one runs on.",
            &rejected.join("\n"),
        );
    }
}

/// A panel along the bottom. Its `details` can be hidden, and come back when they change.
pub(crate) fn trouble_ui(ui: &mut Ui, name: &str, title: &str, details: &str) {
    let palette = palette(ui);
    let (memory, own) = (egui::Id::unique(("hidden", name)), egui::Id::unique(details));
    let is_hidden = ui.data(|data| data.get_temp(memory)) == Some(own);
    let lines = details.trim_end().lines().count().max(2);
    let height =
        if is_hidden { 0.0 } else { (lines as f32 * 16.0 + 20.0).min(ui.available_height() * 0.3) };
    let frame = Frame::new()
        .fill(palette.panel.lerp_to_gamma(palette.error, 0.1))
        .inner_margin(Margin::symmetric(14, 6));
    let panel = Panel::bottom(egui::Id::unique(("trouble", name))).frame(frame);
    panel.exact_size(height + 42.0).resizable(false).show(ui, |ui| {
        let title = RichText::new(title).font(theme::bold(14.0)).color(palette.error);
        let toggle = |ui: &mut Ui| ui.button(if is_hidden { "Show" } else { "Hide" }).clicked();
        if egui::Sides::new().height(28.0).show(ui, |ui| ui.label(title), toggle).1 {
            ui.data_mut(|data| data.insert_temp(memory, if is_hidden { memory } else { own }));
        }
        if !is_hidden {
            code_ui(ui, details.trim_end());
        }
    });
}
