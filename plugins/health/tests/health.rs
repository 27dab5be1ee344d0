//! The plugin as a host sees it. What only a host measures is tested through the program.

use leitstand_health::PLUGIN;
use leitstand_plugin_api::harness::Harness;
use std::path::Path;
use std::time::Duration;

const PLANT: &str = "
    [signal]
    lag = { type = 'float', source.value = 'lag' }
    disk = { type = 'float', source.value = 'disk' }
    memory = { type = 'float', source.value = 'memory' }
    handles = { type = 'float', source.value = 'handles' }";

#[cfg(target_os = "linux")]
#[test]
fn memory_and_handles_follow_what_the_process_takes() {
    let mut station = Harness::live(&PLUGIN, PLANT);
    station.await_threads(|it| it.samples("handles").len() == 1);
    let before = ["memory", "handles"].map(|name| station.number(name));
    let files: Vec<_> = (0..100).map(|_| std::fs::File::open(station.data())).collect();
    let taken = std::hint::black_box((vec![1_u8; 100_000_000], files));
    station.advance(Duration::from_secs(10));
    station.await_threads(|it| it.samples("handles").len() == 2);
    let grown = [station.number("memory") - before[0], station.number("handles") - before[1]];
    assert!(grown.iter().all(|it| (90.0..120.0).contains(it)), "{grown:?}");
    assert!(station.number("disk") > 0.0);
    drop(taken);
}

#[test]
fn a_virtual_run_shows_nothing_of_the_machine_and_a_reload_changes_nothing() {
    Harness::prove_reload(&PLUGIN, PLANT, "", |station| {
        station.advance(Duration::from_secs(60));
        assert_eq!(["lag", "disk"].map(|name| station.samples(name).len()), [7, 0]);
    });
}

#[test]
fn only_queues_and_failures_are_of_a_device() {
    let plant = "signal.a = { type = 'float', source = { value = 'disk', of = 'archive' } }";
    let errors = Harness::start(&PLUGIN, plant, Path::new("")).err();
    assert_eq!(errors, Some(vec!["this goes with `queue` and `failed`".into()]));
}
