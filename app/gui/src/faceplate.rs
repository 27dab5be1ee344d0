//! The small window in which a signal or a piece of equipment is read and operated.
//!
//! Operating takes two steps, select and then confirm, and the result is shown.

use crate::format;
use crate::link::Link;
use crate::mirror::{Badge, is_within};
use crate::theme::{self, palette};
use crate::trend;
use crate::views::{Request, Subject};
use crate::widgets::{badge_ui, close_button_ui, paint_bar, value_text};
use egui::{
    Align, Align2, Button, Key, Layout, Rect, RichText, Sense, TextEdit, Ui, UiBuilder, vec2,
};
use leitstand_engine::project::{Origin, parse_value};
use leitstand_plugin_api::{Action, Alarm, CommandId, Outcome, SignalId, SignalInfo, Type, Value};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

const WIDTH: f32 = 300.0;
const MOST_SIGNALS: usize = 100;
/// A choice that is not confirmed lapses, so that nobody finds a command armed.
const PATIENCE: f64 = 30.0;

pub(crate) struct Faceplate {
    /// A signal or a folder.
    name: String,
    signals: Vec<SignalId>,
    /// What was clicked to open it, which it must not cover.
    near: Option<Rect>,
    typed: HashMap<SignalId, String>,
    stage: Stage,
}

enum Stage {
    Idle,
    /// Chosen at this time of the window's clock.
    Chosen(Action, f64),
    Sent(String, CommandId),
    Invalid(String),
}

impl Faceplate {
    pub(crate) fn new(name: String, near: Option<Rect>, link: &Link) -> Self {
        let catalog = &link.project.catalog;
        let members =
            || catalog.iter().filter(|signal| is_within(&signal.name, &name)).take(MOST_SIGNALS);
        let signals = catalog
            .find(&name)
            .map_or_else(|| members().map(|signal| signal.id).collect(), |signal| vec![signal.id]);
        Self { name, signals, near, typed: HashMap::new(), stage: Stage::Idle }
    }

    /// Its like after an edit of the project, if its subject is still there. A choice lapses.
    pub(crate) fn follow(self, link: &Link) -> Option<Self> {
        Some(Self::new(self.name, self.near, link)).filter(|new| !new.signals.is_empty())
    }

    /// The first of the two steps.
    pub(crate) fn choose(&mut self, ui: &Ui, action: Action) {
        self.stage = Stage::Chosen(action, ui.input(|input| input.time));
    }

    /// Shows it within `room`.
    pub(crate) fn ui(&mut self, ui: &Ui, room: Rect, link: &mut Link) -> Option<Request> {
        let (pivot, place) = match self.near {
            Some(near) if near.max.x + WIDTH + 50.0 < room.max.x => {
                (Align2::LEFT_TOP, near.right_top() + vec2(16.0, -40.0))
            }
            Some(near) => (Align2::RIGHT_TOP, near.left_top() + vec2(-16.0, -40.0)),
            None => (Align2::RIGHT_TOP, room.right_top() + vec2(-24.0, 56.0)),
        };
        let id = egui::Id::unique(("faceplate", &self.name, place.x as i32, place.y as i32));
        let window = egui::Window::new("Faceplate")
            .id(id)
            .title_bar(false)
            .resizable(false)
            .pivot(pivot)
            .default_pos(place);
        let shown = window.constrain_to(room.shrink(6.0)).default_height(room.height()).show(
            ui.ctx(),
            |ui| {
                ui.set_width(WIDTH);
                let closes =
                    self.title_ui(ui, link) || ui.input(|input| input.key_pressed(Key::Escape));
                egui::ScrollArea::vertical().max_height(room.height() - 220.0).show(ui, |ui| {
                    self.alarms_ui(ui, link);
                    self.signals_ui(ui, link);
                });
                ui.separator();
                let request = self.footer_ui(ui, link);
                closes.then_some(Request::CloseFaceplate).or(request)
            },
        );
        shown?.inner?
    }

    /// Says whether it is to close.
    fn title_ui(&self, ui: &mut Ui, link: &Link) -> bool {
        let project = &link.project;
        let title = project
            .catalog
            .find(&self.name)
            .map(SignalInfo::label)
            .or(project.folder_texts.get(&self.name).map(String::as_str));
        let sides = egui::Sides::new().shrink_left().truncate();
        let (_, closes) = sides.show(
            ui,
            |ui| ui.heading(title.unwrap_or(&self.name)),
            |ui| close_button_ui(ui, "Close").clicked(),
        );
        ui.add_space(-6.0);
        ui.label(RichText::new(&self.name).small().weak());
        ui.separator();
        closes
    }

    fn alarms_ui(&self, ui: &mut Ui, link: &mut Link) {
        let is_own = |alarm: &&Arc<Alarm>| is_within(&alarm.source, &self.name);
        let own = link.mirror.alarms.iter().chain(&link.mirror.aside).filter(is_own);
        let mut alarms: Vec<_> = own.take(5).cloned().collect();
        for alarm in &alarms {
            ui.horizontal(|ui| {
                badge_ui(ui, alarm.aside.is_none().then(|| Badge::of(alarm)));
                let aside = || RichText::new(format!("{} ({})", alarm.text, alarm.state())).weak();
                ui.add(
                    egui::Label::new(alarm.aside.map_or(RichText::new(&alarm.text), |_| aside()))
                        .wrap(),
                );
            });
        }
        let is_empty = alarms.is_empty();
        alarms.retain(|alarm| !alarm.acknowledged);
        if !alarms.is_empty() && ui.button("Acknowledge these").clicked() {
            link.acknowledge(&alarms);
        }
        if !is_empty {
            ui.separator();
        }
    }

    /// Every alarm that its signals can have, so that one can be put aside before it comes.
    fn conditions_ui(&self, ui: &mut Ui, link: &Link) -> Option<Request> {
        let mut request = None;
        for signal in self.signals.iter().map(|id| link.signal(*id)) {
            for condition in link.mirror.abilities.conditions(signal.id) {
                let text = format!("{}: {condition}", signal.label());
                if ui.add(Button::new(&text).wrap_mode(egui::TextWrapMode::Extend)).clicked() {
                    let (source, condition) = (signal.name.clone(), condition.clone());
                    request =
                        Some(Request::Handle(Subject { source, condition, text, is_task: false }));
                }
            }
        }
        request
    }

    fn signals_ui(&mut self, ui: &mut Ui, link: &mut Link) {
        let project = link.project.clone();
        let folder_text = project.folder_texts.get(&self.name);
        for id in self.signals.clone() {
            let (signal, reading) = (&project.catalog[id.index()], link.mirror.reading(id));
            // "Pump 1 flow" is just "Flow" under the title "Pump 1".
            let short = folder_text
                .and_then(|title| signal.label().strip_prefix(title)?.strip_prefix(' '))
                .map(format::sentence);
            let label = if signal.name == self.name {
                "Value".into()
            } else {
                short.unwrap_or(signal.label().into())
            };
            let value = value_text(ui, signal, reading);
            egui::Sides::new().height(20.0).shrink_left().truncate().show(
                ui,
                |ui| ui.label(&label),
                |ui| ui.add(egui::Label::new(value).truncate()),
            );
            if reading.quality != leitstand_plugin_api::Quality::GOOD {
                ui.label(
                    RichText::new(format!("Quality is {}", reading.quality))
                        .small()
                        .color(palette(ui).bad),
                );
            }
            let marks = link.mirror.abilities.marks(id);
            if let Some(range) = signal.range.filter(|_| !marks.is_empty() && signal.ty.is_number())
            {
                let (rect, _) =
                    ui.allocate_exact_size(vec2(ui.available_width(), 14.0), Sense::hover());
                paint_bar(ui, ui.painter(), rect.shrink2(vec2(2.0, 3.0)), range, reading, marks);
            }
            if link.mirror.abilities.is_writable(id) {
                self.controls_ui(ui, signal, &label, link);
                interlocks_ui(ui, signal, link);
                ui.add_space(2.0);
            }
        }
        if let [id] = self.signals[..] {
            details_ui(ui, id, link);
        }
    }

    fn controls_ui(&mut self, ui: &mut Ui, signal: &SignalInfo, label: &str, link: &Link) {
        let choices: Vec<Value> = match signal.ty {
            Type::Bool => vec![false.into(), true.into()],
            Type::Array => return,
            _ => (0..signal.states.len() as i64).map(Value::Int).collect(),
        };
        if choices.is_empty() {
            return self.entry_ui(ui, signal, label);
        }
        let columns = choices.len().min(4) as f32;
        let width = ((ui.available_width() + ui.spacing().item_spacing.x) / columns
            - ui.spacing().item_spacing.x)
            .floor();
        ui.horizontal_wrapped(|ui| {
            for value in choices {
                let is_current = link.mirror.reading(signal.id).value.as_ref() == Some(&value);
                let button = Button::new((
                    egui::Atom::grow(),
                    format::value(signal, &value),
                    egui::Atom::grow(),
                ));
                if ui.add(button.selected(is_current).min_size(vec2(width, 28.0))).clicked() {
                    self.choose(ui, Action::Write { signal: signal.id, value });
                }
            }
        });
    }

    fn entry_ui(&mut self, ui: &mut Ui, signal: &SignalInfo, label: &str) {
        ui.with_layout(Layout::right_to_left(Align::Min), |ui| {
            let text = self.typed.entry(signal.id).or_default();
            let is_set = ui
                .add_enabled(!text.is_empty() || signal.ty == Type::Text, Button::new("Set"))
                .clicked();
            let hint = signal.range.map_or("New value".into(), |[low, high]| {
                format::with_unit(signal, &format!("{low} to {high}"))
            });
            let field = ui.add(
                TextEdit::singleline(text)
                    .hint_text(hint)
                    .desired_width(ui.available_width())
                    .margin(vec2(8.0, 3.0)),
            );
            field.widget_info(|| {
                egui::WidgetInfo::labeled(egui::Role::TextInput, true, format!("New {label}"))
            });
            if is_set || (field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter))) {
                match parse_value(signal, text) {
                    Ok(value) => self.choose(ui, Action::Write { signal: signal.id, value }),
                    Err(cause) => self.stage = Stage::Invalid(cause),
                }
            }
        });
    }

    fn footer_ui(&mut self, ui: &mut Ui, link: &mut Link) -> Option<Request> {
        let error = palette(ui).error;
        match &self.stage {
            Stage::Chosen(_, at) if ui.input(|input| input.time) - at > PATIENCE => {
                self.stage = Stage::Idle
            }
            Stage::Chosen(action, _) => {
                self.confirm_ui(ui, action.clone(), link);
                return None;
            }
            Stage::Sent(what, command) => match link.outcome(*command) {
                None => _ = ui.weak(format!("{what}: waiting")),
                Some(Outcome::Done) => _ = ui.label(format!("{what}: done")),
                Some(outcome) => _ = ui.colored_label(error, format!("{what}: {outcome}")),
            },
            Stage::Invalid(cause) => _ = ui.colored_label(error, format::sentence(cause)),
            Stage::Idle => {}
        }
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            ui.spacing_mut().button_padding.x = 6.0;
            let plotted = self
                .signals
                .iter()
                .filter(|id| !matches!(link.signal(**id).ty, Type::Text | Type::Array));
            let plotted: Vec<_> = plotted.copied().take(6).collect();
            let shows_trend = !plotted.is_empty() && ui.button("Open in trend").clicked();
            if self.signals.iter().any(|id| !link.mirror.abilities.faults(*id).is_empty()) {
                ui.menu_button("Simulate a fault", |ui| self.faults_ui(ui, link));
            }
            let has_alarms =
                self.signals.iter().any(|id| !link.mirror.abilities.conditions(*id).is_empty());
            let menu = has_alarms
                .then(|| ui.menu_button("Put aside", |ui| self.conditions_ui(ui, link)).inner);
            shows_trend.then_some(Request::Trend(plotted, None)).or(menu.flatten().flatten())
        })
        .inner
    }

    fn confirm_ui(&mut self, ui: &mut Ui, action: Action, link: &mut Link) {
        let what = describe(&action, link);
        egui::Frame::new().fill(palette(ui).selection).corner_radius(4).inner_margin(8).show(
            ui,
            |ui| {
                ui.set_width(ui.available_width());
                ui.label(RichText::new(format!("{what}?")).font(theme::bold(14.0)));
                ui.horizontal(|ui| {
                    if ui.button("Confirm").clicked() {
                        self.typed.clear();
                        self.stage = Stage::Sent(what, link.command(action));
                    }
                    if ui.button("Cancel").clicked() {
                        self.stage = Stage::Idle;
                    }
                });
            },
        );
    }

    fn faults_ui(&mut self, ui: &mut Ui, link: &Link) {
        let simulated: Vec<_> = self
            .signals
            .iter()
            .copied()
            .filter(|id| !link.mirror.abilities.faults(*id).is_empty())
            .collect();
        for &signal in &simulated {
            let mut items = |ui: &mut Ui| {
                for fault in link.mirror.abilities.faults(signal) {
                    if ui.button(format::sentence(fault)).clicked() {
                        self.choose(ui, Action::Inject { signal, fault: fault.clone() });
                    }
                }
                ui.separator();
                if ui.button("Repair").clicked() {
                    self.choose(ui, Action::Repair { signal });
                }
            };
            if simulated.len() == 1 {
                items(ui)
            } else {
                _ = ui.menu_button(link.signal(signal).label(), items)
            }
        }
    }
}

/// Those that hold now.
fn interlocks_ui(ui: &mut Ui, signal: &SignalInfo, link: &Link) {
    for interlock in link.project.interlocks.of(signal.id) {
        let Some(reason) = interlock.objection(&link.mirror.readings) else { continue };
        let what = interlock.value.as_ref().map_or("It".into(), |it| format::value(signal, it));
        ui.label(
            RichText::new(format!("{what} is interlocked: {reason}"))
                .small()
                .color(palette(ui).warning),
        );
    }
}

/// Where a single signal comes from, and its last minutes.
fn details_ui(ui: &mut Ui, id: SignalId, link: &mut Link) {
    let (project, reading) = (&link.project, link.mirror.reading(id));
    let source = match &project.origins[id.index()] {
        Origin::Formula { source, .. } => format!("Computed as {}", source.text),
        Origin::Device { .. } => format!("From the device {}", project.source_of(id)),
        Origin::SetPoint { .. } => "A set point".into(),
    };
    let since = reading
        .value
        .as_ref()
        .map(|_| format!("\nLast sample at {}", project.calendar.show(reading.time)));
    let limits: Vec<_> = link
        .mirror
        .abilities
        .marks(id)
        .iter()
        .map(|mark| format!("{} {}", mark.name, mark.value))
        .collect();
    let limits =
        if limits.is_empty() { String::new() } else { format!("\nLimits: {}", limits.join(", ")) };
    ui.label(
        RichText::new(format!("{source}{}{limits}", since.unwrap_or_default())).small().weak(),
    );
    if !matches!(link.signal(id).ty, Type::Text | Type::Array) {
        let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), 130.0), Sense::hover());
        let mut ui = ui.new_child(UiBuilder::new().id_salt("recent").max_rect(rect));
        trend::embedded_ui(&mut ui, "", (&[id], Duration::from_secs(900)), link);
    }
}

fn describe(action: &Action, link: &Link) -> String {
    match action {
        Action::Write { signal, value } => {
            let signal = link.signal(*signal);
            // A number is confirmed with every digit that will be written.
            let shown = if value.ty() == Type::Float {
                value.to_string()
            } else {
                format::value(signal, value)
            };
            format!("Set {} to {}", signal.label(), format::with_unit(signal, &shown))
        }
        Action::Inject { signal, fault } => {
            format!("Simulate \"{fault}\" on {}", link.signal(*signal).label())
        }
        Action::Repair { signal } => format!("Repair {}", link.signal(*signal).label()),
        _ => "Send the command".into(),
    }
}
