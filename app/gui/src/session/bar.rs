//! The top bar of a plant's window.

use super::Session;
use crate::command::{Command, SPEEDS};
use crate::shell::{Preferences, project_menu_ui, view_menu_ui};
use crate::theme::palette;
use crate::views::{Request, View, tabs_ui};
use egui::{Painter, Pos2, Sense, Stroke, Ui, Vec2, vec2};

/// Below this width the clock shows no date.
const ROOMY: f32 = 1400.0;

impl Session {
    pub(super) fn bar_ui(
        &mut self,
        ui: &mut Ui,
        key: u32,
        preferences: &Preferences,
    ) -> Option<Request> {
        let is_roomy = ui.available_width() >= ROOMY;
        let window = self.dock.window(key);
        let (current, on_show) = (window.current, window.on_show());
        let is_edited = match current {
            View::Screen(index) => {
                self.views.screens.get(index).map(|it| self.views.studio.is_editing(&it.name))
            }
            _ => None,
        };
        (ui.spacing_mut().item_spacing.x, ui.spacing_mut().button_padding.x) = (4.0, 8.0);
        let project = project_menu_ui(ui, preferences, true);
        let view = view_menu_ui(ui, is_edited, || self.layouts.names());
        ui.add_space(4.0);
        let sides = egui::Sides::new().height(ui.available_height()).shrink_left();
        let (tab, tool) = sides.show(
            ui,
            |ui| tabs_ui(ui, &on_show, &self.views.screens, &self.link),
            |ui| self.tools_ui(ui, is_roomy),
        );
        project.or(tab).or(view.or(tool).map(Request::Command))
    }

    /// From right to left.
    fn tools_ui(&self, ui: &mut Ui, has_date: bool) -> Option<Command> {
        ui.spacing_mut().item_spacing.x = 2.0;
        let chosen = [
            self.clock_ui(ui, has_date),
            self.user_ui(ui),
            icon_ui(ui, Command::Travel, self.link.desk.is_travelling, paint_clock),
            icon_ui(ui, Command::Search, false, paint_lens),
        ];
        chosen.into_iter().flatten().next()
    }

    /// That of a simulated plant opens the menu of its speeds.
    fn clock_ui(&self, ui: &mut Ui, has_date: bool) -> Option<Command> {
        let (live, calendar) = (self.link.live(), &self.link.project.calendar);
        if live.warming_up.is_some() {
            return None;
        }
        let date = calendar.format(live.now, "%a %-d %b %Y");
        let time = calendar.format(
            live.now,
            if has_date { "%a %-d %b %Y   %H:%M:%S" } else { "%-d %b  %H:%M:%S" },
        );
        if !self.link.project.is_simulated() {
            ui.label(time).on_hover_text(date);
            ui.add_space(6.0);
            return None;
        }
        let button = egui::Button::selectable(false, time);
        let (clock, menu) = egui::containers::menu::MenuButton::from_button(button).ui(ui, |ui| {
            let item = |speed: f64| {
                let command = Command::Speed(speed);
                ui.selectable_label(speed == self.link.desk.speed, command.title())
                    .clicked()
                    .then_some(command)
            };
            SPEEDS.into_iter().filter_map(item).last()
        });
        clock.widget_info(|| {
            egui::WidgetInfo::labeled(egui::Role::Button, true, "Speed of the simulation")
        });
        clock.on_hover_text(format!("{date}. Click to pause the simulation, or to speed it up."));
        menu.and_then(|menu| menu.inner)
    }

    fn user_ui(&self, ui: &mut Ui) -> Option<Command> {
        let person = self.link.desk.person();
        if !self.link.desk.gate().accounts().are_in_use() {
            return None;
        } else if !person.is_logged_in {
            return ui.button("Log in").clicked().then_some(Command::LogIn);
        }
        let menu = ui.menu_button(&person.name, |ui| {
            person.role.inspect(|role| _ = ui.weak(format!("Logged in as {role}")));
            let other = Command::LogIn.titled_ui(ui, "Change the user…");
            Command::LogOut.item_ui(ui).or(other)
        });
        menu.inner.flatten()
    }
}

fn icon_ui(
    ui: &mut Ui,
    command: Command,
    is_on: bool,
    paint: fn(&Painter, Pos2, Stroke),
) -> Option<Command> {
    let (rect, button) = ui.allocate_exact_size(Vec2::splat(26.0), Sense::click());
    let title = command.title().replace('…', "");
    button.widget_info(|| egui::WidgetInfo::selected(egui::Role::Button, true, is_on, &title));
    let palette = palette(ui);
    if is_on || button.hovered() {
        ui.painter().rect_filled(rect, 4.0, if is_on { palette.selection } else { palette.well });
    }
    paint(ui.painter(), rect.center(), Stroke::new(1.5, palette.text));
    button.on_hover_text(format!("{title} ({})", command.keys(ui))).clicked().then_some(command)
}

fn paint_lens(painter: &Painter, centre: Pos2, stroke: Stroke) {
    painter.circle_stroke(centre - vec2(1.5, 1.5), 5.0, stroke);
    painter.line_segment([centre + vec2(2.5, 2.5), centre + vec2(7.0, 7.0)], stroke);
}

/// With an arrow that runs against its hands.
fn paint_clock(painter: &Painter, centre: Pos2, stroke: Stroke) {
    let rim: Vec<_> =
        (0..=20).map(|step| centre + Vec2::angled(3.5 + step as f32 * 0.27) * 7.0).collect();
    painter.line(vec![rim[0] + vec2(-0.5, -4.5), rim[0], rim[0] + vec2(4.2, -0.5)], stroke);
    painter.line(rim, stroke);
    painter.line(
        vec![centre + vec2(0.5, -3.5), centre + vec2(0.5, 0.5), centre + vec2(3.5, 2.0)],
        stroke,
    );
}
