//! Keeps laid-out text from frame to frame. Numbers are put together from single digits, so a
//! value that changes needs no layout at all.

use crate::theme::{bold, regular};
use egui::text::{LayoutJob, TextWrapping};
use egui::{Color32, Context, Galley, Id};
use std::collections::HashMap;
use std::sync::Arc;

const DIGITS: &str = "-./0123456789";
/// Beyond so many, all are forgotten: a text signal may never repeat itself.
const MOST_TEXTS: usize = 20_000;

/// A size in half points, so that resizing the window does not fill the font atlas.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Face {
    half_points: u16,
    is_bold: bool,
}

impl Face {
    pub(super) fn new(size: f32, is_bold: bool) -> Self {
        Self { half_points: (size * 2.0).round().clamp(2.0, 800.0) as u16, is_bold }
    }

    fn lay_out(self, ctx: &Context, text: &str, width: Option<u16>) -> Arc<Galley> {
        let font = if self.is_bold { bold } else { regular }(f32::from(self.half_points) / 2.0);
        let mut job = LayoutJob::simple(text.into(), font, Color32::PLACEHOLDER, f32::INFINITY);
        if let Some(width) = width {
            job.wrap = TextWrapping::truncate_at_width(width.max(1).into());
        }
        ctx.fonts_mut(|fonts| fonts.layout_job(job))
    }
}

#[derive(Clone, Default)]
pub(super) struct Lettering {
    /// egui lays it out anew when it has cleared its atlas, which spoils all that is kept here.
    witness: Option<Arc<Galley>>,
    texts: HashMap<u64, Arc<Galley>>,
    digits: HashMap<Face, Vec<Arc<Galley>>>,
}

impl Lettering {
    fn id(ctx: &Context) -> Id {
        Id::unique(("lettering", ctx.viewport_id()))
    }

    /// Also gives a galley of one row.
    pub(super) fn take(ctx: &Context) -> (Self, Arc<Galley>) {
        let id = Self::id(ctx);
        let kept: Option<Self> = ctx.data_mut(|data| data.remove_temp(id));
        let witness = Face::new(14.0, false).lay_out(ctx, "0", None);
        let is_sound = |kept: &Self| {
            kept.texts.len() < MOST_TEXTS
                && kept.witness.as_ref().is_some_and(|it| Arc::ptr_eq(it, &witness))
        };
        (
            Self { witness: Some(witness.clone()), ..kept.filter(is_sound).unwrap_or_default() },
            witness,
        )
    }

    pub(super) fn put_back(self, ctx: &Context) {
        let id = Self::id(ctx);
        ctx.data_mut(|data| data.insert_temp(id, self));
    }

    /// Hands out the pieces of a text, from the left.
    pub(super) fn pieces(
        &mut self,
        ctx: &Context,
        text: &str,
        face: Face,
        mut piece: impl FnMut(&Arc<Galley>),
    ) {
        if !text.bytes().all(|byte| (b'-'..=b'9').contains(&byte)) {
            return piece(self.whole(ctx, text, face, None));
        }
        let digits = self.digits.entry(face).or_insert_with(|| {
            (0..DIGITS.len()).map(|it| face.lay_out(ctx, &DIGITS[it..=it], None)).collect()
        });
        text.bytes().for_each(|byte| piece(&digits[usize::from(byte - b'-')]));
    }

    /// In one piece, cut off at `width`.
    pub(super) fn whole(
        &mut self,
        ctx: &Context,
        text: &str,
        face: Face,
        width: Option<u16>,
    ) -> &Arc<Galley> {
        let key = egui::util::hash((text, face, width));
        self.texts.entry(key).or_insert_with(|| face.lay_out(ctx, text, width))
    }
}
