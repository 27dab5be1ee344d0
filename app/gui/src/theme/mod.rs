//! Every colour and font. Greys are normal; strong colour means "abnormal" and nothing else.

pub(crate) mod inks;

use egui::{
    Color32, Context, CornerRadius, FontData, FontFamily, FontId, Stroke, TextStyle, Theme, Ui,
    Visuals, vec2,
};
use leitstand_plugin_api::Priority;
use std::sync::Arc;

pub(crate) struct Palette {
    /// Behind screens and views.
    pub(crate) ground: Color32,
    /// Bars, frames and faceplates.
    pub(crate) panel: Color32,
    /// Behind values and plots.
    pub(crate) well: Color32,
    pub(crate) rule: Color32,
    pub(crate) text: Color32,
    pub(crate) weak: Color32,
    /// The outlines of equipment, and equipment that runs.
    pub(crate) outline: Color32,
    pub(crate) liquid: Color32,
    pub(crate) sludge: Color32,
    pub(crate) gas: Color32,
    /// Pipes in which something flows, and those in which nothing does.
    pub(crate) flowing: Color32,
    pub(crate) idle: Color32,
    /// Live values, and what is selected.
    pub(crate) accent: Color32,
    pub(crate) selection: Color32,
    /// A value that cannot be trusted.
    pub(crate) bad: Color32,
    pub(crate) warning: Color32,
    pub(crate) error: Color32,
    /// Muted, so that no pen looks like an alarm.
    pub(crate) pens: [Color32; 8],
    /// The frame and the bar that say that the window shows the past, and text on them.
    pub(crate) past: Color32,
    pub(crate) on_past: Color32,
}

const fn rgb(hex: u32) -> Color32 {
    Color32::from_rgb((hex >> 16) as u8, (hex >> 8) as u8, hex as u8)
}

const LIGHT: Palette = Palette {
    ground: rgb(0xDFE2E5),
    panel: rgb(0xECEEF0),
    well: rgb(0xF8F9FA),
    rule: rgb(0xC3C8CE),
    text: rgb(0x20262D),
    weak: rgb(0x5C6670),
    outline: rgb(0x4D5761),
    liquid: rgb(0xB2C3D1),
    sludge: rgb(0xB9B2A7),
    gas: rgb(0xD3D6C8),
    flowing: rgb(0x69788A),
    idle: rgb(0xC2C7CD),
    accent: rgb(0x1D4673),
    selection: rgb(0xC5D6E8),
    bad: rgb(0xA626A4),
    warning: rgb(0xB36200),
    error: rgb(0xB81F1F),
    pens: [
        rgb(0x27598F),
        rgb(0x3E8577),
        rgb(0x7B6A55),
        rgb(0x6F62A3),
        rgb(0x30363C),
        rgb(0x5B9BC4),
        rgb(0x7F8F3C),
        rgb(0x9A6478),
    ],
    past: rgb(0x0B6E75),
    on_past: rgb(0xFFFFFF),
};

const DARK: Palette = Palette {
    ground: rgb(0x1D2125),
    panel: rgb(0x282D33),
    well: rgb(0x171A1D),
    rule: rgb(0x40474F),
    text: rgb(0xDDE2E7),
    weak: rgb(0x97A1AB),
    outline: rgb(0xA9B3BD),
    liquid: rgb(0x3B4E60),
    sludge: rgb(0x544D43),
    gas: rgb(0x464B3F),
    flowing: rgb(0x8A9AAC),
    idle: rgb(0x444B53),
    accent: rgb(0xA6CBF2),
    selection: rgb(0x34506E),
    bad: rgb(0xE57CE3),
    warning: rgb(0xF5B041),
    error: rgb(0xFF7B72),
    pens: [
        rgb(0x7FB0E6),
        rgb(0x6CBFAE),
        rgb(0xC2AB8C),
        rgb(0xA99BE0),
        rgb(0xD5DADF),
        rgb(0x4F86AD),
        rgb(0xAEBC74),
        rgb(0xCC98AB),
    ],
    past: rgb(0x0F7F87),
    on_past: rgb(0xFFFFFF),
};

pub(crate) fn palette(ui: &Ui) -> &'static Palette {
    if ui.visuals().dark_mode { &DARK } else { &LIGHT }
}

/// An alarm's colour, and that of text on it. They are the same in both themes.
pub(crate) fn alarm_colors(priority: Priority) -> (Color32, Color32) {
    match priority {
        Priority::High => (rgb(0xDC2626), Color32::WHITE),
        Priority::Medium => (rgb(0xF59E0B), Color32::BLACK),
        Priority::Low => (rgb(0xF5DC3C), Color32::BLACK),
    }
}

pub(crate) fn regular(size: f32) -> FontId {
    FontId::proportional(size)
}

pub(crate) fn bold(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name("bold".into()))
}

/// This edition of Noto Sans calls ` and ´ marks, which sets them on their neighbours. With its
/// table of glyph classes under another name, Unicode says what a mark is.
fn without_glyph_classes(font: &[u8]) -> FontData {
    let mut font = font.to_vec();
    if let Some(tag) = font.windows(4).position(|it| it == b"GDEF") {
        font[tag + 3] = b'E';
    }
    FontData::from_owned(font)
}

pub(crate) fn install(ctx: &Context) {
    // Noto Sans has digits of equal width, so that values do not jitter.
    let mut fonts = egui::FontDefinitions::default();
    let fallbacks = fonts.families.get(&FontFamily::Proportional).cloned().unwrap_or_default();
    for (name, bytes, family) in [
        ("regular", notosans::REGULAR_TTF, regular(0.0).family),
        ("bold", notosans::BOLD_TTF, bold(0.0).family),
    ] {
        fonts.font_data.insert(name.into(), Arc::new(without_glyph_classes(bytes)));
        fonts.families.insert(family, [name.into()].into_iter().chain(fallbacks.clone()).collect());
    }
    ctx.set_fonts(fonts);
    // Here rather than in eframe, so that screenshots have them too.
    ctx.add_font_provider(Arc::new(egui_system_font_provider::SystemFontProvider::new()));

    ctx.set_visuals_of(Theme::Light, visuals(Visuals::light(), &LIGHT));
    ctx.set_visuals_of(Theme::Dark, visuals(Visuals::dark(), &DARK));
    ctx.all_styles_mut(|style| {
        style.text_styles.extend([
            (TextStyle::Body, regular(14.0)),
            (TextStyle::Button, regular(14.0)),
            (TextStyle::Small, regular(12.0)),
            (TextStyle::Heading, bold(17.0)),
            (TextStyle::Monospace, FontId::monospace(13.0)),
        ]);
        style.spacing.item_spacing = vec2(8.0, 6.0);
        style.spacing.button_padding = vec2(10.0, 3.0);
        style.spacing.interact_size.y = 25.0;
        style.spacing.window_margin = 12.into();
        style.interaction.selectable_labels = false;
        style.animation_time = 0.0;
    });
}

fn visuals(mut visuals: Visuals, palette: &Palette) -> Visuals {
    visuals.panel_fill = palette.panel;
    visuals.window_fill = palette.panel;
    visuals.window_stroke = Stroke::new(1.0, palette.rule);
    visuals.extreme_bg_color = palette.well;
    visuals.faint_bg_color = palette.ground.gamma_multiply(0.5);
    visuals.weak_text_color = Some(palette.weak);
    visuals.error_fg_color = palette.error;
    visuals.hyperlink_color = palette.accent;
    visuals.selection.bg_fill = palette.selection;
    visuals.selection.stroke = Stroke::new(1.0, palette.accent);
    let widgets = &mut visuals.widgets;
    for (widget, fill, edge) in [
        (&mut widgets.noninteractive, palette.panel, palette.rule),
        (&mut widgets.inactive, palette.well, palette.rule),
        (&mut widgets.hovered, palette.well, palette.weak),
        (&mut widgets.active, palette.selection, palette.accent),
        (&mut widgets.open, palette.selection, palette.rule),
    ] {
        (widget.bg_fill, widget.weak_bg_fill) = (fill, fill);
        widget.bg_stroke = Stroke::new(1.0, edge);
        widget.fg_stroke.color = palette.text;
        widget.corner_radius = CornerRadius::same(4);
        widget.expansion = 0.0;
    }
    visuals
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn our_own_fonts_have_accented_greek_and_cyrillic_letters() {
        let ctx = Context::default();
        install(&ctx);
        let mut output = ctx.run_ui(Default::default(), |ui| {
            for font in [regular(14.0), bold(14.0), FontId::monospace(13.0)] {
                assert!(
                    ui.fonts_mut(|it| it.has_glyphs(&font, "éÄßłőçΔπώЖёЇ")
                        && it.discovered_fonts().is_empty()),
                    "{font:?}"
                );
            }
        });
        output.textures_delta.clear();
    }

    #[test]
    fn a_backtick_takes_room_of_its_own() {
        let ctx = Context::default();
        install(&ctx);
        let mut output = ctx.run_ui(Default::default(), |ui| {
            for font in [regular(14.0), bold(14.0)] {
                let width = |text: &str| {
                    ui.painter().layout_no_wrap(text.into(), font.clone(), Color32::BLACK).size().x
                };
                assert!(width("a`b") > width("ab") + 3.0);
            }
        });
        output.textures_delta.clear();
    }
}
