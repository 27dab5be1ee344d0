//! A panel's text in fixed pitch: source listings and terminals.

use super::color;
use crate::theme::palette;
use crate::widgets::well;
use egui::text::LayoutJob;
use egui::{Key, Label, RichText, ScrollArea, Sense, TextEdit, TextFormat, TextStyle, Ui, vec2};
use leitstand_plugin_api::abi::widgets::Widget;
use leitstand_plugin_api::panel::Tone;
use std::ops::Range;

/// Some bytes of a text, and their tone.
type Style = (Range<usize>, Tone);

/// The frame's margins and edges.
const FRAME: f32 = 14.0;
const LINE: f32 = 18.0;

/// Returns the line that was clicked.
pub(super) fn listing_ui(
    ui: &mut Ui,
    widget: &Widget,
    (text, marked, styles): (&str, &[usize], &[Style]),
    height: f32,
) -> Option<usize> {
    let mut start = 0;
    let lines = text.split_inclusive('\n').map(|line| {
        start += line.len();
        start - line.len()..start - line.len() + line.trim_end().len()
    });
    let lines: Vec<_> = lines.collect();
    let mut area = ScrollArea::both().auto_shrink(false).max_height(height - FRAME);
    let last = ui.data_mut(|data| {
        std::mem::replace(data.get_temp_mut_or_default(ui.scope_id()), widget.selected)
    });
    if let Some(line) = widget.selected.filter(|_| last != widget.selected) {
        area = area.vertical_scroll_offset((line as f32 * LINE - height / 2.0).max(0.0));
    }

    let mut clicked = None;
    well(ui).show(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        area.show_rows(ui, LINE, lines.len(), |ui, shown| {
            for number in shown {
                let mut job = LayoutJob::default();
                let mut append = |piece: &str, tone| {
                    job.append(
                        piece,
                        0.0,
                        TextFormat::simple(
                            TextStyle::Monospace.resolve(ui.style()),
                            color(ui, tone),
                        ),
                    );
                };
                append(&format!("{:5}  ", number + 1), Tone::Weak);
                pieces(lines[number].clone(), styles).for_each(|(bytes, tone)| {
                    append(
                        &text[text.floor_char_boundary(bytes.start)
                            ..text.floor_char_boundary(bytes.end)],
                        tone,
                    );
                });
                let galley = ui.painter().layout_job(job);
                let size = vec2(ui.available_width().max(galley.size().x), LINE);
                let (rect, response) = ui.allocate_exact_size(size, Sense::click());
                response.widget_info(|| {
                    egui::WidgetInfo::labeled(egui::Role::Label, true, galley.text().trim())
                });
                if widget.selected == Some(number) {
                    ui.painter().rect_filled(rect, 2.0, palette(ui).selection);
                }
                if marked.contains(&number) {
                    ui.painter().circle_filled(
                        rect.left_center() + vec2(6.0, 0.0),
                        4.0,
                        palette(ui).error,
                    );
                }
                ui.painter().galley(
                    rect.left_center() - vec2(0.0, galley.size().y / 2.0),
                    galley,
                    palette(ui).text,
                );
                clicked = response.clicked().then_some(number).or(clicked);
            }
        });
    });
    clicked
}

/// Cuts a line into stretches of one tone. Where styles overlap, the earlier one holds.
fn pieces(line: Range<usize>, styles: &[Style]) -> impl Iterator<Item = Style> {
    let (mut done, mut pieces) = (line.start, Vec::new());
    for (bytes, tone) in styles.iter().take_while(|(bytes, _)| bytes.start < line.end) {
        let (start, end) = (bytes.start.max(done), bytes.end.min(line.end));
        if start < end {
            pieces.extend([(done..start, Tone::Normal), (start..end, *tone)]);
            done = end;
        }
    }
    pieces.into_iter().chain([(done..line.end, Tone::Normal)])
}

/// It has a line for input if there is `typed`, and returns what is entered there.
pub(super) fn terminal_ui(
    ui: &mut Ui,
    text: &str,
    typed: Option<&mut String>,
    height: f32,
) -> Option<String> {
    let height = height - FRAME - if typed.is_some() { 34.0 } else { 0.0 };
    let lines: Vec<_> = text.lines().collect();
    well(ui).show(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 2.0;
        let area = ScrollArea::both().auto_shrink(false).stick_to_bottom(true).max_height(height);
        area.min_scrolled_height(0.0).show_rows(
            ui,
            ui.text_style_height(&TextStyle::Monospace),
            lines.len(),
            |ui, shown| {
                for line in &lines[shown] {
                    ui.add(Label::new(RichText::new(*line).monospace()).extend().selectable(true));
                }
            },
        );
    });
    let typed = typed?;
    let edit = TextEdit::singleline(typed).font(TextStyle::Monospace).desired_width(f32::INFINITY);
    let response = ui.add(edit.margin(5).hint_text("Type a line"));
    (response.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter))).then(|| {
        response.request_focus();
        std::mem::take(typed)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_cover_a_line_once_whatever_the_styles() {
        let styles = [
            (0..12, Tone::Weak),
            (11..14, Tone::Error),
            (13..13, Tone::Accent),
            (18..99, Tone::Accent),
        ];
        let cut: Vec<_> = pieces(10..20, &styles).filter(|(bytes, _)| !bytes.is_empty()).collect();
        assert_eq!(
            cut,
            [
                (10..12, Tone::Weak),
                (12..14, Tone::Error),
                (14..18, Tone::Normal),
                (18..20, Tone::Accent)
            ]
        );
    }
}
