//! The plant's devices, the plugins behind them, and what was wrong at the start.

use crate::link::Link;
use crate::theme::{self, palette};
use crate::widgets::{ROW_HEIGHT, table_ui};
use egui::{RichText, Ui};

/// `notices` are the libraries that were rejected and the project's warnings.
pub(crate) fn plugins_ui(ui: &mut Ui, link: &Link, notices: &str) {
    if !notices.is_empty() {
        egui::Panel::bottom("notices").frame(egui::Frame::NONE).default_size(200.0).show(
            ui,
            |ui| {
                ui.add_space(8.0);
                ui.heading("Warnings");
                egui::ScrollArea::both().auto_shrink(false).show(ui, |ui| {
                    ui.add(
                        egui::Label::new(RichText::new(notices).monospace())
                            .extend()
                            .selectable(true),
                    )
                });
            },
        );
    }
    ui.weak("A plugin that is loaded from a file is reloaded when that file is rebuilt. The plant keeps running.");
    let columns = [
        ("DEVICE", 120.0),
        ("PLUGIN", 120.0),
        ("STATE", 70.0),
        ("STATUS", 0.0),
        ("PUBLISHED", 90.0),
        ("RELOADS", 70.0),
        ("LOADED FROM", 380.0),
    ];
    table_ui(ui, &columns, |mut body| {
        for device in &link.mirror.devices {
            let rejection = device
                .rejection
                .as_ref()
                .map(|cause| format!("The rebuilt plugin is not used: {cause}"));
            let trouble = device.failure.clone().or(rejection);
            body.row(ROW_HEIGHT + 4.0, |mut row| {
                row.col(|ui| _ = ui.label(RichText::new(&device.name).font(theme::bold(14.0))));
                row.col(|ui| _ = ui.label(format!("{} {}", device.plugin, device.version)));
                row.col(|ui| {
                    _ = if device.failure.is_some() {
                        ui.colored_label(palette(ui).error, "Failed")
                    } else {
                        ui.label("Running")
                    }
                });
                row.col(|ui| {
                    _ = if let Some(trouble) = &trouble {
                        ui.colored_label(palette(ui).error, trouble)
                    } else {
                        ui.label(&device.text)
                    }
                });
                row.col(|ui| _ = ui.label(device.samples.to_string()));
                row.col(|ui| _ = ui.label(device.reloads.to_string()));
                row.col(|ui| _ = ui.weak(&device.origin));
            });
        }
    });
}
