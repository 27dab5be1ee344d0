//! The top bar, and its menus.

use super::Preferences;
use crate::command::Command;
use crate::theme::palette;
use crate::views::{Request, View};
use egui::{Frame, Margin, Panel, Ui};
use leitstand_engine::project::EXAMPLES;

pub(crate) fn bar_ui<T>(ui: &mut Ui, content: impl FnOnce(&mut Ui) -> T) -> T {
    let frame = Frame::new().fill(palette(ui).panel).inner_margin(Margin::symmetric(10, 0));
    let bar = Panel::top("bar").frame(frame).exact_size(42.0).resizable(false);
    bar.show(ui, |ui| ui.horizontal_centered(content).inner).inner
}

fn items_ui(ui: &mut Ui, commands: impl IntoIterator<Item = Command>) -> Option<Command> {
    commands.into_iter().filter_map(|command| command.item_ui(ui)).last()
}

fn submenu_ui(ui: &mut Ui, title: &str, commands: Vec<Command>) -> Option<Command> {
    let menu = ui.add_enabled_ui(!commands.is_empty(), |ui| {
        ui.menu_button(title, |ui| items_ui(ui, commands))
    });
    menu.inner.inner.flatten()
}

pub(crate) fn project_menu_ui(
    ui: &mut Ui,
    preferences: &Preferences,
    has_plant: bool,
) -> Option<Request> {
    let menu = ui.menu_button("Project", |ui| {
        ui.set_min_width(220.0);
        let welcome = has_plant && ui.button("Welcome").clicked();
        let examples = EXAMPLES.iter().map(|example| Command::Open(example.name.into()));
        let mut chosen = vec![
            items_ui(ui, [Command::Browse, Command::BrowseTable]),
            submenu_ui(
                ui,
                "Recent",
                preferences.recent.iter().cloned().map(Command::Open).collect(),
            ),
            submenu_ui(ui, "Examples", examples.collect()),
            ui.add_enabled_ui(has_plant, |ui| items_ui(ui, [Command::Restart, Command::Masks]))
                .inner,
        ];
        ui.separator();
        let sound = if preferences.mute { "Switch the sound on" } else { "Switch the sound off" };
        chosen.extend([
            Command::ToggleTheme
                .titled_ui(ui, if preferences.dark { "Light theme" } else { "Dark theme" }),
            Command::ToggleSound.titled_ui(ui, sound),
            Command::Quit.item_ui(ui),
        ]);
        chosen
            .into_iter()
            .flatten()
            .next()
            .map(Request::Command)
            .or(welcome.then_some(Request::View(View::Welcome)))
    });
    menu.inner.flatten()
}

/// `is_edited` says of a screen whether it is being edited, and is `None` for any other view.
pub(crate) fn view_menu_ui(
    ui: &mut Ui,
    is_edited: Option<bool>,
    layouts: impl FnOnce() -> Vec<String>,
) -> Option<Command> {
    let menu = ui.menu_button("View", |ui| {
        ui.set_min_width(260.0);
        let edit = if is_edited == Some(true) {
            "Stop editing this screen".into()
        } else {
            Command::Edit.title()
        };
        let mut chosen = vec![
            items_ui(ui, [Command::Search, Command::Travel, Command::Back]),
            ui.add_enabled_ui(is_edited.is_some(), |ui| Command::Edit.titled_ui(ui, &edit)).inner,
            Command::NewScreen.item_ui(ui),
        ];
        ui.separator();
        chosen.push(items_ui(
            ui,
            [
                Command::SplitRight,
                Command::SplitDown,
                Command::ClosePane,
                Command::NewWindow,
                Command::FullScreen,
            ],
        ));
        ui.separator();
        let layouts = layouts();
        chosen.extend([
            items_ui(ui, layouts.iter().cloned().map(Command::Layout)),
            items_ui(ui, [Command::ResetLayout, Command::SaveLayout]),
            submenu_ui(
                ui,
                "Delete a layout",
                layouts.into_iter().map(Command::DeleteLayout).collect(),
            ),
        ]);
        chosen.into_iter().flatten().next()
    });
    menu.inner.flatten()
}
