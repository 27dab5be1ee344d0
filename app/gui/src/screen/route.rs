//! Lays a pipe at right angles.

use egui::{Pos2, Rect, Vec2, pos2};

/// How far a pipe runs straight out of a port, and how far it keeps from what it joins.
pub(crate) const CLEARANCE: f32 = 16.0;
/// What a corner, a turn on the spot and a way through a symbol count for, in lengths.
const CORNER: f32 = 30.0;
const REVERSAL: f32 = 1e6;
const TRESPASS: f32 = 1e5;

/// A point that a pipe passes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    pub(crate) at: Pos2,
    /// At a port: the way out of it, and the symbol that has it.
    pub(crate) port: Option<(Vec2, Rect)>,
}

impl Stop {
    pub(crate) fn free(at: Pos2) -> Self {
        Self { at, port: None }
    }

    /// Where the pipe may first turn. Two ports that face each other share the room between them.
    fn threshold(self, other: Self) -> Pos2 {
        let Some((out, _)) = self.port else { return self.at };
        let room = (other.at - self.at).dot(out);
        let room = if other.port.is_some() { room / 2.0 } else { room };
        let faces = room > 0.0 && other.port.is_none_or(|(other, _)| other == -out);
        self.at + out * if faces { room.min(CLEARANCE) } else { CLEARANCE }
    }
}

/// The ends and corners of a pipe through all `stops`.
pub(crate) fn through(stops: &[Stop]) -> Vec<Pos2> {
    let mut route = Vec::from_iter(stops.first().map(|stop| stop.at));
    for pair in stops.windows(2) {
        let heading = route.last_chunk().map(|[a, b]| *b - *a);
        leg(pair[0], pair[1], heading).into_iter().for_each(|point| extend(&mut route, point));
    }
    route
}

/// Adds a point, so that only corners are kept. A way out to a point and straight back is cut off.
fn extend(route: &mut Vec<Pos2>, point: Pos2) {
    match route[..] {
        [.., last] if last == point => {}
        [.., a, b] if (b - a).dot(point - b) != 0.0 => {
            route.pop();
            extend(route, point);
        }
        _ => route.push(point),
    }
}

/// The cheapest of the ways with one crossbar: in the middle, at either end, or round a symbol.
fn leg(from: Stop, to: Stop, heading: Option<Vec2>) -> [Pos2; 6] {
    let (a, b) = (from.threshold(to), to.threshold(from));
    let bodies = [from, to].into_iter().filter_map(|stop| Some(stop.port?.1));
    let round = bodies.clone().flat_map(|body| {
        let body = body.expand(CLEARANCE);
        [body.min, body.max]
    });
    let ways = [a.lerp(b, 0.5).round(), a, b].into_iter().chain(round).flat_map(|bar| {
        [[pos2(bar.x, a.y), pos2(bar.x, b.y)], [pos2(a.x, bar.y), pos2(b.x, bar.y)]]
    });
    let cost = |way: &[Pos2; 6]| {
        let (mut cost, mut heading) = (0.0, heading);
        for pair in way.windows(2).filter(|pair| pair[0] != pair[1]) {
            let step = pair[1] - pair[0];
            cost += f64::from(step.length());
            cost += f64::from(match heading.replace(step).map(|last| last.dot(step)) {
                Some(..0.0) => REVERSAL,
                Some(0.0) => CORNER,
                _ => 0.0,
            });
        }
        let inner = way[1..5].windows(2).map(|pair| Rect::from_two_pos(pair[0], pair[1]));
        let through = |piece: &Rect| bodies.clone().any(|it| it.shrink(2.0).intersects(*piece));
        // Whole numbers, so that of equal ways the first wins.
        (cost + f64::from(TRESPASS) * inner.filter(through).count() as f64).round() as i64
    };
    let ways = ways.map(|[c, d]| [from.at, a, c, d, b, to.at]);
    ways.min_by_key(cost).unwrap_or([from.at; 6])
}

#[cfg(test)]
mod tests {
    use super::*;
    use egui::vec2;

    fn port(centre: Pos2, size: Vec2, out: Vec2) -> Stop {
        let port = Some((out, Rect::from_center_size(centre, size)));
        Stop { at: centre + out * size / 2.0, port }
    }

    #[test]
    fn ports_in_line_get_a_straight_pipe_and_others_turn_half_way() {
        let at = |x, y, out| port(pos2(x, y), Vec2::splat(20.0), out);
        let left = at(0.0, 0.0, Vec2::RIGHT);
        assert_eq!(through(&[left, at(26.0, 0.0, Vec2::LEFT)]), [pos2(10.0, 0.0), pos2(16.0, 0.0)]);
        assert_eq!(
            through(&[left, at(200.0, 80.0, Vec2::LEFT)]),
            [pos2(10.0, 0.0), pos2(100.0, 0.0), pos2(100.0, 80.0), pos2(190.0, 80.0)]
        );
        let over = [left, Stop::free(pos2(60.0, -50.0)), at(200.0, 0.0, Vec2::UP)];
        assert_eq!(through(&over)[1..4], [pos2(60.0, 0.0), pos2(60.0, -50.0), pos2(200.0, -50.0)]);
    }

    #[test]
    fn any_pipe_runs_at_right_angles_out_of_its_ports_and_round_its_symbols() {
        let mut seed = 7_u64;
        let mut below = |bound: u64| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            ((seed >> 33) % bound) as f32
        };
        let mut apart = 0;
        for _ in 0..3000 {
            let [from, to] = [(); 2].map(|()| {
                let out = [Vec2::LEFT, Vec2::RIGHT, Vec2::UP, Vec2::DOWN][below(4) as usize];
                port(pos2(below(600), below(600)), vec2(20.0 + below(150), 20.0 + below(150)), out)
            });
            let vias =
                Vec::from_iter((0..below(5) as usize / 3).map(|_| pos2(below(600), below(600))));
            let stops = [from].into_iter().chain(vias.iter().copied().map(Stop::free)).chain([to]);
            let route = through(&Vec::from_iter(stops));
            let pieces = || route.windows(2).map(|pair| Rect::from_two_pos(pair[0], pair[1]));
            let [(out, body), (other_out, other)] = [from, to].map(|stop| stop.port.unwrap());
            let last = route.len() - 1;

            assert_eq!((route[0], route[last]), (from.at, to.at));
            assert!(pieces().all(|it| (it.width() == 0.0) != (it.height() == 0.0)), "{route:?}");
            assert!(
                route.windows(3).all(|it| (it[1] - it[0]).dot(it[2] - it[1]) == 0.0),
                "{route:?}"
            );
            if vias.is_empty() && !body.expand(2.0 * CLEARANCE).intersects(other) {
                assert_eq!((route[1] - route[0]).normalized(), out);
                assert_eq!((route[last - 1] - route[last]).normalized(), other_out);
                let is_clear = |body: Rect| pieces().all(|it| !body.shrink(2.0).intersects(it));
                assert!(is_clear(body) && is_clear(other), "{from:?} {to:?} {route:?}");
                apart += 1;
            }
        }
        assert!(apart > 1000, "{apart}");
    }
}
