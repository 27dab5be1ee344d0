//! The time bar, and the frame that marks a window as showing the past.

use super::{Trip, timeline};
use crate::format::{roughly, sentence};
use crate::link::Link;
use crate::theme::{self, palette};
use crate::trend::stamp;
use egui::{
    Button, DragValue, Frame, Key, Label, LayerId, Margin, Order, Panel, RichText, StrokeKind,
    TextEdit, Ui, vec2,
};
use leitstand_plugin_api::Time;

const SPEEDS: [f64; 7] = [0.1, 1.0, 5.0, 20.0, 60.0, 600.0, 3600.0];
/// In a narrower window, the words get a row of their own.
const ROOMY: f32 = 1050.0;

/// The time bar, along the bottom of a window.
pub(crate) fn bar_ui(ui: &mut Ui, link: &mut Link) {
    let Some(mut trip) = link.travel.trip.take() else { return };
    let (palette, wanted) = (palette(ui), trip.wanted);
    trip.play(ui.ctx(), link.live().now);
    let layer = LayerId::new(Order::Foreground, egui::Id::unique("past"));
    let (edge, whole) = ((4.0, palette.past), ui.ctx().content_rect());
    ui.ctx().layer_painter(layer).rect_stroke(whole, 0.0, edge, StrokeKind::Inside);

    let is_roomy = ui.available_width() >= ROOMY;
    let frame = Frame::new().fill(palette.past).inner_margin(Margin::symmetric(14, 8));
    let bar = Panel::bottom("time bar").frame(frame).resizable(false).show_separator_line(false);
    let shown = bar.exact_size(if is_roomy { 86.0 } else { 117.0 }).show(ui, |ui| {
        let returns = ui.horizontal(|ui| {
            controls_ui(ui, &mut trip, link);
            let words = |ui: &mut Ui| {
                if is_roomy {
                    words_ui(ui, &trip, link);
                }
            };
            let sides = egui::Sides::new().shrink_left().truncate();
            sides.show(ui, words, |ui| is_roomy && return_ui(ui)).1
        });
        let returns_below = !is_roomy && {
            let sides = egui::Sides::new().shrink_left().truncate();
            sides.show(ui, |ui| words_ui(ui, &trip, link), return_ui).1
        };
        timeline::ui(ui, &mut trip, link);
        returns.inner || returns_below
    });
    if trip.wanted != wanted {
        ui.ctx().request_repaint();
    }
    link.travel.trip = Some(trip);
    if shown.inner {
        link.travel_to(None);
    }
}

fn return_ui(ui: &mut Ui) -> bool {
    let button = Button::new(RichText::new("Back to live").font(theme::bold(14.0)));
    ui.add(button).on_hover_text("Ctrl+T").clicked()
}

fn controls_ui(ui: &mut Ui, trip: &mut Trip, link: &Link) {
    let now = link.live().now;
    ui.spacing_mut().item_spacing.x = 4.0;
    ui.label(RichText::new("PAST").font(theme::bold(18.0)).color(palette(ui).on_past));
    ui.add_space(4.0);
    moment_ui(ui, trip, link);

    let setting = trip.setting.as_ref().and_then(|it| it.as_ref().ok());
    let (previous, next) = setting.map_or((None, None), |it| (it.previous, it.next));
    let jump = |ui: &mut Ui, sign, name: &str, time: Option<Time>| {
        let button = ui.add_enabled(time.is_some(), Button::new(sign)).accessible_name(name);
        time.filter(|_| button.on_hover_text(name).clicked())
    };
    let back = jump(ui, "‹ Event", "Previous event", previous);
    let title = if trip.played.is_some() { "Pause" } else { "Play" };
    if ui.add(Button::new(title).min_size(vec2(62.0, 0.0))).clicked() {
        trip.toggle_playing(ui.ctx());
    }
    if let Some(time) = jump(ui, "Event ›", "Next event", next.filter(|it| *it <= now)).or(back) {
        trip.played = None;
        trip.move_to(time, now);
    }

    let slower = SPEEDS.into_iter().rfind(|speed| *speed < trip.speed);
    let faster = SPEEDS.into_iter().find(|speed| *speed > trip.speed);
    let step = |ui: &mut Ui, sign, name: &str, speed: Option<f64>| {
        let button = ui.add_enabled(speed.is_some(), Button::new(sign)).accessible_name(name);
        speed.filter(|_| button.on_hover_text(name).clicked())
    };
    ui.add_space(4.0);
    let slower = step(ui, "−", "Slower", slower);
    let mut speed = trip.speed;
    let field = DragValue::new(&mut speed).range(0.001..=1e6).speed(trip.speed / 50.0).suffix("×");
    let field = field.custom_formatter(|speed, _| ((speed * 1e3).round() / 1e3).to_string());
    ui.add(field).accessible_name("Speed of playing");
    let typed = Some(speed).filter(|speed| speed.is_finite());
    trip.speed = step(ui, "+", "Faster", faster).or(slower).or(typed).unwrap_or(trip.speed);
    ui.add_space(4.0);
}

/// The moment that is on show, which can be typed over.
fn moment_ui(ui: &mut Ui, trip: &mut Trip, link: &Link) {
    let calendar = &link.project.calendar;
    let shown = || stamp::to_digits(calendar, link.mirror.now, trip.digits());
    let mut text = trip.typed.clone().unwrap_or_else(shown);
    let width = 8.0 * text.len().clamp(19, 30) as f32;
    let field = TextEdit::singleline(&mut text).font(theme::bold(14.0)).margin(vec2(8.0, 3.0));
    let field = ui.add(field.desired_width(width + 8.0)).accessible_name("Moment on show");
    if field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)) {
        match calendar.parse(&text) {
            Ok(moment) if moment > link.live().now => {
                trip.mistake = Some("that time has not come yet".into());
            }
            Ok(moment) => trip.move_to(moment, link.live().now),
            Err(cause) => trip.mistake = Some(cause),
        }
    }
    if field.changed() {
        (trip.typed, trip.played) = (Some(text), None);
    }
    trip.typed.take_if(|_| !field.has_focus());
}

/// How long ago it was, and how the plant was doing.
fn words_ui(ui: &mut Ui, trip: &Trip, link: &Link) {
    let mirror = &link.mirror;
    let active = mirror.alarms.iter().filter(|alarm| alarm.active).count();
    let state = match (&trip.mistake, &trip.setting) {
        (Some(cause), _) | (_, Some(Err(cause))) => sentence(cause),
        (_, None) => "Reading the archive…".into(),
        (_, Some(Ok(setting))) => match (&setting.warning, active) {
            (Some(warning), _) => sentence(warning),
            _ if !setting.was_running => "The plant did not run then".into(),
            (_, 0) => "No alarm was active".into(),
            (_, 1) => "1 alarm was active".into(),
            _ => format!("{active} alarms were active"),
        },
    };
    if let Some(pending) = trip.pending.as_ref().filter(|it| it.done() > 0.0) {
        let bar = egui::ProgressBar::new(pending.done()).desired_width(80.0).desired_height(8.0);
        ui.add(bar.fill(palette(ui).flowing));
    }
    let words = match link.live().now.since(mirror.now) {
        _ if trip.mistake.is_some() => state,
        ago if ago.as_secs() < 60 => format!("{}s ago. {state}. Commands are off.", ago.as_secs()),
        ago => format!("{} ago. {state}. Commands are off.", roughly(ago)),
    };
    ui.add(Label::new(RichText::new(words).color(palette(ui).on_past)).truncate());
}

impl Trip {
    /// Fractions of a second show where they can be chosen or followed.
    fn digits(&self) -> usize {
        stamp::digits(self.period.span).max(if self.speed < 1.0 { 3 } else { 0 })
    }
}
