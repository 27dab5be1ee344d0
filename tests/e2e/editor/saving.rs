//! Undoing and saving.

use super::*;

const LISTED: &str = r#"# The main screen
title = 'Main'   # its tab

element = [ # all of them
    # Pumps
    { kind = "pump",  at = [ 100,100 ], equipment = 'one', id = "a" },  # north
    { kind = "pump", at = [200, 100], equipment = "two" },

    # The rest
    {kind="value", at=[300, 300], signal="level"},
    { kind = "pipe", from = "a.out", points = [[500, 200]] }
    # The end
]
"#;

const HEADED: &str = r#"title = 'Main'

# Pumps
[[element]]
kind = "pump"
at = [100, 100] # north
# It is the older one.
equipment = 'one'
id = "a"

# The rest
[[element]]
kind = "value"
signal = "level"
at = [300, 300]

[[element]]
kind = "pipe"
from = "a.out"
points = [[500, 200]]
# The end
"#;

#[test]
fn saving_changes_only_what_was_edited_and_is_journalled() {
    let windows = |text: &str| format!("\u{feff}{}", text.replace('\n', "\r\n"));
    for original in [LISTED.into(), HEADED.into(), windows(LISTED), windows(HEADED)] {
        let mut desk = Desk::editing(&original);
        desk.keys(&[Key::N, Key::ArrowDown]);
        let moved =
            original.replace("[ 100,100 ]", "[100, 100]").replace("[100, 100]", "[100, 110]");
        assert_eq!(desk.save(), moved);
        desk.keys(&[Key::R]);
        assert_eq!(
            desk.save().lines().count(),
            moved.lines().count() + usize::from(moved.contains("[[element"))
        );
        desk.shortcut(Modifiers::SHIFT, Key::R);
        desk.find(Key::I, "lamp");
        desk.keys(&[Key::Delete]);
        assert_eq!(desk.save(), moved);
        desk.click("Journal");
        assert!(desk.shows("screens/main.toml saved"));
    }
}

#[test]
fn any_edits_keep_the_comments_and_are_undone_and_redone_to_the_byte() {
    let keys = [
        Key::N,
        Key::N,
        Key::P,
        Key::ArrowLeft,
        Key::ArrowDown,
        Key::R,
        Key::Home,
        Key::End,
        Key::Num1,
        Key::C,
        Key::L,
        Key::Delete,
    ];
    let chords = [
        (CTRL, Key::D),
        (CTRL, Key::D),
        (CTRL, Key::G),
        (CTRL, Key::ArrowUp),
        (Modifiers::SHIFT, Key::N),
    ];
    let moves = Vec::from_iter(keys.map(|key| (Modifiers::NONE, key)).into_iter().chain(chords));
    for (seed, original) in [(1, LISTED), (2, HEADED), (3, LISTED), (4, HEADED)] {
        let (mut desk, mut rng) = (Desk::editing(original), fastrand::Rng::with_seed(seed));
        let press = |desk: &mut Desk, (modifiers, key), times| {
            for _ in 0..times {
                desk.harness.key_press_modifiers(modifiers, key);
                desk.harness.step();
            }
        };
        for _ in 0..80 {
            press(&mut desk, moves[rng.usize(..moves.len())], 1);
        }
        let edited = desk.save();
        assert_ne!(edited, original);
        crate::support::assert_has(&edited, &["# Pumps\n", "# The rest\n", "# The end\n"]);
        desk.scratch.ok("check p");
        press(&mut desk, (CTRL, Key::Z), 80);
        assert_eq!(desk.save(), original);
        press(&mut desk, (CTRL, Key::Y), 80);
        assert_eq!(desk.save(), edited);
    }
}

#[test]
fn an_edit_made_outside_is_joined_with_ours_and_survives_undoing() {
    let mut desk = Desk::editing(LISTED);
    desk.keys(&[Key::N, Key::ArrowDown]);
    let theirs = LISTED.replace("[200, 100]", "[222, 100]").replace("# The end", "# Finis");
    desk.scratch.write(SCREEN, &theirs);
    assert_eq!(desk.save(), theirs.replace("[ 100,100 ]", "[100, 110]"));
    desk.shortcut(CTRL, Key::Z);
    assert_eq!(desk.save(), theirs);
}

#[test]
fn when_both_change_one_line_neither_edit_is_lost() {
    let mut desk = Desk::editing(LISTED);
    desk.keys(&[Key::N, Key::ArrowDown]);
    let theirs = LISTED.replace("# north", "# south");
    desk.scratch.write(SCREEN, &theirs);
    desk.await_text("changed outside", true);
    desk.shortcut(CTRL, Key::S);
    assert!(desk.shows("Not saved") && desk.file(SCREEN) == theirs);
    desk.click("Save mine as a copy and reload");
    assert_eq!(desk.file("p/screens/main.toml.mine1"), LISTED.replace("[ 100,100 ]", "[100, 110]"));
    assert_eq!(desk.save(), theirs);

    desk.keys(&[Key::N, Key::ArrowUp]);
    std::fs::remove_file(desk.scratch.path(SCREEN)).unwrap();
    desk.await_text("A screen has been removed", true);
    desk.settle();
    desk.click("Write it again");
    assert_eq!(desk.file(SCREEN), theirs.replace("[ 100,100 ]", "[100, 90]"));
}

#[test]
fn leaving_asks_about_unsaved_edits_and_the_past_puts_editing_on_hold() {
    let mut desk = Desk::editing(LISTED);
    desk.keys(&[Key::N, Key::Delete]);
    desk.shortcut(CTRL, Key::T);
    desk.shortcut(CTRL, Key::S);
    assert!(desk.shows("Editing is on hold") && desk.file(SCREEN) == LISTED);
    desk.click("First");
    assert!(
        desk.shows("Nothing can be operated")
            && desk.harness.get_by_label("On").accesskit_node().is_disabled()
    );
    desk.keys(&[Key::Escape]);
    desk.shortcut(CTRL, Key::T);

    desk.shortcut(CTRL, Key::E);
    desk.click("Go on editing");
    assert!(desk.shows("Unsaved edits"));
    desk.click("Done");
    desk.click("Discard the edits");
    assert!(!desk.shows("Unsaved edits") && desk.shows("First") && desk.file(SCREEN) == LISTED);
}

#[test]
fn an_example_says_that_it_forgets_and_another_encoding_is_left_alone() {
    let scratch = Scratch::new();
    let mut desk = Desk { window: Window::open(&scratch, "tank".as_ref()), scratch };
    desk.shortcut(CTRL, Key::E);
    desk.keys(&[Key::N, Key::ArrowUp]);
    desk.shortcut(CTRL, Key::S);
    assert!(desk.shows("an example forgets its edits"));

    let mut desk = Desk::running(&[(SCREEN, "")]);
    desk.scratch.write(SCREEN, b"title = 'K\xFChler'");
    desk.shortcut(CTRL, Key::E);
    assert!(desk.shows("it is not in UTF-8"));
}
