//! Draws the window, or a part of it, without a display.

use crate::raster::Raster;
use crate::{App, Blueprint, Environment, Subject, theme};
use anyhow::{Result, ensure};
use egui::{Context, Pos2, RawInput, Rect, Theme, Ui, ViewportId, vec2};
use leitstand_engine::station::Settings;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// Tables and windows find their sizes over a few frames.
const FRAMES_TO_SETTLE: u32 = 4;

/// What to take a picture of.
pub struct Shot {
    /// A screen or another view; by default the first.
    pub view: Option<String>,
    /// In pixels.
    pub size: [u32; 2],
    /// Pixels for each point of the layout.
    pub scale: f32,
    pub dark: bool,
}

/// Runs the plant until `settings` pause it, and returns a PNG of its window.
pub fn screenshot(
    environment: Environment,
    blueprint: Blueprint,
    settings: Settings,
    shot: &Shot,
    interrupted: &AtomicBool,
) -> Result<Vec<u8>> {
    let ctx = Context::default();
    let mut app = App::new(&ctx, environment, Subject::Plant(blueprint), settings)?;
    app.set_dark(&ctx, shot.dark);
    shot.view.iter().try_for_each(|view| app.show(view))?;

    let mut raster = Raster::new(shot.size);
    let screen = Rect::from_min_size(
        Pos2::ZERO,
        vec2(shot.size[0] as f32, shot.size[1] as f32) / shot.scale,
    );
    let mut settled = 0;
    let shapes = loop {
        let mut output = ctx.run_ui(input(screen, shot.scale, settled), |ui| app.ui(ui));
        raster.update_textures(&mut output.textures_delta);
        settled = if app.is_settled() { settled + 1 } else { 0 };
        match settled {
            FRAMES_TO_SETTLE => break output.shapes,
            0 => std::thread::sleep(Duration::from_millis(20)),
            _ => {}
        }
        ensure!(!interrupted.load(Ordering::Relaxed), "interrupted");
    };
    app.stop()?;
    raster.paint(&ctx.tessellate(shapes, shot.scale), Pos2::ZERO, shot.scale);
    raster.png()
}

/// A PNG of what `draw_ui` puts into `area`, with `scale` pixels for each point. It may be called
/// on any thread.
pub(crate) fn picture(
    area: Rect,
    scale: f32,
    is_dark: bool,
    mut draw_ui: impl FnMut(&mut Ui),
) -> Result<Vec<u8>> {
    let area = Rect::from_min_max(area.min.floor(), area.max.ceil());
    let size = area.size() * scale;
    ensure!(size.min_elem() >= 1.0 && size.max_elem() <= 16_384.0, "it does not fit on a picture");
    let ctx = Context::default();
    theme::install(&ctx);
    ctx.set_theme(if is_dark { Theme::Dark } else { Theme::Light });
    let mut output = ctx.run_ui(input(area, scale, 0), |ui| {
        ui.set_clip_rect(area);
        draw_ui(ui);
    });
    let mut raster = Raster::new([size.x as u32, size.y as u32]);
    raster.update_textures(&mut output.textures_delta);
    raster.paint(&ctx.tessellate(output.shapes, scale), area.min, scale);
    raster.png()
}

/// At a whole second, blinking marks are lit.
fn input(screen: Rect, scale: f32, second: u32) -> RawInput {
    let mut input =
        RawInput { screen_rect: Some(screen), time: Some(second.into()), ..RawInput::default() };
    input.viewports.entry(ViewportId::ROOT).or_default().native_pixels_per_point = Some(scale);
    input
}
