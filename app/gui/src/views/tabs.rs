//! The top bar's way to each screen and view, which shows where the alarms are.

use super::{Request, View};
use crate::dock::Place;
use crate::link::Link;
use crate::screen::Screen;
use crate::theme;
use crate::widgets::{badge_ui, paint_badge};
use egui::{Button, Color32, Label, Response, RichText, Ui, vec2};
use leitstand_engine::project::is_within;

const MENU_WIDTH: f32 = 76.0;
/// Below this width, the views that every plant has fold into a menu.
const ROOMY: f32 = 760.0;

/// Fills `ui`, in a window that has these views on show.
pub(crate) fn tabs_ui(
    ui: &mut Ui,
    on_show: &[View],
    screens: &[Screen],
    link: &Link,
) -> Option<Request> {
    let (is_roomy, tabs) = (ui.available_width() >= ROOMY, Tabs { on_show, screens, link });
    let others = |ui: &mut Ui| {
        let views = View::FIXED.map(|(view, _)| view);
        match is_roomy {
            // From left to right, which is the order in which Tab goes.
            true => {
                let size = vec2(
                    views.iter().map(|view| tabs.width(ui, *view)).sum(),
                    ui.available_height(),
                );
                let list =
                    |ui: &mut Ui| views.into_iter().filter_map(|view| tabs.tab_ui(ui, view)).last();
                ui.allocate_ui_with_layout(
                    size,
                    egui::Layout::left_to_right(egui::Align::Center),
                    list,
                )
                .inner
            }
            false => {
                let list =
                    |ui: &mut Ui| views.into_iter().filter_map(|view| tabs.tab_ui(ui, view)).last();
                ui.menu_button("More", list).inner.flatten()
            }
        }
    };
    (ui.spacing_mut().item_spacing.x, ui.spacing_mut().button_padding.x) = (2.0, 7.0);
    let sides = egui::Sides::new().height(ui.available_height()).shrink_left();
    let (screen, other) = sides.show(ui, |ui| tabs.screens_ui(ui), others);
    screen.or(other)
}

struct Tabs<'a> {
    on_show: &'a [View],
    screens: &'a [Screen],
    link: &'a Link,
}

impl Tabs<'_> {
    fn button(&self, view: View) -> Button<'_> {
        let is_on_show = self.on_show.iter().any(|it| it.tab() == view);
        Button::selectable(is_on_show, view.title(self.screens))
            .wrap_mode(egui::TextWrapMode::Extend)
    }

    fn width(&self, ui: &Ui, view: View) -> f32 {
        let title = ui.painter().layout_no_wrap(
            view.title(self.screens).into(),
            theme::regular(14.0),
            Color32::BLACK,
        );
        title.size().x + 2.0 * ui.spacing().button_padding.x + ui.spacing().item_spacing.x
    }

    fn tab_ui(&self, ui: &mut Ui, view: View) -> Option<Request> {
        let mut tab = ui.add(self.button(view));
        if let View::Screen(index) = view
            && self.mark(ui, &tab, &self.screens[index..=index])
        {
            let count = || self.count(&self.screens[index]);
            ui.ctx().accesskit_node_builder(tab.id, |node| node.set_description(count()));
            tab = tab.on_hover_ui(|ui| _ = ui.add(Label::new(count()).extend()));
        }
        let mut request = tab.clicked().then_some(Request::View(view));
        tab.context_menu(|ui| {
            for (title, place) in [
                ("Open to the right", Place::Right),
                ("Open below", Place::Below),
                ("Open in a new window", Place::Window),
            ] {
                if ui.button(title).clicked() {
                    request = Some(Request::Add(view, place));
                }
            }
        });
        request
    }

    /// As many tabs as fit, and then a menu of all.
    fn screens_ui(&self, ui: &mut Ui) -> Option<Request> {
        ui.scope(|ui| {
            ui.set_max_width(ui.available_width() * 0.45);
            ui.add(
                Label::new(RichText::new(&self.link.project.name).font(theme::bold(15.0)))
                    .truncate(),
            );
        });
        ui.add_space(8.0);
        if self.link.is_read_only {
            ui.label(
                RichText::new("READ-ONLY")
                    .font(theme::bold(12.0))
                    .color(ui.visuals().warn_fg_color),
            )
            .on_hover_text("Commands to devices are refused");
            ui.add_space(8.0);
        }

        let ends = (0..self.screens.len()).scan(0.0, |end, index| {
            *end += self.width(ui, View::Screen(index));
            Some(*end)
        });
        let room = ui.available_width();
        let mut ends: Vec<f32> = ends.take_while(|end| *end <= room).collect();
        if ends.len() < self.screens.len() {
            ends.retain(|end| *end <= room - MENU_WIDTH);
        }
        let mut request =
            (0..ends.len()).filter_map(|index| self.tab_ui(ui, View::Screen(index))).last();
        if ends.len() < self.screens.len() {
            let list =
                |ui: &mut Ui| egui::ScrollArea::vertical().show(ui, |ui| self.list_ui(ui)).inner;
            let menu = ui.menu_button("Screens", list);
            self.mark(ui, &menu.response, &self.screens[ends.len()..]);
            request = request.or(menu.inner.flatten());
        }
        request
    }

    fn list_ui(&self, ui: &mut Ui) -> Option<Request> {
        let line = |(index, screen): (usize, &Screen)| {
            let line = ui.horizontal(|ui| {
                let badge = self.link.mirror.badge_of_any(screen.subjects());
                badge_ui(ui, badge);
                let is_clicked = ui.add(self.button(View::Screen(index))).clicked();
                badge.inspect(|_| {
                    _ = ui.add(Label::new(RichText::new(self.count(screen)).weak()).extend())
                });
                is_clicked
            });
            line.inner.then_some(Request::View(View::Screen(index)))
        };
        self.screens.iter().enumerate().filter_map(line).last()
    }

    /// A screen's alarms, in words.
    fn count(&self, screen: &Screen) -> String {
        let subjects: Vec<_> =
            screen.subjects().filter(|it| self.link.mirror.badge(it).is_some()).collect();
        let own = self
            .link
            .mirror
            .alarms
            .iter()
            .filter(|it| subjects.iter().any(|own| is_within(&it.source, own)));
        let (active, waiting) = own.fold((0, 0), |(active, waiting), alarm| {
            (active + usize::from(alarm.active), waiting + usize::from(!alarm.acknowledged))
        });
        format!("Alarms here: {active} active and {waiting} unacknowledged")
    }

    /// The badge sits on the tab's corner, so that an alarm moves no tab. Says whether there is one.
    fn mark(&self, ui: &Ui, tab: &Response, screens: &[Screen]) -> bool {
        let badge = self.link.mirror.badge_of_any(screens.iter().flat_map(Screen::subjects));
        let corner = tab.rect.right_top() + vec2(-2.0, 3.0);
        badge.inspect(|badge| paint_badge(ui, ui.painter(), corner, 7.5, *badge)).is_some()
    }
}
