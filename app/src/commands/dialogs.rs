//! `leitstand dialogs`

use crate::host::Host;
use crate::{interrupt, login};
use anyhow::{Result, bail};
use crossterm::event::{self, Event as Input, KeyCode, KeyEventKind, KeyModifiers};
use crossterm::style::{Print, PrintStyledContent, Stylize};
use crossterm::{cursor, queue, terminal};
use leitstand_engine::access::Role;
use leitstand_engine::project::{Files, Project};
use leitstand_engine::station::{DeviceStatus, Settings, Sources, Station, Update};
use leitstand_faces::{Counter, Editor, Grid, Plant, Premises, Snapshot, Stroke, Style};
use leitstand_plugin_api::{Action, CommandId, Event, Outcome, Reading};
use leitstand_report::{Definition, Schedule};
use std::io::{IsTerminal, Write, stdin, stdout};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

#[derive(clap::Args)]
pub(crate) struct Dialogs {
    /// A folder with a plant.toml, that file, or the name of an example
    project: PathBuf,
}

/// The plant, and what the terminal knows of it.
struct Running {
    station: Station,
    state: Snapshot,
    devices: Vec<DeviceStatus>,
    outcomes: Vec<(CommandId, Outcome)>,
    /// Why an edit of the project is not in use.
    trouble: Option<String>,
}

impl Dialogs {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        if !stdin().is_terminal() || !stdout().is_terminal() {
            bail!("this needs a terminal; with ssh, give -t");
        }
        let ((reports, project), files) = host.read(&self.project, |files, plugins| {
            Project::read(files, plugins).map(|it| (Definition::read_all(files, &it), it))
        })?;
        let (project, data, interrupted) =
            (Arc::new(project), host.data_of(files.location())?, interrupt::catch()?);
        let sources =
            Sources::new(&files, |files, project| Box::new(Definition::read_all(files, project)));
        let station = Station::start(
            (project.clone(), sources),
            &host.plugins,
            Settings { data: data.clone(), is_read_only: host.is_read_only, ..Settings::default() },
            || {},
        )?;
        let schedule = Schedule::start(project.clone(), reports.into(), &host.plugins, &data)?;
        let read_rest = |files: &mut Files, project: &Project| {
            drop((
                leitstand_gui::Screen::read_all(files, project),
                Definition::read_all(files, project),
            ))
        };
        let mut counter = Counter::new(
            Premises {
                location: files.location().clone(),
                plugins: host.plugins.clone(),
                data,
                gate: station.gate().clone(),
                read_rest,
            },
            || {},
        )?;
        counter.set_block_mode(true);
        let state = Snapshot {
            readings: vec![Reading::WAITING; project.catalog.len()],
            project,
            now: Default::default(),
            alarms: Vec::new(),
        };
        let (mut plant, mut screen) = (
            Running { station, state, devices: Vec::new(), outcomes: Vec::new(), trouble: None },
            Screen::open()?,
        );
        'run: while !interrupted.load(Ordering::Relaxed) {
            if let Some(update) = plant.station.update(Duration::ZERO)? {
                super::run::inform(&schedule, &update);
                plant.apply(update);
            }
            counter.work(&mut plant);
            if counter.editor().is_none() && counter.is_idle() && !plant.devices.is_empty() {
                counter.open("G", &mut plant);
            }
            screen.draw(
                match plant.station.gate().person().role {
                    Some(_) => counter.editor().map(Grid::of),
                    None => Some(Grid::of(&Editor::default())),
                },
                &plant.status(counter.mishap.clone().or(schedule.failure())),
            )?;
            let mut patience = Duration::from_millis(if counter.is_idle() { 50 } else { 2 });
            while event::poll(std::mem::take(&mut patience))? {
                match event::read()? {
                    Input::Key(key) if key.kind == KeyEventKind::Release => {}
                    Input::Key(key)
                        if key.modifiers == KeyModifiers::CONTROL
                            && key.code == KeyCode::Char('c') =>
                    {
                        match plant.station.gate().person().require(Role::Operator) {
                            Ok(()) => break 'run,
                            Err(cause) => {
                                counter.mishap = Some(format!("The plant is not stopped: {cause}"))
                            }
                        }
                    }
                    Input::Key(key)
                        if key.modifiers == KeyModifiers::CONTROL
                            && key.code == KeyCode::Char('l')
                            && plant.station.gate().accounts().are_in_use() =>
                    {
                        screen.clear()?;
                        counter.mishap =
                            plant.log_in_or_out().err().map(|it| format!("Not logged in: {it}"));
                    }
                    Input::Key(key) if plant.station.gate().person().role.is_some() => {
                        plant.station.gate().note_input();
                        stroke(key.code, key.modifiers)
                            .into_iter()
                            .for_each(|it| counter.press(it, &mut plant))
                    }
                    _ => screen.shown.clear(),
                }
            }
        }
        drop(screen);
        plant.station.stop()?.iter().for_each(|update| super::run::inform(&schedule, update));
        schedule.finish().map_or(Ok(()), |cause| bail!(cause))
    }
}

fn stroke(code: KeyCode, modifiers: KeyModifiers) -> Option<Stroke> {
    Some(match code {
        KeyCode::Char('s') if modifiers == KeyModifiers::CONTROL => Stroke::Function(12),
        KeyCode::Char('h') if modifiers == KeyModifiers::CONTROL => Stroke::Backspace,
        KeyCode::Char(character) if !modifiers.contains(KeyModifiers::CONTROL) => {
            Stroke::Char(character)
        }
        KeyCode::F(number) => Stroke::Function(number),
        KeyCode::Backspace => Stroke::Backspace,
        KeyCode::Delete => Stroke::Delete,
        KeyCode::Enter => Stroke::Enter,
        KeyCode::Esc => Stroke::Escape,
        KeyCode::Tab => Stroke::Tab,
        KeyCode::BackTab => Stroke::BackTab,
        KeyCode::Left => Stroke::Left,
        KeyCode::Right => Stroke::Right,
        KeyCode::Up => Stroke::Up,
        KeyCode::Down => Stroke::Down,
        KeyCode::Home => Stroke::Home,
        KeyCode::End => Stroke::End,
        KeyCode::PageUp => Stroke::PageUp,
        KeyCode::PageDown => Stroke::PageDown,
        _ => return None,
    })
}

impl Running {
    fn apply(&mut self, update: Update) {
        let state = &mut self.state;
        if let Some(edition) = update.edition {
            (state.readings, state.project) =
                (vec![Reading::WAITING; edition.project.catalog.len()], edition.project);
        }
        update
            .readings
            .into_iter()
            .for_each(|(signal, reading)| state.readings[signal.index()] = reading);
        if let Some(alarms) = update.alarms {
            state.alarms = alarms.into_iter().filter(|it| it.aside.is_none()).collect();
            state.alarms.sort_by_key(|it| it.urgency());
        }
        // A form has two commands under way at most.
        self.outcomes.drain(..self.outcomes.len().saturating_sub(8));
        self.outcomes.extend(update.outcomes);
        (state.now, self.devices) = (update.now, update.devices);
        self.trouble = update
            .project_errors
            .map(|it| format!("The edited project is not used: {}", it.headline()));
    }

    fn log_in_or_out(&self) -> Result<()> {
        let gate = self.station.gate();
        if gate.person().is_logged_in {
            gate.log_out();
            return Ok(());
        }
        let (name, password) =
            (login::read_keys("Name", true)?, login::read_keys("Password", false)?);
        gate.log_in(gate.accounts().prove(name.trim(), &password)).map_err(anyhow::Error::msg)
    }

    /// The lines below the form, each with whether it is about something wrong.
    fn status(&self, mishap: Option<String>) -> Vec<(String, bool)> {
        let Snapshot { project, now, alarms, .. } = &self.state;
        let alarm = alarms.first().map_or(("No alarms".into(), false), |it| {
            (format!("Alarms: {}. {}", alarms.len(), it.text), true)
        });
        let troubles = self
            .station
            .stall()
            .map(|it| format!("The plant stands still: {it}"))
            .into_iter()
            .chain(self.trouble.clone())
            .chain(mishap);
        let user = match self.station.gate().person() {
            _ if !self.station.gate().accounts().are_in_use() => String::new(),
            person if person.is_logged_in => format!("  Ctrl-L logs {} out", person.name),
            _ => "  Ctrl-L logs in".into(),
        };
        [(format!("{}  Ctrl-C stops the plant{user}", project.calendar.show(*now)), false), alarm]
            .into_iter()
            .chain(troubles.map(|it| (it, true)).take(1))
            .collect()
    }
}

impl Plant for Running {
    fn devices(&self) -> &[DeviceStatus] {
        &self.devices
    }

    fn snapshot(&self) -> Snapshot {
        self.state.clone()
    }

    fn command(&mut self, action: Action) -> CommandId {
        self.station.command(action)
    }

    fn outcome(&self, command: CommandId) -> Option<Outcome> {
        self.outcomes.iter().find(|it| it.0 == command).map(|it| it.1.clone())
    }

    fn note(&mut self, event: Event) {
        self.station.note(event);
    }
}

/// The terminal, which is as it was once this is dropped.
struct Screen {
    shown: Vec<Vec<(char, Style)>>,
    cursor: Option<[usize; 2]>,
}

impl Screen {
    fn open() -> Result<Self> {
        terminal::enable_raw_mode()?;
        let screen = Self { shown: Vec::new(), cursor: None };
        queue!(stdout(), terminal::EnterAlternateScreen, terminal::DisableLineWrap)?;
        Ok(screen)
    }

    fn clear(&mut self) -> Result<()> {
        self.shown.clear();
        Ok(crossterm::execute!(
            stdout(),
            terminal::Clear(terminal::ClearType::All),
            cursor::MoveTo(0, 0),
            cursor::Show
        )?)
    }

    /// Only lines that have changed are sent, for the line may be slow.
    fn draw(&mut self, grid: Option<Grid>, status: &[(String, bool)]) -> Result<()> {
        let Some(Grid { mut rows, cursor, .. }) = grid else { return Ok(()) };
        let line = |(text, is_wrong): &(String, bool)| {
            text.chars()
                .filter(|it| !it.is_control())
                .map(|it| (it, if *is_wrong { Style::Error } else { Style::Weak }))
                .collect()
        };
        rows.extend([Vec::new()].into_iter().chain(status.iter().map(line)));
        if (&rows, cursor) == (&self.shown, self.cursor) {
            return Ok(());
        }
        let mut out = stdout().lock();
        if rows.len() != self.shown.len() {
            queue!(out, terminal::Clear(terminal::ClearType::All))?;
            self.shown.clear();
        }
        for (number, row) in (0..)
            .zip(&rows)
            .filter(|(number, row)| self.shown.get(usize::from(*number)) != Some(row))
        {
            queue!(out, cursor::MoveTo(0, number))?;
            for run in row.chunk_by(|a, b| a.1 == b.1) {
                let text = String::from_iter(run.iter().map(|it| it.0));
                match run[0].1 {
                    Style::Normal => queue!(out, Print(text)),
                    Style::Title | Style::Input => queue!(out, PrintStyledContent(text.bold())),
                    Style::Weak | Style::Preset => queue!(out, PrintStyledContent(text.dim())),
                    Style::Error => queue!(out, PrintStyledContent(text.red().bold())),
                    Style::Selected => queue!(out, PrintStyledContent(text.reverse())),
                    Style::Wrong => queue!(out, PrintStyledContent(text.red().reverse())),
                }?;
            }
            queue!(out, terminal::Clear(terminal::ClearType::UntilNewLine))?;
        }
        match cursor {
            Some([line, column]) => {
                queue!(out, cursor::MoveTo(column as u16, line as u16), cursor::Show)
            }
            None => queue!(out, cursor::Hide),
        }?;
        (self.shown, self.cursor) = (rows, cursor);
        Ok(out.flush()?)
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        // The terminal may have gone.
        _ = crossterm::execute!(
            stdout(),
            cursor::Show,
            terminal::EnableLineWrap,
            terminal::LeaveAlternateScreen
        );
        _ = terminal::disable_raw_mode();
    }
}
