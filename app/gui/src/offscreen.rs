//! Draws the window without a display.

use crate::raster::Raster;
use crate::{App, Blueprint, Environment, Subject};
use anyhow::{Result, ensure};
use egui::{Context, Pos2, RawInput, Rect, ViewportId, vec2};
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
        // A whole second, at which blinking marks are lit.
        let mut input = RawInput {
            screen_rect: Some(screen),
            time: Some(settled.into()),
            ..RawInput::default()
        };
        input.viewports.entry(ViewportId::ROOT).or_default().native_pixels_per_point =
            Some(shot.scale);
        let mut output = ctx.run_ui(input, |ui| app.ui(ui));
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
    raster.paint(&ctx.tessellate(shapes, shot.scale), shot.scale);
    raster.png()
}
