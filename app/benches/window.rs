//! The processor's time for a frame of the window, and from the start to the first picture.
//!
//! A frame is all that the drawing thread does: taking the plant's update, laying out, and making
//! triangles. What the graphics card then does with them is not in it.

mod common;

use anyhow::{Result, anyhow, ensure};
use common::{Bench, library, quantile};
use egui::{Context, Event, Pos2, RawInput, Rect, Shape, Ui, pos2, vec2};
use leitstand_engine::clock::{Stopwatch, VIRTUAL_START};
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::{EXAMPLES, Location};
use leitstand_engine::station::Settings;
use leitstand_gui::{App, Blueprint, Environment, Subject};
use std::fmt::Write;
use std::time::Duration;

const FRAMES: usize = 150;
const ELEMENTS: usize = 2_000;
const SIGNALS: usize = 100_000;
const PENS: usize = 8;
const SAMPLES_OF_A_PEN: u64 = 1_250_000;

fn main() -> Result<()> {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|it| !it.starts_with('-')).collect();
    let parts = [
        ("screen", screen as fn() -> Result<()>),
        ("table", table),
        ("trend", trend),
        ("start", start),
    ];
    println!("Milliseconds at 1920x1080: median, 95 % and worst of {FRAMES} frames");
    let mut chosen = parts
        .into_iter()
        .filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|it| it == name));
    chosen.try_for_each(|(_, part)| part())
}

/// A window without a display.
#[derive(Default)]
struct Display {
    ctx: Context,
    /// Those of the last frame.
    texts: Vec<String>,
    vertices: usize,
}

impl Display {
    /// Returns the milliseconds that it took.
    fn frame(&mut self, events: Vec<Event>, draw: impl FnMut(&mut Ui)) -> f64 {
        let screen_rect = Some(Rect::from_min_size(Pos2::ZERO, vec2(1920.0, 1080.0)));
        let laying_out = Stopwatch::start();
        let mut output =
            self.ctx.run_ui(RawInput { screen_rect, events, ..RawInput::default() }, draw);
        let laid_out = laying_out.elapsed();
        output.textures_delta.clear();
        let texts = output.shapes.iter().filter_map(|it| {
            if let Shape::Text(text) = &it.shape { Some(text.galley.text().into()) } else { None }
        });
        self.texts = texts.collect();
        let tessellating = Stopwatch::start();
        let meshes = self.ctx.tessellate(output.shapes, 1.0);
        let took = laid_out + tessellating.elapsed();
        let count = |it: &egui::ClippedPrimitive| {
            if let egui::epaint::Primitive::Mesh(mesh) = &it.primitive {
                mesh.vertices.len()
            } else {
                0
            }
        };
        self.vertices = meshes.iter().map(count).sum();
        took.as_secs_f64() * 1e3
    }

    /// Draws frames `pause` apart, of which the first are not counted.
    fn measure(
        &mut self,
        title: &str,
        pause: Duration,
        events: impl Fn(usize) -> Vec<Event>,
        mut draw: impl FnMut(&mut Ui, usize),
    ) {
        let frames = (0..FRAMES + 20).map(|number| {
            std::thread::sleep(pause);
            self.frame(events(number), |ui| draw(ui, number))
        });
        let times: Vec<_> = frames.collect();
        let [median, most, worst] = [0.5, 0.95, 1.0].map(|share| quantile(&times[20..], share));
        println!("  {median:7.2} {most:7.2} {worst:7.2}  {title} ({} vertices)", self.vertices);
    }

    fn open(&self, plugins: &Plugins, location: Location, settings: Settings) -> Result<App> {
        let blueprint =
            Blueprint::read(location, plugins).map_err(|report| anyhow!(report.text))?;
        let environment =
            Environment { plugins: plugins.clone(), rejected: Vec::new(), preferences: None };
        App::new(&self.ctx, environment, Subject::Plant(blueprint), settings)
    }

    fn await_text(&mut self, app: &mut App, text: &str) -> Result<()> {
        let waiting = Stopwatch::start();
        while !self.texts.iter().any(|it| it.contains(text)) {
            ensure!(
                waiting.elapsed() < Duration::from_secs(120),
                "the window does not show {text}"
            );
            self.frame(Vec::new(), |ui| app.ui(ui));
            std::thread::sleep(Duration::from_millis(5));
        }
        Ok(())
    }
}

fn with_plugins() -> Result<Bench> {
    let bench = Bench::new()?;
    for name in ["archive", "dialogs", "pearl", "prokon", "replay", "sim"] {
        bench.install(name, &std::fs::read(library(&format!("leitstand_{name}"))?)?)?;
    }
    Ok(bench)
}

/// So many noisy signals `n0`, `n1` and so on, each of which changes at every step.
fn noise(count: usize, step: &str) -> Result<String> {
    let mut plant = format!("format = 1\ndevice.model = {{ plugin = 'sim', step = '{step}' }}\n");
    for number in 0..count {
        let source = format!(
            "{{ device = 'model', block = 'sine', period = '{}h', min = 20, max = 80, noise = 5 }}",
            1 + number % 9
        );
        writeln!(
            plant,
            "signal.n{number} = {{ type = 'float', unit = 'u{}', range = [0, 100], source = {source} }}",
            number % 4
        )?;
    }
    Ok(plant)
}

fn live(
    bench: &Bench,
    display: &Display,
    plant: &str,
    start: Option<leitstand_plugin_api::Time>,
) -> Result<App> {
    let (plugins, _) = bench.read(plant)?;
    let data = bench.data();
    let location = Location::find(data.parent().unwrap_or(&data))?;
    display.open(&plugins, location, Settings { data, start, ..Settings::default() })
}

fn screen() -> Result<()> {
    let (bench, mut display) = (with_plugins()?, Display::default());
    let place = |number: usize| (number % 50 * 76, number / 50 * 52);
    let mut screen = String::from("size = [3800, 2080]\n");
    for number in 0..ELEMENTS {
        let (x, y) = place(number);
        let (corner, centre) =
            (format!("at = [{x}, {y}], size = [70, 46]"), format!("at = [{}, {}]", x + 36, y + 16));
        let keys = match number % 5 {
            0 | 1 => format!("kind = 'value', {corner}, signal = 'n{number}'"),
            2 => format!("kind = 'bar', {corner}, signal = 'n{number}'"),
            3 => format!("kind = 'pump', {centre}, state = 'n{number} > 50'"),
            _ => format!("kind = 'valve', {centre}, state = 'n{number}'"),
        };
        writeln!(screen, "[[element]]\n{}", keys.replace("', ", "'\n").replace("], ", "]\n"))?;
    }
    std::fs::write(bench.folder("screens")?.join("all.toml"), screen)?;
    let mut app = live(&bench, &display, &noise(ELEMENTS, "40ms")?, None)?;
    display.await_text(&mut app, "No alarms")?;
    let pause = Duration::from_millis(50);
    display.measure(
        "a screen of 2,000 elements, all changing in every frame",
        pause,
        |_| Vec::new(),
        |ui, _| app.ui(ui),
    );
    ensure!(display.vertices > 20 * ELEMENTS, "the screen is not drawn");

    let (key, modifiers) = (egui::Key::E, egui::Modifiers::COMMAND);
    let edit = Event::Key { key, physical_key: None, pressed: true, repeat: false, modifiers };
    display.frame(vec![edit], |ui| app.ui(ui));
    display.await_text(&mut app, "No edits")?;
    let (pos, button, modifiers) =
        (pos2(958.0, 580.0), egui::PointerButton::Primary, Default::default());
    let drag = |frame: usize| match frame {
        0 => vec![Event::PointerMoved(pos)],
        1 => vec![Event::PointerButton { pos, button, pressed: true, modifiers }],
        _ => vec![Event::PointerMoved(pos + vec2(4.0, 2.0) * frame as f32)],
    };
    display
        .measure("the same in the editor, with one being dragged", pause, drag, |ui, _| app.ui(ui));
    for events in [
        vec![Event::PointerButton {
            pos: pos + vec2(680.0, 340.0),
            button,
            pressed: false,
            modifiers,
        }],
        Vec::new(),
    ] {
        display.frame(events, |ui| app.ui(ui));
    }
    ensure!(!display.texts.contains(&"No edits".into()), "nothing has been moved");
    app.stop()?;

    let mut rng = fastrand::Rng::with_seed(1);
    Display::default().measure(
        "baseline: 2,000 changing labels of plain egui",
        pause,
        |_| Vec::new(),
        |ui, _| {
            for (x, y) in (0..ELEMENTS).map(place) {
                let rect = Rect::from_min_size(pos2(x as f32, y as f32) / 2.0, vec2(38.0, 26.0));
                ui.put(rect, egui::Label::new(format!("{:.1}", rng.f32() * 100.0)).extend());
            }
        },
    );
    Ok(())
}

fn wheel(distance: f32) -> Vec<Event> {
    let (unit, phase, modifiers) =
        (egui::MouseWheelUnit::Point, egui::TouchPhase::Move, Default::default());
    vec![
        Event::PointerMoved(pos2(1100.0, 500.0)),
        Event::MouseWheel {
            unit,
            delta: vec2(0.0, distance),
            phase,
            source: egui::MouseWheelSource::Trackpad,
            modifiers,
        },
    ]
}

fn table() -> Result<()> {
    let (bench, mut display) = (with_plugins()?, Display::default());
    let mut app = live(&bench, &display, &noise(SIGNALS, "1s")?, None)?;
    display.await_text(&mut app, "100000 of 100000")?;
    let pause = Duration::from_millis(40);
    display.measure(
        "the table of 100,000 signals at 1 Hz, being scrolled",
        pause,
        |_| wheel(-900.0),
        |ui, _| app.ui(ui),
    );
    ensure!(!display.texts.contains(&"n0".into()), "the table has not scrolled");
    app.stop()?;

    Display::default().measure(
        "baseline: plain egui scrolling 100,000 rows of six labels",
        pause,
        |_| wheel(-900.0),
        |ui, frame| {
            egui::ScrollArea::vertical().auto_shrink(false).show_rows(
                ui,
                24.0,
                SIGNALS,
                |ui, rows| {
                    rows.for_each(|row| {
                        _ = ui.horizontal(|ui| {
                            (0..6).for_each(|cell| _ = ui.label(format!("{row} {cell} {frame}")))
                        })
                    });
                },
            );
        },
    );
    Ok(())
}

fn trend() -> Result<()> {
    let (bench, mut display, plant) = (with_plugins()?, Display::default(), noise(PENS, "1s")?);
    let pens: Vec<_> = (0..PENS).map(|number| format!("n{number}")).collect();
    let screen = format!(
        "[[element]]\nkind = 'trend'\nat = [0, 0]\nsignals = {pens:?}\nspan = '{SAMPLES_OF_A_PEN}s'"
    );
    std::fs::write(bench.folder("screens")?.join("all.toml"), screen)?;
    bench.write(&plant)?;
    bench.run(&["run", ".", "--virtual", "--for", &format!("{SAMPLES_OF_A_PEN}s")])?;
    let mut app = live(
        &bench,
        &display,
        &plant,
        Some(VIRTUAL_START + Duration::from_secs(SAMPLES_OF_A_PEN + 1)),
    )?;
    app.show("trend")?;
    display.await_text(&mut app, "No alarms")?;
    let pause = Duration::from_millis(40);
    display.measure(
        "eight pens over 10 million samples, live",
        pause,
        |_| Vec::new(),
        |ui, _| app.ui(ui),
    );
    ensure!(display.vertices > PENS * 2_000, "the pens are not drawn");
    let zoom = |frame: usize| wheel(if frame % 40 < 20 { 40.0 } else { -40.0 });
    display.measure("the same, being zoomed in and out", pause, zoom, |ui, _| app.ui(ui));
    app.stop()?;

    let mut rng = fastrand::Rng::with_seed(1);
    let points: Vec<_> =
        (0..100_000).map(|it| pos2(it as f32 * 0.019, rng.f32() * 1000.0)).collect();
    Display::default().measure(
        "baseline: plain egui drawing a hundredth of them as one line",
        pause,
        |_| Vec::new(),
        |ui, _| {
            ui.painter().line(points.clone(), (1.0, egui::Color32::BLUE));
        },
    );
    Ok(())
}

fn start() -> Result<()> {
    println!(
        "From loading the plugins to the first frame with the waterworks' values: milliseconds, median of 5"
    );
    let bench = with_plugins()?;
    let mut times = [Vec::new(), Vec::new(), Vec::new()];
    for round in 0..5 {
        let data = bench.folder(&format!("data-{round}"))?;
        for times in &mut times[..2] {
            let (starting, mut display) = (Stopwatch::start(), Display::default());
            let (plugins, _) = bench.read("format = 1")?;
            let settings = Settings { data: data.clone(), warm_up: true, ..Settings::default() };
            let mut app = display.open(&plugins, Location::of_example(&EXAMPLES[0])?, settings)?;
            display.await_text(&mut app, "Sump level")?;
            times.push(starting.elapsed().as_secs_f64() * 1e3);
            app.stop()?;
        }
        times[2].push(Display::default().frame(Vec::new(), |ui| _ = ui.label("Waterworks")));
    }
    let titles = [
        "the first start, which simulates six hours",
        "a later start",
        "baseline: plain egui's first frame, with one label",
    ];
    times
        .iter()
        .zip(titles)
        .for_each(|(times, title)| println!("  {:7.0}  {title}", quantile(times, 0.5)));
    Ok(())
}
