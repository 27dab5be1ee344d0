//! Trends that run from the archive's history into live samples.

mod axis;
mod chart;
mod traces;

pub(crate) use chart::Chart;
pub(crate) use traces::Traces;

use leitstand_plugin_api::Time;
use std::ops::Range;
use std::time::Duration;

const SHORTEST: Duration = Duration::from_millis(10);
const LONGEST: Duration = Duration::from_secs(50 * 365 * 86_400);

/// A live trend in a screen or a faceplate. It fills `ui`, and is clicked as a whole.
pub(crate) fn embedded_ui(
    ui: &mut egui::Ui,
    title: &str,
    (signals, span): (&[leitstand_plugin_api::SignalId], Duration),
    link: &mut crate::link::Link,
) -> egui::Response {
    Chart { title, signals, is_embedded: true }.ui(ui, &mut Period::live(span), link)
}

/// The stretch of time that a trend shows.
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

    pub(crate) fn range(self, now: Time) -> Range<Time> {
        let end = self.end.unwrap_or(now);
        end - self.span..end
    }

    /// Moves by a share of the span, later if it is positive. Reaching the present follows it again.
    fn pan(&mut self, share: f64, now: Time) {
        let (end, by) = (self.range(now).end, self.span.mul_f64(share.abs().min(100.0)));
        let end = if share < 0.0 { end - by } else { end + by };
        self.end = (end < now).then_some(end.max(Time::default()));
    }

    /// Magnifies round the point that lies `share` of the way across. A live period stays live.
    fn zoom(&mut self, factor: f64, share: f64, now: Time) {
        let old = self.span;
        self.span = old.div_f64(factor.clamp(0.01, 100.0)).clamp(SHORTEST, LONGEST);
        if self.end.is_some() {
            self.pan((1.0 - share) * (1.0 - old.div_duration_f64(self.span)), now);
        }
    }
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
}
