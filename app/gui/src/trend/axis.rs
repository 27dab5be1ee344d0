//! The marks on a trend's axes. Plots count in seconds since 1970.

use egui_plot::GridMark;
use leitstand_engine::calendar::Calendar;
use leitstand_plugin_api::Time;

const DAY: f64 = 86_400.0;

pub(super) fn seconds(time: Time) -> f64 {
    time.nanos() as f64 / 1e9
}

pub(super) fn time(seconds: f64) -> Time {
    Time::from_nanos(((seconds * 1e6).round() as i64).saturating_mul(1000))
}

/// At most `most` marks at round local times.
pub(super) fn time_marks(calendar: &Calendar, [from, to]: [f64; 2], most: f64) -> Vec<GridMark> {
    const STEPS: [f64; 22] = [
        0.001, 0.005, 0.02, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0,
        900.0, 1800.0, 3600.0, 7200.0, 10_800.0, 21_600.0, 43_200.0,
    ];
    let least = (to - from) / most.max(1.0);
    let step = STEPS
        .into_iter()
        .find(|step| *step >= least)
        .unwrap_or_else(|| round_step((least / DAY).max(1.0)) * DAY);
    let offset = |seconds: f64| f64::from(calendar.offset(time(seconds)));
    // Each offset in force gives its own round times; a clock change may lie between the ends.
    let mut offsets = vec![
        offset(from),
        offset((from + to) / 2.0),
        offset(to),
        offset(from + (to - from).min(182.0 * DAY)),
    ];
    offsets.sort_by(f64::total_cmp);
    offsets.dedup();
    let mut marks = Vec::new();
    for shift in offsets {
        let multiples =
            ((from + shift) / step).ceil() as i64..=((to + shift) / step).floor() as i64;
        let values = multiples
            .map(|multiple| multiple as f64 * step - shift)
            .filter(|value| offset(*value) == shift);
        marks.extend(values.map(|value| GridMark { value, step_size: step }));
    }
    marks.sort_by(|a, b| a.value.total_cmp(&b.value));
    marks
}

/// Midnight shows its date.
pub(super) fn time_label(calendar: &Calendar, mark: GridMark) -> String {
    let time = time(mark.value);
    let pattern = match mark.step_size {
        step if step >= 20.0 * DAY => "%-d %b %Y",
        _ if calendar.local(time).time() == jiff::civil::Time::midnight() => "%-d %b",
        step if step >= 60.0 => "%H:%M",
        step if step >= 1.0 => "%H:%M:%S",
        _ => "%M:%S%.3f",
    };
    calendar.format(time, pattern)
}

/// The least of 1, 2, 5, 10, 20 and so on that is at least `least`.
fn round_step(least: f64) -> f64 {
    let decade = 10_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|digit| digit * decade)
        .find(|step| *step >= least)
        .unwrap_or(10.0 * decade)
}

/// At most `most` marks at round values, at least `finest` apart.
pub(super) fn value_marks([low, high]: [f64; 2], most: f64, finest: f64) -> Vec<GridMark> {
    let step = round_step(((high - low) / most.max(2.0)).max(finest));
    let multiples = (low / step).ceil() as i64..=(high / step).floor() as i64;
    multiples
        .take(100)
        .map(|multiple| GridMark { value: multiple as f64 * step, step_size: step })
        .collect()
}

pub(super) fn value_label(mark: GridMark) -> String {
    let decimals = (-mark.step_size.log10().floor()).max(0.0) as usize;
    if mark.value != 0.0 && (decimals > 6 || mark.value.abs() >= 1e9) {
        let digits = (mark.value.abs().log10().floor() - mark.step_size.log10().floor())
            .clamp(0.0, 9.0) as usize;
        return format!("{:.digits$e}", mark.value);
    }
    format!("{:.*}", decimals.min(6), mark.value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_stay_on_round_local_times_across_a_clock_change() {
        let calendar = Calendar(jiff::tz::TimeZone::get("Europe/Berlin").unwrap());
        let at = |text| seconds(calendar.parse(text).unwrap());
        let marks = time_marks(&calendar, [at("2024-03-30 17:00"), at("2024-03-31 19:00")], 5.0);
        let labels: Vec<_> = marks.into_iter().map(|mark| time_label(&calendar, mark)).collect();
        assert_eq!(labels, ["18:00", "31 Mar", "06:00", "12:00", "18:00"]);
    }

    #[test]
    fn value_marks_are_round() {
        let labels: Vec<_> =
            value_marks([-0.05, 0.62], 4.0, 0.0).into_iter().map(value_label).collect();
        assert_eq!(labels, ["0.0", "0.2", "0.4", "0.6"]);
    }
}
