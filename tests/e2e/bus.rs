//! What the bus does with samples and commands.

use crate::support::{Scratch, assert_has};

fn replaying(table: &str, signals: &str) -> Scratch {
    let scratch = Scratch::with_plant(&format!(
        "device.r = {{ plugin = 'replay', file = 't.csv' }}\n[signal]\n{signals}"
    ));
    scratch.write("p/t.csv", table);
    scratch.ok("run p --virtual");
    scratch
}

#[test]
fn samples_are_scaled_and_keep_to_their_types() {
    let scratch = replaying(
        "t,x\n0,0\n1,3\n2,7.5\n3,#N/A\n",
        "scaled = { type = 'float', source = { device = 'r', column = 'x' }, scale = { raw = [0, 10], value = [0, 1] } }
         whole = { type = 'int', source = { device = 'r', column = 'x' } }",
    );
    assert_eq!(
        scratch.columns("history p --signal scaled", &[2, 3]),
        ["0 good", "0.3 good", "0.75 good", " bad"]
    );
    assert_eq!(
        scratch.columns("history p --signal whole", &[2, 3]),
        ["0 good", "3 good", " bad", " bad"]
    );
}

#[test]
fn a_formula_has_one_sample_for_each_row_and_carries_quality() {
    let scratch = replaying(
        "t,a,b\n0,1,\n1,2,2\n1,5,5\n2,#N/A,6\n3,6,\n",
        "zero = { type = 'float', formula = 'twice - a - b' }
         twice = { type = 'float', formula = '2 * a' }
         known = { type = 'bool', formula = 'good(a)' }
         constant = { type = 'int', formula = '6 * 7' }
         a = { type = 'float', source = { device = 'r', column = 'a' } }
         b = { type = 'float', source = { device = 'r', column = 'b' } }",
    );
    assert_eq!(
        scratch.columns("history p --signal zero", &[2, 3]),
        ["0 good", "0 good", "-1 bad", "0 good"]
    );
    assert_eq!(scratch.values("known"), ["true", "true", "true", "false", "true"]);
    assert_eq!(scratch.values("constant"), ["42"]);
}

#[test]
fn a_formula_over_two_devices_sees_both_new_values() {
    let scratch = Scratch::with_fixture(
        "device.x = { plugin = 'fixture', every = '1s' }\ndevice.y = { plugin = 'fixture', every = '1s' }
         [signal]
         a = { type = 'int', source = { device = 'x', role = 'count' } }
         b = { type = 'int', source = { device = 'y', role = 'count' } }
         gap = { type = 'int', formula = 'a - b' }",
    );
    scratch.ok("run p --virtual --for 3s");
    assert_eq!(scratch.values("gap"), ["0"; 4]);
}

const REGISTERS: &str = "
    device.d.plugin = 'fixture'
    [signal]
    valve = { type = 'float', source = { device = 'd', role = 'register' }, scale = { raw = [4, 20], value = [0, 4] } }
    mute = { type = 'int', source = { device = 'd', role = 'mute' } }
    input = { type = 'int', source = { device = 'd', role = 'count' } }
    target = { type = 'int', range = [2, 9] }
    free = { type = 'int' }";

#[test]
fn a_command_ends_as_done_refused_or_timed_out_and_is_journalled() {
    for (signal, lines) in [
        (
            "valve",
            &[
                "00:00:00Z,fixture,raw,received,8,",
                "00:00:00Z,valve,command,written,1,w,",
                "ended,7,,done",
            ][..],
        ),
        ("mute", &["00:00:05Z,mute,command,timed out,1,w,", "ended,7,,timed out"]),
        (
            "input",
            &[
                "input,command,refused,1,w,",
                "refused: the signal is read-only; it comes from the device d",
            ],
        ),
        ("target", &["target,command,refused,1,w,", "1 is outside the range of 2 to 9"]),
    ] {
        let scratch = Scratch::with_fixture(&format!(
            "device.w = {{ plugin = 'fixture', write = '{signal}' }}\n{REGISTERS}"
        ));
        scratch.ok("run p --virtual");
        assert_has(&scratch.ok("journal p"), lines);
    }
}

#[test]
fn a_set_point_survives_a_restart_while_it_fits() {
    let scratch = Scratch::with_fixture(&format!(
        "device.w = {{ plugin = 'fixture', write = 'free' }}\n{REGISTERS}"
    ));
    scratch.ok("run p --virtual --for 1s");
    for plant in [
        "signal.other.type = 'int'",
        "signal.free = { type = 'float', initial = 5 }",
        "signal.free = { type = 'int', range = [3, 4] }",
    ] {
        scratch.write("p/plant.toml", plant);
        scratch.ok("run p --virtual --for 1s");
    }
    assert_eq!(scratch.values("free"), ["0", "1", "1", "3"]);
    assert_has(&scratch.ok("journal p"), &["free,set point,reset,3,"]);

    scratch.write("p/data/state.toml", "format = 1\n[set_points\n");
    assert_has(&scratch.fails(1, "run p --virtual"), &["state.toml", "line 2"]);
    scratch.write("p/data/state.toml", "format = 2\nset_points = []");
    assert_has(&scratch.fails(1, "run p --virtual"), &["it has format 2", "use a newer one"]);
}

#[test]
fn a_device_that_feeds_itself_for_ever_is_stopped() {
    let scratch = Scratch::with_fixture(
        "device.d = { plugin = 'fixture', listen = 's' }
         signal.seed = { type = 'int' }
         signal.sum = { type = 'float', source = { device = 'd', role = 'sum' } }",
    );
    assert_has(&scratch.fails(1, "run p --virtual"), &["`d` failed: it is in an endless loop"]);
}
