//! Reading projects: what is accepted, and how mistakes are reported.

use crate::support::{Scratch, assert_has};

#[test]
fn every_mistake_is_reported_at_once_with_its_place() {
    let scratch = Scratch::with_plant(
        r#"nmae = "x"
[device.a]
plugin = "smi"
[device.rig]
plugin = "sim"
[signal.level]
type = "float"
unti = "m"
limits = { hi = "high" }
source = { device = "rig", block = "lag", input = "flwo * 2", time = "1s" }
[signal.flow]
type = "float"
source = { device = "rgi" }
[signal.of_a_faulty_device]
type = "float"
source = { device = "a" }
[signal.untyped]
unit = "m"
[signal.on]
type = "bool"
formula = "level + 1"
"#,
    );
    scratch
        .write("p/screens/s.toml", "[[element]]\nkind = 'value'\nat = [0, 0]\nsignal = 'levle'\n");
    scratch.write(
        "p/tests/t.toml",
        "[[step]]\nalarm = { source = 'level', condition = 'hi' }\n[[step]]\nwiat = '1s'",
    );
    let err = scratch.fails(1, "check p");
    let lines = err
        .lines()
        .map(str::trim)
        .filter(|line| ["error", "-->", "= help: did"].iter().any(|start| line.starts_with(start)));
    assert_eq!(
        lines.collect::<Vec<_>>().join("\n"),
        "error: unknown key `nmae`
--> p/plant.toml:3:1
= help: did you mean `name`?
error: unknown plugin `smi`
--> p/plant.toml:5:10
= help: did you mean `sim`?
error: unknown key `unti`
--> p/plant.toml:10:1
= help: did you mean `unit`?
error: expected a number, found the text \"high\"
--> p/plant.toml:11:17
error: unknown signal `flwo`
--> p/plant.toml:12:52
= help: did you mean `flow`?
error: unknown device `rgi`
--> p/plant.toml:15:21
= help: did you mean `rig`?
error: the key `type` is missing
--> p/plant.toml:19:1
error: this gives float, and bool is needed
--> p/plant.toml:23:11
error: unknown signal `levle`
--> p/screens/s.toml:4:10
= help: did you mean `level`?
error: unknown key `wiat`
--> p/tests/t.toml:4:1
= help: did you mean `wait`?
error: p has 10 errors"
    );
}

#[test]
fn a_cycle_names_its_members() {
    let formula = |name, formula| format!("{name} = {{ type = 'float', formula = '{formula}' }}\n");
    let formulas = [
        formula("outside", "a"),
        formula("a", "b + 1"),
        formula("b", "c"),
        formula("c", "a"),
        formula("me", "me"),
    ];
    let err = Scratch::with_plant(&format!("[signal]\n{}", formulas.concat())).fails(1, "check p");
    assert_has(&err, &["cycle: `a -> b -> c -> a`", "cycle: `me -> me`", "2 errors"]);
}

#[test]
fn a_long_chain_of_formulas_needs_no_deep_stack() {
    let chain: String = (0..30_000)
        .map(|n| format!("s{n} = {{ type = 'int', formula = 's{} + 1' }}\n", n + 1))
        .collect();
    let scratch = Scratch::with_plant(&format!("[signal]\n{chain}s30000.type = 'int'"));
    scratch.ok("run p --virtual");
    assert_eq!(scratch.values("s0"), ["30000"]);
}

const PUMP: &str = r#"
[template.pump]
defaults = { gain = 2 }
[template.pump.signal]
speed = { type = "float", text = "${title}", initial = "${speed}", limits = { hi = "${hi}" } }
flow = { type = "float", formula = "${self}.speed * ${gain}" }
"#;

#[test]
fn a_template_is_used_200_times_from_a_list_and_other_files() {
    let scratch = Scratch::with_plant("include = ['parts/*.toml', 'pumps.csv']");
    scratch.write("p/parts/pump.toml", PUMP);
    scratch.write(
        "p/parts/spare.toml",
        "signal.spare = { template = 'pump', title = 'x', speed = 1, hi = 9, note.type = 'text' }",
    );
    let rows: String = (1..=200)
        .map(|n| {
            format!("p.{n};pump;Pumpe {n};{n},5;199,9;{}\r\n", if n == 7 { "0,5" } else { "" })
        })
        .collect();
    let list = format!("\u{feff}Pumpenliste\r\nName;Template;Title;Speed;Hi;Gain\r\n{rows}");
    scratch
        .write("p/pumps.csv", list.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_has(&scratch.ok("check p"), &["signals: 403"]);
    scratch.ok("run p --virtual");
    assert_eq!([scratch.values("p.200.flow"), scratch.values("p.7.flow")], [["401"], ["3.75"]]);
    assert_has(&scratch.ok("journal p"), &["p.200.speed,hi,raised,200.5,,Pumpe 200 above 199.9"]);
}

#[test]
fn a_mistake_in_a_template_or_a_list_is_reported_once() {
    let scratch = Scratch::with_plant(&format!(
        "include = ['a.csv']\n{}",
        PUMP.replace(".speed *", ".sped *")
    ));
    let rows: String = (1..=50).map(|n| format!("p{n},pump,x,1,2,,\ns{n},,,,,float,m\n")).collect();
    scratch.write(
        "p/a.csv",
        format!("name,template,title,speed,hi,type,unti\n{rows}q,pump,x,fast,2,,\nr,pump,x,,2,,\n"),
    );
    let err = scratch.fails(1, "check p");
    assert_has(
        &err,
        &[
            "unknown signal `p1.sped`",
            "50 more like it",
            "a.csv:1:35",
            "a.csv:102:10",
            "needs `speed`",
            "4 errors",
        ],
    );
}

#[test]
fn what_cannot_be_read_is_refused_with_its_cause() {
    let doubling: String = (0..8)
        .map(|n| {
            format!(
                "[template.t{n}.signal]\ntemplate = 't{}'\nx = '{}'\n",
                n + 1,
                "${x}".repeat(100)
            )
        })
        .collect();
    for (plant, cause) in [
        ("[signal.a\ntype = 'int'".to_string(), "plant.toml:3:"),
        ("include = ['missing.toml']".into(), "no file of the project has this name"),
        ("signal.a.type = 'int'\nsignal.'a'.'b.'.type = 'int'".into(), "unknown key `b.`"),
        ("signal.'a.b'.type = 'int'\nsignal.a.b.type = 'int'".into(), "`a.b` is defined twice"),
        (
            "signal.a = { type = 'int', range = [1, 5], initial = 7 }".into(),
            "outside the range of 1 to 5",
        ),
        ("template.t.signal.a.template = 't'\nsignal.a.template = 't'".into(), "uses itself"),
        (
            format!("signal.a = {{ template = 't0', x = 'xx' }}\n{doubling}"),
            "grow beyond the limit",
        ),
    ] {
        assert_has(&Scratch::with_plant(&plant).fails(1, "check p"), &[cause]);
    }
    let scratch = Scratch::new();
    scratch.write("p/plant.toml", "format = 2\nnew_key = 1");
    assert_has(&scratch.fails(1, "run p"), &["has format 2", "use a newer Leitstand", "1 error"]);
    assert!(!scratch.path("p/data").exists());
}

#[test]
fn damaged_project_files_never_cause_a_panic() {
    let scratch = Scratch::new();
    scratch.ok("new p --from waterworks");
    let files = [
        "plant.toml",
        "templates.toml",
        "areas/2-station.toml",
        "laboratory.csv",
        "screens/station.toml",
        "tests/pump-stopped.toml",
    ];
    let words = [
        "0",
        "-1",
        "nan",
        "inf",
        "1e308",
        "9223372036854775807",
        "''",
        "[]",
        "{}",
        "true",
        "'ü${'",
        "[[1]]",
        "'0s'",
        "'`'",
    ];
    let plugins = leitstand_engine::plugins::Plugins::built_in(&crate::built_in::PLUGINS).unwrap();
    let location = leitstand_engine::project::Location::find(&scratch.path("p")).unwrap();
    let mut rng = fastrand::Rng::with_seed(5);
    let mut refused = 0;
    for _ in 0..400 {
        let name = format!("p/{}", files[rng.usize(..files.len())]);
        let original = std::fs::read_to_string(scratch.path(&name)).unwrap();
        let starts: Vec<_> =
            original.match_indices(['=', ',']).map(|(place, _)| place + 1).collect();
        let start = starts[rng.usize(..starts.len())];
        let end = original[start..]
            .find([',', '\n', '}'])
            .map_or(original.len(), |length| start + length);
        scratch.write(
            &name,
            format!(
                "{}{}{}",
                &original[..start],
                words[rng.usize(..words.len())],
                &original[end..]
            ),
        );

        let mut files = leitstand_engine::project::Files::new(&location);
        if let Some(project) = leitstand_engine::project::Project::read(&mut files, &plugins) {
            leitstand_gui::Screen::read_all(&mut files, &project);
            leitstand_engine::scenario::Scenario::read_all(&mut files, &project, "");
        }
        let report = files.report();
        assert!(!report.text.contains("panicked"), "{}", report.text);
        refused += usize::from(report.errors > 0);
        scratch.write(&name, original);
    }
    assert!((200..400).contains(&refused), "{refused}");
}

#[test]
fn a_beginners_mistake_gets_one_message_and_its_remedy() {
    for (plant, remedy) in [
        ("[device.plc]\nplugin = 'modbus'\naddress = 127.0.0.1:502", "goes in quotes"),
        ("[device.plc]\nplugin = 'modbus'\naddress = '127.0.0.1'\nport = 502", "HOST:PORT"),
        ("device.own.plugin = 'oven'", "--plugins"),
        ("element = []\n[[element]]", "`element = [ ... ]`"),
    ] {
        assert_has(&Scratch::with_plant(plant).fails(1, "check p"), &[remedy, "1 error"]);
    }
}

#[test]
fn a_modbus_address_that_is_too_high_is_not_missing_as_well() {
    let scratch = Scratch::with_plant(
        "device.plc = { plugin = 'modbus', address = '127.0.0.1' }
         signal.x = { type = 'int', source = { device = 'plc', holding = 65536 } }
         signal.y = { type = 'int', source = { device = 'plc' } }",
    );
    assert_has(&scratch.fails(1, "check p"), &["from 0 to 65535", "give one of", "has 2 errors"]);
}
