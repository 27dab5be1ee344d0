//! CAMAC and the spectrometer through the real program.

use crate::operator::Window;
use crate::support::{Scratch, assert_has, repository, wait_for};
use std::fs;

#[test]
fn pdv_answers_a_line_at_a_time() {
    let scratch = Scratch::new();
    let mut tool = scratch.spawn("camac pdv --address 12 --module 5=register");
    ["0C D1 82", "0D D1 00", "0C 9", "0c91f2"].iter().for_each(|line| tool.type_line(line));
    wait_for("four answers", || scratch.stdout().lines().count() == 4);
    assert_eq!(scratch.stdout(), "0C 0E 75 00 C0 90\n-\n-\n0C 8C 76\n");
    assert_has(&scratch.stderr(), &["line 3", "`9`"]);
    assert_has(
        &scratch.fails(2, "camac pdv --address 12 --module 24=fifo"),
        &["1 to 23", "--help"],
    );
}

#[test]
fn a_plant_reaches_a_served_crate_and_notices_its_end() {
    let (far, scratch) = (Scratch::new(), Scratch::new());
    let server = far.spawn("camac serve --address 3 --module 5=register --listen 127.0.0.1:0");
    wait_for("the server", || far.stdout().ends_with('\n'));
    let address = far.stdout().trim().replace("serving on ", "");
    scratch.write("p/plant.toml", format!(
        "format = 1
         device.c = {{ plugin = 'camac', tcp = '{address}', poll = '50ms' }}
         signal.word = {{ type = 'int', source = {{ device = 'c', crate = 3, naf = [5, 1, 0], format = 'i24' }} }}"
    ));
    let mut plant = scratch.spawn("run p --console");
    plant.type_line("c cfsa 3 5 1 16 -70000");
    wait_for("the word", || scratch.run("history p").out.contains("word,-70000,good"));
    drop(server);
    scratch.await_events("c crate.3 raised", 1);
    assert_eq!(plant.end("TERM"), Some(0));
    assert_eq!(scratch.columns("history p", &[3]).last().map(|it| &it[..3]), Some("bad"));
}

#[test]
fn a_program_makes_esone_calls() {
    let scratch = Scratch::with_plant(
        "device.c = { plugin = 'camac', modules = [{ crate = 2, station = 4, kind = 'fifo' }, { station = 5, kind = 'register' }] }
         device.p = { plugin = 'pearl', files = ['a.prl', 'esone.prl'] }
         signal.camac.calls = { type = 'array', source = { device = 'c', calls = true } }",
    );
    let module = scratch.ok("camac esone");
    assert_eq!(
        module,
        fs::read_to_string(repository().join("projects/gamma-loop/esone.prl")).unwrap()
    );
    scratch.write("p/esone.prl", module);
    scratch.write(
        "p/a.prl",
        "MODULE(a); SYSTEM; o: Journal; refused: CommandRefusedSignal; PROBLEM;
         SPC o DATION OUT SYSTEM ALPHIC, refused SIGNAL;
         SPC cdreg PROC(FIXED IDENT, FIXED, FIXED, FIXED, FIXED) GLOBAL(esone);
         SPC cfsa PROC(FIXED, FIXED, FIXED IDENT, BIT IDENT) GLOBAL(esone);
         SPC (cfubc, cfmad) PROC(FIXED, FIXED, () FIXED IDENT, FIXED IDENT) GLOBAL(esone);
         SPC ccci PROC(FIXED, BIT) GLOBAL(esone), ctci PROC(FIXED, BIT IDENT) GLOBAL(esone);
         t: TASK MAIN;
            DCL (fifo, word, none, n) FIXED, data(5) FIXED INIT(7, 8, 9), q BIT;
            ON refused: BEGIN PUT 'refused' TO o; TERMINATE; END;
            cdreg(fifo, 0, 2, 4, 0); cdreg(word, 0, 2, 5, 14); cdreg(none, 0, 9, 1, 0);
            n := 3; cfubc(16, fifo, data, n);
            data(1) := 0; n := 5; cfubc(0, fifo, data, n);
            PUT n, data(1:3) TO o BY (4)F(2), SKIP;
            n := 42; cfsa(16, word, n, q);
            n := 5; cfmad(0, word, data, n);
            ccci(word, '1'B); ctci(word, q);
            PUT n, data(1), TOFIXED q TO o BY (3)F(3), SKIP;
            cfsa(0, none, n, q);
         END; MODEND;",
    );
    scratch.ok("run p --virtual --for 10s");
    let lines = scratch.columns("journal p", &[3, 6]);
    let notes = lines.iter().filter_map(|line| line.strip_prefix("noted ")).map(str::trim);
    assert_eq!(Vec::from_iter(notes), ["3 7 8 9", "2 42  1", "refused"]);
}

#[test]
fn a_saved_spectrum_has_the_lines_that_the_plant_saw() {
    let scratch = Scratch::new();
    scratch.ok("new p --from gamma-loop");
    let plant = fs::read_to_string(scratch.path("p/plant.toml")).unwrap();
    scratch.write("p/plant.toml", plant.replace("sequence.keep\"", "sequence.measurements > 0\""));
    scratch.ok("run p --virtual --for 318s");
    let file =
        fs::read_dir(scratch.path("p/data/spectra")).unwrap().next().unwrap().unwrap().path();
    let peaks = format!("spectrum peaks {} --at 81,340", file.display());
    assert_eq!(scratch.columns(&peaks, &[0, 2]), ["81 true", "340 false"]);
    let net: f64 = scratch.values("line.xe133.net").last().unwrap().parse().unwrap();
    assert_eq!(scratch.columns(&peaks, &[3])[0], format!("{net:.1}"));

    scratch.write("bare.Spe", "$DATA:\n0 2\n1\n2\n3\n");
    assert_has(
        &scratch.fails(1, "spectrum peaks bare.Spe --at 1"),
        &["bare.Spe has no energy calibration"],
    );
}

#[test]
fn a_screen_shows_the_spectrum_and_the_crate_takes_commands_by_hand() {
    let scratch = Scratch::new();
    scratch.ok("new p --from gamma-loop");
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.with_app(|app| app.show("spectrum")).unwrap();
    window.await_text("Kr-85m", true);
    window.click("Save");
    window.await_text("Save: done", true);
    window.with_app(|app| app.show("camac")).unwrap();
    window.await_text("Run N1 A0 F0", true);
    ["Run N1 A0 F0", "Confirm"].into_iter().for_each(|label| window.click(label));
    window.run_for(1);
    window.await_text("cfsa 12 1 0 0 0: X=1", true);
    window.close();
    assert_eq!(fs::read_dir(scratch.path("p/data/spectra")).unwrap().count(), 1);

    scratch.write("p/screens/a.toml", "element = [{ kind = 'panel', at = [0, 0], size = [9, 9], device = 'camac', panel = 'Crete' }]");
    assert_has(&scratch.fails(1, "check p"), &["a.toml:1:", "did you mean `Crate`?"]);
}
