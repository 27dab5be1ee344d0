//! Paints each element of a drawing as its expressions have it now.

use super::equipment::{self, State};
use super::look::Appearance;
use super::{Pass, Purpose, display, indicators, pictures, slider};
use crate::panel::PanelView;
use crate::screen::{Element, Figure, Placement};
use crate::trend;
use crate::views::Request;
use egui::{Id, Rect, UiBuilder, vec2};
use leitstand_plugin_api::Level;
use std::time::Duration;

/// What blinks is never quite gone, and the editor also shows what is hidden.
const FAINT: f32 = 0.25;

impl Pass<'_> {
    pub(super) fn elements(&mut self, elements: &[Element], id: Id) {
        let (window_from_sheet, ink, opacity) =
            (self.canvas.window_from_own, self.canvas.ink, self.opacity);
        // Captions and badges stick out.
        let clip = self.canvas.painter.clip_rect().expand(self.canvas.length(200.0));
        for (index, element) in elements.iter().enumerate() {
            let is_text = matches!(element.figure, Figure::Text { .. });
            let reach = element.rect.expand(element.rect.size().max_elem() / 2.0);
            if is_text || window_from_sheet.bounds(reach).intersects(clip) {
                self.element(element, (id, index));
                (self.canvas.window_from_own, self.canvas.ink, self.opacity) =
                    (window_from_sheet, ink, opacity);
            }
        }
    }

    fn element(&mut self, element: &Element, place: (Id, usize)) {
        let visible = element.look.visible.as_ref().map(|it| it.eval(&self.link.mirror.readings));
        // What may be hiding a warning stays in view while its condition is in doubt.
        let is_hidden = visible.as_ref().is_some_and(|it| it.number() == Some(0.0));
        if is_hidden && self.purpose == Purpose::Operating {
            return;
        }
        let palette = self.canvas.palette;
        let mut now =
            Appearance::of(&element.look, self.link, palette, self.ui.visuals().dark_mode);
        visible
            .filter(|it| it.quality.level() == Level::Manual)
            .inspect(|it| now.note(it, palette));
        if is_hidden || (now.blinks && self.is_in_dark_phase()) {
            self.opacity = FAINT;
        }
        self.canvas.ink = now.ink.or(self.canvas.ink);

        let window_from_sheet = self.canvas.window_from_own;
        let sheet_from_own = Placement::turned(element.angle + now.degrees, element.pivot());
        let (label, since) = (now.text.take(), self.canvas.mark());
        let label = label.as_deref().unwrap_or(&element.label);
        let area = window_from_sheet.bounds(sheet_from_own.bounds(element.rect));
        self.canvas.surface = now.fill.map(|share| area.max.y - area.height() * share);
        let bounds = self.figure(element, label, sheet_from_own, &mut now);
        self.canvas.surface = None;
        if self.opacity < 1.0 {
            self.canvas.fade(since, self.opacity);
        }
        if let Some(doubt) = now.doubt {
            indicators::doubt(&mut self.canvas, bounds, doubt);
        }
        self.offer(element, label, window_from_sheet.bounds(bounds), place);

        self.canvas.window_from_own = window_from_sheet * sheet_from_own;
        self.inside(element, label, place);
    }

    fn is_in_dark_phase(&self) -> bool {
        let phase = self.ui.input(|input| input.time) % 1.0;
        let wait = if phase < 0.6 { 0.6 - phase } else { 1.0 - phase };
        self.ui.ctx().request_repaint_after(Duration::from_secs_f64(wait));
        phase >= 0.6
    }

    /// Returns its bounds in the drawing, with its caption.
    fn figure(
        &mut self,
        element: &Element,
        label: &str,
        sheet_from_own: Placement,
        now: &mut Appearance,
    ) -> Rect {
        let (canvas, link, rect) = (&mut self.canvas, &*self.link, element.rect);
        let (window_from_sheet, mut bounds) = (canvas.window_from_own, sheet_from_own.bounds(rect));
        canvas.window_from_own = window_from_sheet * sheet_from_own;
        match &element.figure {
            Figure::Text { at, size, align, bold } => {
                bounds = sheet_from_own.bounds(indicators::text(
                    canvas,
                    *at,
                    label,
                    (*size, *align, *bold),
                ));
            }
            Figure::Frame => indicators::frame(canvas, rect, label),
            Figure::Shape(form) => indicators::shape(canvas, rect, label, *form),
            Figure::Picture(picture) => pictures::picture(canvas, rect, picture, self.opacity),
            Figure::Button => indicators::button(canvas, rect, label),
            Figure::Value(signal) => indicators::value(canvas, rect, label, *signal, link),
            Figure::Bar(gauge) => indicators::bar(canvas, rect, label, gauge, link),
            Figure::Dial(gauge) => indicators::dial(canvas, rect, label, gauge, link),
            Figure::Table(signals) => indicators::table(canvas, rect, label, signals, link),
            Figure::Slider { gauge, .. } => {
                indicators::bar(canvas, rect, label, gauge, link);
                slider::knob(canvas, rect, gauge, link);
            }
            Figure::Pipe(pipe) => {
                let flow = pipe.flowing.as_ref().map(|it| it.eval(&link.mirror.readings));
                equipment::pipe(
                    canvas,
                    pipe,
                    flow.is_none_or(|it| it.number().is_some_and(|flow| flow > 0.0)),
                );
                bounds = bounds.expand(4.0);
            }
            // Their captions stay level.
            Figure::Tank(tank) => {
                equipment::tank(canvas, rect, tank, link);
                canvas.window_from_own = window_from_sheet;
                equipment::tank_caption(canvas, bounds, label, tank, link);
            }
            Figure::Machine(machine) => {
                let state = State::of(machine, link);
                equipment::glyph(canvas, rect, machine.glyph.parts, state.0);
                canvas.window_from_own = window_from_sheet;
                let steady = if now.degrees == 0.0 { bounds } else { element.bounds() };
                bounds = equipment::machine_caption(canvas, steady, label, machine, &state, link);
            }
            Figure::Instrument { signal, tag, label_side } => {
                canvas.window_from_own = window_from_sheet;
                bounds =
                    equipment::instrument(canvas, rect, (label, *label_side), (tag, *signal), link);
            }
            Figure::Trend { .. } | Figure::Panel(_) | Figure::Array(_) => {
                indicators::frame(canvas, rect, "")
            }
            Figure::Symbol(_) | Figure::Faulty => {}
        }
        canvas.window_from_own = window_from_sheet;
        bounds
    }

    /// What lies on an element and has input of its own.
    fn inside(&mut self, element: &Element, label: &str, (id, index): (Id, usize)) {
        match &element.figure {
            Figure::Symbol(symbol) => {
                self.canvas.window_from_own =
                    self.canvas.window_from_own * symbol.own_from_sheet(element.rect);
                self.elements(&symbol.sheet.elements, id.with((index, "parts")));
            }
            Figure::Table(signals) => self.offer_rows(element.rect, label, signals, id.with(index)),
            Figure::Slider { gauge, step } if self.purpose == Purpose::Operating => {
                self.offer_slider((id.with((index, "knob")), label, element.rect), (gauge, *step));
            }
            Figure::Trend { .. } | Figure::Panel(_) | Figure::Array(_) => {
                self.embedded_ui(element, label, id.with(index))
            }
            _ => {}
        }
    }

    fn embedded_ui(&mut self, element: &Element, label: &str, id: Id) {
        let rect = element.rect.shrink2(vec2(10.0, 6.0).min(element.rect.size() / 4.0));
        self.canvas.flush();
        let builder =
            UiBuilder::new().id_salt(id).max_rect(self.canvas.window_from_own.bounds(rect));
        let mut ui = self.ui.new_child(builder);
        ui.shrink_clip_rect(self.canvas.painter.clip_rect());
        if self.purpose == Purpose::Editing {
            ui.disable();
            ui.shrink_clip_rect(self.canvas.window_from_own.bounds(element.rect));
        }
        ui.set_opacity(self.opacity);
        match &element.figure {
            Figure::Trend { signals, span } => {
                let chart = trend::embedded_ui(&mut ui, label, (signals, *span), self.link);
                if chart.clicked() {
                    self.request = Some(Request::Trend(signals.clone(), Some(*span)));
                }
            }
            Figure::Array(array) => display::ui(&mut ui, array, label, self.link),
            Figure::Panel(name) => {
                let mut view: PanelView =
                    ui.data_mut(|data| data.remove_temp(id)).unwrap_or_default();
                view.ui(&mut ui, name, self.link);
                ui.data_mut(|data| data.insert_temp(id, view));
            }
            _ => {}
        }
    }
}
