//! Puts the window back to a past moment, while the plant runs on.
//!
//! The [`bar`] chooses the moment, a [`scene`] is what the archive has of it, and the [`replay`]
//! of the journal gives its alarms. Views draw a scene from the same mirror as the present.

mod bar;
mod replay;
mod scene;
mod timeline;

pub(crate) use bar::bar_ui;

use crate::link::{Link, Past, Pending};
use crate::trend::{AlarmMarks, Period};
use leitstand_plugin_api::Time;
use replay::Replay;
use scene::{Scene, Setting};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// The time between two frames of playing.
const FRAME: Duration = Duration::from_millis(50);

/// Opens the time bar, or closes it and returns to the present.
pub(crate) fn toggle(link: &mut Link) {
    link.travel_to(link.travel.trip.is_none().then_some(link.live().now));
}

#[derive(Default)]
pub(crate) struct Travel {
    trip: Option<Trip>,
    /// These outlast a trip, so that the journal is read through only once.
    past: Option<Past>,
    replay: Arc<Mutex<Replay>>,
}

/// One stay in the past.
struct Trip {
    /// The moment to be shown. The mirror follows as fast as the archive answers.
    wanted: Time,
    /// While it plays: the window's clock at the last frame, in seconds.
    played: Option<f64>,
    speed: f64,
    /// What the time line spans.
    period: Period,
    marks: AlarmMarks,
    /// The moment of the last question, and the plant's time when it was put.
    asked: Option<(Time, Time)>,
    pending: Option<Pending<Scene>>,
    /// That of the scene on show.
    setting: Option<Result<Setting, String>>,
    /// What is being typed for the moment, and what is wrong with it.
    typed: Option<String>,
    mistake: Option<String>,
}

impl Travel {
    pub(crate) fn go_to(&mut self, moment: Time, now: Time) {
        let span = (now.since(moment) * 2).clamp(Duration::from_hours(1), Duration::from_hours(24));
        let trip = self.trip.get_or_insert_with(|| Trip {
            wanted: moment,
            played: None,
            speed: 1.0,
            period: Period::live(span),
            marks: AlarmMarks::default(),
            asked: None,
            pending: None,
            setting: None,
            typed: None,
            mistake: None,
        });
        trip.played = None;
        trip.move_to(moment, now);
    }

    pub(crate) fn end(&mut self) {
        self.trip = None;
    }

    /// After an edit of the project, whose signals have other numbers.
    pub(crate) fn read_again(&mut self) {
        self.trip.iter_mut().for_each(|trip| (trip.asked, trip.pending) = (None, None));
    }

    pub(crate) fn is_loading(&self) -> bool {
        self.trip.as_ref().is_some_and(|trip| {
            let is_asked = trip.asked.is_some_and(|(moment, _)| moment == trip.wanted);
            trip.pending.is_some() || !is_asked || trip.marks.is_busy()
        })
    }

    /// Puts a scene that has come into the mirror, and asks for the next.
    pub(crate) fn exchange(&mut self, link: &mut Link) {
        let Some(trip) = &mut self.trip else { return };
        if let Some(answer) = trip.pending.as_ref().and_then(Pending::take) {
            trip.pending = None;
            trip.show(answer, link);
        }
        let now = link.live().now;
        // The archive lags a little behind the plant, and may have the moment by now.
        let is_answered = |(moment, then): (Time, Time)| {
            moment == trip.wanted && (link.mirror.now == moment || then == now)
        };
        // A slow question is not waited for once the operator has chosen another moment.
        let is_stale = trip.played.is_none() && trip.asked.is_some_and(|it| it.0 != trip.wanted);
        trip.pending.take_if(|pending| is_stale && pending.done() > 0.0);
        if trip.pending.is_some() || trip.asked.is_some_and(is_answered) {
            return;
        }
        trip.asked = Some((trip.wanted, now));
        match self.past.take().map_or_else(|| link.own_past(link.ctx()), Ok) {
            Ok(past) => {
                let question = scene::Question {
                    project: link.project.clone(),
                    moment: trip.wanted,
                    started: link.live().started,
                    replay: self.replay.clone(),
                };
                let past = self.past.insert(past);
                trip.pending = Some(past.ask_long(move |history, it| question.answer(history, it)));
            }
            Err(error) => trip.show(Err(format!("{error:#}")), link),
        }
    }
}

impl Trip {
    /// The time line follows, if the moment leaves it.
    fn move_to(&mut self, moment: Time, now: Time) {
        (self.wanted, self.mistake) = (moment.min(now), None);
        let shown = self.period.range(now);
        if !(shown.start..=shown.end).contains(&self.wanted) {
            self.period.end = Some(self.wanted + self.period.span / 2).filter(|end| *end < now);
        }
    }

    fn show(&mut self, answer: Result<Scene, String>, link: &mut Link) {
        let (scene, error) = match answer {
            Ok(scene) => (scene, None),
            // What is on show belongs to another moment.
            Err(cause) => (Scene::blank(self.wanted, &link.project), Some(cause)),
        };
        (link.mirror.now, link.mirror.readings) = (scene.moment, scene.readings);
        link.mirror.set_alarms(scene.alarms);
        self.played = self.played.filter(|_| error.is_none());
        self.setting = Some(error.map_or(Ok(scene.setting), Err));
    }

    /// Goes by the clock and not by frames, so that the speed is right however slow they are.
    /// It stops at the present: only the operator brings commands back.
    fn play(&mut self, ctx: &egui::Context, now: Time) {
        let Some(last) = self.played else { return };
        let clock = ctx.input(|input| input.time);
        let passed = Duration::try_from_secs_f64(clock - last).unwrap_or_default();
        if passed >= FRAME {
            self.move_to(self.wanted + passed.mul_f64(self.speed), now);
            self.played = (self.wanted < now).then_some(clock);
        }
        ctx.request_repaint_after(FRAME);
    }

    fn toggle_playing(&mut self, ctx: &egui::Context) {
        self.played = self.played.is_none().then(|| ctx.input(|input| input.time));
    }
}
