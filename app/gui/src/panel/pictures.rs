//! A panel's plots and free drawings.

use super::color;
use crate::theme::{self, palette};
use egui::{Align2, Color32, RichText, Sense, Stroke, Ui, Vec2};
use egui_plot::{Line, Plot};
use leitstand_plugin_api::abi::widgets::{Curve, Form, Shape};
use leitstand_plugin_api::panel::Point;

/// Beyond this, the arithmetic of axes and outlines overflows.
const LARGEST: f64 = 1e30;

/// Returns the place of a click.
pub(super) fn plot_ui(ui: &mut Ui, title: &str, curves: &[Curve], height: f32) -> Option<[f64; 2]> {
    let pens = curves.iter().zip(palette(ui).pens.iter().cycle());
    let legend = ui.horizontal_wrapped(|ui| {
        ui.label(RichText::new(title).font(theme::bold(14.0)));
        pens.clone()
            .for_each(|(curve, pen)| _ = ui.colored_label(*pen, format!("— {}", curve.name)));
    });
    let height = height - legend.response.rect.height() - ui.spacing().item_spacing.y;
    let plot = Plot::new("plot").height(height).allow_scroll(false).grid_color(palette(ui).rule);
    let shown = plot.show(ui, |plot| {
        for (curve, pen) in pens {
            let is_gap = |point: &[f64; 2]| !point.iter().all(|number| number.abs() < LARGEST);
            for stretch in curve.points.split(is_gap).filter(|stretch| !stretch.is_empty()) {
                plot.line(Line::new(curve.name.as_str(), stretch.to_vec()).color(*pen).width(1.5));
            }
        }
        plot.pointer_coordinate()
    });
    shown.inner.filter(|_| shown.response.clicked()).map(|place| [place.x, place.y])
}

/// Returns the place of a click.
pub(super) fn drawing_ui(ui: &mut Ui, size: Point, shapes: &[Shape]) -> Option<[f64; 2]> {
    let size = Vec2::from(size.map(|side| if side >= 1.0 { side.min(1e4) } else { 1.0 }));
    let scale = (ui.available_width() / size.x).clamp(0.01, 1.0);
    let (response, painter) = ui.allocate_painter(size * scale, Sense::click());
    let origin = response.rect.min;
    let sound = |number: f32, most: f32| {
        if number.is_nan() { 0.0 } else { number.clamp(-most, most) * scale }
    };
    let place = |point: &Point| origin + Vec2::from(point.map(|number| sound(number, 1e6)));
    for shape in shapes {
        let ink = color(ui, shape.stroke);
        let stroke = Stroke::new(sound(shape.width, 1e3).max(0.0), ink);
        let fill = shape.fill.map_or(Color32::TRANSPARENT, |tone| color(ui, tone));
        match &shape.form {
            Form::Line(points) => _ = painter.line(points.iter().map(place).collect(), stroke),
            Form::Polygon(points) => {
                painter.add(egui::Shape::convex_polygon(
                    points.iter().map(place).collect(),
                    fill,
                    stroke,
                ));
            }
            Form::Circle { centre, radius } => {
                _ = painter.circle(place(centre), sound(*radius, 1e4), fill, stroke)
            }
            Form::Text { at, text, size } => {
                let font = theme::regular(sound(*size, 200.0).round().max(1.0));
                painter.text(place(at), Align2::CENTER_CENTER, text, font, ink);
            }
        }
    }
    let click = (response.interact_pointer_pos().filter(|_| response.clicked())? - origin) / scale;
    Some([click.x.into(), click.y.into()])
}
