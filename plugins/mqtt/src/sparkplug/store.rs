//! What a session has on the disk: the plant's archive, and a file of its own with its marks.

use super::lock;
use leitstand_plugin_api::history::History;
use leitstand_plugin_api::{Result, Start, Time};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fs;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tokio::task::spawn_blocking;

const GLANCE: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub(super) struct Archive(Arc<Mutex<Box<dyn History>>>);

impl Archive {
    pub(super) fn open(start: &Start) -> Result<Option<Self>> {
        Ok(start.history()?.map(|history| Self(Arc::new(Mutex::new(history)))))
    }

    /// Works on another thread, so that live data goes on.
    pub(super) async fn with<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut dyn History) -> Result<T> + Send + 'static,
    ) -> Result<T, String> {
        let history = self.0.clone();
        blocking(move || work(lock(&history).as_mut())).await
    }

    /// Waits until all that the plant has had up to `time` is on the disk.
    pub(super) async fn reach(&self, time: Time) -> Result<(), String> {
        while self.with(|it| it.periods(false)).await?.last().is_none_or(|(_, end)| *end < time) {
            tokio::time::sleep(GLANCE).await;
        }
        Ok(())
    }
}

#[derive(Clone)]
pub(super) struct MarkFile(Arc<Mutex<PathBuf>>);

impl MarkFile {
    /// Gives its content too, which is the default if there is no such file.
    pub(super) fn open<T: DeserializeOwned + Default>(
        start: &Start,
        name: &str,
    ) -> Result<(Self, T)> {
        let path = start.data().join("sparkplug").join(format!("{name}.json"));
        let marks = match fs::read(&path) {
            Ok(bytes) => serde_json::from_slice(&bytes).map_err(|error| error.to_string()),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(T::default()),
            Err(error) => Err(error.to_string()),
        };
        let marks = marks.map_err(|cause| {
            format!("cannot read {}: {cause}; remove it to start afresh", path.display())
        })?;
        Ok((Self(Arc::new(Mutex::new(path))), marks))
    }

    /// A crash leaves the old content or the new.
    pub(super) fn save<T: Serialize>(
        &self,
        marks: &T,
    ) -> impl Future<Output = Result<(), String>> + use<T> {
        let (path, text) = (self.0.clone(), super::control::json(marks));
        blocking(move || {
            let path = lock(&path);
            let write = || {
                let draft = path.with_extension("new");
                path.parent().map_or(Ok(()), fs::create_dir_all)?;
                let mut file = fs::File::create(&draft)?;
                file.write_all(text.as_bytes())?;
                file.sync_all()?;
                fs::rename(draft, &*path)
            };
            Ok(write().map_err(|error| format!("cannot write {}: {error}", path.display()))?)
        })
    }
}

async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T, String> {
    let done = spawn_blocking(work).await.map_err(|error| error.to_string())?;
    done.map_err(|error| match error.source() {
        Some(cause) => format!("{error}: {cause}"),
        None => error.to_string(),
    })
}
