use super::{assert_has, run};

#[test]
fn lines_compute_from_left_to_right_in_their_type() {
    for (source, result) in [
        ("(OUT) := 2 + 3 x 4 - 6 / 4", "3"),
        ("(OUT) := -7 / 2", "-3"),
        ("'A' (OUT) := 40000 + 20000", "60000"),
        ("'A' R1 := -5\n'F' (OUT) := R1", "-5"),
        ("(OUT) := 'H=FF0F' :U 255 :O 256 :E 1", "270"),
        ("'G' R2 := 1 / 4 + 0.1\n(OUT) := R2", "0.35"),
        ("'G' R14 := 1.5\nR15 := R14 x 2\n(OUT) := R14 + R15 + R0", "4.5"),
        ("'G' R2 := 2.6\n'F' (OUT) := 'G' R2", "3"),
        ("R1 := -3\n'G' (OUT) := 'F' R1 / 2", "-1.5"),
        ("R1 := 6\n'B' (OUT(7)) := R1(1) :U R1\n(OUT(0)) := R1(0) :E 1", "129"),
        ("(OUT) := 7\n'B' (OUT(1)) := 0", "5"),
    ] {
        assert_eq!(run(&format!("{source}\nOUT/ =")), result, "{source}");
    }
}

#[test]
fn each_form_of_address_finds_its_word() {
    for (source, result) in [
        ("(OUT) := (R1)", "20"),
        ("(OUT) := (R1') + (R1')", "50"),
        ("(OUT) := ('R1) + (R1)", "20"),
        ("R2 := -1\n(OUT) := (T + 3 + R2) + (OUT - 1) + (256)", "80"),
        ("('R1) := 5\n(OUT) := (T)", "5"),
        ("'G' R2 := (R1')\n'F' (OUT) := (R1)", "40"),
    ] {
        assert_eq!(
            run(&format!("R1 := T + 1\n{source}\nT/ = 10, 20, 30, 40\nOUT/ =")),
            result,
            "{source}"
        );
    }
}

#[test]
fn a_jump_depends_on_the_comparison_before_it() {
    let jumps = |line: &str| run(&format!("{line} :SP DONE\n'F' (OUT) := 1\nDONE/\nOUT/ =")) == "0";
    for (relation, expected) in [
        ("<", [1, 0, 0]),
        ("<=", [1, 1, 0]),
        ("=", [0, 1, 0]),
        ("<>", [1, 0, 1]),
        (">=", [0, 1, 1]),
        (">", [0, 0, 1]),
    ] {
        assert_eq!(
            [-1, 0, 1].map(|it| i32::from(jumps(&format!("R1 := {it} {relation} 0")))),
            expected,
            "{relation}"
        );
    }
    assert!(jumps("R1 := -1\n'A' R1 > 0") && jumps("R1 = 1\nL/") && jumps("R1 = 1\nR1 := 0"));
    assert!(jumps("'B' R1(2) :T 0\n") && !jumps("'B' R1(2) :T 1\n"));
    assert!(jumps("R1 = 1\nL/\nM/") && jumps("R1 = 1\nL/\n"));
}

#[test]
fn a_loop_of_floats_counts_in_a_word() {
    assert_eq!(
        run("'A' R1 := 3\nR2 := T\n'G' L/ (OUT) + (R2')\nR1 :DS L\nT/ = 3<0.5>\nOUT/ ="),
        "1.5"
    );
}

#[test]
fn a_fault_names_its_line_and_its_cause() {
    for (source, message) in [
        ("R1 := 1\nR1 / R2", "2:1: MAIN has faulted: division by zero"),
        ("'G' R2 / 0", "division by zero"),
        ("R1 := 32767 + 1", "overflow: 32768 does not fit type F"),
        ("R1 := -32768 / -1", "overflow: 32768"),
        ("'A' L/ R1 :DS L", "overflow: -1 does not fit type A"),
        ("'G' R2 := 1E30 x 1E30", "does not fit type G"),
        ("R1 := (R2)", "bad address 0: the data are from 256 to 256"),
        ("(OUT + 1) := 1", "bad address 257"),
        ("R1 := 3\n'G' R1 + 0.5", "R1 holds a whole number"),
        ("'G' R1 := 3\n'F' R2 := R1", "R1 holds a float; `:= 'G' R1` converts"),
        ("'G' R1 := 3\nR2 := (R1)", "bad address: R1 holds a float"),
        ("L/ CALL L", "calls nest 64 deep"),
        ("PRIORITY R1", "a priority is from 1 to 255, not 0"),
        ("START MAIN EVERY R1 S", "a length of 0"),
        ("L/ :SP L", "1:4: the programs have not ended within 10000 instructions"),
        ("START MAIN EVERY 1 S\nWAIT", "not ended within"),
    ] {
        assert_has(&run(&format!("{source}\n'F' OUT/ =")), message);
    }
}
