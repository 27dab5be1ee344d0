//! What a release has written, or a user has written for it, opens in every later one.
//!
//! The files in `tests/released` are never changed. A new format gets a folder of its own.

use crate::operator::Window;
use crate::support::{Scratch, assert_has, repository};
use std::fs;
use std::path::Path;

fn copy(from: &Path, scratch: &Scratch, to: &str) {
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let name = format!("{to}/{}", entry.file_name().display());
        match entry.path().is_dir() {
            true => copy(&entry.path(), scratch, &name),
            false => scratch.write(&name, fs::read(entry.path()).unwrap()),
        }
    }
}

/// With a copy of that folder as the project `p`.
fn released(folder: &str) -> Scratch {
    let scratch = Scratch::new();
    copy(&repository().join("tests/released").join(folder), &scratch, "p");
    scratch
}

#[test]
fn a_project_of_format_1_passes_its_checks_and_its_scenario() {
    let scratch = released("1/project");
    assert_eq!(scratch.run("check p").err, "");
    assert_has(&scratch.ok("test p"), &["1 passed"]);
    scratch.ok("check p/centre");
}

#[test]
fn an_archive_of_format_1_gives_all_that_it_gave() {
    let scratch = released("1/station");
    scratch.ok("archive verify p");
    let assert_whole = || {
        for (file, command) in [
            ("history", "history p"),
            ("original", "history p --signal level --original"),
            ("quarter-hours", "history p --every 15m"),
            ("journal", "journal p"),
        ] {
            let expected = fs::read_to_string(scratch.path(&format!("p/{file}.csv"))).unwrap();
            assert_eq!(scratch.ok(&format!("{command} --to 2025-01-01")), expected, "{file}");
        }
    };
    assert_whole();
    // A run compacts what a crash has left in the log.
    scratch.ok("run p --virtual --start 2025-06-01 --for 1m");
    assert_whole();
}

#[test]
fn a_station_of_format_1_goes_on_with_its_set_points_counts_locks_and_accounts() {
    let scratch = released("1/station");
    scratch.ok("run p --virtual --start 2025-06-01 --for 1s");
    let first = |signal: &str| {
        scratch.columns(&format!("history p --from 2025-01-01 --signal {signal}"), &[2]).remove(0)
    };
    assert_eq!(["target", "note", "locked", "starts"].map(first), ["7.5", "Größe", "true", "4"]);
    let entry = "enter p level 1 --at 2025-06-01 --reason Test --user engineer";
    assert_eq!(
        ["wrong\n", "format-one\n"].map(|password| scratch.run_with(entry, password).status),
        [1, 0]
    );
}

#[test]
fn a_window_opens_the_layouts_pages_and_trends_of_format_1() {
    let scratch = released("1/station");
    let mut window = Window::open(&scratch, &scratch.path("p"));
    assert_eq!(window.panes(), ["Trend", "Alarms", "Journal"]);
    window.click_through(&["Saved trends…", "Open Levels"]);
    assert_has(&window.name_of("Trend of level"), &[", rounded between"]);
    window.click_through(&["Saved trends…", "Open April"]);
    window.assert_shows("Trend of scaled");
    window.click_through(&["View", "Layout: All"]);
    assert_eq!(window.panes().len(), 9);
    assert!(window.shows("Morning") && window.shows("Größe"));
}
