//! Small pieces that several views draw.

mod table;

pub(crate) use table::{ROW_HEIGHT, table_ui};

use crate::format;
use crate::mirror::Badge;
use crate::theme::{self, Palette, palette};
use egui::{
    Align2, Color32, Painter, Pos2, Rect, Response, RichText, Sense, Shape, Stroke, StrokeKind, Ui,
    pos2, vec2,
};
use leitstand_plugin_api::{Level, Mark, Priority, Reading, Reason, SignalInfo};
use std::time::Duration;

/// After so many seconds a choice that is not confirmed lapses, so that nobody finds a command armed.
pub(crate) const PATIENCE: f64 = 30.0;

/// Paints an alarm's mark: its priority as shape, number and colour. It blinks until it is
/// acknowledged, and is hollow once its condition is over.
pub(crate) fn paint_badge(ui: &Ui, painter: &Painter, centre: Pos2, radius: f32, badge: Badge) {
    let (color, on_color) = theme::alarm_colors(badge.priority);
    let (mut fill, mut ink) =
        if badge.active { (color, on_color) } else { (palette(ui).well, palette(ui).text) };
    let mut edge = Stroke::new(radius / 6.0, color);
    if !badge.acknowledged {
        let phase = ui.input(|input| input.time) % 1.0;
        ui.ctx().request_repaint_after(Duration::from_secs_f64(if phase < 0.7 {
            0.7 - phase
        } else {
            1.0 - phase
        }));
        // A hollow badge means that the condition is over, so a filled one only pales.
        if phase >= 0.7 && badge.active {
            (fill, ink) = (color.lerp_to_gamma(palette(ui).well, 0.6), palette(ui).text);
        } else if phase >= 0.7 {
            edge.color = palette(ui).rule;
        }
    }
    let corners: &[(f32, f32)] = match badge.priority {
        Priority::High => &[(-0.85, -0.85), (0.85, -0.85), (0.85, 0.85), (-0.85, 0.85)],
        Priority::Medium => &[(0.0, -1.15), (1.1, 0.8), (-1.1, 0.8)],
        Priority::Low => &[(0.0, -1.1), (1.1, 0.0), (0.0, 1.1), (-1.1, 0.0)],
    };
    let points = corners.iter().map(|(x, y)| centre + vec2(*x, *y) * radius).collect();
    painter.add(Shape::convex_polygon(points, fill, edge));
    let lift = if badge.priority == Priority::Medium { 0.12 * radius } else { 0.0 };
    painter.text(
        centre + vec2(0.0, lift),
        Align2::CENTER_CENTER,
        badge.priority as u8,
        theme::bold((radius * 1.25).round()),
        ink,
    );
}

/// The room for a badge, and the badge if there is one.
pub(crate) fn badge_ui(ui: &mut Ui, badge: Option<Badge>) {
    let (rect, _) = ui.allocate_exact_size(vec2(22.0, 22.0), Sense::hover());
    if let Some(badge) = badge {
        paint_badge(ui, ui.painter(), rect.center(), 9.0, badge);
    }
}

/// The colour of a value, and the word that goes with it unless it is good.
pub(crate) fn quality_style(
    palette: &Palette,
    reading: &Reading,
) -> (Color32, Option<&'static str>) {
    match reading.quality.level() {
        Level::Good => (palette.accent, None),
        Level::Manual if reading.quality.reason() == Reason::OVERRIDDEN => {
            (palette.warning, Some("overridden"))
        }
        Level::Manual => (palette.accent, Some("manual")),
        Level::Uncertain => (palette.bad, Some("uncertain")),
        Level::Bad if *reading == Reading::WAITING => (palette.weak, Some("none yet")),
        Level::Bad => (palette.bad, Some("bad")),
    }
}

/// A value with its unit. A bad one is struck through, so that it never looks live, and an overridden one underlined.
pub(crate) fn value_text(ui: &Ui, signal: &SignalInfo, reading: &Reading) -> RichText {
    let (color, _) = quality_style(palette(ui), reading);
    let mut text = RichText::new(format::with_unit(signal, &format::reading(signal, reading)))
        .font(theme::bold(14.0))
        .color(color);
    if reading.quality.reason() == Reason::OVERRIDDEN {
        text = text.underline();
    }
    if reading.quality.is_bad() && reading.value.is_some() { text.strikethrough() } else { text }
}

/// Paints where a value lies in its range, with its limits. The longer side is the scale.
pub(crate) fn paint_bar(
    ui: &Ui,
    painter: &Painter,
    rect: Rect,
    [low, high]: [f64; 2],
    reading: &Reading,
    marks: &[Mark],
) {
    let palette = palette(ui);
    let is_upright = rect.height() > rect.width();
    let share = |value: f64| ((value - low) / (high - low)).clamp(0.0, 1.0) as f32;
    // The part of the bar between two shares of its scale.
    let part = |from: f32, to: f32| match is_upright {
        true => Rect::from_min_max(
            rect.lerp_inside(vec2(0.0, 1.0 - to)),
            rect.lerp_inside(vec2(1.0, 1.0 - from)),
        ),
        false => {
            Rect::from_min_max(rect.lerp_inside(vec2(from, 0.0)), rect.lerp_inside(vec2(to, 1.0)))
        }
    };
    let thickness = rect.size().min_elem();
    let across = |amount: f32| if is_upright { vec2(amount, 0.0) } else { vec2(0.0, amount) };

    painter.rect_filled(rect, 0.0, palette.well);
    if let Some(value) = reading.number().filter(|value| !value.is_nan()) {
        let at = share(value);
        painter.rect_filled(part(0.0, at), 0.0, palette.liquid);
        let edge = part(at, at);
        painter.line_segment([edge.min, edge.max], Stroke::new(thickness / 4.0, palette.accent));
    }
    let edge =
        if reading.quality.is_bad() { quality_style(palette, reading).0 } else { palette.weak };
    painter.rect_stroke(rect, 0.0, Stroke::new(1.0, edge), StrokeKind::Outside);
    for mark in marks {
        let tick = part(share(mark.value), share(mark.value)).expand2(across(thickness / 3.0));
        painter.line_segment([tick.min, tick.max], Stroke::new(1.0, palette.outline));
    }
}

/// Whether it was clicked, and not as the second of a double click: by then it may stand for
/// the next alarm.
pub(crate) fn is_clicked_once(button: Response) -> bool {
    button.clicked() && !button.double_clicked() && !button.triple_clicked()
}

pub(crate) fn search_ui(ui: &mut Ui, text: &mut String, hint: &str) -> Response {
    let response = ui.add(
        egui::TextEdit::singleline(text)
            .hint_text(hint)
            .desired_width(260.0)
            .margin(vec2(8.0, 3.0)),
    );
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::TextInput, true, hint));
    response
}

/// What an operator searches for.
#[derive(Clone)]
pub(crate) struct Query(Vec<String>);

impl Query {
    pub(crate) fn new(text: &str) -> Self {
        Self(text.split_whitespace().map(str::to_lowercase).collect())
    }

    /// Whether each of its words is in one of `texts`, whatever the case.
    pub(crate) fn matches(&self, texts: &[&str]) -> bool {
        self.0.is_empty() || {
            let all = texts.join(" ").to_lowercase();
            self.0.iter().all(|word| all.contains(word))
        }
    }
}

/// Fills an empty view with what there is to say, and what to do next.
pub(crate) fn empty_ui(ui: &mut Ui, title: &str, advice: &str) {
    ui.vertical_centered(|ui| {
        ui.add_space(ui.available_height() * 0.33);
        ui.heading(title);
        ui.weak(advice);
    });
}

/// A small cross that closes or removes something.
pub(crate) fn close_button_ui(ui: &mut Ui, name: &str) -> Response {
    let (rect, response) = ui.allocate_exact_size(vec2(20.0, 20.0), Sense::click());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Button, true, name));
    let is_aimed_at = response.hovered() || response.has_focus();
    let stroke = Stroke::new(1.5, if is_aimed_at { palette(ui).text } else { palette(ui).weak });
    let cross = rect.shrink(5.5);
    ui.painter().line_segment([cross.min, cross.max], stroke);
    ui.painter()
        .line_segment([pos2(cross.min.x, cross.max.y), pos2(cross.max.x, cross.min.y)], stroke);
    response
}

/// The ground of plots, listings and terminals.
pub(crate) fn well(ui: &Ui) -> egui::Frame {
    let palette = palette(ui);
    egui::Frame::new()
        .fill(palette.well)
        .stroke(Stroke::new(1.0, palette.rule))
        .corner_radius(4)
        .inner_margin(6)
}

/// A compiler's words, in all the room there is.
pub(crate) fn code_ui(ui: &mut Ui, text: &str) {
    well(ui).show(ui, |ui| {
        let label = egui::Label::new(RichText::new(text).monospace()).selectable(true);
        egui::ScrollArea::vertical()
            .min_scrolled_height(0.0)
            .auto_shrink(false)
            .show(ui, |ui| ui.add(label.wrap()))
    });
}

/// A small window with a title. It is no modal, so the alarm banner stays in view and in reach.
/// Says whether it stays open.
pub(crate) fn dialog_ui(ui: &Ui, title: &str, content: impl FnOnce(&mut Ui)) -> bool {
    let window = egui::Window::new(title).title_bar(false).resizable(false);
    let shown = window.anchor(Align2::CENTER_TOP, [0.0, 140.0]).show(ui.ctx(), |ui| {
        ui.set_width(460.0);
        let sides =
            egui::Sides::new().show(ui, |ui| ui.heading(title), |ui| close_button_ui(ui, "Close"));
        ui.separator();
        content(ui);
        sides.1.clicked() || ui.input(|input| input.key_pressed(egui::Key::Escape))
    });
    shown.and_then(|shown| shown.inner) != Some(true)
}

/// A line of a form: a label, and what goes with it.
pub(crate) fn line_ui<T>(
    ui: &mut Ui,
    label: &str,
    content: impl FnOnce(&mut Ui, egui::Id) -> T,
) -> T {
    let line = ui.horizontal(|ui| {
        let left = ui.cursor().left();
        let label = ui.label(label);
        ui.add_space(left + 80.0 - ui.cursor().left());
        content(ui, label.id)
    });
    line.inner
}

pub(crate) fn field_ui(ui: &mut Ui, label: &str, text: &mut String, hint: &str) -> Response {
    line_ui(ui, label, |ui, label| {
        let field =
            egui::TextEdit::singleline(text).hint_text(RichText::new(hint).color(palette(ui).weak));
        ui.add(field.desired_width(f32::INFINITY).margin(vec2(8.0, 4.0))).labelled_by(label)
    })
}

/// What a drag from a list of signals carries: the signal's name.
pub(crate) struct DraggedSignal(pub(crate) String);

/// Lets a widget that senses drags be dragged off as a signal.
pub(crate) fn offer_signal(response: &Response, signal: &SignalInfo) {
    response.dnd_set_drag_payload(DraggedSignal(signal.name.clone()));
    if response.dragged() {
        let (ctx, layer) = (response.ctx.clone(), response.layer_id);
        egui::Tooltip::always_open(ctx, layer, response.id, egui::PopupAnchor::Pointer)
            .gap(14.0)
            .show(|ui| ui.add(egui::Label::new(signal.label()).extend()));
    }
}
