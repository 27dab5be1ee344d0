//! The points of each pen: history from the archive, and behind it a tail of live samples.
//!
//! The archive lags a little behind the plant. The tail covers that, and is cut back only to
//! where an answer of the archive is known to be complete, so the two meet without a seam.

use crate::link::{Past, Pending};
use crate::mirror::Mirror;
use leitstand_engine::station::Update;
use leitstand_plugin_api::history::Point;
use leitstand_plugin_api::{Reading, SignalId, SignalInfo, Time};
use std::collections::{HashMap, VecDeque};
use std::ops::Range;
use std::time::Duration;

/// How old a sample may be before the archive has it.
const LAG: Duration = Duration::from_secs(3);
/// A longer tail is exchanged for history, which comes reduced to the plot's width.
const LONG_TAIL: usize = 2000;
/// Bounds the tail while the history fails to answer, or the window is hidden.
const LONGEST_TAIL: usize = 200_000;

#[derive(Default)]
pub(crate) struct Traces(HashMap<SignalId, HashMap<egui::Id, Trace>>);

pub(super) struct Trace {
    history: Vec<Point>,
    tail: VecDeque<Point>,
    /// From when on the tail has missed no sample.
    tapped_from: Time,
    answered: Option<Question>,
    asked: Option<(Question, Pending<Answer>)>,
    pub(super) error: Option<String>,
    /// What the history lacks, such as a damaged stretch.
    pub(super) warning: Option<String>,
    is_drawn: bool,
}

#[derive(Default)]
struct Answer {
    points: Vec<Point>,
    warnings: Vec<String>,
    /// How far the archive had the present run.
    archived: Option<Time>,
}

#[derive(Clone)]
struct Question {
    period: Range<Time>,
    /// The span of the view that it was for.
    span: Duration,
    at: Time,
    /// Earlier than `at` by much, if the plant is sped up.
    archived: Time,
}

impl Question {
    fn complete_until(&self) -> Time {
        self.period.end.min(self.archived - LAG)
    }
}

/// A number that changes while the archive still fills up to `end`, but no more often than `pace`
/// needs. An answer that was had under another number may lack something.
pub(super) fn version(end: Time, pace: Duration, live: &Mirror) -> u64 {
    let lag = Duration::try_from_secs_f64(LAG.as_secs_f64() * live.speed).unwrap_or(LAG).max(LAG);
    match live.now {
        now if now >= end + lag => u64::MAX,
        // A plant that pauses writes all out.
        now if live.is_paused => now.nanos().cast_unsigned(),
        now => super::period::floor(now, pace.max(lag)).nanos().cast_unsigned(),
    }
}

fn point(reading: &Reading) -> Point {
    Point::new(reading.time, reading.number().filter(|number| number.is_finite()))
}

impl Traces {
    pub(crate) fn apply(&mut self, update: &Update) {
        if update.has_gaps || update.edition.is_some() {
            self.0.clear();
        }
        for sample in &update.samples {
            for trace in self.0.get_mut(&sample.signal()).into_iter().flat_map(HashMap::values_mut)
            {
                let place = trace.tail.partition_point(|point| point.time <= sample.time());
                trace.tail.insert(place, point(&sample.into()));
                // Here and not in drawing, which a hidden window does not do.
                if trace.tail.len() > LONGEST_TAIL {
                    trace.tail.pop_front();
                    trace.tapped_from = trace.tapped_from.max(trace.tail[0].time);
                }
            }
        }
    }

    /// Forgets the traces that were not drawn since the last call, and lists the others' signals.
    pub(crate) fn sweep(&mut self) -> Vec<SignalId> {
        self.0.retain(|_, traces| {
            traces.retain(|_, trace| std::mem::take(&mut trace.is_drawn));
            !traces.is_empty()
        });
        let mut signals: Vec<_> = self.0.keys().copied().collect();
        signals.sort();
        signals
    }

    pub(crate) fn is_loading(&self) -> bool {
        self.0.values().flat_map(HashMap::values).any(|trace| trace.asked.is_some())
    }

    /// The trace of one pen of a chart, brought up to date for a view `columns` wide.
    pub(super) fn get(
        &mut self,
        chart: egui::Id,
        signal: &SignalInfo,
        (view, columns): (&Range<Time>, u32),
        mirror: &Mirror,
        past: &Past,
    ) -> &Trace {
        let trace = self.0.entry(signal.id).or_default().entry(chart).or_insert_with(|| Trace {
            history: Vec::new(),
            tail: Some(mirror.reading(signal.id))
                .filter(|reading| **reading != Reading::WAITING)
                .map(point)
                .into_iter()
                .collect(),
            tapped_from: mirror.now + Duration::from_secs(1),
            answered: None,
            asked: None,
            error: None,
            warning: None,
            is_drawn: false,
        });
        trace.is_drawn = true;
        trace.receive(view, mirror.now);
        if trace.asked.is_none() && trace.needs_history(view, mirror.now) {
            // More than the view, so that a little panning needs no new question.
            let span = view.end.since(view.start);
            let period = view.start - span / 4..view.end + span / 4;
            let (name, asked, started) = (signal.name.clone(), period.clone(), mirror.started);
            let answer = past.ask(move |history| {
                let runs = history.periods(false)?;
                let archived = runs.iter().map(|(_, end)| *end).find(|end| *end >= started);
                // Those of other questions are not about this pen.
                history.warnings()?;
                let points = history.trend(&name, asked, columns * 2)?;
                Ok(Answer { points, warnings: history.warnings()?, archived })
            });
            let question = Question { period, span, at: mirror.now, archived: mirror.now };
            trace.asked = Some((question, answer));
        }
        trace
    }
}

impl Trace {
    fn receive(&mut self, view: &Range<Time>, now: Time) {
        let mut cut = if view.end < now - LAG { now - LAG } else { Time::MIN };
        if let Some(answer) = self.asked.as_ref().and_then(|(_, pending)| pending.take()) {
            self.error = answer.as_ref().err().cloned();
            let Answer { points, warnings, archived } = answer.unwrap_or_default();
            self.answered = self.asked.take().map(|(question, _)| Question {
                archived: archived.map_or(question.at, |it| it.min(question.at)),
                ..question
            });
            (self.history, self.warning) = (points, warnings.into_iter().next());
            if self.error.is_none() {
                cut = cut.max(self.answered.as_ref().map_or(cut, Question::complete_until));
            }
        }
        self.tail.drain(..self.tail.partition_point(|point| point.time < cut));
        self.tapped_from = self.tapped_from.max(cut);
    }

    fn needs_history(&self, view: &Range<Time>, now: Time) -> bool {
        let Some(answered) = &self.answered else { return true };
        let zoom = view.end.since(view.start).div_duration_f64(answered.span);
        let seam = self.tapped_from.min(view.end);
        let has_moved = view.start < answered.period.start
            || seam > answered.period.end
            || !(0.75..2.0).contains(&zoom);
        let is_behind =
            answered.complete_until() < seam || self.tail.len() > LONG_TAIL || self.error.is_some();
        has_moved || (is_behind && now.since(answered.at) >= LAG)
    }

    /// Whether the history that it has is that of this view.
    pub(super) fn covers(&self, view: &Range<Time>) -> bool {
        self.answered.as_ref().is_some_and(|Question { period, .. }| {
            period.start <= view.start && period.end >= view.end.min(self.tapped_from)
        })
    }

    /// They begin with the one that holds at `from`, or earlier.
    pub(super) fn points(&self, from: Time) -> impl Iterator<Item = Point> {
        // The tail's first points may be all that is known of a time, but not all there was.
        let known = self.history.last().map_or(Time::MIN, |last| last.time).min(self.tapped_from);
        let tail = self.tail.iter().copied().skip_while(move |point| point.time < known);
        let seam = tail.clone().next().map_or(Time::MAX, |first| first.time);
        let first = self.history.partition_point(|point| point.time < from.min(seam));
        let history = self.history[first.saturating_sub(1)..].iter().copied();
        let history = history.take_while(move |point| point.time < seam);
        // Between an answer for an earlier view and the tail, nothing is known yet.
        let end = self.answered.as_ref().map(|question| question.period.end);
        let unknown = end.filter(|end| *end < seam.min(self.tapped_from));
        history.chain(unknown.map(|time| Point::new(time, None))).chain(tail)
    }
}
