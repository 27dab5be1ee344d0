//! Pictures as textures. They are rendered on a thread, at about the size at which they are seen.

use super::canvas::{Canvas, Run};
use crate::screen::{Picture, Placement};
use crate::theme::inks::UNTINTED;
use egui::epaint::Vertex;
use egui::{Align2, Color32, Context, Id, Mesh, Pos2, Rect, TextureHandle, TextureOptions, Vec2};
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

const MOST_PIXELS: u32 = 4096;
/// So many are rendered at once. The others wait for a later frame.
const MOST_THREADS: usize = 2;
/// What has not been drawn for so many frames is forgotten.
const PATIENCE: u64 = 600;

#[derive(Clone)]
struct Rendition {
    color: Color32,
    pixels: u32,
    texture: Arc<OnceLock<Result<TextureHandle, String>>>,
    last_drawn: u64,
}

/// The renditions of each picture, by its hash.
#[derive(Clone, Default)]
struct Textures(HashMap<u64, Vec<Rendition>>);

impl Textures {
    fn with<T>(ctx: &Context, act: impl FnOnce(&mut Self) -> T) -> T {
        ctx.data_mut(|data| act(data.get_temp_mut_or_default(Id::unique("pictures"))))
    }

    fn unfinished(&self) -> usize {
        self.0.values().flatten().filter(|it| it.texture.get().is_none()).count()
    }
}

pub(crate) fn is_rendering(ctx: &Context) -> bool {
    Textures::with(ctx, |textures| textures.unfinished() > 0)
}

/// Until the right size is rendered, another serves; but never another colour, which would lie.
fn texture(
    ctx: &Context,
    picture: &Arc<Picture>,
    pixels: u32,
    color: Color32,
) -> Option<Result<TextureHandle, String>> {
    let now = ctx.cumulative_frame_nr();
    let (best, order) = Textures::with(ctx, |textures| {
        let is_own = |it: &Rendition| (it.color, it.pixels) == (color, pixels);
        let is_known = textures.0.get(&picture.hash).is_some_and(|all| all.iter().any(is_own));
        let order = (!is_known && textures.unfinished() < MOST_THREADS).then(|| {
            let is_kept =
                |it: &Rendition| it.last_drawn + PATIENCE > now || it.texture.get().is_none();
            textures.0.values_mut().for_each(|all| all.retain(is_kept));
            let all = textures.0.entry(picture.hash).or_default();
            all.push_mut(Rendition { color, pixels, texture: Arc::default(), last_drawn: now })
                .texture
                .clone()
        });
        let ready = textures.0.get_mut(&picture.hash).into_iter().flatten();
        let ready = ready.filter(|it| it.color == color && it.texture.get().is_some());
        let best = ready.min_by_key(|it| it.pixels.abs_diff(pixels)).and_then(|it| {
            it.last_drawn = now;
            it.texture.get().cloned()
        });
        (best, order)
    });
    if let Some(slot) = order {
        let (ctx, picture, filled) = (ctx.clone(), picture.clone(), slot.clone());
        let spawned = std::thread::Builder::new().name("picture".into()).spawn(move || {
            let image = picture.render(pixels, color);
            filled.get_or_init(|| {
                image.map(|it| ctx.load_texture("picture", it, TextureOptions::LINEAR))
            });
            ctx.request_repaint();
        });
        spawned.err().into_iter().for_each(|error| _ = slot.set(Err(error.to_string())));
    }
    best
}

/// It keeps its proportions. An SVG's `currentColor` is the element's colour; any other picture is
/// tinted with that.
pub(crate) fn picture(canvas: &mut Canvas, rect: Rect, picture: &Arc<Picture>, opacity: f32) {
    let window_from_picture = canvas.window_from_own * Placement::fitting(picture.size, rect);
    let (ctx, palette) = (canvas.painter.ctx().clone(), canvas.palette);
    let seen = window_from_picture.scale() * picture.size.max_elem() * ctx.pixels_per_point();
    // In steps of a half octave, so that a zoom does not render it at each frame.
    let pixels = ((seen.max(8.0).log2() * 2.0).ceil() / 2.0).exp2() as u32;
    let pixels = pixels.min(MOST_PIXELS).min(ctx.input(|input| input.max_texture_side) as u32);
    let (color, tint) = match picture.takes_color {
        true => (canvas.ink.unwrap_or(palette.outline), UNTINTED),
        false => (UNTINTED, canvas.ink.unwrap_or(UNTINTED)),
    };
    match texture(&ctx, picture, pixels, color) {
        Some(Ok(texture)) => {
            let quad = |tint: Color32| {
                let mut mesh = Mesh::with_texture(texture.id());
                let corners = [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ONE];
                mesh.vertices.extend(corners.map(|uv| Vertex {
                    pos: window_from_picture * (Pos2::ZERO + uv * picture.size),
                    uv: uv.to_pos2(),
                    color: tint.gamma_multiply(opacity),
                }));
                mesh.indices.extend([0, 1, 2, 2, 1, 3]);
                mesh
            };
            canvas.flush();
            canvas.painter.add(quad(if canvas.surface.is_some() { UNTINTED } else { tint }));
            if let Some(surface) = canvas.surface {
                let tint = if tint == UNTINTED { palette.flowing } else { tint };
                canvas.painter.with_clip_rect(Rect::everything_below(surface)).add(quad(tint));
            }
        }
        Some(Err(cause)) => {
            let text = format!("This picture cannot be shown: {cause}");
            canvas.write(
                rect.center(),
                Align2::CENTER_CENTER,
                rect.width(),
                &[Run::plain(&text, 12.0, palette.error)],
            );
        }
        None => {}
    }
}
