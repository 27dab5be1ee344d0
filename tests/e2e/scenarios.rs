//! `leitstand test`

use crate::support::{Scratch, assert_has};

#[test]
fn the_examples_pass_their_scenarios_and_leave_no_data() {
    for example in leitstand_engine::project::EXAMPLES {
        let scratch = Scratch::new();
        scratch.ok(&format!("new p --from {}", example.name));
        assert_eq!(scratch.run("check p").err, "");
        assert_has(&scratch.ok("test p"), &["ok    ", " passed, 0 failed"]);
        assert!(!scratch.path("p/data").exists());
    }
}

#[test]
fn a_failed_step_shows_its_place_and_what_it_saw() {
    let scratch = Scratch::with_plant(
        "device.s.plugin = 'sim'
         signal.rate = { type = 'float', initial = 1, range = [0, 5] }
         signal.x = { type = 'float', unit = 'm', limits.hi = 50, source = { device = 's', block = 'integrator', input = 'rate' } }",
    );
    for (steps, seen) in [
        (
            "{ wait = '3s' }, { expect = 'x == rate' }",
            &["does not hold", "3s into", "x = 3 m, good", "rate = 1, good"][..],
        ),
        (
            "{ expect = 'x > 10', within = '10s' }",
            &["did not come true within 10s", "between 0 and 10"],
        ),
        ("{ expect = 'x < 7', throughout = '1m' }", &["held for only 7s of 1m", "x = 7 m"]),
        (
            "{ inject.x = 'break' }, { expect = 'x >= 0', throughout = '1s' }",
            &["bad (sensor failure)"],
        ),
        (
            "{ alarm = { source = 'x', condition = 'hi' }, within = '50s' }",
            &["the alarm is not listed", "x = 50 m"],
        ),
        ("{ write.x = 1 }", &["not carried out: refused: the signal is read-only"]),
        ("{ write.rate = 2, refused = true }", &["was not refused"]),
    ] {
        scratch.write("p/tests/a.toml", format!("\nstep = [{steps}]"));
        scratch.write(
            "p/tests/b.toml",
            "step = [{ write.rate = 2 }, { expect = 'x == 20', within = '10s' }]",
        );
        let ended = scratch.run("test p");
        assert_has(&ended.out, seen);
        assert_has(
            &ended.out,
            &["FAILED a", "p/tests/a.toml:2:", "ok     b", "1 passed, 1 failed"],
        );
        assert_eq!(ended.status, 1);
    }
    assert_has(&scratch.ok("test p b"), &["1 passed, 0 failed"]);
}

#[test]
fn nothing_to_test_is_no_success() {
    assert_has(&Scratch::with_plant("").fails(1, "test p"), &["no scenarios"]);
}
