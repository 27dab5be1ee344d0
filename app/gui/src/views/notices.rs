//! A strip below the banner that says when the plant is not what it seems.

use super::Request;
use crate::command::Command;
use crate::link::Link;
use crate::theme::{self, palette};
use crate::widgets::close_button_ui;
use egui::{Frame, Label, Margin, Panel, RichText, Ui};

/// `mishap` is why the last command to the window has failed, until the user dismisses it.
pub(crate) fn notices_ui(ui: &mut Ui, link: &Link, mishap: &mut Option<String>) -> Option<Request> {
    let (overrides, speed) = (&link.desk.overrides, link.desk.speed);
    if overrides.is_empty() && speed == 1.0 && mishap.is_none() {
        return None;
    }
    let palette = palette(ui);
    let frame = Frame::new()
        .fill(palette.panel.lerp_to_gamma(palette.warning, 0.14))
        .inner_margin(Margin::symmetric(14, 0));
    let mut request = None;
    let strip = |ui: &mut Ui| {
        let mut notice = |text: String, button: &str, wanted: Request| {
            ui.label(RichText::new(text).font(theme::bold(14.0)));
            if ui.button(button).clicked() {
                request = Some(wanted);
            }
            ui.add_space(16.0);
        };
        let real_speed = || Request::Command(Command::Speed(1.0));
        match speed {
            1.0 => {}
            0.0 => notice("The simulation is paused".into(), "Resume", real_speed()),
            _ => notice(
                format!("The simulation runs {speed} times as fast"),
                "Real speed",
                real_speed(),
            ),
        }
        match overrides.len() {
            0 => {}
            1 => notice("1 signal is overridden".into(), "Show it", Request::Overridden),
            count => {
                notice(format!("{count} signals are overridden"), "Show them", Request::Overridden)
            }
        }
        if let Some(cause) = mishap.take().filter(|_| !close_button_ui(ui, "Dismiss").clicked()) {
            ui.add(Label::new(RichText::new(&cause).color(palette.error)).truncate());
            *mishap = Some(cause);
        }
    };
    Panel::top("notices")
        .frame(frame)
        .exact_size(34.0)
        .resizable(false)
        .show(ui, |ui| ui.horizontal_centered(strip));
    request
}
