//! Paints egui's triangles on the processor, blending as egui's own painters do.

use anyhow::Result;
use egui::epaint::{ClippedPrimitive, ColorImage, ImageData, Primitive, Vertex};
use egui::{Pos2, Rect, TextureId, TexturesDelta, Vec2, pos2, vec2};
use std::collections::HashMap;

pub(crate) struct Raster {
    size: [u32; 2],
    pixels: Vec<[u8; 3]>,
    textures: HashMap<TextureId, ColorImage>,
}

impl Raster {
    pub(crate) fn new(size: [u32; 2]) -> Self {
        Self {
            size,
            pixels: vec![[0; 3]; size[0] as usize * size[1] as usize],
            textures: HashMap::new(),
        }
    }

    pub(crate) fn update_textures(&mut self, changes: &mut TexturesDelta) {
        changes.free.clear();
        for (id, deltas) in changes.set.drain() {
            for delta in deltas {
                let ImageData::Color(image) = &delta.image;
                match (delta.pos, self.textures.get_mut(&id)) {
                    (Some([x, y]), Some(texture)) => {
                        for (row, pixels) in image.pixels.chunks(image.width().max(1)).enumerate() {
                            let start = (y + row) * texture.width() + x;
                            texture.pixels[start..start + pixels.len()].copy_from_slice(pixels);
                        }
                    }
                    _ => _ = self.textures.insert(id, ColorImage::clone(image)),
                }
            }
        }
    }

    /// `origin` is the point that comes to lie in the top left corner.
    pub(crate) fn paint(&mut self, primitives: &[ClippedPrimitive], origin: Pos2, scale: f32) {
        let whole = Rect::from_min_size(Pos2::ZERO, vec2(self.size[0] as f32, self.size[1] as f32));
        for ClippedPrimitive { clip_rect, primitive } in primitives {
            let Primitive::Mesh(mesh) = primitive else { continue };
            let Some(texture) = self.textures.get(&mesh.texture_id) else { continue };
            let clip = (clip_rect.translate(-origin.to_vec2()) * scale).intersect(whole);
            for corners in mesh.indices.as_chunks::<3>().0 {
                let vertices = corners.map(|index| mesh.vertices[index as usize]).map(|vertex| {
                    Vertex { pos: (vertex.pos - origin.to_vec2()) * scale, ..vertex }
                });
                triangle(&mut self.pixels, self.size[0] as usize, clip, vertices, texture);
            }
        }
    }

    pub(crate) fn png(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size[0], self.size[1]);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        writer.finish()?;
        Ok(bytes)
    }
}

/// Twice the signed area of the triangle. In doubles it is exact for the two triangles that
/// share an edge, so each pixel on that edge is painted once.
fn area(a: Pos2, b: Pos2, c: Pos2) -> f64 {
    let from_c =
        |point: Pos2| (f64::from(point.x) - f64::from(c.x), f64::from(point.y) - f64::from(c.y));
    let ((ax, ay), (bx, by)) = (from_c(a), from_c(b));
    ax * by - ay * bx
}

fn triangle(
    pixels: &mut [[u8; 3]],
    width: usize,
    clip: Rect,
    mut vertices: [Vertex; 3],
    texture: &ColorImage,
) {
    if area(vertices[0].pos, vertices[1].pos, vertices[2].pos) < 0.0 {
        vertices.swap(1, 2);
    }
    let [a, b, c] = vertices.map(|vertex| vertex.pos);
    let (whole, bounds) =
        (area(a, b, c), Rect::from_points(&[a, b, c]).expand(0.5).intersect(clip));
    if whole <= 0.0 || !bounds.is_positive() {
        return;
    }
    let edges = [(b, c), (c, a), (a, b)];
    let owns_edge = edges.map(|(from, to)| (to.y, from.x) < (from.y, to.x));
    for y in bounds.min.y.round() as usize..bounds.max.y.round() as usize {
        for x in bounds.min.x.round() as usize..bounds.max.x.round() as usize {
            let parts =
                edges.map(|(from, to)| area(from, to, pos2(x as f32 + 0.5, y as f32 + 0.5)));
            if parts
                .iter()
                .zip(owns_edge)
                .any(|(part, is_owned)| *part < 0.0 || (*part == 0.0 && !is_owned))
            {
                continue;
            }
            let (mut uv, mut tint) = (Vec2::ZERO, [0.0; 4]);
            for (vertex, part) in vertices.iter().zip(parts) {
                let weight = (part / whole) as f32;
                uv += vertex.uv.to_vec2() * weight;
                tint.iter_mut()
                    .zip(vertex.color.to_array())
                    .for_each(|(sum, channel)| *sum += weight * f32::from(channel));
            }
            // Glyphs lie on whole pixels, so the nearest texel is the right one.
            let texel =
                |share: f32, length: usize| ((share * length as f32) as usize).min(length - 1);
            let texel =
                texture[(texel(uv.x, texture.width()), texel(uv.y, texture.height()))].to_array();
            let color: [f32; 4] =
                std::array::from_fn(|channel| tint[channel] * f32::from(texel[channel]) / 255.0);
            for (below, above) in pixels[y * width + x].iter_mut().zip(color) {
                *below = (above + f32::from(*below) * (1.0 - color[3] / 255.0)).round() as u8;
            }
        }
    }
}
