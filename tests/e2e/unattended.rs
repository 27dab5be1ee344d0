//! What a plant without a window tells those who look after it.

use crate::support::{Scratch, wait_for};
use serde_json::Value;

#[test]
fn health_raises_alarms_and_the_log_has_an_object_in_each_line() {
    let scratch = Scratch::with_plant(
        "device.station = { plugin = 'health', every = '100ms' }
         [signal]
         lag = { type = 'float', source = { device = 'station', value = 'lag' }, limits.hihi = 0.8 }
         disk = { type = 'float', source = { device = 'station', value = 'disk' }, limits.lo = 1e15 }
         failed = { type = 'float', source = { device = 'station', value = 'failed', of = 'archive' } }",
    );
    let plant = scratch.spawn("run p --log json");
    wait_for("the disk's alarm", || scratch.stderr().contains("raised"));
    plant.send("STOP");
    std::thread::sleep(std::time::Duration::from_secs(1));
    plant.send("CONT");
    wait_for("the lag's alarm", || scratch.stderr().contains("hihi"));
    scratch.write("p/plant.toml", "nonsense");
    wait_for("the edit", || scratch.stderr().contains("rejected"));
    assert_eq!(plant.end("TERM"), Some(0));

    let lines: Vec<Value> =
        scratch.stderr().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(
        lines.iter().all(|line| ["time", "level", "text"].iter().all(|key| line[key].is_string()))
    );
    let level = |key: &str, value: &str| {
        lines.iter().find(|line| line[key] == value).unwrap()["level"].clone()
    };
    assert_eq!(
        [level("event", "started"), level("source", "disk"), level("condition", "hihi")],
        ["info", "warning", "error"]
    );
    assert!(
        lines.iter().any(|line| line["level"] == "error"
            && line["text"].as_str().unwrap().contains("plant.toml:1"))
    );

    let refused: Value = serde_json::from_str(&scratch.fails(1, "run nowhere --log json")).unwrap();
    assert_eq!(refused["level"], "error");
}

#[test]
fn a_device_that_has_failed_shows_in_the_health() {
    let scratch = Scratch::with_fixture(
        "device.station = { plugin = 'health', every = '100ms' }
         device.d = { plugin = 'fixture', every = '10ms', panic_at = 1 }
         [signal]
         count = { type = 'int', source = { device = 'd', role = 'count' } }
         all = { type = 'float', source = { device = 'station', value = 'failed' } }
         archive = { type = 'float', source = { device = 'station', value = 'failed', of = 'archive' } }
         typo = { type = 'float', source = { device = 'station', value = 'queue', of = 'archvie' } }",
    );
    let _plant = scratch.spawn("run p");
    scratch.await_sample("all", "1");
    assert!(scratch.values("archive").iter().all(|value| value == "0"));
    assert_eq!(scratch.columns("history p --signal typo", &[3])[0], "bad");
}
