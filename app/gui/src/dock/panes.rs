//! Draws a window's panes, and lets the user drag them about.

use super::{Dock, SIMPLIFICATION};
use crate::theme::{self, palette};
use crate::views::View;
use egui::{Color32, Response, RichText, Stroke, Ui, Visuals, WidgetText};
use egui_tiles::{Behavior, SimplificationOptions, TabState, Tabs, TileId, Tiles, UiResponse};

/// What is in the panes.
pub(crate) trait Occupant {
    fn title(&self, view: View) -> String;
    /// Empty for a view that is no screen.
    fn screen_name(&self, view: View) -> &str;
    fn view_ui(&mut self, ui: &mut Ui, view: View);
}

struct Panes<'a, T> {
    occupant: &'a mut T,
    palette: &'static theme::Palette,
    current: View,
    /// Then it needs no tab.
    is_single: bool,
    closed: Option<View>,
}

impl Dock {
    /// Fills `ui` with the panes of the window `key`.
    pub(crate) fn ui(&mut self, ui: &mut Ui, key: u32, occupant: &mut impl Occupant) {
        let window = self.window(key);
        let (current, is_single) = (window.current, window.panes().len() == 1);
        let mut panes = Panes { occupant, palette: palette(ui), current, is_single, closed: None };
        window.tree.ui(&mut panes, ui);
        window.current = panes.current;
        match panes.closed {
            Some(view) => self.remove(view),
            None => self.tidy(),
        }
    }
}

impl<T: Occupant> Behavior<View> for Panes<'_, T> {
    fn pane_ui(&mut self, ui: &mut Ui, _: TileId, view: &mut View) -> UiResponse {
        let is_entered = ui.input(|input| input.pointer.any_pressed())
            && ui.rect_contains_pointer(ui.max_rect());
        if is_entered {
            self.current = *view;
        }
        // By the view, so that it keeps its scrolling and its focus wherever it is moved.
        let own = egui::UiBuilder::new().scope_id(egui::Id::unique((
            "view",
            view.tab().name(),
            self.occupant.screen_name(*view),
        )));
        ui.scope_builder(own, |ui| self.occupant.view_ui(ui, *view));
        UiResponse::None
    }

    fn tab_title_for_pane(&mut self, view: &View) -> WidgetText {
        let is_current = view.tab() == self.current.tab();
        let font = if is_current { theme::bold(13.0) } else { theme::regular(13.0) };
        RichText::new(self.occupant.title(*view)).font(font).into()
    }

    fn on_tab_button(&mut self, tiles: &mut Tiles<View>, id: TileId, tab: Response) -> Response {
        if let Some(view) = tiles.get_pane(&id) {
            let name = format!("Pane {}", self.occupant.title(*view));
            tab.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Tab, true, &name));
            self.current = if tab.clicked() { *view } else { self.current };
        }
        tab
    }

    fn is_tab_closable(&self, _: &Tiles<View>, _: TileId) -> bool {
        true
    }

    fn on_tab_close(&mut self, tiles: &mut Tiles<View>, id: TileId) -> bool {
        self.closed = tiles.get_pane(&id).copied();
        false
    }

    fn is_tab_bar_visible(&self, _: TileId, _: &Tabs) -> bool {
        !self.is_single
    }

    fn simplification_options(&self) -> SimplificationOptions {
        SIMPLIFICATION
    }

    fn gap_width(&self, _: &egui::Style) -> f32 {
        3.0
    }

    fn min_size(&self) -> f32 {
        140.0
    }

    fn tab_bar_color(&self, _: &Visuals) -> Color32 {
        self.palette.rule.lerp_to_gamma(self.palette.ground, 0.4)
    }

    fn tab_outline_stroke(&self, _: &Visuals, _: &Tiles<View>, _: TileId, _: &TabState) -> Stroke {
        Stroke::NONE
    }
}
