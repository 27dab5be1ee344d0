//! The colours that a screen can name.

use super::rgb;
use egui::Color32;

/// Each name, with its colour in the light theme and in the dark one. The first are calm; yellow,
/// orange and red are for what is abnormal.
const NAMED: [(&str, u32, u32); 11] = [
    ("gray", 0x7C8792, 0x8A949E),
    ("blue", 0x3A6EA5, 0x7FB0E6),
    ("teal", 0x3E8577, 0x6CBFAE),
    ("green", 0x3F8A46, 0x74BE7A),
    ("brown", 0x7B6A55, 0xC2AB8C),
    ("violet", 0x6F62A3, 0xA99BE0),
    ("yellow", 0xD1B000, 0xF5DC3C),
    ("orange", 0xD97B06, 0xF59E0B),
    ("red", 0xCC2222, 0xF2554D),
    ("black", 0x000000, 0x000000),
    ("white", 0xFFFFFF, 0xFFFFFF),
];

/// Leaves a picture as it is.
pub(crate) const UNTINTED: Color32 = Color32::WHITE;

#[derive(Clone, Copy)]
pub(crate) struct Ink {
    light: u32,
    dark: u32,
}

impl Ink {
    pub(crate) fn names() -> impl Iterator<Item = &'static str> + Clone {
        NAMED.iter().map(|(name, ..)| *name)
    }

    /// From a name, or from `#rrggbb`, which is the same in both themes.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        if let Some(digits) = text.strip_prefix('#') {
            let is_hex = digits.len() == 6 && digits.bytes().all(|it| it.is_ascii_hexdigit());
            let hex = u32::from_str_radix(digits, 16).ok().filter(|_| is_hex)?;
            return Some(Self { light: hex, dark: hex });
        }
        let text = if text == "grey" { "gray" } else { text };
        NAMED.iter().find(|(name, ..)| *name == text).map(|&(_, light, dark)| Self { light, dark })
    }

    pub(crate) fn color(self, is_dark: bool) -> Color32 {
        rgb(if is_dark { self.dark } else { self.light })
    }
}
