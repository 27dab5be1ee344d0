//! Draws the widgets that a plugin describes, and sends it what the operator does with them.

mod code;
mod controls;
mod pictures;
mod table;

use crate::link::Link;
use crate::theme::{self, palette};
use crate::widgets::PATIENCE;
use crate::widgets::empty_ui;
use egui::{Color32, RichText, Ui};
use leitstand_engine::access::Role;
use leitstand_engine::station::PanelName;
use leitstand_plugin_api::abi::widgets::{Kind, Widget};
use leitstand_plugin_api::panel::Tone;
use leitstand_plugin_api::{Action, CommandId, Outcome, Value};
use std::collections::HashMap;

/// The height of a plot, a listing or a terminal, and the most of a table, unless it comes last.
const TALL: f32 = 200.0;

#[derive(Clone, Default)]
pub(crate) struct PanelView {
    /// What is being typed, by the widget's id.
    typed: HashMap<String, String>,
    stage: Stage,
}

#[derive(Clone, Default)]
enum Stage {
    #[default]
    Idle,
    /// Chosen at this time of the window's clock.
    Chosen(Choice, f64),
    Sent(String, CommandId),
    Invalid(String),
}

#[derive(Clone)]
struct Choice {
    widget: String,
    value: Value,
    words: String,
    needs_confirming: bool,
}

/// One frame's pass over the widgets.
struct Drawing<'a> {
    typed: &'a mut HashMap<String, String>,
    /// What the operator did, or what is wrong with it.
    choice: Option<Result<Choice, String>>,
    /// Whether nobody here may operate the plant.
    is_locked: bool,
}

impl PanelView {
    pub(crate) fn ui(&mut self, ui: &mut Ui, name: &PanelName, link: &mut Link) {
        if link.desk.is_travelling {
            self.stage = Stage::Idle;
            let advice = "Panels are not archived. Choose Back to live to see this one.";
            return empty_ui(ui, "This panel has no past", advice);
        }
        match link.desk.panel(name.clone()).as_deref() {
            Some(Ok(widgets)) => {
                _ = ui.push_id(name, |ui| self.widgets_ui(ui, &name.0, widgets, link))
            }
            Some(Err(cause)) => {
                empty_ui(ui, "The panel cannot be shown", &crate::format::sentence(cause))
            }
            None => {}
        }
    }

    fn widgets_ui(&mut self, ui: &mut Ui, device: &str, widgets: &[Widget], link: &mut Link) {
        let (mut confirmed, may) = (None, link.desk.may(Role::Operator));
        let takes_input = widgets.iter().flat_map(Widget::walk).any(|widget| !widget.id.is_empty());
        if takes_input {
            let bar =
                egui::Panel::bottom("result").frame(egui::Frame::NONE).show_separator_line(false);
            bar.exact_size(36.0).resizable(false).show(ui, |ui| {
                ui.horizontal_centered(|ui| match &may {
                    Ok(()) => confirmed = self.stage_ui(ui, link),
                    Err(reason) => _ = ui.weak(format!("This panel cannot be operated: {reason}.")),
                });
            });
        }
        let mut drawing = Drawing { typed: &mut self.typed, choice: None, is_locked: may.is_err() };
        let bottom = ui.available_rect_before_wrap().height();
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            let bottom = ui.cursor().top() + bottom;
            drawing.list_ui(ui, widgets, Some(bottom));
        });
        match drawing.choice {
            Some(Ok(choice)) if choice.needs_confirming => {
                self.stage = Stage::Chosen(choice, ui.input(|input| input.time));
            }
            Some(Ok(choice)) => confirmed = Some(choice),
            Some(Err(cause)) => self.stage = Stage::Invalid(cause),
            None => {}
        }
        if let Some(Choice { widget, value, words, .. }) = confirmed {
            self.stage = Stage::Sent(
                words,
                link.command(Action::Operate { device: device.into(), widget, value }),
            );
        }
    }

    /// Returns the choice that is confirmed.
    fn stage_ui(&mut self, ui: &mut Ui, link: &Link) -> Option<Choice> {
        let error = palette(ui).error;
        match &self.stage {
            Stage::Idle => {}
            Stage::Invalid(cause) => _ = ui.colored_label(error, cause),
            Stage::Sent(words, command) => match link.outcome(*command) {
                None => _ = ui.weak(format!("{words}: sent")),
                Some(Outcome::Done) => _ = ui.weak(format!("{words}: done")),
                Some(outcome) => _ = ui.colored_label(error, format!("{words}: {outcome}")),
            },
            Stage::Chosen(choice, since) => {
                ui.label(RichText::new(format!("{}?", choice.words)).font(theme::bold(14.0)));
                let confirmed = ui.button("Confirm").clicked().then(|| choice.clone());
                let has_lapsed = ui.input(|input| input.time) - since > PATIENCE;
                if ui.button("Cancel").clicked() || has_lapsed {
                    self.stage = Stage::Idle;
                }
                return confirmed.filter(|_| !has_lapsed);
            }
        }
        None
    }
}

impl Drawing<'_> {
    /// The last widget reaches down to `bottom`, if it can use the room.
    fn list_ui(&mut self, ui: &mut Ui, widgets: &[Widget], bottom: Option<f32>) {
        for (place, widget) in widgets.iter().enumerate() {
            let bottom = bottom.filter(|_| place + 1 == widgets.len());
            // An input keeps its focus when widgets come and go above it.
            let salt = (widget.id.is_empty().then_some(place), &widget.id);
            let builder = egui::UiBuilder::new().id_salt(salt);
            let is_off = widget.is_disabled || (self.is_locked && is_control(widget));
            let builder = if is_off { builder.disabled() } else { builder };
            if ui.layout().main_wrap && ui.available_size_before_wrap().x < room_for(ui, widget) {
                ui.end_row();
            }
            let response =
                ui.scope_builder(builder, |ui| self.widget_ui(ui, widget, bottom)).response;
            if !widget.hint.is_empty() {
                response.on_hover_text(&widget.hint);
            }
        }
    }

    fn widget_ui(&mut self, ui: &mut Ui, widget: &Widget, bottom: Option<f32>) {
        let Widget { label, children, .. } = widget;
        let height = bottom.map_or(TALL, |bottom| (bottom - ui.cursor().top()).max(TALL / 2.0));
        let text = RichText::new(label).color(color(ui, widget.tone));
        match &widget.kind {
            Kind::Text => _ = ui.label(text),
            Kind::Heading => _ = ui.label(text.font(theme::bold(15.0))),
            Kind::Row => {
                ui.horizontal_wrapped(|ui| {
                    ui.spacing_mut().item_spacing.x = 16.0;
                    self.list_ui(ui, children, None);
                });
            }
            Kind::Group => {
                let frame =
                    egui::Frame::group(ui.style()).stroke((1.0, palette(ui).rule)).inner_margin(10);
                frame.show(ui, |ui| {
                    ui.vertical(|ui| {
                        ui.set_width(ui.available_width());
                        ui.label(text.font(theme::bold(14.0)));
                        self.list_ui(ui, children, bottom.map(|bottom| bottom - 12.0));
                    })
                });
            }
            Kind::Columns if children.is_empty() => {}
            Kind::Columns => ui.columns(children.len(), |columns| {
                for (place, (ui, child)) in columns.iter_mut().zip(children).enumerate() {
                    let builder = egui::UiBuilder::new()
                        .id_salt(place)
                        .layout(egui::Layout::top_down(egui::Align::Min));
                    ui.scope_builder(builder, |ui| {
                        self.list_ui(ui, std::slice::from_ref(child), bottom)
                    });
                }
            }),
            Kind::Branch => _ = ui.collapsing(text, |ui| self.list_ui(ui, children, None)),
            Kind::Lamp(is_lit) => controls::lamp_ui(ui, widget, *is_lit),
            Kind::Progress(fraction) => controls::progress_ui(ui, label, *fraction),
            Kind::Leaf
            | Kind::Button
            | Kind::Switch(_)
            | Kind::Number(_)
            | Kind::Field(_)
            | Kind::Choice(_) => {
                self.control_ui(ui, widget);
            }
            Kind::Table { columns, rows } => {
                let row = table::table_ui(ui, widget, (columns, rows), height);
                row.into_iter()
                    .for_each(|row| self.choose(widget, row as i64, &format!("Row {}", row + 1)));
            }
            Kind::Listing { text, marked, styles } => {
                let line = code::listing_ui(ui, widget, (text, marked, styles), height);
                line.into_iter().for_each(|line| {
                    self.choose(widget, line as i64, &format!("Line {}", line + 1))
                });
            }
            Kind::Terminal(text) => {
                let typed = (!widget.id.is_empty())
                    .then(|| self.typed.entry(widget.id.clone()).or_default());
                code::terminal_ui(ui, text, typed, height)
                    .into_iter()
                    .for_each(|line| self.choose(widget, line.as_str(), &line));
            }
            Kind::Plot(curves) => {
                let place = pictures::plot_ui(ui, label, curves, height);
                place.into_iter().for_each(|place| self.choose(widget, place.to_vec(), "Click"));
            }
            Kind::Drawing { size, shapes } => {
                let place = pictures::drawing_ui(ui, *size, shapes);
                place.into_iter().for_each(|place| self.choose(widget, place.to_vec(), "Click"));
            }
        }
    }

    /// `shown` is the value in the operator's words; empty if the label says it all.
    fn choose(&mut self, widget: &Widget, value: impl Into<Value>, shown: &str) {
        if widget.id.is_empty() || self.is_locked {
            return;
        }
        let words: Vec<_> =
            [&widget.label, shown].into_iter().filter(|it| !it.is_empty()).collect();
        self.choice = Some(Ok(Choice {
            widget: widget.id.clone(),
            value: value.into(),
            words: words.join(" "),
            needs_confirming: widget.needs_confirming,
        }));
    }
}

/// Whether it is there only to be operated, unlike a table or a plot that also takes clicks.
fn is_control(widget: &Widget) -> bool {
    use Kind::{Button, Choice, Field, Number, Switch};
    matches!(widget.kind, Button | Switch(_) | Number(_) | Field(_) | Choice(_))
}

/// About how wide a widget is in a row. A row cannot find that out, for each has a scope of its own.
fn room_for(ui: &Ui, widget: &Widget) -> f32 {
    let label =
        ui.painter().layout_no_wrap(widget.label.clone(), theme::regular(14.0), Color32::BLACK);
    let is_input = matches!(
        widget.kind,
        Kind::Number(_) | Kind::Field(_) | Kind::Choice(_) | Kind::Progress(_)
    );
    (label.size().x + if is_input { 190.0 } else { 28.0 }).min(ui.max_rect().width() - 1.0)
}

fn color(ui: &Ui, tone: Tone) -> Color32 {
    let palette = palette(ui);
    match tone {
        Tone::Weak => palette.weak,
        Tone::Accent => palette.accent,
        Tone::Warning => palette.warning,
        Tone::Error => palette.error,
        Tone::Ground => palette.well,
        Tone::Rgb(red, green, blue) => Color32::from_rgb(red, green, blue),
        _ => palette.text,
    }
}
