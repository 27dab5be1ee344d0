//! Has cargo build a plugin whenever its sources change.

use crate::output::say;
use anyhow::{Context, Result, bail};
use leitstand_engine::clock::Stopwatch;
use leitstand_engine::plugins::Plugins;
use leitstand_engine::watch::{Debounce, POLL, Stamps, stamps};
use leitstand_gui::Build;
use serde_json::Value;
use std::env::consts::DLL_SUFFIX;
use std::io::{BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};

/// Builds for as long as it lives.
pub(super) struct Builder(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    cargo: Option<Child>,
    is_over: bool,
}

struct Work {
    folder: PathBuf,
    state: Arc<Mutex<State>>,
    builds: mpsc::Sender<Build>,
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Builder {
    /// The library is added to `plugins`, where a running plant finds each new build by itself.
    pub(super) fn start(folder: &Path, plugins: Plugins) -> Result<(Self, mpsc::Receiver<Build>)> {
        let (state, (builds, results)) = (Arc::<Mutex<State>>::default(), mpsc::channel());
        let work = Work { folder: folder.canonicalize()?, state: state.clone(), builds };
        std::thread::Builder::new().name("builder".into()).spawn(move || work.run(&plugins))?;
        Ok((Self(state), results))
    }
}

impl Drop for Builder {
    fn drop(&mut self) {
        let mut state = lock(&self.0);
        state.is_over = true;
        // It may have ended by itself.
        let _ = state.cargo.take().map(|mut cargo| cargo.kill().and_then(|()| cargo.wait()));
    }
}

impl Work {
    fn run(&self, plugins: &Plugins) {
        let mut library = None;
        while !lock(&self.state).is_over {
            let (seen, working) = (self.look(), Stopwatch::start());
            say("Building the plugin");
            self.tell(Build::Running(String::new()));
            match self.build() {
                Ok(built) => {
                    if library.as_ref() != Some(&built) {
                        plugins.add(library.insert(built));
                    }
                    say(format_args!("Built in {:.1} s", working.elapsed().as_secs_f64()));
                    self.tell(Build::Succeeded);
                }
                Err(_) if lock(&self.state).is_over => return,
                Err(errors) => {
                    say(format_args!(
                        "{errors:#}\nThe build has failed. Waiting for the next save."
                    ));
                    self.tell(Build::Failed(format!("{errors:#}")));
                }
            }
            let mut debounce = Debounce::default();
            while !lock(&self.state).is_over && !debounce.has_changed(&seen, self.look()) {
                std::thread::sleep(POLL);
            }
        }
    }

    fn tell(&self, build: Build) {
        // The terminal has it all, whether or not a window listens.
        let _ = self.builds.send(build);
    }

    fn look(&self) -> Stamps {
        let mut files = ["Cargo.toml", "build.rs"].map(|name| self.folder.join(name)).to_vec();
        let mut folders = vec![self.folder.join("src")];
        while let Some(folder) = folders.pop() {
            for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
                // What editors keep beside a file changes with every key.
                let name = entry.file_name().to_string_lossy().into_owned();
                if !name.starts_with(['.', '#']) && !name.ends_with('~') {
                    let is_folder = entry.file_type().is_ok_and(|it| it.is_dir());
                    (if is_folder { &mut folders } else { &mut files }).push(entry.path());
                }
            }
        }
        stamps(files)
    }

    /// Returns the library, or the compiler's errors.
    fn build(&self) -> Result<PathBuf> {
        let mut remarks = tempfile::tempfile()?;
        let mut state = lock(&self.state);
        let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
            .args(["build", "--quiet", "--color=never", "--message-format=json"])
            .current_dir(&self.folder)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(remarks.try_clone()?)
            .spawn()
            .context("cannot start cargo; is Rust installed?")?;
        let messages = cargo.stdout.take().context("cargo has no output")?;
        state.cargo = Some(cargo);
        drop(state);

        let (mut errors, mut library, mut done) = (String::new(), None, 0);
        for line in BufReader::new(messages).lines() {
            let message: Value = serde_json::from_str(&line?).unwrap_or_default();
            let rendered = message["message"]["rendered"].as_str().unwrap_or_default();
            match (message["reason"].as_str(), message["message"]["level"].as_str()) {
                (Some("compiler-message"), Some("error")) => errors += rendered,
                (Some("compiler-message"), Some("warning")) => say(rendered.trim_end()),
                (Some("compiler-artifact"), _) => {
                    library = library_of(&message).or(library);
                    if message["fresh"] == false {
                        done += 1;
                        self.tell(Build::Running(format!("{done} crates done")));
                    }
                }
                _ => {}
            }
        }
        let cargo = lock(&self.state).cargo.take();
        if !cargo.context("the build was broken off")?.wait()?.success() {
            if errors.is_empty() {
                remarks.rewind().and_then(|()| remarks.read_to_string(&mut errors))?;
            }
            bail!("{}", errors.trim_end());
        }
        library.context("the crate gives no library; its [lib] needs crate-type = [\"cdylib\"]")
    }
}

/// Of those that cargo reports, the plugin's is the last, since it depends on all others.
fn library_of(artifact: &Value) -> Option<PathBuf> {
    artifact["target"]["crate_types"].as_array()?.iter().find(|kind| *kind == "cdylib")?;
    let mut files = artifact["filenames"].as_array()?.iter().filter_map(Value::as_str);
    files.find(|file| file.ends_with(DLL_SUFFIX)).map(PathBuf::from)
}
