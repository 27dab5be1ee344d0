//! Carries the editor's commands out.

use super::bench::Bench;
use super::change::{Change, extent};
use super::commands::Command;
use super::draft::Focus;
use super::questions::{Form, Question};
use super::work::Work;
use super::{grips, properties};
use crate::link::Link;
use egui::{Context, Rect, Vec2, ViewportCommand};

impl Bench {
    pub(super) fn obey(&mut self, command: Command, ctx: &Context, link: &mut Link) {
        ctx.request_repaint();
        self.inspector.commit(&mut self.work);
        if !command.is_possible(&self.work) {
            return;
        }
        let (work, grid) = (&mut self.work, self.stage.grid());
        let step = |is_fine| if is_fine { 1.0 } else { grid };
        self.stage.wants_focus = true;
        match command {
            Command::Save => _ = work.save(link),
            Command::Leave => self.leave(),
            Command::Undo | Command::Redo => work.step(command == Command::Undo),
            Command::Copy => ctx.copy_text(Change::new(work).copy()),
            Command::Cut => {
                ctx.copy_text(Change::new(work).copy());
                work.edit(|change| change.delete());
            }
            Command::Paste(None) => ctx.send_viewport_cmd(ViewportCommand::RequestPaste),
            Command::Paste(Some(text)) => work.edit(|change| change.paste(&text)),
            Command::Duplicate => work.edit(|change| change.paste(&change.copy())),
            Command::Delete => work.edit(|change| change.delete()),
            Command::SelectAll => work.focus.selection = (0..work.elements().len()).collect(),
            Command::SelectNone => work.focus.selection.clear(),
            Command::Walk { is_back, adds } => walk(work, is_back, adds),
            Command::Move { way, is_fine } => work.edit(|change| change.shift(way * step(is_fine))),
            Command::Resize { way, is_fine } => resize(work, way * step(is_fine)),
            Command::Turn(degrees) => work.edit(|change| change.turn(degrees)),
            Command::Align(edge) => work.edit(|change| change.align(edge)),
            Command::Spread(axis) => work.edit(|change| change.spread(axis)),
            Command::Stack { is_on_top } => work.edit(|change| change.stack(is_on_top)),
            Command::Group => work.edit(|change| change.group()),
            Command::Ungroup => work.edit(|change| change.ungroup()),
            Command::Connect => work.edit(|change| change.connect_selected()),
            Command::Straighten => work.edit(|change| change.straighten()),
            Command::MakeSymbol => self.question = Some(Question::symbol(work)),
            Command::AddPicture => self.question = Some(Question::Picture(Form::default(), None)),
            Command::EditSymbol | Command::Open if Command::EditSymbol.is_possible(work) => {
                match Work::open(properties::symbol_of(work).unwrap_or_default(), true, link) {
                    Ok(symbol) => self.inner = Some(Self::new(symbol).into()),
                    Err(reason) => work.notice = Some(Err(reason)),
                }
            }
            Command::EditSymbol | Command::Open | Command::Properties => {
                (self.has_panels, self.inspector.wants_focus, self.stage.wants_focus) =
                    (true, true, false);
            }
            Command::Find(tab) => {
                (self.has_panels, self.stage.wants_focus) = (true, false);
                self.shelf.open(tab);
            }
            Command::Show { is_faceplate } => {
                work.focus = Focus { is_faceplate, selection: Vec::new() };
                work.refresh();
                self.stage.fit();
            }
            Command::Zoom(factor) => {
                let middle = Some(extent(work.selected()).center()).filter(|it| it.is_finite());
                return self.stage.zoom(factor, middle);
            }
            Command::Fit => return self.stage.fit(),
            Command::Snap => self.stage.snaps ^= true,
            Command::Panels => self.has_panels ^= true,
            Command::Return => {}
        }
        self.stage.wants_focus &= self.question.is_none();
        self.stage.reveal(extent(self.work.selected()));
    }
}

/// Steps through the elements as they are in the file, a group at a time.
fn walk(work: &mut Work, is_back: bool, adds: bool) {
    let count = work.elements().len();
    let last = work.focus.selection.last().copied();
    // Of a group, its first member stands for all.
    let first_of = |place: usize| work.with_groups(&[place]).into_iter().min();
    let start =
        last.and_then(first_of).unwrap_or(if is_back { 0 } else { count.saturating_sub(1) });
    let mut places =
        (1..=count).map(|step| (start + if is_back { count - step } else { step }) % count);
    let next = places
        .find(|place| !work.focus.selection.contains(place) && first_of(*place) == Some(*place));
    if let Some(next) = next {
        work.focus.selection.retain(|_| adds);
        work.select(&[next]);
    }
}

/// The right and the lower edge move, as they are seen.
fn resize(work: &mut Work, by: Vec2) {
    let (sheet_from_frame, old) = grips::frame(&Vec::from_iter(work.selected()));
    let is_on_its_side = (sheet_from_frame.turn * Vec2::X).y.abs() > 0.8;
    let size = (old.size() + if is_on_its_side { by.yx() } else { by }).max(Vec2::splat(4.0));
    let is_centred =
        work.selected().all(|it| it.kind.is_centred()) && work.focus.selection.len() == 1;
    let new = if is_centred {
        Rect::from_center_size(old.center(), size)
    } else {
        Rect::from_min_size(old.min, size)
    };
    work.edit(|change| change.stretch(sheet_from_frame, old, new));
}
