//! The plant's devices and the plugins behind them: all at a glance, each with its panels, and
//! the console.

use super::console::ConsoleView;
use super::device::{DevicePage, built, duration, last_error, state};
use crate::link::Link;
use crate::theme::{self, palette};
use crate::widgets::{code_ui, table_ui};
use egui::{Button, Frame, Margin, Panel, RichText, Ui};
use leitstand_engine::project::Project;

pub(crate) struct PluginsView {
    page: Page,
    console: ConsoleView,
    /// The libraries that were rejected at the start.
    rejected: String,
    /// Those of the project.
    pub(crate) warnings: String,
}

enum Page {
    Overview,
    Console,
    Device(Box<DevicePage>),
}

impl Page {
    fn of(device: &str) -> Self {
        Self::Device(Box::new(DevicePage::new(device)))
    }
}

impl PluginsView {
    pub(crate) fn new(rejected: &[String], warnings: String) -> Self {
        let rejected = rejected.iter().map(|line| format!("{line}\n\n")).collect();
        Self { page: Page::Overview, console: ConsoleView::default(), rejected, warnings }
    }

    /// Turns to a device's page or to the console, and says whether there is such a page.
    pub(crate) fn show(&mut self, name: &str, project: &Project) -> bool {
        let page = project.device_names().find(|own| *own == name).map(Page::of);
        let page = page.or(name.eq_ignore_ascii_case("console").then_some(Page::Console));
        page.map(|page| self.page = page).is_some()
    }

    pub(crate) fn ui(&mut self, ui: &mut Ui, link: &mut Link) {
        let margin =
            |left, right| Frame::new().inner_margin(Margin { left, right, top: 0, bottom: 0 });
        Panel::left("devices").frame(margin(0, 12)).resizable(false).exact_size(170.0).show(
            ui,
            |ui| {
                egui::ScrollArea::vertical().show(ui, |ui| self.list_ui(ui, link));
            },
        );
        egui::CentralPanel::no_frame().frame(margin(14, 0)).show(ui, |ui| match &mut self.page {
            Page::Overview => self.overview_ui(ui, link),
            Page::Console => self.console.ui(ui, link),
            Page::Device(page) => {
                match link.mirror.devices.iter().find(|it| it.name == page.name).cloned() {
                    Some(device) => page.ui(ui, &device, link),
                    None => self.page = Page::Overview,
                }
            }
        });
    }

    fn list_ui(&mut self, ui: &mut Ui, link: &Link) {
        ui.spacing_mut().item_spacing.y = 2.0;
        let entry = |ui: &mut Ui, is_shown, text: RichText| {
            let button = Button::selectable(is_shown, (text, egui::Atom::grow())).truncate();
            ui.add_sized([ui.available_width(), 28.0], button).clicked()
        };
        if entry(ui, matches!(self.page, Page::Overview), "All devices".into()) {
            self.page = Page::Overview;
        }
        if entry(ui, matches!(self.page, Page::Console), "Console".into()) {
            self.page = Page::Console;
        }
        ui.separator();
        for device in &link.mirror.devices {
            let is_shown = matches!(&self.page, Page::Device(page) if page.name == device.name);
            let color = if device.record.is_faulty { palette(ui).error } else { palette(ui).text };
            if entry(ui, is_shown, RichText::new(&device.name).color(color)) {
                self.page = Page::of(&device.name);
            }
        }
    }

    fn overview_ui(&mut self, ui: &mut Ui, link: &Link) {
        let notices = [self.rejected.as_str(), &self.warnings].concat();
        if !notices.is_empty() {
            Panel::bottom("notices").frame(Frame::NONE).default_size(200.0).show(ui, |ui| {
                ui.add_space(8.0);
                ui.heading("Warnings");
                code_ui(ui, notices.trim_end());
            });
        }
        let columns = [
            ("DEVICE", 130.0),
            ("STATE", 0.0),
            ("STEP", 110.0),
            ("QUEUE", 56.0),
            ("RELOADS", 62.0),
            ("RESTARTS", 66.0),
            ("ORIGIN", 220.0),
        ];
        let weak = |text: &str| RichText::new(text).color(palette(ui).weak).size(12.5);
        let rows = link.mirror.devices.iter().map(|device| {
            let (record, plugin) = (&device.record, &device.plugin);
            let file = plugin.file.as_ref().and_then(|file| file.file_name());
            let file = file.map_or(plugin.origin(), |name| name.to_string_lossy().into());
            let error = last_error(ui, device, link).map(|error| error.size(12.5));
            let count = |count: u64| [count.to_string().into(), weak("")];
            let name = RichText::new(&device.name).font(theme::bold(14.0));
            [
                [name, weak(&format!("{} {}", plugin.manifest.name, plugin.manifest.version))],
                [state(ui, device, link), error.unwrap_or(weak(&record.text))],
                [
                    duration(record.step_time).into(),
                    weak(&format!("longest {}", duration(record.longest_step))),
                ],
                count(record.queue),
                count(record.reloads.into()),
                count(record.restarts.into()),
                [file.into(), weak(&built(device, link))],
            ]
        });
        let rows: Vec<_> = rows.collect();
        table_ui(ui, &columns, |mut body| {
            for (cells, device) in rows.into_iter().zip(&link.mirror.devices) {
                body.row(48.0, |mut row| {
                    for lines in cells {
                        row.col(|ui| {
                            ui.vertical(|ui| {
                                ui.add_space(5.0);
                                lines.into_iter().for_each(|line| _ = ui.label(line));
                            });
                        });
                    }
                    if row.response().clicked() {
                        self.page = Page::of(&device.name);
                    }
                });
            }
        });
    }
}
