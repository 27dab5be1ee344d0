//! Asks for passwords: in a terminal without showing them, and else as a line of standard input.

use anyhow::{Context, Error, Result, bail};
use crossterm::event::{self, Event, KeyCode, KeyEventKind, KeyModifiers};
use crossterm::terminal;
use leitstand_engine::access::Gate;
use leitstand_engine::project::Project;
use std::io::{IsTerminal, Write, stderr, stdin};
use std::sync::Arc;

pub(crate) fn ask_password(prompt: &str) -> Result<String> {
    if !stdin().is_terminal() {
        return Ok(stdin()
            .lines()
            .next()
            .context("standard input has no line with a password")??);
    }
    terminal::enable_raw_mode()?;
    let typed = read_keys(prompt, false);
    terminal::disable_raw_mode()?;
    typed
}

/// Reads a line from a terminal that is in raw mode.
pub(crate) fn read_keys(prompt: &str, is_shown: bool) -> Result<String> {
    let mut typed = String::new();
    let has_ended = loop {
        write!(stderr(), "\r\x1b[K{prompt}: {}", if is_shown { &typed } else { "" })?;
        let Event::Key(key) = event::read()? else { continue };
        match (key.code, key.modifiers.contains(KeyModifiers::CONTROL)) {
            _ if key.kind == KeyEventKind::Release => {}
            (KeyCode::Enter, _) | (KeyCode::Char('j'), true) => break true,
            (KeyCode::Esc, _) | (KeyCode::Char('c' | 'd'), true) => break false,
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => _ = typed.pop(),
            (KeyCode::Char(character), false) => typed.push(character),
            _ => {}
        }
    };
    write!(stderr(), "\r\n")?;
    if has_ended { Ok(typed) } else { bail!("it was broken off") }
}

/// The gate for a command that writes into the archive. With accounts, `user` must give a password.
pub(crate) fn pass(project: &Arc<Project>, user: Option<&str>) -> Result<Gate> {
    let gate = Gate::new(project.clone());
    if project.accounts.are_in_use() {
        let name = user.context("this project has accounts; give --user")?;
        let password = ask_password(&format!("Password of {name}"))?;
        gate.log_in(project.accounts.prove(name, &password)).map_err(Error::msg)?;
    }
    Ok(gate)
}
