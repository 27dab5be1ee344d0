//! The files in `pictures`: drawings in SVG, and images in PNG or JPEG.

use egui::{Color32, ColorImage, Vec2, vec2};
use resvg::{tiny_skia, usvg};
use std::io::Cursor;
use std::path::Path;
use std::sync::{Arc, LazyLock};

const MOST_MIB: u64 = 32;
const MOST_PIXELS: u64 = 50_000_000;
const MOST_SVG_NODES: u32 = 200_000;
const MOST_SVG_DEPTH: usize = 200;
/// Reading and drawing an SVG recurse as deep as it nests.
const STACK: usize = 128 << 20;

pub(crate) struct Picture {
    pub(crate) size: Vec2,
    /// Tells it from other pictures, and from itself before an edit.
    pub(crate) hash: u64,
    /// Whether it is an SVG that paints in `currentColor`.
    pub(crate) takes_color: bool,
    content: Content,
}

enum Content {
    Svg(String),
    Image(Vec<u8>),
}

impl Picture {
    pub(crate) const EXTENSIONS: [&str; 4] = ["svg", "png", "jpg", "jpeg"];

    pub(crate) fn read(path: &Path) -> Result<Self, String> {
        let bytes = leitstand_table::read_bytes(path, MOST_MIB).map_err(|it| it.to_string())?;
        let hash = egui::util::hash(&bytes);
        if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("svg")) {
            let text = leitstand_table::decode("it", &bytes).map_err(|it| it.to_string())?;
            let size = apart(|| parse(&text, Color32::BLACK).map(|tree| tree.size()))?;
            let (size, takes_color) =
                (vec2(size.width(), size.height()), text.contains("currentColor"));
            return Ok(Self { size, hash, takes_color, content: Content::Svg(text) });
        }
        let (width, height) = reader(&bytes)?.into_dimensions().map_err(|it| it.to_string())?;
        if !(1..=MOST_PIXELS).contains(&(u64::from(width) * u64::from(height))) {
            return Err(format!("it has {width} by {height} pixels, and the limit is 50 million"));
        }
        let size = vec2(width as f32, height as f32);
        Ok(Self { size, hash, takes_color: false, content: Content::Image(bytes) })
    }

    /// With so many pixels along its longer side; an image is never enlarged. It may take long.
    pub(crate) fn render(&self, pixels: u32, color: Color32) -> Result<ColorImage, String> {
        apart(|| match &self.content {
            Content::Svg(text) => {
                let size =
                    (self.size * pixels as f32 / self.size.max_elem()).round().max(Vec2::ONE);
                let mut pixmap = tiny_skia::Pixmap::new(size.x as u32, size.y as u32)
                    .ok_or("it is too large")?;
                let scale =
                    tiny_skia::Transform::from_scale(size.x / self.size.x, size.y / self.size.y);
                resvg::render(&parse(text, color)?, scale, &mut pixmap.as_mut());
                Ok(ColorImage::from_rgba_premultiplied(
                    [size.x as usize, size.y as usize],
                    pixmap.data(),
                ))
            }
            Content::Image(bytes) => {
                let mut image = reader(bytes)?.decode().map_err(|it| it.to_string())?;
                if image.width().max(image.height()) > pixels {
                    image = image.thumbnail(pixels, pixels);
                }
                let size = [image.width() as usize, image.height() as usize];
                Ok(ColorImage::from_rgba_unmultiplied(size, &image.into_rgba8()))
            }
        })
    }
}

fn reader(bytes: &[u8]) -> Result<image::ImageReader<Cursor<&[u8]>>, String> {
    image::ImageReader::new(Cursor::new(bytes)).with_guessed_format().map_err(|it| it.to_string())
}

/// On a thread with a deep stack, where a decoder's panic is only an error.
fn apart<T: Send>(work: impl FnOnce() -> Result<T, String> + Send) -> Result<T, String> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("picture".into()).stack_size(STACK);
        let thread = thread.spawn_scoped(scope, work).map_err(|it| it.to_string())?;
        thread.join().unwrap_or(Err("it is damaged".into()))
    })
}

/// Texts are set in the window's font, so that a drawing looks the same on every computer.
static FONTS: LazyLock<Arc<fontdb::Database>> = LazyLock::new(|| {
    let mut fonts = fontdb::Database::new();
    fonts.load_font_data(notosans::REGULAR_TTF.into());
    fonts.load_font_data(notosans::BOLD_TTF.into());
    fonts.set_serif_family("Noto Sans");
    Arc::new(fonts)
});

fn parse(text: &str, color: Color32) -> Result<usvg::Tree, String> {
    if nesting(text) > MOST_SVG_DEPTH {
        return Err(format!("it nests deeper than {MOST_SVG_DEPTH}"));
    }
    let limits = usvg::roxmltree::ParsingOptions {
        allow_dtd: true,
        nodes_limit: MOST_SVG_NODES,
        ..Default::default()
    };
    let xml =
        usvg::roxmltree::Document::parse_with_options(text, limits).map_err(|it| it.to_string())?;
    let options = usvg::Options {
        // Nothing that a drawing refers to is followed, be it a file or an address.
        image_href_resolver: usvg::ImageHrefResolver {
            resolve_data: Box::new(|_, _, _| None),
            resolve_string: Box::new(|_, _| None),
        },
        fontdb: FONTS.clone(),
        style_sheet: Some(format!("svg {{ color: {} }}", color.to_hex())),
        ..Default::default()
    };
    usvg::Tree::from_xmltree(&xml, &options).map_err(|it| it.to_string())
}

/// How deep the tags nest, found without the parser, which would run out of stack.
fn nesting(text: &str) -> usize {
    let (mut depth, mut deepest) = (0_usize, 0);
    for tag in text.split('<').skip(1).filter(|tag| !tag.starts_with(['!', '?'])) {
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !tag.split_once('>').is_some_and(|(inside, _)| inside.ends_with('/')) {
            depth += 1;
        }
        deepest = deepest.max(depth);
    }
    deepest
}
