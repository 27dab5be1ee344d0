//! The manual's examples work. Those of the plugin tutorial need cargo, and are in `tests/interop/sdk`.

use crate::support::{Scratch, assert_has, repository};
use std::collections::BTreeMap;
use std::fs;

fn pages() -> BTreeMap<String, String> {
    let paths = fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = paths.filter(|path| path.extension().is_some_and(|it| it == "md"));
    pages
        .map(|path| {
            (path.file_stem().unwrap().display().to_string(), fs::read_to_string(path).unwrap())
        })
        .collect()
}

/// The line that opens each block of code, and its content.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

fn first_block(page: &str) -> String {
    blocks(&pages()[page]).next().unwrap().1.into()
}

/// Together, the blocks that name a file after their language make one project.
#[test]
fn the_examples_of_the_manual_make_a_plant_that_passes_its_scenario() {
    let (mut files, mut pages) = (BTreeMap::<String, String>::new(), pages());
    pages.retain(|name, _| !["plugin-tutorial", "schemas"].contains(&name.as_str()));
    // These begin the files that the others add to.
    let first = ["project-files", "screens"].map(|name| pages.remove_entry(name).unwrap());
    for (page, text) in first.into_iter().chain(pages) {
        for (head, body) in blocks(&text) {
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
    scratch.ok("check p/centre");
    assert_has(&scratch.fails(1, "archive forward p/centre"), &["there is no archive"]);
    assert_has(&scratch.fails(2, "archive forward"), &["forward <FOLDER>"]);
    assert_eq!(scratch.ok("pr320 run p/sum.a320 --print TOTAL"), "TOTAL = 55\n");
}

#[test]
fn its_expressions_compile() {
    let mut plant = String::from(
        "[signal]
         boiler.pressure.type = 'float'
         feed.type = 'float'
         pump.running.type = 'bool'
         tank.level.type = 'float'
         sensor = { a.type = 'float', b.type = 'float' }
         TI-101.type = 'float'\n",
    );
    for (place, line) in first_block("expressions").lines().enumerate() {
        plant += &format!("e{place} = {{ type = 'float', formula = {line:?} }}\n");
    }
    assert_has(&Scratch::with_plant(&plant).ok("check p"), &["signals: 11"]);
}

#[test]
fn its_table_becomes_a_plant() {
    let scratch = Scratch::new();
    scratch.write("a.csv", first_block("tables"));
    scratch.ok("new p --from a.csv");
    scratch.ok("run p --virtual --for 1m");
    assert_eq!(scratch.values("flow")[0], "1204.5");
}

#[test]
fn its_query_reads_the_archive() {
    let scratch = Scratch::with_plant("signal.station.level = { type = 'float', initial = 2 }");
    scratch.ok("run p --virtual --start 2024-05-14 --for 1h");
    let archive = rusqlite::Connection::open(scratch.path("p/data/archive.sqlite")).unwrap();
    let mut query = archive.prepare(&first_block("archive-format")).unwrap();
    let means = query.query_map([], |row| row.get::<_, f64>("mean")).unwrap();
    assert_eq!(Vec::from_iter(means.map(Result::unwrap).take(4)), [2.0; 4]);
}

#[test]
fn its_links_lead_somewhere_and_the_readme_lists_each_page() {
    let mut pages = pages();
    let readme = fs::read_to_string(repository().join("README.md")).unwrap();
    pages.keys().for_each(|name| assert_has(&readme, &[&format!("](docs/{name}.md")]));
    pages.insert("README".into(), readme.replace("](docs/", "]("));
    let anchor = |heading: &str| {
        let kept = heading
            .trim_start_matches('#')
            .trim()
            .chars()
            .filter(|it| it.is_alphanumeric() || " -".contains(*it));
        String::from_iter(kept).to_lowercase().replace(' ', "-")
    };
    for (name, text) in &pages {
        for link in text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0) {
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            match pages.get(file.strip_suffix(".md").unwrap_or(if file.is_empty() {
                name
            } else {
                ""
            })) {
                Some(page) => {
                    let mut headings = page.lines().filter(|line| line.starts_with('#'));
                    assert!(
                        wanted.is_empty() || headings.any(|it| anchor(it) == wanted),
                        "{name}: {link}"
                    );
                }
                None => {
                    let exists =
                        ["docs", "."].iter().any(|it| repository().join(it).join(file).exists());
                    assert!(exists || link.starts_with("https://"), "{name}: {link}");
                }
            }
        }
    }
}

#[test]
fn its_commands_keep_accounts() {
    let scratch = Scratch::with_plant("");
    scratch.run_with("user add p erna --role engineer", "another password\n");
    for line in first_block("users").lines() {
        let command = line.split('#').next().unwrap().replace("my-plant", "p");
        let ended =
            scratch.run_with(command.trim().trim_start_matches("leitstand "), "a long password\n");
        assert_eq!(ended.status, 0, "{line}: {}", ended.err);
    }
    assert!(!scratch.ok("user list p").contains("anna"));
}

#[test]
fn its_pearl_fragments_compile() {
    let page = &pages()["pearl-language"];
    let fragments = Vec::from_iter(blocks(page).filter(|it| it.0 == "text").map(|it| it.1));
    let [_, messages, output] = fragments[..] else { panic!("{fragments:?}") };
    let (dations, statements) = output.split_at(output.find("OPEN").unwrap());
    let scratch = Scratch::new();
    scratch.write(
        "a.prl",
        format!(
            "MODULE(a); SYSTEM; so: StdOut; emergency: SoftInt(1); PROBLEM;
             SPC emergency INTERRUPT; DCL free SEMA; DCL x FLOAT INIT(1), a(3) FLOAT INIT(0);
             {dations} {} t: TASK MAIN; {statements} END; MODEND;",
            messages.replace("...", ";")
        ),
    );
    assert_has(&scratch.ok("pearl run a.prl --virtual"), &["x =    1.00"]);
}

/// With `--help` at its end, a line is read and not carried out.
#[test]
fn its_command_lines_are_understood() {
    let (scratch, readme) = (Scratch::new(), fs::read_to_string(repository().join("README.md")));
    scratch.ok("new my-plant");
    let texts = Vec::from_iter(pages().into_values().chain([readme.unwrap()]));
    let scripts = texts.iter().flat_map(|text| blocks(text)).filter(|(head, _)| *head == "sh");
    let lines = scripts.flat_map(|(_, script)| script.lines());
    let commands = Vec::from_iter(lines.filter_map(|line| line.strip_prefix("leitstand ")));
    assert!(commands.len() > 30);
    for command in commands {
        // Of two choices the first is taken, and what is in quotes is one word.
        let parts = command.split(['#', '>', '|']).next().unwrap().split('"').enumerate();
        let line = String::from_iter(parts.map(|(place, it)| [it, "word"][place % 2]));
        scratch.ok(&format!("{} --help", line.replace(['[', ']'], "").replace(" N ", " 1 ")));
    }
}
