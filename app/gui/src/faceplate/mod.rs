//! The small window in which a signal or a piece of equipment is read and operated.
//!
//! Operating takes two steps, select and then confirm, and the result is shown.

mod signals;

use crate::format;
use crate::link::Link;
use crate::mimic::{self, Purpose};
use crate::mirror::Badge;
use crate::screen::{Library, Placement, Plate, Reader};
use crate::theme::{self, palette};
use crate::views::{Request, Subject};
use crate::widgets::{PATIENCE, badge_ui, close_button_ui};
use egui::{Align2, Button, Key, Rect, RichText, Ui, vec2};
use leitstand_engine::access::Role;
use leitstand_engine::project::Files;
use leitstand_engine::project::is_within;
use leitstand_plugin_api::config::Problems;
use leitstand_plugin_api::{Action, Alarm, CommandId, Outcome, SignalId, SignalInfo, Type};
use std::collections::HashMap;
use std::sync::Arc;

const WIDTH: f32 = 300.0;
const MOST_SIGNALS: usize = 100;

pub(crate) struct Faceplate {
    /// A signal or a folder.
    name: String,
    signals: Vec<SignalId>,
    /// A symbol's own drawing, which stands in for the list of signals.
    plate: Option<Arc<Plate>>,
    /// What was clicked to open it, which it must not cover.
    near: Option<Rect>,
    typed: HashMap<SignalId, String>,
    stage: Stage,
    /// Set when it opens and when a choice is made, until a field or a harmless button has the keyboard.
    wants_keyboard: bool,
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
        Self {
            name,
            signals,
            plate: None,
            near,
            typed: HashMap::new(),
            stage: Stage::Idle,
            wants_keyboard: true,
        }
    }

    pub(crate) fn of_symbol(plate: Arc<Plate>, near: Option<Rect>, link: &Link) -> Self {
        let usual = Self::new(plate.equipment.clone().unwrap_or_default(), near, link);
        Self { plate: Some(plate), ..usual }
    }

    /// Its like after an edit of the project, if its subject is still there. A choice lapses.
    pub(crate) fn follow(self, link: &Link) -> Option<Self> {
        if let Some(plate) = self.plate {
            let library = Library::read(&mut Files::new(&link.location));
            let plate = Reader::new(&link.project, &library, &mut Problems::default())
                .plate(&plate.node)?;
            return Some(Self { wants_keyboard: false, ..Self::of_symbol(plate, self.near, link) });
        }
        let new = Self { wants_keyboard: false, ..Self::new(self.name, self.near, link) };
        Some(new).filter(|new| !new.signals.is_empty())
    }

    /// The first of the two steps.
    pub(crate) fn choose(&mut self, ui: &Ui, action: Action) {
        self.stage = Stage::Chosen(action, ui.input(|input| input.time));
        self.wants_keyboard = true;
    }

    fn offer_keyboard(&mut self, ui: &Ui, widget: &egui::Response) {
        if !ui.is_sizing_pass() && std::mem::take(&mut self.wants_keyboard) {
            widget.request_focus();
        }
    }

    /// Shows it within `room`.
    pub(crate) fn ui(&mut self, ui: &Ui, room: Rect, link: &mut Link) -> Option<Request> {
        let drawn = self.plate.as_ref().map_or(0.0, |plate| plate.sheet.size.x);
        let width = drawn.min(room.width() - 40.0).max(WIDTH);
        let (pivot, place) = match self.near {
            Some(near) if near.max.x + width + 50.0 < room.max.x => {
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
                ui.set_width(width);
                let escapes = ui.input(|input| input.key_pressed(Key::Escape));
                let (close, title) = self.title_ui(ui, link);
                let title = title.or(escapes.then_some(Request::CloseFaceplate));
                let body =
                    egui::ScrollArea::vertical().max_height(room.height() - 220.0).show(ui, |ui| {
                        self.alarms_ui(ui, link);
                        match self.plate.clone() {
                            Some(plate) => self.plate_ui(ui, &plate, link),
                            None => self.signals_ui(ui, link),
                        }
                    });
                if !matches!(self.stage, Stage::Chosen(..)) {
                    self.offer_keyboard(ui, &close);
                }
                ui.separator();
                let request = self.footer_ui(ui, link);
                title.or(request).or(body.inner)
            },
        );
        shown?.inner?
    }

    /// What its buttons and sliders choose is confirmed here.
    fn plate_ui(&mut self, ui: &mut Ui, plate: &Plate, link: &mut Link) -> Option<Request> {
        let (size, width) = (plate.sheet.size, ui.available_width());
        let (id, room) = ui.allocate_space(vec2(width, size.y * (width / size.x).min(1.0)));
        let place = (room.expand(3.0), Placement::fitting(size, room));
        let mut request =
            mimic::sheet_ui(ui, (id.with("plate"), &plate.sheet), place, Purpose::Operating, link);
        if let Some(Request::Faceplate { write: Some((signal, value)), .. }) =
            request.take_if(|it| matches!(it, Request::Faceplate { write: Some(_), .. }))
        {
            self.choose(ui, Action::Write { signal, value });
        }
        if self.signals.is_empty() {
            return request;
        }
        request.or(ui
            .collapsing("All signals", |ui| self.signals_ui(ui, link))
            .body_returned
            .flatten())
    }

    /// Gives the button that closes it, too.
    fn title_ui(&self, ui: &mut Ui, link: &Link) -> (egui::Response, Option<Request>) {
        let project = &link.project;
        let title = project
            .catalog
            .find(&self.name)
            .map(SignalInfo::label)
            .or(project.folder_texts.get(&self.name).map(String::as_str));
        let sides = egui::Sides::new().shrink_left().truncate();
        let title = self.plate.as_ref().map(|plate| plate.title.as_str()).or(title);
        let (_, (close, request)) = sides.show(
            ui,
            |ui| ui.heading(title.unwrap_or(&self.name)),
            |ui| {
                let close = close_button_ui(ui, "Close");
                let single = <[_; 1]>::try_from(&self.signals[..]).ok();
                let detail = single.filter(|_| ui.small_button("Details").clicked());
                let detail =
                    detail.map(|[signal]| Request::Detail(link.signal(signal).name.clone()));
                let request = close.clicked().then_some(Request::CloseFaceplate).or(detail);
                (close, request)
            },
        );
        if title.is_some_and(|title| title != self.name) {
            ui.add_space(-6.0);
            ui.label(RichText::new(&self.name).small().weak());
        }
        ui.separator();
        (close, request)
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
        if !alarms.is_empty()
            && operating_ui(ui, link, |ui| ui.button("Acknowledge these").clicked())
        {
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

    fn footer_ui(&mut self, ui: &mut Ui, link: &mut Link) -> Option<Request> {
        let error = palette(ui).error;
        if let Err(reason) = link.desk.may(Role::Operator) {
            ui.weak(format!("Nothing can be operated: {reason}"));
            if matches!(self.stage, Stage::Chosen(..)) {
                self.stage = Stage::Idle;
            }
        }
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
                operating_ui(ui, link, |ui| {
                    ui.menu_button("Simulate a fault", |ui| self.faults_ui(ui, link))
                });
            }
            let has_alarms =
                self.signals.iter().any(|id| !link.mirror.abilities.conditions(*id).is_empty());
            let menu = has_alarms.then(|| {
                operating_ui(ui, link, |ui| {
                    ui.menu_button("Put aside", |ui| self.conditions_ui(ui, link)).inner
                })
            });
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
                    let cancel = ui.button("Cancel");
                    self.offer_keyboard(ui, &cancel);
                    if cancel.clicked() {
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

/// Controls, which are disabled for whoever may not operate.
fn operating_ui<T>(ui: &mut Ui, link: &Link, controls: impl FnOnce(&mut Ui) -> T) -> T {
    ui.add_enabled_ui(link.desk.may(Role::Operator).is_ok(), controls).inner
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
