//! Damage costs only what it has hit, and is never silent.

use crate::support::*;
use leitstand_archive::PLUGIN;
use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::history::{Amendment, Selection};
use std::ops::ControlFlow;
use std::path::Path;

fn warnings(data: &Path) -> String {
    let (mut history, selection) = (history(data), Selection::new(vec!["f".into()], ALWAYS));
    history.samples(&selection, &mut |_| ControlFlow::Continue(())).unwrap();
    history.warnings().unwrap().concat()
}

#[test]
fn a_damaged_chunk_is_a_gap_and_costs_nothing_else() {
    const SECOND: &str = "(SELECT id FROM chunks ORDER BY first LIMIT 1 OFFSET 1)";
    for damage in [
        format!("UPDATE pieces SET bytes = zeroblob(244) WHERE id = {SECOND} + 1"),
        format!("DELETE FROM pieces WHERE id = {SECOND}"),
        format!("UPDATE chunks SET bytes = bytes + 999 WHERE id = {SECOND}"),
    ] {
        let (data, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(3));
        let mut samples: Vec<_> = (0..12_500).map(|time| (time, Some(rng.f64()))).collect();
        record(data.path(), &samples, 12_500);
        assert_eq!(open(data.path()).execute(&damage, []).unwrap(), 1);

        samples.drain(4096..8192);
        assert!(numbers(data.path(), "f") == samples);
        assert!(
            warnings(data.path()).starts_with("4096 samples of f from 1970-01-01T01:08:16Z to")
        );
        let points = history(data.path()).trend("f", second(0)..second(12_500), 500).unwrap();
        assert!(points.iter().any(|point| (point.time, point.value) == (second(4096), None)));
        enter(data.path(), (5_000, None), Amendment::Value(0.5.into())).unwrap();
        assert_eq!(
            query::<i64>(data.path(), "SELECT count FROM days"),
            12_500,
            "the stages still know"
        );
        record(data.path(), &[(12_501, Some(5.0))], 12_502);
        assert_eq!(numbers(data.path(), "f").len(), samples.len() + 2);
    }
}

#[test]
fn a_damaged_row_of_the_log_costs_only_that_row() {
    let data = tempfile::tempdir().unwrap();
    let mut archive = Harness::start(&PLUGIN, PLANT, data.path()).unwrap();
    for value in [1.0, 2.0, 3.0] {
        archive.feed("f", value);
        archive.reload();
    }
    open(data.path()).execute("UPDATE log SET samples = x'0000000000' WHERE id = 1", []).unwrap();
    assert!(warnings(data.path()).contains("row 1 of the log is damaged"));
    archive.stop();
    assert_eq!(numbers(data.path(), "f"), [(0, Some(1.0)), (0, Some(3.0))]);
    assert!(
        query::<String>(data.path(), "SELECT text FROM journal WHERE event = 'damaged'")
            .contains("row 1")
    );
}
