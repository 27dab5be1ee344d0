//! The window on the user's desktop.

use crate::sound::Sound;
use crate::{App, Environment, Subject};
use anyhow::{Result, anyhow};
use leitstand_engine::station::Settings;
use leitstand_engine::watch::POLL;
use std::sync::atomic::{AtomicBool, Ordering};

const SIZE: [f32; 2] = [1280.0, 720.0];
const BARS: f32 = 80.0;

struct Native<'a> {
    app: App,
    interrupted: &'a AtomicBool,
    result: &'a mut Result<()>,
}

impl eframe::App for Native<'_> {
    // Unlike `ui`, this is also called while the window is hidden.
    fn logic(&mut self, ctx: &egui::Context, _: &mut eframe::Frame) {
        self.app.receive(ctx);
        if self.interrupted.load(Ordering::Relaxed) {
            self.app.is_closing = true;
            ctx.send_viewport_cmd(egui::ViewportCommand::Close);
        }
    }

    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        if ui.ctx().cumulative_pass_nr() == 0 {
            fit_monitor(ui.ctx());
        }
        self.app.ui(ui);
    }

    fn on_exit(&mut self, _: Option<&eframe::glow::Context>) {
        *self.result = self.app.stop();
    }
}

/// On a small monitor, title bar and task bar would push the window's bottom out of sight.
fn fit_monitor(ctx: &egui::Context) {
    let monitor = ctx.input(|input| input.viewport().monitor_size);
    if monitor.is_some_and(|it| it.y < SIZE[1] + BARS) {
        ctx.send_viewport_cmd(egui::ViewportCommand::Maximized(true));
    }
}

/// Runs a plant in a window until that is closed or `interrupted` is set.
pub fn open_window(
    environment: Environment,
    subject: Subject,
    settings: Settings,
    interrupted: &AtomicBool,
) -> Result<()> {
    let viewport = egui::ViewportBuilder::default()
        .with_app_id("leitstand")
        .with_icon(eframe::icon_data::from_png_bytes(include_bytes!(
            "../../../packaging/leitstand.png"
        ))?)
        .with_inner_size(SIZE)
        .with_min_inner_size([800.0, 480.0]);
    let options =
        eframe::NativeOptions { viewport, system_font_fallback: false, ..Default::default() };
    let mut result = Ok(());
    let outcome = &mut result;
    let (opened, window) = crossbeam_channel::bounded::<egui::Context>(1);
    let create = move |creation: &eframe::CreationContext<'_>| {
        // Should the watcher have died, only signals go unheard.
        let _ = opened.send(creation.egui_ctx.clone());
        match App::new(&creation.egui_ctx, environment, subject, settings) {
            Ok(mut app) => {
                app.sound = Some(Sound::start()?);
                Ok(Box::new(Native { app, interrupted, result: outcome }) as Box<dyn eframe::App>)
            }
            Err(error) => {
                *outcome = Err(error);
                Err("the plant did not start".into())
            }
        }
    };
    let shown = std::thread::scope(|scope| {
        let (_running, ended) = crossbeam_channel::bounded::<()>(0);
        // A window at rest draws no frame, and so would not notice a signal.
        scope.spawn(move || {
            let ctx = window.recv().ok()?;
            while ended.recv_timeout(POLL).is_err_and(|error| error.is_timeout()) {
                interrupted
                    .load(Ordering::Relaxed)
                    .then(|| ctx.request_repaint_of(egui::ViewportId::ROOT));
            }
            Some(())
        });
        eframe::run_native("Leitstand", options, Box::new(create))
    });
    result?;
    shown.map_err(|error| {
        anyhow!("cannot open a window ({error}); `leitstand run` works without one")
    })
}
