//! `dialogs`: forms that a plant's author defines, after Stöhr, and Harrer's process video.
//!
//! A file is [`written`], and checked into a [`dialog`]. While it is filled in it is a [`sheet`], in
//! a [`conversation`] on the [`desk`]. The host draws the forms.

mod config;
mod conversation;
mod desk;
mod dialog;
mod format;
mod sheet;
mod video;
mod written;

use desk::Desk;
use leitstand_kit::Offers;
use leitstand_plugin_api::panel::Panel;
use leitstand_plugin_api::{ConsoleCall, Gesture, Manifest, Plugin, Result, Setup};
use leitstand_plugin_api::{Start, Step, Stop, Time, export_plugin};
use std::collections::BTreeMap;
use video::Video;

const SNAPSHOT: u32 = 1;

struct Dialogs {
    name: String,
    desk: Desk,
    videos: Vec<Video>,
}

impl Dialogs {
    fn video(&mut self, name: &str) -> Result<&mut Video> {
        Ok(self
            .videos
            .iter_mut()
            .find(|it| it.name == name)
            .ok_or(format!("there is no video `{name}`"))?)
    }
}

impl Plugin for Dialogs {
    fn manifest() -> Manifest {
        Manifest::new("dialogs", env!("CARGO_PKG_VERSION"), env!("CARGO_PKG_DESCRIPTION"))
            .schema(include_str!("schema.json"))
            .always_runs()
            .with_commands(&desk::COMMANDS)
            .console_command("pick VIDEO FIELD", "Picks a field of a video's picture")
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        setup.self_contained();
        let (library, videos) = config::load(setup)?;
        Some(Self { name: setup.name().into(), desk: Desk::new(library), videos })
    }

    fn start(&mut self, start: &Start) -> Result {
        let (desk, mut videos): (desk::State, BTreeMap<String, video::State>) =
            start.restore(SNAPSHOT)?.unwrap_or_default();
        self.desk.start(desk, start.latest());
        self.videos
            .iter_mut()
            .for_each(|video| video.state = videos.remove(&video.name).unwrap_or_default());
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        let deadline = self.desk.step(step);
        let wake = self
            .videos
            .iter_mut()
            .filter_map(|video| video.step(&self.name, step))
            .chain(deadline)
            .min();
        step.wake_at(wake.unwrap_or(Time::MAX));
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        stop.save(
            SNAPSHOT,
            &(
                &self.desk.state,
                BTreeMap::from_iter(self.videos.iter().map(|it| (&it.name, &it.state))),
            ),
        )
    }

    fn panel(&self, panel: &mut Panel) {
        self.videos.iter().for_each(|video| video.describe(panel));
    }

    fn operate(&mut self, gesture: &Gesture, step: &mut Step) -> Result {
        let video = self.video(&gesture.widget)?;
        Ok(video.field_at(&gesture.value).map_or(Ok(()), |field| video.pick(field, step))?)
    }

    fn console(&mut self, call: &ConsoleCall, step: &mut Step) -> Result {
        match Vec::from_iter([&call.name].into_iter().chain(&call.arguments).map(String::as_str))[..]
        {
            ["pick", video, field] => Ok(self.video(video)?.pick(field.parse()?, step)?),
            ["pick", ..] => Err("expected `pick VIDEO FIELD`".into()),
            ref words => Ok(self.desk.console(words, &call.user, step)?),
        }
    }
}

export_plugin!(Dialogs);
