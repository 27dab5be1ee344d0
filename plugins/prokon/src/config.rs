//! What the user writes: the keys `limits` and `alarm` of a signal.

use crate::watch::{Check, Side};
use leitstand_plugin_api::config::Spanned;
use leitstand_plugin_api::{Binding, Priority, Setup, SignalInfo, Type, Value};
use serde::Deserialize;

pub(crate) const LIMITS: &str = "limits";
pub(crate) const ALARM: &str = "alarm";

#[derive(Deserialize)]
struct Limits {
    lolo: Option<Spanned<f64>>,
    lo: Option<Spanned<f64>>,
    hi: Option<Spanned<f64>>,
    hihi: Option<Spanned<f64>>,
    /// A number, or a text such as "2%".
    hysteresis: Option<Spanned<Value>>,
}

#[derive(Deserialize)]
struct BinaryAlarm {
    when: bool,
    priority: Option<Priority>,
    text: Option<String>,
}

/// The checks that a key asks for.
pub(crate) fn checks(setup: &mut Setup, binding: &Binding) -> Option<Vec<Check>> {
    let (signal, is_limits) = (&binding.signal, binding.key == LIMITS);
    if !(if is_limits { signal.ty.is_number() } else { signal.ty == Type::Bool }) {
        let message = format!(
            "`{}` does not apply to `{}`, which is {}",
            binding.key, signal.name, signal.ty
        );
        setup
            .problems()
            .error(binding.node.span, message)
            .help("numbers have `limits`, and a bool has an `alarm`");
        return None;
    }
    if is_limits {
        let limits = binding.node.read(setup.problems())?;
        Some(limit_checks(setup, signal, &limits))
    } else {
        Some(vec![binary_check(signal, binding.node.read(setup.problems())?)])
    }
}

fn binary_check(signal: &SignalInfo, BinaryAlarm { when, priority, text }: BinaryAlarm) -> Check {
    Check {
        condition: ALARM,
        side: if when { Side::Above } else { Side::Below },
        limit: 0.5,
        release: 0.5,
        priority: priority.unwrap_or(Priority::Medium),
        text: text.unwrap_or_else(|| signal.label().into()),
        violated: false,
    }
}

fn limit_checks(setup: &mut Setup, signal: &SignalInfo, limits: &Limits) -> Vec<Check> {
    let hysteresis = limits.hysteresis.as_ref().map_or(0.0, |given| {
        signal.width(given).map_err(|message| setup.error(given.span, message)).unwrap_or(0.0)
    });
    let mut checks: Vec<Check> = Vec::new();
    for (condition, limit, side, priority) in [
        ("lolo", &limits.lolo, Side::Below, Priority::High),
        ("lo", &limits.lo, Side::Below, Priority::Medium),
        ("hi", &limits.hi, Side::Above, Priority::Medium),
        ("hihi", &limits.hihi, Side::Above, Priority::High),
    ] {
        let Some(Spanned { span, value: limit }) = *limit else { continue };
        if !limit.is_finite() {
            setup.error(span, "a limit must be a finite number");
        } else if let Some(lower) = checks.last().filter(|lower| lower.limit > limit) {
            setup.error(
                span,
                format!("`{condition}` is below `{}`, which is {}", lower.condition, lower.limit),
            );
        }
        setup.mark(signal.id, condition, limit);
        let (word, release) = if side == Side::Above {
            ("above", limit - hysteresis)
        } else {
            ("below", limit + hysteresis)
        };
        if let Some([low, high]) = signal.range
            && (low..=high).contains(&limit)
            && !(low..=high).contains(&release)
        {
            let message =
                format!("this alarm clears only at {release}, outside the signal's range");
            setup.problems().warning(span, message);
        }
        let text = format!("{} {word} {limit} {}", signal.label(), signal.unit).trim_end().into();
        checks.push(Check {
            condition,
            side,
            limit,
            release: as_written(release, limit, hysteresis),
            priority,
            text,
            violated: false,
        });
    }
    // A jump past both limits of a side is journalled with the nearer limit first.
    checks.sort_by_key(|check| std::cmp::Reverse(check.priority));
    checks
}

/// The sum or difference of `a` and `b` as a person would work it out: 0.3 - 0.1 is 0.2, so
/// that a value of exactly 0.2 clears the alarm.
fn as_written(result: f64, a: f64, b: f64) -> f64 {
    if b == 0.0 {
        return result;
    }
    let decimals = (14.0 - a.abs().max(b).log10().floor()).clamp(0.0, 300.0) as usize;
    format!("{result:.decimals$}").parse().unwrap_or(result)
}
