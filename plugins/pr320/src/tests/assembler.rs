use super::{assembled, assert_has, run, try_assemble};
use crate::assembler::Listing;
use crate::tools::execute;
use leitstand_plugin_api::config::Problems;

const DATA: &str = "\n'F' FELD/ = 4<0>\nMASS/ =";

#[test]
fn spellings_of_one_line_give_the_same_instructions() {
    for spellings in [
        &[
            "'IA' R3:=20",
            "' IA '  R 3 : = 2Ø",
            "‘ia’ r3:=2ø",
            "'A'\tR3\u{a0}:= 2 ∅ ; it's twenty",
            "„A“ R3 := 'h = 14'",
        ][..],
        &["R1:=R2*3", "R1:=R2x3", "R 1 := R 2 × 3", "r1:=r2 X 3"],
        &["R1:=(R5')-('R5)", "R 1 : = ( R 5 ’ ) − ( ′ R 5 )"],
        &["R2:=(FELD+R9)-41/R6-(MASS)", "R 2 := (Feld + R 9) - 41/R 6 - (mass)"],
        &["'F' L/ R6>=(MASS):SPL", "l / ' F  ' R 6 > = (MASS) : SP L", "L/\nR6 ≥ (MASS)\n:sp l"],
        &["L/ R3:DSL", "•\nL/ R 3 : DS L\n. . ."],
        &["'B' (MASS(3)):T1", "' B  ' (MASS (3)) : T 1"],
        &["R1:E5", "R 1 : E 5", "R1 . E 5"],
    ] {
        let image = |line: &str| assembled(&format!("{line}{DATA}")).image;
        for other in &spellings[1..] {
            assert!(image(spellings[0]) == image(other), "{other}");
        }
    }
}

#[test]
fn data_lines_give_their_words() {
    for (line, words) in [
        ("' VF ' W/ = 3, - 2,, 2 <Ø >, 'H = FF'", &[3, 0xFFFE, 0, 0, 0, 255][..]),
        ("= 1,2<-1>4,5\n= 2 < 6 > 7,\n=", &[1, 0xFFFF, 0xFFFF, 4, 5, 6, 6, 7, 0]),
        ("= 2<1, 2<9>> 2<>", &[1, 9, 9, 1, 9, 9, 0, 0]),
        ("= ' Z = Uhr : . ; 1Ø ' ; no text", &[0x5568, 0x7220, 0x3A20, 0x2E20, 0x3B20, 0x3130]),
        ("= 'Z=øØ'", &[0xF830]),
        ("'G' = 'Z=AB', 1.E3", &[0x4142, 0x2020, 0x447A, 0]),
        ("MACRO M\nL#/ = 'Z=#1', L#\nMEND\nM", &[0x2331, 256]),
        ("= 'Z=ä,x'", &[0xE42C, 0x7820]),
        ("'VG' = 1.5, , -25E-2", &[0x3FC0, 0, 0, 0, 0xBE80, 0]),
        ("'VA' A/ = 65535, B\nB/ = A", &[0xFFFF, 258, 256]),
    ] {
        assert_eq!(assembled(&format!("RETURN\n{line}")).image.data, words, "{line}");
    }
}

#[test]
fn the_listing_shows_each_instruction_of_a_line() {
    let listing = Listing::new(&assembled("L/ R2 := (T + R7) x 3 > 9 :SP L\nT/ = 2<5>"));
    let text = listing.to_string();
    let rows = Vec::from_iter(text.lines().map(str::trim));
    let expected = [
        "1  L/ R2 := (T + R7) x 3 > 9 :SP L",
        "0  F LOAD    R2, (256 + R7)",
        "1  F MUL     R2, 3",
        "2  F TEST GT R2, 9",
        "3    JUMP IF 0",
        "4    RETURN  (implied)",
        "2  T/ = 2<5>",
        "256  F DATA    5, 5",
    ];
    assert_eq!((&rows[1..9], &listing.places[..]), (&expected[..], &[(0, 0); 5][..]));
}

#[test]
fn macros_take_arguments_nest_and_have_labels_of_their_own() {
    let source = "
        MACRO TIMES count, step
            R1 := &COUNT
        L#/ (OUT) + &step
            R1 :DS L#
        MEND
        macro twice n
            TIMES &n, 1
            TIMES &n, (TEN)
        mend
        :SP GO
        RETURN
        GO/ 'F' Twice 3 ; a comment
        OUT/ =
        TEN/ = 10";
    assert_eq!(run(source), "33");
}

#[test]
fn each_mistake_gives_one_message_with_its_place() {
    for (source, message) in [
        ("R16 := 1", "1:1: the registers are R0 to R15"),
        ("R1 := 40000", "1:7: 40000 does not fit type F"),
        ("R1 := 1.5", "1:7: a fraction needs the type 'G'"),
        ("L/ R1 :=\n:SP L", "1:9: expected a value, but the line ends"),
        ("R1 := Ø ? 2", "1:9: expected an operator, found `?`"),
        ("R1 := (NONE)", "1:8: unknown label `NONE`"),
        ("'Q' R1 := 1", "1:1: expected a type such as 'F'"),
        ("'B' R1 + 1", "1:8: type B does not have this operator"),
        ("'B' R1(16) := 1", "1:8: a bit's number is from 0 to 15"),
        ("R1(1) := 1", "1:3: a single bit needs the type 'B'"),
        ("(R1') := 1 + 1", "1:12: a place that moves its register"),
        (":SP D\nD/ =", "1:5: `D` is data"),
        ("L/ R1 := (L)", "1:11: `L` is an instruction"),
        ("L/ RETURN\nl/ RETURN", "2:1: there is a label `L` already"),
        ("= 1", "1:1: there is no program"),
        ("= 'Z=open", "1:10: expected `'`"),
        ("= 'H=10000'", "1:3: a word is from"),
        ("= 60000<60000<1>>", "1:3: the memory has 65280 words"),
        ("= 1<1<1<1<1<1<1<1<1<1>>>>>>>>>", "1:19: repeats nest 8 deep"),
        ("DEVICE D\nREAD D, R1", "2:11: expected `ELSE`"),
        ("WRITE D, 1", "1:7: unknown device `D`"),
        ("WAIT 5", "1:7: expected `MS`"),
        ("START MAIN TASK 2", "1:12: `MAIN` has no subtask 2"),
        ("L/ PROGRAM P\n:SP L", "1:1: put the label on the first instruction"),
        ("RETURN\nL/ TASK 2\n:SP L", "2:1: put the label on the first instruction"),
        ("TASK 1\nTASK 1", "2:1: `MAIN` has a subtask 1 already"),
        ("TASK 49", "1:6: a subtask's number is from 1 to 48"),
        ("RETURN\nTASK 1", "2:1: `MAIN` has a subtask 1 already"),
        ("PROGRAM A\nPROGRAM B NUMBER 1", "2:9: `A` has the number 1 already"),
        ("COUNTER C FROM 2 TO 1", "1:21: the upper limit is from 2"),
        ("MACRO A\nRETURN", "1:1: this macro has no `MEND`"),
        ("MACRO A\nB\nMEND\nMACRO B\nA\nMEND\n A", "7:2: a macro calls itself: A calls B calls A"),
        ("MACRO A N\nR1 := &M\nMEND\nA 1", "4:1: the macro uses `&M`"),
        ("MACRO A N\nMEND\nA", "3:1: `A` takes 1 arguments, not 0"),
        ("MACRO A N\nR&N := 1\nMEND\nA 99", "4:1: the registers are R0 to R15"),
    ] {
        let (assembly, messages) = try_assemble(source);
        assert!(assembly.is_none() && messages.len() == 1, "{source}: {messages:?}");
        assert_has(&messages[0], message);
    }
}

#[test]
fn what_is_allowed_but_hardly_meant_gives_a_warning() {
    for (source, message) in [
        ("R1 := R2 + R1", "1:10: the line has changed this operand"),
        ("'G' R2 := (N)\n'F' N/ = 1, 2", "1:12: `N` is of type F, and is used as G"),
        ("R1 := 1\n= 1\nR1 := 2", "3:1: nothing leads here"),
    ] {
        let (assembly, messages) = try_assemble(source);
        assert!(assembly.is_some(), "{source}");
        assert_has(&messages.concat(), message);
    }
}

#[test]
fn macros_that_grow_beyond_bounds_are_refused() {
    let tower = |levels: usize, line: &dyn Fn(usize) -> String| {
        let macros = (1..=levels).map(|it| format!("MACRO M{it} A\n{}MEND\n", line(it - 1)));
        let source = format!("MACRO M0 A\nMEND\n{}M{levels} 1", String::from_iter(macros));
        try_assemble(&source).1.concat()
    };
    assert_has(&tower(20, &|below| format!("M{below} 1\n")), "nest 16 deep");
    assert_has(&tower(9, &|below| format!("M{below} 1\n").repeat(9)), "exceed 100000 lines");
    assert_has(&tower(9, &|below| format!("M{below} &A&A&A&A\n")), "4096 bytes at most");
}

const EVERYTHING: &str = "DEVICE D EXCLUSIVE BY PRIORITY
COUNTER C FROM 0 TO 1
MACRO M A
K#/ R1 := &A
MEND
PROGRAM P NUMBER 3 PRIORITY 9
'IA' R5 := T
START Q TASK 2 AFTER 5 MS
L/ M 2
'F' R2 := (R5') x 3 / ('R5) > 9 :SP L
'B' (T(3)) :T 1
CLAIM D SHARED
WRITE D, 1 ELSE L
CALL S
LOWER C
PROGRAM Q
TASK 2
RAISE C
'G' READ D, R8 ELSE E
E/ END
COMMON S
PRIORITY 3 FOR Q
'VF' T/ = 1,, 2<Ø> 'H=F', 'Z=ab'
";

#[test]
fn damaged_sources_end_in_a_run_or_in_messages() {
    let (mut random, mut runs) = (fastrand::Rng::with_seed(320), 0);
    let pool = Vec::from_iter("'()<>,;:=/&#+-xØ’ß𝄞 \n019R".chars());
    for _ in 0..1500 {
        let mut lines = Vec::from_iter(EVERYTHING.lines().map(|it| Vec::from_iter(it.chars())));
        for _ in 0..random.usize(1..4) {
            let (line, other) = (random.usize(..lines.len()), random.usize(..lines.len()));
            let place = random.usize(..=lines[line].len());
            match random.u8(..4) {
                0 => lines.swap(line, other),
                1 => lines[line] = lines[other].clone(),
                2 => lines[line].truncate(place),
                _ => lines[line].insert(place, pool[random.usize(..pool.len())]),
            }
        }
        let source = String::from_iter(lines.join(&'\n'));
        let (assembly, messages) = try_assemble(&source);
        let Some(assembly) = assembly else {
            assert!(!messages.is_empty(), "{source}");
            continue;
        };
        let image = &assembly.image;
        let listing = Listing::new(&assembly);
        assert!(listing.places.is_sorted() && listing.to_string().contains("RETURN"), "{source}");
        assert!(image.programs.iter().all(|it| image.outputs_of(it).len() <= image.devices.len()));
        execute(&assembly, &[], 500, &mut Problems::default()).unwrap();
        runs += 1;
    }
    assert!(runs > 100, "only {runs} have run");
}
