//! What an installed program needs. `tests/interop/install` tries the ways to install it.

use crate::support::{Scratch, assert_has};

#[test]
fn each_shell_gets_its_completions() {
    let scratch = Scratch::new();
    for (shell, registration) in [
        ("bash", "complete -F _leitstand"),
        ("zsh", "#compdef leitstand"),
        ("fish", "complete -c leitstand"),
        ("powershell", "Register-ArgumentCompleter"),
        ("elvish", "edit:completion:arg-completer[leitstand]"),
    ] {
        let script = scratch.ok(&format!("completions {shell}"));
        assert_has(&script, &[registration, "screenshot", "virtual"]);
    }
    assert_has(&scratch.fails(2, "completions csh"), &["bash, elvish, fish, powershell, zsh"]);
}

#[test]
fn folders_and_files_are_offered_only_where_they_fit() {
    let script = Scratch::new().ok("completions zsh");
    assert_has(
        &script,
        &[":DIR:_files -/'", ":FILE:_files'", ":DURATION:'", "_leitstand_commands; _files -/"],
    );
    assert!(!script.contains(":_default"), "{script}");
}
