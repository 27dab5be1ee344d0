//! Questions to the history, which are answered off the drawing thread.

use super::Link;
use crate::theme::palette;
use anyhow::Result;
use crossbeam_channel::{Receiver, Sender};
use egui::{ProgressBar, Ui};
use leitstand_engine::clock::Stopwatch;
use leitstand_plugin_api::history::History;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

/// A job that is done sooner shows no progress, which would only flicker.
const QUICK: Duration = Duration::from_millis(300);

type Query = Box<dyn FnOnce(&mut dyn History) + Send>;
type Answer<T> = leitstand_plugin_api::Result<T>;

/// Asks the history on a thread of its own, so that drawing never waits for the disk.
pub(crate) struct Past {
    /// Each asker has one question open at most, which bounds the queue.
    queries: Sender<Query>,
    pub(super) ctx: egui::Context,
}

/// An answer that will come. Dropping it withdraws the question.
pub(crate) struct Pending<T> {
    answer: Receiver<Result<T, String>>,
    percent: Arc<AtomicU8>,
}

/// A long job's end of its [`Pending`].
pub(crate) struct Progress {
    percent: Weak<AtomicU8>,
    ctx: egui::Context,
    asked: Stopwatch,
}

impl Past {
    pub(super) fn start(mut history: Box<dyn History>, ctx: egui::Context) -> Result<Self> {
        let (queries, inbox) = crossbeam_channel::unbounded::<Query>();
        let repaint = ctx.clone();
        std::thread::Builder::new().name("history".into()).spawn(move || {
            for query in inbox {
                query(history.as_mut());
                repaint.request_repaint();
            }
        })?;
        Ok(Self { queries, ctx })
    }

    pub(crate) fn ask<T: Send + 'static>(
        &self,
        query: impl FnOnce(&mut dyn History) -> Answer<T> + Send + 'static,
    ) -> Pending<T> {
        self.ask_long(|history, _| query(history))
    }

    pub(crate) fn ask_long<T: Send + 'static>(
        &self,
        query: impl FnOnce(&mut dyn History, &Progress) -> Answer<T> + Send + 'static,
    ) -> Pending<T> {
        let (sender, answer) = crossbeam_channel::bounded(1);
        let percent = Arc::default();
        let progress = Progress {
            percent: Arc::downgrade(&percent),
            ctx: self.ctx.clone(),
            asked: Stopwatch::start(),
        };
        // Should the thread have died, the answer's channel closes, and that is the answer.
        let _ = self.queries.send(Box::new(move |history| {
            if progress.goes_on().is_continue() {
                let _ = sender.send(query(history, &progress).map_err(|error| error.to_string()));
            }
        }));
        Pending { answer, percent }
    }
}

impl<T> Pending<T> {
    pub(crate) fn take(&self) -> Option<Result<T, String>> {
        match self.answer.try_recv() {
            Err(error) if error.is_disconnected() => {
                Some(Err("the history no longer answers".into()))
            }
            answer => answer.ok(),
        }
    }

    /// How much is done, from 0 to 1. It stays 0 in a quick job.
    pub(crate) fn done(&self) -> f32 {
        f32::from(self.percent.load(Ordering::Relaxed)) / 100.0
    }

    /// Shows how far the job has come, and says whether it is to be broken off.
    pub(crate) fn progress_ui(&self, ui: &mut Ui) -> bool {
        let bar = ProgressBar::new(self.done()).desired_width(120.0).desired_height(8.0);
        ui.add(bar.fill(palette(ui).flowing));
        ui.button("Cancel").clicked()
    }
}

impl Progress {
    /// Breaks off once nobody waits for the answer.
    pub(crate) fn goes_on(&self) -> ControlFlow<()> {
        match self.percent.strong_count() {
            0 => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }

    /// Tells how much is done, from 0 to 1.
    pub(crate) fn tell(&self, done: f32) -> ControlFlow<()> {
        let new = ((done * 100.0) as u8).max(1);
        if let Some(percent) = self.percent.upgrade()
            && percent.load(Ordering::Relaxed) != new
            && self.asked.elapsed() > QUICK
        {
            percent.store(new, Ordering::Relaxed);
            self.ctx.request_repaint();
        }
        self.goes_on()
    }
}

/// The answer to a question `Q` that changes as the operator works. It has a history of its own,
/// so that a long job keeps nothing else waiting.
pub(crate) struct Inquiry<Q, T> {
    past: Option<Past>,
    /// The last question, and the version of the history that it was put to.
    asked: Option<(Q, u64)>,
    pending: Option<Pending<T>>,
    /// The last answer, with its question. It stays until the next has come.
    pub(crate) answer: Option<(Q, Result<T, String>)>,
    is_cancelled: bool,
}

impl<Q, T> Default for Inquiry<Q, T> {
    fn default() -> Self {
        Self { past: None, asked: None, pending: None, answer: None, is_cancelled: false }
    }
}

impl<Q: Clone + PartialEq + Send + 'static, T: Send + 'static> Inquiry<Q, T> {
    /// Call it in each frame. A new question breaks the last one off. A new `version`, which says
    /// that the history has grown, waits for it, or a slow job would never end.
    pub(crate) fn ask(
        &mut self,
        (question, version): (Q, u64),
        link: &Link,
        job: fn(&Q, &mut dyn History, &Progress) -> Answer<T>,
    ) {
        if let Some(answer) = self.pending.as_ref().and_then(Pending::take) {
            (self.pending, self.answer) = (None, self.asked.clone().map(|(it, _)| (it, answer)));
        }
        let version = version.wrapping_add(link.entries.into());
        let must_wait = self.pending.is_some() || self.is_cancelled;
        if self.asked.as_ref().is_some_and(|it| it.0 == question && (it.1 == version || must_wait))
        {
            return;
        }
        (self.asked, self.is_cancelled) = (Some((question.clone(), version)), false);
        match self.past.take().map_or_else(|| link.own_past(link.ctx()), Ok) {
            Ok(past) => {
                let job = move |history: &mut dyn History, it: &_| job(&question, history, it);
                self.pending = Some(self.past.insert(past).ask_long(job));
            }
            Err(error) => self.answer = Some((question, Err(format!("{error:#}")))),
        }
    }

    /// The last answer, if it is to the last question.
    pub(crate) fn current(&self) -> Option<&Result<T, String>> {
        let (asked, (answered, answer)) = (self.asked.as_ref()?, self.answer.as_ref()?);
        (asked.0 == *answered).then_some(answer)
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.pending.as_ref().is_some_and(|it| it.answer.is_empty())
    }

    /// Breaks the job off, and forgets its answer.
    pub(crate) fn forget(&mut self) {
        *self = Self { past: self.past.take(), ..Self::default() };
    }

    /// Whether a new question takes long enough to tell of its progress, or has been cancelled.
    pub(crate) fn is_slow(&self) -> bool {
        let is_under_way = self.pending.as_ref().is_some_and(|it| it.done() > 0.0);
        self.is_cancelled || (is_under_way && self.current().is_none())
    }

    /// Shows how far a slow question has come. It can be cancelled, and then put again.
    pub(crate) fn progress_ui(&mut self, ui: &mut Ui) {
        if self.is_cancelled && ui.button("Read again").clicked() {
            self.forget();
            ui.ctx().request_repaint();
        } else if self.is_slow() {
            self.is_cancelled |= self.pending.take_if(|it| it.progress_ui(ui)).is_some();
        }
    }
}
