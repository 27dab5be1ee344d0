//! The one search box, for screens, views, commands and signals.

use super::Session;
use crate::command::{Command, SPEEDS};
use crate::link::Link;
use crate::theme::palette;
use crate::views::{Request, View};
use crate::widgets::{Query, badge_ui, value_text};
use egui::{Align2, Atom, Button, Key, Modifiers, RichText, TextEdit, Ui, vec2};
use leitstand_engine::project::EXAMPLES;
use leitstand_plugin_api::{SignalId, Type};

const MOST_FOUND: usize = 200;
const ROW: f32 = 28.0;

#[derive(Default)]
pub(super) struct Search {
    query: String,
    found: Option<Vec<Entry>>,
    chosen: usize,
}

struct Entry {
    kind: &'static str,
    title: String,
    /// Its name in the files, or its keys.
    note: String,
    target: Target,
}

enum Target {
    View(View),
    Command(Command),
    Named(fn(String) -> Request, String),
    Signal(SignalId),
}

impl Target {
    /// Shift asks for a signal's details or a view beside the others, and Ctrl for a trend or a window.
    fn request(&self, held: Modifiers, link: &Link) -> Request {
        use crate::dock::Place;
        match self {
            Self::View(view) if held.shift => Request::Add(*view, Place::Right),
            Self::View(view) if held.command => Request::Add(*view, Place::Window),
            Self::View(view) => Request::View(*view),
            Self::Command(command) => Request::Command(command.clone()),
            Self::Named(request, name) => request(name.clone()),
            Self::Signal(id) => match link.signal(*id) {
                signal if held.shift => Request::Detail(signal.name.clone()),
                signal if held.command && !matches!(signal.ty, Type::Text | Type::Array) => {
                    Request::Trend(vec![*id], None)
                }
                signal => Request::Locate(signal.name.clone()),
            },
        }
    }
}

fn commands(session: &Session) -> Vec<Command> {
    use Command::*;
    let (project, layouts) = (&session.link.project, session.layouts.names());
    let mut all = vec![
        Travel,
        Edit,
        NewScreen,
        Masks,
        Acknowledge,
        Silence,
        Back,
        NextScreen,
        PreviousScreen,
        NextPane,
        SplitRight,
        SplitDown,
        ClosePane,
        NewWindow,
        FullScreen,
        ResetLayout,
        SaveLayout,
        Browse,
        BrowseTable,
        Restart,
        ToggleTheme,
        ToggleSound,
        Quit,
    ];
    all.extend(SPEEDS.into_iter().filter(|_| project.is_simulated()).map(Speed));
    all.extend(
        [LogIn, LogOut].into_iter().filter(|_| session.link.desk.gate().accounts().are_in_use()),
    );
    all.extend(
        layouts.iter().cloned().map(Layout).chain(layouts.iter().cloned().map(DeleteLayout)),
    );
    all
}

/// All but the signals.
fn entries(ui: &Ui, session: &mut Session) -> Vec<Entry> {
    let mut all = Vec::new();
    let mut add = |kind, title: &str, note: &str, target| {
        all.push(Entry { kind, title: title.into(), note: note.into(), target })
    };
    let trends = session.views.trend.saved(&session.link);
    let (views, project) = (&session.views, &session.link.project);
    for (index, screen) in views.screens.iter().enumerate() {
        add("Screen", &screen.title, &screen.name, Target::View(View::Screen(index)));
    }
    View::names().for_each(|(view, name)| add("View", name, "", Target::View(view)));
    add("View", "Console", "", Target::Named(Request::Device, "console".into()));
    trends
        .iter()
        .for_each(|name| add("Trend", name, "", Target::Named(Request::SavedTrend, name.clone())));
    views
        .reports
        .names()
        .for_each(|name| add("Report", name, "", Target::Named(Request::Report, name.into())));
    project.forms().for_each(|it| {
        add("Dialog", &it.title, &it.name, Target::Named(Request::Dialog, it.name.clone()))
    });
    project
        .device_names()
        .for_each(|name| add("Device", name, "", Target::Named(Request::Device, name.into())));
    commands(session)
        .into_iter()
        .for_each(|it| add("Command", &it.title(), &it.keys(ui), Target::Command(it.clone())));
    EXAMPLES
        .iter()
        .for_each(|it| add("Example", it.name, "", Target::Command(Command::Open(it.name.into()))));
    all
}

fn find(text: &str, ui: &Ui, session: &mut Session) -> Vec<Entry> {
    let (query, text) = (Query::new(text), text.trim().to_lowercase());
    let mut found = entries(ui, session);
    found.retain(|it| query.matches(&[&it.title, &it.note, it.kind]));
    if text.is_empty() {
        return found;
    }
    let catalog = &session.link.project.catalog;
    let exact = catalog.find(&text);
    let others =
        catalog.iter().filter(|it| it.name != text && query.matches(&[&it.name, &it.text]));
    found.extend(exact.into_iter().chain(others.take(MOST_FOUND)).map(|signal| Entry {
        kind: "Signal",
        title: signal.label().into(),
        note: signal.name.clone(),
        target: Target::Signal(signal.id),
    }));
    // What is called just so comes first, and then what begins so. What stops the plant comes last.
    found.sort_by_cached_key(|it| {
        let names = [it.title.to_lowercase(), it.note.to_lowercase()];
        let stops = matches!(
            it.target,
            Target::Command(Command::Open(_) | Command::Restart | Command::Quit)
        );
        (stops, !names.contains(&text), !names.iter().any(|name| name.starts_with(&text)))
    });
    found
}

impl Search {
    pub(super) fn forget(&mut self) {
        self.found = None;
    }

    /// Says whether it stays open.
    pub(super) fn ui(
        &mut self,
        ui: &Ui,
        session: &mut Session,
        request: &mut Option<Request>,
    ) -> bool {
        let room = ui.ctx().content_rect().size();
        let window = egui::Window::new("Search box")
            .title_bar(false)
            .resizable(false)
            .order(egui::Order::Foreground);
        let shown = window.anchor(Align2::CENTER_TOP, [0.0, 90.0]).default_height(room.y).show(
            ui.ctx(),
            |ui| {
                ui.set_width((room.x - 80.0).clamp(200.0, 680.0));
                // Before the field, which would take them.
                let (step, entered) = ui.input_mut(|input| {
                    let mut count =
                        |key| input.count_and_consume_key(Modifiers::NONE, key) as isize;
                    let step = count(Key::ArrowDown) - count(Key::ArrowUp);
                    let entered = input
                        .events
                        .extract_if(.., |it| {
                            matches!(it, egui::Event::Key { key: Key::Enter, pressed: true, .. })
                        })
                        .last();
                    (
                        step,
                        entered.and_then(|it| {
                            if let egui::Event::Key { modifiers, .. } = it {
                                Some(modifiers)
                            } else {
                                None
                            }
                        }),
                    )
                });
                self.field_ui(ui);
                let found = self.found.get_or_insert_with(|| find(&self.query, ui, session));
                self.chosen =
                    self.chosen.saturating_add_signed(step).min(found.len().saturating_sub(1));
                let list = egui::ScrollArea::vertical()
                    .min_scrolled_height(0.0)
                    .max_height((room.y - 280.0).min(12.0 * ROW));
                let clicked = list
                    .show(ui, |ui| list_ui(ui, found, (self.chosen, step != 0), &session.link))
                    .inner;
                let picked = clicked
                    .map(|index| (index, ui.input(|input| input.modifiers)))
                    .or(entered.map(|held| (self.chosen, held)));
                *request = picked.and_then(|(index, held)| {
                    Some(found.get(index)?.target.request(held, &session.link))
                });
                ui.label(RichText::new(advice(found.get(self.chosen))).small().weak());
            },
        );
        let is_left = shown.is_some_and(|it| !it.response.contains_pointer())
            && ui.input(|input| input.pointer.any_pressed());
        !is_left && !ui.input(|input| input.key_pressed(Key::Escape))
    }

    fn field_ui(&mut self, ui: &mut Ui) {
        const NAME: &str = "Search signals, screens and commands";
        let field =
            TextEdit::singleline(&mut self.query).hint_text(NAME).desired_width(f32::INFINITY);
        let field = ui.add(field.margin(vec2(8.0, 6.0)));
        field.widget_info(|| egui::WidgetInfo::labeled(egui::Role::TextInput, true, NAME));
        crate::focus::take_if_free(ui, &field);
        if field.changed() {
            (self.found, self.chosen) = (None, 0);
        }
    }
}

fn advice(chosen: Option<&Entry>) -> &'static str {
    match chosen.map(|entry| &entry.target) {
        None => "Nothing fits. Try a part of a name or of a description.",
        Some(Target::Signal(_)) => {
            "Enter: its screen and faceplate     Shift+Enter: its details     Ctrl+Enter: its trend"
        }
        Some(Target::View(_)) => {
            "Enter: show it     Shift+Enter: in a new pane     Ctrl+Enter: in a new window"
        }
        Some(_) => "Enter: choose it",
    }
}

/// Returns the one that is clicked.
fn list_ui(
    ui: &mut Ui,
    found: &[Entry],
    (chosen, has_moved): (usize, bool),
    link: &Link,
) -> Option<usize> {
    ui.spacing_mut().item_spacing.y = 0.0;
    let row = |(index, entry): (usize, &Entry)| {
        let weak = |text: &str| RichText::new(text).small().color(palette(ui).weak);
        let (value, badge) = match entry.target {
            Target::Signal(id) => (
                value_text(ui, link.signal(id), link.mirror.reading(id)),
                link.mirror.badge(&entry.note),
            ),
            _ => (weak(entry.kind), None),
        };
        let button = Button::selectable(
            index == chosen,
            (entry.title.as_str(), weak(&entry.note), Atom::grow(), value),
        )
        .truncate();
        let row = ui.horizontal(|ui| {
            badge_ui(ui, badge);
            ui.add_sized([ui.available_width(), ROW], button.gap(12.0).sense(egui::Sense::CLICK))
        });
        let name = || format!("{}: {}", entry.kind, entry.title);
        row.inner.widget_info(|| {
            egui::WidgetInfo::selected(egui::Role::Button, true, index == chosen, name())
        });
        if index == chosen && has_moved {
            row.inner.scroll_to_me(None);
        }
        row.inner.clicked().then_some(index)
    };
    found.iter().enumerate().filter_map(row).last()
}
