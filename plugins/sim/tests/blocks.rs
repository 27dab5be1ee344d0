//! Each block against what its equation gives.

#![allow(clippy::unwrap_used)]

use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::{Action, Outcome, Quality, Reason};
use std::path::Path;
use std::time::Duration;

/// A plant with the float input `u`, the bool input `on`, and a float for each given source.
fn plant(device: &str, sources: &[(&str, &str)]) -> String {
    let mut plant = format!("[device]\n{device}\n[signal]\nu.type = 'float'\non.type = 'bool'\n");
    for (name, source) in sources {
        plant += &format!("{name} = {{ type = 'float', source = {{ {source} }} }}\n");
    }
    plant
}

fn try_start(device: &str, sources: &[(&str, &str)]) -> Result<Harness, Vec<String>> {
    Harness::start(&leitstand_sim::PLUGIN, &plant(device, sources), Path::new("."))
}

fn start(sources: &[(&str, &str)]) -> Harness {
    try_start("", sources).unwrap()
}

#[track_caller]
fn after(sim: &mut Harness, seconds: u64, name: &str, expected: f64) {
    sim.advance(Duration::from_secs(seconds));
    let seen = sim.number(name);
    assert!((seen - expected).abs() < 1e-3, "{name} is {seen}, not {expected}");
}

fn inject(sim: &mut Harness, name: &str, fault: &str) {
    let action = Action::Inject { signal: sim.id(name), fault: fault.into() };
    assert_eq!(sim.command(action), Some(Outcome::Done));
}

#[test]
fn waveforms_have_their_shapes() {
    for (block, quarter, three_quarters) in
        [("sine", 10.0, 2.0), ("square", 10.0, 2.0), ("triangle", 6.0, 6.0), ("sawtooth", 4.0, 8.0)]
    {
        let mut sim =
            start(&[("y", &format!("block = '{block}', period = '40s', min = 2, max = 10"))]);
        after(&mut sim, 10, "y", quarter);
        after(&mut sim, 20, "y", three_quarters);
    }
}

#[test]
fn a_daily_curve_wraps_round_midnight() {
    let mut sim =
        try_start("step = '1h'", &[("y", "block = 'daily', values = [0, 60, 120, 30]")]).unwrap();
    after(&mut sim, 7 * 3600, "y", 70.0);
    after(&mut sim, 15 * 3600, "y", 10.0);
}

#[test]
fn noise_has_its_spread_and_follows_its_seed() {
    let run = |seed| {
        let source = [("y", "block = 'noise', mean = 5, deviation = 2, time = '3s'")];
        let mut sim = try_start(&format!("seed = {seed}"), &source).unwrap();
        sim.advance(Duration::from_secs(20_000));
        sim.samples("y").iter().map(|sample| sample.number().unwrap()).collect::<Vec<_>>()
    };
    let values = run(1);
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let variance =
        values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64;
    assert!((mean - 5.0).abs() < 0.1 && (variance.sqrt() - 2.0).abs() < 0.1, "{mean} {variance}");
    assert_eq!(values, run(1));
    assert_ne!(values, run(2));
}

#[test]
fn lag_dead_time_and_integrator_answer_a_step() {
    let mut sim = start(&[
        ("lag", "block = 'lag', input = 'u', time = '10s', initial = 0"),
        ("late", "block = 'dead_time', input = 'u', time = '10s', initial = 0"),
        ("sum", "block = 'integrator', input = 'u', per = '1m', max = 2"),
    ]);
    sim.feed("u", 6.0);
    after(&mut sim, 10, "lag", 6.0 * (1.0 - (-1.0_f64).exp()));
    after(&mut sim, 0, "sum", 1.0);
    after(&mut sim, 0, "late", 0.0);
    after(&mut sim, 1, "late", 6.0);
    after(&mut sim, 60, "sum", 2.0);
}

const LOOP: [(&str, &str); 2] = [
    ("x", "block = 'lag', input = 'y / 2', time = '20s', initial = 0"),
    (
        "y",
        "block = 'pid', measured = 'x', setpoint = 'u', gain = 2, integral = '20s', derivative = '1s', auto = 'on', manual = 10",
    ),
];

#[test]
fn a_pid_settles_does_not_wind_up_and_switches_without_a_bump() {
    let mut sim = start(&LOOP);
    sim.feed("on", true);
    sim.feed("u", 500.0);
    after(&mut sim, 3_000, "y", 100.0);
    sim.feed("u", 30.0);
    sim.advance(Duration::from_secs(2));
    assert!(sim.number("y") < 100.0);
    after(&mut sim, 400, "x", 30.0);

    sim.feed("on", false);
    after(&mut sim, 400, "y", 10.0);
    sim.feed("on", true);
    after(&mut sim, 1, "y", 10.0 + 2.0 * 25.0 / 20.0);
}

#[test]
fn a_switch_keeps_its_state_between_its_points() {
    let mut sim = start(&[("y", "block = 'switch', on = 'u > 3', off = 'u < 1'")]);
    for (input, output) in [(2.0, 0.0), (4.0, 1.0), (2.0, 1.0), (0.0, 0.0)] {
        sim.feed("u", input);
        after(&mut sim, 1, "y", output);
    }
}

#[test]
fn a_tank_balances_its_flows_and_spills_the_rest() {
    let mut sim = start(&[
        ("level", "block = 'tank', inflow = 'u', outflow = 50, area = 2, height = 3, initial = 1"),
        ("spill", "of = 'level', output = 'overflow'"),
    ]);
    sim.feed("u", 150.0);
    after(&mut sim, 20, "level", 2.0);
    after(&mut sim, 30, "level", 3.0);
    after(&mut sim, 0, "spill", 100.0);
    sim.feed("u", 50.0);
    inject(&mut sim, "level", "leak");
    after(&mut sim, 60, "level", 2.97);
}

#[test]
fn a_pump_ramps_clogs_trips_and_is_repaired() {
    let mut sim = start(&[
        ("flow", "block = 'pump', run = 'on', capacity = 90, travel = '10s'"),
        ("fault", "of = 'flow', output = 'fault'"),
    ]);
    sim.feed("on", true);
    after(&mut sim, 5, "flow", 45.0);
    inject(&mut sim, "flow", "clog");
    after(&mut sim, 9, "flow", 30.0);
    inject(&mut sim, "flow", "trip");
    after(&mut sim, 10, "flow", 0.0);
    after(&mut sim, 0, "fault", 1.0);
    sim.command(Action::Repair { signal: sim.id("flow") });
    after(&mut sim, 10, "flow", 90.0);
}

#[test]
fn a_valve_travels_until_a_planned_jam() {
    let planned = "faults = [{ signal = 'at', fault = 'jam', after = '6s', lasts = '1m' }]";
    let mut sim =
        try_start(planned, &[("at", "block = 'valve', open = 'on', travel = '20s'")]).unwrap();
    sim.feed("on", true);
    after(&mut sim, 60, "at", 25.0);
    after(&mut sim, 60, "at", 100.0);
    assert_eq!(
        sim.events.iter().map(|event| event.kind.as_str()).collect::<Vec<_>>(),
        ["injected", "repaired"]
    );
}

#[test]
fn a_failed_sensor_leaves_the_physics_alone() {
    let mut sim = start(&[
        ("x", "block = 'integrator', input = 0.1, resolution = 0.1"),
        ("twice", "block = 'value', input = '2 * x'"),
    ]);
    sim.advance(Duration::from_secs(3));
    inject(&mut sim, "x", "freeze");
    after(&mut sim, 7, "twice", 2.0);
    assert_eq!(sim.number("x"), 0.3);
    inject(&mut sim, "x", "break");
    after(&mut sim, 10, "twice", 4.0);
    assert_eq!(sim.samples("x").last().unwrap().quality, Quality::bad(Reason::SENSOR));
}

#[test]
fn a_reload_changes_nothing() {
    let sources = [
        LOOP[0],
        LOOP[1],
        ("n", "block = 'noise', deviation = 1, time = '9s', noise = 0.1"),
        ("late", "block = 'dead_time', input = 'n + x', time = '7s'"),
    ];
    let faults = "faults = [{ signal = 'n', fault = 'drift', after = '10s', lasts = '15s' }]";
    Harness::prove_reload(&leitstand_sim::PLUGIN, &plant(faults, &sources), "", |sim| {
        sim.feed("on", true);
        for input in [30.0, 10.0, 20.0] {
            sim.feed("u", input);
            sim.advance(Duration::from_millis(17_500));
        }
        sim.panel("Model")
    });
}

#[test]
fn reports_all_mistakes_in_a_model() {
    let sources = [
        ("a", "block = 'tnak'"),
        ("b", "block = 'lag', input = 'v', time = '1s'"),
        ("c", "block = 'tank', inflow = 1, outflow = 1, area = 0, height = 1"),
        ("d", "block = 'sine', period = '1s', output = 'flow'"),
        ("e", "of = 'u'"),
    ];
    assert_eq!(
        try_start("step = '0s'", &sources).err().unwrap(),
        [
            "the step must be from 100us to 1d",
            "unknown block `tnak`",
            "unknown signal `v`",
            "this must be more than 0",
            "unknown output `flow`",
            "unknown signal with a block `u`",
        ]
    );
}
