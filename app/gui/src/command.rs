//! What the user can ask of the window as a whole. Menus, keys and the search all draw on this list.

use egui::{Button, Key, KeyboardShortcut, Modifiers, Ui};
use std::path::PathBuf;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Command {
    Browse,
    BrowseTable,
    Open(PathBuf),
    Restart,
    Quit,
    ToggleTheme,
    ToggleSound,
    Search,
    Masks,
    Acknowledge,
    Silence,
    Edit,
    NewScreen,
    Travel,
    /// 0 pauses.
    Speed(f64),
    LogIn,
    LogOut,
    Back,
    NextScreen,
    PreviousScreen,
    NextPane,
    SplitRight,
    SplitDown,
    NewWindow,
    ClosePane,
    FullScreen,
    SaveLayout,
    Layout(String),
    DeleteLayout(String),
    ResetLayout,
}

pub(crate) const SPEEDS: [f64; 6] = [0.0, 1.0, 2.0, 10.0, 60.0, 600.0];

const SHORTCUTS: [(Command, Modifiers, Key); 18] = [
    (Command::Browse, Modifiers::COMMAND, Key::O),
    (Command::Quit, Modifiers::COMMAND, Key::Q),
    (Command::Search, Modifiers::COMMAND, Key::K),
    (Command::Acknowledge, Modifiers::ALT, Key::A),
    (Command::Silence, Modifiers::ALT, Key::S),
    (Command::Edit, Modifiers::COMMAND, Key::E),
    (Command::NewScreen, Modifiers::COMMAND, Key::N),
    (Command::Travel, Modifiers::COMMAND, Key::T),
    (Command::LogIn, Modifiers::COMMAND, Key::L),
    (Command::Back, Modifiers::ALT, Key::B),
    (Command::NextScreen, Modifiers::COMMAND, Key::PageDown),
    (Command::PreviousScreen, Modifiers::COMMAND, Key::PageUp),
    (Command::NextPane, Modifiers::COMMAND, Key::Tab),
    (Command::SplitRight, Modifiers::ALT, Key::R),
    (Command::SplitDown, Modifiers::ALT, Key::D),
    (Command::NewWindow, Modifiers::ALT, Key::N),
    (Command::ClosePane, Modifiers::ALT, Key::W),
    (Command::FullScreen, Modifiers::NONE, Key::F11),
];

impl Command {
    pub(crate) fn title(&self) -> String {
        String::from(match self {
            Self::Browse => "Open…",
            Self::BrowseTable => "Open a CSV file…",
            Self::Open(project) => return project.display().to_string(),
            Self::Restart => "Restart",
            Self::Quit => "Quit",
            Self::ToggleTheme => "Light or dark theme",
            Self::ToggleSound => "Sound on or off",
            Self::Search => "Search…",
            Self::Masks => "Dialogs and masks",
            Self::Acknowledge => "Acknowledge the most urgent alarm",
            Self::Silence => "Silence the horn",
            Self::Edit => "Edit this screen",
            Self::NewScreen => "New screen…",
            Self::Travel => "Time travel",
            Self::Speed(0.0) => "Pause the simulation",
            Self::Speed(1.0) => "Simulate at real speed",
            Self::Speed(speed) => return format!("Simulate {speed} times as fast"),
            Self::LogIn => "Log in…",
            Self::LogOut => "Log out",
            Self::Back => "Back to the last view",
            Self::NextScreen => "Next screen",
            Self::PreviousScreen => "Previous screen",
            Self::NextPane => "Next pane",
            Self::SplitRight => "New pane to the right",
            Self::SplitDown => "New pane below",
            Self::NewWindow => "New window",
            Self::ClosePane => "Close this pane",
            Self::FullScreen => "Full screen",
            Self::SaveLayout => "Save the layout…",
            Self::Layout(name) => return format!("Layout: {name}"),
            Self::DeleteLayout(name) => return format!("Delete the layout {name}"),
            Self::ResetLayout => "One pane in one window",
        })
    }

    pub(crate) fn keys(&self, ui: &Ui) -> String {
        let found = SHORTCUTS.iter().find(|(own, ..)| own == self);
        match found {
            Some((_, modifiers, key)) => {
                ui.ctx().format_shortcut(&KeyboardShortcut::new(*modifiers, *key))
            }
            None if *self == Self::Masks => "F1".into(),
            None => String::new(),
        }
    }

    /// Takes the keys of a command out of the input. Keys that are not `is_free` are left alone.
    pub(crate) fn take_pressed(ui: &Ui, is_free: impl Fn(Key) -> bool) -> Option<Self> {
        let pressed = ui.input_mut(|input| {
            // AltGr comes as Ctrl and Alt on some systems, and types a character.
            let is_pressed = |modifiers: Modifiers, wanted: Key| {
                input.events.iter().any(|event| {
                    matches!(event, egui::Event::Key { key, pressed: true, repeat: false, modifiers: held, .. }
                        if *key == wanted && held.matches_exact(modifiers))
                })
            };
            let (command, modifiers, key) =
                SHORTCUTS.into_iter().find(|(_, modifiers, key)| is_free(*key) && is_pressed(*modifiers, *key))?;
            input.consume_key(modifiers, key);
            input.events.retain(|event| !matches!(event, egui::Event::Text(_)));
            Some(command)
        })?;
        ui.memory_mut(|memory| memory.move_focus(egui::FocusDirection::None));
        Some(pressed)
    }

    /// Its line in a menu. It is returned if that is clicked.
    pub(crate) fn item_ui(self, ui: &mut Ui) -> Option<Self> {
        let title = self.title();
        self.titled_ui(ui, &title)
    }

    pub(crate) fn titled_ui(self, ui: &mut Ui, title: &str) -> Option<Self> {
        let button = Button::new(title).shortcut_text(self.keys(ui));
        let response = ui.add(button.wrap_mode(egui::TextWrapMode::Extend));
        response
            .widget_info(|| egui::WidgetInfo::labeled(egui::Role::Button, ui.is_enabled(), title));
        response.clicked().then_some(self)
    }
}
