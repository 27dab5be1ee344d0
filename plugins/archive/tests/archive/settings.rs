//! The key `archive` of a signal, and mistakes in the settings.

use crate::support::*;
use leitstand_archive::PLUGIN;
use leitstand_plugin_api::harness::Harness;
use std::path::Path;
use std::time::Duration;

fn plant(archive: &str) -> String {
    format!(
        "signal.x.type = 'int'\nsignal.f = {{ type = 'float', range = [0, 50], archive = {archive} }}"
    )
}

fn forward(keys: &str) -> String {
    format!("device.forward = {{ address = '127.0.0.1', database = 'd', user = 'u', {keys} }}")
}

fn values(data: &Path, name: &str) -> String {
    format!("{:?}", numbers(data, name).into_iter().map(|(_, value)| value).collect::<Vec<_>>())
}

#[test]
fn a_deadband_keeps_what_has_moved_far_enough_from_the_last_one_kept() {
    Harness::prove_reload(&PLUGIN, &plant("{ deadband = '2%' }"), "", |archive| {
        for value in [10.0, 10.5, 11.0, 11.1, 10.2, f64::NAN, 10.2, 10.3] {
            archive.feed("f", value);
        }
        archive.stop();
        assert_eq!(values(archive.data(), "f"), "[Some(10.0), Some(11.1), Some(NaN), Some(10.2)]");
        numbers(archive.data(), "f").len()
    });
}

#[test]
fn a_signal_can_be_left_out_for_a_while() {
    let mut archive = Harness::new(&PLUGIN, &plant("false"));
    for (value, then) in [(1.0, "true"), (2.0, "false"), (3.0, "false")] {
        archive.feed("f", value);
        archive.advance(Duration::from_secs(10));
        archive.edit(&plant(then));
    }
    archive.stop();
    assert_eq!(numbers(archive.data(), "f"), [(10, Some(1.0)), (10, Some(2.0)), (20, None)]);
}

#[test]
fn a_renamed_signal_keeps_its_history_even_if_that_is_said_late() {
    for names in [&["old", "new = old"][..], &["old", "new", "new = old", "new = old"]] {
        let folder = tempfile::tempdir().unwrap();
        let data = folder.path();
        for (name, run) in names.iter().zip(0..) {
            let was = name.strip_prefix("new = ").map(|old| format!(", archive.was = '{old}'"));
            let plant =
                format!("signal.{} = {{ type = 'int'{} }}", &name[..3], was.unwrap_or_default());
            let mut archive =
                Harness::start_at(&PLUGIN, &plant, data, second(run * 2_000)).unwrap();
            archive.feed(&name[..3], run);
            archive.advance(Duration::from_secs(2_000));
            archive.stop();
        }
        let runs = 0..names.len() as i64;
        assert_eq!(
            numbers(data, "new"),
            runs.map(|run| (run * 2_000, Some(run as f64))).collect::<Vec<_>>()
        );
        assert_eq!(history(data).signals().unwrap(), ["new"]);
        for stage in ["quarter_hours", "days", "months"] {
            let seconds: f64 =
                query(data, &format!("SELECT sum(seconds) FROM {stage} WHERE signal = 'new'"));
            assert_eq!(seconds, 2_000.0 * names.len() as f64, "{stage}");
        }
    }
}

#[test]
fn mistakes_are_named() {
    for (plant, cause) in [
        (plant("{ was = 'x' }"), "still has a signal `x`"),
        (plant("{ deadband = -1 }"), "expected a number from 0"),
        (plant("'no'"), "expected true or false"),
        ("signal.t = { type = 'text', archive.deadband = 1 }".into(), "only a number"),
        ("device.keep.days = '6m'".into(), "1h at least"),
        ("device.max_size = '10'".into(), "is not a size"),
        ("device.max_size = '10kB'".into(), "1.0 MB at least"),
        (forward("station = ''"), "from 1 to 200 bytes"),
        (forward("station = 's', password = 'word'"), "must not stand in the project"),
        (forward("station = 's', timeout = '1s'"), "from 2s to 24h"),
        (forward("station = 's', key = 'k'"), "go together"),
        (forward("station = 's', ca = 'c', tls = false"), "need TLS"),
    ] {
        let errors = Harness::start(&PLUGIN, &plant, Path::new("")).err().unwrap();
        assert!(errors[0].contains(cause), "{errors:?}");
    }
}
