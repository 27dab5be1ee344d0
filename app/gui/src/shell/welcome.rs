//! Where to begin: the examples, the recent projects, and a table of one's own.

use super::Preferences;
use crate::command::Command;
use crate::theme::{self, palette};
use egui::{Align2, Label, RichText, Sense, StrokeKind, Ui, vec2};
use leitstand_engine::project::{EXAMPLES, Example};

const WIDEST: f32 = 1000.0;

pub(crate) fn welcome_ui(ui: &mut Ui, preferences: &Preferences) -> Option<Command> {
    let page = |ui: &mut Ui| {
        ui.add_space(12.0);
        ui.label(RichText::new("Welcome to Leitstand").font(theme::bold(26.0)));
        ui.weak(
            "A plant is a folder of text files. One runs at a time, so opening another stops it.",
        );
        ui.add_space(12.0);
        ui.spacing_mut().item_spacing.x = 24.0;
        ui.columns(if ui.available_width() > 700.0 { 2 } else { 1 }, |columns| {
            let example = examples_ui(&mut columns[0]);
            columns[columns.len() - 1].vertical(|ui| own_ui(ui, preferences)).inner.or(example)
        })
    };
    let side = ((ui.available_width() - WIDEST) / 2.0).max(0.0);
    let centred = egui::UiBuilder::new().max_rect(ui.max_rect().shrink2(vec2(side, 0.0)));
    ui.scope_builder(centred, |ui| {
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, page).inner
    })
    .inner
}

fn examples_ui(ui: &mut Ui) -> Option<Command> {
    ui.heading("Try an example");
    let clicked = EXAMPLES.iter().filter(|example| card_ui(ui, example.name, example.summary));
    clicked.last().map(|example| Command::Open(example.name.into()))
}

fn own_ui(ui: &mut Ui, preferences: &Preferences) -> Option<Command> {
    ui.heading("Bring your own");
    let table = card_ui(
        ui,
        "Open a CSV file",
        "Makes a project of a recording, with a trend for each column",
    );
    let folder =
        card_ui(ui, "Open a project", "A folder with a plant.toml; or drop it on the window");
    ui.add_space(10.0);
    ui.heading("Recent projects");
    let recent: Vec<_> =
        preferences.recent.iter().filter(|it| Example::named(it).is_none()).collect();
    if recent.is_empty() {
        ui.add(Label::new(RichText::new("Those of your own will be listed here.").weak()).wrap());
    }
    let is_clicked = |project: &&std::path::PathBuf| {
        card_ui(
            ui,
            &project.file_name().unwrap_or_default().to_string_lossy(),
            &project.display().to_string(),
        )
    };
    let opened = recent.into_iter().filter(is_clicked).last().cloned().map(Command::Open);
    opened.or(table.then_some(Command::BrowseTable)).or(folder.then_some(Command::Browse))
}

/// Says whether it was clicked.
fn card_ui(ui: &mut Ui, title: &str, text: &str) -> bool {
    let (rect, card) = ui.allocate_exact_size(vec2(ui.available_width(), 58.0), Sense::click());
    card.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Button, true, title));
    ui.ctx().accesskit_node_builder(card.id, |node| node.set_description(text));
    let palette = palette(ui);
    let edge = if card.hovered() { palette.accent } else { palette.rule };
    ui.painter().rect(rect, 6.0, palette.well, (1.0, edge), StrokeKind::Inside);
    let painter = ui.painter_at(rect.shrink(8.0));
    painter.text(
        rect.min + vec2(14.0, 9.0),
        Align2::LEFT_TOP,
        title,
        theme::bold(15.0),
        palette.text,
    );
    painter.text(
        rect.min + vec2(14.0, 31.0),
        Align2::LEFT_TOP,
        text,
        theme::regular(13.0),
        palette.weak,
    );
    card.on_hover_cursor(egui::CursorIcon::PointingHand).clicked()
}
