//! The manual's examples work.

use crate::support::{Scratch, assert_has, repository};
use std::collections::BTreeMap;

/// Together, the blocks that name a file after their language make one project.
#[test]
fn the_examples_of_the_manual_make_a_plant_that_passes_its_scenario() {
    let mut files = BTreeMap::<String, String>::new();
    for page in [
        "project-files",
        "screens",
        "symbols",
        "scenarios",
        "sim",
        "replay",
        "alarms",
        "archive",
        "reports",
        "pearl",
        "camac",
        "spectrum",
        "s305",
        "components",
        "pr320",
        "pr320-programming",
        "dialogs",
        "video",
        "field",
        "modbus",
        "opcua",
        "mqtt",
    ] {
        let text = std::fs::read_to_string(repository().join(format!("docs/{page}.md"))).unwrap();
        for (head, body) in
            text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
        {
            match head.split_once(' ') {
                Some((_, file)) => *files.entry(file.into()).or_default() += body,
                None => assert_ne!(head, "toml", "a block in {page}.md names no file"),
            }
        }
    }
    let scratch = Scratch::new();
    files.iter().for_each(|(name, content)| scratch.write(&format!("p/{name}"), content));
    let checked = scratch.run("check p");
    assert_eq!(checked.err, "");
    assert_has(&checked.out, &["screens: 1, scenarios: 1, reports: 1"]);
    scratch.ok("test p");
    assert_eq!(scratch.ok("pr320 run p/sum.a320 --print TOTAL"), "TOTAL = 55\n");
}

/// It is apart, for its page sets up the same device as that of the archive.
#[test]
fn the_example_of_forwarding_is_a_sound_project() {
    let page = std::fs::read_to_string(repository().join("docs/postgresql.md")).unwrap();
    let example = page.split("```").nth(1).unwrap().strip_prefix("toml plant.toml").unwrap();
    let scratch = Scratch::new();
    scratch.write("p/plant.toml", format!("format = 1{example}"));
    assert_eq!(scratch.run("check p").err, "");
    assert_has(&scratch.fails(1, "archive forward p"), &["there is no archive"]);
    assert_has(&scratch.fails(2, "archive forward"), &["forward FOLDER"]);
}
