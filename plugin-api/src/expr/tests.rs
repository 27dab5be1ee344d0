use super::*;
use crate::{Level, Quality, SignalInfo};

const DOUBTFUL: Quality = Quality::new(Level::Uncertain, Reason::SENSOR);

fn plant() -> (Catalog, Vec<Reading>) {
    let signals: [(&str, Value, Quality); 7] = [
        ("tank.level", 2.5.into(), Quality::GOOD),
        ("count", 7.into(), Quality::GOOD),
        ("pump.1.läuft", true.into(), Quality::GOOD),
        ("TI-101", 20.0.into(), DOUBTFUL),
        ("broken", 1.0.into(), Quality::bad(Reason::OFFLINE)),
        ("batch", "A7".into(), Quality::GOOD),
        ("spectrum", vec![1.0, 2.5].into(), Quality::GOOD),
    ];
    let infos =
        signals.iter().map(|(name, value, _)| SignalInfo::new(SignalId(0), *name, value.ty()));
    let catalog = Catalog::new(infos.collect());
    let reading = |(_, value, quality)| Reading { value: Some(value), quality, time: Time::MIN };
    (catalog, signals.map(reading).into())
}

/// The result, or each error as "place: message".
fn eval(text: &str) -> Result<Reading, Vec<String>> {
    let (catalog, readings) = plant();
    let source = Source { text: text.into(), span: Span::new(0, 0..text.len() + 2) };
    let mut problems = Problems::default();
    let expr = Expr::compile(&source, &catalog, &mut problems);
    assert_eq!(expr.is_none(), problems.has_errors(), "{text}");
    let place = |span: Span| &text[span.start as usize - 1..span.end as usize - 1];
    let errors =
        problems.iter().map(|problem| format!("{}: {}", place(problem.span), problem.message));
    let reading =
        expr.as_ref().map(|expr| expr.eval(&readings)).ok_or_else(|| errors.collect::<Vec<_>>())?;
    assert!(reading.value.is_some() || reading.quality.is_bad(), "{text}");
    Ok(reading)
}

#[test]
fn computes_with_the_usual_precedence() {
    let cases: [(&str, Value); 18] = [
        ("1 + 2 * 3 - 4", 3.into()),
        ("2 * 3 + 4 * 5", 26.into()),
        ("10 - 3 - 2", 5.into()),
        ("count / 2", 3.5.into()),
        ("count % 4", 3.into()),
        ("-2 ^ 2", (-4.0).into()),
        ("2 ^ 3 ^ 2", 512.0.into()),
        ("2 ^ -1 * 4", 2.0.into()),
        ("1.5e-1 * 1e1", 1.5.into()),
        ("not tank.level > 3 and pump.1.läuft", true.into()),
        ("true or true AND false", true.into()),
        ("true xor pump.1.läuft", false.into()),
        ("batch == 'A7'", true.into()),
        ("if(count > 5, 1, 0.5)", 1.0.into()),
        ("clamp(count, 0, 5) + round(tank.level)", 8.into()),
        ("bit(0x0A, 3)", true.into()),
        ("sum(spectrum) / len(spectrum)", 1.75.into()),
        ("9007199254740993 > 9007199254740992", true.into()),
    ];
    for (text, value) in cases {
        assert_eq!(eval(text).unwrap().value, Some(value), "{text}");
    }
}

#[test]
fn quality_carries_through() {
    for (text, quality) in [
        ("`TI-101` + tank.level", DOUBTFUL),
        ("`TI-101` + broken", Quality::bad(Reason::OFFLINE)),
        ("if(good(broken), broken, tank.level)", Quality::GOOD),
        ("9223372036854775807 + count", Quality::bad(Reason::ARITHMETIC)),
        ("count % 0", Quality::bad(Reason::ARITHMETIC)),
        ("tank.level / 0", Quality::GOOD),
    ] {
        assert_eq!(eval(text).unwrap().quality, quality, "{text}");
    }
}

#[test]
fn a_limit_does_not_hide_nan() {
    for text in ["min(sqrt(-1), 1)", "max(1, sqrt(-1))", "clamp(sqrt(-1), 0, 1)"] {
        assert!(eval(text).unwrap().number().unwrap().is_nan(), "{text}");
    }
}

#[test]
fn errors_point_at_their_cause() {
    let cases: [(&str, &[&str]); 8] = [
        (
            "tank.levl + cuont",
            &["tank.levl: unknown signal `tank.levl`", "cuont: unknown signal `cuont`"],
        ),
        ("count and true", &["and: `and` does not apply to int and bool"]),
        ("1 < count < 9", &["<: comparisons do not chain; join them with `and`"]),
        ("count = 1", &["=: write `==` instead of `=`"]),
        ("(1 + 2", &[": expected `)`, but the expression ends here"]),
        ("1,5", &[",: expected an operator, found `,`"]),
        ("sqrt(batch)", &["sqrt: `sqrt` takes (number), not (text)"]),
        ("3x", &["3x: `3x` is not a number"]),
    ];
    for (text, errors) in cases {
        assert_eq!(eval(text).unwrap_err(), errors);
    }
}

#[test]
fn length_is_free_and_depth_is_limited() {
    assert_eq!(eval(&["1"; 100_000].join("+")).unwrap().value, Some(100_000.into()));
    for opening in ["(", "-", "not ", "abs(", "2^"] {
        assert!(eval(&opening.repeat(100_000)).unwrap_err()[0].contains("64 levels"));
    }
}

#[test]
fn random_text_never_panics() {
    let words: Vec<_> =
        "( ) , + - * / % ^ < == and not if min bit round 0 1e 0x 2.5 9223372036854775807 \
                         count batch spectrum broken true ' ` ü €"
            .split(' ')
            .collect();
    let mut rng = fastrand::Rng::with_seed(3);
    let accepted = (0..20_000).filter(|_| {
        let picked: Vec<_> = (0..rng.usize(..8)).map(|_| words[rng.usize(..words.len())]).collect();
        eval(&picked.join(if rng.bool() { " " } else { "" })).is_ok()
    });
    assert!(accepted.count() > 500);
}
