//! One device: how it is doing, and its panels.

use crate::link::Link;
use crate::panel::PanelView;
use crate::theme::{self, palette};
use crate::widgets::empty_ui;
use egui::{Button, RichText, Ui};
use leitstand_engine::station::{DeviceState, DeviceStatus};
use std::time::Duration;

pub(super) struct DevicePage {
    pub(super) name: String,
    /// The name of the panel on show; by default the first.
    panel: Option<String>,
    view: PanelView,
}

impl DevicePage {
    pub(super) fn new(name: &str) -> Self {
        Self { name: name.into(), panel: None, view: PanelView::default() }
    }

    pub(super) fn ui(&mut self, ui: &mut Ui, device: &DeviceStatus, link: &mut Link) {
        let (record, manifest) = (&device.record, &device.plugin.manifest);
        ui.horizontal(|ui| {
            ui.label(RichText::new(&device.name).font(theme::bold(18.0)));
            ui.label(state(ui, device, link));
            ui.weak(format!("{} {}: {}", manifest.name, manifest.version, manifest.summary));
        });
        let from = [device.plugin.origin(), built(device, link)].join("  ");
        let [step, longest] = [record.step_time, record.longest_step].map(duration);
        ui.weak(format!(
            "{from}\nStep {step}, longest {longest}  ·  Queue {}  ·  Published {}  ·  Reloads {}  ·  Restarts {}",
            record.queue, record.samples, record.reloads, record.restarts
        ));
        last_error(ui, device, link).into_iter().for_each(|error| _ = ui.label(error));
        if link.desk.is_travelling {
            ui.weak("A device's state is not archived. This is the present one.");
        }
        ui.separator();

        let chosen = device.panels.iter().find(|name| Some(*name) == self.panel.as_ref());
        let Some(shown) = chosen.or(device.panels.first()) else {
            return empty_ui(ui, "This device has no panel", &record.text);
        };
        if device.panels.len() > 1 {
            ui.horizontal(|ui| {
                for name in &device.panels {
                    if ui.add(Button::selectable(name == shown, name)).clicked() {
                        (self.panel, self.view) = (Some(name.clone()), PanelView::default());
                    }
                }
            });
        }
        self.view.ui(ui, &(device.name.clone(), shown.clone()), link);
    }
}

pub(super) fn state(ui: &Ui, device: &DeviceStatus, link: &Link) -> RichText {
    let troubled = |text: &str| RichText::new(text).color(palette(ui).error);
    let has_alarm = || link.live().alarms.iter().any(|it| it.active && it.source == device.name);
    match device.state {
        DeviceState::Running if device.record.is_faulty => troubled("Restarted"),
        DeviceState::Running if has_alarm() => troubled("In alarm"),
        DeviceState::Running => "Running".into(),
        DeviceState::Changing => "Reloading".into(),
        DeviceState::Down(restart) => match restart.since(link.live().now).as_secs_f64().ceil() {
            0.0 => troubled("Restarting"),
            seconds => troubled(&format!("Failed; restarts in {seconds} s")),
        },
    }
}

/// It stands out while it matters.
pub(super) fn last_error(ui: &Ui, device: &DeviceStatus, link: &Link) -> Option<RichText> {
    let (time, error) = device.record.last_error.as_ref()?;
    let color = if device.record.is_faulty { palette(ui).error } else { palette(ui).weak };
    Some(
        RichText::new(format!("Last error {}: {error}", link.project.calendar.show(*time)))
            .color(color),
    )
}

pub(super) fn built(device: &DeviceStatus, link: &Link) -> String {
    device
        .plugin
        .built
        .map_or(String::new(), |time| format!("built {}", link.project.calendar.show(time)))
}

pub(super) fn duration(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..1e-3 => format!("{:.0} µs", seconds * 1e6),
        seconds @ ..1.0 => format!("{:.1} ms", seconds * 1e3),
        seconds => format!("{seconds:.1} s"),
    }
}
