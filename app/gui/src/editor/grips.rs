//! What the pointer takes hold of in a drawing.

use super::change::extent;
use super::work::Work;
use crate::screen::{Element, Figure, Kind, Placement, Port};
use egui::{CursorIcon, Pos2, Rect, Vec2, vec2};

/// How near the pointer must come, in the window.
const REACH: f32 = 6.0;
const CORNERS: [Vec2; 4] = [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y];

#[derive(Clone, PartialEq)]
pub(super) enum Grip {
    Nothing,
    Element(usize),
    Port(usize, String),
    /// Of the selection, as shares of its width and height.
    Corner(Vec2),
    Turn,
    /// A pipe, and 0 for its start or 1 for its end.
    PipeEnd(usize, usize),
    /// A pipe, and the number of one of its straight pieces.
    Piece(usize, usize),
}

impl Grip {
    pub(super) fn cursor(&self) -> CursorIcon {
        match self {
            Self::Nothing => CursorIcon::Default,
            Self::Element(_) | Self::Piece(..) => CursorIcon::Move,
            Self::Port(..) | Self::PipeEnd(..) => CursorIcon::Crosshair,
            Self::Corner(share) if share.x == share.y => CursorIcon::ResizeNwSe,
            Self::Corner(_) => CursorIcon::ResizeNeSw,
            Self::Turn => CursorIcon::Grab,
        }
    }
}

/// The box that is resized: a single element's own, or an upright one round several.
pub(super) fn frame(selected: &[&Element]) -> (Placement, Rect) {
    match selected {
        [only] => (only.sheet_from_own(), only.rect),
        _ => (Placement::default(), extent(selected.iter().copied())),
    }
}

/// The handles of the selection. `pixel` is the length of one in the drawing.
pub(super) fn handles(elements: &[Element], selection: &[usize], pixel: f32) -> Vec<(Grip, Pos2)> {
    let selected = Vec::from_iter(selection.iter().filter_map(|place| elements.get(*place)));
    match selected[..] {
        [] => return Vec::new(),
        [Element { figure: Figure::Pipe(pipe), .. }] => {
            let (place, route) = (selection[0], &pipe.route);
            let ends = route.first().into_iter().chain(route.last()).enumerate();
            let pieces =
                route.windows(2).enumerate().filter(|(_, it)| it[0].distance(it[1]) > 20.0 * pixel);
            let pieces =
                pieces.map(|(piece, it)| (Grip::Piece(place, piece), it[0].lerp(it[1], 0.5)));
            return ends.map(|(end, at)| (Grip::PipeEnd(place, end), *at)).chain(pieces).collect();
        }
        _ => {}
    }
    let (sheet_from_frame, rect) = frame(&selected);
    let rect = rect.expand(4.0 * pixel);
    let has_size = !matches!(selected[..], [Element { kind: Kind::Text, .. }]);
    let corners = CORNERS
        .into_iter()
        .filter(|_| has_size)
        .map(|share| (Grip::Corner(share), rect.lerp_inside(share)));
    let turn = (Grip::Turn, rect.center_top() - vec2(0.0, 18.0 * pixel));
    corners.chain([turn]).map(|(grip, at)| (grip, sheet_from_frame * at)).collect()
}

/// The topmost. A frame is taken by its edge or its title, so that one can work inside it.
pub(super) fn element_at(elements: &[Element], at: Pos2, pixel: f32) -> Option<usize> {
    elements.iter().rposition(|element| {
        let (own, rect) = (element.sheet_from_own().inverse() * at, element.rect);
        match &element.figure {
            Figure::Pipe(pipe) => pipe.route.windows(2).any(|piece| {
                let way = piece[1] - piece[0];
                let share = ((at - piece[0]).dot(way) / way.length_sq()).clamp(0.0, 1.0);
                at.distance(piece[0] + way * share) <= (REACH * pixel).max(3.0)
            }),
            Figure::Frame => {
                let inner = rect.shrink(REACH * pixel).with_min_y(rect.min.y + 32.0);
                rect.expand(2.0 * pixel).contains(own) && !inner.contains(own)
            }
            _ => rect.expand(2.0 * pixel).contains(own),
        }
    })
}

/// The ports of the elements that lie within `reach` of a point, the nearest first.
pub(super) fn ports_near(elements: &[Element], at: Pos2, reach: f32) -> Vec<(usize, Port)> {
    let near = elements.iter().enumerate().filter(|(_, it)| it.bounds().expand(reach).contains(at));
    let mut ports = Vec::from_iter(
        near.flat_map(|(place, it)| it.ports().into_iter().map(move |port| (place, port))),
    );
    ports.sort_by(|a, b| a.1.at.distance(at).total_cmp(&b.1.at.distance(at)));
    ports
}

pub(super) fn grip_at(work: &Work, at: Pos2, pixel: f32) -> Grip {
    let (elements, reach) = (work.elements(), REACH * pixel);
    let handle = handles(elements, &work.focus.selection, pixel)
        .into_iter()
        .find(|it| it.1.distance(at) <= reach);
    // The middle of a small symbol is left for moving it.
    let port = ports_near(elements, at, reach).into_iter().next().filter(|(place, port)| {
        port.at.distance(at) <= reach.min(port.at.distance(elements[*place].pivot()) / 2.0)
    });
    (handle.map(|it| it.0))
        .or(port.map(|(place, port)| Grip::Port(place, port.name)))
        .or(element_at(elements, at, pixel).map(Grip::Element))
        .unwrap_or(Grip::Nothing)
}
