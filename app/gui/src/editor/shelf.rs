//! The panel beside the drawing: the palette, the plant's signals, and the drawing's elements.

use super::commands::Command;
use super::stock::{self, Icon, Stock};
use super::work::Work;
use crate::link::Link;
use crate::mimic::{self, Canvas, Purpose, State};
use crate::screen::{Medium, Placement, Tank};
use crate::theme::{self, palette};
use crate::widgets::{Query, offer_signal};
use egui::{
    Button, Checkbox, Key, Rect, RichText, ScrollArea, Sense, TextEdit, Ui, Vec2, WidgetInfo, vec2,
};
use leitstand_plugin_api::SignalId;

const TILE: Vec2 = vec2(68.0, 70.0);
const ROW: f32 = 24.0;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Tab {
    #[default]
    Symbols,
    Signals,
    Elements,
}

/// What a click, or Enter in the search, asks for.
pub(super) enum Pick {
    Stock(Box<Stock>),
    Signal(SignalId),
    /// To be added to the selection or taken out of it, and whether the search has found it.
    Element(usize, bool),
    Command(Command),
}

#[derive(Default)]
pub(super) struct Shelf {
    tab: Tab,
    queries: [String; 3],
    wants_focus: bool,
    /// The edition of the library that `stock` and `signals` come from.
    edition: Option<u64>,
    stock: Vec<(&'static str, Vec<Stock>)>,
    signals: Option<Vec<SignalId>>,
}

impl Shelf {
    /// Shows a tab, with the keyboard in its search.
    pub(super) fn open(&mut self, tab: Tab) {
        (self.tab, self.wants_focus) = (tab, true);
        self.queries[tab as usize].clear();
        self.signals = None;
    }

    pub(super) fn ui(&mut self, ui: &mut Ui, work: &Work, link: &mut Link) -> Option<Pick> {
        if self.edition.replace(work.edition) != Some(work.edition) {
            (self.stock, self.signals) = (stock::all(work), None);
        }
        ui.horizontal_wrapped(|ui| {
            (ui.spacing_mut().item_spacing.x, ui.spacing_mut().button_padding.x) = (2.0, 7.0);
            for (tab, title) in
                [(Tab::Symbols, "Symbols"), (Tab::Signals, "Signals"), (Tab::Elements, "Elements")]
            {
                ui.selectable_value(&mut self.tab, tab, title)
                    .accessible_name(format!("List of {}", title.to_lowercase()));
            }
        });
        let hint = ["Find a symbol", "Find a signal", "Find an element"][self.tab as usize];
        let search = TextEdit::singleline(&mut self.queries[self.tab as usize])
            .id_salt(hint)
            .hint_text(hint);
        let search = ui
            .add(search.desired_width(f32::INFINITY).margin(vec2(8.0, 3.0)))
            .accessible_name(hint);
        if std::mem::take(&mut self.wants_focus) {
            search.request_focus();
        }
        self.signals.take_if(|_| search.changed());
        let has_left = |key| {
            search.lost_focus() && ui.input_mut(|input| input.consume_key(Default::default(), key))
        };
        let (takes_first, is_escaped) = (has_left(Key::Enter), has_left(Key::Escape));
        let query = Query::new(&self.queries[self.tab as usize]);
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
        let area = ScrollArea::vertical().id_salt(self.tab as usize).auto_shrink(false);
        let pick = match self.tab {
            Tab::Symbols => {
                area.show(ui, |ui| self.symbols_ui(ui, &query, takes_first, link)).inner
            }
            Tab::Signals => self.signals_ui(ui, area, &query, takes_first, link),
            Tab::Elements => elements_ui(ui, area, &query, takes_first, work),
        };
        if is_escaped || (takes_first && pick.is_some()) {
            self.queries[self.tab as usize].clear();
            self.signals = None;
        }
        pick.or((is_escaped || takes_first).then_some(Pick::Command(Command::Return)))
    }

    fn symbols_ui(
        &self,
        ui: &mut Ui,
        query: &Query,
        takes_first: bool,
        link: &mut Link,
    ) -> Option<Pick> {
        let (mut pick, mut found) = (None, Vec::new());
        for (heading, all) in &self.stock {
            let is_found = |it: &&Stock| {
                query.matches(&[&it.title, it.keys["kind"].as_str().unwrap_or_default()])
            };
            let start = found.len();
            found.extend(all.iter().filter(is_found));
            if found.len() > start {
                ui.label(RichText::new(*heading).font(theme::bold(12.0)).color(palette(ui).weak));
                ui.horizontal_wrapped(|ui| {
                    ui.spacing_mut().item_spacing = Vec2::splat(3.0);
                    pick = found[start..]
                        .iter()
                        .copied()
                        .filter(|it| tile_ui(ui, it, link))
                        .last()
                        .or(pick);
                });
            }
        }
        if found.is_empty() {
            ui.weak("No symbol matches.");
        }
        let is_named = |it: &&&Stock| it.title.eq_ignore_ascii_case(self.queries[0].trim());
        let first = found.iter().find(is_named).or(found.first()).copied().filter(|_| takes_first);
        let adds = ui.button("Add a picture…").on_hover_text("An SVG, PNG or JPEG file").clicked();
        pick.or(first)
            .map(|it| Pick::Stock(it.clone().into()))
            .or(adds.then_some(Pick::Command(Command::AddPicture)))
    }

    fn signals_ui(
        &mut self,
        ui: &mut Ui,
        area: ScrollArea,
        query: &Query,
        takes_first: bool,
        link: &Link,
    ) -> Option<Pick> {
        let catalog = &link.project.catalog;
        let found = self.signals.get_or_insert_with(|| {
            catalog
                .iter()
                .filter(|it| query.matches(&[&it.name, &it.text, &it.unit]))
                .map(|it| it.id)
                .collect()
        });
        let advice = if found.is_empty() {
            "No signal matches."
        } else {
            "Drag one onto an element, or click it to bind the selection."
        };
        ui.add(egui::Label::new(RichText::new(advice).small().weak()).wrap());
        let named = catalog.find(self.queries[1].trim()).map(|it| it.id);
        let mut pick = named.or(found.first().copied()).filter(|_| takes_first);
        ui.spacing_mut().item_spacing.y = 0.0;
        area.show_rows(ui, 38.0, found.len(), |ui, rows| {
            for signal in found[rows].iter().map(|id| link.signal(*id)) {
                let (rect, row) = ui
                    .allocate_exact_size(vec2(ui.available_width(), 38.0), Sense::click_and_drag());
                row.widget_info(|| WidgetInfo::labeled(egui::Role::Button, true, &signal.name));
                highlight(ui, &row);
                let (painter, palette) = (ui.painter_at(rect), palette(ui));
                let lines = [
                    (signal.label(), 13.0, palette.text, 2.0),
                    (&signal.name, 11.0, palette.weak, 20.0),
                ];
                for (text, size, color, y) in lines {
                    painter.text(
                        rect.min + vec2(6.0, y),
                        egui::Align2::LEFT_TOP,
                        text,
                        theme::regular(size),
                        color,
                    );
                }
                offer_signal(&row, signal);
                pick = row.clicked().then_some(signal.id).or(pick);
            }
        });
        pick.map(Pick::Signal)
    }
}

fn highlight(ui: &Ui, response: &egui::Response) {
    if response.hovered() || response.has_focus() || response.dragged() {
        ui.painter().rect_filled(response.rect, 4.0, palette(ui).selection);
    }
    if response.gained_focus() {
        response.scroll_to_me(None);
    }
}

fn elements_ui(
    ui: &mut Ui,
    area: ScrollArea,
    query: &Query,
    takes_first: bool,
    work: &Work,
) -> Option<Pick> {
    let titles = work.elements().iter().map(super::title).enumerate();
    let found = Vec::from_iter(
        titles.filter(|(place, title)| query.matches(&[title, &work.elements()[*place].id])),
    );
    let mut pick = found.first().map(|it| it.0).filter(|_| takes_first);
    (ui.spacing_mut().item_spacing.y, ui.spacing_mut().interact_size.y) = (0.0, ROW);
    area.show_rows(ui, ROW, found.len(), |ui, rows| {
        for (place, title) in &found[rows] {
            let color = if work.elements()[*place].flaw.is_some() {
                palette(ui).error
            } else {
                palette(ui).text
            };
            let mut is_selected = work.focus.selection.contains(place);
            let tick = ui
                .add(Checkbox::new(&mut is_selected, RichText::new(title).size(13.0).color(color)));
            if tick.gained_focus() {
                ui.scroll_to_rect(tick.rect.expand(ROW), None);
            }
            pick = tick.changed().then_some(*place).or(pick);
        }
    });
    pick.map(|place| Pick::Element(place, takes_first))
}

/// Says whether it was clicked.
fn tile_ui(ui: &mut Ui, stock: &Stock, link: &mut Link) -> bool {
    let tile = ui.add(Button::new("").frame(false).min_size(TILE).sense(Sense::click_and_drag()));
    tile.widget_info(|| {
        WidgetInfo::labeled(egui::Role::Button, true, format!("Place {}", stock.title))
    });
    if tile.drag_started() {
        tile.dnd_set_drag_payload(stock.clone());
    }
    highlight(ui, &tile);
    if !ui.is_rect_visible(tile.rect) {
        return tile.clicked();
    }
    let room = Rect::from_center_size(tile.rect.center_top() + vec2(0.0, 22.0), vec2(52.0, 34.0));
    let mut canvas = Canvas::new(ui, tile.rect, Placement::default());
    match &stock.icon {
        Icon::Glyph(parts) => mimic::glyph(
            &mut canvas,
            Rect::from_center_size(room.center(), Vec2::splat(32.0)),
            parts,
            State::Plain,
        ),
        Icon::Picture(picture) => mimic::picture(&mut canvas, room, picture, 1.0),
        Icon::Tank(shape) => {
            let rect = Placement::fitting(stock.size, room)
                .bounds(Rect::from_min_size(Default::default(), stock.size));
            let tank = Tank {
                shape: *shape,
                outline: shape.outline(rect),
                medium: Medium::Liquid,
                level: None,
            };
            mimic::vessel(&mut canvas, rect, &tank, Some(0.5));
        }
        Icon::Symbol(_) => {}
    }
    drop(canvas);
    if let Icon::Symbol(sheet) = &stock.icon {
        let place = (room.expand(2.0), Placement::fitting(sheet.size, room));
        mimic::sheet_ui(ui, (tile.id.with("example"), sheet), place, Purpose::Editing, link);
    }
    let mut job = egui::text::LayoutJob::simple(
        stock.title.clone(),
        theme::regular(11.0),
        palette(ui).text,
        TILE.x - 2.0,
    );
    (job.halign, job.wrap.max_rows, job.sections[0].format.line_height) =
        (egui::Align::Center, 2, Some(12.0));
    ui.painter().galley(
        tile.rect.center_top() + vec2(0.0, 42.0),
        ui.painter().layout_job(job),
        palette(ui).text,
    );
    tile.clicked()
}
