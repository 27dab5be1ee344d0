//! The stretch of time that is on show, and where a time lies on the screen.

use egui::{Rangef, Response, Ui};
use leitstand_plugin_api::Time;
use std::ops::Range;
use std::time::Duration;

const SHORTEST: Duration = Duration::from_millis(1);
const LONGEST: Duration = Duration::from_hours(50 * 366 * 24);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Period {
    pub(crate) span: Duration,
    /// `None` follows the present.
    pub(crate) end: Option<Time>,
    /// A time that is pointed out.
    pub(crate) moment: Option<Time>,
}

impl Period {
    pub(crate) fn live(span: Duration) -> Self {
        Self { span: span.clamp(SHORTEST, LONGEST), end: None, moment: None }
    }

    pub(crate) fn between(a: Time, b: Time) -> Self {
        Self { end: Some(a.max(b)), ..Self::live(a.max(b).since(a.min(b))) }
    }

    pub(crate) fn range(self, now: Time) -> Range<Time> {
        let end = self.end.unwrap_or(now);
        end - self.span..end
    }

    /// Moves by a share of the span, later if it is positive. Reaching the present follows it again.
    pub(super) fn pan(&mut self, share: f64, now: Time) {
        let (end, by) = (self.range(now).end, self.span.mul_f64(share.abs().min(100.0)));
        let end = if share < 0.0 { end - by } else { end + by };
        self.end = (end < now).then_some(end);
    }

    pub(crate) fn zoomed(self, factor: f64) -> Duration {
        self.span.div_f64(factor.clamp(0.01, 100.0)).clamp(SHORTEST, LONGEST)
    }

    /// Magnifies round the point that lies `share` of the way across. A live period stays live.
    pub(super) fn zoom(&mut self, factor: f64, share: f64, now: Time) {
        let old = self.span;
        self.span = self.zoomed(factor);
        if self.end.is_some() {
            self.pan((1.0 - share) * (1.0 - old.div_duration_f64(self.span)), now);
        }
    }

    /// The wheel zooms round the pointer, and sideways it pans.
    pub(crate) fn follow_wheel(&mut self, ui: &Ui, response: &Response, ruler: &Ruler, now: Time) {
        let Some(pointer) = response.hover_pos() else { return };
        let (pinch, wheel) = ui.input(|input| (input.zoom_delta(), input.smooth_scroll_delta));
        let (factor, share) = (pinch * (wheel.y / 200.0).exp(), ruler.share(pointer.x));
        if factor != 1.0 {
            // What is aimed at must stay under the pointer, unless that is the present.
            self.end = self.end.or((factor > 1.0 && share < 0.9).then_some(now));
            self.zoom(factor.into(), share, now);
        }
        if wheel.x != 0.0 {
            self.pan((-wheel.x / ruler.across.span()).into(), now);
        }
    }
}

/// Lays a period across the screen. It counts from the period's start, for seconds since 1970
/// are too coarse in a float.
#[derive(Clone)]
pub(crate) struct Ruler {
    pub(crate) view: Range<Time>,
    pub(crate) across: Rangef,
}

impl Ruler {
    pub(crate) fn new(view: Range<Time>, across: Rangef) -> Self {
        Self { view, across }
    }

    pub(crate) fn span(&self) -> Duration {
        self.view.end.since(self.view.start)
    }

    pub(crate) fn x(&self, time: Time) -> f32 {
        let offset = time.nanos().saturating_sub(self.view.start.nanos()) as f64;
        let share = offset / self.span().as_nanos().max(1) as f64;
        self.across.min + self.across.span() * share as f32
    }

    pub(crate) fn x_within(&self, time: Time) -> f32 {
        self.across.clamp(self.x(time))
    }

    fn share(&self, x: f32) -> f64 {
        f64::from((x - self.across.min) / self.across.span().max(1.0)).clamp(0.0, 1.0)
    }

    /// A round time of about one point's width.
    pub(crate) fn grain(&self) -> Duration {
        super::axis::round_duration(self.span().div_f32(self.across.span().max(1.0)))
    }

    /// The round time that is nearest to `x`.
    pub(crate) fn round_time(&self, x: f32) -> Time {
        let time = self.view.start + self.span().mul_f64(self.share(x)) + self.grain() / 2;
        floor(time, self.grain()).clamp(self.view.start, self.view.end)
    }
}

pub(super) fn floor(time: Time, unit: Duration) -> Time {
    let unit = i64::try_from(unit.as_nanos()).unwrap_or(i64::MAX).max(1);
    Time::from_nanos(time.nanos().saturating_sub(time.nanos().rem_euclid(unit)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zooming_keeps_the_point_under_the_pointer_and_panning_returns_to_live() {
        let second = |second: u64| Time::default() + Duration::from_secs(second);
        let now = second(1000);
        let mut period = Period::live(Duration::from_secs(100));
        period.pan(-2.0, now);
        assert_eq!(period.range(now), second(700)..second(800));
        period.zoom(2.0, 0.5, now);
        assert_eq!(period.range(now), second(725)..second(775));
        period.pan(9.0, now);
        assert_eq!(period, Period::live(Duration::from_secs(50)));
    }

    #[test]
    fn a_millisecond_of_today_is_resolved_to_the_microsecond() {
        let start = Time::from_nanos(1_800_000_000_123_000_000);
        let ruler = Ruler::new(start..start + SHORTEST, (0.0..=1000.0).into());
        let time = start + Duration::from_micros(251);
        assert_eq!((ruler.x(time).round(), ruler.round_time(251.2)), (251.0, time));
    }
}
