//! What a session has on the disk: the plant's archive, and a file of its own with its marks.

use super::lock;
use leitstand_plugin_api::history::History;
use leitstand_plugin_api::{Result, Start, Time};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Map;
use std::fs;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tokio::task::spawn_blocking;

/// Of the files with the marks.
const FORMAT: u64 = 1;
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

    /// Works on this thread, for when there is no more live data.
    pub(super) fn here<T>(&self, work: impl FnOnce(&mut dyn History) -> T) -> T {
        work(lock(&self.0).as_mut())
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
            Ok(bytes) => decode(&bytes),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(T::default()),
            Err(error) => Err(error.to_string()),
        };
        let marks = marks.map_err(|cause| {
            format!(
                "cannot read {}: {cause}. Removing it lets the device start afresh",
                path.display()
            )
        })?;
        Ok((Self(Arc::new(Mutex::new(path))), marks))
    }

    /// A crash leaves the old content or the new.
    pub(super) fn save<T: Serialize>(
        &self,
        marks: &T,
    ) -> impl Future<Output = Result<(), String>> + use<T> {
        let (path, text) = (self.0.clone(), encode(marks));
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

fn encode(marks: &impl Serialize) -> String {
    #[derive(Serialize)]
    struct File<T> {
        format: u64,
        #[serde(flatten)]
        marks: T,
    }
    super::control::json(&File { format: FORMAT, marks })
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let mut keys: Map<_, _> = serde_json::from_slice(bytes).map_err(|error| error.to_string())?;
    if let Some(format) = keys.remove("format").filter(|it| *it != FORMAT) {
        return Err(format!(
            "it has format {format}, and this Leitstand knows format {FORMAT}; use a newer one"
        ));
    }
    serde_json::from_value(keys.into()).map_err(|error| error.to_string())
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

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeMap;

    #[test]
    fn marks_have_a_format_and_a_newer_one_is_refused() {
        let marks = BTreeMap::from([("G/N".to_string(), Time::from_nanos(i64::MAX - 1))]);
        let text = encode(&marks);
        assert_eq!(text, r#"{"format":1,"G/N":9223372036854775806}"#);
        assert_eq!(decode(text.as_bytes()), Ok(marks));
        assert_eq!(
            decode::<BTreeMap<String, Time>>(br#"{"format":2,"nodes":[]}"#).unwrap_err(),
            "it has format 2, and this Leitstand knows format 1; use a newer one"
        );
    }
}
