//! A scratch folder in which the real program is run.

use leitstand_engine::clock::Stopwatch;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX};
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use tempfile::TempDir;

/// Only so that a broken test ends; nothing is expected to take anywhere near as long.
pub(crate) const PATIENCE: Duration = Duration::from_secs(120);

pub(crate) struct Scratch(TempDir);

pub(crate) struct Ended {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Ended {
    fn of(mut command: Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap().replace('\\', "/");
        Self {
            status: output.status.code().expect("an exit status"),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }
}

/// The library that cargo has built of a crate for this test.
pub(crate) fn library(name: &str) -> PathBuf {
    std::env::current_exe().unwrap().with_file_name(format!("{DLL_PREFIX}{name}{DLL_SUFFIX}"))
}

#[track_caller]
pub(crate) fn wait_for(what: &str, mut holds: impl FnMut() -> bool) {
    let waited = Stopwatch::start();
    while !holds() {
        assert!(waited.elapsed() < PATIENCE, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

impl Scratch {
    /// The program is linked into `bin`, so that no library of an earlier build lies beside it.
    pub(crate) fn new() -> Self {
        let scratch = Self(TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap());
        fs::create_dir(scratch.path("bin")).unwrap();
        fs::create_dir(scratch.path("plugins")).unwrap();
        fs::hard_link(env!("CARGO_BIN_EXE_leitstand"), scratch.program()).unwrap();
        scratch
    }

    /// With a project `p`.
    pub(crate) fn with_plant(plant: &str) -> Self {
        let scratch = Self::new();
        scratch.write("p/plant.toml", format!("format = 1\ntimezone = 'UTC'\n{plant}"));
        scratch
    }

    /// With a project `p` that may use the fixture plugin.
    pub(crate) fn with_fixture(plant: &str) -> Self {
        let scratch = Self::with_plant(plant);
        scratch.install_fixture(b'A');
        scratch
    }

    /// Puts a build of the fixture into `plugins`, as a linker would: removing, then writing.
    pub(crate) fn install_fixture(&self, build: u8) {
        let mut bytes = fs::read(library("fixture_plugin")).unwrap();
        let place = bytes.windows(15).position(|window| window == b"fixture-build-A").unwrap();
        bytes[place + 14] = build;
        let _ = fs::remove_file(self.path(&Self::fixture()));
        self.write(&Self::fixture(), bytes);
    }

    pub(crate) fn fixture() -> String {
        format!("plugins/renamed{DLL_SUFFIX}")
    }

    fn program(&self) -> PathBuf {
        self.path(&format!("bin/leitstand{EXE_SUFFIX}"))
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(self.program());
        command
            .args(["--plugins", "plugins"])
            .args(line.split_whitespace())
            .current_dir(self.0.path())
            .stdin(Stdio::null());
        command.env("HOME", self.0.path()).env("TZ", "UTC").env("RUST_BACKTRACE", "0");
        for name in ["XDG_DATA_HOME", "XDG_CONFIG_HOME", "DISPLAY", "WAYLAND_DISPLAY"] {
            command.env_remove(name);
        }
        command
    }

    /// Runs the program with the words of `line`.
    pub(crate) fn run(&self, line: &str) -> Ended {
        Ended::of(self.command(line))
    }

    /// The same, with this as its standard input.
    pub(crate) fn run_with(&self, line: &str, input: &str) -> Ended {
        self.write("stdin", input);
        let mut command = self.command(line);
        command.stdin(fs::File::open(self.path("stdin")).unwrap());
        Ended::of(command)
    }

    /// The standard output of a run that must succeed.
    #[track_caller]
    pub(crate) fn ok(&self, line: &str) -> String {
        let ended = self.run(line);
        assert_eq!(ended.status, 0, "{line}\n{}{}", ended.out, ended.err);
        ended.out
    }

    /// The standard error of a run that must end with `status`.
    #[track_caller]
    pub(crate) fn fails(&self, status: i32, line: &str) -> String {
        let ended = self.run(line);
        assert_eq!(ended.status, status, "{line}\n{}{}", ended.out, ended.err);
        ended.err
    }

    /// Some columns of the CSV that a command prints, joined by blanks.
    #[track_caller]
    pub(crate) fn columns(&self, line: &str, columns: &[usize]) -> Vec<String> {
        let out = self.ok(line);
        let rows = csv::Reader::from_reader(out.as_bytes()).into_records().map(Result::unwrap);
        rows.map(|row| columns.iter().map(|column| &row[*column]).collect::<Vec<_>>().join(" "))
            .collect()
    }

    /// The archived values of a signal of the project `p`.
    #[track_caller]
    pub(crate) fn values(&self, signal: &str) -> Vec<String> {
        self.columns(&format!("history p --signal {signal}"), &[2])
    }

    /// Source, condition and event of each line in the journal of `p`.
    pub(crate) fn journal(&self) -> Vec<String> {
        self.columns("journal p", &[1, 2, 3])
    }

    #[track_caller]
    pub(crate) fn await_events(&self, event: &str, count: usize) {
        wait_for(event, || self.journal().iter().filter(|line| *line == event).count() >= count);
    }

    /// Waits until a running `p` has archived a good sample of this value.
    #[track_caller]
    pub(crate) fn await_sample(&self, signal: &str, value: &str) {
        let (line, row) = (format!("history p --signal {signal}"), format!(",{value},good"));
        wait_for(&format!("{signal} = {value}"), || self.run(&line).out.contains(&row));
    }

    /// What the program in the background has written so far.
    pub(crate) fn stdout(&self) -> String {
        fs::read_to_string(self.path("stdout")).unwrap()
    }

    pub(crate) fn stderr(&self) -> String {
        fs::read_to_string(self.path("stderr")).unwrap()
    }

    /// With this terminal as its input and output.
    pub(crate) fn spawn_on(&self, line: &str, terminal: &str) -> Running {
        let open = || fs::File::options().read(true).write(true).open(terminal).unwrap();
        Running(self.command(line).stdin(open()).stdout(open()).stderr(open()).spawn().unwrap())
    }

    pub(crate) fn spawn(&self, line: &str) -> Running {
        Running(
            self.command(line)
                .stdin(Stdio::piped())
                .stdout(fs::File::create(self.path("stdout")).unwrap())
                .stderr(fs::File::create(self.path("stderr")).unwrap())
                .spawn()
                .unwrap(),
        )
    }
}

/// A program in the background, which does not outlive its test.
pub(crate) struct Running(Child);

impl Running {
    pub(crate) fn type_line(&mut self, line: &str) {
        writeln!(self.0.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    /// Sends a signal such as `TERM`.
    pub(crate) fn send(&self, signal: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", self.0.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Sends a signal, and returns the exit status.
    pub(crate) fn end(self, signal: &str) -> Option<i32> {
        self.send(signal);
        self.wait()
    }

    pub(crate) fn wait(mut self) -> Option<i32> {
        self.0.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[track_caller]
pub(crate) fn assert_has(text: &str, pieces: &[&str]) {
    for piece in pieces {
        assert!(text.contains(piece), "`{piece}` is missing from:\n{text}");
    }
}

pub(crate) fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The values of a counter.
pub(crate) fn counted(count: usize) -> Vec<String> {
    (1..=count).map(|count| count.to_string()).collect()
}
