//! Shares out a chart's room among its pens.

use super::Layout;
use egui::{Rangef, Rect};
use leitstand_plugin_api::{SignalInfo, Type};

pub(super) const VALUE_AXIS: f32 = 48.0;
pub(super) const TIME_AXIS: f32 = 18.0;
pub(super) const LEGEND: f32 = 20.0;
const BINARY: f32 = 20.0;

#[derive(Clone)]
pub(super) struct Lane {
    /// For each axis, the places of its pens.
    pub(super) axes: Vec<Vec<usize>>,
    pub(super) is_binary: bool,
    pub(super) legend: Rect,
    pub(super) plot: Rect,
}

impl Lane {
    pub(super) fn pens(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().flatten().copied()
    }
}

/// The lanes from top to bottom. Their plots are all equally wide, by whole points.
pub(super) fn arrange(signals: &[&SignalInfo], layout: Layout, room: Rect) -> Vec<Lane> {
    let is_binary = |axes: &[Vec<usize>]| signals[axes[0][0]].ty == Type::Bool;
    let most_axes = ((room.width() / 3.0 / VALUE_AXIS) as usize).max(1);
    let groups = group(signals, layout, most_axes);
    let axes = groups.iter().map(Vec::len).max().unwrap_or(1);
    let left = (room.left() + VALUE_AXIS * axes as f32).round();
    let across = Rangef::new(left, left + (room.right() - left).floor().max(1.0));

    let rows = |axes: &Vec<Vec<usize>>| {
        // About what a pen's name and value take.
        let width = |pen: &usize| 6.0 * signals[*pen].label().len().min(30) as f32 + 90.0;
        let pens = || axes.iter().flatten();
        (pens().map(width).sum::<f32>() / across.span()).ceil().min(pens().count() as f32)
    };
    let height = room.height() - TIME_AXIS;
    // Where room is short, legends take one row, or else lie in their plots.
    let all_rows: f32 = groups.iter().map(rows).sum();
    let most_rows = match height / LEGEND {
        lines if lines >= 3.0 * all_rows => f32::INFINITY,
        lines if lines >= 1.8 * groups.len() as f32 => 1.0,
        _ => 0.0,
    };
    let legend = |axes: &Vec<Vec<usize>>| rows(axes).min(most_rows) * LEGEND;
    let plots = (height - groups.iter().map(legend).sum::<f32>()).max(groups.len() as f32);
    let binaries = groups.iter().filter(|axes| is_binary(axes)).count() as f32;
    let (others, even) = (groups.len() as f32 - binaries, plots / groups.len() as f32);
    let binary = if others > 0.0 { even.min(BINARY) } else { even };
    let analog = (plots - binaries * binary) / others.max(1.0);

    let mut top = room.top();
    let lane = |axes: &Vec<Vec<usize>>| {
        let start = top + legend(axes);
        let legend = Rect::from_x_y_ranges(across, top..=start.max(top + LEGEND));
        top = start + if is_binary(axes) { binary } else { analog };
        let plot = Rect::from_x_y_ranges(across, start.round()..=top.round());
        Lane { axes: axes.clone(), is_binary: is_binary(axes), legend, plot }
    };
    groups.iter().map(lane).collect()
}

/// Lanes of axes of pens. Signals with one unit share an axis; one without a unit has its own,
/// as its scale is unknown. Each binary signal has a lane, below the others.
fn group(signals: &[&SignalInfo], layout: Layout, most_axes: usize) -> Vec<Vec<Vec<usize>>> {
    let (binary, analog): (Vec<_>, Vec<_>) =
        (0..signals.len()).partition(|pen| signals[*pen].ty == Type::Bool);
    let mut axes: Vec<Vec<usize>> = Vec::new();
    for pen in analog {
        let unit = &signals[pen].unit;
        let shares = layout != Layout::Stacked && !unit.is_empty();
        match axes.iter_mut().find(|axis| shares && signals[axis[0]].unit == *unit) {
            Some(axis) => axis.push(pen),
            None => axes.push(vec![pen]),
        }
    }
    let lanes = axes.chunks(if layout == Layout::Overlaid { most_axes } else { 1 }).map(Vec::from);
    lanes.chain(binary.into_iter().map(|pen| vec![vec![pen]])).collect()
}
